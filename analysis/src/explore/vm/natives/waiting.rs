//! Wait queues, which are hidden locations of the graph. A queue is keyed by an address, and is
//! a set of 128 places. Each thread also has a count of its wake-ups, keyed by its slot, which is
//! below every address.
//! Keys from 2⁶⁰ up, above every address, are for the models' own locks and records.

use super::{Answer, Args, DONE};
use crate::core::{BinaryOp, Mode, RmwOp};
use crate::explore::graph::{Event, EventKind, Graph, Word};
use crate::explore::ids::{MAIN, Position, Range};
use crate::explore::vm::access::{Access, Action};
use crate::explore::vm::observer::Note;
use crate::explore::vm::stop::{Fault, Outcome, Touch};
use crate::explore::vm::thread::{Request, Runner};
use crate::platform::rust_std::contracts::Premise;
use crate::platform::rust_std::threads::{self, FutexWait};
use crate::platform::surprises::Surprise;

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
    let (place, guarded) = (u32::from(runner.id().raw()) % u128::BITS, guarded != 0);
    hidden(key, if guarded { Mode::Acq } else { Mode::Rlx }, Action::Enqueue { place, guarded })
}

/// Gives the places that it took from the queue.
pub fn dequeue(_: &mut Runner, [key, all, always, _]: Args) -> Outcome<Answer> {
    let (all, always) = (all != 0, always != 0);
    hidden(key, if always { Mode::Rel } else { Mode::Rlx }, Action::Dequeue { all, always })
}

/// For a thread whose wait has expired, so that no other can be about to wake it.
pub fn leave_queue(runner: &mut Runner, [key, ..]: Args) -> Outcome<Answer> {
    let graph = runner.here().graph;
    let Some(queue) = graph.find_hidden(key) else { return DONE };
    let enqueue = &graph[graph.location(queue).latest[usize::from(runner.id())]];
    let place = enqueue.value.bits ^ graph.value_of(queue, enqueue.source).bits;
    hidden(key, Mode::Rlx, Action::Rmw(RmwOp::Binary(BinaryOp::And), Word::new(!place)))
}

/// The event that took a place which is still taken after `write`.
fn taker(graph: &Graph, write: Position, place: u64) -> &Event {
    let mut event = &graph[write];
    while graph[event.source].value.bits >> place & 1 != 0 {
        event = &graph[event.source];
    }
    event
}

/// Wakes the thread that this one has just taken from a place in the queue. The upper half of the
/// count goes up too if others were left waiting.
pub fn rouse(runner: &mut Runner, [key, place, is_unordered, _]: Args) -> Outcome<Answer> {
    let graph = runner.here().graph;
    let Some(queue) = graph.find_hidden(key) else { return DONE };
    let dequeue = &graph[graph.location(queue).latest[usize::from(runner.id())]];
    let sleeper = taker(graph, dequeue.source, place).id.thread;
    let amount = Word::new(1 | u128::from(dequeue.value.bits != 0) << 32);
    let mode = if is_unordered != 0 { Mode::Rlx } else { Mode::Rel };
    hidden(sleeper.raw().into(), mode, Action::Rmw(RmwOp::Binary(BinaryOp::Add), amount))
}

/// Whether the thread's latest write to the queue has left any place taken.
pub fn has_left_waiters(runner: &mut Runner, [key, ..]: Args) -> Outcome<Answer> {
    let graph = runner.here().graph;
    let Some(queue) = graph.find_hidden(key) else { return DONE };
    let dequeue = &graph[graph.location(queue).latest[usize::from(runner.id())]];
    Ok(Answer::Value((dequeue.value.bits != 0).into()))
}

/// Fails if the queue is not empty. This makes no event, so the caller must have made a plain write
/// that races with every use of the queue that does not happen before it.
pub fn forbid_waiters(runner: &mut Runner, [key, message, ..]: Args) -> Outcome<Answer> {
    let who = runner.here();
    let Some(queue) = who.graph.find_hidden(key) else { return DONE };
    let last = who.graph.location(queue).last_write();
    let places = who.graph[last].value.bits;
    if places == 0 {
        return DONE;
    }
    let waiter = taker(who.graph, last, places.trailing_zeros().into()).point();
    let message = super::text::string(runner, message)?;
    Err(Fault::StillAwaited { at: who.point, waiter, message }.into())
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
    let precision = runner.precision;
    if precision.wakes_runtime && !precision.premises.has(Premise::Recognised) {
        return DONE;
    }
    let wait = threads::futex_wait(runner.positions());
    if wait != FutexWait::Foreign {
        runner.refute(Premise::Recognised)?;
    }
    if wait == FutexWait::Unknown {
        runner.image.surprise.get_or_init(|| Surprise::UnknownFutexWait);
    }
    Ok(Answer::Value((wait == FutexWait::Repeated && !precision.wakes_runtime).into()))
}
