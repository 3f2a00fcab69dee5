//! Parses the C of one thread.

use super::lexer::{Parsed, Tokens};
use super::parse::intern_location;
use super::test::*;
use crate::core::Mode;

const LOADS: &[Mode] = &[Mode::Rlx, Mode::Acq, Mode::Sc];
const STORES: &[Mode] = &[Mode::Rlx, Mode::Rel, Mode::Sc];
const ANY: &[Mode] = &[Mode::Rlx, Mode::Acq, Mode::Rel, Mode::AcqRel, Mode::Sc];

/// Reads from the parameters to the closing brace.
pub fn parse<'a>(
    tokens: &mut Tokens<'_>,
    locations: &mut Vec<Location>,
    initial: impl Iterator<Item = (&'a str, i32)>,
) -> Parsed<Thread> {
    let mut parser = Parser { tokens, params: Vec::new(), registers: Vec::new() };
    parser.parameters(locations)?;
    let mut body = Vec::new();
    for (name, value) in initial {
        body.push(Statement::Assign(parser.register(name)?, Expr::Constant(value)));
    }
    if parser.tokens.peek() != "{" {
        return parser.tokens.expected("`{`");
    }
    parser.statement(&mut body)?;
    Ok(Thread { registers: parser.registers, body })
}

struct Parser<'t, 's> {
    tokens: &'t mut Tokens<'s>,
    params: Vec<(&'s str, LocationId)>,
    registers: Vec<String>,
}

fn conditional(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
    Expr::Conditional(Box::new([condition, then, otherwise]))
}

impl Parser<'_, '_> {
    fn parameters(&mut self, locations: &mut Vec<Location>) -> Parsed<()> {
        self.tokens.expect("(")?;
        if self.tokens.ahead(1) == ")" {
            self.tokens.eat("void");
        }
        while !self.tokens.eat(")") {
            if !self.tokens.skip_type() {
                return self.tokens.expected("a type such as `atomic_int` or `int`");
            }
            self.tokens.expect("*")?;
            if self.tokens.peek() == "*" {
                return self.tokens.fail("pointer values are not supported");
            }
            self.tokens.skip_type();
            let name = self.tokens.name("a location")?;
            self.params.push((name, intern_location(locations, name)));
            if self.tokens.peek() != ")" {
                self.tokens.expect(",")?;
            }
        }
        Ok(())
    }

    fn parameter(&self, name: &str) -> Option<LocationId> {
        self.params.iter().find(|(param, _)| *param == name).map(|(_, location)| *location)
    }

    fn location(&mut self) -> Parsed<LocationId> {
        let name = self.tokens.name("a location")?;
        let unknown = || self.tokens.refuse(format!("`{name}` is no parameter of this thread"));
        self.parameter(name).map_or_else(unknown, Ok)
    }

    /// As in herd7, a register needs no declaration, and has the whole thread for its scope.
    fn register(&mut self, name: &str) -> Parsed<Register> {
        if self.parameter(name).is_some() {
            return self.tokens.refuse(format!("`{name}` is a location; write `*{name}`"));
        }
        Ok(self.registers.iter().position(|register| register == name).unwrap_or_else(|| {
            self.registers.push(name.to_owned());
            self.registers.len() - 1
        }))
    }

    fn known_register(&mut self) -> Parsed<Register> {
        let name = self.tokens.name("an expression")?;
        if self.parameter(name).is_none() && !self.registers.iter().any(|register| register == name)
        {
            return self.tokens.refuse(format!("`{name}` is not declared"));
        }
        self.register(name)
    }

