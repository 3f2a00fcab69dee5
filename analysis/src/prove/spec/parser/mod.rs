//! From tokens to syntax. No word is reserved: an expression ends where no operator follows.

mod expressions;
mod items;
mod steps;

use super::lexer::{self, Token};
use super::syntax::{Binder, Item, Name};
use super::{Checked, Span, SpecError, VERSION};

/// Each operator of a chain counts, since it makes the tree one deeper.
const MOST_NESTING: usize = 100;

struct Parser {
    tokens: Vec<(Token, Span)>,
    next: usize,
    depth: usize,
}

pub fn parse(text: &str) -> Checked<Vec<Item>> {
    let mut parser = Parser { tokens: lexer::tokens(text)?, next: 0, depth: 0 };
    if !parser.eat("spec") {
        let error = parser.span().error("a spec begins with the version of its format");
        return Err(error.with_help(format!("put `spec {VERSION}` first")));
    }
    let (version, span) = (parser.whole_number()?, parser.last());
    if version != VERSION {
        let error = span
            .error(format!("this fenceline reads version {VERSION} of the format, not {version}"));
        return Err(if version > VERSION { error.with_help("upgrade fenceline") } else { error });
    }
    let mut items = Vec::new();
    while *parser.peek() != Token::End {
        items.push(parser.item()?);
    }
    Ok(items)
}

impl Parser {
    fn peek(&self) -> &Token {
        &self.tokens[self.next].0
    }

    fn span(&self) -> Span {
        self.tokens[self.next].1
    }

    /// Of the token that was taken last.
    fn last(&self) -> Span {
        self.tokens[self.next.saturating_sub(1)].1
    }

    fn is_at(&self, text: &str) -> bool {
        match self.peek() {
            Token::Word(word) => word == text,
            Token::Sign(sign) => *sign == text,
            _ => false,
        }
    }

    fn eat(&mut self, text: &str) -> bool {
        let is_there = self.is_at(text);
        self.next += usize::from(is_there);
        is_there
    }

    fn eat_any(&mut self, texts: &[&'static str]) -> Option<&'static str> {
        texts.iter().copied().find(|text| self.eat(text))
    }

    fn expect(&mut self, text: &str) -> Checked<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    fn expected(&self, what: &str) -> SpecError {
        let found = match self.peek() {
            Token::Word(text) | Token::Quoted(text) => format!("`{text}`"),
            Token::Sign(sign) => format!("`{sign}`"),
            Token::Number(_) => "a number".into(),
            Token::End => "the end of the file".into(),
        };
        self.span().error(format!("expected {what}, found {found}"))
    }

    fn expected_word(&self, what: &str, words: &[&str]) -> SpecError {
        match self.peek() {
            Token::Word(word) => self.expected(what).with_nearest(word, words.iter().copied()),
            _ => self.expected(what),
        }
    }

    fn deeper(&mut self) -> Checked<()> {
        self.depth += 1;
        if self.depth > MOST_NESTING {
            return Err(self.span().error(format!("this nests more than {MOST_NESTING} deep")));
        }
        Ok(())
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        let depth = self.depth;
        self.deeper()?;
        let parsed = parse(self);
        self.depth = depth;
        parsed
    }

    fn whole_number(&mut self) -> Checked<u64> {
        let number = match self.peek() {
            Token::Number(number) if number.is_integer() => number.to_integer().try_into().ok(),
            _ => None,
        };
        let number = number.ok_or_else(|| self.expected("a whole number"))?;
        self.next += 1;
        Ok(number)
    }

    /// With its namespaces.
    fn name(&mut self) -> Checked<Name> {
        let (start, mut text) = (self.span(), String::new());
        loop {
            text.extend(self.eat("~").then_some('~'));
            let (Token::Word(word) | Token::Quoted(word)) = self.peek() else {
                return Err(self.expected("a name"));
            };
            text += word;
            self.next += 1;
            if !self.eat("::") {
                return Ok(Name { text, span: start.to(self.last()) });
            }
            text += "::";
        }
    }

    fn binder(&mut self) -> Checked<Binder> {
        let name = self.name()?;
        if !self.eat(":") {
            return Ok(Binder { name, ty: None });
        }
        self.eat_any(&["struct", "class", "union"]);
        let ty = self.name()?;
        let stars = std::iter::from_fn(|| self.eat("*").then_some(())).take(MOST_NESTING).count();
        Ok(Binder { name, ty: Some((ty, stars)) })
    }

    /// One or more, with commas between.
    fn several<T>(&mut self, mut parse: impl FnMut(&mut Self) -> Checked<T>) -> Checked<Vec<T>> {
        let mut all = vec![parse(self)?];
        while self.eat(",") {
            all.push(parse(self)?);
        }
        Ok(all)
    }

    /// None, if there is no opening bracket.
    fn enclosed<T>(
        &mut self,
        [open, close]: [&str; 2],
        parse: impl FnMut(&mut Self) -> Checked<T>,
    ) -> Checked<Vec<T>> {
        if !self.eat(open) || self.eat(close) {
            return Ok(Vec::new());
        }
        let all = self.several(parse)?;
        self.expect(close).map(|()| all)
    }
}

const ROUND: [&str; 2] = ["(", ")"];
const SQUARE: [&str; 2] = ["[", "]"];
