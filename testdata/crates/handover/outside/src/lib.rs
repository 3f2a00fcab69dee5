//! A dependency that is no member of the workspace, and lacks an acquire.

use std::sync::atomic::{AtomicBool, Ordering::*};

static READY: AtomicBool = AtomicBool::new(false);
static mut VALUE: u32 = 0;

#[inline(never)]
pub fn put<T: Into<u32>>(value: T) {
    unsafe { VALUE = value.into() };
    READY.store(true, Release);
}

#[inline(never)]
pub fn get<T: From<u32>>() -> Option<T> {
    if READY.load(Relaxed) { Some(unsafe { VALUE }.into()) } else { None }
}
