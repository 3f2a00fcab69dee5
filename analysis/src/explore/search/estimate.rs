//! Knuth's estimate of the size of a search: follow one random branch of the tree, and count what
//! is found on it once for each branch that could have been taken in its place.
//!
//! The size is about the product of the ways in which each step of a probe could have gone.
//! `Branchings` adds up their logarithms for each call stack, to say where the executions come from.

use std::time::Instant;

use rand::Rng;
use rustc_hash::FxHashMap;

use super::{Failure, Item, Search};
use crate::core::Site;
use crate::explore::ids::Origin;
use crate::explore::prune::Pruned;
use crate::explore::vm::stop::{Outcome, Stop};

/// Noting where a probe branches makes it take twice as long.
const NOTED_PROBES: u32 = 64;

#[derive(Clone, Copy, Debug, Default)]
pub struct Estimate {
    pub executions: f64,
    /// The seconds that one worker would take, at the pace of the probes.
    pub seconds: f64,
}

#[derive(Default)]
pub struct Branchings {
    pub weights: Vec<(Site, f64)>,
    by_stack: FxHashMap<Origin, usize>,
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
    branchings: &mut Branchings,
) -> Result<Option<Estimate>, Failure> {
    let mut search = Search::new(machine);
    let (mut sum, mut probes, mut start) = (Probe::default(), 0, Instant::now());
    let end = search.machine.start().and_then(|()| {
        // The first execution pays for lowering.
        search.complete()?;
        start = Instant::now();
        (0..most).try_for_each(|index| {
            let branchings = (index < NOTED_PROBES).then_some(&mut *branchings);
            search.probe(rng, &mut sum, branchings).map(|()| probes += 1)
        })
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
    /// Notes the steps, up to this item's, at which the stack has other branches.
    fn note_branchings(&mut self, last: Item, branchings: &mut Branchings) {
        let place = |item: &Item| match *item {
            Item::Forward { depth, step, .. }
            | Item::Revisit { depth, step, .. }
            | Item::Confirm { depth, load: step, .. } => Some((depth as usize, step.event.thread)),
            Item::Restore { .. } | Item::Taken => None,
        };
        let end = place(&last).map_or(0, |(depth, _)| depth).min(self.agreed);
        let places = Vec::from_iter(self.stack.iter().filter_map(place).filter(|it| it.0 <= end));
        let Branchings { weights, by_stack } = branchings;
        for branches in places.chunk_by(|a, b| a == b).rev() {
            let (depth, thread) = branches[0];
            self.agreed = self.agreed.min(depth);
            self.machine.rewind(self.agreed);
            let thread = self.machine.thread(thread);
            let index = *by_stack.entry(thread.stack_hash()[1]).or_insert_with(|| {
                weights.push((thread.site(), 0.0));
                weights.len() - 1
            });
            // A step that has not been taken is itself among the branches.
            let ways = branches.len() + usize::from(depth < self.trace.len());
            weights[index].1 += (ways as f64).ln();
        }
    }

    fn probe(
        &mut self,
        rng: &mut impl Rng,
        found: &mut Probe,
        mut branchings: Option<&mut Branchings>,
    ) -> Outcome<()> {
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
            if let (Some(chosen), Some(branchings)) = (chosen, &mut branchings) {
                self.note_branchings(chosen, branchings);
            }
            self.stack.clear();
            self.saved.clear();
            let (Some(chosen), Some(share)) = (chosen, share) else { return Ok(()) };
            weight = (weight * total / share).min(1e280);
            self.stack.push(chosen);
            self.advance()?;
        }
    }
}
