//! `fenceline litmus`.

use std::path::Path;

use fenceline_analysis::litmus::{self, LitmusModel};
use serde_json::{Value, json};

use crate::args::{Format, Litmus};
use crate::error::Error;
use crate::input::File;
use crate::output::{self, Exit};
use crate::report::format::print_listing;
use crate::report::json::VERSION;
use crate::text;

/// A bad file does not keep the others from running.
pub fn run(arguments: &Litmus, format: Format) -> Result<Exit, Error> {
    let mut exit = Exit::Success;
    let (mut separator, mut objects) = ("", Vec::new());
    for path in &arguments.files {
        match (result_of(path, arguments.model), format) {
            (Ok((_, object)), Format::Sarif) => objects.push(object),
            (Ok((text, object)), _) => {
                print_listing(format, &format!("{separator}{text}"), object)?;
                separator = "\n";
            }
            (Err(error), _) => exit = output::complain(&error),
        }
    }
    if format == Format::Sarif {
        print_listing(format, "", objects.into())?;
    }
    Ok(exit)
}

fn result_of(path: &Path, model: LitmusModel) -> Result<(String, Value), Error> {
    let file = File::read(path)?;
    let test = litmus::parse(&file.name, &text::decode(&file.bytes)).map_err(Error::new)?;
    let observation = litmus::run(&test, model).map_err(|why| Error::in_file(&file.name, why))?;
    let object = json!({
        "version": VERSION,
        "file": file.name,
        "name": test.name,
        "model": model.name(),
        "outcomes": observation.outcomes,
        "condition": observation.condition,
        "racy": observation.racy,
    });
    Ok((text::escape_lines(&observation.render(&test)), object))
}
