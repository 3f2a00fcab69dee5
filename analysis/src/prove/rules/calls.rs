//! Calls by their specs, and threads. What a spec does not ask for stays with the caller: FRAME.

use std::rc::Rc;

use crate::prove::entail::{Goal, consume, produce};
use crate::prove::formula::Formula;
use crate::prove::resource::{Level, Resource};
use crate::prove::spec::Contract;
use crate::prove::state::{Reach, State, Witnesses};
use crate::prove::stop::{Outcome, each};
use crate::prove::term::{Fit, Kind, Substitution, Term};

/// A path, with the result of the call if it has one.
pub type Returned = (State, Option<Term>);

/// Gives up the precondition, and gives the postcondition that answers it.
fn enter(
    state: State,
    contract: &Contract,
    arguments: &[Term],
    witnesses: &Witnesses,
) -> Outcome<Vec<(State, Formula)>> {
    let mut bindings = Substitution::default();
    for ((name, fit), argument) in contract.parameters.iter().zip(arguments) {
        state.demand_defined(argument)?;
        let value = fit.map_or(Ok(argument.clone()), |fit| state.read_as(argument, fit))?;
        bindings.insert(name.clone(), value);
    }
    let unknowns: Vec<_> =
        contract.logicals.iter().map(|name| name.renewed(Kind::Secret)).collect();
    bindings.extend(contract.logicals.iter().cloned().zip(unknowns.iter().cloned()));
    let goal = Goal {
        formula: contract.requires.substitute(&bindings),
        unknowns,
        reach: Reach::NOW,
        witnesses,
    };
    let ensures = contract.ensures.substitute(&bindings);
    let paths = consume(state, goal)?.into_iter();
    Ok(paths.map(|given| (given.state, ensures.substitute(&given.unknowns.solved))).collect())
}

fn leave(state: State, ensures: &Formula, result: Option<&(Term, Fit)>) -> Outcome<Vec<Returned>> {
    let value = result.map(|(_, fit)| Term::fresh_within("result", state.arbitrary(), fit.range()));
    let bindings = result.map(|(name, _)| name.clone()).zip(value.clone()).into_iter().collect();
    let states = produce(state, &ensures.substitute(&bindings), &Reach::NOW)?;
    Ok(states.into_iter().map(|state| (state, value.clone())).collect())
}

/// `{P} f(x) {y. Q}`, for a function or a lemma with that spec.
pub fn call(
    state: State,
    contract: &Contract,
    arguments: &[Term],
    witnesses: &Witnesses,
) -> Outcome<Vec<Returned>> {
    let entered = enter(state, contract, arguments, witnesses)?;
    each(entered, |(state, ensures)| leave(state, &ensures, contract.result.as_ref()))
}

/// PAR, as the threads part. The spec must be normalizable, since modalities belong to one thread.
pub fn par_fork(
    state: State,
    contract: &Contract,
    arguments: &[Term],
    witnesses: &Witnesses,
) -> Outcome<Vec<Returned>> {
    let id =
        Term::fresh_within("thread", Kind::Public, Fit::unsigned(state.pointer_width()).range());
    each(enter(state, contract, arguments, witnesses)?, |(mut state, ensures)| {
        let (result, ensures) = (contract.result.clone(), Rc::new(ensures));
        state.push(Resource::Thread { id: id.clone(), result, ensures }, Level::Now);
        Ok(vec![(state, Some(id.clone()))])
    })
}

/// PAR, as they meet again.
pub fn par_join(mut state: State, id: &Term) -> Outcome<Vec<Returned>> {
    let is_it = |held: &Resource| {
        Ok(matches!(held, Resource::Thread { .. }) && state.are_same(held.key(), Some(id))?)
    };
    match state.positions(is_it)?.first().map(|&index| state.heap.remove(index).resource) {
        Some(Resource::Thread { result, ensures, .. }) => leave(state, &ensures, result.as_ref()),
        _ => Err(state.lacks("a thread that this function has started, and not yet joined")),
    }
}
