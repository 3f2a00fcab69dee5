//! The atomic operations of `std`'s primitives, and what becomes of each.
//!
//! An optimiser that merges two operations, as in the two arms of a dropped `LockResult`, leaves one
//! with no place in `std`. That runs as compiled, so the first steps of the slow paths have contracts too.

use super::{Premise, file, name};
use crate::core::Mode::{Acq, Rel, Rlx, Sc};
use crate::core::{Atom, BinaryOp, Body, Mode, Op, Position, RmwOp, Statement, Target, Width};
use crate::platform::models::is_model;

pub enum Treatment {
    /// While the premise holds, this function of `rust_std.core` stands in for it.
    Model(&'static str, Premise),
    /// A weak compare-exchange whose failure would only make its caller try again.
    NeverFailsSpuriously,
    /// It runs as it is, and shows that the premise fails.
    Refutes(Premise),
}

/// For one that is far into a slow path, or of a version of `std` that is not known.
const UNKNOWN: Treatment = Treatment::Refutes(Premise::Recognised);
const TRIES: Treatment = Treatment::Refutes(Premise::NoTries);

/// An operation's orderings, and its operands where they are constants.
#[derive(Clone, Copy)]
enum Shape {
    Load(Mode),
    Store(Mode, Width),
    Swap(Mode, Option<u64>),
    Add(Mode, Option<u64>),
    Sub(Mode, Option<u64>),
    Cas([Mode; 2], [Option<u64>; 2]),
    Other,
}

const MUTEX: &str = "sys/sync/mutex/futex.rs";
const RWLOCK: &str = "sys/sync/rwlock/futex.rs";
const CONDVAR: &str = "sys/sync/condvar/futex.rs";
const ONCE: &str = "sys/sync/once/futex.rs";
const PARKER: &str = "sys/sync/thread_parking/futex.rs";
const FUTEX: &str = "sys/pal/unix/futex.rs";
const OWNER: &str = "sync/reentrant_lock.rs";
const SCOPE: &str = "thread/scoped.rs";

const WRITTEN: u64 = (1 << 30) - 1;

/// For the word of a read-write lock.
pub fn has_writer(state: u128) -> bool {
    state as u64 & WRITTEN == WRITTEN
}

/// `None` if the statement runs as it is.
pub fn treatment(target: Target, body: &Body, statement: &Statement) -> Option<Treatment> {
    use Shape::*;
    use Treatment::*;

    // A scope's `Debug` shows its count, which the contract does not keep as the code does.
    let shows_scope = |at: &Position| file(at) == Some(SCOPE) && name(at) == "fmt";
    if matches!(statement.op, Op::Call(_)) && statement.site.positions().any(shows_scope) {
        return Some(Refutes(Premise::NoParking));
    }
    let shape = shape(&statement.op)?;
    let innermost = statement.site.positions().next();
    if innermost.is_none_or(|at| !at.spells_atomic() && !is_model(at)) {
        return matches!(shape, Cas([Acq, Rlx], [Some(0), Some(1)])).then_some(TRIES);
    }
    let mut stack = statement.site.positions().skip_while(|at| at.spells_atomic());
    let at = stack.next()?;
    let (path, function) = (file(at)?, name(at));
    let callers: Vec<&Position> = stack.take_while(|at| at.file.is_library).collect();
    let is_for_condvar = callers.first().is_some_and(|at| file(at) == Some(CONDVAR));
    let model = |name| Model(name, Premise::Recognised);
    let scope = |name| Model(name, Premise::NoParking);

    let width = statement.results.first().map(|&result| body.width(result));
    let is_word = width == Some(target.pointer_width);
    Some(match (path, function, shape) {
        (MUTEX | RWLOCK | CONDVAR | ONCE | PARKER | FUTEX, ..) if width != Some(32) => UNKNOWN,

        (MUTEX, "lock", Cas([Acq, Rlx], [Some(0), Some(1)])) => {
            model(if is_for_condvar { "rust.end_wait" } else { "rust.lock" })
        }
        (MUTEX, "unlock", Swap(Rel, Some(0))) => {
            model(if is_for_condvar { "rust.begin_wait" } else { "rust.unlock" })
        }
        // At the exit, this only decides whether buffered output is written.
        (MUTEX, "try_lock", Cas(..))
            if callers.iter().any(|at| file(at) == Some("io/stdio.rs")) =>
        {
            return None;
        }
        (MUTEX, "try_lock", Cas([Acq, Rlx], [Some(0), Some(1)])) => TRIES,
        (MUTEX, "spin", Load(Rlx)) => model("rust.assume_free"),
        (MUTEX, "lock_contended", Cas([Acq, Rlx], [Some(0), Some(1)])) => model("rust.lock"),

        (RWLOCK, "read" | "spin_until", Load(Rlx)) => model("rust.assume_free"),
        (RWLOCK, "read" | "read_contended", Cas([Acq, Rlx], _)) => model("rust.read"),
        (RWLOCK, "write", Cas([Acq, Rlx], [Some(0), Some(WRITTEN)])) => model("rust.write"),
        (RWLOCK, "write_contended", Cas([Acq, Rlx], _)) => model("rust.write"),
        (RWLOCK, "wake_writer_or_readers", Cas([Rlx, Rlx], _)) => model("rust.find_no_sleeper"),
        (RWLOCK, "read_unlock", Sub(Rel, Some(1))) => model("rust.end_read"),
        (RWLOCK, "write_unlock", Sub(Rel, Some(WRITTEN))) => model("rust.end_write"),
        (RWLOCK, "try_read", Load(Rlx)) => TRIES,
        (RWLOCK, "try_read" | "try_write", Cas([Acq, Rlx], _)) => NeverFailsSpuriously,
        (RWLOCK, "try_write", Load(Rlx)) => return None,
        (RWLOCK, "downgrade", _) => Refutes(Premise::NoDowngrade),

        (CONDVAR, "notify_one", Add(Rlx, Some(1))) => model("rust.notify_one"),
        (CONDVAR, "notify_all", Add(Rlx, Some(1))) => model("rust.notify_all"),
        (CONDVAR, _, Load(Rlx)) => return None,
        (FUTEX, "futex_wait", Load(Rlx)) => model("rust.futex_value"),

        (PARKER, "park", Sub(Acq, Some(1))) => model("rust.park"),
        (PARKER, "park_timeout", Sub(Acq, Some(1))) => model("rust.begin_timed_park"),
        (PARKER, "park_timeout", Swap(Acq, Some(0))) => model("rust.end_timed_park"),
        (PARKER, "unpark", Swap(Rel, Some(1))) => return None,

        (ONCE, "is_completed", Load(Acq)) if !leads_to_slow_path(&callers) => return None,
        (ONCE, "is_completed" | "call" | "wait", Load(Acq)) => model("rust.glance_at_once"),
        (ONCE, "call", Cas([Acq, Acq], _)) => model("rust.begin_once"),
        (ONCE, "call" | "wait", Cas([Rlx, Acq], _)) => model("rust.await_once"),
        (ONCE, "drop", Swap(Rel, _)) => return None,

        (MUTEX | RWLOCK | CONDVAR | ONCE | PARKER | FUTEX, ..) => UNKNOWN,

        (SCOPE, "increment_num_running_threads", Add(Rlx, Some(1))) if is_word => {
            scope("rust.enter_scope")
        }
        (SCOPE, "decrement_num_running_threads", Sub(Rel, Some(1))) if is_word => {
            scope("rust.leave_scope")
        }
        (SCOPE, "scope", Load(Acq)) if is_word => scope("rust.await_scope"),

        (OWNER, "contains", Load(Rlx)) if width == Some(64) => model("rust.stream_owner"),
        (OWNER, "set", Store(Rlx, 64)) => model("rust.set_stream_owner"),
        (OWNER, ..) => UNKNOWN,

        ("thread/id.rs", "new", Cas([Rlx, Rlx], _))
        | (
            "sync/mpmc/list.rs" | "sync/mpmc/array.rs",
            "start_send" | "start_recv",
            Cas([Sc, _], _),
        ) => NeverFailsSpuriously,
        _ => return None,
    })
}

/// The function of `rust_std.core` that stands in for this whole one. These are called through a
/// table, and so keep their parameters.
pub fn replacement(body: &Body) -> Option<&'static str> {
    let mut sites = body.blocks.iter().flat_map(|block| &block.statements).map(|it| &it.site);
    let at = sites.find_map(|site| site.positions().last())?;
    // The whole name, since a user's writer may wrap the lock.
    match at.file.is_library.then_some(&*at.function)? {
        "write_str<std::io::stdio::StdoutLock>" => Some("rust.print_text"),
        "write_char<std::io::default_write_fmt::Adapter<std::io::stdio::StdoutLock>>" => {
            Some("rust.print_character")
        }
        _ => None,
    }
}

