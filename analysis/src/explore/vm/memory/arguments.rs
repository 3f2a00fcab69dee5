//! Argument blocks: those that a parent makes for one new thread, and that move to its region.

use smallvec::SmallVec;

use super::{Allocation, Cell, Life, Memory, Storage};
use crate::explore::ids::{Point, ThreadId};
use crate::explore::vm::value::Value;

const LARGEST_ARGUMENT_BLOCK: u64 = 1024;
/// The end of a block that has moved, which is no access of any thread.
const MOVED: u32 = u32::MAX;

impl Memory {
    /// The size, the place in its page and the words of the heap block at `base`, if only this thread can know of it.
    pub fn unshared_contents(
        &self,
        base: u64,
        thread: ThreadId,
        published: u32,
    ) -> Option<SmallVec<[Value; 8]>> {
        let block = self.block_at(base)?;
        let cells = &self.cells[block.cells()];
        let is_unshared = (block.base, block.storage, block.life)
            == (base, Storage::Heap, Life::Live)
            && block.born.thread == thread
            && block.born.epoch >= published
            && block.size <= LARGEST_ARGUMENT_BLOCK
            && cells.iter().all(|cell| cell.records == 0);
        let words = cells.iter().map(|cell| Value::partial(cell.bits & !cell.undef, cell.undef));
        let shape = [block.size, self.pages.offset_in_page(base)].map(Value::new);
        is_unshared.then(|| shape.into_iter().chain(words).collect())
    }

    /// Moves an unshared block to the region of a thread that has yet to run, and gives its new base.
    pub fn relocate(&mut self, base: u64, thread: ThreadId) -> u64 {
        let original = self.block_mut(self.page(base));
        (original.life, original.ended.epoch) = (Life::Freed, MOVED);
        let (original, new_base) =
            (*original, self.frontier(thread) + self.pages.offset_in_page(base));
        let copy = Allocation {
            size: original.size,
            align: 1,
            storage: Storage::Heap,
            life: Life::Live,
            instruction: original.allocation,
            below: 0,
        };
        self.map(new_base, Point { thread, epoch: 0, ..original.born }, copy);
        for from in original.cells() {
            self.cells.push(Cell { records: 0, saved: self.latest.number, ..self.cells[from] });
        }
        new_base
    }

    /// Whether the address is in or just outside a block that has moved.
    pub fn is_vacated(&self, address: u64) -> bool {
        [address, address.wrapping_add(LARGEST_ARGUMENT_BLOCK)]
            .into_iter()
            .any(|near| self.block_at(near).is_some_and(|block| block.ended.epoch == MOVED))
    }

    /// Where the address lies in the thread's own region, if it does.
    pub fn own_offset(&self, address: u64, thread: ThreadId) -> Option<u64> {
        let shift = self.pages.region_shift;
        (address >> shift == thread.handle()).then_some(address & ((1 << shift) - 1))
    }
}
