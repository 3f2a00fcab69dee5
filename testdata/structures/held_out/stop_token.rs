// A stop request that carries a reason.
// shape: flag
//@ check -> verified
//@ [LIB] lint -> clean
use std::sync::atomic::{Ordering::*, *};
pub struct Stop { set: AtomicBool, why: std::cell::UnsafeCell<u32> }
unsafe impl Sync for Stop {}
impl Stop {
    /// # Safety
    /// Call at most once.
    #[inline(never)]
    pub unsafe fn request(&self, why: u32) {
        unsafe { *self.why.get() = why };
        self.set.store(true, Release);
    }
    #[inline(never)]
    pub fn reason(&self) -> Option<u32> {
        self.set.load(Acquire).then(|| unsafe { *self.why.get() })
    }
}

#[cfg(not(LIB))]
fn main() {
    static S: Stop = Stop { set: AtomicBool::new(false), why: std::cell::UnsafeCell::new(0) };
    let t = std::thread::spawn(|| unsafe { S.request(3) });
    assert!(S.reason() != Some(0));
    assert!(t.join().is_ok());
}
