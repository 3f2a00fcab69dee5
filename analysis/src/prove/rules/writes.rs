//! Atomic writes (RSL §4, FSL++ §3.1).

use super::{permissions, protocols, secrecy, updates};
use crate::prove::entail::{self, Goal};
use crate::prove::resource::{Applied, Level, Place, Right};
use crate::prove::state::{Reach, State, Witnesses};
use crate::prove::stop::{Outcome, each};
use crate::prove::term::{Kind, Term};

pub struct Write<'a> {
    pub place: &'a Place,
    pub value: Term,
    pub witnesses: &'a Witnesses,
}

/// W-REL: `{Rel(ℓ, Q) * Q(v)} [ℓ]rel := v {Rel(ℓ, Q) * Init(ℓ)}`
pub fn w_rel(state: State, write: &Write) -> Outcome<Vec<State>> {
    store(state, write, Level::Now)
}

/// W-RLX: `{Rel(ℓ, Q) * △Q(v)} [ℓ]rlx := v {Rel(ℓ, Q) * Init(ℓ)}`
pub fn w_rlx(state: State, write: &Write) -> Outcome<Vec<State>> {
    store(state, write, Level::Up)
}

fn store(mut state: State, write: &Write, level: Level) -> Outcome<Vec<State>> {
    let place = write.place;
    let mut rights = permissions::usable(&state, place)?.into_iter();
    let writer = rights.find(|(_, right)| matches!(right, Right::Rel(_) | Right::Write(..)));
    let (invariant, last) = match writer {
        Some((_, Right::Rel(invariant))) => (invariant, None),
        Some((holder, Right::Write(protocol, last))) => {
            state.heap.remove(holder);
            (protocol, Some(last))
        }
        _ => return Err(state.lacks(format!("`Rel({0}, _)` or `WP({0}, _, _)`", place.label))),
    };
    if invariant.locked_at().is_some() {
        sw_unlock(&mut state, place)?;
    }
    state.demand(&updates::keeps_bound(&invariant, None, &write.value))?;
    each(deposit(state, &invariant, write, level)?, |(mut state, next)| {
        match &last {
            Some(last) => protocols::gps_write(&mut state, place, &invariant, last, &next)?,
            None => permissions::add(&mut state, place.clone(), Right::Init, Level::Now)?,
        }
        Ok(vec![state])
    })
}

/// Only the thread that locked a location may store to it, and no update can have come between.
/// So it takes back what it left. A store continues no release sequence, so that is under ∇.
fn sw_unlock(state: &mut State, place: &Place) -> Outcome<()> {
    let reach = Reach::at(&place.address, Level::Down);
    for (holder, right) in permissions::usable(state, place)? {
        if let Right::Unlock(left) = right {
            state.heap.remove(holder);
            return left.into_iter().try_for_each(|resource| entail::gain(state, resource, &reach));
        }
    }
    Err(state.lacks(format!("this function to have locked `{}`", place.label)))
}

/// Gives up Q(value), as every write does. Gives the protocol's new state, or else the value.
pub fn deposit(
    state: State,
    invariant: &Applied,
    write: &Write,
    level: Level,
) -> Outcome<Vec<(State, Term)>> {
    let Write { place, value, witnesses } = write;
    secrecy::demand_observable(&state, value)?;
    let name = invariant.definition.protocol.as_ref().map(|protocol| &protocol.state);
    let unknowns = Vec::from_iter(name.map(|name| name.renewed(Kind::Secret)));
    let next = unknowns.first().unwrap_or(value).clone();
    let reach = Reach::at(&place.address, level);
    let goal = Goal { formula: invariant.at(&next, value), unknowns, reach, witnesses };
    let locks = invariant.locked_at().map_or(Term::truth(false), |locked| value.equals(&locked));
    each(entail::consume(state, goal)?, |given| {
        let next = given.unknowns.resolve(&next);
        secrecy::demand_low(&given.state, &next)?;
        each(secrecy::if_low(given.state, &locks)?, |(mut state, locks)| {
            if locks {
                state.push(place.with(Right::Unlock(given.resources.clone())), Level::Now);
            }
            Ok(vec![(state, next.clone())])
        })
    })
}
