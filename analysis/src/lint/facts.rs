//! What the dataflow finds out in one function, for `judge` to put together.

use super::path::Resource;
use super::steps::{Atomic, Held, Token, Use};
use crate::core::{FunctionId, Site};

/// Memory, and an access to it.
#[derive(Clone, Debug)]
pub struct Touch {
    pub resource: Resource,
    /// Absent for what an unseen caller does.
    pub site: Option<Site>,
    pub usage: Use,
}

/// A thread uses memory and then writes an atomic location.
#[derive(Clone, Debug)]
pub struct Give {
    pub write: Atomic,
    pub touch: Touch,
    pub held: Held,
    pub value: Option<u64>,
    /// Whether the function tests what the write, an update, has read.
    pub is_tested: bool,
    /// Whether no release follows it in the function.
    pub is_last_word: bool,
    /// Whether the function also publishes the object that the location is in.
    pub is_link: bool,
}

/// A thread reads an atomic location and, because of the value, uses memory.
#[derive(Clone, Debug)]
pub struct Take {
    pub read: Atomic,
    pub touch: Touch,
    pub token: Token,
}

#[derive(Debug, Default)]
pub struct Facts {
    pub gives: Vec<Give>,
    pub takes: Vec<Take>,
    /// Every atomic access, and for a read whether something may acquire for it.
    pub accesses: Vec<(Atomic, bool)>,
    /// Each call, and whether it is made under a lock.
    pub calls: Vec<(FunctionId, Site, bool)>,
    pub unseen: Vec<(Site, Option<FunctionId>)>,
}
