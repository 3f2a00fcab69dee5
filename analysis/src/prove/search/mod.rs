//! Looks for the proof of one function, by symbolic execution of each of its paths.

mod atomics;
mod calls;
mod control;
mod library;
mod loops;
mod memory;
mod orderings;
mod statements;
mod steps;

use std::cell::RefCell;
use std::rc::Rc;

use super::entail::{Goal, consume, produce};
use super::resource::{Cell, Class, Level, Resource};
use super::rules::plain;
use super::spec::{Contract, Phase, Spec};
use super::state::{Reach, State, World};
use super::stop::{Outcome, Stop, each};
use super::term::{Kind, Substitution, Term};
use crate::core::simplify::Simplified;
use crate::core::{GlobalId, Site};
pub use library::is_modelled;
pub use orderings::{Orderings, advise};
use steps::{Hints, Trigger};

/// The search's own record of a path.
#[derive(Clone, Default)]
pub struct Progress {
    /// What the spec's names stand for.
    bindings: Substitution,
    /// For the next rule.
    hints: Hints,
    /// The anchors whose steps have been taken.
    fired: Vec<usize>,
    slots: Vec<memory::Slot>,
}

/// A path after an operation, with the operation's results.
type Evaluated = (State, Vec<Term>);

fn with_results(states: Vec<State>, results: &[Term]) -> Vec<Evaluated> {
    states.into_iter().map(|state| (state, results.to_vec())).collect()
}

fn without_results(states: Vec<State>) -> Vec<Evaluated> {
    with_results(states, &[])
}

fn states_of<T>(results: Vec<(State, T)>) -> Vec<State> {
    results.into_iter().map(|(state, _)| state).collect()
}

pub struct Search<'a> {
    pub world: &'a Rc<World>,
    pub spec: &'a Spec,
    pub bodies: &'a Simplified,
    pub contract: &'a Contract,
    /// Where the function, or the lemma, is declared.
    pub site: &'a Site,
    pub orderings: RefCell<Orderings>,
}

impl Search<'_> {
    pub fn prove(&self) -> Outcome<()> {
        let at_entry = |stop: Stop| stop.during(self.site, || "a step at its start".into());
        let (states, arguments) = self.begin().map_err(at_entry)?;
        let mut has_returned = false;
        for state in states {
            let ends = match self.contract.function {
                Some(function) => self.run_outermost(state, function, &arguments)?,
                None => vec![(state, Vec::new(), self.site.clone())],
            };
            for (state, results, site) in ends {
                has_returned = true;
                self.end(state, &results)
                    .map_err(|stop| stop.during(&site, || "its postcondition".into()))?;
            }
        }
        if !has_returned && self.contract.ensures.as_term() != Some(Term::truth(false)) {
            let stop = State::new(self.world.clone())
                .lacks("a way to return, or any postcondition would hold");
            let stop = stop.with_help("if it is meant to run for ever, write `ensures false`");
            return Err(stop.during(self.site, || "it".into()));
        }
        Ok(())
    }

    fn begin(&self) -> Outcome<(Vec<State>, Vec<Term>)> {
        let (contract, mut state) = (self.contract, State::new(self.world.clone()));
        let mut arguments = Vec::new();
        for (name, fit) in &contract.parameters {
            let within = |fit: super::term::Fit| {
                Term::fresh_within(&name.name(), state.arbitrary(), fit.range())
            };
            let value = fit.map_or_else(|| name.renewed(state.arbitrary()), within);
            state.progress.bindings.insert(name.clone(), value.clone());
            arguments.push(value);
        }
        for name in &contract.logicals {
            let value = name.renewed(state.arbitrary());
            state.progress.bindings.insert(name.clone(), value);
        }
        if contract.function.is_some()
            && contract.function == self.world.program.function_named("main")
        {
            self.own_globals(&mut state)?;
        }
        let requires = contract.requires.substitute(&state.progress.bindings);
        let states = produce(state.clone(), &requires, &Reach::NOW)?;
        if states.is_empty() {
            let stop = state.lacks("a precondition that can hold, and this one is contradictory");
            let first = contract.requires.terms().first().map_or(contract.span, |(_, span)| *span);
            return Err(stop.asked_at(first).during(self.site, || "it".into()));
        }
        Ok((
            each(states, |state| self.fire_and_forget(state, Phase::At, &Trigger::Entry, None))?,
            arguments,
        ))
    }

    /// What the spec declares high holds a secret.
    fn own_globals(&self, state: &mut State) -> Outcome<()> {
        let (program, objects) = (&self.world.program, &self.world.objects);
        if !program.constructors.is_empty() || !program.destructors.is_empty() {
            return Err(Stop::outside_the_logic("code that runs before or after `main`"));
        }
        for (_, id) in
            program.globals.iter().zip(0..).filter(|(it, _)| !it.constant && !it.thread_local)
        {
            for cell in objects.initial_cells(program, GlobalId(id)) {
                state.push(Resource::Cell(cell), Level::Now);
            }
        }
        for cell in &self.spec.high {
            plain::own_wholly(state, cell)?;
            let secret = Term::fresh("secret", super::term::Sort::Int, Kind::Secret);
            let content = (cell.size <= super::objects::MOST_BYTES).then_some(secret);
            state.push(
                Resource::Cell(Cell { content, class: Class::High, ..cell.clone() }),
                Level::Now,
            );
        }
        Ok(())
    }

    fn end(&self, mut state: State, results: &[Term]) -> Outcome<()> {
        if let ([value], Some((name, fit))) = (results, &self.contract.result) {
            state.demand_defined(value)?;
            let value = state.read_as(value, *fit)?;
            state.progress.bindings.insert(name.clone(), value);
        }
        let states = self.fire(state, Phase::At, &Trigger::Return, None)?;
        for mut state in each(states, |state| memory::pop_slots(state, 0))? {
            let witnesses = &std::mem::take(&mut state.progress.hints).witnesses;
            let formula = self.contract.ensures.substitute(&state.progress.bindings);
            consume(state, Goal { formula, unknowns: Vec::new(), reach: Reach::NOW, witnesses })?;
        }
        Ok(())
    }
}
