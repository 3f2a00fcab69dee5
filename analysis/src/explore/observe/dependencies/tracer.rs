//! Follows dependencies as a thread runs: for each register and each byte, the thread's reads that
//! its value is computed from. Another thread can see those bytes only after a release, which
//! orders the reads anyway.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::sets::{Set, Sets};
use crate::core::RmwOp;
use crate::explore::ids::{EventId, ThreadId};
use crate::explore::vm::code::{Atomic, AtomicOp, Instr, Reg};
use crate::explore::vm::thread::Frame;
use crate::explore::vm::value::Value;
use crate::platform::models::is_model;

/// Of a longer `memset`, the rest is taken to depend on nothing.
const LONGEST_FILL: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Slot {
    Register(u32),
    Byte(u64),
    /// What has decided a branch or an address since the event before the one of this number.
    Control(u32),
    /// What the event of this number writes.
    Data(u32),
    /// What it compares with.
    Expected(u32),
}

type Key = (ThreadId, Slot);

#[derive(Default)]
pub struct Tracer {
    sets: Sets,
    /// Those that are not empty.
    slots: BTreeMap<Key, Set>,
    /// What each slot held before its first change in a step.
    trail: Vec<(Key, Set)>,
    changed: FxHashSet<Key>,
    /// The length of the trail before each step.
    steps: Vec<usize>,
}

impl Tracer {
    pub fn begin_step(&mut self) {
        self.steps.push(self.trail.len());
        self.changed.clear();
    }

    pub fn rewind(&mut self, depth: usize) {
        let Some(&length) = self.steps.get(depth) else { return };
        self.steps.truncate(depth);
        for (key, old) in self.trail.split_off(length).into_iter().rev() {
            self.replace(key, old);
        }
    }

    /// The numbers of the reads that this event, and every later one of its thread, waits for.
    pub fn control(&self, event: EventId) -> &[u32] {
        self.sets.members(self.get((event.thread, Slot::Control(event.number))))
    }

    /// The numbers of the reads that this event's write waits for.
    pub fn data(&self, event: EventId) -> &[u32] {
        self.sets.members(self.get((event.thread, Slot::Data(event.number))))
    }

    /// The numbers of the reads that decide, with its own, whether this event writes.
    pub fn expected(&self, event: EventId) -> &[u32] {
        self.sets.members(self.get((event.thread, Slot::Expected(event.number))))
    }

    /// Takes in the instruction that is about to run. `next` is its thread's next event.
    pub fn note(
        &mut self,
        next: EventId,
        frame: Frame,
        caller: Option<Frame>,
        value: &dyn Fn(Reg) -> Value,
    ) {
        Instruction { tracer: self, next, frame, value }.propagate(caller);
    }

    fn get(&self, key: Key) -> Set {
        self.slots.get(&key).copied().unwrap_or_default()
    }

    fn replace(&mut self, key: Key, set: Set) -> Set {
        let old =
            if set == Set::EMPTY { self.slots.remove(&key) } else { self.slots.insert(key, set) };
        old.unwrap_or_default()
    }

    fn set(&mut self, key: Key, set: Set) {
        let old = self.replace(key, set);
        if old != set && self.changed.insert(key) {
            self.trail.push((key, old));
        }
    }
}

struct Instruction<'t, 'a> {
    tracer: &'t mut Tracer,
    next: EventId,
    frame: Frame<'a>,
    value: &'t dyn Fn(Reg) -> Value,
}

