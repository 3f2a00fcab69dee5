//! What follows values as threads run: secrets, dependencies, and the addresses that could tell
//! symmetric threads apart. Each has its own state, and its own trail.

pub mod addresses;
pub mod dependencies;
pub mod secrecy;

use super::ids::{ThreadSet, has};
use super::observe::addresses::Addresses;
use super::observe::dependencies::Tracer;
use super::observe::secrecy::Secrets;
use super::vm::code::{Instr, Pc};
use super::vm::observer::Note;
use super::vm::stop::{Outcome, Restart};
use super::vm::thread::{Frame, Runner, Thread, pure};
use super::vm::value::Value;
use crate::core::eval::mask;

pub struct Observers<'a> {
    pub secrets: Secrets<'a>,
    /// Whether there are secrets, or times to follow in the same way.
    pub has_labels: bool,
    /// Only on the machine that executions are replayed on for load buffering.
    pub tracer: Option<Box<Tracer>>,
    /// The threads that may be symmetric. There are none beside secrets or a tracer.
    pub symmetric: ThreadSet,
}

impl Observers<'_> {
    /// See `Observer::follows`.
    pub fn follows(&self) -> [bool; 2] {
        [self.has_labels || self.tracer.is_some() || self.symmetric != 0, self.has_labels]
    }

    pub fn run_pure(&mut self, runner: &mut Runner) -> Outcome<Pc> {
        let Frame { code, pc, base, .. } = runner.frame;
        let (pointer_mask, next) =
            (mask(runner.image.layout.pointer_width), runner.who.point.next_event());
        let Thread { state, frames, registers, .. } = &mut *runner.thread;
        let registers = &mut registers[base as usize..];
        if self.symmetric != 0 {
            let (addresses, mut tells) =
                (Addresses { memory: runner.memory, members: self.symmetric }, false);
            let pc = pure::run(code, registers, pc, pointer_mask, |pc, registers| {
                tells |= addresses.are_told_apart(&code.instrs[pc as usize], |at| {
                    pure::operand(code, registers, at)
                });
            });
            return if tells { Err(Restart::Asymmetric.into()) } else { Ok(pc) };
        }
        let caller = state.depth.checked_sub(2).map(|index| frames[index as usize]);
        let (mut frame, mut outcome) = (runner.frame, Ok(()));
        let trace = |pc: Pc, registers: &[Value]| {
            frame.pc = pc;
            if let Some(tracer) = &mut self.tracer {
                tracer.note(next, frame, caller, &|at| pure::operand(code, registers, at));
            }
        };
        let label = |instr: &Instr, registers: &[Value], mut result: Value| {
            if self.has_labels && outcome.is_ok() {
                outcome = self.secrets.label_result(
                    instr,
                    |at| pure::operand(code, registers, at),
                    &mut result,
                );
            }
            result
        };
        let pc = pure::run_finishing(code, registers, pc, pointer_mask, trace, label);
        outcome.map(|()| pc)
    }

    pub fn note(&mut self, runner: &mut Runner, note: Note) -> Outcome<()> {
        let tells = match note {
            _ if self.has_labels => return self.secrets.note(runner, note),
            Note::Printed(value) => {
                Addresses { memory: runner.memory, members: self.symmetric }.is_owned(value.bits)
            }
            Note::Identifies { any } => {
                self.symmetric != 0 && (any || has(self.symmetric, runner.id()))
            }
            _ => false,
        };
        if tells { Err(Restart::Asymmetric.into()) } else { Ok(()) }
    }
}
