// N threads each count a visit to a value in an `Arc`. Whichever drops it last must see them all.
//@ check -> verified
#[cfg(feature = "loom")]
use loom::{sync, thread};
#[cfg(not(feature = "loom"))]
use std::{sync, thread};
use sync::atomic::{AtomicUsize, Ordering::Relaxed};
use sync::Arc;

struct Shared {
    visits: AtomicUsize,
    expected: usize,
}

impl Drop for Shared {
    fn drop(&mut self) {
        assert_eq!(self.visits.load(Relaxed), self.expected);
    }
}

pub fn run(n: usize) {
    let shared = Arc::new(Shared { visits: AtomicUsize::new(0), expected: n });
    let start = |_| {
        let shared = shared.clone();
        thread::spawn(move || _ = shared.visits.fetch_add(1, Relaxed))
    };
    let threads = Vec::from_iter((0..n).map(start));
    drop(shared);
    for thread in threads {
        thread.join().unwrap();
    }
}

fn main() {
    run(option_env!("N").map_or(2, |n| n.parse().unwrap()));
}
