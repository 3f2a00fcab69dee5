//! The report of `prove`.

use fenceline_analysis::prove::{Proof, Status};
use fenceline_analysis::report::{Report, Verdict};
use serde_json::Value;

use super::format::Telling;
use super::human::{self, Palette, count};
use super::{Places, json};
use crate::text::escape;

pub struct Proved<'a> {
    pub proof: &'a Proof,
    pub places: &'a Places,
}

impl Telling for Proved<'_> {
    fn report(&self) -> &Report {
        &self.proof.report
    }

    fn places(&self) -> &Places {
        self.places
    }

    fn human(&self, palette: Palette) -> String {
        let (report, mut closing) = (self.report(), String::new());
        let with = |status: Status| {
            let functions = self.proof.functions.iter().filter(|(_, own)| *own == status);
            functions.map(|(name, _)| format!("`{}`", escape(name))).collect::<Vec<_>>()
        };
        let proved = with(Status::Proved).len();
        let specified = proved + with(Status::Unproved).len() + with(Status::Inconclusive).len();
        let headings = [
            (
                Status::Proved,
                if proved == specified { "proved" } else { "proved, if the other specs hold" },
            ),
            (Status::Inlined, "no spec, so proved only as part of its callers"),
            (Status::Unspecified, "no spec, so not proved"),
        ];
        for (names, heading) in headings.map(|(status, heading)| (with(status), heading)) {
            closing
                .extend((!names.is_empty()).then(|| format!("{heading}: {}\n", names.join(", "))));
        }
        closing
            .extend(report.assumptions.iter().map(|it| format!("assumed: {}\n", escape(&it.text))));
        let specs = count(specified as u64, "spec");
        let summary = match report.verdict() {
            Verdict::Verified | Verdict::Clean => {
                format!("{specs} proved, for any number of threads")
            }
            _ => format!("{proved} of {specs} proved"),
        };
        let mut sections = human::diagnostics(report, self.places, palette);
        sections.push(format!("{closing}{}: {summary}\n", palette.verdict(report.verdict())));
        sections.join("\n")
    }

    fn json(&self) -> Value {
        json::render_proof(self.proof, self.places)
    }
}
