// With weaker orderings the assertion could fail, in a thread whose panic no one collects.
//@ levels: 0
//@ relax -> 0 edits
use std::sync::atomic::{AtomicBool, Ordering::*};

static DATA: AtomicBool = AtomicBool::new(false);
static READY: AtomicBool = AtomicBool::new(false);

fn main() {
    std::thread::spawn(|| assert!(!READY.load(Acquire) || DATA.load(Relaxed)));
    DATA.store(true, Relaxed);
    READY.store(true, Release);
}
