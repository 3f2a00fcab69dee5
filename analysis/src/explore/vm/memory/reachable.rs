//! Which heap blocks the program can no longer reach. Pointers are integers, so any word that holds
//! an address in a block, or just past it, counts as a pointer to it.

use rustc_hash::FxHashSet;

use super::{Block, Life, Memory, Storage};
use crate::core::eval::mask;
use crate::explore::graph::Graph;
use crate::explore::ids::Range;

/// No address has a higher bit, so programs keep tags there.
const ADDRESS_BITS: u32 = 48;

impl Memory {
    /// In the order of their allocation. Every live block that is not on the heap is a root too.
    pub fn unreachable(&self, graph: &Graph, word: u64, mut roots: Vec<u64>) -> Vec<&Block> {
        let live = || self.blocks().filter(|block| block.life == Life::Live);
        let is_root = |it: &&Block| !matches!(it.storage, Storage::Heap | Storage::Constant(_));
        roots.extend(live().filter(is_root).map(|block| block.base));
        let mut reached = FxHashSet::default();
        while let Some(pointer) = roots.pop() {
            let address = pointer & mask(ADDRESS_BITS);
            let block = self.block_at(address).or(self.block_at(address.wrapping_sub(1)));
            if let Some(block) = block.filter(|it| it.life == Life::Live && reached.insert(it.base))
            {
                let words = (0..block.size / word)
                    .map(|index| Range { address: block.base + index * word, size: word });
                roots.extend(words.map(|range| self.last_value(graph, block, range)));
            }
        }
        live().filter(|it| it.storage == Storage::Heap && !reached.contains(&it.base)).collect()
    }

    fn last_value(&self, graph: &Graph, block: &Block, range: Range) -> u64 {
        let atomic = self.location_in(block, range).and_then(|id| {
            let location = graph.location(id);
            let offset = range.address.checked_sub(location.address)?;
            let whole = graph.value_of(id, location.last_write());
            (offset + range.size <= location.size.into())
                .then(|| whole.slice(offset as u8, range.size as u8).bits as u64)
        });
        atomic.or_else(|| Some(self.peek(range)?.bits)).unwrap_or(0)
    }
}
