//! Visits each consistent execution once, after TruSt (Kokologiannakis et al., POPL 2022).
//! docs/explorer.md has the design.
//!
//! An execution grows one event at a time. A read may take any write that is there already. A new
//! write may also *revisit* an earlier read: the read and all after it that the write does not
//! depend on are deleted, and the read is made again, from the write. Many graphs lead to the same
//! result, so only one of them may revisit: that in which every deleted event is *maximal*.

mod bounded;
mod budget;
mod buffering;
pub mod caveats;
mod choices;
mod closers;
mod estimate;
mod parallel;
mod patience;
mod progress;
pub mod replay;
mod retries;
mod sample;
mod shard;
mod stale;
mod waiting;
mod walker;
pub mod workers;

pub use bounded::explore_within;
pub use budget::{Budget, after_looks};
pub use caveats::Caveats;
pub use estimate::{Branchings, Estimate, estimate};
pub use parallel::{Failure, Sharing, Summary, explore};
pub use progress::Progress;
pub use sample::Sampler;

use super::graph::EventKind;
use super::ids::{EventId, Position, ThreadId};
use super::prune::{Ending, Pruned, Step, ending};
use super::search::buffering::Watch;
use super::search::waiting::Waiting;
use super::vm::log::Observations;
use super::vm::stop::{Fault, Outcome, Restart};
use super::vm::thread::{Request, Status};

/// The most items and steps between two looks at the clock.
const POLL_INTERVAL: u64 = 256;

/// Work that is left. `depth` steps of the trace come before it.
#[derive(Clone, Copy, Debug)]
enum Item {
    /// Take this step. Then `reader`, if there is one, reads what it wrote.
    Forward { depth: u32, step: Step, reader: Option<ThreadId> },
    /// The step revisits the event at `read`. Its causes are in `clocks`, from `clock` on.
    Revisit { depth: u32, step: Step, read: Position, clock: u32 },
    /// Take the load, and then the compare-exchange that confirms it, which reads `source`.
    Confirm { depth: u32, load: Step, source: EventId },
    /// Put back the steps from `from` on that a revisit replaced; they are in `saved`, from `saved` on.
    Restore { from: u32, saved: u32 },
    /// Given to another worker.
    Taken,
}

impl Item {
    /// Roughly where the execution is made anew, if this is a branch.
    fn depth(&self) -> Option<u32> {
        match *self {
            Self::Forward { depth, .. } | Self::Confirm { depth, .. } => Some(depth),
            Self::Revisit { read, .. } => Some(read.raw()),
            Self::Restore { .. } | Self::Taken => None,
        }
    }
}

/// A part of the search that needs nothing from any other.
#[derive(Debug)]
struct Task {
    trace: Vec<Step>,
    item: Item,
    clock: Vec<u32>,
}

#[derive(Debug, Default)]
pub struct Tally {
    pub executions: u64,
    pub blocked: u64,
    pub branches: u64,
    pub observed: Observations,
    pub caveats: Caveats,
}

impl Tally {
    /// Grows whenever an execution shows something new, beyond that the program can end well.
    fn shown(&self) -> usize {
        let is_blank = self.observed.first().is_some_and(Vec::is_empty);
        self.observed.len() - usize::from(is_blank)
            + self.caveats.traces.len()
            + self.caveats.exit_statuses.range(1..).count()
    }
}

struct Search<'a> {
    machine: Pruned<'a>,
    /// The steps of the graph in hand. The machine has taken the first `agreed` of them.
    trace: Vec<Step>,
    agreed: usize,
    stack: Vec<Item>,
    clocks: Vec<u32>,
    saved: Vec<Step>,
    waiting: Waiting,
    scratch: Vec<u32>,
    tally: Tally,
    watch: Watch<'a>,
    polls: u64,
    /// Reductions are switched on only this early, while starting again costs little.
    is_opening: bool,
    /// Would leave the writes to some place unordered.
    noticed: Option<Restart>,
}

impl<'a> Search<'a> {
    /// The machine has been started.
    fn new(machine: Pruned<'a>) -> Self {
        let (trace, stack, clocks, saved, scratch, tally) = Default::default();
        Self {
            waiting: Waiting::new(machine.graph().width),
            machine,
            trace,
            agreed: 0,
            stack,
            clocks,
            saved,
            scratch,
            tally,
            watch: Watch::default(),
            polls: 0,
            is_opening: false,
            noticed: None,
        }
    }

