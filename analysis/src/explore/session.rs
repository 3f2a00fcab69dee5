//! One check of one program: searches, samples and replays it, and starts again when it learns a
//! lesson.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;
use rustc_hash::FxHashSet;

use super::image::Image;
use super::lessons::{Lesson, Lessons};
use super::machine::{Machine, Observations, Rules};
use super::memory::Memory;
use super::sample::Sampler;
use super::search::{self, Estimate, Failure, Summary};
use super::stop::{Origin, Outcome, Stop};
use super::{Options, Reduction, Reductions, Witness, explain, workers};
use crate::core::{Atom, Position};
use crate::report::{Finding, Kind, Report};

const MOST_PROBES: u32 = 20_000;

pub struct Session<'a> {
    image: &'a Image,
    options: &'a Options,
    /// As the program starts.
    memory: Memory,
    lessons: Lessons,
    silenced: FxHashSet<(Kind, Option<Position>)>,
    pub report: Report,
    pub observed: Observations,
    /// The execution of the report's finding.
    pub witness: Option<Witness>,
}

/// How a stage of the check ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Done,
    Bug,
    Limit,
    Late,
}

/// Says whether the deadline has passed, or the user has interrupted.
pub fn clock(options: &Options, deadline: Option<Instant>) -> impl Fn() -> bool + Sync {
    move || options.progress.is_interrupted() || deadline.is_some_and(|it| Instant::now() >= it)
}

impl<'a> Session<'a> {
    pub fn new(image: &'a Image, options: &'a Options) -> Outcome<Self> {
        let (mut memory, (lessons, silenced, report, observed)) =
            (Memory::new(&image.program, &image.layout)?, Default::default());
        for &global in image.policy.secret.union(&image.policy.public) {
            let address = image.layout.constant(Atom::Global(global, 0));
            if let Some(range) = memory.block_at(address).map(|block| block.range()) {
                memory.classify(&image.policy, global, range);
            }
        }
        Ok(Self { image, options, memory, lessons, silenced, report, observed, witness: None })
    }

