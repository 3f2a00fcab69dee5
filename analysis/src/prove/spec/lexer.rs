//! Cuts a spec into tokens.

use num_bigint::BigInt;

use super::{Checked, Span};
use crate::prove::term::Number;

/// The longest first.
const SIGNS: [&str; 32] = [
    "|->", "==>", "->", ":=", "::", "==", "!=", "<=", ">=", "&&", "||", "<", ">", "=", "!", "&",
    "*", "+", "-", "/", "%", "(", ")", "[", "]", "{", "}", ",", ";", ":", ".", "~",
];
const MOST_DIGITS: usize = 80;

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    Word(String),
    /// A symbol in double quotes.
    Quoted(String),
    Number(Number),
    Sign(&'static str),
    End,
}

pub fn tokens(text: &str) -> Checked<Vec<(Token, Span)>> {
    let (mut tokens, mut start) = (Vec::new(), 0);
    while let Some(first) = text[start..].chars().next() {
        let rest = &text[start..];
        let span = |length: usize| Span { start, end: start + length };
        let is_in_word = |it: char| it.is_alphanumeric() || it == '_' || it == '$';
        let word = |from: usize| {
            rest[from..].find(|it| !is_in_word(it)).map_or(rest.len(), |it| from + it)
        };
        let (token, length) = if first.is_whitespace() {
            (None, first.len_utf8())
        } else if rest.starts_with("//") {
            (None, rest.find('\n').unwrap_or(rest.len()))
        } else if let Some(comment) = rest.strip_prefix("/*") {
            (None, comment.find("*/").ok_or_else(|| span(2).error("this comment has no end"))? + 4)
        } else if let Some(quoted) = rest.strip_prefix('"') {
            let length = quoted.find('"').ok_or_else(|| span(1).error("this name has no end"))?;
            (Some(Token::Quoted(quoted[..length].into())), length + 2)
        } else if first.is_ascii_digit() {
            let has_point = matches!(rest.as_bytes()[word(0)..], [b'.', b'0'..=b'9', ..]);
            let length = if has_point { word(word(0) + 1) } else { word(0) };
            let number =
                number(&rest[..length]).ok_or_else(|| span(length).error("this is no number"))?;
            (Some(Token::Number(number)), length)
        } else if is_in_word(first) {
            (Some(Token::Word(rest[..word(0)].into())), word(0))
        } else if let Some(sign) = SIGNS.into_iter().find(|sign| rest.starts_with(sign)) {
            (Some(Token::Sign(sign)), sign.len())
        } else {
            let error = span(first.len_utf8()).error(format!("`{first}` has no meaning in a spec"));
            return Err(match in_ascii(first) {
                Some(spelling) => error.with_help(format!("write `{spelling}`")),
                None => error,
            });
        };
        tokens.extend(token.map(|token| (token, span(length))));
        start += length;
    }
    let end = text.trim_end().len();
    tokens.push((Token::End, Span { start: end, end }));
    Ok(tokens)
}

fn number(text: &str) -> Option<Number> {
    let digits = Some(text.replace('_', "")).filter(|digits| digits.len() <= MOST_DIGITS)?;
    if let Some(hexadecimal) = digits.strip_prefix("0x") {
        return BigInt::parse_bytes(hexadecimal.as_bytes(), 16).map(Number::from);
    }
    let (whole, decimals) = digits.split_once('.').unwrap_or((&digits, ""));
    let numerator = BigInt::parse_bytes(format!("{whole}{decimals}").as_bytes(), 10)?;
    Some(Number::new(numerator, BigInt::from(10).pow(decimals.len() as u32)))
}

/// For what is pasted from the papers.
fn in_ascii(character: char) -> Option<&'static str> {
    Some(match character {
        '↦' => "|->",
        '∗' | '⋆' | '★' => "*",
        '△' => "up(...)",
        '∇' => "down(...)",
        '∃' => "exists",
        '∧' => "&&",
        '∨' => "||",
        '⇒' | '⟹' => "==>",
        '≤' | '⊑' => "<=",
        '≠' => "!=",
        '#' => "//",
        _ => return None,
    })
}
