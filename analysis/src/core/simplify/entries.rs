//! Node splitting: a cycle that can be entered in the middle becomes a loop with one header. The way
//! in from the side gets its own copy of the blocks up to that header.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{blocks, thread};
use crate::core::flow::Flow;
use crate::core::{BlockId, Body, Exit, Op, Region};

/// Splitting can grow a body exponentially.
const MOST_COPIED_BLOCKS: usize = 512;

/// `None` if no cycle has two entries, or none of those can be split.
pub fn with_single_entries(body: &Body) -> Option<Body> {
    let (mut split, mut room) = (None::<Body>, MOST_COPIED_BLOCKS);
    while let Some((header, inside)) = next_cycle(split.as_ref().unwrap_or(body), room) {
        room -= inside.len();
        copy_for_side_entries(split.get_or_insert_with(|| body.clone()), header, &inside);
    }
    split
}

/// The header of a cycle that has another entry, and its other blocks.
fn next_cycle(body: &Body, room: usize) -> Option<(BlockId, Vec<BlockId>)> {
    let edges = || {
        body.block_ids().flat_map(|from| {
            body.block(from).exit.successors().into_iter().map(move |to| (from, to))
        })
    };
    edges().find(|(from, to)| to < from)?;
    let flow = Flow::new(body);
    let is_irreducible = |&(from, to): &(BlockId, BlockId)| {
        flow.is_retreating(from, to) && !flow.dominates(to, from)
    };
    edges().filter(is_irreducible).find_map(|(latch, header)| {
        let closure = |start: BlockId, next: &dyn Fn(BlockId) -> Vec<BlockId>| {
            let (mut found, mut pending) = (FxHashSet::from_iter([start]), vec![start]);
            while let Some(block) = pending.pop() {
                let later = next(block).into_iter().filter(|&it| !flow.is_retreating(header, it));
                pending.extend(later.filter(|&it| found.insert(it)));
            }
            found
        };
        let after = closure(header, &|it| body.block(it).exit.successors().to_vec());
        let before = closure(latch, &|it| flow.predecessors(it).to_vec());
        let is_inside = |it: &BlockId| after.contains(it) && before.contains(it);
        // An invoke's return has one predecessor, and a slot is known by its variable.
        let may_copy = |&id: &BlockId| {
            let block = body.block(id);
            !matches!(&block.exit, Exit::Invoke { normal, .. } if !is_inside(normal))
                && !block
                    .statements
                    .iter()
                    .any(|it| matches!(it.op, Op::Alloc { region: Region::Stack, .. }))
        };
        let inside: Vec<BlockId> = flow.order.iter().copied().filter(is_inside).collect();
        ((1..=room).contains(&inside.len()) && inside.iter().all(may_copy))
            .then_some((header, inside))
    })
}

fn copy_for_side_entries(body: &mut Body, header: BlockId, inside: &[BlockId]) {
    let copies: FxHashMap<BlockId, BlockId> =
        inside.iter().copied().zip((body.blocks.len()..).map(BlockId::new)).collect();
    let (mut cells, mut widths) = (FxHashMap::default(), Vec::new());
    for &id in inside {
        let copy = body.block(id).clone();
        for &var in copy.params.iter().chain(copy.statements.iter().flat_map(|it| &it.results)) {
            cells.insert(var, widths.len());
            widths.push(body.width(var));
        }
        body.blocks.push(copy);
    }
    for id in body.block_ids().filter(|id| *id != header && !copies.contains_key(id)) {
        blocks::retarget(&mut body.block_mut(id).exit, |to| *copies.get(&to).unwrap_or(&to));
    }
    thread::restore_single_assignment(body, &cells, &widths);
    super::tidy(body);
}
