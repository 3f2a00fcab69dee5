//! One SARIF result for each finding, edit, gap and warning.

use std::time::SystemTime;

use fenceline_analysis::report::{Edit, Finding, Gap, ThreadTrace, Warning};
use serde_sarif::sarif::{
    self, ArtifactChange, ArtifactContent, CodeFlow, Fix, Location, Message, Region, Replacement,
    ResultLevel, ThreadFlow, ThreadFlowLocation,
};

use super::location::{artifact, location};
use super::{EDIT, FINGERPRINT, NOT_COVERED};
use crate::patch::{Build, Patch, Placement, Splice};
use crate::report::identity::Identity;
use crate::report::{Places, advice};
use crate::text::escape;

/// In a SARIF message, square brackets make a link.
pub fn message(text: &str) -> Message {
    Message::builder()
        .text(escape(text).replace('\\', r"\\").replace('[', r"\[").replace(']', r"\]"))
        .build()
}

fn result(rule: &str, level: ResultLevel, text: &str, at: Option<Location>) -> sarif::Result {
    let result = sarif::Result::builder().rule_id(rule).level(level).message(message(text));
    result.locations(Vec::from_iter(at)).build()
}

pub fn of_finding(finding: &Finding, places: &Places) -> sarif::Result {
    let Finding { primary, related, edits, .. } = finding;
    let advice: Vec<String> =
        edits.iter().map(|it| advice::describe(it, &primary.site, places)).collect();
    let helps = advice.iter().chain(&finding.help).map(|help| format!("; {help}"));
    let text = finding.message.clone() + &helps.collect::<String>();
    let at = location(&primary.site, Some(&primary.text), places);
    let mut result = result(finding.kind.name(), ResultLevel::Error, &text, Some(at));
    let related = (1..).zip(related).map(|(id, label)| Location {
        id: Some(id),
        ..location(&label.site, Some(&label.text), places)
    });
    result.related_locations = Some(related.collect());
    let flows: Vec<ThreadFlow> = finding.execution.iter().map(|it| flow(it, places)).collect();
    result.code_flows =
        (!flows.is_empty()).then(|| vec![CodeFlow::builder().thread_flows(flows).build()]);
    result.fixes = fix(edits, &advice.join("; "), places).map(|fix| vec![fix]);
    result.partial_fingerprints =
        Identity::of(finding, places).map(|it| [(FINGERPRINT.to_owned(), it.fingerprint())].into());
    result
}

pub fn of_edit(edit: &Edit, places: &Places) -> sarif::Result {
    let text = advice::describe(edit, &edit.site, places);
    let mut result =
        result(EDIT, ResultLevel::Note, &text, Some(location(&edit.site, None, places)));
    result.fixes = fix(std::slice::from_ref(edit), &text, places).map(|fix| vec![fix]);
    result
}

pub fn of_gap(gap: &Gap, places: &Places) -> sarif::Result {
    let text = format!("{}; {}", gap.reason, gap.advice);
    let at = gap.site.as_ref().map(|site| location(site, None, places));
    result(NOT_COVERED, ResultLevel::Warning, text.trim_end_matches("; "), at)
}

pub fn of_warning(warning: &Warning, places: &Places) -> sarif::Result {
    let at = warning.site.as_ref().map(|site| location(site, None, places));
    result(warning.kind.name(), ResultLevel::Warning, &warning.message, at)
}

fn flow(thread: &ThreadTrace, places: &Places) -> ThreadFlow {
    let steps = thread.steps.iter().map(|step| {
        ThreadFlowLocation::builder()
            .location(location(&step.site, Some(&step.text), places))
            .execution_order(step.time)
            .importance(if step.at_fault { "essential" } else { "important" })
            .build()
    });
    ThreadFlow::builder()
        .id(format!("thread {}", thread.number))
        .message(message(&thread.function))
        .locations(steps.collect::<Vec<_>>())
        .build()
}

/// Only if every edit can be made in the source as it now is.
fn fix(edits: &[Edit], description: &str, places: &Places) -> Option<Fix> {
    let build = Build { processor: places.processor, time: Some(SystemTime::now()) };
    let patch = Patch::of(edits, places, build, Placement::Tight).ok()?;
    let replace = |Splice { start, end, text }| {
        let region = Region::builder()
            .start_line(start.0)
            .start_column(start.1)
            .end_line(end.0)
            .end_column(end.1);
        let inserted = ArtifactContent::builder().text(text).build();
        Replacement::builder().deleted_region(region.build()).inserted_content(inserted).build()
    };
    let changes = patch.splices().map(|(path, splices)| {
        let replacements: Vec<_> = splices.into_iter().map(replace).collect();
        ArtifactChange::builder()
            .artifact_location(artifact(path))
            .replacements(replacements)
            .build()
    });
    let fix = Fix::builder()
        .description(message(description))
        .artifact_changes(changes.collect::<Vec<_>>());
    (patch.left.is_empty() && !patch.is_empty()).then(|| fix.build())
}
