//! Threads: their state, and the interpreter that runs one from an event to its next.

mod arms;
mod calls;
mod effects;
mod execute;
mod fingerprints;
pub mod pure;
mod rules;
mod trail;
pub mod wide;

pub use arms::Trial;
pub use calls::PASSED;
pub use execute::BRANCH;
pub use trail::{Checkpoint, Trail};

use super::access::Access;
use super::code::{Code, Instr, Pc, Reg};
use super::image::Image;
use super::log::Log;
use super::memory::{Accessor, Memory};
use super::observer::{Note, Observer};
use super::precision::Precision;
use super::stop::{Fault, Outcome, Stop};
use super::value::Value;
use super::watchdog::Watchdog;
use crate::core::{Mode, Site};
use crate::explore::graph::Graph;
use crate::explore::ids::{Origin, Point, Position, Range, ThreadId};

/// The event that a thread is about to make.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Request {
    Access(Access),
    Fence(Mode),
    Spawn,
    Join(ThreadId),
    /// A library model picks a number below this.
    Choose(u8),
    /// It picks 1 if a wait in this queue times out, and else 0.
    TimeOut(u64),
}

impl Request {
    /// How many ways it can go, if it is no access.
    pub fn variants(&self) -> u8 {
        match *self {
            Self::Choose(count) => count,
            Self::TimeOut(_) => 2,
            _ => 1,
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub enum Status {
    #[default]
    Unborn,
    Ready(Request),
    Spinning(Spin),
    Finished,
    /// It ended the process.
    Exited,
    /// What it does next is unknown.
    Cut,
}

/// The iteration that a thread is blocked after.
#[derive(Clone, Copy, Debug)]
pub struct Spin {
    /// The number of the thread's events before the iteration, and before any quiet ones that
    /// led up to it.
    pub start: u32,
    /// The same, before all those that have left nothing changed for other threads.
    pub busy: u32,
    /// Whether the iteration can be in no race that other executions would not show.
    pub harmless: bool,
    /// Whether it has made writes that another thread may see, and has taken them back.
    pub writes: bool,
}

/// All of a thread but its frames; saved whole before each run.
#[derive(Clone, Copy, Debug, Default)]
pub struct State {
    pub status: Status,
    /// Of the request.
    pub origin: Origin,
    /// The latest event, or the spawn that made the thread.
    pub last: Position,
    /// See `Accessor::published`.
    pub published: u32,
    pub after_plain: bool,
    /// Whether the thread is in a wait that ends by itself.
    pub may_time_out: bool,
    /// Whether its latest catch had none of the user's code on the stack.
    pub caught_by_runtime: bool,
    /// Whether a non-temporal store may be under way; see `Op::Streaming`.
    is_streaming: bool,
    /// Whether it has passed on a panic at the end of a `thread::scope`.
    pub has_collected_scope: bool,
    /// The `stack_hash` of a panic that nothing will catch before the thread ends; 0 for none.
    pub fatal_panic: Origin,
    /// Whether it is in a wait that is longer than the user's patience, and has not expired.
    pub waits_long: bool,
    /// Of its latest such wait.
    pub deadline: u64,
    pub children: u16,
    pub joined: u16,
    /// Or the status that it has ended the process with.
    pub result: Value,
    /// Counts, modulo their range, for telling whether an iteration has done either.
    pub clock_reads: u32,
    pub sleeps: u32,
    /// Whether it has read the clock, other than in a library's wait.
    pub has_seen_time: bool,
    pub depth: u32,
    /// The bases of the latest stack block and thread-local; see `Block::below`.
    stack: u64,
    thread_locals: u64,
    pub steps: u64,
    /// The depth of the outermost frame that has entered a loop that may spin; 0 for none.
    pub looping_depth: u32,
    /// Counts the changes that the journal does not show.
    pub effects: u32,
    speculations: u32,
    /// The first of its open trials in the log, and their number.
    trials: [u32; 2],
    exception: u64,
    /// The loop whose probe waits to see what the thread does next.
    pub consulting: Option<Origin>,
    /// The outermost loop of which a replay has yet to make iterations that the search has skipped.
    pub behind: Option<Origin>,
    uninitialised_read: Option<(Point, Range)>,
}

#[derive(Clone, Copy, Debug)]
pub struct Frame<'a> {
    pub code: &'a Code,
    pub pc: Pc,
    /// Of its registers.
    pub base: u32,
    /// `State::stack` when the call began.
    stack: u64,
    /// The call that made the frame, while a failure is replayed.
    caller: Option<Origin>,
}

#[derive(Clone, Default)]
pub struct Thread<'a> {
    pub state: State,
    /// Those from `state.depth` on are dead.
    pub frames: Vec<Frame<'a>>,
    pub registers: Vec<Value>,
    /// Guesses at the addresses of its thread-locals, which may be from any execution.
    recent_locals: [u64; 16],
}

impl<'a> Thread<'a> {
    /// Makes the thread ready to run `code`.
    pub fn begin(&mut self, code: &'a Code, args: &[Value], spawn: Position) {
        self.state = State { last: spawn, depth: 1, ..State::default() };
        self.frames.clear();
        self.frames.push(Frame { code, pc: 0, base: 0, stack: 0, caller: None });
        self.registers.resize(self.registers.len().max(code.frame_size as usize), Value::UNDEF);
        for (index, &mask) in code.param_masks.iter().enumerate() {
            self.registers[index] =
                args.get(index).map_or(Value::UNDEF, |arg| arg.without_loads()).masked(mask);
        }
    }

