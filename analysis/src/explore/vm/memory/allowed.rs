//! The faults that the user has silenced, known by their instructions.

use rustc_hash::FxHashSet;

use super::Memory;
use crate::explore::ids::Origin;
use crate::explore::vm::stop::{Outcome, Stop};

#[derive(Clone, Debug, Default)]
pub struct Allowed {
    /// The two instructions of a race or, for another fault, its thread's `Thread::stack_hash`.
    pub pairs: FxHashSet<[Origin; 2]>,
    /// While a failure is replayed, the instruction of each call stack.
    pub instructions: Vec<Origin>,
}

impl Allowed {
    pub fn instructions_of(&self, origins: [Origin; 2]) -> [Origin; 2] {
        origins.map(|origin| self.instructions.get(origin as usize).copied().unwrap_or(origin))
    }

    pub fn covers(&self, origins: [Origin; 2]) -> bool {
        self.pairs.contains(&self.instructions_of(origins))
    }

    pub fn excuses(&self, stop: &Stop) -> bool {
        matches!(stop, Stop::Bug(fault) if fault.origins().is_some_and(|origins| self.covers(origins)))
    }
}

impl Memory {
    /// An access goes ahead in spite of a silenced race.
    #[inline]
    pub(super) fn unless_allowed(&self, checked: Outcome<()>) -> Outcome<()> {
        checked.or_else(|stop| if self.allowed.excuses(&stop) { Ok(()) } else { Err(stop) })
    }
}
