//! The ownership lint: checks the rules of RSL and FSL on any module, with no harness.
//! docs/lint.md has the design.
//!
//! `translate` reduces each function to steps, `dataflow` runs the rules over them and leaves facts
//! and a summary, `location` groups the facts by atomic location, and `judge` weighs each group.

mod buffering;
mod calls;
mod dataflow;
mod edges;
mod facts;
mod judge;
mod location;
mod order;
mod path;
mod prepare;
mod state;
mod steps;
mod summary;
mod tell;
mod translate;
mod utilities;
mod values;

use std::collections::BTreeMap;
use std::sync::OnceLock;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::core::simplify::Simplified;
use crate::core::{FunctionId, Handle, Origin, Position, Program, Site};
use crate::model::Processor;
use crate::names::demangle;
use crate::report::{Assumption, Invariant, Kind, Report};
use facts::{Facts, Give, Take};
use judge::Evidence;
use location::Key;
use order::CallOrder;
use path::Resource;
use steps::{Atomic, Form, Summary, Use};

/// Fewer functions than this are not worth handing to another thread.
const SMALLEST_SHARE: usize = 8;

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// Also give each location's invariant, and what the lint could not see through.
    pub explain: bool,
    /// Also report each load that this processor lets a later store overtake.
    pub target: Option<Processor>,
}

/// Where an operation is written, however often the compiler has copied it.
#[derive(PartialEq, Eq, Hash)]
enum Place<'a> {
    Source(&'a str, u32, u32),
    Instruction(Option<Handle>),
}

fn place_of(site: &Site) -> Place<'_> {
    let written = site.positions().find(|position| !position.spells_atomic() && position.line != 0);
    match written {
        Some(Position { file, line, column, .. }) => Place::Source(&file.path, *line, *column),
        None => Place::Instruction(site.origins().next().and_then(|origin| origin.handle)),
    }
}

/// Leaves out the user's calls, so that a library's own location is known for one.
fn where_written(site: &Site) -> Site {
    let written = site
        .positions()
        .find(|position| !position.spells_atomic())
        .filter(|position| position.file.is_library);
    written.map_or(site.clone(), |position| {
        Site::new(Origin { handle: None, positions: [position.clone()].into() })
    })
}

pub fn lint(program: Program, options: Options) -> Report {
    let original = options.target.map(|target| (program.clone(), target));
    let simplified = prepare::simplified(program);
    let program = simplified.program();
    let order = CallOrder::new(program);
    let functions = analyse(&simplified, &order);
    let mut report = Report { is_lint: true, ..Report::default() };
    report.warnings.extend(crate::platform::instrumentation::sanitizer_warning(program));
    let mut reported = FxHashSet::default();
    for (key, evidence) in &gather(program, &order, &functions) {
        let (judgement, teller) = (evidence.judge(), tell::Teller { program, key });
        let acquires = judgement
            .missing_acquires
            .iter()
            .map(|transfer| (Kind::MissingAcquire, Some(&transfer.take.read), transfer));
        let releases = judgement.missing_releases.iter().map(|transfer| {
            (Kind::MissingRelease, transfer.give.map(|give| &give.write), transfer)
        });
        let mut faults: Vec<_> = acquires.chain(releases).collect();
        faults.sort_by_key(|(_, _, transfer)| {
            (transfer.take.touch.resource == Resource::Callers, transfer.take.touch.site.is_none())
        });
        for (kind, atomic, &transfer) in faults {
            if atomic.is_some_and(|atomic| reported.insert((kind, place_of(&atomic.site)))) {
                report.findings.extend(teller.finding(kind, transfer));
            }
        }
        if let Some((first, _)) = evidence.accesses.first().filter(|_| options.explain) {
            let (location, formula) =
                (teller.location(&first.site), teller.invariant(&judgement.invariant));
            report.invariants.push(Invariant {
                location,
                site: where_written(&first.site),
                formula,
            });
        }
    }
    if let Some((original, target)) = original {
        report.findings.extend(buffering::findings(original, &order, target));
    }
    report.findings.sort_by_cached_key(|finding| {
        finding.primary.site.user_position().map(|at| (at.file.path.clone(), at.line, at.column))
    });
    let accesses = functions.iter().flat_map(|(_, facts)| &facts.accesses);
    report.atomic_sites =
        accesses.map(|(atomic, _)| place_of(&atomic.site)).collect::<FxHashSet<_>>().len();
    if options.explain {
        report.assumptions = assumptions(program, &functions);
    }
    report
}

