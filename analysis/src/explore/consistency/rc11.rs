//! RC11 (Lahav et al., PLDI 2017) and its C++20 variant: `psc` is acyclic.
//!
//! ```text
//! scb      = po ∪ po|≠loc; hb; po|≠loc ∪ hb|loc ∪ mo ∪ rb
//! psc_base = ([SC] ∪ [F ∩ SC]; hb?); scb; ([SC] ∪ hb?; [F ∩ SC])
//! psc_F    = [F ∩ SC]; (hb ∪ hb; eco; hb); [F ∩ SC]
//! ```
//!
//! The graph was acyclic before its latest event. New edges leave only that event and the fences
//! that happen before it, and only if a write follows its source in coherence order. Each
//! runs through `eco` from that event, so those of all the fences lead to the same events.

use super::Axiom;
use crate::core::Mode;
use crate::explore::graph::{Event, EventKind, Graph};
use crate::explore::ids::{INITIAL, LocationId, Position};

pub struct Rc11;

impl Axiom for Rc11 {
    fn orders(event: &Event) -> bool {
        event.mode == Mode::Sc
    }

    fn has_edge(graph: &Graph, a: Position, b: Position) -> bool {
        graph.is_psc(a, b)
    }

    fn grown(graph: &Graph) -> impl Iterator<Item = Position> {
        let latest = graph.last();
        let threads = graph.threads().zip(graph.view(latest)).take_while(|_| graph.has_seq_cst());
        let fences = threads.filter_map(|(thread, &covered)| {
            let events = graph.events_of(thread);
            let last = events[..events.len().min(covered as usize)].last()?;
            Some(graph[*last].sc_fence).filter(|&fence| fence != INITIAL)
        });
        Self::orders(&graph[latest]).then_some(latest).into_iter().chain(fences.take(1))
    }

    fn has_new_edge(graph: &Graph, grown: Position, to: Position) -> bool {
        let (location, rank) = (graph[graph.last()].location, graph.eco_rank(graph.last()));
        let target = &graph[to];
        if target.kind != EventKind::Fence {
            return target.writes() && target.location == location && graph.eco_rank(to) > rank;
        }
        // `psc_F` has all of `eco`, and `scb` only what ends in a write.
        let may_end = |access: Position| grown != graph.last() || graph[access].writes();
        graph.is_seen_beyond(location, rank, to, may_end)
    }

    fn is_among(graph: &Graph, grown: Position, event: Position) -> bool {
        if grown == graph.last() {
            event == grown
        } else {
            graph[event].kind == EventKind::Fence && graph.happens_before(event, graph.last())
        }
    }
}

impl Graph {
    #[inline(always)]
    fn happens_before(&self, a: Position, b: Position) -> bool {
        self[a].is_in(self.view(b))
    }

    fn is_psc(&self, a: Position, b: Position) -> bool {
        let (from, to) = (&self[a], &self[b]);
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

    /// The accesses to the address of `access`, also from before plain writes to it.
    fn accesses_beside(&self, access: Position) -> impl Iterator<Item = Position> {
        let incarnations =
            std::iter::successors(Some(self[access].location), |&id| self.location(id).predecessor);
        incarnations
            .flat_map(|id| &self.location(id).latest)
            .flat_map(|&latest| self.accesses_from(latest))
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
        let is_before_b = |&x: &Position| {
            let (location, rank) = (self[x].location, self.eco_rank(x));
            rank + 1 < 2 * self.location(location).writes.len() as u32
                && !self.location(location).commutes
                && self.is_seen_beyond(location, rank, b, |_| true)
        };
        self.threads().any(|thread| {
            // Spawns and joins are passed over, as their views may be narrowed.
            let accesses = self.events_of(thread).iter().rev().take_while(|&&x| x > a);
            let accesses = accesses.filter(|&&x| self[x].is_access());
            // `eco` follows program order, so only a thread's first access to each location counts.
            accesses
                .take_while(|&&x| self.happens_before(a, x))
                .filter(|&&x| !self.happens_before(a, self[x].previous_here))
                .any(is_before_b)
        })
    }

    /// Whether an access of a higher rank that passes the test happens before the fence.
    #[inline]
    fn is_seen_beyond(
        &self,
        location: LocationId,
        rank: u32,
        fence: Position,
        test: impl Fn(Position) -> bool,
    ) -> bool {
        self.location(location).latest.iter().zip(self.view(fence)).any(|(&latest, &covered)| {
            let mut access = if covered == 0 { INITIAL } else { latest };
            while access != INITIAL && self.eco_rank(access) > rank {
                if self[access].id.number <= covered && test(access) {
                    return true;
                }
                access = self[access].previous_here;
            }
            false
        })
    }
}
