//! A candidate execution: its events and its basic relations.

use super::MAX_EVENTS;
use super::relation::Relation;
use crate::core::Mode;
use crate::litmus::LocationId;

/// A read-modify-write is one event that reads and writes, as in herd7 and in RSL.
#[derive(Clone, Copy)]
pub struct Event {
    /// `None` for an initial write.
    pub thread: Option<usize>,
    /// `None` for a fence.
    pub location: Option<LocationId>,
    pub reads: bool,
    pub writes: bool,
    pub mode: Mode,
}

pub struct Execution<'e, const N: usize = MAX_EVENTS, const W: usize = 1> {
    pub events: &'e [Event],
    /// Sequenced-before. The initial writes come before every other event.
    pub sb: Relation<N, W>,
    /// From a spawn to its thread, and from a thread to its join.
    pub asw: Relation<N, W>,
    /// Accesses to one location.
    pub loc: Relation<N, W>,
    /// Reads-from.
    pub rf: Relation<N, W>,
    /// Modification order.
    pub mo: Relation<N, W>,
}

impl<'e, const N: usize, const W: usize> Execution<'e, N, W> {
    /// With `asw`, `rf` and `mo` still empty. Each thread's events are in program order.
    pub fn new(events: &'e [Event]) -> Self {
        let size = events.len();
        let sb = Relation::of(size, |a, b| match (events[a].thread, events[b].thread) {
            (_, None) => false,
            (None, _) => true,
            (first, second) => first == second && a < b,
        });
        let loc = Relation::of(size, |a, b| {
            events[a].location.is_some() && events[a].location == events[b].location
        });
        let empty = Relation::set(size, |_| false);
        Self { events, sb, asw: empty, loc, rf: empty, mo: empty }
    }

    pub fn set(&self, member: impl Fn(&Event) -> bool) -> Relation<N, W> {
        Relation::set(self.events.len(), |a| member(&self.events[a]))
    }

    /// Reads-before: from a read to the writes that overwrite what it read.
    pub fn rb(&self) -> Relation<N, W> {
        self.rf.inverse().then(self.mo) - self.set(|_| true)
    }

    /// Conflicting accesses, not both atomic, that happens-before does not order.
    pub fn races(&self, hb: Relation<N, W>) -> Relation<N, W> {
        let (writes, atomic) = (self.set(|e| e.writes), self.set(|e| e.mode.is_atomic()));
        let conflict = (writes.then(self.loc) | self.loc.then(writes)) - self.set(|_| true);
        conflict - atomic.then(conflict).then(atomic) - (hb | hb.inverse())
    }
}
