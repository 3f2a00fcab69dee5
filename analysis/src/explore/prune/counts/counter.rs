//! Spin counters: a loop's parameter that reaches the rest of the program only through a few
//! tests, such as `spins < 100`. The counts on which all tests agree form a *phase*, and
//! iterations of one phase differ only in what they read.

use std::sync::Arc;

use smallvec::SmallVec;

use super::Formulas;
use super::formula::Candidates;
use super::span::{Span, Stretch};
use crate::core::eval::{mask, sign_extend};
use crate::core::{Atom, BlockId, Op, Var, Width};
use crate::explore::prune::backoff::{Hazard, Influence};
use crate::explore::prune::loops::LoopView;
use crate::explore::prune::symbolic::Term;

/// A phase's name has a bit for each test, and one that is always set.
const MOST_TESTS: usize = 15;
/// How many stretches of counts are looked at, and how many counts where strides mix.
const MOST_STRETCHES: u32 = 4096;
const MOST_MIXED_COUNTS: usize = 256;
/// The two assumptions, in iterations: no thread makes so many, and none waits for so many that
/// a check of `count + 1` for overflow fails. docs/limits.md states both.
const HORIZON: u64 = 1 << 56;
const OVERFLOW_HORIZON: u64 = 1 << 30;

/// The results of a counter's tests; zero for a count at which the thread may fail.
pub type Phase = u16;

/// The count, and then the invariants.
pub type Values = SmallVec<[u64; 4]>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ahead {
    /// This count, after so many iterations.
    Count(u64, u64),
    /// No new phase ever comes.
    Nothing,
    Unknown,
}

#[derive(Debug)]
pub struct Counter {
    /// The parameter, and then what the formulas need beside it.
    pub variables: Vec<Var>,
    /// The blocks in which the result of a test is used.
    pub consulted_in: Vec<BlockId>,
    width: Width,
    /// First the updates as they are. Then the same once more, each leaving the count alone where
    /// a test on the way to it rules it out.
    updates: Candidates,
    unguarded: usize,
    tests: Candidates,
    /// When the thread may fail as it pauses, and when the count's own step overflows.
    hazards: Candidates,
    overflows: Candidates,
}

impl Counter {
    pub fn new(
        view: &LoopView,
        param: Var,
        mut formulas: Formulas,
        influence: &Influence,
    ) -> Option<Self> {
        let (width, mut updates) =
            (view.body.width(param), formulas.incoming(param, view.latches())?);
        let (mut tests, mut hazards, mut overflows, mut consulted_in) =
            <(Candidates, Vec<_>, Vec<_>, Vec<_>)>::default();
        for &(decision, block) in &influence.decisions {
            let found = formulas.of(decision.into())?;
            tests
                .extend(found.into_iter().filter(|test| !tests.contains(test)).collect::<Vec<_>>());
            consulted_in.push(block);
        }
        for &Hazard { block, condition, fails_if, is_step } in &influence.hazards {
            let [fails, passes] = [fails_if, !fails_if].map(|it| Term::known(Atom::Int(it.into())));
            for test in formulas.of(condition)? {
                let test = Term::select(1, vec![test, Arc::clone(&fails), Arc::clone(&passes)]);
                let test = formulas.guarded(block, 1, test, &Term::known(Atom::Int(0)));
                if is_step { &mut overflows } else { &mut hazards }.push(test);
            }
            consulted_in.extend((!is_step).then_some(block));
        }
        let unguarded = updates.len();
        for latch in view.latches() {
            for update in formulas.incoming(param, [latch].into_iter())? {
                updates.push(formulas.guarded(latch, width, update, &Term::known(param)));
            }
        }
        // A test that is used after the loop counts as used in every iteration.
        consulted_in
            .iter_mut()
            .filter(|it| !view.contains(**it))
            .for_each(|it| *it = view.header());
        let variables = [param].into_iter().chain(formulas.invariants).collect();
        let counter =
            Self { variables, consulted_in, width, updates, unguarded, tests, hazards, overflows };
        (counter.tests.len() <= MOST_TESTS).then_some(counter)
    }

    pub fn stretch<'s>(&'s self, values: &'s [u64], stride: i64, last: u64) -> Stretch<'s> {
        Stretch { variables: &self.variables, values, stride, last }
    }

    fn evaluate(&self, term: &Term, values: &[u64]) -> u64 {
        self.stretch(values, 0, 0).span(term).low as u64
    }

    pub fn phase(&self, values: &[u64]) -> Phase {
        match self.hazards.iter().chain(&self.overflows).any(|it| self.evaluate(it, values) != 0) {
            true => 0,
            false => self
                .tests
                .iter()
                .fold(1, |phase, it| phase << 1 | self.evaluate(it, values) as Phase),
        }
    }

    fn next(&self, update: usize, values: &[u64]) -> u64 {
        self.evaluate(&self.updates[update], values)
    }

    /// The updates that lead to `next`. The iteration made one of them.
    pub fn updates(&self, values: &[u64], next: u64) -> SmallVec<[usize; 4]> {
        (0..self.unguarded).filter(|&update| self.next(update, values) == next).collect()
    }

