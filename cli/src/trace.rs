//! The explorer's trace, for those who work on it.

use std::env;

use tracing_subscriber::filter::LevelFilter;

/// `FENCELINE_TRACE=debug` prints each restart, and `trace` each step and revisit as well.
pub fn start() {
    let level = env::var("FENCELINE_TRACE").ok().and_then(|it| it.parse::<LevelFilter>().ok());
    if let Some(level) = level {
        let subscriber = tracing_subscriber::fmt().with_max_level(level).without_time();
        // A host that has a subscriber of its own keeps it.
        let _ = subscriber.with_target(false).with_writer(std::io::stderr).try_init();
    }
}
