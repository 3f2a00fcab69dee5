//! Keeps a thread that would spin out of the graph. The scheduler puts such a thread off. If it is a
//! revisit that would make it spin, as when another thread takes the lock first, the write
//! *displaces* it: the write stays for good, as after any revisit, and the thread waits for a later one.
//!
//! **Premise.** Each write of the location depends on the one before. Then no later write can go
//! before the displacing one, so every write that ends the wait is one that the thread can still
//! read, and the complete executions are the same. `check_order_of` watches that at every write.

use super::{Pruned, Reduction, Step};
use crate::explore::ids::{LocationId, Position, ThreadId};
use crate::explore::vm::stop::{Outcome, Restart};
use crate::explore::vm::thread::Status;

impl Pruned<'_> {
    /// Whether the step that was just taken is a whole failed iteration, which nothing needs.
    #[inline]
    pub fn only_waits(&self, step: Step) -> bool {
        let status = self.status(step.event.thread);
        matches!(status, Status::Spinning(spin) if spin.harmless && spin.start + 1 == step.event.number)
    }

    /// Makes the latest event, a write, displace the reader if this read of it would only wait.
    pub fn displace(&mut self, read: Step) -> Outcome<bool> {
        let (position, reader, depth) = (self.graph().last(), read.event.thread, self.depth());
        let write = &self.graph()[position];
        if !self.thread(reader).state.may_be_in_loop()
            || !self.policy().takes(Reduction::Waits)
            || !self.policy().is_chained(write.origin)
            || self.graph().location(write.location).unchained > 0
        {
            return Ok(false);
        }
        let waits = self.apply(read)? && self.only_waits(read);
        self.rewind(depth);
        if waits {
            self.annotations[position].displaces = true;
            self.chained.push((position, Some(reader)));
        }
        Ok(waits)
    }

    /// The place in coherence order of a write that has displaced the thread since its latest event.
    #[inline]
    pub(super) fn displaced_to(&self, location: LocationId, thread: ThreadId) -> u32 {
        let newer =
            self.chained.iter().rev().take_while(|&&(write, _)| write > self.last_of(thread));
        let mut own = newer
            .filter(|(_, displaced)| *displaced == Some(thread))
            .map(|&(write, _)| &self.graph()[write]);
        own.find(|write| write.location == location).map_or(0, |write| write.coherence)
    }

    /// Displacing and confirming take it that each write of a location depends on the one before.
    /// Symmetry takes it that no write goes before one that it depends on.
    #[inline]
    pub fn check_order_of(&self, write: Position) -> Outcome<()> {
        let (graph, id) = (self.graph(), self.graph()[write].location);
        if graph.location(id).unchained == 0 {
            return Ok(());
        } else if let Some(&(chained, _)) =
            self.chained.iter().find(|&&(it, _)| graph[it].location == id)
        {
            return Err(Restart::Unchained(graph[chained].origin).into());
        }
        let later = &graph.location(id).writes[graph[write].coherence as usize + 1..];
        if self.policy().symmetric != 0
            && later.iter().any(|&it| graph[it].is_in(graph.causes(write)))
        {
            return Err(Restart::Asymmetric.into());
        }
        Ok(())
    }
}
