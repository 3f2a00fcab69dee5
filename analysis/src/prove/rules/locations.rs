//! Turns plain memory into an atomic location (RSL §4, the overview's §5, §7 and §8). Where the
//! place has a token, this is iRC11-CInv-New.

use super::writes::{self, Write};
use super::{permissions, plain, updates};
use crate::prove::resource::{Applied, Level, Place, Right};
use crate::prove::state::{State, Witnesses};
use crate::prove::stop::{Outcome, each};
use crate::prove::term::Term;

/// MK-ATOM: `ℓ ↦ v * Q(v) ⇛ Rel(ℓ, Q) * Acq(ℓ, Q) * Init(ℓ)`. From `Uninit(ℓ)` it is A-R.
/// A protocol has WP in the place of `Rel` and `Init`.
pub fn mk_atom(
    state: State,
    place: &Place,
    invariant: &Applied,
    witnesses: &Witnesses,
) -> Outcome<Vec<State>> {
    convert(state, place, invariant, witnesses, |first| {
        let acquire = |invariant| Right::Acq { invariant, unread: Term::truth(true) };
        let writer = match first.filter(|_| invariant.is_protocol()) {
            Some(first) => Right::Write(invariant.clone(), first.clone()),
            None => Right::Rel(invariant.clone()),
        };
        permissions::r_split(invariant).into_iter().map(acquire).chain([writer]).collect()
    })
}

/// MK-ATOM-U: `ℓ ↦ v * Q(v) ⇛ Rel(ℓ, Q) * RMWAcq(ℓ, Q) * Init(ℓ)`. From `Uninit(ℓ)` it is A-M.
/// A protocol has RP in the place of `Rel` and `Init`, so that every write is an update.
pub fn mk_atom_u(
    state: State,
    place: &Place,
    invariant: &Applied,
    witnesses: &Witnesses,
) -> Outcome<Vec<State>> {
    convert(state, place, invariant, witnesses, |first| {
        let other = match first.filter(|_| invariant.is_protocol()) {
            Some(first) => Right::Read(invariant.clone(), first.clone()),
            None => Right::Rel(invariant.clone()),
        };
        vec![Right::RmwAcq(invariant.clone()), other]
    })
}

/// `rights` is given the first state, if the location is initialised.
fn convert(
    mut state: State,
    place: &Place,
    invariant: &Applied,
    witnesses: &Witnesses,
    rights: impl Fn(Option<&Term>) -> Vec<Right>,
) -> Outcome<Vec<State>> {
    let states = match plain::own_wholly(&mut state, &place.cell(None))?.content {
        None if invariant.is_protocol() => {
            return Err(state.lacks(format!("`{}` to be initialised", place.label)));
        }
        None => vec![(state, None)],
        Some(content) => {
            let write = Write { place, value: state.read_as(&content, place.fit)?, witnesses };
            state.demand(&updates::keeps_bound(invariant, None, &write.value))?;
            let states = writes::deposit(state, invariant, &write, Level::Now)?;
            states.into_iter().map(|(state, first)| (state, Some(first))).collect()
        }
    };
    each(states, |(mut state, first)| {
        let init = (first.is_some() && !invariant.is_protocol()).then_some(Right::Init);
        for right in rights(first.as_ref()).into_iter().chain(init) {
            permissions::add(&mut state, place.clone(), right, Level::Now)?;
        }
        Ok(vec![state])
    })
}
