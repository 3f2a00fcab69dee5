//! Atomic accesses that are written as plain operators, and their spelling as calls.

use fenceline_analysis::report::Operand;

use super::code::{Code, Span, Splice};
use super::statement::Statement;
use crate::input::Language;

/// An assignment, the step that does the same, the name of its function, and its operator.
const UPDATES: [(&str, &str, &str, &str); 5] = [
    ("+=", "++", "fetch_add", "+"),
    ("-=", "--", "fetch_sub", "-"),
    ("&=", "&=", "fetch_and", "&"),
    ("|=", "|=", "fetch_or", "|"),
    ("^=", "^=", "fetch_xor", "^"),
];

pub struct Operator {
    pub span: Span,
    target: Span,
    function: &'static str,
    /// `None` for a load or a step.
    value: Option<Span>,
    result: Outcome,
}

#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    /// What the function returns.
    Same,
    /// That, with this operator applied once more.
    Updated(&'static str),
    Stored,
}

impl Operator {
    pub fn at(code: &Code, at: usize, operand: Operand) -> Option<Self> {
        let word = code.word(at);
        let update = |word| UPDATES.iter().find(|it| it.0 == word || it.1 == word);
        match (operand, word) {
            _ if code.is_rust() => None,
            (Operand::Load, _) => Self::load(code, at),
            (Operand::Store, "=") => Self::assignment(code, at, "store", Outcome::Stored),
            (Operand::Rmw, _) if word.ends_with('=') => {
                let &(.., function, operator) = update(word)?;
                Self::assignment(code, at, function, Outcome::Updated(operator))
            }
            (Operand::Rmw, _) => {
                // In C++ a postfix step is at the start of its operand.
                let step = if update(word).is_some() { at } else { code.chain_end(at)? };
                let &(.., function, operator) = update(code.word(step))?;
                let (span, target, result) = match code.chain_end(step + 1) {
                    Some(end) => (step..end, step + 1..end, Outcome::Updated(operator)),
                    None => {
                        let start = code.chain_start(step)?;
                        (start..step + 1, start..step, Outcome::Same)
                    }
                };
                Some(Self { span, target, function, value: None, result })
            }
            _ => None,
        }
    }

    /// C++ puts a load at the start. C puts it at the `*` or the last name, but that of an
    /// element at the start.
    fn load(code: &Code, at: usize) -> Option<Self> {
        let target = if code.language == Language::C && code.is_name(at) {
            let start = code.chain_start(at + 1)?;
            let chain = code.chain_end(at).filter(|_| start == at && !is_atomic(code, at));
            let subscript = (at..chain.unwrap_or(at)).rev().find(|&it| code.word(it) == "]");
            let end = subscript.unwrap_or(at) + 1;
            (code.word(end) != "(").then_some(start..end)?
        } else {
            at..code.chain_end(at)?
        };
        let (span, result) = (target.clone(), Outcome::Same);
        Some(Self { span, target, function: "load", value: None, result })
    }

    fn assignment(code: &Code, at: usize, function: &'static str, result: Outcome) -> Option<Self> {
        let mut start = code.chain_start(at)?;
        while code.before(start) == "*" {
            start -= 1;
        }
        let is_end = |&index: &usize| matches!(code.word(index), ";" | ",");
        let end =
            (code.level(at).find(is_end)).or_else(|| code.partner(code.enclosing(at).next()?))?;
        Some(Self {
            span: start..end,
            target: start..at,
            function,
            value: Some(at + 1..end),
            result,
        })
    }

    /// The same access as a call that has this ordering.
    pub fn as_call(&self, code: &Code, ordering: &str) -> Result<Splice, &'static str> {
        let value = match &self.value {
            Some(value) => Some(code.source(value)),
            None => (self.function != "load").then_some("1"),
        };
        let arguments = value.map_or(ordering.to_owned(), |value| format!("{value}, {ordering}"));
        let (target, function) = (code.source(&self.target), self.function);
        let pointer = self.target.start + 1..self.target.end;
        let pointer = (code.word(self.target.start) == "*").then(|| code.source(&pointer));
        let call = match (code.language, pointer) {
            (Language::C, Some(it)) => format!("atomic_{function}_explicit({it}, {arguments})"),
            (Language::C, None) => format!("atomic_{function}_explicit(&{target}, {arguments})"),
            (_, Some(_)) => format!("({target}).{function}({arguments})"),
            (_, None) => format!("{target}.{function}({arguments})"),
        };
        let text = match (self.result, value) {
            _ if self.result == Outcome::Same || self.is_unused(code) => call,
            (Outcome::Updated(operator), Some(value))
                if self.value.as_ref().is_none_or(|value| value.len() == 1) =>
            {
                format!("({call} {operator} {value})")
            }
            _ => return Err("the value of the assignment is used, and no call gives that"),
        };
        Ok(code.replace(&self.span, text))
    }

    fn is_unused(&self, code: &Code) -> bool {
        let in_for =
            || code.enclosing(self.span.start).next().is_some_and(|it| code.before(it) == "for");
        Statement::around(code, &self.span).is_some_and(|it| it.is_only(&self.span))
            || match (code.before(self.span.start), code.word(self.span.end)) {
                ("(", ";") | (";", ")") => in_for(),
                (":", ";") => !code.has(statement_lead(code, self.span.start), &["?"]),
                _ => false,
            }
    }
}

fn statement_lead(code: &Code, at: usize) -> Span {
    let boundary = (0..at).rev().find(|&index| matches!(code.word(index), ";" | "{" | "}"));
    boundary.unwrap_or(0)..at
}

/// Whether the file declares this name, and no array of that name, with `_Atomic`.
fn is_atomic(code: &Code, name: usize) -> bool {
    let mut uses = code.all().filter(|&index| code.word(index) == code.word(name));
    uses.any(|index| {
        let qualifier = code.partner(index.wrapping_sub(1)).unwrap_or(index);
        code.before(qualifier) == "_Atomic" && code.word(index + 1) != "["
    })
}
