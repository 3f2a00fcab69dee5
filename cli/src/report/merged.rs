//! The report of `merge`.

use fenceline_analysis::model::Model;
use fenceline_analysis::report::{Gap, Report, Verdict};
use serde_json::{Value, json};

use super::format::Telling;
use super::human::{self, Palette, count};
use super::sarif::Log;
use super::shard::Saved;
use super::{Places, json, short};
use crate::text::escape_lines;

pub struct Merged<'a> {
    /// All but the findings, which stay as the shards wrote them.
    pub report: Report,
    pub shards: &'a [Saved],
    pub count: u32,
    pub model: Model,
    pub places: Places,
}

impl Merged<'_> {
    /// For each bug, the first shard that found it.
    fn finders(&self) -> Vec<&Saved> {
        let bug = |saved: &Saved| {
            let (finding, site) = (&saved.findings[0], &saved.findings[0]["sites"][0]);
            json!([finding["kind"], site["function"], site["line"], site["column"]])
        };
        let mut finders: Vec<&Saved> = Vec::new();
        for saved in self.shards.iter().filter(|saved| !saved.findings.is_empty()) {
            if finders.iter().all(|known| bug(known) != bug(saved)) {
                finders.push(saved);
            }
        }
        finders
    }

    /// The gap as a shard wrote it, with its site.
    fn written(&self, gap: &Gap) -> Option<&Value> {
        self.shards.iter().flat_map(|saved| &saved.reasons).find(|it| it["reason"] == gap.reason)
    }

    pub fn verdict(&self) -> Verdict {
        if self.finders().is_empty() { self.report.verdict() } else { Verdict::Findings }
    }
}

impl Telling for Merged<'_> {
    fn report(&self) -> &Report {
        &self.report
    }

    fn places(&self) -> &Places {
        &self.places
    }

    fn short(&self) -> String {
        let findings: String = self.finders().iter().map(|it| escape_lines(&it.short)).collect();
        findings + &short::render(&self.report, &[], &self.places)
    }

    fn sarif(&self) -> Log {
        let mut log =
            Log { verdict: Some(self.verdict()), ..Log::of(&self.report, &[], &self.places) };
        log.results.splice(..0, self.finders().iter().flat_map(|it| it.sarif.clone()));
        log
    }

    fn json(&self) -> Value {
        let mut object = json::render(&self.report, self.model, &self.places);
        object["verdict"] = self.verdict().name().into();
        object["findings"] = self.finders().iter().flat_map(|it| it.findings.clone()).collect();
        object["replay"] =
            self.finders().first().and_then(|it| crate::token::of(&it.report)).into();
        object["edits"] = self.finders().iter().flat_map(|it| it.edits.clone()).collect();
        for (index, gap) in self.report.gaps.iter().enumerate() {
            if let Some(written) = self.written(gap) {
                object["reasons"][index] = written.clone();
            }
        }
        object["shards"] = json!({ "count": self.count, "merged": self.shards.len() });
        object
    }

    fn human(&self, palette: Palette) -> String {
        let finders = self.finders();
        let explain = |saved: &&Saved| {
            format!("{}\nfound by shard {}\n", escape_lines(&saved.explanation), saved.shard)
        };
        let mut sections: Vec<String> = finders.iter().map(explain).collect();
        let mut report = self.report.clone();
        for gap in &mut report.gaps {
            let site = self.written(gap).map_or(&Value::Null, |written| &written["site"]);
            if let Some(file) = site["file"].as_str().filter(|file| !file.is_empty()) {
                gap.reason += &format!(", at {file}:{}", site["line"]);
            }
        }
        sections.extend(human::diagnostics(&report, &self.places, palette));
        let summary = match finders.len() as u64 {
            0 => human::summary(&report, self.model),
            bugs => format!(
                "{}, found after {} under {}",
                count(bugs, "bug"),
                count(report.executions, "complete execution"),
                self.model
            ),
        };
        let (verdict, all) = (palette.verdict(self.verdict()), count(self.count.into(), "shard"));
        sections.push(format!("{verdict}: {summary}, from {} of {all}\n", self.shards.len()));
        sections.join("\n")
    }
}
