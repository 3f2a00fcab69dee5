//! Blocks that a parent makes for one new thread, and that count as that thread's own.

use smallvec::SmallVec;

use super::{Life, Memory, Storage};
use crate::explore::ids::{Point, ThreadId};
use crate::explore::vm::value::Value;

const LARGEST_GIFT: u64 = 1024;
/// The birth of a gift happens before nothing, so that any other thread's access to it races.
const NEVER: u32 = u32::MAX;

impl Memory {
    /// The size and the words of the heap block at `base`, if only this thread can know of it.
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
            && (published..NEVER).contains(&block.born.epoch)
            && block.size <= LARGEST_GIFT
            && cells.iter().all(|cell| cell.records == 0);
        let words = cells.iter().map(|cell| Value::partial(cell.bits & !cell.undef, cell.undef));
        is_unshared.then(|| [Value::new(block.size)].into_iter().chain(words).collect())
    }

    pub fn give(&mut self, base: u64, thread: ThreadId) {
        let born = &mut self.block_mut(self.page(base)).born;
        *born = Point { thread, epoch: NEVER, ..*born };
    }

    pub fn recipient(&self, address: u64) -> Option<ThreadId> {
        self.block_at(address)
            .filter(|block| block.born.epoch == NEVER)
            .map(|block| block.born.thread)
    }

    /// Where the address lies in the thread's own region, if it does.
    pub fn own_offset(&self, address: u64, thread: ThreadId) -> Option<u64> {
        let shift = self.pages.region_shift;
        (address >> shift == u64::from(thread) + 1).then_some(address & ((1 << shift) - 1))
    }
}
