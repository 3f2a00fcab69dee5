//! Tokens, and a cursor over them.

use std::borrow::Cow;

use super::{Parsed, Spot};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Word,
    /// `@name` or `@"name"`.
    Symbol,
    Number,
    Character,
    String,
    Punctuation,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'s> {
    pub kind: Kind,
    /// As written, with any quotes.
    pub text: &'s str,
    pub at: Spot,
}

pub fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b'$')
}

/// The last token is always `Kind::End`.
pub fn tokenize(source: &str) -> Parsed<Vec<Token<'_>>> {
    let mut rest = source.strip_prefix('\u{feff}').unwrap_or(source);
    let mut tokens = Vec::with_capacity(rest.len() / 4);
    let mut at = Spot { line: 1, column: 1 };
    while !rest.is_empty() {
        let (kind, length) = scan(rest, at)?;
        let text;
        (text, rest) = rest.split_at(length);
        if let Some(kind) = kind {
            tokens.push(Token { kind, text, at });
        }
        for byte in text.bytes() {
            match byte {
                b'\n' => at = Spot { line: at.line.saturating_add(1), column: 1 },
                0x80..0xc0 => {}
                _ => at.column = at.column.saturating_add(1),
            }
        }
    }
    tokens.push(Token { kind: Kind::End, text: "", at });
    Ok(tokens)
}

/// The kind and length of the token that opens `text`; no kind for spaces and comments.
fn scan(text: &str, at: Spot) -> Parsed<(Option<Kind>, usize)> {
    let bytes = text.as_bytes();
    let name = |from: usize| from + bytes[from..].iter().take_while(|&&b| is_name_byte(b)).count();
    let (kind, length) = match bytes {
        [b' ' | b'\t' | b'\r' | b'\n', ..] => {
            return Ok((None, bytes.iter().take_while(|b| b.is_ascii_whitespace()).count()));
        }
        [b'/', b'/', ..] => return Ok((None, text.find('\n').unwrap_or(text.len()))),
        [b'/', b'*', ..] => {
            let end = text[2..].find("*/").ok_or_else(|| at.error("this comment never ends"))?;
            return Ok((None, end + 4));
        }
        [b'0'..=b'9', ..] => (Kind::Number, name(0)),
        [first, ..] if is_name_byte(*first) => (Kind::Word, name(0)),
        [b'@', b'"', ..] => (Kind::Symbol, 1 + quoted_length(&bytes[1..], at)?),
        [b'@', first, ..] if is_name_byte(*first) => (Kind::Symbol, name(1)),
        [b'"', ..] => (Kind::String, quoted_length(bytes, at)?),
        [b'\'', ..] => (Kind::Character, quoted_length(bytes, at)?),
        [b'|', b'|', b'|', ..] | [b'<', b'<', b'=', ..] | [b'>', b'>', b'=', ..] => {
            (Kind::Punctuation, 3)
        }
        [first, b'=', ..] if b"=!<>:+-*/%&|^".contains(first) => (Kind::Punctuation, 2),
        [first, second, ..] if first == second && b"<>&|".contains(first) => (Kind::Punctuation, 2),
        [b'-', b'>', ..] => (Kind::Punctuation, 2),
        [first, ..] if b"(){}[],;:=!<>+-*/%&|^~".contains(first) => (Kind::Punctuation, 1),
        _ if text.starts_with('‖') => (Kind::Punctuation, '‖'.len_utf8()),
        _ => {
            let character = text.chars().next().unwrap_or_default();
            return at.fail(format!("unexpected character {character:?}"));
        }
    };
    Ok((Some(kind), length))
}

fn quoted_length(bytes: &[u8], at: Spot) -> Parsed<usize> {
    let mut index = 1;
    loop {
        match bytes.get(index) {
            None | Some(b'\n') => return at.fail("this quotation never ends"),
            Some(b'\\') => index += 2,
            Some(&byte) if byte == bytes[0] => return Ok(index + 1),
            Some(_) => index += 1,
        }
    }
}

fn unquote(quoted: &str, at: Spot) -> Parsed<Vec<u8>> {
    let mut source = quoted[1..quoted.len() - 1].bytes();
    let mut bytes = Vec::with_capacity(quoted.len());
    while let Some(byte) = source.next() {
        if byte != b'\\' {
            bytes.push(byte);
            continue;
        }
        bytes.push(match source.next() {
            Some(b'n') => b'\n',
            Some(b'r') => b'\r',
            Some(b't') => b'\t',
            Some(b'0') => 0,
            Some(byte @ (b'\\' | b'"' | b'\'')) => byte,
            Some(b'x') => {
                let mut digit = || char::from(source.next()?).to_digit(16);
                let digits = digit().zip(digit());
                let (high, low) = digits.ok_or_else(|| at.error("`\\x` takes two hex digits"))?;
                (high * 16 + low) as u8
            }
            _ => return at.fail("unknown escape"),
        });
    }
    Ok(bytes)
}

