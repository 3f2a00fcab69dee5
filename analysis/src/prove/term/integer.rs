//! Integers modulo a power of two. A register holds any term that is congruent to its bits, and is
//! brought into a range only where that matters.

use num_bigint::BigInt;
use num_traits::{Euclid, Signed, Zero};

use super::{Node, Number, Operator, Term};
use crate::core::Width;

/// A way to read bits as a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Fit {
    pub width: Width,
    pub is_signed: bool,
}

pub fn power_of_two(exponent: impl Into<u64>) -> BigInt {
    BigInt::from(1) << exponent.into()
}

impl Fit {
    pub fn unsigned(width: Width) -> Self {
        Self { width, is_signed: false }
    }

    pub fn signed(width: Width) -> Self {
        Self { width, is_signed: true }
    }

    pub fn of_bytes(size: u64, is_signed: bool) -> Self {
        Self { width: Width::try_from(size.saturating_mul(8)).unwrap_or(Width::MAX), is_signed }
    }

    pub fn range(self) -> (BigInt, BigInt) {
        let least = if self.is_signed { -power_of_two(self.width - 1) } else { BigInt::zero() };
        let most = &least + power_of_two(self.width) - 1;
        (least, most)
    }

    pub fn holds(self, term: &Term) -> Term {
        let (least, most) = self.range();
        term.between(&Term::int(least), &Term::int(most))
    }

    fn reduce(self, value: &BigInt) -> BigInt {
        let (least, _) = self.range();
        (value - &least).rem_euclid(&power_of_two(self.width)) + least
    }
}

impl Term {
    /// The least and the greatest value that its form allows.
    pub fn bounds(&self) -> Option<(Number, Number)> {
        let whole = |(least, most): (BigInt, BigInt)| (Number::from(least), Number::from(most));
        match self.node() {
            Node::Truth(_) => None,
            Node::Symbol(symbol) => symbol.range.clone().map(whole),
            Node::Sum(constant, parts) => {
                parts.iter().try_fold((constant.clone(), constant.clone()), |sum, (term, by)| {
                    let (least, most) = term.bounds()?;
                    let (least, most) =
                        if by.is_negative() { (most, least) } else { (least, most) };
                    Some((sum.0 + least * by, sum.1 + most * by))
                })
            }
            Node::Apply(operator, operands) => {
                let divisor = || operands[1].as_number().filter(|it| it.is_positive());
                match *operator {
                    Operator::Wrap(fit) => Some(whole(fit.range())),
                    Operator::Bits(_, width) => Some(whole(Fit::unsigned(width).range())),
                    Operator::Ite => {
                        let (then, otherwise) = (operands[1].bounds()?, operands[2].bounds()?);
                        Some((then.0.min(otherwise.0), then.1.max(otherwise.1)))
                    }
                    Operator::Mod => Some((Number::zero(), divisor()? - BigInt::from(1))),
                    Operator::Div => {
                        let ((least, most), by) = (operands[0].bounds()?, divisor()?);
                        Some(((least / by).floor(), (most / by).floor()))
                    }
                    _ => None,
                }
            }
        }
    }

    pub fn surely_fits(&self, fit: Fit) -> bool {
        fit.holds(self).as_truth() == Some(true)
    }

    /// The plainest term that is congruent to this one at that width.
    pub fn loosened(&self, width: Width) -> Self {
        let (constant, parts) = self.linear();
        let parts = parts.into_iter().map(|(term, by)| match term.node() {
            Node::Apply(Operator::Wrap(fit), inner) if fit.width >= width => {
                (inner[0].loosened(width), by)
            }
            _ => (term, by),
        });
        let (constant, parts) = Self::sum(constant, parts).linear();
        let reduce = |by: Number| match by.numer().bits() < width.max(2).into() {
            true => by,
            false => Fit::signed(width).reduce(by.numer()).into(),
        };
        Self::sum(reduce(constant), parts.into_iter().map(|(term, by)| (term, reduce(by))))
    }

    pub fn wrapped(&self, fit: Fit) -> Self {
        if self.surely_fits(fit) {
            return self.clone();
        }
        let loose = self.loosened(fit.width);
        match loose.as_int() {
            Some(value) => Self::int(fit.reduce(&value)),
            None if loose.surely_fits(fit) => loose,
            None => Self::apply(Operator::Wrap(fit), [&loose]),
        }
    }

    pub fn quotient(&self, divisor: &Self) -> Self {
        let term = Self::apply(Operator::Div, [self, divisor]);
        match term.bounds() {
            _ if *divisor == Self::int(1) => self.clone(),
            Some((least, most)) if least == most => Self::number(least),
            _ => term,
        }
    }

    pub fn remainder(&self, divisor: &Self) -> Self {
        match self.quotient(divisor).as_number() {
            Some(times) => self.minus(&divisor.times(&Self::number(times.clone()))),
            None => Self::apply(Operator::Mod, [self, divisor]),
        }
    }

    /// Whether its form shows it to be a multiple.
    pub fn is_multiple_of(&self, divisor: &BigInt) -> bool {
        let (constant, parts) = self.linear();
        parts.into_iter().map(|(_, by)| by).chain([constant]).all(|by| (by / divisor).is_integer())
    }
}
