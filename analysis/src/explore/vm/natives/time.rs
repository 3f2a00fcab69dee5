//! Time, in nanoseconds. It passes only when a thread sleeps, when a wait times out, and when a
//! loop polls the clock in vain. A thread sees the latest time among its causes, `po ∪ rf`: the
//! clock does not go back for a thread that has heard of a later time, even by a relaxed load.

use super::{Answer, Args, DONE};
use crate::explore::vm::log::Incident;
use crate::explore::vm::observer::Note;
use crate::explore::vm::stop::Outcome;
use crate::explore::vm::thread::Runner;
use crate::explore::vm::value::Value;
use crate::platform::durations;

/// Some time in 2023, for every clock.
const START: u64 = 1_700_000_000_000_000_000;
/// Leaves room for a program to add to a time.
const END: u64 = 3 * START;

impl Runner<'_, '_> {
    fn now(&mut self) -> u64 {
        let (who, mut now) = (self.here(), START);
        for &(point, time, latest) in self.log.times.iter().rev() {
            if latest <= now {
                break;
            } else if who.is_caused_by(point) {
                now = now.max(time);
            }
        }
        now
    }

    fn reach_time(&mut self, time: u64) {
        let (point, now) = (self.here().point, self.now());
        let time = time.clamp(now, END);
        self.note_incident(Incident::Waited(time - now));
        self.log
            .times
            .pop_if(|(last, ..)| (last.thread, last.epoch) == (point.thread, point.epoch));
        let latest = self.log.times.last().map_or(time, |&(.., latest)| latest.max(time));
        self.log.times.push((point, time, latest));
        self.thread.state.sleeps = self.thread.state.sleeps.wrapping_add(1);
    }

    /// Whether the thread is in a library's wait, which keeps the times that it reads to itself.
    pub fn waits_for_duration(&self) -> bool {
        self.positions().take_while(|at| at.file.is_library).any(durations::waits_for_one)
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
    if runner.image.first_time.get().is_none() && !runner.waits_for_duration() {
        runner.image.first_time.get_or_init(|| runner.site());
    }
    runner.note(Note::ReadsClock(&mut time))?;
    Ok(Answer::Labelled(time))
}

/// Begins a wait for or until a time. It gets a deadline if it is longer than the user's patience.
pub fn begin_wait(runner: &mut Runner, [time, is_absolute, patience, _]: Args) -> Outcome<Answer> {
    let now = runner.now();
    let duration = if is_absolute != 0 { time.saturating_sub(now) } else { time };
    runner.thread.state.deadline =
        if duration > patience { now.saturating_add(duration) } else { 0 };
    DONE
}

pub fn end_wait(runner: &mut Runner, _: Args) -> Outcome<Answer> {
    runner.thread.state.deadline = 0;
    DONE
}

pub fn has_deadline(runner: &mut Runner, _: Args) -> Outcome<Answer> {
    Ok(Answer::Value((runner.thread.state.deadline != 0).into()))
}

pub fn pass(runner: &mut Runner, [duration, ..]: Args) -> Outcome<Answer> {
    runner.pass_time(duration);
    DONE
}

pub fn reach(runner: &mut Runner, [time, ..]: Args) -> Outcome<Answer> {
    runner.reach_time(time);
    DONE
}
