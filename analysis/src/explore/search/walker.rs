//! The plain schedule, and what it costs to deviate from it. docs/bounds.md defines both for users.
//!
//! Threads take turns in the order of the spawn tree (Emmi, Qadeer and Rakamarić, "Delay-Bounded
//! Scheduling", POPL 2011), each until it blocks or ends. Every access takes the last write, and
//! every other choice its default. A thread that may be polling also gives up its turn, or it could
//! keep out the thread that it waits for. That depends only on the thread's own past.
//!
//! Executions grow forward only: a spinning thread tries again once there is news for it.

use rustc_hash::FxHashMap;

use super::{Search, patience};
use crate::explore::ids::{MAIN, ThreadId};
use crate::explore::prune::{Ending, Pruned, Setting, Step, ending, has_news, is_standstill};
use crate::explore::vm::access::{Access, Action, Target};
use crate::explore::vm::stop::{Fault, Outcome};
use crate::explore::vm::thread::{Request, Status};
use crate::platform::models::is_model;
use crate::report::Gap;

/// A turn ends before a thread reads a location again in which it has found one value so often.
const POLLS: u32 = 8;
/// And after this many events, which is prime so as to fall anywhere in a loop.
const QUANTUM: usize = 997;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Deviation {
    /// The thread whose turn it is is passed over.
    Delay,
    StaleRead,
    /// A write goes before another in coherence order.
    EarlyWrite,
    SpuriousFailure,
    /// Not the first of several waiters is woken.
    OtherWaiter,
    TimeOut,
    /// A library model's other choices, such as a spurious wake-up.
    Whim,
    /// The program's own choice, which stands for its input.
    Input,
}

impl Deviation {
    pub const fn cost(self) -> u32 {
        match self {
            Self::Input => 0,
            Self::Delay
            | Self::StaleRead
            | Self::EarlyWrite
            | Self::SpuriousFailure
            | Self::OtherWaiter
            | Self::TimeOut
            | Self::Whim => 1,
        }
    }

    /// Whether so much pays for any but an input.
    pub fn is_any_within(left: u32) -> bool {
        use Deviation::*;
        let all = [Delay, StaleRead, EarlyWrite, SpuriousFailure, OtherWaiter, TimeOut, Whim];
        all.iter().any(|it| it.cost() <= left)
    }
}

/// How often in a row a thread has found this value at an address.
#[derive(Clone, Copy, Default)]
struct Streak {
    value: u128,
    length: u32,
}

/// Kept beside each step.
struct Note {
    /// Of the thread, before the step.
    was_spinning: bool,
    could_time_out: bool,
    replaced: Option<((ThreadId, u64), Streak)>,
}

pub struct Walker<'a> {
    pub(super) search: Search<'a>,
    notes: Vec<Note>,
    streaks: FxHashMap<(ThreadId, u64), Streak>,
    /// Whether a thread has been cut between two steps, which the trace does not show.
    has_cut: bool,
}

impl<'a> Walker<'a> {
    pub fn new(setting: Setting<'a>) -> Outcome<Self> {
        let mut search = Search::new(Pruned::new(setting));
        search.machine.start()?;
        Ok(Self { search, notes: Vec::new(), streaks: FxHashMap::default(), has_cut: false })
    }

