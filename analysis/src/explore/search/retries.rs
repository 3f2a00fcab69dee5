//! Offers the steps of a load and the compare-exchange that confirms it; see `prune::retries`.

use super::{Item, Search};
use crate::explore::graph::EventKind;
use crate::explore::ids::{EventId, ThreadId};
use crate::explore::prune::{Reduction, Step};
use crate::explore::vm::access::Target;
use crate::explore::vm::stop::Outcome;
use crate::explore::vm::thread::{Request, Status};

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
                self.machine.would_only_retry(load)
            }
            _ => Ok(false),
        }
    }

    /// Whether the latest event, which the model forbids, is a read that might have been confirmed.
    pub(super) fn may_have_earlier_loads(&self) -> bool {
        let graph = self.machine.graph();
        let is_made = graph.last().index() == self.trace.len();
        let read = &graph[graph.last()];
        is_made
            && read.kind == EventKind::Read
            && read.variant == 0
            && self.machine.policy().takes(Reduction::Retries)
            && self.machine.thread(read.id.thread).state.may_be_in_loop()
    }

    /// Offers the pair again for each earlier write that the latest event, a load, could have
    /// taken the same value from.
    pub(super) fn offer_earlier_loads(&mut self, load: Step) {
        let graph = self.machine.graph();
        let read = &graph[graph.last()];
        let (location, value) = (read.location, graph.value_of(read.location, read.source));
        let places = graph.floor_after(location, read.previous) as usize
            ..graph[read.source].coherence as usize;
        for &write in graph.location(location).writes.get(places).unwrap_or_default() {
            if graph.value_of(location, write) == value {
                self.stack.push(Item::Confirm {
                    depth: graph.last().raw() - 1,
                    load: Step { source: graph[write].id, revisited: false, ..load },
                    source: load.source,
                });
            }
        }
    }

    /// Makes the compare-exchange read `source`. False if it can only revisit.
    pub(super) fn confirm(&mut self, thread: ThreadId, source: EventId) -> Outcome<bool> {
        let step = Step { source, confirms: true, ..self.machine.next_step(thread) };
        let Some(access) = self.machine.requested(thread) else { return Ok(false) };
        let Some(target @ Target { location, .. }) = self.locate(thread, &access)? else {
            return Ok(false);
        };
        let graph = self.machine.graph();
        let source = graph.position(source);
        let rival = graph.update_after(location, graph[source].coherence);
        self.offer_revisits(step, target, Some((source, rival)))?;
        Ok(rival.is_none() && self.take(step)?)
    }
}
