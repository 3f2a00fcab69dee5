//! The switches of the shortcuts. docs/reductions.md lists them for users.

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
    /// No failed iteration of a spin loop before the one that ends it, unless it could race.
    Failures,
    /// A spin counter jumps to where a test next comes out differently.
    Counts,
    /// A variable that only decides how long a thread pauses is no part of its state.
    Backoff,
    /// An attempt that fails straight into the same attempt is dropped.
    Attempts,
    /// An iteration that takes back its writes is made only as often as other threads can tell.
    Polling,
    /// A sleep is no change while no later step reads the clock.
    Sleeps,
    /// Rust's thread handles are leaked, and its own locks wake for no reason only where it shows.
    Runtime,
    /// Under a bound, no delay or stale read whose executions another one gives at the same cost.
    Deviations,
    /// The locks and waits of Rust's `std` do what they promise, in place of all that their code can.
    Contracts,
    /// A loop that ends with a copy of the accesses before it begins with them instead.
    Rotation,
    /// No ordering of additions to a count that no thread can tell apart.
    Commuting,
}

impl Reduction {
    /// The first four of `ACROSS_THREADS`.
    pub const ALL: [Self; 4] = [Self::Symmetry, Self::Waits, Self::Retries, Self::Writes];
    /// Those that choose among the executions of the same threads. `--no-reduce all` names them.
    pub const ACROSS_THREADS: &[Self] =
        &[Self::Symmetry, Self::Waits, Self::Retries, Self::Writes, Self::Commuting];
    /// The rest, most of which change how one thread runs.
    pub const OF_THREADS: &[Self] = &[
        Self::Failures,
        Self::Counts,
        Self::Backoff,
        Self::Attempts,
        Self::Polling,
        Self::Sleeps,
        Self::Runtime,
        Self::Deviations,
        Self::Contracts,
        Self::Rotation,
    ];

    pub fn every() -> impl Iterator<Item = Self> {
        Self::ACROSS_THREADS.iter().chain(Self::OF_THREADS).copied()
    }

    pub fn name(self) -> &'static str {
        const NAMES: [&str; 15] = [
            "symmetry",
            "waits",
            "retries",
            "writes",
            "failures",
            "counts",
            "backoff",
            "attempts",
            "polling",
            "sleeps",
            "runtime",
            "deviations",
            "contracts",
            "rotation",
            "commuting",
        ];
        NAMES[self as usize]
    }
}

/// The default has them all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Reductions {
    off: u16,
}

impl Reductions {
    /// None of `Reduction::ACROSS_THREADS`.
    pub const NONE: Self =
        Self { off: ((1 << Reduction::ALL.len()) - 1) | 1 << Reduction::Commuting as u16 };
    /// No shortcut but the blocking of an iteration that changes nothing.
    pub const PLAIN: Self = Self { off: u16::MAX };

    /// This one, and no other of `Reduction::ACROSS_THREADS`.
    pub fn only(reduction: Reduction) -> Self {
        Self { off: Self::NONE.off & !(1 << reduction as u16) }
    }

    pub fn without(self, reduction: Reduction) -> Self {
        Self { off: self.off | 1 << reduction as u16 }
    }

    #[inline]
    pub fn has(self, reduction: Reduction) -> bool {
        self.off >> reduction as u16 & 1 == 0
    }
}
