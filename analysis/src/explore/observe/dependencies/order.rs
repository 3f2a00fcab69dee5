//! What a processor keeps behind a read: all that could change if the read took another value.
//!
//! One pass over the later events applies the rules of `model::InstructionSet`. An event is behind
//! the read if its thread orders it after one that is, or if it takes its value from one that is.
//! The exception is *forwarding*: a write may be behind the read while its value is already known,
//! and then its own thread can read that value at once.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Tracer;
use crate::core::Mode;
use crate::explore::graph::{Event, EventKind, Graph};
use crate::explore::ids::{INITIAL, Position};
use crate::explore::vm::access::{Access, Action};
use crate::model::{InstructionSet, Operation, OwnWrite};

pub struct Execution<'e> {
    pub rules: InstructionSet,
    /// Whether a compare-exchange that expects a value computed from the read is taken to write,
    /// once the read has changed. Only then does it order later accesses to its location.
    pub supposes_success: bool,
    pub graph: &'e Graph,
    /// For each event, from the first.
    accesses: &'e [Option<Access>],
    /// Likewise: `Tracer::control`, `Tracer::data` and `Tracer::expected`.
    dependencies: Vec<[&'e [u32]; 3]>,
}

/// Which halves of an event come after the read. An update's write may wait while its read does not.
#[derive(Clone, Copy, Default)]
pub struct Behind {
    pub read: bool,
    pub write: bool,
    /// Whether the event, as a write, would still come after if it did not read what it reads.
    pub regardless: bool,
    /// Whether only forwarding lets its read go first.
    pub is_forwarded: bool,
    /// For a write that is behind, or that overwrites bytes that its thread has accessed behind.
    own_write: Option<OwnWrite>,
}

#[derive(Clone, Copy, Default)]
struct ThreadState {
    /// Whether any of its events so far is behind the read.
    is_touched: bool,
    /// Whether all of its later writes are. Its later reads matter only through those.
    is_held: bool,
    has_seq_cst_write: bool,
    /// Whether it has read or made a write that only coherence order puts after the read.
    has_seen_newer: bool,
}

impl ThreadState {
    /// A barrier is cumulative: what follows it cannot lead to a write that is older than one
    /// that the thread has seen.
    fn pass_barrier(&mut self) {
        self.is_touched |= self.has_seen_newer;
        self.is_held |= self.is_touched;
    }
}

/// Bytes of one location, in one thread.
#[derive(Clone, Copy, Default)]
struct Touched {
    /// Those that it has accessed behind the read.
    accessed: u16,
    /// Those of them that may then hold a newer write. Coherence lets no later read take an older.
    renewed: u16,
}

/// Where the bytes of a read come from.
#[derive(Default)]
struct Supply {
    /// Those from another thread's write that is behind.
    external: u16,
    /// Those from an `own_write`.
    own: u16,
    /// Whether such a write cannot be forwarded.
    is_late: bool,
}

/// An access, with what it takes from events that are behind the read.
struct Step<'s> {
    event: &'s Event,
    access: &'s Access,
    mode: Mode,
    supply: Supply,
    /// Whether what it writes is computed from one, and whether what it expects is.
    data: bool,
    expected: bool,
}

fn operation(access: &Access) -> Operation {
    match access.action {
        Action::Load => Operation::Load,
        Action::Store(_) => Operation::Store,
        Action::Rmw(op, _) => Operation::of(op),
        Action::Cas { .. } => Operation::CompareExchange,
        _ => Operation::Update,
    }
}

impl<'e> Execution<'e> {
    pub fn new(
        rules: InstructionSet,
        graph: &'e Graph,
        accesses: &'e [Option<Access>],
        tracer: &'e Tracer,
    ) -> Self {
        let ids = graph.positions().map(|position| graph[position].id);
        let dependencies =
            ids.map(|id| [tracer.control(id), tracer.data(id), tracer.expected(id)]).collect();
        Self { rules, supposes_success: true, graph, accesses, dependencies }
    }

    /// Whether `supposes_success` can make a difference.
    pub fn has_supposition(&self) -> bool {
        !self.rules.holds_writes_by_operand(Operation::CompareExchange)
            && self.dependencies.iter().any(|[_, _, expected]| !expected.is_empty())
    }

    pub fn access(&self, position: Position) -> Option<&Access> {
        self.accesses[position.index() - 1].as_ref()
    }

    /// The writes whose bytes the event reads. A store to part of a location reads none.
    pub fn sources(&self, position: Position) -> SmallVec<[Position; 2]> {
        self.source_lanes(position).into_iter().map(|(source, _)| source).collect()
    }

    fn source_lanes(&self, position: Position) -> SmallVec<[(Position, u16); 2]> {
        let (mut source, mut lanes) = (self.graph[position].source, self.graph[position].lanes);
        let reads = self.access(position).is_some_and(|it| operation(it).reads());
        let mut sources = SmallVec::new();
        while reads && source != INITIAL && lanes != 0 {
            let write = &self.graph[source];
            sources.extend((write.lanes & lanes != 0).then_some((source, write.lanes & lanes)));
            (source, lanes) = (write.source, lanes & !write.lanes);
        }
        sources
    }

    /// Whether an access of this mode keeps every later write behind its read.
    pub fn holds_writes(&self, access: &Access, mode: Mode) -> bool {
        // What is hidden stands for the kernel, which has barriers of its own.
        access.hidden || self.rules.holds_writes(operation(access), mode)
    }

