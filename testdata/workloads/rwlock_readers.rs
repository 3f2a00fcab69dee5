// N threads read a pair under an `RwLock`, while the main thread changes both halves.
//@ check -> verified
#[cfg(feature = "loom")]
use loom::{sync, thread};
#[cfg(not(feature = "loom"))]
use std::{sync, thread};
use sync::{Arc, RwLock};

pub fn run(n: usize) {
    let pair = Arc::new(RwLock::new((0, 0)));
    let start = |_| {
        let pair = pair.clone();
        thread::spawn(move || {
            let pair = pair.read().unwrap();
            assert_eq!(pair.0, pair.1);
        })
    };
    let readers = Vec::from_iter((0..n).map(start));
    *pair.write().unwrap() = (1, 1);
    for reader in readers {
        reader.join().unwrap();
    }
}

fn main() {
    run(option_env!("N").map_or(1, |n| n.parse().unwrap()));
}
