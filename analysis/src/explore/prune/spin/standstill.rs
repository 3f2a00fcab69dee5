//! Whether threads that wait by writing can ever get on.
//!
//! Each has made a vain iteration and has no news. But one may yet see the middle of another's next
//! iteration, as when a lock is let go for a moment, and a fair scheduler lets it in the end. So the
//! threads are run on in every interleaving, on the latest writes, until one gets somewhere or no
//! new state is left. Only then is it a hang. What they get to, the search finds in other executions.
//!
//! A state is the last value of each location, how plain memory has changed, where each thread
//! stands, and what it has read since the standstill, less the iterations that have blocked it again.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::deletion::uses;
use super::uses::Uses;
use crate::explore::graph::Word;
use crate::explore::ids::{LocationId, Origin, ThreadId};
use crate::explore::prune::{Pruned, Step};
use crate::explore::vm::memory::{Change, Entry};
use crate::explore::vm::stop::{Outcome, Stop};
use crate::explore::vm::thread::{Request, Status};

/// A thread has got somewhere once it makes this many more events than twice its iteration has.
const PROGRESS: usize = 64;
const MOST_STATES: usize = 20_000;
/// In the place of a variant: the event with which a blocked thread tries again.
const RESUMES: u8 = u8::MAX;

/// What a thread has learnt in one step.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Learnt {
    from: [Origin; 2],
    variant: u8,
    found: Word,
    /// What its plain reads have found, up to its next event.
    plainly: Vec<u64>,
}

/// For each thread, the number of each event that counts, and what came with it.
type Histories = Vec<Vec<(u32, Learnt)>>;

/// The cells that these entries have changed, with the bits in which each differs.
fn flipped<'e>(entries: impl Iterator<Item = &'e Entry>) -> BTreeMap<u64, [u64; 2]> {
    let mut cells = BTreeMap::<u64, [u64; 2]>::new();
    for entry in entries {
        if let Change::Wrote { flips, .. } = entry.change {
            let [bits, undef] = cells.entry(entry.range.address).or_default();
            (*bits, *undef) = (*bits ^ flips.bits, *undef ^ flips.undef);
        }
    }
    cells.retain(|_, flips| *flips != [0; 2]);
    cells
}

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
        let journal = self.memory().journal.entries.len();
        let made =
            Vec::from_iter(self.graph().threads().map(|it| self.graph().events_of(it).len()));
        // Each iteration has its blocks at other addresses.
        let is_old = |machine: &Self, address: u64| {
            let born = machine.memory().block_at(address).map(|block| block.born);
            born.map(|it| it.epoch as usize <= made[it.thread.index()])
        };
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
            self.watchdog().look()?;
            self.rewind(depth);
            let (thread, history) = (threads[index], &mut histories[index]);
            let resumes = matches!(self.status(thread), Status::Spinning(_));
            let (from, before) =
                (self.thread(thread).stack_hash(), self.memory().journal.entries.len());
            if !self.take_latest(thread, variant)? {
                return Ok(true);
            }
            let (graph, event) = (self.graph(), &self.graph()[self.last_of(thread)]);
            let found = event.reads().then(|| graph.value_of(event.location, event.source));
            let entries = &self.memory().journal.entries;
            let plainly = entries[before..].iter().filter_map(|entry| match entry.change {
                Change::Read(value) if is_old(self, value) != Some(false) => Some(value),
                _ => None,
            });
            let learnt = Learnt {
                from,
                variant: if resumes { RESUMES } else { variant },
                found: found.unwrap_or_default(),
                plainly: plainly.collect(),
            };
            history.push((event.id.number, learnt));
            match self.status(thread) {
                // The event with which it has tried again goes too.
                Status::Spinning(spin) => {
                    history.retain(|it| it.0 <= spin.start);
                    let here = self.thread(thread).stack_hash();
                    history.pop_if(|(_, it)| {
                        it.variant == RESUMES && (it.from == here || it.plainly.is_empty())
                    });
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
                (place, Vec::from_iter(history.iter().map(|(_, learnt)| learnt.clone())))
            });
            let old =
                entries[journal..].iter().filter(|it| is_old(self, it.range.address) == Some(true));
            if !seen.insert((Vec::from_iter(values), flipped(old), Vec::from_iter(unnumbered))) {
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
