//! `fenceline lint`.

use std::collections::HashSet;

use fenceline_analysis::core::{Program, Site};
use fenceline_analysis::lint::{self, Options};
use fenceline_analysis::model::Processor;
use fenceline_analysis::report::{Finding, Gap, Report};

use crate::allow::Comments;
use crate::args::{Format, Lint, Listing, Reporting};
use crate::baseline::{Baseline, Engine};
use crate::error::Error;
use crate::input::units::{self, Project};
use crate::input::{self, Purpose};
use crate::output::{self, Exit};
use crate::picture;
use crate::report::format::Telling;
use crate::report::lint::{Linted, Placed};
use crate::report::{Places, place, sites};

pub fn run(arguments: &Lint, format: Format) -> Result<Exit, Error> {
    let Lint { inputs, project, jobs, listing, reporting } = arguments;
    picture::demand_names(&reporting.pictures)?;
    // A mistyped name should cost no waiting.
    Baseline::open(&reporting.adoption, Engine::Lint)?;
    let Project { program, failed, units } = match project {
        Some(database) => units::load(database, inputs, *jobs)?,
        None if inputs.files.is_empty() => {
            return Err(Error::new("there is nothing to lint")
                .with_help("give files, or a build folder with -p"));
        }
        None => Project {
            program: input::load(inputs, Purpose::Lint)?,
            failed: Vec::new(),
            units: vec![inputs.clone()],
        },
    };
    let mut places = Places::of(&program);
    places.compilations = units;
    places.subject = project.as_deref().map(units::database_file);
    lint_in(places, program, failed, *listing, reporting, format)
}

/// `failed` are the translation units that the program lacks.
pub fn lint_and_print(
    program: Program,
    failed: Vec<String>,
    listing: Listing,
    reporting: &Reporting,
    format: Format,
) -> Result<Exit, Error> {
    lint_in(Places::of(&program), program, failed, listing, reporting, format)
}

pub(super) fn lint_in(
    places: Places,
    program: Program,
    failed: Vec<String>,
    listing: Listing,
    reporting: &Reporting,
    format: Format,
) -> Result<Exit, Error> {
    mention_target(&program, listing.target);
    let mut report = lint::lint(program, options(listing));
    drop_repeats(&mut report.findings, |it| {
        (it.kind, place::key(&it.primary.site).ok_or(it.primary.site.clone()))
    });
    report.gaps.extend(failed.iter().map(|unit| Gap {
        reason: format!("{unit} could not be compiled and linked, so it is not linted"),
        advice:
            "build the project first if it generates sources; flags after `--` go to clang".into(),
        site: None,
    }));
    print(Linted { failed, ..sift(report, listing, place::is_users) }, &places, reporting, format)
}

pub fn options(listing: Listing) -> Options {
    Options { explain: listing.explain, target: listing.target }
}

/// Tells of `--target` if the module is for a processor that needs it.
pub fn mention_target(program: &Program, given: Option<Processor>) {
    if let (Some(own), None) = (Processor::of(program.target.architecture), given) {
        let name = own.name();
        output::status(&format!(
            "note: on {name} a store can overtake an earlier load; to look for that, add --target {name}\n"
        ));
    }
}

/// Takes out of the report what `is_own` does not claim, and what a comment silences.
pub fn sift(mut report: Report, listing: Listing, is_own: impl Fn(&Site) -> bool) -> Linted {
    let is_shown = |site: &Site| listing.libraries || is_own(site);
    let left_out = keep(&mut report.findings, |finding| sites(finding).any(is_shown));
    let comments = Comments::default();
    report.silenced += keep(&mut report.findings, |finding| !comments.silence(finding));

    let library_locations = keep(&mut report.invariants, |it| is_shown(&it.site));
    let library_assumptions = keep(&mut report.assumptions, |it| is_shown(&it.site));
    report.invariants.sort_by_cached_key(|it| (!is_own(&it.site), place::key(&it.site)));
    report.assumptions.sort_by_cached_key(|it| (!is_own(&it.site), place::key(&it.site)));
    Linted {
        report,
        explain: listing.explain,
        left_out,
        library_locations,
        library_assumptions,
        failed: Vec::new(),
    }
}

/// One report for programs that share code, with one entry for each place.
pub fn merge(reports: Vec<Report>) -> Report {
    let mut whole = Report { is_lint: true, ..Report::default() };
    for report in reports {
        // A sum would count the shared code again for each program.
        whole.atomic_sites = whole.atomic_sites.max(report.atomic_sites);
        whole.findings.extend(report.findings);
        whole.invariants.extend(report.invariants);
        whole.assumptions.extend(report.assumptions);
        whole.gaps.extend(report.gaps);
        report.warnings.into_iter().for_each(|warning| whole.warn(warning));
    }
    let to_repair = |finding: &Finding| {
        place::key(finding.edits.first().map_or(&finding.primary.site, |edit| &edit.site))
    };
    drop_repeats(&mut whole.findings, |it| (it.kind, to_repair(it)));
    drop_repeats(&mut whole.invariants, |it| (it.location.clone(), it.formula.clone()));
    drop_repeats(&mut whole.assumptions, |it| (it.text.clone(), place::key(&it.site)));
    drop_repeats(&mut whole.gaps, |it| it.reason.clone());
    whole
}

pub fn print(
    mut linted: Linted,
    places: &Places,
    reporting: &Reporting,
    format: Format,
) -> Result<Exit, Error> {
    let baseline = Baseline::open(&reporting.adoption, Engine::Lint)?;
    baseline.iter().for_each(|baseline| baseline.sift(&mut linted.report, places));
    let (placed, is_partial) = (Placed { linted: &linted, places }, !linted.failed.is_empty());
    placed.print(format)?;
    baseline.map_or(Ok(()), |baseline| baseline.close(is_partial))?;
    picture::write(&reporting.pictures, &placed)?;
    Ok(if is_partial { Exit::BadInput } else { linted.report.verdict().into() })
}

/// Gives the number of items that went.
fn keep<T>(items: &mut Vec<T>, is_kept: impl FnMut(&T) -> bool) -> usize {
    let before = items.len();
    items.retain(is_kept);
    before - items.len()
}

fn drop_repeats<T, K: Eq + std::hash::Hash>(items: &mut Vec<T>, key: impl Fn(&T) -> K) {
    let mut seen = HashSet::new();
    items.retain(|item| seen.insert(key(item)));
}
