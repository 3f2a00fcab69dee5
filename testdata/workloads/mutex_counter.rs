// N threads each add one to a count under a shared `Mutex`.
//@ check -> verified
#[cfg(feature = "loom")]
use loom::{sync, thread};
#[cfg(not(feature = "loom"))]
use std::{sync, thread};
use sync::{Arc, Mutex};

pub fn run(n: usize) {
    let count = Arc::new(Mutex::new(0));
    let start = |_| {
        let count = count.clone();
        thread::spawn(move || *count.lock().unwrap() += 1)
    };
    for thread in Vec::from_iter((0..n).map(start)) {
        thread.join().unwrap();
    }
    assert_eq!(*count.lock().unwrap(), n);
}

fn main() {
    run(option_env!("N").map_or(2, |n| n.parse().unwrap()));
}
