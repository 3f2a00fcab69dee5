//! One execution: its graph, its memory and its threads. It moves forward by one event at a time,
//! and back to any earlier point without running anything again.

use index_vec::{IndexVec, index_vec};

use super::consistency::Consistency;
use super::graph::{Actor, Choice, EventKind, Graph, Word, byte_mask};
use super::ids::{INITIAL, MAIN, Origin, Position, Range, ThreadId};
use super::vm::access::{Access, Action, Target};
use super::vm::code::Instr;
use super::vm::image::{Callee, Image};
use super::vm::log::{Log, Stacks};
use super::vm::memory::{Located, Memory};
use super::vm::observer::Observer;
use super::vm::precision::Precision;
use super::vm::stop::{Fault, Invalid, Outcome, Restart, Stop, Touch};
use super::vm::thread::{Reply, Request, Runner, State, Status, Thread, Trail, World};
use super::vm::value::Value;
use super::vm::watchdog::Watchdog;
use super::vm::{limits, memory, thread};
use crate::core::{Mode, RmwOp};
use crate::model::Model;
use crate::names;
use crate::platform::instrumentation;
use crate::report::Gap;

/// More gaps than this would tell the user nothing new.
pub const MOST_GAPS: usize = 8;
/// The variant of a compare-exchange that is made to fail, whether or not it can.
pub const MADE_TO_FAIL: u8 = u8::MAX;
/// The variant with which a spinning thread goes on because its deadline has come.
pub const EXPIRES: u8 = 1;

#[derive(Clone, Copy)]
struct Checkpoint {
    memory: memory::Checkpoint,
    threads: thread::Checkpoint,
    locations: u32,
    observed: u32,
    times: u32,
    remarks: u32,
    trials: u32,
}

pub struct Machine<'a> {
    image: &'a Image,
    precision: &'a Precision,
    watchdog: Watchdog<'a>,
    consistency: Consistency,
    graph: Graph,
    memory: Memory,
    threads: IndexVec<ThreadId, Thread<'a>>,
    /// The slots met so far, each after its parent and its older siblings' descendants.
    order: Vec<ThreadId>,
    log: Log<'a>,
    /// Why threads were cut, in any execution so far.
    gaps: Vec<Gap>,
    /// The thread that was last stopped.
    failed: Option<ThreadId>,
    children: IndexVec<ThreadId, Vec<ThreadId>>,
    trail: Trail<'a>,
    /// The state before each event.
    checkpoints: Vec<Checkpoint>,
    most_events: usize,
}

impl<'a> Machine<'a> {
    pub fn new(
        image: &'a Image,
        model: Model,
        precision: &'a Precision,
        is_cancelled: &'a (dyn Fn() -> bool + Sync),
        memory: Memory,
    ) -> Self {
        let (width, consistency) = (precision.clock_width, Consistency::new(model));
        Self {
            image,
            precision,
            watchdog: Watchdog::new(is_cancelled),
            graph: consistency.empty_graph(width),
            consistency,
            memory,
            threads: (0..width).map(|_| Thread::default()).collect(),
            order: vec![MAIN],
            log: Log::default(),
            gaps: Vec::new(),
            failed: None,
            children: index_vec![Vec::new(); width],
            trail: Trail::default(),
            checkpoints: Vec::new(),
            most_events: limits::events(width),
        }
    }

    /// Runs the main thread up to its first event.
    pub fn start(&mut self, observer: &mut dyn Observer) -> Outcome<()> {
        self.memory.make_regions(self.graph.width, &self.image.layout)?;
        self.memory.load_globals(&self.image.program, &self.image.layout)?;
        self.threads[0].begin(self.image.start(), &[], INITIAL);
        self.run(MAIN, None, observer)
    }

    /// Before the start: keeps what only a report needs.
    pub fn keep_details(&mut self) {
        (self.memory.detailed, self.log.stacks) = (true, Some(Stacks::default()));
    }

