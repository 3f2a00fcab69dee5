//! Floating-point intrinsics, and the functions of libm that mean the same.

use fenceline_analysis::core::{
    Architecture, Atom, BinaryOp, CompareOp, FloatFormat, FloatOp, Op, Width,
};

use super::{Lowered, Lowering, OrUnsupported, Unsupported};
use crate::ir::{TypeKind, Value};

const EQUAL: u8 = 1;
const UNORDERED: u8 = 8;

/// The operator and its number of operands, by the name of the intrinsic or of libm's function.
pub fn named_op(name: &str) -> Option<(FloatOp, usize)> {
    Some(match name {
        "sqrt" => (FloatOp::Sqrt, 1),
        "floor" => (FloatOp::Floor, 1),
        "ceil" => (FloatOp::Ceil, 1),
        "trunc" => (FloatOp::Trunc, 1),
        "round" => (FloatOp::Round, 1),
        "roundeven" | "rint" | "nearbyint" => (FloatOp::RoundEven, 1),
        "exp" => (FloatOp::Exp, 1),
        "exp2" => (FloatOp::Exp2, 1),
        "log" => (FloatOp::Log, 1),
        "log2" => (FloatOp::Log2, 1),
        "log10" => (FloatOp::Log10, 1),
        "sin" => (FloatOp::Sin, 1),
        "cos" => (FloatOp::Cos, 1),
        "tan" => (FloatOp::Tan, 1),
        "pow" => (FloatOp::Pow, 2),
        "fmod" => (FloatOp::Rem, 2),
        "minnum" | "minimumnum" | "fmin" => (FloatOp::MinNum, 2),
        "maxnum" | "maximumnum" | "fmax" => (FloatOp::MaxNum, 2),
        "minimum" | "fminimum" => (FloatOp::Minimum, 2),
        "maximum" | "fmaximum" => (FloatOp::Maximum, 2),
        "fma" => (FloatOp::MulAdd, 3),
        _ => return None,
    })
}

/// The name that `float_intrinsic` knows a call to libm by, if its signature is the standard one.
pub fn libm_name<'n>(symbol: &'n str, call: Value, args: &[Value]) -> Option<&'n str> {
    let float = args.first()?.ty();
    let TypeKind::Float(_) = float.kind() else { return None };
    let is_int = |value: Value| matches!(value.ty().kind(), TypeKind::Integer(32 | 64));
    let uniform = |count| {
        args.len() == count && call.ty() == float && args.iter().all(|arg| arg.ty() == float)
    };
    let fits = |name: &&str| match *name {
        "minnum" | "maxnum" | "minimum" | "maximum" | "minimumnum" | "maximumnum" => false,
        "fabs" | "exp10" => uniform(1),
        "copysign" => uniform(2),
        "lround" | "llround" | "lrint" | "llrint" => args.len() == 1 && is_int(call),
        "ldexp" => {
            let exact = float.float_format().is_some_and(|format| format.width() <= 64);
            exact && args.len() == 2 && call.ty() == float && is_int(args[1])
        }
        _ => named_op(name).is_some_and(|(_, count)| uniform(count)),
    };
    [Some(symbol), symbol.strip_suffix(['f', 'l'])].into_iter().flatten().find(fits)
}

/// The number of bits below the exponent.
fn fraction_width(format: FloatFormat) -> Width {
    match format {
        FloatFormat::Half => 10,
        FloatFormat::BFloat => 7,
        FloatFormat::Single => 23,
        FloatFormat::Double => 52,
        FloatFormat::X87 => 64,
        FloatFormat::Quad => 112,
    }
}

