// `AtomicBool`'s updates have parts with no line, and are the library's all the same.
//@ input: source
//@ levels: 0
//@ fix --write -> passes
use std::sync::atomic::{AtomicBool, Ordering};

static LOCKED: AtomicBool = AtomicBool::new(false);
static mut COUNT: u32 = 0;

fn add() {
    while LOCKED.swap(true, Ordering::Relaxed) {}
    unsafe { COUNT += 1 };
    LOCKED.store(false, Ordering::Release);
    while LOCKED.compare_exchange(false, true, Ordering::Relaxed, Ordering::Relaxed).is_err() {}
    unsafe { COUNT += 1 };
    LOCKED.store(false, Ordering::Release);
}

fn main() {
    let other = std::thread::spawn(add);
    add();
    other.join().unwrap();
}
