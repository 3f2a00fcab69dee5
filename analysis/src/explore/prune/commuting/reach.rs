//! The values that a count takes on its way, in any order of some additions that their causes allow.
//!
//! The additions made so far are a set that is closed under causes, so the highest value is that of
//! a closure of greatest weight. That is a minimum cut (Picard, 1976).

use petgraph::algo::ford_fulkerson;
use petgraph::graph::{DiGraph, NodeIndex};

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Additions {
    pub amounts: Vec<i128>,
    /// An addition, and one that has to come before it.
    pub causes: Vec<(u32, u32)>,
}

/// The sums of the additions, before the last is made, are among `lowest + n * step`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reach {
    pub lowest: i128,
    pub highest: i128,
    pub step: i128,
}

fn gcd(a: i128, b: i128) -> i128 {
    if b == 0 { a.abs() } else { gcd(b, a % b) }
}

impl Additions {
    /// Those that can come last.
    pub fn last(&self) -> Vec<usize> {
        let mut is_cause = vec![false; self.amounts.len()];
        self.causes.iter().for_each(|&(_, cause)| is_cause[cause as usize] = true);
        (0..is_cause.len()).filter(|&index| !is_cause[index]).collect()
    }

    pub fn go_one_way(&self) -> bool {
        self.amounts.iter().all(|amount| amount.signum() == self.amounts[0].signum())
    }

    pub fn reach(&self) -> Reach {
        let last = self.last();
        let farthest =
            |sign: i128| last.iter().map(|&it| self.heaviest(sign, it)).max().unwrap_or(0);
        let step = self.amounts.iter().copied().fold(0, gcd);
        Reach { lowest: -farthest(-1), highest: farthest(1), step }
    }

    /// The greatest sum, times `sign`, of a closed set that lacks the addition `without`.
    fn heaviest(&self, sign: i128, without: usize) -> i128 {
        let others = || (0..).zip(&self.amounts).filter(|&(index, _)| index != without);
        let gains: i128 = others().map(|(_, amount)| (sign * amount).max(0)).sum();
        if self.go_one_way() {
            return gains;
        }
        let [source, sink] = [0, 1].map(|it| NodeIndex::new(self.amounts.len() + it));
        let mut network = DiGraph::<(), u128>::new();
        (0..=sink.index()).for_each(|_| _ = network.add_node(()));
        for (index, amount) in others() {
            let node = NodeIndex::new(index);
            let (from, to) = if sign * amount > 0 { (source, node) } else { (node, sink) };
            network.add_edge(from, to, amount.unsigned_abs());
        }
        for &(addition, cause) in &self.causes {
            network.add_edge(addition.into(), cause.into(), gains as u128 + 1);
        }
        gains - ford_fulkerson(&network, source, sink).0 as i128
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn the_reach_is_that_of_every_closed_set() {
        for seed in 0..500 {
            let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
            let count = rng.random_range(2..8u32);
            let amounts =
                (0..count).map(|_| [-2, -1, -1, 1, 1, 3][rng.random_range(0..6)]).collect();
            let pairs = (0..count).flat_map(|later| (0..later).map(move |cause| (later, cause)));
            let additions =
                Additions { amounts, causes: pairs.filter(|_| rng.random_bool(0.3)).collect() };
            let has = |set: u32, index: u32| set >> index & 1 != 0;
            let sums: Vec<i128> = (0..(1 << count) - 1)
                .filter(|&set| additions.causes.iter().all(|&(a, b)| !has(set, a) || has(set, b)))
                .map(|set| {
                    (0..count)
                        .filter(|&it| has(set, it))
                        .map(|it| additions.amounts[it as usize])
                        .sum()
                })
                .collect();
            let Reach { lowest, highest, step } = additions.reach();
            assert_eq!(
                (Some(&lowest), Some(&highest)),
                (sums.iter().min(), sums.iter().max()),
                "{seed}"
            );
            assert!(sums.iter().all(|sum| sum % step == 0), "{seed}");
        }
    }
}
