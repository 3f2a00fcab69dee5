//! What it means that no thread can go on.

use crate::explore::graph::EventKind;
use crate::explore::ids::{EventId, Position, ThreadId};
use crate::explore::prune::Pruned;
use crate::explore::vm::stop::Outcome;
use crate::explore::vm::thread::Status;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Complete,
    /// Some thread could have gone on; another execution shows it doing so.
    Blocked,
    /// A deadlock or a hang.
    Stuck,
    /// It would be, if it were not for a wait that is longer than the user's patience.
    Waiting,
}

/// Fails if the execution shows that a loop needs more spare iterations.
pub fn ending(machine: &mut Pruned) -> Outcome<Ending> {
    machine.check_spares()?;
    let (mut exited, mut unfinished) = (false, false);
    for &thread in machine.order() {
        match machine.status(thread) {
            Status::Unborn | Status::Finished => {}
            Status::Exited => exited = true,
            Status::Ready(_) => unfinished = true,
            Status::Spinning(_) if is_stuck_for_good(machine, thread) => unfinished = true,
            Status::Spinning(_) | Status::Cut => return Ok(Ending::Blocked),
        }
    }
    let writes = |&thread: &ThreadId| matches!(machine.status(thread), Status::Spinning(spin) if spin.writes);
    if unfinished && machine.order().iter().any(writes) && machine.can_get_on()? {
        return Ok(Ending::Blocked);
    }
    // The end of the process ends the threads that still wait.
    let is_allowed =
        || machine.waiting_at().any(|place| machine.memory().allowed.pairs.contains(&place));
    Ok(if !unfinished || exited {
        Ending::Complete
    } else if machine.order().iter().any(|&thread| machine.thread(thread).state.waits_long) {
        Ending::Waiting
    } else if is_allowed() {
        Ending::Complete
    } else {
        Ending::Stuck
    })
}

/// Whether a blocked execution is so only because threads that wait by writing might get on.
pub fn is_standstill(machine: &Pruned) -> bool {
    machine.order().iter().all(|&thread| match machine.status(thread) {
        Status::Spinning(_) => is_stuck_for_good(machine, thread),
        status => !matches!(status, Status::Cut | Status::Exited),
    })
}

fn is_stuck_for_good(machine: &Pruned, thread: ThreadId) -> bool {
    !machine.thread(thread).state.may_time_out && !has_news(machine, thread)
}

/// Whether the spinning thread could do otherwise if it tried again: it failed for no reason, or
/// has not read the last writes, leaving aside those that spinning threads make. A time-out has a
/// reason, unless one of those threads keeps waking its queue.
pub fn has_news(machine: &Pruned, thread: ThreadId) -> bool {
    let graph = machine.graph();
    let iteration = |thread: ThreadId| match machine.status(thread) {
        Status::Spinning(spin) => &graph.events_of(thread)[spin.start as usize..],
        _ => &[],
    };
    let is_idle = |&write: &Position| {
        let EventId { thread, number } = graph[write].id;
        matches!(machine.status(thread), Status::Spinning(spin) if number > spin.busy)
    };
    let may_be_woken = |queue: u64| {
        let wakes = |&position: &Position| {
            let (event, location) = (&graph[position], || graph.location(graph[position].location));
            event.is_access() && location().hidden && location().address == queue
        };
        machine.order().iter().any(|&other| other != thread && iteration(other).iter().any(wakes))
    };
    let is_final = |&position: &Position| {
        let event = &graph[position];
        let later =
            || &graph.location(event.location).writes[graph.coherence_of(position) as usize + 1..];
        (event.variant == 0
            || machine.annotation(position).times_out.is_some_and(|queue| !may_be_woken(queue)))
            && (!event.reads() || later().iter().all(is_idle))
    };
    // A thread that lets go of a mutex in each iteration lets in one that waits for it.
    let lets_in = |&position: &Position| {
        let release = &graph[position];
        let waits = |&other: &ThreadId| {
            iteration(other).last().is_some_and(|&last| {
                graph[last].kind == EventKind::Read && graph[last].location == release.location
            })
        };
        release.is_lock
            && release.kind == EventKind::Write
            && machine.order().iter().filter(|&&other| other != thread).any(waits)
    };
    !iteration(thread).iter().all(is_final) || iteration(thread).iter().any(lets_in)
}
