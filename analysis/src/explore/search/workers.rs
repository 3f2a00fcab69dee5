//! The threads that do the exploring.

use rayon::{ThreadPool, ThreadPoolBuilder};

/// Simplifying a function recurses on the depth of its expressions.
pub const STACK_SIZE: usize = 64 << 20;

/// `None` for one job, or if no threads can be had: the caller then works alone.
pub fn pool(jobs: usize) -> Option<ThreadPool> {
    (jobs > 1)
        .then(|| ThreadPoolBuilder::new().num_threads(jobs).stack_size(STACK_SIZE).build().ok())?
}

pub fn run_on_each<T: Send>(jobs: usize, work: impl Fn() -> T + Sync) -> Vec<T> {
    pool(jobs).map_or_else(|| vec![work()], |pool| pool.broadcast(|_| work()))
}
