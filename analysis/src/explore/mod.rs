//! The explorer: runs a program in every way that a memory model allows.
//!
//! Its layers, each of which imports only those before it, are `ids`, `graph`, `consistency`, `vm`,
//! `machine`, `observe`, `prune`, `search` and `explain`; docs/explorer.md has the job of each. The
//! other files here drive them through one check.

mod chance;
mod checker;
mod consistency;
mod deepen;
mod explain;
mod graph;
mod ids;
mod machine;
mod merge;
mod observe;
mod plan;
mod progress;
mod prune;
mod replay;
mod scopes;
mod search;
mod session;
mod subject;
mod vm;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::core::Program;
use crate::model::{Model, Processor};
pub use crate::platform::models::{CheckError, is_model};
pub use crate::platform::rust_std::threads::keeps_rust_threads;
use crate::report::{Finding, Kind, Report, Schedule, Shard, Warning, WarningKind};
pub use checker::{Checked, Checker, Editor};
pub use explain::{Operation, Orders, UserFrame, Witness, user_frame};
pub use merge::merge;
pub use prune::{Reduction, Reductions};
pub use search::Progress;
use session::Session;
use subject::Subject;
pub use vm::log::Observations;
use vm::stop::Stop;

/// Which executions are tried.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Strategy {
    /// All of them or, if there is no time for that, those with few deviations and random ones.
    #[default]
    Adaptive,
    /// All of them, for as long as there is time.
    Search,
    /// This many random ones.
    Sample(u64),
    /// The random one of this seed, as `Report::replay` gives it.
    Replay(u64),
    /// The first few, and always the same ones.
    Glance,
    /// Those of this shard, for as long as there is time.
    Shard(Shard),
}

/// Says whether the user has silenced a finding.
pub type Allow = Arc<dyn Fn(&Finding) -> bool + Send + Sync>;

#[derive(Clone)]
pub struct Options {
    pub model: Model,
    /// Also look for the load buffering that this processor allows.
    pub target: Option<Processor>,
    /// The function that the main thread runs, in place of `main`.
    pub entry: Option<String>,
    /// The program's `argv`, after its name.
    pub arguments: Vec<String>,
    /// Globals, by their names in the source.
    pub secrets: Vec<String>,
    pub publics: Vec<String>,
    pub strategy: Strategy,
    /// In place of a search of all executions, one of those with at most so many deviations.
    pub bound: Option<u32>,
    /// The most executions, blocked ones included, that a search may visit. No shard has one.
    pub budget: Option<u64>,
    /// The one execution to run, as `Report::schedule` gives it, whatever the strategy.
    pub schedule: Option<Schedule>,
    pub reductions: Reductions,
    /// The iterations allowed to a loop that depends on other threads and is no spin.
    pub unroll: u32,
    pub jobs: usize,
    /// The branches followed before jobs or shards share the search. Most restarts, and most bugs,
    /// show within them. With none, shards make no probes either.
    pub opening: u64,
    pub timeout: Option<Duration>,
    /// A wait that is longer times out only when no other thread can move.
    pub patience: Option<Duration>,
    /// The warnings that are findings.
    pub denied: Vec<WarningKind>,
    pub allow: Option<Allow>,
    pub progress: Arc<Progress>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            model: Model::default(),
            target: None,
            entry: None,
            arguments: Vec::new(),
            secrets: Vec::new(),
            publics: Vec::new(),
            strategy: Strategy::default(),
            bound: None,
            budget: None,
            schedule: None,
            reductions: Reductions::default(),
            unroll: 128,
            jobs: 1,
            opening: 2048,
            timeout: None,
            patience: None,
            denied: Vec::new(),
            allow: None,
            progress: Arc::default(),
        }
    }
}

pub fn check(program: Program, options: &Options) -> Result<Report, CheckError> {
    Ok(run(&Subject::new(program, options)?, options).0)
}

/// What a program passes to `fenceline.observe(key, value)`.
#[derive(Debug)]
pub struct Outcomes {
    /// If so, the search stopped at the race.
    pub racy: bool,
    pub executions: u64,
    /// The sorted pairs of each complete execution.
    pub observed: Observations,
    pub report: Report,
}

pub fn outcomes(program: Program, options: &Options) -> Result<Outcomes, CheckError> {
    let (report, observed, _) = run(&Subject::new(program, options)?, options);
    let racy = report.findings.iter().any(|finding| finding.kind == Kind::DataRace);
    Ok(Outcomes { racy, executions: report.executions, observed, report })
}

fn run(subject: &Subject, options: &Options) -> (Report, Observations, Option<Witness>) {
    let mut session = match Session::new(subject, options).map_err(|stop| *stop) {
        Ok(session) => session,
        Err(Stop::Limit(gap)) => {
            return (Report { gaps: vec![gap], ..Report::default() }, BTreeSet::new(), None);
        }
        Err(_) => unreachable!("laying out the globals can only meet the memory limit"),
    };
    let deadline = options.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
    progress::with_estimates(subject, options, || plan::follow(&mut session, options));
    chance::look_into(subject, &mut session, deadline);
    session.name_execution();
    let Session { mut report, observed, witness, .. } = session;
    report.gaps.extend(subject.classification.gaps());
    subject.surprises(options).into_iter().for_each(|surprise| report.warn(surprise.into()));
    if report.findings.is_empty() {
        report.warnings.extend(scopes::unmarked(&subject.image));
    }
    deny(&mut report, options);
    let mut reasons = BTreeSet::new();
    report.gaps.retain(|gap| reasons.insert(gap.reason.clone()));
    (report, observed, witness)
}

/// Makes findings of the denied warnings that no execution shows.
fn deny(report: &mut Report, options: &Options) {
    let denied = report.warnings.extract_if(.., |warning| options.denied.contains(&warning.kind));
    for finding in denied.map(Warning::denied) {
        match options.allow.as_ref().is_some_and(|allow| allow(&finding)) {
            true => report.silenced += 1,
            false => report.findings.push(finding),
        }
    }
}

#[cfg(test)]
pub(crate) fn is_native(symbol: &str) -> bool {
    vm::natives::find(symbol).is_some() || symbol == vm::natives::END_PROCESS
}
