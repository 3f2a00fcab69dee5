//! A source file as tokens, and changes to its text.

use std::ops::Range;

use super::lexer::{self, is_mark, is_word};
use crate::input::Language;

/// Indices of tokens.
pub type Span = Range<usize>;

const KEYWORDS: [&str; 17] = [
    "return",
    "if",
    "else",
    "while",
    "for",
    "do",
    "switch",
    "case",
    "match",
    "loop",
    "let",
    "in",
    "break",
    "goto",
    "throw",
    "delete",
    "co_return",
];

pub struct Code<'a> {
    pub text: &'a str,
    pub language: Language,
    pub directives: Vec<Range<usize>>,
    tokens: Vec<Range<usize>>,
    partners: Vec<Option<usize>>,
    parents: Vec<Option<usize>>,
}

/// Replaces some bytes of the text.
#[derive(Debug)]
pub struct Splice {
    pub bytes: Range<usize>,
    pub text: String,
}

impl Splice {
    pub fn insert(at: usize, text: impl Into<String>) -> Self {
        Self { bytes: at..at, text: text.into() }
    }
}

/// The splices must not overlap.
pub fn spliced(text: &str, mut splices: Vec<Splice>) -> String {
    splices.sort_by_key(|splice| (splice.bytes.start, splice.bytes.end));
    let mut text = text.to_owned();
    for splice in splices.into_iter().rev() {
        text.replace_range(splice.bytes, &splice.text);
    }
    text
}

impl<'a> Code<'a> {
    pub fn new(text: &'a str, language: Language) -> Self {
        let (tokens, directives) = lexer::split(text, language);
        let (partners, parents) = (vec![None; tokens.len()], vec![None; tokens.len()]);
        let mut code = Self { text, language, directives, tokens, partners, parents };
        let mut open = Vec::new();
        for index in code.all() {
            let opener = match code.word(index) {
                ")" => "(",
                "]" => "[",
                "}" => "{",
                _ => "",
            };
            // The arms of an `#if` may leave a bracket without a partner.
            if let Some(partner) = open.pop_if(|last| code.word(*last) == opener) {
                (code.partners[index], code.partners[partner]) = (Some(partner), Some(index));
            }
            code.parents[index] = open.last().copied();
            if matches!(code.word(index), "(" | "[" | "{") {
                open.push(index);
            }
        }
        code
    }

    pub fn is_rust(&self) -> bool {
        self.language == Language::Rust
    }

    pub fn all(&self) -> Span {
        0..self.tokens.len()
    }