    /// Does the next item, and follows it to the end of an execution. False if none is left.
    fn advance(&mut self) -> Outcome<bool> {
        self.poll()?;
        match self.stack.pop() {
            None => return Ok(false),
            Some(Item::Forward { depth, step, reader }) => {
                self.go_to(depth as usize)?;
                match (self.take(step)?, reader) {
                    (true, Some(reader)) => self.offer_revisited_read(reader)?,
                    (true, None) => {
                        self.note_if_waiting(step);
                        if self.confirm_if_due(step)? && !self.spins_for_ever(step.event.thread) {
                            self.complete()?;
                        }
                    }
                    // An earlier write brings less to happen before the load.
                    (false, None) if self.may_have_earlier_loads() => {
                        self.offer_earlier_loads(step)
                    }
                    (false, _) => {}
                }
            }
            Some(Item::Confirm { depth, load, source }) => {
                self.go_to(depth as usize)?;
                if self.take(load)?
                    && self.is_at_confirmation(load)?
                    && self.confirm(load.event.thread, source)?
                {
                    self.complete()?;
                }
            }
            Some(Item::Revisit { depth, step, read, clock }) => {
                let (from, saved) = (read.index() - 1, self.saved.len());
                let reader = self.trace[from].event.thread;
                tracing::trace!(write = ?step.event, read = ?self.trace[from].event, "revisit");
                self.stack.push(Item::Restore { from: from as u32, saved: saved as u32 });
                self.trace.truncate(depth as usize);
                self.saved.extend(self.trace.drain(from..));
                let causes = &self.clocks[clock as usize..];
                let kept = self.saved[saved..]
                    .iter()
                    .filter(|kept| kept.event.number <= causes[usize::from(kept.event.thread)]);
                // A thread that a kept write has displaced is as free again as the deleted ones.
                self.trace.extend(kept.map(|&kept| Step { displaces: None, ..kept }));
                self.clocks.truncate(clock as usize);
                self.agreed = self.agreed.min(from);
                self.go_to(self.trace.len())?;
                self.offer_revisiting_write(step, reader)?;
            }
            Some(Item::Restore { from, saved }) => {
                self.trace.truncate(from as usize);
                self.trace.extend(self.saved.drain(saved as usize..));
                self.agreed = self.agreed.min(from as usize);
            }
            Some(Item::Taken) => {}
        }
        self.machine.check_commuting().map(|()| true)
    }

    #[inline]
    fn poll(&mut self) -> Outcome<()> {
        self.polls += 1;
        if self.polls.is_multiple_of(POLL_INTERVAL) {
            self.machine.watchdog().look()
        } else {
            Ok(())
        }
    }

    /// Brings the machine to the first `depth` steps of the trace, and drops the rest.
    fn go_to(&mut self, depth: usize) -> Outcome<()> {
        self.trace.truncate(depth);
        self.agreed = self.agreed.min(depth);
        self.machine.rewind(self.agreed);
        while let Some(&step) = self.trace.get(self.agreed) {
            self.machine.apply(step).inspect_err(|_| self.trace.truncate(self.agreed + 1))?;
            self.agreed += 1;
        }
        Ok(())
    }

    #[inline(always)]
    fn take(&mut self, step: Step) -> Outcome<bool> {
        self.trace.push(step);
        let consistent = self.machine.apply(step)?;
        self.agreed += usize::from(consistent);
        let last = self.machine.graph().last();
        if consistent && self.machine.graph()[last].writes() {
            self.machine.check_order_of(last)?;
        }
        Ok(consistent)
    }

    /// Takes the maximal step until no thread has one, and leaves the other steps on the stack.
    fn complete(&mut self) -> Outcome<()> {
        while let Some(thread) = self
            .take_next(false)?
            .map_or_else(|| self.take_next(true), |thread| Ok(Some(thread)))?
        {
            self.poll()?;
            if self.spins_for_ever(thread) {
                return Ok(());
            }
        }
        self.learn_of_reductions()?;
        let ending = ending(&mut self.machine)?;
        tracing::trace!(?ending);
        match ending {
            Ending::Complete => {
                self.machine.check_joins()?;
                patience::check_deadlines(&self.machine)?;
                self.tally.executions += 1;
                let shown = self.tally.shown();
                self.machine.log().add_observations(&mut self.tally.observed);
                self.tally.caveats.note(&self.machine, &self.trace)?;
                if self.tally.shown() != shown {
                    self.check_in_order()?;
                }
            }
            Ending::Blocked => self.tally.blocked += 1,
            Ending::Waiting => return self.offer_expiries(),
            Ending::Stuck => return Err(Fault::Stuck.into()),
        }
        self.watch.inspect(&mut self.machine, &self.trace)
    }

    /// At the end of an execution, switches on a reduction that it has shown room for, or switches
    /// off one that it has shown not to hold.
    #[inline]
    fn learn_of_reductions(&mut self) -> Outcome<()> {
        self.machine.check_commuting()?;
        let room = self.machine.noticed_symmetry().or(self.noticed).filter(|_| self.is_opening);
        room.map_or_else(|| self.machine.check_unordered(), |restart| Err(restart.into()))
    }

