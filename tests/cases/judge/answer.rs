//! Judges a report of `check`, `lint` or `prove`.

use std::path::Path;

use libtest_mimic::Failed;

use crate::case::Run;
use crate::compile::Language;
use crate::expectation::Answer;
use crate::report::{Finding, Report, Site};

pub fn judge(run: &Run, expected: &Answer, report: &Report) -> Result<(), Failed> {
    let is_expected = answers(report).iter().any(|answer| expected.any_of.contains(answer));
    report.demand(is_expected, &expected.any_of.join("|"))?;
    if let Some(most) = expected.most_executions {
        let total = report.executions.zip(report.blocked).map(|(done, blocked)| done + blocked);
        report.demand(total.is_some_and(|it| it <= most), &format!("at most {most} executions"))?;
    }
    if report.findings.is_empty() { Ok(()) } else { judge_places(run, report) }
}

fn answers(report: &Report) -> Vec<String> {
    if report.findings.is_empty() {
        let warnings = report.warnings.iter().map(|warning| format!("warns {}", warning.kind));
        warnings.chain([report.verdict.clone()]).collect()
    } else {
        report.findings.iter().map(|finding| finding.kind.clone()).collect()
    }
}

fn judge_places(run: &Run, report: &Report) -> Result<(), Failed> {
    let Run { expectation, build, faulty_lines, lines_to_name, .. } = run;
    let is_in_case = |site: &Site| Path::new(&site.file).file_name() == build.source.file_name();
    let names = |sites: &[Site], line| sites.iter().any(|it| is_in_case(it) && it.line == line);

    let all_sites: Vec<Site> = report.findings.iter().flat_map(Finding::all_sites).collect();
    let names_all = lines_to_name.iter().all(|&line| names(&all_sites, line));
    report.demand(names_all, &format!("a report that names lines {lines_to_name:?}"))?;
    // The lines of IR are not those of the file, and a proof can fail in its spec.
    if build.language != Language::Llvm && !expectation.has("prove") {
        let are_in_case = report.findings.iter().all(|it| it.sites.iter().any(is_in_case));
        report.demand(are_in_case, "each finding to name a line of the case")?;
    }

    if faulty_lines.is_empty() {
        Ok(())
    } else if expectation.command[0] == "check" {
        super::edits::judge_lines(run, report)
    } else {
        let is_at_fault = |it: &Finding| faulty_lines.iter().any(|&line| names(&it.sites, line));
        let expected = format!("a finding on one of lines {faulty_lines:?}");
        report.demand(report.findings.iter().any(is_at_fault), &expected)
    }
}
