// Two threads each take a spin lock of the program's own N times.
//@ check -> verified
#[cfg(feature = "loom")]
use loom::{cell::UnsafeCell, hint, sync, thread};
#[cfg(not(feature = "loom"))]
use std::{cell::UnsafeCell, hint, sync, thread};
use sync::atomic::AtomicBool;
use sync::atomic::Ordering::{Acquire, Relaxed, Release};
use sync::Arc;

struct SpinLock {
    is_held: AtomicBool,
    count: UnsafeCell<usize>,
}

unsafe impl Sync for SpinLock {}

impl SpinLock {
    fn increment(&self) -> usize {
        while self.is_held.compare_exchange(false, true, Acquire, Relaxed).is_err() {
            hint::spin_loop();
        }
        let add = |count: *mut usize| unsafe { count.replace(*count + 1) };
        #[cfg(feature = "loom")]
        let before = self.count.with_mut(add);
        #[cfg(not(feature = "loom"))]
        let before = add(self.count.get());
        self.is_held.store(false, Release);
        before
    }
}

pub fn run(n: usize) {
    let lock = Arc::new(SpinLock { is_held: AtomicBool::new(false), count: UnsafeCell::new(0) });
    let theirs = lock.clone();
    let other = thread::spawn(move || (0..n).for_each(|_| _ = theirs.increment()));
    (0..n).for_each(|_| _ = lock.increment());
    other.join().unwrap();
    assert_eq!(lock.increment(), 2 * n);
}

fn main() {
    run(option_env!("N").map_or(2, |n| n.parse().unwrap()));
}
