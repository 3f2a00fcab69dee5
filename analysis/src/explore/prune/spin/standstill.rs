//! Whether threads that wait by writing can ever get on.
//!
//! Each has made a vain iteration and has no news. But one may yet see the middle of another's next
//! iteration, as when a lock is let go for a moment, and a fair scheduler lets it in the end. So the
//! threads are run on in every interleaving, on the latest writes, until one gets somewhere or no
//! new state is left. Only then is it a hang. What they get to, the search finds in other executions.
//!
//! A state is the last value of each location, where each thread stands, and what it has read since
//! the standstill, less the iterations that have blocked it again.

use rustc_hash::FxHashSet;

use super::deletion::uses;
use super::uses::Uses;
use crate::explore::graph::Word;
use crate::explore::ids::{LocationId, ThreadId};
use crate::explore::prune::{Pruned, Step};
use crate::explore::vm::stop::{Outcome, Stop};
use crate::explore::vm::thread::{Request, Status};

/// A thread has got somewhere once it makes this many more events than twice its iteration has.
const PROGRESS: usize = 64;
const MOST_STATES: usize = 20_000;
/// In the place of a variant: the event with which a blocked thread tries again.
const RESUMES: u8 = u8::MAX;

/// For each thread, the number of each event that counts, and its variant and value.
type Histories = Vec<Vec<(u32, u8, Word)>>;

impl Pruned<'_> {
    pub(super) fn can_get_on(&mut self) -> Outcome<bool> {
        if !self.order().iter().any(|&thread| self.listens(thread)) {
            return Ok(false);
        }
        let (depth, gaps) = (self.depth(), self.machine.gaps().len());
        self.monitor.is_at_standstill = true;
        let outcome = self.try_interleavings();
        self.monitor.is_at_standstill = false;
        self.rewind(depth);
        self.machine.gaps().truncate(gaps);
        match outcome {
            Err(stop) if matches!(*stop, Stop::Bug(_)) => Ok(true),
            outcome => outcome,
        }
    }

    /// Whether the thread spins, and makes use of something that it reads.
    fn listens(&self, thread: ThreadId) -> bool {
        let (Status::Spinning(spin), graph) = (self.status(thread), self.graph()) else {
            return false;
        };
        let mut events =
            graph.events_of(thread)[spin.start as usize..].iter().map(|&it| &graph[it]);
        events.any(|it| it.reads() && !uses(self, it).is_some_and(Uses::tells_nothing))
    }

    fn try_interleavings(&mut self) -> Outcome<bool> {
        let (mut threads, mut longest) = (Vec::new(), 0);
        for &thread in self.order() {
            if let Status::Spinning(spin) = self.status(thread) {
                longest = longest.max(self.graph().events_of(thread).len() - spin.start as usize);
                threads.push(thread);
            }
        }
        let (locations, mut seen) = (self.graph().location_count(), FxHashSet::default());
        let mut pending = Vec::new();
        let branch = |machine: &Self,
                      histories: &Histories,
                      latest: usize,
                      pending: &mut Vec<_>| {
            // The latest thread is taken first, so that it runs on for as long as it can.
            for index in (1..=threads.len()).map(|ahead| (latest + ahead) % threads.len()) {
                let is_timed =
                    matches!(machine.status(threads[index]), Status::Ready(Request::TimeOut(_)));
                let variants = 0..=u8::from(is_timed);
                pending.extend(variants.map(|it| (machine.depth(), histories.clone(), index, it)));
            }
        };
        branch(self, &vec![Vec::new(); threads.len()], 0, &mut pending);
        while let Some((depth, mut histories, index, variant)) = pending.pop() {
            self.rewind(depth);
            let (thread, history) = (threads[index], &mut histories[index]);
            let resumes = matches!(self.status(thread), Status::Spinning(_));
            if !self.take_latest(thread, variant)? {
                return Ok(true);
            }
            let (graph, event) = (self.graph(), &self.graph()[self.last_of(thread)]);
            let found = event.reads().then(|| graph.value_of(event.location, event.source));
            let tag = if resumes { RESUMES } else { variant };
            history.push((event.id.number, tag, found.unwrap_or_default()));
            match self.status(thread) {
                // The event with which it has tried again goes too.
                Status::Spinning(spin) => {
                    history.retain(|it| it.0 <= spin.start);
                    history.pop_if(|it| it.1 == RESUMES);
                }
                Status::Ready(Request::Spawn | Request::Join(_)) => return Ok(true),
                Status::Ready(_) if history.len() < 2 * longest + PROGRESS => {}
                _ => return Ok(true),
            }
            let values = (0..locations).map(LocationId::new);
            let values = values.map(|id| graph.value_of(id, graph.location(id).last_write()));
            let unnumbered = histories.iter().zip(&threads).map(|(history, &thread)| {
                let is_blocked = matches!(self.status(thread), Status::Spinning(_));
                let place = (is_blocked, self.thread(thread).stack_hash());
                (place, Vec::from_iter(history.iter().map(|&(_, tag, found)| (tag, found))))
            });
            if !seen.insert((Vec::from_iter(values), Vec::from_iter(unnumbered))) {
                continue;
            } else if seen.len() > MOST_STATES {
                return Err(Stop::unknown(
                    "threads wait by writing, in too many states to tell whether they hang".into(),
                    "use fewer threads in the harness",
                ));
            }
            branch(self, &histories, index, &mut pending);
        }
        Ok(false)
    }

    /// Makes the thread's next event, last in coherence order. False if it has none to make.
    pub fn take_latest(&mut self, thread: ThreadId, variant: u8) -> Outcome<bool> {
        let mut step = Step { variant, ..self.next_step(thread) };
        if let Some(access) = self.requested(thread) {
            let Some(located) = self.locate(thread, &access)? else { return Ok(false) };
            step.source = self.graph()[self.graph().location(located.location).last_write()].id;
        }
        self.apply(step)
    }
}
