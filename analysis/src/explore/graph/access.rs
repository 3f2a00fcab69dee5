//! Atomic accesses: what each does with the value that it finds, and how it joins the graph.

use super::{Actor, EventKind, Graph, INITIAL, LocationId, Position, Step};
use crate::core::{Mode, RmwOp, eval};
use crate::explore::value::{Word, byte_mask};

#[derive(Clone, Copy, Debug)]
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

#[derive(Clone, Copy, Debug)]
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
    /// Adds a thread to a wait queue, which is a set of threads. If `guarded`, this fails when
    /// the queue shows the value of the thread's latest read, which only choices may follow, to be
    /// overwritten: that makes a futex's comparison and its sleep one step.
    Enqueue {
        member: u128,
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
    pub fn lanes(&self) -> u16 {
        (u16::MAX >> (16 - self.access.size)) << self.offset
    }
}

impl Graph {
    /// Whether the access writes without reading. A store to part of a location reads the rest.
    pub fn is_blind(&self, target: Target) -> bool {
        matches!(target.access.action, Action::Store(_))
            && target.access.size == self.location(target.location).size
    }

    /// The bytes that the access finds in `source`.
    #[inline]
    pub fn found(&self, target: Target, source: Position) -> Word {
        let whole = self.value_of(target.location, source);
        if self.location(target.location).mixed {
            whole.slice(target.offset, target.access.size)
        } else {
            whole
        }
    }

    /// How many ways the access can go, once it has its source.
    #[inline]
    pub fn variants(&self, target: Target, source: Position) -> u8 {
        match target.access.action {
            Action::Cas { expected, weak: true, .. }
                if self.found(target, source).bits == expected =>
            {
                2
            }
            Action::Dequeue { all: false, .. } => {
                self.found(target, source).bits.count_ones().max(1) as u8
            }
            _ => 1,
        }
    }

    /// What the access writes, if anything. `previous` is its thread's latest event.
    #[inline]
    pub fn effect(
        &self,
        target: Target,
        previous: Position,
        source: Position,
        variant: u8,
    ) -> Option<Word> {
        let size = target.access.size;
        let old = || self.found(target, source);
        match target.access.action {
            Action::Load => None,
            Action::Store(new) | Action::Rmw(RmwOp::Exchange, new) => Some(new),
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
            Action::Cas { expected, new, .. } => {
                (variant == 0 && old().bits == expected).then_some(new)
            }
            Action::Enqueue { member, guarded } => {
                let overwritten = || {
                    let mut read = previous;
                    while read != INITIAL && self[read].kind == EventKind::Choice {
                        read = self[read].previous;
                    }
                    let word = self[read].location;
                    self.location(word).unordered.is_none()
                        && self.floor(word, self.message(source)) > self.coherence_of(read)
                };
                (!guarded || !overwritten()).then(|| Word::new(old().bits | member))
            }
            Action::Dequeue { all, always } => {
                let waiting = old().bits;
                let from_chosen = (0..variant).fold(waiting, |rest, _| rest & (rest - 1));
                let taken = if all { waiting } else { from_chosen & from_chosen.wrapping_neg() };
                (always || waiting != 0).then(|| Word::new(waiting & !taken))
            }
        }
    }

    /// The read-modify-write that reads from the write at this place in coherence order.
    /// Atomicity lets no other write come between the two.
    #[inline]
    pub fn update_after(&self, location: LocationId, place: u32) -> Option<Position> {
        let next = self.location(location).writes.get(place as usize + 1);
        next.copied().filter(|&next| self[next].kind == EventKind::Update)
    }

    pub fn add_access(&mut self, actor: Actor, target: Target, step: Step) -> Position {
        let (access, here) = (target.access, self.location(target.location));
        let (source, is_default) = match here.unordered {
            None => (self.position(step.source), None),
            Some(_) if self.is_blind(target) => (here.last_write(), Some(true)),
            Some(_) => {
                let source = self.position(step.source);
                (source, Some(source == self.last_writes(target.location)[0]))
            }
        };
        let written = self.effect(target, actor.previous, source, step.variant);
        let (kind, mode) = match written {
            None => (EventKind::Read, access.failure),
            Some(_) if self.is_blind(target) => (EventKind::Write, access.mode),
            Some(_) => (EventKind::Update, access.mode),
        };
        let position = self.add(actor, kind, mode, step.variant);
        let thread = usize::from(actor.thread);
        let release_write = match written {
            Some(_) if mode.releases() => position,
            _ => self.release_write(target.location, thread),
        };
        let value = match written {
            Some(new) if self.location(target.location).mixed => {
                self.value_of(target.location, source).splice(target.offset, access.size, new)
            }
            _ => written.unwrap_or_default(),
        };
        let place = self[source].coherence as usize + 1;
        let follows_source = kind == EventKind::Update || self[source].is_in(self.causes(position));
        let location = &mut self.locations[target.location as usize];
        let event = &mut self.events[position as usize];
        event.revisited = step.revisited;
        event.is_lock = access.is_lock;
        event.maximal &= is_default.unwrap_or(place == location.writes.len());
        event.location = target.location;
        event.source = source;
        event.previous_here = std::mem::replace(&mut location.latest[thread], position);
        event.release_write = release_write;
        event.lanes = target.lanes();
        event.continues_sequence = !matches!(access.action, Action::Store(_));
        event.value = value;
        if written.is_some() {
            event.coherence = place as u32;
            event.is_chained = follows_source && place == location.writes.len();
            (event.confirms, event.displaces) = (step.confirms, step.displaces);
            location.unchained += u32::from(!event.is_chained);
            location.shortcuts += u32::from(event.is_shortcut());
            location.writes[place..]
                .iter()
                .for_each(|&later| self.events[later as usize].coherence += 1);
            location.writes.insert(place, position);
        }
        self.synchronise(position);
        position
    }

    fn release_write(&self, location: LocationId, thread: usize) -> Position {
        let incarnations =
            std::iter::successors(Some(location), |&id| self.location(id).predecessor);
        let mut latest = incarnations.map(|id| self.location(id).latest[thread]);
        match self.model {
            crate::model::Model::Rc11 => latest
                .find(|&access| access != INITIAL)
                .map_or(INITIAL, |access| self[access].release_write),
            _ => INITIAL,
        }
    }
}
