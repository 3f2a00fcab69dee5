//! What the pure operators compute. The functions here take widths from 1 to 64 and
//! zero-extended values; `wide` has the same for any width.

mod float;
#[cfg(test)]
mod tests;
pub mod wide;

pub use float::float;

use super::{BinaryOp, CompareOp, OverflowOp, RmwOp, UnaryOp, Width};

/// The low `width` bits.
#[inline]
pub fn mask(width: Width) -> u64 {
    u64::MAX >> (64 - width)
}

#[inline]
pub fn sign_extend(value: u64, width: Width) -> i64 {
    ((value << (64 - width)) as i64) >> (64 - width)
}

/// `None` for a division by zero.
#[inline]
pub fn binary(op: BinaryOp, width: Width, a: u64, b: u64) -> Option<u64> {
    let signed = |value| sign_extend(value, width);
    let result = match op {
        BinaryOp::Add => a.wrapping_add(b),
        BinaryOp::Sub => a.wrapping_sub(b),
        BinaryOp::Mul => a.wrapping_mul(b),
        BinaryOp::UDiv => a.checked_div(b)?,
        BinaryOp::URem => a.checked_rem(b)?,
        BinaryOp::SDiv | BinaryOp::SRem if b == 0 => return None,
        BinaryOp::SDiv => signed(a).wrapping_div(signed(b)) as u64,
        BinaryOp::SRem => signed(a).wrapping_rem(signed(b)) as u64,
        BinaryOp::And => a & b,
        BinaryOp::Or => a | b,
        BinaryOp::Xor => a ^ b,
        BinaryOp::Shl | BinaryOp::LShr if b >= u64::from(width) => 0,
        BinaryOp::Shl => a << b,
        BinaryOp::LShr => a >> b,
        BinaryOp::AShr => (signed(a) >> b.min(63)) as u64,
        BinaryOp::UMin => a.min(b),
        BinaryOp::UMax => a.max(b),
        BinaryOp::SMin => signed(a).min(signed(b)) as u64,
        BinaryOp::SMax => signed(a).max(signed(b)) as u64,
    };
    Some(result & mask(width))
}

#[inline]
pub fn compare(op: CompareOp, width: Width, a: u64, b: u64) -> bool {
    match op {
        CompareOp::Eq => a == b,
        CompareOp::Ne => a != b,
        CompareOp::ULt => a < b,
        CompareOp::ULe => a <= b,
        CompareOp::SLt => sign_extend(a, width) < sign_extend(b, width),
        CompareOp::SLe => sign_extend(a, width) <= sign_extend(b, width),
    }
}

#[inline]
pub fn overflows(op: OverflowOp, width: Width, a: u64, b: u64) -> bool {
    let signed = |value| sign_extend(value, width);
    let too_big = |exact: Option<u64>| exact.is_none_or(|exact| exact > mask(width));
    let out_of_range = |exact: Option<i64>| exact.is_none_or(|exact| signed(exact as u64) != exact);
    match op {
        OverflowOp::UAdd => too_big(a.checked_add(b)),
        OverflowOp::USub => a < b,
        OverflowOp::UMul => too_big(a.checked_mul(b)),
        OverflowOp::SAdd => out_of_range(signed(a).checked_add(signed(b))),
        OverflowOp::SSub => out_of_range(signed(a).checked_sub(signed(b))),
        OverflowOp::SMul => out_of_range(signed(a).checked_mul(signed(b))),
    }
}

#[inline]
pub fn unary(op: UnaryOp, from_width: Width, to_width: Width, a: u64) -> u64 {
    let unused = 64 - from_width;
    let result = match op {
        UnaryOp::Resize | UnaryOp::Freeze => a,
        UnaryOp::SignExtend => sign_extend(a, from_width) as u64,
        UnaryOp::CountOnes => a.count_ones().into(),
        UnaryOp::LeadingZeros => (a << unused).leading_zeros().min(from_width).into(),
        UnaryOp::TrailingZeros => a.trailing_zeros().min(from_width).into(),
        UnaryOp::SwapBytes => a.swap_bytes() >> unused,
        UnaryOp::ReverseBits => a.reverse_bits() >> unused,
    };
    result & mask(to_width)
}

/// What a read-modify-write of at most 128 bits stores.
#[inline]
pub fn rmw(op: RmwOp, width: Width, old: u128, operand: u128) -> u128 {
    match op {
        RmwOp::Exchange => operand,
        // `check_body` rules out divisions, which alone give `None`.
        RmwOp::Binary(op) if width <= 64 => {
            binary(op, width, old as u64, operand as u64).map_or(old, u128::from)
        }
        RmwOp::Binary(op) => wide::binary(op, width, &old.into(), &operand.into())
            .and_then(|result| result.try_into().ok())
            .unwrap_or(old),
        RmwOp::Nand => !(old & operand) & (u128::MAX >> (128 - width)),
        RmwOp::IncrementWrap if old >= operand => 0,
        RmwOp::IncrementWrap => old + 1,
        RmwOp::DecrementWrap if old == 0 || old > operand => operand,
        RmwOp::DecrementWrap => old - 1,
        RmwOp::SubIfFits => old.checked_sub(operand).unwrap_or(old),
        RmwOp::SubSaturating => old.saturating_sub(operand),
        RmwOp::Float(op, format) => float(op, format, &[old, operand], width),
    }
}
