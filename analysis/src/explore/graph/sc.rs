//! The axiom that views do not give: `psc` is acyclic (RC11), or under the model `sc`,
//! `po ∪ rf ∪ mo ∪ rb` is.
//!
//! ```text
//! scb      = po ∪ po|≠loc; hb; po|≠loc ∪ hb|loc ∪ mo ∪ rb
//! psc_base = ([SC] ∪ [F ∩ SC]; hb?); scb; ([SC] ∪ hb?; [F ∩ SC])
//! psc_F    = [F ∩ SC]; (hb ∪ hb; eco; hb); [F ∩ SC]
//! ```
//!
//! The graph was acyclic before its latest event. New edges leave only that event and the fences
//! that happen before it, and only if a write follows its source in coherence order.

use super::{EventKind, Graph, INITIAL, Position, ThreadId};
use crate::core::Mode;
use crate::model::Model;

#[derive(Default)]
pub struct Scratch {
    /// For each thread, the index of the first event reached; program order reaches the rest.
    reached: Vec<usize>,
    pending: Vec<Position>,
}

impl Graph {
    /// Whether the graph is still consistent, now that it has its latest event, an access.
    pub fn is_consistent(&mut self) -> bool {
        let latest = self.last();
        let location = self.location(self[latest].location);
        let is_last = self.coherence_of(latest) as usize + 1 == location.writes.len()
            || location.unordered.is_some();
        if is_last || self.sc_events == 0 && self.model != Model::Sc {
            return true;
        }
        let mut scratch = std::mem::take(&mut self.search);
        let own = self.is_ordered(latest).then_some(latest);
        let fences =
            (0..self.width as ThreadId).filter(|_| self.model != Model::Sc).filter_map(|thread| {
                let covered = self.covered(thread, self.view(latest));
                Some(self[*covered.last()?].sc_fence).filter(|&fence| fence != INITIAL)
            });
        let cyclic =
            own.into_iter().chain(fences).any(|start| self.reaches_itself(start, &mut scratch));
        self.search = scratch;
        !cyclic
    }

    fn covered(&self, thread: ThreadId, clock: &[u32]) -> &[Position] {
        let events = self.events_of(thread);
        &events[..events.len().min(clock[usize::from(thread)] as usize)]
    }

    fn is_ordered(&self, position: Position) -> bool {
        self.model == Model::Sc || self[position].mode == Mode::Sc
    }

    fn reaches_itself(&self, start: Position, scratch: &mut Scratch) -> bool {
        scratch.reached.clear();
        scratch.reached.extend(self.by_thread.iter().map(Vec::len));
        scratch.pending.clear();
        scratch.pending.push(start);
        let start = self[start].id;
        while let Some(from) = scratch.pending.pop() {
            // Coherence allows no edge to an event that happens before.
            let threads = self.by_thread.iter().zip(self.view(from)).zip(&mut scratch.reached);
            for (thread, ((events, &before), reached)) in threads.enumerate() {
                // The spawn or join of a twin may be missing from its own view.
                let own = self[from].id;
                let before = if thread == usize::from(own.thread) { own.number } else { before };
                let Some(candidates) = events.get(before as usize..*reached) else { continue };
                let Some(first) = candidates
                    .iter()
                    .position(|&to| self.is_ordered(to) && self.has_edge(from, to))
                else {
                    continue;
                };
                *reached = before as usize + first;
                if thread == usize::from(start.thread) && *reached < start.number as usize {
                    return true;
                }
                scratch
                    .pending
                    .extend(candidates[first..].iter().filter(|&&to| self.is_ordered(to)));
            }
        }
        false
    }

    fn happens_before(&self, a: Position, b: Position) -> bool {
        self[a].is_in(self.view(b))
    }

