// An optional box that threads swap.
// shape: pointer
//@ check -> verified
//@ [LIB] lint -> clean
use std::sync::atomic::{Ordering::*, *};
pub struct SwapBox(AtomicPtr<u32>);
impl SwapBox {
    #[inline(never)]
    pub fn replace(&self, value: u32) -> Option<u32> {
        let old = self.0.swap(Box::into_raw(Box::new(value)), AcqRel);
        (!old.is_null()).then(|| *unsafe { Box::from_raw(old) })
    }
}

#[cfg(not(LIB))]
fn main() {
    static B: SwapBox = SwapBox(AtomicPtr::new(std::ptr::null_mut()));
    let t = std::thread::spawn(|| assert!(B.replace(1) != Some(1)));
    assert!(B.replace(2) != Some(2));
    assert!(t.join().is_ok());
}
