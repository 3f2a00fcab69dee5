//! A source file, made ready to be quoted.

use std::ops::Range;
use std::path::Path;

use super::span::{self, Anchor};
use crate::input::{Content, Language};
use crate::text;

const MAX_BYTES: u64 = 64 << 20;

pub struct Source {
    /// Decoded, with control characters escaped.
    pub text: String,
    /// Where each line lies in `text`, and the bytes that the compiler saw.
    lines: Vec<(Range<usize>, Vec<u8>)>,
    mark_length: usize,
    content: Option<Content>,
}

impl Source {
    /// The path comes from debug information, so it may name anything, even a device.
    pub fn read(path: &Path) -> Option<Self> {
        path.metadata().ok().filter(|file| file.is_file() && file.len() <= MAX_BYTES)?;
        Some(Self::new(&path.to_string_lossy(), &std::fs::read(path).ok()?))
    }

    fn new(name: &str, bytes: &[u8]) -> Self {
        let (mut text, mut lines) = (String::new(), Vec::new());
        for line in text::normalize(bytes).split(|&byte| byte == b'\n') {
            let start = text.len();
            text += &printable(line);
            lines.push((start..text.len(), line.to_vec()));
            text.push('\n');
        }
        let (mark_length, content) = (text::mark_length(bytes), Content::by_extension(name));
        Self { text, lines, mark_length, content }
    }

    pub fn line(&self, number: u32) -> Option<&str> {
        let (range, _) = self.lines.get((number as usize).checked_sub(1)?)?;
        Some(&self.text[range.clone()])
    }

    /// `span`, in characters from 1. `None` too if escaping has moved them.
    pub fn columns(&self, line: u32, column: u32) -> Option<Range<usize>> {
        let (span, (range, bytes)) = (self.span(line, column)?, &self.lines[line as usize - 1]);
        let column = |offset: usize| self.text[range.start..offset].chars().count() + 1;
        (self.text[range.clone()] == text::from_utf8_or_latin1(bytes))
            .then(|| column(span.start)..column(span.end))
    }

    /// The whole lines around a part of `text`, and the number of the first.
    pub fn lines_around(&self, part: Range<usize>) -> (Range<usize>, usize) {
        let [first, last] = [part.start, part.end].map(|at| {
            self.lines.partition_point(|(line, _)| line.end < at).min(self.lines.len() - 1)
        });
        (self.lines[first].0.start..self.lines[last].0.end, first + 1)
    }

    /// The part of `text` to underline; `None` if the file has no code on that line.
    pub fn span(&self, line: u32, column: u32) -> Option<Range<usize>> {
        let (range, bytes) = self.lines.get((line as usize).checked_sub(1)?)?;
        let is_ours_or_rust =
            matches!(self.content, Some(Content::Core | Content::Source(Language::Rust)));
        let offset = (column as usize).checked_sub(1).map(|before| {
            // Compilers count bytes, and clang the byte-order mark among them. We count characters.
            if self.content == Some(Content::Core) {
                let prefix: String =
                    text::from_utf8_or_latin1(bytes).chars().take(before).collect();
                printable(prefix.as_bytes()).len()
            } else {
                let mark = if line == 1 && !is_ours_or_rust { self.mark_length } else { 0 };
                let before = before.saturating_sub(mark);
                printable(&bytes[..before.min(bytes.len())]).len()
            }
        });
        let anchor = if is_ours_or_rust { Anchor::Start } else { Anchor::Operator };
        let span = span::widen(&self.text[range.clone()], offset, anchor)?;
        Some(range.start + span.start..range.start + span.end)
    }
}

fn printable(line: &[u8]) -> String {
    text::escape_lines(&text::from_utf8_or_latin1(line))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn underlined(name: &str, bytes: &[u8], line: u32, column: u32) -> Option<String> {
        let source = Source::new(name, bytes);
        source.span(line, column).map(|span| source.text[span].to_owned())
    }

    #[test]
    fn columns_count_as_each_compiler_counts_them() {
        let at = |name, bytes, line, column| underlined(name, bytes, line, column).unwrap();
        assert_eq!(at("a.c", "\r\n\tf(\"日本\",a,b,c);\r\n".as_bytes(), 2, 15), "b");
        assert_eq!(at("a.c", b"f(/*\xE9\xE9\x1b*/a,b,c);", 1, 12), "b");
        assert_eq!(at("a.c", "\u{FEFF}f(a,b,c);".as_bytes(), 1, 8), "b");
        assert_eq!(at("a.rs", "\u{FEFF}f(\"日本\",a,b,c);".as_bytes(), 1, 14), "b");
        assert_eq!(at("a.core", "f(\"日本\",a,b,c);".as_bytes(), 1, 10), "b");
    }

    #[test]
    fn a_file_that_has_changed_is_survived() {
        assert_eq!(underlined("a.c", b"x = 1;\n", 7, 1), None);
        assert_eq!(underlined("a.c", b"x = 1;\n", 2, 1), None);
        for column in 0..20 {
            assert!(underlined("a.c", "é = (日本[".as_bytes(), 1, column).is_some());
        }
    }
}
