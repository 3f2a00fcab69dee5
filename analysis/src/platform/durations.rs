//! The library functions that take a time only to wait for it.

use super::models::is_model;
use crate::core::Position;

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
    position.file.is_library
        && position.function.split('<').next().is_some_and(|name| WAITS.contains(&name))
}

/// Whether it is in the models of sleeps and clocks, whose primitives only move the time on.
pub(crate) fn is_clock_model(position: &Position) -> bool {
    is_model(position) && position.file.path.ends_with("/time.core")
}
