//! Wait queues, which are hidden locations of the graph. A queue is keyed by an address. Each
//! thread also has a count of its wake-ups, keyed by its slot, which is below every address.
//! Keys from 2⁶⁰ up, above every address, are for the models' own locks and records.

use std::sync::atomic::Ordering::Relaxed;

use super::{Answer, Args, DONE};
use crate::core::{BinaryOp, Mode, RmwOp};
use crate::explore::graph::{EventKind, Word};
use crate::explore::ids::{MAIN, Range};
use crate::explore::vm::access::{Access, Action};
use crate::explore::vm::observer::Note;
use crate::explore::vm::stop::{Outcome, Touch};
use crate::explore::vm::thread::{Request, Runner};
use crate::platform::rust_std::threads;

/// The keys of records begin here.
pub const FIRST_RECORD: u64 = 1 << 61;

fn hidden(key: u64, mode: Mode, action: Action) -> Outcome<Answer> {
    let failure = if matches!(action, Action::Load) { mode } else { Mode::Rlx };
    Ok(Answer::Request(Request::Access(Access {
        address: key,
        size: 16,
        hidden: true,
        is_lock: false,
        forgets_failure: false,
        mode,
        failure,
        action,
    })))
}

/// A guarded sleeper has to see what each earlier waker had written, so those wakers release.
pub fn enqueue(runner: &mut Runner, [key, guarded, ..]: Args) -> Outcome<Answer> {
    let (member, guarded) = (runner.id().alone(), guarded != 0);
    hidden(key, if guarded { Mode::Acq } else { Mode::Rlx }, Action::Enqueue { member, guarded })
}

/// Gives the threads that it took from the queue.
pub fn dequeue(_: &mut Runner, [key, all, always, _]: Args) -> Outcome<Answer> {
    let (all, always) = (all != 0, always != 0);
    hidden(key, if always { Mode::Rel } else { Mode::Rlx }, Action::Dequeue { all, always })
}

pub fn rouse(_: &mut Runner, [slot, ..]: Args) -> Outcome<Answer> {
    hidden(slot, Mode::Rel, Action::Rmw(RmwOp::Binary(BinaryOp::Add), Word::new(1)))
}

pub fn rousings(runner: &mut Runner, _: Args) -> Outcome<Answer> {
    hidden(runner.id().raw().into(), Mode::Acq, Action::Load)
}

/// A record is zero at first. Reading and writing it neither synchronises nor races.
pub fn recall(_: &mut Runner, [key, ..]: Args) -> Outcome<Answer> {
    hidden(key, Mode::Rlx, Action::Load)
}

pub fn record(_: &mut Runner, [key, value, ..]: Args) -> Outcome<Answer> {
    hidden(key, Mode::Rlx, Action::Store(Word::new(value.into())))
}

/// Tries to take a lock that is in no memory.
pub fn seize(_: &mut Runner, [key, ..]: Args) -> Outcome<Answer> {
    hidden(key, Mode::Sc, Action::Cas { expected: 0, new: Word::new(1), weak: false })
}

pub fn let_go(_: &mut Runner, [key, ..]: Args) -> Outcome<Answer> {
    hidden(key, Mode::Sc, Action::Store(Word::new(0)))
}

/// Another thread whose start happens before this call and whose end does not, or zero.
pub fn unjoined_thread(runner: &mut Runner, _: Args) -> Outcome<Answer> {
    runner.note(Note::Identifies { any: true })?;
    let who = runner.here();
    let known =
        who.graph.positions().map(|at| &who.graph[at]).filter(|event| event.is_in(who.view));
    let spawned = known.filter_map(|event| match event.kind {
        EventKind::Spawn(child) => Some(child),
        _ => None,
    });
    let unjoined = spawned.chain([MAIN]).filter(|&thread| {
        thread != runner.id()
            && who.view[usize::from(thread)] as usize <= who.graph.events_of(thread).len()
    });
    Ok(Answer::Value(unjoined.min().map_or(0, |thread| thread.handle())))
}

pub fn set_timed(runner: &mut Runner, [timed, ..]: Args) -> Outcome<Answer> {
    runner.thread.state.may_time_out = timed != 0;
    DONE
}

/// The address that the thread's latest event read, or zero.
pub fn last_read(runner: &mut Runner, _: Args) -> Outcome<Answer> {
    let graph = runner.here().graph;
    let event = graph.events_of(runner.id()).last().map(|&position| &graph[position]);
    let read = event.filter(|event| event.reads()).map(|event| graph.location(event.location));
    Ok(Answer::Value(read.filter(|it| !it.hidden).map_or(0, |it| it.address)))
}

/// The 32-bit atomic as the thread's own latest access left it, or zero. This makes no event: it
/// tells a lock's holder from the rest.
pub fn last_seen(runner: &mut Runner, [address, ..]: Args) -> Outcome<Answer> {
    let who = runner.here();
    let Some(located) =
        runner.memory.find_location(&who, Range { address, size: 4 }, Touch::AtomicRead)?
    else {
        return DONE;
    };
    let event = &who.graph[who.graph.location(located.location).latest[usize::from(runner.id())]];
    let value = if event.reads() && !event.writes() {
        who.graph.value_of(located.location, event.source)
    } else {
        event.value
    };
    Ok(Answer::Value(value.slice(located.offset, 4).bits as u64))
}

pub fn rust_waits_again(runner: &mut Runner, _: Args) -> Outcome<Answer> {
    let waits_again = if runner.precision.wakes_runtime {
        Some(false)
    } else {
        threads::waits_again(runner.positions())
    };
    if waits_again.is_none() {
        runner.image.has_unknown_wait.store(true, Relaxed);
    }
    Ok(Answer::Value((waits_again == Some(true)).into()))
}
