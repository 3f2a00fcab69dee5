//! Atomic accesses that are written as plain operators, and their spelling as calls.

use fenceline_analysis::report::Operand;

use super::code::{Code, Span, Splice};
use super::insert::{block, declaration};
use super::lexer::is_mark;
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
        let (target, value) = (code.source(&self.target), self.value.as_ref());
        let value = value.map_or("1", |value| code.source(value));
        let call = |operand: &str| {
            let operands =
                if self.function == "load" { &[ordering][..] } else { &[operand, ordering] };
            self.call(code, target, self.function, operands)
        };
        let operator = match self.result {
            _ if self.result == Outcome::Same || self.is_unused(code) => {
                return Ok(code.replace(&self.span, call(value)));
            }
            Outcome::Updated(operator) => operator,
            _ => return Err("the value of the assignment is used, and no call gives that"),
        };
        if let Some(test) = self.test_for_zero(code) {
            let span = self.span.start..self.span.end + 2;
            return Ok(code.replace(&span, format!("{} {test} 1", call(value))));
        }
        // The result has the type of the atomic, and wraps at its width even if that is signed.
        let text = if is_bare_number(value) {
            let load = self.call(code, &target.replace(is_mark, ""), "load", &[]);
            let result = format!("{} {operator} {value}ull", call(value));
            match code.language {
                Language::C => format!("(__typeof__({load}))({result})"),
                _ => format!("static_cast<decltype({load})>({result})"),
            }
        } else {
            let [operand, result] = ["operand", "result"].map(|stem| code.fresh_name(stem));
            let update = match self.function.strip_prefix("fetch_") {
                Some(name @ ("add" | "sub")) if !holds_pointer(code, &self.target) => {
                    format!("__builtin_{name}_overflow({result}, {operand}, &{result});")
                }
                _ => format!("{result} {operator}= {operand};"),
            };
            // The unary plus makes a number of a bit-field, an enumerator or another atomic.
            let first = declaration(code, &operand, &format!("+({value})"));
            let lines = [first, declaration(code, &result, &call(&operand)), update];
            return Ok(block(code, &self.span, &lines, &result));
        };
        Ok(code.replace(&self.span, text))
    }

    /// A call with no argument but the target is the one that needs no ordering.
    fn call(&self, code: &Code, target: &str, function: &str, arguments: &[&str]) -> String {
        let is_pointer = code.word(self.target.start) == "*";
        if code.language == Language::C {
            let pointer = target.split_once('*').filter(|_| is_pointer).map(|it| it.1.trim_start());
            let pointer = pointer.map_or(format!("&{target}"), str::to_owned);
            let suffix = if arguments.is_empty() { "" } else { "_explicit" };
            let arguments = [&[&*pointer], arguments].concat().join(", ");
            return format!("atomic_{function}{suffix}({arguments})");
        }
        let target = if is_pointer { format!("({target})") } else { target.into() };
        format!("{target}.{function}({})", arguments.join(", "))
    }

    /// The comparison, if this is `--x == 0` or `--x != 0` and nothing around it binds tighter.
    fn test_for_zero<'a>(&self, code: &Code<'a>) -> Option<&'a str> {
        let Span { start, end } = self.span;
        let is_loose = |word| matches!(word, "&&" | "||" | "," | ";" | "?");
        let (before, test, after) = (code.before(start), code.word(end), code.word(end + 2));
        let is_test = code.word(start) == "--" && matches!(test, "==" | "!=");
        let is_alone = (is_loose(before) || matches!(before, "(" | "return" | "="))
            && (is_loose(after) || after == ")");
        (is_test && code.word(end + 1) == "0" && is_alone).then_some(test)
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

/// Whether the file declares the target's last name with a type like `atomic<T *>`.
fn holds_pointer(code: &Code, target: &Span) -> bool {
    let name =
        code.level(target.start).take_while(|&it| it < target.end).filter(|&it| code.is_name(it));
    name.last().is_some_and(|name| {
        code.all().any(|at| code.words(at..at + 3).eq(["*", ">", code.word(name)]))
    })
}

/// Whether it is an integer with no suffix.
fn is_bare_number(text: &str) -> bool {
    let (digits, radix) = text.strip_prefix("0x").map_or((text, 10), |digits| (digits, 16));
    digits.chars().all(|it| it.is_digit(radix))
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