    pub fn image(&self) -> &'a Image {
        self.image
    }

    pub fn watchdog(&self) -> &Watchdog<'a> {
        &self.watchdog
    }

    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    pub fn log(&self) -> &Log<'a> {
        &self.log
    }

    /// The instruction that made an event.
    pub fn instr_at(&self, origin: Origin) -> Option<&'a Instr> {
        match &self.log.stacks {
            Some(stacks) => Some(stacks.instr(origin)),
            None => self.image.place_of(origin).map(|(code, pc)| &code.instrs[pc]),
        }
    }

    pub fn order(&self) -> &[ThreadId] {
        &self.order
    }

    pub fn failed(&self) -> Option<ThreadId> {
        self.failed
    }

    pub fn thread(&self, id: ThreadId) -> &Thread<'a> {
        &self.threads[id]
    }

    /// For edits of the latest event, and of what its thread owns, which `rewind` takes back.
    pub fn amend(&mut self, id: ThreadId) -> (&mut Graph, &mut Memory, &mut State) {
        (&mut self.graph, &mut self.memory, &mut self.threads[id].state)
    }

    /// Moves the block that an argument of a thread points to into its region, before it first runs.
    pub fn relocate_argument(&mut self, child: ThreadId, index: usize, base: u64) {
        let (moved, thread) = (self.memory.relocate(base, child), &mut self.threads[child]);
        if index < thread.frames[0].code.param_masks.len() {
            thread.registers[index].bits = moved;
        }
    }

    pub fn gaps(&mut self) -> &mut Vec<Gap> {
        &mut self.gaps
    }

    pub fn is_child(&self, child: ThreadId, parent: ThreadId) -> bool {
        self.children[parent].contains(&child)
    }

    /// The number of steps taken.
    pub fn depth(&self) -> usize {
        self.checkpoints.len()
    }

    pub fn status(&self, thread: ThreadId) -> &Status {
        &self.threads[thread].state.status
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
        self.threads[thread].state.last
    }

    pub fn rewind(&mut self, depth: usize) {
        let Some(&to) = self.checkpoints.get(depth) else { return };
        self.checkpoints.truncate(depth);
        self.graph.truncate(Position::new(depth), to.locations as usize);
        self.memory.restore(to.memory);
        self.trail.restore(to.threads, &mut self.threads.raw);
        self.log.trials.truncate(to.trials as usize);
        self.log.observed.truncate(to.observed as usize);
        self.log.times.truncate(to.times as usize);
        self.log.remarks.truncate(to.remarks as usize);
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
        let who = self.threads[thread].state.accessor(thread, &self.graph);
        let range = Range { address: access.address, size: access.size.into() };
        let touch = if matches!(access.action, Action::Load) {
            Touch::AtomicRead
        } else {
            Touch::AtomicWrite
        };
        match self.memory.find_location(&who, range, touch) {
            Ok(Some(located)) => Ok(Some(located)),
            Ok(None) => Ok(Some(self.memory.new_location(&mut self.graph, self.precision, range))),
            Err(stop) => {
                self.trail.save_state(thread, &self.threads[thread]);
                self.cut(thread, stop).map(|()| None)
            }
        }
    }

    /// Makes the event that the thread has asked for, and fills in the reply to `run` it on with. Gives
    /// false, and has to be rewound, if the model forbids the event. `vet` sees an access first.
    #[inline]
    pub fn make_event(
        &mut self,
        id: ThreadId,
        choice: Choice,
        cause: Position,
        reply: &mut Reply,
        vet: impl FnOnce(&Self, Target, &mut Choice) -> Outcome<()>,
    ) -> Outcome<bool> {
        let index = usize::from(id);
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
            trials: self.log.trials.len() as u32,
            times: self.log.times.len() as u32,
            remarks: self.log.remarks.len() as u32,
        });
        self.trail.save_state(id, &self.threads[index]);
        if self.depth() > self.most_events {
            let reason =
                format!("an execution has more than {} atomic operations", self.most_events);
            return self.cut(id, Stop::limit(reason)).map(|()| false);
        }
        // Whoever chose this event may have looked at all the others.
        self.watchdog.spend(self.depth())?;
        let state = &self.threads[index].state;
        let actor = Actor {
            thread: id,
            previous: state.last,
            origin: state.origin,
            after_plain: state.after_plain,
            cause,
        };
        match request {
            Request::Access(access) => {
                if !self.access(actor, &access, choice, reply, vet)? {
                    return Ok(false);
                }
            }
            Request::Fence(mode) => {
                let position = self.graph.add(actor, EventKind::Fence, mode, 0);
                self.advance(id, position, mode.releases());
            }
            Request::Choose(_) | Request::TimeOut(_) => {
                let state = &mut self.threads[index].state;
                if choice.variant == EXPIRES && matches!(state.status, Status::Spinning(_)) {
                    (state.waits_long, state.sleeps) = (false, state.sleeps.wrapping_add(1));
                    let point = state.accessor(id, &self.graph).point;
                    self.log.add_time(point, state.deadline.saturating_add(1), false, true);
                }
                let position = self.graph.add(actor, EventKind::Choice, Mode::Na, choice.variant);
                self.advance(id, position, false);
                reply.value[0] = Value::new(choice.variant.into());
            }
            Request::Spawn => reply.value[0] = Value::new(self.spawn(actor)?.handle()),
            Request::Join(other) => reply.value[0] = self.join(actor, other)?,
        }
        if self.image.reached.is_some() {
            self.image.note_reached(actor.origin, reply.wrote);
        }
        Ok(true)
    }

    #[inline]
    fn advance(&mut self, thread: ThreadId, event: Position, publishes: bool) {
        let state = &mut self.threads[thread].state;
        state.last = event;
        if publishes {
            state.published = self.graph[event].id.number;
        }
    }

    #[inline]
    fn access(
        &mut self,
        actor: Actor,
        access: &Access,
        mut choice: Choice,
        reply: &mut Reply,
        vet: impl FnOnce(&Self, Target, &mut Choice) -> Outcome<()>,
    ) -> Outcome<bool> {
        let Some(Located { location, offset }) = self.locate(actor.thread, access)? else {
            return Ok(false);
        };
        let target = Target { access, location, offset };
        vet(self, target, &mut choice)?;
        let position = target.add(&mut self.graph, actor, choice);
        let spend = |work| self.watchdog.spend(work);
        if choice.variant != MADE_TO_FAIL && !self.consistency.try_allows(&self.graph, spend)? {
            return Ok(false);
        }
        let (wrote, found) =
            (self.graph[position].writes(), target.found(&self.graph, self.graph[position].source));
        self.advance(actor.thread, position, wrote);
        if !access.hidden {
            let mut who = self.threads[actor.thread].state.accessor(actor.thread, &self.graph);
            who.point = self.graph[position].point();
            let range = Range { address: access.address, size: access.size.into() };
            self.memory.check_atomic(
                &who,
                range,
                if wrote { Touch::AtomicWrite } else { Touch::AtomicRead },
            )?;
            if self.graph.location(location).mixed {
                self.memory.check_sizes(&who, range, self.image)?;
            }
            let computes = !matches!(
                access.action,
                Action::Load | Action::Store(_) | Action::Rmw(RmwOp::Exchange, _)
            );
            if computes && found.undef == byte_mask(access.size) {
                let (at, usage) = (who.point, "is updated atomically");
                let fault = Fault::Uninitialised { at, usage, read: Some((at, range)) };
                return self.cut(actor.thread, fault.into()).map(|()| false);
            }
        }
        let value = match access.action {
            Action::Dequeue { .. } if wrote => {
                Word::new(found.bits & !self.graph[position].value.bits)
            }
            _ => found,
        };
        (reply.value, reply.wrote) = (value.halves(), wrote);
        Ok(true)
    }

    #[cold]
    fn spawn(&mut self, actor: Actor) -> Outcome<ThreadId> {
        let parent = usize::from(actor.thread);
        let nth = self.threads[parent].state.children;
        if self.children[parent].len() == usize::from(nth) {
            let Some(slot) = self.image.slot(actor.thread, nth) else {
                let stop = Stop::limit(format!(
                    "the program starts more than {} threads",
                    limits::THREADS
                ));
                return self.cut(actor.thread, stop).map(|()| MAIN);
            };
            if usize::from(slot) >= self.graph.width || !self.memory.has_region(slot) {
                return Err(Restart::MoreThreads.into());
            }
            let mut last = actor.thread;
            while let Some(&youngest) = self.children[last].last() {
                last = youngest;
            }
            let place = self.order.iter().take_while(|&&known| known != last).count();
            self.order.insert(place + 1, slot);
            self.children[parent].push(slot);
        }
        let child = self.children[parent][usize::from(nth)];
        let position = self.graph.add(actor, EventKind::Spawn(child), Mode::Na, 0);
        let (callee, args) = self.threads[parent].spawn_operands();
        self.advance(actor.thread, position, true);
        self.threads[parent].state.children += 1;
        let Some(Callee::Code(code)) =
            self.image.layout.function_at(callee).map(|function| self.image.callee(function))
        else {
            unreachable!("the thread has checked its callee");
        };
        self.trail.save_state(child, &self.threads[child]);
        self.threads[child].begin(code, &args, position);
        Ok(child)
    }

    /// Where the threads that spin or sleep stand.
    pub fn waiting_at(&self) -> impl Iterator<Item = [Origin; 2]> {
        self.threads
            .iter()
            .filter(|thread| matches!(thread.state.status, Status::Spinning(_)))
            .map(Thread::stack_hash)
    }

    /// Whether a join can be made: it either succeeds or is a bug.
    pub fn may_join(&self, other: ThreadId) -> bool {
        matches!(self.status(other), Status::Finished | Status::Unborn)
    }

    #[inline(never)]
    fn join(&mut self, actor: Actor, other: ThreadId) -> Outcome<Value> {
        let state = &self.threads[other].state;
        let (last, result) = (state.last, state.result);
        let joined_before = self.graph.view(actor.previous)[usize::from(other)] as usize
            > self.graph.events_of(other).len();
        if joined_before || matches!(state.status, Status::Unborn) {
            let who = self.threads[actor.thread].state.accessor(actor.thread, &self.graph);
            let range = Range { address: other.handle(), size: 0 };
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
        let alone = self.threads[other].state.children == self.threads[other].state.joined;
        let is_child = self.is_child(other, actor.thread);
        self.threads[actor.thread].state.joined += u16::from(alone && is_child);
        Ok(result)
    }

    #[inline]
    pub fn run(
        &mut self,
        id: ThreadId,
        reply: Option<&Reply>,
        observer: &mut dyn Observer,
    ) -> Outcome<()> {
        let Self { image, precision, watchdog, graph, memory, log, trail, threads, .. } = self;
        let world = World { image, precision, watchdog, graph, memory, log, trail, observer };
        Runner::new(world, id, &mut threads[id]).run(reply).or_else(|stop| self.cut(id, stop))
    }

    /// Stops the thread if the reason lets the others go on, and else passes the reason on.
    #[cold]
    fn cut(&mut self, id: ThreadId, mut stop: Box<Stop>) -> Outcome<()> {
        if let Stop::Undefined(global) = *stop {
            let symbol = &self.image.program.global(global).name;
            stop = Box::new(Stop::Unknown(instrumentation::sanitizer_gap(symbol).unwrap_or_else(
                || Gap {
                    reason: format!("`{}` is declared and never defined", names::demangle(symbol)),
                    advice: "pass the file that defines it as well".into(),
                    site: None,
                },
            )));
        }
        let thread = &mut self.threads[id];
        if let Stop::Unknown(gap) | Stop::Limit(gap) = &mut *stop
            && thread.state.fatal_panic != 0
        {
            gap.reason += ", while the thread unwinds from a panic";
            // Whether or not the destructors would end, the program has failed.
            if id == MAIN {
                let at = thread.state.accessor(id, &self.graph).point;
                stop = Fault::Assertion { at, message: "the program panics".into() }.into();
            }
        }
        self.failed = Some(id);
        let is_allowed = matches!(*stop, Stop::Bug(_))
            && self.memory.allowed.pairs.contains(&thread.stack_hash());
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
