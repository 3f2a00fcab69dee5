//! The ways in which the search visits fewer executions. docs/reductions.md has their design.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reduction {
    /// Of the executions that differ only in which of several like threads does what, one.
    Symmetry,
    /// No execution in which a thread is left spinning on a value that has been overwritten.
    Waits,
    /// No execution in which a compare-exchange fails only to be tried again.
    Retries,
    /// No ordering of stores that no read can tell apart.
    Writes,
}

impl Reduction {
    pub const ALL: [Self; 4] = [Self::Symmetry, Self::Waits, Self::Retries, Self::Writes];

    pub fn name(self) -> &'static str {
        ["symmetry", "waits", "retries", "writes"][self as usize]
    }
}

/// The default has them all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Reductions {
    off: u8,
}

impl Reductions {
    pub const NONE: Self = Self { off: (1 << Reduction::ALL.len()) - 1 };

    pub fn only(reduction: Reduction) -> Self {
        Self { off: Self::NONE.off & !(1 << reduction as u8) }
    }

    pub fn without(self, reduction: Reduction) -> Self {
        Self { off: self.off | 1 << reduction as u8 }
    }

    #[inline]
    pub fn has(self, reduction: Reduction) -> bool {
        self.off >> reduction as u8 & 1 == 0
    }
}
