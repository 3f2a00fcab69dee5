//! A flag that hands memory over, unless the feature `relaxed` breaks it.

use std::sync::atomic::{AtomicBool, Ordering};

pub const IS_CHECKED: bool = cfg!(fenceline);

#[derive(Default)]
pub struct Flag(AtomicBool);

impl Flag {
    pub fn raise(&self) {
        self.0.store(true, Ordering::Release);
    }

    pub fn is_raised(&self) -> bool {
        #[cfg(feature = "relaxed")]
        return self.0.load(Ordering::Relaxed);
        #[cfg(not(feature = "relaxed"))]
        return self.0.load(Ordering::Acquire);
    }
}
