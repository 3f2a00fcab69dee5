// Rust's timed waits, each as a guard against a hang.
//@ check -> assertion
//@ check --patience 10 -> verified
//@ [LOST] check --patience 10 -> assertion
use std::sync::{Condvar, Mutex};
use std::time::Duration;

static DONE: Mutex<bool> = Mutex::new(false);
static CHANGED: Condvar = Condvar::new();

fn main() {
    let worker = std::thread::spawn(|| {
        *DONE.lock().unwrap() = !cfg!(LOST);
        CHANGED.notify_one();
    });
    let hour = Duration::from_secs(3600);
    assert!(!CHANGED.wait_timeout_while(DONE.lock().unwrap(), hour, |done| !*done).unwrap().1.timed_out());
    worker.join().unwrap();
}
