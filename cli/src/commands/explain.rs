//! `fenceline explain`.

use fenceline_analysis::report::Kind;
use serde_json::{Value, json};

use crate::args::Format;
use crate::error::Error;
use crate::kinds::{self, Page};
use crate::output::Exit;
use crate::report::{format, json::VERSION};

/// With no kind, lists them all.
pub fn run(kind: Option<Kind>, format: Format) -> Result<Exit, Error> {
    let text = match kind.map(|kind| (kind.name(), kinds::page(kind))) {
        Some((name, Page { summary, text, example: "", .. })) => {
            format!("{name}: {summary}\n\n{text}\n")
        }
        Some((name, Page { summary, text, command, example })) => {
            let example: String = example
                .lines()
                .map(|line| format!("    {line}").trim_end().to_owned() + "\n")
                .collect();
            format!(
                "{name}: {summary}\n\n{text}\n\nFor example, `fenceline {command}` finds it here:\n\n{example}"
            )
        }
        None => Kind::every()
            .map(|kind| format!("{:<16} {}\n", kind.name(), kinds::page(kind).summary))
            .collect(),
    };
    let chosen = Kind::every().filter(|&it| kind.is_none_or(|kind| kind == it));
    let pages = chosen.map(|kind| {
        let Page { summary, text, command, example } = kinds::page(kind);
        json!({ "kind": kind.name(), "summary": summary, "text": text, "command": command, "example": example })
    });
    format::print_listing(
        format,
        &text,
        json!({ "version": VERSION, "kinds": Value::from_iter(pages) }),
    )?;
    Ok(Exit::Success)
}
