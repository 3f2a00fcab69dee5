//! Times and random values, followed as if they were secrets.

use super::{Bits, Label, Move, Secrets};
use crate::explore::ids::Range;
use crate::explore::vm::stop::{Fault, Outcome};
use crate::explore::vm::thread::Runner;
use crate::explore::vm::value::Value;
use crate::platform::durations;

impl Secrets<'_> {
    pub fn label_chance(&mut self, runner: &mut Runner, value: &mut Value) -> Outcome<()> {
        let label = Label { bits: Bits::secret(u64::MAX), ..Label::default() };
        let label = self.hop(label, Move::Mark, runner, Range { address: 0, size: 0 });
        self.shadow.label(value, label)
    }
}

/// For such a value that decides what the thread does.
pub fn decide(runner: &mut Runner, label: Label, usage: &'static str) -> Outcome<()> {
    match durations::hides_decision(runner.positions()) {
        true => Ok(()),
        false => Err(Fault::Chance { at: runner.here().point, usage, hop: label.hop }.into()),
    }
}
