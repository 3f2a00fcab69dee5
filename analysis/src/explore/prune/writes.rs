//! Locations whose stores are left in the order in which they ran.
//!
//! If every read of a location is ordered by happens-before with all its other accesses, a read can
//! tell only which store came last. So the read chooses that, among those that no other happens after.

use super::Pruned;
use crate::core::Mode;
use crate::explore::graph::{EventKind, Graph};
use crate::explore::ids::{LocationId, Position, ThreadId};
use crate::explore::machine::Machine;
use crate::explore::vm::access::{Action, Target};
use crate::explore::vm::precision::Field;
use crate::explore::vm::stop::{Outcome, Restart};

/// Whether the location can stay unordered, with one more store or load after `previous`.
fn can_stay_unordered(
    graph: &Graph,
    location: LocationId,
    previous: Position,
    stores: bool,
) -> bool {
    let view = graph.view(previous);
    graph.location(location).latest.iter().all(|&latest| {
        let mut concurrent = graph.accesses_from(latest).take_while(|&it| !graph[it].is_in(view));
        concurrent.all(|access| stores && graph[access].kind == EventKind::Write)
    })
}

pub fn order(machine: &Machine, location: LocationId) -> Outcome<()> {
    let field = machine.memory().field_at(machine.graph().location(location).address);
    field.map_or(Ok(()), |field| Err(Restart::Unordered(field, false).into()))
}

/// Fails if the access to an unordered location could tell the order of its stores.
#[cold]
pub fn check_access(machine: &Machine, thread: ThreadId, target: Target) -> Outcome<()> {
    let (graph, state) = (machine.graph(), &machine.thread(thread).state);
    let stores = target.is_blind(graph);
    let only_loads = matches!(target.access.action, Action::Load) && !state.may_be_in_loop();
    let stays =
        (stores || only_loads) && can_stay_unordered(graph, target.location, state.last, stores);
    if stays { Ok(()) } else { order(machine, target.location) }
}

impl Pruned<'_> {
    /// The location's field, if its stores may not need the orders that the thread's is about to get.
    pub fn could_leave_unordered(&self, thread: ThreadId, id: LocationId) -> Option<Field> {
        let (graph, location) = (self.graph(), self.graph().location(id));
        let is_plausible = !(location.hidden || location.mixed)
            && location.writes.iter().all(|&write| graph[write].kind != EventKind::Update)
            && can_stay_unordered(graph, id, self.last_of(thread), true);
        self.memory()
            .field_at(location.address)
            .filter(|&field| is_plausible && self.policy().may_leave_unordered(field))
    }

    /// Fails if the seq_cst axiom could see the order of an unordered location.
    pub fn check_unordered(&self) -> Outcome<()> {
        if self.policy().precision.unordered.is_empty() {
            return Ok(());
        }
        let graph = self.graph();
        let seq_cst = || graph.events().filter(|event| event.mode == Mode::Sc);
        let has_fence = seq_cst().any(|event| event.kind == EventKind::Fence);
        let mut stores =
            graph.events().filter(|it| it.writes() && graph.location(it.location).is_unordered);
        let is_entangled = |location: LocationId| seq_cst().any(|event| event.location != location);
        let entangled =
            stores.find(|it| has_fence || it.mode == Mode::Sc && is_entangled(it.location));
        entangled.map_or(Ok(()), |store| order(self, store.location))
    }
}
