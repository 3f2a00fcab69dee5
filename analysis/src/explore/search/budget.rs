//! Ways to end a search that do not depend on the machine's speed.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use super::Tally;
use crate::explore::vm::stop::{Outcome, Stop};

/// The executions, complete or blocked, that the workers of one search may visit between them.
pub struct Budget {
    most: Option<u64>,
    charged: AtomicU64,
}

impl Budget {
    pub fn new(most: Option<u64>) -> Self {
        Self { most, charged: AtomicU64::new(0) }
    }

    pub fn is_spent(&self) -> bool {
        self.most.is_some_and(|most| self.charged.load(Relaxed) > most)
    }
}

impl Tally {
    /// Charges the execution that has ended since these counts, if one has. If it is one too many,
    /// that fails and it does not count.
    #[inline]
    pub fn charge(&mut self, budget: &Budget, before: [u64; 2]) -> Outcome<()> {
        let Some(most) = budget.most.filter(|_| before != [self.executions, self.blocked]) else {
            return Ok(());
        };
        if budget.charged.fetch_add(1, Relaxed) < most {
            return Ok(());
        }
        [self.executions, self.blocked] = before;
        Err(Box::new(Stop::Cancelled))
    }
}

/// Gives up after so many of the watchdog's looks, or when it is late. Looks measure work, and so
/// also end a search of one very long execution. For one worker.
pub fn after_looks(most: u32, is_late: impl Fn() -> bool + Sync) -> impl Fn() -> bool + Sync {
    let looks = AtomicU32::new(0);
    move || looks.fetch_add(1, Relaxed) >= most || is_late()
}
