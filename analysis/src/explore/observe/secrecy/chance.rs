//! Times and random values, followed as if they were secrets.

use super::{Bits, Label, Move, Secrets};
use crate::core::eval::mask;
use crate::core::{BinaryOp, CompareOp};
use crate::explore::ids::Range;
use crate::explore::vm::code::{Instr, Reg};
use crate::explore::vm::stop::{Fault, Outcome};
use crate::explore::vm::thread::Runner;
use crate::explore::vm::value::Value;
use crate::platform::durations;

/// Below a second, in each unit. More bits than can vary, in patterns that no other value is given.
const NANOSECONDS: u64 = 1 << 45 | ((1 << 30) - 1);
const MICROSECONDS: u64 = 1 << 45 | ((1 << 20) - 1);
const SECOND: u64 = 1_000_000_000;

impl Secrets<'_> {
    /// Narrows the bits of a result by what is known of remainders. A time modulo one second is
    /// below one second at any time, and so a valid `tv_nsec`.
    pub(super) fn of_chance(&self, instr: &Instr, get: impl Fn(Reg) -> Value, bits: Bits) -> Bits {
        let varies = |register: Reg| self.shadow.label_of(get(register)).bits.varying;
        let known =
            |register: Reg| Some(get(register)).filter(|it| it.is_ordinary()).map(|it| it.bits);
        let is_pattern = |varying: u64| matches!(varying, NANOSECONDS | MICROSECONDS);
        let otherwise = bits.varying | u64::from(is_pattern(bits.varying)) << 46;
        let varying = match *instr {
            _ if bits.varying == 0 => 0,
            Instr::Binary { op, width, left, right, .. } => {
                let is_natural = (get(left).bits | varies(left)) >> (width - 1) == 0;
                match (op, varies(left), known(right)) {
                    (BinaryOp::URem, _, Some(SECOND))
                    | (BinaryOp::UDiv, NANOSECONDS, Some(1))
                    | (BinaryOp::Mul, MICROSECONDS, Some(1000)) => NANOSECONDS,
                    (BinaryOp::UDiv, NANOSECONDS, Some(1000)) => MICROSECONDS,
                    (BinaryOp::URem | BinaryOp::SRem, _, Some(divisor @ 1..0x1_0000_0000))
                        if op == BinaryOp::URem || is_natural && divisor >> (width - 1) == 0 =>
                    {
                        bits.varying & mask(divisor.ilog2() + 1)
                    }
                    _ => otherwise,
                }
            }
            Instr::Compare { op: CompareOp::ULt, left, right, .. }
                if varies(left) == NANOSECONDS && known(right) == Some(SECOND) =>
            {
                0
            }
            Instr::Move { .. } => bits.varying,
            _ => otherwise,
        };
        Bits { varying, secret: if bits.secret == 0 { 0 } else { varying } }
    }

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
