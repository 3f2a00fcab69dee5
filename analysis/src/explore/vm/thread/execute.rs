//! The interpreter's outer loop, and the instructions that touch memory.

use super::calls::Flow;
use super::{Reply, Request, Runner, Status, pure};
use crate::core::eval::mask;
use crate::core::{GlobalId, LoadKind, Mode, Region};
use crate::explore::graph::Word;
use crate::explore::ids::Range;
use crate::explore::vm::access::{Access, Action};
use crate::explore::vm::code::{Atomic, AtomicOp, Instr, Reg};
use crate::explore::vm::limits;
use crate::explore::vm::memory::{Allocation, Life, Storage, Usage};
use crate::explore::vm::observer::Note;
use crate::explore::vm::stop::{Outcome, Restart, Stop};
use crate::explore::vm::value::{FROZEN, LOAD_BITS, Value};

const ADDRESS: &str = "is used as an address";
pub const BRANCH: &str = "decides a branch";
/// What a loop iteration or a call counts for with the watchdog.
const STEP_WORK: usize = 64;

impl Runner<'_, '_> {
    /// Runs until the thread needs an event, or stops. The status is written in place, as copying a
    /// request that has just been made stalls the processor.
    pub(super) fn execute(&mut self) -> Outcome<()> {
        let pointer_mask = mask(self.image.layout.pointer_width);
        loop {
            let code = self.frame.code;
            self.frame.pc = if self.is_observed {
                self.observed(|observer, runner| observer.run_pure(runner))?
            } else {
                let registers = &mut self.thread.registers[self.frame.base as usize..];
                pure::run(code, registers, self.frame.pc, pointer_mask, |_, _| {})
            };
            match code.instrs[self.frame.pc as usize] {
                Instr::Load { width, kind, to, address, offset } => {
                    let range = self.range(address, offset, width)?;
                    let value = self.load(range, kind, mask(width.into()))?;
                    self.set(to, value);
                }
                Instr::Store { width, value, address, offset } => {
                    let (range, value) = (self.range(address, offset, width)?, self.used(value)?);
                    let who = self.here();
                    self.memory.write(&who, range, value)?;
                    self.note_labels(Note::Stored(range, value))?;
                }
                Instr::Atomic(ref atomic) => {
                    let access = self.access(atomic)?;
                    if !(atomic.may_be_private && self.store_privately(&access)?) {
                        return self.suspend(Status::Ready(Request::Access(access)));
                    }
                }
                Instr::Fence(mode) => {
                    if self.thread.state.is_streaming {
                        self.pass_streaming_stores(None, mode)?;
                    }
                    return self.suspend(Status::Ready(Request::Fence(mode)));
                }
                Instr::Copy { may_overlap, to, from, length } => {
                    // With nothing to copy, the addresses may be anything.
                    let size = self.known(length, "is used as a length")?;
                    if size != 0 {
                        let (to, from, who) =
                            (self.known(to, ADDRESS)?, self.known(from, ADDRESS)?, self.here());
                        if !may_overlap {
                            self.require_apart(to, Range { address: from, size })?;
                        }
                        self.count_steps(size / 64)?;
                        self.memory.copy(&who, to, from, size)?;
                        self.note_labels(Note::Copied { to, from: Range { address: from, size } })?;
                    }
                }
                Instr::Fill { to, byte, length } => {
                    let size = self.known(length, "is used as a length")?;
                    if size != 0 {
                        let (address, byte, who) =
                            (self.known(to, ADDRESS)?, self.used(byte)?, self.here());
                        self.count_steps(size / 64)?;
                        self.memory.fill(&who, Range { address, size }, byte)?;
                        self.note_labels(Note::Filled(Range { address, size }, byte))?;
                    }
                }
                Instr::Alloc { region, in_scope, align_log, to, size } => {
                    let size = self.known(size, "is used as a size")?;
                    let life = if in_scope { Life::Live } else { Life::OutOfScope };
                    let address = self.allocate(region, size, 1 << align_log, life)?;
                    self.set(to, Value::new(address));
                }
                Instr::Free { region, address } => {
                    let address = self.known(address, "is freed")?;
                    self.free(region, address)?;
                }
                Instr::Scope { live, address } => {
                    let (address, who) = (self.get(address).bits, self.here());
                    self.memory.set_scope(&who, address, live)?;
                    if live {
                        self.note_labels(Note::EnteredScope(address))?;
                    }
                }
                Instr::ThreadLocal { to, global } => {
                    let address = self.thread_local(global)?;
                    self.set(to, Value::new(address));
                }
                Instr::Wide(ref wide) => {
                    self.wide(wide)?;
                    self.note_labels(Note::Computed(wide))?;
                }
                ref instr @ Instr::Binary { op, width, to, left, right } => {
                    let divisor = Value::new(self.known(right, "is a divisor")?);
                    let Some(mut value) = Value::binary(op, width.into(), self.get(left), divisor)
                    else {
                        return self.fail("division by zero");
                    };
                    self.note_labels(Note::Divided(instr, &mut value))?;
                    self.set(to, value);
                }
                Instr::Depend(value) => self.note_labels(Note::Decides(self.get(value), BRANCH))?,
                Instr::Require(rule, value) => self.require(rule, value)?,
                Instr::Streaming(begins) => self.set_streaming(begins),
                Instr::Probe(ref probe) => {
                    if let Some(spin) =
                        self.observed(|observer, runner| observer.probe(runner, &**probe, false))?
                    {
                        return self.suspend(Status::Spinning(spin));
                    }
                }
                Instr::Repeat(target) => {
                    self.count_steps(1)?;
                    self.frame.pc = target;
                    continue;
                }
                Instr::Call(ref call) => match self.call(call)? {
                    Flow::GoesOn => continue,
                    Flow::Stops => return Ok(()),
                },
                Instr::Return(ref values) => match self.finish_call(values)? {
                    Flow::GoesOn => continue,
                    Flow::Stops => return Ok(()),
                },
                ref instr => match self.transfer(instr)? {
                    Some(status) => return self.suspend(status),
                    None => continue,
                },
            }
            self.frame.pc += 1;
        }
    }

