//! Splits a litmus test into its name and its tokens.

use super::{MAX_NESTING, MAX_SOURCE, ParseError};

pub type Parsed<T> = Result<T, ParseError>;

#[derive(Clone, Copy)]
struct Token<'s> {
    /// Empty at the end of the file.
    text: &'s str,
    offset: usize,
}

pub struct Tokens<'s> {
    file: &'s str,
    source: &'s str,
    tokens: Vec<Token<'s>>,
    next: usize,
    /// An upper bound on the depth of the tree in hand.
    pub depth: u32,
}

const PAIRS: [&str; 14] =
    ["/\\", "\\/", "=>", "==", "!=", "<=", ">=", "&&", "||", "<<", ">>", "++", "--", "<>"];

fn is_word(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

impl<'s> Tokens<'s> {
    /// The test's name, and the tokens from the initial state on.
    pub fn new(file: &'s str, source: &'s str) -> Parsed<(&'s str, Self)> {
        let source = source.strip_prefix('\u{feff}').unwrap_or(source);
        let mut this = Self { file, source, tokens: Vec::new(), next: 0, depth: 0 };
        if source.len() > MAX_SOURCE {
            return Err(this.error_at(0, format!("a litmus test has at most {MAX_SOURCE} bytes")));
        }
        let start = this.skip_blanks(0, false)?;
        let header = source[start..].split(['\n', '{']).next().unwrap_or_default();
        let mut words = header.split_whitespace();
        let (Some("C"), Some(name)) = (words.next(), words.next()) else {
            return Err(this.error_at(
                start,
                "expected `C` and the test's name: only herd7's C dialect is read",
            ));
        };
        // Up to the initial state there may be a quoted description and `Key=value` lines.
        let mut offset = this.skip_blanks(start + header.len(), false)?;
        while offset < source.len() && !source[offset..].starts_with('{') {
            let rest = &source[offset..];
            let length = match rest.strip_prefix('"') {
                Some(quoted) => quoted.find('"').map(|end| end + 2),
                None if rest.trim_start_matches(is_word).trim_start().starts_with('=') => {
                    rest.find('\n')
                }
                None => break,
            };
            offset = this.skip_blanks(offset + length.unwrap_or(rest.len()), false)?;
        }
        this.split(offset)?;
        Ok((name, this))
    }

    fn split(&mut self, mut offset: usize) -> Parsed<()> {
        let mut braces = 0usize;
        loop {
            let rest = &self.source[offset..];
            let length = match rest.chars().next() {
                None => 0,
                Some(first) if is_word(first) => rest.find(|c| !is_word(c)).unwrap_or(rest.len()),
                Some(_) if PAIRS.iter().any(|pair| rest.starts_with(pair)) => 2,
                Some(first) => first.len_utf8(),
            };
            let text = &rest[..length];
            self.tokens.push(Token { text, offset });
            match text {
                "" => return Ok(()),
                "{" => braces += 1,
                "}" => braces = braces.saturating_sub(1),
                _ => {}
            }
            let in_statement = braces > 0 && !matches!(text, "{" | "}" | ";");
            offset = self.skip_blanks(offset + length, in_statement)?;
        }
    }

    /// In a statement, `(*` opens no comment: it is `if (*x)`.
    fn skip_blanks(&self, offset: usize, in_statement: bool) -> Parsed<usize> {
        let mut rest = self.source[offset..].trim_start();
        loop {
            let offset = self.source.len() - rest.len();
            let closer = match rest.get(..2) {
                Some("//") => "\n",
                Some("/*") => "*/",
                Some("(*") if !in_statement => "*)",
                _ => return Ok(offset),
            };
            rest = match rest[2..].split_once(closer) {
                Some((_, after)) => after.trim_start(),
                None if closer == "\n" => "",
                None => return Err(self.error_at(offset, "this comment never ends")),
            };
        }
    }

    fn error_at(&self, offset: usize, message: impl Into<String>) -> ParseError {
        let lines = self.source[..offset].split('\n');
        let column = lines.clone().next_back().unwrap_or_default().chars().count() as u32 + 1;
        ParseError {
            file: self.file.to_owned(),
            line: lines.count() as u32,
            column,
            message: message.into(),
        }
    }

    /// An error at the next token.
    pub fn fail<T>(&self, message: impl Into<String>) -> Parsed<T> {
        Err(self.error_at(self.tokens[self.next].offset, message))
    }

    /// An error at the token just read.
    pub fn refuse<T>(&self, message: impl Into<String>) -> Parsed<T> {
        Err(self.error_at(self.tokens[self.next.saturating_sub(1)].offset, message))
    }

    pub fn expected<T>(&self, what: &str) -> Parsed<T> {
        match self.peek() {
            "" => self.fail(format!("expected {what}, found the end of the file")),
            found => self.fail(format!("expected {what}, found `{}`", found.escape_debug())),
        }
    }

    pub fn ahead(&self, distance: usize) -> &'s str {
        self.tokens.get(self.next + distance).map_or("", |token| token.text)
    }

    pub fn peek(&self) -> &'s str {
        self.ahead(0)
    }

    pub fn advance(&mut self) -> &'s str {
        let text = self.peek();
        self.next += usize::from(!text.is_empty());
        text
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let seen = self.peek() == text;
        if seen {
            self.advance();
        }
        seen
    }

    pub fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { self.expected(&format!("`{text}`")) }
    }

    pub fn sees_digit(&self) -> bool {
        self.peek().starts_with(|c: char| c.is_ascii_digit())
    }

    pub fn name(&mut self, what: &str) -> Parsed<&'s str> {
        if self.peek().starts_with(is_word) && !self.sees_digit() {
            Ok(self.advance())
        } else {
            self.expected(what)
        }
    }

    pub fn integer(&mut self) -> Parsed<i32> {
        let sign = if self.eat("-") { -1 } else { 1 };
        if !self.sees_digit() {
            return self.expected("an integer (pointer values are not supported)");
        }
        let digits = self.advance();
        let value = match digits.strip_prefix("0x") {
            Some(digits) => {
                u32::from_str_radix(digits, 16).ok().map(|bits| (bits as i32).wrapping_mul(sign))
            }
            None => digits.parse::<i64>().ok().and_then(|n| (n * i64::from(sign)).try_into().ok()),
        };
        value.map_or_else(|| self.refuse("this is no 32-bit integer"), Ok)
    }

    /// Skips the words of a type, and says whether there were any.
    pub fn skip_type(&mut self) -> bool {
        let start = self.next;
        loop {
            if self.peek() == "_Atomic" && self.ahead(1) == "(" && self.ahead(3) == ")" {
                self.next += 4;
                continue;
            }
            let word = self.peek();
            let integers =
                ["int", "uint", "long", "bool", "int32_t", "uint32_t", "int64_t", "intptr_t"];
            let others = ["const", "volatile", "_Atomic", "signed", "unsigned", "_Bool", "void"];
            if !integers.contains(&word.strip_prefix("atomic_").unwrap_or(word))
                && !others.contains(&word)
            {
                return self.next > start;
            }
            self.advance();
        }
    }

    pub fn deepen(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            self.fail(format!("this nests more than {MAX_NESTING} deep"))
        } else {
            Ok(())
        }
    }
}
