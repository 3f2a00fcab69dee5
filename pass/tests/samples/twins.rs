//! Two functions with the same accesses: the rewriter must change one and leave the other.

use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::sync::atomic::{AtomicU32, fence};

macro_rules! twin {
    ($name:ident, $step:literal) => {
        #[unsafe(no_mangle)]
        pub fn $name(x: &AtomicU32, old: u32, new: u32) -> u32 {
            let seen = x.load(Relaxed);
            x.store(new, Relaxed);
            let seen = seen ^ x.fetch_add($step, Relaxed);
            fence(Acquire);
            seen ^ x.compare_exchange(old, new, Relaxed, Relaxed).is_ok() as u32
        }
    };
}

twin!(first, 1);
twin!(second, 2);
