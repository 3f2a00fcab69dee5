//! The execution graph: the events so far, with reads-from, coherence and happens-before.
//!
//! Events are kept in the order in which they ran, which extends `po ∪ rf`, and are taken back
//! from the end. Plain accesses are no events: `memory` orders them by these events' clocks.

mod access;
mod commuting;
mod invariants;
mod views;
mod word;

pub use access::NewAccess;
pub use views::{USUAL_WIDTH, join};
pub use word::{Word, byte_mask};

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::ids::{EventId, INITIAL, LocationId, MAIN, Origin, Point, Position, Range, ThreadId};
use crate::core::Mode;

/// The decisions that make one event.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Choice {
    /// The write that a read reads from, or that a store follows in coherence order.
    pub source: EventId,
    /// Which of the event's other choices is taken, such as a spurious failure. 0 is the default.
    pub variant: u8,
    /// Whether the read got its source by a backward revisit.
    pub revisited: bool,
    /// At a location that commutes, whether it comes after every write up to its source.
    pub collects: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EventKind {
    Read,
    Write,
    Update,
    Fence,
    Spawn(ThreadId),
    Join(ThreadId),
    Choice,
}

#[derive(Clone, Copy, Debug)]
pub struct Event {
    pub kind: EventKind,
    pub mode: Mode,
    pub id: EventId,
    pub origin: Origin,
    /// Differs between any two events that this graph has ever held.
    pub serial: u64,
    pub variant: u8,
    pub revisited: bool,
    /// Whether it took its default variant, and the last write in coherence order as its source.
    pub maximal: bool,
    /// Whether the thread touched shared memory plainly since its previous event.
    pub after_plain: bool,
    /// The thread's previous event, or the spawn that made the thread.
    pub previous: Position,
    /// The thread's latest release fence and seq_cst fence, this event included.
    release_fence: Position,
    pub sc_fence: Position,

    // The rest is for accesses.
    pub location: LocationId,
    pub source: Position,
    /// The thread's previous access to the location.
    pub previous_here: Position,
    /// The thread's latest release write to this address, this event included.
    release_write: Position,
    /// A write's place in coherence order; the initial value has 0.
    pub coherence: u32,
    /// The bytes of the location that are accessed.
    pub lanes: u16,
    pub is_lock: bool,
    /// Whether it would not have written if it had read something else.
    pub may_fail: bool,
    /// Whether it continues the release sequences that its source is in.
    continues_sequence: bool,
    /// Whether it is a write that went last in coherence order, after one that it depends on.
    is_chained: bool,
    /// The whole location's value after a write.
    pub value: Word,
}

impl Event {
    pub fn reads(&self) -> bool {
        matches!(self.kind, EventKind::Read | EventKind::Update)
    }

    pub fn writes(&self) -> bool {
        matches!(self.kind, EventKind::Write | EventKind::Update)
    }

    pub fn is_access(&self) -> bool {
        self.reads() || self.writes()
    }

    pub fn is_in(&self, clock: &[u32]) -> bool {
        self.id.number <= clock[usize::from(self.id.thread)]
    }

    pub fn point(&self) -> Point {
        Point { thread: self.id.thread, epoch: self.id.number - 1, origin: self.origin }
    }
}

/// Bytes that are accessed atomically, from one plain write of them to the next.
#[derive(Clone, Debug, Default)]
pub struct Location {
    /// The key, if `hidden`.
    pub address: u64,
    pub size: u8,
    /// Whether it is in no memory, and known by a key.
    pub hidden: bool,
    /// Whether accesses may cover only some of the bytes.
    pub mixed: bool,
    pub initial: Word,
    /// That of the initial value; see `Event::serial`.
    serial: u64,
    /// The location that these bytes were before the last plain write.
    pub predecessor: Option<LocationId>,
    /// In coherence order, from `INITIAL`.
    pub writes: Vec<Position>,
    /// Each thread's latest access.
    pub latest: Vec<Position>,
    /// How many of the writes are not `is_chained`.
    pub unchained: u32,
    /// Whether `writes` is only the order in which they ran, and coherence order is left open.
    pub is_unordered: bool,
    /// The same, and an access takes only its value from its source; see `commuting`.
    pub commutes: bool,
}

impl Location {
    pub fn range(&self) -> Range {
        Range { address: self.address, size: self.size.into() }
    }

