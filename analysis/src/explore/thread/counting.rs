//! Bounded spins. After an iteration that changed only its counter, the rest of the counter's phase
//! is skipped. The thread could make those iterations by reading the same writes again, and what it
//! could do in them by reading others, it can do in the iteration just made.
//!
//! That fails if an iteration which changes something keeps the count, and the count is then
//! tested: where the phase ends now depends on how many were skipped. `footprint` notes that, and
//! the search starts again with every iteration of that loop.

use smallvec::SmallVec;

use super::Runner;
use super::mark::{Mark, Quiet};
use crate::explore::code::{Ahead, Counting, LoopId, Reg};
use crate::explore::graph::Position;
use crate::explore::natives::LONG_WAIT;
use crate::explore::value::Value;

/// Everything that decides where a counter's next new phase begins.
pub type Question = SmallVec<[u64; 8]>;

impl Runner<'_, '_> {
    fn counts(&self, counting: &Counting) -> Option<(u64, u64, SmallVec<[u64; 4]>)> {
        let known = |register: Reg| {
            Some(self.get(register)).filter(|value| value.undef == 0).map(|value| value.bits)
        };
        let invariants: Option<_> =
            counting.invariants.iter().map(|&register| known(register)).collect();
        Some((known(counting.count)?, known(counting.next)?, invariants?))
    }

    /// Whether an iteration that changed something has started the count afresh.
    pub(super) fn resets(&self, counting: &Counting) -> bool {
        self.counts(counting).is_some_and(|(count, next, invariants)| {
            let updates = counting.counter.updates(count, next, &invariants);
            matches!(updates[..], [update] if counting.counter.is_reset(update, count, &invariants))
        })
    }

    pub(super) fn consult(&mut self, id: LoopId, mark: Reg) {
        if self.mark(mark).carried {
            self.memory.footprint.note_count_matters(self.frame.code.first_origin + id);
        }
    }

    /// Moves the counter on after a quiet iteration. True if no new phase is left to come.
    pub(super) fn is_count_spent(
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
        let phases = quiet.phases.map(u64::from);
        let mut answers = counter.updates(count, next, &invariants).into_iter().map(|update| {
            let question = [spin.into(), update as u64, next]
                .into_iter()
                .chain(phases)
                .chain(invariants.iter().copied())
                .collect();
            let known = self.log.counts_ahead.entry(question);
            *known.or_insert_with(|| counter.next_unseen(update, next, &quiet.phases, &invariants))
        });
        // Where several updates fit, it does not matter which was made if they lead to the same.
        let Some(ahead) = answers.next().filter(|&first| answers.all(|other| other == first))
        else {
            return false;
        };
        match ahead {
            Ahead::Nothing => return true,
            Ahead::Count(ahead)
                if ahead != next
                    && !self.lessons.counted_exactly.contains(&spin)
                    && self.can_repeat(events) =>
            {
                self.set(counting.next, Value::new(ahead));
                self.memory.footprint.note_count_skipped(spin);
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
