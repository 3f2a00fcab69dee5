//! Removes blocks that are unreachable, that only jump on, or that only one jump enters.

use std::mem::{replace, take};

use crate::core::flow::reverse_post_order;
use crate::core::{Atom, BlockId, Body, Exit, Jump};

pub fn retarget(exit: &mut Exit, new_id: impl Fn(BlockId) -> BlockId) {
    if let Exit::Invoke { normal, .. } = exit {
        *normal = new_id(*normal);
    }
    exit.jumps_mut().into_iter().for_each(|jump| jump.to = new_id(jump.to));
}

/// Keeps the reachable blocks, in reverse post-order. Every pass leaves a body in this form.
pub fn compact(body: &mut Body) {
    let order = reverse_post_order(body);
    if order.iter().copied().eq(body.block_ids()) {
        return;
    }
    let mut new_ids = vec![Body::ENTRY; body.blocks.len()];
    order.iter().enumerate().for_each(|(index, old)| new_ids[old.index()] = BlockId::new(index));
    let mut old: Vec<_> = take(&mut body.blocks).into_iter().map(Some).collect();
    body.blocks = order.iter().filter_map(|id| old[id.index()].take()).collect();
    body.blocks.iter_mut().for_each(|block| retarget(&mut block.exit, |id| new_ids[id.index()]));
}

/// Marks the blocks of a compact body that a retreating edge enters.
pub fn headers(body: &Body) -> Vec<bool> {
    let mut headers = vec![false; body.blocks.len()];
    for from in body.block_ids() {
        for to in body.block(from).exit.successors() {
            headers[to.index()] |= to <= from;
        }
    }
    headers
}

pub fn straighten(body: &mut Body) {
    if body.blocks.len() > 1 {
        merge_chains(body);
        compact(body);
        bypass_empty_blocks(body);
        compact(body);
    }
}

fn merge_chains(body: &mut Body) {
    let mut edges_into = vec![0u32; body.blocks.len()];
    body.blocks
        .iter()
        .flat_map(|block| block.exit.successors())
        .for_each(|to| edges_into[to.index()] += 1);
    for id in body.block_ids() {
        while let Exit::Jump(Jump { to, ref args }) = body.block(id).exit
            && edges_into[to.index()] == 1
            && args.is_empty()
        {
            let next = body.block_mut(to);
            let statements = take(&mut next.statements);
            let exit = (replace(&mut next.exit, Exit::Unreachable), take(&mut next.exit_site));
            let block = body.block_mut(id);
            block.statements.extend(statements);
            (block.exit, block.exit_site) = exit;
        }
    }
}

fn bypass_empty_blocks(body: &mut Body) {
    let headers = headers(body);
    let mut uses = vec![0usize; body.widths.len()];
    let mut count = |atom: &Atom| atom.var().into_iter().for_each(|var| uses[var.index()] += 1);
    for block in &body.blocks {
        block.statements.iter().for_each(|statement| statement.op.atoms(&mut count));
        block.exit.atoms(&mut count);
    }
    let bypassed = body.blocks.iter().zip(headers).map(|(block, is_header)| {
        let Exit::Jump(onward) = &block.exit else { return false };
        let passed_on = |param| onward.args.iter().filter(|&&arg| arg == Atom::Var(param)).count();
        !is_header
            && block.statements.is_empty()
            && block.params.iter().all(|&param| uses[param.index()] == passed_on(param))
    });
    let bypassed: Vec<bool> = bypassed.collect();
    // Later blocks first, so that one hop passes a whole chain.
    for id in body.block_ids().rev() {
        let mut exit = replace(&mut body.block_mut(id).exit, Exit::Unreachable);
        for jump in exit.jumps_mut().into_iter().filter(|jump| bypassed[jump.to.index()]) {
            let empty = body.block(jump.to);
            let Exit::Jump(onward) = &empty.exit else { continue };
            let given = |&arg: &Atom| {
                let index = empty.params.iter().position(|&param| arg == param.into());
                index.map_or(arg, |index| jump.args[index])
            };
            *jump = Jump { to: onward.to, args: onward.args.iter().map(given).collect() };
        }
        body.block_mut(id).exit = exit;
    }
}
