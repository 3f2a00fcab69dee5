use std::sync::Arc;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;

const OPERAND: Atom = Atom::Undef;

fn number(rng: &mut impl Rng, width: Width) -> u64 {
    let near: u64 = *[0, 1 << (width - 1), 100, 64, rng.random()].choose(rng).unwrap();
    near.wrapping_add(rng.random_range(0..9)).wrapping_sub(4) & mask(width)
}

fn term(rng: &mut impl Rng, width: Width, depth: u32) -> Arc<Term> {
    use {BinaryOp::*, CompareOp::*, OverflowOp::*};
    if depth == 0 {
        return Term::known(if rng.random() {
            Var(0).into()
        } else {
            Atom::Int(number(rng, width))
        });
    }
    let both = vec![term(rng, width, depth - 1), {
        let depth = rng.random_range(0..depth);
        term(rng, width, depth)
    }];
    let (left, right) = (OPERAND, OPERAND);
    let resize =
        |op, from, to, a| Term::apply(&Op::Unary { op, width: from, value: OPERAND }, to, vec![a]);
    let test = match rng.random_range(0..6) {
        0 => Op::Compare {
            op: *[Eq, Ne, ULt, ULe, SLt, SLe].choose(rng).unwrap(),
            width,
            left,
            right,
        },
        1 => Op::Overflows {
            op: *[UAdd, SAdd, USub, SSub, UMul, SMul].choose(rng).unwrap(),
            width,
            left,
            right,
        },
        2 => {
            let narrow = resize(UnaryOp::Resize, width, 5, both[0].clone());
            return resize(
                *[UnaryOp::Resize, UnaryOp::SignExtend].choose(rng).unwrap(),
                5,
                width,
                narrow,
            );
        }
        _ => {
            let all = [
                Add, Sub, Mul, UDiv, SDiv, URem, SRem, And, Or, Xor, Shl, LShr, AShr, UMin, UMax,
                SMin, SMax,
            ];
            return Term::apply(
                &Op::Binary { op: *all.choose(rng).unwrap(), left, right },
                width,
                both,
            );
        }
    };
    let arms = [term(rng, width, depth - 1), term(rng, width, 0)];
    Term::select(width, [Term::apply(&test, 1, both)].into_iter().chain(arms).collect())
}

/// `None` for a division by zero.
fn run(term: &Term, count: u64) -> Option<u64> {
    let Term::Apply(op, to, operands, _) = term else { return term.constant().or(Some(count)) };
    let of = |index: usize| run(&operands[index], count);
    Some(match *op {
        Op::Unary { op, width, .. } => eval::unary(op, width, *to, of(0)?),
        Op::Binary { op, .. } => eval::binary(op, *to, of(0)?, of(1)?)?,
        Op::Compare { op, width, .. } => eval::compare(op, width, of(0)?, of(1)?).into(),
        Op::Overflows { op, width, .. } => eval::overflows(op, width, of(0)?, of(1)?).into(),
        _ => of(if of(0)? == 0 { 2 } else { 1 })?,
    })
}

#[test]
fn a_span_holds_the_value_of_every_iteration() {
    let mut exact = 0;
    for seed in 0..50_000 {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let width = *[8, 32, 64].choose(rng).unwrap();
        let (term, first) = (term(rng, width, 1 + seed as u32 % 3), number(rng, width));
        let stride: i64 = *[1, -1, 3, -8].choose(rng).unwrap();
        let room = if stride > 0 { mask(width) - first } else { first } / stride.unsigned_abs();
        let last = rng.random_range(0..40).min(room);
        let span = Stretch { variables: &[Var(0)], values: &[first], stride, last }.span(&term);
        exact += u32::from(span.low == span.high);
        for j in 0..=last as i64 {
            let Some(value) = run(&term, first.wrapping_add_signed(j * stride)) else { continue };
            let rest = i128::from(value) - span.slope * i128::from(j);
            assert!((span.low..=span.high).contains(&rest), "seed {seed}: {term:?} at {j}");
        }
    }
    assert!(exact > 50_000 / 3, "only {exact} spans are exact");
}
