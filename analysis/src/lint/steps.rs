//! A function reduced to the steps that bear on ownership. A call contributes the steps of its
//! callee's summary, so the dataflow sees no calls.

use super::path::Path;
use crate::core::{FunctionId, Mode, Site, Width};
use crate::report::Operand;

/// A set of a function's atomic reads. Reads past its capacity are taken to be right.
pub type Reads = u128;

/// Stands for the reads that a caller has made.
pub const CALLERS_READS: usize = 0;

pub fn members(mut reads: Reads) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let first = (reads != 0).then(|| reads.trailing_zeros() as usize)?;
        reads &= reads - 1;
        Some(first)
    })
}

/// What is known of a variable.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Value {
    pub path: Option<Path>,
    pub constant: Option<u64>,
    /// The reads whose result it is, as a pointer, give or take an offset or a tag.
    pub points: Reads,
    /// The reads that it is computed from.
    pub depends: Reads,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Load,
    Store,
    Exchange,
    Increment,
    Decrement,
    OtherUpdate,
    CasSuccess,
    /// A compare-exchange that adds a constant, and so claims a number.
    CasIncrement,
    CasDecrement,
    CasFailure,
}

impl Form {
    pub fn operand(self) -> Operand {
        match self {
            Self::Load => Operand::Load,
            Self::Store => Operand::Store,
            Self::CasSuccess | Self::CasIncrement | Self::CasDecrement => Operand::CasSuccess,
            Self::CasFailure => Operand::CasFailure,
            _ => Operand::Rmw,
        }
    }

    pub fn is_update(self) -> bool {
        !matches!(self, Self::Load | Self::Store | Self::CasFailure)
    }

    pub fn counts_up(self) -> bool {
        matches!(self, Self::Increment | Self::CasIncrement)
    }

    pub fn counts_down(self) -> bool {
        matches!(self, Self::Decrement | Self::CasDecrement)
    }
}

/// An atomic access.
#[derive(Clone, Debug)]
pub struct Atomic {
    pub site: Site,
    pub path: Path,
    pub width: Width,
    pub form: Form,
    /// `None` where the ordering is chosen at run time.
    pub mode: Option<Mode>,
}

/// The values `v` for which `(v & mask == value) == equal`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Guard {
    pub mask: u64,
    pub value: u64,
    pub equal: bool,
}

impl Guard {
    pub fn admits(self, value: u64) -> bool {
        (value & self.mask == self.value) == self.equal
    }
}

/// How a thread holds what an atomic read was told.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Taken {
    /// FSL's ∇: not to be touched before an acquire fence.
    Pending,
    Acquired,
    /// Something that the lint cannot see through may have synchronised.
    Excused,
}

/// How a thread holds memory that it has used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Held {
    Owned,
    /// A release write has offered it to the readers of one location.
    Released,
    /// FSL's △: a relaxed write can hand it over.
    Prepared,
    /// Something unseen, or an unlock, may have handed it over.
    GivenUp,
}

/// A read, on the way from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Token {
    pub taken: Taken,
    /// The edges taken on its value by every path to here, a bit for each modulo 64.
    pub decisions: u64,
    pub guard: Option<Guard>,
    /// Whether a loop did nothing but wait for that value.
    pub awaited: bool,
    /// Whether that loop waited on no other location.
    pub awaited_alone: bool,
    /// Whether the thread has since written the location, as an unlock does.
    pub answered: bool,
    /// Whether a lock was held at the read, or the same location had been acquired.
    pub sheltered: bool,
    /// Whether a later read has acquired.
    pub overtaken: bool,
    /// Whether shared memory has been used since.
    pub worked: bool,
    /// How what it took is held, for handing it on.
    pub held: Held,
}

impl Token {
    pub fn new(taken: Taken) -> Self {
        Self {
            taken,
            decisions: 0,
            guard: None,
            awaited: false,
            awaited_alone: false,
            answered: false,
            sheltered: false,
            overtaken: false,
            worked: false,
            held: Held::Owned,
        }
    }

    pub fn is_decided(self) -> bool {
        self.decisions != 0
    }
}

#[derive(Clone, Debug)]
pub struct Read {
    pub atomic: Atomic,
    pub token: Token,
    /// The other outcome of the same compare-exchange.
    pub twin: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Write {
    pub atomic: Atomic,
    pub value: Value,
    /// What a callee has done to its caller's memory by the time that it writes.
    pub after: Held,
    /// Whether the write is one of a callee that goes on to release.
    pub followed_by_release: bool,
    /// For an update, its read.
    pub read: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Use {
    /// An atomic access, which still has to follow the initialisation of its location.
    Atomic,
    Read,
    Write,
    Free,
    /// The object is passed to an unknown function, which may be its destructor.
    Dispatch,
}

#[derive(Clone, Debug)]
pub struct Access {
    pub site: Site,
    pub address: Value,
    pub size: u32,
    pub usage: Use,
}

#[derive(Clone, Debug)]
pub enum Step {
    /// Needs ownership. `chosen_by` are reads that decide, with no branch, whether it matters.
    Need {
        access: Access,
        chosen_by: Reads,
    },
    /// Leaves the memory held in this way.
    Hold(Access, Held),
    Read(usize),
    Write(usize),
    /// All that is pending becomes this.
    Take(Taken),
    /// All that is held becomes at least this.
    Give(Held),
    Lock(bool),
    Call(FunctionId, Site),
}

/// What an edge of the control flow says of reads.
#[derive(Clone, Debug, Default)]
pub struct Edge {
    pub decides: Reads,
    /// Of one outcome of a compare-exchange, on the edge of the other.
    pub rules_out: Reads,
    pub guards: Vec<(usize, Guard)>,
    /// The reads that the edge ends a wait for.
    pub awaits: Reads,
}

/// What a function does, in terms of its parameters and of globals.
#[derive(Clone, Debug, Default)]
pub struct Summary {
    /// Accesses that it may make before anything synchronises.
    pub needs: Vec<Access>,
    pub writes: Vec<Write>,
    /// What it leaves the caller's reads and memory as.
    pub takes: Option<Taken>,
    pub gives: Option<Held>,
    pub locks: Option<bool>,
    pub holds: Vec<(Access, Held)>,
    /// The reads that still count when it returns; `results` speak of them by their places here.
    pub reads: Vec<Read>,
    pub results: Vec<Value>,
}
