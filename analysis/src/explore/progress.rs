//! What a caller can see of a running search, and how it can stop one.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::image::Image;
use super::session::Session;
use super::{Options, Strategy, plan, workers};

/// When the first estimate is made. Each wait is `PATIENCE` times the one before.
const FIRST_WAIT: Duration = Duration::from_secs(1);
const PATIENCE: u32 = 3;
/// An estimate takes this part of the wait before it.
const EFFORT: f64 = 0.1;

#[derive(Debug, Default)]
pub struct Progress {
    /// Once this is set, every search ends soon, as `inconclusive` unless it has found a bug.
    pub interrupted: Arc<AtomicBool>,
    is_watched: bool,
    executions: AtomicU64,
    /// 0 for none.
    estimate: AtomicU64,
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

    pub(super) fn start_again(&self) {
        self.executions.store(0, Relaxed);
    }

    pub(super) fn add(&self, executions: u64) {
        self.executions.fetch_add(executions, Relaxed);
    }
}

impl Options {
    /// For a search on the side, which the progress does not show.
    pub(super) fn aside(&self) -> Self {
        let progress = Progress::new(Arc::clone(&self.progress.interrupted), false);
        Self { jobs: 1, progress: Arc::new(progress), ..self.clone() }
    }
}

/// Runs `search`, and keeps the estimate up to date meanwhile if someone is watching.
pub(super) fn with_estimates(image: &Image, options: &Options, search: impl FnOnce()) {
    options.progress.estimate.store(0, Relaxed);
    let shares = match options.strategy {
        _ if !options.progress.is_watched => return search(),
        Strategy::Adaptive | Strategy::Search => 1,
        Strategy::Shard(shard) => shard.count,
        Strategy::Sample(count) => {
            options.progress.estimate.store(count, Relaxed);
            return search();
        }
        Strategy::Replay(_) | Strategy::Glance => return search(),
    };
    std::thread::scope(|scope| {
        let (_searching, ended) = mpsc::channel();
        let thread = std::thread::Builder::new().stack_size(workers::STACK_SIZE);
        // Without the thread there is just no estimate.
        let _ = thread.spawn_scoped(scope, move || keep_estimating(image, options, shares, &ended));
        search();
    });
}

/// Works on an image of its own, so that watching cannot change what the search reports.
fn keep_estimating(image: &Image, options: &Options, shares: u32, ended: &Receiver<()>) {
    let mut wait = FIRST_WAIT;
    while ended.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
        let (image, aside) = (image.anew(), Options { allow: None, ..options.aside() });
        let Ok(mut session) = Session::new(&image, &aside) else { return };
        let effort = wait.mul_f64(EFFORT).min(FIRST_WAIT);
        if let Some(estimate) = plan::size_up(&mut session, Instant::now().checked_add(effort)) {
            let share = estimate.executions / f64::from(shares);
            options.progress.estimate.store(share as u64, Relaxed);
        }
        wait = wait.saturating_mul(PATIENCE);
    }
}