    /// A session for the same program that has learnt and found nothing.
    pub fn anew<'o>(&self, options: &'o Options) -> Session<'o>
    where
        'a: 'o,
    {
        let (lessons, silenced, report, observed) = Default::default();
        Session {
            image: self.image,
            options,
            memory: self.memory.clone(),
            lessons,
            silenced,
            report,
            observed,
            witness: None,
        }
    }

    fn rules<'r>(&self, is_cancelled: &'r (dyn Fn() -> bool + Sync)) -> Rules<'r> {
        let Options { model, target, unroll, .. } = *self.options;
        let mut reductions = self.options.usable_reductions();
        if self.image.policy.is_on {
            // Equal values can differ in their secrecy.
            reductions = reductions.without(Reduction::Symmetry);
        }
        Rules { model, target, reductions, unroll, is_cancelled }
    }

    /// A random execution ends by itself, so its loops are not cut.
    fn sampling_rules<'r>(&self, is_cancelled: &'r (dyn Fn() -> bool + Sync)) -> Rules<'r> {
        Rules { unroll: u32::MAX, reductions: Reductions::NONE, ..self.rules(is_cancelled) }
    }

    fn machine<'m>(&'m self, rules: &'m Rules) -> Machine<'m> {
        Machine::new(self.image, &self.lessons, rules, self.memory.clone())
    }

    /// A finding that silencing has failed to remove is reported, or the search would never end.
    fn is_silenced(&self, finding: &Finding, pairs: &[[Origin; 2]]) -> bool {
        let is_new = pairs.iter().any(|pair| !self.memory.allowed.pairs.contains(pair));
        is_new && self.options.allow.as_ref().is_some_and(|allow| allow(finding))
    }

    /// Puts a failure into the report; `None` if it was a lesson or is silenced, and the stage has to start again.
    fn settle(&mut self, Failure { stop, trace }: Failure, rules: &Rules) -> Option<End> {
        let is_reduced = rules.reductions != Reductions::NONE && matches!(*stop, Stop::Bug(_));
        // A report needs a coherence order, and seq_cst may forbid every one that has this bug.
        if is_reduced && self.lessons.order_all_stores() {
            return None;
        }
        let rules = Rules { reductions: Reductions::NONE, is_cancelled: &|| false, ..*rules };
        let explained = match &*stop {
            Stop::Bug(fault) => explain::explain(self.machine(&rules), &trace, fault),
            _ => Err(stop),
        };
        // Either only the twins' order made it a race, or a silenced race may set twins apart.
        let is_unconfirmed =
            explained.as_ref().map_or(true, |(finding, pairs, _)| self.is_silenced(finding, pairs));
        if is_reduced && self.lessons.twins != 0 && is_unconfirmed {
            self.lessons.learn(Lesson::Asymmetric);
            return None;
        }
        match explained.map_err(|stop| *stop) {
            Ok((finding, pairs, _)) if self.is_silenced(&finding, &pairs) => {
                self.memory.allowed.pairs.extend(pairs);
                self.lessons.learn(Lesson::Asymmetric);
                let place = finding.primary.site.user_position().cloned();
                self.silenced.insert((finding.kind, place));
                self.report.silenced = self.silenced.len();
                None
            }
            Ok((finding, _, witness)) => {
                (self.report.findings, self.witness) = (vec![finding], Some(witness));
                Some(End::Bug)
            }
            Err(Stop::Learn(lesson)) => {
                self.lessons.learn(lesson);
                None
            }
            Err(Stop::Unknown(gap) | Stop::Limit(gap)) => {
                self.report.gaps.push(gap);
                Some(End::Limit)
            }
            Err(_) => Some(End::Late),
        }
    }

    /// Visits every execution, unless it gives up.
    pub fn search(&mut self, gives_up: &(dyn Fn() -> bool + Sync)) -> End {
        let rules = self.rules(gives_up);
        loop {
            let (image, part) = (self.image, self.report.part.as_mut());
            let Summary { tally, gaps, failure, doubts, is_void } =
                search::explore(image, &self.lessons, &rules, &self.memory, self.options, part);
            if is_void || !doubts.is_empty() {
                doubts.into_iter().for_each(|lesson| self.lessons.learn(lesson));
                continue;
            }
            (self.report.executions, self.report.blocked, self.report.gaps, self.observed) =
                (tally.executions, tally.blocked, gaps, tally.observed);
            if let Some(end) =
                failure.map_or(Some(End::Done), |failure| self.settle(failure, &rules))
            {
                return end;
            }
        }
    }

    /// Probing the search can find a bug as well.
    pub fn estimate(&mut self, deadline: Option<Instant>) -> Option<Estimate> {
        let is_late = clock(self.options, deadline);
        let rules = self.rules(&is_late);
        loop {
            match search::estimate(
                self.machine(&rules),
                MOST_PROBES,
                &mut Xoshiro256PlusPlus::seed_from_u64(0),
            ) {
                Ok(estimate) => return estimate,
                Err(failure) => {
                    if self.settle(failure, &rules).is_some() {
                        return None;
                    }
                }
            }
        }
    }

    /// Runs the seeds from `report.sampled` up to `end`, and reports the first that fails.
    pub fn sample(&mut self, end: u64, deadline: Option<Instant>) -> End {
        let is_late = clock(self.options, deadline);
        let rules = self.sampling_rules(&is_late);
        loop {
            let (next, end) = (AtomicU64::new(self.report.sampled), AtomicU64::new(end));
            let results = workers::run_on_each(self.options.jobs, || {
                let mut sampler = match Sampler::new(self.machine(&rules)) {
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
                    (sampler.machine.gaps, sampler.observed),
                )
            });
            let (failures, rest): (Vec<_>, Vec<_>) = results.into_iter().unzip();
            for (gaps, observed) in rest {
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
            match self.settle(failure, &rules) {
                Some(End::Bug) => {
                    self.report.sampled += 1;
                    // A lesson about mixed sizes changes what a seed does, so the token is tried.
                    let replays = self.lessons.widened.is_empty()
                        || self.anew(self.options).replay(seed) == End::Bug;
                    self.report.replay = replays.then_some(seed);
                    return End::Bug;
                }
                Some(end) => return end,
                None => {}
            }
        }
    }

    pub fn replay(&mut self, seed: u64) -> End {
        let rules = self.sampling_rules(&|| false);
        (self.report.sampled, self.report.replay) = (1, Some(seed));
        loop {
            let failure = match Sampler::new(self.machine(&rules)) {
                Ok(mut sampler) => {
                    sampler.run(seed).err().map(|stop| Failure { stop, trace: sampler.trace })
                }
                Err(stop) => Some(Failure { stop, trace: Vec::new() }),
            };
            if let Some(end) =
                failure.map_or(Some(End::Done), |failure| self.settle(failure, &rules))
            {
                return end;
            }
        }
    }
}
