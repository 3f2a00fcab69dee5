//! What one arm of a branch does up to its next event, and whether two arms differ in that. Each
//! was optimised on its own, so some differences do not show that the source had one.

use std::any::Any;
use std::collections::{BTreeMap, BTreeSet};
use std::mem::discriminant;

use super::fingerprints::{self, Fingerprints, fingerprint, with_fingerprint};
use super::{Frame, Request, Runner, Spin, Status, Thread, pure};
use crate::core::eval::mask;
use crate::core::{Mode, Op};
use crate::explore::ids::{Origin, Range, ThreadId};
use crate::explore::vm::code::{Instr, Pc};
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

/// What the taken arm and another have stored since their stores began to differ, which they may
/// still make up for. Memory has only the taken arm's.
#[derive(Clone, Default)]
pub struct Backlog {
    shared: [Writes; 2],
    /// The cells in which the other arm might not find its own stores.
    pub stale: BTreeSet<u64>,
}

fn overwrite(writes: &mut Writes, cell: u64, [bytes, new]: [u64; 2]) {
    let [written, bits] = writes.entry(cell).or_default();
    (*written, *bits) = (*written | bytes, *bits & !bytes | new);
}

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
    /// Of those cells, and of what was printed.
    fingerprints: Vec<u64>,
    registers: Vec<[u64; 3]>,
}

impl Effects {
    /// `self` is the arm that is taken.
    pub fn difference(&self, other: &Self, backlog: &mut Backlog) -> Difference {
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
        for (writes, arm) in backlog.shared.iter_mut().zip([self, other]) {
            arm.shared.0.iter().for_each(|(&cell, &write)| overwrite(writes, cell, write));
        }
        let stores_differ =
            backlog.shared[0] != backlog.shared[1] || self.shared.1 != other.shared.1;
        // Within an arm, a store may have been moved past a relaxed access.
        let may_catch_up = is_relaxed && !have_met;
        if !is_same_event || self.outputs != other.outputs || stores_differ && !may_catch_up {
            return Difference::Certain;
        } else if stores_differ
            && (&self.memory.1, self.memory.2) == (&other.memory.1, other.memory.2)
        {
            let (ours, theirs) = (&self.memory.0, &other.memory.0);
            let cells = ours.keys().chain(theirs.keys());
            backlog.stale.extend(cells.filter(|cell| ours.get(cell) != theirs.get(cell)));
            return Difference::InState;
        }
        let has_caught_up = !std::mem::take(backlog).stale.is_empty();
        if has_caught_up || self.memory != other.memory || self.fingerprints != other.fingerprints {
            Difference::Unsure
        } else if has_ended || have_met && self.registers == other.registers {
            Difference::None
        } else {
            Difference::InState
        }
    }
}

#[derive(Default)]
pub struct Recorder {
    /// The thread's blocks from here on are new, and its stack above `stack` is the function's own.
    frontier: u64,
    stack: u64,
    writes: Writes,
    outputs: Vec<u64>,
    stale: BTreeSet<u64>,
    has_read_stale: bool,
    fingerprints: Fingerprints,
    printed: u64,
}

impl Recorder {
    pub fn new(frontier: u64, stack: u64, stale: BTreeSet<u64>) -> Self {
        Self { frontier, stack, stale, ..Self::default() }
    }

    fn note_write(&mut self, memory: &Memory, range: Range) {
        for piece in pieces(range) {
            let (value, shift) = (memory.peek(piece).unwrap_or_default(), 8 * (piece.address % 8));
            let bytes = u64::MAX >> (64 - 8 * piece.size) << shift;
            overwrite(&mut self.writes, piece.address & !7, [bytes, defined(value) << shift]);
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
            end: if self.has_read_stale { End::Unknown } else { end },
            place: thread.stack_hash(),
            frontier: memory.frontier(id),
            outputs: outputs.into_iter().map(alike).collect(),
            shared: (shared_writes.collect(), frees.collect()),
            fingerprints: (all_writes.clone())
                .map(|(address, _)| self.fingerprints.load(Range { address, size: 8 }))
                .chain([self.printed])
                .collect(),
            memory: (all_writes.collect(), lives, thread.state.stack),
            registers: live
                .map(|value| [defined(value), value.undef, fingerprint(value)])
                .collect(),
        }
    }
}

fn defined(value: Value) -> u64 {
    value.bits & !value.undef
}

impl Observer for Recorder {
    fn follows(&self) -> [bool; 2] {
        [true; 2]
    }

    fn run_pure(&mut self, runner: &mut Runner) -> Outcome<Pc> {
        let Frame { code, pc, base, .. } = runner.frame;
        let pointer_mask = mask(runner.image.layout.pointer_width);
        let finish = |instr: &Instr, registers: &[Value], result| {
            let get = |register| pure::operand(code, registers, register);
            // A zero absorbs the other operand's taint only if it has no fingerprint.
            let bare = |register| with_fingerprint(get(register), 0);
            let result = match *instr {
                Instr::Binary { op, width, left, right, .. } => {
                    Value::binary(op, width.into(), bare(left), bare(right)).unwrap_or(result)
                }
                _ => result,
            };
            with_fingerprint(result, fingerprints::of_result(instr, get))
        };
        let registers = &mut runner.thread.registers[base as usize..];
        Ok(pure::run_finishing(code, registers, pc, pointer_mask, |_, _| {}, finish))
    }

    fn note(&mut self, runner: &mut Runner, note: Note) -> Outcome<()> {
        if let Note::Loaded(read, ..) | Note::Copied { from: read, .. } | Note::Output(read) = note
        {
            let cells = read.address & !7..read.address.saturating_add(read.size);
            self.has_read_stale |= self.stale.range(cells).next().is_some();
        }
        match note {
            Note::Loaded(range, value, _) => {
                *value = with_fingerprint(*value, self.fingerprints.load(range))
            }
            Note::Divided(instr, value) => {
                *value =
                    with_fingerprint(*value, fingerprints::of_result(instr, |it| runner.get(it)))
            }
            Note::Computed(wide) => {
                let (float, integer) = match wide.op {
                    Op::Float { op, .. } => (Some(op), None),
                    Op::Binary { op, .. } => (None, Some(op)),
                    _ => (None, None),
                };
                let operands = wide.operands.iter().map(|&(first, _)| runner.get(first));
                let result = fingerprints::opaque((float, integer), operands);
                runner.set(wide.to, with_fingerprint(runner.get(wide.to), result));
            }
            Note::Stored(range, value) | Note::Filled(range, value) => {
                self.fingerprints.store(range, fingerprint(value));
                self.note_write(runner.memory, range)
            }
            Note::Copied { to, from } => {
                self.fingerprints.copy(to, from);
                self.note_write(runner.memory, Range { address: to, ..from })
            }
            Note::CallsNative(function, args) => self.outputs.extend([function].iter().chain(args)),
            Note::Printed(value) => {
                self.printed = self.printed.wrapping_add(fingerprint(value));
                self.outputs.push(defined(value))
            }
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
