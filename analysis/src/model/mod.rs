//! The memory models.

use std::fmt;

use crate::core::{Architecture, Mode};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Model {
    /// RC11 with C++20's release sequences, which only read-modify-writes continue.
    #[default]
    Rc20,
    /// Lahav et al., PLDI 2017.
    Rc11,
    /// Interleavings only. Orderings still decide what happens before what, and so what races.
    Sc,
}

impl Model {
    pub const ALL: [Self; 3] = [Self::Rc20, Self::Rc11, Self::Sc];

    pub fn name(self) -> &'static str {
        match self {
            Self::Rc20 => "rc20",
            Self::Rc11 => "rc11",
            Self::Sc => "sc",
        }
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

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

    /// Whether every read-modify-write is a loop, and so ends in a branch. ARMv8.1's `ldadd` is none.
    pub fn branches_after_update(self) -> bool {
        self != Self::Aarch64
    }

    /// Whether an access of this mode opens with a barrier, which holds back later stores as well.
    /// ARMv8's `stlr`, which 32-bit code may use too, holds back only itself.
    pub fn has_barrier_before(self, mode: Mode) -> bool {
        self == Self::Power && mode.releases()
    }
}