    pub fn machine(&self) -> &Pruned<'a> {
        &self.search.machine
    }

    pub fn trace(&self) -> &[Step] {
        &self.search.trace
    }

    /// Brings the machine to the end of these steps, which some walker has taken.
    pub fn go_to(&mut self, steps: &[Step]) -> Outcome<()> {
        let common = self.trace().iter().zip(steps).take_while(|(a, b)| a == b).count();
        self.machine().watchdog().spend(common)?;
        let common = if std::mem::take(&mut self.has_cut) { 0 } else { common };
        self.rewind(common)?;
        steps[common..].iter().try_for_each(|&step| self.take(step).map(drop))
    }

    fn rewind(&mut self, depth: usize) -> Outcome<()> {
        self.streaks.extend(self.notes.drain(depth..).rev().filter_map(|note| note.replaced));
        self.search.go_to(depth)
    }

    /// False, and nothing has changed, if the model forbids the step.
    pub fn take(&mut self, step: Step) -> Outcome<bool> {
        self.search.poll()?;
        let (thread, depth) = (step.event.thread, self.trace().len());
        let status = *self.machine().status(thread);
        let is_made = self.search.take(step)?;
        if !is_made && !matches!(self.machine().status(thread), Status::Cut) {
            return self.rewind(depth).map(|()| false);
        }
        self.search.agreed = depth + 1;
        let graph = self.search.machine.graph();
        let event = &graph[graph.last()];
        let replaced = match status {
            Status::Ready(Request::Access(access)) if is_made && event.reads() => {
                let (key, value) =
                    ((thread, access.address), graph.value_of(event.location, event.source).bits);
                let streak = self.streaks.entry(key).or_default();
                let length = if streak.value == value { streak.length + 1 } else { 1 };
                Some((key, std::mem::replace(streak, Streak { value, length })))
            }
            _ => None,
        };
        self.notes.push(Note {
            was_spinning: matches!(status, Status::Spinning(_)),
            could_time_out: matches!(status, Status::Ready(Request::TimeOut(_))),
            replaced,
        });
        Ok(true)
    }

    pub fn can_run(&self, thread: ThreadId) -> bool {
        match *self.machine().status(thread) {
            Status::Ready(Request::Join(other)) => self.machine().may_join(other),
            Status::Ready(_) => true,
            Status::Spinning(_) => has_news(self.machine(), thread),
            _ => false,
        }
    }

    fn keeps_turn(&self, thread: ThreadId) -> bool {
        match self.machine().status(thread) {
            Status::Ready(Request::Access(access)) => {
                let is_polling = |it: &Streak| it.length > 0 && it.length.is_multiple_of(POLLS);
                let reads = !matches!(access.action, Action::Store(_));
                let events = self.machine().graph().events_of(thread).len();
                !((events + 1).is_multiple_of(QUANTUM)
                    || reads && self.streaks.get(&(thread, access.address)).is_some_and(is_polling))
            }
            Status::Ready(_) => self.can_run(thread),
            _ => false,
        }
    }

    /// The others that can run, in the order in which their turns come.
    fn after(&self, thread: ThreadId) -> impl Iterator<Item = ThreadId> {
        let order = self.machine().order();
        let (before, rest) = order.split_at(order.iter().take_while(|&&it| it != thread).count());
        rest[1..].iter().chain(before).copied().filter(|&it| self.can_run(it))
    }

    /// The thread whose turn it is.
    pub fn turn(&self) -> Option<ThreadId> {
        let last = self.trace().last().map_or(MAIN, |step| step.event.thread);
        if self.keeps_turn(last) {
            return Some(last);
        }
        self.after(last).next().or_else(|| self.can_run(last).then_some(last))
    }

    /// Only an access, or a new try of a spin loop, depends on when it is made.
    fn may_be_passed_over(&self, thread: ThreadId) -> bool {
        let status = self.machine().status(thread);
        matches!(status, Status::Ready(Request::Access(_)) | Status::Spinning(_))
    }

    /// The threads that get the turn of this one after one delay, after two, and so on.
    pub fn delays(&self, thread: ThreadId) -> impl Iterator<Item = ThreadId> {
        // A new try and its first access are one step of the schedule.
        let has_just_resumed = self.notes.last().is_some_and(|note| note.was_spinning)
            && self.trace().last().is_some_and(|step| step.event.thread == thread)
            && self.machine().requested(thread).is_some();
        let mut goes_on = self.may_be_passed_over(thread) && !has_just_resumed;
        let others = goes_on.then(|| self.after(thread)).into_iter().flatten();
        others.take_while(move |&it| std::mem::replace(&mut goes_on, self.may_be_passed_over(it)))
    }

    pub fn locate<'t>(
        &mut self,
        thread: ThreadId,
        access: &'t Access,
    ) -> Outcome<Option<Target<'t>>> {
        let target = self.search.locate(thread, access)?;
        self.has_cut |= target.is_none();
        Ok(target)
    }

    /// The step that the thread takes if it does not deviate; `None` if it is cut instead.
    pub fn plain_step(&mut self, thread: ThreadId) -> Outcome<Option<Step>> {
        let step = self.machine().next_step(thread);
        let Some(access) = self.machine().requested(thread) else { return Ok(Some(step)) };
        Ok(self.locate(thread, &access)?.map(|target| {
            let graph = self.machine().graph();
            Step { source: graph[graph.location(target.location).last_write()].id, ..step }
        }))
    }

    /// The next step of the plain schedule; `None` at the end of the execution.
    pub fn next_step(&mut self) -> Outcome<Option<Step>> {
        while let Some(thread) = self.turn() {
            if let Some(step) = self.plain_step(thread)? {
                return Ok(Some(step));
            }
        }
        Ok(self.expiries()?.first().copied())
    }

    /// The steps with which a standstill can end, if that is what this is.
    pub fn expiries(&mut self) -> Outcome<Vec<Step>> {
        match ending(&mut self.search.machine)? {
            Ending::Waiting => patience::expiries(self.machine()),
            _ => Ok(Vec::new()),
        }
    }

    /// Whether the thread is about to make a choice of the program's own.
    pub fn takes_input(&self, thread: ThreadId) -> bool {
        matches!(self.machine().status(thread), Status::Ready(Request::Choose(_)))
            && !self.machine().thread(thread).place().1.positions().next().is_some_and(is_model)
    }

    /// Up to `most` of the steps that can be taken in place of this plain one with no delay, each
    /// with its cost. The seq_cst axiom may yet forbid them.
    pub fn alternatives(&mut self, plain: Step, most: usize) -> Outcome<Vec<(Step, u32)>> {
        let thread = plain.event.thread;
        let access = match *self.machine().status(thread) {
            Status::Ready(Request::Access(access)) => access,
            Status::Ready(request) => {
                let kind = match request {
                    Request::TimeOut(_) => Deviation::TimeOut,
                    _ if self.takes_input(thread) => Deviation::Input,
                    _ => Deviation::Whim,
                };
                let step = |variant| (Step { variant, ..plain }, kind.cost());
                return Ok((1..request.variants()).map(step).take(most).collect());
            }
            _ if plain.variant == 0 => return Ok(Vec::new()),
            _ => {
                let others = self.expiries()?.into_iter().filter(|&step| step != plain);
                return Ok(others.map(|step| (step, Deviation::TimeOut.cost())).collect());
            }
        };
        let Some(target) = self.locate(thread, &access)? else { return Ok(Vec::new()) };
        let (machine, graph) = (self.machine(), self.machine().graph());
        let writes = &graph.location(target.location).writes;
        let places = (machine.floor(thread, target.location)..writes.len() as u32).rev();
        let ways = places.flat_map(|place| {
            (0..target.variants(graph, writes[place as usize])).map(move |variant| (place, variant))
        });
        let steps = ways.skip(1).filter_map(|(place, variant)| {
            let source = writes[place as usize];
            let has_effect =
                target.effect(graph, machine.last_of(thread), source, variant).is_some();
            if has_effect && graph.update_after(target.location, place).is_some() {
                return None;
            }
            let age = if has_effect { Deviation::EarlyWrite } else { Deviation::StaleRead };
            let oddity = match access.action {
                Action::Dequeue { .. } => Deviation::OtherWaiter,
                _ => Deviation::SpuriousFailure,
            };
            let cost = u32::from(place as usize + 1 < writes.len()) * age.cost()
                + u32::from(variant != 0) * oddity.cost();
            Some((Step { source: graph[source].id, variant, ..plain }, cost))
        });
        Ok(steps.take(most).collect())
    }

    /// At the end of an execution: the first step, from `depth` on, at which a thread chose not to
    /// let a wait time out that nothing has ended since.
    pub fn endless_wait(&self, depth: usize) -> Option<usize> {
        let threads = || self.machine().order().iter().map(|&id| (id, self.machine().thread(id)));
        if threads().any(|(_, it)| matches!(it.state.status, Status::Cut)) {
            return None;
        }
        let asleep = threads().filter(|(_, it)| {
            it.state.may_time_out && matches!(it.state.status, Status::Spinning(_))
        });
        let choice = |(thread, _)| {
            (depth..self.notes.len())
                .rfind(|&at| {
                    self.notes[at].could_time_out && self.trace()[at].event.thread == thread
                })
                .filter(|&at| self.trace()[at].variant == 0)
        };
        asleep.filter_map(choice).min()
    }

    /// Judges and counts the execution, in which no thread can go on.
    pub fn finish(&mut self) -> Outcome<()> {
        let Search { machine, trace, tally, watch, .. } = &mut self.search;
        match ending(machine)? {
            Ending::Complete => {
                patience::check_deadlines(machine)?;
                tally.executions += 1;
                machine.log().add_observations(&mut tally.observed);
                tally.caveats.note(machine, trace)?;
            }
            // Only the whole search is sure to come to whatever they get on to.
            Ending::Blocked if is_standstill(machine) => machine.note_gap(Gap {
                reason: "threads that wait by writing come to a standstill, and may hang".into(),
                advice: "check it without --bound".into(),
                site: None,
            }),
            Ending::Blocked | Ending::Waiting => tally.blocked += 1,
            Ending::Stuck => return Err(Fault::Stuck.into()),
        }
        watch.inspect(machine, trace)
    }
}
