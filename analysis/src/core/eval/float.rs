//! The floating-point operators. Arithmetic on the host's own formats is the host's; all else is
//! done in software, but for the functions of libm, which go through `f64`.

use std::cmp::Ordering;

use rustc_apfloat::ieee::{BFloat, Double, Half, Quad, Single, X87DoubleExtended};
use rustc_apfloat::{Float, FloatConvert, Round};

use crate::core::{FloatFormat, FloatOp, Width};

/// Evaluates `$body` with `$type` naming the software type of a format.
macro_rules! with_type {
    ($format:expr, $type:ident => $body:expr) => {
        with_type!($format, $type, $body;
            Half Half, BFloat BFloat, Single Single, Double Double, X87 X87DoubleExtended, Quad Quad)
    };
    ($format:expr, $type:ident, $body:expr; $($variant:ident $software:ty),*) => {
        match $format {
            $(FloatFormat::$variant => {
                type $type = $software;
                $body
            })*
        }
    };
}

macro_rules! on_host {
    ($type:ty, $op:expr, $a:expr, $b:expr) => {{
        let (a, b) = (<$type>::from_bits($a as _), <$type>::from_bits($b as _));
        let result = match $op {
            FloatOp::Add => a + b,
            FloatOp::Sub => a - b,
            FloatOp::Mul => a * b,
            FloatOp::Div => a / b,
            _ => <$type>::NAN,
        };
        // The bits of a NaN differ from host to host, so software decides them.
        (!result.is_nan()).then(|| u128::from(result.to_bits()))
    }};
}

/// `result_width`, at most 128, matters only to `FloatOp::ToInt`.
pub fn float(op: FloatOp, format: FloatFormat, operands: &[u128], result_width: Width) -> u128 {
    let operands = [0, 1, 2].map(|index| operands.get(index).copied().unwrap_or(0));
    let on_host = match format {
        FloatFormat::Single => on_host!(f32, op, operands[0], operands[1]),
        FloatFormat::Double => on_host!(f64, op, operands[0], operands[1]),
        _ => None,
    };
    on_host.unwrap_or_else(
        || with_type!(format, F => in_software::<F>(op, format, operands, result_width)),
    )
}

fn convert(from: FloatFormat, to: FloatFormat, bits: u128) -> u128 {
    with_type!(from, From => with_type!(to, To => {
        FloatConvert::<To>::convert(From::from_bits(bits), &mut false).value.to_bits()
    }))
}

fn in_software<F: Float>(op: FloatOp, format: FloatFormat, bits: [u128; 3], width: Width) -> u128 {
    let [a, b, c] = bits.map(|bits| F::from_bits(bits & (u128::MAX >> (128 - F::BITS))));
    let double = |bits| f64::from_bits(convert(format, FloatFormat::Double, bits) as u64);
    let from_double =
        |x: f64| F::from_bits(convert(FloatFormat::Double, format, x.to_bits().into()));
    let libm = |function: fn(f64) -> f64| from_double(function(double(bits[0])));
    let result = match op {
        FloatOp::Add => (a + b).value,
        FloatOp::Sub => (a - b).value,
        FloatOp::Mul => (a * b).value,
        FloatOp::Div => (a / b).value,
        FloatOp::Rem => a.c_fmod(b).value,
        FloatOp::MulAdd => a.mul_add(b, c).value,
        FloatOp::MinNum => a.min(b),
        FloatOp::MaxNum => a.max(b),
        FloatOp::Minimum => a.minimum(b),
        FloatOp::Maximum => a.maximum(b),
        FloatOp::Floor => a.round_to_integral(Round::TowardNegative).value,
        FloatOp::Ceil => a.round_to_integral(Round::TowardPositive).value,
        FloatOp::Trunc => a.round_to_integral(Round::TowardZero).value,
        FloatOp::Round => a.round_to_integral(Round::NearestTiesToAway).value,
        FloatOp::RoundEven => a.round_to_integral(Round::NearestTiesToEven).value,
        FloatOp::Pow => from_double(double(bits[0]).powf(double(bits[1]))),
        FloatOp::Sqrt => libm(f64::sqrt),
        FloatOp::Exp => libm(f64::exp),
        FloatOp::Exp2 => libm(f64::exp2),
        FloatOp::Log => libm(f64::ln),
        FloatOp::Log2 => libm(f64::log2),
        FloatOp::Log10 => libm(f64::log10),
        FloatOp::Sin => libm(f64::sin),
        FloatOp::Cos => libm(f64::cos),
        FloatOp::Tan => libm(f64::tan),
        FloatOp::Compare(accepted) => {
            let outcome = match a.partial_cmp(&b) {
                Some(Ordering::Equal) => 1,
                Some(Ordering::Greater) => 2,
                Some(Ordering::Less) => 4,
                None => 8,
            };
            return u128::from(accepted & outcome != 0);
        }
        FloatOp::Convert(to) => return convert(format, to, bits[0]),
        FloatOp::ToInt { signed } => return to_int(a, signed, width),
        FloatOp::FromInt { signed: false, .. } => F::from_u128(bits[0]).value,
        FloatOp::FromInt { signed: true, width } => {
            F::from_i128(((bits[0] << (128 - width)) as i128) >> (128 - width)).value
        }
    };
    result.to_bits()
}

fn to_int<F: Float>(value: F, signed: bool, width: Width) -> u128 {
    if value.is_nan() {
        return 0;
    }
    let mask = u128::MAX >> (128 - width);
    let magnitude = value.abs().to_u128(128).value;
    match (signed, value.is_negative()) {
        (false, false) => magnitude.min(mask),
        (false, true) => 0,
        (true, false) => magnitude.min(mask >> 1),
        (true, true) => magnitude.min((mask >> 1) + 1).wrapping_neg() & mask,
    }
}
