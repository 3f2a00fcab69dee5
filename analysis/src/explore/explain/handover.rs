//! Finds how ownership would have passed from one access to another: the chain of reads-from
//! edges between them that lacks the fewest release and acquire halves.
//!
//! The rules are FSL's. A release write gives up what its thread owns, and a relaxed one only what
//! a release fence has prepared. An acquire read takes what was given; a relaxed one leaves it
//! pending until an acquire fence.

use super::Scene;
use super::stacks::user_frame;
use crate::explore::graph::EventKind;
use crate::explore::ids::{Point, Position};

/// The cost of a missing half inside a library, where the user cannot add it; elsewhere it is 1.
const IN_LIBRARY: u32 = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Half {
    Release,
    Acquire,
}

#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub event: Position,
    pub half: Half,
    pub missing: bool,
}

#[derive(Clone, Copy)]
struct Chain {
    cost: u32,
    /// The last link, as an index into the arena.
    last: Option<usize>,
}

/// On a tie `b` wins: the later event is the nearer to the race.
fn cheaper(a: Option<Chain>, b: Option<Chain>) -> Option<Chain> {
    [b, a].into_iter().flatten().min_by_key(|chain| chain.cost)
}

#[derive(Clone, Copy, Default)]
struct Holding {
    owned: Option<Chain>,
    prepared: Option<Chain>,
    pending: Option<Chain>,
}

impl Scene<'_, '_> {
    pub(super) fn is_editable(&self, event: Position) -> bool {
        user_frame(&self.site(self.machine.graph()[event].origin))
            .is_some_and(|frame| frame.callee.is_none())
    }

    /// `None` if nothing that `to`'s thread has read comes after `from`.
    pub(super) fn handover(&self, from: Point, to: Point) -> Option<Vec<Link>> {
        let graph = self.machine.graph();
        let mut arena: Vec<(Link, Option<usize>)> = Vec::new();
        let mut extend = |chain: Option<Chain>, event: Position, half: Half, missing: bool| {
            let chain = chain?;
            let cost = if !missing {
                0
            } else if self.is_editable(event) {
                1
            } else {
                IN_LIBRARY
            };
            arena.push((Link { event, half, missing }, chain.last));
            Some(Chain { cost: chain.cost + cost, last: Some(arena.len() - 1) })
        };
        let start = Some(Chain { cost: 0, last: None });
        let mut threads = vec![Holding::default(); graph.width];
        let mut given: Vec<Option<Chain>> = vec![None; graph.last().index() + 1];
        for position in graph.positions() {
            let event = &graph[position];
            if event.id.thread == to.thread && event.id.number > to.epoch {
                break;
            }
            let mut holds = threads[usize::from(event.id.thread)];
            if event.id.thread == from.thread && event.id.number > from.epoch {
                holds.owned = start;
            }
            let offered = if event.reads() { given[event.source.index()] } else { None };
            if offered.is_some() {
                holds.owned = cheaper(
                    holds.owned,
                    extend(offered, position, Half::Acquire, !event.mode.acquires()),
                );
                holds.pending =
                    cheaper(holds.pending, extend(offered, position, Half::Acquire, false));
            }
            match event.kind {
                EventKind::Write | EventKind::Update => {
                    let prepared = extend(holds.prepared, position, Half::Release, false);
                    let owned =
                        extend(holds.owned, position, Half::Release, !event.mode.releases());
                    given[position.index()] = cheaper(cheaper(owned, prepared), offered);
                }
                EventKind::Fence => {
                    holds.owned =
                        cheaper(holds.owned, holds.pending.filter(|_| event.mode.acquires()));
                    holds.prepared =
                        cheaper(holds.prepared, holds.owned.filter(|_| event.mode.releases()));
                }
                EventKind::Spawn(child) => threads[usize::from(child)].owned = holds.owned,
                EventKind::Join(child) if child == from.thread => holds.owned = start,
                EventKind::Join(child) => {
                    holds.owned = cheaper(holds.owned, threads[usize::from(child)].owned)
                }
                EventKind::Read | EventKind::Choice => {}
            }
            threads[usize::from(event.id.thread)] = holds;
        }
        let last = threads[usize::from(to.thread)].owned?.last.map(|index| arena[index]);
        let mut links: Vec<Link> =
            std::iter::successors(last, |(_, before)| before.map(|index| arena[index]))
                .map(|(link, _)| link)
                .collect();
        links.reverse();
        Some(links)
    }
}
