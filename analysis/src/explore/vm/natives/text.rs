//! Text that the program formats or prints.

use super::format::Arguments;
use super::{Answer, Args, DONE, format};
use crate::core::eval::mask;
use crate::core::{Architecture, LoadKind};
use crate::explore::ids::Range;
use crate::explore::vm::memory::words;
use crate::explore::vm::observer::Note;
use crate::explore::vm::stop::{Fault, Invalid, Outcome, Stop, Touch};
use crate::explore::vm::thread::Runner;
use crate::explore::vm::value::Value;
use crate::platform::models::ERROR_NUMBER;

pub const PRINTED: &str = "is printed";

impl Runner<'_, '_> {
    /// Reads up to 8 bytes that must be initialised.
    pub fn read_known(&mut self, address: u64, size: u64, usage: &'static str) -> Outcome<u64> {
        let value = self.load(Range { address, size }, LoadKind::Certain, mask(8 * size as u32))?;
        self.note_labels(Note::Decides(value, usage))?;
        self.initialised(value, usage)
    }
}

/// The unnamed arguments of a variadic call.
struct Packed<'r, 'm, 'a> {
    runner: &'r mut Runner<'m, 'a>,
    next: u64,
    /// Whether a declassified value has been read.
    varies: bool,
    /// The strings that have been read.
    strings: Vec<Range>,
}

impl Packed<'_, '_, '_> {
    fn read(&mut self, address: u64, size: u64) -> Outcome<u64> {
        let value =
            self.runner.load(Range { address, size }, LoadKind::Certain, mask(8 * size as u32))?;
        self.runner.note(Note::Printed(value))?;
        self.varies |= value.taint != 0;
        self.runner.initialised(value, PRINTED)
    }
}

impl Arguments for Packed<'_, '_, '_> {
    fn word_bytes(&self) -> u64 {
        self.runner.image.program.target.pointer_bytes()
    }

    fn has_x87(&self) -> bool {
        matches!(
            self.runner.image.program.target.architecture,
            Architecture::X86 | Architecture::X86_64
        )
    }

    fn next(&mut self, size: u64) -> Outcome<u128> {
        let target = self.runner.image.program.target;
        let align = if target.architecture == Architecture::X86 {
            4
        } else {
            size.next_power_of_two().max(target.pointer_bytes())
        };
        let address = self.next.next_multiple_of(align);
        self.next = address + size;
        let low = self.read(address, size.min(8))?;
        let high = if size > 8 { self.read(address + 8, size - 8)? } else { 0 };
        Ok(u128::from(low) | u128::from(high) << 64)
    }

    fn string(&mut self, address: u64, most: usize) -> Outcome<Vec<u8>> {
        let mut text = Vec::new();
        while text.len() < most {
            match self.read(address.wrapping_add(text.len() as u64), 1)? {
                0 => break,
                byte => text.push(byte as u8),
            }
        }
        self.strings.push(Range { address, size: text.len() as u64 });
        Ok(text)
    }

    /// Every error has the same text here, and one of its own in the library.
    fn error_text(&mut self) -> Outcome<&'static [u8]> {
        if let Some(number) = self.runner.image.program.global_named(ERROR_NUMBER) {
            let address = self.runner.thread_local(number)?;
            self.runner.read_known(address, 4, "chooses the text of an error")?;
        }
        Ok(b"Error")
    }
}

/// The text, whether a declassified value has gone into it, and the strings that have.
fn render(runner: &mut Runner, template: u64, next: u64) -> Outcome<(Vec<u8>, bool, Vec<Range>)> {
    let mut arguments = Packed { runner, next, varies: false, strings: Vec::new() };
    let template = arguments.string(template, usize::MAX)?;
    Ok((format::render(&template, &mut arguments)?, arguments.varies, arguments.strings))
}

pub fn format(runner: &mut Runner, [buffer, capacity, template, args]: Args) -> Outcome<Answer> {
    let (text, varies, strings) = render(runner, template, args)?;
    let mut length = Value::new(text.len() as u64);
    if varies {
        runner.note(Note::Formatted(&mut length))?;
    }
    if let Some(room) = capacity.checked_sub(1) {
        runner.note_labels(Note::Decides(length, "is formatted into a buffer"))?;
        let (who, end) = (runner.here(), buffer.saturating_add(room.min(length.bits) + 1));
        if strings.iter().any(|it| it.size > 0 && it.address < end && buffer < it.address + it.size)
        {
            let range = Range { address: buffer, size: end - buffer };
            let access = (who.point, Touch::Write);
            return Err(Fault::Invalid { why: Invalid::Overlaps, range, access }.into());
        }
        for (address, &byte) in (buffer..).zip(text.iter().take(room as usize).chain(&[0])) {
            let (range, value) = (Range { address, size: 1 }, Value::new(byte.into()));
            runner.memory.write(&who, range, value)?;
            runner.note_labels(Note::Stored(range, value))?;
        }
    }
    Ok(Answer::Labelled(length))
}

pub fn fail(runner: &mut Runner, [template, args, ..]: Args) -> Outcome<Answer> {
    let (message, ..) = render(runner, template, args)?;
    runner.fail(String::from_utf8_lossy(&message))
}

/// The text up to the zero byte.
pub(super) fn string(runner: &mut Runner, address: u64) -> Outcome<String> {
    let bytes = Packed { runner, next: 0, varies: false, strings: Vec::new() }
        .string(address, usize::MAX)?;
    Ok(String::from_utf8_lossy(&bytes).into())
}

pub fn give_up(runner: &mut Runner, [template, args, ..]: Args) -> Outcome<Answer> {
    let reason = String::from_utf8_lossy(&render(runner, template, args)?.0).into();
    Err(Stop::unknown(reason, "leave the call out of the build that is checked"))
}

pub fn output_text(runner: &mut Runner, args @ [data, size, ..]: Args) -> Outcome<Answer> {
    for word in words(Range { address: data, size }) {
        let value = runner.load(word, LoadKind::Certain, mask(8 * word.size as u32))?;
        runner.initialised(value, PRINTED)?;
    }
    output(runner, args)
}

/// Structs with padding are often written whole, so the bytes may be uninitialised.
pub fn output(runner: &mut Runner, [data, size, ..]: Args) -> Outcome<Answer> {
    let who = runner.here();
    for word in words(Range { address: data, size }) {
        runner.memory.read(&who, word)?;
        runner.note_labels(Note::Output(word))?;
    }
    DONE
}
