//! The report for code scanning: SARIF 2.1.0.

mod fix;
mod location;
mod result;

use std::collections::{BTreeMap, HashMap};

use fenceline_analysis::report::{Edit, Kind, Report, Verdict, WarningKind};
use serde_json::{Value, json};
use serde_sarif::sarif::{
    self, ArtifactLocation, Invocation, MultiformatMessageString, Notification, PropertyBag,
    ReportingConfiguration, ReportingDescriptor, Run, Sarif, Tool, ToolComponent,
};

use super::{Places, advice};
use crate::error::Error;
use crate::{kinds, project};

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
/// The rules that are no kind of finding.
const NOT_COVERED: &str = "not-covered";
const EDIT: &str = "edit";
const FINGERPRINT: &str = "fenceline/v1";

#[derive(Default)]
pub struct Log {
    pub results: Vec<sarif::Result>,
    pub verdict: Option<Verdict>,
    /// Input that could not be looked at.
    pub errors: Vec<String>,
    /// The result of a command that has no findings.
    pub output: Option<Value>,
}

impl Log {
    pub fn of(report: &Report, edits: &[Edit], places: &Places) -> Self {
        let advice = |finding| result::advice_on(finding, places).join("; ");
        let cures = report.findings.iter().map(|it| (&it.edits[..], advice(it)));
        let made = edits.chunks(1).map(|it| (it, advice::describe(&it[0], &it[0].site, places)));
        let fixes = fix::fixes(&Vec::from_iter(cures.chain(made)), places);

        let findings = report.findings.iter().map(|it| result::of_finding(it, places));
        let edits = edits.iter().map(|it| result::of_edit(it, places));
        let (gaps, bound) = (report.reasons(), result::of_bound(report, places));
        let gaps = gaps.iter().map(|it| result::of_gap(it, places)).chain(bound);
        let gaps =
            gaps.chain(report.multipliers.iter().map(|it| result::of_multiplier(it, places)));
        let warnings = report.warnings.iter().map(|it| result::of_warning(it, places));
        let mut results = Vec::from_iter(findings.chain(edits).chain(gaps).chain(warnings));
        results.iter_mut().zip(fixes).for_each(|(it, fix)| it.fixes = fix.map(|fix| vec![fix]));
        if let (Some(token), [first, ..]) =
            (crate::token::of(report), &mut results[..report.findings.len()])
        {
            let token = BTreeMap::from([("replay".to_owned(), json!(token))]);
            first.properties = Some(PropertyBag::builder().additional_properties(token).build());
        }
        Self { results, verdict: Some(report.verdict()), ..Self::default() }
    }

    pub fn render(mut self) -> Result<String, Error> {
        let rules = rules();
        let mut occurrences: HashMap<String, u32> = HashMap::new();
        for result in &mut self.results {
            let index = rules.iter().position(|rule| Some(&rule.id) == result.rule_id.as_ref());
            result.rule_index = index.map(|index| index as i64);
            // Findings on lines that read the same are told apart by their order.
            for print in result.partial_fingerprints.iter_mut().flat_map(BTreeMap::values_mut) {
                let number = occurrences.entry(print.clone()).or_default();
                *number += 1;
                *print += &format!(":{number}");
            }
        }
        let driver = ToolComponent::builder()
            .name("fenceline")
            .version(env!("CARGO_PKG_VERSION"))
            .rules(rules);
        let notify = |text: &String| {
            Notification::builder().level("error").message(result::message(text)).build()
        };
        let invocation = Invocation::builder()
            .execution_successful(self.errors.is_empty())
            .tool_execution_notifications(Vec::from_iter(self.errors.iter().map(notify)));
        let root =
            ArtifactLocation::builder().uri(location::uri(&project::root().join(""))).build();
        let verdict = self.verdict.map(|verdict| ("verdict".to_owned(), json!(verdict.name())));
        let properties = verdict.into_iter().chain(self.output.map(|it| ("output".to_owned(), it)));
        let run = Run::builder()
            .tool(Tool::builder().driver(driver.build()).build())
            .invocations([invocation.build()])
            .original_uri_base_ids([(location::ROOT.to_owned(), root)])
            .column_kind("unicodeCodePoints")
            .results(self.results)
            .properties(
                PropertyBag::builder()
                    .additional_properties(BTreeMap::from_iter(properties))
                    .build(),
            );
        let log = Sarif::builder().schema(SCHEMA).version("2.1.0").runs([run.build()]).build();
        Ok(serde_json::to_string(&log).map_err(Error::new)? + "\n")
    }
}

fn rules() -> Vec<ReportingDescriptor> {
    let text = |text: &str| {
        MultiformatMessageString::builder().text(result::without_placeholders(text)).build()
    };
    let rule = |id: &str, summary: &str, help: &str, level: &str| {
        ReportingDescriptor::builder()
            .id(id)
            .short_description(text(summary))
            .full_description(text(help))
            .help(text(help))
            .default_configuration(ReportingConfiguration::builder().level(level).build())
            .build()
    };
    let of_kind = |kind: Kind| {
        let page = kinds::page(kind);
        rule(kind.name(), page.summary, &page.text.replace('\n', " "), "error")
    };
    let others = [
        rule(
            NOT_COVERED,
            "Part of the program was not covered",
            "No bug was found there, and none is ruled out.",
            "warning",
        ),
        rule(
            EDIT,
            "An edit of `fix` or `relax`",
            "The verdict is that of the program with these edits.",
            "note",
        ),
    ];
    let warnings = WarningKind::ALL.iter().map(|kind| {
        rule(kind.name(), kind.summary(), "A warning leaves the verdict as it is.", "warning")
    });
    Kind::ALL.into_iter().map(of_kind).chain(others).chain(warnings).collect()
}
