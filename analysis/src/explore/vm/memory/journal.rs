//! What threads have done to plain memory inside loops, for telling a spin from progress.

use super::Life;
use crate::explore::ids::{Point, Range};
use crate::explore::vm::value::Value;

/// An iteration that does more than this between two events is taken to make progress.
const ENTRIES_BETWEEN_EVENTS: u32 = 1024;

#[derive(Clone, Copy, Debug)]
pub enum Change {
    /// Of memory that other threads may reach, with what it held.
    Read(u64),
    /// The range is a whole cell, in which these bits have changed.
    Wrote { flips: Value, shared: bool },
    /// Likewise, and this is what an observer kept beside it.
    Shadow([u64; 3]),
    /// The range is a block, which was in this state before.
    Life(Life),
}

#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub point: Point,
    pub range: Range,
    pub change: Change,
}

#[derive(Clone, Debug, Default)]
pub struct Journal {
    pub entries: Vec<Entry>,
    open: bool,
    room: u32,
    /// Whether an entry was left out since `take_overflow`.
    overflowed: bool,
}

impl Journal {
    /// Prepares for a thread's run to its next event.
    pub fn start(&mut self) {
        (self.room, self.overflowed) = (ENTRIES_BETWEEN_EVENTS, false);
    }

    pub fn set_open(&mut self, open: bool) {
        self.open = open;
    }

    #[inline]
    pub fn is_open(&self) -> bool {
        self.open
    }

    pub fn take_overflow(&mut self) -> bool {
        std::mem::take(&mut self.overflowed)
    }

    #[inline]
    pub fn note(&mut self, point: Point, range: Range, change: Change) {
        if self.open && self.room > 0 {
            self.room -= 1;
            self.entries.push(Entry { point, range, change });
        } else {
            self.overflowed |= self.open;
        }
    }
}
