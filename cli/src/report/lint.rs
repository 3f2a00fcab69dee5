//! The lint's report for people: the findings, what `--explain` adds, and the counts.

use fenceline_analysis::core::Site;
use fenceline_analysis::report::Report;
use serde_json::Value;

use super::format::Telling;
use super::human::{self, Palette, count};
use super::sarif::Log;
use super::{Places, json};
use crate::text::escape;

/// The lint's report, and how much was taken out of it for lying in libraries.
pub struct Linted {
    pub report: Report,
    pub explain: bool,
    /// Findings.
    pub left_out: usize,
    pub library_locations: usize,
    pub library_assumptions: usize,
    /// The translation units that could not be compiled or linked.
    pub failed: Vec<String>,
}

pub struct Placed<'a> {
    pub linted: &'a Linted,
    pub places: &'a Places,
}

impl Telling for Placed<'_> {
    fn report(&self) -> &Report {
        &self.linted.report
    }

    fn places(&self) -> &Places {
        self.places
    }

    fn human(&self, palette: Palette) -> String {
        self.linted.render(self.places, palette)
    }

    fn json(&self) -> Value {
        json::render_lint(self.linted, self.places)
    }

    fn sarif(&self) -> Log {
        let errors =
            self.linted.failed.iter().map(|unit| format!("{unit} is not linted")).collect();
        Log { errors, ..Log::of(self.report(), &[], self.places) }
    }
}

impl Linted {
    pub fn render(&self, places: &Places, palette: Palette) -> String {
        let mut sections = human::diagnostics(&self.report, places, palette);
        if self.explain {
            let invariants = self.report.invariants.iter();
            let invariants =
                invariants.map(|it| (format!("Q({})(v) = {}", it.location, it.formula), &it.site));
            let assumptions = self.report.assumptions.iter().map(|it| (it.text.clone(), &it.site));
            sections.extend([
                palette.strong("what changes owner through each atomic location:")
                    + &list(invariants, self.library_locations, "location", places),
                palette.strong("assumptions:")
                    + &list(assumptions, self.library_assumptions, "assumption", places),
            ]);
        }
        sections.push(self.closing_line(palette));
        sections.join("\n")
    }

    fn closing_line(&self, palette: Palette) -> String {
        let Self { report, left_out, .. } = self;
        let mut line = format!(
            "{}: {} in {}; {} silenced",
            palette.verdict(report.verdict()),
            count(report.findings.len() as u64, "finding"),
            count(report.atomic_sites as u64, "atomic site"),
            report.silenced,
        );
        if *left_out > 0 {
            line += &format!("; {left_out} in library code left out (see `--libraries`)");
        }
        line + "\n"
    }
}

fn list<'a>(
    entries: impl Iterator<Item = (String, &'a Site)>,
    in_libraries: usize,
    noun: &str,
    places: &Places,
) -> String {
    let mut text = String::new();
    for (entry, site) in entries {
        text += &format!("  {}\n", escape(&entry));
        text.extend(places.full(site).map(|place| format!("    at {}\n", escape(&place))));
    }
    if in_libraries > 0 {
        let hidden = count(in_libraries as u64, noun);
        text += &format!("  {hidden} only in library code (see `--libraries`)\n");
    }
    if text.is_empty() { " none\n".into() } else { format!("\n{text}") }
}
