//! The reference memory models: slow, plain, and independent of the explorer.
//!
//! A *candidate execution* of a litmus test is a path through each thread (`path`), a write for
//! each read to read from and an order on each location's writes (`search`), and values that agree
//! with all of these (`values`). A model is a list of axioms over the candidate's relations
//! (`rc11`, `c11`), and the candidates that satisfy them are the test's executions.

mod c11;
mod deviations;
pub(crate) mod execution;
mod path;
pub(crate) mod rc11;
pub(crate) mod relation;
mod search;
mod values;

use std::collections::BTreeSet;

pub use deviations::deviations;

use crate::litmus::{LitmusModel, Test};

/// The most events in one execution, counting one initial write for each location.
pub const MAX_EVENTS: usize = 64;

/// The most paths through one thread.
pub const MAX_PATHS: usize = 4096;

/// The most choices that one enumeration tries.
pub const MAX_STEPS: u64 = 20_000_000;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Behaviours {
    /// Whether a consistent execution that passes the test's filter has a data race.
    pub racy: bool,
    /// The consistent executions. Two differ in their events, `rf` or `mo`; so a weak
    /// compare-and-swap that fails spuriously makes one of its own.
    pub executions: u64,
    /// The final values of `Test::observables` in each, before any filter.
    pub outcomes: BTreeSet<Vec<i32>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("the test has a fence, and the `c11` model has none; use `rc11` or `rc20`")]
    Fence,
    #[error("the test is too large: an execution has more than {MAX_EVENTS} events")]
    TooManyEvents,
    #[error("the test is too large: a thread has more than {MAX_PATHS} paths")]
    TooManyPaths,
    #[error("the test is too large: its executions take more than {MAX_STEPS} steps to enumerate")]
    TooManySteps,
}

pub fn enumerate(test: &Test, model: LitmusModel) -> Result<Behaviours, Refusal> {
    let allows_cycles = model == LitmusModel::C11;
    if allows_cycles && test.threads.iter().any(|thread| path::has_fence(&thread.body)) {
        return Err(Refusal::Fence);
    }
    let guesses = if allows_cycles { values::constants(test) } else { Vec::new() };
    let observables = test.observables();
    let mut behaviours = Behaviours::default();
    search::candidates(test, &guesses, &mut |execution, outcome| {
        if let Ok(hb) = judge(execution, model) {
            let passes = test.filter.iter().all(|filter| filter.holds(&observables, &outcome));
            behaviours.racy = behaviours.racy || passes && !execution.races(hb).is_empty();
            behaviours.executions += 1;
            behaviours.outcomes.insert(outcome);
        }
    })?;
    Ok(behaviours)
}

fn judge(execution: &execution::Execution, model: LitmusModel) -> Judgement {
    match model {
        LitmusModel::Rc20 => rc11::judge(execution, rc11::ReleaseSequences::Cpp20),
        LitmusModel::Rc11 => rc11::judge(execution, rc11::ReleaseSequences::Cpp11),
        LitmusModel::Sc => rc11::judge_interleaving(execution),
        LitmusModel::C11 => c11::judge(execution),
    }
}

/// A consistent execution's happens-before, or the name of an axiom that the candidate breaks.
pub(crate) type Judgement<const N: usize = MAX_EVENTS, const W: usize = 1> =
    Result<relation::Relation<N, W>, &'static str>;

fn axiom(name: &'static str, holds: bool) -> Result<(), &'static str> {
    if holds { Ok(()) } else { Err(name) }
}
