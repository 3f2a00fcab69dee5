//! The names of threads, events, locations, instructions and bytes, which every layer shares.

/// A thread's slot, which depends only on who spawned it and as which child.
pub type ThreadId = u16;

/// An event's place in the order of execution, from 1.
pub type Position = u32;

/// Stands for no event, and for the write that gave a location its initial value.
pub const INITIAL: Position = 0;

pub type LocationId = u32;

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

pub type ThreadSet = u128;

pub fn has(set: ThreadSet, thread: ThreadId) -> bool {
    set >> thread & 1 != 0
}

impl Point {
    pub fn next_event(self) -> EventId {
        EventId { thread: self.thread, number: self.epoch + 1 }
    }
}
