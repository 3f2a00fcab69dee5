//! The register form that threads run: a function's blocks laid out flat, with operands
//! resolved to registers and constants.

mod compile;
mod resume;

pub use compile::{Compiler, Instrumentation, compile};

use std::any::Any;

use super::value::Value;
use crate::core::{
    BinaryOp, CompareOp, FunctionId, GlobalId, LoadKind, MayBeUndefined, Mode, Op, OverflowOp,
    Region, RmwOp, Rule, Site, UnaryOp, Width,
};
use crate::explore::ids::Origin;

/// A register of the current frame or, with the top bit set, a constant of the function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Reg(pub u32);

impl Reg {
    pub const CONSTANT: u32 = 1 << 31;

    /// The register that holds bits `64 * part..` of a wide value.
    pub fn part(self, part: u32) -> Self {
        Self(self.0 + part)
    }

    pub fn parts(self, width: Width) -> impl Iterator<Item = Self> {
        (0..width.div_ceil(64)).map(move |part| self.part(part))
    }
}

/// An index into `Code::instrs`.
pub type Pc = u32;

#[derive(Debug)]
pub struct Code {
    /// The `Origin` of the first instruction; the others follow.
    pub first_origin: Origin,
    /// Whether it makes other accesses than the function as written.
    pub is_rewritten: bool,
    /// The sites of the accesses that it leaves out, since a later one is the same.
    pub dropped: Vec<Site>,
    pub instrs: Vec<Instr>,
    pub sites: Vec<Site>,
    pub constants: Vec<Value>,
    pub frame_size: u32,
    /// The parameters are the first registers; this has the mask of each.
    pub param_masks: Vec<u64>,
    /// With an entry for each register of a parameter.
    pub undefined: MayBeUndefined,
    /// For each instruction at which the frame can be suspended, the registers still needed.
    pub live: Vec<Box<[u32]>>,
}

/// Widths here are at most 64; `Wide` has the rest.
#[derive(Debug)]
#[repr(u8)]
pub enum Instr {
    Move {
        to: Reg,
        from: Reg,
    },
    Unary {
        op: UnaryOp,
        from_width: u8,
        width: u8,
        to: Reg,
        value: Reg,
    },
    Binary {
        op: BinaryOp,
        width: u8,
        to: Reg,
        left: Reg,
        right: Reg,
    },
    Compare {
        op: CompareOp,
        width: u8,
        to: Reg,
        left: Reg,
        right: Reg,
    },
    Overflows {
        op: OverflowOp,
        width: u8,
        to: Reg,
        left: Reg,
        right: Reg,
    },
    Select {
        width: u8,
        to: Reg,
        condition: Reg,
        then: Reg,
        otherwise: Reg,
    },
    Offset {
        to: Reg,
        base: Reg,
        index: Reg,
        scale: Reg,
        offset: Reg,
    },
    Wide(Box<Wide>),
    ThreadLocal {
        to: Reg,
        global: GlobalId,
    },

    Load {
        width: u8,
        kind: LoadKind,
        to: Reg,
        address: Reg,
        offset: u32,
    },
    Store {
        width: u8,
        value: Reg,
        address: Reg,
        offset: u32,
    },
    Atomic(Box<Atomic>),
    Fence(Mode),
    /// Does nothing; only an observer looks at it.
    Depend(Reg),
    Require(Rule, Reg),
    Streaming(bool),
    Copy {
        may_overlap: bool,
        to: Reg,
        from: Reg,
        length: Reg,
    },
    Fill {
        to: Reg,
        byte: Reg,
        length: Reg,
    },
    Alloc {
        region: Region,
        in_scope: bool,
        align_log: u8,
        to: Reg,
        size: Reg,
    },
    Free {
        region: Region,
        address: Reg,
    },
    Scope {
        live: bool,
        address: Reg,
    },

    Call(Box<Call>),
    Spawn(Box<Call>),
    /// The callee is the thread to wait for.
    Join(Box<Call>),
    Landing(Box<Landing>),
    Return(Box<[Reg]>),
    Resume(Reg),

    Jump(Pc),
    /// A jump that closes a cycle, and so counts towards the step limit.
    Repeat(Pc),
    Branch {
        condition: Reg,
        then: Pc,
        otherwise: Pc,
    },
    Switch(Box<Switch>),
    /// Means something only to the observer, whose `Instrumentation` has put it here.
    Probe(Box<dyn Any + Send + Sync>),

    Unreachable,
    Trap,
    Unsupported(Box<str>),
}

/// A floating-point operation, or one on more than 64 bits.
#[derive(Debug)]
pub struct Wide {
    pub op: Op,
    /// In the order of `Op::atoms`.
    pub operands: Vec<(Reg, Width)>,
    pub to: Reg,
    pub width: Width,
}

#[derive(Debug)]
pub struct Atomic {
    pub op: AtomicOp,
    pub is_lock: bool,
    /// See `Access::forgets_failure`.
    pub forgets_failure: bool,
    /// Whether it is a store that makes no event while no other thread can know of its block.
    pub may_be_private: bool,
    /// What the observer knows of the uses of `old`.
    pub uses: Option<std::sync::Arc<dyn Any + Send + Sync>>,
    /// What the `Instrumentation` knows of the uses of the value that it reads.
    pub told: Option<Box<dyn Any + Send + Sync>>,
    pub mode: Mode,
    pub width: Width,
    pub address: Reg,
    pub old: Option<Reg>,
    pub wrote: Option<Reg>,
}

#[derive(Clone, Copy, Debug)]
pub enum AtomicOp {
    Load,
    Store(Reg),
    Rmw(RmwOp, Reg),
    /// An addition to, or a subtraction from, the count of a handle that is leaked once it is shared.
    CountHandle(RmwOp, Reg),
    Cas {
        expected: Reg,
        new: Reg,
        failure: Mode,
        weak: bool,
    },
}

#[derive(Debug)]
pub struct Call {
    pub callee: Reg,
    /// What the callee is known to be.
    pub function: Option<FunctionId>,
    pub args: Vec<Reg>,
    /// Each with its mask, since the callee may be declared with other widths than it has.
    pub results: Vec<(Reg, u64)>,
    pub unwind: Option<Pc>,
}

#[derive(Debug)]
pub struct Landing {
    pub cleanup: bool,
    pub clauses: Vec<Clause>,
    pub exception: Reg,
    pub selector: Reg,
}

#[derive(Debug)]
pub enum Clause {
    Catch(Reg),
    Filter(Vec<Reg>),
}

#[derive(Debug)]
pub struct Switch {
    pub value: Reg,
    /// Sorted.
    pub cases: Vec<(u64, Pc)>,
    pub otherwise: Pc,
}

impl Switch {
    #[inline]
    pub fn target(&self, value: u64) -> Pc {
        let found = self.cases.binary_search_by_key(&value, |&(case, _)| case);
        found.map_or(self.otherwise, |index| self.cases[index].1)
    }

    /// Whether these bits of the value matter, which they do not if the others rule out every case.
    pub fn depends_on(&self, value: u64, bits: u64) -> bool {
        bits != 0 && self.cases.iter().any(|&(case, _)| (case ^ value) & !bits == 0)
    }
}

/// The selector of a catch clause: positive, and distinct for distinct type descriptors.
pub fn type_selector(descriptor: u64) -> u64 {
    (descriptor >> 2 & 0x3fff_ffff) + 1
}
