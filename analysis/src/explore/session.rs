//! One check of one program: searches, samples and replays it, and starts again when a
//! shortcut is withdrawn.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use rustc_hash::FxHashSet;

use super::explain::Witness;
use super::ids::Origin;
use super::prune::{Policy, Pruned, Reduction, Setting, Step, in_order};
use super::search::{
    Branchings, Budget, Caveats, Estimate, Failure, Sampler, Sharing, Summary, workers,
};
use super::subject::Subject;
use super::vm::log::Observations;
use super::vm::memory::Memory;
use super::vm::stop::{Outcome, Restart, Stop};
use super::{Options, explain, search};
use crate::core::Position;
use crate::report::{Finding, Kind, Report, WarningKind};

const MOST_PROBES: u32 = 20_000;

pub struct Session<'a> {
    pub subject: &'a Subject,
    pub options: &'a Options,
    /// As the program starts.
    memory: Memory,
    pub policy: Policy,
    silenced: FxHashSet<(Kind, Option<Position>)>,
    pub report: Report,
    pub observed: Observations,
    /// The execution of the report's finding.
    pub witness: Option<Witness>,
    /// Its steps, and the policy that they were taken under.
    pub failing: Option<(Vec<Step>, Policy)>,
}

/// How a stage of the check ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Done,
    Bug,
    Limit,
    Late,
    /// The budget of executions is.
    Spent,
}

/// Says whether the deadline has passed, or the user has interrupted.
pub fn clock(options: &Options, deadline: Option<Instant>) -> impl Fn() -> bool + Sync {
    move || options.progress.is_interrupted() || deadline.is_some_and(|it| Instant::now() >= it)
}

impl<'a> Session<'a> {
    pub fn new(subject: &'a Subject, options: &'a Options) -> Outcome<Self> {
        let memory = Memory::new(&subject.image.program, &subject.image.layout)?;
        Ok(Self::with(subject, options, memory))
    }

    fn with(subject: &'a Subject, options: &'a Options, memory: Memory) -> Self {
        let (policy, (silenced, report, observed)) = (subject.policy(options), Default::default());
        Self {
            subject,
            options,
            memory,
            policy,
            silenced,
            report,
            observed,
            witness: None,
            failing: None,
        }
    }

