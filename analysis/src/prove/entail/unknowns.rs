//! The existential variables of a goal, which get their values by matching.

use crate::prove::state::State;
use crate::prove::stop::Outcome;
use crate::prove::term::{Substitution, Term};

/// One that stays open is an arbitrary value, so whatever is proved of it holds of any.
#[derive(Clone, Debug, Default)]
pub struct Unknowns {
    pub open: Vec<Term>,
    pub solved: Substitution,
}

impl Unknowns {
    pub fn resolve(&self, term: &Term) -> Term {
        if self.solved.is_empty() { term.clone() } else { term.substitute(&self.solved) }
    }

    pub fn are_in(&self, term: &Term) -> bool {
        self.resolve(term).mentions(&self.open)
    }

    /// Makes the two equal by the choice of one unknown, if it can.
    pub fn solve(&mut self, pattern: &Term, actual: &Term) -> bool {
        let solution = self.resolve(pattern).solve(&self.resolve(actual), &self.open);
        let Some((unknown, value)) = solution else { return false };
        self.open.retain(|open| *open != unknown);
        self.solved.insert(unknown, value);
        true
    }

    pub fn unify(&mut self, state: &State, pattern: &Term, actual: &Term) -> Outcome<bool> {
        Ok(self.solve(pattern, actual) || state.is_same(&self.resolve(pattern), actual)?)
    }

    pub fn unify_all(
        &mut self,
        state: &State,
        patterns: &[Term],
        actual: &[Term],
    ) -> Outcome<bool> {
        for (pattern, actual) in patterns.iter().zip(actual) {
            if !self.unify(state, pattern, actual)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
