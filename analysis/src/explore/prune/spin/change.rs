//! Whether an iteration is *quiet*: whether it has left its thread and all live memory as they were.
//!
//! The shortcut `polling` excuses three kinds of store, each of which no later step can see: the
//! taking and releasing of a mutex that nobody tries, a plain store that the next iteration makes
//! again before any read, and a store that is repeated only after a spurious failure.

use smallvec::SmallVec;

use super::{Iteration, LoopCheck, Mark};
use crate::core::eval::mask;
use crate::explore::graph::EventKind;
use crate::explore::ids::Position;
use crate::explore::prune::Reduction;
use crate::explore::vm::code::Reg;
use crate::explore::vm::memory::{Change, Entry, Life};
use crate::explore::vm::value::Value;

impl LoopCheck<'_, '_, '_, '_> {
    /// Leaves aside the counter, the back-off variables, time, and `has_let_in`.
    pub fn is_quiet(&mut self, iteration: &Iteration, mark: Mark, events: &[Position]) -> bool {
        let effects = self.effects();
        let secrecy =
            |register: Reg| self.monitor.observers.secrets.shadow.label_of(self.get(register)).bits;
        let is_excused = |event: Position| {
            self.monitor.policy.takes(Reduction::Polling)
                && (self.is_retried(event, events) || self.is_undone(event, events))
        };
        self.keeps(&iteration.state)
            && effects == mark.effects
            && iteration.moves().all(|&(param, next)| secrecy(param) == secrecy(next))
            && events.iter().all(|&event| self.changes_nothing(event, mark) || is_excused(event))
            && self.memory_is_unchanged(mark, iteration, events)
    }

    /// Whether each parameter has its next value already.
    pub fn keeps(&self, moves: &[(Reg, Reg)]) -> bool {
        let same = |a: Value, b: Value| a.undef == b.undef && (a.bits ^ b.bits) & !a.undef == 0;
        moves.iter().all(|&(param, next)| same(self.get(param), self.get(next)))
    }

    /// Whether the iteration has made and freed the block. No other thread can know of it.
    pub fn is_transient(&self, address: u64, mark: Mark) -> bool {
        self.memory.is_newer(address, mark.frontier)
            && self.memory.block_at(address).is_none_or(|block| block.life == Life::Freed)
    }

    fn changes_nothing(&self, position: Position, mark: Mark) -> bool {
        let (graph, event) = (self.who.graph, &self.who.graph[position]);
        let location = || graph.location(event.location);
        match event.kind {
            EventKind::Read | EventKind::Fence | EventKind::Choice => true,
            EventKind::Update if event.value == graph.value_of(event.location, event.source) => {
                true
            }
            EventKind::Write | EventKind::Update => {
                !location().hidden && self.is_transient(location().address, mark)
            }
            EventKind::Spawn(_) | EventKind::Join(_) => false,
        }
    }

    /// Whether the iteration takes this mutex and releases it, or releases it and takes it back.
    fn is_undone(&self, position: Position, events: &[Position]) -> bool {
        let (graph, event) = (self.who.graph, &self.who.graph[position]);
        if !event.is_lock || self.monitor.policy.may_try_locks {
            return false;
        }
        let mut here = events
            .iter()
            .copied()
            .filter(|&other| graph[other].is_access() && graph[other].location == event.location);
        let (Some(first), Some(second), None) = (here.next(), here.next(), here.next()) else {
            return false;
        };
        graph[first].writes() && graph[second].writes() && graph[first].kind != graph[second].kind
    }

    /// Whether another thread has had a mutex between this iteration's release and its taking.
    pub fn has_let_in(&self, events: &[Position]) -> bool {
        let graph = self.who.graph;
        events.iter().map(|&event| &graph[event]).any(|event| {
            let released = event.previous_here;
            event.is_lock
                && event.kind == EventKind::Update
                && released >= events[0]
                && event.source != released
        })
    }

    /// Whether this is a store that the thread makes once more only because a weak compare-exchange
    /// has failed for no reason. One such retry is explored; more would only repeat it.
    fn is_retried(&self, position: Position, events: &[Position]) -> bool {
        let (graph, store) = (self.who.graph, &self.who.graph[position]);
        let before = &graph[store.previous_here];
        let last_read = events.iter().map(|&event| &graph[event]).rfind(|event| event.reads());
        store.kind == EventKind::Write
            && (before.kind, before.value) == (EventKind::Write, store.value)
            && before.id.number + events.len() as u32 >= store.id.number
            && last_read.is_some_and(|read| read.variant != 0 && read.kind == EventKind::Read)
    }

    pub fn entries(&self, mark: Mark) -> impl Iterator<Item = &Entry> {
        self.memory.journal.entries[mark.journal as usize..]
            .iter()
            .filter(|entry| entry.point.thread == self.id())
    }

    /// The bits of a cell that the next iteration writes before it reads them.
    fn dead_bits(&self, iteration: &Iteration, events: &[Position], cell: u64) -> u64 {
        let graph = self.who.graph;
        let is_atomic = |&event: &Position| {
            graph[event].is_access() && graph.location(graph[event].location).address & !7 == cell
        };
        let stores =
            iteration.overwritten.iter().map(|&(address, size)| (self.get(address).bits, size));
        let here =
            stores.filter(|&(address, _)| address & !7 == cell && !events.iter().any(is_atomic));
        here.fold(0, |dead, (address, size)| {
            dead | mask(8 * u32::from(size)) << (8 * (address % 8))
        })
    }

    /// Compares each cell and block that the iteration changed with its first journal entry.
    fn memory_is_unchanged(&self, mark: Mark, iteration: &Iteration, events: &[Position]) -> bool {
        let mut seen: SmallVec<[_; 16]> = SmallVec::new();
        self.entries(mark).all(|entry| {
            let key = (entry.range.address, std::mem::discriminant(&entry.change));
            if matches!(entry.change, Change::Read) || seen.contains(&key) {
                return true;
            }
            seen.push(key);
            match entry.change {
                Change::Wrote { old, .. } => {
                    let live = !self.dead_bits(iteration, events, entry.range.address);
                    self.memory
                        .peek(entry.range)
                        .is_none_or(|now| now.masked(live) == old.masked(live))
                }
                Change::Life(old) => {
                    old == self
                        .memory
                        .block_at(entry.range.address)
                        .map_or(Life::Freed, |block| block.life)
                }
                Change::Shadow(old) => {
                    self.monitor.observers.secrets.shadow.cell(entry.range.address).state() == old
                        || self.memory.peek(entry.range).is_none()
                }
                Change::Read => true,
            }
        })
    }
}
