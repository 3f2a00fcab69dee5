//! Tells people how a target's tests went, in the layout of `cargo test`.

use std::time::Duration;

use annotate_snippets::renderer::AnsiColor;
use fenceline_analysis::model::Model;
use fenceline_analysis::report::{Report, Verdict};

use super::harness::Test;
use crate::output;
use crate::report::Places;
use crate::report::human::{self, Palette};
use crate::text::escape;

pub struct Outcome<'a> {
    pub test: &'a Test,
    /// Absent for a test that is ignored.
    pub report: Option<Report>,
}

impl Outcome<'_> {
    pub fn verdict(&self) -> Option<Verdict> {
        self.report.as_ref().map(Report::verdict)
    }

    /// What follows `test NAME ... `. A test that passes has no later report to hold its warnings.
    pub fn in_brief(&self, places: &Places) -> String {
        let (mut reason, mut warnings) = (String::new(), String::new());
        match self.report.as_ref().map(|report| (report, report.verdict())) {
            None => reason = self.test.reason.clone(),
            Some((report, Verdict::Inconclusive)) => reason = report.reasons()[0].reason.clone(),
            Some((_, Verdict::Findings)) => {}
            Some((report, _)) => {
                reason = report.bound.map(|it| format!("within --bound {it}")).unwrap_or_default();
                warnings = human::warnings(report, places, palette());
            }
        }
        let comma = if reason.is_empty() { "" } else { ", " };
        let (word, note) = (word(self.verdict()), note(self.silenced()));
        format!("{word}{comma}{}{note}\n{warnings}", escape(&reason))
    }

    fn silenced(&self) -> usize {
        self.report.as_ref().map_or(0, |report| report.silenced)
    }
}

fn note(silenced: usize) -> String {
    if silenced == 0 { String::new() } else { format!("; {silenced} silenced") }
}

pub fn count_of(tests: usize) -> String {
    format!("{tests} test{}", if tests == 1 { "" } else { "s" })
}

fn palette() -> Palette {
    Palette { colour: output::wants_colour() }
}

fn word(verdict: Option<Verdict>) -> String {
    let (colour, word) = match verdict {
        Some(Verdict::Verified | Verdict::Bounded) => (AnsiColor::Green, "ok"),
        Some(Verdict::Clean) => (AnsiColor::Green, "clean"),
        Some(Verdict::Findings) => (AnsiColor::Red, "FAILED"),
        Some(Verdict::Inconclusive | Verdict::Partial) => (AnsiColor::Yellow, "inconclusive"),
        None => (AnsiColor::Yellow, "ignored"),
    };
    palette().paint(colour.on_default(), word)
}

/// The whole report of each test that did not pass. Failures come last, where they are seen.
pub fn reports(outcomes: &[Outcome], model: Model, places: &Places) -> String {
    let mut text = String::new();
    for (verdict, title) in
        [(Verdict::Inconclusive, "inconclusive"), (Verdict::Findings, "failures")]
    {
        let (mut reports, mut names) = (String::new(), String::new());
        for Outcome { test, report } in outcomes {
            if let Some(report) = report.as_ref().filter(|report| report.verdict() == verdict) {
                let (name, report) =
                    (escape(&test.name), human::render(report, model, places, palette()));
                reports += &format!("\n---- {name} ----\n{report}");
                names += &format!("    {name}\n");
            }
        }
        if !names.is_empty() {
            text += &format!("\n{title}:\n{reports}\n{title}:\n{names}");
        }
    }
    text
}

pub fn result(outcomes: &[Outcome], filtered_out: usize, time: Duration) -> String {
    let count = |verdict| outcomes.iter().filter(|outcome| outcome.verdict() == verdict).count();
    let (failed, inconclusive) =
        (count(Some(Verdict::Findings)), count(Some(Verdict::Inconclusive)));
    let silenced = outcomes.iter().map(Outcome::silenced).sum();
    let bounded = count(Some(Verdict::Bounded));
    let within = if bounded == 0 { String::new() } else { format!("; {bounded} bounded") };
    let verdict = match (failed, inconclusive) {
        (0, 0) if silenced > 0 => Verdict::Clean,
        (0, 0) => Verdict::Verified,
        (0, _) => Verdict::Inconclusive,
        _ => Verdict::Findings,
    };
    format!(
        "\ntest result: {}. {} passed; {failed} failed; {inconclusive} inconclusive; {} ignored; \
         {filtered_out} filtered out{within}{}; finished in {:.2}s\n\n",
        word(Some(verdict)),
        count(Some(Verdict::Verified)) + count(Some(Verdict::Clean)) + bounded,
        count(None),
        note(silenced),
        time.as_secs_f64(),
    )
}

#[cfg(test)]
mod tests {
    use fenceline_analysis::report::{Warning, WarningKind};

    use super::*;

    #[test]
    fn a_test_that_passes_shows_its_warnings() {
        let mut report = Report { is_proved: true, ..Report::default() };
        report.warn(Warning { kind: WarningKind::Platform, message: "odd".into(), site: None });
        let outcome = Outcome { test: &Test::default(), report: Some(report) };
        let text = outcome.in_brief(&Places::here());
        let lines: Vec<_> = text.lines().collect();
        assert!(lines[0].contains("ok") && lines[1].contains("warning[platform]"), "{text}");
    }
}
