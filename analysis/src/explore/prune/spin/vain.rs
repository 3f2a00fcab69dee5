//! The shortcut `polling`: loops that wait by writing.
//!
//! An iteration is *vain* if it leaves its thread as it was, and takes back its own atomic writes. It
//! may take a lock and release it, add and subtract, or store what it stored before. Unlike a quiet
//! iteration it can matter, and whether it does is known only later. So a thread makes some *spare*
//! vain iterations in a row as the code has them, at first one, and is blocked by the next.
//!
//! **Premise.** Wherever a thread has used all `k` spare iterations, one iteration's worth of their
//! events can be deleted, and no thread would know; see `deletion`. That is watched at the end of
//! every execution, blocked or not. If it fails, the search starts again with one more.
//!
//! Then every execution, with any number of vain iterations, shrinks by such deletions to one that has
//! fewer than `k` in a row. Build it up event by event. If the next event would read from what has been
//! deleted, come between its writes or race with it, put that back first. That gives at most `k`,
//! which the search explores, and so the premise applies to it and shrinks it again. Nothing is invented,
//! since every iteration that is made is real. `standstill` says whether such a loop hangs.

use std::ops::Range;

use super::deletion::Stretch;
use super::{Iteration, LoopCheck, Mark};
use crate::explore::ids::{Origin, Position, ThreadId};
use crate::explore::prune::Pruned;
use crate::explore::vm::memory::Change;
use crate::explore::vm::stop::{Outcome, Restart};

/// A vain iteration that its thread has gone on from.
#[derive(Clone, Debug)]
pub struct Spare {
    /// The graph's latest event when it ended.
    pub position: Position,
    pub thread: ThreadId,
    spin: Origin,
    /// Its `Mark::busy`, which those of one row share, and its number in that row, from 1.
    row: u32,
    nth: u8,
    /// Indices into the thread's events and into the journal, and the addresses that it has allocated.
    pub events: Range<usize>,
    pub journal: Range<usize>,
    pub allocated: Range<u64>,
    pub writes_plainly: bool,
}

impl LoopCheck<'_, '_, '_, '_> {
    /// Whether the next iteration may do what this one could, as far as the loop's variables go.
    pub fn repeats_itself(&mut self, spin: Origin, iteration: &Iteration) -> bool {
        !self.has_new_speculation(iteration)
            && iteration.counting.as_ref().is_none_or(|it| {
                !self.has_counted(it) || !self.resets(it) && self.is_in_last_phase(spin, it)
            })
    }

    /// Notes a vain iteration, unless the thread has none to spare.
    pub fn spend_spare(&mut self, spin: Origin, mark: &mut Mark) -> bool {
        let policy = self.monitor.policy;
        // A cycle of buffered loads may enter a thread in one iteration and leave it in another.
        let most = policy.spares(spin).map_or(0, |it| it + u8::from(policy.target.is_some()));
        if mark.spares >= most || self.monitor.is_at_standstill {
            return false;
        }
        mark.spares += 1;
        let writes_plainly = self.entries(*mark).any(|entry| {
            matches!(entry.change, Change::Wrote { shared: true, .. })
                && !self.is_transient(entry.range.address, *mark)
        });
        self.monitor.spares.push(Spare {
            position: self.who.graph.last(),
            thread: self.id(),
            spin,
            row: mark.busy,
            nth: mark.spares,
            events: mark.events as usize..self.who.point.epoch as usize,
            journal: mark.journal as usize..self.memory.journal.entries.len(),
            allocated: mark.frontier..self.memory.frontier(self.id()),
            writes_plainly,
        });
        true
    }
}

impl Pruned<'_> {
    /// At the end of an execution: fails if a thread has needed all its spare iterations.
    #[inline]
    pub(super) fn check_spares(&self) -> Outcome<()> {
        let spares = &self.monitor.spares;
        for (index, last) in spares.iter().enumerate() {
            if !self.policy().replays
                && Some(last.nth) == self.policy().spares(last.spin)
                && !self.has_needless(&spares[..=index])?
            {
                return Err(Restart::Spare(last.spin, last.nth + 1).into());
            }
        }
        Ok(())
    }

    /// Whether the row that ends with the last of these could be one shorter.
    fn has_needless(&self, spares: &[Spare]) -> Outcome<bool> {
        let last = &spares[spares.len() - 1];
        let is_in_row =
            |it: &&Spare| (it.thread, it.spin, it.row) == (last.thread, last.spin, last.row);
        let mut later = None;
        for spare in spares.iter().rev().filter(is_in_row).take(last.nth.into()) {
            let shifted = later.replace(spare).into_iter();
            let shifted = shifted.flat_map(|later| Stretch::across(self, spare, later));
            for stretch in [Stretch::whole(self, spare)].into_iter().chain(shifted) {
                if stretch.can_be_deleted()? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}
