//! Spin counters: a loop's parameter that reaches the rest of the program only through a few
//! tests, such as `spins < 100`. The counts on which all tests agree form a *phase*, and
//! iterations of one phase differ only in what they read.

use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::formula::{Candidates, Formula, Formulas};
use crate::core::eval::{mask, sign_extend};
use crate::core::{BlockId, Var, Width};
use crate::explore::prune::backoff::Idling;
use crate::explore::prune::loops::LoopView;
use crate::explore::prune::{Policy, Reduction};

/// A phase's name has a bit for each test, and one that is always set.
const MOST_TESTS: usize = 15;
/// How far counts are tried one by one.
const SCAN: u32 = 4096;
/// In iterations.
const FAR: u64 = 64;

/// The results of a counter's tests. Never zero.
pub type Phase = u16;

#[derive(Debug)]
pub struct Counter {
    pub param: Var,
    /// What the formulas need beside the count.
    pub invariants: Vec<Var>,
    /// The blocks in which the result of a test is used.
    pub consulted_in: Vec<BlockId>,
    width: Width,
    /// First the updates as they are. Then the same once more, each leaving the count alone where
    /// a test on the way to it rules it out.
    updates: Candidates,
    unguarded: usize,
    tests: Vec<Arc<Formula>>,
}

/// How the parameters of a loop's header bear on what an iteration does.
#[derive(Clone, Debug, Default)]
pub struct Roles {
    /// Those that only decide how the thread idles.
    pub ignored: Vec<Var>,
    pub counter: Option<Arc<Counter>>,
}

impl Roles {
    pub fn new(policy: &Policy, view: &LoopView, idling: &Idling) -> Self {
        let mut roles = Self::default();
        if idling.is_idle_loop(view.index) {
            return roles;
        }
        for &param in &view.body.block(view.header()).params {
            let mut formulas = Formulas::new(view, param);
            let Some(influence) = idling.influence(param, |var| formulas.of(var.into()).is_some())
            else {
                continue;
            };
            if influence.decisions.is_empty() {
                roles.ignored.extend(policy.takes(Reduction::Backoff).then_some(param));
            } else if policy.takes(Reduction::Counts)
                && roles.counter.is_none()
                && view.body.width(param) > 1
            {
                roles.counter =
                    Counter::new(view, param, formulas, &influence.decisions).map(Arc::new);
            }
        }
        roles
    }
}

impl Counter {
    fn new(
        view: &LoopView,
        param: Var,
        mut formulas: Formulas,
        decisions: &[(Var, BlockId)],
    ) -> Option<Self> {
        let mut updates = formulas.incoming(param, view.latches())?;
        let mut tests = Vec::new();
        for &(decision, _) in decisions {
            let found = formulas.of(decision.into())?;
            tests
                .extend(found.into_iter().filter(|test| !tests.contains(test)).collect::<Vec<_>>());
        }
        let unguarded = updates.len();
        for latch in view.latches() {
            let guards = formulas.guards(latch, &tests);
            updates.extend(formulas.incoming(param, [latch].into_iter())?.into_iter().map(
                |update| {
                    guards.iter().fold(update, |update, (test, holds)| {
                        let (test, same) = (Arc::clone(test), Arc::new(Formula::Counter));
                        Arc::new(Formula::Select(if *holds {
                            [test, update, same]
                        } else {
                            [test, same, update]
                        }))
                    })
                },
            ));
        }
        // A test that is used after the loop counts as used in every iteration.
        let consulted_in = decisions
            .iter()
            .map(|&(_, block)| if view.contains(block) { block } else { view.header() })
            .collect();
        let width = view.body.width(param);
        (tests.len() <= MOST_TESTS).then_some(Self {
            param,
            invariants: formulas.invariants,
            consulted_in,
            width,
            updates,
            unguarded,
            tests,
        })
    }

    pub fn phase(&self, count: u64, invariants: &[u64]) -> Phase {
        self.tests
            .iter()
            .fold(1, |phase, test| phase << 1 | test.evaluate(count, invariants) as Phase)
    }

    /// The updates that lead from `count` to `next`. The iteration made one of them.
    pub fn updates(&self, count: u64, next: u64, invariants: &[u64]) -> SmallVec<[usize; 4]> {
        (0..self.unguarded)
            .filter(|&index| self.updates[index].evaluate(count, invariants) == next)
            .collect()
    }

