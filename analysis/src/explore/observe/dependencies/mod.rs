//! Load buffering: the cycles of `po ∪ rf` that a processor allows and the models do not.
//! docs/targets.md has the design.
//!
//! The search knows nothing of dependencies. An execution whose clocks leave room for a cycle is
//! run again on a second machine, where `tracer` follows them, and `cycle` looks at the result.

mod cycle;
mod order;
mod sets;
mod tracer;

pub use cycle::through;
pub use order::Execution;
pub use tracer::Tracer;

use crate::core::Mode;
use crate::explore::graph::{Event, EventKind, Graph};
use crate::explore::ids::{LocationId, Position};
use crate::model::Processor;

/// Whether a cycle could pass through a failed iteration of a spin loop, so that executions must go
/// on from it. The next iteration reads the location of its `first` event again, and stands for it.
#[cold]
pub fn needs_iteration(graph: &Graph, events: &[Position], first: Option<LocationId>) -> bool {
    let events = events.iter().rev().map(|&position| &graph[position]);
    events.take_while(|event| !is_fence(event)).any(|event| {
        let is_loose = event.reads() && !event.mode.acquires() && !event.is_lock;
        is_loose && Some(event.location) != first && !graph.location(event.location).hidden
    })
}

/// The reads that come before some write to their location in `po ∪ rf`, but do not happen before it.
pub fn suspects(graph: &Graph, processor: Processor) -> Vec<Position> {
    let mut reads = Vec::new();
    for event in graph.positions().map(|position| &graph[position]) {
        // A compare-exchange that fails on an update might succeed in its place.
        let may_write =
            event.writes() || event.reads() && graph[event.source].kind == EventKind::Update;
        if !may_write || graph.location(event.location).hidden {
            continue;
        }
        let (causes, view) = (graph.causes(event.previous), graph.view(event.previous));
        for (thread, &latest) in graph.location(event.location).latest.iter().enumerate() {
            if causes[thread] > view[thread] {
                let unseen = graph
                    .accesses_from(latest)
                    .take_while(|&access| !graph[access].is_in(view))
                    .filter(|&access| graph[access].reads() && graph[access].is_in(causes));
                reads.extend(unseen);
            }
        }
    }
    reads.sort_unstable();
    reads.dedup();
    reads.retain(|&read| may_be_overtaken(graph, read, processor));
    reads
}

/// Whether a later write of the thread could go first, if it did not depend on the read.
fn may_be_overtaken(graph: &Graph, read: Position, processor: Processor) -> bool {
    let orders_overlap =
        processor.instruction_sets().iter().all(|it| it.orders_overlapping_write());
    let read = &graph[read];
    let later = graph.events_of(read.id.thread)[read.id.number as usize..].iter();
    later.map(|&position| &graph[position]).take_while(|event| !is_fence(event)).any(|event| {
        let overlaps = event.location == read.location && event.lanes & read.lanes != 0;
        event.writes() && !event.mode.releases() && !(overlaps && orders_overlap)
    })
}

/// The fence that an edit drops stays as a relaxed one.
fn is_fence(event: &Event) -> bool {
    event.kind == EventKind::Fence && event.mode != Mode::Rlx
}
