//! The explorer: runs a program in every way that a memory model allows.
//!
//! `code` compiles functions, `thread` interprets them, and `memory` and `graph` hold what they do.
//! `machine` puts those together into one execution that can move forward and back, `search` drives
//! it through all executions, and `explain` tells of the one that fails.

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
mod names;
mod natives;
mod search;
mod stop;
mod thread;
mod value;

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use crate::core::Program;
use crate::model::Model;
use crate::report::{Gap, Kind, Report};
use image::Image;
use lessons::Lessons;
use machine::{Machine, Rules};
use memory::Memory;
use search::{Failure, Summary};
use stop::Stop;

#[derive(Clone, Debug)]
pub struct Options {
    pub model: Model,
    /// The function that the main thread runs, in place of `main`.
    pub entry: Option<String>,
    /// The iterations allowed to a loop that depends on other threads and is no spin.
    pub unroll: u32,
    pub jobs: usize,
    pub timeout: Option<Duration>,
}

impl Default for Options {
    fn default() -> Self {
        Self { model: Model::default(), entry: None, unroll: 128, jobs: 1, timeout: None }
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
    #[error("the module conflicts with a library model: {0}")]
    Model(String),
}

pub fn check(program: Program, options: &Options) -> Result<Report, CheckError> {
    Ok(run(&Image::new(program, options.entry.as_deref())?, options).0)
}

/// What a program passes to `fenceline.observe(key, value)`.
#[derive(Debug)]
pub struct Outcomes {
    /// If so, the search stopped at the race.
    pub racy: bool,
    pub executions: u64,
    /// The sorted pairs of each complete execution.
    pub observed: BTreeSet<Vec<(u64, u64)>>,
    pub report: Report,
}

pub fn outcomes(program: Program, options: &Options) -> Result<Outcomes, CheckError> {
    let (report, observed) = run(&Image::new(program, options.entry.as_deref())?, options);
    let racy = report.findings.iter().any(|finding| finding.kind == Kind::DataRace);
    Ok(Outcomes { racy, executions: report.executions, observed, report })
}

fn run(image: &Image, options: &Options) -> (Report, BTreeSet<Vec<(u64, u64)>>) {
    let deadline = options.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
    let is_late = || deadline.is_some_and(|deadline| Instant::now() >= deadline);
    let rules = Rules { model: options.model, unroll: options.unroll, is_cancelled: &is_late };
    let memory = match Memory::new(&image.program, &image.layout) {
        Ok(memory) => memory,
        Err(stop) => {
            return (
                Report { gaps: vec![gap_of(*stop, options)], ..Report::default() },
                BTreeSet::new(),
            );
        }
    };
    let mut lessons = Lessons::default();
    loop {
        let Summary { tally, gaps, failure, doubts } =
            search::explore(image, &lessons, &rules, &memory, options.jobs);
        if !doubts.is_empty() {
            doubts.into_iter().for_each(|lesson| lessons.learn(lesson));
            continue;
        }
        let mut report = Report {
            executions: tally.executions,
            blocked: tally.blocked,
            gaps,
            ..Report::default()
        };
        if let Some(Failure { stop, trace }) = failure {
            let explained = match &*stop {
                Stop::Bug(fault) => {
                    let patient = Rules { is_cancelled: &|| false, ..rules };
                    explain::explain(
                        Machine::new(image, &lessons, &patient, memory.clone()),
                        &trace,
                        fault,
                    )
                }
                _ => Err(stop),
            };
            match explained.map_err(|stop| *stop) {
                Ok((finding, edits)) => (report.findings, report.edits) = (vec![finding], edits),
                Err(Stop::Learn(lesson)) => {
                    lessons.learn(lesson);
                    continue;
                }
                Err(stop) => report.gaps.push(gap_of(stop, options)),
            }
        }
        let mut reasons = BTreeSet::new();
        report.gaps.retain(|gap| reasons.insert(gap.reason.clone()));
        return (report, tally.observed);
    }
}

fn gap_of(stop: Stop, options: &Options) -> Gap {
    match stop {
        Stop::Unknown(gap) | Stop::Limit(gap) => gap,
        _ => {
            let reason = format!(
                "the search did not end within {} s",
                options.timeout.unwrap_or_default().as_secs_f64()
            );
            Gap {
                reason,
                advice: "use fewer threads or operations in the harness, or raise --timeout".into(),
                site: None,
            }
        }
    }
}
