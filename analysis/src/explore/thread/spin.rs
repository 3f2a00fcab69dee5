//! Spin loops. An iteration that changes nothing blocks its thread: any execution in which the
//! thread goes on is also found without that iteration, when a later write revisits its reads.

use smallvec::SmallVec;

use super::Runner;
use crate::core::eval::mask;
use crate::explore::code::{Iteration, Reg};
use crate::explore::graph::{EventKind, Position};
use crate::explore::lessons::Care;
use crate::explore::memory::{Change, Entry, Life, Storage};
use crate::explore::stop::{Outcome, Stop};
use crate::explore::value::Value;

/// The iteration that a thread is blocked after.
#[derive(Clone, Copy, Debug)]
pub struct Spin {
    /// The number of the thread's events before the iteration.
    pub start: u32,
    /// Whether the iteration can be in no race that other executions would not show.
    pub harmless: bool,
}

/// The state of things when an iteration began. It is kept in the frame's registers.
#[derive(Clone, Copy)]
struct Mark {
    events: u32,
    journal: u32,
    effects: u32,
    /// Iterations so far that count towards `--unroll`.
    count: u32,
    /// `events` of the previous iteration, if that changed nothing.
    previous: Option<u32>,
    frontier: u64,
}

impl Mark {
    fn pack(self) -> [Value; 2] {
        let pair = |low: u32, high: u32| u64::from(low) | u64::from(high) << 32;
        let previous = self.previous.map_or(0, |events| u64::from(events) + 1);
        [
            Value::partial(pair(self.events, self.journal), pair(self.effects, self.count)),
            Value::partial(previous, self.frontier),
        ]
    }

    fn unpack([first, second]: [Value; 2]) -> Self {
        let halves = |pair: u64| (pair as u32, (pair >> 32) as u32);
        let ((events, journal), (effects, count)) = (halves(first.bits), halves(first.undef));
        Self {
            events,
            journal,
            effects,
            count,
            previous: (second.bits as u32).checked_sub(1),
            frontier: second.undef,
        }
    }
}

impl<'m> Runner<'m, '_> {
    pub(super) fn enter_loop(&mut self, register: Reg) {
        if self.thread.state.looping_depth == 0 {
            self.thread.state.looping_depth = self.thread.state.depth;
            self.memory.journal.set_open(true);
        }
        self.set_mark(register, 0, None);
    }

    fn effects(&mut self) -> u32 {
        self.thread.state.effects += u32::from(self.memory.journal.take_overflow());
        self.thread.state.effects
    }

    fn set_mark(&mut self, register: Reg, count: u32, previous: Option<u32>) {
        let (events, journal) = (self.who.point.epoch, self.memory.journal.entries.len() as u32);
        let mark = Mark {
            events,
            journal,
            effects: self.effects(),
            count,
            previous,
            frontier: self.memory.frontier(self.id()),
        };
        let [first, second] = mark.pack();
        self.set(register, first);
        self.set(register.part(1), second);
    }

    pub(super) fn end_iteration(&mut self, iteration: &Iteration) -> Outcome<Option<Spin>> {
        let mark = Mark::unpack([0, 1].map(|part| self.get(iteration.mark.part(part))));
        let graph = self.who.graph;
        let events = &graph.events_of(self.id())[mark.events as usize..];
        let same = |a: Value, b: Value| a.undef == b.undef && (a.bits ^ b.bits) & !a.undef == 0;
        let unchanged =
            iteration.state.iter().all(|&(param, next)| same(self.get(param), self.get(next)))
                && self.effects() == mark.effects
                && events.iter().all(|&event| self.changes_nothing(event))
                && self.memory_is_unchanged(mark, iteration, events);
        if unchanged && let Some(harmless) = self.may_skip(mark, iteration, events) {
            return Ok(Some(Spin { start: mark.events, harmless }));
        }
        let depends = |&event: &Position| {
            graph[event].variant != 0 || graph[event].reads() && self.has_company()
        };
        let count = mark.count + u32::from(events.iter().any(depends));
        if count > self.rules.unroll {
            let reason = format!(
                "a loop that depends on other threads is cut after {} iterations",
                self.rules.unroll
            );
            return Err(Stop::unknown(
                reason,
                "bound the loop in the harness, or raise --unroll if it does end",
            ));
        }
        self.set_mark(iteration.mark, count, unchanged.then_some(mark.events));
        Ok(None)
    }

    fn changes_nothing(&self, position: Position) -> bool {
        let (graph, event) = (self.who.graph, &self.who.graph[position]);
        match event.kind {
            EventKind::Read | EventKind::Fence | EventKind::Choice => true,
            EventKind::Update => event.value == graph.value_of(event.location, event.source),
            EventKind::Write | EventKind::Spawn(_) | EventKind::Join(_) => false,
        }
    }

    fn entries(&self, mark: Mark) -> impl Iterator<Item = &Entry> {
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
        let mut seen: SmallVec<[(u64, bool); 16]> = SmallVec::new();
        self.entries(mark).all(|entry| {
            let key = (entry.range.address, matches!(entry.change, Change::Life(_)));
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
                Change::Read => true,
            }
        })
    }

    /// Whether executions can do without this iteration, and if so whether it is `harmless`.
    /// Up to its first event it does what the next would do too; `footprint` watches the rest.
    fn may_skip(&mut self, mark: Mark, iteration: &Iteration, events: &[Position]) -> Option<bool> {
        let (graph, id, spin) = (self.who.graph, self.id(), self.instruction());
        let mut touched: SmallVec<[(u64, bool); 8]> = SmallVec::new();
        let mut care = self.lessons.care(spin);
        for entry in self.entries(mark).filter(|entry| entry.point.epoch > mark.events) {
            match entry.change {
                Change::Read => touched.push((entry.range.address, false)),
                Change::Wrote { shared: true, .. } => {
                    touched.push((entry.range.address, false));
                    let block = self.memory.block_at(entry.range.address);
                    if self.dead_bits(iteration, events, entry.range.address) == 0
                        && block.is_some_and(|block| {
                            matches!(block.storage, Storage::Heap | Storage::Global(_))
                        })
                    {
                        care = Care::Unroll;
                    }
                }
                _ => {}
            }
        }
        let mut locations = events
            .iter()
            .filter(|&&event| graph[event].is_access())
            .map(|&event| graph[event].location);
        let first = events
            .first()
            .filter(|&&event| graph[event].is_access())
            .and_then(|_| locations.next());
        let others = locations
            .filter(|&location| Some(location) != first)
            .map(|location| graph.location(location));
        touched.extend(
            others.filter(|location| !location.hidden).map(|location| (location.address, true)),
        );
        touched.retain(|&mut (address, _)| !self.memory.is_newer(address, mark.frontier));
        if touched.is_empty() {
            return Some(true);
        } else if care == Care::Unroll {
            let before = &graph.events_of(id)[mark.previous? as usize..mark.events as usize];
            let seen = |&event: &Position| {
                graph[event]
                    .reads()
                    .then(|| graph.value_of(graph[event].location, graph[event].source))
            };
            return before.iter().map(seen).eq(events.iter().map(seen)).then_some(true);
        }
        touched.into_iter().for_each(|(address, atomic)| {
            self.memory.footprint.note_skipped(spin, id, address, atomic)
        });
        Some(care == Care::Prune)
    }
}
