//! The library functions that take a time only to wait for it, to compute with it, or to print it.

use super::models::is_model;
use crate::core::{Position, Site};

/// Whether the function waits for a duration, and keeps the times that it reads to itself.
pub(crate) fn waits_for_one(position: &Position) -> bool {
    const WAITS: [&str; 9] = [
        "wait_for",
        "try_lock_for",
        "try_lock_shared_for",
        "try_acquire_for",
        "futex_wait",
        "wait_timeout",
        "wait_timeout_while",
        "recv_timeout",
        "park_timeout",
    ];
    is_one_of(position, &WAITS)
}

fn is_one_of(position: &Position, names: &[&str]) -> bool {
    position.file.is_library
        && position.function.split('<').next().is_some_and(|name| names.contains(&name))
}

/// Whether a branch on a time or a random value, with this stack, is nothing that the user's code
/// can tell: a wait may end at any time anyway, a sum of times depends on its operands in the open,
/// and output is dropped.
pub(crate) fn hides_decision<'p>(stack: impl Iterator<Item = &'p Position>) -> bool {
    const DEADLINES: [&str; 8] = [
        "wait_until",
        "try_lock_until",
        "try_lock_shared_until",
        "try_acquire_until",
        "recv_deadline",
        "sleep_until",
        "sleep_for",
        "sleep",
    ];
    const ARITHMETIC: [&str; 8] = [
        "now",
        "add",
        "add_assign",
        "checked_add",
        "new",
        "from_nanos",
        "from_micros",
        "from_millis",
    ];
    let mut is_arithmetic = false;
    for at in stack.take_while(|at| at.file.is_library) {
        let prints = is_one_of(at, &["_print", "_eprint"])
            || is_model(at) && at.file.path.ends_with("/streams.core");
        if prints || waits_for_one(at) || is_one_of(at, &DEADLINES) {
            return true;
        } else if at.file.path.ends_with("src/time.rs") {
            // Subtraction is left out: it compares, and gives a plain zero for a later time.
            is_arithmetic = is_one_of(at, &ARITHMETIC);
        }
    }
    is_arithmetic
}

/// Whether it is in the models of sleeps and clocks, whose primitives only move the time on.
pub(crate) fn is_clock_model(position: &Position) -> bool {
    is_model(position) && position.file.path.ends_with("/time.core")
}

/// Whether time passes here in a sleep, and not in a wait for something else.
pub(crate) fn is_sleep(site: &Site) -> bool {
    site.positions().take_while(|at| is_model(at)).all(is_clock_model)
}
