//! Spin loops. An iteration that changes nothing blocks its thread: any execution in which the
//! thread goes on is also found without that iteration, when a later write revisits its reads.

mod ending;
mod evidence;
mod footprint;
mod mark;
mod plan;

pub use ending::{Ending, ending, has_news};
pub use footprint::{Footprint, Retention, Skipped};
pub use mark::{Mark, Quiet};
pub use plan::{Consult, Counting, Iteration, LoopId, Plan, Probe};

use std::ops::{Deref, DerefMut};

use smallvec::SmallVec;

use super::Reduction;
use super::pruned::Monitor;
use crate::core::eval::mask;
use crate::explore::graph::{EventKind, Location};
use crate::explore::ids::Position;
use crate::explore::observe::dependencies;
use crate::explore::vm::code::Reg;
use crate::explore::vm::memory::{Change, Entry, Life, Storage};
use crate::explore::vm::natives::LONG_WAIT;
use crate::explore::vm::stop::{Outcome, Stop};
use crate::explore::vm::thread::{Runner, Spin};
use crate::explore::vm::value::Value;

/// A thread at a probe of one of its loops.
pub struct LoopCheck<'r, 'm, 'a, 'p> {
    pub runner: &'r mut Runner<'m, 'a>,
    pub monitor: &'r mut Monitor<'p>,
}

impl<'m, 'a> Deref for LoopCheck<'_, 'm, 'a, '_> {
    type Target = Runner<'m, 'a>;

    fn deref(&self) -> &Self::Target {
        self.runner
    }
}

impl DerefMut for LoopCheck<'_, '_, '_, '_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        self.runner
    }
}

impl LoopCheck<'_, '_, '_, '_> {
    pub fn run(&mut self, probe: &Probe, resumes: bool) -> Outcome<Option<Spin>> {
        match *probe {
            Probe::Enter(mark) => self.enter_loop(mark),
            Probe::Consult(ref consult) => self.consult(consult),
            Probe::Repeat(Iteration { mark, .. }) if resumes => {
                self.set_mark(mark, Mark { quiet: None, ..self.mark(mark) })
            }
            Probe::Repeat(ref iteration) => return self.end_iteration(iteration),
        }
        Ok(None)
    }

    pub fn enter_loop(&mut self, register: Reg) {
        if self.thread.state.looping_depth == 0 {
            self.thread.state.looping_depth = self.thread.state.depth;
            self.memory.journal.set_open(true);
        }
        self.set_mark(register, Mark::default());
    }

    pub fn end_iteration(&mut self, iteration: &Iteration) -> Outcome<Option<Spin>> {
        let (mut mark, graph) = (self.mark(iteration.mark), self.who.graph);
        let events = &graph.events_of(self.id())[mark.events as usize..];
        let same = |a: Value, b: Value| a.undef == b.undef && (a.bits ^ b.bits) & !a.undef == 0;
        let is_quiet =
            iteration.state.iter().all(|&(param, next)| same(self.get(param), self.get(next)))
                && (!self.monitor.policy.has_secrets || self.keeps_secrecy(iteration))
                && self.effects() == mark.effects
                && events.iter().all(|&event| {
                    self.changes_nothing(event, mark)
                        || self.monitor.policy.takes(Reduction::Polling)
                            && (self.is_retried(event, events) || self.is_undone(event, events))
                })
                && self.memory_is_unchanged(mark, iteration, events);
        if self.thread.state.consulting == Some(self.frame.code.first_origin + iteration.id) {
            let counts = |counting: &Counting| self.get(counting.next) != self.get(counting.count);
            let matters = !is_quiet || !iteration.counting.as_ref().is_some_and(counts);
            self.monitor.end_consultation(&mut self.runner.thread.state, matters);
        }
        if is_quiet {
            let mut quiet = mark.quiet.unwrap_or(Quiet {
                first: mark.events,
                latest: 0,
                phases: [0; 4],
                waited: false,
            });
            if self.thread.state.clock_reads != mark.clock_reads && !quiet.waited {
                // The loop may be waiting for a deadline.
                self.pass_time(LONG_WAIT);
                quiet.waited = true;
            } else if iteration.counting.as_ref().is_none_or(|counting| {
                self.is_count_spent(iteration.id, counting, mark, &mut quiet, events)
            }) && let Some(harmless) = self.may_skip(mark, iteration, events)
            {
                return Ok(Some(Spin { start: quiet.first, harmless }));
            }
            mark.quiet = Some(Quiet { latest: mark.events, ..quiet });
        } else {
            (mark.quiet, mark.carried) =
                (None, iteration.counting.as_ref().is_some_and(|counting| !self.resets(counting)));
        }
        let depends = |&event: &Position| {
            graph[event].variant != 0 || graph[event].reads() && self.has_company()
        };
        mark.count += u32::from(!iteration.is_counted && events.iter().any(depends));
        if mark.count > self.monitor.policy.unroll {
            let reason = format!(
                "a loop that depends on other threads is cut after {} iterations",
                self.monitor.policy.unroll
            );
            return Err(Stop::unknown(
                reason,
                "bound the loop in the harness, or raise --unroll if it does end",
            ));
        }
        self.set_mark(iteration.mark, mark);
        Ok(None)
    }

