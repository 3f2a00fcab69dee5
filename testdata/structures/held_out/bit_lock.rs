// A lock in one bit of a flags word.
// shape: lock
//@ check -> verified
//@ [LIB] lint -> clean
use std::sync::atomic::{Ordering::*, *};
pub struct Page { flags: AtomicU32, uses: std::cell::UnsafeCell<u32> }
unsafe impl Sync for Page {}
impl Page {
    #[inline(never)]
    pub fn touch(&self) -> u32 {
        while self.flags.fetch_or(1, Acquire) & 1 != 0 {}
        let uses = unsafe { *self.uses.get() += 1; *self.uses.get() };
        self.flags.fetch_and(!1, Release);
        uses
    }
}

#[cfg(not(LIB))]
fn main() {
    static P: Page = Page { flags: AtomicU32::new(0), uses: std::cell::UnsafeCell::new(0) };
    let t = std::thread::spawn(|| P.touch());
    assert!(P.touch() + t.join().unwrap_or(0) == 3);
}
