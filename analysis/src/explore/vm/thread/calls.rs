//! Calls, returns, unwinding, and the start and end of threads.

use smallvec::SmallVec;

use super::{Frame, Request, Runner, Status, pure};
use crate::explore::ids::{MAIN, Range, ThreadId};
use crate::explore::vm::code::{Call, Clause, Code, Instr, Landing, Reg, type_selector};
use crate::explore::vm::image::Callee;
use crate::explore::vm::limits;
use crate::explore::vm::natives::{Answer, Args, Native, rtti};
use crate::explore::vm::observer::Note;
use crate::explore::vm::stop::{Fault, Invalid, Outcome, Stop, Touch};
use crate::explore::vm::value::Value;
use crate::platform::rust_std::panics;

pub const PASSED: &str = "is passed to a library function";
/// The selector of an exception that a filter does not allow.
const FILTERED: u64 = u32::MAX as u64;

/// Where unwinding enters the frame, past the moves of the edge.
fn landing_of(frame: Frame<'_>) -> Option<&Landing> {
    let Instr::Call(call) = &frame.code.instrs[frame.pc as usize] else { return None };
    let mut pc = call.unwind?;
    loop {
        match &frame.code.instrs[pc as usize] {
            Instr::Landing(landing) => return Some(landing),
            Instr::Jump(to) | Instr::Repeat(to) => pc = *to,
            _ => pc += 1,
        }
    }
}

/// What a thread does after a call or a return. One that stops has its new status.
pub enum Flow {
    GoesOn,
    Stops,
}

