//! Plain accesses, the heap and the stack. Memory that is still atomic is cancelled when it is needed.

use super::atomics::Access;
use super::{Evaluated, states_of};
use crate::core::{Handle, Site};
use crate::prove::objects::MOST_BYTES;
use crate::prove::resource::{Cell, Class, Place, Resource};
use crate::prove::rules::{cancel, cells, fractions, plain, secrecy};
use crate::prove::state::{Reach, State};
use crate::prove::stop::{Outcome, Stop, each};
use crate::prove::term::{Fit, Kind, Term, power_of_two};

#[derive(Clone, PartialEq)]
pub struct Slot {
    pub address: Term,
    pub allocation: Option<Handle>,
    size: u64,
    is_live: bool,
}

/// Applies the rule. If that fails, it cancels an atomic location in the same object and tries again.
fn reclaiming<T>(
    state: State,
    address: &Term,
    rule: &impl Fn(&mut State) -> Outcome<T>,
) -> Outcome<Vec<(State, T)>> {
    let mut after = state.clone();
    let stop = match rule(&mut after) {
        Ok(result) => return Ok(vec![(after, result)]),
        Err(stop @ Stop::Unknown(_)) => return Err(stop),
        Err(stop) => stop,
    };
    for chunk in &state.heap {
        if let Resource::Atomic(Place { address: own, token: Some(name), .. }, _) = &chunk.resource
            && state.is_same(&own.base(), &address.base())?
            && fractions::take(&mut state.clone(), &cancel::whole_token(name), &Reach::NOW)?
        {
            return each(cancel::cinv_cancel(state.clone(), name)?, |state| {
                reclaiming(state, address, rule)
            });
        }
    }
    Err(stop)
}

/// The attacker sees every address.
pub fn address(state: &State, pointer: &Term) -> Outcome<Term> {
    let address = pointer.loosened(state.pointer_width());
    secrecy::demand_observable(state, &address).map(|()| address)
}

fn length(state: &State, value: &Term) -> Outcome<u64> {
    let value = state.read_as(value, Fit::unsigned(state.pointer_width()))?;
    value
        .as_u64()
        .filter(|&it| it < 1 << 28)
        .ok_or_else(|| Stop::outside_the_logic("memory whose size is not a constant below 256 MiB"))
}

pub fn load(state: State, access: &Access, must_be_defined: bool) -> Outcome<Vec<Evaluated>> {
    reclaiming(state, &access.address, &|state| {
        // Naming the memory takes time, so that is left until the read has failed.
        let named =
            |state: &State| Cell { label: access.label(state).map(Into::into), ..access.bytes() };
        let parts = plain::r_na(state, &access.bytes()).or_else(|stop| match stop {
            Stop::Unproved(_) => plain::r_na(state, &named(state)),
            Stop::Unknown(_) => Err(stop),
        })?;
        let value = cells::join(&access.address, &parts).content.unwrap_or_else(Term::undefined);
        if must_be_defined {
            state.demand_defined(&value)?;
        }
        Ok(vec![value])
    })
}

pub fn store(state: State, access: &Access, value: &Term) -> Outcome<Vec<State>> {
    let bits = if access.width.is_multiple_of(8) {
        value.clone()
    } else {
        value.wrapped(Fit::unsigned(access.width))
    };
    let content = state.proves(&value.defined())?.then_some(bits);
    // A report lists what is held by these names.
    let label = if access.address.has_kind(Kind::Stack) { None } else { access.label(&state) };
    let cell = Cell { content, label: label.map(Into::into), ..access.bytes() };
    reclaiming(state, &access.address, &|state| plain::w_na(state, cell.clone())).map(states_of)
}

pub fn copy(state: State, to: &Term, from: &Term, size: &Term) -> Outcome<Vec<State>> {
    let (to, from, size) = (address(&state, to)?, address(&state, from)?, length(&state, size)?);
    let source = Cell::whole(from.clone(), size, None, Class::Seen);
    each(reclaiming(state, &from, &|state| plain::r_na(state, &source))?, |(state, parts)| {
        let write = |state: &mut State| {
            let mut start = 0;
            parts.iter().try_for_each(|part| {
                start += part.size;
                plain::w_na(
                    state,
                    Cell::whole(
                        to.offset(start - part.size),
                        part.size,
                        part.content.clone(),
                        Class::Seen,
                    ),
                )
            })
        };
        reclaiming(state, &to, &write).map(states_of)
    })
}

