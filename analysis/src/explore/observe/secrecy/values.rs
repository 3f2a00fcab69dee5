//! How labels follow what a thread does.

use num_bigint::BigUint;

use super::{Bits, Label, Move, Secrets, chance, of_instruction};
use crate::core::Op;
use crate::core::eval::mask;
use crate::explore::ids::Range;
use crate::explore::vm::code::{Instr, Reg, Wide};
use crate::explore::vm::memory::{Storage, words};
use crate::explore::vm::natives::PRINTED;
use crate::explore::vm::observer::Note;
use crate::explore::vm::stop::{Fault, Outcome, Restart};
use crate::explore::vm::thread::{BRANCH, PASSED, Runner};
use crate::explore::vm::value::Value;
use crate::platform::durations;
use crate::report::Gap;

const NARROW_IT: &str = "declassify one bit, such as the result of a comparison, so that both of its values are explored";

/// For a value that the attacker sees. `usage` completes "a secret …".
pub fn reveal(
    runner: &mut Runner,
    label: Label,
    usage: &'static str,
    range: Option<Range>,
) -> Outcome<()> {
    match label.bits.secret {
        0 => Ok(()),
        _ => Err(Fault::Leak { at: runner.here().point, usage, hop: label.hop, range }.into()),
    }
}

impl Secrets<'_> {
    pub fn note(&mut self, runner: &mut Runner, note: Note) -> Outcome<()> {
        match note {
            Note::Loaded(range, value, mask) => {
                let label = self.label_read(runner, range);
                self.shadow
                    .label(value, Label { bits: label.bits.map(|bits| bits & mask), ..label })
            }
            Note::Stored(range, value) => {
                self.store(runner, range, value.bits, self.shadow.label_of(value))
            }
            Note::Copied { to, from } => {
                let labels: Vec<Label> =
                    words(from).map(|word| self.label_read(runner, word)).collect();
                words(Range { address: to, ..from }).zip(labels).try_for_each(|(word, label)| {
                    let value = runner.memory.peek(word).unwrap_or_default();
                    self.store(runner, word, value.bits, label)
                })
            }
            Note::Filled(range, byte) => words(range).try_for_each(|word| {
                let label = self.shadow.label_of(byte);
                let spread = |bits: u64| {
                    ((bits & 0xff) * 0x0101_0101_0101_0101) & mask(8 * word.size as u32)
                };
                self.store(runner, word, byte.bits, Label { bits: label.bits.map(spread), ..label })
            }),
            Note::EnteredScope(address) => {
                let block =
                    runner.memory.block_at(address).filter(|it| it.storage == Storage::Stack);
                if let Some(range) = block.map(|block| block.range()) {
                    self.note_new_scope(runner, range);
                }
                Ok(())
            }
            Note::Frees(block) => {
                self.note_free(runner, block);
                Ok(())
            }
            Note::MadeThreadLocal(global, range) => {
                self.classify(global, range);
                Ok(())
            }
            Note::Divided(instr, result) => self.label_result(instr, |at| runner.get(at), result),
            Note::Computed(wide) => self.label_wide(runner, wide),
            // SecRSL's atomic locations are all observable.
            Note::AccessesAtomically(range) if runner.memory.block_at(range.address).is_some() => {
                words(range).try_for_each(|word| {
                    let label = self.label_read(runner, word);
                    self.decide(runner, label, "is accessed atomically")
                })
            }
            Note::Decides(value, usage) => self.decide(runner, self.shadow.label_of(value), usage),
            Note::Switches(value, switch)
                if switch.depends_on(value.bits, self.shadow.label_of(value).bits.varying) =>
            {
                self.decide(runner, self.shadow.label_of(value), BRANCH)
            }
            Note::Exits(status) if self.follows_chance => {
                self.decide(runner, self.shadow.label_of(status), "decides the exit status")
            }
            Note::Printed(_) | Note::Output(_) if self.follows_chance => Ok(()),
            Note::Formatted(length) if self.follows_chance => self.label_chance(runner, length),
            Note::Printed(value) => reveal(runner, self.shadow.label_of(value), PRINTED, None),
            Note::Formatted(length) => self.shadow.label(
                length,
                Label { bits: Bits { varying: u32::MAX.into(), secret: 0 }, hop: 0 },
            ),
            Note::Output(word) => {
                self.expose(runner, word, "are written to the output");
                let label = self.label_read(runner, word);
                reveal(runner, label, "is written to the output", None)
            }
            Note::Marks(marker, range, answer) => self.mark(runner, marker, range, answer),
            Note::AccessesAtomically(_)
            | Note::ReadsClock(_)
            | Note::Draws(_)
            | Note::Exits(_)
            | Note::Switches(..)
            | Note::CallsNative(..)
            | Note::Identifies { .. } => Ok(()),
        }
    }

    /// Gives the result of a pure instruction its label.
    pub fn label_result(
        &mut self,
        instr: &Instr,
        get: impl Fn(Reg) -> Value,
        result: &mut Value,
    ) -> Outcome<()> {
        let mut from = Label::default();
        let bits = of_instruction(instr, |register| {
            let (value, label) = (get(register), self.shadow.label_of(get(register)));
            from = from.join(label, from.bits | label.bits);
            (value.bits, label.bits)
        });
        let bits = if self.classification.is_on { bits } else { self.of_chance(instr, get, bits) };
        self.shadow.label(result, Label { bits, ..from })
    }

    /// The bits that vary with a secret take the place of the uninitialised, and pass on as those do.
    fn label_wide(&mut self, runner: &mut Runner, instr: &Wide) -> Outcome<()> {
        let parts = instr.operands.iter().flat_map(|&(register, width)| register.parts(width));
        let labels = parts.map(|part| self.shadow.label_of(runner.get(part)));
        let from = labels.fold(Label::default(), |all, it| all.join(it, all.bits | it.bits));
        let view =
            |value: Value| Value { undef: self.shadow.label_of(value).bits.varying, ..value };
        let varying = match instr.op {
            _ if from.bits.varying == 0 => return Ok(()),
            Op::Float { .. } => (BigUint::from(1_u8) << instr.width) - 1_u8,
            _ => runner.wide_integer(instr, &view)?.undef,
        };
        for (part, varying) in instr.to.parts(instr.width).zip(varying.iter_u64_digits()) {
            let mut value = runner.get(part);
            self.shadow.label(&mut value, Label { bits: from.bits.spread(varying), ..from })?;
            runner.set(part, value);
        }
        Ok(())
    }

    /// For a value that decides what the thread does. If it is declassified, one secret no longer
    /// stands for all; the search goes on with this one.
    fn decide(&self, runner: &mut Runner, label: Label, usage: &'static str) -> Outcome<()> {
        // A time that is only waited for stays a time.
        let only_waits =
            || usage == PASSED && runner.positions().next().is_some_and(durations::is_clock_model);
        if label.bits.varying == 0 || !self.classification.is_on && only_waits() {
            return Ok(());
        } else if self.follows_chance && label.bits.secret != 0 {
            return chance::decide(runner, label, usage);
        }
        reveal(runner, label, usage, None)?;
        // With no secrets, only a time has a label.
        if !self.classification.is_on {
            return Err(Restart::TimeDecides.into());
        }
        let reason = format!("a declassified value of more than one bit {usage}");
        let site = Some(runner.site());
        self.classification.note_gap(Gap { reason, advice: NARROW_IT.into(), site });
        Ok(())
    }

    /// The label of up to 8 bytes that have just been read.
    pub(super) fn label_read(&mut self, runner: &mut Runner, range: Range) -> Label {
        let label = self.label_at(range);
        if label.bits.secret != 0 {
            self.stain_stack(runner, None);
        }
        self.hop(label, Move::Read, runner, range)
    }

    fn store(
        &mut self,
        runner: &mut Runner,
        range: Range,
        value: u64,
        label: Label,
    ) -> Outcome<()> {
        self.note_moved_bits(runner, range);
        // The thread may have been given it as an argument, or as another's result.
        if label.bits.secret != 0 {
            self.stain_stack(runner, None);
        }
        match self.put_label(runner, range, value, label) {
            true => Ok(()),
            false => reveal(runner, label, "is stored in public memory", Some(range)),
        }
    }
}
