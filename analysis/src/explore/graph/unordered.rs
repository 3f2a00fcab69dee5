//! Locations whose stores are left in the order in which they ran.
//!
//! If every read of a location is ordered by happens-before with all its other accesses, a read can
//! tell only which store came last. So the read chooses that, among those that no other happens after.

use smallvec::SmallVec;

use super::{EventKind, Graph, INITIAL, LocationId, Position};
use crate::core::Mode;

impl Graph {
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

    /// Whether the location can stay unordered, with one more store or load after `previous`.
    pub fn can_stay_unordered(
        &self,
        location: LocationId,
        previous: Position,
        stores: bool,
    ) -> bool {
        let view = self.view(previous);
        self.location(location).latest.iter().all(|&latest| {
            let mut concurrent = self.accesses_from(latest).take_while(|&it| !self[it].is_in(view));
            concurrent.all(|access| stores && self[access].kind == EventKind::Write)
        })
    }

    /// An unordered location whose order the seq_cst axiom could see.
    pub fn entangled_location(&self) -> Option<LocationId> {
        let events = || (1..=self.last()).map(|position| &self[position]);
        let seq_cst = || events().filter(|event| event.mode == Mode::Sc);
        let has_fence = seq_cst().any(|event| event.kind == EventKind::Fence);
        let mut stores =
            events().filter(|it| it.writes() && self.location(it.location).unordered.is_some());
        let is_entangled = |location: LocationId| seq_cst().any(|event| event.location != location);
        stores
            .find(|it| has_fence || it.mode == Mode::Sc && is_entangled(it.location))
            .map(|it| it.location)
    }
}