    pub fn guarded_updates(&self) -> std::ops::Range<usize> {
        self.unguarded..self.updates.len()
    }

    /// Whether the update gives a constant, which is then the same for all of the count's phase.
    pub fn is_reset(&self, update: usize, count: u64, invariants: &[u64]) -> bool {
        let mut formula = &self.updates[update];
        while let Formula::Select([condition, then, otherwise]) = &**formula
            && self.tests.contains(condition)
        {
            formula = if condition.evaluate(count, invariants) != 0 { then } else { otherwise };
        }
        matches!(**formula, Formula::Constant(_))
    }

    /// The first count, from `count` on, whose phase is not among `seen`.
    pub fn next_unseen(
        &self,
        update: usize,
        mut count: u64,
        seen: &[Phase],
        invariants: &[u64],
    ) -> Ahead {
        let step = |count: u64| self.updates[update].evaluate(count, invariants);
        let is_new = |count: u64| !seen.contains(&self.phase(count, invariants));
        let (mut anchor, mut stride) =
            (count, Some(step(count).wrapping_sub(count) & mask(self.width)));
        for number in 1..=SCAN {
            if is_new(count) {
                return Ahead::Count(count);
            }
            let next = step(count);
            stride = stride.filter(|&stride| next.wrapping_sub(count) & mask(self.width) == stride);
            count = next;
            // Brent's test for a cycle.
            if count == anchor {
                return Ahead::Nothing;
            } else if number.is_power_of_two() {
                anchor = count;
            }
        }
        stride.map_or(Ahead::Unknown, |stride| {
            self.by_landmarks(update, count, stride, seen, invariants)
        })
    }

    /// Whether a new phase seems to come, but not soon. A long counted loop asks this in every
    /// iteration, so it takes no scan, and trusts the count to keep its present stride.
    pub fn is_far_from_unseen(
        &self,
        update: usize,
        count: u64,
        seen: &[Phase],
        invariants: &[u64],
    ) -> bool {
        let stride =
            self.updates[update].evaluate(count, invariants).wrapping_sub(count) & mask(self.width);
        let Ahead::Count(to) = self.by_landmarks(update, count, stride, seen, invariants) else {
            return false;
        };
        let size =
            |difference: u64| sign_extend(difference & mask(self.width), self.width).unsigned_abs();
        size(to.wrapping_sub(count)) / size(stride) > FAR
    }

    /// A count with a fixed stride meets a new phase next to a number that is tested.
    fn by_landmarks(
        &self,
        update: usize,
        count: u64,
        stride: u64,
        seen: &[Phase],
        invariants: &[u64],
    ) -> Ahead {
        let step = |count: u64| self.updates[update].evaluate(count, invariants);
        let is_new = |count: u64| !seen.contains(&self.phase(count, invariants));
        let signed = sign_extend(stride, self.width);
        if signed == 0 {
            return Ahead::Unknown;
        }
        let distance = |to: u64| if signed > 0 { to.wrapping_sub(count) } else { count.wrapping_sub(to) } & mask(self.width);
        let horizon = mask(self.width - 1)
            .saturating_sub(signed.unsigned_abs().saturating_mul((2 * SCAN).into()));
        let mut landmarks = smallvec![0];
        self.tests
            .iter()
            .chain([&self.updates[update]])
            .for_each(|formula| formula.landmarks(invariants, &mut landmarks));
        let steps = landmarks
            .into_iter()
            .filter(|&landmark| distance(landmark) < horizon)
            .map(|landmark| distance(landmark) / signed.unsigned_abs());
        let near = steps.flat_map(|steps| steps.saturating_sub(2)..steps + 3);
        let ahead = near
            .map(|steps| count.wrapping_add(steps.wrapping_mul(signed as u64)) & mask(self.width));
        let changes =
            |&to: &u64| is_new(to) || step(to).wrapping_sub(to) & mask(self.width) != stride;
        match ahead.filter(changes).min_by_key(|&to| distance(to)) {
            Some(to) if is_new(to) => Ahead::Count(to),
            Some(to) if step(to) != to => Ahead::Unknown,
            _ if self.width < 32 || signed.unsigned_abs() > SCAN.into() => Ahead::Unknown,
            _ => Ahead::Nothing,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ahead {
    Count(u64),
    /// No new phase comes before the count overflows.
    Nothing,
    Unknown,
}