    fn statement(&mut self, out: &mut Vec<Statement>) -> Parsed<()> {
        let depth = self.tokens.depth;
        self.tokens.deepen()?;
        if self.tokens.eat("{") {
            while !self.tokens.eat("}") {
                self.statement(out)?;
            }
        } else if self.tokens.eat("if") {
            let condition = self.parenthesised()?;
            self.tokens.depth = depth + 1;
            let (mut then, mut otherwise) = (Vec::new(), Vec::new());
            self.statement(&mut then)?;
            if self.tokens.eat("else") {
                self.statement(&mut otherwise)?;
            }
            out.push(Statement::If { condition, then, otherwise });
        } else if !self.tokens.eat(";") {
            self.simple_statement(out)?;
            self.tokens.expect(";")?;
        }
        self.tokens.depth = depth;
        Ok(())
    }

    fn simple_statement(&mut self, out: &mut Vec<Statement>) -> Parsed<()> {
        if self.tokens.skip_type() {
            self.declarator(out)?;
            while self.tokens.eat(",") {
                self.declarator(out)?;
            }
            return Ok(());
        }
        match self.tokens.peek() {
            word @ ("while" | "for" | "do" | "goto" | "switch" | "return") => {
                return self.tokens.fail(format!("`{word}` is not supported in a litmus test"));
            }
            "*" if self.tokens.ahead(2) == "=" => {
                self.tokens.advance();
                let location = self.location()?;
                self.tokens.advance();
                out.push(Statement::Store { location, value: self.expression()?, mode: Mode::Na });
            }
            name @ ("atomic_store" | "atomic_store_explicit" | "atomic_init") => {
                self.tokens.advance();
                self.tokens.expect("(")?;
                let (location, value) = (self.location()?, self.next_argument()?);
                let mode = self.next_mode(name.ends_with("_explicit"), STORES)?;
                self.tokens.expect(")")?;
                let mode = if name == "atomic_init" { Mode::Na } else { mode };
                out.push(Statement::Store { location, value, mode });
            }
            "atomic_thread_fence" => {
                self.tokens.advance();
                self.tokens.expect("(")?;
                let mode = self.mode(ANY)?;
                self.tokens.expect(")")?;
                out.extend((mode != Mode::Rlx).then_some(Statement::Fence(mode)));
            }
            _ if self.tokens.ahead(1) == "=" => self.declarator(out)?,
            _ => out.push(Statement::Discard(self.expression()?)),
        }
        Ok(())
    }

    fn declarator(&mut self, out: &mut Vec<Statement>) -> Parsed<()> {
        if self.tokens.peek() == "*" {
            return self.tokens.fail("pointer values are not supported");
        }
        let name = self.tokens.name("a register")?;
        let register = self.register(name)?;
        if self.tokens.eat("=") {
            out.push(Statement::Assign(register, self.expression()?));
        }
        Ok(())
    }

    fn mode(&mut self, allowed: &[Mode]) -> Parsed<Mode> {
        let name = self.tokens.peek().strip_prefix("memory_order_");
        let name = name.map(|name| if name == "consume" { "acquire" } else { name });
        let Some(mode) = ANY.iter().find(|mode| Some(mode.name()) == name) else {
            return self.tokens.expected("an ordering such as `memory_order_relaxed`");
        };
        if !allowed.contains(mode) {
            return self.tokens.fail(format!("this access cannot be `memory_order_{mode}`"));
        }
        self.tokens.advance();
        Ok(*mode)
    }

    fn next_mode(&mut self, explicit: bool, allowed: &[Mode]) -> Parsed<Mode> {
        if !explicit {
            return Ok(Mode::Sc);
        }
        self.tokens.expect(",")?;
        self.mode(allowed)
    }

    fn next_argument(&mut self) -> Parsed<Expr> {
        self.tokens.expect(",")?;
        self.expression()
    }

    fn parenthesised(&mut self) -> Parsed<Expr> {
        self.tokens.expect("(")?;
        let inner = self.expression()?;
        self.tokens.expect(")")?;
        Ok(inner)
    }

    fn expression(&mut self) -> Parsed<Expr> {
        let condition = self.tighter_than(0)?;
        if !self.tokens.eat("?") {
            return Ok(condition);
        }
        let then = self.expression()?;
        self.tokens.expect(":")?;
        Ok(conditional(condition, then, self.expression()?))
    }

