//! What the machine does cheaply until the program shows that it needs more.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::explore::ids::Origin;
use crate::platform::rust_std::contracts::Premises;

/// Names a place in every block of one size that one instruction allocates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Field {
    pub allocation: Origin,
    pub block_size: u64,
    pub offset: u64,
}

#[derive(Clone, Debug)]
pub struct Precision {
    pub clock_width: usize,
    /// The loads whose values are followed; see `memory::speculation`.
    pub tracked: FxHashSet<Origin>,
    /// The size of each location that is accessed at several sizes.
    pub widened: FxHashMap<Field, u8>,
    /// Whether the standard library's own locks wake for no reason, although they only wait again.
    pub wakes_runtime: bool,
    /// Those of the contracts of Rust's `std`.
    pub premises: Premises,
    /// Where stores are left unordered.
    pub unordered: FxHashSet<Field>,
    /// Where additions are.
    pub commuting: FxHashSet<Field>,
}

impl Default for Precision {
    fn default() -> Self {
        let (tracked, widened, premises, unordered, commuting) = Default::default();
        Self {
            clock_width: 8,
            wakes_runtime: false,
            tracked,
            widened,
            premises,
            unordered,
            commuting,
        }
    }
}