impl Lowering<'_> {
    /// For an operator whose result has the format given.
    pub(super) fn float(&mut self, op: FloatOp, format: FloatFormat, operands: &[Atom]) -> Atom {
        self.float_to(op, format, operands, format.width())
    }

    fn float_to(&mut self, op: FloatOp, format: FloatFormat, operands: &[Atom], to: Width) -> Atom {
        self.emit(Op::Float { op, format, operands: operands.to_vec() }, to)
    }

    pub(super) fn float_lanes<const N: usize>(
        &mut self,
        op: FloatOp,
        args: &[Value],
        to: Width,
    ) -> Lowered {
        let format = args[0].ty().float_format().or_unsupported()?;
        self.lanewise::<N>(args, |this, operands| this.float_to(op, format, &operands, to))
    }

    /// Flips the sign bit with `Xor`, and clears it with `And`.
    pub(super) fn float_sign(&mut self, op: BinaryOp, args: &[Value]) -> Lowered {
        let width = args[0].ty().float_format().or_unsupported()?.width();
        let mask = match op {
            BinaryOp::Xor => self.power_of_two(width - 1, width),
            _ => self.low_bits(width - 1, width),
        };
        self.lanewise(args, |this, [a]| this.binary(op, width, a, mask))
    }

    fn copy_sign(&mut self, width: Width, magnitude: Atom, sign: Atom) -> Atom {
        let (low, top) = (self.low_bits(width - 1, width), self.power_of_two(width - 1, width));
        let magnitude = self.binary(BinaryOp::And, width, magnitude, low);
        let sign = self.binary(BinaryOp::And, width, sign, top);
        self.binary(BinaryOp::Or, width, magnitude, sign)
    }

    pub(super) fn float_intrinsic(&mut self, name: &str, call: Value, args: &[Value]) -> Lowered {
        let format = args[0].ty().float_format().or_unsupported()?;
        let (width, to) = (format.width(), self.lane_width(call)?);
        let from_int = |width| FloatOp::FromInt { signed: true, width };
        match named_op(name) {
            Some((op, 1)) => return self.float_lanes::<1>(op, args, to),
            Some((op, 2)) => return self.float_lanes::<2>(op, args, to),
            Some((op, _)) => return self.float_lanes::<3>(op, args, to),
            None => {}
        }
        match name {
            "canonicalize" | "arithmetic.fence" => self.operand(args[0]),
            "fabs" => self.float_sign(BinaryOp::And, args),
            "copysign" => self.lanewise(args, |this, [a, b]| this.copy_sign(width, a, b)),
            // Fused where the target's baseline has the instruction.
            "fmuladd" => match self.source.target.architecture {
                Architecture::Aarch64 | Architecture::Power => {
                    self.float_lanes::<3>(FloatOp::MulAdd, args, to)
                }
                _ => self.lanewise(args, |this, [a, b, c]| {
                    let product = this.float(FloatOp::Mul, format, &[a, b]);
                    this.float(FloatOp::Add, format, &[product, c])
                }),
            },
            "fptosi.sat" => self.float_lanes::<1>(FloatOp::ToInt { signed: true }, args, to),
            "fptoui.sat" => self.float_lanes::<1>(FloatOp::ToInt { signed: false }, args, to),
            "lround" | "llround" | "lrint" | "llrint" => self.lanewise(args, |this, [a]| {
                let op = if name.ends_with("round") { FloatOp::Round } else { FloatOp::RoundEven };
                let rounded = this.float(op, format, &[a]);
                this.float_to(FloatOp::ToInt { signed: true }, format, &[rounded], to)
            }),
            "powi" => {
                let op = from_int(self.lane_width(args[1])?);
                self.lanewise(args, |this, [a, n]| {
                    let exponent = this.float(op, format, &[n]);
                    this.float(FloatOp::Pow, format, &[a, exponent])
                })
            }
            "exp10" => {
                let ten = self.float(from_int(32), format, &[Atom::Int(10)]);
                self.lanewise(args, |this, [a]| this.float(FloatOp::Pow, format, &[ten, a]))
            }
            "sincos" => {
                let mut results = self.float_lanes::<1>(FloatOp::Sin, args, to)?;
                results.extend(self.float_lanes::<1>(FloatOp::Cos, args, to)?);
                Ok(results)
            }
            "modf" => {
                let mut results = self.lanewise(args, |this, [a]| {
                    let whole = this.float(FloatOp::Trunc, format, &[a]);
                    let is_whole = this.float_to(FloatOp::Compare(EQUAL), format, &[a, whole], 1);
                    let fraction = this.float(FloatOp::Sub, format, &[a, whole]);
                    let fraction = this.select(width, is_whole, Atom::Int(0), fraction);
                    this.copy_sign(width, fraction, a)
                })?;
                results.extend(self.float_lanes::<1>(FloatOp::Trunc, args, to)?);
                Ok(results)
            }
            "ldexp" if width <= 64 => {
                let int = self.lane_width(args[1])?;
                self.lanewise(args, |this, [a, n]| this.scale(format, a, (n, int)))
            }
            "is.fpclass" => {
                let classes = args[1].small_int().or_unsupported()?;
                self.lanewise(args, |this, [a]| this.is_in_classes(format, a, classes))
            }
            _ => Err(Unsupported::Instruction),
        }
    }

    /// `value * 2^exponent`, which quadruple precision holds exactly, so that it is rounded once.
    fn scale(&mut self, format: FloatFormat, value: Atom, (exponent, int): (Atom, Width)) -> Atom {
        const QUAD_BIAS: u64 = 16383;
        const FARTHEST: i64 = 4096;
        let quad = FloatFormat::Quad;
        let exponent = self.resize_signed(exponent, int, 128);
        let least = self.signed(-FARTHEST, 128);
        let exponent = self.binary(BinaryOp::SMax, 128, exponent, least);
        let exponent = self.binary(BinaryOp::SMin, 128, exponent, Atom::Int(FARTHEST as u64));
        let biased = self.binary(BinaryOp::Add, 128, exponent, Atom::Int(QUAD_BIAS));
        let power = self.shift(BinaryOp::Shl, 128, biased, fraction_width(quad));
        let wide = self.float_to(FloatOp::Convert(quad), format, &[value], 128);
        let product = self.float(FloatOp::Mul, quad, &[wide, power]);
        self.float_to(FloatOp::Convert(format), quad, &[product], format.width())
    }

    /// Finds the number of the value's class, and tests that bit of `classes`. They are the two
    /// NaNs, then the eight others from negative infinity upwards.
    fn is_in_classes(&mut self, format: FloatFormat, value: Atom, classes: u64) -> Atom {
        let (width, fraction) = (format.width(), fraction_width(format));
        let low = self.low_bits(width - 1, width);
        let magnitude = self.binary(BinaryOp::And, width, value, low);
        let exponent = self.shift(BinaryOp::LShr, width, magnitude, fraction);
        let greatest = self.low_bits(width - 1 - fraction, width);
        let mut positive = Atom::Int(8);
        for (part, when, class) in
            [(exponent, greatest, 9), (exponent, Atom::Int(0), 7), (magnitude, Atom::Int(0), 6)]
        {
            let holds = self.compare(CompareOp::Eq, width, part, when);
            positive = self.select(16, holds, Atom::Int(class), positive);
        }
        let negative = self.binary(BinaryOp::Sub, 16, Atom::Int(11), positive);
        let is_negative = self.is_negative(width, value);
        let class = self.select(16, is_negative, negative, positive);
        // x87 spells out the bit before the point, above the quiet bit.
        let quiet_bit = fraction - if format == FloatFormat::X87 { 2 } else { 1 };
        let quiet = self.shift(BinaryOp::LShr, width, value, quiet_bit);
        let quiet = self.resize(quiet, width, 1);
        let nan_class = self.resize(quiet, 1, 16);
        let is_nan = self.float_to(FloatOp::Compare(UNORDERED), format, &[value, value], 1);
        let class = self.select(16, is_nan, nan_class, class);
        let tested = self.binary(BinaryOp::LShr, 16, Atom::Int(classes & 0x3ff), class);
        self.resize(tested, 16, 1)
    }
}