impl Instruction<'_, '_> {
    fn propagate(&mut self, caller: Option<Frame>) {
        match self.frame.code.instrs[self.frame.pc as usize] {
            Instr::Move { to, from }
            | Instr::Unary { to, value: from, .. }
            | Instr::Alloc { to, size: from, .. } => self.compute(to, [from]),
            Instr::Binary { to, left, right, .. }
            | Instr::Compare { to, left, right, .. }
            | Instr::Overflows { to, left, right, .. }
            | Instr::Offset { to, base: left, index: right, .. } => self.compute(to, [left, right]),
            // A processor need not wait for the arm that is not chosen.
            Instr::Select { to, condition, then, otherwise, .. } => {
                let chosen = if self.bits(condition) != 0 { then } else { otherwise };
                self.compute(to, [condition, chosen]);
            }
            Instr::Wide(ref wide) => {
                let set = self.of(wide.operands.iter().flat_map(|&(it, width)| it.parts(width)));
                wide.to.parts(wide.width).for_each(|part| self.bind(part, set));
            }
            Instr::ThreadLocal { to, .. } => self.compute(to, []),
            Instr::Landing(ref landing) => {
                [landing.exception, landing.selector]
                    .into_iter()
                    .for_each(|to| self.compute(to, []));
            }
            Instr::Load { width, to, address, offset, .. } => {
                let start = self.address(address).wrapping_add(offset.into());
                let set = self.read(start, width.div_ceil(8).into());
                self.bind(to, set);
            }
            Instr::Store { width, value, address, offset } => {
                let (start, set) =
                    (self.address(address).wrapping_add(offset.into()), self.of([value]));
                self.write(start, width.div_ceil(8).into(), set);
            }
            Instr::Copy { to, from, length, .. } => {
                let [to, from, length] = [to, from, length].map(|it| self.address(it));
                let copied = self.bytes(from, length);
                self.write(to, length, Set::EMPTY);
                for (byte, set) in copied {
                    self.put(Slot::Byte(to.wrapping_add(byte - from)), set);
                }
            }
            Instr::Fill { to, byte, length } => {
                let ([to, length], set) =
                    ([to, length].map(|it| self.address(it)), self.of([byte]));
                self.write(to, length, Set::EMPTY);
                self.write(to, length.min(LONGEST_FILL), set);
            }
            Instr::Atomic(ref atomic) => self.atomic(atomic),
            Instr::Branch { condition: value, .. }
            | Instr::Depend(value)
            | Instr::Free { address: value, .. } => self.decide(value),
            Instr::Switch(ref switch) => self.decide(switch.value),
            Instr::Call(ref call) => {
                self.decide(call.callee);
                let first = self.frame.base + self.frame.code.frame_size;
                for (param, &arg) in (first..).zip(&call.args) {
                    let set = self.of([arg]);
                    self.put(Slot::Register(param), set);
                }
                // This stands if the callee is a primitive, which has no `Return`.
                let set = self.of(call.args.iter().copied());
                call.results.iter().for_each(|&(result, _)| self.bind(result, set));
            }
            Instr::Return(ref values) => {
                let Some(Frame { code, pc, base, .. }) = caller else { return };
                let Instr::Call(call) = &code.instrs[pc as usize] else { return };
                for (&(result, _), &value) in call.results.iter().zip(values) {
                    let set = self.of([value]);
                    self.put(Slot::Register(base + result.0), set);
                }
            }
            Instr::Spawn(ref call) | Instr::Join(ref call) => {
                self.decide(call.callee);
                call.results.iter().for_each(|&(result, _)| self.compute(result, []));
            }
            // No wildcard, so that a new instruction cannot be forgotten here.
            Instr::Fence(_)
            | Instr::Scope { .. }
            | Instr::Resume(_)
            | Instr::Jump(_)
            | Instr::Repeat(_)
            | Instr::Require(..)
            | Instr::Streaming(_)
            | Instr::Probe(_)
            | Instr::Unreachable
            | Instr::Trap
            | Instr::Unsupported(_) => {}
        }
    }