    #[inline(always)]
    fn suspend(&mut self, status: Status) -> Outcome<()> {
        self.thread.state.status = status;
        Ok(())
    }

    /// An instruction that decides what runs next. Gives a status if the thread stops here.
    fn transfer(&mut self, instr: &Instr) -> Outcome<Option<Status>> {
        let is_frozen = match self.frozen_arms(instr) {
            Some(_) if self.is_copy => return Ok(Some(Status::Cut)),
            Some((value, targets)) => self.open_trial(value, &targets).map(|()| true)?,
            None => false,
        };
        self.frame.pc = match *instr {
            Instr::Branch { condition, then, otherwise } => {
                let value = self.passed(condition, || is_frozen)?;
                self.note_labels(Note::Decides(value, BRANCH))?;
                let bits = if is_frozen { value.bits } else { self.initialised(value, BRANCH)? };
                if bits != 0 { then } else { otherwise }
            }
            Instr::Switch(ref switch) => {
                let value = self.passed(switch.value, || is_frozen)?;
                self.note_labels(Note::Switches(value, switch))?;
                if !is_frozen && switch.depends_on(value.bits, value.undef) {
                    self.initialised(value, BRANCH)?;
                }
                switch.target(value.bits)
            }
            Instr::Spawn(ref call) => return self.spawn(call).map(Some),
            Instr::Join(ref call) => return self.join(call).map(Some),
            Instr::Landing(ref landing) => return self.land(landing).map(|()| None),
            Instr::Resume(exception) => {
                let exception = self.known(exception, ADDRESS)?;
                return self.resume_unwinding(exception).map(|()| None);
            }
            Instr::Unreachable => {
                return self.fail("code that was declared unreachable is reached");
            }
            Instr::Trap => return self.fail("the program traps"),
            Instr::Unsupported(ref what) => {
                return Err(Stop::unknown(
                    format!("no model of {what}"),
                    "replace it, in the build that is checked, with portable code",
                ));
            }
            _ => unreachable!("the loops above run every other instruction"),
        };
        Ok(None)
    }

