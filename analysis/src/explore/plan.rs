//! How the time is spent. A search that has not ended soon has its size estimated. It goes on if it
//! may yet end, and whatever time it leaves goes to a bound that rises, and to random executions.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use super::search::{Estimate, after_looks};
use super::session::{End, Session, clock};
use super::{Options, Strategy};
use crate::report::{Gap, Part, Report, Shard};

/// Shares of the time limit: when the estimate is made, how long it takes, and when the search ends.
const REVIEW: f64 = 0.06;
const ESTIMATE: f64 = 0.02;
const LAST_CHANCE: f64 = 0.8;
/// The search goes on unless it would take this many times the limit.
const HOPELESS: f64 = 3.0;
/// The share of what it leaves that goes to the bound.
const DEEPENING: f64 = 0.6;
/// For the estimate that follows samples or a bounded search.
const ESTIMATE_TIME: Duration = Duration::from_millis(300);

/// The looks at the clock that `Strategy::Glance` lasts for, and the probes after a spent budget.
const GLANCE: u32 = 100;

const FOREIGN_TOKEN: &str = "a token holds only for the program and the options that gave it";

pub fn follow(session: &mut Session, options: &Options) {
    let start = Instant::now();
    let at =
        |share: f64| options.timeout.and_then(|timeout| start.checked_add(timeout.mul_f64(share)));
    let is_late = clock(options, at(1.0));
    // For what is no search, why that shows nothing, and what to do.
    let (end, shortfall) = match (&options.schedule, options.strategy) {
        (Some(schedule), _) => {
            let end = session.follow(schedule, &is_late);
            let reason = match session.report.executions + session.report.blocked {
                0 => "the token names no execution of this program",
                _ => "one execution was replayed, and it has no bug",
            };
            (end, Some((reason, FOREIGN_TOKEN)))
        }
        (_, Strategy::Replay(seed)) => {
            let reason = "one random execution was replayed, and it has no bug";
            (session.replay(seed, at(1.0)), Some((reason, FOREIGN_TOKEN)))
        }
        (_, Strategy::Sample(count)) => {
            let end = session.sample(count.min(options.budget.unwrap_or(count)), at(1.0));
            if end != End::Bug {
                let estimate = session.estimate(&a_moment(options));
                session.report.estimate = estimate.map(|estimate| estimate.executions);
            }
            let advice = "leave out --sample to search them all";
            // Samples that time has cut short are samples all the same.
            let is_interrupted = end == End::Late && options.progress.is_interrupted();
            let end = if is_interrupted { End::Late } else { End::Done };
            (end, Some(("only random executions were tried", advice)))
        }
        (_, Strategy::Shard(shard)) => return search_shard(session, shard, options, at(1.0)),
        (_, Strategy::Glance) => (glance(session, None), None),
        (_, Strategy::Search) => (session.cover(&is_late), None),
        (_, Strategy::Adaptive) if options.bound.is_none() && options.budget.is_none() => {
            (search_or_sample(session, options, at), None)
        }
        (_, Strategy::Adaptive) => (cover_or_probe(session, &is_late), None),
    };
    let report = &mut session.report;
    if !report.findings.is_empty() {
        report.multipliers.clear();
    } else if end == End::Late && options.progress.is_interrupted() {
        // The progress counts up to the number of samples, and stops at the largest integer.
        let shown = options.progress.estimate().filter(|&it| shortfall.is_none() && it != u64::MAX);
        report.estimate = report.estimate.or(shown.map(|it| it as f64));
        report.gaps.insert(0, Gap::interrupted());
    } else if matches!(end, End::Late | End::Spent) {
        report.gaps.push(unfinished(report, options, end, shortfall.is_none()));
    } else if let Some((reason, advice)) = shortfall {
        report.gaps.push(Gap { reason: reason.into(), advice: advice.into(), site: None });
    } else if end == End::Done {
        report.conclude_search();
    }
    // A search that has overtaken its estimate has shown it to be wrong.
    report.estimate = report.estimate.filter(|it| it.round() > report.executions as f64);
}

