use num_bigint::BigUint;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::core::{FloatFormat, FloatOp};

#[test]
fn narrow_operators_agree_with_wide_ones() {
    use {BinaryOp::*, CompareOp::*, OverflowOp::*, UnaryOp::*};
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..5000 {
        let width = rng.random_range(1..=64);
        let [a, b] = [(); 2].map(|()| {
            let choices = [0, !0, 1 << (width - 1), rng.random_range(0..70), rng.random()];
            choices[rng.random_range(0..5)] & mask(width)
        });
        let (x, y) = (&BigUint::from(a), &BigUint::from(b));
        let arithmetic = [Add, Sub, Mul, UDiv, SDiv, URem, SRem, UMin, UMax, SMin, SMax];
        for op in arithmetic.into_iter().chain([And, Or, Xor, Shl, LShr, AShr]) {
            let narrow = binary(op, width, a, b).map(BigUint::from);
            assert_eq!(narrow, wide::binary(op, width, x, y), "{op:?} i{width} {a} {b}");
        }
        for op in [Eq, Ne, ULt, ULe, SLt, SLe] {
            assert_eq!(compare(op, width, a, b), wide::compare(op, width, x, y));
        }
        for op in [UAdd, SAdd, USub, SSub, UMul, SMul] {
            assert_eq!(overflows(op, width, a, b), wide::overflows(op, width, x, y));
        }
        let to = rng.random_range(1..=64);
        let counts = [CountOnes, LeadingZeros, TrailingZeros, ReverseBits].map(|op| (op, width));
        let swap = (width % 8 == 0).then_some((SwapBytes, width));
        for (op, to) in [(Resize, to), (SignExtend, to)].into_iter().chain(counts).chain(swap) {
            assert_eq!(BigUint::from(unary(op, width, to, a)), wide::unary(op, width, to, x));
        }
    }
}

#[test]
fn read_modify_writes_wrap_at_their_width() {
    assert_eq!(rmw(RmwOp::Binary(BinaryOp::Add), 8, 255, 2), 1);
    assert_eq!(rmw(RmwOp::Binary(BinaryOp::Sub), 128, 0, 1), u128::MAX);
    assert_eq!(rmw(RmwOp::Nand, 8, 0x0f, 0x03), 0xfc);
    assert_eq!(rmw(RmwOp::IncrementWrap, 8, 3, 3), 0);
    assert_eq!(rmw(RmwOp::DecrementWrap, 8, 0, 3), 3);
}

#[test]
fn floats_agree_with_the_host() {
    let double = |x: f64| u128::from(x.to_bits());
    let values = [0.0, -0.5, 1.5, -128.9, 127.9, 300.0, 1e30, -1e300, f64::INFINITY, f64::NAN];
    for x in values {
        let to_int = |signed, width| {
            float(FloatOp::ToInt { signed }, FloatFormat::Double, &[double(x)], width)
        };
        assert_eq!(to_int(true, 8), u128::from(x as i8 as u8), "{x}");
        assert_eq!(to_int(false, 8), u128::from(x as u8), "{x}");
        assert_eq!(to_int(true, 128), x as i128 as u128, "{x}");
    }
    for format in [FloatFormat::Half, FloatFormat::Single, FloatFormat::X87, FloatFormat::Quad] {
        let apply = |op, operands: &[u128]| float(op, format, operands, format.width());
        let [a, b] = [0xfd, 4].map(|n| apply(FloatOp::FromInt { signed: true, width: 8 }, &[n]));
        let quotient = apply(FloatOp::Div, &[a, apply(FloatOp::Sqrt, &[b])]);
        assert_eq!(apply(FloatOp::Convert(FloatFormat::Double), &[quotient]), double(-1.5));
        assert_eq!(apply(FloatOp::Compare(4), &[a, b]), 1);
    }
}
