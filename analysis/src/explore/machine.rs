//! The state of one execution: its graph, its memory and its threads. It moves forward by one
//! `Step` at a time, and back to any earlier point without running anything again.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::buffering::Tracer;
use super::code::Ahead;
use super::explain::{Incident, Stacks};
use super::graph::{
    Access, Action, Actor, EventKind, Graph, INITIAL, LocationId, Position, Step, Target, ThreadId,
};
use super::image::{Callee, Image};
use super::lessons::{Lesson, Lessons};
use super::limits;
use super::memory::{self, Located, Memory};
use super::stop::{Fault, Invalid, Origin, Outcome, Point, Range, Stop, Touch};
use super::symmetry::{Addresses, Twins};
use super::thread::{self, Question, Reply, Request, Runner, Spin, Status, Thread, Trail, World};
use super::value::{Value, byte_mask};
use super::{Reduction, Reductions};
use crate::core::{Mode, RmwOp};
use crate::model::{Model, Processor};
use crate::names;
use crate::report::Gap;

/// More gaps than this would tell the user nothing new.
pub const MOST_GAPS: usize = 8;
/// The variant of a compare-exchange that is made to fail, whether or not it can.
const MADE_TO_FAIL: u8 = u8::MAX;

pub struct Rules<'a> {
    pub model: Model,
    pub target: Option<Processor>,
    pub reductions: Reductions,
    pub unroll: u32,
    pub is_cancelled: &'a (dyn Fn() -> bool + Sync),
}

/// What an execution leaves behind, apart from its state.
#[derive(Default)]
pub struct Log<'a> {
    /// The pairs passed to `fenceline.observe`.
    pub observed: Vec<(u64, u64)>,
    /// The times that threads have waited until.
    pub times: Vec<(Point, u64)>,
    /// Answers that hold in every execution.
    pub counts_ahead: FxHashMap<Question, Ahead>,
    /// Kept only while a failure is replayed for its report.
    pub stacks: Option<Stacks<'a>>,
    /// Likewise.
    pub incidents: Vec<(Point, Incident)>,
    /// Kept only by the machine that `buffering` replays executions on.
    pub tracer: Option<Box<Tracer>>,
}

/// For each complete execution, its sorted observations.
pub type Observations = BTreeSet<Vec<(u64, u64)>>;

impl Log<'_> {
    pub fn add_observations(&self, all: &mut Observations) {
        if all.is_empty() || !self.observed.is_empty() {
            let mut observed = self.observed.clone();
            observed.sort_unstable();
            all.insert(observed);
        }
    }
}

#[derive(Clone, Copy)]
struct Checkpoint {
    memory: memory::Checkpoint,
    threads: thread::Checkpoint,
    locations: u32,
    observed: u32,
    times: u32,
}

pub struct Machine<'a> {
    pub image: &'a Image,
    pub lessons: &'a Lessons,
    pub rules: &'a Rules<'a>,
    pub graph: Graph,
    pub memory: Memory,
    pub threads: Vec<Thread<'a>>,
    /// The slots met so far, each after its parent and its older siblings' descendants.
    pub order: Vec<ThreadId>,
    pub log: Log<'a>,
    /// Why threads were cut, in any execution so far.
    pub gaps: Vec<Gap>,
    /// The thread that was last stopped.
    pub failed: Option<ThreadId>,
    pub twins: Twins,
    children: Vec<Vec<ThreadId>>,
    trail: Trail<'a>,
    /// The state before each event.
    checkpoints: Vec<Checkpoint>,
}

