//! The inner loop, with each instruction shown to an observer before it runs.

use super::{Frame, Runner, pure};
use crate::explore::buffering::Activation;
use crate::explore::code::Pc;
use crate::explore::graph::EventId;
use crate::explore::stop::Outcome;
use crate::explore::symmetry::Addresses;

impl<'a> Runner<'_, 'a> {
    #[inline(never)]
    pub(super) fn run_among_twins(&mut self, pointer_mask: u64) -> Outcome<Pc> {
        let (Frame { code, pc, base, .. }, mut tells) = (self.frame, false);
        let addresses = Addresses { memory: self.memory, members: self.twins };
        let registers = &mut self.thread.registers[base as usize..];
        let pc = pure::run(code, registers, pc, pointer_mask, |pc, registers| {
            let value = |register| pure::operand(code, registers, register);
            tells |= addresses.are_told_apart(&code.instrs[pc as usize], value);
        });
        self.tell_apart(tells).map(|()| pc)
    }

    /// The thread's next event, and the call that made its frame.
    pub(super) fn place_in_trace(&self) -> (EventId, Option<Activation<'a>>) {
        let next = EventId { thread: self.id(), number: self.who.point.epoch + 1 };
        let caller = self.thread.state.depth.checked_sub(2).map(|index| {
            let Frame { code, pc, base, .. } = self.thread.frames[index as usize];
            Activation { code, pc, base }
        });
        (next, caller)
    }

    #[cold]
    pub(super) fn run_traced(&mut self, pointer_mask: u64) -> Pc {
        let (Frame { code, pc, base, .. }, (next, caller)) = (self.frame, self.place_in_trace());
        let tracer = self.log.tracer.get_or_insert_default();
        let registers = &mut self.thread.registers[base as usize..];
        pure::run(code, registers, pc, pointer_mask, |pc, registers| {
            let value = |register| pure::operand(code, registers, register);
            tracer.note(next, Activation { code, pc, base }, caller, &value);
        })
    }
}
