//! How the time is spent. The search gets a short first try. If that does not end, its size is
//! estimated and random executions are tried; the rest of the time goes to the search again if it
//! may yet end, and else to more random executions.

use std::time::{Duration, Instant};

use super::session::{End, Session};
use super::{Options, Strategy};
use crate::report::Gap;

/// Shares of the time limit: when the first search, the estimate and the first samples end.
const FIRST_SEARCH: f64 = 0.06;
const ESTIMATE: f64 = 0.08;
const FIRST_SAMPLES: f64 = 0.2;
/// The search is tried again unless it would take this many times the limit.
const HOPELESS: f64 = 3.0;
/// For the estimate that goes with `Strategy::Sample`.
const ESTIMATE_TIME: Duration = Duration::from_millis(300);

pub fn follow(session: &mut Session, options: &Options) {
    let start = Instant::now();
    let at =
        |share: f64| options.timeout.and_then(|timeout| start.checked_add(timeout.mul_f64(share)));
    let (end, reason) = match options.strategy {
        Strategy::Replay(seed) => {
            (session.replay(seed), "one random execution was replayed, and it has no bug".into())
        }
        Strategy::Sample(count) => {
            let end = session.sample(count, at(1.0));
            if end != End::Bug {
                session.report.estimate = session
                    .estimate(Some(Instant::now() + ESTIMATE_TIME))
                    .map(|estimate| estimate.executions);
            }
            (end, "only random executions were tried".into())
        }
        strategy => {
            let end = if strategy == Strategy::Search {
                session.search(at(1.0))
            } else {
                search_or_sample(session, at)
            };
            if end != End::Late {
                return;
            }
            (
                end,
                format!(
                    "the search would not end within {} s",
                    options.timeout.unwrap_or_default().as_secs_f64()
                ),
            )
        }
    };
    let report = &mut session.report;
    report.estimate =
        report.estimate.map(|estimate| estimate.max(report.executions as f64).max(1.0));
    if end != End::Bug && report.findings.is_empty() {
        let advice = match options.strategy {
            Strategy::Replay(_) => "a token holds only for the program and the model that gave it",
            Strategy::Sample(_) => "leave out --sample to search them all",
            _ => "use fewer threads or operations in the harness, or raise --timeout",
        };
        report.gaps.push(Gap { reason, advice: advice.into(), site: None });
    }
}

fn search_or_sample(session: &mut Session, at: impl Fn(f64) -> Option<Instant>) -> End {
    let end = session.search(at(FIRST_SEARCH));
    if end != End::Late {
        return end;
    }
    let work_done = (session.report.executions + session.report.blocked) as f64;
    let estimate = session.estimate(at(ESTIMATE));
    session.report.estimate = estimate.map(|estimate| estimate.executions);
    if !session.report.findings.is_empty() {
        return End::Bug;
    }
    let gaps = std::mem::take(&mut session.report.gaps);
    let end = session.sample(u64::MAX, at(FIRST_SAMPLES));
    // With no execution done yet, the time went into one long run or into lowering.
    let may_end = work_done == 0.0
        || estimate.is_none_or(|estimate| estimate.work * FIRST_SEARCH < HOPELESS * work_done);
    let end = match end {
        End::Bug => return end,
        _ if may_end => return session.search(at(1.0)),
        End::Limit => end,
        _ => session.sample(u64::MAX, at(1.0)),
    };
    session.report.gaps.extend(gaps);
    if end == End::Bug { end } else { End::Late }
}
