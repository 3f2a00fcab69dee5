//! Knuth's estimate of the size of a search: follow one random branch of the tree, and count what
//! is found on it once for each branch that could have been taken in its place.

use rand::Rng;

use super::{Failure, Item, Search};
use crate::explore::machine::Machine;
use crate::explore::stop::{Outcome, Stop};

#[derive(Clone, Copy, Debug, Default)]
pub struct Estimate {
    pub executions: f64,
    /// Blocked executions too, which take as long.
    pub work: f64,
}

/// The mean of as many probes as there is time for, up to `most`; `None` if not one ends.
pub fn estimate(
    machine: Machine,
    most: u32,
    rng: &mut impl Rng,
) -> Result<Option<Estimate>, Failure> {
    let mut search = Search::new(machine);
    let (mut sum, mut probes) = (Estimate::default(), 0);
    let end = search.machine.start().and_then(|()| {
        (0..most).try_for_each(|_| {
            let found = search.probe(rng)?;
            (sum.executions, sum.work, probes) =
                (sum.executions + found.executions, sum.work + found.work, probes + 1);
            Ok(())
        })
    });
    match end {
        Err(stop) if !matches!(*stop, Stop::Cancelled) => {
            Err(Failure { stop, trace: search.trace })
        }
        _ => Ok((probes > 0).then(|| Estimate {
            executions: sum.executions / f64::from(probes),
            work: sum.work / f64::from(probes),
        })),
    }
}

impl Search<'_> {
    fn probe(&mut self, rng: &mut impl Rng) -> Outcome<Estimate> {
        let (mut found, mut weight) = (Estimate::default(), 1.0_f64);
        self.clocks.clear();
        self.go_to(0)?;
        self.complete()?;
        loop {
            let tally = std::mem::take(&mut self.tally);
            found.executions += weight * tally.executions as f64;
            found.work += weight * (tally.executions + tally.blocked) as f64;
            // An earlier choice has more beneath it, so it is followed more often and counts less.
            let promise = |item: &Item| match *item {
                Item::Forward { depth: from, .. } | Item::Revisit { read: from, .. } => {
                    (self.trace.len() as f64 + 2.0 - f64::from(from)).powi(2)
                }
                Item::Restore { .. } | Item::Taken => 0.0,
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
            let (Some(chosen), Some(share)) = (chosen, share) else { return Ok(found) };
            weight = (weight * total / share).min(1e280);
            self.stack.push(chosen);
            self.advance()?;
        }
    }
}
