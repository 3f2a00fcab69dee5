//! Which variables are still needed at the ends of each block. Variables are propagated backwards
//! from their uses 64 at a time, so the cost follows the size of the answer.

use std::collections::BinaryHeap;

use super::Flow;
use crate::core::{Atom, BlockId, Body, Var};

/// The non-zero words of a bit set, each with its index, in order.
type SparseSet = Vec<(u32, u64)>;

#[derive(Clone, Debug)]
pub struct Liveness {
    /// What each bit stands for. A variable that is never live has none.
    vars: Vec<Var>,
    live_in: Vec<SparseSet>,
    live_out: Vec<SparseSet>,
}

impl Liveness {
    pub fn new(body: &Body, flow: &Flow) -> Self {
        let count = body.blocks.len();
        let mut home = vec![Body::ENTRY; body.widths.len()];
        // Each use that reaches an end of its block, and whether it is at the block's exit.
        let mut uses = Vec::new();
        for &id in &flow.order {
            let block = body.block(id);
            let results = block.statements.iter().flat_map(|statement| &statement.results);
            block.params.iter().chain(results).for_each(|var| home[var.index()] = id);
            let mut note = |atom: &Atom, at_end: bool| {
                let var = atom.var().filter(|var| at_end || home[var.index()] != id);
                uses.extend(var.map(|var| (var, id, at_end)));
            };
            block.statements.iter().for_each(|s| s.op.atoms(|atom| note(atom, false)));
            block.exit.own_atoms(|atom| note(atom, false));
            block.exit.jumps().iter().flat_map(|jump| &jump.args).for_each(|atom| note(atom, true));
        }
        uses.sort_unstable();
        let uses: Vec<_> = uses.chunk_by(|a, b| a.0 == b.0).collect();

        let mut this = Self {
            vars: uses.iter().map(|uses| uses[0].0).collect(),
            live_in: vec![Vec::new(); count],
            live_out: vec![Vec::new(); count],
        };
        let mut defined = vec![0u64; count];
        let mut queued = vec![false; count];
        let mut queue = BinaryHeap::new();
        for (word, group) in uses.chunks(64).enumerate() {
            // A block, and the bits that it needs inside and at its end.
            let mut needs = Vec::new();
            for (uses, bit) in group.iter().zip((0..64).map(|index| 1 << index)) {
                defined[home[uses[0].0.index()].index()] |= bit;
                needs
                    .extend(uses.iter().map(|&(_, id, at_end)| (id, bit, bit * u64::from(at_end))));
            }
            loop {
                for (block, inside, at_end) in needs.drain(..) {
                    let at = block.index();
                    insert(&mut this.live_out[at], word as u32, at_end);
                    if insert(&mut this.live_in[at], word as u32, inside & !defined[at])
                        && !std::mem::replace(&mut queued[at], true)
                    {
                        queue.push(flow.position(block));
                    }
                }
                let Some(block) = queue.pop().map(|position| flow.order[position]) else { break };
                queued[block.index()] = false;
                let bits = this.live_in[block.index()].last().map_or(0, |&(_, bits)| bits);
                needs.extend(flow.predecessors(block).iter().map(|&from| (from, bits, bits)));
            }
            group.iter().for_each(|uses| defined[home[uses[0].0.index()].index()] = 0);
        }
        this
    }

    /// In ascending order, and without the block's own parameters.
    pub fn live_in(&self, block: BlockId) -> impl Iterator<Item = Var> + '_ {
        members(&self.live_in[block.index()]).map(|bit| self.vars[bit as usize])
    }

    /// In ascending order: the arguments of the block's jumps, and what is live into a successor.
    pub fn live_out(&self, block: BlockId) -> impl Iterator<Item = Var> + '_ {
        members(&self.live_out[block.index()]).map(|bit| self.vars[bit as usize])
    }
}

/// Adds bits to a word that no later word follows yet. Says whether any was new.
fn insert(set: &mut SparseSet, word: u32, bits: u64) -> bool {
    match set.last_mut() {
        Some((last, old)) if *last == word => bits & !std::mem::replace(old, *old | bits) != 0,
        _ if bits == 0 => false,
        _ => {
            set.push((word, bits));
            true
        }
    }
}

fn members(set: &SparseSet) -> impl Iterator<Item = u32> + '_ {
    set.iter().flat_map(|&(word, bits)| {
        let rests =
            std::iter::successors(Some(bits), |rest| Some(rest & (rest - 1)).filter(|&r| r != 0));
        rests.map(move |rest| word * 64 + rest.trailing_zeros())
    })
}
