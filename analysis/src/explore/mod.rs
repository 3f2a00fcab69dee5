//! The explorer: runs a program in every way that a memory model allows.
//!
//! `code` compiles functions, `thread` interprets them, and `memory` and `graph` hold what they do.
//! `machine` puts those together into one execution that can move forward and back, `search` drives
//! it through all executions, and `explain` tells of the one that fails.

mod buffering;
mod checker;
mod code;
mod explain;
mod footprint;
mod graph;
mod image;
mod lessons;
mod library;
mod limits;
mod machine;
mod memory;
mod merge;
mod natives;
mod plan;
mod progress;
mod reductions;
mod sample;
mod search;
mod secrecy;
mod session;
mod stop;
mod symmetry;
mod thread;
mod value;
mod witness;
mod workers;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use crate::core::Program;
use crate::model::{Model, Processor};
use crate::report::{Finding, Kind, Report, Shard};
pub use checker::{Checked, Checker, Editor};
pub use explain::{UserFrame, is_model, keeps_rust_threads, user_frame};
use image::Image;
pub use machine::Observations;
pub use merge::merge;
pub use progress::Progress;
pub use reductions::{Reduction, Reductions};
use session::Session;
use stop::Stop;
pub use witness::{Operation, Orders, Witness};

/// Which executions are tried.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Strategy {
    /// All of them or, if there is no time for that, random ones.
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
    pub reductions: Reductions,
    /// The iterations allowed to a loop that depends on other threads and is no spin.
    pub unroll: u32,
    pub jobs: usize,
    /// The branches followed before jobs or shards share the search. Most lessons, and most bugs,
    /// show within them. With none, shards make no probes either.
    pub opening: u64,
    pub timeout: Option<Duration>,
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
            reductions: Reductions::default(),
            unroll: 128,
            jobs: 1,
            opening: 2048,
            timeout: None,
            allow: None,
            progress: Arc::default(),
        }
    }
}

impl Options {
    /// Load buffering is looked for along the very dependencies that the reductions change.
    fn usable_reductions(&self) -> Reductions {
        if self.target.is_some() { Reductions::NONE } else { self.reductions }
    }
}

#[derive(Debug, thiserror::Error)]
pub enum CheckError {
    #[error("there is no `main`; name the function to start from with --entry")]
    NoMain,
    #[error("no function named `{0}` is defined")]
    UnknownEntry(String),
    #[error(
        "`{0}` uses its arguments, so it cannot be the entry point; call it from a function that has none"
    )]
    EntryTakesArguments(String),
    #[error("no global is named `{name}`{}", suggest(nearest))]
    UnknownGlobal { name: String, nearest: Vec<String> },
    #[error("`{0}` cannot be both secret and public")]
    SecretAndPublic(String),
    #[error("the module conflicts with a library model: {0}")]
    Model(String),
}

fn suggest(nearest: &[String]) -> String {
    let list = if nearest.is_empty() {
        String::new()
    } else {
        format!("; the nearest are `{}`", nearest.join("`, `"))
    };
    list + "; without `-g`, one that the optimiser has removed leaves no trace"
}

pub fn check(program: Program, options: &Options) -> Result<Report, CheckError> {
    Ok(run(&Image::new(program, options)?, options).0)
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
    let (report, observed, _) = run(&Image::new(program, options)?, options);
    let racy = report.findings.iter().any(|finding| finding.kind == Kind::DataRace);
    Ok(Outcomes { racy, executions: report.executions, observed, report })
}

fn run(image: &Image, options: &Options) -> (Report, Observations, Option<Witness>) {
    let mut session = match Session::new(image, options).map_err(|stop| *stop) {
        Ok(session) => session,
        Err(Stop::Limit(gap)) => {
            return (Report { gaps: vec![gap], ..Report::default() }, BTreeSet::new(), None);
        }
        Err(_) => unreachable!("laying out the globals can only meet the memory limit"),
    };
    progress::with_estimates(image, options, || plan::follow(&mut session, options));
    let Session { mut report, observed, witness, .. } = session;
    report.gaps.extend(image.policy.gaps());
    let mut reasons = BTreeSet::new();
    report.gaps.retain(|gap| reasons.insert(gap.reason.clone()));
    (report, observed, witness)
}
