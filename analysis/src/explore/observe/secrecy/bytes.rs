//! The secrecy of bytes. Each access here has already been checked as an access.

use super::{Bits, Cell, Label, Move, Secrets};
use crate::core::GlobalId;
use crate::core::eval::mask;
use crate::explore::ids::Range;
use crate::explore::vm::memory::{Change, pieces};
use crate::explore::vm::thread::Runner;

/// The bits of its cell that a piece covers.
fn covered(piece: Range) -> u64 {
    mask(8 * piece.size as u32) << (8 * (piece.address % 8))
}

impl Secrets<'_> {
    /// Gives a global, or a thread's copy of one, the secrecy that it starts with.
    pub fn classify(&mut self, global: GlobalId, range: Range) {
        let (is_secret, is_public) = (
            self.classification.secret.contains(&global),
            self.classification.public.contains(&global),
        );
        for piece in pieces(range).take_while(|_| is_secret || is_public) {
            let [source, public] =
                [is_secret, is_public].map(|is| if is { covered(piece) } else { 0 });
            let label = Label { bits: Bits::secret(source), hop: 0 };
            self.shadow.set_cell(piece.address, Cell { label, public, source, adrift: 0 });
        }
    }

    /// Extends the label's way, if ways are kept.
    pub fn hop(&mut self, label: Label, what: Move, runner: &mut Runner, range: Range) -> Label {
        let is_kept = runner.memory.detailed && label.bits.varying != 0;
        Label {
            hop: if is_kept {
                self.shadow.hop(label.hop, what, runner.here().point, range)
            } else {
                0
            },
            ..label
        }
    }

    /// Of up to 8 bytes.
    pub fn label_at(&self, range: Range) -> Label {
        pieces(range).fold(Label::default(), |whole, piece| {
            let Label { bits, hop } = self.shadow.cell(piece.address).label;
            let (from, to) = (8 * (piece.address % 8), 8 * (piece.address - range.address));
            let bits = bits.map(|bits| (bits & covered(piece)) >> from << to);
            whole.join(Label { bits, hop }, whole.bits | bits)
        })
    }

    /// Labels up to 8 bytes that have been given `value`. False if the attacker sees a secret there.
    pub fn put_label(
        &mut self,
        runner: &mut Runner,
        range: Range,
        value: u64,
        label: Label,
    ) -> bool {
        let stored = self.hop(label, Move::Write, runner, range);
        pieces(range).all(|piece| {
            let (from, to) = (8 * (piece.address - range.address), 8 * (piece.address % 8));
            let (cell, here) = (self.shadow.cell(piece.address), covered(piece));
            let mut new =
                Label { bits: label.bits.map(|bits| bits >> from << to & here), ..stored };
            // Zeros wipe a secret global. Anything else is a new secret.
            if value != 0 && cell.source & here != 0 {
                new = Label { bits: Bits::secret(cell.source & here), hop: 0 };
            }
            self.change_cell(runner, piece, |cell| Cell {
                label: overlaid(cell.label, here, new),
                ..cell
            });
            new.bits.secret & cell.public == 0
        })
    }

    /// Calls `change` for each cell of the range, with the bits of it that are in the range.
    pub fn change_cells(
        &mut self,
        runner: &mut Runner,
        range: Range,
        mut change: impl FnMut(Cell, u64) -> Cell,
    ) {
        pieces(range)
            .for_each(|piece| self.change_cell(runner, piece, |cell| change(cell, covered(piece))));
    }

    fn change_cell(
        &mut self,
        runner: &mut Runner,
        piece: Range,
        change: impl FnOnce(Cell) -> Cell,
    ) {
        let old = self.shadow.cell(piece.address);
        let new = change(old);
        if new != old {
            self.shadow.set_cell(piece.address, new);
        }
        // A replay keeps ways and the search does not, and both must see the same spins.
        if new.state() != old.state() {
            let range = Range { address: piece.address & !7, size: 8 };
            let point = runner.here().point;
            runner.memory.journal.note(point, range, Change::Shadow(old.state()));
        }
    }
}

/// `old`, with `new` in place of these bits.
pub fn overlaid(old: Label, bits: u64, new: Label) -> Label {
    let kept = Label { bits: old.bits.map(|old| old & !bits), ..old };
    new.join(kept, new.bits | kept.bits)
}
