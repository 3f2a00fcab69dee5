//! Operations and exits whose operands are all known.

use num_bigint::BigUint;

use crate::core::eval::{self, wide};
use crate::core::{Atom, Exit, Jump, Op, Width};

pub fn int(atom: Atom) -> Option<u64> {
    match atom {
        Atom::Int(value) => Some(value),
        _ => None,
    }
}

/// The result, of `width` bits, if `known` knows every operand and the result fits an atom.
pub fn evaluate(op: &Op, width: Width, known: impl Fn(Atom) -> Option<u64>) -> Option<u64> {
    let big = BigUint::from;
    match *op {
        Op::Unary { op, width: from, value } => match known(value)? {
            value if from.max(width) <= 64 => Some(eval::unary(op, from, width, value)),
            value => wide::unary(op, from, width, &big(value)).try_into().ok(),
        },
        Op::Binary { op, left, right } => match (known(left)?, known(right)?) {
            (a, b) if width <= 64 => eval::binary(op, width, a, b),
            (a, b) => wide::binary(op, width, &big(a), &big(b))?.try_into().ok(),
        },
        Op::Compare { op, width, left, right } => Some(match (known(left)?, known(right)?) {
            (a, b) if width <= 64 => eval::compare(op, width, a, b).into(),
            (a, b) => wide::compare(op, width, &big(a), &big(b)).into(),
        }),
        Op::Overflows { op, width, left, right } => Some(match (known(left)?, known(right)?) {
            (a, b) if width <= 64 => eval::overflows(op, width, a, b).into(),
            (a, b) => wide::overflows(op, width, &big(a), &big(b)).into(),
        }),
        Op::Float { op, format, ref operands } => {
            let operands: Option<Vec<u128>> =
                operands.iter().map(|&atom| known(atom).map(u128::from)).collect();
            eval::float(op, format, &operands?, width).try_into().ok()
        }
        Op::Select { condition, then, otherwise } => {
            let (then, otherwise) = (known(then)?, known(otherwise)?);
            Some(if known(condition)? == 1 { then } else { otherwise })
        }
        _ => None,
    }
}

/// What a branch or a switch looks at.
pub fn tested(exit: &Exit) -> Option<Atom> {
    match *exit {
        Exit::Branch { condition: value, .. } | Exit::Switch { value, .. } => Some(value),
        _ => None,
    }
}

/// Where a branch or a switch goes on this value.
pub fn taken(exit: &Exit, value: u64) -> Option<&Jump> {
    match exit {
        Exit::Branch { then, otherwise, .. } => Some(if value == 1 { then } else { otherwise }),
        Exit::Switch { cases, otherwise, .. } => {
            Some(cases.iter().find(|(case, _)| *case == value).map_or(otherwise, |(_, jump)| jump))
        }
        _ => None,
    }
}
