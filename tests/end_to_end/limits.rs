//! The limits of time and memory, inside one long execution.

use serde_json::Value;

use crate::support::{Folder, Outcome};

/// Runs `check` with this many MB of addresses. A run that ignores its time limit is killed.
fn check(folder: &Folder, megabytes: u32, arguments: &str) -> Outcome {
    let limit = format!("ulimit -v {}; timeout -s KILL 90", megabytes << 10);
    folder.shell(&format!("{limit} fenceline check --format json {arguments}"))
}

fn reason(report: &Value) -> &str {
    report["reasons"][0]["reason"].as_str().unwrap()
}

#[test]
fn the_time_limit_holds_inside_one_execution() {
    let folder = Folder::copy_of("limits");
    for (options, expected) in [
        ("--jobs 1", "would not end within 1 s"),
        ("--jobs 2", "would not end within 1 s"),
        ("--jobs 2 --sample 1000000", "only random executions"),
        ("--jobs 2 --shard 1/2", "did not end within 1 s"),
    ] {
        let report = check(&folder, 8000, &format!("long_steps.c --timeout 1 {options}")).json(3);
        assert!(reason(&report).contains(expected), "{options}: {report}");
    }
}

#[test]
fn a_large_heap_takes_a_few_times_its_size() {
    check(&Folder::copy_of("limits"), 2200, "large_heap.c --jobs 1 --timeout 0").exits(0);
}

#[test]
fn memory_that_runs_out_is_inconclusive() {
    let folder = Folder::copy_of("limits");
    for arguments in
        ["large_heap.c --jobs 1", "many_records.c --jobs 1", "many_records.c --jobs 2 --sample 4"]
    {
        let report = check(&folder, 900, &format!("{arguments} --timeout 0")).json(3);
        assert_eq!(reason(&report), "fenceline is running out of memory", "{arguments}");
    }
}
