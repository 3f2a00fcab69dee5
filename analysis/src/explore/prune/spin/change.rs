//! What an iteration has changed: nothing, nothing but atomics that it has put back, or more.
//!
//! With the shortcut `polling`, an iteration is quiet although it makes two kinds of store, since the
//! code proves that no later step sees them: it takes and releases a modelled mutex that nobody tries,
//! or it makes a plain store that the next iteration makes again before any read. Whether any other
//! write is seen, `vain` watches.

use smallvec::SmallVec;

use super::{Counting, Iteration, LoopCheck, Mark};
use crate::core::eval::mask;
use crate::explore::graph::{EventKind, byte_mask};
use crate::explore::ids::{INITIAL, Origin, Position, Range};
use crate::explore::prune::Reduction;
use crate::explore::vm::code::Reg;
use crate::explore::vm::memory::{Change, Entry, Life};
use crate::explore::vm::value::Value;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effect {
    Quiet,
    Vain,
    Progress,
}

impl LoopCheck<'_, '_, '_, '_> {
    /// Leaves aside the back-off variables and time. A quiet iteration may count, and `has_let_in`.
    pub(super) fn effect(
        &mut self,
        spin: Origin,
        iteration: &Iteration,
        mark: Mark,
        events: &[Position],
    ) -> Effect {
        let (effects, policy) = (self.effects(), self.monitor.policy);
        let secrecy =
            |register: Reg| self.monitor.observers.secrets.shadow.label_of(self.get(register)).bits;
        if !self.keeps(&iteration.state)
            || effects != mark.effects
            || iteration.moves().any(|&(param, next)| secrecy(param) != secrecy(next))
        {
            return Effect::Progress;
        }
        let is_unseen = |&event: &Position| {
            self.changes_nothing(event, mark)
                || policy.takes(Reduction::Polling) && self.is_unseen_lock(event, events)
        };
        if events.iter().all(is_unseen) {
            let is_unchanged =
                self.memory_is_unchanged(mark, |cell| self.dead_bits(iteration, events, cell));
            return if is_unchanged { Effect::Quiet } else { Effect::Progress };
        }
        // One that reads the clock is made as it stands, since only some times could be tried for it.
        let is_vain = policy.spares(spin).is_some()
            && self.thread.state.clock_reads == mark.clock_reads
            && self.takes_back_writes(mark, events)
            && self.memory_is_unchanged(mark, |_| 0)
            && self.repeats_itself(spin, iteration);
        if is_vain { Effect::Vain } else { Effect::Progress }
    }

    pub fn has_counted(&self, counting: &Counting) -> bool {
        self.get(counting.next) != self.get(counting.variables[0])
    }

    /// A value that a speculative load has replaced may be used after the loop.
    pub fn has_new_speculation(&self, iteration: &Iteration) -> bool {
        let taint = |register: Reg| self.get(register).speculation();
        iteration.moves().any(|&(param, next)| taint(next) & !taint(param) != 0)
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
    fn is_unseen_lock(&self, position: Position, events: &[Position]) -> bool {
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

    /// Whether the thread, for all that it knows, has left each atomic as it was: its updates add up
    /// to nothing, or its last write is of the value that it has found or written before.
    fn takes_back_writes(&self, mark: Mark, events: &[Position]) -> bool {
        let graph = self.who.graph;
        let mut changes: SmallVec<[_; 8]> = SmallVec::new();
        for &position in events.iter().filter(|&&it| !self.changes_nothing(it, mark)) {
            if !graph[position].writes() {
                return false;
            }
            changes.push(&graph[position]);
        }
        changes.sort_by_key(|write| write.location);
        changes.chunk_by(|a, b| a.location == b.location).all(|writes| {
            let (first, id) = (writes[0], writes[0].location);
            let before = match first.kind {
                EventKind::Update => Some(first.source),
                _ => graph.accesses_from(first.previous_here).find(|&it| graph[it].writes()),
            };
            let sum = writes.iter().try_fold(0_u128, |sum, write| {
                let added = write.value.bits.wrapping_sub(graph.value_of(id, write.source).bits);
                (write.kind == EventKind::Update).then_some(sum.wrapping_add(added))
            });
            // What an addition that commutes has found is only an accident of the search.
            !graph.location(id).commutes
                && writes[writes.len() - 1].value == graph.value_of(id, before.unwrap_or(INITIAL))
                || sum.is_some_and(|sum| sum & byte_mask(graph.location(id).size) == 0)
        })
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

    /// Compares each cell and block that the iteration has changed with how it was. Only the
    /// thread's own writes count, so that the order in which threads have run does not.
    fn memory_is_unchanged(&self, mark: Mark, dead_bits: impl Fn(u64) -> u64) -> bool {
        let mut flipped: SmallVec<[(Range, u64, u64); 16]> = SmallVec::new();
        let mut seen: SmallVec<[_; 16]> = SmallVec::new();
        for &Entry { range, change, .. } in self.entries(mark) {
            let key = (range.address, std::mem::discriminant(&change));
            let is_unchanged = match change {
                Change::Read(_) => continue,
                Change::Wrote { flips, .. } => {
                    match flipped.iter_mut().find(|it| it.0 == range) {
                        Some(it) => *it = (range, it.1 ^ flips.bits, it.2 ^ flips.undef),
                        None => flipped.push((range, flips.bits, flips.undef)),
                    }
                    continue;
                }
                _ if seen.contains(&key) => continue,
                Change::Life(old) => {
                    old == self.memory.block_at(range.address).map_or(Life::Freed, |it| it.life)
                }
                Change::Shadow(old) => {
                    self.monitor.observers.secrets.shadow.cell(range.address).state() == old
                        || self.memory.peek(range).is_none()
                }
            };
            if !is_unchanged {
                return false;
            }
            seen.push(key);
        }
        flipped.iter().all(|&(cell, bits, undef)| {
            bits | undef == 0
                || self.memory.peek(cell).is_none()
                || (bits | undef) & !dead_bits(cell.address) == 0
        })
    }
}