    fn keeps_secrecy(&self, iteration: &Iteration) -> bool {
        let mut moves = iteration.state.iter().chain(&iteration.unwatched);
        let secrecy =
            |register: Reg| self.monitor.observers.secrets.shadow.label_of(self.get(register)).bits;
        moves.all(|&(param, next)| secrecy(param) == secrecy(next))
    }

    fn changes_nothing(&self, position: Position, mark: Mark) -> bool {
        let is_newer = |location: &Location| {
            !location.hidden && self.memory.is_newer(location.address, mark.frontier)
        };
        let (graph, event) = (self.who.graph, &self.who.graph[position]);
        match event.kind {
            EventKind::Read | EventKind::Fence | EventKind::Choice => true,
            // No other thread can know of a block that the iteration has made and freed.
            EventKind::Write | EventKind::Update if is_newer(graph.location(event.location)) => {
                true
            }
            EventKind::Update => event.value == graph.value_of(event.location, event.source),
            EventKind::Write | EventKind::Spawn(_) | EventKind::Join(_) => false,
        }
    }

    /// Whether the iteration takes this mutex and releases it, or releases it and takes it straight
    /// back. Other threads can only have been kept waiting.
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
        match (graph[first].kind, graph[second].kind) {
            (EventKind::Update, EventKind::Write) => true,
            (EventKind::Write, EventKind::Update) => graph[second].source == first,
            _ => false,
        }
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

    /// Whether executions can do without this iteration, and if so whether it is `harmless`.
    /// Up to its first event it does what the next would do too; `footprint` watches the rest.
    fn may_skip(&mut self, mark: Mark, iteration: &Iteration, events: &[Position]) -> Option<bool> {
        let (graph, id, spin) =
            (self.who.graph, self.id(), self.frame.code.first_origin + iteration.id);
        let mut touched: SmallVec<[(u64, bool); 8]> = SmallVec::new();
        let mut retention = self.monitor.policy.retention(spin);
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
                        retention = Retention::Unroll;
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
        if self.monitor.policy.target.is_some()
            && dependencies::needs_iteration(graph, events, first)
        {
            retention = Retention::Unroll;
        }
        let others = locations
            .filter(|&location| Some(location) != first)
            .map(|location| graph.location(location));
        touched.extend(
            others.filter(|location| !location.hidden).map(|location| (location.address, true)),
        );
        touched.retain(|&mut (address, _)| !self.memory.is_newer(address, mark.frontier));
        if touched.is_empty() {
            return Some(true);
        } else if retention == Retention::Unroll {
            let before = &graph.events_of(id)[mark.quiet?.latest as usize..mark.events as usize];
            let seen = |&event: &Position| {
                graph[event]
                    .reads()
                    .then(|| graph.value_of(graph[event].location, graph[event].source))
            };
            return before.iter().map(seen).eq(events.iter().map(seen)).then_some(true);
        }
        touched.into_iter().for_each(|(address, atomic)| {
            let bucket = self.memory.conflicts.bucket(address);
            self.monitor.footprint.skipped.insert(Skipped { spin, thread: id, bucket, atomic });
        });
        Some(retention == Retention::Prune)
    }
}
