//! Values that know which of their bits are uninitialised, and how operators pass that on.

use crate::core::eval::mask;
use crate::core::{BinaryOp, CompareOp, UnaryOp, Width, eval};
use crate::explore::graph::Word;

/// The contents of a register: up to 64 bits. A wider value takes several, low bits first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Value {
    pub bits: u64,
    /// Set where `bits` is uninitialised.
    pub undef: u64,
    /// One bit for each speculative load that the value comes from. Above those, its label of secrecy.
    pub taint: u64,
}

pub const SPECULATION_BITS: u32 = 40;
/// The last of those names no load: it says that the value has passed a `freeze` since, or that its
/// uninitialised bits have. Those stay marked, since what they hold is still not known.
pub const LOAD_BITS: u32 = SPECULATION_BITS - 1;
pub const FROZEN: u64 = 1 << LOAD_BITS;

impl Word {
    pub fn from_halves(low: Value, high: Value) -> Self {
        let join = |low: u64, high: u64| u128::from(low) | u128::from(high) << 64;
        Self { bits: join(low.bits, high.bits), undef: join(low.undef, high.undef) }
    }

    pub fn halves(self) -> [Value; 2] {
        [0, 64]
            .map(|shift| Value::partial((self.bits >> shift) as u64, (self.undef >> shift) as u64))
    }
}

impl Value {
    pub const UNDEF: Self = Self::partial(0, u64::MAX);

    pub const fn new(bits: u64) -> Self {
        Self::partial(bits, 0)
    }

    pub const fn partial(bits: u64, undef: u64) -> Self {
        Self { bits, undef, taint: 0 }
    }

    /// The bits in which the two differ, and those that are uninitialised in just one.
    #[inline]
    pub fn flips_to(self, new: Self) -> Self {
        Self::partial(self.bits ^ new.bits, self.undef ^ new.undef)
    }

    #[inline]
    pub fn is_ordinary(self) -> bool {
        self.undef | self.taint == 0
    }

    #[inline]
    pub fn speculation(self) -> u64 {
        self.taint & mask(SPECULATION_BITS)
    }

    #[inline]
    pub fn is_frozen(self) -> bool {
        self.taint & FROZEN != 0
    }

    /// The value, with the loads that it comes from no longer followed.
    #[inline]
    pub fn without_loads(self) -> Self {
        let kept = if self.undef == 0 { 0 } else { FROZEN };
        Self { taint: self.taint ^ self.speculation() & !kept, ..self }
    }

    #[inline]
    pub fn masked(self, mask: u64) -> Self {
        Self { bits: self.bits & mask, undef: self.undef & mask, taint: self.taint }
    }

    /// A result that is wholly uninitialised if any bit of an operand is.
    #[inline]
    pub fn derived(bits: u64, width: Width, a: Self, b: Self) -> Self {
        let undef = if a.undef | b.undef == 0 { 0 } else { mask(width) };
        Self { bits, undef, taint: a.taint | b.taint }
    }

    /// `None` for a division by zero.
    #[inline]
    pub fn binary(op: BinaryOp, width: Width, a: Self, b: Self) -> Option<Self> {
        let bits = eval::binary(op, width, a.bits, b.bits)?;
        if a.is_ordinary() && b.is_ordinary() {
            return Some(Self::new(bits));
        }
        Some(Self::binary_with_shadows(op, width, bits, a, b))
    }

    #[cold]
    fn binary_with_shadows(op: BinaryOp, width: Width, bits: u64, a: Self, b: Self) -> Self {
        let either = a.undef | b.undef;
        let absorbing = match op {
            BinaryOp::And | BinaryOp::Mul => Some(Self::new(0)),
            BinaryOp::Or => Some(Self::new(mask(width))),
            _ => None,
        };
        if absorbing.is_some_and(|absorbing| absorbing == a || absorbing == b) {
            return Self::new(bits);
        }
        let undef = match op {
            BinaryOp::And => either & (a.bits | a.undef) & (b.bits | b.undef),
            BinaryOp::Or => either & (!a.bits | a.undef) & (!b.bits | b.undef),
            BinaryOp::Xor => either,
            // A carry only travels upwards.
            BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul => either | either.wrapping_neg(),
            BinaryOp::Shl | BinaryOp::LShr | BinaryOp::AShr if b.undef == 0 => {
                eval::binary(op, width, a.undef, b.bits).unwrap_or(u64::MAX)
            }
            _ => return Self::derived(bits, width, a, b),
        };
        Self { bits, undef: undef & mask(width), taint: a.taint | b.taint }
    }

    #[inline]
    pub fn compare(op: CompareOp, width: Width, a: Self, b: Self) -> Self {
        let bits = u64::from(eval::compare(op, width, a.bits, b.bits));
        let undef = u64::from(a.undef | b.undef != 0 && !is_decided(op, width, a, b));
        Self { bits, undef, taint: a.taint | b.taint }
    }

    #[inline]
    pub fn unary(op: UnaryOp, from: Width, to: Width, a: Self) -> Self {
        let bits = eval::unary(op, from, to, a.bits);
        let undef = match op {
            _ if a.undef == 0 => 0,
            UnaryOp::CountOnes => mask(to),
            // A count of zeros that stops at an initialised one is known.
            UnaryOp::LeadingZeros | UnaryOp::TrailingZeros => {
                let count = |bits: u64| eval::unary(op, from, to, bits);
                if count(a.bits & !a.undef) < count(a.undef) { 0 } else { mask(to) }
            }
            _ => eval::unary(op, from, to, a.undef),
        };
        let freezes = op == UnaryOp::Freeze && a.speculation() | a.undef != 0;
        Self { bits, undef, taint: if freezes { a.taint | FROZEN } else { a.taint } }
    }

    #[inline]
    pub fn select(condition: Self, width: Width, then: Self, otherwise: Self) -> Self {
        let mut chosen = if condition.bits != 0 { then } else { otherwise };
        if condition.undef != 0 {
            chosen.undef =
                (then.undef | otherwise.undef | then.bits ^ otherwise.bits) & mask(width);
        }
        chosen.taint |= condition.taint;
        chosen
    }
}

/// Whether the comparison comes out the same whatever the uninitialised bits hold.
#[cold]
fn is_decided(op: CompareOp, width: Width, a: Value, b: Value) -> bool {
    let sign = match op {
        CompareOp::Eq | CompareOp::Ne => return (a.bits ^ b.bits) & !(a.undef | b.undef) != 0,
        CompareOp::ULt | CompareOp::ULe => 0,
        CompareOp::SLt | CompareOp::SLe => 1 << (width - 1),
    };
    let least = |v: Value| (v.bits ^ sign) & !v.undef ^ sign;
    let most = |v: Value| ((v.bits ^ sign) | v.undef) ^ sign;
    eval::compare(op, width, least(a), most(b)) == eval::compare(op, width, most(a), least(b))
}
