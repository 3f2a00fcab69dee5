//! What a processor keeps behind a read: all that could change if the read took another value.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Tracer;
use crate::core::Mode;
use crate::explore::graph::{EventKind, Graph};
use crate::explore::ids::{INITIAL, Position};
use crate::explore::vm::access::{Access, Action};
use crate::model::Processor;

pub struct Execution<'e> {
    pub processor: Processor,
    pub graph: &'e Graph,
    /// For each event, from the first.
    accesses: &'e [Option<Access>],
    /// Likewise: `Tracer::control` and `Tracer::data`.
    dependencies: Vec<[&'e [u32]; 2]>,
}

/// Which halves of an event come after the read. An update's write may wait while its read does not.
#[derive(Clone, Copy, Default)]
pub struct Behind {
    pub read: bool,
    pub write: bool,
    /// Whether the event, as a write, would still come after if it did not read what it reads.
    pub regardless: bool,
}

#[derive(Clone, Copy, Default)]
struct ThreadState {
    /// Whether any of its events so far is behind the read.
    is_touched: bool,
    /// Whether all of its later writes are. Its later reads matter only through those.
    is_held: bool,
    has_seq_cst_write: bool,
}

impl<'e> Execution<'e> {
    pub fn new(
        processor: Processor,
        graph: &'e Graph,
        accesses: &'e [Option<Access>],
        tracer: &'e Tracer,
    ) -> Self {
        let ids = graph.positions().map(|position| graph[position].id);
        let dependencies = ids.map(|id| [tracer.control(id), tracer.data(id)]).collect();
        Self { processor, graph, accesses, dependencies }
    }

    pub fn access(&self, position: Position) -> Option<&Access> {
        self.accesses[position.index() - 1].as_ref()
    }

    /// The writes whose bytes the event reads. A store to part of a location reads none.
    pub fn sources(&self, position: Position) -> SmallVec<[Position; 2]> {
        let (mut source, mut lanes) = (self.graph[position].source, self.graph[position].lanes);
        let reads = self.access(position).is_some_and(|it| !matches!(it.action, Action::Store(_)));
        let mut sources = SmallVec::new();
        while reads && source != INITIAL && lanes != 0 {
            let write = &self.graph[source];
            sources.extend((write.lanes & lanes != 0).then_some(source));
            (source, lanes) = (write.source, lanes & !write.lanes);
        }
        sources
    }

    /// Whether an access of this mode keeps every later store behind its read.
    pub fn holds_stores(&self, access: &Access, mode: Mode) -> bool {
        let updates = !matches!(access.action, Action::Load | Action::Store(_));
        // What is hidden stands for the kernel, which has barriers of its own.
        mode.acquires() || access.hidden || updates && self.processor.branches_after_update()
    }

    /// For each position, what is behind the read at `first`, if that has this mode.
    pub fn behind(&self, first: Position, first_mode: Mode) -> Vec<Behind> {
        let graph = self.graph;
        let mut behind = vec![Behind::default(); graph.last().index() + 1];
        let mut threads = vec![ThreadState::default(); graph.width];
        // The bytes of each location that a thread has accessed behind the read.
        let mut touched: FxHashMap<_, u16> = FxHashMap::default();
        for position in graph.positions_from(first) {
            let event = &graph[position];
            let (id, mode) =
                (event.id.thread, if position == first { first_mode } else { event.mode });
            let mut thread = threads[usize::from(id)];
            let [control, data] = self.dependencies[position.index() - 1].map(|numbers| {
                let event = |&number: &u32| graph.events_of(id)[number as usize - 1];
                let mut later = numbers.iter().rev().map(event).take_while(|&it| it >= first);
                thread.is_touched && later.any(|read| behind[read.index()].read)
            });
            thread.is_held |= control;
            match (event.kind, self.access(position)) {
                (EventKind::Fence, _) => thread.is_held |= thread.is_touched && mode != Mode::Rlx,
                (EventKind::Spawn(child), _) => {
                    thread.is_held = thread.is_touched;
                    threads[usize::from(child)] = thread;
                }
                (EventKind::Join(other), _) if threads[usize::from(other)].is_touched => {
                    (thread.is_touched, thread.is_held) = (true, true);
                }
                (_, Some(access)) => {
                    thread.is_held |= thread.is_touched && self.processor.has_barrier_before(mode);
                    let (reads, may_write) = match access.action {
                        Action::Load => (true, false),
                        Action::Store(_) => (false, true),
                        _ => (true, true),
                    };
                    let follows = position == first
                        || thread.is_held
                        || touched
                            .get(&(id, event.location))
                            .is_some_and(|it| it & event.lanes != 0)
                        || mode == Mode::Sc && thread.has_seq_cst_write;
                    let releases =
                        |mode: Mode| thread.is_touched && (mode.releases() || access.hidden);
                    let is_fed = self.sources(position).iter().any(|&it| behind[it.index()].write);
                    let read = reads && (follows || is_fed);
                    let write =
                        may_write && (follows || read || data || event.writes() && releases(mode));
                    let regardless = follows || data || releases(access.mode);
                    behind[position.index()] = Behind { read, write, regardless };
                    if read || write {
                        *touched.entry((id, event.location)).or_default() |= event.lanes;
                        thread.is_touched = true;
                        thread.is_held |= read && self.holds_stores(access, mode);
                        thread.has_seq_cst_write |= event.writes() && mode == Mode::Sc;
                    }
                }
                _ => {}
            }
            threads[usize::from(id)] = thread;
        }
        behind
    }
}
