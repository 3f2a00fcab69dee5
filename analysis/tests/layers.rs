//! Reads the sources, and holds them to the layers that docs/explorer.md gives.

use std::path::Path;

/// Each may import only those before it. The other files of `explore/` come last.
const LAYERS: [&str; 9] =
    ["ids", "graph", "consistency", "vm", "machine", "observe", "prune", "search", "explain"];
/// All that `platform/` may import.
const BENEATH_ENGINES: [&str; 4] = ["core", "names", "report", "platform"];
/// The starts of words.
const REDUCTIONS_AND_LIBRARIES: [&str; 19] = [
    "symmetr", "twin", "leader", "displac", "confirm", "spin", "retry", "retries", "prun", "reduc",
    "shortcut", "futex", "mutex", "rwlock", "condvar", "pthread", "arc ", "handle", "libc",
];
/// Parts of the symbols, types and paths of standard libraries.
const LIBRARY_NAMES: [&str; 11] = [
    "std::",
    "core::",
    "alloc::",
    "_ZN",
    "_ZT",
    "__cxa",
    "futex",
    ".rs",
    "lang_start",
    "drop_in_place",
    "panicked",
];

struct Source {
    /// From the crate's root.
    module: Vec<String>,
    /// Without the unit tests.
    text: String,
}

fn sources(folder: &str) -> Vec<Source> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut pending, mut sources) = (vec![root.join(folder)], Vec::new());
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|it| it == "rs") && !path.ends_with("tests.rs") {
            let name = path.strip_prefix(&root).unwrap().with_extension("");
            let module = name.iter().map(|it| it.to_str().unwrap().to_owned());
            let text = std::fs::read_to_string(&path).unwrap();
            sources.push(Source {
                module: module.filter(|it| it != "mod").collect(),
                text: text.split("#[cfg(test)]\nmod tests {").next().unwrap().into(),
            });
        }
    }
    assert!(!sources.is_empty(), "no sources in {folder}");
    sources
}

impl Source {
    fn code(&self) -> impl Iterator<Item = &str> {
        self.text.lines().map(|line| line.split("//").next().unwrap())
    }

    /// Each path that starts with `crate` or `super`, in a `use` or not, from the crate's root.
    fn paths(&self) -> Vec<Vec<String>> {
        let code = self.code().collect::<Vec<_>>().join(" ").replace("::", " :: ");
        let code = code.replace('*', " * ");
        let is_in_word = |c: char| c.is_alphanumeric() || matches!(c, '_' | ':' | '*');
        let pieces = code.split_inclusive(|c| !is_in_word(c)).flat_map(|piece| {
            let word = piece.trim_end_matches(|c| !is_in_word(c));
            [word, piece[word.len()..].trim()]
        });
        let tokens: Vec<&str> = pieces.filter(|it| !it.is_empty()).collect();
        let (mut rest, mut paths) = (&tokens[..], Vec::new());
        while !rest.is_empty() {
            match rest {
                ["crate" | "super", "::", ..] => {
                    read_tree(&mut rest, self.module.clone(), &mut paths)
                }
                _ => rest = &rest[1..],
            }
        }
        paths
    }
}

/// Reads `a::b` or `a::{b, c::d}`, which goes on from `path`.
fn read_tree(tokens: &mut &[&str], mut path: Vec<String>, paths: &mut Vec<Vec<String>>) {
    match *tokens.split_off_first().unwrap() {
        "{" => {
            while tokens[0] != "}" {
                read_tree(tokens, path.clone(), paths);
                while !matches!(tokens[0], "," | "}") {
                    tokens.split_off_first();
                }
                *tokens = tokens.strip_prefix(&[","]).unwrap_or(tokens);
            }
            tokens.split_off_first();
            return;
        }
        "crate" => path.clear(),
        "super" => drop(path.pop()),
        name => path.push(name.into()),
    }
    match tokens.strip_prefix(&["::"]) {
        Some(rest) => {
            *tokens = rest;
            read_tree(tokens, path, paths);
        }
        None => paths.push(path),
    }
}

/// Fails with all that `faults_of` finds in a folder.
#[track_caller]
fn forbid(folder: &str, faults_of: impl Fn(&Source) -> Vec<String>) {
    let mut faults = String::new();
    for source in sources(folder) {
        for fault in faults_of(&source) {
            faults += &format!("{}: {fault}\n", source.module.join("::"));
        }
    }
    assert!(faults.is_empty(), "\n{faults}");
}

#[test]
fn paths_are_found_and_resolved() {
    let text = "use super::super::{a::{B as C, self}, d::*,};\n// crate::e\n\
                pub(crate) fn f() { crate::g::h(super::I) }";
    let source = Source { module: ["x", "y", "z"].map(String::from).into(), text: text.into() };
    let paths: Vec<_> = source.paths().iter().map(|path| path.join("::")).collect();
    assert_eq!(paths, ["x::a::B", "x::a::self", "x::d::*", "g::h", "x::y::I"]);
}

#[test]
fn each_layer_imports_only_earlier_ones() {
    let rank = |path: &[String]| {
        let layer = LAYERS.iter().position(|layer| path.get(1).is_some_and(|it| it == layer));
        layer.unwrap_or(LAYERS.len())
    };
    forbid("explore", |source| {
        let is_later =
            |path: &Vec<String>| path[0] == "explore" && rank(path) > rank(&source.module);
        source.paths().into_iter().filter(is_later).map(|path| path.join("::")).collect()
    });
}

#[test]
fn the_platform_imports_no_engine() {
    forbid("platform", |source| {
        let is_engine = |path: &Vec<String>| !BENEATH_ENGINES.contains(&&*path[0]);
        source.paths().into_iter().filter(is_engine).map(|path| path.join("::")).collect()
    });
}

#[test]
fn the_graph_names_no_reduction_and_no_library() {
    forbid("explore/graph", |source| {
        // `is_twin` and `IsTwin` are two words each.
        let mut words = String::from(" ");
        for (before, letter) in " ".chars().chain(source.text.chars()).zip(source.text.chars()) {
            words.extend((before.is_lowercase() && letter.is_uppercase()).then_some(' '));
            words.push(if letter.is_alphabetic() { letter.to_ascii_lowercase() } else { ' ' });
        }
        let is_named = |start: &&str| words.contains(&format!(" {start}"));
        REDUCTIONS_AND_LIBRARIES.into_iter().filter(is_named).map(String::from).collect()
    });
}

#[test]
fn the_explorer_matches_no_name_of_a_standard_library() {
    forbid("explore", |source| {
        let literals = source.code().flat_map(|line| line.split('"').skip(1).step_by(2));
        // A message may quote a name for the user.
        let unquoted = literals.flat_map(|literal| literal.split('`').step_by(2));
        let is_name = |text: &&str| LIBRARY_NAMES.iter().any(|name| text.contains(name));
        unquoted.filter(is_name).map(String::from).collect()
    });
}
