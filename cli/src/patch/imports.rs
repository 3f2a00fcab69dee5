//! Rust's `use` declarations: what they let a place write, and what an edit adds to or takes
//! from them.

use super::code::{Code, Span, Splice, spliced};
use super::style::is_rust_ordering;
use crate::input::Language;

/// One name that a `use` brings in.
struct Leaf<'a> {
    /// The whole path, the name or `*` last.
    path: Vec<&'a str>,
    /// The part of the path that is within the innermost braces.
    span: Span,
    /// From `use` to `;`.
    declaration: Span,
}

pub struct Imports<'a> {
    code: &'a Code<'a>,
    leaves: Vec<Leaf<'a>>,
}

impl<'a> Leaf<'a> {
    fn name(&self) -> &'a str {
        self.path.last().copied().unwrap_or_default()
    }

    fn is_in_braces(&self) -> bool {
        self.span.end + 1 != self.declaration.end
    }

    /// Neither public nor under an attribute.
    fn is_plain(&self, code: &Code) -> bool {
        let before = code.before(self.declaration.start);
        let is_inner_attribute = || {
            code.partner(self.declaration.start - 1).is_some_and(|open| code.before(open) == "!")
        };
        matches!(before, "" | ";" | "{" | "}") || before == "]" && is_inner_attribute()
    }
}

fn leaves<'a>(code: &Code<'a>) -> Vec<Leaf<'a>> {
    let mut leaves = Vec::new();
    for start in code.all().filter(|&index| code.word(index) == "use") {
        let Some(end) = code.level(start).find(|&index| code.word(index) == ";") else { continue };
        let mut pending = vec![(Vec::new(), start + 1..end)];
        while let Some((mut path, span)) = pending.pop() {
            let open = span.clone().find(|&index| code.word(index) == "{");
            let words = code.words(span.start..open.unwrap_or(span.end));
            path.extend(words.filter(|word| !matches!(*word, "::" | "self")));
            match open.and_then(|open| code.arguments(open)) {
                Some(parts) => pending.extend(parts.into_iter().map(|part| (path.clone(), part))),
                None => leaves.push(Leaf { path, span, declaration: start..end + 1 }),
            }
        }
    }
    leaves
}

impl<'a> Imports<'a> {
    /// Those in force at a token.
    pub fn at(code: &'a Code<'a>, at: usize) -> Self {
        let mut scopes = Vec::new();
        for open in code.enclosing(at).map(Some).chain([None]) {
            scopes.push(open);
            if open.is_some_and(|open| code.word(open.wrapping_sub(2)) == "mod") {
                break;
            }
        }
        let mut leaves = leaves(code);
        leaves.retain(|leaf| scopes.contains(&code.enclosing(leaf.declaration.start).next()));
        Self { code, leaves }
    }

    fn has(&self, ending: &[&str]) -> bool {
        self.leaves.iter().any(|leaf| leaf.path.ends_with(ending))
    }

    /// The shortest way to write an item of `sync::atomic`.
    pub fn path_to(&self, item: &str) -> String {
        let is_taken = self.leaves.iter().any(|leaf| leaf.name() == item)
            || self
                .code
                .all()
                .any(|it| self.code.word(it) == "fn" && self.code.word(it + 1) == item);
        if self.has(&["atomic", item]) || self.has(&["atomic", "*"]) && !is_taken {
            item.to_owned()
        } else if self.has(&["sync", "atomic"]) {
            format!("atomic::{item}")
        } else if self.leaves.iter().any(|leaf| leaf.path.starts_with(&["std"])) {
            format!("std::sync::atomic::{item}")
        } else {
            format!("core::sync::atomic::{item}")
        }
    }

    /// How to write the ordering `new` where `old` is written bare, and the import for that.
    pub fn beside(&self, old: &str, new: &str) -> (String, Option<Splice>) {
        let code = self.code;
        let is_defined = |it: usize| {
            code.word(it) == new && matches!(code.before(it), "struct" | "const" | "static")
        };
        let is_taken =
            self.leaves.iter().any(|leaf| leaf.name() == new) || code.all().any(is_defined);
        if old == new || self.has(&["Ordering", new]) || self.has(&["Ordering", "*"]) && !is_taken {
            return (new.to_owned(), None);
        }
        let model = self.leaves.iter().find(|leaf| leaf.path.ends_with(&["Ordering", old]));
        let Some(leaf) = model.filter(|leaf| !is_taken && leaf.is_plain(code)) else {
            return (format!("{}::{new}", self.path_to("Ordering")), None);
        };
        let path: String = code.words(leaf.span.start..leaf.span.end - 1).collect();
        let import = match leaf.is_in_braces() && path.is_empty() {
            true => code.replace(&leaf.span, in_order(old, new)),
            false => code.replace(&leaf.span, format!("{path}{{{}}}", in_order(old, new))),
        };
        (new.to_owned(), Some(import))
    }
}

pub fn in_order(one: &str, other: &str) -> String {
    format!("{}, {}", one.min(other), one.max(other))
}

/// Takes from `new` the imports that only `old` used, since rustc would warn of them.
pub fn without_unused(old: &str, mut new: String) -> String {
    let old = Code::new(old, Language::Rust);
    // A module in another file may use them through `super`.
    if old.all().any(|index| old.word(index) == "mod" && old.word(index + 2) == ";") {
        return new;
    }
    loop {
        let code = Code::new(&new, Language::Rust);
        let is_spent = |leaf: &Leaf| {
            let name = leaf.name();
            (is_rust_ordering(name) || matches!(name, "fence" | "Ordering" | "atomic"))
                && leaf.is_plain(&code)
                && is_used(&old, name)
                && !is_used(&code, name)
        };
        let Some(leaf) = leaves(&code).into_iter().find(is_spent) else { return new };
        new = spliced(&new, removal(&code, &leaf));
    }
}

fn is_used(code: &Code, name: &str) -> bool {
    let leaves = leaves(code);
    let is_imported = |index: &usize| leaves.iter().any(|leaf| leaf.declaration.contains(index));
    code.all().filter(|&index| code.word(index) == name).any(|index| match code.before(index) {
        "use" => code.word(index + 1) == "::",
        "::" => code.word(index.wrapping_sub(2)) == "super",
        _ => !is_imported(&index),
    })
}

fn removal(code: &Code, leaf: &Leaf) -> Vec<Splice> {
    let open = code.enclosing(leaf.span.start).next().filter(|_| leaf.is_in_braces());
    let Some((open, parts)) = open.and_then(|open| Some((open, code.arguments(open)?))) else {
        return vec![code.remove(&leaf.declaration)];
    };
    let braces = open..code.partner(open).unwrap_or(open) + 1;
    let others: Vec<&Span> = parts.iter().filter(|part| **part != leaf.span).collect();
    let Span { start, end } = leaf.span;
    vec![match others[..] {
        [] if braces.end + 1 == leaf.declaration.end => code.remove(&leaf.declaration),
        [only] if code.word(only.start) != "self" => code.replace(&braces, code.source(only)),
        _ if code.word(end) == "," => code.remove(&(start..end + 1)),
        _ => code.replace(&(start - usize::from(code.before(start) == ",")..end), ""),
    }]
}
