//! The checked program's memory: blocks of 8-byte cells, and a trail that takes changes back.
//!
//! A plain access makes no choice. In an execution without a race it sees the write that ran
//! last, so one copy of each byte is enough, and `shadow` finds the races.

mod allowed;
mod arguments;
mod atomic;
mod blocks;
pub mod conflicts;
mod journal;
mod layout;
mod plain;
mod reachable;
mod shadow;
mod speculation;

pub use atomic::Located;
pub use blocks::Allocation;
pub use journal::{Change, Entry, Journal};
pub use layout::{Layout, Pages};
pub use speculation::{Loads, Usage};

use std::collections::BTreeMap;

use super::memory::conflicts::Conflicts;
use super::stop::{Fault, Invalid, Outcome, Stop, Touch};
use crate::core::GlobalId;
use crate::explore::graph::Graph;
use crate::explore::ids::{Origin, Point, Range, ThreadId};
use shadow::Record;
use speculation::Speculations;

type BlockId = u32;

/// A page in no block.
const UNMAPPED: BlockId = u32::MAX;
/// A page of a block that was freed before any other thread could know of it.
const FORGOTTEN: BlockId = u32::MAX - 1;
/// The cells that may be made or touched at once without asking the host for room.
const FEW_CELLS: u64 = 1 << 17;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Cell {
    bits: u64,
    undef: u64,
    /// The first of the cell's `Record`s; 0 for none.
    records: u32,
    /// The checkpoint after which the trail last saved this cell.
    saved: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    Global(GlobalId),
    Constant(GlobalId),
    /// A global that the module only declares.
    Undefined(GlobalId),
    ThreadLocal(GlobalId),
    Stack,
    Heap,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Life {
    Live,
    OutOfScope,
    Freed,
}

#[derive(Clone, Copy, Debug)]
pub struct Block {
    pub base: u64,
    pub size: u64,
    pub storage: Storage,
    pub life: Life,
    /// The instruction that allocated it, whatever `born.origin` stands for.
    pub allocation: Origin,
    pub born: Point,
    pub ended: Point,
    /// The base of the thread's previous stack block or thread-local; 0 for none.
    pub below: u64,
    first_cell: u32,
}

impl Block {
    pub fn range(&self) -> Range {
        Range { address: self.base, size: self.size }
    }

    fn cell(&self, address: u64) -> usize {
        self.first_cell as usize + ((address - self.base) / 8) as usize
    }

    fn cells(&self) -> std::ops::Range<usize> {
        let first = self.first_cell as usize;
        first..first + self.size.div_ceil(8) as usize
    }
}

/// The thread that makes an access.
#[derive(Clone, Copy)]
pub struct Accessor<'a> {
    pub point: Point,
    pub graph: &'a Graph,
    /// The events that happen before the access.
    pub view: &'a [u32],
    pub causes: &'a [u32],
    /// The number of the thread's latest write, release fence or spawn.
    pub published: u32,
}

impl Accessor<'_> {
    pub fn is_after(&self, thread: ThreadId, epoch: u32) -> bool {
        thread == self.point.thread || epoch < self.view[usize::from(thread)]
    }

    pub fn is_caused_by(&self, Point { thread, epoch, .. }: Point) -> bool {
        thread == self.point.thread || epoch < self.causes[usize::from(thread)]
    }

    /// Whether no other thread can have been handed the block yet. An access to it needs no
    /// record: whatever races with that access races with the allocation too.
    #[inline]
    fn is_fresh(&self, block: &Block) -> bool {
        block.born.thread == self.point.thread && block.born.epoch >= self.published
    }
}

