//! What SecRSL (Figs. 4 to 7) adds to RSL's rules. In a proof without secrets, all is low.

use super::plain;
use crate::prove::resource::{Cell, Class, Level, Resource};
use crate::prove::state::State;
use crate::prove::stop::Outcome;
use crate::prove::term::{Fit, Term};

pub fn demand_low(state: &State, value: &Term) -> Outcome<()> {
    if state.world.has_secrets { state.demand(&value.low()) } else { Ok(()) }
}

pub fn assume_low(state: &mut State, value: &Term) {
    if state.world.has_secrets {
        state.assume(value.low());
    }
}

/// For an address, a divisor, a length, an output, and all that an atomic access is given.
pub fn demand_observable(state: &State, value: &Term) -> Outcome<()> {
    state.demand_defined(value)?;
    demand_low(state, value)
}

/// IF: both runs go the same way.
pub fn if_low(state: State, condition: &Term) -> Outcome<Vec<(State, bool)>> {
    demand_observable(&state, condition)?;
    state.split(condition)
}

/// NA-W: what is written where the attacker sees it is low. Gives the location's class.
pub fn na_w(state: &State, class: Class, written: &Cell) -> Outcome<Class> {
    if class == Class::High {
        return Ok(class);
    }
    if state.world.has_secrets {
        // Uninitialised bytes may be the remains of a secret.
        let content =
            written.content.as_ref().ok_or_else(|| state.lacks("a value that is initialised"))?;
        let bits = content.wrapped(Fit::of_bytes(written.size, false));
        if !state.proves(&bits.low())? {
            return Err(state.lacks(format!("`low({content})`, or a location that is `high`")));
        }
    }
    Ok(Class::Seen)
}

/// A-H: memory can be declared high when it is allocated, which is before it is first written.
pub fn a_h(state: &mut State, bytes: &Cell) -> Outcome<()> {
    let before = state.clone();
    let cell = plain::own_wholly(state, bytes)?;
    if cell.class == Class::Seen {
        return Err(before.lacks("memory that this function has allocated, and not yet written"));
    }
    state.push(
        Resource::Cell(Cell { class: Class::High, label: bytes.label.clone(), ..cell }),
        Level::Now,
    );
    Ok(())
}
