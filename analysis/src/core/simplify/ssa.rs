//! Turns cells that are assigned many times into variables and block parameters, after Cytron et
//! al. Parameters that turn out to be dead are left for `params::remove_dead`.

use smallvec::SmallVec;

use super::blocks;
use super::values::Substitution;
use crate::core::flow::Flow;
use crate::core::{Atom, BlockId, Body, Var, Width};

#[derive(Clone, Copy)]
pub enum Access {
    /// The variable, which nothing binds, stands for what the cell holds here.
    Get(usize, Var),
    Set(usize, Atom),
}

/// `accesses` has those of each block in order. Every path to a `Get` must pass a `Set`.
pub fn build(body: &mut Body, flow: &Flow, widths: &[Width], accesses: &[Vec<Access>]) {
    let joins = place_params(body, flow, widths, accesses);
    let mut children = vec![SmallVec::<[BlockId; 4]>::new(); body.blocks.len()];
    for &block in &flow.order {
        if let Some(parent) = flow.immediate_dominator(block) {
            children[parent.index()].push(block);
        }
    }
    let mut substitution = Substitution::new(body);
    let mut current = vec![Atom::Undef; widths.len()];
    let mut overwritten = Vec::new();
    let mut pending = vec![(Body::ENTRY, 0)];
    while let Some((block, inherited)) = pending.pop() {
        overwritten.drain(inherited..).rev().for_each(|(cell, atom)| current[cell] = atom);
        let params =
            joins[block.index()].iter().map(|&(cell, param)| Access::Set(cell, param.into()));
        for access in params.chain(accesses[block.index()].iter().copied()) {
            match access {
                Access::Get(cell, var) => substitution.set(var, current[cell]),
                Access::Set(cell, atom) => {
                    overwritten.push((
                        cell,
                        std::mem::replace(&mut current[cell], substitution.get(atom)),
                    ));
                }
            }
        }
        for jump in body.block_mut(block).exit.jumps_mut() {
            jump.args.extend(joins[jump.to.index()].iter().map(|&(cell, _)| current[cell]));
        }
        pending.extend(children[block.index()].iter().map(|&child| (child, overwritten.len())));
    }
    substitution.apply(body);
    blocks::compact(body);
}

/// Gives blocks their new parameters, and says which cell each stands for.
fn place_params(
    body: &mut Body,
    flow: &Flow,
    widths: &[Width],
    accesses: &[Vec<Access>],
) -> Vec<Vec<(usize, Var)>> {
    let mut setters = vec![SmallVec::<[BlockId; 4]>::new(); widths.len()];
    let mut crosses_blocks = vec![false; widths.len()];
    for &block in &flow.order {
        for &access in &accesses[block.index()] {
            match access {
                Access::Get(cell, _) => {
                    crosses_blocks[cell] |= setters[cell].last() != Some(&block)
                }
                Access::Set(cell, _) if setters[cell].last() != Some(&block) => {
                    setters[cell].push(block)
                }
                Access::Set(..) => {}
            }
        }
    }
    let frontiers = frontiers(body, flow);
    let mut joins: Vec<Vec<(usize, Var)>> = vec![Vec::new(); body.blocks.len()];
    for (cell, mut pending) in
        setters.into_iter().enumerate().filter(|(cell, _)| crosses_blocks[*cell])
    {
        // The cell is dead outside the region that holds all its assignments.
        let mut region = pending.first().copied().unwrap_or(Body::ENTRY);
        for &setter in &pending {
            while !flow.dominates(region, setter) {
                region = flow.immediate_dominator(region).unwrap_or(Body::ENTRY);
            }
        }
        while let Some(block) = pending.pop() {
            for &join in &frontiers[block.index()] {
                let placed = joins[join.index()].last().is_some_and(|&(last, _)| last == cell);
                if !placed && join != region && flow.dominates(region, join) {
                    let param = body.new_var(widths[cell]);
                    body.block_mut(join).params.push(param);
                    joins[join.index()].push((cell, param));
                    pending.push(join);
                }
            }
        }
    }
    joins
}

fn frontiers(body: &Body, flow: &Flow) -> Vec<SmallVec<[BlockId; 4]>> {
    let mut frontiers = vec![SmallVec::<[BlockId; 4]>::new(); body.blocks.len()];
    for &join in &flow.order {
        for &predecessor in flow.predecessors(join) {
            let mut runner = Some(predecessor);
            while let Some(block) = runner
                && runner != flow.immediate_dominator(join)
                && frontiers[block.index()].last() != Some(&join)
            {
                frontiers[block.index()].push(join);
                runner = flow.immediate_dominator(block);
            }
        }
    }
    frontiers
}
