//! Prints a test as a `.litmus` file.

use std::fmt::{self, Formatter};

use super::test::*;
use crate::core::Mode;

impl fmt::Display for Test {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "C {}\n{{", self.name)?;
        for Location { name, initial } in &self.locations {
            write!(f, " [{name}] = {initial};")?;
        }
        writeln!(f, " }}\n")?;
        let params: Vec<_> =
            self.locations.iter().map(|l| format!("atomic_int* {}", l.name)).collect();
        for (number, thread) in self.threads.iter().enumerate() {
            writeln!(f, "P{number} ({}) {{", params.join(", "))?;
            for register in &thread.registers {
                writeln!(f, "  int {register};")?;
            }
            Printer { test: self, thread }.statements(f, &thread.body, 1)?;
            writeln!(f, "}}\n")?;
        }
        if !self.listed.is_empty() {
            let listed: Vec<_> = self.listed.iter().map(|&what| self.name_of(what)).collect();
            writeln!(f, "locations [{};]", listed.join("; "))?;
        }
        if let Some(filter) = &self.filter {
            writeln!(f, "filter ({})", self.proposition_text(filter))?;
        }
        writeln!(f, "{}", self.condition_text())
    }
}

impl Test {
    /// Such as `exists (0:r0=1 /\ x=2)`.
    pub fn condition_text(&self) -> String {
        let quantifier = match self.quantifier {
            Quantifier::Exists => "exists",
            Quantifier::NotExists => "~exists",
            Quantifier::Forall => "forall",
        };
        format!("{quantifier} ({})", self.proposition_text(&self.proposition))
    }

    fn proposition_text(&self, proposition: &Proposition) -> String {
        let part = |part: &Proposition| match part {
            Proposition::All(_) | Proposition::Any(_) => {
                format!("({})", self.proposition_text(part))
            }
            _ => self.proposition_text(part),
        };
        match proposition {
            Proposition::True => "true".to_owned(),
            Proposition::All(parts) if parts.is_empty() => "true".to_owned(),
            Proposition::Any(parts) if parts.is_empty() => "false".to_owned(),
            Proposition::Equals(what, value) => format!("{}={value}", self.name_of(*what)),
            Proposition::Not(inner) => format!("not ({})", self.proposition_text(inner)),
            Proposition::All(parts) => parts.iter().map(part).collect::<Vec<_>>().join(" /\\ "),
            Proposition::Any(parts) => parts.iter().map(part).collect::<Vec<_>>().join(" \\/ "),
        }
    }
}

struct Printer<'t> {
    test: &'t Test,
    thread: &'t Thread,
}

impl Printer<'_> {
    fn location(&self, location: LocationId) -> &str {
        &self.test.locations[location].name
    }

    fn statements(
        &self,
        f: &mut Formatter<'_>,
        statements: &[Statement],
        depth: usize,
    ) -> fmt::Result {
        let indent = "  ".repeat(depth);
        for statement in statements {
            f.write_str(&indent)?;
            match statement {
                Statement::Assign(register, value) => {
                    writeln!(f, "{} = {};", self.thread.registers[*register], self.expr(value))?
                }
                Statement::Discard(value) => writeln!(f, "{};", self.expr(value))?,
                Statement::Store { location, value, mode } => {
                    let (location, value) = (self.location(*location), self.expr(value));
                    match mode {
                        Mode::Na => writeln!(f, "*{location} = {value};")?,
                        _ => writeln!(
                            f,
                            "atomic_store_explicit({location}, {value}, memory_order_{mode});"
                        )?,
                    }
                }
                Statement::Fence(mode) => writeln!(f, "atomic_thread_fence(memory_order_{mode});")?,
                Statement::If { condition, then, otherwise } => {
                    writeln!(f, "if ({}) {{", self.expr(condition))?;
                    self.statements(f, then, depth + 1)?;
                    if !otherwise.is_empty() {
                        writeln!(f, "{indent}}} else {{")?;
                        self.statements(f, otherwise, depth + 1)?;
                    }
                    writeln!(f, "{indent}}}")?;
                }
            }
        }
        Ok(())
    }

    fn operand(&self, expr: &Expr) -> String {
        match expr {
            Expr::Binary(..) | Expr::Conditional(_) => format!("({})", self.expr(expr)),
            _ => self.expr(expr),
        }
    }

    fn expr(&self, expr: &Expr) -> String {
        match expr {
            Expr::Constant(value) => value.to_string(),
            Expr::Register(register) => self.thread.registers[*register].clone(),
            Expr::Binary(op, left, right) => {
                format!(
                    "{} {} {}",
                    self.operand(left),
                    Operator::INFIX[*op as usize].1,
                    self.operand(right)
                )
            }
            Expr::Conditional(parts) => {
                let [condition, then, otherwise] = parts.each_ref().map(|part| self.operand(part));
                format!("{condition} ? {then} : {otherwise}")
            }
            Expr::Load { location, mode: Mode::Na } => format!("*{}", self.location(*location)),
            Expr::Load { location, mode } => {
                format!("atomic_load_explicit({}, memory_order_{mode})", self.location(*location))
            }
            Expr::Rmw { location, op, operand, mode } => {
                let fetch = Operator::FETCH.into_iter().find(|(fetch, _)| Some(*fetch) == *op);
                let name = fetch.map_or("exchange".to_owned(), |(_, name)| format!("fetch_{name}"));
                let (location, operand) = (self.location(*location), self.expr(operand));
                format!("atomic_{name}_explicit({location}, {operand}, memory_order_{mode})")
            }
            Expr::Cas { location, expected, new, success, failure, weak } => {
                let expected = match *expected {
                    Expected::Register(register) => format!("&{}", self.thread.registers[register]),
                    Expected::Location(location) => self.location(location).to_owned(),
                };
                format!(
                    "atomic_compare_exchange_{}_explicit({}, {expected}, {}, memory_order_{success}, memory_order_{failure})",
                    if *weak { "weak" } else { "strong" },
                    self.location(*location),
                    self.expr(new),
                )
            }
        }
    }
}
