//! Parses a test's initial state and its final condition.

use super::lexer::{Parsed, Tokens};
use super::test::*;
use super::{ParseError, thread};

/// `name` is the file's, for errors.
pub fn parse(name: &str, source: &str) -> Result<Test, ParseError> {
    let (name, tokens) = Tokens::new(name, source)?;
    let mut parser = Parser { tokens, test: Test { name: name.to_owned(), ..Test::default() } };
    let registers = parser.initial_state()?;
    parser.threads(&registers)?;
    parser.conditions()?;
    Ok(parser.test)
}

/// The index of the location called `name`, which starts at zero if it is new.
pub fn intern_location(locations: &mut Vec<Location>, name: &str) -> LocationId {
    locations.iter().position(|location| location.name == name).unwrap_or_else(|| {
        locations.push(Location { name: name.to_owned(), initial: 0 });
        locations.len() - 1
    })
}

struct InitialRegister<'s> {
    thread: usize,
    name: &'s str,
    value: i32,
}

struct Parser<'s> {
    tokens: Tokens<'s>,
    test: Test,
}

impl<'s> Parser<'s> {
    fn initial_state(&mut self) -> Parsed<Vec<InitialRegister<'s>>> {
        let mut registers = Vec::new();
        self.tokens.expect("{")?;
        while !self.tokens.eat("}") {
            self.tokens.skip_type();
            if self.tokens.sees_digit() {
                let (thread, name) = self.register_name()?;
                registers.push(InitialRegister { thread, name, value: self.initial_value()? });
            } else {
                let name = self.location_name()?;
                if self.test.locations.iter().any(|location| location.name == name) {
                    return self.tokens.refuse(format!("`{name}` is initialised twice"));
                }
                let initial = self.initial_value()?;
                self.test.locations.push(Location { name: name.to_owned(), initial });
            }
            if self.tokens.peek() != "}" {
                self.tokens.expect(";")?;
            }
        }
        Ok(registers)
    }

    fn initial_value(&mut self) -> Parsed<i32> {
        if self.tokens.peek() == "[" {
            return self.tokens.fail("arrays are not supported");
        }
        if !self.tokens.eat("=") {
            return Ok(0);
        }
        if !self.tokens.eat("ATOMIC_VAR_INIT") {
            return self.tokens.integer();
        }
        self.tokens.expect("(")?;
        let value = self.tokens.integer()?;
        self.tokens.expect(")")?;
        Ok(value)
    }

    fn register_name(&mut self) -> Parsed<(usize, &'s str)> {
        let text = self.tokens.advance();
        let Ok(thread) = text.strip_prefix('P').unwrap_or(text).parse() else {
            return self.tokens.refuse("expected a thread's number");
        };
        self.tokens.expect(":")?;
        Ok((thread, self.tokens.name("a register")?))
    }

    fn location_name(&mut self) -> Parsed<&'s str> {
        let bracketed = self.tokens.eat("[");
        let name = self.tokens.name("a location")?;
        if bracketed {
            self.tokens.expect("]")?;
        }
        Ok(name)
    }

    fn threads(&mut self, registers: &[InitialRegister<'_>]) -> Parsed<()> {
        loop {
            let number = self.test.threads.len();
            self.tokens.eat("void");
            if number > 0 && !self.tokens.peek().starts_with('P') {
                break;
            }
            self.tokens.expect(&format!("P{number}"))?;
            let initial = registers.iter().filter(|register| register.thread == number);
            let initial = initial.map(|register| (register.name, register.value));
            self.test.threads.push(thread::parse(
                &mut self.tokens,
                &mut self.test.locations,
                initial,
            )?);
        }
        match registers.iter().find(|register| register.thread >= self.test.threads.len()) {
            Some(register) => self.tokens.expected(&format!("thread `P{}`", register.thread)),
            None => Ok(()),
        }
    }

    fn conditions(&mut self) -> Parsed<()> {
        self.listed()?;
        if self.tokens.eat("filter") {
            self.test.filter = Some(self.proposition()?);
        }
        self.listed()?;
        if self.tokens.peek().is_empty() {
            return Ok(());
        }
        let negated = self.tokens.eat("~") || self.tokens.eat("not");
        self.test.quantifier = match self.tokens.peek() {
            "exists" if negated => Quantifier::NotExists,
            "exists" => Quantifier::Exists,
            "forall" if !negated => Quantifier::Forall,
            _ => return self.tokens.expected("`exists`, `~exists` or `forall`"),
        };
        self.tokens.advance();
        self.test.proposition = self.proposition()?;
        self.tokens.eat(";");
        self.listed()?;
        if self.tokens.peek().is_empty() {
            Ok(())
        } else {
            self.tokens.expected("the end of the test")
        }
    }

    fn listed(&mut self) -> Parsed<()> {
        if !self.tokens.eat("locations") {
            return Ok(());
        }
        self.tokens.expect("[")?;
        while !self.tokens.eat("]") {
            let what = self.observable()?;
            self.test.listed.push(what);
            if self.tokens.peek() != "]" {
                self.tokens.expect(";")?;
            }
        }
        Ok(())
    }

    fn observable(&mut self) -> Parsed<Observable> {
        if self.tokens.ahead(1) != ":" {
            let name = self.location_name()?;
            return match self.test.locations.iter().position(|location| location.name == name) {
                Some(location) => Ok(Observable::Location(location)),
                None => self.tokens.refuse(format!("there is no location `{name}`")),
            };
        }
        let (thread, name) = self.register_name()?;
        let registers = self.test.threads.get(thread).map(|thread| &thread.registers[..]);
        match registers.unwrap_or_default().iter().position(|register| register == name) {
            Some(register) => Ok(Observable::Register { thread, register }),
            None => self.tokens.refuse(format!("there is no register `{thread}:{name}`")),
        }
    }

    /// As in herd7, `=>` binds tighter than `/\`, and that tighter than `\/`.
    fn proposition(&mut self) -> Parsed<Proposition> {
        self.joined("\\/", Proposition::Any, |parser| {
            parser.joined("/\\", Proposition::All, Self::implication)
        })
    }

    fn implication(&mut self) -> Parsed<Proposition> {
        self.tokens.deepen()?;
        let mut proposition = self.literal()?;
        if self.tokens.eat("=>") {
            let premise = Proposition::Not(Box::new(proposition));
            proposition = Proposition::Any(vec![premise, self.implication()?]);
        }
        self.tokens.depth -= 1;
        Ok(proposition)
    }

    fn joined(
        &mut self,
        connective: &str,
        join: fn(Vec<Proposition>) -> Proposition,
        part: fn(&mut Self) -> Parsed<Proposition>,
    ) -> Parsed<Proposition> {
        let mut parts = vec![part(self)?];
        while self.tokens.eat(connective) {
            parts.push(part(self)?);
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { join(parts) })
    }

    fn literal(&mut self) -> Parsed<Proposition> {
        let mut negated = false;
        while self.tokens.eat("~") || self.tokens.eat("not") {
            negated = !negated;
        }
        let positive = if self.tokens.eat("(") {
            let inner = self.proposition()?;
            self.tokens.expect(")")?;
            inner
        } else if matches!(self.tokens.peek(), "true" | "false") {
            negated ^= self.tokens.advance() == "false";
            Proposition::True
        } else {
            let what = self.observable()?;
            if !matches!(self.tokens.peek(), "=" | "==" | "!=" | "<>") {
                return self.tokens.expected("`=` or `!=`");
            }
            negated ^= matches!(self.tokens.advance(), "!=" | "<>");
            Proposition::Equals(what, self.tokens.integer()?)
        };
        Ok(if negated { Proposition::Not(Box::new(positive)) } else { positive })
    }
}
