//! The weakest orderings under which a program still verifies. This is a repair too: of the
//! program with every ordering relaxed, and with what it has now as the ceiling.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Repair;
use super::apply::user_bodies;
use super::cover::Setting;
use super::knob::{Knob, Level, ON_FAILURE, ON_SUCCESS};
use super::refine::{End, Refiner};
use super::spot::{Form, Spot};
use crate::core::{Program, Site};
use crate::explore::{CheckError, Options};
use crate::platform::rust_std;
use crate::report::{Report, Verdict, Warning};

/// A weaker program can have far more executions, so no check may take all the time that is left.
const SHARE: f64 = 0.4;

pub fn relax(program: Program, options: &Options) -> Result<Repair, CheckError> {
    let mut refiner = Refiner::new(program, options, None)?;
    let given = refiner.check_with(refiner.editor(&[]), 1.0, true);
    if !passes(&given.report) {
        return Ok(refiner.conclude(Vec::new(), given.report));
    }
    add_knobs(&mut refiner, given.reached);
    let weakest = refiner.edits(&refiner.setting);
    if weakest.is_empty() {
        return Ok(refiner.conclude(weakest, given.report));
    }
    let first = refiner.check_with(refiner.editor(&weakest), SHARE, false);
    let (setting, report) = match refiner.refine(first, u32::MAX, SHARE) {
        End::Passed(report) if keeps(&given.report, &report) => (refiner.setting.clone(), report),
        _ => descend(&mut refiner, given.report),
    };
    refiner.progress.cured.clear();
    let edits = refiner.edits(&setting);
    Ok(refiner.conclude(edits, report))
}

fn passes(report: &Report) -> bool {
    matches!(report.verdict(), Verdict::Verified | Verdict::Clean)
}

/// A program may tell of a failure by its exit status, or in a way that is only warned of.
fn keeps(given: &Report, weaker: &Report) -> bool {
    let was_given = |new: &Warning| given.warnings.iter().any(|old| old.kind == new.kind);
    passes(weaker)
        && weaker.exit_statuses == given.exit_statuses
        && weaker.warnings.iter().all(was_given)
}

/// A compare-exchange keeps the ordering of an outcome that it never had.
fn add_knobs(refiner: &mut Refiner, reached: Vec<(Site, bool)>) {
    let mut free: FxHashMap<Spot, (Site, Level)> = FxHashMap::default();
    for (site, wrote) in reached {
        if let Some(spot) = refiner.spot_at(&site).filter(|spot| refiner.can_reorder(spot, &site)) {
            let outcome = if spot.form == Form::Cas && !wrote { ON_FAILURE } else { ON_SUCCESS };
            free.entry(spot).or_insert((site, 0)).1 |= outcome;
        }
    }
    let places: FxHashSet<_> = free.keys().map(|spot| spot.place.clone()).collect();
    let mut unreached = FxHashSet::default();
    for body in user_bodies(refiner.checker.simplified()) {
        let statements = body.blocks.iter().flat_map(|block| &block.statements);
        let spots = statements.filter_map(|it| {
            Spot::of(&it.site, &it.op).filter(|spot| refiner.can_reorder(spot, &it.site))
        });
        let knobs = spots.map(|spot| Knob::falling(spot, Site::default(), Level::MAX));
        unreached.extend(knobs.filter(|knob| knob.ceiling != 0).map(|knob| knob.spot.place));
    }
    refiner.progress.unreached = unreached.difference(&places).count();

    let program = refiner.checker.simplified().program();
    let knobs = free.into_iter().map(|(spot, (site, free))| {
        let is_c = site.handle().is_some() && !rust_std::is_rust(program, &site);
        let knob = Knob::falling(spot, site, free);
        if is_c { knob.above_failure() } else { knob }
    });
    let mut knobs: Vec<Knob> = knobs.filter(|knob| knob.floor != knob.ceiling).collect();
    knobs.sort_by_key(|knob| (knob.spot.place.clone(), knob.spot.form as u8, knob.ceiling));
    knobs.into_iter().for_each(|knob| _ = refiner.add_knob(knob));
}

/// Lowers one knob at a time. This is for a candidate that fails and leaves no execution to learn
/// from: it could not be checked whole, it has load buffering, or it ends in another way.
fn descend(refiner: &mut Refiner, mut report: Report) -> (Setting, Report) {
    let knobs = refiner.knobs.clone();
    let mut setting: Setting = knobs.iter().map(|knob| knob.ceiling).collect();
    refiner.progress.may_be_cheaper = true;
    for (index, knob) in knobs.iter().enumerate() {
        let is_level = |&level: &Level| knob.closed(level | knob.floor) == level;
        let mut levels: Vec<Level> = (0..knob.ceiling).filter(is_level).collect();
        levels.sort_by_key(|&level| knob.cost_to_keep(level));
        for level in levels {
            if refiner.is_late() {
                report.gaps.push(refiner.out_of_time());
                return (setting, report);
            }
            let mut lower = setting.clone();
            lower[index] = level;
            if refiner.counterexamples.iter_mut().any(|known| known.survives(&knobs, &lower)) {
                continue;
            }
            let checked = refiner.check_with(refiner.editor(&refiner.edits(&lower)), SHARE, false);
            if keeps(&report, &checked.report) {
                (setting, report) = (lower, checked.report);
                break;
            }
        }
    }
    (setting, report)
}
