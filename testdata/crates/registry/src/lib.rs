//! What the tests of published crates share.

use std::thread;

/// Runs `there` on a new thread and `here` on this one.
pub fn both<A: Send, B>(there: impl FnOnce() -> A + Send, here: impl FnOnce() -> B) -> (A, B) {
    thread::scope(|scope| {
        let there = scope.spawn(there);
        let here = here();
        (there.join().unwrap(), here)
    })
}