    /// For each position, what is behind the read at `first`, if that has this mode and takes these
    /// of its bytes from another write.
    pub fn behind(&self, first: Position, first_mode: Mode, changed: u16) -> Vec<Behind> {
        let graph = self.graph;
        let mut behind = vec![Behind::default(); graph.last().index() + 1];
        let mut threads = vec![ThreadState::default(); graph.width];
        let mut touched: FxHashMap<_, Touched> = FxHashMap::default();
        // The writes that overtake an access to their own bytes.
        let mut overtaking: Vec<&Event> = Vec::new();
        for position in graph.positions_from(first) {
            let event = &graph[position];
            let id = event.id.thread;
            let mut thread = threads[usize::from(id)];
            let [control, data, expected] =
                self.dependencies[position.index() - 1].map(|numbers| {
                    let event = |&number: &u32| graph.events_of(id)[number as usize - 1];
                    let mut later = numbers.iter().rev().map(event).take_while(|&it| it >= first);
                    thread.is_touched && later.any(|read| behind[read.index()].read)
                });
            thread.is_held |= control;
            match (event.kind, self.access(position)) {
                (EventKind::Fence, _) if event.mode != Mode::Rlx => thread.pass_barrier(),
                (EventKind::Spawn(child), _) => {
                    thread.pass_barrier();
                    threads[usize::from(child)] = thread;
                }
                (EventKind::Join(other), _) if threads[usize::from(other)].is_touched => {
                    (thread.is_touched, thread.is_held) = (true, true);
                }
                (_, Some(access)) => {
                    let (mode, supply) = match position == first {
                        true => (first_mode, Supply { external: changed, ..Supply::default() }),
                        false => (event.mode, self.supply(&behind, position, event.mode)),
                    };
                    let step = Step { event, access, mode, supply, data, expected };
                    let touched = touched.entry((id, event.location)).or_default();
                    let placed = self.place(&step, &mut thread, touched);
                    overtaking
                        .extend((placed.own_write.is_some() && !placed.write).then_some(event));
                    thread.has_seen_newer |= overtaking.iter().any(|it| {
                        it.location == event.location
                            && it.lanes & event.lanes != 0
                            && it.coherence <= graph.coherence_of(position)
                    });
                    if operation(access).reads() && self.rules.has_barrier_after(mode) {
                        thread.pass_barrier();
                    }
                    behind[position.index()] = placed;
                }
                _ => {}
            }
            threads[usize::from(id)] = thread;
        }
        behind
    }

    /// Says whether an access is behind the read, and notes what it orders in turn.
    fn place(&self, step: &Step, thread: &mut ThreadState, touched: &mut Touched) -> Behind {
        let Step { event, access, mode, ref supply, data, expected } = *step;
        let (rules, operation, has_data) = (self.rules, operation(access), data || expected);
        if rules.has_barrier_before(mode) {
            thread.pass_barrier();
        }
        let overlaps = touched.accessed & event.lanes != 0;

        let follows = thread.is_held
            || touched.renewed & event.lanes & !supply.own != 0
            || overlaps && rules.orders_overlapping_read()
            || thread.has_seq_cst_write && rules.waits_for_seq_cst_write(mode);
        let reads_whole = operation.reads() && (follows || supply.external != 0);
        let read = reads_whole || supply.is_late;

        let releases = |mode: Mode| thread.is_touched && (mode.releases() || access.hidden);
        let waits =
            thread.is_held || read || has_data || overlaps && rules.orders_overlapping_write();
        let write = operation.may_write() && (waits || event.writes() && releases(mode));
        let behind = Behind {
            read,
            write,
            regardless: follows || overlaps || has_data || releases(access.mode),
            is_forwarded: supply.own != 0 && !read,
            own_write: (event.writes() && (write || overlaps)).then_some(OwnWrite {
                operation,
                has_data,
                reads_behind: read,
            }),
        };

        // Whether it writes once the read has changed.
        let may_succeed = operation == Operation::CompareExchange && read;
        let is_made = may_succeed || if expected { self.supposes_success } else { event.writes() };
        let written = if write && is_made { event.lanes } else { 0 };
        touched.renewed |= written | supply.external;
        touched.accessed |= if reads_whole { event.lanes } else { written };
        thread.has_seq_cst_write |= write && event.writes() && mode == Mode::Sc;
        thread.is_touched |= read || write;
        // A weak compare-exchange does not branch on the status of its store.
        let retries = event.writes() && !matches!(access.action, Action::Cas { weak: true, .. });
        thread.is_held |= read && self.holds_writes(access, mode)
            || rules.holds_writes_by_operand(operation) && (expected || data && retries);
        behind
    }

    fn supply(&self, behind: &[Behind], position: Position, mode: Mode) -> Supply {
        let mut supply = Supply::default();
        for (source, lanes) in self.source_lanes(position) {
            let Behind { write, own_write, .. } = behind[source.index()];
            if self.graph[source].id.thread != self.graph[position].id.thread {
                supply.external |= if write { lanes } else { 0 };
            } else if let Some(own_write) = own_write {
                supply.own |= lanes;
                supply.is_late |= !self.rules.forwards(own_write, mode);
            }
        }
        supply
    }
}
