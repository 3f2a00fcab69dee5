//! Access modes, ordered by strength.

use std::cmp::Ordering;
use std::fmt;

/// The lattice `na < rlx < {acq, rel} < acq_rel < sc`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    Na,
    Rlx,
    Acq,
    Rel,
    AcqRel,
    Sc,
}

impl Mode {
    /// Every mode, each after all the weaker ones.
    pub const ALL: [Self; 6] = [Self::Na, Self::Rlx, Self::Acq, Self::Rel, Self::AcqRel, Self::Sc];

    pub fn is_atomic(self) -> bool {
        self != Self::Na
    }

    pub fn acquires(self) -> bool {
        matches!(self, Self::Acq | Self::AcqRel | Self::Sc)
    }

    pub fn releases(self) -> bool {
        matches!(self, Self::Rel | Self::AcqRel | Self::Sc)
    }

    /// The weakest mode that is at least as strong as both.
    pub fn join(self, other: Self) -> Self {
        match self.partial_cmp(&other) {
            Some(Ordering::Less) => other,
            Some(_) => self,
            None => Self::AcqRel,
        }
    }

    /// The spelling in the papers and in `.core` files.
    pub fn short_name(self) -> &'static str {
        ["na", "rlx", "acq", "rel", "acq_rel", "sc"][self as usize]
    }

    /// The spelling in C, less `memory_order_`.
    pub fn name(self) -> &'static str {
        ["plain", "relaxed", "acquire", "release", "acq_rel", "seq_cst"][self as usize]
    }

    fn rank(self) -> u8 {
        [0, 1, 2, 2, 3, 4][self as usize]
    }
}

impl PartialOrd for Mode {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        match self.rank().cmp(&other.rank()) {
            Ordering::Equal if self != other => None,
            ordering => Some(ordering),
        }
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