    #[inline]
    pub(super) fn count_steps(&mut self, count: u64) -> Outcome<()> {
        let count = count.min(limits::MEMORY / 64);
        self.thread.state.steps += count;
        if self.thread.state.steps > limits::STEPS {
            return Err(Stop::limit(format!(
                "a thread runs for more than {} loop iterations and calls",
                limits::STEPS
            )));
        }
        self.watchdog.spend(count as usize * STEP_WORK)
    }

    #[inline]
    fn range(&mut self, address: Reg, offset: u32, width: u8) -> Outcome<Range> {
        let address = self.known(address, ADDRESS)?.wrapping_add(offset.into());
        Ok(Range { address, size: width.div_ceil(8).into() })
    }

    #[inline(always)]
    pub fn load(&mut self, range: Range, kind: LoadKind, mask: u64) -> Outcome<Value> {
        let who = self.here();
        let value = match kind {
            LoadKind::Speculable => self.load_speculable(range)?,
            _ => self.memory.read(&who, range)?,
        };
        let value = value.masked(mask);
        if value.undef != 0 {
            self.thread.state.uninitialised_read = Some((who.point, range));
            if kind == LoadKind::Initialised {
                self.initialised(value, "is loaded where only an initialised one may be")?;
            }
        }
        if self.has_labels { self.label_loaded(range, value, mask) } else { Ok(value) }
    }

    /// Apart, so that a value with no label need never be in memory.
    #[cold]
    fn label_loaded(&mut self, range: Range, mut value: Value, mask: u64) -> Outcome<Value> {
        self.note(Note::Loaded(range, &mut value, mask)).map(|()| value)
    }

    #[inline]
    fn load_speculable(&mut self, range: Range) -> Outcome<Value> {
        let instruction = self.instruction();
        if self.precision.tracked.is_empty() || !self.precision.tracked.contains(&instruction) {
            return self.memory.read_speculable(&self.who, range).map_err(|stop| match *stop {
                Stop::Bug(_) | Stop::Undefined(_) => Restart::Track(instruction).into(),
                _ => stop,
            });
        }
        let taint = self.vacant_taint_bit()?;
        self.memory.read_speculatively(&self.who, range, taint)
    }

    /// The next bit that no value in any frame carries, or whose loads can join those of a bit that
    /// just the same values carry. Failing that, one whose loads are no longer followed.
    fn vacant_taint_bit(&mut self) -> Outcome<u64> {
        let (end, mut bit) = ((self.frame.base + self.frame.code.frame_size) as usize, 0);
        let mut heirs = 0;
        for _ in 0..LOAD_BITS {
            bit = 1 << (self.thread.state.speculations % LOAD_BITS);
            self.thread.state.speculations += 1;
            let registers = &self.thread.registers[..end];
            if self.thread.state.speculations <= LOAD_BITS
                || registers.iter().all(|value| value.taint & bit == 0)
            {
                return Ok(bit);
            }
            heirs = registers.iter().fold((FROZEN - 1) & !bit, |heirs, value| {
                heirs & if value.taint & bit != 0 { value.taint } else { !value.taint }
            });
            if heirs != 0 {
                break;
            }
        }
        let heir = heirs & heirs.wrapping_neg();
        let loads = self.memory.loads_of(self.id(), bit | heir);
        match heir {
            0 => self.memory.use_loads(&loads, Usage::Possible)?,
            _ => self.memory.group_loads(self.id(), heir, loads),
        }
        while self.saved_depth > 1 {
            self.saved_depth -= 1;
            self.trail.save_frame(self.id(), self.thread, self.saved_depth - 1);
        }
        self.thread.registers[..end].iter_mut().for_each(|value| value.taint &= !bit);
        Ok(bit)
    }

