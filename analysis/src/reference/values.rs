//! One path from each thread, and the values that `rf` gives to their reads.

use super::execution::Event;
use super::path::{Path, Term, TermId};
use crate::core::Mode;
use crate::litmus::{Expr, Operator, Statement, Test};

/// The chosen paths, after the initial writes, with their events and terms numbered as one.
/// The initial write of a location has that location's index.
#[derive(Default)]
pub struct Skeleton {
    pub events: Vec<Event>,
    pub written: Vec<Option<TermId>>,
    pub terms: Vec<Term>,
    /// For each thread.
    pub registers: Vec<Vec<TermId>>,
    assumptions: Vec<(TermId, bool)>,
}

/// The value of each term, as far as it is known.
pub type Valuation = Vec<Option<i32>>;

impl Skeleton {
    pub fn new<'p>(test: &Test, paths: impl Iterator<Item = &'p Path>) -> Self {
        let mut all = Self::default();
        for (index, location) in test.locations.iter().enumerate() {
            all.events.push(Event {
                thread: None,
                location: Some(index),
                reads: false,
                writes: true,
                mode: Mode::Na,
            });
            all.written.push(Some(index));
            all.terms.push(Term::Constant(location.initial));
        }
        for path in paths {
            let (events, terms) = (all.events.len(), all.terms.len());
            all.events.extend(path.events.iter().map(|(event, _)| event));
            all.written.extend(path.events.iter().map(|(_, term)| term.map(|term| term + terms)));
            all.terms.extend(path.terms.iter().map(|&term| match term {
                Term::Constant(_) => term,
                Term::Read(event) => Term::Read(event + events),
                Term::Binary(op, left, right) => Term::Binary(op, left + terms, right + terms),
            }));
            all.registers.push(path.registers.iter().map(|term| term + terms).collect());
            all.assumptions
                .extend(path.assumptions.iter().map(|&(term, truth)| (term + terms, truth)));
        }
        all
    }

    /// Works out every value that follows from `source`, the writes that reads have been given
    /// so far. Says whether the values agree with those already known, and with the paths.
    pub fn propagate(&self, source: &[Option<usize>], values: &mut Valuation) -> bool {
        let mut learned = true;
        while std::mem::take(&mut learned) {
            for (id, &term) in self.terms.iter().enumerate() {
                let value = match term {
                    Term::Constant(value) => Some(value),
                    Term::Read(read) => source[read].and_then(|write| values[self.written[write]?]),
                    Term::Binary(op, a, b) => {
                        values[a].zip(values[b]).map(|(a, b)| apply(op, a, b))
                    }
                };
                match (values[id], value) {
                    (None, Some(_)) => (values[id], learned) = (value, true),
                    (Some(known), Some(value)) if known != value => return false,
                    _ => {}
                }
            }
        }
        self.assumptions
            .iter()
            .all(|&(term, truth)| values[term].is_none_or(|value| (value != 0) == truth))
    }
}

fn apply(op: Operator, a: i32, b: i32) -> i32 {
    match op {
        Operator::Add => a.wrapping_add(b),
        Operator::Sub => a.wrapping_sub(b),
        Operator::Mul => a.wrapping_mul(b),
        Operator::And => a & b,
        Operator::Or => a | b,
        Operator::Xor => a ^ b,
        Operator::Eq => (a == b).into(),
        Operator::Ne => (a != b).into(),
        Operator::Lt => (a < b).into(),
        Operator::Le => (a <= b).into(),
        Operator::Gt => (a > b).into(),
        Operator::Ge => (a >= b).into(),
    }
}

/// Zero, and every number that the test mentions: the guesses for a value out of thin air.
pub fn constants(test: &Test) -> Vec<i32> {
    let mut found = vec![0];
    found.extend(test.locations.iter().map(|location| location.initial));
    let propositions = test.filter.iter().chain([&test.proposition]);
    found.extend(
        propositions.flat_map(|proposition| proposition.equations()).map(|(_, value)| value),
    );
    let mut statements: Vec<&Statement> =
        test.threads.iter().flat_map(|thread| &thread.body).collect();
    let mut exprs: Vec<&Expr> = Vec::new();
    while let Some(statement) = statements.pop() {
        match statement {
            Statement::Assign(_, value)
            | Statement::Discard(value)
            | Statement::Store { value, .. } => exprs.push(value),
            Statement::If { condition, then, otherwise } => {
                exprs.push(condition);
                statements.extend(then.iter().chain(otherwise));
            }
            Statement::Fence(_) => {}
        }
    }
    while let Some(expr) = exprs.pop() {
        match expr {
            Expr::Constant(value) => found.push(*value),
            Expr::Binary(_, left, right) => exprs.extend([&**left, right]),
            Expr::Conditional(parts) => exprs.extend(&**parts),
            Expr::Rmw { operand, .. } | Expr::Cas { new: operand, .. } => exprs.push(operand),
            Expr::Register(_) | Expr::Load { .. } => {}
        }
    }
    found.sort_unstable();
    found.dedup();
    found
}