pub fn fill(state: State, to: &Term, byte: &Term, size: &Term) -> Outcome<Vec<State>> {
    let (to, size) = (address(&state, to)?, length(&state, size)?);
    if size == 0 {
        return Ok(vec![state]);
    }
    let is_followed = size <= MOST_BYTES && state.proves(&byte.defined())?;
    let content = is_followed.then(|| {
        byte.wrapped(Fit::unsigned(8)).times(&Term::int((power_of_two(8 * size) - 1) / 255))
    });
    reclaiming(state, &to, &|state| {
        plain::w_na(state, Cell::whole(to.clone(), size, content.clone(), Class::Seen))
    })
    .map(states_of)
}

pub fn allocate(mut state: State, size: &Term) -> Outcome<Evaluated> {
    let size = length(&state, size)?;
    let address = plain::a_na(&mut state, size, Kind::Object)?;
    Ok((state, vec![address]))
}

pub fn free(state: State, pointer: &Term) -> Outcome<Vec<State>> {
    let address = address(&state, pointer)?;
    each(state.split(&address.is_nonzero())?, |(state, is_block)| match is_block {
        true => {
            reclaiming(state, &address, &|state| plain::dealloc(state, &address)).map(states_of)
        }
        false => Ok(vec![state]),
    })
}

pub fn push_slot(mut state: State, size: &Term, is_live: bool, site: &Site) -> Outcome<Evaluated> {
    let size = length(&state, size)?;
    let address = plain::a_na(&mut state, size, Kind::Stack)?;
    if !is_live && size > 0 {
        state.heap.pop();
    }
    let allocation = site.origins().next().and_then(|origin| origin.handle);
    state.progress.slots.push(Slot { address: address.clone(), allocation, size, is_live });
    Ok((state, vec![address]))
}

fn slot_at(state: &State, address: &Term) -> Outcome<usize> {
    let position = state.progress.slots.iter().position(|slot| slot.address == *address);
    position.ok_or_else(|| Stop::outside_the_logic("a computed address of a local variable"))
}

/// What the caller has laid out for a variadic function, without the padding.
pub fn variadic_arguments(state: &State, area: &Term) -> Outcome<Vec<Term>> {
    let size = state.progress.slots[slot_at(state, area)?].size;
    let parts =
        plain::r_na(&mut state.clone(), &Cell::whole(area.clone(), size, None, Class::Seen))?;
    let word = state.world.program.target.pointer_bytes();
    let starts_word = |part: &Cell| part.address.minus(area).is_multiple_of(&word.into());
    let arguments = parts.into_iter().filter(|part| part.content.is_some() || starts_word(part));
    Ok(arguments
        .map(|part| part.content.clone().map_or_else(Term::undefined, |it| it.wrapped(part.fit())))
        .collect())
}

/// A variable's life can end only when no other thread has any of it.
fn end_life(state: State, index: usize) -> Outcome<Vec<State>> {
    let Slot { address, size, is_live, .. } = state.progress.slots[index].clone();
    let bytes = Cell::whole(address.clone(), size, None, Class::Seen);
    let take = |state: &mut State| {
        state.progress.slots[index].is_live = false;
        match !is_live || size == 0 || cells::take(state, &bytes, &Reach::NOW)?.is_some() {
            true => Ok(()),
            false => Err((state.lacks("all of a local variable, whose life ends here")).with_help(
                "get it back from other threads first; an atomic one needs `until` and its token",
            )),
        }
    };
    reclaiming(state, &address, &take).map(states_of)
}

pub fn scope(state: State, address: &Term, is_live: bool) -> Outcome<Vec<State>> {
    let index = slot_at(&state, address)?;
    let mut states = end_life(state, index)?;
    for state in states.iter_mut().filter(|_| is_live) {
        state.progress.slots[index].is_live = true;
        plain::uninitialised(state, address, state.progress.slots[index].size, Class::High);
    }
    Ok(states)
}

pub fn free_slot(state: State, address: &Term) -> Outcome<Vec<State>> {
    let index = slot_at(&state, address)?;
    pop_slots(state, index)
}

pub fn pop_slots(state: State, kept: usize) -> Outcome<Vec<State>> {
    let slots = (kept..state.progress.slots.len()).rev();
    let mut states = slots
        .into_iter()
        .try_fold(vec![state], |states, index| each(states, |state| end_life(state, index)))?;
    states.iter_mut().for_each(|state| state.progress.slots.truncate(kept));
    Ok(states)
}
