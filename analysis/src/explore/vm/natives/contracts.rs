//! What the contracts of Rust's `std` ask of the machine.

use super::{Answer, Args, DONE};
use crate::explore::ids::Range;
use crate::explore::vm::stop::{Outcome, Restart, Touch};
use crate::explore::vm::thread::Runner;
use crate::platform::rust_std::contracts::{self, Premise};
use crate::platform::surprises::Surprise;

impl Runner<'_, '_> {
    /// Starts the search again if it has relied on the premise.
    pub(super) fn refute(&self, premise: Premise) -> Outcome<()> {
        if !self.precision.premises.has(premise) {
            return Ok(());
        } else if premise == Premise::Recognised {
            self.image.surprise.get_or_init(|| Surprise::UnknownPrimitive);
        }
        Err(Restart::Refuted(premise).into())
    }
}

fn answer(is_so: bool) -> Outcome<Answer> {
    Ok(Answer::Value(is_so.into()))
}

pub fn holds(runner: &mut Runner, [premise, ..]: Args) -> Outcome<Answer> {
    answer(Premise::ALL.get(premise as usize).is_some_and(|&it| runner.precision.premises.has(it)))
}

pub fn refute(runner: &mut Runner, [premise, ..]: Args) -> Outcome<Answer> {
    Premise::ALL.get(premise as usize).map_or(Ok(()), |&premise| runner.refute(premise))?;
    DONE
}

pub fn note_parking(runner: &mut Runner, _: Args) -> Outcome<Answer> {
    if !runner.precision.premises.has(Premise::NoParking) {
        return DONE;
    } else if !contracts::is_in_channel(runner.positions()) {
        runner.refute(Premise::NoParking)?;
    } else if contracts::polls(runner.positions()) {
        runner.image.surprise.get_or_init(|| Surprise::UnknownChannelWait);
    }
    DONE
}

pub fn polls_channel(runner: &mut Runner, _: Args) -> Outcome<Answer> {
    answer(
        runner.precision.premises.has(Premise::NoParking) && contracts::polls(runner.positions()),
    )
}

pub fn is_in_barrier(runner: &mut Runner, _: Args) -> Outcome<Answer> {
    answer(contracts::is_in_barrier(runner.positions()))
}

/// The earliest value in coherence order that an atomic load could read here, or zero if it is
/// uninitialised. This makes no event.
pub fn oldest_visible(runner: &mut Runner, [address, size, ..]: Args) -> Outcome<Answer> {
    let (who, range) = (runner.here(), Range { address, size: size.clamp(1, 8) });
    let Some(located) = runner.memory.find_location(&who, range, Touch::AtomicRead)? else {
        return super::objects::peek(runner, [address, range.size, 0, 0]);
    };
    let floor = who.graph.floor(located.location, who.view);
    let write = who.graph.location(located.location).writes[floor as usize];
    let value = who.graph.value_of(located.location, write).slice(located.offset, range.size as u8);
    Ok(Answer::Value(if value.undef == 0 { value.bits as u64 } else { 0 }))
}