    /// A session for the same program that has learnt and found nothing.
    pub fn anew<'o>(&self, options: &'o Options) -> Session<'o>
    where
        'a: 'o,
    {
        Session::with(self.subject, options, self.memory.clone())
    }

    /// Takes over the finding of a session on the side.
    pub fn adopt_finding(&mut self, other: Session) {
        (self.report.findings, self.witness) = (other.report.findings, other.witness);
        (self.failing, self.memory) = (other.failing, other.memory);
        self.report.silenced = self.report.silenced.max(other.report.silenced);
    }

    pub fn setting<'s>(
        &'s self,
        policy: &'s Policy,
        is_cancelled: &'s (dyn Fn() -> bool + Sync),
    ) -> Setting<'s> {
        let Subject { image, classification, .. } = self.subject;
        Setting { image, classification, policy, memory: &self.memory, is_cancelled }
    }

    /// A random execution ends by itself, so its loops are not cut.
    fn sampling_policy(&self) -> Policy {
        self.policy.unreduced().with_unroll(u32::MAX)
    }

    /// A finding that silencing has failed to remove is reported, or the search would never end.
    fn is_silenced(&self, finding: &Finding, pairs: &[[Origin; 2]]) -> bool {
        let is_new = pairs.iter().any(|pair| !self.memory.allowed.pairs.contains(pair));
        is_new && self.options.allow.as_ref().is_some_and(|allow| allow(finding))
    }

    /// Puts a failure into the report; `None` if it calls for a restart or is silenced, and the stage has to start again.
    fn settle(&mut self, Failure { stop, mut trace }: Failure, policy: &Policy) -> Option<End> {
        let is_reduced = Reduction::ACROSS_THREADS.iter().any(|&it| policy.takes(it))
            && matches!(*stop, Stop::Bug(_));
        // A report needs a coherence order, and seq_cst may forbid every one that has this bug.
        if is_reduced && self.policy.order_all_stores() {
            return None;
        }
        let commutes = is_reduced && !policy.precision.commuting.is_empty();
        if commutes {
            let Some(ordered) = in_order(self.setting(policy, &|| false), &trace) else {
                self.policy.learn(Restart::Commute(None, false));
                return None;
            };
            trace = ordered;
        }
        let explained = match &*stop {
            Stop::Bug(fault) => {
                let (unreduced, replaying) = (policy.unreduced(), policy.for_replay());
                let (setting, image) =
                    (self.setting(&unreduced, &|| false), self.subject.as_written(&replaying));
                explain::explain(
                    setting,
                    Setting { image: &image, policy: &replaying, ..setting },
                    &trace,
                    fault,
                )
            }
            _ => Err(stop),
        };
        // Either only symmetry made it a race, or a silenced race may set symmetric threads apart.
        let is_unconfirmed =
            explained.as_ref().map_or(true, |(finding, pairs, _)| self.is_silenced(finding, pairs));
        if is_reduced && self.policy.symmetric != 0 && is_unconfirmed {
            self.policy.learn(Restart::Asymmetric);
            return None;
        }
        match explained.map_err(|stop| *stop) {
            Ok((finding, pairs, _)) if self.is_silenced(&finding, &pairs) => {
                self.memory.allowed.pairs.extend(pairs);
                self.policy.learn(Restart::Asymmetric);
                let place = finding.primary.site.user_position().cloned();
                self.silenced.insert((finding.kind, place));
                self.report.silenced = self.silenced.len();
                None
            }
            Ok((finding, _, witness)) => {
                (self.report.findings, self.witness) = (vec![finding], Some(witness));
                self.failing = Some((trace, policy.clone()));
                Some(End::Bug)
            }
            Err(Stop::Restart(restart)) => {
                self.policy.learn(restart);
                None
            }
            // Some other order of the additions may still have the fault.
            Err(Stop::Unknown(_)) if commutes => {
                self.policy.learn(Restart::Commute(None, false));
                None
            }
            Err(Stop::Unknown(gap) | Stop::Limit(gap)) => {
                self.report.gaps.push(gap);
                Some(End::Limit)
            }
            Err(_) => Some(End::Late),
        }
    }

    fn warn_of(&mut self, Caveats { exit_statuses, traces }: Caveats, policy: &Policy) {
        self.report.exit_statuses.extend(exit_statuses.into_iter().map(i64::from));
        // The traces give no order to the stores that the search has left unordered.
        let mut replaying = policy.unreduced();
        replaying.precision.clone_from(&policy.precision);
        for (kind, trace) in traces {
            if self.report.warnings.iter().all(|known| known.kind != kind) {
                let warning = explain::warn(self.setting(&replaying, &|| false), &trace, kind);
                self.report.warn(warning);
            }
        }
    }

    /// A session that asks only whether a value of this kind decides anything.
    pub fn following<'o>(&self, kind: WarningKind, options: &'o Options) -> Session<'o>
    where
        'a: 'o,
    {
        Session { policy: self.policy.following(kind), ..self.anew(options) }
    }

    /// Visits every execution, unless it gives up or has spent the budget.
    pub fn search(&mut self, budget: Option<u64>, gives_up: &(dyn Fn() -> bool + Sync)) -> End {
        let mut part = self.report.part.take();
        let end = self.drive(budget, gives_up, Policy::clone, |setting, sharing| {
            search::explore(setting, sharing, part.as_mut())
        });
        self.report.part = part;
        end
    }

    /// Makes a search, under what `adapt` makes of the policy, until it need not start again.
    pub fn drive(
        &mut self,
        budget: Option<u64>,
        gives_up: &(dyn Fn() -> bool + Sync),
        adapt: impl Fn(&Policy) -> Policy,
        mut explore: impl FnMut(Setting, Sharing) -> Summary,
    ) -> End {
        let Options { mut jobs, opening, ref progress, .. } = *self.options;
        loop {
            let (policy, budget) = (adapt(&self.policy), &Budget::new(budget));
            let Summary { tally, gaps, failure, doubts, is_void } = explore(
                self.setting(&policy, gives_up),
                Sharing { jobs, opening, progress, budget },
            );
            // Within the budget, several workers give what one would. Which executions they have
            // spent it on depends on timing, so one worker has to spend it again.
            if budget.is_spent() && jobs > 1 {
                jobs = 1;
                continue;
            } else if is_void || !doubts.is_empty() {
                doubts.into_iter().for_each(|restart| self.policy.learn(restart));
                continue;
            }
            (self.report.executions, self.report.blocked, self.report.gaps, self.observed) =
                (tally.executions, tally.blocked, gaps, tally.observed);
            if let Some(end) =
                failure.map_or(Some(End::Done), |failure| self.settle(failure, &policy))
            {
                self.warn_of(tally.caveats, &policy);
                return if end == End::Late && budget.is_spent() { End::Spent } else { end };
            }
        }
    }

    /// Probing the search also shows the lines that multiply it, and can find a bug.
    pub fn estimate(&mut self, is_late: &(dyn Fn() -> bool + Sync)) -> Option<Estimate> {
        loop {
            let (policy, mut branchings) = (self.policy.clone(), Branchings::default());
            match search::estimate(
                Pruned::new(self.setting(&policy, is_late)),
                MOST_PROBES,
                &mut Xoshiro256PlusPlus::seed_from_u64(0),
                &mut branchings,
            ) {
                Ok(estimate) => {
                    self.report.multipliers = explain::multipliers(&branchings.weights);
                    return estimate;
                }
                Err(failure) => {
                    if self.settle(failure, &policy).is_some() {
                        return None;
                    }
                }
            }
        }
    }

    /// Runs the seeds from `report.sampled` up to `end`, and reports the first that fails.
    pub fn sample(&mut self, end: u64, deadline: Option<Instant>) -> End {
        let is_late = clock(self.options, deadline);
        loop {
            let policy = self.sampling_policy();
            let (next, end) = (AtomicU64::new(self.report.sampled), AtomicU64::new(end));
            let results = workers::run_on_each(self.options.jobs, || {
                let mut sampler = match Sampler::new(Pruned::new(self.setting(&policy, &is_late))) {
                    Ok(sampler) => sampler,
                    Err(stop) => {
                        end.fetch_min(self.report.sampled, Relaxed);
                        return (
                            Some((self.report.sampled, Failure { stop, trace: Vec::new() })),
                            Default::default(),
                        );
                    }
                };
                let mut seeds = std::iter::repeat_with(|| next.fetch_add(1, Relaxed))
                    .take_while(|&seed| seed < end.load(Relaxed));
                let failed = seeds.find_map(|seed| {
                    self.options.progress.add(1);
                    Some((seed, sampler.run(seed).err()?))
                });
                let failed = failed.inspect(|&(seed, _)| _ = end.fetch_min(seed, Relaxed));
                (
                    failed.map(|(seed, stop)| (seed, Failure { stop, trace: sampler.trace })),
                    (sampler.machine.take_gaps(), sampler.observed, sampler.caveats),
                )
            });
            let (failures, rest): (Vec<_>, Vec<_>) = results.into_iter().unzip();
            for (gaps, observed, caveats) in rest {
                self.warn_of(caveats, &policy);
                self.report.gaps.extend(gaps);
                self.observed.extend(observed);
            }
            self.report.sampled = end.into_inner();
            let is_late = |failure: &Failure| matches!(*failure.stop, Stop::Cancelled);
            let first = failures
                .into_iter()
                .flatten()
                .min_by_key(|(seed, failure)| (is_late(failure), *seed));
            let Some((seed, failure)) = first else { return End::Done };
            match self.settle(failure, &policy) {
                Some(End::Bug) => {
                    self.report.sampled += 1;
                    // A restart may change what a seed does, so the token is tried.
                    let replays = self.policy.lessons.is_empty()
                        || self.anew(self.options).replay(seed, None) == End::Bug;
                    self.report.replay = replays.then_some(seed);
                    return End::Bug;
                }
                Some(end) => return end,
                None => {}
            }
        }
    }

    pub fn replay(&mut self, seed: u64, deadline: Option<Instant>) -> End {
        let is_late = clock(self.options, deadline);
        (self.report.sampled, self.report.replay) = (1, Some(seed));
        loop {
            let policy = self.sampling_policy();
            let (failure, caveats) =
                match Sampler::new(Pruned::new(self.setting(&policy, &is_late))) {
                    Ok(mut sampler) => {
                        let stop = sampler.run(seed).err();
                        (stop.map(|stop| Failure { stop, trace: sampler.trace }), sampler.caveats)
                    }
                    Err(stop) => (Some(Failure { stop, trace: Vec::new() }), Caveats::default()),
                };
            self.warn_of(caveats, &policy);
            if let Some(end) =
                failure.map_or(Some(End::Done), |failure| self.settle(failure, &policy))
            {
                return end;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::core::text;
    use crate::explore::vm::stop::Fault;

    /// The net under a shortcut that has gone wrong.
    #[test]
    fn a_fault_that_its_execution_does_not_have_is_no_finding() {
        let (program, options) =
            (text::parse("a.core", "fn main() {}").unwrap(), Options::default());
        let subject = Subject::new(program, &options).unwrap();
        let mut session = Session::new(&subject, &options).unwrap();
        let invented = Failure { stop: Fault::Stuck.into(), trace: Vec::new() };
        assert_eq!(session.settle(invented, &subject.policy(&options)), Some(End::Limit));
        assert!(session.report.findings.is_empty());
        assert!(session.report.gaps[0].reason.contains("does not fail on the code as written"));
    }
}