/// The facts of each function that synchronises, callees first.
fn analyse(simplified: &Simplified, order: &CallOrder) -> Vec<(FunctionId, Facts)> {
    let program = simplified.program();
    let summaries: Vec<OnceLock<Summary>> =
        program.functions.iter().map(|_| OnceLock::new()).collect();
    let mut functions = Vec::new();
    for level in &order.levels {
        // Simplifying takes a lock, so only the dataflow is shared out.
        let bodies: Vec<_> =
            level.iter().filter_map(|&id| Some((id, simplified.body(id)?))).collect();
        let done = bodies.par_iter().with_min_len(SMALLEST_SHARE).map(|(id, body)| {
            let summary_of = |callee: FunctionId| summaries[callee.index()].get();
            (
                *id,
                dataflow::analyse(
                    &translate::translate(program, body, &summary_of),
                    !order.has_callers[id.index()],
                ),
            )
        });
        for (id, (summary, facts)) in done.collect::<Vec<_>>() {
            summaries[id.index()].get_or_init(|| summary);
            functions.extend(order.synchronises[id.index()].then_some((id, facts)));
        }
    }
    functions
}

/// A store into an object that the function then publishes by a release, which gives all of it.
fn prepares_node(give: &Give) -> bool {
    give.write.form == Form::Store
        && give.is_link
        && !give.is_last_word
        && matches!(give.touch.resource, Resource::Beside(_))
}

/// Groups the facts by location, leaving out those of code that has its object to itself.
fn gather<'a>(
    program: &Program,
    order: &CallOrder,
    functions: &'a [(FunctionId, Facts)],
) -> BTreeMap<Key, Evidence<'a>> {
    let mut locations: BTreeMap<Key, Evidence> = BTreeMap::new();
    // For each function that is still called, whether some call is made with no lock held.
    let mut is_called_openly: FxHashMap<FunctionId, bool> = FxHashMap::default();
    let mut keys: FxHashMap<&Site, Key> = FxHashMap::default();
    for (id, facts) in functions.iter().rev() {
        // A function that has been inlined everywhere is judged in its callers.
        let Some(is_open) =
            is_called_openly.get(id).copied().or((!order.has_callers[id.index()]).then_some(true))
        else {
            continue;
        };
        let name = demangle(&program.function(*id).name);
        let within = |site: &Site, is_such: fn(&str) -> bool| {
            is_such(&name) || calls::is_within(site, is_such)
        };
        for (callee, site, is_locked) in &facts.calls {
            *is_called_openly.entry(*callee).or_default() |=
                is_open && !is_locked && !within(site, calls::seems_to_destroy);
        }
        let only_stores = facts.accesses.iter().all(|(atomic, _)| {
            atomic.form == Form::Store || within(&atomic.site, calls::seems_to_destroy)
        });
        let is_setting_up = |give: &Give| {
            let signals = facts.accesses.len() == 1
                && give.value != Some(0)
                && give.touch.resource != Resource::Callers;
            let is_emptying =
                give.touch.usage == Use::Read && within(&give.write.site, calls::seems_to_destroy);
            give.write.form == Form::Store
                && (is_emptying
                    || within(&give.write.site, calls::seems_to_initialise)
                        && only_stores
                        && !signals)
        };
        let is_tearing_down = |take: &Take| {
            take.read.form == Form::Load
                && (!is_open || within(&take.read.site, calls::seems_to_destroy))
        };
        let mut key = |atomic: &'a Atomic| {
            keys.entry(&atomic.site).or_insert_with(|| location::key_of(program, atomic)).clone()
        };
        for access in &facts.accesses {
            locations.entry(key(&access.0)).or_default().accesses.push(access);
        }
        for give in facts.gives.iter().filter(|give| !is_setting_up(give) && !prepares_node(give)) {
            locations.entry(key(&give.write)).or_default().gives.push(give);
        }
        for take in facts
            .takes
            .iter()
            .filter(|take| !is_tearing_down(take) || take.token.taken != steps::Taken::Pending)
        {
            locations.entry(key(&take.read)).or_default().takes.push(take);
        }
    }
    utilities::leave_out(&mut locations);
    locations.values_mut().for_each(Evidence::drop_copies);
    locations
}

fn assumptions(program: &Program, functions: &[(FunctionId, Facts)]) -> Vec<Assumption> {
    let unseen = functions
        .iter()
        .filter(|(_, facts)| !facts.accesses.is_empty())
        .flat_map(|(_, facts)| &facts.unseen);
    let mut seen = FxHashSet::default();
    let assumption = |(site, callee): &(Site, Option<FunctionId>)| {
        let what = callee.map_or("an indirect call or an unknown instruction".into(), |callee| {
            format!("`{}`", demangle(&program.function(callee).name))
        });
        Assumption {
            site: site.clone(),
            text: format!("{what} cannot be seen through, and is taken to synchronise"),
        }
    };
    unseen
        .filter(|(site, callee)| seen.insert((*callee, callee.is_none().then(|| place_of(site)))))
        .map(assumption)
        .collect()
}