    fn word(&mut self, register: Reg, atomic: &Atomic) -> Outcome<Word> {
        let high = if atomic.width > 64 { self.used(register.part(1))? } else { Value::new(0) };
        let low = self.used(register)?;
        for half in [low, high] {
            self.note_labels(Note::Decides(half, "is given to an atomic operation"))?;
        }
        Ok(Word::from_halves(low, high))
    }

    fn access(&mut self, atomic: &Atomic) -> Outcome<Access> {
        let (action, failure) = match atomic.op {
            AtomicOp::Load => (Action::Load, atomic.mode),
            AtomicOp::Store(value) => (Action::Store(self.word(value, atomic)?), atomic.mode),
            AtomicOp::Rmw(op, operand) => {
                (Action::Rmw(op, self.word(operand, atomic)?), atomic.mode)
            }
            AtomicOp::CountHandle(op, operand) => {
                (Action::CountHandle(op, self.word(operand, atomic)?.bits), Mode::Rlx)
            }
            AtomicOp::Cas { expected, new, failure, weak } => {
                // Padding may be uninitialised, but not the whole.
                if self.get(expected).undef == mask(atomic.width.min(64)) {
                    self.known(expected, "is what a compare-exchange expects")?;
                }
                (
                    Action::Cas {
                        expected: self.word(expected, atomic)?.bits,
                        new: self.word(new, atomic)?,
                        weak,
                    },
                    failure,
                )
            }
        };
        let (address, size) =
            (self.known(atomic.address, ADDRESS)?, atomic.width.div_ceil(8) as u8);
        let range = Range { address, size: size.into() };
        if address & (range.size - 1) != 0 {
            self.require_alignment(range)?;
        }
        if self.thread.state.is_streaming {
            self.pass_streaming_stores(Some(atomic), atomic.mode)?;
        }
        self.note_labels(Note::AccessesAtomically(range))?;
        Ok(Access {
            address,
            size,
            hidden: false,
            is_lock: atomic.is_lock,
            forgets_failure: atomic.forgets_failure,
            mode: atomic.mode,
            failure,
            action,
        })
    }

    /// Makes the store a plain one, if its block is still the thread's alone.
    #[cold]
    fn store_privately(&mut self, access: &Access) -> Outcome<bool> {
        let (who, range) =
            (self.here(), Range { address: access.address, size: access.size.into() });
        let Action::Store(word) = access.action else { return Ok(false) };
        if !self.memory.write_if_fresh(&who, range, word.halves()[0])? {
            return Ok(false);
        }
        self.image.note_reached(who.point.origin, true);
        self.note_labels(Note::Stored(range, word.halves()[0])).map(|()| true)
    }

    /// Completes the instruction at which the thread was suspended.
    #[inline(always)]
    pub(super) fn deliver(&mut self, reply: &Reply) -> Outcome<()> {
        match &self.frame.code.instrs[self.frame.pc as usize] {
            Instr::Atomic(atomic) => {
                if let Some(old) = atomic.old {
                    self.set(old, reply.value[0].masked(mask(atomic.width.min(64))));
                    if atomic.width > 64 {
                        self.set(old.part(1), reply.value[1]);
                    }
                    if reply.value[0].undef != 0 {
                        let range = self
                            .who
                            .graph
                            .location(self.who.graph[self.thread.state.last].location)
                            .range();
                        self.thread.state.uninitialised_read =
                            Some((self.who.graph[self.thread.state.last].point(), range));
                    }
                }
                if let Some(wrote) = atomic.wrote {
                    self.set(wrote, Value::new(reply.wrote.into()));
                }
            }
            Instr::Probe(probe) => {
                _ = self.observed(|observer, runner| observer.probe(runner, &**probe, true))?
            }
            Instr::Call(call) | Instr::Spawn(call) | Instr::Join(call) => {
                self.set_results(
                    call,
                    &[reply.value[0], reply.value[1], Value::new(reply.wrote.into())],
                );
            }
            _ => {}
        }
        self.frame.pc += 1;
        Ok(())
    }