    pub fn guarded_updates(&self) -> std::ops::Range<usize> {
        self.unguarded..self.updates.len()
    }

    /// Whether the update gives a constant, which is then the same for all of the count's phase.
    pub fn is_reset(&self, update: usize, stretch: &Stretch) -> bool {
        let mut formula = &self.updates[update];
        while let Term::Apply(Op::Select { .. }, _, operands, _) = &**formula
            && self.tests.contains(&operands[0])
            && let Some(flag) = stretch.span(&operands[0]).constant()
        {
            formula = &operands[if flag != 0 { 1 } else { 2 }];
        }
        formula.constant().is_some()
    }

    /// The first count, from this one on, whose phase is not among `seen`, or one before that.
    pub fn next_unseen(&self, update: usize, mut values: Values, seen: &[Phase]) -> Ahead {
        let (mut anchor, mut passed) = (values[0], 0_u64);
        for number in 1..=MOST_STRETCHES {
            if !seen.contains(&self.phase(&values)) {
                let overflows = self.overflows.iter().any(|it| self.evaluate(it, &values) != 0);
                let is_beyond_reach = overflows && passed > OVERFLOW_HORIZON;
                return if is_beyond_reach {
                    Ahead::Nothing
                } else {
                    Ahead::Count(values[0], passed)
                };
            }
            if !self.has_one_stride(update, &self.stretch(&values, 0, 0)) {
                let count = values[0];
                return if self.stays_among(values, seen) {
                    Ahead::Nothing
                } else {
                    Ahead::Count(count, passed)
                };
            }
            let stride = self.next(update, &values).wrapping_sub(values[0]) & mask(self.width);
            let length =
                self.longest_stretch(update, &values, sign_extend(stride, self.width), seen);
            values[0] = values[0].wrapping_add(stride.wrapping_mul(length)) & mask(self.width);
            passed += length;
            // A cycle, by Brent's test or for want of other counts.
            if values[0] == anchor || passed > mask(self.width).min(HORIZON) {
                return Ahead::Nothing;
            } else if number.is_power_of_two() {
                anchor = values[0];
            }
        }
        Ahead::Count(values[0], passed)
    }

    /// Whether every other update does the same, leaves the count alone or starts afresh. Two
    /// strides may reach together what neither does alone.
    fn has_one_stride(&self, update: usize, stretch: &Stretch) -> bool {
        self.unguarded == 1 || {
            let known =
                [&self.updates[update], &Term::known(self.variables[0])].map(|it| stretch.span(it));
            let agrees = |other: usize| {
                known.contains(&stretch.span(&self.updates[other])) || self.is_reset(other, stretch)
            };
            self.guarded_updates().all(agrees)
        }
    }

    /// Whether the updates, in any order, reach only a few counts, all with phases among `seen`.
    fn stays_among(&self, mut values: Values, seen: &[Phase]) -> bool {
        let mut reached = vec![values[0]];
        for index in 0..MOST_MIXED_COUNTS {
            let Some(&count) = reached.get(index) else { return true };
            values[0] = count;
            if !seen.contains(&self.phase(&values)) {
                break;
            }
            let stretch = self.stretch(&values, 0, 0);
            for update in self.guarded_updates().filter(|&it| !self.is_reset(it, &stretch)) {
                reached.extend(Some(self.next(update, &values)).filter(|it| !reached.contains(it)));
            }
        }
        false
    }

    /// How many iterations are shown to keep this stride and to stay among `seen`. The first does.
    fn longest_stretch(&self, update: usize, values: &[u64], stride: i64, seen: &[Phase]) -> u64 {
        let room = if stride > 0 { mask(self.width) - values[0] } else { values[0] };
        let room = room.checked_div(stride.unsigned_abs()).unwrap_or(0).min(HORIZON);
        let next = i128::from(values[0]) + i128::from(stride);
        let holds = |last: u64| {
            let stretch = self.stretch(values, stride, last);
            // Each way in which the undecided tests could come out has to be a phase that was seen.
            let (known, open) =
                self.tests.iter().fold((1, 0), |(known, open): (Phase, Phase), test| {
                    let result = stretch.span(test).constant();
                    (
                        known << 1 | result.unwrap_or(0) as Phase,
                        open << 1 | Phase::from(result.is_none()),
                    )
                });
            seen.iter().filter(|&&phase| phase & !open == known).count() == 1 << open.count_ones()
                && self
                    .hazards
                    .iter()
                    .chain(&self.overflows)
                    .all(|it| stretch.span(it).constant() == Some(0))
                && stretch.span(&self.updates[update])
                    == Span { slope: stride.into(), low: next, high: next }
                && self.has_one_stride(update, &stretch)
        };
        // Doubles the step, and then halves it.
        let (mut last, mut step, mut grows) = (0, 1, true);
        while step > 0 {
            let fits = last + step <= room && holds(last + step);
            (last, grows) = (if fits { last + step } else { last }, grows && fits);
            step = if grows { 2 * step } else { step / 2 };
        }
        last + 1
    }
}