fn unfinished(report: &Report, options: &Options, end: End, is_search: bool) -> Gap {
    let (limit, option) = match (end, options.budget) {
        (End::Spent, Some(1)) => ("1 execution".into(), "--budget"),
        (End::Spent, Some(budget)) => (format!("{budget} executions"), "--budget"),
        _ => (format!("{} s", options.timeout.unwrap_or_default().as_secs_f64()), "--timeout"),
    };
    let reason = match options.strategy {
        Strategy::Glance => "only the first executions were tried".into(),
        _ => format!("the search would not end within {limit}"),
    };
    let mut ways = Vec::new();
    if !report.multipliers.is_empty() {
        ways.push("run the lines below less often".to_owned());
    }
    ways.push(format!("raise {option}"));
    match report.bound {
        Some(bound) => ways.push(format!("settle for --bound {bound}")),
        None if is_search && options.bound.is_none() => ways.push("settle for a --bound".into()),
        None => {}
    }
    Gap { reason, advice: ways.join(", or "), site: None }
}

/// For probes that come after the work that was asked for.
fn a_moment(options: &Options) -> impl Fn() -> bool + Sync {
    let (looks, deadline) = match options.budget {
        Some(_) => (GLANCE, None),
        None => (u32::MAX, Some(Instant::now() + ESTIMATE_TIME)),
    };
    after_looks(looks, clock(options, deadline))
}

fn glance(session: &mut Session, deadline: Option<Instant>) -> End {
    session.search(session.options.budget, &after_looks(GLANCE, clock(session.options, deadline)))
}

/// The size of the search, by a session that has done nothing yet.
pub fn size_up(session: &mut Session, deadline: Option<Instant>) -> Option<Estimate> {
    // Only a search switches reductions on, and without them it would seem far larger.
    glance(session, deadline);
    session.estimate(&clock(session.options, deadline))
}

/// With a bound or a budget, all the time goes to the search that was asked for.
fn cover_or_probe(session: &mut Session, is_late: &(dyn Fn() -> bool + Sync)) -> End {
    let (end, options) = (session.cover(is_late), session.options);
    if matches!(end, End::Late | End::Spent) && !options.progress.is_interrupted() {
        let estimate = session.estimate(&a_moment(options)).filter(|_| options.bound.is_none());
        session.report.estimate = estimate.map(|estimate| estimate.executions);
    }
    end
}

/// Nothing but the deadline may depend on the clock here, or shards would divide the search differently.
fn search_shard(session: &mut Session, shard: Shard, options: &Options, deadline: Option<Instant>) {
    session.report.part = Some(Part::new(shard));
    let end = session.search(None, &clock(options, deadline));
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
    let end = session.search(None, &|| is_due() && (should_stop() || is_late()));
    if end != End::Late {
        return end;
    }
    session.report.estimate =
        review.get().and_then(|(estimate, _)| Some(estimate.as_ref()?.executions));
    let mut probed = reviewer.into_inner().unwrap_or_else(PoisonError::into_inner);
    session.report.multipliers = std::mem::take(&mut probed.report.multipliers);
    if !probed.report.findings.is_empty() {
        session.adopt_finding(probed);
        return End::Bug;
    } else if options.progress.is_interrupted() {
        return End::Late;
    }
    if session.report.multipliers.is_empty() {
        let is_late =
            clock(options, at(LAST_CHANCE + ESTIMATE).min(Some(Instant::now() + ESTIMATE_TIME)));
        session.estimate(&is_late);
        if !session.report.findings.is_empty() {
            return End::Bug;
        }
    }
    let (mut bounded, now) = (session.anew(options), Instant::now());
    let share = |end: Instant| now + end.saturating_duration_since(now).mul_f64(DEEPENING);
    let end = bounded.deepen(u32::MAX, &clock(options, at(1.0).map(share)));
    session.report.bound = bounded.report.bound;
    std::mem::take(&mut bounded.report.warnings).into_iter().for_each(|it| session.report.warn(it));
    if end == End::Bug {
        session.adopt_finding(bounded);
        return End::Bug;
    }
    if !options.progress.is_interrupted() && session.sample(u64::MAX, at(1.0)) == End::Bug {
        End::Bug
    } else {
        End::Late
    }
}
