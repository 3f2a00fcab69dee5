//! Accesses: reads-from and coherence order.

use smallvec::SmallVec;

use super::{EventKind, Graph, Word};
use crate::explore::ids::{INITIAL, LocationId, Position};

/// What an access has that other events lack.
#[derive(Clone, Copy)]
pub struct NewAccess {
    pub location: LocationId,
    pub lanes: u16,
    pub source: Position,
    pub value: Word,
    pub continues_sequence: bool,
    pub is_lock: bool,
    pub may_fail: bool,
    pub revisited: bool,
    pub collects: bool,
}

impl Graph {
    /// Makes the latest event read from `source` or, if it writes, follow it in coherence order.
    #[inline]
    pub fn link_access(&mut self, new: NewAccess) {
        let (position, NewAccess { location: id, source, .. }) = (self.last(), new);
        let (kind, thread) = (self[position].kind, usize::from(self[position].id.thread));
        let (writes, place) = (kind != EventKind::Read, self[source].coherence as usize + 1);
        let release_write = if writes && self[position].mode.releases() {
            position
        } else if self.rules.thread_continues_sequence {
            self.release_write(id, thread)
        } else {
            INITIAL
        };
        let follows_source = kind == EventKind::Update || self[source].is_in(self.causes(position));
        let is_default = match self.location(id).is_unordered {
            true => writes || source == self.last_writes(id)[0],
            false => place == self.location(id).writes.len() || self.location(id).commutes,
        };
        let location = &mut self.locations[id];
        let event = &mut self.events[position];
        (event.location, event.lanes, event.source, event.value) =
            (id, new.lanes, source, new.value);
        (event.revisited, event.is_lock, event.may_fail) =
            (new.revisited, new.is_lock, new.may_fail);
        (event.release_write, event.continues_sequence) = (release_write, new.continues_sequence);
        event.maximal &= is_default;
        event.previous_here = std::mem::replace(&mut location.latest[thread], position);
        if writes {
            event.coherence = place as u32;
            event.is_chained = follows_source && place == location.writes.len();
            location.unchained += u32::from(!event.is_chained);
            location.writes[place..].iter().for_each(|&later| self.events[later].coherence += 1);
            location.writes.insert(place, position);
        }
        if location.commutes {
            self.synchronise_commuting(position, new.collects);
        } else {
            self.synchronise(position);
        }
        debug_assert!(self.is_linked(position), "an access has a write of its location as source");
        debug_assert!(self.has_monotone_clocks(position), "clocks grow along program order");
    }

    /// The read-modify-write that reads from the write at this place in coherence order.
    /// Atomicity lets no other write come between the two.
    #[inline]
    pub fn update_after(&self, location: LocationId, place: u32) -> Option<Position> {
        let next = self.location(location).writes.get(place as usize + 1);
        next.copied().filter(|&next| self[next].kind == EventKind::Update)
    }

    /// The first read of the location, in the order in which they ran, that is not in the clock.
    #[inline]
    pub fn earliest_read_outside(&self, location: LocationId, clock: &[u32]) -> Option<Position> {
        let mut earliest = None;
        for (&latest, &covered) in self.location(location).latest.iter().zip(clock) {
            let mut access = latest;
            while access != INITIAL && self[access].id.number > covered {
                if self[access].reads() && earliest.is_none_or(|it| access < it) {
                    earliest = Some(access);
                }
                access = self[access].previous_here;
            }
        }
        earliest
    }

    /// The writes that can be the location's last. The first is the default.
    pub fn last_writes(&self, location: LocationId) -> SmallVec<[Position; 8]> {
        let latest = || self.location(location).latest.iter().copied().filter(|&it| it != INITIAL);
        let is_last = |&access: &Position| {
            !latest().any(|it| it != access && self[access].is_in(self.view(it)))
        };
        let write =
            |access: Position| if self[access].writes() { access } else { self[access].source };
        let mut writes: SmallVec<_> = latest().filter(is_last).map(write).collect();
        writes.extend(writes.is_empty().then_some(INITIAL));
        writes
    }

    fn release_write(&self, location: LocationId, thread: usize) -> Position {
        let incarnations =
            std::iter::successors(Some(location), |&id| self.location(id).predecessor);
        let mut latest = incarnations.map(|id| self.location(id).latest[thread]);
        latest
            .find(|&access| access != INITIAL)
            .map_or(INITIAL, |access| self[access].release_write)
    }
}
