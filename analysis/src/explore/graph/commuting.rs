//! The clocks of an access to a location whose updates are left in no order. It learns from just
//! those writes that come before it in every order, unless it *collects* all up to its source.

use super::views::{CAUSES, MESSAGE, VIEW};
use super::{EventKind, Graph};
use crate::explore::ids::{INITIAL, LocationId, Position};

impl Graph {
    /// The thread's latest access from `latest` backwards that passes the test.
    fn latest_such(&self, latest: Position, test: impl Fn(Position) -> bool) -> Option<Position> {
        self.accesses_from(latest).find(|&access| test(access))
    }

    /// For each thread, its latest write of the location that passes the test.
    pub fn latest_writes<'g>(
        &'g self,
        location: LocationId,
        test: impl Fn(Position) -> bool + 'g,
    ) -> impl Iterator<Item = Position> + 'g {
        self.location(location).latest.iter().filter_map(move |&latest| {
            self.latest_such(latest, |access| self[access].writes() && test(access))
        })
    }

    /// How many of the location's writes, from the first on, are all in the clock.
    pub fn writes_within(&self, location: LocationId, clock: &[u32]) -> u32 {
        let here = self.location(location);
        let outside = here.latest.iter().flat_map(|&latest| {
            self.accesses_from(latest).map(|it| &self[it]).take_while(|event| !event.is_in(clock))
        });
        let first = outside.filter(|event| event.writes()).map(|event| event.coherence).min();
        first.unwrap_or(here.writes.len() as u32) - 1
    }

    #[cold]
    pub(super) fn synchronise_commuting(&mut self, position: Position, collects: bool) {
        let event = self[position];
        let release =
            if event.writes() { event.release_fence.max(event.release_write) } else { INITIAL };
        self.copy_clock((position, MESSAGE), (release, VIEW));
        if event.kind == EventKind::Write {
            self.commuting_stores.push(position);
            return;
        }
        // A store ends the release sequences before it.
        let mut stores = self.commuting_stores.iter().rev().copied();
        let store = stores.find(|&it| self[it].location == event.location).unwrap_or(INITIAL);
        for thread in 0..self.width {
            let comes_before = |access: Position| match (collects, event.kind) {
                _ if access == position => false,
                (true, _) => self[access].writes() && access <= event.source,
                (_, EventKind::Update) => {
                    self[access].writes() && self[access].is_in(self.causes(position))
                }
                _ => self[access].is_in(self.view(position)),
            };
            let latest = self.location(event.location).latest[thread];
            let Some(earlier) = self.latest_such(latest, comes_before) else { continue };
            self.join((position, CAUSES), (earlier, CAUSES));
            if earlier >= store {
                self.join((position, MESSAGE), (earlier, MESSAGE));
            }
        }
        if event.mode.acquires() {
            self.acquire_commuting(position, position);
        }
    }

    /// The message of such a read is all that it has been told.
    pub(super) fn acquire_commuting(&mut self, position: Position, read: Position) {
        let (view, message) = (self.start(position, VIEW), self.start(read, MESSAGE));
        for thread in 0..self.width {
            self.clocks[view + thread] =
                self.clocks[view + thread].max(self.clocks[message + thread]);
        }
    }
}
