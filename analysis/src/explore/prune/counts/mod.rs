//! Bounded spins. After a quiet iteration, one that changed only its counter, the count jumps over
//! the iterations whose phases the thread has just been through, or blocks if no other ever comes.
//!
//! **No bug is lost.** What the thread could do in a skipped iteration by reading other writes, it
//! can do in the iteration of that phase which it has made. `Counter` proves where the next new
//! phase begins and that no iteration could count otherwise, and the failed iterations are watched for races like any others.
//!
//! That can fail if an iteration which changes something keeps the count, and the count is then
//! tested: where the phase ends now depends on how many were skipped. It does not fail if the thread
//! can make a quiet iteration there by reading nothing new, as it can then skip at no cost. Otherwise
//! the footprint notes it, and the search starts again with every iteration of that loop.
//!
//! **None is invented.** The thread could make the skipped iterations by reading the same writes
//! again. Coherence allows that if it has seen nothing newer since. The seq_cst axiom sees a copy of
//! an iteration as it sees the original, if that lies between two like it.

mod counter;
mod formula;
mod span;

pub use counter::{Ahead, Counter, Phase, Values};
pub use formula::Formulas;

use smallvec::SmallVec;

use super::Pruned;
use super::pruned::Monitor;
use super::spin::{Consult, Counting, LoopCheck, Quiet};
use crate::core::Mode;
use crate::explore::graph::{Event, EventKind, Graph};
use crate::explore::ids::{Origin, Position, ThreadId};
use crate::explore::vm::code::Reg;
use crate::explore::vm::thread::State;
use crate::explore::vm::value::Value;
use crate::model::Model;

/// A replay makes the iterations of a jump that is no longer than this, until a thread has so many events.
const LONGEST_REPLAYED_JUMP: u64 = 2000;
const MOST_REPLAYED_EVENTS: u32 = 20_000;

/// Everything that decides where a counter's next new phase begins.
pub type Question = SmallVec<[u64; 8]>;

impl LoopCheck<'_, '_, '_, '_> {
    /// With the next count.
    fn counts(&self, counting: &Counting) -> Option<(Values, u64)> {
        let known = |&register: &Reg| {
            let value = self.get(register);
            (value.undef == 0 && value.taint == value.speculation()).then_some(value.bits)
        };
        Some((counting.variables.iter().map(known).collect::<Option<_>>()?, known(&counting.next)?))
    }

    /// Whether an iteration that changed something has started the count afresh.
    pub fn resets(&self, counting @ Counting { counter, .. }: &Counting) -> bool {
        self.counts(counting).is_some_and(|(values, next)| {
            matches!(counter.updates(&values, next)[..], [update] if counter.is_reset(update, &counter.stretch(&values, 0, 0)))
        })
    }

    pub fn consult(&mut self, Consult { id, mark, counting }: &Consult) {
        let (mark, spin) = (self.mark(*mark), self.frame.code.first_origin + id);
        let events = &self.who.graph.events_of(self.id())[mark.events as usize..];
        if !mark.carried
            || events.iter().any(|&event| reads_news(self.who.graph, event))
            || !self.monitor.footprint.counts_that_matter.contains(&spin)
                && self.is_in_last_phase(spin, counting)
        {
            return;
        }
        let state = &mut self.runner.thread.state;
        self.monitor.end_consultation(state, state.consulting != Some(spin));
        state.consulting = Some(spin);
    }

    /// Whether no iteration, quiet or not, can bring a new phase without starting afresh.
    pub fn is_in_last_phase(
        &mut self,
        spin: Origin,
        counting @ Counting { counter, .. }: &Counting,
    ) -> bool {
        let Some((values, _)) = self.counts(counting) else { return false };
        let phase = counter.phase(&values);
        counter
            .guarded_updates()
            .filter(|&update| !counter.is_reset(update, &counter.stretch(&values, 0, 0)))
            .all(|update| {
                phase != 0 && self.ahead(spin, counter, update, &values, &[phase]) == Ahead::Nothing
            })
    }