    pub fn last_write(&self) -> Position {
        self.writes[self.writes.len() - 1]
    }
}

/// What the graph needs to know of the thread that makes an event.
#[derive(Clone, Copy, Debug)]
pub struct Actor {
    pub thread: ThreadId,
    pub previous: Position,
    pub origin: Origin,
    pub after_plain: bool,
    /// An event to count among its causes, beside `po ∪ rf`; `INITIAL` for none.
    pub cause: Position,
}

/// What a memory model asks of the clocks.
#[derive(Clone, Copy, Debug)]
pub struct ClockRules {
    /// Whether a later write of the same thread continues a release sequence.
    pub thread_continues_sequence: bool,
    /// Whether coherence holds along all of `po ∪ rf`, and not only along happens-before.
    pub is_causally_coherent: bool,
}

#[derive(Clone)]
pub struct Graph {
    rules: ClockRules,
    /// The length of a vector clock.
    pub width: usize,
    events: IndexVec<Position, Event>,
    /// Three for each event; see `views`. Longer than needed after events are taken back.
    clocks: Vec<u32>,
    by_thread: IndexVec<ThreadId, Vec<Position>>,
    /// Those past `location_count` are spare, kept for their buffers.
    locations: IndexVec<LocationId, Location>,
    location_count: usize,
    hidden: FxHashMap<u64, LocationId>,
    serial: u64,
    sc_events: usize,
    /// The stores to locations that commute.
    commuting_stores: Vec<Position>,
}

const NO_EVENT: Event = Event {
    kind: EventKind::Choice,
    mode: Mode::Na,
    id: EventId { thread: MAIN, number: 0 },
    origin: 0,
    serial: 0,
    variant: 0,
    revisited: false,
    maximal: true,
    after_plain: false,
    previous: INITIAL,
    release_fence: INITIAL,
    sc_fence: INITIAL,
    location: LocationId::from_raw_unchecked(0),
    source: INITIAL,
    previous_here: INITIAL,
    release_write: INITIAL,
    coherence: 0,
    lanes: 0,
    is_lock: false,
    may_fail: false,
    continues_sequence: false,
    is_chained: false,
    value: Word { bits: 0, undef: 0 },
};

impl std::ops::Index<Position> for Graph {
    type Output = Event;

    #[inline]
    fn index(&self, position: Position) -> &Event {
        &self.events[position]
    }
}

impl Graph {
    pub fn new(rules: ClockRules, width: usize) -> Self {
        Self {
            rules,
            width,
            events: index_vec![NO_EVENT],
            clocks: vec![0; views::CLOCKS * width],
            by_thread: index_vec![Vec::new(); width],
            locations: IndexVec::new(),
            location_count: 0,
            hidden: FxHashMap::default(),
            serial: 0,
            sc_events: 0,
            commuting_stores: Vec::new(),
        }
    }

    /// The latest event, which is also the number of events.
    pub fn last(&self) -> Position {
        self.events.last_idx()
    }

    pub fn has_seq_cst(&self) -> bool {
        self.sc_events > 0
    }

    pub fn threads(&self) -> impl Iterator<Item = ThreadId> + use<> {
        (0..self.width).map(ThreadId::new)
    }

    pub fn positions_from(
        &self,
        first: Position,
    ) -> impl DoubleEndedIterator<Item = Position> + use<> {
        (first.index()..self.events.len()).map(Position::new)
    }

    pub fn positions(&self) -> impl DoubleEndedIterator<Item = Position> + use<> {
        self.positions_from(INITIAL + 1)
    }

    /// In the order in which they ran.
    pub fn events(&self) -> impl Iterator<Item = &Event> {
        self.events.iter().skip(1)
    }

    pub fn events_of(&self, thread: ThreadId) -> &[Position] {
        &self.by_thread[thread]
    }

    #[inline(always)]
    pub fn position(&self, id: EventId) -> Position {
        id.number.checked_sub(1).map_or(INITIAL, |index| self.events_of(id.thread)[index as usize])
    }

    pub fn location(&self, id: LocationId) -> &Location {
        &self.locations[id]
    }

    pub fn location_count(&self) -> usize {
        self.location_count
    }

