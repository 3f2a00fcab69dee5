//! Ends a search whose time is up or whose memory runs out, also in the middle of an execution.

use std::cell::Cell;
use std::time::{Duration, Instant};

use super::host;
use super::stop::{Outcome, Stop};

/// The work between two looks: some milliseconds' worth.
const WORK_BETWEEN_LOOKS: usize = 1 << 22;
/// Asking the host costs a file's reading.
const TIME_BETWEEN_CLAIMS: Duration = Duration::from_millis(5);

pub struct Watchdog<'a> {
    pub is_cancelled: &'a (dyn Fn() -> bool + Sync),
    work: Cell<usize>,
    last_claim: Cell<Instant>,
}

impl<'a> Watchdog<'a> {
    pub fn new(is_cancelled: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Self { is_cancelled, work: Cell::new(0), last_claim: Cell::new(Instant::now()) }
    }

    /// The unit is a glance at one event or cell. The looks depend on the work alone, never on the
    /// clock, as `Strategy::Glance` counts them.
    #[inline]
    pub fn spend(&self, work: usize) -> Outcome<()> {
        self.work.set(self.work.get() + work);
        if self.work.get() < WORK_BETWEEN_LOOKS { Ok(()) } else { self.look() }
    }

    #[cold]
    pub fn look(&self) -> Outcome<()> {
        self.work.set(0);
        if (self.is_cancelled)() {
            return Err(Box::new(Stop::Cancelled));
        }
        if self.last_claim.get().elapsed() >= TIME_BETWEEN_CLAIMS {
            host::claim(0)?;
            self.last_claim.set(Instant::now());
        }
        Ok(())
    }
}
