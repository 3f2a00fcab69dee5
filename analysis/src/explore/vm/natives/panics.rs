//! What has to be known of Rust's panics: during the search, only whether one ends its thread.

use super::{Answer, Args, DONE};
use crate::explore::ids::{MAIN, Range};
use crate::explore::vm::limits;
use crate::explore::vm::log::Incident;
use crate::explore::vm::stop::Outcome;
use crate::explore::vm::thread::Runner;
use crate::platform::rust_std::panics;

/// The steps left to the destructors of a program that is bound to fail.
const LAST_STEPS: u64 = 100_000;

impl Runner<'_, '_> {
    pub fn note_incident(&mut self, incident: Incident) {
        if self.log.stacks.is_some() {
            let point = self.here().point;
            self.log.incidents.push((point, incident));
        }
    }

    /// The frame has just caught an exception.
    pub fn note_catch(&mut self) {
        let by_runtime = self.positions().all(|position| position.file.is_library);
        self.thread.state.caught_by_runtime = by_runtime;
        self.note_incident(Incident::Caught { by_runtime });
    }
}

pub fn raise(runner: &mut Runner, [exception, ..]: Args) -> Outcome<Answer> {
    runner.note_incident(Incident::Raised);
    runner.thread.state.has_collected_scope |= panics::is_in_scope(runner.positions());
    if runner.ends_thread() {
        runner.thread.state.fatal_panic = runner.thread.stack_hash()[1].max(1);
        if runner.id() == MAIN {
            runner.thread.state.steps = runner.thread.state.steps.max(limits::STEPS - LAST_STEPS);
        }
    }
    Ok(Answer::Unwind(exception))
}

pub fn caught_by_runtime(runner: &mut Runner, _: Args) -> Outcome<Answer> {
    Ok(Answer::Value(runner.thread.state.caught_by_runtime.into()))
}

/// Writes to the standard error, where a panic's message goes.
pub fn output_error(runner: &mut Runner, args @ [data, size, ..]: Args) -> Outcome<Answer> {
    super::text::output(runner, args)?;
    if runner.log.stacks.is_some() {
        let byte = |address| runner.memory.peek(Range { address, size: 1 });
        let bytes = (data..data + size).filter_map(byte).map(|value| value.bits as u8).collect();
        runner.note_incident(Incident::Printed(bytes));
    }
    DONE
}
