// Two threads each send N messages through one `mpsc` channel, and each one's arrive in order.
//@ check -> verified
#[cfg(feature = "loom")]
use loom::{sync::mpsc, thread};
#[cfg(not(feature = "loom"))]
use std::{sync::mpsc, thread};

pub fn run(n: usize) {
    let (sender, receiver) = mpsc::channel();
    let threads = [0, 1].map(|from| {
        let sender = sender.clone();
        thread::spawn(move || (0..n).for_each(|number| sender.send((from, number)).unwrap()))
    });
    let mut next = [0; 2];
    for _ in 0..2 * n {
        let (from, number): (usize, usize) = receiver.recv().unwrap();
        assert_eq!(number, next[from]);
        next[from] += 1;
    }
    for thread in threads {
        thread.join().unwrap();
    }
}

fn main() {
    run(option_env!("N").map_or(1, |n| n.parse().unwrap()));
}
