//! Reads `compile_commands.json`.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::file::read_bytes;
use super::flags;
use crate::error::Error;
use crate::text::{self, escape};

const NAME: &str = "compile_commands.json";
const HOW_TO_MAKE: &str =
    "configure with `cmake -DCMAKE_EXPORT_COMPILE_COMMANDS=ON`, or run the build under `bear`";
/// A response file may name others, and so itself.
const MOST_RESPONSE_FILES: usize = 256;

#[derive(Deserialize)]
struct Entry {
    directory: PathBuf,
    file: PathBuf,
    arguments: Option<Vec<String>>,
    command: Option<String>,
}

/// A C or C++ file, and how the project compiles it.
pub struct Unit {
    pub directory: PathBuf,
    pub file: PathBuf,
    /// For clang, or why there are none.
    pub flags: Result<Vec<String>, String>,
    /// Those of its flags that clang is not given.
    pub dropped: Vec<String>,
}

/// `path` is the database or its folder.
pub fn file(path: &Path) -> PathBuf {
    if path.is_dir() { path.join(NAME) } else { path.to_owned() }
}

/// A file that is compiled twice alike is given once.
pub fn read(path: &Path) -> Result<Vec<Unit>, Error> {
    let path = file(path);
    let name = path.display().to_string();
    let text = text::decode(&read_bytes(&path).map_err(|error| error.with_help(HOW_TO_MAKE))?);
    let entries: Vec<Entry> = serde_json::from_str(&text).map_err(|error| {
        let cause = format!("is not a compilation database: {}", escape(&error.to_string()));
        Error::in_file(&name, cause).with_help(HOW_TO_MAKE)
    })?;
    let folder = std::path::absolute(&path).unwrap_or(path).with_file_name("");
    let (mut units, mut seen) = (Vec::new(), HashSet::new());
    for entry in entries {
        let directory = folder.join(&entry.directory);
        let file = directory.join(&entry.file);
        let words = words(entry, &directory);
        let (flags, dropped) = match words.map(|words| flags::for_clang(&words, &file)) {
            Ok(None) => continue,
            Ok(Some(flags)) => (Ok(flags.kept), flags.dropped),
            Err(why) => (Err(why), Vec::new()),
        };
        if seen.insert((file.clone(), flags.as_deref().ok().map(flags::essential))) {
            units.push(Unit { directory, file, flags, dropped });
        }
    }
    if units.is_empty() {
        return Err(Error::in_file(&name, "lists no C or C++ file"));
    }
    Ok(units)
}

/// The command, with the contents of each `@file` in its place. It is never run.
fn words(entry: Entry, directory: &Path) -> Result<Vec<String>, String> {
    let split = |text: &str, what: &str| {
        shlex::split(text).ok_or_else(|| format!("{what} has a quotation that does not end"))
    };
    let mut pending = match (entry.arguments, entry.command) {
        (Some(arguments), _) => arguments,
        (None, Some(command)) => split(&command, "its command")?,
        (None, None) => return Err("its entry has neither `arguments` nor `command`".into()),
    };
    pending.reverse();
    let (mut words, mut expanded) = (Vec::new(), 0);
    while let Some(word) = pending.pop() {
        // A module map is made by the build, and only for C++ modules.
        let Some(name) = word.strip_prefix('@').filter(|name| !name.ends_with(".modmap")) else {
            words.push(word);
            continue;
        };
        expanded += 1;
        if expanded > MOST_RESPONSE_FILES {
            return Err(format!(
                "it has more than {MOST_RESPONSE_FILES} response files, or they name each other"
            ));
        }
        let bytes =
            read_bytes(&directory.join(name)).map_err(|it| format!("its response file {it}"))?;
        pending.extend(split(&text::decode(&bytes), name)?.into_iter().rev());
    }
    Ok(words)
}
