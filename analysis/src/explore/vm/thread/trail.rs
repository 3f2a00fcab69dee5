//! Takes threads back to an earlier state. A frame is saved when it is about to run, and of its
//! registers only those that it still needs.

use super::{Frame, State, Thread};
use crate::explore::ids::{ThreadId, has};
use crate::explore::vm::limits;
use crate::explore::vm::value::Value;

#[derive(Default)]
pub struct Trail<'a> {
    states: Vec<(ThreadId, State)>,
    frames: Vec<(ThreadId, u32, Frame<'a>)>,
    registers: Vec<Value>,
}

#[derive(Clone, Copy, Debug)]
pub struct Checkpoint {
    states: u32,
    frames: u32,
}

impl<'a> Trail<'a> {
    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint { states: self.states.len() as u32, frames: self.frames.len() as u32 }
    }

    #[inline]
    pub fn save_state(&mut self, id: ThreadId, thread: &Thread) {
        self.states.push((id, thread.state));
    }

    #[inline]
    pub(super) fn save_frame(&mut self, id: ThreadId, thread: &Thread<'a>, index: u32) {
        let frame = thread.frames[index as usize];
        let registers = &thread.registers[frame.base as usize..];
        self.registers.extend(
            frame.code.live[frame.pc as usize].iter().map(|&live| registers[live as usize]),
        );
        self.frames.push((id, index, frame));
    }

    pub fn restore(&mut self, to: Checkpoint, threads: &mut [Thread<'a>]) {
        let mut end = self.registers.len();
        for &(id, index, frame) in self.frames[to.frames as usize..].iter().rev() {
            let (thread, live) =
                (&mut threads[usize::from(id)], &frame.code.live[frame.pc as usize]);
            thread.frames[index as usize] = frame;
            end -= live.len();
            let registers = &mut thread.registers[frame.base as usize..];
            live.iter()
                .zip(&self.registers[end..])
                .for_each(|(&live, &value)| registers[live as usize] = value);
        }
        self.registers.truncate(end);
        self.frames.truncate(to.frames as usize);
        // Only a thread's oldest state matters.
        let states = &self.states[to.states as usize..];
        if threads.len() > limits::NARROW_CLOCK {
            states.iter().rev().for_each(|(id, state)| threads[usize::from(*id)].state = *state);
        } else {
            let mut restored = 0_u128;
            for (id, state) in states {
                if !has(restored, *id) {
                    restored |= id.alone();
                    threads[usize::from(*id)].state = *state;
                }
            }
        }
        self.states.truncate(to.states as usize);
    }
}
