//! Widens a column to the expression there. Debug information gives only a point, so this goes by
//! the tokens of one line and by where compilers put that point.

use std::ops::Range;

/// Where in an expression the compiler puts its position.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Anchor {
    /// At the operator, the member's name or the callee, as clang does.
    Operator,
    /// At the start, or at the method's name, as rustc does.
    Start,
}

const ASSIGNMENTS: [&str; 11] = ["<<=", ">>=", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "="];
const PAIRS: [&str; 11] = ["->", "::", "++", "--", "==", "!=", "<=", ">=", "&&", "||", "=>"];
const KEYWORDS: [&str; 8] = ["return", "if", "else", "while", "for", "do", "delete", "throw"];

/// Without a usable offset, all the code on the line. `None` if there is none.
pub fn widen(line: &str, offset: Option<usize>, anchor: Anchor) -> Option<Range<usize>> {
    let tokens = Tokens { line, ranges: split(line) };
    let at = offset.and_then(|offset| tokens.ranges.iter().position(|token| offset < token.end));
    let (first, last) = match at {
        Some(at) => tokens.expression(at, anchor),
        None => (0, tokens.ranges.len().checked_sub(1)?),
    };
    Some(tokens.ranges[first].start..tokens.ranges[last].end)
}

struct Tokens<'a> {
    line: &'a str,
    ranges: Vec<Range<usize>>,
}

impl Tokens<'_> {
    /// Empty beyond the end of the line.
    fn text(&self, index: usize) -> &str {
        self.ranges.get(index).map_or("", |range| &self.line[range.clone()])
    }

    fn is_name(&self, index: usize) -> bool {
        self.text(index).starts_with(is_word) && !KEYWORDS.contains(&self.text(index))
    }

    /// The first and last token of the expression that is positioned at `at`.
    fn expression(&self, at: usize, anchor: Anchor) -> (usize, usize) {
        match self.text(at) {
            token if ASSIGNMENTS.contains(&token) => (self.target_before(at), self.clause_end(at)),
            "++" | "--" if self.operand_before(at) < at => (self.operand_before(at), at),
            _ if anchor == Anchor::Start => {
                (self.operand_before(at + 1).min(at), self.clause_end(at))
            }
            "*" | "&" | "!" | "++" | "--" | "(" => (at, self.operand_end(at)),
            _ if self.is_name(at) => (self.operand_before(at + 1), self.suffixes_end(at)),
            _ => (at, self.clause_end(at)),
        }
    }

    /// The start of a chain like `a.b[i]->c` that ends just before `end`; `end` if none does.
    fn operand_before(&self, end: usize) -> usize {
        let mut start = end;
        while let Some(previous) = start.checked_sub(1) {
            if matches!(self.text(previous), ")" | "]") {
                let Some(open) = self.opening(previous) else { break };
                if open > 0 && matches!(self.text(open - 1), "if" | "while" | "for") {
                    break;
                }
                start = open;
            } else if self.is_name(previous) {
                start = previous;
                if start == 0 || !matches!(self.text(start - 1), "." | "->" | "::") {
                    break;
                }
                start -= 1;
            } else {
                break;
            }
        }
        start
    }

    fn target_before(&self, assignment: usize) -> usize {
        let mut start = self.operand_before(assignment);
        while start > 0 {
            let before_cast = self.operand_before(start);
            match self.text(start - 1) {
                "*" => start -= 1,
                ")" if before_cast < start => start = before_cast,
                _ => break,
            }
        }
        start
    }

    /// The end of the prefix operators and the chain that begin at `start`.
    fn operand_end(&self, start: usize) -> usize {
        let mut end = start;
        while matches!(self.text(end), "*" | "&" | "!" | "++" | "--") && end + 1 < self.ranges.len()
        {
            end += 1;
        }
        loop {
            end = self.suffixes_end(if self.text(end) == "(" { self.closing(end) } else { end });
            if self.text(end) == ")" && self.is_name(end + 1) {
                end += 1; // The parentheses were a cast.
            } else if matches!(self.text(end + 1), "." | "->") && self.is_name(end + 2) {
                end += 2;
            } else {
                return end;
            }
        }
    }

    /// The end of the calls, subscripts and path segments that follow `end`.
    fn suffixes_end(&self, mut end: usize) -> usize {
        loop {
            match self.text(end + 1) {
                "(" | "[" => end = self.closing(end + 1),
                "::" if self.is_name(end + 2) => end += 2,
                _ => return end,
            }
        }
    }

    /// The last token before whatever ends the statement or the argument.
    fn clause_end(&self, mut end: usize) -> usize {
        if matches!(self.text(end), "(" | "[") {
            end = self.closing(end);
        }
        loop {
            match self.text(end + 1) {
                "" | ";" | "," | ")" | "]" | "{" | "}" => return end,
                "(" | "[" => end = self.closing(end + 1),
                _ => end += 1,
            }
        }
    }

    /// The last token of the line if the bracket closes on a later one.
    fn closing(&self, open: usize) -> usize {
        self.partner(open..self.ranges.len()).unwrap_or(self.ranges.len() - 1)
    }

    fn opening(&self, close: usize) -> Option<usize> {
        self.partner((0..=close).rev())
    }

    fn partner(&self, mut indices: impl Iterator<Item = usize>) -> Option<usize> {
        let mut depth = 0;
        indices.find(|&index| {
            match self.text(index) {
                "(" | "[" => depth += 1,
                ")" | "]" => depth -= 1,
                _ => {}
            }
            depth == 0
        })
    }
}

