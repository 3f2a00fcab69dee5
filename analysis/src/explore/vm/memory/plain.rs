//! Plain reads and writes.

use super::journal::Change;
use super::shadow::Kind;
use super::{Accessor, Block, FEW_CELLS, Memory, Storage, is_piece, pieces};
use crate::core::eval::mask;
use crate::explore::ids::Range;
use crate::explore::vm::host;
use crate::explore::vm::stop::{Outcome, Touch};
use crate::explore::vm::value::Value;

impl Memory {
    /// The bytes of a piece, which lies within cell `index`.
    #[inline]
    pub(super) fn get(&self, index: usize, piece: Range) -> Value {
        let (cell, shift) = (&self.cells[index], 8 * (piece.address % 8));
        Value::partial(cell.bits >> shift, cell.undef >> shift).masked(mask(8 * piece.size as u32))
    }

    #[inline]
    pub(super) fn put(&mut self, index: usize, piece: Range, value: Value) {
        let (cell, shift) = (self.cell_mut(index), 8 * (piece.address % 8));
        let bytes = mask(8 * piece.size as u32) << shift;
        cell.bits = cell.bits & !bytes | value.bits << shift & bytes;
        cell.undef = cell.undef & !bytes | value.undef << shift & bytes;
    }

    /// Up to 8 bytes as they stand, if they are live. This is no access of the program's.
    pub fn peek(&self, range: Range) -> Option<Value> {
        let block = self.block_at(range.address)?;
        (block.life == super::Life::Live
            && range.address + range.size <= block.base + block.size.next_multiple_of(8))
        .then(|| gather(range, |piece| Ok(self.get(block.cell(piece.address), piece))).ok())?
    }

    /// Reads up to 8 bytes.
    #[inline]
    pub fn read(&mut self, who: &Accessor, range: Range) -> Outcome<Value> {
        self.read_as(who, range, Kind::Read)
    }

    #[inline]
    pub(super) fn read_as(&mut self, who: &Accessor, range: Range, kind: Kind) -> Outcome<Value> {
        let block = self.resolve(who, range, Touch::Read)?;
        if range.address % 8 + range.size <= 8 && !needs_record(who, block) {
            return Ok(self.get(block.cell(range.address), range));
        }
        let block = *block;
        gather(range, |piece| {
            if !needs_record(who, &block) {
                return Ok(self.get(block.cell(piece.address), piece));
            }
            self.record(who, &block, piece, kind)?;
            let value = self.get(block.cell(piece.address), piece);
            self.journal.note(who.point, piece, Change::Read(value.bits));
            Ok(value)
        })
    }

    /// Writes up to 8 bytes.
    #[inline]
    pub fn write(&mut self, who: &Accessor, range: Range, value: Value) -> Outcome<()> {
        let block = *self.resolve(who, range, Touch::Write)?;
        let shared = !who.is_fresh(&block);
        for piece in pieces(range) {
            let index = block.cell(piece.address);
            if shared || self.detailed || self.cells[index].records != 0 {
                self.record(who, &block, piece, Kind::Write)?;
            }
            let cell = Range { address: piece.address & !7, size: 8 };
            let (old, shift) = (self.get(index, cell), 8 * (piece.address - range.address));
            self.put(index, piece, Value::partial(value.bits >> shift, value.undef >> shift));
            if self.journal.is_open() {
                let flips = old.flips_to(self.get(index, cell));
                self.journal.note(who.point, cell, Change::Wrote { flips, shared });
            }
        }
        Ok(())
    }

    /// For an atomic store, which no report may call plain. It counts as an access elsewhere for seq_cst.
    pub fn write_if_fresh(&mut self, who: &Accessor, range: Range, value: Value) -> Outcome<bool> {
        let block = self.resolve(who, range, Touch::AtomicWrite)?;
        if !who.is_fresh(block) {
            return Ok(false);
        }
        let detailed = std::mem::take(&mut self.detailed);
        let outcome = self.write(who, range, value);
        (self.detailed, self.touched_shared) = (detailed, true);
        outcome.map(|()| true)
    }

    /// `memmove`. Uninitialised bytes stay so.
    pub fn copy(&mut self, who: &Accessor, to: u64, from: u64, size: u64) -> Outcome<()> {
        if size == 0 {
            return Ok(());
        }
        self.resolve(who, Range { address: from, size }, Touch::Read)?;
        self.resolve(who, Range { address: to, size }, Touch::Write)?;
        let words = size.div_ceil(8);
        for word in 0..words {
            claim_now_and_then(word)?;
            let offset = 8 * if to > from && to - from < size { words - 1 - word } else { word };
            let size = (size - offset).min(8);
            let value = self.read(who, Range { address: from + offset, size })?;
            self.write(who, Range { address: to + offset, size }, value)?;
        }
        Ok(())
    }

    /// `memset`.
    pub fn fill(&mut self, who: &Accessor, range: Range, byte: Value) -> Outcome<()> {
        if range.size == 0 {
            return Ok(());
        }
        self.resolve(who, range, Touch::Write)?;
        let spread = |bits: u64| (bits & 0xff) * 0x0101_0101_0101_0101;
        let value = Value::partial(spread(byte.bits), spread(byte.undef));
        (0..).zip(pieces(range)).try_for_each(|(word, piece)| {
            claim_now_and_then(word)?;
            self.write(who, piece, value)
        })
    }
}

/// One instruction may fill the records and the trail with millions of words.
#[inline]
fn claim_now_and_then(word: u64) -> Outcome<()> {
    if (word + 1).is_multiple_of(FEW_CELLS) { host::claim(0) } else { Ok(()) }
}

#[inline]
fn needs_record(who: &Accessor, block: &Block) -> bool {
    !who.is_fresh(block) && !matches!(block.storage, Storage::Constant(_))
}

/// Puts up to 8 bytes together from the pieces that hold them.
#[inline]
fn gather(range: Range, mut get: impl FnMut(Range) -> Outcome<Value>) -> Outcome<Value> {
    if is_piece(range) {
        return get(range);
    }
    let mut whole = Value::new(0);
    for piece in pieces(range) {
        let (part, shift) = (get(piece)?, 8 * (piece.address - range.address));
        whole.bits |= part.bits << shift;
        whole.undef |= part.undef << shift;
    }
    Ok(whole)
}
