//! Time, in nanoseconds. It passes only when a thread sleeps, when a wait times out, and when a
//! loop polls the clock in vain. A thread sees the latest time that happens before it.

use super::{Answer, Args, DONE};
use crate::explore::vm::observer::Note;
use crate::explore::vm::stop::Outcome;
use crate::explore::vm::thread::Runner;
use crate::explore::vm::value::Value;

/// Some time in 2023, for every clock.
const START: u64 = 1_700_000_000_000_000_000;
/// Leaves room for a program to add to a time.
const END: u64 = 3 * START;

impl Runner<'_, '_> {
    fn now(&mut self) -> u64 {
        let who = self.here();
        let known =
            self.log.times.iter().filter(|(point, _)| who.is_after(point.thread, point.epoch));
        known.map(|&(_, time)| time).fold(START, u64::max)
    }

    fn reach_time(&mut self, time: u64) {
        let (point, time) = (self.here().point, time.clamp(self.now(), END));
        self.log.times.pop_if(|(last, _)| (last.thread, last.epoch) == (point.thread, point.epoch));
        self.log.times.push((point, time));
        self.thread.state.sleeps = self.thread.state.sleeps.wrapping_add(1);
    }

    /// False if the clock has come to its end.
    pub fn pass_time(&mut self, duration: u64) -> bool {
        let now = self.now();
        self.reach_time(now.saturating_add(duration));
        now < END
    }
}

pub fn now(runner: &mut Runner, _: Args) -> Outcome<Answer> {
    runner.thread.state.clock_reads = runner.thread.state.clock_reads.wrapping_add(1);
    let mut time = Value::new(runner.now());
    runner.note(Note::ReadsClock(&mut time))?;
    Ok(Answer::Labelled(time))
}

pub fn pass(runner: &mut Runner, [duration, ..]: Args) -> Outcome<Answer> {
    runner.pass_time(duration);
    DONE
}

pub fn reach(runner: &mut Runner, [time, ..]: Args) -> Outcome<Answer> {
    runner.reach_time(time);
    DONE
}