impl<'a> Machine<'a> {
    pub fn new(
        image: &'a Image,
        lessons: &'a Lessons,
        rules: &'a Rules<'a>,
        mut memory: Memory,
    ) -> Self {
        let (width, twins) =
            (lessons.clock_width, Twins::new(lessons, rules, image.layout.pointer_width));
        if twins.are_sought() {
            memory.footprint.ignore_regions(image.layout.pages.region_shift);
        }
        Self {
            image,
            lessons,
            rules,
            graph: Graph::new(rules.model, width),
            memory,
            threads: (0..width).map(|_| Thread::default()).collect(),
            order: vec![0],
            log: Log::default(),
            gaps: Vec::new(),
            failed: None,
            twins,
            children: vec![Vec::new(); width],
            trail: Trail::default(),
            checkpoints: Vec::new(),
        }
    }

    /// Runs the main thread up to its first event.
    pub fn start(&mut self) -> Outcome<()> {
        self.threads[0].begin(self.image.start(), &[], INITIAL);
        self.run(0, None)
    }

    /// The number of steps taken.
    pub fn depth(&self) -> usize {
        self.checkpoints.len()
    }

    pub fn status(&self, thread: ThreadId) -> &Status {
        &self.threads[usize::from(thread)].state.status
    }

    /// The access that the thread is about to make.
    pub fn requested(&self, thread: ThreadId) -> Option<Access> {
        match self.status(thread) {
            Status::Ready(Request::Access(access)) => Some(*access),
            _ => None,
        }
    }

    /// The thread's latest event, or the spawn that made it.
    pub fn last_of(&self, thread: ThreadId) -> Position {
        self.threads[usize::from(thread)].state.last
    }

    pub fn rewind(&mut self, depth: usize) {
        let Some(&to) = self.checkpoints.get(depth) else { return };
        self.checkpoints.truncate(depth);
        self.graph.truncate(depth as Position, to.locations as usize);
        self.memory.restore(to.memory);
        self.trail.restore(to.threads, &mut self.threads);
        self.log.observed.truncate(to.observed as usize);
        self.log.times.truncate(to.times as usize);
    }

    /// The location that a thread's access is to; `None` if the thread is cut instead.
    #[inline]
    pub fn locate(&mut self, thread: ThreadId, access: &Access) -> Outcome<Option<Located>> {
        if access.hidden {
            return Ok(Some(Located {
                location: self.graph.hidden_location(access.address),
                offset: 0,
            }));
        }
        let who = self.threads[usize::from(thread)].state.accessor(thread, &self.graph);
        let range = Range { address: access.address, size: access.size.into() };
        let touch = if matches!(access.action, Action::Load) {
            Touch::AtomicRead
        } else {
            Touch::AtomicWrite
        };
        match self.memory.find_location(&who, range, touch) {
            Ok(Some(located)) => Ok(Some(located)),
            Ok(None) => {
                let may_be_unordered = self.rules.reductions.has(Reduction::Writes);
                Ok(Some(self.memory.new_location(
                    &mut self.graph,
                    self.lessons,
                    range,
                    may_be_unordered,
                )))
            }
            Err(stop) => {
                self.trail.save_state(thread, &self.threads[usize::from(thread)]);
                self.cut(thread, stop).map(|()| None)
            }
        }
    }

