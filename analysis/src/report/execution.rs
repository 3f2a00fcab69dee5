//! The execution that a finding happens in.

use crate::core::Site;

#[derive(Clone, Debug)]
pub struct ThreadTrace {
    /// 0 is the main thread.
    pub number: u32,
    /// The function that the thread runs.
    pub function: String,
    pub steps: Vec<TraceStep>,
}

impl ThreadTrace {
    pub fn numbered(&self) -> impl DoubleEndedIterator<Item = (StepId, &TraceStep)> {
        let id = |index: usize| StepId { thread: self.number, index: index as u32 };
        self.steps.iter().enumerate().map(move |(index, step)| (id(index), step))
    }
}

/// Names a `TraceStep`: its thread's number, and its index in that thread's `steps`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct StepId {
    pub thread: u32,
    pub index: u32,
}

#[derive(Clone, Debug)]
pub struct TraceStep {
    pub site: Site,
    /// Such as `load ready = 1 (relaxed)`.
    pub text: String,
    /// For a read, the write that it saw.
    pub saw: Option<Saw>,
    /// Whether the finding is about this step.
    pub at_fault: bool,
    /// Sorted by this, and then by `StepId`, the steps are in an order in which they can run.
    pub time: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Saw {
    /// The value that the variable had before any step shown wrote it.
    Initial,
    Step(StepId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    pub from: StepId,
    pub to: StepId,
    pub relation: Relation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    ReadsFrom,
    Synchronises,
    Starts,
    Joins,
    /// It would synchronise, if its ends had the orderings that they lack.
    Missing,
}
