//! A load, and straight after it a compare-exchange that expects what was loaded and whose failure
//! would only start the loop again, are explored as one update that never fails.
//!
//! The pair's source is that of the compare-exchange, which *confirms* the load and is never
//! revisited by itself. The load may also have read an earlier write of the same value; those are
//! variants of the pair, and they are how an ABA bug is found.
//!
//! **Premise.** A failure is a whole quiet iteration, which `try_failure` runs each time to see, and
//! each write of the location depends on the one before, which `waits::check_order_of` watches.

mod links;
mod reloads;

pub use links::links;
pub use reloads::{forgetful, reload};

use super::{Pruned, Reduction, Step};
use crate::explore::graph::EventKind;
use crate::explore::ids::LocationId;
use crate::explore::machine::MADE_TO_FAIL;
use crate::explore::vm::access::Action;
use crate::explore::vm::stop::{Outcome, Stop};
use crate::explore::vm::thread::{Spin, Status};

impl Pruned<'_> {
    /// Whether the latest event is this load, and the failure of its confirmation would only spin.
    pub fn would_only_retry(&mut self, load: Step) -> Outcome<bool> {
        let (machine, thread) = (&*self, load.event.thread);
        let (graph, Some(access)) = (machine.graph(), machine.requested(thread)) else {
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
            && !(location.mixed || location.commutes)
            && (value.bits, value.undef) == (expected, 0)
            && machine.policy().takes(Reduction::Retries)
            && machine.policy().is_chained(machine.thread(thread).state.origin);
        if !is_candidate {
            return Ok(false);
        }
        let failure = Step { source: load.source, ..self.next_step(thread) };
        let spin = self.try_failure(failure, id)?;
        Ok(spin.is_some_and(|spin| spin.harmless && spin.start + 1 == load.event.number))
    }

    /// How the thread spins if its compare-exchange on this location fails; `None` if it does not.
    /// The failure is only supposed, so it leaves no bug and no gap.
    pub(super) fn try_failure(
        &mut self,
        step: Step,
        location: LocationId,
    ) -> Outcome<Option<Spin>> {
        let (depth, gaps) = (self.depth(), self.machine.gaps().len());
        let spin = match (
            self.apply(Step { variant: MADE_TO_FAIL, ..step }),
            self.status(step.event.thread),
        ) {
            (Ok(true), &Status::Spinning(spin))
                if self.graph()[self.graph().last()].location == location =>
            {
                Some(spin)
            }
            (Err(stop), _) if !matches!(*stop, Stop::Bug(_)) => return Err(stop),
            _ => None,
        };
        self.rewind(depth);
        self.machine.gaps().truncate(gaps);
        Ok(spin)
    }
}
