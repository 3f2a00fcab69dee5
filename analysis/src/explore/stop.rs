//! Why a thread, or the whole search, cannot go on.

use super::buffering::Cycle;
use super::graph::ThreadId;
use super::lessons::Lesson;
use crate::core::{GlobalId, Site};
use crate::report::Gap;

/// Identifies an instruction; while a failure is replayed for its report, a whole call stack.
pub type Origin = u32;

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
    /// A shortcut does not hold for this program, so the search starts again without it.
    Learn(Lesson),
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

/// A point in a thread: an instruction that ran after `epoch` of the thread's events.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Point {
    pub thread: ThreadId,
    pub epoch: u32,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub address: u64,
    pub size: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Invalid {
    /// No live block holds all of the bytes.
    Outside,
    ReadOnly,
    /// `free` of something that `malloc` did not give.
    NotAllocated,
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
    /// `usage` completes "a secret …", `hop` ends its way there, and `range` is the public memory.
    Leak {
        at: Point,
        usage: &'static str,
        hop: u32,
        range: Option<Range>,
    },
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

impl From<Lesson> for Box<Stop> {
    fn from(lesson: Lesson) -> Self {
        Box::new(Stop::Learn(lesson))
    }
}

impl Stop {
    pub fn unknown(reason: String, advice: &str) -> Box<Self> {
        Box::new(Self::Unknown(Gap { reason, advice: advice.into(), site: None }))
    }

    pub fn limit(reason: String) -> Box<Self> {
        let advice = "make the program smaller; docs/limits.md lists the limits".into();
        Box::new(Self::Limit(Gap { reason, advice, site: None }))
    }

    /// Gives a gap that has no site this one.
    pub fn locate(&mut self, site: impl FnOnce() -> Site) {
        if let Self::Unknown(gap) | Self::Limit(gap) = self {
            gap.site.get_or_insert_with(site);
        }
    }
}
