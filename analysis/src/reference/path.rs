//! The paths through one thread, with the values that it reads left unknown.

use super::execution::Event;
use super::{MAX_EVENTS, MAX_PATHS, Refusal};
use crate::core::Mode;
use crate::litmus::{Expected, Expr, LocationId, Operator, Statement, Thread};

/// An index into `Path::terms`.
pub type TermId = usize;

#[derive(Clone, Copy)]
pub enum Term {
    Constant(i32),
    /// What the path's event of this index reads.
    Read(usize),
    /// Of two earlier terms.
    Binary(Operator, TermId, TermId),
}

#[derive(Default)]
pub struct Path {
    /// Each event, with the value that it writes.
    pub events: Vec<(Event, Option<TermId>)>,
    pub terms: Vec<Term>,
    /// The path is taken only if each of these terms is non-zero (`true`) or zero (`false`).
    pub assumptions: Vec<(TermId, bool)>,
    pub registers: Vec<TermId>,
}

pub fn has_fence(statements: &[Statement]) -> bool {
    statements.iter().any(|statement| match statement {
        Statement::Fence(_) => true,
        Statement::If { then, otherwise, .. } => has_fence(then) || has_fence(otherwise),
        _ => false,
    })
}

/// Walks the thread once for each sequence of choices.
pub fn paths(number: usize, thread: &Thread) -> Result<Vec<Path>, Refusal> {
    let (mut paths, mut choices) = (Vec::new(), Vec::new());
    loop {
        let mut walk = Walk { number, path: Path::default(), choices: &mut choices, made: 0 };
        walk.path.registers = vec![walk.term(Term::Constant(0)); thread.registers.len()];
        walk.statements(&thread.body);
        if walk.path.events.len() > MAX_EVENTS {
            return Err(Refusal::TooManyEvents);
        }
        paths.push(walk.path);
        let Some(last_open) = choices.iter().rposition(|&choice| choice) else { return Ok(paths) };
        if paths.len() == MAX_PATHS {
            return Err(Refusal::TooManyPaths);
        }
        choices.truncate(last_open);
        choices.push(false);
    }
}

struct Walk<'c> {
    number: usize,
    path: Path,
    /// The choices to make; past their end, `true`.
    choices: &'c mut Vec<bool>,
    made: usize,
}

impl Walk<'_> {
    fn choose(&mut self) -> bool {
        if self.made == self.choices.len() {
            self.choices.push(true);
        }
        self.made += 1;
        self.choices[self.made - 1]
    }

    fn term(&mut self, term: Term) -> TermId {
        self.path.terms.push(term);
        self.path.terms.len() - 1
    }

    fn decide(&mut self, condition: &Expr) -> bool {
        let condition = self.expr(condition);
        if let Term::Constant(value) = self.path.terms[condition] {
            return value != 0;
        }
        let taken = self.choose();
        self.path.assumptions.push((condition, taken));
        taken
    }

    /// What the next event reads.
    fn unknown(&mut self) -> TermId {
        self.term(Term::Read(self.path.events.len()))
    }

    fn event(
        &mut self,
        location: Option<LocationId>,
        reads: bool,
        written: Option<TermId>,
        mode: Mode,
    ) {
        let event =
            Event { thread: Some(self.number), location, reads, writes: written.is_some(), mode };
        self.path.events.push((event, written));
    }

    fn load(&mut self, location: LocationId, mode: Mode) -> TermId {
        let value = self.unknown();
        self.event(Some(location), true, None, mode);
        value
    }

    fn statements(&mut self, statements: &[Statement]) {
        for statement in statements {
            match statement {
                Statement::Assign(register, value) => {
                    self.path.registers[*register] = self.expr(value)
                }
                Statement::Discard(value) => _ = self.expr(value),
                Statement::Store { location, value, mode } => {
                    let value = self.expr(value);
                    self.event(Some(*location), false, Some(value), *mode);
                }
                Statement::Fence(mode) => self.event(None, false, None, *mode),
                Statement::If { condition, then, otherwise } => {
                    let taken = self.decide(condition);
                    self.statements(if taken { then } else { otherwise });
                }
            }
        }
    }

    fn expr(&mut self, expr: &Expr) -> TermId {
        match *expr {
            Expr::Constant(value) => self.term(Term::Constant(value)),
            Expr::Register(register) => self.path.registers[register],
            Expr::Binary(op, ref left, ref right) => {
                let (left, right) = (self.expr(left), self.expr(right));
                self.term(Term::Binary(op, left, right))
            }
            Expr::Conditional(ref parts) => {
                let [condition, then, otherwise] = &**parts;
                let taken = self.decide(condition);
                self.expr(if taken { then } else { otherwise })
            }
            Expr::Load { location, mode } => self.load(location, mode),
            Expr::Rmw { location, op, ref operand, mode } => {
                let (operand, old) = (self.expr(operand), self.unknown());
                let new = op.map_or(operand, |op| self.term(Term::Binary(op, old, operand)));
                self.event(Some(location), true, Some(new), mode);
                old
            }
            Expr::Cas { location, expected: place, ref new, success, failure, weak } => {
                let new = self.expr(new);
                let expected = match place {
                    Expected::Register(register) => self.path.registers[register],
                    Expected::Location(location) => self.load(location, Mode::Na),
                };
                let (old, succeeds) = (self.unknown(), self.choose());
                if succeeds || !weak {
                    let equal = self.term(Term::Binary(Operator::Eq, old, expected));
                    self.path.assumptions.push((equal, succeeds));
                }
                let mode = if succeeds { success } else { failure };
                self.event(Some(location), true, succeeds.then_some(new), mode);
                match place {
                    _ if succeeds => {}
                    Expected::Register(register) => self.path.registers[register] = old,
                    Expected::Location(location) => {
                        self.event(Some(location), false, Some(old), Mode::Na)
                    }
                }
                self.term(Term::Constant(succeeds.into()))
            }
        }
    }
}
