//! A load, and straight after it a compare-exchange that expects what was loaded and whose failure
//! would only start the loop again, are explored as one update that never fails.
//!
//! The pair's source is that of the compare-exchange, which *confirms* the load and is never
//! revisited by itself. The load may also have read an earlier write of the same value; those are
//! variants of the pair, and they are how an ABA bug is found.

use super::{Item, Search};
use crate::explore::Reduction;
use crate::explore::graph::{Action, EventId, EventKind, Step, Target, ThreadId};
use crate::explore::stop::Outcome;
use crate::explore::thread::{Request, Status};

impl Search<'_> {
    /// Goes on from a step that was just taken. False if the execution ends here.
    #[inline]
    pub(super) fn confirm_if_due(&mut self, load: Step) -> Outcome<bool> {
        if !self.is_at_confirmation(load)? {
            return Ok(true);
        }
        self.offer_earlier_loads(load);
        self.confirm(load.event.thread, load.source)
    }

    /// Whether the latest event is a load, and its thread is about to confirm it.
    #[inline]
    pub(super) fn is_at_confirmation(&mut self, load: Step) -> Outcome<bool> {
        match self.machine.status(load.event.thread) {
            Status::Ready(Request::Access(access)) if access.forgets_failure => {
                self.would_only_retry(load)
            }
            _ => Ok(false),
        }
    }

    fn would_only_retry(&mut self, load: Step) -> Outcome<bool> {
        let (machine, thread) = (&self.machine, load.event.thread);
        let (graph, Some(access)) = (&machine.graph, machine.requested(thread)) else {
            return Ok(false);
        };
        let read = &graph[graph.last()];
        let Action::Cas { expected, .. } = access.action else { return Ok(false) };
        if read.kind != EventKind::Read || read.variant != 0 || read.id != load.event {
            return Ok(false);
        }
        let (id, location) = (read.location, graph.location(read.location));
        let value = graph.value_of(id, read.source);
        let is_candidate = (location.address, location.size) == (access.address, access.size)
            && !location.mixed
            && (value.bits, value.undef) == (expected, 0)
            && machine.rules.reductions.has(Reduction::Retries)
            && machine.lessons.allows_shortcut(machine.threads[usize::from(thread)].state.origin);
        if !is_candidate {
            return Ok(false);
        }
        let failure = Step { source: load.source, ..self.next_step(thread) };
        let spin = self.machine.try_failure(failure, id)?;
        Ok(spin.is_some_and(|spin| spin.harmless && spin.start + 1 == load.event.number))
    }

    /// Whether the latest event, which the model forbids, is a read that might have been confirmed.
    pub(super) fn may_have_earlier_loads(&self) -> bool {
        let (graph, reductions) = (&self.machine.graph, self.machine.rules.reductions);
        let is_made = graph.last() as usize == self.trace.len();
        let read = &graph[graph.last()];
        is_made
            && read.kind == EventKind::Read
            && read.variant == 0
            && reductions.has(Reduction::Retries)
            && self.machine.threads[usize::from(read.id.thread)].state.may_be_in_loop()
    }

    /// Offers the pair again for each earlier write that the latest event, a load, could have
    /// taken the same value from.
    pub(super) fn offer_earlier_loads(&mut self, load: Step) {
        let graph = &self.machine.graph;
        let read = &graph[graph.last()];
        let (location, value) = (read.location, graph.value_of(read.location, read.source));
        let places = graph.floor_after(location, read.previous) as usize
            ..graph[read.source].coherence as usize;
        for &write in graph.location(location).writes.get(places).unwrap_or_default() {
            if graph.value_of(location, write) == value {
                self.stack.push(Item::Confirm {
                    depth: graph.last() - 1,
                    load: Step { source: graph[write].id, revisited: false, ..load },
                    source: load.source,
                });
            }
        }
    }

    /// Makes the compare-exchange read `source`. False if it can only revisit.
    pub(super) fn confirm(&mut self, thread: ThreadId, source: EventId) -> Outcome<bool> {
        let step = Step { source, confirms: true, ..self.next_step(thread) };
        let Some(access) = self.machine.requested(thread) else { return Ok(false) };
        let Some(target @ Target { location, .. }) = self.locate(thread, &access)? else {
            return Ok(false);
        };
        let graph = &self.machine.graph;
        let source = graph.position(source);
        let rival = graph.update_after(location, graph[source].coherence);
        self.offer_revisits(step, target, Some((source, rival)));
        Ok(rival.is_none() && self.take(step)?)
    }
}
