// One thread hands N values to another through a single slot, with a `Mutex` and a `Condvar`.
//@ check -> verified
#[cfg(feature = "loom")]
use loom::{sync, thread};
#[cfg(not(feature = "loom"))]
use std::{sync, thread};
use sync::{Arc, Condvar, Mutex};

struct Slot {
    value: Mutex<Option<usize>>,
    changed: Condvar,
}

impl Slot {
    /// Fills the slot once it is empty, or empties it once it is full.
    fn exchange(&self, new: Option<usize>) -> Option<usize> {
        let mut value = self.value.lock().unwrap();
        while value.is_some() == new.is_some() {
            value = self.changed.wait(value).unwrap();
        }
        self.changed.notify_one();
        std::mem::replace(&mut value, new)
    }
}

pub fn run(n: usize) {
    let slot = Arc::new(Slot { value: Mutex::new(None), changed: Condvar::new() });
    let theirs = slot.clone();
    let producer = thread::spawn(move || (0..n).for_each(|value| _ = theirs.exchange(Some(value))));
    for value in 0..n {
        assert_eq!(slot.exchange(None), Some(value));
    }
    producer.join().unwrap();
}

fn main() {
    run(option_env!("N").map_or(1, |n| n.parse().unwrap()));
}
