//! Draws a failing execution: `layout` decides what is shown and where, and the others write it.

mod dot;
mod html;
mod layout;
mod svg;

use std::path::Path;

use crate::args::Pictures;
use crate::error::Error;
use crate::report::format::Telling;
use crate::text::escape;
use crate::{output, replace};
use layout::Picture;

fn has_ending(path: &Path, endings: &[&str]) -> bool {
    path.extension().is_some_and(|it| endings.iter().any(|ending| it.eq_ignore_ascii_case(ending)))
}

/// Asked before the search. Any other name is refused, since it may well be that of a source file.
pub fn demand_names(wanted: &Pictures) -> Result<(), Error> {
    for (option, path, endings) in
        [("--graph", &wanted.graph, ["svg", "dot"]), ("--html", &wanted.html, ["html", "htm"])]
    {
        let Some(path) = path else { continue };
        let refuse = |cause: &str| Err(Error::in_file(&path.to_string_lossy(), cause));
        if !has_ending(path, &endings) {
            return refuse(&format!(
                "the name after {option} must end in .{}",
                endings.join(" or .")
            ));
        } else if !Path::new(".").join(path).with_file_name("").is_dir() {
            return refuse("cannot be written: its folder does not exist");
        }
    }
    Ok(())
}

pub fn write(wanted: &Pictures, telling: &impl Telling) -> Result<(), Error> {
    if let Some(path) = &wanted.graph {
        match telling.report().findings.iter().find_map(|it| Picture::of(it, telling.places())) {
            Some(picture) if has_ending(path, &["dot"]) => {
                replace::file(path, dot::render(&picture).as_bytes())?
            }
            Some(picture) => replace::file(path, svg::render(&picture).as_bytes())?,
            None => output::status(&format!(
                "note: there is no failing execution to draw, so {} is not written\n",
                escape(&path.to_string_lossy())
            )),
        }
    }
    wanted
        .html
        .as_ref()
        .map_or(Ok(()), |path| replace::file(path, html::render(telling).as_bytes()))
}

/// Text from the user's program, made safe for XML and HTML, in an element or in an attribute.
fn markup(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in escape(text).chars() {
        match character {
            '&' | '<' | '>' | '"' | '\'' => safe += &format!("&#{};", u32::from(character)),
            '\u{FFFE}' | '\u{FFFF}' => safe.extend(character.escape_default()),
            _ => safe.push(character),
        }
    }
    safe
}
