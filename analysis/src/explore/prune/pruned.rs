//! The machine as the search drives it: one execution, with the shortcuts that a policy allows.

use std::any::Any;
use std::ops::Deref;

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::commuting::Commuting;
use super::counts::{Ahead, Question};
use super::sleeps::Doubt;
use super::spin::{LoopCheck, Spare};
use super::symmetry::Symmetry;
use super::{Footprint, Policy, symmetry, writes};
use crate::core::eval::mask;
use crate::explore::graph::{Choice, EventKind};
use crate::explore::ids::{EventId, INITIAL, LocationId, Position, ThreadId};
use crate::explore::machine::Machine;
use crate::explore::observe::Observers;
use crate::explore::observe::dependencies::Tracer;
use crate::explore::observe::secrecy::{Classification, Secrets};
use crate::explore::vm::access::{Access, Target};
use crate::explore::vm::code::Pc;
use crate::explore::vm::image::Image;
use crate::explore::vm::memory::{Located, Memory};
use crate::explore::vm::observer::{Note, Observer};
use crate::explore::vm::stop::{Fault, Outcome, Stop};
use crate::explore::vm::thread::{Reply, Request, Runner, Spin, Status};
use crate::report::{Gap, WarningKind};

const NO_QUEUE: u64 = u64::MAX;

/// The decisions that make one event; a list of them replays an execution.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Step {
    pub event: EventId,
    /// The write that a read reads from, or that a store follows in coherence order.
    pub source: EventId,
    /// Which of the event's other choices is taken, such as a spurious failure. 0 is the default.
    pub variant: u8,
    /// Whether the read got its source by a backward revisit.
    pub revisited: bool,
    /// Whether it is a compare-exchange that goes with the load before it; see `retries`.
    pub confirms: bool,
    /// The thread that has to read this write or a later one; see `waits`.
    pub displaces: Option<ThreadId>,
}

/// All that the executions of one search share.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub image: &'a Image,
    pub classification: &'a Classification,
    pub policy: &'a Policy,
    /// As the program starts.
    pub memory: &'a Memory,
    pub is_cancelled: &'a (dyn Fn() -> bool + Sync),
}

/// What the shortcuts keep beside each event.
#[derive(Clone, Copy, Default)]
pub struct Annotation {
    pub confirms: bool,
    pub displaces: bool,
    /// If it is the choice to let a wait time out, the key of the queue.
    pub times_out: Option<u64>,
    /// Whether the thread has so far done just what its predecessor has; see `symmetry`.
    pub is_in_step: bool,
    /// Whether the thread has joined some symmetric threads and not yet all.
    pub is_among_joins: bool,
    /// The secrets' checkpoint before the event.
    secrets: u32,
}

/// The machine's observer.
pub struct Monitor<'a> {
    pub policy: &'a Policy,
    pub observers: Observers<'a>,
    pub footprint: Footprint,
    /// Answers that hold in every execution.
    pub counts_ahead: FxHashMap<Question, Ahead>,
    pub doubts: Vec<Doubt>,
    pub spares: Vec<Spare>,
    /// Whether threads are only run to see if they hang.
    pub is_at_standstill: bool,
    /// Why the search is not whole, although no thread was cut.
    pub gap: Option<Gap>,
}

impl Observer for Monitor<'_> {
    fn follows(&self) -> [bool; 2] {
        self.observers.follows()
    }

    fn run_pure(&mut self, runner: &mut Runner) -> Outcome<Pc> {
        self.observers.run_pure(runner)
    }

    fn note(&mut self, runner: &mut Runner, note: Note) -> Outcome<()> {
        match note {
            Note::ReadsClock(time) => self.read_clock(runner, time),
            Note::Draws(value) if self.policy.follows == Some(WarningKind::FixedRandom) => {
                self.observers.secrets.label_chance(runner, value)
            }
            note => self.observers.note(runner, note),
        }
    }

    fn probe(
        &mut self,
        runner: &mut Runner,
        probe: &dyn Any,
        resumes: bool,
    ) -> Outcome<Option<Spin>> {
        probe
            .downcast_ref()
            .map_or(Ok(None), |probe| LoopCheck { runner, monitor: self }.run(probe, resumes))
    }
}

