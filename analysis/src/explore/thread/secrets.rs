//! What the interpreter does beside its usual work when the program has secrets.

use super::{Frame, Runner, pure};
use crate::core::eval::mask;
use crate::explore::code::{Instr, Pc, Reg};
use crate::explore::secrecy::{self, Bits, Cell, Label, Move, Shadow};
use crate::explore::stop::{Fault, Outcome, Range};
use crate::explore::value::Value;
use crate::report::Gap;

const STORED: &str = "is stored in public memory";
const NARROW_IT: &str = "declassify one bit, such as the result of a comparison, so that both of its values are explored";

/// Gives the result of a pure instruction its label.
fn label_result(
    shadow: &mut Shadow,
    instr: &Instr,
    get: impl Fn(Reg) -> Value,
    result: Value,
) -> Outcome<Value> {
    let mut from = Label::default();
    let bits = secrecy::of_instruction(instr, |register| {
        let (value, label) = (get(register), shadow.label_of(get(register)));
        from = from.join(label, from.bits | label.bits);
        (value.bits, label.bits)
    });
    shadow.labelled(result, Label { bits, ..from })
}

/// The pieces of up to 8 bytes in which a range is copied.
pub fn words(Range { address, size }: Range) -> impl DoubleEndedIterator<Item = Range> {
    (0..size.div_ceil(8)).map(move |word| Range {
        address: address.wrapping_add(8 * word),
        size: (size - 8 * word).min(8),
    })
}

impl Runner<'_, '_> {
    #[inline(never)]
    pub(super) fn run_with_secrets(&mut self, pointer_mask: u64) -> Outcome<Pc> {
        let (Frame { code, pc, base, .. }, mut outcome) = (self.frame, Ok(()));
        let (next, caller) = self.place_in_trace();
        let (shadow, mut tracer) = (&mut self.memory.secrecy, self.log.tracer.as_mut());
        let registers = &mut self.thread.registers[base as usize..];
        let observe = |pc, registers: &[Value]| {
            let frame = crate::explore::buffering::Activation { code, pc, base };
            tracer.iter_mut().for_each(|it| {
                it.note(next, frame, caller, &|at| pure::operand(code, registers, at))
            });
        };
        let pc = pure::run_finishing(
            code,
            registers,
            pc,
            pointer_mask,
            observe,
            |instr, registers, result| {
                let labelled =
                    label_result(shadow, instr, |at| pure::operand(code, registers, at), result);
                labelled.unwrap_or_else(|stop| {
                    outcome = Err(stop);
                    Value::UNDEF
                })
            },
        );
        outcome.map(|()| pc)
    }

    /// For a pure instruction that the outer loop has run.
    pub(super) fn label_result(&mut self, instr: &Instr, result: Value) -> Outcome<Value> {
        let (code, registers) =
            (self.frame.code, &self.thread.registers[self.frame.base as usize..]);
        label_result(
            &mut self.memory.secrecy,
            instr,
            |at| pure::operand(code, registers, at),
            result,
        )
    }

    pub(super) fn secrecy_of(&self, register: Reg) -> Bits {
        self.memory.secrecy.label_of(self.get(register)).bits
    }

    /// For a value that the attacker sees. `usage` completes "a secret …".
    #[cold]
    pub fn reveal(
        &mut self,
        label: Label,
        usage: &'static str,
        range: Option<Range>,
    ) -> Outcome<()> {
        match label.bits.secret {
            0 => Ok(()),
            _ => Err(Fault::Leak { at: self.here().point, usage, hop: label.hop, range }.into()),
        }
    }

    /// For a value that decides what the thread does. If it is declassified, one secret no longer
    /// stands for all; the search goes on with this one.
    #[cold]
    pub fn decide(&mut self, label: Label, usage: &'static str) -> Outcome<()> {
        self.reveal(label, usage, None)?;
        if label.bits.varying != 0 {
            self.store_frame();
            let reason = format!("a declassified value of more than one bit {usage}");
            self.image.policy.note_decision(Gap {
                reason,
                advice: NARROW_IT.into(),
                site: Some(self.thread.site()),
            });
        }
        Ok(())
    }

    /// The label of up to 8 bytes that have just been read.
    pub fn label_read(&mut self, range: Range) -> Label {
        let (label, point) = (self.memory.label_at(range), self.here().point);
        self.memory.hop(label, Move::Read, point, range)
    }

    #[inline(never)]
    pub(super) fn load_label(&mut self, range: Range, value: Value, mask: u64) -> Outcome<Value> {
        let label = self.label_read(range);
        self.memory
            .secrecy
            .labelled(value, Label { bits: label.bits.map(|bits| bits & mask), ..label })
    }

    #[inline(never)]
    pub fn store_label(&mut self, range: Range, value: u64, label: Label) -> Outcome<()> {
        let point = self.here().point;
        match self.memory.store_label(point, range, value, label) {
            true => Ok(()),
            false => self.reveal(label, STORED, Some(range)),
        }
    }

    /// After the bytes have been copied.
    #[inline(never)]
    pub(super) fn copy_labels(&mut self, to: u64, from: Range) -> Outcome<()> {
        let labels: Vec<Label> = words(from).map(|word| self.label_read(word)).collect();
        words(Range { address: to, ..from }).zip(labels).try_for_each(|(word, label)| {
            let value = self.memory.peek(word).unwrap_or_default();
            self.store_label(word, value.bits, label)
        })
    }

    #[inline(never)]
    pub(super) fn fill_labels(&mut self, range: Range, byte: Value) -> Outcome<()> {
        let label = self.memory.secrecy.label_of(byte);
        words(range).try_for_each(|word| {
            let bits = label
                .bits
                .map(|bits| ((bits & 0xff) * 0x0101_0101_0101_0101) & mask(8 * word.size as u32));
            self.store_label(word, byte.bits, Label { bits, ..label })
        })
    }

    /// A variable that comes into scope is a new one.
    #[inline(never)]
    pub(super) fn clear_labels(&mut self, address: u64) {
        let point = self.here().point;
        let block = self
            .memory
            .block_at(address)
            .filter(|it| it.storage == crate::explore::memory::Storage::Stack);
        if let Some(range) = block.map(|block| block.range()) {
            self.memory.change_cells(point, range, |_, _| Cell::default());
        }
    }

    /// SecRSL's atomic locations are all observable.
    #[inline(never)]
    pub(super) fn check_atomic_bytes(&mut self, range: Range) -> Outcome<()> {
        let is_mapped = self.memory.block_at(range.address).is_some();
        words(range).filter(|_| is_mapped).try_for_each(|word| {
            let label = self.label_read(word);
            self.decide(label, "is accessed atomically")
        })
    }
}
