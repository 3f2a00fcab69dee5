//! `--patience`: a longer wait times out only when no other thread can move.
//!
//! The models make such a wait as one with no time-out, and tell the machine its deadline. If an
//! execution then comes to a standstill, the wait *expires*. All that has happened so far is in the
//! past by then, so no later write revisits it and no later read is older than it. The rest of the execution is a search of its own from
//! that state, in which each thread that had been spinning looks again.

use super::Search;
use crate::explore::ids::ThreadId;
use crate::explore::machine::EXPIRES;
use crate::explore::prune::{Pruned, Step};
use crate::explore::vm::stop::{Outcome, Restart, Stop};
use crate::explore::vm::thread::Spin;

/// Threads' clocks differ by their short sleeps, so deadlines this near may come in either order.
const NEAR_NANOSECONDS: u64 = 1_000_000_000;

/// At the end of an execution: a wait that time has overtaken would have timed out in a real run.
pub fn check_deadlines(machine: &Pruned) -> Outcome<()> {
    let Some(latest) = machine.log().times.last().map(|it| it.latest) else { return Ok(()) };
    let mut threads = machine.order().iter().map(|&id| machine.thread(id));
    let overdue = threads.find(|it| {
        it.state.waits_long && latest.saturating_sub(it.state.deadline) > 2 * NEAR_NANOSECONDS
    });
    overdue.map_or(Ok(()), |thread| {
        let mut stop = Stop::overdue();
        stop.locate(|| thread.site());
        Err(stop)
    })
}

/// The steps with which a standstill can end.
pub fn expiries(machine: &Pruned) -> Outcome<Vec<Step>> {
    let most = machine.policy().unroll.min(1024);
    if machine.expiries.len() >= most as usize {
        return Err(Stop::unknown(
            format!("long waits time out more than {most} times in one execution"),
            "look for a wait that is repeated for ever, or raise --unroll",
        ));
    }
    check_deadlines(machine)?;
    let deadline = |thread: ThreadId| machine.thread(thread).state.deadline;
    let waiting =
        || machine.order().iter().copied().filter(|&it| machine.thread(it).state.waits_long);
    let earliest = waiting().map(deadline).min().unwrap_or(0);
    let due = waiting().filter(|&thread| deadline(thread) - earliest <= NEAR_NANOSECONDS);
    Ok(due.map(|thread| Step { variant: EXPIRES, ..machine.next_step(thread) }).collect())
}

impl Search<'_> {
    #[cold]
    pub(super) fn offer_expiries(&mut self) -> Outcome<()> {
        if !self.machine.policy().lets_waits_expire {
            return Err(Restart::Expires.into());
        }
        expiries(&self.machine)?.into_iter().rev().for_each(|step| self.offer(step, None));
        Ok(())
    }

    /// Whether the thread is blocked by what it read before the latest expiry.
    #[inline]
    pub(super) fn has_to_look_again(&self, thread: ThreadId, spin: Spin) -> bool {
        self.machine.expiries.last().is_some_and(|&expiry| {
            let first = self.machine.graph().events_of(thread).get(spin.start as usize);
            first.copied().unwrap_or(self.machine.last_of(thread)) < expiry
        })
    }
}
