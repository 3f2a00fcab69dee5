//! How the layers above see a running thread.

use std::any::Any;

use super::code::{Instr, Pc, Switch, Wide};
use super::stop::Outcome;
use super::thread::{Runner, Spin};
use super::value::Value;
use crate::core::GlobalId;
use crate::explore::ids::Range;

/// The interpreter asks once in each run what the observer follows, and tells it no more.
pub trait Observer {
    /// Whether it runs the pure instructions itself, and whether it gives values labels.
    fn follows(&self) -> [bool; 2];
    /// Runs up to the next instruction that is not pure.
    fn run_pure(&mut self, runner: &mut Runner) -> Outcome<Pc>;
    fn note(&mut self, runner: &mut Runner, note: Note) -> Outcome<()>;
    /// Runs an `Instr::Probe`, or goes on from one at which the thread had stopped.
    fn probe(
        &mut self,
        runner: &mut Runner,
        probe: &dyn Any,
        resumes: bool,
    ) -> Outcome<Option<Spin>>;
}

/// What a thread has just done. An observer may label each value that it is given to change.
pub enum Note<'n> {
    Loaded(Range, &'n mut Value, u64),
    Stored(Range, Value),
    Copied {
        to: u64,
        from: Range,
    },
    Filled(Range, Value),
    EnteredScope(u64),
    /// A block of the heap, which is still live.
    Frees(Range),
    MadeThreadLocal(GlobalId, Range),
    Divided(&'n Instr, &'n mut Value),
    Computed(&'n Wide),
    AccessesAtomically(Range),
    /// The value decides what the thread does. The text completes "a secret …".
    Decides(Value, &'static str),
    Switches(Value, &'n Switch),
    /// With its address and its arguments.
    CallsNative(u64, &'n [u64]),
    /// An argument of `printf`, or a byte of one.
    Printed(Value),
    /// The length of a text that a labelled value has gone into.
    Formatted(&'n mut Value),
    Output(Range),
    Marks(Marker, Range, &'n mut Value),
    ReadsClock(&'n mut Value),
    /// The status that the process ends with.
    Exits(Value),
    /// A random value.
    Draws(&'n mut Value),
    /// The thread learns its own identifier, or that of any thread.
    Identifies {
        any: bool,
    },
}

/// The primitives under `fenceline.h`.
#[derive(Clone, Copy)]
pub enum Marker {
    Secret,
    Public,
    Declassify,
    Suppose,
}

impl Runner<'_, '_> {
    /// What the observer does meanwhile is not shown to it.
    #[inline]
    pub(super) fn observed<T: Default>(
        &mut self,
        show: impl FnOnce(&mut dyn Observer, &mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        let Some(observer) = self.observer.take() else { return Ok(T::default()) };
        let outcome = show(observer, self);
        self.observer = Some(observer);
        outcome
    }

    #[cold]
    pub(super) fn note(&mut self, note: Note) -> Outcome<()> {
        self.observed(|observer, runner| observer.note(runner, note))
    }

    #[inline(always)]
    pub(super) fn note_labels(&mut self, note: Note) -> Outcome<()> {
        if self.has_labels { self.note(note) } else { Ok(()) }
    }
}
