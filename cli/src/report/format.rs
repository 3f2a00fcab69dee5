//! Puts a report into the format that was asked for.

use fenceline_analysis::report::{Edit, Report};
use serde_json::Value;

use super::human::Palette;
use super::{Places, sarif, short};
use crate::args::Format;
use crate::error::Error;
use crate::output;

/// What each command has to tell.
pub trait Telling {
    fn report(&self) -> &Report;
    fn places(&self) -> &Places;
    fn human(&self, palette: Palette) -> String;
    fn json(&self) -> Value;

    /// The edits that the command has made.
    fn edits(&self) -> &[Edit] {
        &[]
    }

    fn short(&self) -> String {
        short::render(self.report(), self.edits(), self.places())
    }

    fn sarif(&self) -> sarif::Log {
        sarif::Log::of(self.report(), self.edits(), self.places())
    }

    fn render(&self, format: Format) -> Result<String, Error> {
        Ok(match format {
            Format::Human => self.human(Palette { colour: output::wants_colour() }),
            Format::Json => format!("{}\n", self.json()),
            Format::Sarif => self.sarif().render()?,
            Format::Short => self.short(),
        })
    }

    fn print(&self, format: Format) -> Result<(), Error> {
        output::print(&self.render(format)?)
    }
}

/// For a command whose result is no report. SARIF carries it as a property of an empty run.
pub fn print_listing(format: Format, text: &str, json: Value) -> Result<(), Error> {
    match format {
        Format::Human | Format::Short => output::print(text),
        Format::Json => output::print_json(&json),
        Format::Sarif => {
            output::print(&sarif::Log { output: Some(json), ..sarif::Log::default() }.render()?)
        }
    }
}
