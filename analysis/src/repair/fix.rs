//! The fewest, and then the weakest, edits under which a program verifies.

use std::sync::Arc;

use super::library::canonical;
use super::refine::{End, Refiner};
use super::spot::Place;
use super::{Means, Repair, apply};
use crate::core::Program;
use crate::explore::{CheckError, Options};
use crate::report::{Edit, Kind, Report};

const INCURABLE: &str = "no ordering can cure this: it happens even if every atomic is seq_cst";
const MOVED: &str = "that is so in this optimised module; a compiler may move an access across a \
                     relaxed atomic, so `fix` on the unoptimised source may find a cure";

pub fn fix(program: Program, options: &Options, means: Means) -> Result<Repair, CheckError> {
    // An ordering can make a dependency needless, and never the other way round, so those come last.
    let mut refiner =
        Refiner::new(program, &Options { target: None, ..options.clone() }, Some(means))?;
    let first = refiner.check(&[]);
    let end = refiner.refine(first, u32::MAX, 1.0);
    let mut edits = refiner.edits(&refiner.setting);
    let mut report = match end {
        End::Passed(report) if options.target.is_none() => report,
        End::Passed(_) => {
            refiner.options.target = options.target;
            add_dependencies(&mut refiner, &mut edits)
        }
        End::GaveUp => Report { gaps: vec![refiner.out_of_time()], ..Report::default() },
        End::Incurable(report) => refusal(&mut refiner, report, means),
    };
    if !report.findings.is_empty() {
        if !edits.is_empty() {
            // The execution may be one that only the edited program has.
            (report.replay, report.schedule) = (None, None);
        }
        edits.clear();
        refiner.progress.cured.clear();
    }
    Ok(refiner.conclude(edits, report))
}

/// Every unordered pair on a cycle needs its own dependency, so there is nothing to choose.
fn add_dependencies(refiner: &mut Refiner, edits: &mut Vec<Edit>) -> Report {
    let key = |edit: &Edit| (Place::of(&edit.site), edit.action, edit.operand);
    loop {
        let mut report = refiner.check(edits).report;
        let Some(finding) = report.findings.first_mut() else { return report };
        let known = edits.len();
        for edit in std::mem::take(&mut finding.edits) {
            let edit = as_given(canonical(edit), &edits[..known]);
            if finding.kind == Kind::LoadBuffering && edits.iter().all(|it| key(it) != key(&edit)) {
                edits.push(edit);
            }
        }
        if edits.len() == known {
            finding.notes.push("no branch in your own code can rule this out".into());
            return report;
        }
        refiner.note_cured(report);
    }
}

/// A finding tells of the ordering that ran, and an edit of the one that the program has.
fn as_given(edit: Edit, earlier: &[Edit]) -> Edit {
    let place = Place::of(&edit.site);
    let is_same = |it: &&Edit| {
        it.action == crate::report::Action::Strengthen
            && (it.operand, it.to) == (edit.operand, edit.from)
            && Place::of(&it.site) == place
    };
    earlier.iter().find(is_same).map_or(edit.clone(), |it| Edit {
        from: it.from,
        to: it.from,
        ..edit
    })
}

/// Shows the bug in the program as it is or with every ordering seq_cst, not with some edits made.
fn refusal(refiner: &mut Refiner, mut report: Report, means: Means) -> Report {
    let mut why = INCURABLE;
    if means == Means::Fences || !refiner.edits(&refiner.setting).is_empty() {
        let strongest = refiner.check_with(Arc::new(apply::strongest), 1.0, false).report;
        if strongest.findings.iter().any(|finding| finding.edits.is_empty()) {
            report = strongest;
        } else if means == Means::Fences {
            // No fence orders an atomic access itself, as a free of its memory needs.
            why = "no fence can cure this; leave out --fences to let an access be strengthened";
        }
    }
    for finding in &mut report.findings {
        finding.edits.clear();
        let notes = &mut finding.notes;
        notes.push(why.into());
        let frontend = refiner.checker.simplified().program().frontend.as_ref();
        let labels = finding.related.iter().chain([&finding.primary]);
        let mut handles = labels.filter_map(|label| label.site.origins().next()?.handle);
        if finding.kind == Kind::DataRace
            && why == INCURABLE
            && frontend.is_some_and(|it| handles.any(|handle| it.is_optimised(handle.function)))
        {
            notes.push(MOVED.into());
            refiner.progress.suspects_optimiser = true;
        }
    }
    report
}
