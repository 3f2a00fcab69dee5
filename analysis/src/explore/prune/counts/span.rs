//! What a formula comes to over a stretch of iterations, in the `j`th of which the count is
//! `first + j * stride`. This is interval arithmetic that keeps the slope in `j`, so that it knows
//! `count + 1` to exceed `count`. It may say "any value", but never leaves out a true one.

use crate::core::eval::{mask, sign_extend};
use crate::core::{Atom, BinaryOp, CompareOp, Op, OverflowOp, UnaryOp, Var, Width, eval};
use crate::explore::prune::symbolic::Term;

/// In iteration `j`, an integer from `slope * j + low` to `slope * j + high`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    pub slope: i128,
    pub low: i128,
    pub high: i128,
}

impl Span {
    fn between(low: i128, high: i128) -> Self {
        Self { slope: 0, low, high }
    }

    fn of(value: impl Into<i128> + Copy) -> Self {
        Self::between(value.into(), value.into())
    }

    pub fn constant(self) -> Option<u64> {
        (self.slope == 0 && self.low == self.high).then_some(self.low as u64)
    }

    fn plus(self, other: Self) -> Self {
        Self {
            slope: self.slope + other.slope,
            low: self.low + other.low,
            high: self.high + other.high,
        }
    }

    fn times(self, factor: i128) -> Self {
        let (a, b) = (self.low * factor, self.high * factor);
        Self { slope: self.slope * factor, low: a.min(b), high: a.max(b) }
    }
}

pub struct Stretch<'s> {
    /// The counter, and then the invariants.
    pub variables: &'s [Var],
    /// Theirs, in the first iteration.
    pub values: &'s [u64],
    pub stride: i64,
    /// The greatest `j`. The count does not wrap before it.
    pub last: u64,
}

