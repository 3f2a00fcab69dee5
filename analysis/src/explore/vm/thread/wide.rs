//! Floating-point operations, and integer ones on more than 64 bits.

use num_bigint::BigUint;

use super::Runner;
use crate::core::eval::{mask, wide};
use crate::core::{BinaryOp, CompareOp, Op, UnaryOp, Width, eval};
use crate::explore::vm::code::{Reg, Wide};
use crate::explore::vm::stop::Outcome;
use crate::explore::vm::value::{FROZEN, Value};

#[derive(Default)]
pub struct Big {
    bits: BigUint,
    pub undef: BigUint,
}

impl Runner<'_, '_> {
    pub fn big(&self, register: Reg, width: Width, view: &dyn Fn(Value) -> Value) -> Big {
        let parts: Vec<Value> = register.parts(width).map(|part| view(self.get(part))).collect();
        let join = |field: fn(&Value) -> u64| {
            parts
                .iter()
                .rev()
                .fold(BigUint::ZERO, |high, part| high << 64_u32 | BigUint::from(field(part)))
        };
        Big { bits: join(|part| part.bits), undef: join(|part| part.undef) }
    }

    pub(super) fn wide(&mut self, instr: &Wide) -> Outcome<()> {
        let parts = || instr.operands.iter().flat_map(|&(register, width)| register.parts(width));
        let taint = parts().fold(0, |taint, part| taint | self.get(part).speculation());
        let freezes = matches!(instr.op, Op::Unary { op: UnaryOp::Freeze, .. })
            && (taint != 0 || parts().any(|part| self.get(part).undef != 0));
        let taint = if freezes { taint | FROZEN } else { taint };
        let result = match instr.op {
            Op::Float { op, format, .. } => {
                let narrow = |&(register, width): &(Reg, Width)| {
                    register
                        .parts(width)
                        .zip([0, 64])
                        .map(|(part, shift)| u128::from(self.get(part).bits) << shift)
                        .sum()
                };
                let operands: smallvec::SmallVec<[u128; 3]> =
                    instr.operands.iter().map(narrow).collect();
                let bits = eval::float(op, format, &operands, instr.width);
                let undef =
                    if parts().any(|part| self.get(part).undef != 0) { u64::MAX } else { 0 };
                for (index, part) in (0..).zip(instr.to.parts(instr.width)) {
                    let value = Value {
                        bits: bits.checked_shr(64 * index).unwrap_or(0) as u64,
                        undef,
                        taint,
                    };
                    self.set(part, value.masked(mask((instr.width - 64 * index).min(64))));
                }
                return Ok(());
            }
            _ => self.wide_integer(instr, &|value| value)?,
        };
        let (mut bits, mut undef) = (result.bits.iter_u64_digits(), result.undef.iter_u64_digits());
        for part in instr.to.parts(instr.width) {
            self.set(
                part,
                Value { bits: bits.next().unwrap_or(0), undef: undef.next().unwrap_or(0), taint },
            );
        }
        Ok(())
    }

    /// Passes on uninitialised bits by the rules of `Value`. Each operand is seen through `view`.
    pub fn wide_integer(&mut self, instr: &Wide, view: &dyn Fn(Value) -> Value) -> Outcome<Big> {
        let [a, b] = [0, 1].map(|index| {
            instr
                .operands
                .get(index)
                .map_or_else(Big::default, |&(at, width)| self.big(at, width, view))
        });
        let ones = (BigUint::from(1_u8) << instr.width) - 1_u8;
        let either = &a.undef | &b.undef;
        let all_if = |undefined: bool| if undefined { ones.clone() } else { BigUint::ZERO };
        let any = either != BigUint::ZERO;
        Ok(match instr.op {
            Op::Unary { op, width, .. } => {
                let undef = match op {
                    UnaryOp::CountOnes | UnaryOp::LeadingZeros | UnaryOp::TrailingZeros => {
                        all_if(any)
                    }
                    _ => wide::unary(op, width, instr.width, &a.undef),
                };
                Big { bits: wide::unary(op, width, instr.width, &a.bits), undef }
            }
            Op::Binary { op, .. } => {
                if op.divides() {
                    for part in instr.operands[1].0.parts(instr.width) {
                        self.known(part, "is a divisor")?;
                    }
                }
                let Some(bits) = wide::binary(op, instr.width, &a.bits, &b.bits) else {
                    return self.fail("division by zero");
                };
                let undef = match op {
                    BinaryOp::And => either & (&a.bits | &a.undef) & (&b.bits | &b.undef),
                    BinaryOp::Or => {
                        either & (&a.bits ^ &ones | &a.undef) & (&b.bits ^ &ones | &b.undef)
                    }
                    BinaryOp::Xor => either,
                    BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul => {
                        either.trailing_zeros().map_or(BigUint::ZERO, |low| &ones >> low << low)
                    }
                    BinaryOp::Shl | BinaryOp::LShr | BinaryOp::AShr if b.undef == BigUint::ZERO => {
                        wide::binary(op, instr.width, &a.undef, &b.bits).unwrap_or_default()
                    }
                    _ => all_if(any),
                };
                Big { bits, undef }
            }
            Op::Compare { op, width, .. } => {
                let decided = matches!(op, CompareOp::Eq | CompareOp::Ne)
                    && (&a.bits ^ &b.bits) | &either != either;
                Big {
                    bits: wide::compare(op, width, &a.bits, &b.bits).into(),
                    undef: all_if(any && !decided),
                }
            }
            Op::Overflows { op, width, .. } => Big {
                bits: wide::overflows(op, width, &a.bits, &b.bits).into(),
                undef: all_if(any),
            },
            _ => unreachable!("no other operation is compiled as wide"),
        })
    }
}
