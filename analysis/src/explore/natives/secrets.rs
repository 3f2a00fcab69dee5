//! The primitives under the markers of `fenceline.h`.

use super::{Answer, Args, DONE};
use crate::explore::memory::{Storage, overlaid};
use crate::explore::secrecy::{Bits, Cell, Label, Move};
use crate::explore::stop::{Outcome, Range, Stop};
use crate::explore::thread::{Runner, words};

/// What a marker does must not depend on the schedule, so it counts as a write.
fn touch(runner: &mut Runner, [address, size, ..]: Args) -> Outcome<Range> {
    let who = runner.here();
    runner.memory.copy(&who, address, address, size)?;
    Ok(Range { address, size })
}

fn is_constant(runner: &Runner, [address, ..]: Args) -> bool {
    runner
        .memory
        .block_at(address)
        .is_some_and(|block| matches!(block.storage, Storage::Constant(_)))
}

pub fn mark_secret(runner: &mut Runner, args: Args) -> Outcome<Answer> {
    if is_constant(runner, args) {
        let reason =
            "a secret is constant, so the compiler may have folded its value into the code";
        return Err(Stop::unknown(reason.into(), "keep it in memory that can be written"));
    }
    let (range, point) = (touch(runner, args)?, runner.here().point);
    let marked =
        runner.memory.hop(Label { bits: Bits::secret(1), hop: 0 }, Move::Mark, point, range);
    runner.memory.change_cells(point, range, |cell, bits| {
        let label = overlaid(cell.label, bits, Label { bits: Bits::secret(bits), ..marked });
        Cell { label, public: cell.public & !bits, ..cell }
    });
    DONE
}

pub fn mark_public(runner: &mut Runner, args: Args) -> Outcome<Answer> {
    if is_constant(runner, args) {
        return DONE;
    }
    let (range, point) = (touch(runner, args)?, runner.here().point);
    for word in words(range) {
        let label = runner.memory.label_at(word);
        let label = if label.hop == 0 { runner.label_read(word) } else { label };
        runner.reveal(label, "is in memory that is made public", Some(word))?;
    }
    runner.memory.change_cells(point, range, |cell, bits| Cell {
        public: cell.public | bits,
        source: cell.source & !bits,
        ..cell
    });
    DONE
}

pub fn declassify(runner: &mut Runner, args: Args) -> Outcome<Answer> {
    if is_constant(runner, args) {
        return DONE;
    }
    let (range, point) = (touch(runner, args)?, runner.here().point);
    let varying = words(range)
        .map(|word| (word.address - range.address, runner.memory.label_at(word).bits.varying));
    let varying: Vec<(u64, u64)> = varying.filter(|&(_, bits)| bits != 0).take(2).collect();
    let only_bit = match varying[..] {
        [(offset, bits)] if bits.is_power_of_two() => 8 * offset + u64::from(bits.ilog2()) + 1,
        _ => 0,
    };
    runner.memory.change_cells(point, range, |mut cell, bits| {
        cell.label.bits.secret &= !bits;
        cell.label.bits.varying &= if only_bit == 0 { u64::MAX } else { !bits };
        cell
    });
    Ok(Answer::Value(only_bit))
}

pub fn suppose(runner: &mut Runner, _: Args) -> Outcome<Answer> {
    runner.memory.secrecy.suppose();
    DONE
}
