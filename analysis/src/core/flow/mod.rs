//! The shape of a body's control flow: block order, dominators, natural loops and liveness.
//! Blocks that the entry does not reach take no part in any of it.

mod definitions;
mod liveness;
#[cfg(test)]
mod tests;

pub use definitions::Definitions;
pub use liveness::Liveness;
use smallvec::SmallVec;

use super::{BlockId, Body};

const UNREACHED: u32 = u32::MAX;

#[derive(Clone, Debug, PartialEq)]
pub struct Loop {
    pub header: BlockId,
    /// In reverse post-order, so the header is first. The blocks of inner loops are included.
    pub blocks: Vec<BlockId>,
    pub parent: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Flow {
    /// The reachable blocks in reverse post-order.
    pub order: Vec<BlockId>,
    /// One for each header, outer before inner. A cycle with two entries is no natural loop, but
    /// it has a retreating edge.
    pub loops: Vec<Loop>,
    position: Vec<u32>,
    predecessors: Vec<SmallVec<[BlockId; 4]>>,
    dominator: Vec<Option<BlockId>>,
    /// The pre-order numbers of each block's subtree in the dominator tree, as start and length.
    subtree: Vec<(u32, u32)>,
    innermost: Vec<Option<usize>>,
}

impl Flow {
    pub fn new(body: &Body) -> Self {
        let count = body.blocks.len();
        let mut flow = Self {
            order: reverse_post_order(body),
            loops: Vec::new(),
            position: vec![UNREACHED; count],
            predecessors: vec![SmallVec::new(); count],
            dominator: vec![None; count],
            subtree: vec![(UNREACHED, 1); count],
            innermost: vec![None; count],
        };
        for (position, &block) in flow.order.iter().enumerate() {
            flow.position[block.index()] = position as u32;
            for successor in body.block(block).exit.successors() {
                let predecessors = &mut flow.predecessors[successor.index()];
                if predecessors.last() != Some(&block) {
                    predecessors.push(block);
                }
            }
        }
        flow.find_dominators();
        flow.number_dominator_tree();
        flow.find_loops();
        flow
    }

    pub fn is_reachable(&self, block: BlockId) -> bool {
        self.position[block.index()] != UNREACHED
    }

    /// The index of a reachable block in `order`.
    pub fn position(&self, block: BlockId) -> usize {
        self.position[block.index()] as usize
    }

    /// Each reachable predecessor once, in reverse post-order.
    pub fn predecessors(&self, block: BlockId) -> &[BlockId] {
        &self.predecessors[block.index()]
    }

    /// Whether `b` is reachable, and only through `a`. A block dominates itself.
    pub fn dominates(&self, a: BlockId, b: BlockId) -> bool {
        let (start, length) = self.subtree[a.index()];
        let number = self.subtree[b.index()].0;
        number != UNREACHED && number >= start && number - start < length
    }

    /// `None` for the entry and for unreachable blocks.
    pub fn immediate_dominator(&self, block: BlockId) -> Option<BlockId> {
        self.dominator[block.index()]
    }

    /// Whether an edge goes backwards in `order`. Every cycle has such an edge.
    pub fn is_retreating(&self, from: BlockId, to: BlockId) -> bool {
        self.is_reachable(from) && self.position(to) <= self.position(from)
    }

    /// For each block, whether every path from it ends in a panic or the like.
    pub fn doomed_blocks(&self, body: &Body) -> Vec<bool> {
        let mut doomed = vec![false; body.blocks.len()];
        for &id in self.order.iter().rev() {
            let exit = &body.block(id).exit;
            doomed[id.index()] =
                !matches!(exit, super::Exit::Return(_) | super::Exit::Unsupported(_))
                    && exit.normal_successors().iter().all(|next| doomed[next.index()]);
        }
        doomed
    }

    pub fn innermost_loop(&self, block: BlockId) -> Option<usize> {
        self.innermost[block.index()]
    }

    pub fn loop_contains(&self, loop_index: usize, block: BlockId) -> bool {
        let blocks = &self.loops[loop_index].blocks;
        blocks.binary_search_by_key(&self.position(block), |&member| self.position(member)).is_ok()
    }

    /// Cooper, Harvey and Kennedy's algorithm. Taking the last predecessor first keeps it linear
    /// where a long chain of blocks all branch to one exit.
    fn find_dominators(&mut self) {
        let mut dominator = vec![usize::MAX; self.order.len().max(1)];
        dominator[0] = 0;
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (position, &block) in self.order.iter().enumerate().skip(1) {
                let predecessors = self.predecessors(block).iter().rev().map(|&p| self.position(p));
                let known = predecessors.filter(|&p| dominator[p] != usize::MAX);
                let common = known.reduce(|mut a, mut b| {
                    while a != b {
                        let later = if a > b { &mut a } else { &mut b };
                        *later = dominator[*later];
                    }
                    a
                });
                if let Some(common) = common {
                    changed |= std::mem::replace(&mut dominator[position], common) != common;
                }
            }
        }
        for (block, position) in self.order.iter().zip(dominator).skip(1) {
            self.dominator[block.index()] = Some(self.order[position]);
        }
    }

    fn number_dominator_tree(&mut self) {
        for block in self.order.iter().rev() {
            if let Some(parent) = self.dominator[block.index()] {
                self.subtree[parent.index()].1 += self.subtree[block.index()].1;
            }
        }
        let mut next_child = vec![0; self.subtree.len()];
        for block in &self.order {
            let (start, length) = &mut self.subtree[block.index()];
            *start = 0;
            if let Some(parent) = self.dominator[block.index()] {
                *start = next_child[parent.index()];
                next_child[parent.index()] += *length;
            }
            next_child[block.index()] = *start + 1;
        }
    }

    fn find_loops(&mut self) {
        for &header in &self.order {
            let predecessors = self.predecessors(header).iter().copied();
            let mut pending: Vec<_> = predecessors.filter(|&p| self.dominates(header, p)).collect();
            if pending.is_empty() {
                continue;
            }
            let index = self.loops.len();
            let parent = self.innermost[header.index()].replace(index);
            let mut blocks = vec![header];
            while let Some(block) = pending.pop() {
                if self.innermost[block.index()].replace(index) != Some(index) {
                    blocks.push(block);
                    pending.extend(self.predecessors(block));
                }
            }
            blocks.sort_unstable_by_key(|&block| self.position(block));
            self.loops.push(Loop { header, blocks, parent });
        }
    }
}

/// The reachable blocks, each before its successors but along retreating edges. Of two sibling
/// successors the first comes first.
pub fn reverse_post_order(body: &Body) -> Vec<BlockId> {
    let mut order = Vec::with_capacity(body.blocks.len());
    let Some(entry) = body.blocks.first() else { return order };
    let mut seen = vec![false; body.blocks.len()];
    seen[0] = true;
    let mut path = vec![(Body::ENTRY, entry.exit.successors())];
    while let Some((block, successors)) = path.last_mut() {
        match successors.pop() {
            Some(next) if std::mem::replace(&mut seen[next.index()], true) => {}
            Some(next) => path.push((next, body.block(next).exit.successors())),
            None => {
                order.push(*block);
                path.pop();
            }
        }
    }
    order.reverse();
    order
}