    /// The thread's code, and the site in it at which the thread stands.
    pub fn place(&self) -> (&'a Code, &'a Site) {
        let Frame { code, pc, .. } = self.frames[self.state.depth as usize - 1];
        (code, &code.sites[pc as usize])
    }

    /// The callee and the arguments of the spawn that the thread has asked for.
    pub fn spawn_operands(&self) -> (u64, smallvec::SmallVec<[Value; 4]>) {
        let frame = &self.frames[self.state.depth as usize - 1];
        let Instr::Spawn(call) = &frame.code.instrs[frame.pc as usize] else {
            unreachable!("only a spawn instruction asks for a spawn");
        };
        let value = |register: Reg| {
            pure::operand(frame.code, &self.registers[frame.base as usize..], register)
        };
        (value(call.callee).bits, call.args.iter().map(|&arg| value(arg)).collect())
    }

    /// A name for the thread's call stack that is the same in every execution.
    pub fn stack_hash(&self) -> [Origin; 2] {
        let instructions = self.frames[..self.state.depth as usize]
            .iter()
            .map(|frame| frame.code.first_origin + frame.pc);
        [
            Origin::MAX,
            instructions.fold(0, |hash: u32, instruction| {
                (hash ^ instruction).wrapping_mul(0x9e37_79b1).rotate_left(13)
            }),
        ]
    }

    /// Where the thread stands, with the calls that led there.
    pub fn site(&self) -> Site {
        let sites = self.frames[..self.state.depth as usize]
            .iter()
            .map(|frame| &frame.code.sites[frame.pc as usize]);
        // A report needs only the innermost calls, and a deep chain would overflow when dropped.
        sites
            .skip((self.state.depth as usize).saturating_sub(256))
            .fold(Site::default(), |call, site| site.called_from(&call))
    }
}

/// A thread, with all that it can touch while it runs.
pub struct Runner<'m, 'a> {
    pub image: &'a Image,
    pub precision: &'a Precision,
    pub watchdog: &'m Watchdog<'m>,
    pub memory: &'m mut Memory,
    pub log: &'m mut Log<'a>,
    pub thread: &'m mut Thread<'a>,
    pub(super) observer: Option<&'m mut dyn Observer>,
    /// As `Observer::follows` has them.
    is_observed: bool,
    pub(super) has_labels: bool,
    /// Whether the thread is a copy that tries an arm of a branch; see `arms`.
    is_copy: bool,
    trail: &'m mut Trail<'a>,
    pub who: Accessor<'m>,
    /// The top frame; the thread's own copy is stale until the run ends.
    pub frame: Frame<'a>,
    /// The frames below this depth have not been saved in this run.
    saved_depth: u32,
}

/// The parts of the machine that a `Runner` borrows.
pub struct World<'m, 'a> {
    pub image: &'a Image,
    pub precision: &'a Precision,
    pub watchdog: &'m Watchdog<'m>,
    pub graph: &'m Graph,
    pub memory: &'m mut Memory,
    pub log: &'m mut Log<'a>,
    pub trail: &'m mut Trail<'a>,
    pub observer: &'m mut dyn Observer,
}

impl State {
    pub fn has_thread_locals(&self) -> bool {
        self.thread_locals != 0
    }

    /// False only if the thread is in no loop that may spin.
    pub fn may_be_in_loop(&self) -> bool {
        self.looping_depth != 0
    }

    /// The thread as the maker of an access, after its events so far.
    #[inline(always)]
    pub fn accessor<'g>(&self, id: ThreadId, graph: &'g Graph) -> Accessor<'g> {
        let point =
            Point { thread: id, epoch: graph.events_of(id).len() as u32, origin: self.origin };
        let (view, causes) = graph.view_and_causes(self.last);
        Accessor { point, graph, view, causes, published: self.published }
    }
}

impl<'m, 'a> Runner<'m, 'a> {
    #[inline(always)]
    pub fn new(world: World<'m, 'a>, id: ThreadId, thread: &'m mut Thread<'a>) -> Self {
        let World { image, precision, watchdog, graph, memory, log, trail, observer } = world;
        let (who, saved_depth) = (thread.state.accessor(id, graph), thread.state.depth);
        let frame = thread.frames[saved_depth as usize - 1];
        memory.touched_shared = false;
        memory.journal.start();
        memory.journal.set_open(thread.state.looping_depth != 0);
        let [is_observed, has_labels] = observer.follows();
        Self {
            image,
            precision,
            watchdog,
            memory,
            log,
            thread,
            observer: Some(observer),
            is_observed,
            has_labels,
            is_copy: false,
            trail,
            who,
            frame,
            saved_depth,
        }
    }

