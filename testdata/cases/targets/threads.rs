// Arc, Mutex and thread::spawn have relaxed atomics of their own, which close no cycle.
//@ check --target aarch64 -> load-buffering
//@ [LIB] lint --target aarch64 -> load-buffering
//@ [DEPENDENT] check --target aarch64 -> verified
//@ [DEPENDENT] check --target power -> verified
//@ [DEPENDENT LIB] lint --target aarch64 -> clean
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

#[derive(Default)]
pub struct Shared {
    x: AtomicU32,
    y: AtomicU32,
    sum: Mutex<u32>,
}

#[inline(never)]
pub fn pass_on(from: &AtomicU32, to: &AtomicU32) -> u32 {
    let seen = from.load(Relaxed); //~ LIB
    to.store(if cfg!(DEPENDENT) { seen | 1 } else { 1 }, Relaxed);
    seen
}

#[cfg(not(LIB))]
fn main() {
    let shared = Arc::new(Shared::default());
    let theirs = Arc::clone(&shared);
    let other = std::thread::spawn(move || {
        let seen = pass_on(&theirs.x, &theirs.y);
        *theirs.sum.lock().unwrap() += seen;
    });
    let seen = pass_on(&shared.y, &shared.x);
    *shared.sum.lock().unwrap() += seen;
    other.join().unwrap();
}
