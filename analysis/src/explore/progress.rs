//! Estimates the size of a search on the side, for a caller who watches it.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::search::{Progress, workers};
use super::session::Session;
use super::subject::Subject;
use super::{Options, Strategy, plan};

/// When the first estimate is made. Each wait is `PATIENCE` times the one before.
const FIRST_WAIT: Duration = Duration::from_secs(1);
const PATIENCE: u32 = 3;
/// An estimate takes this part of the wait before it.
const EFFORT: f64 = 0.1;

impl Options {
    /// For a search on the side, which the progress does not show.
    pub(super) fn aside(&self) -> Self {
        let progress = Progress::new(Arc::clone(&self.progress.interrupted), false);
        Self { jobs: 1, progress: Arc::new(progress), ..self.clone() }
    }
}

/// Runs `search`, and keeps the estimate up to date meanwhile if someone is watching.
pub(super) fn with_estimates(subject: &Subject, options: &Options, search: impl FnOnce()) {
    options.progress.estimate.store(0, Relaxed);
    let shares = match options.strategy {
        _ if !options.progress.is_watched => return search(),
        // The estimate is of all executions.
        _ if options.bound.is_some() || options.schedule.is_some() => return search(),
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
        let _ =
            thread.spawn_scoped(scope, move || keep_estimating(subject, options, shares, &ended));
        search();
    });
}

/// Works on a subject of its own, so that watching cannot change what the search reports.
fn keep_estimating(subject: &Subject, options: &Options, shares: u32, ended: &Receiver<()>) {
    let mut wait = FIRST_WAIT;
    while ended.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
        let (subject, aside) = (subject.anew(options), Options { allow: None, ..options.aside() });
        let Ok(mut session) = Session::new(&subject, &aside) else { return };
        let effort = wait.mul_f64(EFFORT).min(FIRST_WAIT);
        if let Some(estimate) = plan::size_up(&mut session, Instant::now().checked_add(effort)) {
            let share = estimate.executions / f64::from(shares);
            options.progress.estimate.store(share as u64, Relaxed);
        }
        wait = wait.saturating_mul(PATIENCE);
    }
}
