//! How secrecy passes through pure operations: a bit of the result is unknown to the attacker
//! unless it is the same for all values of the operands' unknown bits.

use std::ops::BitOr;

use crate::core::eval::mask;
use crate::core::{BinaryOp, OverflowOp, UnaryOp, Width, eval};
use crate::explore::vm::code::{Instr, Reg};
use crate::explore::vm::value::Value;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Bits {
    /// Those that another secret could change.
    pub varying: u64,
    /// Those of them that have not been declassified.
    pub secret: u64,
}

impl Bits {
    pub fn secret(bits: u64) -> Self {
        Self { varying: bits, secret: bits }
    }

    pub fn map(self, change: impl Fn(u64) -> u64) -> Self {
        Self { varying: change(self.varying), secret: change(self.secret) }
    }

    /// For a result of which these bits vary, and any may depend on any of `self`.
    pub fn spread(self, varying: u64) -> Self {
        let only_if = |bits: u64| if bits == 0 { 0 } else { varying };
        self.map(only_if)
    }
}

impl BitOr for Bits {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self { varying: self.varying | other.varying, secret: self.secret | other.secret }
    }
}

/// The secrecy of an instruction's result. The rules for uninitialised bits already say which bits
/// can vary, so they are asked with the varying bits in that role.
pub fn of_instruction(instr: &Instr, mut operand: impl FnMut(Reg) -> (u64, Bits)) -> Bits {
    let mut get = |register| {
        let (value, bits) = operand(register);
        (Value::partial(value, bits.varying), bits)
    };
    match *instr {
        Instr::Move { from, .. } => get(from).1,
        Instr::Unary { op, from_width, width, value, .. } => {
            let (value, bits) = get(value);
            let apply = |undef| {
                Value::unary(op, from_width.into(), width.into(), Value { undef, ..value }).undef
            };
            match op {
                UnaryOp::LeadingZeros | UnaryOp::TrailingZeros => bits.spread(apply(bits.varying)),
                _ => bits.map(apply),
            }
        }
        Instr::Binary { op, width, left, right, .. } => {
            binary(op, width.into(), get(left), get(right))
        }
        Instr::Compare { op, width, left, right, .. } => {
            let ((a, a_bits), (b, b_bits)) = (get(left), get(right));
            (a_bits | b_bits).spread(Value::compare(op, width.into(), a, b).undef)
        }
        Instr::Overflows { op, width, left, right, .. } => {
            let ((a, a_bits), (b, b_bits)) = (get(left), get(right));
            (a_bits | b_bits).spread(may_overflow(op, width.into(), a, b).into())
        }
        Instr::Select { width, condition, then, otherwise, .. } => {
            let ((condition, own), (a, a_bits), (b, b_bits)) =
                (get(condition), get(then), get(otherwise));
            match (condition.undef, condition.bits) {
                (0, 0) => b_bits,
                (0, _) => a_bits,
                _ => {
                    own.spread(Value::select(condition, width.into(), a, b).undef) | a_bits | b_bits
                }
            }
        }
        Instr::Offset { base, index, .. } => (get(base).1 | get(index).1).spread(u64::MAX),
        _ => Bits::default(),
    }
}

fn binary(
    op: BinaryOp,
    width: Width,
    (a, a_bits): (Value, Bits),
    (b, b_bits): (Value, Bits),
) -> Bits {
    let either = a_bits | b_bits;
    let apply = |undef| {
        Value::binary(op, width, Value { undef, ..a }, b).map_or(mask(width), |it| it.undef)
    };
    let (least, most) = (|v: Value| v.bits & !v.undef, |v: Value| v.bits | v.undef);
    let between = |low: u64, high: u64| either.spread((low ^ high | either.varying) & mask(width));
    match op {
        BinaryOp::And | BinaryOp::Or | BinaryOp::Xor => either.map(|bits| bits & apply(a.undef)),
        BinaryOp::Shl | BinaryOp::LShr | BinaryOp::AShr if b.undef == 0 => a_bits.map(apply),
        // A carry varies only where it differs between the two extremes.
        BinaryOp::Add => between(least(a).wrapping_add(least(b)), most(a).wrapping_add(most(b))),
        BinaryOp::Sub => between(least(a).wrapping_sub(most(b)), most(a).wrapping_sub(least(b))),
        BinaryOp::Mul => {
            let highest = most(a).checked_mul(most(b)).map_or(64, |it| 64 - it.leading_zeros());
            either.spread(apply(a.undef) & u64::MAX.checked_shr(64 - highest).unwrap_or(0))
        }
        _ => either.spread(apply(a.undef)),
    }
}

/// A sum, a difference and a product all have their extremes where their operands have theirs.
fn may_overflow(op: OverflowOp, width: Width, a: Value, b: Value) -> bool {
    let is_signed = matches!(op, OverflowOp::SAdd | OverflowOp::SSub | OverflowOp::SMul);
    let sign = if is_signed { 1 << (width - 1) } else { 0 };
    let extremes =
        |v: Value| [(v.bits ^ sign) & !v.undef ^ sign, ((v.bits ^ sign) | v.undef) ^ sign];
    extremes(a)
        .into_iter()
        .any(|a| extremes(b).into_iter().any(|b| eval::overflows(op, width, a, b)))
}
