//! Bounded spins. After an iteration that changed only its counter, the rest of the counter's phase
//! is skipped. The thread could make those iterations by reading the same writes again, and what it
//! could do in them by reading others, it can do in the iteration just made.
//!
//! That can fail if an iteration which changes something keeps the count, and the count is then
//! tested: where the phase ends now depends on how many were skipped. It does not fail if the thread
//! can make a quiet iteration there by reading nothing new, as it can then skip at no cost. Otherwise
//! `footprint` notes it, and the search starts again with every iteration of that loop.

mod counter;
mod formula;

pub use counter::{Ahead, Counter, Phase, Roles};

use smallvec::SmallVec;

use super::Pruned;
use super::pruned::Monitor;
use super::spin::{Consult, Counting, LoopCheck, LoopId, Mark, Quiet};
use crate::explore::graph::{EventKind, Graph};
use crate::explore::ids::{Origin, Position, ThreadId};
use crate::explore::vm::code::Reg;
use crate::explore::vm::natives::LONG_WAIT;
use crate::explore::vm::thread::State;
use crate::explore::vm::value::Value;

/// Everything that decides where a counter's next new phase begins.
pub type Question = SmallVec<[u64; 8]>;

impl LoopCheck<'_, '_, '_, '_> {
    fn counts(&self, counting: &Counting) -> Option<(u64, u64, SmallVec<[u64; 4]>)> {
        let known = |register: Reg| {
            Some(self.get(register))
                .filter(|value| value.undef == 0 && value.taint == value.speculation())
                .map(|value| value.bits)
        };
        let invariants: Option<_> =
            counting.invariants.iter().map(|&register| known(register)).collect();
        Some((known(counting.count)?, known(counting.next)?, invariants?))
    }

    /// Whether an iteration that changed something has started the count afresh.
    pub fn resets(&self, counting: &Counting) -> bool {
        self.counts(counting).is_some_and(|(count, next, invariants)| {
            let updates = counting.counter.updates(count, next, &invariants);
            matches!(updates[..], [update] if counting.counter.is_reset(update, count, &invariants))
        })
    }

    pub fn consult(&mut self, Consult { id, mark, counting }: &Consult) {
        let (mark, spin) = (self.mark(*mark), self.frame.code.first_origin + id);
        let events = &self.who.graph.events_of(self.id())[mark.events as usize..];
        if !mark.carried
            || events.iter().any(|&event| reads_news(self.who.graph, event))
            || self.is_in_last_phase(spin, counting)
        {
            return;
        }
        let state = &mut self.runner.thread.state;
        self.monitor.end_consultation(state, state.consulting != Some(spin));
        self.thread.state.consulting = Some(spin);
    }

    fn is_in_last_phase(&mut self, spin: Origin, counting: &Counting) -> bool {
        let (counter, Some((count, _, invariants))) = (&counting.counter, self.counts(counting))
        else {
            return false;
        };
        let seen = [counter.phase(count, &invariants), 0, 0, 0];
        let mut onward = counter
            .guarded_updates()
            .filter(|&update| !counter.is_reset(update, count, &invariants));
        onward.all(|update| {
            !counter.is_far_from_unseen(update, count, &seen, &invariants)
                && matches!(
                    self.ahead(spin, counter, update, count, seen, &invariants),
                    Ahead::Nothing
                )
        })
    }

    fn ahead(
        &mut self,
        spin: Origin,
        counter: &Counter,
        update: usize,
        count: u64,
        seen: [Phase; 4],
        invariants: &[u64],
    ) -> Ahead {
        let question = [spin.into(), update as u64, count]
            .into_iter()
            .chain(seen.map(u64::from))
            .chain(invariants.iter().copied());
        *self
            .monitor
            .counts_ahead
            .entry(question.collect())
            .or_insert_with(|| counter.next_unseen(update, count, &seen, invariants))
    }

    /// Moves the counter on after a quiet iteration. True if no new phase is left to come.
    pub fn is_count_spent(
        &mut self,
        id: LoopId,
        counting: &Counting,
        mark: Mark,
        quiet: &mut Quiet,
        events: &[Position],
    ) -> bool {
        let (counter, spin) = (&counting.counter, self.frame.code.first_origin + id);
        let Some((count, next, invariants)) = self.counts(counting) else { return false };
        if next == count {
            return true;
        }
        let phase = counter.phase(count, &invariants);
        if !quiet.phases.contains(&phase) {
            quiet.phases.rotate_right(1);
            quiet.phases[0] = phase;
        }
        let updates = counter.updates(count, next, &invariants).into_iter();
        let mut answers = updates
            .map(|update| self.ahead(spin, counter, update, next, quiet.phases, &invariants));
        // Where several updates fit, it does not matter which was made if they lead to the same.
        let Some(ahead) = answers.next().filter(|&first| answers.all(|other| other == first))
        else {
            return false;
        };
        match ahead {
            Ahead::Nothing => return true,
            Ahead::Count(ahead)
                if ahead != next
                    && !self.monitor.policy.counted_exactly.contains(&spin)
                    && self.can_repeat(events) =>
            {
                self.set(counting.next, Value::new(ahead));
                self.monitor.footprint.counts_skipped.insert(spin);
                if self.thread.state.sleeps != mark.sleeps {
                    self.pass_time(LONG_WAIT);
                }
            }
            _ => {}
        }
        false
    }

    /// Whether coherence still lets the thread read what these events read.
    fn can_repeat(&self, events: &[Position]) -> bool {
        let graph = self.who.graph;
        let mut reads = events.iter().copied().filter(|&event| graph[event].reads());
        reads.all(|read| {
            graph.floor_after(graph[read].location, self.thread.state.last)
                <= graph.coherence_of(read)
        })
    }
}

/// Another execution has this event read the oldest write that it may, and that one decides.
fn reads_news(graph: &Graph, position: Position) -> bool {
    let event = &graph[position];
    let is_newer =
        || graph.floor_after(event.location, event.previous) < graph.coherence_of(position);
    event.variant != 0 || event.kind == EventKind::Read && is_newer()
}

impl Monitor<'_> {
    #[inline]
    pub fn end_consultation(&mut self, state: &mut State, matters: bool) {
        self.footprint.counts_that_matter.extend(state.consulting.take().filter(|_| matters));
    }
}

impl Pruned<'_> {
    /// Looks at the event that the thread has just made.
    #[inline]
    pub(super) fn follow_consultation(&mut self, thread: ThreadId) {
        let (graph, _, state) = self.machine.amend(thread);
        if state.consulting.is_some()
            && (reads_news(graph, state.last) || graph[state.last].writes())
        {
            self.monitor.end_consultation(state, graph[state.last].writes());
        }
    }
}
