//! The report for editors: `file:line:column: message`.

use fenceline_analysis::core::Site;
use fenceline_analysis::report::{Edit, Report};

use super::{Places, advice, place};
use crate::text::escape;

pub fn render(report: &Report, edits: &[Edit], places: &Places) -> String {
    let findings = report.findings.iter().map(|finding| {
        let text = format!("error: {} [{}]", finding.message, finding.kind.name());
        line(Some(&finding.primary.site), &text, places)
    });
    let edits = edits.iter().map(|edit| {
        line(
            Some(&edit.site),
            &format!("note: {}", advice::describe(edit, &edit.site, places)),
            places,
        )
    });
    let gaps = report.reasons();
    let gaps = gaps.iter().map(|gap| {
        line(gap.site.as_ref(), &format!("warning: not covered: {}", gap.reason), places)
    });
    let warnings = report.warnings.iter().map(|warning| {
        let text = format!("warning: {} [{}]", warning.message, warning.kind.name());
        line(warning.site.as_ref(), &text, places)
    });
    findings.chain(edits).chain(gaps).chain(warnings).collect()
}

fn line(site: Option<&Site>, text: &str, places: &Places) -> String {
    let place = match site.and_then(place::position) {
        Some(at) => format!("{}:{}:{}", places.file_name(&at.file), at.line, at.column.max(1)),
        None => site.and_then(|site| places.function(site)).unwrap_or("fenceline").to_owned(),
    };
    escape(&format!("{place}: {text}")) + "\n"
}