    /// Lets the first thread that can go on do so. Any order of threads that depends only on the
    /// graph finds all executions, so a thread that would spin at once is put off, unless `forced`.
    fn take_next(&mut self, forced: bool) -> Outcome<Option<ThreadId>> {
        let mut place = 0;
        while let Some(&thread) = self.machine.order().get(place) {
            place += 1;
            let request = match *self.machine.status(thread) {
                Status::Ready(request) => request,
                Status::Spinning(spin) if self.has_to_look_again(thread, spin) => {
                    Request::Choose(1)
                }
                _ => continue,
            };
            if self.machine.awaits_leader(thread) {
                continue;
            }
            let mut step = self.machine.next_step(thread);
            let access = match request {
                Request::Join(other) if !self.machine.may_join(other) => continue,
                Request::Access(access) => access,
                _ => {
                    (1..request.variants())
                        .rev()
                        .for_each(|variant| self.offer(Step { variant, ..step }, None));
                    return self.take(step).map(|_| Some(thread));
                }
            };
            let Some(target) = self.locate(thread, &access)? else { continue };
            let graph = self.machine.graph();
            let last_write = graph.location(target.location).last_write();
            let previous = self.machine.last_of(thread);
            if !forced && self.waiting.has(&self.machine, thread, target.location, last_write) {
                continue;
            }
            step.source = graph[last_write].id;
            let (depth, stack, clocks) = (self.trace.len(), self.stack.len(), self.clocks.len());
            let (location, branches) = (graph.location(target.location), self.tally.branches);
            if location.commutes {
                self.take_commuting(step, target)?;
            } else {
                match location.is_unordered {
                    false => self.offer_alternatives(step, target)?,
                    true => step.source = self.offer_last_writes(step, target),
                }
                self.take(step)?;
            }
            if forced || !self.machine.only_waits(step) {
                // The last write has no rival, so a confirmation goes forward.
                return self.confirm_if_due(step).map(|_| Some(thread));
            }
            self.waiting.note(&self.machine, thread, previous, target.location, last_write);
            self.tally.branches = branches;
            self.stack.truncate(stack);
            self.clocks.truncate(clocks);
            self.go_to(depth)?;
        }
        Ok(None)
    }

    /// Remembers the step that was just taken, a read of a stale write, if it only waits.
    #[inline]
    fn note_if_waiting(&mut self, step: Step) {
        let (graph, thread) = (self.machine.graph(), step.event.thread);
        let read = &graph[graph.last()];
        let is_this = read.id == step.event && read.kind == EventKind::Read && read.variant == 0;
        if is_this && self.machine.only_waits(step) && !graph.location(read.location).commutes {
            self.waiting.note(&self.machine, thread, read.previous, read.location, read.source);
        }
    }

    /// Whether the thread is blocked by a choice that no revisit can undo, as it is not maximal.
    #[inline]
    fn spins_for_ever(&self, thread: ThreadId) -> bool {
        let (Status::Spinning(spin), graph) = (self.machine.status(thread), self.machine.graph())
        else {
            return false;
        };
        if self.has_to_look_again(thread, *spin) {
            return false;
        }
        // A thread may time out for ever, and that execution is needed to show it.
        let iteration = graph.events_of(thread)[spin.start as usize..].iter();
        let mut iteration = iteration
            .filter(|&&it| self.machine.annotation(it).times_out.is_none())
            .map(|&it| &graph[it]);
        let last = iteration
            .rfind(|event| event.reads() || event.kind == EventKind::Choice && !event.maximal);
        spin.harmless && last.is_some_and(|event| !event.maximal)
    }

    /// Takes the item that would be done last.
    fn split(&mut self) -> Option<Task> {
        let index = self
            .stack
            .iter()
            .position(|item| !matches!(item, Item::Restore { .. } | Item::Taken))?;
        let (mut trace, mut end) = (self.trace.clone(), self.saved.len());
        for item in self.stack[index..].iter().rev() {
            if let Item::Restore { from, saved } = *item {
                trace.truncate(from as usize);
                trace.extend(&self.saved[saved as usize..end]);
                end = saved as usize;
            }
        }
        let (mut item, mut causes) =
            (std::mem::replace(&mut self.stack[index], Item::Taken), Vec::new());
        if let Item::Revisit { clock, .. } = &mut item {
            causes.extend(
                &self.clocks[std::mem::take(clock) as usize..][..self.machine.graph().width],
            );
        }
        Some(Task { trace, item, clock: causes })
    }

    fn adopt(&mut self, task: Task) {
        self.agreed = self
            .trace
            .iter()
            .zip(&task.trace)
            .take(self.agreed)
            .take_while(|(a, b)| a == b)
            .count();
        (self.trace, self.clocks) = (task.trace, task.clock);
        self.saved.clear();
        self.stack.clear();
        self.stack.push(task.item);
    }
}
