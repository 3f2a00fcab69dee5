//! The primitives under the markers of `fenceline.h`.

use super::bytes::overlaid;
use super::values::reveal;
use super::{Bits, Cell, Label, Move, Secrets};
use crate::explore::ids::Range;
use crate::explore::vm::memory::{Storage, words};
use crate::explore::vm::observer::Marker;
use crate::explore::vm::stop::{Outcome, Stop};
use crate::explore::vm::thread::Runner;
use crate::explore::vm::value::Value;

impl Secrets<'_> {
    pub(super) fn mark(
        &mut self,
        runner: &mut Runner,
        marker: Marker,
        range: Range,
        answer: &mut Value,
    ) -> Outcome<()> {
        let block = runner.memory.block_at(range.address);
        if block.is_some_and(|block| matches!(block.storage, Storage::Constant(_))) {
            let Marker::Secret = marker else { return Ok(()) };
            let reason =
                "a secret is constant, so the compiler may have folded its value into the code";
            return Err(Stop::unknown(reason.into(), "keep it in memory that can be written"));
        }
        // What a marker does must not depend on the schedule, so it counts as a write.
        let who = runner.here();
        runner.memory.copy(&who, range.address, range.address, range.size)?;
        match marker {
            Marker::Secret => self.mark_secret(runner, range),
            Marker::Public => self.mark_public(runner, range)?,
            Marker::Declassify => answer.bits = self.declassify(runner, range),
            Marker::Suppose => self.shadow.suppose(),
        }
        Ok(())
    }

    fn mark_secret(&mut self, runner: &mut Runner, range: Range) {
        let block = runner.memory.block_at(range.address);
        if let Some(variable) = block.filter(|it| it.storage == Storage::Stack).map(|it| it.base) {
            self.stain_stack(runner, Some(variable));
        }
        let marked = self.hop(Label { bits: Bits::secret(1), hop: 0 }, Move::Mark, runner, range);
        self.change_cells(runner, range, |cell, bits| {
            let label = overlaid(cell.label, bits, Label { bits: Bits::secret(bits), ..marked });
            Cell { label, public: cell.public & !bits, ..cell }
        });
    }

    fn mark_public(&mut self, runner: &mut Runner, range: Range) -> Outcome<()> {
        for word in words(range) {
            let label = self.label_at(word);
            let label = if label.hop == 0 { self.label_read(runner, word) } else { label };
            reveal(runner, label, "is in memory that is made public", Some(word))?;
        }
        self.expose(runner, range, "are in memory that is made public");
        self.change_cells(runner, range, |cell, bits| Cell {
            public: cell.public | bits,
            source: cell.source & !bits,
            ..cell
        });
        Ok(())
    }

    /// Gives the number, from 1, of the only bit that varies; zero if there is no such bit.
    fn declassify(&mut self, runner: &mut Runner, range: Range) -> u64 {
        let varying = words(range)
            .map(|word| (word.address - range.address, self.label_at(word).bits.varying));
        let varying: Vec<(u64, u64)> = varying.filter(|&(_, bits)| bits != 0).take(2).collect();
        let only_bit = match varying[..] {
            [(offset, bits)] if bits.is_power_of_two() => 8 * offset + u64::from(bits.ilog2()) + 1,
            _ => 0,
        };
        self.change_cells(runner, range, |mut cell, bits| {
            cell.label.bits.secret &= !bits;
            cell.label.bits.varying &= if only_bit == 0 { u64::MAX } else { !bits };
            cell
        });
        only_bit
    }
}
