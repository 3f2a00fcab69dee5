//! Knuth's estimate of the size of a search: follow one random branch of the tree, and count what
//! is found on it once for each branch that could have been taken in its place.

use std::time::Instant;

use rand::Rng;

use super::{Failure, Item, Search};
use crate::explore::prune::Pruned;
use crate::explore::vm::stop::{Outcome, Stop};

#[derive(Clone, Copy, Debug, Default)]
pub struct Estimate {
    pub executions: f64,
    /// The seconds that one worker would take, at the pace of the probes.
    pub seconds: f64,
}

/// Sums over the probes so far.
#[derive(Default)]
struct Probe {
    executions: f64,
    items: f64,
    items_done: f64,
}

/// The mean of as many probes as there is time for, up to `most`; `None` if not one ends.
pub fn estimate(
    machine: Pruned,
    most: u32,
    rng: &mut impl Rng,
) -> Result<Option<Estimate>, Failure> {
    let mut search = Search::new(machine);
    let (mut sum, mut probes, mut start) = (Probe::default(), 0, Instant::now());
    let end = search.machine.start().and_then(|()| {
        // The first execution pays for lowering.
        search.complete()?;
        start = Instant::now();
        (0..most).try_for_each(|_| search.probe(rng, &mut sum).map(|()| probes += 1))
    });
    let (pace, count) =
        (start.elapsed().as_secs_f64() / sum.items_done.max(1.0), f64::from(probes));
    match end {
        Err(stop) if !matches!(*stop, Stop::Cancelled) => {
            Err(Failure { stop, trace: search.trace })
        }
        _ => Ok((probes > 0).then(|| Estimate {
            executions: sum.executions / count,
            seconds: pace * sum.items / count,
        })),
    }
}

impl Search<'_> {
    fn probe(&mut self, rng: &mut impl Rng, found: &mut Probe) -> Outcome<()> {
        let mut weight = 1.0_f64;
        self.tally = Default::default();
        self.stack.clear();
        self.clocks.clear();
        self.go_to(0)?;
        self.complete()?;
        loop {
            let tally = std::mem::take(&mut self.tally);
            found.executions += weight * tally.executions as f64;
            found.items += weight;
            found.items_done += 1.0;
            // An earlier choice has more beneath it, so it is followed more often and counts less.
            let promise = |item: &Item| {
                item.depth()
                    .map_or(0.0, |from| (self.trace.len() as f64 + 2.0 - f64::from(from)).powi(2))
            };
            let total: f64 = self.stack.iter().map(promise).sum();
            let mut left = rng.random::<f64>() * total;
            let chosen = self.stack.iter().copied().find(|item| {
                left -= promise(item);
                left < 0.0
            });
            let share = chosen.as_ref().map(promise);
            self.stack.clear();
            self.saved.clear();
            let (Some(chosen), Some(share)) = (chosen, share) else { return Ok(()) };
            weight = (weight * total / share).min(1e280);
            self.stack.push(chosen);
            self.advance()?;
        }
    }
}
