//! Loads that an optimiser may have hoisted above their guard. A fault of such a load counts only
//! once its value is used, whichever of the two comes first. The value carries a taint bit that
//! pure operations pass on, and that a `select` or a jump drops with the value itself.

use super::shadow::Kind;
use super::{Accessor, Memory};
use crate::explore::ids::{Range, ThreadId};
use crate::explore::vm::stop::{Fault, Outcome, Stop};
use crate::explore::vm::value::Value;

#[derive(Clone, Debug)]
struct Speculation {
    thread: ThreadId,
    taint: u64,
    state: State,
}

#[derive(Clone, Debug)]
enum State {
    Unused,
    Used,
    Doomed(Fault),
}

#[derive(Clone, Debug, Default)]
pub struct Speculations {
    all: Vec<Speculation>,
    trail: Vec<(u32, State)>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Checkpoint {
    all: u32,
    trail: u32,
}

impl Speculations {
    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint { all: self.all.len() as u32, trail: self.trail.len() as u32 }
    }

    pub fn restore(&mut self, to: Checkpoint) {
        for (index, state) in self.trail.drain(to.trail as usize..).rev() {
            self.all[index as usize].state = state;
        }
        self.all.truncate(to.all as usize);
    }

    fn set(&mut self, index: usize, state: State) {
        self.trail.push((index as u32, std::mem::replace(&mut self.all[index].state, state)));
    }

    pub fn doom(&mut self, index: u32, fault: Fault) -> Outcome<()> {
        match self.all[index as usize].state {
            State::Used => return Err(fault.into()),
            State::Unused => self.set(index as usize, State::Doomed(fault)),
            State::Doomed(_) => {}
        }
        Ok(())
    }
}

impl Memory {
    /// Reads as a load that may be speculative, but has been in no fault so far.
    #[inline]
    pub fn read_speculable(&mut self, who: &Accessor, range: Range) -> Outcome<Value> {
        self.read_as(who, range, Kind::Speculable)
    }

    /// Reads as a load whose value is followed by `taint`, a bit that no other value carries.
    pub fn read_speculatively(
        &mut self,
        who: &Accessor,
        range: Range,
        taint: u64,
    ) -> Outcome<Value> {
        let index = self.speculations.all.len() as u32;
        self.speculations.all.push(Speculation {
            thread: who.point.thread,
            taint,
            state: State::Unused,
        });
        match self.read_as(who, range, Kind::Speculation(index)).map_err(|stop| *stop) {
            Ok(value) => Ok(Value { taint, ..value }),
            Err(Stop::Bug(fault)) => {
                self.speculations.doom(index, fault).map(|()| Value { taint, ..Value::new(0) })
            }
            Err(stop) => Err(Box::new(stop)),
        }
    }

    /// The thread uses a value that carries these taint bits.
    #[cold]
    pub fn confirm(&mut self, thread: ThreadId, mut taint: u64) -> Outcome<()> {
        for index in (0..self.speculations.all.len()).rev() {
            let speculation = &self.speculations.all[index];
            if taint == 0 {
                break;
            } else if speculation.thread == thread && speculation.taint & taint != 0 {
                taint &= !speculation.taint;
                match &speculation.state {
                    State::Doomed(fault) => return Err(fault.clone().into()),
                    State::Unused => self.speculations.set(index, State::Used),
                    State::Used => {}
                }
            }
        }
        Ok(())
    }
}
