//! How the time is spent. A search that has not ended soon has its size estimated. It goes on if it
//! may yet end, and whatever time it leaves goes to random executions.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use super::search::Estimate;
use super::session::{End, Session, clock};
use super::{Options, Strategy};
use crate::report::{Gap, Part, Shard};

/// Shares of the time limit: when the estimate is made, how long it takes, and when the search ends.
const REVIEW: f64 = 0.06;
const ESTIMATE: f64 = 0.02;
const LAST_CHANCE: f64 = 0.8;
/// The search goes on unless it would take this many times the limit.
const HOPELESS: f64 = 3.0;
/// For the estimate that goes with `Strategy::Sample`.
const ESTIMATE_TIME: Duration = Duration::from_millis(300);

/// The looks at the clock that `Strategy::Glance` lasts for.
const GLANCE: u32 = 100;

pub fn follow(session: &mut Session, options: &Options) {
    let start = Instant::now();
    let at =
        |share: f64| options.timeout.and_then(|timeout| start.checked_add(timeout.mul_f64(share)));
    let too_long = || {
        let seconds = options.timeout.unwrap_or_default().as_secs_f64();
        format!("the search would not end within {seconds} s")
    };
    let (end, reason) = match options.strategy {
        Strategy::Replay(seed) => match session.replay(seed, at(1.0)) {
            End::Late => (End::Late, too_long()),
            end => (end, "one random execution was replayed, and it has no bug".into()),
        },
        Strategy::Sample(count) => {
            let end = session.sample(count, at(1.0));
            if end != End::Bug {
                session.report.estimate = session
                    .estimate(Some(Instant::now() + ESTIMATE_TIME))
                    .map(|estimate| estimate.executions);
            }
            (end, "only random executions were tried".into())
        }
        Strategy::Shard(shard) => return search_shard(session, shard, options, at(1.0)),
        Strategy::Glance => (glance(session, None), "only the first executions were tried".into()),
        Strategy::Search => (session.search(&clock(options, at(1.0))), too_long()),
        Strategy::Adaptive => (search_or_sample(session, options, at), too_long()),
    };
    let report = &mut session.report;
    let is_search = !matches!(options.strategy, Strategy::Replay(_) | Strategy::Sample(_));
    if end == End::Late && options.progress.is_interrupted() {
        // The progress counts up to the number of samples, and stops at the largest integer.
        let shown = options.progress.estimate().filter(|&it| is_search && it != u64::MAX);
        report.estimate = report.estimate.or(shown.map(|it| it as f64));
        report.gaps.insert(0, Gap::interrupted());
    } else if is_search && end == End::Done {
        report.conclude_search();
    } else if (!is_search || end == End::Late) && report.findings.is_empty() {
        let advice = match options.strategy {
            Strategy::Replay(_) if end == End::Late => "raise --timeout",
            Strategy::Replay(_) => "a token holds only for the program and the model that gave it",
            Strategy::Sample(_) => "leave out --sample to search them all",
            _ if report.multipliers.is_empty() => "raise --timeout, or make the harness smaller",
            _ => "run the lines below less often or in fewer threads, or raise --timeout",
        };
        report.gaps.push(Gap { reason, advice: advice.into(), site: None });
    }
    if end == End::Bug {
        report.multipliers.clear();
    }
    // A search that has overtaken its estimate has shown it to be wrong.
    report.estimate = report.estimate.filter(|it| it.round() > report.executions as f64);
}

fn glance(session: &mut Session, deadline: Option<Instant>) -> End {
    let (polls, is_late) = (AtomicU32::new(0), clock(session.options, deadline));
    session.search(&|| polls.fetch_add(1, Relaxed) >= GLANCE || is_late())
}

/// The size of the search, by a session that has done nothing yet.
pub fn size_up(session: &mut Session, deadline: Option<Instant>) -> Option<Estimate> {
    // Only a search switches reductions on, and without them it would seem far larger.
    glance(session, deadline);
    session.estimate(deadline)
}

/// Nothing but the deadline may depend on the clock here, or shards would divide the search differently.
fn search_shard(session: &mut Session, shard: Shard, options: &Options, deadline: Option<Instant>) {
    session.report.part = Some(Part::new(shard));
    let end = session.search(&clock(options, deadline));
    let Some(part) = &mut session.report.part else { return };
    part.is_finished = end == End::Done;
    if end == End::Late && options.progress.is_interrupted() {
        session.report.gaps.push(Gap::interrupted());
    } else if end == End::Late {
        let seconds = options.timeout.unwrap_or_default().as_secs_f64();
        let (reason, advice) = match part.is_whole {
            false => (
                format!("shard {shard} did not end within {seconds} s"),
                "run that shard again with a higher --timeout, or start over with more shards",
            ),
            true => (
                format!(
                    "shard {shard} had to take on the whole search, and did not end within {seconds} s"
                ),
                "run that shard again with a higher --timeout; more shards may not help",
            ),
        };
        session.report.gaps.push(Gap { reason, advice: advice.into(), site: None });
    }
}

fn search_or_sample(
    session: &mut Session,
    options: &Options,
    at: impl Fn(f64) -> Option<Instant>,
) -> End {
    let limit = options.timeout.unwrap_or_default();
    let (is_due, is_late) = (clock(options, at(REVIEW)), clock(options, at(LAST_CHANCE)));
    let aside = options.aside();
    let (reviewer, review) = (Mutex::new(session.anew(&aside)), OnceLock::new());
    let estimate = || {
        let mut reviewer = reviewer.lock().unwrap_or_else(PoisonError::into_inner);
        let estimate = size_up(&mut reviewer, Instant::now().checked_add(limit.mul_f64(ESTIMATE)));
        let is_hopeless = estimate.is_some_and(|estimate| {
            estimate.seconds > HOPELESS * limit.as_secs_f64() * options.jobs as f64
        });
        (estimate, is_hopeless || !reviewer.report.findings.is_empty())
    };
    // One worker makes the estimate, and the others search on meanwhile.
    let is_begun = AtomicBool::new(false);
    let should_stop = || match review.get() {
        Some(&(_, should_stop)) => should_stop,
        None => !is_begun.swap(true, Relaxed) && review.get_or_init(estimate).1,
    };
    let end = session.search(&|| is_due() && (should_stop() || is_late()));
    if end != End::Late {
        return end;
    }
    session.report.estimate =
        review.get().and_then(|(estimate, _)| Some(estimate.as_ref()?.executions));
    let probed = reviewer.into_inner().unwrap_or_else(PoisonError::into_inner);
    session.report.multipliers = probed.report.multipliers;
    if !probed.report.findings.is_empty() {
        (session.report.findings, session.witness) = (probed.report.findings, probed.witness);
        return End::Bug;
    }
    if !options.progress.is_interrupted() && session.sample(u64::MAX, at(1.0)) == End::Bug {
        End::Bug
    } else {
        End::Late
    }
}
