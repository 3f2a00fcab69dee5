//! Allocating and freeing blocks, and the globals that a program starts with.

use super::journal::Change;
use super::{
    Accessor, Block, BlockId, Cell, FEW_CELLS, FORGOTTEN, Layout, Life, Memory, Storage, UNMAPPED,
    pieces,
};
use crate::core::{Atom, GlobalId, Initial, Program};
use crate::explore::ids::{Origin, Point, Range, ThreadId};
use crate::explore::vm::stop::{Fault, Invalid, Outcome, Stop, Touch};
use crate::explore::vm::value::Value;
use crate::explore::vm::{host, limits};

/// What a block counts towards the memory limit, beyond its bytes.
const BLOCK_OVERHEAD: u64 = 32;

/// A request for a new block.
#[derive(Clone, Copy, Debug)]
pub struct Allocation {
    pub size: u64,
    pub align: u64,
    pub storage: Storage,
    pub life: Life,
    pub instruction: Origin,
    pub below: u64,
}

fn too_much_memory() -> Box<Stop> {
    Stop::limit(format!("the program uses more than {} MB of memory", limits::MEMORY >> 20))
}

impl Memory {
    /// The globals have no cells until `load_globals`, so that this is cheap to keep and to clone.
    pub fn new(program: &Program, layout: &Layout) -> Outcome<Self> {
        let mut memory = Self::empty(layout.pages);
        if layout.end >> layout.pages.region_shift != 0 {
            return Err(too_much_memory());
        }
        for (index, global) in program.globals.iter().enumerate() {
            let id = GlobalId::new(index);
            let base = layout.constant(Atom::Global(id, 0));
            let storage = match global.initial {
                _ if base == 0 => continue,
                None => Storage::Undefined(id),
                Some(_) if global.constant => Storage::Constant(id),
                Some(_) => Storage::Global(id),
            };
            let (size, instruction) = (Layout::size_of(global), Origin::MAX - id.0);
            memory.reserve(size)?;
            memory.map(
                base,
                Point::default(),
                Allocation { size, align: 1, storage, life: Life::Live, instruction, below: 0 },
            );
        }
        Ok(memory)
    }

    /// Before any thread runs. More regions are smaller ones, so that the highest address stays
    /// the same, and with it the bits that a program may use for tags.
    pub fn make_regions(&mut self, count: usize, layout: &Layout) -> Outcome<()> {
        if count > self.regions.len() {
            self.pages.region_shift -= (count / self.regions.len()).ilog2();
            self.regions.resize(count, Default::default());
        }
        if layout.end >> self.pages.region_shift == 0 { Ok(()) } else { Err(too_much_memory()) }
    }

    pub fn has_region(&self, thread: ThreadId) -> bool {
        thread.handle() < self.regions.len() as u64
    }

    pub fn load_globals(&mut self, program: &Program, layout: &Layout) -> Outcome<()> {
        self.add_cells()?;
        for index in 0..self.blocks.len() {
            let Block { base, storage, .. } = self.blocks[index];
            if let Storage::Global(id) | Storage::Constant(id) = storage
                && let Some(initial) = &program.global(id).initial
            {
                self.initialise(base, initial, layout);
            }
        }
        Ok(())
    }

    /// Gives a block that was just allocated its first contents.
    pub fn initialise(&mut self, base: u64, initial: &Initial, layout: &Layout) {
        let block = self.blocks[self.page(base) as usize];
        let mut chunks = initial.bytes.chunks(8);
        for cell in &mut self.cells[block.cells()] {
            let bytes = chunks.next().unwrap_or_default();
            cell.bits = bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
            cell.undef = 0;
        }
        for relocation in &initial.addresses {
            let bits =
                layout.constant(relocation.target).wrapping_sub(layout.constant(relocation.base));
            let range = Range {
                address: base + relocation.offset,
                size: u64::from(relocation.width.min(64) / 8),
            };
            for piece in
                pieces(range).filter(|piece| piece.address + piece.size <= base + block.size)
            {
                let part = Value::new(bits >> (8 * (piece.address - range.address)));
                self.put(block.cell(piece.address), piece, part);
            }
        }
    }

    fn reserve(&self, size: u64) -> Outcome<()> {
        let used = 8 * self.cells_mapped() as u64 + BLOCK_OVERHEAD * self.blocks.len() as u64;
        if used.saturating_add(size) > limits::MEMORY && !self.detailed {
            Err(too_much_memory())
        } else {
            Ok(())
        }
    }

    fn cells_mapped(&self) -> usize {
        self.blocks.last().map_or(0, |block| block.cells().end)
    }

    /// Gives cells to the blocks that have none yet.
    fn add_cells(&mut self) -> Outcome<()> {
        let end = self.cells_mapped();
        if end > self.cells.capacity() && end as u64 > FEW_CELLS {
            // Doubling would take far more than the largest vector needs.
            let more = end + end / 8 - self.cells.len();
            host::claim((more * size_of::<Cell>()) as u64)?;
            self.cells.try_reserve_exact(more).map_err(|_| host::out_of_memory())?;
        }
        let blank = Cell { bits: 0, undef: u64::MAX, records: 0, saved: self.latest.number };
        self.cells.resize(end, blank);
        Ok(())
    }

