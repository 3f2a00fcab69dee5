//! `check`, with the edits that `fix` would make for the bug that it finds.

use super::Means;
use super::refine::{End, Refiner};
use super::spot::Place;
use crate::core::Program;
use crate::explore::{CheckError, Options, Strategy};
use crate::report::{Edit, Kind, Report};

/// Each is only a glance, so that advice costs little and does not depend on the clock.
const MOST_CHECKS: u32 = 24;

pub fn check(program: Program, options: &Options) -> Result<Report, CheckError> {
    let mut refiner = Refiner::new(program, options, Some(Means::Any))?;
    let first = refiner.check(&[]);
    let mut report = first.report.clone();
    let Some(finding) = report.findings.first_mut().filter(|it| it.kind != Kind::LoadBuffering)
    else {
        return Ok(report);
    };
    refiner.options = Options {
        strategy: Strategy::Glance,
        budget: None,
        schedule: None,
        jobs: 1,
        timeout: None,
        target: None,
        ..options.clone()
    };
    if let End::Passed(_) = refiner.refine(first, MOST_CHECKS, 1.0) {
        let edits = needed_for_first(refiner);
        if !edits.is_empty() {
            (finding.edits, finding.help) = (edits, None);
        }
    }
    Ok(report)
}

/// Leaves out the edits that only other executions need.
fn needed_for_first(mut refiner: Refiner) -> Vec<Edit> {
    let mut setting = refiner.setting.clone();
    for (index, knob) in refiner.knobs.iter().enumerate() {
        let level = std::mem::replace(&mut setting[index], knob.floor);
        if level != knob.floor && refiner.counterexamples[0].survives(&refiner.knobs, &setting) {
            setting[index] = level;
        }
    }
    let mut edits = refiner.edits(&setting);
    edits.sort_by_cached_key(|edit| Place::of(&edit.site));
    edits
}
