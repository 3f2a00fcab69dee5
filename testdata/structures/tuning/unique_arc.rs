// A counted pointer that lends its value mutably to a sole owner.
// shape: count
//@ check -> verified
//@ [LIB] lint -> clean
use std::ptr::NonNull;
use std::sync::atomic::{fence, AtomicUsize, Ordering};

struct Inner {
    owners: AtomicUsize,
    value: u64,
}

pub struct Shared(NonNull<Inner>);

unsafe impl Send for Shared {}

impl Shared {
    #[inline(never)]
    pub fn new(value: u64) -> Self {
        Self(NonNull::from(Box::leak(Box::new(Inner { owners: AtomicUsize::new(1), value }))))
    }

    fn owners(&self) -> &AtomicUsize {
        unsafe { &(*self.0.as_ptr()).owners }
    }

    #[inline(never)]
    pub fn share(&self) -> Self {
        self.owners().fetch_add(1, Ordering::Relaxed);
        Self(self.0)
    }

    #[inline(never)]
    pub fn get(&self) -> u64 {
        unsafe { (*self.0.as_ptr()).value }
    }

    #[inline(never)]
    pub fn get_mut(&mut self) -> Option<&mut u64> {
        if self.owners().load(Ordering::Acquire) == 1 {
            Some(unsafe { &mut (*self.0.as_ptr()).value })
        } else {
            None
        }
    }
}

impl Drop for Shared {
    #[inline(never)]
    fn drop(&mut self) {
        if self.owners().fetch_sub(1, Ordering::Release) == 1 {
            fence(Ordering::Acquire);
            drop(unsafe { Box::from_raw(self.0.as_ptr()) });
        }
    }
}

#[cfg(not(LIB))]
fn main() {
    let mut mine = Shared::new(7);
    let theirs = mine.share();
    let reader = std::thread::spawn(move || assert!(theirs.get() == 7));
    if let Some(value) = mine.get_mut() {
        *value = 8;
    }
    assert!(mine.get() >= 7);
    drop(mine);
    assert!(reader.join().is_ok());
}
