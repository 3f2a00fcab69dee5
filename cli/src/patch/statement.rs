//! The statement around an access, where its shape is one that other statements can stand beside.

use super::code::{Code, Span, Splice};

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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// An expression or a declaration, and its `;`.
    Simple,
    /// Nothing after it runs: `return`, or the last expression of a Rust block.
    Last,
    /// The access is in the condition of an `if`, a `switch` or a `match`.
    Choice,
    /// The access is in the condition of a `while`.
    Loop,
}

pub struct Statement {
    pub kind: Kind,
    /// With the `;`, and with the body of a loop, but only up to the body of a choice.
    pub span: Span,
    /// The body of an `if`, an `else` or a loop, with no braces around it.
    pub is_braceless: bool,
    has_semicolon: bool,
}

impl Statement {
    pub fn around(code: &Code, access: &Span) -> Option<Self> {
        let block = code.enclosing(access.start).find(|&open| code.word(open) == "{")?;
        let (start, is_braceless) = start_in(code, block, access.start)?;
        let find = |from: usize, word: &str| code.level(from).find(|&it| code.word(it) == word);
        let body = || match code.is_rust() {
            true => find(start, "{"),
            false => Some(code.partner(start + 1)? + 1),
        };
        let (kind, end) = match code.word(start) {
            "for" | "loop" | "else" | "as" => return None,
            "if" | "switch" | "match" | "while" if is_braceless => return None,
            "if" | "switch" => (Kind::Choice, body()?),
            "match" if code.is_rust() => (Kind::Choice, body()?),
            "while" if ends_do_loop(code, start) => return None,
            "while" => match body()? {
                body if code.word(body) == "{" => (Kind::Loop, code.partner(body)? + 1),
                body if code.word(body) == ";" || code.is_name(body) => {
                    (Kind::Loop, find(body, ";")? + 1)
                }
                _ => return None,
            },
            "return" | "break" | "throw" | "co_return" if find(start, ";").is_some() => {
                (Kind::Last, find(start, ";")? + 1)
            }
            _ => match find(start, ";") {
                Some(semicolon) => (Kind::Simple, semicolon + 1),
                None if code.is_rust() => (Kind::Last, code.partner(block)?),
                None => return None,
            },
        };
        let is_list = code.is_rust()
            && (code.level(start).take_while(|&it| it < end)).any(|it| code.word(it) == "=>");
        let has_semicolon = code.before(end) == ";";
        let in_closure = code.is_rust() && code.has(start..access.start, &["|", "||"]);
        (access.end <= end && !is_list && !in_closure).then_some(Self {
            kind,
            span: start..end,
            is_braceless,
            has_semicolon,
        })
    }

    /// Whether it has nothing but the access.
    pub fn is_only(&self, access: &Span) -> bool {
        self.span == (access.start..access.end + usize::from(self.has_semicolon))
    }

    /// Whether a declaration before it is out of the way of every jump.
    pub fn admits_declaration(&self, code: &Code) -> bool {
        let jumps = |index| matches!(code.word(index), "case" | "default" | ":");
        code.is_rust() || self.is_braceless || !code.level(self.span.start).any(jumps)
    }

    pub fn prepend(&self, code: &Code, lines: &[String]) -> Vec<Splice> {
        let separator = self.separator(code);
        let text = joined(lines, &separator, code.newline(code.start(self.span.start)));
        self.braced(code, Splice::insert(code.start(self.span.start), text))
    }

