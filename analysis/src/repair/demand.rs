//! What a failing execution demands of the knobs.
//!
//! A stronger ordering never allows more. So if the execution survives a setting, every repair has
//! a bit that this setting lacks; and the larger the setting, the sharper that demand.

use super::cover::{Demand, Setting};
use super::knob::{Knob, Level, Part, bits, modes};
use crate::explore::{Orders, Witness};
use crate::report::Side;

pub struct Counterexample {
    witness: Witness,
    /// For each of the witness's operations, its orderings where no knob decides.
    fixed: Vec<Orders>,
    /// Each operation that a knob bears on, with that knob.
    links: Vec<(usize, usize)>,
}

impl Counterexample {
    pub fn new(witness: Witness, fixed: Vec<Orders>, links: Vec<(usize, usize)>) -> Self {
        Self { witness, fixed, links }
    }

    pub fn unlink(&mut self, is_useless: impl Fn(usize) -> bool) {
        self.links.retain(|&(_, knob)| !is_useless(knob));
    }

    pub fn survives(&mut self, knobs: &[Knob], setting: &[Level]) -> bool {
        let mut orders = self.fixed.clone();
        for &(operation, index) in &self.links {
            let (orders, knob, (mode, failure)) =
                (&mut orders[operation], &knobs[index], modes(setting[index]));
            match knob.part {
                Part::Fence(Side::Before) => orders.before = mode,
                Part::Fence(Side::After) => orders.after = mode,
                Part::Ordering if knob.spot.form == super::spot::Form::Cas => {
                    (orders.mode, orders.failure) = (mode, failure);
                }
                Part::Ordering => (orders.mode, orders.failure) = (mode, mode),
            }
        }
        self.witness.survives(&orders)
    }

    /// Demands that the setting does not meet and that share no bit. An empty one comes last, and
    /// means that the execution survives every setting.
    pub fn demands(&mut self, knobs: &[Knob], setting: &[Level]) -> Vec<Demand> {
        let (mut setting, mut demands) = (setting.to_vec(), Vec::new());
        while demands.last().is_none_or(|last: &Demand| !last.is_empty())
            && self.survives(knobs, &setting)
        {
            let mut missing: Vec<(usize, Level)> = (self.beyond(knobs, &setting).into_iter())
                .flat_map(|(knob, level)| bits(level).map(move |bit| (knob, bit)))
                .collect();
            // With the weak bits in first, what is left to demand is strong, and so is rarely met by chance.
            missing.sort_by_key(|&(knob, bit)| knobs[knob].closed(bit) != bit);
            let mut largest = setting.clone();
            self.grow(knobs, &mut largest, &missing);
            let demand = self.beyond(knobs, &largest);
            for &(knob, level) in &demand {
                setting[knob] = knobs[knob].closed(setting[knob] | level);
            }
            demands.push(demand);
        }
        demands
    }

    /// The bits that the setting lacks, of the knobs that bear on this execution.
    pub fn beyond(&self, knobs: &[Knob], setting: &[Level]) -> Demand {
        let lacking =
            self.links.iter().map(|&(_, knob)| (knob, knobs[knob].ceiling & !setting[knob]));
        let mut demand: Demand = lacking.filter(|&(_, level)| level != 0).collect();
        demand.sort_unstable();
        demand.dedup();
        demand
    }

    /// Adds as many of the bits as the execution survives, halving those that it does not.
    fn grow(&mut self, knobs: &[Knob], setting: &mut Setting, more: &[(usize, Level)]) {
        let mut larger = setting.clone();
        for &(knob, bit) in more {
            larger[knob] = knobs[knob].closed(larger[knob] | bit);
        }
        if self.survives(knobs, &larger) {
            *setting = larger;
        } else if more.len() > 1 {
            let (first, second) = more.split_at(more.len() / 2);
            self.grow(knobs, setting, first);
            self.grow(knobs, setting, second);
        }
    }
}