    fn has_edge(&self, a: Position, b: Position) -> bool {
        let (from, to) = (&self[a], &self[b]);
        if from.id.thread == to.id.thread {
            return true;
        } else if self.model == Model::Sc {
            return from.is_in(self.causes(b)) || self.same_address(a, b) && self.is_eco(a, b);
        }
        match (from.kind == EventKind::Fence, to.kind == EventKind::Fence) {
            (false, false) => {
                self.same_address(a, b) && self.is_scb_here(a, b) || self.is_hb_elsewhere(a, b)
            }
            (true, false) => {
                self.happens_before(a, to.previous)
                    || self
                        .accesses_beside(b)
                        .any(|x| x != b && self.happens_before(a, x) && self.is_scb_here(x, b))
            }
            (false, true) => {
                self.view(b)[usize::from(from.id.thread)] > from.id.number
                    || self
                        .accesses_beside(a)
                        .any(|y| y != a && self.happens_before(y, b) && self.is_scb_here(a, y))
            }
            (true, true) => self.happens_before(a, b) || self.is_eco_between(a, b),
        }
    }

    fn same_address(&self, a: Position, b: Position) -> bool {
        let (a, b) = (&self[a], &self[b]);
        let key = |id: u32| (self.location(id).address, self.location(id).hidden);
        a.is_access()
            && b.is_access()
            && (a.location == b.location || key(a.location) == key(b.location))
    }

    /// The accesses to the address of `access`, also from before plain writes to it.
    fn accesses_beside(&self, access: Position) -> impl Iterator<Item = Position> {
        let incarnations =
            std::iter::successors(Some(self[access].location), |&id| self.location(id).predecessor);
        incarnations
            .flat_map(|id| &self.location(id).latest)
            .flat_map(|&latest| self.accesses_from(latest))
    }

    /// A write has an even rank, and its readers the next odd one.
    fn eco_rank(&self, access: Position) -> u32 {
        2 * self.coherence_of(access) + u32::from(self[access].kind == EventKind::Read)
    }

    /// `eco`, for accesses to one address.
    fn is_eco(&self, a: Position, b: Position) -> bool {
        if self[a].location == self[b].location {
            self.eco_rank(a) < self.eco_rank(b)
        } else {
            a < b
        }
    }

    /// `hb|loc ∪ mo ∪ rb`, for accesses to one address.
    fn is_scb_here(&self, a: Position, b: Position) -> bool {
        self.happens_before(a, b) || self[b].writes() && self.is_eco(a, b)
    }

    /// `po|≠loc; hb; po|≠loc`. A thread's start and end are at no location.
    fn is_hb_elsewhere(&self, a: Position, b: Position) -> bool {
        let from = self[a].id;
        let covered = |position: Position| self.view(position)[usize::from(from.thread)];
        if covered(self[b].previous) <= from.number {
            return false;
        }
        let later = &self.events_of(from.thread)[from.number as usize..];
        let beside = later
            .iter()
            .take_while(|&&next| !self[next].after_plain && self.same_address(a, next))
            .count();
        let mut entry = b;
        while !self[entry].after_plain && self.same_address(self[entry].previous, b) {
            entry = self[entry].previous;
        }
        covered(self[entry].previous) > from.number + beside as u32
    }

    /// `hb; eco; hb` between two fences, the first of which does not happen before the second.
    fn is_eco_between(&self, a: Position, b: Position) -> bool {
        // `eco` follows program order, so only a thread's first access to each location counts.
        let is_first = |&x: &Position| {
            self[x].is_access()
                && self.happens_before(a, x)
                && !self.happens_before(a, self[x].previous_here)
        };
        let view = self.view(b);
        (a + 1..=self.last()).filter(is_first).any(|x| {
            let (location, rank) = (self.location(self[x].location), self.eco_rank(x));
            rank + 1 < 2 * location.writes.len() as u32
                && location.latest.iter().zip(view).any(|(&latest, &covered)| {
                    covered != 0 && latest != INITIAL && self.eco_rank(latest) > rank && {
                        let seen =
                            self.accesses_from(latest).find(|&y| self[y].id.number <= covered);
                        seen.is_some_and(|y| self.eco_rank(y) > rank)
                    }
                })
        })
    }
}
