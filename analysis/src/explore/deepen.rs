//! A bounded search, with one deviation more at a time. So a bug comes with as few as show it, and
//! a search that is stopped can say how far it got.

use super::prune::{Policy, Reduction};
use super::search::explore_within;
use super::session::{End, Session};

/// A bound is for large programs, and cuts no loop that is merely long.
const LEAST_UNROLL: u32 = 10_000;
/// From this bound on, a search may make the same executions in so many orders that it would be
/// cheaper to visit them all, once each.
const LARGE_BOUND: u32 = 3;

impl Session<'_> {
    /// The search that the options ask for, with their budget.
    pub fn cover(&mut self, gives_up: &(dyn Fn() -> bool + Sync)) -> End {
        match self.options.bound {
            Some(bound) => self.deepen(bound, gives_up),
            None => self.search(self.options.budget, gives_up),
        }
    }

    /// Leaves in the report the highest bound that it has covered, unless that has cut nothing.
    pub fn deepen(&mut self, most: u32, gives_up: &(dyn Fn() -> bool + Sync)) -> End {
        let forward =
            |policy: &Policy| policy.unreduced().with_unroll(policy.unroll.max(LEAST_UNROLL));
        let may_try_all = self.options.bound.is_some() && self.policy.takes(Reduction::Deviations);
        for bound in 0..=most {
            let mut is_cut = false;
            let end = self.drive(self.options.budget, gives_up, forward, |setting, sharing| {
                let summary;
                (summary, is_cut) = explore_within(bound, setting, sharing);
                summary
            });
            if end != End::Done {
                return end;
            } else if self.report.gaps.is_empty()
                && (self.report.executions > 0 || self.report.silenced > 0)
            {
                self.report.bound = Some(bound);
            }
            if is_cut && may_try_all && (LARGE_BOUND - 1..most).contains(&bound) {
                match self.search(Some(self.report.executions + self.report.blocked), gives_up) {
                    End::Done if self.report.gaps.is_empty() => is_cut = false,
                    end @ (End::Bug | End::Late) => return end,
                    _ => {}
                }
            }
            if !is_cut {
                self.report.bound = None;
                return End::Done;
            }
        }
        self.report.is_bounded = true;
        End::Done
    }
}
