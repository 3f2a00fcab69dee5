//! Profiles: which programs a test wants. A number beside a choice is its weight.

use crate::Program;
use crate::print::{to_c, to_core, to_litmus};

pub type Weights<T> = &'static [(T, u32)];

#[derive(Clone, Copy)]
pub struct Profile {
    pub shapes: Weights<Shape>,
    /// The rest is for `Shape::Pieces`. A line-up has the function of each thread.
    pub lineups: &'static [&'static [usize]],
    pub pieces: Weights<Piece>,
    /// The most pieces in a program.
    pub size: usize,
    /// The chance that `main` has pieces too, between its spawns and its joins.
    pub main_works: f64,
    /// The chance, for like threads, of each thing by which `main` could set them apart.
    pub meddling: f64,
    /// How a failing program is shown.
    pub print: fn(&Program) -> String,
}

/// The plan of a whole program.
#[derive(Clone, Copy, Debug)]
pub enum Shape {
    /// Any atomic accesses.
    Scatter,
    /// The same, and some are plain.
    RacyScatter,
    /// Store buffering, IRIW and their kin.
    Cycle,
    /// Plain data that goes from thread to thread.
    HandOver,
    /// Load buffering.
    Ring,
    /// Threads that do something eventful in just a few of many executions.
    RareEvents,
    /// One loop that gives up after thousands of tries.
    LongCount,
    Pieces,
}

/// A few statements for one thread, and sometimes their counterpart for another.
#[derive(Clone, Copy, Debug)]
pub enum Piece {
    Access,
    /// A plain access, which may well race.
    Data,
    /// A store to a location that only `main` reads, at its end.
    LastStore,
    /// A loop that waits for a value which no thread need write.
    BareWait,
    /// A spin lock with one access in each attempt.
    BareLock,
    SpinLock,
    /// A lock with a fast path, and a slow one that may differ from it.
    FastLock,
    Barrier,
    /// A statistic, a reference count or a latch, with a part for each thread.
    Count,
    Retry,
    Stack,
    /// A loop that may count, back off, sleep, write and more, and the writes that end it.
    Wait,
    /// The same with a count that ends it soon.
    CountedWait,
    /// Such a loop as one side of store buffering.
    FencedWait,
    /// A loop that takes back its writes, and a thread that looks at them and then ends it.
    WritingWait,
    /// A loop that ends with a copy of what comes before it.
    RotatedWait,
    /// A retry that stores atomically to its own node.
    LinkedPush,
    /// A loop that reads the clock.
    Deadline,
    /// An unrolled loop.
    Attempts,
    /// A plain read in a loop, which an optimiser may hoist above its guard.
    GuardedRead,
    Mutex,
    /// Two mutexes, in either order.
    TwoMutexes,
    PollUnderLock,
    Condvar,
    Futex,
    Sleep,
    /// Something by which like threads can be told apart.
    Telltale,
    /// Arithmetic on the secret, or a way to show it.
    Secret,
}

use Piece::*;

pub const UNLIKE: &[&[usize]] = &[&[0, 1], &[0, 1, 2], &[0, 1, 2]];
pub const LIKE: &[&[usize]] = &[&[0, 0], &[0, 0, 0], &[0, 0, 1], &[1, 0, 0], &[0, 1, 0, 1]];

/// Every feature that a shortcut bears on, in programs small enough for the plain search.
pub const MIXED: Profile = Profile {
    shapes: &[(Shape::Pieces, 99), (Shape::LongCount, 1)],
    lineups: &[
        &[0],
        &[0],
        &[0, 1],
        &[0, 1],
        &[0, 1],
        &[0, 1],
        &[0, 0],
        &[0, 0],
        &[0, 0, 1],
        &[0, 1, 2],
    ],
    pieces: &[
        (Access, 14),
        (Data, 2),
        (LastStore, 3),
        (BareWait, 2),
        (SpinLock, 4),
        (FastLock, 3),
        (Barrier, 1),
        (Count, 5),
        (Retry, 6),
        (Stack, 1),
        (Wait, 18),
        (CountedWait, 12),
        (FencedWait, 4),
        (WritingWait, 2),
        (RotatedWait, 3),
        (LinkedPush, 1),
        (Deadline, 4),
        (Attempts, 4),
        (GuardedRead, 2),
        (Mutex, 2),
        (TwoMutexes, 1),
        (PollUnderLock, 3),
        (Condvar, 3),
        (Futex, 3),
        (Sleep, 2),
        (Telltale, 4),
    ],
    size: 3,
    main_works: 0.25,
    meddling: 0.15,
    print: to_core,
};

pub const MIXED_IN_C: Profile = Profile { print: to_c, ..MIXED };

/// Straight-line programs, small enough for the reference model.
pub const LITMUS: Profile = Profile {
    shapes: &[
        (Shape::Scatter, 5),
        (Shape::RacyScatter, 2),
        (Shape::Cycle, 7),
        (Shape::HandOver, 6),
    ],
    print: |program| to_litmus(program).to_string(),
    ..MIXED
};

impl Profile {
    pub const fn of_shape(shapes: Weights<Shape>) -> Self {
        Self { shapes, ..MIXED }
    }

    /// Only these pieces, in threads that `main` just starts and joins.
    pub const fn of_pieces(lineups: &'static [&'static [usize]], pieces: Weights<Piece>) -> Self {
        let shapes = &[(Shape::Pieces, 1)];
        Self { shapes, lineups, pieces, size: 5, main_works: 0.0, meddling: 0.0, ..MIXED }
    }
}
