//! Loads that an optimiser may have hoisted above their guard. A fault of such a load counts only
//! once its value is used, whichever of the two comes first. The value carries a taint bit that
//! pure operations pass on, and that a `select` or a jump drops with the value itself. Calls and
//! returns pass it on too, unless they are `noundef`. `thread::arms` judges a branch on a frozen one.

use smallvec::SmallVec;

use super::shadow::Kind;
use super::{Accessor, Memory};
use crate::explore::ids::{Range, ThreadId};
use crate::explore::vm::stop::{Fault, Outcome, Stop};
use crate::explore::vm::value::{FROZEN, Value};

/// Indices of speculations.
pub type Loads = SmallVec<[u32; 2]>;

/// A load, or a group of earlier ones that have come to share a taint bit.
#[derive(Clone, Debug)]
struct Speculation {
    thread: ThreadId,
    taint: u64,
    members: Loads,
    state: State,
}

#[derive(Clone, Debug)]
enum State {
    Unused,
    Used(Usage),
    Doomed(Fault),
    /// No load, but uninitialised bits that were frozen.
    Arbitrary,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Usage {
    Possible,
    Certain,
}

impl Usage {
    fn stop(self, fault: Fault) -> Box<Stop> {
        if self == Self::Certain {
            return fault.into();
        }
        let reason = "a load that the optimiser may have hoisted races or is invalid, and it is not \
                      known whether the source uses its value";
        Stop::unknown(reason.into(), "check a build at -O0, where no load is hoisted")
    }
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

    #[inline]
    pub fn restore(&mut self, to: Checkpoint) {
        if self.all.is_empty() {
            return;
        }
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
            State::Used(usage) => return Err(usage.stop(fault)),
            State::Unused => self.set(index as usize, State::Doomed(fault)),
            State::Doomed(_) | State::Arbitrary => {}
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
        self.group_loads(who.point.thread, taint, Loads::new());
        match self.read_as(who, range, Kind::Speculation(index)).map_err(|stop| *stop) {
            Ok(value) => Ok(Value { taint, ..value }),
            Err(Stop::Bug(fault)) => {
                self.speculations.doom(index, fault).map(|()| Value { taint, ..Value::new(0) })
            }
            Err(stop) => Err(Box::new(stop)),
        }
    }

    /// From now on, the taint bit stands for these loads.
    pub fn group_loads(&mut self, thread: ThreadId, taint: u64, members: Loads) {
        self.speculations.all.push(Speculation { thread, taint, members, state: State::Unused });
    }

    /// What stands among `Loads` for frozen bits that were never initialised.
    pub fn arbitrary_bits(&mut self, thread: ThreadId) -> u32 {
        let all = &mut self.speculations.all;
        all.push(Speculation { thread, taint: 0, members: Loads::new(), state: State::Arbitrary });
        all.len() as u32 - 1
    }

    /// What the thread's taint bits stand for.
    pub fn loads_of(&self, thread: ThreadId, taint: u64) -> Loads {
        let (mut loads, mut taint) = (Loads::new(), taint & !FROZEN);
        for (index, speculation) in self.speculations.all.iter().enumerate().rev() {
            if taint == 0 {
                break;
            } else if speculation.thread == thread && speculation.taint & taint != 0 {
                taint &= !speculation.taint;
                loads.push(index as u32);
            }
        }
        loads
    }

    pub fn are_used(&self, loads: &Loads) -> bool {
        let state = |&index: &u32| &self.speculations.all[index as usize].state;
        loads.iter().all(|index| matches!(state(index), State::Used(Usage::Certain)))
    }

    pub fn use_loads(&mut self, loads: &Loads, usage: Usage) -> Outcome<()> {
        let mut pending = loads.clone();
        while let Some(index) = pending.pop() {
            let speculation = &self.speculations.all[index as usize];
            match &speculation.state {
                State::Doomed(fault) => return Err(usage.stop(fault.clone())),
                State::Arbitrary => return Err(Stop::arbitrary_bits()),
                State::Used(known) if *known >= usage => {}
                _ => {
                    pending.extend_from_slice(&speculation.members);
                    self.speculations.set(index as usize, State::Used(usage));
                }
            }
        }
        Ok(())
    }

    /// The thread uses a value that carries these taint bits.
    #[cold]
    pub fn confirm(&mut self, thread: ThreadId, taint: u64) -> Outcome<()> {
        self.use_loads(&self.loads_of(thread, taint), Usage::Certain)
    }
}