fn is_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// The tokens of a line, less its comments.
fn split(line: &str) -> Vec<Range<usize>> {
    let mut tokens = Vec::new();
    let mut start = 0;
    while let Some(first) = line[start..].chars().next() {
        let rest = &line[start..];
        if rest.starts_with("//") {
            break;
        } else if let Some(comment) = rest.strip_prefix("/*") {
            start += comment.find("*/").map_or(rest.len(), |end| end + "/**/".len());
        } else if first.is_whitespace() {
            start += first.len_utf8();
        } else {
            let length = token_length(rest, first);
            tokens.push(start..start + length);
            start += length;
        }
    }
    tokens
}

fn token_length(rest: &str, first: char) -> usize {
    if is_word(first) {
        return rest.find(|character| !is_word(character)).unwrap_or(rest.len());
    }
    if matches!(first, '"' | '\'') {
        let mut escaped = false;
        for (index, character) in rest.char_indices().skip(1) {
            if character == first && !escaped {
                return index + 1;
            }
            escaped = character == '\\' && !escaped;
        }
    }
    let operator = PAIRS.iter().chain(&ASSIGNMENTS).find(|operator| rest.starts_with(**operator));
    operator.map_or(first.len_utf8(), |operator| operator.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `§` stands before the compiler's column.
    fn widened(marked: &str, anchor: Anchor) -> String {
        let line = marked.replace('§', "");
        line[widen(&line, marked.find('§'), anchor).unwrap()].to_owned()
    }

    #[test]
    fn clang_points_at_operators_and_names() {
        for (marked, expected) in [
            ("    message §= 42; // why", "message = 42"),
            ("if (a) q->slots[i + 1].x §+= f(1, 2); g();", "q->slots[i + 1].x += f(1, 2)"),
            ("else *(int *)p §= ';';", "*(int *)p = ';'"),
            ("while (!§load(&ready, f(\")\"))) {}", "load(&ready, f(\")\"))"),
            ("return §message + 1;", "message"),
            ("x = nodes[0]->§next->value;", "nodes[0]->next"),
            ("return (a)->§b;", "(a)->b"),
            ("x = §*(int *)p->q + 1;", "*(int *)p->q"),
            ("if (a) count§++;", "count++"),
            ("if (a) §++s.count;", "++s.count"),
            (
                "if (ready.§load(std::memory_order_relaxed))",
                "ready.load(std::memory_order_relaxed)",
            ),
            ("§std::atomic_thread_fence(order);", "std::atomic_thread_fence(order)"),
            ("§call(first, /* more */", "call(first,"),
            ("§return a + b;", "return a + b"),
            ("§}", "}"),
            ("\tno(column); // here", "no(column);"),
        ] {
            assert_eq!(widened(marked, Anchor::Operator), expected, "{marked}");
        }
    }

    #[test]
    fn rustc_points_at_the_start() {
        for (marked, expected) in [
            ("unsafe { §*self.cell.get() = 1 };", "*self.cell.get() = 1"),
            ("while !self.ready.§load(Relaxed) {}", "self.ready.load(Relaxed)"),
            ("§assert_eq!(a, b);", "assert_eq!(a, b)"),
        ] {
            assert_eq!(widened(marked, Anchor::Start), expected, "{marked}");
        }
    }
}