    /// Makes the event that the step's thread has asked for, and runs the thread on. Gives false,
    /// and has to be rewound, if the model forbids the event.
    pub fn apply(&mut self, step: Step) -> Outcome<bool> {
        let (id, index) = (step.event.thread, usize::from(step.event.thread));
        let request = match *self.status(id) {
            Status::Ready(request) => request,
            // A random execution has no revisits, so its spinning threads try again instead.
            Status::Spinning(_) => Request::Choose(1),
            _ => unreachable!("a step is only made for a thread that can go on, and replays alike"),
        };
        let (memory, threads) = (self.memory.checkpoint(), self.trail.checkpoint());
        let (locations, observed) =
            (self.graph.location_count() as u32, self.log.observed.len() as u32);
        self.checkpoints.push(Checkpoint {
            memory,
            threads,
            locations,
            observed,
            times: self.log.times.len() as u32,
        });
        self.trail.save_state(id, &self.threads[index]);
        if self.depth() > limits::EVENTS {
            let reason = format!("an execution has more than {} atomic operations", limits::EVENTS);
            return self.cut(id, Stop::limit(reason)).map(|()| false);
        }
        let state = &self.threads[index].state;
        let actor = Actor {
            thread: id,
            previous: state.last,
            origin: state.origin,
            after_plain: state.after_plain,
            twin: self.twin_event(id),
        };
        if state.has_twins_to_join && !matches!(request, Request::Join(_)) {
            return Err(Lesson::Asymmetric.into());
        }
        let mut child = None;
        let reply = match request {
            Request::Access(access) => match self.access(actor, &access, step)? {
                Some(reply) => reply,
                None => return Ok(false),
            },
            Request::Fence(mode) => {
                let position = self.graph.add(actor, EventKind::Fence, mode, 0);
                self.advance(id, position, mode.releases());
                Reply::default()
            }
            Request::Choose(_) => {
                let position = self.graph.add(actor, EventKind::Choice, Mode::Na, step.variant);
                self.advance(id, position, false);
                Reply::of(Value::new(step.variant.into()))
            }
            Request::Spawn => {
                Reply::of(Value::new(u64::from(*child.insert(self.spawn(actor)?)) + 1))
            }
            Request::Join(other) => self.join(actor, other)?,
        };
        if actor.twin != INITIAL && self.keeps_step(actor.twin) {
            self.graph.set_in_step(self.graph.last());
        }
        if self.image.reached.is_some() {
            self.image.note_reached(actor.origin, reply.wrote);
        }
        self.run(id, Some(reply))?;
        child.map_or(Ok(()), |child| self.run(child, None))?;
        Ok(true)
    }

    /// How the thread spins if its compare-exchange on this location fails; `None` if it does not.
    /// The failure is only supposed, so it leaves no bug and no gap.
    pub fn try_failure(&mut self, step: Step, location: LocationId) -> Outcome<Option<Spin>> {
        let (depth, gaps) = (self.depth(), self.gaps.len());
        let spin = match self.apply(Step { variant: MADE_TO_FAIL, ..step }) {
            Ok(true) if self.graph[self.graph.last()].location == location => {
                match *self.status(step.event.thread) {
                    Status::Spinning(spin) => Some(spin),
                    _ => None,
                }
            }
            Err(stop) if !matches!(*stop, Stop::Bug(_)) => return Err(stop),
            _ => None,
        };
        self.rewind(depth);
        self.gaps.truncate(gaps);
        Ok(spin)
    }

    /// The earliest place in coherence order that the thread's next access may take as its source.
    #[inline]
    pub fn floor(&self, thread: ThreadId, location: LocationId) -> u32 {
        let (graph, last, twin) = (&self.graph, self.last_of(thread), self.twin_event(thread));
        let follows_twin = graph[twin].is_access() && graph[twin].location == location;
        let floor =
            graph.floor_after(location, last).max(graph.displaced_to(location, thread, last));
        if follows_twin { floor.max(graph.coherence_of(twin)) } else { floor }
    }

    /// Fails if the access could tell what a reduction has left out.
    #[cold]
    fn check_reductions(
        &self,
        actor: Actor,
        target: Target,
        source: super::graph::EventId,
    ) -> Outcome<()> {
        let (graph, location) = (&self.graph, self.graph.location(target.location));
        if let Some(place) = location.unordered {
            let stores = graph.is_blind(target);
            let only_loads = matches!(target.access.action, Action::Load)
                && !self.threads[usize::from(actor.thread)].state.may_be_in_loop();
            let stays = (stores || only_loads)
                && graph.can_stay_unordered(target.location, actor.previous, stores);
            return if stays { Ok(()) } else { Err(Lesson::Unordered(place, false).into()) };
        }
        let addresses = Addresses { memory: &self.memory, members: self.twins.members };
        let old = graph.value_of(target.location, graph.position(source));
        let tells = match target.access.action {
            _ if location.mixed => old.halves().iter().any(|half| addresses.is_owned(half.bits)),
            Action::Rmw(op, operand) => (old.halves().iter().zip(operand.halves()))
                .any(|(old, operand)| addresses.shows_in_update(op, old.bits, operand.bits)),
            _ => false,
        };
        if tells { Err(Lesson::Asymmetric.into()) } else { Ok(()) }
    }