    pub fn allocate(&mut self, region: Region, size: u64, align: u64, life: Life) -> Outcome<u64> {
        let (storage, below) = match region {
            Region::Stack => (Storage::Stack, self.thread.state.stack),
            Region::Heap => (Storage::Heap, 0),
        };
        let (who, instruction) = (self.here(), self.instruction());
        let address = self
            .memory
            .allocate(&who, Allocation { size, align, storage, life, instruction, below })?;
        if region == Region::Stack {
            self.thread.state.stack = address;
        }
        self.watchdog.spend(size as usize / 8).map(|()| address)
    }

    fn free(&mut self, region: Region, address: u64) -> Outcome<()> {
        match region {
            Region::Heap if address == 0 => Ok(()),
            Region::Heap => {
                let who = self.here();
                let block = self.memory.heap_block(&who, address)?.range();
                self.watchdog.spend(block.size as usize / 8)?;
                self.note_labels(Note::Frees(block))?;
                self.memory.free(&who, address).map(drop)
            }
            Region::Stack => self.pop_stack(self.frame.stack.max(address.saturating_sub(1))),
        }
    }

    /// Frees the stack blocks above `address`.
    #[inline]
    pub(super) fn pop_stack(&mut self, address: u64) -> Outcome<()> {
        while self.thread.state.stack > address {
            let who = self.here();
            self.thread.state.stack = self.memory.free(&who, self.thread.state.stack)?;
        }
        Ok(())
    }

    pub fn thread_local(&mut self, id: GlobalId) -> Outcome<u64> {
        let slot = id.index() % self.thread.recent_locals.len();
        // A guess lies in the thread's own region, where only a copy of the thread could take
        // another's block for its own.
        let guess = self.memory.block_at(self.thread.recent_locals[slot]).filter(|_| !self.is_copy);
        match guess.filter(|it| it.storage == Storage::ThreadLocal(id) && it.life == Life::Live) {
            Some(block) => Ok(block.base),
            None => self.find_thread_local(id).inspect(|&it| self.thread.recent_locals[slot] = it),
        }
    }

    #[inline(never)]
    fn find_thread_local(&mut self, id: GlobalId) -> Outcome<u64> {
        let storage = Storage::ThreadLocal(id);
        let first = self.memory.block_at(self.thread.state.thread_locals);
        let mut blocks = std::iter::successors(first, |block| self.memory.block_at(block.below));
        if let Some(block) = blocks.find(|block| block.storage == storage) {
            return Ok(block.base);
        }
        let global = self.image.program.global(id);
        let Some(initial) = &global.initial else {
            return if global.weak { Ok(0) } else { Err(Box::new(Stop::Undefined(id))) };
        };
        let (who, instruction, below) =
            (self.here(), self.instruction(), self.thread.state.thread_locals);
        let new = Allocation {
            size: global.size,
            align: global.align,
            storage,
            life: Life::Live,
            instruction,
            below,
        };
        // The copy has been there since the thread began, so making it is no change.
        let journaling = self.memory.journal.is_open();
        self.memory.journal.set_open(false);
        let address = self.memory.allocate(&who, new)?;
        self.memory.journal.set_open(journaling);
        self.memory.initialise(address, initial, &self.image.layout);
        self.note_labels(Note::MadeThreadLocal(id, Range { address, size: global.size }))?;
        self.thread.state.thread_locals = address;
        Ok(address)
    }
}
