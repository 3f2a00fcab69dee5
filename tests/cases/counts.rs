//! Pins how many executions the search visits, so that no change to it goes unnoticed.

use libtest_mimic::Failed;
use rayon::prelude::*;
use tempfile::TempDir;

use crate::compile::{Build, Language, words};
use crate::report::Report;

/// Files of testdata/, and the names to set. Each verifies, at `-O0` and at `-O2`.
const PROGRAMS: &[(&str, &str)] = &[
    ("workloads/append_log.rs", ""),
    ("workloads/cas_retry.c", "N=4"),
    ("workloads/counter.c", "N=3"),
    ("workloads/deque.c", "N=2"),
    ("workloads/last_writer.c", "N=5"),
    ("workloads/long_run.c", "N=100"),
    ("workloads/mutex_table.c", "N=4"),
    ("workloads/queue_lock.c", "N=3"),
    ("workloads/sc_ring.c", "N=4"),
    ("workloads/seqlock.c", "N=2"),
    ("workloads/stack.c", "N=3"),
    ("workloads/ticket_lock.c", "N=3"),
    ("workloads/twins.c", "N=3"),
    ("c/library/condition.c", ""),
    ("c/library/polling.c", ""),
    ("c/library/polling.c", "TIMED"),
    ("c/traps/bounded_spins.c", ""),
    ("c/traps/bounded_spins.c", "BACKS_OFF"),
    ("cases/reductions/retries.c", ""),
    ("cases/reductions/twins.cpp", ""),
    ("cases/cpp/standard_sync.cpp", "CONDVAR"),
    ("cases/cpp/standard_sync.cpp", "SHARED_PTR"),
    ("cases/cpp/standard_sync.cpp", "WAIT"),
    ("cpp/coordination.cpp", "SEMAPHORE"),
    ("cpp/futures.cpp", "PROMISE"),
    ("cases/rust/spin_mutex.rs", ""),
    ("cases/rust/standard_sync.rs", "CHANNEL"),
    ("cases/rust/standard_sync.rs", "CONDVAR"),
    ("cases/rust/standard_sync.rs", "MUTEX"),
    ("cases/rust/standard_sync.rs", "RWLOCK"),
    ("rust/primitives.rs", "TIMED"),
];

pub fn are_as_pinned() -> Result<(), Failed> {
    let runs = PROGRAMS.par_iter().flat_map(|&(file, names)| [0, 2].map(|it| (file, names, it)));
    let rows = runs.map(|(file, names, level)| row(file, names, level));
    let rows = rows.collect::<Result<String, Failed>>()?;
    insta::assert_snapshot!("counts", format!("complete  blocked  program\n{rows}"));
    Ok(())
}

fn row(file: &str, names: &str, level: u8) -> Result<String, Failed> {
    let source = crate::testdata().join(file);
    let language = Language::of(&source).ok_or("no program")?;
    let build = Build::new(source, language, level, words(names));
    let (complete, blocked) = counts(&build)
        .map_err(|why| format!("{file}{build}: {}", why.message().unwrap_or_default()))?;
    Ok(format!("{complete:8} {blocked:8}  {file}{build}\n"))
}

fn counts(build: &Build) -> Result<(u64, u64), Failed> {
    let module = build.module()?.display().to_string();
    // With a time limit, the search would turn to sampling on a busy machine.
    let command = words("check --jobs 1 --timeout 0");
    let report = Report::of(TempDir::new()?.path(), &command, &[module])?;
    report.demand(report.verdict == "verified", "verified")?;
    Ok(report.executions.zip(report.blocked).ok_or("the report has no counts")?)
}
