//! Atomic reads (RSL §4, FSL++ §3.1).

use super::{ghosts, permissions, protocols, secrecy, updates};
use crate::prove::entail::produce;
use crate::prove::formula::Formula;
use crate::prove::resource::{Applied, Chunk, Level, Place, Resource, Right, index};
use crate::prove::state::{Reach, State};
use crate::prove::stop::{Outcome, each};
use crate::prove::term::{Kind, Term};

/// The write that is read.
pub struct Message {
    pub place: Place,
    pub value: Term,
    /// A protocol's state, or else the value again.
    pub state: Term,
}

/// SecRSL's atomic locations hold the same in both runs.
pub fn any_value(place: &Place, name: &str) -> Term {
    Term::fresh_within(name, Kind::Public, place.fit.range())
}

/// R-RLX*, with U-ACQ-SPLIT: the value has been written, so Q(value) has held. Nothing is gained.
pub fn r_rlx_star(state: &mut State, place: &Place, value: &Term) -> Outcome<Message> {
    let (rights, name) = (permissions::usable(state, place)?, &place.label);
    let observed = protocols::gps_read(state, &rights);
    let has = |is_such: fn(&Right) -> bool| rights.iter().any(|(_, right)| is_such(right));
    if observed.is_none() && !has(|it| matches!(it, Right::Acq { .. } | Right::RmwAcq(_))) {
        return Err(state.lacks(format!("`Acq({name}, _)` or `RMWAcq({name}, _)`")));
    } else if observed.is_none() && has(|it| it.invariant().is_some_and(Applied::is_protocol)) {
        return Err(state.lacks(format!("`RP({name}, _, _)`")));
    } else if observed.is_none() && !has(|it| *it == Right::Init) {
        return Err(state.lacks_resource(&place.with(Right::Init), Level::Now));
    }
    let seen = observed.as_ref().map_or(value, |(_, seen)| seen).clone();
    let mut invariants: Vec<_> = rights.iter().filter_map(|(_, right)| right.invariant()).collect();
    invariants.dedup();
    for invariant in invariants {
        state.assume(pure_part(&invariant.at(&seen, value), state.arbitrary()));
        state.assume(updates::is_within_bound(invariant, value));
    }
    if let Some((protocol, seen)) = &observed {
        protocols::gps_observe(state, place, protocol, seen)?;
    }
    Ok(Message { place: place.clone(), value: value.clone(), state: seen })
}

/// Takes out of the state what may still be in a message that the thread can read. The rest has
/// come by synchronisation: had it left that message, coherence would hide the message now.
pub fn set_aside_unordered(state: &mut State, place: &Place) -> Outcome<Vec<Chunk>> {
    let reach = Reach::at(&place.address, Level::Now);
    let mut unordered = Vec::new();
    for chunk in std::mem::take(&mut state.heap) {
        let keeps_order = match &chunk.resource {
            Resource::Ghost(ghost) => ghosts::is_at_home(state, ghost, &reach)?,
            _ => true,
        };
        if keeps_order && chunk.level <= Level::Now { &mut state.heap } else { &mut unordered }
            .push(chunk);
    }
    Ok(unordered)
}

fn pure_part(formula: &Formula, kind: Kind) -> Term {
    match formula {
        Formula::Pure(term, _) => term.clone(),
        Formula::Own(..) => Term::truth(true),
        Formula::All(parts) => Term::all(parts.iter().map(|part| pure_part(part, kind))),
        Formula::If(condition, arms, _) => {
            condition.choose(&pure_part(&arms[0], kind), &pure_part(&arms[1], kind))
        }
        Formula::Exists(name, body) => pure_part(&body.replace(name, &name.renewed(kind)), kind),
    }
}

/// R-ACQ: `{Acq(ℓ, Q)} [ℓ]acq {v. Q(v) * Acq(ℓ, Q[v := emp])}`. Unless `takes`, Q is left.
pub fn r_acq(state: State, message: &Message, takes: &Term) -> Outcome<Vec<State>> {
    acquire(state, message, takes, Level::Now)
}

/// R-RLX: `{Acq(ℓ, Q)} [ℓ]rlx {v. ∇Q(v) * Acq(ℓ, Q[v := emp])}`
pub fn r_rlx(state: State, message: &Message, takes: &Term) -> Outcome<Vec<State>> {
    acquire(state, message, takes, Level::Down)
}

fn acquire(state: State, message: &Message, takes: &Term, level: Level) -> Outcome<Vec<State>> {
    let reach = Reach::at(&message.place.address, level);
    let rights = permissions::usable(&state, &message.place)?;
    let mut states = vec![state];
    // `produce` only appends, so the holders stay where they are.
    for (holder, right) in rights {
        let Right::Acq { invariant, unread } = right else { continue };
        let is_taken = unread.replace(&index(), &message.state).and(takes);
        let offered = invariant.at(&message.state, &message.value);
        states =
            each(each(states, |state| secrecy::if_low(state, &is_taken))?, |(state, is_taken)| {
                let before = state.heap.len();
                let mut states =
                    if is_taken { produce(state, &offered, &reach)? } else { vec![state] };
                // Where Q(v) is `emp`, Q[v := emp] is Q.
                for state in states.iter_mut().filter(|state| state.heap.len() > before) {
                    permissions::r_split_values(state, holder, &index().equals(&message.state))?;
                }
                Ok(states)
            })?;
    }
    Ok(states)
}
