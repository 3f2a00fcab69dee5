//! The names of threads, events, locations, instructions and bytes, which every layer shares.

use index_vec::define_index_type;

define_index_type! {
    /// A thread's slot, which depends only on who spawned it and as which child.
    pub struct ThreadId = u16;
    DEFAULT = Self::from_raw_unchecked(0);
    DISABLE_MAX_INDEX_CHECK = cfg!(not(debug_assertions));
}

pub const MAIN: ThreadId = ThreadId::from_raw_unchecked(0);

define_index_type! {
    /// An event's place in the order of execution, from 1.
    pub struct Position = u32;
    DEFAULT = Self::from_raw_unchecked(0);
    DISABLE_MAX_INDEX_CHECK = cfg!(not(debug_assertions));
}

/// Stands for no event, and for the write that gave a location its initial value.
pub const INITIAL: Position = Position::from_raw_unchecked(0);

define_index_type! {
    /// A location's place in the order in which they were first accessed.
    pub struct LocationId = u32;
    DEFAULT = Self::from_raw_unchecked(0);
    DISABLE_MAX_INDEX_CHECK = cfg!(not(debug_assertions));
}

/// A name for an event that holds in every graph that has it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct EventId {
    pub thread: ThreadId,
    /// The event's place in its thread, from 1. Zero names `INITIAL`.
    pub number: u32,
}

/// Identifies an instruction; while a failure is replayed for its report, a whole call stack.
pub type Origin = u32;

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

impl ThreadId {
    /// The set of just this thread, which is one of the first 128.
    pub fn alone(self) -> ThreadSet {
        1 << self.raw()
    }

    /// What the program knows it by, and the number of its region of memory.
    pub fn handle(self) -> u64 {
        u64::from(self.raw()) + 1
    }
}

pub type ThreadSet = u128;

pub fn has(set: ThreadSet, thread: ThreadId) -> bool {
    set.unbounded_shr(thread.raw().into()) & 1 != 0
}

impl Point {
    pub fn next_event(self) -> EventId {
        EventId { thread: self.thread, number: self.epoch + 1 }
    }
}
