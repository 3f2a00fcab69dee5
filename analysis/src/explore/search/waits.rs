//! Keeps a thread that would spin out of the graph. The scheduler puts such a thread off. If it is a
//! revisit that would make it spin, as when another thread takes the lock first, the write
//! *displaces* it: the write stays for good, as after any revisit, and the thread waits for a later one.

use super::Search;
use crate::explore::Reduction;
use crate::explore::graph::{Position, Step, ThreadId};
use crate::explore::lessons::Lesson;
use crate::explore::stop::Outcome;
use crate::explore::thread::Status;

impl Search<'_> {
    /// Whether the step that was just taken is a whole failed iteration, which nothing needs.
    #[inline]
    pub(super) fn only_waits(&self, step: Step) -> bool {
        let status = self.machine.status(step.event.thread);
        matches!(status, Status::Spinning(spin) if spin.harmless && spin.start + 1 == step.event.number)
    }

    /// Displaces the reader if reading the latest event would only make it wait.
    pub(super) fn displace(&mut self, reader: ThreadId) -> Outcome<bool> {
        let (machine, depth) = (&self.machine, self.trace.len());
        let write = machine.graph[machine.graph.last()];
        if !machine.threads[usize::from(reader)].state.may_be_in_loop()
            || !machine.rules.reductions.has(Reduction::Waits)
            || !machine.lessons.allows_shortcut(write.origin)
            || machine.graph.location(write.location).unchained > 0
        {
            return Ok(false);
        }
        let read = Step { source: write.id, revisited: true, ..self.next_step(reader) };
        let waits = self.take(read)? && self.only_waits(read);
        self.go_to(depth)?;
        if waits {
            self.machine.graph.displace(reader);
            self.trace[depth - 1].displaces = Some(reader as u8);
        }
        Ok(waits)
    }

    /// Displacing and confirming take it that each write of a location depends on the one before.
    /// Symmetry takes it that no write goes before one that it depends on.
    #[inline]
    pub(super) fn check_order_of(&self, write: Position) -> Outcome<()> {
        let graph = &self.machine.graph;
        let location = graph.location(graph[write].location);
        if location.unchained == 0 {
            return Ok(());
        } else if location.shortcuts > 0
            && let Some(&shortcut) = location.writes.iter().find(|&&it| graph[it].is_shortcut())
        {
            return Err(Lesson::NoShortcut(graph[shortcut].origin).into());
        }
        let (later, causes) =
            (&location.writes[graph[write].coherence as usize + 1..], graph.causes(write));
        if self.machine.twins.are_sought() && later.iter().any(|&it| graph[it].is_in(causes)) {
            return Err(Lesson::Asymmetric.into());
        }
        Ok(())
    }
}
