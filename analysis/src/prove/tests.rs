//! Holds the symbolic arithmetic against the core's evaluator, through Z3.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::arithmetic;
use super::objects::Objects;
use super::solver::Solver;
use super::state::{State, World};
use super::stop::Stop;
use super::term::{Fit, Kind, Sort, Term};
use crate::core::{BinaryOp, CompareOp, OverflowOp, Program, UnaryOp, Width, eval};

const WIDTHS: [Width; 5] = [1, 3, 8, 32, 64];

fn world() -> Rc<World> {
    let (program, solver) = (Program::default(), Solver::start("z3".as_ref(), None).unwrap());
    let objects = Objects::of(&program);
    Rc::new(World {
        solver: RefCell::new(solver),
        program: Arc::new(program),
        objects,
        has_secrets: false,
    })
}

/// A constant, or a symbol that only a fact ties to the value.
fn leaf(random: &mut Random, state: &mut State, width: Width) -> (Term, u64) {
    let top = 1 << (width - 1);
    let edges = [0, 1, 2, 5, top - 1, top, u64::MAX, u64::MAX - 3, random.random()];
    let value = edges.choose(random).unwrap() & eval::mask(width);
    let fit = Fit { width, is_signed: random.random() };
    let symbol = match random.random_range(0..3) {
        0 => return (Term::int(value), value),
        1 => Term::fresh("x", Sort::Int, Kind::Public),
        _ => Term::fresh_within("x", Kind::Public, fit.range()),
    };
    state.assume(symbol.equals(&Term::int(value).wrapped(fit)));
    (symbol, value)
}

fn expression(random: &mut Random, state: &mut State, width: Width, depth: u32) -> (Term, u64) {
    use {BinaryOp::*, CompareOp::*, OverflowOp::*};
    if depth == 0 {
        return leaf(random, state, width);
    }
    let kind = random.random_range(0..6);
    let from = if kind < 3 { width } else { *WIDTHS.choose(random).unwrap() };
    let [(a, x), (b, y)] = [(); 2].map(|()| {
        let depth = random.random_range(0..depth);
        expression(random, state, from, depth)
    });
    match kind {
        3 => {
            let op = *[Eq, Ne, ULt, ULe, SLt, SLe].choose(random).unwrap();
            (
                arithmetic::compare(state, op, from, &a, &b).unwrap().as_bit(),
                eval::compare(op, from, x, y).into(),
            )
        }
        4 => {
            let op = *[UAdd, SAdd, USub, SSub, UMul, SMul].choose(random).unwrap();
            (
                arithmetic::overflows(state, op, from, &a, &b).unwrap().as_bit(),
                eval::overflows(op, from, x, y).into(),
            )
        }
        5 => {
            let op =
                if width > from && random.random() { UnaryOp::SignExtend } else { UnaryOp::Resize };
            (
                arithmetic::unary(state, op, from, width, &a).unwrap(),
                eval::unary(op, from, width, x),
            )
        }
        _ => {
            let all = [
                Add, Sub, Mul, UDiv, SDiv, URem, SRem, And, Or, Xor, Shl, LShr, AShr, UMin, UMax,
                SMin, SMax,
            ];
            let op = *all.choose(random).unwrap();
            // Z3 is slow to turn wide integers into bit vectors.
            let b = if width > 8 && matches!(op, And | Or | Xor | Shl | LShr | AShr) {
                Term::int(y)
            } else {
                b
            };
            let overflows =
                matches!(op, SDiv | SRem) && x == 1 << (width - 1) && y == eval::mask(width);
            match (
                arithmetic::binary(state, op, width, &a, &b),
                eval::binary(op, width, x, y).filter(|_| !overflows),
            ) {
                (Ok(term), Some(value)) => (term, value),
                (Err(Stop::Unproved(_)), None) => (a, x),
                (term, value) => {
                    panic!("{op:?} of {x} and {y} at {width} bits: {term:?}, not {value:?}")
                }
            }
        }
    }
}

#[test]
fn symbolic_arithmetic_is_the_machines() {
    let world = world();
    for seed in 0..std::env::var("FENCELINE_SEEDS").map_or(600, |count| count.parse().unwrap()) {
        let (mut random, mut state) = (Random::seed_from_u64(seed), State::new(world.clone()));
        let width = *WIDTHS.choose(&mut random).unwrap();
        let (term, value) = expression(&mut random, &mut state, width, 3);
        let is = |value: u64| {
            state.proves(&state.same_bits(&term, &Term::int(value), width).unwrap()).unwrap()
        };
        assert!(is(value) && !is(value ^ 1), "seed {seed}: {term} is not {value} at {width} bits");
    }
}

#[test]
fn a_fact_holds_of_both_runs_and_a_question_is_no_fact() {
    let mut state = State::new(world());
    let [a, b] = ["a", "b"].map(|name| Term::fresh(name, Sort::Int, Kind::Secret));
    state.assume(a.plus(&b).low());
    assert!(!state.proves(&a.low()).unwrap());
    assert!(!state.proves(&b.is_nonzero()).unwrap());
    state.assume(b.equals(&Term::int(0)));
    assert!(state.proves(&a.low()).unwrap());
}