    /// Runs to the next request. `reply` answers the last one; a new thread has none.
    #[inline(always)]
    pub fn run(mut self, reply: Option<&Reply>) -> Outcome<()> {
        if let Some(reply) = reply {
            self.trail.save_frame(self.id(), self.thread, self.saved_depth - 1);
            if self.thread.state.trials[1] != 0 {
                self.resume_trials(*reply)?;
            }
            self.deliver(reply)?;
        }
        let outcome = self.execute();
        let origin = self.origin();
        self.store_frame();
        let state = &mut self.thread.state;
        state.origin = origin;
        state.after_plain = self.memory.touched_shared;
        state.effects += u32::from(self.memory.journal.take_overflow());
        outcome?;
        if state.trials[1] != 0 { self.check_trials() } else { Ok(()) }
    }

    #[inline]
    pub fn store_frame(&mut self) {
        if let Some(top) = self.thread.state.depth.checked_sub(1) {
            self.thread.frames[top as usize] = self.frame;
        }
    }

    pub fn id(&self) -> ThreadId {
        self.who.point.thread
    }

    /// Whether another thread may be running.
    pub fn has_company(&self) -> bool {
        self.id() != 0 || self.thread.state.children > self.thread.state.joined
    }

    /// Notes a change that a later iteration of a loop could notice.
    pub fn note_effect(&mut self) {
        self.thread.state.effects += 1;
    }

    #[inline]
    fn instruction(&self) -> Origin {
        self.frame.code.first_origin + self.frame.pc
    }

    #[inline(always)]
    fn origin(&mut self) -> Origin {
        if self.log.stacks.is_none() { self.instruction() } else { self.origin_with_stack() }
    }

    #[cold]
    #[inline(never)]
    fn origin_with_stack(&mut self) -> Origin {
        self.memory.allowed.instructions.push(self.instruction());
        let stacks = self.log.stacks.get_or_insert_default();
        stacks.push(self.frame.code, self.frame.pc, self.frame.caller)
    }

    /// The thread, at its current instruction.
    #[inline(always)]
    pub fn here(&mut self) -> Accessor<'m> {
        self.who.point.origin = self.origin();
        self.who
    }

    #[inline(always)]
    pub fn get(&self, register: Reg) -> Value {
        match register.0.checked_sub(Reg::CONSTANT) {
            None => self.thread.registers[(self.frame.base + register.0) as usize],
            Some(constant) => self.frame.code.constants[constant as usize],
        }
    }

    #[inline]
    pub fn set(&mut self, register: Reg, value: Value) {
        self.thread.registers[(self.frame.base + register.0) as usize] = value;
    }

    /// A value that is stored or handed on, which it may be while uninitialised.
    #[inline(always)]
    fn used(&mut self, register: Reg) -> Outcome<Value> {
        let value = self.get(register);
        if value.taint == 0 {
            return Ok(value);
        }
        self.memory.confirm(self.id(), value.speculation())?;
        Ok(value.without_loads())
    }

    /// A value that is passed, returned or tested, which is no use of it if it may be undefined.
    #[inline(always)]
    fn passed(&mut self, register: Reg, may_be_undefined: impl Fn() -> bool) -> Outcome<Value> {
        let value = self.get(register);
        if value.taint == 0 || may_be_undefined() { Ok(value) } else { self.used(register) }
    }

    /// A value that decides what happens. `usage` completes "an uninitialised value …".
    #[inline(always)]
    fn known(&mut self, register: Reg, usage: &'static str) -> Outcome<u64> {
        let value = self.get(register);
        if value.is_ordinary() { Ok(value.bits) } else { self.known_with_shadows(register, usage) }
    }

    #[cold]
    fn known_with_shadows(&mut self, register: Reg, usage: &'static str) -> Outcome<u64> {
        let value = self.used(register)?;
        self.note_labels(Note::Decides(value, usage))?;
        self.initialised(value, usage)
    }

    #[inline]
    pub fn initialised(&mut self, value: Value, usage: &'static str) -> Outcome<u64> {
        if value.undef == 0 {
            return Ok(value.bits);
        } else if value.is_frozen() {
            return Err(Stop::arbitrary_bits());
        }
        Err(Fault::Uninitialised {
            at: self.here().point,
            usage,
            read: self.thread.state.uninitialised_read,
        }
        .into())
    }

    pub fn fail<T>(&mut self, message: impl Into<String>) -> Outcome<T> {
        Err(Fault::Assertion { at: self.here().point, message: message.into() }.into())
    }
}

/// What an event gives the thread that asked for it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reply {
    pub value: [Value; 2],
    pub wrote: bool,
}
