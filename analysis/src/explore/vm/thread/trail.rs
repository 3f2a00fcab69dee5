//! Takes threads back to an earlier state. A frame is saved when it is about to run, and of its
//! registers only those that it still needs.

use super::{Frame, State, Thread};
use crate::explore::ids::ThreadId;
use crate::explore::vm::value::Value;

#[derive(Default)]
pub struct Trail<'a> {
    states: Vec<(ThreadId, State)>,
    frames: Vec<Saved<'a>>,
    registers: Vec<Value>,
    /// For each thread, while `restore` runs: the lowest frame that it has put back.
    lowest: Vec<u32>,
}

/// In `Trail::lowest`: not even its state is put back, and only its state is.
const NOTHING: u32 = u32::MAX;
const NO_FRAME: u32 = u32::MAX - 1;

struct Saved<'a> {
    id: ThreadId,
    index: u32,
    /// Where its own begin.
    registers: usize,
    frame: Frame<'a>,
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

    #[inline(always)]
    pub(super) fn save_frame(&mut self, id: ThreadId, thread: &Thread<'a>, index: u32) {
        let frame = thread.frames[index as usize];
        self.frames.push(Saved { id, index, registers: self.registers.len(), frame });
        let registers = &thread.registers[frame.base as usize..];
        self.registers.extend(
            frame.code.live[frame.pc as usize].iter().map(|&live| registers[live as usize]),
        );
    }

    /// Only the oldest copy of a state or a frame matters. A thread's first frame here was its top,
    /// and each lower one was saved before it first ran again.
    pub fn restore(&mut self, to: Checkpoint, threads: &mut [Thread<'a>]) {
        self.lowest.resize(threads.len(), NOTHING);
        let states = &self.states[to.states as usize..];
        for (id, state) in states {
            if std::mem::replace(&mut self.lowest[id.index()], NO_FRAME) == NOTHING {
                threads[id.index()].state = *state;
            }
        }
        let frames = &self.frames[to.frames as usize..];
        for &Saved { id, index, registers, frame } in frames {
            let (thread, lowest) = (&mut threads[id.index()], &mut self.lowest[id.index()]);
            debug_assert!(*lowest != NOTHING, "a thread's state is saved before it runs");
            if index < *lowest {
                (*lowest, thread.frames[index as usize]) = (index, frame);
                let (live, own) = (
                    &frame.code.live[frame.pc as usize],
                    &mut thread.registers[frame.base as usize..],
                );
                live.iter()
                    .zip(&self.registers[registers..])
                    .for_each(|(&live, &value)| own[live as usize] = value);
            }
        }
        states.iter().for_each(|(id, _)| self.lowest[id.index()] = NOTHING);
        if let Some(first) = frames.first() {
            self.registers.truncate(first.registers);
        }
        self.frames.truncate(to.frames as usize);
        self.states.truncate(to.states as usize);
    }
}
