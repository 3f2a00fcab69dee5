//! Time, in nanoseconds. It passes only when a thread sleeps, when a wait times out, and when a
//! loop polls the clock in vain. A thread sees the latest time among its causes, `po ∪ rf`: the
//! clock does not go back for a thread that has heard of a later time, even by a relaxed load.

use super::{Answer, Args, DONE};
use crate::explore::ids::Point;
use crate::explore::vm::log::{Incident, Time};
use crate::explore::vm::observer::Note;
use crate::explore::vm::stop::{Outcome, Stop};
use crate::explore::vm::thread::Runner;
use crate::explore::vm::value::Value;
use crate::platform::durations;

/// Some time in 2023, for every clock.
const START: u64 = 1_700_000_000_000_000_000;
/// Leaves room for a program to add to a time.
const END: u64 = 3 * START;
/// Libraries round what is left of a wait.
const SAME_DEADLINE: u64 = 1_000_000;

impl Runner<'_, '_> {
    fn latest_time(&self, counts: impl Fn(Point) -> bool) -> u64 {
        let mut now = START;
        for &Time { point, time, latest, is_for_all, .. } in self.log.times.iter().rev() {
            if latest <= now {
                break;
            } else if is_for_all || counts(point) {
                now = now.max(time);
            }
        }
        now
    }

    fn now(&self) -> u64 {
        self.latest_time(|point| self.who.is_caused_by(point))
    }

    /// False only if happens-before alone would give the thread the same time.
    pub fn has_time_by_hearsay(&self) -> bool {
        self.log.times.last().is_some_and(|last| {
            last.is_hearsay
                || self.now() != self.latest_time(|it| self.who.is_after(it.thread, it.epoch))
        })
    }

    fn reach_time(&mut self, time: u64) {
        let (point, now, is_hearsay) = (self.here().point, self.now(), self.has_time_by_hearsay());
        let time = time.clamp(now, END);
        self.note_incident(Incident::Waited(time - now));
        self.log.add_time(point, time, is_hearsay, false);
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
    if !runner.thread.state.has_seen_time && !runner.waits_for_duration() {
        runner.thread.state.has_seen_time = true;
        runner.image.first_time.get_or_init(|| runner.site());
    }
    runner.note(Note::ReadsClock(&mut time))?;
    Ok(Answer::Labelled(time))
}

/// Begins a wait for or until a time. It is long if it goes beyond the user's patience, or is what
/// is left of one that did, after a wake-up.
pub fn begin_wait(runner: &mut Runner, [time, is_absolute, patience, _]: Args) -> Outcome<Answer> {
    let (now, state) = (runner.now(), &mut runner.thread.state);
    let deadline = if is_absolute != 0 { time } else { now.saturating_add(time) };
    state.waits_long = deadline > now.saturating_add(patience)
        || deadline > now && deadline.abs_diff(state.deadline) < SAME_DEADLINE;
    if state.waits_long {
        state.deadline = deadline;
    }
    DONE
}

pub fn end_wait(runner: &mut Runner, _: Args) -> Outcome<Answer> {
    let was_long = std::mem::take(&mut runner.thread.state.waits_long);
    if was_long && runner.now() > runner.thread.state.deadline {
        Err(Stop::overdue())
    } else {
        DONE
    }
}

pub fn has_deadline(runner: &mut Runner, _: Args) -> Outcome<Answer> {
    Ok(Answer::Value(runner.thread.state.waits_long.into()))
}

pub fn pass(runner: &mut Runner, [duration, ..]: Args) -> Outcome<Answer> {
    runner.pass_time(duration);
    DONE
}

pub fn reach(runner: &mut Runner, [time, ..]: Args) -> Outcome<Answer> {
    runner.reach_time(time);
    DONE
}