    #[inline]
    fn advance(&mut self, thread: ThreadId, event: Position, publishes: bool) {
        let state = &mut self.threads[usize::from(thread)].state;
        state.last = event;
        if publishes {
            state.published = self.graph[event].id.number;
        }
    }

    #[inline]
    fn access(&mut self, actor: Actor, access: &Access, step: Step) -> Outcome<Option<Reply>> {
        let Some(Located { location, offset }) = self.locate(actor.thread, access)? else {
            return Ok(None);
        };
        let target = Target { access, location, offset };
        if self.twins.are_sought() || self.graph.location(location).unordered.is_some() {
            self.check_reductions(actor, target, step.source)?;
        }
        let position = self.graph.add_access(actor, target, step);
        if step.variant != MADE_TO_FAIL && !self.graph.is_consistent() {
            return Ok(None);
        }
        let (wrote, found) =
            (self.graph[position].writes(), self.graph.found(target, self.graph[position].source));
        self.advance(actor.thread, position, wrote);
        if !access.hidden {
            let mut who =
                self.threads[usize::from(actor.thread)].state.accessor(actor.thread, &self.graph);
            who.point = self.graph[position].point();
            let range = Range { address: access.address, size: access.size.into() };
            self.memory.check_atomic(
                &who,
                range,
                if wrote { Touch::AtomicWrite } else { Touch::AtomicRead },
            )?;
            let computes = !matches!(
                access.action,
                Action::Load | Action::Store(_) | Action::Rmw(RmwOp::Exchange, _)
            );
            if computes && found.undef == byte_mask(access.size) {
                let (at, usage) = (who.point, "is updated atomically");
                let fault = Fault::Uninitialised { at, usage, read: Some((at, range)) };
                return self.cut(actor.thread, fault.into()).map(|()| None);
            }
        }
        let value = match access.action {
            Action::Dequeue { .. } if wrote => {
                super::value::Word::new(found.bits & !self.graph[position].value.bits)
            }
            _ => found,
        };
        Ok(Some(Reply { value: value.halves(), wrote }))
    }

    fn spawn(&mut self, actor: Actor) -> Outcome<ThreadId> {
        let parent = usize::from(actor.thread);
        let nth = self.threads[parent].state.children;
        if self.children[parent].len() == usize::from(nth) {
            let Some(slot) = self.image.slot(actor.thread, nth) else {
                let stop = Stop::limit(format!(
                    "the program starts more than {} threads",
                    limits::THREADS
                ));
                return self.cut(actor.thread, stop).map(|()| 0);
            };
            if usize::from(slot) >= self.graph.width {
                return Err(Lesson::MoreThreads.into());
            }
            let mut last = actor.thread;
            while let Some(&youngest) = self.children[usize::from(last)].last() {
                last = youngest;
            }
            let place = self.order.iter().take_while(|&&known| known != last).count();
            self.order.insert(place + 1, slot);
            self.children[parent].push(slot);
        }
        let child = self.children[parent][usize::from(nth)];
        let position = self.graph.add(actor, EventKind::Spawn(child), Mode::Na, 0);
        let (callee, args) = self.threads[parent].spawn_operands();
        self.launch(actor.thread, child, callee, &args)?;
        self.advance(actor.thread, position, true);
        self.threads[parent].state.children += 1;
        let Some(Callee::Code(code)) =
            self.image.layout.function_at(callee).map(|function| self.image.callee(function))
        else {
            unreachable!("the thread has checked its callee");
        };
        self.trail.save_state(child, &self.threads[usize::from(child)]);
        self.threads[usize::from(child)].begin(code, &args, position);
        Ok(child)
    }

