use std::collections::BTreeSet;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::core::{Atom, Exit, Jump, Var};

/// Each block binds `PARAMS` variables, and branches on and passes those of its dominators.
const PARAMS: usize = 11;

fn random_body(seed: u64) -> Body {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut body = Body::default();
    let count = rng.random_range(2..14);
    for _ in 0..count {
        let params = (0..PARAMS).map(|_| body.new_var(1)).collect();
        let block = body.new_block(params);
        let [then, otherwise] = [(); 2].map(|()| Jump {
            to: BlockId(rng.random_range(1..count)),
            args: vec![Atom::Undef; PARAMS],
        });
        body.block_mut(block).exit = Exit::Branch { condition: Atom::Undef, then, otherwise };
    }
    for block in body.block_ids() {
        let dominators = body.block_ids().filter(|&a| !reaches(&body, Body::ENTRY, block, Some(a)));
        let visible: Vec<Var> = dominators.flat_map(|a| body.block(a).params.clone()).collect();
        let exit = &mut body.block_mut(block).exit;
        exit.atoms_mut(|atom| *atom = visible[rng.random_range(0..visible.len())].into());
    }
    body
}

fn reaches(body: &Body, from: BlockId, to: BlockId, avoiding: Option<BlockId>) -> bool {
    let (mut seen, mut pending) = (BTreeSet::new(), vec![from]);
    while let Some(block) = pending.pop() {
        if Some(block) != avoiding && seen.insert(block) {
            pending.extend(body.block(block).exit.successors());
        }
    }
    seen.contains(&to)
}

#[test]
fn dominators_and_loops_meet_their_definitions() {
    for body in (0..300).map(random_body) {
        let flow = Flow::new(&body);
        for a in body.block_ids() {
            let latches: Vec<_> =
                flow.predecessors(a).iter().filter(|&&p| flow.dominates(a, p)).collect();
            let index = flow.loops.iter().position(|found| found.header == a);
            assert_eq!(index.is_some(), !latches.is_empty());
            for b in body.block_ids() {
                let reachable = reaches(&body, Body::ENTRY, b, None);
                assert_eq!(
                    flow.dominates(a, b),
                    reachable && !reaches(&body, Body::ENTRY, b, Some(a))
                );
                let Some(index) = index else { continue };
                let returns = latches.iter().any(|&&latch| reaches(&body, b, latch, Some(a)));
                assert_eq!(flow.loop_contains(index, b), a == b || (reachable && returns));
            }
            let around = (0..flow.loops.len()).rev().filter(|&index| flow.loop_contains(index, a));
            assert!(
                std::iter::successors(flow.innermost_loop(a), |&i| flow.loops[i].parent).eq(around)
            );
        }
    }
}

#[test]
fn a_variable_is_live_where_a_use_comes_before_its_definition() {
    for body in (0..100).map(random_body) {
        let flow = Flow::new(&body);
        let liveness = Liveness::new(&body, &flow);
        for &block in &flow.order {
            let mut live_in = BTreeSet::new();
            for &user in &flow.order {
                body.block(user).exit.atoms(|atom| {
                    let home = |var: &Var| Some(BlockId::new(var.index() / PARAMS));
                    live_in.extend(atom.var().filter(|var| reaches(&body, block, user, home(var))));
                });
            }
            assert!(liveness.live_in(block).eq(live_in));
            let mut live_out = BTreeSet::new();
            for jump in body.block(block).exit.jumps() {
                live_out.extend(
                    liveness.live_in(jump.to).chain(jump.args.iter().filter_map(|a| a.var())),
                );
            }
            assert!(liveness.live_out(block).eq(live_out));
        }
    }
}

#[test]
fn a_long_chain_needs_no_deep_stack() {
    let mut body = Body::default();
    let (condition, last) = (body.new_var(1), BlockId(100_000));
    body.new_block(vec![condition]);
    for index in 1..=last.0 {
        let [then, otherwise] = [body.new_block(vec![]), last].map(|to| Jump { to, args: vec![] });
        body.block_mut(BlockId(index - 1)).exit =
            Exit::Branch { condition: condition.into(), then, otherwise };
    }
    let flow = Flow::new(&body);
    assert_eq!(flow.immediate_dominator(last), Some(Body::ENTRY));
    assert!(Liveness::new(&body, &flow).live_in(BlockId(50_000)).eq([condition]));
}
