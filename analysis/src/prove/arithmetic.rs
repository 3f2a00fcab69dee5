//! The core's pure operators, exactly, on terms that are congruent to their operands' bits.

use num_bigint::BigInt;

use super::rules::secrecy;
use super::state::State;
use super::stop::{Outcome, Stop};
use super::term::{Fit, Operator, Term, power_of_two};
use crate::core::{BinaryOp, CompareOp, OverflowOp, RmwOp, UnaryOp, Width, eval};

/// Whether a one-bit value is set.
pub fn is_set(bit: &Term) -> Term {
    bit.wrapped(Fit::unsigned(1)).is_nonzero()
}

fn both(state: &State, a: &Term, b: &Term, fit: Fit) -> Outcome<(Term, Term)> {
    Ok((state.read_as(a, fit)?, state.read_as(b, fit)?))
}

pub fn binary(state: &State, op: BinaryOp, width: Width, a: &Term, b: &Term) -> Outcome<Term> {
    use BinaryOp::*;
    let fit = Fit { width, is_signed: matches!(op, SDiv | SRem | SMin | SMax) };
    Ok(match op {
        Add => a.plus(b).loosened(width),
        Sub => a.minus(b).loosened(width),
        Mul => a.loosened(width).times(&b.loosened(width)).loosened(width),
        UMin | SMin => both(state, a, b, fit).map(|(a, b)| a.smaller(&b))?,
        UMax | SMax => both(state, a, b, fit).map(|(a, b)| a.larger(&b))?,
        UDiv | SDiv | URem | SRem => divide(state, op, fit, a, b)?,
        And | Or | Xor => both(state, a, b, fit).map(|(a, b)| bitwise(op, width, &a, &b))?,
        Shl | LShr | AShr => shift(state, op, width, a, &state.read_as(b, fit)?)?,
    })
}

fn divide(state: &State, op: BinaryOp, fit: Fit, a: &Term, b: &Term) -> Outcome<Term> {
    let (a, b) = both(state, a, b, fit)?;
    secrecy::demand_observable(state, &b)?;
    state.demand(&b.is_nonzero())?;
    let wants_quotient = matches!(op, BinaryOp::UDiv | BinaryOp::SDiv);
    let of = |a: &Term| if wants_quotient { a.quotient(&b) } else { a.remainder(&b) };
    if !fit.is_signed {
        return Ok(of(&a));
    }
    state.demand(&a.differs_from(&Term::int(fit.range().0)).or(&b.differs_from(&Term::int(-1))))?;
    // Euclid's division of a dividend that is not negative rounds towards zero, as C does.
    let zero = Term::int(0);
    Ok(zero.at_most(&a).choose(&of(&a), &zero.minus(&of(&zero.minus(&a)))))
}

/// Of unsigned operands. `|` and `^` follow from `&`.
fn bitwise(op: BinaryOp, width: Width, a: &Term, b: &Term) -> Term {
    let is_bit = |term: &Term| term.surely_fits(Fit::unsigned(1));
    let lies_under = |small: &Term, large: &Term| {
        let bits = small.bounds().map_or(width.into(), |(_, most)| most.to_integer().bits());
        large.loosened(width).is_multiple_of(&power_of_two(bits))
    };
    if is_bit(a) && is_bit(b) {
        let (a, b) = (a.is_nonzero(), b.is_nonzero());
        return match op {
            BinaryOp::And => a.and(&b),
            BinaryOp::Or => a.or(&b),
            _ => b.choose(&a.negated(), &a),
        }
        .as_bit();
    }
    let common = match (a.as_int(), b.as_int()) {
        (Some(mask), _) => masked(b, &mask),
        (_, Some(mask)) => masked(a, &mask),
        _ if a == b => a.clone(),
        _ if lies_under(a, b) || lies_under(b, a) => Term::int(0),
        _ => Term::apply(Operator::Bits("bvand", width), [a, b]),
    };
    match op {
        BinaryOp::And => common,
        BinaryOp::Or => a.plus(b).minus(&common),
        _ => a.plus(b).minus(&common).minus(&common),
    }
}

/// The sum of the fields that the mask's runs of ones pick out.
fn masked(value: &Term, mask: &BigInt) -> Term {
    let starts = (0..mask.bits()).filter(|&bit| mask.bit(bit) && (bit == 0 || !mask.bit(bit - 1)));
    Term::total(starts.map(|start| {
        let length = (start..).take_while(|&bit| mask.bit(bit)).count() as u64;
        let unit = Term::int(power_of_two(start));
        value.quotient(&unit).remainder(&Term::int(power_of_two(length))).times(&unit)
    }))
}

fn shift(state: &State, op: BinaryOp, width: Width, value: &Term, by: &Term) -> Outcome<Term> {
    let fit = Fit { width, is_signed: op == BinaryOp::AShr };
    let Some(by) = by.as_u64() else {
        let name = match op {
            BinaryOp::Shl => "bvshl",
            BinaryOp::LShr => "bvlshr",
            _ => "bvashr",
        };
        return Ok(Term::apply(Operator::Bits(name, width), [&state.read_as(value, fit)?, by]));
    };
    let unit = Term::int(power_of_two(by.min(width.into())));
    Ok(match op {
        BinaryOp::Shl => value.times(&unit),
        _ => state.read_as(value, fit)?.quotient(&unit),
    })
}

pub fn compare(state: &State, op: CompareOp, width: Width, a: &Term, b: &Term) -> Outcome<Term> {
    use CompareOp::*;
    let fit = Fit { width, is_signed: matches!(op, SLt | SLe) };
    Ok(match op {
        Eq => state.same_bits(a, b, width)?,
        Ne => state.same_bits(a, b, width)?.negated(),
        ULt | SLt => both(state, a, b, fit).map(|(a, b)| a.below(&b))?,
        ULe | SLe => both(state, a, b, fit).map(|(a, b)| a.at_most(&b))?,
    })
}

pub fn overflows(state: &State, op: OverflowOp, width: Width, a: &Term, b: &Term) -> Outcome<Term> {
    use OverflowOp::*;
    let fit = Fit { width, is_signed: matches!(op, SAdd | SSub | SMul) };
    let (a, b) = both(state, a, b, fit)?;
    let exact = match op {
        UAdd | SAdd => a.plus(&b),
        USub | SSub => a.minus(&b),
        UMul | SMul => a.times(&b),
    };
    Ok(fit.holds(&exact).negated())
}

pub fn unary(state: &State, op: UnaryOp, from: Width, to: Width, value: &Term) -> Outcome<Term> {
    match op {
        UnaryOp::Freeze => Ok(value.clone()),
        UnaryOp::Resize if to <= from => Ok(value.clone()),
        UnaryOp::Resize => state.read_as(value, Fit::unsigned(from)),
        UnaryOp::SignExtend => state.read_as(value, Fit::signed(from)),
        _ => match value.wrapped(Fit::unsigned(from)).as_u64().filter(|_| from <= 64) {
            Some(value) => Ok(Term::int(eval::unary(op, from, to, value))),
            None => Err(Stop::outside_the_logic("counting or reversing the bits of a variable")),
        },
    }
}

/// What a read-modify-write stores.
pub fn updated(state: &State, op: RmwOp, width: Width, old: &Term, by: &Term) -> Outcome<Term> {
    match op {
        RmwOp::Exchange => Ok(by.clone()),
        RmwOp::Binary(op) => binary(state, op, width, old, by),
        RmwOp::Nand => Ok(Term::int(-1).minus(&binary(state, BinaryOp::And, width, old, by)?)),
        _ => Err(Stop::outside_the_logic("this kind of read-modify-write")),
    }
}
