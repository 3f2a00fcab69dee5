//! Takes the steps that a spec states.

use super::{Evaluated, Search, states_of, with_results};
use crate::core::{FunctionId, Mode};
use crate::prove::entail::{Goal, consume};
use crate::prove::formula::Formula;
use crate::prove::resource::{Applied, Cell, Class, Level, Place, Resource};
use crate::prove::rules::{calls, cancel, cells, ghosts, locations, secrecy};
use crate::prove::spec::{Access, Anchor, Event, Phase, Span, Step};
use crate::prove::state::{Reach, State, Witnesses};
use crate::prove::stop::{Outcome, each};
use crate::prove::term::{Kind, Substitution, Term};

#[derive(Clone, Default)]
pub struct Hints {
    pub witnesses: Witnesses,
    pub take_if: Option<Term>,
    pub cancel_if: Option<Term>,
}

pub enum Trigger<'a> {
    Entry,
    Return,
    Call(FunctionId),
    Access(Access, &'a Term, Mode),
}

impl Search<'_> {
    /// What the spec's names stand for here, but for the variables' values.
    pub(super) fn fixed_names(&self, state: &State) -> Substitution {
        let (contract, mut names) = (self.contract, state.progress.bindings.clone());
        let mut otherwise = |name: &Term, value: Option<&Term>| {
            let value = value.filter(|value| value.fits(name.sort())).cloned();
            names
                .entry(name.clone())
                .or_insert_with(|| value.unwrap_or_else(|| name.renewed(Kind::Undefined)));
        };
        contract.later.iter().for_each(|name| otherwise(name, None));
        contract.olds.iter().for_each(|name| otherwise(name, state.witnesses.get(&name.name())));
        for local in &contract.locals {
            let slot =
                state.progress.slots.iter().find(|slot| slot.allocation == Some(local.allocation));
            otherwise(&local.address, slot.map(|slot| &slot.address));
        }
        names
    }

    fn names(&self, state: &State) -> Outcome<Substitution> {
        let mut names = self.fixed_names(state);
        for local in &self.contract.locals {
            let Some((name, fit)) = &local.value else { continue };
            let address = local.address.substitute(&names);
            let parts = cells::touch(&mut state.clone(), &address, (fit.width / 8).into())?;
            let content = parts.and_then(|parts| cells::join(&address, &parts).content);
            names.insert(
                name.clone(),
                content.map_or(Ok(name.renewed(Kind::Undefined)), |it| state.read_as(&it, *fit))?,
            );
        }
        Ok(names)
    }

    pub(super) fn instantiate(&self, state: &State, formula: &Formula) -> Outcome<Formula> {
        let formula = formula.substitute(&self.names(state)?);
        for (term, span) in formula.terms() {
            demand_value(state, term).map_err(|stop| stop.asked_at(span))?;
        }
        Ok(formula)
    }

    /// Takes the steps before and after an access or a call.
    pub(super) fn around(
        &self,
        state: State,
        trigger: &Trigger,
        run: impl Fn(State) -> Outcome<Vec<Evaluated>>,
    ) -> Outcome<Vec<Evaluated>> {
        each(each(self.fire(state, Phase::Before, trigger, None)?, run)?, |(mut state, results)| {
            state.progress.hints = Hints::default();
            let states = self.fire_and_forget(state, Phase::After, trigger, results.first())?;
            Ok(with_results(states, &results))
        })
    }

    /// Where no rule follows to use the hints.
    pub(super) fn fire_and_forget(
        &self,
        state: State,
        phase: Phase,
        trigger: &Trigger,
        value: Option<&Term>,
    ) -> Outcome<Vec<State>> {
        let mut states = self.fire(state, phase, trigger, value)?;
        states.iter_mut().for_each(|state| state.progress.hints = Hints::default());
        Ok(states)
    }

    pub(super) fn fire(
        &self,
        state: State,
        phase: Phase,
        trigger: &Trigger,
        value: Option<&Term>,
    ) -> Outcome<Vec<State>> {
        // During a write, a step can reach no more than the write can.
        let reach = match *trigger {
            Trigger::Access(access, address, mode) if phase == Phase::At => {
                let level =
                    if access == Access::Load || mode.releases() { Level::Now } else { Level::Up };
                Reach::at(address, level)
            }
            _ => Reach::NOW,
        };
        let mut states = vec![state];
        for (index, anchor) in
            self.contract.anchors.iter().enumerate().filter(|(_, it)| it.phase == phase)
        {
            states = each(states, |mut state| {
                let has_fired = state.progress.fired.contains(&index);
                if anchor.is_first_only && has_fired
                    || !self.is_triggered(&state, anchor, trigger)?
                {
                    return Ok(vec![state]);
                }
                state.progress.fired.extend((!has_fired).then_some(index));
                state
                    .progress
                    .bindings
                    .extend(value.map(|value| (anchor.value.clone(), value.clone())));
                self.take_steps(state, &anchor.steps, &reach)
            })?;
        }
        Ok(states)
    }

    fn is_triggered(&self, state: &State, anchor: &Anchor, trigger: &Trigger) -> Outcome<bool> {
        Ok(match (&anchor.event, trigger) {
            (Event::Entry, Trigger::Entry) | (Event::Return, Trigger::Return) => true,
            (Event::Call(wanted), Trigger::Call(function)) => wanted == function,
            (Event::Access(wanted, place), Trigger::Access(access, address, mode)) => {
                wanted == access
                    && (!anchor.is_relaxed_only || *mode == Mode::Rlx)
                    && state.is_same(&place.substitute(&self.names(state)?), address)?
            }
            _ => false,
        })
    }

    fn take_steps(
        &self,
        state: State,
        steps: &[(Step, Span)],
        reach: &Reach,
    ) -> Outcome<Vec<State>> {
        steps.iter().try_fold(vec![state], |states, (step, span)| {
            each(states, |state| {
                self.take_step(state, step, reach).map_err(|stop| stop.asked_at(*span))
            })
        })
    }

    fn take_step(&self, mut state: State, step: &Step, reach: &Reach) -> Outcome<Vec<State>> {
        if let Step::New(name, _) = step {
            state.progress.bindings.insert(name.clone(), name.renewed(Kind::Public));
        }
        let (names, before) = (self.names(&state)?, state.clone());
        let value = |term: &Term| demand_value(&before, term.substitute(&names));
        let values = |terms: &[Term]| terms.iter().map(value).collect::<Outcome<Vec<_>>>();
        let resource = |resource: &Resource| {
            let mut resource = resource.clone();
            resource
                .terms_mut()
                .into_iter()
                .try_for_each(|term| value(term).map(|it| *term = it))?;
            resource
                .footprint()
                .into_iter()
                .try_for_each(|term| secrecy::demand_low(&before, term))?;
            Ok(resource)
        };
        let mut witnesses = state.progress.hints.witnesses.clone();
        match step {
            Step::Let(name, term) => {
                drop(state.progress.bindings.insert(name.clone(), value(term)?))
            }
            Step::With(name, term) => {
                drop(state.progress.hints.witnesses.insert(name.clone(), value(term)?))
            }
            Step::TakeIf(condition) => state.progress.hints.take_if = Some(value(condition)?),
            Step::CancelIf(condition) => state.progress.hints.cancel_if = Some(value(condition)?),
            Step::New(_, new) => match resource(new)? {
                Resource::Ghost(ghost) => ghosts::ghost_intro(&mut state, ghost)?,
                token => cancel::cinv_new(&mut state, token)?,
            },
            Step::Hide(bytes) => {
                let bytes =
                    Cell { address: value(&bytes.address)?, class: Class::High, ..bytes.clone() };
                secrecy::a_h(&mut state, &bytes)?;
            }
            Step::Update(from, to) => {
                let to = values(to)?;
                to.iter().try_for_each(|term| secrecy::demand_low(&state, term))?;
                if let Resource::Ghost(from) = resource(&Resource::Ghost(from.clone()))? {
                    ghosts::ghost_update(&mut state, &from, &to, reach)?;
                }
            }
            Step::Assert(assertion) => {
                let formula = self.instantiate(&state, assertion)?;
                consume(
                    state.clone(),
                    Goal {
                        formula,
                        unknowns: Vec::new(),
                        reach: reach.clone(),
                        witnesses: &witnesses,
                    },
                )?;
            }
            Step::Cancel(name) => return cancel::cinv_cancel(state, &value(name)?),
            Step::Make { place, invariant, is_for_updates, first } => {
                let token = place.token.as_ref().map(value).transpose()?;
                token.iter().try_for_each(|token| secrecy::demand_low(&state, token))?;
                let place = Place { address: value(&place.address)?, token, ..place.clone() };
                let invariant = Applied {
                    definition: invariant.definition.clone(),
                    arguments: values(&invariant.arguments)?,
                };
                if let Some((protocol, first)) =
                    invariant.definition.protocol.as_ref().zip(first.as_ref())
                {
                    witnesses.insert(protocol.state.name(), value(first)?);
                }
                let rule = if *is_for_updates { locations::mk_atom_u } else { locations::mk_atom };
                return rule(state, &place, &invariant, &witnesses);
            }
            Step::Use(lemma, arguments) => {
                return calls::call(state, lemma, &values(arguments)?, &witnesses).map(states_of);
            }
            Step::If(condition, arms) => {
                let paths = secrecy::if_low(state, &value(condition)?)?;
                return each(paths, |(state, holds)| {
                    self.take_steps(state, &arms[usize::from(!holds)], reach)
                });
            }
        }
        state.if_possible()
    }
}

fn demand_value(state: &State, term: Term) -> Outcome<Term> {
    match term.find(&|symbol| symbol.has_kind(Kind::Undefined)) {
        Some(name) => Err(state.lacks(format!("a value for `{name}`, which has none here"))),
        None => Ok(term),
    }
}
