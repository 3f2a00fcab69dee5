//! What the models keep about threads, such as which are detached. A remark is no event and cannot
//! race, so it adds no execution and orders nothing. A thread sees those that are `(po ∪ rf)*`
//! before it, which are the same however its graph was reached.

use super::{Answer, Args, DONE};
use crate::explore::ids::Point;
use crate::explore::vm::stop::Outcome;
use crate::explore::vm::thread::Runner;

#[derive(Clone, Copy)]
pub struct Remark {
    at: Point,
    /// A topic, and a subject.
    key: [u64; 2],
    value: u64,
}

pub fn remark(runner: &mut Runner, [topic, subject, value, _]: Args) -> Outcome<Answer> {
    let at = runner.here().point;
    runner.log.remarks.push(Remark { at, key: [topic, subject], value });
    runner.note_effect();
    DONE
}

/// The latest that the thread sees, or zero.
pub fn remarked(runner: &mut Runner, [topic, subject, ..]: Args) -> Outcome<Answer> {
    let who = runner.here();
    let latest =
        runner.log.remarks.iter().rfind(|it| it.key == [topic, subject] && who.is_caused_by(it.at));
    Ok(Answer::Value(latest.map_or(0, |it| it.value)))
}

/// Makes a remark that only one thread may make, and gives the earlier one, seen or not, or zero.
/// As with a race, which of two is the earlier depends on the search, so the caller can only fail.
pub fn claim(runner: &mut Runner, args @ [topic, subject, ..]: Args) -> Outcome<Answer> {
    match runner.log.remarks.iter().rfind(|it| it.key == [topic, subject]) {
        Some(earlier) => Ok(Answer::Value(earlier.value)),
        None => remark(runner, args),
    }
}