    /// Where the threads that spin or sleep stand.
    pub fn waiting_at(&self) -> impl Iterator<Item = [Origin; 2]> {
        self.threads
            .iter()
            .filter(|thread| matches!(thread.state.status, Status::Spinning(_)))
            .map(Thread::standpoint)
    }

    /// Whether a join can be made: it either succeeds or is a bug.
    pub fn may_join(&self, other: ThreadId) -> bool {
        matches!(self.status(other), Status::Finished | Status::Unborn)
    }

    fn join(&mut self, actor: Actor, other: ThreadId) -> Outcome<Reply> {
        let state = &self.threads[usize::from(other)].state;
        let (last, result) = (state.last, state.result);
        let joined_before = self.graph.view(actor.previous)[usize::from(other)] as usize
            > self.graph.events_of(other).len();
        if joined_before || matches!(state.status, Status::Unborn) {
            let who =
                self.threads[usize::from(actor.thread)].state.accessor(actor.thread, &self.graph);
            let range = Range { address: u64::from(other) + 1, size: 0 };
            return Err(Fault::Invalid {
                why: Invalid::NotAThread,
                range,
                access: (who.point, Touch::Read),
            }
            .into());
        }
        let position = self.graph.add_join(actor, other, last);
        self.advance(actor.thread, position, false);
        // A grandchild may outlive its parent, so a thread with children still counts as company.
        let alone = self.threads[usize::from(other)].state.children
            == self.threads[usize::from(other)].state.joined;
        let is_child = self.children[usize::from(actor.thread)].contains(&other);
        self.threads[usize::from(actor.thread)].state.joined += u16::from(alone && is_child);
        if self.twins.are_sought() {
            self.join_twin(actor.thread, other, is_child)?;
        }
        Ok(Reply::of(result))
    }

    #[inline]
    fn run(&mut self, id: ThreadId, reply: Option<Reply>) -> Outcome<()> {
        let Self { image, lessons, rules, graph, memory, log, trail, threads, twins, .. } = self;
        let world =
            World { image, lessons, rules, graph, memory, log, trail, twins: twins.members };
        Runner::new(world, id, &mut threads[usize::from(id)])
            .run(reply)
            .or_else(|stop| self.cut(id, stop))
    }

    /// Stops the thread if the reason lets the others go on, and else passes the reason on.
    #[cold]
    fn cut(&mut self, id: ThreadId, mut stop: Box<Stop>) -> Outcome<()> {
        if let Stop::Undefined(global) = *stop {
            let name = names::demangle(&self.image.program.global(global).name);
            stop = Stop::unknown(
                format!("`{name}` is declared and never defined"),
                "pass the file that defines it as well",
            );
        }
        let thread = &mut self.threads[usize::from(id)];
        self.failed = Some(id);
        // No secret may lead here, and nothing can leak once the process has ended.
        if matches!(*stop, Stop::Bug(Fault::Assertion { .. })) && self.memory.secrecy.is_supposed()
        {
            thread.state.status = Status::Exited;
            return Ok(());
        }
        let is_allowed = matches!(*stop, Stop::Bug(_))
            && self.memory.allowed.pairs.contains(&thread.standpoint());
        let is_known = |gap: &Gap| {
            self.gaps.len() >= MOST_GAPS || self.gaps.iter().any(|known| known.reason == gap.reason)
        };
        if !matches!(&*stop, Stop::Unknown(gap) if is_known(gap)) && !is_allowed {
            stop.locate(|| thread.site());
            let Stop::Unknown(gap) = *stop else { return Err(stop) };
            self.gaps.push(gap);
        }
        thread.state.status = Status::Cut;
        Ok(())
    }
}