impl<'a> Runner<'_, 'a> {
    #[inline(always)]
    fn stop(&mut self, status: Status) -> Outcome<Flow> {
        self.thread.state.status = status;
        Ok(Flow::Stops)
    }

    #[inline(always)]
    fn callee(&mut self, call: &Call) -> Outcome<&'a Callee> {
        match call.function {
            Some(function) => Ok(self.image.callee(function)),
            None => self.computed_callee(call.callee),
        }
    }

    fn computed_callee(&mut self, register: Reg) -> Outcome<&'a Callee> {
        let address = self.known(register, "is called")?;
        match self.image.layout.function_at(address) {
            Some(function) => Ok(self.image.callee(function)),
            None => self.invalid(Invalid::NotAFunction, address),
        }
    }

    pub fn invalid<T>(&mut self, why: Invalid, address: u64) -> Outcome<T> {
        Err(Fault::Invalid {
            why,
            range: Range { address, size: 0 },
            access: (self.here().point, Touch::Read),
        }
        .into())
    }

    #[inline(always)]
    pub(super) fn call(&mut self, call: &Call) -> Outcome<Flow> {
        match self.callee(call)? {
            Callee::Code(code) => self.push_frame(code, call).map(|()| Flow::GoesOn),
            Callee::Native(native) => self.call_native(*native, call),
            Callee::EndProcess => {
                self.thread.state.result =
                    call.args.first().map_or(Value::UNDEF, |&it| self.get(it));
                self.note_labels(Note::Exits(self.thread.state.result))?;
                self.stop(Status::Exited)
            }
            Callee::Unknown(gap) => Err(Box::new(Stop::Unknown(gap.clone()))),
        }
    }

    fn push_frame(&mut self, code: &'a Code, call: &Call) -> Outcome<()> {
        self.count_steps(1)?;
        let (base, depth) = (
            (self.frame.base + self.frame.code.frame_size) as usize,
            self.thread.state.depth as usize,
        );
        let end = base + code.frame_size as usize;
        if depth >= limits::CALL_DEPTH || end > limits::REGISTERS {
            return Err(Stop::limit(format!("calls are nested {depth} deep")));
        } else if self.thread.registers.len() < end {
            self.thread.registers.resize(end, Value::UNDEF);
        }
        for (index, &mask) in code.param_masks.iter().enumerate() {
            let arg = match call.args.get(index) {
                Some(&arg) => self.passed(arg, || code.undefined.param(index))?,
                None => Value::UNDEF,
            };
            self.thread.registers[base + index] = arg.masked(mask);
        }
        let caller = self.log.stacks.is_some().then(|| self.origin());
        self.thread.frames[depth - 1] = self.frame;
        self.frame =
            Frame { code, pc: 0, base: base as u32, stack: self.thread.state.stack, caller };
        if self.thread.frames.len() == depth {
            self.thread.frames.push(self.frame);
        }
        self.thread.state.depth += 1;
        Ok(())
    }

    fn call_native(&mut self, native: Native, call: &Call) -> Outcome<Flow> {
        // Made in one piece, as copying what has just been written in parts stalls the processor.
        let args: Args = [
            self.argument(call, 0)?,
            self.argument(call, 1)?,
            self.argument(call, 2)?,
            self.argument(call, 3)?,
        ];
        if self.has_labels {
            self.note(Note::CallsNative(self.get(call.callee).bits, &{ args }))?;
        }
        match native(self, args)? {
            Answer::Value(value) => Ok(self.answer(call, Value::new(value))),
            Answer::Labelled(value) => Ok(self.answer(call, value)),
            Answer::Request(request) => self.stop(Status::Ready(request)),
            Answer::Unwind(exception) => self.unwind(exception).map(|()| Flow::GoesOn),
            Answer::EndThread(result) => self.end_thread(Value::new(result)),
        }
    }

    #[inline(always)]
    fn argument(&mut self, call: &Call, index: usize) -> Outcome<u64> {
        call.args.get(index).map_or(Ok(0), |&arg| self.known(arg, PASSED))
    }

    #[inline(always)]
    fn answer(&mut self, call: &Call, value: Value) -> Flow {
        match call.results[..] {
            [] => {}
            [(register, mask)] => self.set(register, value.masked(mask)),
            _ => self.set_results(call, &[value]),
        }
        self.frame.pc += 1;
        Flow::GoesOn
    }

    #[inline]
    pub(super) fn set_results(&mut self, call: &Call, values: &[Value]) {
        for (index, &(register, mask)) in call.results.iter().enumerate() {
            self.set(register, values.get(index).unwrap_or(&Value::UNDEF).masked(mask));
        }
    }

    pub(super) fn finish_call(&mut self, results: &[Reg]) -> Outcome<Flow> {
        // The result of a thread is used, and so is that of `main`, which the start function calls.
        let outermost = if self.id() == MAIN { 2 } else { 1 };
        let may_be_undefined =
            self.frame.code.undefined.results && self.thread.state.depth > outermost;
        if self.thread.state.depth > 1 && results.len() <= 1 {
            let value = match results.first() {
                Some(&result) => self.passed(result, || may_be_undefined)?,
                None => Value::UNDEF,
            };
            let call = self.pop_frame()?;
            return Ok(self.answer(call, value));
        }
        let mut values = SmallVec::<[Value; 4]>::new();
        for &result in results {
            values.push(self.passed(result, || may_be_undefined)?);
        }
        if self.thread.state.depth == 1 {
            return self.end_thread(values.first().copied().unwrap_or_default());
        }
        let call = self.pop_frame()?;
        self.set_results(call, &values);
        self.frame.pc += 1;
        Ok(Flow::GoesOn)
    }

    /// Goes back to the caller, and gives its call.
    #[inline(always)]
    fn pop_frame(&mut self) -> Outcome<&'a Call> {
        self.pop_stack(self.frame.stack)?;
        let state = &mut self.thread.state;
        state.depth -= 1;
        let depth = state.depth;
        if depth < state.looping_depth {
            state.looping_depth = 0;
            self.memory.journal.set_open(false);
        }
        if depth < self.saved_depth {
            self.saved_depth = depth;
            self.trail.save_frame(self.id(), self.thread, depth - 1);
        }
        self.frame = self.thread.frames[depth as usize - 1];
        match &self.frame.code.instrs[self.frame.pc as usize] {
            Instr::Call(call) => Ok(call),
            _ => unreachable!("a frame with another above it stands at a call"),
        }
    }

    fn end_thread(&mut self, result: Value) -> Outcome<Flow> {
        self.pop_stack(0)?;
        while self.thread.state.thread_locals != 0 {
            let who = self.here();
            self.thread.state.thread_locals =
                self.memory.free(&who, self.thread.state.thread_locals)?;
        }
        self.thread.state.result = result;
        self.stop(Status::Finished)
    }

    /// The source positions on the stack, innermost first.
    pub fn positions(&self) -> impl Iterator<Item = &crate::core::Position> {
        let callers = &self.thread.frames[..self.thread.state.depth as usize - 1];
        let frames = callers.iter().chain([&self.frame]).rev();
        frames.flat_map(|frame| frame.code.sites[frame.pc as usize].positions())
    }

    /// Where the thread stands, with the calls that led there.
    pub fn site(&mut self) -> crate::core::Site {
        self.store_frame();
        self.thread.site()
    }

    /// Whether a panic from here leaves the user's code before any frame catches it.
    pub fn ends_thread(&mut self) -> bool {
        self.store_frame();
        for &frame in self.thread.frames[..self.thread.state.depth as usize].iter().rev() {
            let catches = |clause: &Clause| matches!(clause, Clause::Catch(_));
            let inlined = || frame.code.sites[frame.pc as usize].positions();
            // Inlining can bring the runtime's catch into this frame, and the user's too.
            if let Some(depth) = inlined().position(panics::calls_user) {
                return !inlined().take(depth).any(panics::catches);
            } else if landing_of(frame).is_some_and(|it| it.clauses.iter().any(catches)) {
                return false;
            }
        }
        false
    }

    /// Whether unwinding from here would run any of the program's code.
    pub fn has_landing(&self) -> bool {
        let callers =
            self.thread.frames[..self.thread.state.depth as usize - 1].iter().chain([&self.frame]);
        callers.into_iter().any(|frame| matches!(&frame.code.instrs[frame.pc as usize], Instr::Call(call) if call.unwind.is_some()))
    }

    /// Unwinds from the call at which the frame stands.
    fn unwind(&mut self, exception: u64) -> Outcome<()> {
        match &self.frame.code.instrs[self.frame.pc as usize] {
            Instr::Call(call) if call.unwind.is_some() => self.enter_landing(call, exception),
            _ => return self.resume_unwinding(exception),
        };
        Ok(())
    }

    fn enter_landing(&mut self, call: &Call, exception: u64) -> bool {
        self.thread.state.exception = exception;
        call.unwind.inspect(|&pc| self.frame.pc = pc).is_some()
    }

    /// Unwinds out of the frame.
    pub(super) fn resume_unwinding(&mut self, exception: u64) -> Outcome<()> {
        while self.thread.state.depth > 1 {
            let call = self.pop_frame()?;
            if self.enter_landing(call, exception) {
                return Ok(());
            }
        }
        self.fail("an exception leaves its thread")
    }

    /// The selector of the first clause that takes the exception.
    fn select(&mut self, frame: Frame, landing: &Landing, exception: u64) -> Outcome<Option<u64>> {
        for clause in &landing.clauses {
            let (types, is_filter) = match clause {
                Clause::Catch(descriptor) => (std::slice::from_ref(descriptor), false),
                Clause::Filter(allowed) => (&allowed[..], true),
            };
            let mut selector = None;
            for &register in types {
                let registers = &self.thread.registers[frame.base as usize..];
                let descriptor = pure::operand(frame.code, registers, register).bits;
                if rtti::catches(self, exception, descriptor)? {
                    selector = Some(type_selector(descriptor));
                }
            }
            if selector.is_some() != is_filter {
                return Ok(selector.or(Some(FILTERED)));
            }
        }
        Ok(None)
    }

    /// The search that comes before unwinding: whether any frame has a clause for the exception.
    pub fn is_handled(&mut self, exception: u64) -> Outcome<bool> {
        let top = self.thread.state.depth as usize - 1;
        for depth in (0..=top).rev() {
            let frame = if depth == top { self.frame } else { self.thread.frames[depth] };
            if let Some(landing) = landing_of(frame)
                && self.select(frame, landing, exception)?.is_some()
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub(super) fn land(&mut self, landing: &Landing) -> Outcome<()> {
        let exception = self.thread.state.exception;
        let selector = self.select(self.frame, landing, exception)?;
        if selector.is_some_and(|selector| selector != FILTERED) {
            self.note_catch();
        }
        let Some(selector) = selector.or(landing.cleanup.then_some(0)) else {
            return self.resume_unwinding(exception);
        };
        self.set(landing.exception, Value::new(exception));
        self.set(landing.selector, Value::new(selector));
        self.frame.pc += 1;
        Ok(())
    }

    pub(super) fn spawn(&mut self, call: &Call) -> Outcome<Status> {
        for &arg in &call.args {
            self.used(arg)?;
        }
        // A system call waits for them.
        self.set_streaming(false);
        match self.callee(call)? {
            Callee::Code(_) => Ok(Status::Ready(Request::Spawn)),
            _ => Err(Stop::unknown(
                "a thread is to run a function with no body".into(),
                "pass the file that defines it as well",
            )),
        }
    }

    /// A thread's identifier is its slot plus one.
    pub(super) fn join(&mut self, call: &Call) -> Outcome<Status> {
        let identifier = self.known(call.callee, "names a thread to join")?;
        match identifier.checked_sub(1).filter(|&slot| slot < self.who.view.len() as u64) {
            Some(slot) => Ok(Status::Ready(Request::Join(ThreadId::new(slot as usize)))),
            None => self.invalid(Invalid::NotAThread, identifier),
        }
    }
}
