//! Atomic accesses: what each does with the value that it finds.

use crate::core::{Mode, RmwOp, eval};
use crate::explore::graph::{Actor, Choice, EventKind, Graph, NewAccess, Word, byte_mask};
use crate::explore::ids::{INITIAL, LocationId, Position};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Access {
    /// The key, if `hidden`.
    pub address: u64,
    pub size: u8,
    pub hidden: bool,
    /// Whether it takes or releases a mutex of the library model.
    pub is_lock: bool,
    /// Whether it is a compare-exchange in a loop that makes no use of what a failure has read.
    pub forgets_failure: bool,
    pub mode: Mode,
    /// The mode if it reads and does not write.
    pub failure: Mode,
    pub action: Action,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Load,
    Store(Word),
    Rmw(RmwOp, Word),
    /// The first increment makes the count so large that it never reaches zero, and from then on
    /// this only reads.
    CountHandle(RmwOp, u128),
    Cas {
        expected: u128,
        new: Word,
        weak: bool,
    },
    /// Takes the first free place in a wait queue, which is a set of places, from `place` on and
    /// round. It fails if there is none. If `guarded`, it also fails when the queue shows the value
    /// of the thread's latest read, which only choices may follow, to be overwritten: that makes a
    /// futex's comparison and its sleep one step.
    Enqueue {
        place: u32,
        guarded: bool,
    },
    /// Takes all threads, or any one, from a wait queue; writes to an empty one if `always`.
    Dequeue {
        all: bool,
        always: bool,
    },
}

/// An access, with the location that holds its bytes at `offset`.
#[derive(Clone, Copy, Debug)]
pub struct Target<'a> {
    pub access: &'a Access,
    pub location: LocationId,
    pub offset: u8,
}

impl Target<'_> {
    /// Whether the access writes without reading. A store to part of a location reads the rest.
    pub fn is_blind(self, graph: &Graph) -> bool {
        matches!(self.access.action, Action::Store(_))
            && self.access.size == graph.location(self.location).size
    }

    /// The bytes that the access finds in `source`.
    #[inline(always)]
    pub fn found(self, graph: &Graph, source: Position) -> Word {
        let whole = graph.value_of(self.location, source);
        if graph.location(self.location).mixed {
            whole.slice(self.offset, self.access.size)
        } else {
            whole
        }
    }

    /// How many ways the access can go, once it has its source.
    #[inline(always)]
    pub fn variants(self, graph: &Graph, source: Position) -> u8 {
        match self.access.action {
            Action::Cas { expected, weak: true, .. }
                if self.found(graph, source).bits == expected =>
            {
                2
            }
            Action::Dequeue { all: false, .. } => {
                self.found(graph, source).bits.count_ones().max(1) as u8
            }
            _ => 1,
        }
    }

    /// What the access writes, if anything. `previous` is its thread's latest event.
    #[inline(always)]
    pub fn effect(
        self,
        graph: &Graph,
        previous: Position,
        source: Position,
        variant: u8,
    ) -> Option<Word> {
        match self.access.action {
            Action::Load => None,
            Action::Store(new) | Action::Rmw(RmwOp::Exchange, new) => Some(new),
            Action::Cas { expected, new, .. } => {
                (variant == 0 && self.found(graph, source).bits == expected).then_some(new)
            }
            _ => self.computed_effect(graph, previous, source, variant),
        }
    }

    #[inline(never)]
    fn computed_effect(
        self,
        graph: &Graph,
        previous: Position,
        source: Position,
        variant: u8,
    ) -> Option<Word> {
        let size = self.access.size;
        let old = || self.found(graph, source);
        match self.access.action {
            Action::Load | Action::Store(_) | Action::Cas { .. } => {
                unreachable!("`effect` knows what these write")
            }
            Action::Rmw(op, operand) => {
                let old = old();
                let undef = if old.undef | operand.undef == 0 { 0 } else { byte_mask(size) };
                Some(Word {
                    bits: eval::rmw(op, 8 * u32::from(size), old.bits, operand.bits),
                    undef,
                })
            }
            Action::CountHandle(op, operand) => {
                let (width, old) = (8 * u32::from(size), old().bits);
                let (leaked, new) = (1 << (width - 3), eval::rmw(op, width, old, operand));
                (old < leaked).then(|| Word::new(if new > old { 2 * leaked } else { new }))
            }
            Action::Enqueue { place, guarded } => {
                let overwritten = || {
                    let mut read = previous;
                    while read != INITIAL && graph[read].kind == EventKind::Choice {
                        read = graph[read].previous;
                    }
                    let word = graph[read].location;
                    !(graph.location(word).is_unordered || graph.location(word).commutes)
                        && graph.floor(word, graph.message(source)) > graph.coherence_of(read)
                };
                let taken = old().bits;
                let free = 1_u128.rotate_left(place + taken.rotate_right(place).trailing_ones());
                (taken != u128::MAX && (!guarded || !overwritten()))
                    .then(|| Word::new(taken | free))
            }
            Action::Dequeue { all, always } => {
                let waiting = old().bits;
                let from_chosen = (0..variant).fold(waiting, |rest, _| rest & (rest - 1));
                let taken = if all { waiting } else { from_chosen & from_chosen.wrapping_neg() };
                (always || waiting != 0).then(|| Word::new(waiting & !taken))
            }
        }
    }

    /// Makes the access the graph's latest event.
    #[inline]
    pub fn add(self, graph: &mut Graph, actor: Actor, choice: Choice) -> Position {
        let (access, here) = (self.access, graph.location(self.location));
        let is_blind = self.is_blind(graph);
        let source = if here.is_unordered && is_blind {
            here.last_write()
        } else {
            graph.position(choice.source)
        };
        let written = self.effect(graph, actor.previous, source, choice.variant);
        let (kind, mode) = match written {
            None => (EventKind::Read, access.failure),
            Some(_) if is_blind => (EventKind::Write, access.mode),
            Some(_) => (EventKind::Update, access.mode),
        };
        let value = match written {
            Some(new) if here.mixed => {
                graph.value_of(self.location, source).splice(self.offset, access.size, new)
            }
            _ => written.unwrap_or_default(),
        };
        let position = graph.add(actor, kind, mode, choice.variant);
        graph.link_access(NewAccess {
            location: self.location,
            lanes: (u16::MAX >> (16 - access.size)) << self.offset,
            source,
            value,
            continues_sequence: !matches!(access.action, Action::Store(_)),
            is_lock: access.is_lock,
            may_fail: !matches!(access.action, Action::Store(_) | Action::Rmw(..)),
            revisited: choice.revisited,
            collects: choice.collects,
        });
        position
    }
}