pub struct Pruned<'a> {
    setting: Setting<'a>,
    pub(super) machine: Machine<'a>,
    pub(super) monitor: Monitor<'a>,
    pub(super) symmetry: Symmetry,
    pub(super) commuting: Commuting<'a>,
    pub(super) annotations: IndexVec<Position, Annotation>,
    /// The writes that confirm or displace, in order, each with the thread that it displaces.
    pub(super) chained: Vec<(Position, Option<ThreadId>)>,
    /// The events with which long waits have timed out; see `search::patience`.
    pub expiries: Vec<Position>,
}

impl<'a> Deref for Pruned<'a> {
    type Target = Machine<'a>;

    fn deref(&self) -> &Machine<'a> {
        &self.machine
    }
}

impl<'a> Pruned<'a> {
    pub fn new(setting @ Setting { image, policy, .. }: Setting<'a>) -> Self {
        let (mut memory, symmetric) = (setting.memory.clone(), policy.symmetric);
        if symmetric != 0 {
            // What one symmetric thread does in its region, each could do in its own.
            memory.conflicts.address_mask = mask(image.layout.pages.region_shift);
        }
        let mut secrets = Secrets::new(setting.classification, &image.layout, &memory);
        secrets.follows_chance = policy.follows.is_some();
        memory.conflicts.has_reads = policy.notes_reads;
        let observers =
            Observers { secrets, has_labels: policy.has_labels(), tracer: None, symmetric };
        let (footprint, counts_ahead, doubts, spares, is_at_standstill, gap) = Default::default();
        Self {
            setting,
            machine: Machine::new(
                image,
                policy.model,
                &policy.precision,
                setting.is_cancelled,
                memory,
            ),
            monitor: Monitor {
                policy,
                observers,
                footprint,
                counts_ahead,
                doubts,
                spares,
                is_at_standstill,
                gap,
            },
            symmetry: Symmetry::new(policy, image.layout.pointer_width),
            commuting: Commuting::default(),
            annotations: index_vec![Annotation::default()],
            chained: Vec::new(),
            expiries: Vec::new(),
        }
    }

    /// One that keeps what only a report needs.
    pub fn detailed(setting: Setting<'a>) -> Self {
        let mut pruned = Self::new(setting);
        pruned.machine.keep_details();
        pruned
    }

