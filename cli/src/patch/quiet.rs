//! Tells, from the text alone, which code a fence can be moved past.

use super::code::{Code, Span};

/// Functions that a spin loop calls, or that make a value and touch no memory.
const IDLE: [&str; 17] = [
    "sched_yield",
    "thrd_yield",
    "yield",
    "yield_now",
    "spin_loop",
    "_mm_pause",
    "__builtin_ia32_pause",
    "sizeof",
    "null",
    "null_mut",
    "is_null",
    "is_ok",
    "is_err",
    "cast",
    "Some",
    "Ok",
    "Err",
];
const HARMLESS: [&str; 33] = [
    "if",
    "while",
    "switch",
    "match",
    "return",
    "continue",
    "let",
    "mut",
    "as",
    "self",
    "this",
    "true",
    "false",
    "nullptr",
    "const",
    "auto",
    "__auto_type",
    "struct",
    "void",
    "bool",
    "char",
    "int",
    "long",
    "unsigned",
    "usize",
    "isize",
    "u8",
    "u16",
    "u32",
    "u64",
    "i32",
    "i64",
    "_",
];

/// How far a new fence may stand from its access.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// Past what looks like a local variable or a constant. A C++ reference or a macro can look so
    /// too, and so the result has to be checked.
    Readable,
    /// Past no use of a variable at all.
    Tight,
}

/// Whether these tokens touch only the function's own variables, so that a fence can pass them.
/// A call that is still open at the end has not happened yet.
pub fn is_quiet(code: &Code, span: Span, placement: Placement) -> bool {
    let end = span.end;
    span.into_iter().all(|index| match (code.word(index), code.word(index + 1)) {
        ("->" | "[" | "?" | "new" | "unsafe", _) => false,
        ("*", _) => !is_dereference(code, index),
        (word, _) if !word.starts_with(|it: char| it.is_alphabetic() || it == '_') => true,
        (word, _) if HARMLESS.contains(&word) || IDLE.contains(&word) => true,
        (_, "::") => true,
        (_, "(") => code.partner(index + 1).is_some_and(|close| close >= end),
        (_, "!") => code.partner(index + 2).is_some_and(|close| close >= end),
        ("NULL" | "None", _) => true,
        _ if placement == Placement::Tight => is_type(code, index) || is_declared(code, index),
        _ if code.before(index) == "." => false,
        _ if code.before(index) == "::"
            && is_enumeration(code, code.word(index.wrapping_sub(2))) =>
        {
            true
        }
        (word, _) => {
            let is_constant = !word.contains(char::is_lowercase);
            is_constant || is_type(code, index) || is_local(code, index)
        }
    })
}

pub fn is_dereference(code: &Code, index: usize) -> bool {
    code.word(index) == "*"
        && !code.is_name(index.wrapping_sub(1))
        && !matches!(code.word(index + 1), "mut" | "const" | ")" | ">")
        && (!matches!(code.before(index), ")" | "]") || code.closes_header(index - 1))
}

fn is_enumeration(code: &Code, name: &str) -> bool {
    let is_declaration =
        |it: usize| code.before(it) == "enum" || code.word(it.wrapping_sub(2)) == "enum";
    code.all().any(|index| code.word(index) == name && is_declaration(index))
}

fn is_declared(code: &Code, index: usize) -> bool {
    let typed = index.wrapping_sub(1 + usize::from(code.before(index) == "*"));
    code.word(index + 1) == "=" && (code.is_name(typed) || code.word(typed) == "let")
}

fn is_type(code: &Code, index: usize) -> bool {
    code.word(index).ends_with("_t")
        || code.is_name(index + 1) && code.word(index + 1) != "as"
        || code.word(index + 1) == "*"
            && matches!(code.word(index + 3), "=" | ";")
            && matches!(code.before(index), ";" | "{" | "}" | "struct" | "const")
}

/// Rust's statics are in capitals. In C and C++ the declaration must be in the same function.
fn is_local(code: &Code, index: usize) -> bool {
    let is_body = |open: &usize| {
        let head = (0..*open).rev().find(|&it| !matches!(code.word(it), "const" | "noexcept"));
        code.word(*open) == "{" && head.is_some_and(|it| code.word(it) == ")")
    };
    let Some(body) = code.enclosing(index).filter(is_body).last().filter(|_| !code.is_rust())
    else {
        return code.is_rust();
    };
    let close = (0..body).rev().find(|&it| code.word(it) == ")");
    let parameters = close.and_then(|close| code.partner(close)).unwrap_or(body);
    let first = (parameters..=index).find(|&it| code.word(it) == code.word(index)).unwrap_or(index);
    let typed = (0..first).rev().find(|&it| code.word(it) != "*").unwrap_or(0);
    code.is_name(typed) || code.word(typed) == ">"
}