impl Stretch<'_> {
    pub fn span(&self, term: &Term) -> Span {
        let (op, width, operands) = match term {
            Term::Apply(op, width, operands, _) => (op, *width, operands),
            Term::Known(Atom::Var(var)) => {
                let index = self.variables.iter().take_while(|&known| known != var).count();
                let slope = if index == 0 && self.last > 0 { self.stride.into() } else { 0 };
                return Span { slope, ..Span::of(self.values[index]) };
            }
            _ => return Span::of(term.constant().unwrap_or(0)),
        };
        let operand = |index: usize| self.span(&operands[index]);
        let (a, any) = (operand(0), Span::between(0, mask(width).into()));
        match *op {
            Op::Select { .. } => match a.constant() {
                Some(flag) => operand(if flag == 0 { 2 } else { 1 }),
                None => {
                    let ((a, b), (c, d)) = (self.bounds(operand(1)), self.bounds(operand(2)));
                    Span::between(a.min(c), b.max(d))
                }
            },
            Op::Unary { op, width: from, .. } => match (op, a.constant()) {
                (_, Some(a)) => Span::of(eval::unary(op, from, width, a)),
                (UnaryOp::Resize | UnaryOp::Freeze, _) => self.wrap(a, width),
                (UnaryOp::SignExtend, _) => self.wrap(self.signed(a, from), width),
                _ => any,
            },
            Op::Binary { op, .. } => {
                self.binary(op, width, a, operand(1)).map_or(any, |it| self.wrap(it, width))
            }
            Op::Compare { op, width, .. } => {
                self.compare(op, width, a, operand(1)).map_or(any, Span::of)
            }
            Op::Overflows { op, width, .. } => {
                self.overflows(op, width, a, operand(1)).map_or(any, Span::of)
            }
            _ => any,
        }
    }

    fn bounds(&self, span: Span) -> (i128, i128) {
        let rise = span.slope * i128::from(self.last);
        (span.low + rise.min(0), span.high + rise.max(0))
    }

    /// Modulo `2^width`.
    fn wrap(&self, span: Span, width: Width) -> Span {
        let span =
            Span { slope: sign_extend(span.slope as u64 & mask(width), width).into(), ..span };
        match self.bounds(span) {
            (least, most) if least >> width == most >> width => {
                span.plus(Span::of(-(least >> width << width)))
            }
            _ => Span::between(0, mask(width).into()),
        }
    }

    fn signed(&self, span: Span, width: Width) -> Span {
        let half = 1_i128 << (width - 1);
        self.wrap(span.plus(Span::of(half)), width).plus(Span::of(-half))
    }

    /// Before it wraps.
    fn binary(&self, op: BinaryOp, width: Width, a: Span, b: Span) -> Option<Span> {
        use BinaryOp::*;
        let ((least, most), (b_least, b_most)) = (self.bounds(a), self.bounds(b));
        let (signed_least, signed_most) = self.bounds(self.signed(a, width));
        let shift = b.constant().filter(|&by| by < u64::from(width).min(62));
        let divisor =
            b.constant().map(|by| i128::from(sign_extend(by, width))).filter(|&by| by > 0);
        Some(match (op, a.constant(), b.constant()) {
            (_, Some(a), Some(b)) => Span::of(eval::binary(op, width, a, b)?),
            (Add, ..) => a.plus(b),
            (Sub, ..) => a.plus(b.times(-1)),
            (Mul, Some(_), _) => return self.binary(op, width, b, a),
            (Mul, _, Some(by)) if sign_extend(by, width).unsigned_abs() < 1 << 62 => {
                a.times(sign_extend(by, width).into())
            }
            (Shl, ..) => a.times(1 << shift?),
            (LShr, ..) => Span::between(least >> shift?, most >> shift?),
            (AShr, ..) => Span::between(signed_least >> shift?, signed_most >> shift?),
            (UDiv, ..) => Span::between(least / divisor?, most / divisor?),
            (SDiv, ..) => Span::between(signed_least / divisor?, signed_most / divisor?),
            (SRem, ..) if signed_least < 0 => return None,
            (URem | SRem, ..) if least / divisor? == most / divisor? => {
                a.plus(Span::of(least % divisor? - least))
            }
            (URem | SRem, ..) => Span::between(0, divisor? - 1),
            (And, _, Some(low @ 1..)) if low.wrapping_add(1).is_power_of_two() => {
                self.wrap(a, low.count_ones())
            }
            (And, ..) => Span::between(0, most.min(b_most)),
            (Or, ..) => Span::between(least.max(b_least), mask(width).into()),
            (UMin | UMax | SMin | SMax, ..) => {
                let order = if matches!(op, UMin | UMax) { CompareOp::ULe } else { CompareOp::SLe };
                if self.compare(order, width, a, b)? == matches!(op, UMin | SMin) { a } else { b }
            }
            _ => return None,
        })
    }

    fn compare(&self, op: CompareOp, width: Width, a: Span, b: Span) -> Option<bool> {
        let is_signed = matches!(op, CompareOp::SLt | CompareOp::SLe);
        let [a, b] = [a, b].map(|it| if is_signed { self.signed(it, width) } else { it });
        let (least, most) = self.bounds(b.plus(a.times(-1)));
        let (holds, fails) = match op {
            CompareOp::Eq => (least == 0 && most == 0, least > 0 || most < 0),
            CompareOp::Ne => (least > 0 || most < 0, least == 0 && most == 0),
            CompareOp::ULt | CompareOp::SLt => (least > 0, most <= 0),
            CompareOp::ULe | CompareOp::SLe => (least >= 0, most < 0),
        };
        (holds || fails).then_some(holds)
    }

    /// A sum, a difference and a product have their extremes where their operands have theirs.
    fn overflows(&self, op: OverflowOp, width: Width, a: Span, b: Span) -> Option<bool> {
        let is_signed = matches!(op, OverflowOp::SAdd | OverflowOp::SSub | OverflowOp::SMul);
        let [a, b] =
            [a, b].map(|it| self.bounds(if is_signed { self.signed(it, width) } else { it }));
        let at = |a: i128, b: i128| {
            eval::overflows(op, width, a as u64 & mask(width), b as u64 & mask(width))
        };
        let may = at(a.0, b.0) || at(a.0, b.1) || at(a.1, b.0) || at(a.1, b.1);
        (!may || a.0 == a.1 && b.0 == b.1).then_some(may)
    }
}

#[cfg(test)]
mod tests;