#[derive(Clone, Debug, Default)]
struct Region {
    pages: Vec<BlockId>,
    saved: u32,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Checkpoint {
    number: u32,
    cells: u32,
    blocks: u32,
    records: u32,
    cell_trail: u32,
    block_trail: u32,
    region_trail: u32,
    journal: u32,
    speculations: speculation::Checkpoint,
}

#[derive(Clone)]
pub struct Memory {
    pages: Pages,
    regions: Vec<Region>,
    blocks: Vec<Block>,
    cells: Vec<Cell>,
    records: Vec<Record>,
    speculations: Speculations,
    pub journal: Journal,
    pub conflicts: Conflicts,
    pub allowed: allowed::Allowed,
    /// Whether a plain access has needed a record since this was last cleared.
    pub touched_shared: bool,
    /// Keeps what only a report needs: every freed block, and the writes to fresh ones.
    pub detailed: bool,
    latest: Checkpoint,
    /// Runs of cells that were alike, so that filling a large block costs one entry.
    cell_trail: Vec<(std::ops::Range<u32>, Cell)>,
    block_trail: Vec<(BlockId, Block)>,
    /// A region, with its number of pages and its `saved`.
    region_trail: Vec<(u32, u32, u32)>,
}

impl Memory {
    fn empty(pages: Pages) -> Self {
        Self {
            pages,
            regions: vec![Region::default(); super::limits::NARROW_CLOCK],
            blocks: Vec::new(),
            cells: Vec::new(),
            records: vec![Record::NONE],
            speculations: Speculations::default(),
            journal: Journal::default(),
            conflicts: Conflicts::default(),
            allowed: Default::default(),
            touched_shared: false,
            detailed: false,
            latest: Checkpoint::default(),
            cell_trail: Vec::new(),
            block_trail: Vec::new(),
            region_trail: Vec::new(),
        }
    }

    pub fn pages(&self) -> Pages {
        self.pages
    }

    /// Marks the state, for `restore`. Checkpoints nest.
    #[inline]
    pub fn checkpoint(&mut self) -> Checkpoint {
        let now = Checkpoint {
            number: self.latest.number,
            cells: self.cells.len() as u32,
            blocks: self.blocks.len() as u32,
            records: self.records.len() as u32,
            cell_trail: self.cell_trail.len() as u32,
            block_trail: self.block_trail.len() as u32,
            region_trail: self.region_trail.len() as u32,
            journal: self.journal.entries.len() as u32,
            speculations: self.speculations.checkpoint(),
        };
        self.latest = Checkpoint { number: now.number + 1, ..now };
        now
    }

    pub fn restore(&mut self, to: Checkpoint) {
        for (run, cell) in self.cell_trail[to.cell_trail as usize..].iter().rev() {
            self.cells[run.start as usize..run.end as usize].fill(*cell);
        }
        for (index, block) in self.block_trail[to.block_trail as usize..].iter().rev() {
            self.blocks[*index as usize] = *block;
        }
        for &(index, pages, saved) in self.region_trail[to.region_trail as usize..].iter().rev() {
            let region = &mut self.regions[index as usize];
            region.pages.truncate(pages as usize);
            region.saved = saved;
        }
        self.cell_trail.truncate(to.cell_trail as usize);
        self.block_trail.truncate(to.block_trail as usize);
        self.region_trail.truncate(to.region_trail as usize);
        self.cells.truncate(to.cells as usize);
        self.blocks.truncate(to.blocks as usize);
        self.records.truncate(to.records as usize);
        self.journal.entries.truncate(to.journal as usize);
        self.speculations.restore(to.speculations);
        self.latest = to;
    }

    /// Takes back all that `run` does, even in the middle of a thread's run.
    pub fn tentatively<T>(&mut self, run: impl FnOnce(&mut Self) -> T) -> T {
        let before = (std::mem::take(&mut self.journal), self.touched_shared, self.latest);
        let checkpoint = self.checkpoint();
        let result = run(self);
        self.restore(checkpoint);
        (self.journal, self.touched_shared, self.latest) = before;
        result
    }

    /// The blocks whose life is not as at the latest checkpoint, by their bases.
    pub fn changed_lives(&self) -> Vec<(u64, Life)> {
        let trail = self.block_trail[self.latest.block_trail as usize..].iter().rev();
        let before: BTreeMap<_, _> = trail.map(|&(id, block)| (id, block.life)).collect();
        let blocks = before.into_iter().map(|(id, life)| (&self.blocks[id as usize], life));
        blocks
            .filter(|(now, life)| now.life != *life)
            .map(|(now, _)| (now.base, now.life))
            .collect()
    }

    #[inline(always)]
    fn cell_mut(&mut self, index: usize) -> &mut Cell {
        if self.cells[index].saved != self.latest.number {
            self.save_cell(index);
        }
        &mut self.cells[index]
    }

