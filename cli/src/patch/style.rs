//! How a file writes its orderings and fences.

use fenceline_analysis::core::Mode;

use super::call::{Atomic, Family};
use super::code::{Code, Span, Splice};
use super::imports::Imports;
use crate::input::Language;

const MODES: [Mode; 5] = [Mode::Rlx, Mode::Acq, Mode::Rel, Mode::AcqRel, Mode::Sc];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Notation {
    /// `memory_order_acq_rel`
    Standard,
    /// `memory_order::acq_rel`
    Scoped,
    /// `__ATOMIC_ACQ_REL`
    Gnu,
    /// `Ordering::AcqRel`
    Rust,
}

#[derive(Clone, Debug)]
pub struct Style {
    notation: Notation,
    /// What stands before the name, such as `std::`.
    path: String,
    /// The token near which it is used.
    at: usize,
}

impl Notation {
    fn name(self, mode: &str) -> String {
        match self {
            Self::Standard => format!("memory_order_{mode}"),
            Self::Scoped => mode.to_owned(),
            Self::Gnu => format!("__ATOMIC_{}", mode.to_uppercase()),
            Self::Rust => mode.split('_').map(|it| it[..1].to_uppercase() + &it[1..]).collect(),
        }
    }
}

pub fn is_rust_ordering(name: &str) -> bool {
    MODES.iter().any(|mode| Notation::Rust.name(mode.name()) == name)
}

/// The spelling for when the source tells nothing.
pub fn usual(mode: Mode, language: Language) -> String {
    match language {
        Language::C => Notation::Standard.name(mode.name()),
        Language::Cpp => format!("std::{}", Notation::Standard.name(mode.name())),
        Language::Rust => format!("Ordering::{}", Notation::Rust.name(mode.name())),
    }
}

/// An ordering that is written out, its token and its style.
pub fn literal(code: &Code, span: &Span) -> Option<(Mode, usize, Style)> {
    if code.word(span.start) == "(" && code.partner(span.start) == Some(span.end - 1) {
        return literal(code, &(span.start + 1..span.end - 1));
    }
    let is_path = |at: usize| {
        code.word(at) == "::"
            || code.is_name(at) && (at + 1 == span.end || code.word(at + 1) == "::")
    };
    let at = span.clone().next_back().filter(|_| span.clone().all(is_path))?;
    let path: String = code.words(span.start..at).collect();
    let notations: &[Notation] = match code.is_rust() {
        true => &[Notation::Rust],
        false if path.ends_with("memory_order::") => &[Notation::Scoped, Notation::Standard],
        false => &[Notation::Standard, Notation::Gnu],
    };
    let names = MODES.map(|mode| (mode, mode.name())).into_iter().chain([(Mode::Acq, "consume")]);
    let mut all = names.flat_map(|name| notations.iter().map(move |notation| (name, *notation)));
    let ((mode, _), notation) = all.find(|((_, name), it)| it.name(name) == code.word(at))?;
    Some((mode, at, Style { notation, path, at }))
}

impl Style {
    /// That of the access, or else of the file.
    pub fn near(code: &Code, at: usize, atomic: Option<&Atomic>) -> Self {
        let orderings = atomic.into_iter().flat_map(|atomic| &atomic.orderings);
        if let Some((.., style)) = orderings.filter_map(|span| literal(code, span)).next() {
            return style;
        }
        let is_gnu = atomic.is_some_and(|it| matches!(it.family, Family::Gnu | Family::Sync));
        let (notation, path) = match code.language {
            Language::Rust => (Notation::Rust, Imports::at(code, at).path_to("Ordering") + "::"),
            _ if is_gnu => (Notation::Gnu, String::new()),
            Language::C => (Notation::Standard, String::new()),
            _ if code.text.contains("std::memory_order::") => {
                (Notation::Scoped, "std::memory_order::".into())
            }
            _ => (Notation::Standard, "std::".into()),
        };
        Self { notation, path, at }
    }

    /// The ordering, and the import that it needs.
    pub fn ordering(&self, code: &Code, mode: Mode) -> (String, Option<Splice>) {
        let name = self.notation.name(mode.name());
        match self.notation {
            Notation::Rust if self.path.is_empty() => {
                Imports::at(code, self.at).beside(code.word(self.at), &name)
            }
            _ => (format!("{}{name}", self.path), None),
        }
    }

    /// The call, and the import that it needs.
    pub fn fence(&self, code: &Code, mode: Mode) -> (String, Option<Splice>) {
        let (ordering, import) = self.ordering(code, mode);
        let function = match self.notation {
            Notation::Rust => Imports::at(code, self.at).path_to("fence"),
            Notation::Gnu => "__atomic_thread_fence".into(),
            _ if code.language == Language::C => "atomic_thread_fence".into(),
            _ => format!("{}atomic_thread_fence", self.path.trim_end_matches("memory_order::")),
        };
        (format!("{function}({ordering})"), import)
    }

    /// The header to include, in a file that may have done without it so far.
    pub fn include(&self, code: &Code) -> Option<Splice> {
        let header = match code.language {
            _ if matches!(self.notation, Notation::Gnu | Notation::Rust) => return None,
            Language::C => "<stdatomic.h>",
            _ => "<atomic>",
        };
        let is_from_header = |word: &str| {
            word == "atomic" || word.starts_with("atomic_") || word.starts_with("memory_order")
        };
        if code.text.contains(header) || code.words(code.all()).any(is_from_header) {
            return None;
        }
        let is_include = |it: &&Span| code.text[(*it).clone()].contains("include");
        let mark = code.text.len() - code.text.trim_start_matches('\u{FEFF}').len();
        let first = code.directives.iter().find(is_include).filter(|it| it.end < code.start(0));
        let at = first.map_or(mark, |first| code.line_start(first.start).max(mark));
        Some(Splice::insert(at, format!("#include {header}{}", code.newline(at))))
    }
}
