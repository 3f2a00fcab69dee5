//! Keeps the blocking of spin loops from hiding a race.
//!
//! A failed iteration changes nothing, so executions need not contain one. But it may read memory
//! that the successful iteration does not, as a failed pop reads a node that is then freed. So the
//! search notes what failed iterations touch, and what any thread writes. Where the two meet, it
//! starts again and takes more `Retention` of that loop:
//!
//! - `Prune` drops the rest of the execution, and would miss a race with any later write.
//! - `Block` runs the other threads on. It would miss only a write that depends on the spinning
//!   thread leaving its loop, through `po ∪ rf`, without happening after it.
//! - `Unroll` misses nothing.
//!
//! Addresses and threads are hashed, which errs only towards more care.

use rustc_hash::FxHashSet;

use crate::explore::ids::{Origin, ThreadId, has};
use crate::explore::prune::policy::Policy;
use crate::explore::vm::memory::conflicts::{Conflicts, Endangered, bit};
use crate::explore::vm::stop::Restart;

/// How far the failed iterations of a spin loop are explored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Retention {
    /// An execution is dropped as soon as the thread spins on a stale value.
    #[default]
    Prune,
    /// The other threads run on.
    Block,
    /// The thread runs on too, until an iteration repeats the one before.
    Unroll,
}

impl Retention {
    pub const LEVELS: [Self; 3] = [Self::Prune, Self::Block, Self::Unroll];
}

/// An access of a failed iteration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Skipped {
    pub spin: Origin,
    pub thread: ThreadId,
    pub bucket: u16,
    pub atomic: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Footprint {
    pub conflicts: Conflicts,
    pub skipped: FxHashSet<Skipped>,
    /// The loops whose counters have skipped values, and those where that could lose an execution.
    pub counts_skipped: FxHashSet<Origin>,
    pub counts_that_matter: FxHashSet<Origin>,
}

impl Footprint {
    pub fn merge(&mut self, other: &Self) {
        for (mine, theirs) in
            self.conflicts.writes.iter_mut().flatten().zip(other.conflicts.writes.iter().flatten())
        {
            mine.if_pruned |= theirs.if_pruned;
            mine.if_blocked |= theirs.if_blocked;
        }
        self.skipped.extend(&other.skipped);
        self.counts_skipped.extend(&other.counts_skipped);
        self.counts_that_matter.extend(&other.counts_that_matter);
    }

    /// The loops that need more care than `policy` gives them.
    pub fn doubts(&self, policy: &Policy) -> Vec<Restart> {
        let doubt = |skipped: &Skipped| {
            let writes = &self.conflicts.writes[usize::from(skipped.bucket)]
                [..if skipped.atomic { 1 } else { 2 }];
            let is_twin = has(policy.symmetric, skipped.thread);
            let thread = if is_twin { u32::MAX } else { bit(skipped.thread.into()) };
            let needed = writes.iter().map(|endangered| match endangered {
                Endangered { if_blocked, .. } if if_blocked & thread != 0 => Retention::Unroll,
                Endangered { if_pruned, .. } if if_pruned & thread != 0 => Retention::Block,
                _ => Retention::Prune,
            });
            needed
                .max()
                .filter(|&retention| retention > policy.retention(skipped.spin))
                .map(|retention| Restart::Retain(skipped.spin, retention as u8))
        };
        let counts = self
            .counts_skipped
            .intersection(&self.counts_that_matter)
            .copied()
            .map(Restart::CountExactly);
        self.skipped.iter().filter_map(doubt).chain(counts).collect()
    }
}
