//! Hands one number over. Each feature weakens one reader.

use std::sync::atomic::Ordering::{self, *};
use std::sync::atomic::AtomicBool;

const TAKE: Ordering = if cfg!(feature = "weak-take") { Relaxed } else { Acquire };
const PEEK: Ordering = if cfg!(feature = "weak-peek") { Relaxed } else { Acquire };
const GLIMPSE: Ordering = if cfg!(feature = "allowed") { Relaxed } else { Acquire };

static READY: AtomicBool = AtomicBool::new(false);
static mut MESSAGE: u32 = 0;

/// To be called once.
pub fn give(message: u32) {
    unsafe { MESSAGE = message };
    READY.store(true, Release);
}

/// The library itself never instantiates this.
pub fn take<T: From<u32>>() -> Option<T> {
    if READY.load(TAKE) { Some(unsafe { MESSAGE }.into()) } else { None }
}

#[inline]
pub fn peek() -> u32 {
    if READY.load(PEEK) { unsafe { MESSAGE } } else { 0 }
}

pub fn glimpse() -> u32 {
    // fenceline: allow(missing-acquire, data-race)
    if READY.load(GLIMPSE) { unsafe { MESSAGE } } else { 0 }
}

#[cfg(feature = "outside")]
pub fn put_outside() {
    outside::put(1u32);
}

#[cfg(feature = "outside")]
pub fn get_outside() -> Option<u64> {
    outside::get()
}