fn unquote_text(quoted: &str, at: Spot) -> Parsed<String> {
    String::from_utf8(unquote(quoted, at)?).or_else(|_| at.fail("this text is not UTF-8"))
}

#[derive(Clone, Copy)]
pub struct Cursor<'s> {
    /// Never empty: the cursor stays on the `End` token.
    rest: &'s [Token<'s>],
}

impl<'s> Cursor<'s> {
    pub fn new(tokens: &'s [Token<'s>]) -> Self {
        Self { rest: tokens }
    }

    pub fn peek(&self) -> &'s Token<'s> {
        &self.rest[0]
    }

    pub fn ahead(&self, distance: usize) -> &'s Token<'s> {
        &self.rest[distance.min(self.rest.len() - 1)]
    }

    /// The tokens read since this cursor was `earlier`.
    pub fn since(&self, earlier: Self) -> &'s [Token<'s>] {
        &earlier.rest[..earlier.rest.len() - self.rest.len()]
    }

    pub fn at(&self) -> Spot {
        self.peek().at
    }

    pub fn advance(&mut self) -> &'s Token<'s> {
        let token = self.peek();
        if token.kind != Kind::End {
            self.rest = &self.rest[1..];
        }
        token
    }

    pub fn sees(&self, text: &str) -> bool {
        self.peek().text == text
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let seen = self.sees(text);
        if seen {
            self.advance();
        }
        seen
    }

    pub fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { self.expected(&format!("`{text}`")) }
    }

    pub fn expected<T>(&self, what: &str) -> Parsed<T> {
        let token = self.peek();
        if token.kind == Kind::End {
            return token.at.fail(format!("expected {what}, found the end of the file"));
        }
        let found: String = token.text.chars().take(40).collect();
        token.at.fail(format!("expected {what}, found `{}`", found.escape_debug()))
    }

    fn take(&mut self, kind: Kind, what: &str) -> Parsed<&'s Token<'s>> {
        if self.peek().kind == kind { Ok(self.advance()) } else { self.expected(what) }
    }

    pub fn word(&mut self, what: &str) -> Parsed<&'s str> {
        Ok(self.take(Kind::Word, what)?.text)
    }

    /// Reads a token that `meaning` knows.
    pub fn one_of<T>(&mut self, what: &str, meaning: impl Fn(&str) -> Option<T>) -> Parsed<T> {
        let Some(value) = meaning(self.peek().text) else { return self.expected(what) };
        self.advance();
        Ok(value)
    }

    /// The name of a function or a global, with or without its `@`.
    pub fn symbol(&mut self) -> Parsed<Cow<'s, str>> {
        if self.peek().kind == Kind::Word {
            return Ok(self.advance().text.into());
        }
        let token = self.take(Kind::Symbol, "a name")?;
        let name = &token.text[1..];
        Ok(if name.starts_with('"') { unquote_text(name, token.at)?.into() } else { name.into() })
    }

    pub fn number<T: TryFrom<u64>>(&mut self) -> Parsed<T> {
        let token = self.take(Kind::Number, "a number")?;
        let digits: Cow<'_, str> = if token.text.contains('_') {
            token.text.replace('_', "").into()
        } else {
            token.text.into()
        };
        let value = match digits.split_at_checked(2) {
            Some(("0x", digits)) => u64::from_str_radix(digits, 16),
            Some(("0b", digits)) => u64::from_str_radix(digits, 2),
            _ => digits.parse(),
        };
        let value = value.ok().and_then(|value| T::try_from(value).ok());
        value.ok_or_else(|| token.at.error("this number is malformed or too large"))
    }

    pub fn signed_number<T: TryFrom<i128>>(&mut self) -> Parsed<T> {
        let at = self.at();
        let sign = if self.eat("-") { -1 } else { 1 };
        let value = sign * self.number::<i128>()?;
        T::try_from(value).or_else(|_| at.fail("this number is too large"))
    }

    pub fn character(&mut self) -> Parsed<u8> {
        let token = self.take(Kind::Character, "a character")?;
        match unquote(token.text, token.at)?[..] {
            [byte] => Ok(byte),
            _ => token.at.fail("a character is one byte"),
        }
    }

    pub fn bytes(&mut self) -> Parsed<Vec<u8>> {
        let token = self.take(Kind::String, "a string")?;
        unquote(token.text, token.at)
    }

    pub fn string(&mut self) -> Parsed<String> {
        let token = self.take(Kind::String, "a string")?;
        unquote_text(token.text, token.at)
    }
}

/// A parser that reads from a cursor.
pub trait Reader<'s>: Sized {
    fn cursor(&mut self) -> &mut Cursor<'s>;

    /// `(item, item)`
    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.cursor().expect("(")?;
        let mut items = Vec::new();
        while !self.cursor().eat(")") {
            items.push(item(self)?);
            if !self.cursor().eat(",") && !self.cursor().sees(")") {
                return self.cursor().expected("`,` or `)`");
            }
        }
        Ok(items)
    }
}
