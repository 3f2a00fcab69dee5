// Three threads each append N entries to a log, while the main thread reads those that are ready.
// Stresses the standard library's threads and `Arc`.
//@ check -> verified
#[cfg(feature = "loom")]
use loom::{cell::UnsafeCell, sync::atomic::AtomicBool, sync::atomic::AtomicUsize, thread};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
// Not loom's, which would have it order the changes of the count too.
use std::sync::Arc;
#[cfg(not(feature = "loom"))]
use std::{sync::atomic::AtomicBool, sync::atomic::AtomicUsize, thread};

const WRITERS: usize = 3;

/// The standard cell, with the methods of loom's.
#[cfg(not(feature = "loom"))]
#[derive(Default)]
struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

#[cfg(not(feature = "loom"))]
impl<T> UnsafeCell<T> {
    fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
        read(self.0.get())
    }

    fn with_mut(&self, write: impl FnOnce(*mut T)) {
        write(self.0.get())
    }
}

#[derive(Default)]
struct Entry {
    value: UnsafeCell<usize>,
    is_ready: AtomicBool,
}

struct Log {
    claimed: AtomicUsize,
    entries: Vec<Entry>,
}

unsafe impl Sync for Log {}

impl Log {
    fn append(&self, value: usize) {
        let entry = &self.entries[self.claimed.fetch_add(1, Relaxed)];
        entry.value.with_mut(|cell| unsafe { *cell = value });
        entry.is_ready.store(true, Release);
    }

    fn ready(&self) -> impl Iterator<Item = usize> + '_ {
        let ready = self.entries.iter().take_while(|entry| entry.is_ready.load(Acquire));
        ready.map(|entry| entry.value.with(|cell| unsafe { *cell }))
    }
}

pub fn run(n: usize) {
    let entries = (0..WRITERS * n).map(|_| Entry::default()).collect();
    let log = Arc::new(Log { claimed: AtomicUsize::new(0), entries });
    let writers: [_; WRITERS] = std::array::from_fn(|writer| {
        let log = log.clone();
        thread::spawn(move || (0..n).for_each(|_| log.append(writer + 1)))
    });
    assert!(log.ready().all(|value| value != 0));
    for writer in writers {
        writer.join().unwrap();
    }
    assert_eq!(log.ready().sum::<usize>(), n * WRITERS * (WRITERS + 1) / 2);
}

fn main() {
    run(option_env!("N").map_or(1, |n| n.parse().unwrap()));
}
