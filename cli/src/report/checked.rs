//! The report of `check`.

use fenceline_analysis::model::Model;
use fenceline_analysis::report::Report;
use serde_json::Value;

use super::format::Telling;
use super::human::{self, Palette};
use super::{Places, json, shard};

pub struct Checked<'a> {
    pub report: &'a Report,
    pub model: Model,
    pub places: &'a Places,
    /// For a shard, what all shards must have in common.
    pub subject: Option<Value>,
}

impl Telling for Checked<'_> {
    fn report(&self) -> &Report {
        self.report
    }

    fn places(&self) -> &Places {
        self.places
    }

    fn human(&self, palette: Palette) -> String {
        human::render(self.report, self.model, self.places, palette)
    }

    fn json(&self) -> Value {
        let mut object = json::render(self.report, self.model, self.places);
        if let (Some(part), Some(subject)) = (&self.report.part, &self.subject) {
            object["shard"] = shard::render(self.report, part, subject.clone(), self.places);
        }
        object
    }
}