    fn atomic(&mut self, atomic: &Atomic) {
        let (start, size) = (self.address(atomic.address), atomic.width.div_ceil(8).into());
        let (written, compared) = match atomic.op {
            AtomicOp::Load => (None, None),
            AtomicOp::Store(value) | AtomicOp::Rmw(_, value) | AtomicOp::CountHandle(_, value) => {
                (Some(value), None)
            }
            AtomicOp::Cas { expected, new, .. } => (Some(new), Some(expected)),
        };
        let [written, compared] = [written, compared]
            .map(|it| self.of(it.into_iter().flat_map(|it| it.parts(atomic.width))));
        self.put(Slot::Data(self.next.number), written);
        self.put(Slot::Expected(self.next.number), compared);
        let itself = self.tracer.sets.single(self.next.number);
        let (found, outcome) = (self.read(start, size), self.tracer.sets.union(itself, compared));
        let old = self.tracer.sets.union(itself, found);
        for part in atomic.old.into_iter().flat_map(|old| old.parts(atomic.width)) {
            self.bind(part, old);
        }
        atomic.wrote.into_iter().for_each(|wrote| self.bind(wrote, outcome));
        if let AtomicOp::Store(_) | AtomicOp::Rmw(RmwOp::Exchange, _) = atomic.op {
            self.write(start, size, written);
        }
        let site = &self.frame.code.sites[self.frame.pc as usize];
        if !matches!(atomic.op, AtomicOp::Store(_)) && site.positions().next().is_some_and(is_model)
        {
            // A model is not the library's own code, which is trusted to order its reads.
            self.add(Slot::Control(self.next.number + 1), itself);
        }
    }

    fn bits(&self, register: Reg) -> u64 {
        (self.value)(register).bits
    }

    fn of(&mut self, registers: impl IntoIterator<Item = Reg>) -> Set {
        let variables = registers.into_iter().filter(|register| register.0 < Reg::CONSTANT);
        variables.fold(Set::EMPTY, |all, register| {
            let slot = Slot::Register(self.frame.base + register.0);
            self.tracer.sets.union(all, self.tracer.get((self.next.thread, slot)))
        })
    }

    fn put(&mut self, slot: Slot, set: Set) {
        self.tracer.set((self.next.thread, slot), set);
    }

    fn add(&mut self, slot: Slot, set: Set) {
        let set = self.tracer.sets.union(self.tracer.get((self.next.thread, slot)), set);
        self.put(slot, set);
    }

    fn bind(&mut self, register: Reg, set: Set) {
        self.put(Slot::Register(self.frame.base + register.0), set);
    }

    fn compute<const N: usize>(&mut self, to: Reg, from: [Reg; N]) {
        let set = self.of(from);
        self.bind(to, set);
    }

    fn decide(&mut self, register: Reg) {
        let set = self.of([register]);
        if set != Set::EMPTY {
            self.add(Slot::Control(self.next.number), set);
        }
    }

    /// No store is made before the addresses of all earlier accesses are known.
    fn address(&mut self, register: Reg) -> u64 {
        self.decide(register);
        self.bits(register)
    }

    /// Those that depend on a read.
    fn bytes(&self, start: u64, size: u64) -> Vec<(u64, Set)> {
        let key = |address| (self.next.thread, Slot::Byte(address));
        let found = self.tracer.slots.range(key(start)..key(start.saturating_add(size)));
        let byte = |(&(_, slot), &set): (&Key, &Set)| match slot {
            Slot::Byte(address) => Some((address, set)),
            _ => None,
        };
        found.filter_map(byte).collect()
    }

    fn read(&mut self, start: u64, size: u64) -> Set {
        let bytes = self.bytes(start, size).into_iter();
        bytes.fold(Set::EMPTY, |all, (_, set)| self.tracer.sets.union(all, set))
    }

    fn write(&mut self, start: u64, size: u64, set: Set) {
        if set == Set::EMPTY {
            self.bytes(start, size).into_iter().for_each(|(it, _)| self.put(Slot::Byte(it), set));
        } else {
            (start..start.saturating_add(size)).for_each(|it| self.put(Slot::Byte(it), set));
        }
    }
}