    pub fn setting(&self) -> Setting<'a> {
        self.setting
    }

    pub fn policy(&self) -> &'a Policy {
        self.setting.policy
    }

    pub fn observers(&self) -> &Observers<'a> {
        &self.monitor.observers
    }

    /// Follows dependencies from now on.
    pub fn tracer(&mut self) -> &mut Tracer {
        self.monitor.observers.tracer.get_or_insert_default()
    }

    pub fn take_gaps(&mut self) -> Vec<Gap> {
        self.monitor.gap.take().into_iter().chain(self.machine.gaps().drain(..)).collect()
    }

    /// For what a whole execution leaves open. The first of each reason is kept.
    pub fn note_gap(&mut self, gap: Gap) {
        let gaps = self.machine.gaps();
        if gaps.iter().all(|known| known.reason != gap.reason) {
            gaps.push(gap);
        }
    }

    /// Of all the executions so far.
    pub fn footprint(&self) -> Footprint {
        Footprint { conflicts: self.memory().conflicts.clone(), ..self.monitor.footprint.clone() }
    }

    #[inline]
    pub fn annotation(&self, event: Position) -> Annotation {
        self.annotations[event]
    }

    /// The thread's next step, with no source yet.
    pub fn next_step(&self, thread: ThreadId) -> Step {
        let number = self.graph().events_of(thread).len() as u32 + 1;
        Step { event: EventId { thread, number }, ..Step::default() }
    }

    pub fn start(&mut self) -> Outcome<()> {
        self.machine.start(&mut self.monitor)
    }

    #[inline]
    pub fn locate(&mut self, thread: ThreadId, access: &Access) -> Outcome<Option<Located>> {
        self.machine.locate(thread, access)
    }

    pub fn rewind(&mut self, depth: usize) {
        if let Some(first) = self.annotations.get(depth + 1) {
            self.monitor.observers.secrets.shadow.restore(first.secrets);
        }
        self.machine.rewind(depth);
        self.annotations.truncate(depth + 1);
        self.commuting.rewind(depth);
        while self.monitor.doubts.pop_if(|doubt| doubt.position.index() > depth).is_some() {}
        while self.monitor.spares.pop_if(|spare| spare.position.index() > depth).is_some() {}
        while self.expiries.pop_if(|expiry| expiry.index() > depth).is_some() {}
        while self.chained.pop_if(|(write, _)| write.index() > depth).is_some() {}
    }

    /// Makes the event that the step's thread has asked for, and runs the thread on. Gives false,
    /// and has to be rewound, if the model forbids the event.
    pub fn apply(&mut self, step: Step) -> Outcome<bool> {
        tracing::trace!(depth = self.depth(), ?step, status = ?self.status(step.event.thread));
        let (id, Step { source, variant, revisited, confirms, .. }) = (step.event.thread, step);
        let (leader, symmetric) = (self.leader_event(id), self.policy().symmetric);
        let published = self.thread(id).state.published;
        if symmetric != 0 {
            self.check_between_joins(id)?;
        }
        let secrets = self.observers().secrets.shadow.checkpoint();
        let times_out = match *self.status(id) {
            _ if variant == 0 => None,
            Status::Ready(Request::TimeOut(queue)) => Some(queue),
            Status::Spinning(_) => {
                self.expiries.push(Position::new(self.depth() + 1));
                Some(NO_QUEUE)
            }
            _ => None,
        };
        self.annotations.push(Annotation {
            times_out,
            confirms,
            displaces: step.displaces.is_some(),
            secrets,
            ..Annotation::default()
        });
        let vet = |machine: &Machine<'a>, target: Target, choice: &mut Choice| {
            let location = machine.graph().location(target.location);
            if location.is_unordered {
                return writes::check_access(machine, id, target);
            } else if location.commutes {
                self.commuting.admit(machine, (id, leader), target, choice)?;
            }
            match symmetric {
                0 => Ok(()),
                _ => symmetry::check_access(machine, symmetric, target, choice.source),
            }
        };
        let choice = Choice { source, variant, revisited, collects: false };
        let mut reply = Reply::default();
        if !self.machine.make_event(id, choice, leader, &mut reply, vet)? {
            return Ok(false);
        }
        let event = self.graph().last();
        if reply.wrote && (confirms || step.displaces.is_some()) {
            self.chained.push((event, step.displaces));
        }
        let kind = self.graph()[event].kind;
        match kind {
            EventKind::Spawn(child) => self.launch(id, child, published)?,
            EventKind::Join(other) if symmetric != 0 => self.join_symmetric(id, other)?,
            _ if leader != INITIAL => self.annotations[event].is_in_step = self.keeps_step(leader),
            _ => {}
        }
        self.follow_consultation(id);
        self.run(id, Some(&reply))?;
        if let EventKind::Spawn(child) = kind {
            self.run(child, None)?;
        }
        Ok(true)
    }

    #[inline]
    fn run(&mut self, id: ThreadId, reply: Option<&Reply>) -> Outcome<()> {
        let mut outcome = self.machine.run(id, reply, &mut self.monitor);
        let state = self.machine.amend(id).2;
        if let Err(stop) = &outcome
            && matches!(**stop, Stop::Bug(Fault::Assertion { .. }))
            && self.monitor.observers.secrets.shadow.is_supposed()
        {
            // No secret may lead here, and nothing can leak once the process has ended.
            (state.status, outcome) = (Status::Exited, Ok(()));
        }
        if !matches!(state.status, Status::Ready(_)) {
            self.monitor.end_consultation(state, true);
        }
        outcome
    }

    /// The earliest place in coherence order that the thread's next access may take as its source.
    #[inline]
    pub fn floor(&self, thread: ThreadId, location: LocationId) -> u32 {
        let (graph, leader) = (self.graph(), self.leader_event(thread));
        let follows = graph[leader].is_access() && graph[leader].location == location;
        let floor = graph
            .floor_after(location, self.last_of(thread))
            .max(self.displaced_to(location, thread));
        // By the time that a long wait expires, every earlier write has reached every thread.
        let floor = self.expiries.last().map_or(floor, |&expiry| {
            let past = graph.location(location).writes.iter().rposition(|&write| write < expiry);
            floor.max(past.unwrap_or(0) as u32)
        });
        if follows { floor.max(graph.coherence_of(leader)) } else { floor }
    }
}