    pub fn new_location(&mut self, range: Range, initial: Word) -> (LocationId, &mut Location) {
        if self.location_count == self.locations.len() {
            let latest = vec![INITIAL; self.width];
            self.locations.push(Location { writes: vec![INITIAL], latest, ..Location::default() });
        }
        let location = &mut self.locations[self.location_count];
        self.serial += 1;
        location.serial = self.serial;
        (location.address, location.size, location.initial) =
            (range.address, range.size as u8, initial);
        (location.hidden, location.mixed, location.predecessor) = (false, false, None);
        (location.is_unordered, location.commutes) = (false, false);
        self.location_count += 1;
        (LocationId::new(self.location_count - 1), location)
    }

    pub fn find_hidden(&self, key: u64) -> Option<LocationId> {
        self.hidden.get(&key).copied()
    }

    pub fn hidden_location(&mut self, key: u64) -> LocationId {
        if let Some(id) = self.find_hidden(key) {
            return id;
        }
        let (id, location) = self.new_location(Range { address: key, size: 16 }, Word::default());
        location.hidden = true;
        self.hidden.insert(key, id);
        id
    }

    #[inline(always)]
    pub fn value_of(&self, location: LocationId, write: Position) -> Word {
        if write == INITIAL { self.location(location).initial } else { self[write].value }
    }

    #[inline]
    pub fn serial_of(&self, location: LocationId, write: Position) -> u64 {
        if write == INITIAL { self.location(location).serial } else { self[write].serial }
    }

    /// The place in coherence order of the write that an access made or, if it only read, saw.
    #[inline(always)]
    pub fn coherence_of(&self, access: Position) -> u32 {
        let event = &self[access];
        if event.kind == EventKind::Read { self[event.source].coherence } else { event.coherence }
    }

    /// A thread's accesses to a location, from `latest` backwards.
    pub fn accesses_from(&self, latest: Position) -> impl Iterator<Item = Position> {
        let some = |position: Position| (position != INITIAL).then_some(position);
        std::iter::successors(some(latest), move |&position| some(self[position].previous_here))
    }

    /// Adds an event that is no access.
    pub fn add(&mut self, actor: Actor, kind: EventKind, mode: Mode, variant: u8) -> Position {
        debug_assert!(self.may_follow(actor), "an event extends program order");
        let position = self.last() + 1;
        let events = &mut self.by_thread[actor.thread];
        events.push(position);
        let id = EventId { thread: actor.thread, number: events.len() as u32 };
        // A new thread's writes are not released by its parent's fences.
        let inherited = &self[if id.number == 1 { INITIAL } else { actor.previous }];
        let is_fence = kind == EventKind::Fence;
        let release_fence =
            if is_fence && mode.releases() { position } else { inherited.release_fence };
        let sc_fence = if is_fence && mode == Mode::Sc { position } else { inherited.sc_fence };
        self.serial += 1;
        self.sc_events += usize::from(mode == Mode::Sc);
        self.events.push(Event {
            kind,
            mode,
            id,
            origin: actor.origin,
            serial: self.serial,
            variant,
            maximal: variant == 0,
            after_plain: actor.after_plain,
            previous: actor.previous,
            release_fence,
            sc_fence,
            ..NO_EVENT
        });
        self.inherit_views(position, actor.cause);
        if is_fence && mode.acquires() {
            self.acquire_earlier_reads(position);
        }
        position
    }

    /// Takes back the events after `last`, and the locations from `location_count` on.
    pub fn truncate(&mut self, last: Position, location_count: usize) {
        for position in self.positions_from(last + 1).rev() {
            let event = &self.events[position];
            self.by_thread[event.id.thread].pop();
            self.sc_events -= usize::from(event.mode == Mode::Sc);
            if event.is_access() {
                let location = &mut self.locations[event.location];
                location.latest[usize::from(event.id.thread)] = event.previous_here;
                if event.writes() {
                    let place = event.coherence as usize;
                    location.unchained -= u32::from(!event.is_chained);
                    for index in place + 1..location.writes.len() {
                        location.writes[index - 1] = location.writes[index];
                        self.events[location.writes[index]].coherence -= 1;
                    }
                    location.writes.pop();
                }
            }
        }
        self.events.truncate(last.index() + 1);
        while self.commuting_stores.pop_if(|store| *store > last).is_some() {}
        for location in &self.locations.raw[location_count..self.location_count] {
            if location.hidden {
                self.hidden.remove(&location.address);
            }
        }
        self.location_count = location_count;
        debug_assert!(self.is_whole(), "no thread or location keeps an event that is taken back");
    }
}
