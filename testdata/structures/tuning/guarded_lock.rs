// A spin lock that owns its value and is released by dropping a guard.
// shape: lock
//@ check -> verified
//@ [LIB] lint -> clean
use std::cell::UnsafeCell;
use std::sync::atomic::{AtomicBool, Ordering};

pub struct Lock {
    locked: AtomicBool,
    value: UnsafeCell<u64>,
}

unsafe impl Sync for Lock {}

pub struct Guard<'a>(&'a Lock);

impl Lock {
    #[inline(never)]
    pub const fn new(value: u64) -> Self {
        Self { locked: AtomicBool::new(false), value: UnsafeCell::new(value) }
    }

    #[inline(never)]
    pub fn lock(&self) -> Guard<'_> {
        while self.locked.compare_exchange_weak(false, true, Ordering::Acquire, Ordering::Relaxed).is_err() {
            std::hint::spin_loop();
        }
        Guard(self)
    }
}

impl Guard<'_> {
    #[inline(never)]
    pub fn value(&mut self) -> &mut u64 {
        unsafe { &mut *self.0.value.get() }
    }
}

impl Drop for Guard<'_> {
    #[inline(never)]
    fn drop(&mut self) {
        self.0.locked.store(false, Ordering::Release);
    }
}

#[cfg(not(LIB))]
fn main() {
    static LOCK: Lock = Lock::new(0);
    let other = std::thread::spawn(|| *LOCK.lock().value() += 1);
    *LOCK.lock().value() += 1;
    assert!(other.join().is_ok());
    assert!(*LOCK.lock().value() == 2);
}
