//! The integer operators at any width.

use num_bigint::{BigInt, BigUint};

use crate::core::{BinaryOp, CompareOp, OverflowOp, UnaryOp, Width};

/// The low `width` bits.
pub fn mask(width: Width) -> BigUint {
    (BigUint::from(1u8) << width) - 1u8
}

/// The value read as two's complement.
pub fn sign_extend(value: &BigUint, width: Width) -> BigInt {
    let unsigned = BigInt::from(value.clone());
    if value.bit(u64::from(width - 1)) { unsigned - (BigInt::from(1) << width) } else { unsigned }
}

fn wrap(value: BigInt, width: Width) -> BigUint {
    (value & BigInt::from(mask(width))).into_parts().1
}

/// `None` for a division by zero.
pub fn binary(op: BinaryOp, width: Width, a: &BigUint, b: &BigUint) -> Option<BigUint> {
    if op.divides() && *b == BigUint::ZERO {
        return None;
    }
    let signed = |value| sign_extend(value, width);
    let shift = Width::try_from(b).map_or(width, |shift| shift.min(width));
    Some(match op {
        BinaryOp::Add => (a + b) & mask(width),
        BinaryOp::Sub => wrap(signed(a) - signed(b), width),
        BinaryOp::Mul => (a * b) & mask(width),
        BinaryOp::UDiv => a / b,
        BinaryOp::URem => a % b,
        BinaryOp::SDiv => wrap(signed(a) / signed(b), width),
        BinaryOp::SRem => wrap(signed(a) % signed(b), width),
        BinaryOp::And => a & b,
        BinaryOp::Or => a | b,
        BinaryOp::Xor => a ^ b,
        BinaryOp::Shl => (a << shift) & mask(width),
        BinaryOp::LShr => a >> shift,
        BinaryOp::AShr => wrap(signed(a) >> shift, width),
        BinaryOp::UMin => a.min(b).clone(),
        BinaryOp::UMax => a.max(b).clone(),
        BinaryOp::SMin => wrap(signed(a).min(signed(b)), width),
        BinaryOp::SMax => wrap(signed(a).max(signed(b)), width),
    })
}

pub fn compare(op: CompareOp, width: Width, a: &BigUint, b: &BigUint) -> bool {
    match op {
        CompareOp::Eq => a == b,
        CompareOp::Ne => a != b,
        CompareOp::ULt => a < b,
        CompareOp::ULe => a <= b,
        CompareOp::SLt => sign_extend(a, width) < sign_extend(b, width),
        CompareOp::SLe => sign_extend(a, width) <= sign_extend(b, width),
    }
}

pub fn overflows(op: OverflowOp, width: Width, a: &BigUint, b: &BigUint) -> bool {
    let signed = |value| sign_extend(value, width);
    let out_of_range = |exact: BigInt| sign_extend(&wrap(exact.clone(), width), width) != exact;
    match op {
        OverflowOp::UAdd => (a + b).bits() > width.into(),
        OverflowOp::USub => a < b,
        OverflowOp::UMul => (a * b).bits() > width.into(),
        OverflowOp::SAdd => out_of_range(signed(a) + signed(b)),
        OverflowOp::SSub => out_of_range(signed(a) - signed(b)),
        OverflowOp::SMul => out_of_range(signed(a) * signed(b)),
    }
}

pub fn unary(op: UnaryOp, from_width: Width, to_width: Width, a: &BigUint) -> BigUint {
    let bytes = || {
        let mut bytes = a.to_bytes_le();
        bytes.resize(from_width.div_ceil(8) as usize, 0);
        bytes
    };
    let result = match op {
        UnaryOp::Resize | UnaryOp::Freeze => a.clone(),
        UnaryOp::SignExtend => wrap(sign_extend(a, from_width), to_width),
        UnaryOp::CountOnes => a.count_ones().into(),
        UnaryOp::LeadingZeros => u64::from(from_width).saturating_sub(a.bits()).into(),
        UnaryOp::TrailingZeros => a.trailing_zeros().unwrap_or(from_width.into()).into(),
        UnaryOp::SwapBytes => BigUint::from_bytes_be(&bytes()),
        UnaryOp::ReverseBits => {
            let reversed: Vec<u8> = bytes().into_iter().map(u8::reverse_bits).collect();
            BigUint::from_bytes_be(&reversed) >> (from_width.next_multiple_of(8) - from_width)
        }
    };
    result & mask(to_width)
}
