// FSL++'s reference counter, as one writes it in Rust.
//@ [HARNESS] check -> verified
#![allow(unexpected_cfgs)]
use std::ptr::NonNull;
use std::sync::atomic::{AtomicUsize, Ordering, fence};

struct Inner {
    count: AtomicUsize,
    data: i32,
}

pub struct Arc {
    inner: NonNull<Inner>,
}

unsafe impl Send for Arc {}

impl Arc {
    pub fn new(data: i32) -> Self {
        let inner = Box::new(Inner { count: AtomicUsize::new(1), data });
        Self { inner: NonNull::from(Box::leak(inner)) }
    }

    fn inner(&self) -> &Inner {
        unsafe { self.inner.as_ref() }
    }

    pub fn read(&self) -> i32 {
        self.inner().data
    }
}

impl Clone for Arc {
    fn clone(&self) -> Self {
        if self.inner().count.fetch_add(1, Ordering::Relaxed) > isize::MAX as usize {
            std::process::abort();
        }
        Self { inner: self.inner }
    }
}

impl Drop for Arc {
    fn drop(&mut self) {
        if self.inner().count.fetch_sub(1, Ordering::Release) == 1 {
            fence(Ordering::Acquire);
            drop(unsafe { Box::from_raw(self.inner.as_ptr()) });
        }
    }
}

#[cfg(HARNESS)]
fn main() {
    let first = Arc::new(7);
    let second = first.clone();
    let thread = std::thread::spawn(move || assert_eq!(second.read(), 7));
    assert_eq!(first.read(), 7);
    drop(first);
    thread.join().unwrap();
}