/// Whether these callers of `is_completed` go on to run the `Once`, or to wait for it, if it is not.
fn leads_to_slow_path(callers: &[&Position]) -> bool {
    let asks = |at: &&&Position| {
        matches!(name(at), "is_completed" | "is_initialized" | "initialized" | "get")
    };
    callers.iter().find(|at| !asks(at)).is_some_and(|at| {
        file(at).is_some_and(|path| path.contains("once"))
            && matches!(
                name(at),
                "call_once" | "call_once_force" | "wait" | "wait_force" | "get_or_try_init"
            )
    })
}

fn shape(op: &Op) -> Option<Shape> {
    let constant = |atom: Atom| if let Atom::Int(value) = atom { Some(value) } else { None };
    Some(match *op {
        Op::Load { mode, .. } if mode.is_atomic() => Shape::Load(mode),
        Op::Store { mode, width, .. } if mode.is_atomic() => Shape::Store(mode, width),
        Op::Rmw { op, operand, mode, .. } => match op {
            RmwOp::Exchange => Shape::Swap(mode, constant(operand)),
            RmwOp::Binary(BinaryOp::Add) => Shape::Add(mode, constant(operand)),
            RmwOp::Binary(BinaryOp::Sub) => Shape::Sub(mode, constant(operand)),
            _ => Shape::Other,
        },
        Op::Cas { expected, new, success, failure, .. } => {
            Shape::Cas([success, failure], [constant(expected), constant(new)])
        }
        _ => return None,
    })
}
