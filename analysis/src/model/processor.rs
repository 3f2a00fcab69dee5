//! What keeps a write behind an earlier read on Arm and Power, once C11's atomics are compiled.
//! `check`, `lint` and `fix` have no other rules of a processor.
//!
//! Data, address and control dependencies, fences and a write's own release order it everywhere.
//! The rest differs, and follows `aarch64.cat`, `aarch32.cat`, `arm.cat` and `ppc.cat` of
//! herdtools7. Where compilers have a choice of instructions, each rule is that of the weakest.

use crate::core::{Architecture, Mode, RmwOp};

/// A family of processors that lets a store overtake an earlier load, which the models do not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Processor {
    Aarch64,
    Arm,
    Power,
}

impl Processor {
    pub const ALL: [Self; 3] = [Self::Aarch64, Self::Arm, Self::Power];

    pub fn of(architecture: Architecture) -> Option<Self> {
        match architecture {
            Architecture::Aarch64 => Some(Self::Aarch64),
            Architecture::Arm => Some(Self::Arm),
            Architecture::Power => Some(Self::Power),
            _ => None,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Aarch64 => "aarch64",
            Self::Arm => "arm",
            Self::Power => "power",
        }
    }

    /// A cycle can close if it can on one of these. Neither of Arm's is weaker than the other.
    pub fn instruction_sets(self) -> &'static [InstructionSet] {
        match self {
            Self::Aarch64 => &[InstructionSet::Aarch64],
            Self::Arm => &[InstructionSet::Aarch32, InstructionSet::Armv7],
            Self::Power => &[InstructionSet::Power],
        }
    }

    /// The instructions of a *false dependency*: a branch on `register` to `label`, which is to be
    /// straight after them. `word` names the register's low 32 bits on AArch64.
    pub fn false_dependency(self, register: &str, word: &str, label: u8) -> Vec<String> {
        match self {
            Self::Aarch64 => vec![format!("cbnz {word}, {label}f")],
            Self::Arm => vec![format!("cmp {register}, {register}"), format!("bne {label}f")],
            Self::Power => vec![format!("cmpw {register}, {register}"), format!("bne- {label}f")],
        }
    }

    /// The flags that a false dependency overwrites, as inline assembly names them.
    pub fn flags_of_dependency(self) -> Option<&'static str> {
        match self {
            Self::Aarch64 => None,
            Self::Arm => Some("cc"),
            Self::Power => Some("cr0"),
        }
    }

    /// [`InstructionSet::branches_after_update`], on all of the family.
    pub fn branches_after_update(self) -> bool {
        self.instruction_sets().iter().all(|set| set.branches_after_update())
    }

    /// [`InstructionSet::has_barrier_before`], on all of the family.
    pub fn has_barrier_before(self, mode: Mode) -> bool {
        self.instruction_sets().iter().all(|set| set.has_barrier_before(mode))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    Load,
    Store,
    Exchange,
    /// Any other read-modify-write that always writes, such as `fetch_add`.
    Update,
    CompareExchange,
}

impl Operation {
    pub fn of(op: RmwOp) -> Self {
        if op == RmwOp::Exchange { Self::Exchange } else { Self::Update }
    }

    pub fn reads(self) -> bool {
        self != Self::Store
    }

    pub fn may_write(self) -> bool {
        self != Self::Load
    }

    /// Whether what it reads decides what it writes, or whether it does.
    fn uses_its_read(self) -> bool {
        matches!(self, Self::Update | Self::CompareExchange)
    }
}

/// A write that its thread makes after some read, as seen from that read.
#[derive(Clone, Copy, Debug)]
pub struct OwnWrite {
    pub operation: Operation,
    /// Whether an operand is computed from the read.
    pub has_data: bool,
    /// Whether the operation's own read is that read, or stays behind it.
    pub reads_behind: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InstructionSet {
    /// With or without ARMv8.1's atomic instructions.
    Aarch64,
    /// ARMv8's 32-bit state, with `lda` and `stl`.
    Aarch32,
    Armv7,
    Power,
}

impl InstructionSet {
    /// Whether every read-modify-write ends in a branch that waits for the value that it stores:
    /// that on the status of a store-conditional. AArch64's status carries no dependency, and its
    /// `ldadd` has none.
    pub fn branches_after_update(self) -> bool {
        self != Self::Aarch64
    }

    /// Whether every later write stays behind the operation's read. An exchange stores nothing that
    /// it has read, so its branch does not wait for that.
    pub fn holds_writes(self, operation: Operation, mode: Mode) -> bool {
        operation.reads() && mode.acquires()
            || operation.uses_its_read() && self.branches_after_update()
    }

    /// Whether every later write stays behind what the operation's operands are computed from.
    pub fn holds_writes_by_operand(self, operation: Operation) -> bool {
        operation.reads() && operation.may_write() && self.branches_after_update()
    }

    /// Whether an access of this mode opens with a barrier, which holds back later writes as well.
    /// ARMv8's `stlr` holds back only itself.
    pub fn has_barrier_before(self, mode: Mode) -> bool {
        matches!(self, Self::Armv7 | Self::Power) && mode.releases()
    }

    /// Whether an access of this mode ends in a barrier, which waits for earlier reads as well.
    /// ARMv8's `ldar`, and Power's branch and `isync`, wait only for the access itself.
    pub fn has_barrier_after(self, mode: Mode) -> bool {
        self == Self::Armv7 && mode.acquires()
    }

    /// Whether a write stays behind its thread's earlier accesses to the same bytes. ARMv7 only
    /// makes it later in coherence order, which holds back a thread that sees it at its next barrier.
    pub fn orders_overlapping_write(self) -> bool {
        self != Self::Armv7
    }

    /// Whether a read stays behind its thread's earlier accesses to the same bytes, even where
    /// coherence does not ask for it. Power commits them in order, so nothing that depends on the
    /// read can go first.
    pub fn orders_overlapping_read(self) -> bool {
        self == Self::Power
    }

    /// Whether a read of this mode can take the value of its thread's write while the earlier read
    /// is not yet satisfied.
    pub fn forwards(self, write: OwnWrite, mode: Mode) -> bool {
        let needs_read = write.operation.uses_its_read() || mode.acquires();
        !(self.orders_overlapping_read() || write.has_data || write.reads_behind && needs_read)
    }

    /// Whether a read of this mode stays behind its thread's earlier seq_cst write to any location.
    /// An acquire may be `ldapr`, which does not.
    pub fn waits_for_seq_cst_write(self, mode: Mode) -> bool {
        mode == Mode::Sc
    }
}
