//! Holds an execution against the reference model, which shares no code with the search.
//!
//! The axioms forbid cycles, so what holds of an execution holds of any part of it. Of a long one,
//! only the latest events are judged, and only those that two threads or seq_cst have a part in.

use crate::core::Mode;
use crate::explore::graph::{Event, EventKind, Graph};
use crate::explore::ids::{INITIAL, Position, ThreadId};
use crate::model::Model;
use crate::reference::execution::Execution;
use crate::reference::rc11::ReleaseSequences;
use crate::reference::relation::Relation;
use crate::reference::{execution, rc11};

const MOST_EVENTS: usize = 256;

/// Fails with the name of an axiom that the execution breaks.
pub fn judge(graph: &Graph, model: Model) -> Result<(), &'static str> {
    let matters = |event: &Event| {
        let location = || graph.location(event.location);
        let is_shared = || location().latest.iter().filter(|&&it| it != INITIAL).count() > 1;
        match event.kind {
            EventKind::Choice => false,
            _ => !event.is_access() || !location().mixed && (event.mode == Mode::Sc || is_shared()),
        }
    };
    // The location of each access has its initial write, which comes first.
    let (mut locations, mut positions) = (Vec::new(), Vec::new());
    for position in graph.positions().rev().filter(|&it| matters(&graph[it])) {
        if locations.len() + positions.len() + 2 > MOST_EVENTS {
            break;
        }
        let location = graph[position].is_access().then_some(graph[position].location);
        locations.extend(location.filter(|it| !locations.contains(it)));
        positions.push(position);
    }
    let positions: Vec<Position> =
        locations.iter().map(|_| INITIAL).chain(positions.into_iter().rev()).collect();
    let initial = |index: usize| execution::Event {
        thread: None,
        location: Some(index),
        reads: false,
        writes: true,
        mode: Mode::Na,
    };
    let made = |event: &Event| execution::Event {
        thread: Some(event.id.thread.into()),
        location: locations.iter().position(|&it| event.is_access() && it == event.location),
        reads: event.reads(),
        writes: event.writes(),
        mode: event.mode,
    };
    let later = positions[locations.len()..].iter().map(|&position| made(&graph[position]));
    let events: Vec<_> = (0..locations.len()).map(initial).chain(later).collect();

    let mut x = Execution::<MOST_EVENTS, { MOST_EVENTS / 64 }>::new(&events);
    let (size, at) = (events.len(), |index: usize| &graph[positions[index]]);
    x.rf = x.loc & Relation::of(size, |a, b| events[b].reads && at(b).source == positions[a]);
    x.mo = x.loc
        & Relation::of(size, |a, b| {
            events[a].writes && events[b].writes && at(a).coherence < at(b).coherence
        });
    x.asw = Relation::of(size, |a, b| {
        let is_in = |index: usize, thread: ThreadId| events[index].thread == Some(thread.into());
        matches!(at(a).kind, EventKind::Spawn(child) if is_in(b, child))
            || matches!(at(b).kind, EventKind::Join(child) if is_in(a, child))
    });
    let hb = match model {
        Model::Rc20 => rc11::judge(&x, ReleaseSequences::Cpp20),
        Model::Rc11 => rc11::judge(&x, ReleaseSequences::Cpp11),
        Model::Sc => rc11::judge_interleaving(&x),
    }?;
    // A race is real only if the clocks have missed no ordering.
    let clocks = Relation::of(size, |a, b| at(a).is_in(graph.view(positions[b])));
    if (hb - clocks).is_empty() { Ok(()) } else { Err("happens-before") }
}