    /// Empty outside the file.
    pub fn word(&self, index: usize) -> &'a str {
        self.tokens.get(index).map_or("", |it| self.text[it.clone()].trim_start_matches(is_mark))
    }

    pub fn before(&self, index: usize) -> &'a str {
        self.word(index.wrapping_sub(1))
    }

    pub fn words(&self, span: Span) -> impl Iterator<Item = &'a str> {
        span.map(|index| self.word(index))
    }

    pub fn has(&self, span: Span, words: &[&str]) -> bool {
        self.words(span).any(|word| words.contains(&word))
    }

    pub fn is_name(&self, index: usize) -> bool {
        self.word(index).starts_with(is_word) && !KEYWORDS.contains(&self.word(index))
    }

    pub fn partner(&self, bracket: usize) -> Option<usize> {
        *self.partners.get(bracket)?
    }

    /// The brackets that are open at a token, innermost first.
    pub fn enclosing(&self, index: usize) -> impl Iterator<Item = usize> {
        let parent = |index: &usize| *self.parents.get(*index)?;
        std::iter::successors(parent(&index), parent)
    }

    /// From this token to the end of the brackets around it, less what is in other brackets.
    pub fn level(&self, from: usize) -> impl Iterator<Item = usize> {
        let next = |&index: &usize| Some(self.partner(index).unwrap_or(index).max(index) + 1);
        std::iter::successors(Some(from), next)
            .take_while(|&index| !matches!(self.word(index), "" | ")" | "]" | "}"))
    }

    pub fn start(&self, index: usize) -> usize {
        self.tokens.get(index).map_or(self.text.len(), |token| token.start)
    }

    pub fn end(&self, index: usize) -> usize {
        self.tokens.get(index).map_or(self.text.len(), |token| token.end)
    }

    pub fn bytes(&self, span: &Span) -> Range<usize> {
        let start = self.start(span.start);
        start..if span.is_empty() { start } else { self.end(span.end - 1) }
    }

    pub fn source(&self, span: &Span) -> &'a str {
        &self.text[self.bytes(span)]
    }

    pub fn replace(&self, span: &Span, text: impl Into<String>) -> Splice {
        Splice { bytes: self.bytes(span), text: text.into() }
    }

    /// Takes out the tokens, and their lines if nothing else is on them.
    pub fn remove(&self, span: &Span) -> Splice {
        let Range { start, end } = self.bytes(span);
        let line = self.line_start(start)..self.line_end(end);
        let (left, right) = (&self.text[line.start..start], &self.text[end..line.end]);
        let bytes = match (left.trim().is_empty(), right.trim().is_empty()) {
            (true, true) => line.start..self.next_line(end),
            (false, true) => line.start + left.trim_end().len()..line.end,
            _ => start..line.end - right.trim_start().len(),
        };
        Splice { bytes, text: String::new() }
    }

    /// The first token that ends after this byte.
    pub fn token_from(&self, byte: usize) -> usize {
        self.tokens.partition_point(|token| token.end <= byte)
    }

    pub fn line_number(&self, byte: usize) -> usize {
        self.text[..byte].matches('\n').count() + 1
    }

    pub fn line_start(&self, byte: usize) -> usize {
        self.text[..byte].rfind('\n').map_or(0, |end| end + 1)
    }

    /// Before the line end, be that LF or CRLF.
    pub fn line_end(&self, byte: usize) -> usize {
        self.text[byte..].find(['\r', '\n']).map_or(self.text.len(), |length| byte + length)
    }

    pub fn next_line(&self, byte: usize) -> usize {
        self.text[byte..].find('\n').map_or(self.text.len(), |length| byte + length + 1)
    }

    /// The line end that is used near this byte.
    pub fn newline(&self, byte: usize) -> &'static str {
        let end = self.text[byte..].find('\n').map(|it| byte + it).or(self.text.rfind('\n'));
        if end.is_some_and(|end| self.text[..end].ends_with('\r')) { "\r\n" } else { "\n" }
    }

    /// The indentation of a token, if it is the first of its line.
    pub fn indentation(&self, index: usize) -> Option<&'a str> {
        let start = self.start(index);
        Some(&self.text[self.line_start(start)..start]).filter(|it| it.trim().is_empty())
    }

    /// What stands between the commas of the brackets that open here.
    pub fn arguments(&self, open: usize) -> Option<Vec<Span>> {
        let (close, mut start, mut types_end) = (self.partner(open)?, open + 1, 0);
        let mut arguments = Vec::new();
        for index in self.level(open + 1) {
            match self.word(index) {
                _ if index < types_end => {}
                "<" => types_end = self.type_arguments_end(index).unwrap_or(0),
                "," => arguments.push(std::mem::replace(&mut start, index + 1)..index),
                _ => {}
            }
        }
        arguments.extend((start < close).then_some(start..close));
        Some(arguments)
    }

    /// The `>` of a `<` that is no comparison.
    pub fn type_arguments_end(&self, open: usize) -> Option<usize> {
        let mut depth = 0;
        let is_typelike = |&index: &usize| !matches!(self.word(index), ";" | "&&" | "||" | "?");
        let close = self.level(open).take_while(is_typelike).find(|&index| {
            depth += i32::from(self.word(index) == "<") - i32::from(self.word(index) == ">");
            depth == 0
        })?;
        (self.language != Language::C && matches!(self.word(close + 1), "(" | "{" | "::"))
            .then_some(close)
    }

    /// Whether this is the `)` of `if (…)` or the like, in C or C++.
    pub fn closes_header(&self, index: usize) -> bool {
        let is_keyword =
            |open| matches!(self.before(open), "if" | "while" | "for" | "switch" | "constexpr");
        !self.is_rust() && self.word(index) == ")" && self.partner(index).is_some_and(is_keyword)
    }

    /// The start of a chain like `a.b[i]->c` that ends just before `end`.
    pub fn chain_start(&self, end: usize) -> Option<usize> {
        let mut start = end.checked_sub(1)?;
        match self.word(start) {
            ")" | "]" if !self.closes_header(start) => {
                let open = self.partner(start)?;
                // Brackets straight after a cast are no call.
                let is_call = match self.before(open) {
                    ")" => self.word(start) == "]" || self.is_rust(),
                    _ => true,
                };
                return self.chain_start(open).filter(|_| is_call).or(Some(open));
            }
            ">" => {
                let mut earlier = (start.saturating_sub(64)..start).rev();
                let is_open = |&it: &usize| {
                    self.word(it) == "<" && self.type_arguments_end(it) == Some(start)
                };
                let open = earlier.find(is_open)?;
                return self.chain_start(open - usize::from(self.before(open) == "::"));
            }
            "}" if self.is_rust() => {
                let open = self.partner(start)?;
                return (self.before(open) == "unsafe").then(|| open - 1);
            }
            "?" if self.is_rust() => return self.chain_start(start),
            _ if self.is_name(start) => {}
            _ => return None,
        }
        if matches!(self.before(start), "." | "->" | "::") {
            let is_global = self.before(start) == "::";
            start = self.chain_start(start - 1).or(is_global.then(|| start - 1))?;
        }
        Some(start)
    }

    /// The end of the prefix operators and the chain that begin at `start`.
    pub fn chain_end(&self, start: usize) -> Option<usize> {
        let mut end = (start..).find(|&index| !matches!(self.word(index), "*" | "&" | "::"))?;
        end = match self.word(end) {
            "(" => self.partner(end)? + 1,
            _ => self.is_name(end).then_some(end + 1)?,
        };
        loop {
            end = match self.word(end) {
                "(" | "[" => self.partner(end)? + 1,
                "." | "->" | "::" if self.is_name(end + 1) => end + 2,
                // The parentheses were a cast.
                _ if self.before(end) == ")" && self.is_name(end) => end + 1,
                _ => return Some(end),
            };
        }
    }

    /// `stem`, with a number if the file uses it already.
    pub fn fresh_name(&self, stem: &str) -> String {
        let numbered = (2..).map(|number| format!("{stem}{number}"));
        let mut names = std::iter::once(stem.to_owned()).chain(numbered);
        let in_directive =
            |name: &str| self.directives.iter().any(|it| self.text[it.clone()].contains(name));
        names.find(|name| !self.has(self.all(), &[name]) && !in_directive(name)).unwrap_or_default()
    }
}
