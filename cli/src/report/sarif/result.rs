//! One SARIF result for each finding, edit, gap and warning.

use fenceline_analysis::core::Site;
use fenceline_analysis::report::{
    Edit, Finding, Gap, Multiplier, Report, ThreadTrace, Verdict, Warning,
};
use serde_sarif::sarif::{
    self, CodeFlow, Location, Message, ResultLevel, ThreadFlow, ThreadFlowLocation,
};

use super::location::location;
use super::{EDIT, FINGERPRINT, NOT_COVERED};
use crate::report::identity::Identity;
use crate::report::{Places, advice, human};
use crate::text::escape;

/// In a SARIF message, square brackets make a link.
pub fn message(text: &str) -> Message {
    let text = escape(text).replace('\\', r"\\").replace('[', r"\[").replace(']', r"\]");
    Message::builder().text(without_placeholders(&text)).build()
}

/// A single brace opens or closes a placeholder (§3.11.5).
pub fn without_placeholders(text: &str) -> String {
    text.replace('{', "{{").replace('}', "}}")
}

fn result(rule: &str, level: ResultLevel, text: &str, at: Location) -> sarif::Result {
    let result = sarif::Result::builder().rule_id(rule).level(level).message(message(text));
    result.locations([at]).build()
}

/// Each of a finding's edits in words.
pub fn advice_on(finding: &Finding, places: &Places) -> Vec<String> {
    finding.edits.iter().map(|it| advice::describe(it, &finding.primary.site, places)).collect()
}

pub fn of_finding(finding: &Finding, places: &Places) -> sarif::Result {
    let (Finding { primary, related, .. }, advice) = (finding, advice_on(finding, places));
    let helps = advice.iter().chain(&finding.help).map(|help| format!("; {help}"));
    let text = finding.message.clone() + &helps.collect::<String>();
    let at = location(&primary.site, Some(&primary.text), places);
    let mut result = result(finding.kind.name(), ResultLevel::Error, &text, at);
    let related = (1..).zip(related).map(|(id, label)| Location {
        id: Some(id),
        ..location(&label.site, Some(&label.text), places)
    });
    result.related_locations = Some(related.collect());
    let flows: Vec<ThreadFlow> = finding.execution.iter().map(|it| flow(it, places)).collect();
    result.code_flows =
        (!flows.is_empty()).then(|| vec![CodeFlow::builder().thread_flows(flows).build()]);
    result.partial_fingerprints =
        Identity::of(finding, places).map(|it| [(FINGERPRINT.to_owned(), it.fingerprint())].into());
    result
}

pub fn of_edit(edit: &Edit, places: &Places) -> sarif::Result {
    let text = advice::describe(edit, &edit.site, places);
    result(EDIT, ResultLevel::Note, &text, location(&edit.site, None, places))
}

pub fn of_gap(gap: &Gap, places: &Places) -> sarif::Result {
    let text = format!("{}; {}", gap.reason, gap.advice);
    let at = location(gap.site.as_ref().unwrap_or(&Site::default()), None, places);
    result(NOT_COVERED, ResultLevel::Warning, text.trim_end_matches("; "), at)
}

pub fn of_bound(report: &Report, places: &Places) -> Option<sarif::Result> {
    let bound = report.bound.filter(|_| report.verdict() == Verdict::Bounded)?;
    let text = format!(
        "executions with more than {} were not tried",
        human::count(bound.into(), "deviation")
    );
    Some(result(NOT_COVERED, ResultLevel::Note, &text, location(&Site::default(), None, places)))
}

pub fn of_multiplier(multiplier: &Multiplier, places: &Places) -> sarif::Result {
    let text = format!(
        "one of {}: {}",
        human::MULTIPLIERS,
        human::multiplier(multiplier, places).trim_start()
    );
    result(NOT_COVERED, ResultLevel::Note, &text, location(&multiplier.site, None, places))
}

pub fn of_warning(warning: &Warning, places: &Places) -> sarif::Result {
    let at = location(warning.site.as_ref().unwrap_or(&Site::default()), None, places);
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
