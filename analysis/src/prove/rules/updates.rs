//! Read-modify-writes (FSL++ §3.3). `open` is the premise `Q(v) ⟹ A * T`, and the rule for each
//! ordering is `P * T ⟹ Q(v')` with its modalities. A failed compare-exchange is a read.

use super::reads::{self, Message};
use super::writes::{self, Write};
use super::{permissions, protocols};
use crate::prove::entail::produce;
use crate::prove::formula::Formula;
use crate::prove::resource::{Applied, Level, Place, Right};
use crate::prove::state::{Reach, State};
use crate::prove::stop::{Outcome, each};
use crate::prove::term::{Term, power_of_two};

/// No run has the time to count a `bounded` location from below 2^32 up to 2^62.
const SMALL_BITS: u32 = 32;
const BOUND_BITS: u32 = 62;

pub struct Opened {
    pub invariant: Applied,
    pub old: Message,
}

/// Puts Q(old) in transit. CAS-⊥: where that contradicts what is held, no path comes back.
pub fn open(mut state: State, place: &Place, old: &Term) -> Outcome<(Opened, Vec<State>)> {
    let rights = permissions::usable(&state, place)?;
    let invariant = rights.iter().find_map(|(_, right)| match right {
        Right::RmwAcq(invariant) => Some(invariant.clone()),
        _ => None,
    });
    let invariant =
        invariant.ok_or_else(|| state.lacks(format!("`RMWAcq({}, _)`", place.label)))?;
    if !invariant.is_protocol() && !rights.iter().any(|(_, right)| matches!(right, Right::Rel(_))) {
        return Err(state.lacks_resource(&place.with(Right::Rel(invariant)), Level::Now));
    }
    let old = reads::r_rlx_star(&mut state, place, old)?;
    let reach = Reach::at(&place.address, Level::Transit);
    let offered = invariant.at(&old.state, &old.value);
    if let Some(locked) = invariant.locked_at() {
        sw_exclude(&mut state, &offered, &old, &locked)?;
    }
    let states = produce(state, &offered, &reach)?;
    Ok((Opened { invariant, old }, states))
}

/// No update may replace the value that locks a location. The locker may since have taken back
/// what it left there, so only what has come by synchronisation can show a contradiction.
fn sw_exclude(state: &mut State, offered: &Formula, old: &Message, locked: &Term) -> Outcome<()> {
    let mut supposed = state.clone();
    reads::set_aside_unordered(&mut supposed, &old.place)?;
    supposed.assume(old.value.equals(locked));
    if !produce(supposed, offered, &Reach::NOW)?.is_empty() {
        let stop = state.lacks(format!("a proof that `{}` is not locked", old.place.label));
        return Err(
            stop.with_help("a ghost can show that only if it is `synchronised` with the location")
        );
    }
    state.assume(old.value.differs_from(locked));
    Ok(())
}

/// CAS-AR: `{U(ℓ, Q) * P} CAS(ℓ, v, v') {A}`
pub fn cas_ar(state: State, opened: &Opened, write: &Write) -> Outcome<Vec<State>> {
    close(state, opened, write, Level::Now, Level::Now)
}

/// CAS-REL: `{U(ℓ, Q) * P} CAS(ℓ, v, v') {∇A}`
pub fn cas_rel(state: State, opened: &Opened, write: &Write) -> Outcome<Vec<State>> {
    close(state, opened, write, Level::Now, Level::Down)
}

/// CAS-ACQ: `{U(ℓ, Q) * △P} CAS(ℓ, v, v') {A}`
pub fn cas_acq(state: State, opened: &Opened, write: &Write) -> Outcome<Vec<State>> {
    close(state, opened, write, Level::Up, Level::Now)
}

/// CAS-RLX: `{U(ℓ, Q) * △P} CAS(ℓ, v, v') {∇A}`
pub fn cas_rlx(state: State, opened: &Opened, write: &Write) -> Outcome<Vec<State>> {
    close(state, opened, write, Level::Up, Level::Down)
}

fn close(
    state: State,
    opened: &Opened,
    write: &Write,
    gives: Level,
    gains: Level,
) -> Outcome<Vec<State>> {
    let Opened { invariant, old } = opened;
    state.demand(&keeps_bound(invariant, Some(&old.value), &write.value))?;
    each(writes::deposit(state, invariant, write, gives)?, |(mut state, next)| {
        state.relevel(Level::Transit, gains);
        if invariant.is_protocol() {
            protocols::demand_order(&state, invariant, &old.state, &next)?;
            protocols::gps_observe(&mut state, write.place, invariant, &next)?;
        }
        Ok(vec![state])
    })
}

/// What is assumed of the value of a `bounded` location.
pub fn is_within_bound(invariant: &Applied, value: &Term) -> Term {
    unless_exempt(invariant, value, value.below(&Term::int(power_of_two(BOUND_BITS))))
}

/// What justifies that: a write is small, or at most one above the value that it replaces.
pub fn keeps_bound(invariant: &Applied, old: Option<&Term>, new: &Term) -> Term {
    let steps = old.map_or(Term::truth(false), |old| new.at_most(&old.offset(1)));
    unless_exempt(invariant, new, steps.or(&new.below(&Term::int(power_of_two(SMALL_BITS)))))
}

fn unless_exempt(invariant: &Applied, value: &Term, condition: Term) -> Term {
    let is_locked =
        invariant.locked_at().map_or(Term::truth(false), |locked| value.equals(&locked));
    Term::truth(!invariant.definition.is_bounded).or(&is_locked).or(&condition)
}