    fn tighter_than(&mut self, floor: u8) -> Parsed<Expr> {
        let truth = |value| Expr::binary(Operator::Ne, value, Expr::Constant(0));
        let mut left = self.operand()?;
        loop {
            let text = self.tokens.peek();
            let infix = Operator::INFIX.into_iter().find(|(_, spelling, _)| *spelling == text);
            left = if let Some((op, _, precedence)) = infix.filter(|infix| infix.2 > floor) {
                self.tokens.advance();
                Expr::binary(op, left, self.tighter_than(precedence)?)
            } else if floor < 2 && self.tokens.eat("&&") {
                conditional(left, truth(self.tighter_than(2)?), Expr::Constant(0))
            } else if floor < 1 && self.tokens.eat("||") {
                conditional(left, Expr::Constant(1), truth(self.tighter_than(1)?))
            } else if matches!(text, "/" | "%" | "<<" | ">>" | "++" | "--") {
                return self.tokens.fail(format!("`{text}` is not supported in a litmus test"));
            } else {
                return Ok(left);
            };
        }
    }

    /// Each operand of a statement counts as a level, which bounds chains too.
    fn operand(&mut self) -> Parsed<Expr> {
        self.tokens.deepen()?;
        let is_negative_number = self.tokens.peek() == "-"
            && self.tokens.ahead(1).starts_with(|c: char| c.is_ascii_digit());
        if self.tokens.sees_digit() || is_negative_number {
            return self.tokens.integer().map(Expr::Constant);
        }
        let prefixes = [("-", Operator::Sub, 0), ("!", Operator::Eq, 0), ("~", Operator::Xor, -1)];
        for (text, op, left) in prefixes {
            if self.tokens.eat(text) {
                return Ok(Expr::binary(op, Expr::Constant(left), self.operand()?));
            }
        }
        if self.tokens.eat("*") {
            return Ok(Expr::Load { location: self.location()?, mode: Mode::Na });
        }
        match self.tokens.peek() {
            "(" => self.parenthesised(),
            "true" | "false" => Ok(Expr::Constant((self.tokens.advance() == "true").into())),
            _ if self.tokens.ahead(1) == "(" => self.call(),
            _ => self.known_register().map(Expr::Register),
        }
    }

    fn call(&mut self) -> Parsed<Expr> {
        let full_name = self.tokens.name("an expression")?;
        let explicit = full_name.ends_with("_explicit");
        let name = full_name.strip_suffix("_explicit").unwrap_or(full_name);
        let fetch = Operator::FETCH
            .into_iter()
            .find(|(_, op)| name.strip_prefix("atomic_fetch_") == Some(op));
        let is_cas =
            matches!(name, "atomic_compare_exchange_strong" | "atomic_compare_exchange_weak");
        if fetch.is_none() && !is_cas && !matches!(name, "atomic_load" | "atomic_exchange") {
            return self
                .tokens
                .refuse(format!("`{full_name}` is not supported here: only C11's atomics are"));
        }
        self.tokens.expect("(")?;
        let location = self.location()?;
        let call = if name == "atomic_load" {
            Expr::Load { location, mode: self.next_mode(explicit, LOADS)? }
        } else if is_cas {
            self.tokens.expect(",")?;
            let expected = match self.tokens.eat("&") {
                true => Expected::Register(self.known_register()?),
                false => Expected::Location(self.location()?),
            };
            let new = Box::new(self.next_argument()?);
            let (success, failure) =
                (self.next_mode(explicit, ANY)?, self.next_mode(explicit, LOADS)?);
            Expr::Cas { location, expected, new, success, failure, weak: name.ends_with("weak") }
        } else {
            let (op, operand) = (fetch.map(|(op, _)| op), Box::new(self.next_argument()?));
            Expr::Rmw { location, op, operand, mode: self.next_mode(explicit, ANY)? }
        };
        self.tokens.expect(")")?;
        Ok(call)
    }
}