    fn ahead(
        &mut self,
        spin: Origin,
        counter: &Counter,
        update: usize,
        values: &Values,
        seen: &[Phase],
    ) -> Ahead {
        let question = [spin.into(), update as u64].into_iter().chain(values.iter().copied());
        let question = question.chain(seen.iter().map(|&phase| phase.into())).collect();
        *self
            .monitor
            .counts_ahead
            .entry(question)
            .or_insert_with(|| counter.next_unseen(update, values.clone(), seen))
    }

    /// After a quiet iteration: what the count may skip, and the first event of the iterations
    /// that stand for what is skipped.
    pub fn look_ahead(
        &mut self,
        spin: Origin,
        counting: &Counting,
        quiet: &mut Quiet,
        begun: u32,
    ) -> (Ahead, u32) {
        let (counter, Some((mut values, next))) = (&counting.counter, self.counts(counting)) else {
            *quiet = Quiet::default();
            return (Ahead::Unknown, begun);
        };
        let (phase, updates) = (counter.phase(&values), counter.updates(&values, next));
        let is_alike = quiet.phases[0] == phase
            && begun - quiet.latest == self.who.point.epoch - begun
            && self.can_repeat(quiet.latest);
        quiet.enter(phase, updates.first().map_or(0, |&it| it as u8), begun);
        quiet.alike = if is_alike { quiet.alike.saturating_add(1) } else { 0 };
        if std::mem::replace(&mut values[0], next) == next {
            return (Ahead::Nothing, quiet.starts[0]);
        } else if self.monitor.policy.counted_exactly.contains(&spin) {
            let is_spent = self.is_in_last_phase(spin, counting);
            return (if is_spent { Ahead::Nothing } else { Ahead::Unknown }, quiet.starts[0]);
        }
        let mut best = (Ahead::Unknown, begun);
        for last in (0..quiet.phases.len()).take_while(|&last| quiet.phases[last] != 0) {
            let mut answers = updates
                .iter()
                .map(|&it| self.ahead(spin, counter, it, &values, &quiet.phases[..=last]));
            // Where several updates fit, it does not matter which was made if they lead to the same.
            let ahead = answers.next().filter(|&first| answers.all(|other| other == first));
            let from = if last == 0 { begun } else { quiet.starts[last] };
            let is_settled = || last == 0 && quiet.alike >= 2 || !self.is_seen_by_seq_cst(from);
            match ahead {
                Some(Ahead::Nothing) => return (Ahead::Nothing, quiet.starts[last]),
                Some(ahead @ Ahead::Count(_, 1..)) if self.can_repeat(from) && is_settled() => {
                    best = (ahead, from)
                }
                _ => {}
            }
        }
        best
    }

    pub fn jump(&mut self, spin: Origin, counting: &Counting, count: u64, iterations: u64) {
        if self.monitor.policy.replays
            && iterations <= LONGEST_REPLAYED_JUMP
            && self.who.point.epoch < MOST_REPLAYED_EVENTS
        {
            self.thread.state.behind.get_or_insert(spin);
        } else {
            self.set(counting.next, Value::new(count));
        }
    }

    fn events_since(&self, first: u32) -> impl Iterator<Item = (Position, &Event)> + Clone {
        let graph = self.who.graph;
        graph.events_of(self.id())[first as usize..]
            .iter()
            .map(move |&event| (event, &graph[event]))
    }

    /// Whether coherence still lets the thread read what it has read since this event.
    fn can_repeat(&self, first: u32) -> bool {
        let (graph, last) = (self.who.graph, self.thread.state.last);
        let mut reads = self.events_since(first).filter(|(_, event)| event.reads());
        reads.all(|(at, read)| graph.floor_after(read.location, last) <= graph.coherence_of(at))
    }

    /// Whether a copy of these events could have an edge of the seq_cst order that they lack.
    fn is_seen_by_seq_cst(&self, first: u32) -> bool {
        let events = self.events_since(first).map(|(_, event)| event);
        let mut ordered = events
            .filter(|it| it.kind != EventKind::Choice)
            .filter(|it| it.mode == Mode::Sc || self.monitor.policy.model == Model::Sc);
        let location = ordered.clone().next().map(|event| event.location);
        ordered.any(|event| event.kind == EventKind::Fence || Some(event.location) != location)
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
