//! While a search runs: a progress bar on a terminal, and a Ctrl-C that asks for the result so far.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use fenceline_analysis::explore::Progress;
use indicatif::{HumanCount, HumanDuration, ProgressBar, ProgressStyle};
use signal_hook::consts::SIGINT;
use signal_hook::flag;

use crate::output;
use crate::text::escape;

/// A shorter search shows no bar.
const DELAY: Duration = Duration::from_millis(700);
const TICK: Duration = Duration::from_millis(200);
const BAR_STEPS: u64 = 1000;

static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Whether Ctrl-C ends the process as usual: outside a search, and the second time.
static IS_FATAL: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let is_fatal = Arc::new(AtomicBool::new(true));
    // If a handler cannot be had, Ctrl-C just stays fatal.
    let _ = flag::register_conditional_default(SIGINT, Arc::clone(&is_fatal))
        .and_then(|_| flag::register(SIGINT, Arc::clone(&is_fatal)))
        .and_then(|_| flag::register(SIGINT, Arc::clone(&INTERRUPTED)));
    is_fatal
});

/// While it is not, whoever says so has to act on Ctrl-C.
pub fn set_fatal(is_fatal: bool) {
    IS_FATAL.store(is_fatal, Relaxed);
}

pub fn has_bar() -> bool {
    io::stderr().is_terminal() && !output::is_dumb_terminal()
}

pub fn was_interrupted() -> bool {
    INTERRUPTED.load(Relaxed)
}

pub fn progress() -> Arc<Progress> {
    Arc::new(Progress::new(Arc::clone(&INTERRUPTED), has_bar()))
}

/// Runs a search that reports to `progress`.
pub fn during<T>(title: &str, progress: &Progress, search: impl FnOnce() -> T) -> T {
    IS_FATAL.store(was_interrupted(), Relaxed);
    let result = std::thread::scope(|scope| {
        let (_searching, ended) = mpsc::channel();
        if has_bar() {
            scope.spawn(move || draw(title, progress, &ended));
        }
        search()
    });
    IS_FATAL.store(true, Relaxed);
    result
}

fn draw(title: &str, progress: &Progress, ended: &Receiver<()>) {
    let (mut start, mut before) = (Instant::now(), 0);
    let goes_on = |wait| ended.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
    if !goes_on(DELAY) {
        return;
    }
    let style = ProgressStyle::with_template("{prefix:.24!} [{bar:12}] {wide_msg}");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
    let bar = ProgressBar::new(BAR_STEPS).with_style(style).with_prefix(escape(title));
    loop {
        let done = progress.executions();
        if done < std::mem::replace(&mut before, done) {
            start = Instant::now();
        }
        let whole = progress.estimate().filter(|&whole| whole > done);
        bar.set_position(
            whole.map_or(0, |whole| (BAR_STEPS as f64 * done as f64 / whole as f64) as u64),
        );
        bar.set_message(describe(done, whole, start.elapsed()));
        if !goes_on(TICK) {
            return bar.finish_and_clear();
        }
    }
}

fn describe(done: u64, whole: Option<u64>, elapsed: Duration) -> String {
    const YEAR: f64 = 365.0 * 86400.0;
    let rate = done as f64 / elapsed.as_secs_f64().max(TICK.as_secs_f64());
    let left = match whole.map(|whole| (whole - done) as f64 / rate) {
        None => "estimating".into(),
        Some(seconds @ ..YEAR) => {
            format!("about {:#} left", HumanDuration(Duration::from_secs_f64(seconds)))
        }
        Some(_) => "years left".into(),
    };
    format!("{} executions, {}/s, {left}", HumanCount(done), HumanCount(rate as u64))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_left_follows_from_the_rate() {
        let after_2s = |done, whole| describe(done, whole, Duration::from_secs(2));
        assert_eq!(after_2s(4000, Some(64_000)), "4,000 executions, 2,000/s, about 30s left");
        assert_eq!(after_2s(4000, None), "4,000 executions, 2,000/s, estimating");
        assert_eq!(after_2s(0, Some(u64::MAX)), "0 executions, 0/s, years left");
    }
}
