//! Why a thread, or the whole search, cannot go on.

use super::precision::Field;
use crate::core::{GlobalId, Mode, Site};
use crate::explore::ids::{Origin, Point, Position, Range, ThreadSet};
use crate::model::InstructionSet;
use crate::platform::rust_std::contracts::Premise;
use crate::report::{Gap, Operand, WarningKind};

pub type Outcome<T> = Result<T, Box<Stop>>;

#[derive(Debug)]
pub enum Stop {
    Bug(Fault),
    /// The thread's further behaviour is unknown. The others may still show a bug.
    Unknown(Gap),
    /// The thread uses a global that the module only declares.
    Undefined(GlobalId),
    /// A limit that every further execution would meet as well.
    Limit(Gap),
    Restart(Restart),
    /// Time is up, or another worker has made this search needless.
    Cancelled,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Touch {
    Read,
    Write,
    AtomicRead,
    AtomicWrite,
    Allocate,
    Free,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Invalid {
    /// No live block holds all of the bytes.
    Outside,
    ReadOnly,
    /// `free` of something that `malloc` did not give.
    NotAllocated,
    /// An atomic access is less aligned than its type.
    Misaligned,
    /// The two ranges of a `memcpy`.
    Overlaps,
    NotAFunction,
    NotAThread,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    Race {
        range: Range,
        earlier: (Point, Touch),
        later: (Point, Touch),
    },
    /// `freed` is unknown for a stack block whose record is gone.
    UseAfterFree {
        range: Range,
        access: (Point, Touch),
        freed: Option<Point>,
    },
    DoubleFree {
        address: u64,
        second: Point,
        first: Point,
    },
    Invalid {
        why: Invalid,
        range: Range,
        access: (Point, Touch),
    },
    /// `usage` completes "an uninitialised value …"; `read` is the thread's latest such load.
    Uninitialised {
        at: Point,
        usage: &'static str,
        read: Option<(Point, Range)>,
    },
    Assertion {
        at: Point,
        message: String,
    },
    /// An object is destroyed or made anew under a thread that has begun to wait at `waiter`.
    StillAwaited {
        at: Point,
        waiter: Point,
        message: String,
    },
    /// `usage` completes "a secret …", `hop` ends its way there, and `range` is the public memory.
    Leak {
        at: Point,
        usage: &'static str,
        hop: u32,
        range: Option<Range>,
    },
    /// A time or a random value that is being followed. `usage` and `hop` are as for a leak.
    Chance {
        at: Point,
        usage: &'static str,
        hop: u32,
    },
    /// The execution has ended in a way that the user has denied.
    Denied(WarningKind),
    /// Threads are unfinished, and none can go on.
    Stuck,
    /// The execution has ended, and shows that the processor can buffer a load.
    Cycle(Box<Cycle>),
}

impl Fault {
    /// The two accesses of a race.
    pub fn origins(&self) -> Option<[Origin; 2]> {
        let Self::Race { earlier, later, .. } = self else { return None };
        Some([earlier.0.origin, later.0.origin])
    }
}

impl From<Fault> for Box<Stop> {
    fn from(fault: Fault) -> Self {
        Box::new(Stop::Bug(fault))
    }
}

impl From<Restart> for Box<Stop> {
    fn from(restart: Restart) -> Self {
        Box::new(Stop::Restart(restart))
    }
}

impl Stop {
    pub fn unknown(reason: String, advice: &str) -> Box<Self> {
        Box::new(Self::Unknown(Gap { reason, advice: advice.into(), site: None }))
    }

    pub fn arbitrary_bits() -> Box<Self> {
        let reason = "uninitialised bits pass through a `freeze`, so that they may hold anything, \
                      and then decide what a thread does";
        Self::unknown(reason.into(), "initialise them, or check a build at -O0")
    }

    pub fn limit(reason: String) -> Box<Self> {
        let advice = "make the program smaller; docs/limits.md lists the limits".into();
        Box::new(Self::Limit(Gap { reason, advice, site: None }))
    }

    pub fn overdue() -> Box<Self> {
        Self::unknown(
            "shorter waits add up to more than a wait that is beyond --patience".into(),
            "lower --patience, so that they are taken in the order of their deadlines too",
        )
    }

    /// Gives a gap that has no site this one.
    pub fn locate(&mut self, site: impl FnOnce() -> Site) {
        if let Self::Unknown(gap) | Self::Limit(gap) = self {
            gap.site.get_or_insert_with(site);
        }
    }
}

/// What an execution has shown, for which the search has to start again. `prune::policy` says how.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Restart {
    /// Vector clocks are too short.
    MoreThreads,
    /// A load that may be speculative is in a race, so the use of its value has to be followed.
    Track(Origin),
    /// Atomic accesses of different sizes overlap, so these bytes have to be one location.
    Widen(Field, u8),
    /// The failed iterations of this loop may race, and need at least this `Retention`.
    Retain(Origin, u8),
    /// This loop waits by writing, and needs so many spare iterations.
    Spare(Origin, u8),
    /// A failed iteration writes, and so may race with a read.
    NoteReads,
    /// The program does what some contracts of Rust's `std` take it not to.
    Refuted(Premise),
    /// The time that this loop takes may matter, and needs at least this `Timing`.
    Time(Origin, u8),
    /// A time that may be behind has decided something.
    TimeDecides,
    /// A wait that is longer than the user's patience has to time out.
    Expires,
    /// A spin counter's value matters after an iteration that made progress.
    CountExactly(Origin),
    /// These threads are symmetric, and the second set only by their argument blocks.
    Symmetric([ThreadSet; 2]),
    Asymmetric,
    /// The write here may neither confirm nor displace.
    Unchained(Origin),
    /// Whether the stores to this field are left unordered. Once they are not, they never are.
    Unordered(Field, bool),
    /// The same for additions. `None` stands for every field.
    Commute(Option<Field>, bool),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Cycle {
    /// Each leg's write is read by the next, and the last one's could be by the first.
    pub legs: Vec<Leg>,
    /// The instructions of the first read and the last write.
    pub ends: [Origin; 2],
    /// A read on the first leg that takes its thread's write before the first read is satisfied.
    pub forwarded: Option<Position>,
    pub rules: InstructionSet,
}

/// A read, and a write that follows it in program order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Leg {
    pub read: Position,
    pub write: Position,
    pub is_ordered: bool,
    /// The read, as an edit names it.
    pub operand: Operand,
    pub mode: Mode,
}