    pub(super) fn map(&mut self, base: u64, born: Point, new: Allocation) {
        let Allocation { size, storage, life, instruction: allocation, below, .. } = new;
        let (id, first_cell) = (self.blocks.len() as BlockId, self.cells_mapped() as u32);
        self.blocks.push(Block {
            base,
            size,
            storage,
            life,
            allocation,
            born,
            ended: born,
            below,
            first_cell,
        });
        let index = (base >> self.pages.region_shift) as usize;
        let page = |address: u64| {
            ((address - ((index as u64) << self.pages.region_shift)) >> self.pages.page_shift)
                as usize
        };
        let region = &mut self.regions[index];
        if region.saved != self.latest.number {
            self.region_trail.push((index as u32, region.pages.len() as u32, region.saved));
            region.saved = self.latest.number;
        }
        region.pages.resize(page(base), UNMAPPED);
        region.pages.resize(page(base + size.max(1) - 1) + 1, id);
        region.pages.push(UNMAPPED);
    }

    /// The address from which the thread's next block is placed.
    pub fn frontier(&self, thread: ThreadId) -> u64 {
        let index = usize::from(thread) + 1;
        ((index as u64) << self.pages.region_shift)
            + ((self.regions[index].pages.len() as u64) << self.pages.page_shift)
    }

    /// Whether the thread allocated the address after its frontier stood at `frontier`.
    pub fn is_newer(&self, address: u64, frontier: u64) -> bool {
        address >= frontier
            && address >> self.pages.region_shift == frontier >> self.pages.region_shift
    }

    /// A block of uninitialised bytes.
    pub fn allocate(&mut self, who: &Accessor, new: Allocation) -> Outcome<u64> {
        self.reserve(new.size)?;
        let frontier = self.frontier(who.point.thread);
        let (base, end) = self.pages.place(frontier, new.size, new.align.min(limits::MEMORY));
        if !self.is_newer(end, frontier) {
            let size = 1_u64 << (self.pages.region_shift - 20);
            return Err(Stop::limit(format!("a thread has used up its {size} MB of addresses")));
        }
        self.map(base, who.point, new);
        self.add_cells()?;
        self.journal.note(
            who.point,
            Range { address: base, size: new.size },
            Change::Life(Life::Freed),
        );
        Ok(base)
    }

    /// The live heap block that starts at `address`.
    pub fn heap_block(&self, who: &Accessor, address: u64) -> Outcome<&Block> {
        match self
            .block_at(address)
            .filter(|block| block.base == address && block.storage == Storage::Heap)
        {
            Some(block) if block.life == Life::Live => Ok(block),
            Some(block) => {
                Err(Fault::DoubleFree { address, second: who.point, first: block.ended }.into())
            }
            None => {
                let (range, access) = (Range { address, size: 0 }, (who.point, Touch::Free));
                Err(Fault::Invalid { why: Invalid::NotAllocated, range, access }.into())
            }
        }
    }

    /// Frees the block at `base`, which exists, and gives the base of the one below it.
    pub fn free(&mut self, who: &Accessor, base: u64) -> Outcome<u64> {
        let id = self.page(base);
        let block = self.end_life(who, id, Life::Freed)?;
        if id >= self.latest.blocks && id as usize + 1 == self.blocks.len() && !self.detailed {
            self.blocks.pop();
            self.cells.truncate(block.first_cell as usize);
            let first =
                ((base & ((1 << self.pages.region_shift) - 1)) >> self.pages.page_shift) as usize;
            let pages =
                &mut self.regions[(base >> self.pages.region_shift) as usize].pages[first..];
            pages.iter_mut().take_while(|page| **page == id).for_each(|page| *page = FORGOTTEN);
        }
        Ok(block.below)
    }

    /// Brings a stack variable into scope, or takes it out.
    pub fn set_scope(&mut self, who: &Accessor, address: u64, live: bool) -> Outcome<()> {
        let id = self.page(address);
        if !self
            .block_at(address)
            .is_some_and(|block| block.storage == Storage::Stack && block.life != Life::Freed)
        {
            return Ok(());
        }
        let block = self.end_life(who, id, if live { Life::Live } else { Life::OutOfScope })?;
        if live {
            self.block_mut(id).born = who.point;
            for (index, address) in block.cells().zip((block.base..).step_by(8)) {
                if self.cells[index].undef != u64::MAX || self.cells[index].records != 0 {
                    let cell = self.cell_mut(index);
                    let old = Value::partial(cell.bits, cell.undef);
                    (cell.bits, cell.undef, cell.records) = (0, u64::MAX, 0);
                    self.journal.note(
                        who.point,
                        Range { address, size: 8 },
                        Change::Wrote { flips: old.flips_to(Value::UNDEF), shared: false },
                    );
                }
            }
        }
        Ok(())
    }

    /// The end of a block's life conflicts with every access to it.
    fn end_life(&mut self, who: &Accessor, id: BlockId, next: Life) -> Outcome<Block> {
        let block = self.blocks[id as usize];
        if block.life == Life::Live && !who.is_fresh(&block) {
            self.check_free(who, &block)?;
        }
        self.journal.note(who.point, block.range(), Change::Life(block.life));
        let changed = self.block_mut(id);
        changed.life = next;
        if block.life == Life::Live {
            changed.ended = who.point;
        }
        Ok(block)
    }
}
