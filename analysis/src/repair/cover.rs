//! The cheapest setting of the knobs that meets every demand: a weighted hitting set, found by
//! branch and bound.

use super::knob::{Knob, Level, bits};

/// Past this many branches the best setting so far is taken.
const MOST_BRANCHES: u32 = 20_000;

/// Met if one of these knobs has one of its bits.
pub type Demand = Vec<(usize, Level)>;

/// A level for each knob.
pub type Setting = Vec<Level>;

pub type Cost = fn(&Knob, Level) -> u64;

pub struct Cover {
    pub setting: Setting,
    pub cost: u64,
    pub is_cheapest: bool,
}

/// A way to meet a demand.
#[derive(Clone, Copy)]
struct Raise {
    knob: usize,
    bit: Level,
    cost: u64,
}

struct Search<'a> {
    knobs: &'a [Knob],
    cost: Cost,
    setting: Setting,
    /// Bits that earlier branches have tried.
    banned: Vec<Level>,
    least: u64,
    branches: u32,
    best: Option<(u64, Setting)>,
}

/// No demand is empty, and no setting that meets them costs less than `least`.
pub fn cover(knobs: &[Knob], demands: &[Demand], cost: Cost, least: u64) -> Cover {
    let setting: Setting = knobs.iter().map(|knob| knob.floor).collect();
    let banned = vec![0; knobs.len()];
    let mut search = Search { knobs, cost, setting, banned, least, branches: 0, best: None };
    search.branch(&demands.iter().collect::<Vec<_>>(), 0);
    let is_cheapest = search.branches <= MOST_BRANCHES;
    let (cost, setting) = search.best.expect("the first branch bans nothing, so it meets them all");
    Cover { setting, cost, is_cheapest }
}

impl Search<'_> {
    fn is_over(&self) -> bool {
        self.best
            .as_ref()
            .is_some_and(|&(cost, _)| cost <= self.least || self.branches > MOST_BRANCHES)
    }

    /// Leaves out a bit that implies another of the demand's: a later demand can still raise it.
    fn raises(&self, demand: &Demand) -> impl Iterator<Item = Raise> {
        demand.iter().flat_map(move |&(index, wanted)| {
            let (knob, level) = (&self.knobs[index], self.setting[index]);
            bits(wanted).filter_map(move |bit| {
                let raised = knob.closed(level | bit);
                let cost = (self.cost)(knob, raised).saturating_sub((self.cost)(knob, level));
                (raised & wanted == bit && raised & self.banned[index] == 0).then_some(Raise {
                    knob: index,
                    bit,
                    cost,
                })
            })
        })
    }

    /// `demands` has all that are not met, and maybe others.
    fn branch(&mut self, demands: &[&Demand], cost: u64) {
        self.branches += 1;
        let is_met =
            |demand: &Demand| demand.iter().any(|&(knob, bits)| self.setting[knob] & bits != 0);
        let mut open: Vec<(&Demand, Vec<Raise>)> =
            (demands.iter().filter(|demand| !is_met(demand)))
                .map(|&demand| (demand, self.raises(demand).collect()))
                .collect();
        open.sort_by_key(|(_, raises)| raises.len());
        let bound = self.lower_bound(&open).map(|rest| cost + rest);
        if bound.is_none_or(|bound| self.best.as_ref().is_some_and(|(best, _)| bound >= *best)) {
            return;
        }
        let Some((_, raises)) = open.first() else {
            self.best = Some((cost, self.setting.clone()));
            return;
        };
        let (mut raises, demands) =
            (raises.clone(), open.iter().map(|it| it.0).collect::<Vec<_>>());
        raises.sort_by_cached_key(|raise| {
            let meets = |demand: &&&Demand| {
                demand.iter().any(|&(knob, bits)| knob == raise.knob && bits & raise.bit != 0)
            };
            raise.cost / demands.iter().filter(meets).count() as u64
        });
        let banned = self.banned.clone();
        for Raise { knob, bit, cost: more } in raises {
            let level = self.setting[knob];
            self.setting[knob] = self.knobs[knob].closed(level | bit);
            self.branch(&demands, cost + more);
            self.setting[knob] = level;
            self.banned[knob] |= bit;
            if self.is_over() {
                break;
            }
        }
        self.banned = banned;
    }

    /// Each demand is charged what all its ways still cost, after earlier demands have been charged
    /// to the same knobs. `None` if one cannot be met.
    fn lower_bound(&self, open: &[(&Demand, Vec<Raise>)]) -> Option<u64> {
        let (mut charged, mut bound) = (vec![0; self.knobs.len()], 0);
        for (_, raises) in open {
            let left = |raise: &Raise| raise.cost.saturating_sub(charged[raise.knob]);
            let charge = raises.iter().map(left).min()?;
            for same_knob in raises.chunk_by(|a, b| a.knob == b.knob) {
                charged[same_knob[0].knob] += charge;
            }
            bound += charge;
        }
        Some(bound)
    }
}