    #[inline(never)]
    fn save_cell(&mut self, index: usize) {
        let cell = &mut self.cells[index];
        match self.cell_trail[self.latest.cell_trail as usize..].last_mut() {
            Some((run, like)) if run.end == index as u32 && like == cell => run.end += 1,
            _ => self.cell_trail.push((index as u32..index as u32 + 1, *cell)),
        }
        cell.saved = self.latest.number;
    }

    fn block_mut(&mut self, id: BlockId) -> &mut Block {
        if id < self.latest.blocks {
            self.block_trail.push((id, self.blocks[id as usize]));
        }
        &mut self.blocks[id as usize]
    }

    #[inline(always)]
    fn page(&self, address: u64) -> BlockId {
        let Pages { page_shift, region_shift } = self.pages;
        let page = ((address & ((1 << region_shift) - 1)) >> page_shift) as usize;
        let region = self.regions.get((address >> region_shift) as usize);
        region.and_then(|region| region.pages.get(page)).map_or(UNMAPPED, |&id| id)
    }

    /// The block, live or not, that has the address between its base and the end of its last page.
    #[inline(always)]
    pub fn block_at(&self, address: u64) -> Option<&Block> {
        self.blocks.get(self.page(address) as usize).filter(|block| block.base <= address)
    }

    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        self.blocks.iter()
    }

    /// The block that an address has most likely strayed from.
    pub fn block_near(&self, address: u64) -> Option<&Block> {
        let distance = |block: &&Block| {
            block.base.saturating_sub(address).max(address.saturating_sub(block.base + block.size))
        };
        self.blocks()
            .min_by_key(distance)
            .filter(|block| distance(block) <= 1 << self.pages.page_shift)
    }

    /// The live block that holds all of `range`, if the access is one that it allows.
    #[inline(always)]
    fn resolve(&self, who: &Accessor, range: Range, touch: Touch) -> Outcome<&Block> {
        if let Some(block) = self.block_at(range.address)
            && block.life == Life::Live
            && range.size <= block.size.saturating_sub(range.address - block.base)
            && match block.storage {
                Storage::Undefined(_) => false,
                Storage::Constant(_) => matches!(touch, Touch::Read | Touch::AtomicRead),
                _ => true,
            }
        {
            return Ok(block);
        }
        Err(self.refuse(who, range, touch))
    }

    #[cold]
    fn refuse(&self, who: &Accessor, range: Range, touch: Touch) -> Box<Stop> {
        let access = (who.point, touch);
        let invalid = |why: Invalid| Fault::Invalid { why, range, access }.into();
        let Some(block) = self.block_at(range.address) else {
            return match self.page(range.address) {
                FORGOTTEN => Fault::UseAfterFree { range, access, freed: None }.into(),
                _ => invalid(Invalid::Outside),
            };
        };
        match block.storage {
            Storage::Undefined(global) => Box::new(Stop::Undefined(global)),
            _ if block.life != Life::Live => {
                Fault::UseAfterFree { range, access, freed: Some(block.ended) }.into()
            }
            _ if range.size > block.size.saturating_sub(range.address - block.base) => {
                invalid(Invalid::Outside)
            }
            _ => invalid(Invalid::ReadOnly),
        }
    }
}

/// Splits a range at cell boundaries.
pub fn pieces(range: Range) -> impl Iterator<Item = Range> {
    let (mut address, end) = (range.address, range.address + range.size);
    std::iter::from_fn(move || {
        let piece = Range { address, size: (8 - address % 8).min(end - address) };
        address += piece.size;
        (piece.size > 0).then_some(piece)
    })
}

/// Whether the range is one piece, as nearly every access is.
#[inline(always)]
fn is_piece(range: Range) -> bool {
    range.size.wrapping_sub(1) < 8 - range.address % 8
}

/// The bytes of its cell that a piece covers, a bit for each.
#[inline]
fn lanes(piece: Range) -> u8 {
    (0xff >> (8 - piece.size)) << (piece.address % 8)
}

/// The pieces of up to 8 bytes in which a range is copied.
pub fn words(Range { address, size }: Range) -> impl DoubleEndedIterator<Item = Range> {
    (0..size.div_ceil(8)).map(move |word| Range {
        address: address.wrapping_add(8 * word),
        size: (size - 8 * word).min(8),
    })
}
