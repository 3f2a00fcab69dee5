//! What a caller can see of a running search, and how it can stop one.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

#[derive(Debug, Default)]
pub struct Progress {
    /// Once this is set, every search ends soon, as `inconclusive` unless it has found a bug.
    pub interrupted: Arc<AtomicBool>,
    pub(crate) is_watched: bool,
    executions: AtomicU64,
    /// 0 for none.
    pub(crate) estimate: AtomicU64,
}

impl Progress {
    /// Only a watched search spends time on estimates.
    pub fn new(interrupted: Arc<AtomicBool>, is_watched: bool) -> Self {
        Self { interrupted, is_watched, ..Self::default() }
    }

    /// Roughly how many executions the present search has visited.
    pub fn executions(&self) -> u64 {
        self.executions.load(Relaxed)
    }

    /// Roughly how many it has in all.
    pub fn estimate(&self) -> Option<u64> {
        Some(self.estimate.load(Relaxed)).filter(|&estimate| estimate != 0)
    }

    pub fn is_interrupted(&self) -> bool {
        self.interrupted.load(Relaxed)
    }

    pub(crate) fn start_again(&self) {
        self.executions.store(0, Relaxed);
    }

    pub(crate) fn add(&self, executions: u64) {
        self.executions.fetch_add(executions, Relaxed);
    }
}
