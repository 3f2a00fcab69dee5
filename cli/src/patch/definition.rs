//! Finds where a macro, a constant or a parameter is defined.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::code::Code;
use super::file::SourceText;
use super::lexer::is_word;

/// Bounds the search in a project with very many headers.
const MOST_FILES: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Macro,
    Constant,
    Variable,
    Parameter,
}

#[derive(Clone, Debug)]
pub struct Definition {
    pub kind: Kind,
    /// `None` for the file of the use.
    pub file: Option<PathBuf>,
    pub line: usize,
    /// A macro's parameters and body, or a constant's value, and where that lies in its file.
    pub value: String,
    pub bytes: Range<usize>,
}

impl Kind {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Macro => "macro",
            Self::Constant => "constant",
            Self::Variable => "variable",
            Self::Parameter => "parameter",
        }
    }
}

/// Of the name at a token: in its own file, which is at `path`, or else in those that it can see.
pub fn find(code: &Code, at: usize, path: &Path) -> Option<Definition> {
    let name = code.word(at);
    if let Some(definition) = in_file(code, name, Some(at)) {
        return Some(definition);
    }
    let mut files = neighbours(code, path);
    for index in 0..MOST_FILES {
        let file = files.get(index)?.clone();
        let Ok(source) = SourceText::read(&file) else { continue };
        let other = Code::new(&source.text, code.language);
        if let Some(definition) = in_file(&other, name, None) {
            return Some(Definition { file: Some(file), ..definition });
        }
        for next in neighbours(&other, &file) {
            if !files.contains(&next) {
                files.push(next);
            }
        }
    }
    None
}

fn in_file(code: &Code, name: &str, at: Option<usize>) -> Option<Definition> {
    let made = |kind, start: usize, bytes: Range<usize>| {
        let (line, value) = (code.line_number(start), code.text[bytes.clone()].to_owned());
        Definition { kind, file: None, line, value, bytes }
    };
    let limit = at.map_or(code.text.len(), |at| code.start(at));
    for directive in code.directives.iter().rev().filter(|it| it.start < limit) {
        let rest = code.text[directive.start + 1..directive.end].trim_start();
        let rest = rest.strip_prefix("define").and_then(|it| it.trim_start().strip_prefix(name));
        if let Some(rest) = rest.filter(|rest| !rest.starts_with(is_word)) {
            return Some(made(
                Kind::Macro,
                directive.start,
                directive.end - rest.len()..directive.end,
            ));
        }
    }
    // The nearest before the use, or else one that a class or a module has further down.
    let earlier = (0..at.unwrap_or(0)).rev();
    let mut all = earlier.chain(at.map_or(0, |at| at + 1)..code.all().end);
    all.find_map(|index| {
        let kind = (code.word(index) == name).then(|| declared(code, index))??;
        let is_seen = kind == Kind::Constant || at.is_some_and(|at| index < at);
        let equals = code.level(index).find(|&it| matches!(code.word(it), "=" | ";" | ","));
        let end = code.level(index).find(|&it| matches!(code.word(it), ";" | ","));
        let value = equals.zip(end).map_or(0..0, |(equals, end)| equals + 1..end);
        is_seen.then(|| made(kind, code.start(index), code.bytes(&value)))
    })
}

fn declared(code: &Code, index: usize) -> Option<Kind> {
    let (before, after) = (code.before(index), code.word(index + 1));
    let open = code.enclosing(index).next();
    let in_list = open.is_some_and(|open| code.word(open) == "(") || matches!(after, ">" | ",");
    if code.is_rust() {
        return match before {
            "const" | "static" | "let" | "as" => Some(Kind::Constant),
            "mut" => Some(Kind::Variable),
            _ if after == ":" => Some(if in_list { Kind::Parameter } else { Kind::Variable }),
            _ => None,
        };
    }
    let is_enumerator = after == "=" && matches!(before, "{" | ",");
    let is_typed = code.is_name(index.wrapping_sub(1)) && after != "(";
    let lead = (0..index).rev().take_while(|&it| code.is_name(it) || code.word(it) == "::");
    let is_constant = lead.map(|it| code.word(it)).any(|it| matches!(it, "const" | "constexpr"));
    match is_typed {
        true if in_list => Some(Kind::Parameter),
        true if is_constant => Some(Kind::Constant),
        true => Some(Kind::Variable),
        false => is_enumerator.then_some(Kind::Constant),
    }
}

/// The headers that a file includes, or the Rust files around it.
fn neighbours(code: &Code, path: &Path) -> Vec<PathBuf> {
    let folders = || path.ancestors().skip(1).take(3);
    let mut files = Vec::new();
    if code.is_rust() {
        let is_in_crate = |it: &&Path| Some(*it) == path.parent() || it.ends_with("src");
        let entries = folders().filter(is_in_crate).flat_map(Path::read_dir).flatten().flatten();
        files.extend(entries.map(|entry| entry.path()));
        files.retain(|file| file != path && file.extension().is_some_and(|it| it == "rs"));
        files.sort();
    }
    for directive in &code.directives {
        let rest = code.text[directive.start + 1..directive.end].trim_start();
        let Some(name) = rest.strip_prefix("include") else { continue };
        let name = name.trim().trim_matches(['"', '<', '>']);
        let places = folders().flat_map(|it| [it.join(name), it.join("include").join(name)]);
        files.extend(places.filter(|it| it.is_file()).find_map(|it| it.canonicalize().ok()));
    }
    files
}
