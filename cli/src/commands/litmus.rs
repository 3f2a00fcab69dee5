//! `fenceline litmus`.

use std::path::Path;

use fenceline_analysis::litmus::{self, LitmusModel};
use serde_json::json;

use crate::args::{Format, Litmus};
use crate::error::Error;
use crate::input::File;
use crate::output::{self, Exit};
use crate::report::json::VERSION;
use crate::text;

/// A bad file does not keep the others from running.
pub fn run(arguments: &Litmus, format: Format) -> Result<Exit, Error> {
    let mut exit = Exit::Success;
    let mut separator = "";
    for path in &arguments.files {
        match result_of(path, arguments.model, format) {
            Ok(result) => {
                output::print(&format!("{separator}{result}"))?;
                separator = if format == Format::Human { "\n" } else { "" };
            }
            Err(error) => exit = output::complain(&error),
        }
    }
    Ok(exit)
}

fn result_of(path: &Path, model: LitmusModel, format: Format) -> Result<String, Error> {
    let file = File::read(path)?;
    let test = litmus::parse(&file.name, &text::decode(&file.bytes)).map_err(Error::new)?;
    let observation = litmus::run(&test, model).map_err(|why| Error::in_file(&file.name, why))?;
    Ok(match format {
        Format::Human => text::escape_lines(&observation.render(&test)),
        Format::Json => {
            let object = json!({
                "version": VERSION,
                "file": file.name,
                "name": test.name,
                "model": model.name(),
                "outcomes": observation.outcomes,
                "condition": observation.condition,
                "racy": observation.racy,
            });
            format!("{object}\n")
        }
    })
}
