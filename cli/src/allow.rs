//! Reads the comments `fenceline: allow(KIND)`, which silence findings.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use fenceline_analysis::core::Position;
use fenceline_analysis::report::Finding;

use crate::report::{Places, place, sites};

/// Each line of a file, with each kind that is allowed there.
type Allowed = HashSet<(u32, String)>;

/// Reads a source file when a finding first points into it.
#[derive(Default)]
pub struct Comments(Mutex<HashMap<PathBuf, Allowed>>);

impl Comments {
    pub fn silence(&self, finding: &Finding) -> bool {
        let mut positions = sites(finding).filter_map(place::position);
        positions.any(|position| self.allow(position, finding.kind.name()))
    }

    fn allow(&self, position: &Position, kind: &str) -> bool {
        let read = || Places::default().source(&position.file).map(|it| allowed_in(&it.text));
        let mut files = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let file = files.entry(place::whole_path(&position.file));
        file.or_insert_with(|| read().unwrap_or_default()).contains(&(position.line, kind.into()))
    }
}

fn allowed_in(source: &str) -> Allowed {
    let mut allowed = Allowed::new();
    let mut is_in_block = false;
    for (line, number) in source.lines().zip(1..) {
        let (comment, has_code) = comment_of(line, &mut is_in_block);
        for kind in kinds_in(&comment) {
            allowed.insert((number, kind.to_owned()));
            if !has_code {
                allowed.insert((number + 1, kind.to_owned()));
            }
        }
    }
    allowed
}

fn kinds_in(comment: &str) -> impl Iterator<Item = &str> {
    let lists = comment.split("fenceline:").skip(1).filter_map(|rest| {
        let rest = rest.trim_start().strip_prefix("allow")?.trim_start().strip_prefix('(')?;
        Some(rest.split_once(')')?.0)
    });
    lists.flat_map(|list| list.split(',')).map(str::trim)
}

/// The text of a line's comments, and whether the line holds anything else.
fn comment_of(line: &str, is_in_block: &mut bool) -> (String, bool) {
    let (mut comment, mut has_code) = (String::new(), false);
    let mut rest = line;
    while let Some(first) = rest.chars().next() {
        if *is_in_block {
            let end = rest.split_once("*/");
            comment += end.map_or(rest, |(inside, _)| inside);
            *is_in_block = end.is_none();
            rest = end.map_or("", |(_, after)| after);
        } else if let Some(text) = rest.strip_prefix("//") {
            return (comment + text, has_code);
        } else if let Some(after) = rest.strip_prefix("/*") {
            (rest, *is_in_block) = (after, true);
        } else {
            has_code |= !first.is_whitespace();
            rest = after_literal(rest).unwrap_or(&rest[first.len_utf8()..]);
        }
    }
    (comment, has_code)
}

/// Skips a string that ends on this line, or a quotation mark written as a character.
fn after_literal(text: &str) -> Option<&str> {
    if let Some(after) = ["'\"'", "'\\\"'"].iter().find_map(|mark| text.strip_prefix(mark)) {
        return Some(after);
    }
    let mut characters = text.strip_prefix('"')?.chars();
    loop {
        match characters.next()? {
            '"' => return Some(characters.as_str()),
            '\\' => _ = characters.next(),
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines(source: &str) -> Vec<u32> {
        let allowed = allowed_in(&source.replace('@', "fenceline: allow(hang)"));
        (1..9).filter(|&line| allowed.contains(&(line, "hang".into()))).collect()
    }

    #[test]
    fn only_a_comment_on_its_own_reaches_the_next_line() {
        assert_eq!(lines("f(); // @\ng();"), [1]);
        assert_eq!(lines("/* @ */ f();\ng();"), [1]);
        assert_eq!(lines("\t// why: @\ng();\nh();"), [1, 2]);
        assert_eq!(lines("/* why\n * @ */\ng();"), [2, 3]);
        assert_eq!(lines("/* */\n*p = 1; /* @ */\ng();"), [2]);
    }

    #[test]
    fn a_string_is_no_comment() {
        assert!(lines(r#"f("// @", "\" /* @ */");"#).is_empty());
        assert_eq!(lines(r#"f('"', "é\\"); // @ "#), [1]);
        assert_eq!(lines("fn f<'a>(x: &'a u8) { // @"), [1]);
    }

    #[test]
    fn kinds_are_listed_with_commas() {
        let kinds = |comment| kinds_in(comment).collect::<Vec<_>>();
        assert_eq!(kinds("fenceline:allow( hang ,data-race) since"), ["hang", "data-race"]);
        assert!(kinds("fenceline: allow(hang").is_empty() && kinds("allow(hang)").is_empty());
    }
}
