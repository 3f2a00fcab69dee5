//! Splits C, C++ or Rust into tokens, well enough to find calls and statements.

use std::ops::Range;

use crate::input::Language;

const OPERATORS: [&str; 22] = [
    "<<=", ">>=", "->", "::", "++", "--", "==", "!=", "<=", ">=", "&&", "||", "=>", "+=", "-=",
    "*=", "/=", "%=", "&=", "|=", "^=", "..",
];
const FIRST_MARK: u32 = 0x10_0000;

/// A private character that stands before the token of an edit, and moves with it while other
/// edits are made.
pub fn mark(edit: usize) -> Option<char> {
    char::from_u32(FIRST_MARK.checked_add(edit.try_into().ok()?)?)
}

pub fn is_mark(character: char) -> bool {
    character as u32 >= FIRST_MARK
}

pub fn is_word(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '$')
}

/// The tokens, each with its marks, and the preprocessor's directives.
pub fn split(text: &str, language: Language) -> (Vec<Range<usize>>, Vec<Range<usize>>) {
    let is_rust = language == Language::Rust;
    let (mut tokens, mut directives) = (Vec::new(), Vec::<Range<usize>>::new());
    let (mut start, mut in_directive) = (0, false);
    while let Some(first) = text[start..].chars().next() {
        let rest = &text[start..];
        if let Some(length) = blank_length(rest, first, is_rust) {
            in_directive &= first != '\n';
            start += length;
            continue;
        }
        let bare = rest.trim_start_matches(is_mark);
        let end = text.len() - bare.len() + token_length(bare, is_rust);
        match directives.last_mut() {
            Some(directive) if in_directive => directive.end = end,
            _ if first == '#' && !is_rust => {
                directives.push(start..end);
                in_directive = true;
            }
            _ => tokens.push(start..end),
        }
        start = end;
    }
    (tokens, directives)
}

fn blank_length(rest: &str, first: char, is_rust: bool) -> Option<usize> {
    if rest.starts_with("//") {
        let goes_on = |end: usize| !is_rust && rest[..end].trim_end_matches('\r').ends_with('\\');
        let mut ends = rest.match_indices('\n').map(|(end, _)| end);
        Some(ends.find(|&end| !goes_on(end)).unwrap_or(rest.len()))
    } else if rest.starts_with("/*") {
        Some(comment_length(rest.as_bytes(), is_rust))
    } else if let Some(join) = ["\\\n", "\\\r\n"].iter().find(|join| rest.starts_with(**join)) {
        Some(join.len())
    } else {
        (first.is_whitespace() || first == '\u{FEFF}').then(|| first.len_utf8())
    }
}

fn comment_length(rest: &[u8], nests: bool) -> usize {
    let (mut depth, mut end) = (1, 2);
    while depth > 0 && end < rest.len() {
        match rest[end..] {
            [b'*', b'/', ..] => (depth, end) = (depth - 1, end + 2),
            [b'/', b'*', ..] if nests => (depth, end) = (depth + 1, end + 2),
            _ => end += 1,
        }
    }
    end
}

fn token_length(rest: &str, is_rust: bool) -> usize {
    let Some(first) = rest.chars().next() else { return 0 };
    if is_word(first) {
        let is_separator = |it: char| it == '\'' && first.is_ascii_digit() && !is_rust;
        let end = rest.find(|it| !is_word(it) && !is_separator(it)).unwrap_or(rest.len());
        return end + raw_string_length(&rest[..end], &rest[end..], is_rust).unwrap_or(0);
    }
    let is_lifetime = || !rest[1..].starts_with('\\') && rest.chars().nth(2) != Some('\'');
    if first == '"' || first == '\'' && !(is_rust && is_lifetime()) {
        let mut escaped = false;
        for (index, character) in rest.char_indices().skip(1) {
            match character {
                _ if character == first && !escaped => return index + 1,
                '\n' if !escaped && !is_rust => break,
                '\r' => {}
                _ => escaped = character == '\\' && !escaped,
            }
        }
    }
    let operator = OPERATORS.iter().find(|operator| rest.starts_with(**operator));
    operator.map_or(first.len_utf8(), |operator| operator.len())
}

fn raw_string_length(prefix: &str, rest: &str, is_rust: bool) -> Option<usize> {
    let (opening, closing) = match prefix {
        "r" | "br" | "cr" if is_rust => {
            let inside = rest.trim_start_matches('#').strip_prefix('"')?;
            let opening = rest.len() - inside.len();
            (opening, format!("\"{}", &rest[..opening - 1]))
        }
        "R" | "LR" | "uR" | "UR" | "u8R" if !is_rust => {
            let (delimiter, _) = rest.strip_prefix('"')?.split_once('(')?;
            (delimiter.len() + 2, format!("){delimiter}\""))
        }
        _ => return None,
    };
    Some(opening + rest[opening..].find(&closing)? + closing.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(text: &str, language: Language) -> Vec<&str> {
        split(text, language).0.into_iter().map(|token| &text[token]).collect()
    }

    #[test]
    fn brackets_in_text_are_no_tokens() {
        let cpp = "#define A ( \\\r\n )\n1'000 R\"x()\")x\" '(' // ( \\\n (\n/* /* */ \"\\\")\"";
        assert_eq!(words(cpp, Language::Cpp), ["1'000", "R\"x()\")x\"", "'('", "\"\\\")\""]);
        let rust = "&'a /* /* */ ( */ r#\"\")\"# ')' '\\''";
        assert_eq!(words(rust, Language::Rust), ["&", "'", "a", "r#\"\")\"#", "')'", "'\\''"]);
    }
}
