//! Recognises the calls that spell an atomic operation.

use fenceline_analysis::report::Operand;

use super::code::{Code, Span};
use crate::input::Language;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// `atomic_load`, in C or in `std`.
    Implicit,
    /// `atomic_load_explicit`, `atomic_thread_fence`, `__c11_atomic_load`.
    Explicit,
    /// `__atomic_load_n`.
    Gnu,
    /// `__sync_fetch_and_add`.
    Sync,
    /// A member of `std::atomic`.
    Member,
    Rust,
    /// `fetch_update`, whose second ordering is that of a load too.
    RustUpdate,
}

#[derive(Clone, Debug)]
pub struct Call {
    /// With the receiver or the path.
    pub span: Span,
    pub name: usize,
    pub arguments: Vec<Span>,
}

#[derive(Clone, Debug)]
pub struct Atomic {
    pub call: Call,
    pub family: Family,
    /// `CasSuccess` for a compare-exchange.
    pub operand: Operand,
    /// The arguments that are orderings.
    pub orderings: Vec<Span>,
}

impl Call {
    /// clang and rustc put a call at the name of a member, or else at the start of the path.
    pub fn at(code: &Code, at: usize) -> Option<Self> {
        let mut name = at + usize::from(code.word(at) == "::");
        let open = loop {
            let mut next = code.is_name(name).then_some(name + 1)?;
            next += usize::from(code.word(next) == "::" && code.word(next + 1) == "<");
            if code.word(next) == "<" {
                next = code.type_arguments_end(next)? + 1;
            }
            match code.word(next) {
                "::" => name = next + 1,
                "(" => break next,
                _ => return None,
            }
        };
        let span = code.chain_start(name + 1)?..code.partner(open)? + 1;
        Some(Self { span, name, arguments: code.arguments(open)? })
    }

    pub fn receiver(&self, code: &Code) -> Option<Span> {
        matches!(code.before(self.name), "." | "->").then(|| self.span.start..self.name - 1)
    }
}

impl Atomic {
    pub fn at(code: &Code, at: usize) -> Option<Self> {
        let call = Call::at(code, at)?;
        let (family, stem) = family(code.word(call.name), code.language, code.before(call.name));
        let (operand, values) = operation(stem, family)?;
        let (given, count) =
            (call.arguments.len(), 1 + usize::from(operand == Operand::CasSuccess));
        let orderings = match family {
            Family::Implicit | Family::Sync => 0..0,
            Family::Member => values..given,
            Family::RustUpdate => 0..2,
            Family::Rust if stem == "compare_and_swap" => given.checked_sub(1)?..given,
            _ => given.checked_sub(count)?..given,
        };
        let orderings = call.arguments.get(orderings).filter(|it| it.len() <= count)?.to_vec();
        Some(Self { call, family, operand, orderings })
    }

    pub fn all_in<'a>(code: &'a Code, span: Span) -> impl Iterator<Item = Self> + 'a {
        span.filter_map(|at| Self::at(code, at).filter(|atomic| atomic.call.name == at))
    }

    /// The atomic call at a token. Older clangs put the argument of `assert` at the macro.
    pub fn making(code: &Code, at: usize, operand: Operand) -> Option<Self> {
        match Call::at(code, at)? {
            call if code.word(at) == "assert" => Self::only_in(code, call.span, operand),
            _ => Self::at(code, at).filter(|atomic| atomic.makes(operand)),
        }
    }

    pub fn only_in(code: &Code, span: Span, operand: Operand) -> Option<Self> {
        let mut all = Self::all_in(code, span).filter(|atomic| atomic.makes(operand));
        all.next().filter(|_| all.next().is_none())
    }

    pub fn makes(&self, operand: Operand) -> bool {
        match operand {
            Operand::Load if self.family == Family::RustUpdate => true,
            Operand::CasFailure => self.operand == Operand::CasSuccess,
            _ => self.operand == operand,
        }
    }
}

fn family<'a>(name: &'a str, language: Language, before: &str) -> (Family, &'a str) {
    if language == Language::Rust {
        let updates = matches!(name, "fetch_update" | "try_update" | "update");
        return (if updates { Family::RustUpdate } else { Family::Rust }, name);
    } else if matches!(before, "." | "->") {
        return (Family::Member, name);
    }
    let prefixes = [
        ("__atomic_", Family::Gnu),
        ("__sync_", Family::Sync),
        ("__c11_atomic_", Family::Explicit),
        ("atomic_", Family::Implicit),
    ];
    let found = prefixes.iter().find_map(|(it, family)| Some((*family, name.strip_prefix(it)?)));
    match found {
        Some((Family::Implicit, stem)) if stem.ends_with("_explicit") || stem == "thread_fence" => {
            (Family::Explicit, stem.trim_end_matches("_explicit"))
        }
        // Within a class that derives from `std::atomic`, a member needs no receiver.
        _ => found.unwrap_or((Family::Member, if before == "::" { name } else { "" })),
    }
}

/// What the function does, and how many values a member of that name takes.
fn operation(stem: &str, family: Family) -> Option<(Operand, usize)> {
    Some(match stem.trim_start_matches("flag_").trim_end_matches("_n") {
        _ if family == Family::RustUpdate => (Operand::CasSuccess, 0),
        "load" | "test" => (Operand::Load, 0),
        "store" => (Operand::Store, 1),
        "clear" | "lock_release" => (Operand::Store, 0),
        "test_and_set" => (Operand::Rmw, 0),
        "exchange" | "swap" | "lock_test_and_set" => (Operand::Rmw, 1),
        "thread_fence" | "fence" | "synchronize" => (Operand::Fence, 0),
        it if it.starts_with("compare_exchange") || it.ends_with("compare_and_swap") => {
            (Operand::CasSuccess, 2)
        }
        it if it.starts_with("fetch_") || it.ends_with("_fetch") => (Operand::Rmw, 1),
        _ => return None,
    })
}
