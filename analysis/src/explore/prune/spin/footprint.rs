//! The shortcut `failures`: executions leave out the quiet iterations before the one that ends a loop.
//!
//! **Premise.** They are in no race that the other executions lack. But one may touch memory that the
//! last iteration does not, as a failed pop reads a node that is then freed. So the search notes what
//! quiet iterations touch, and what any thread does. Where the two conflict, it starts again with
//! more `Retention` for that loop:
//!
//! - `Prune` drops the rest of the execution, and would miss a race with any later access.
//! - `Block` runs the other threads on. It would miss only an access that depends on the spinning
//!   thread leaving its loop, through `po ∪ rf`, without happening after it.
//! - `Unroll` misses nothing: of several iterations that read the same values, the last is in
//!   every race with a later access, and the first in every race with an earlier one.
//!
//! Addresses and threads are hashed, which errs only towards more retention.

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::{Iteration, LoopCheck, Mark};
use crate::explore::ids::{Origin, Position, ThreadId, has};
use crate::explore::observe::dependencies;
use crate::explore::prune::policy::Policy;
use crate::explore::prune::sleeps::Timing;
use crate::explore::vm::memory::Change;
use crate::explore::vm::memory::conflicts::{Conflicts, Endangered, bit};
use crate::explore::vm::stop::{Outcome, Restart};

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

/// An access of a quiet iteration, with the bucket of what it conflicts with.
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
    /// The loops whose sleeps have been left out, and whether anything reads the clock.
    pub sleeps_skipped: FxHashSet<Origin>,
    pub reads_clock: bool,
}

impl Footprint {
    pub fn merge(&mut self, other: &Self) {
        for (mine, theirs) in self
            .conflicts
            .accesses
            .iter_mut()
            .flatten()
            .zip(other.conflicts.accesses.iter().flatten())
        {
            mine.if_pruned |= theirs.if_pruned;
            mine.if_blocked |= theirs.if_blocked;
        }
        self.sleeps_skipped.extend(&other.sleeps_skipped);
        self.reads_clock |= other.reads_clock;
        self.skipped.extend(&other.skipped);
        self.counts_skipped.extend(&other.counts_skipped);
        self.counts_that_matter.extend(&other.counts_that_matter);
    }

    /// The loops of which `policy` leaves out too much.
    pub fn doubts(&self, policy: &Policy) -> Vec<Restart> {
        let doubt = |skipped: &Skipped| {
            let writes = &self.conflicts.accesses[usize::from(skipped.bucket)]
                [..if skipped.atomic { 1 } else { 2 }];
            let is_symmetric = has(policy.symmetric, skipped.thread);
            let thread = if is_symmetric { u32::MAX } else { bit(skipped.thread.into()) };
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
        let sleeps = self.sleeps_skipped.iter().filter(|_| self.reads_clock);
        let sleeps = sleeps.map(|&spin| Restart::Time(spin, Timing::Followed as u8));
        self.skipped.iter().filter_map(doubt).chain(counts).chain(sleeps).collect()
    }
}

impl LoopCheck<'_, '_, '_, '_> {
    /// Whether executions can do without this quiet iteration, and if so whether it is `harmless`.
    pub fn may_skip(
        &mut self,
        spin: Origin,
        mark: Mark,
        iteration: &Iteration,
        events: &[Position],
    ) -> Outcome<Option<bool>> {
        let (graph, thread, policy) = (self.who.graph, self.id(), self.monitor.policy);
        // Up to its first event it does what the next would do too. That event, and any later read
        // of its location, is in no race that the next iteration's first event is not in.
        let first =
            events.first().filter(|&&it| graph[it].is_access()).map(|&it| graph[it].location);
        let entries = self.entries(mark).filter(|entry| entry.point.epoch > mark.events);
        let plain = entries.filter_map(|entry| match entry.change {
            Change::Read(_) => Some((entry.range.address, false, false)),
            Change::Wrote { shared: true, .. } => Some((entry.range.address, false, true)),
            _ => None,
        });
        let atomic =
            events.iter().map(|&it| (it, &graph[it])).filter(|(_, event)| event.is_access());
        let atomic = atomic.filter_map(|(position, event)| {
            let writes =
                event.writes() && !event.is_lock && (position != events[0] || event.may_fail);
            let location = graph.location(event.location);
            (!location.hidden && (writes || Some(event.location) != first)).then_some((
                location.address,
                true,
                writes,
            ))
        });
        let touched: SmallVec<[_; 8]> =
            plain.chain(atomic).filter(|it| !self.memory.is_newer(it.0, mark.frontier)).collect();
        let is_kept = self.has_new_speculation(iteration)
            || policy.target.is_some() && dependencies::needs_iteration(graph, events, first);
        if is_kept || !touched.is_empty() && policy.retention(spin) == Retention::Unroll {
            let before = &graph.events_of(thread)[mark.quiet.latest as usize..mark.events as usize];
            let seen = |&it: &Position| {
                graph[it].reads().then(|| graph.value_of(graph[it].location, graph[it].source))
            };
            let repeats =
                mark.quiet.phases[0] != 0 && before.iter().map(seen).eq(events.iter().map(seen));
            return Ok(repeats.then_some(true));
        }
        for &(address, atomic, writes) in &touched {
            if writes && !self.memory.conflicts.has_reads {
                return Err(Restart::NoteReads.into());
            }
            for of_reads in [false, writes] {
                let bucket = self.memory.conflicts.bucket(address, of_reads);
                self.monitor.footprint.skipped.insert(Skipped { spin, thread, bucket, atomic });
            }
        }
        Ok(Some(touched.is_empty() || policy.retention(spin) == Retention::Prune))
    }
}