    pub fn append(&self, code: &Code, lines: &[String]) -> Vec<Splice> {
        let (mut at, mut separator) = (code.end(self.span.end - 1), self.separator(code));
        // A comment stays on the line that it speaks of.
        let rest = code.text[at..code.line_end(at)].trim();
        let is_comment = rest.starts_with("//") || rest.starts_with("/*") && rest.ends_with("*/");
        let is_last = code.start(self.span.end) > code.line_end(at);
        match separator != " " && is_last && (rest.is_empty() || is_comment) {
            true => at = code.line_end(at),
            false => separator = " ".into(),
        }
        let lines = [&[String::new()], lines].concat();
        let text = joined(&lines, &separator, code.newline(at));
        let text =
            text.strip_suffix(&separator).filter(|it| !it.ends_with("#endif")).unwrap_or(&text);
        let text = if separator == " " { text } else { text.trim_end() };
        self.braced(code, Splice::insert(at, text))
    }

    fn separator(&self, code: &Code) -> String {
        match code.indentation(self.span.start).filter(|_| !self.is_braceless) {
            Some(indentation) => [code.newline(code.start(self.span.start)), indentation].concat(),
            None => " ".into(),
        }
    }

    fn braced(&self, code: &Code, splice: Splice) -> Vec<Splice> {
        let bytes = code.bytes(&self.span);
        match self.is_braceless {
            true => {
                vec![Splice::insert(bytes.start, "{ "), splice, Splice::insert(bytes.end, " }")]
            }
            false => vec![splice],
        }
    }
}

/// Each line and a separator, but a preprocessor directive has a line to itself.
pub fn joined(lines: &[String], separator: &str, newline: &str) -> String {
    let mut text = String::new();
    for line in lines {
        let is_directive = line.starts_with('#') && !line.starts_with("#[");
        if is_directive {
            text = text.trim_end().to_owned() + newline;
        }
        text += line;
        text += if is_directive && separator == " " { newline } else { separator };
    }
    text
}

/// The first token of the statement of `block` that holds `at`, and whether it is braceless.
fn start_in(code: &Code, block: usize, at: usize) -> Option<(usize, bool)> {
    let mut start = code.enclosing(at).take_while(|&open| open != block).last().unwrap_or(at);
    let mut has_colon = false;
    let is_braceless = loop {
        match code.before(start) {
            ";" | "{" => break false,
            "}" if code.word(start).starts_with(['.', '?', '+', '-', '=', '<', '>', ',', '|'])
                && !matches!(code.word(start), "++" | "--") =>
            {
                return None;
            }
            "}" => break false,
            "else" | "do" if !code.is_rust() => break true,
            ")" if code.closes_header(start - 1) => break true,
            "else" | "," | "=>" | "#" | "'" if code.is_rust() => return None,
            ")" | "]" => start = code.partner(start - 1)?,
            word => (has_colon, start) = (has_colon || word == ":", start.checked_sub(1)?),
        }
    };
    // A label, a conditional expression, or a field of a Rust struct.
    (!has_colon || code.word(start) == "let").then_some((start, is_braceless))
}

fn ends_do_loop(code: &Code, at: usize) -> bool {
    match code.before(at) {
        "}" => code.partner(at - 1).is_some_and(|open| code.before(open) == "do"),
        ";" => {
            let earlier = (0..at - 1).rev().map(|index| code.word(index));
            earlier.take_while(|word| !matches!(*word, ";" | "{" | "}")).any(|word| word == "do")
        }
        _ => false,
    }
}

/// Whether these tokens touch only the function's own variables, so that a fence can pass them.
/// A call that is still open at the end has not happened yet.
pub fn is_quiet(code: &Code, span: Span) -> bool {
    let end = span.end;
    span.into_iter().all(|index| match (code.word(index), code.word(index + 1)) {
        ("->" | "[" | "?", _) => false,
        ("*", _) => !is_dereference(code, index),
        (word, _) if !word.starts_with(|it: char| it.is_alphabetic() || it == '_') => true,
        (word, _) if HARMLESS.contains(&word) || IDLE.contains(&word) => true,
        (_, "::") => true,
        (_, "(") => code.partner(index + 1).is_some_and(|close| close >= end),
        (_, "!") => code.partner(index + 2).is_some_and(|close| close >= end),
        _ if code.before(index) == "." => false,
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
