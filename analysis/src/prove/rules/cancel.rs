//! iRC11's cancellable invariants (the appendix's §6.2). Every access needs a piece of the token,
//! and a piece moves only by synchronisation. So whoever has all of it comes after every access.

use super::reads::{self, Message};
use super::{cells, fractions, permissions};
use crate::prove::entail::{self, produce};
use crate::prove::resource::{Chunk, Level, Place, Resource, Right};
use crate::prove::state::{Reach, State};
use crate::prove::stop::{Outcome, each};
use crate::prove::term::Term;

pub fn whole_token(name: &Term) -> Resource {
    Resource::Token { name: name.clone(), share: Term::int(1) }
}

/// iRC11-CInv-New's token, under a name that is new. Several locations may share it.
pub fn cinv_new(state: &mut State, token: Resource) -> Outcome<()> {
    token
        .share()
        .map_or(Ok(()), |share| state.demand(&share.between(&Term::int(0), &Term::int(1))))?;
    fractions::add(state, token, Level::Now)
}

/// The `[τ]q` of iRC11's access rules. The piece that is used is no longer under △.
pub fn cinv_access(state: &mut State, place: &Place) -> Outcome<bool> {
    let Some(name) = &place.token else { return Ok(true) };
    let holders = Reach::NOW.select(state, &fractions::holders(state, &whole_token(name))?);
    let holder = fractions::some_holder(state, &holders)?;
    holder.into_iter().for_each(|index| state.heap[index].level = Level::Now);
    Ok(holder.is_some())
}

/// iRC11-CInv-Cancel: `[τ]1 ⇛ ∃v. ℓ ↦ v * Q(v)`, for each location that has this token.
pub fn cinv_cancel(state: State, name: &Term) -> Outcome<Vec<State>> {
    cancel(state, name, Level::Now, None)
}

/// Cancels at a read, when the rest of the token lies in the message that is read. Any later write
/// would have needed a piece; the reader would hold that piece, and could not read this message.
pub fn cinv_cancel_on_read(
    mut state: State,
    message: &Message,
    level: Level,
) -> Outcome<Vec<State>> {
    let place = &message.place;
    let rights = permissions::usable(&state, place)?;
    let updater = rights.iter().find(|(_, right)| matches!(right, Right::RmwAcq(_)));
    let Some((name, invariant)) = place.token.as_ref().zip(updater.and_then(|it| it.1.invariant()))
    else {
        return Err(state.lacks(format!("`until(_, RMWAcq({}, _))`", place.label)));
    };
    let reach = Reach::at(&place.address, level);
    let unsynchronised = reads::set_aside_unordered(&mut state, place)?;
    let states = produce(state, &invariant.at(&message.state, &message.value), &reach)?;
    each(each(states, |state| cancel(state, name, level, Some(message)))?, |mut state| {
        for Chunk { resource, level } in unsynchronised.iter().cloned() {
            entail::gain(&mut state, resource, &Reach::of(level))?;
        }
        state.if_possible()
    })
}

/// `read` is a last write whose resources have been taken.
fn cancel(
    mut state: State,
    name: &Term,
    level: Level,
    read: Option<&Message>,
) -> Outcome<Vec<State>> {
    if !fractions::take(&mut state, &whole_token(name), &Reach::of(level))? {
        return Err(state.lacks_resource(&whole_token(name), Level::Now));
    }
    let holders = state.positions(|held| match held {
        Resource::Atomic(place, _) => state.are_same(place.token.as_ref(), Some(name)),
        _ => Ok(false),
    })?;
    let mut places = Vec::from_iter(read.map(|message| message.place.clone()));
    for (place, _) in
        Reach::NOW.select(&state, &holders).iter().filter_map(|&it| permissions::at(&state, it))
    {
        // One location under two names must not come back twice.
        if state
            .proves(&Term::all(places.iter().map(|it| it.address.differs_from(&place.address))))?
        {
            places.push(place.clone());
        }
    }
    let mut states = vec![state];
    for (index, place) in places.iter().enumerate() {
        states = each(states, |mut state| match read.filter(|_| index == 0) {
            Some(Message { value, .. }) => {
                cells::add(&mut state, place.cell(Some(value.clone())), level).map(|()| vec![state])
            }
            None => reclaim(state, place, level),
        })?;
    }
    for state in &mut states {
        holders.iter().rev().for_each(|&index| drop(state.heap.remove(index)));
    }
    Ok(states)
}

/// Q comes back only where no read can have taken it.
fn reclaim(mut state: State, place: &Place, level: Level) -> Outcome<Vec<State>> {
    let rights: Vec<_> = permissions::usable(&state, place)?.into_iter().map(|it| it.1).collect();
    let is_initialised =
        rights.iter().any(|right| *right == Right::Init || right.state().is_some());
    let value = is_initialised.then(|| reads::any_value(place, "last"));
    cells::add(&mut state, place.cell(value.clone()), level)?;
    let updater = rights.iter().find(|right| matches!(right, Right::RmwAcq(_)));
    let can_read = rights.iter().any(|right| !matches!(right, Right::Init | Right::Rel(_)));
    let Some(value) = value.filter(|_| can_read) else { return Ok(vec![state]) };
    let last = reads::r_rlx_star(&mut state, place, &value)?;
    match updater.and_then(Right::invariant) {
        Some(invariant) => produce(state, &invariant.at(&last.state, &value), &Reach::of(level)),
        None => Ok(vec![state]),
    }
}
