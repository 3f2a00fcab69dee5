//! The statement around an access, where its shape is one that other statements can stand beside.

use super::code::{Code, Span, Splice};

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
