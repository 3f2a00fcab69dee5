//! What one arm of a branch does up to its next event, and whether two arms differ in that. Each
//! was optimised on its own, so some differences do not show that the source had one.

use std::any::Any;
use std::collections::BTreeMap;
use std::mem::discriminant;

use super::{Request, Runner, Spin, Status, Thread};
use crate::core::Mode;
use crate::explore::ids::{Origin, Range, ThreadId};
use crate::explore::vm::code::Pc;
use crate::explore::vm::memory::{Life, Memory, Storage, pieces};
use crate::explore::vm::observer::{Note, Observer};
use crate::explore::vm::stop::Outcome;
use crate::explore::vm::value::Value;

#[derive(Clone, Copy)]
pub enum End {
    Stopped(Status),
    Fault,
    Unreachable,
    Unknown,
}

pub enum Difference {
    None,
    /// They have done the same so far, and may yet differ.
    InState,
    Unsure,
    Certain,
}

/// By cell: a mask of the bytes that were written, and their initialised bits.
type Writes = BTreeMap<u64, [u64; 2]>;

pub struct Effects {
    end: End,
    place: [Origin; 2],
    frontier: u64,
    /// The calls of natives, what was printed, the operands of a spawn and the thread's result.
    outputs: Vec<u64>,
    /// The stores and frees that no optimiser may remove, with local addresses made alike.
    shared: (Writes, Vec<u64>),
    /// All that later code could see in memory, and the top of the stack.
    memory: (Writes, Vec<(u64, Life)>, u64),
    registers: Vec<[u64; 2]>,
}

impl Effects {
    /// `self` is the arm that is taken.
    pub fn difference(&self, other: &Self) -> Difference {
        let (status, other_status) = match (self.end, other.end) {
            (End::Stopped(status), End::Stopped(other)) => (status, other),
            // If both fail, the thread itself is about to.
            (_, End::Unreachable) | (End::Fault, End::Fault) => return Difference::None,
            (End::Unknown, _) | (_, End::Unknown) => return Difference::Unsure,
            _ => return Difference::Certain,
        };
        let (is_same_event, is_relaxed) = match (status, other_status) {
            (Status::Ready(Request::Access(a)), Status::Ready(Request::Access(mut b))) => {
                b.forgets_failure = a.forgets_failure;
                let is_like = discriminant(&a.action) == discriminant(&b.action);
                if a != b && is_like && self.frontier != other.frontier {
                    return Difference::Unsure;
                }
                (a == b, a.mode == Mode::Rlx)
            }
            (Status::Ready(a), Status::Ready(b)) => (a == b, false),
            (a, b) => (discriminant(&a) == discriminant(&b), false),
        };
        let has_ended = !matches!(status, Status::Ready(_));
        let have_met = has_ended || self.place == other.place;
        // Within an arm, a store may have been moved past a relaxed access.
        let stores_differ = self.shared != other.shared && (have_met || !is_relaxed);
        if !is_same_event || self.outputs != other.outputs || stores_differ {
            Difference::Certain
        } else if self.memory != other.memory {
            Difference::Unsure
        } else if has_ended || have_met && self.registers == other.registers {
            Difference::None
        } else {
            Difference::InState
        }
    }
}

pub struct Recorder {
    /// The thread's blocks from here on are new, and its stack above `stack` is the function's own.
    frontier: u64,
    stack: u64,
    writes: Writes,
    outputs: Vec<u64>,
}

impl Recorder {
    pub fn new(frontier: u64, stack: u64) -> Self {
        Self { frontier, stack, writes: Writes::new(), outputs: Vec::new() }
    }

    fn note_write(&mut self, memory: &Memory, range: Range) {
        for piece in pieces(range) {
            let (value, shift) = (memory.peek(piece).unwrap_or_default(), 8 * (piece.address % 8));
            let bytes = u64::MAX >> (64 - 8 * piece.size) << shift;
            let [written, bits] = self.writes.entry(piece.address & !7).or_default();
            (*written, *bits) = (*written | bytes, *bits & !bytes | defined(value) << shift);
        }
    }

    pub fn finish(&self, end: End, id: ThreadId, thread: &Thread, memory: &Memory) -> Effects {
        let is_stack =
            |address| memory.block_at(address).is_some_and(|it| it.storage == Storage::Stack);
        let is_live = |address| memory.block_at(address).is_some_and(|it| it.life == Life::Live);
        let is_local = |address| {
            memory.is_newer(address, self.frontier)
                || is_stack(address)
                    && memory.block_at(address).is_some_and(|block| block.base > self.stack)
                    && memory.own_offset(address, id).is_some()
        };
        let alike = |bits: u64| if is_local(bits) { self.frontier } else { bits };
        let writes = || self.writes.iter().map(|(&cell, &write)| (cell, write));
        // A store to a block that is about to be freed may have been removed from one arm.
        let shared_writes = writes()
            .filter(|&(cell, _)| !is_local(cell) && (is_live(cell) || is_stack(cell)))
            .map(|(cell, [bytes, bits])| (cell, [bytes, alike(bits)]));
        let all_writes = writes().filter(|&(cell, _)| is_live(cell) || !is_local(cell));
        let lives = memory.changed_lives();
        let frees = lives.iter().map(|&(base, _)| base).filter(|&base| !is_stack(base));
        let mut outputs = self.outputs.clone();
        outputs.push(defined(thread.state.result));
        if let End::Stopped(Status::Ready(Request::Spawn)) = end {
            let (callee, args) = thread.spawn_operands();
            outputs.extend(args.into_iter().map(defined).chain([callee]));
        }
        let live = thread.frames[..thread.state.depth as usize].iter().flat_map(|frame| {
            let registers = &thread.registers[frame.base as usize..];
            frame.code.live[frame.pc as usize].iter().map(|&live| registers[live as usize])
        });
        Effects {
            end,
            place: thread.stack_hash(),
            frontier: memory.frontier(id),
            outputs: outputs.into_iter().map(alike).collect(),
            shared: (shared_writes.collect(), frees.collect()),
            memory: (all_writes.collect(), lives, thread.state.stack),
            registers: live.map(|value| [defined(value), value.undef]).collect(),
        }
    }
}

fn defined(value: Value) -> u64 {
    value.bits & !value.undef
}

impl Observer for Recorder {
    fn follows(&self) -> [bool; 2] {
        [false, true]
    }

    fn run_pure(&mut self, _: &mut Runner) -> Outcome<Pc> {
        unreachable!("it does not follow pure instructions")
    }

    fn note(&mut self, runner: &mut Runner, note: Note) -> Outcome<()> {
        match note {
            Note::Stored(range, _) | Note::Filled(range, _) => {
                self.note_write(runner.memory, range)
            }
            Note::Copied { to, from } => {
                self.note_write(runner.memory, Range { address: to, ..from })
            }
            Note::CallsNative(function, args) => self.outputs.extend([function].iter().chain(args)),
            Note::Printed(value) => self.outputs.push(defined(value)),
            Note::Output(word) => self.outputs.extend(runner.memory.peek(word).map(defined)),
            _ => {}
        }
        Ok(())
    }

    /// An arm runs its loops as they are written.
    fn probe(&mut self, _: &mut Runner, _: &dyn Any, _: bool) -> Outcome<Option<Spin>> {
        Ok(None)
    }
}
