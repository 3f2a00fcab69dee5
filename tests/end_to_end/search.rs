//! How many executions are visited, and what happens when there are too many.

use serde_json::Value;

use crate::support::{Folder, Outcome, fenceline, testdata};

fn check(arguments: &str, exit: i32) -> Value {
    Outcome::of(&mut fenceline(&testdata(), &format!("check --format json {arguments}"))).json(exit)
}

#[test]
fn a_spin_counter_does_not_multiply_executions() {
    for level in [0, 2] {
        for flags in ["-DSPINS=10", "-DSPINS=100", "-DSPINS=100000", "-DBACKS_OFF"] {
            let report = check(&format!("c/traps/bounded_spins.c -- -O{level} {flags}"), 0);
            assert!(report["executions"].as_u64().unwrap() <= 3, "-O{level} {flags}: {report}");
        }
    }
}

#[test]
fn a_count_that_restarts_after_a_sleep_is_still_skipped() {
    let report = check("cases/cpp/standard_sync.cpp -- -O2 -DWAIT", 0);
    assert!(report["executions"].as_u64().unwrap() < 30, "{report}");
}

#[test]
fn a_search_that_cannot_end_is_bounded_and_sampled() {
    let report = check("examples/too_large.c --timeout 2", 3);
    assert!(report["sampled"].as_u64().unwrap() > 0, "{report}");
    assert!(report["bound"].is_u64(), "{report}");
    assert!(report["reasons"][0]["reason"].as_str().unwrap().contains("within 2 s"), "{report}");
}

#[test]
fn a_search_that_is_too_large_names_the_lines_that_multiply_it() {
    let source = "#include <pthread.h>
        pthread_mutex_t lock; _Atomic int total, own[3];
        void *work(void *name) {
            for (int i = 0; i < 30; i++) total = total * 3 + (long)name;
            for (int i = 0; i < 30; i++) own[(long)name]++;
            for (int i = 0; i < 30; i++) { pthread_mutex_lock(&lock); pthread_mutex_unlock(&lock); }
            return 0;
        }
        int main(void) { pthread_t t; for (long i = 0; i < 3; i++) pthread_create(&t, 0, work, (void *)i); }";
    let folder = Folder::new().with("a.c", source);
    let report = folder.run("check --format json --sample 1 a.c").json(3);
    let lines = report["multipliers"].as_array().unwrap();
    let mut places =
        Vec::from_iter(lines.iter().map(|it| (it["line"].as_u64(), it["inside"].as_str())));
    places.sort();
    assert_eq!(places, [(Some(4), None), (Some(6), Some("pthread_mutex_lock"))], "{report}");
    assert!(folder.run("check --sample 1 a.c").exits(3).contains("%  a.c:4\n"));
}

#[test]
fn samples_never_verify_and_come_with_an_estimate() {
    let report = check("workloads/counter.c --sample 50 -- -DN=3", 3);
    assert_eq!(report["executions"], 50);
    // There are 90.
    assert!((45.0..180.0).contains(&report["estimate"].as_f64().unwrap()), "{report}");
}

#[test]
fn samples_that_never_began_are_not_counted() {
    let endless = "int main(void) { for (unsigned long x = 1; x; x = x * 3 + 2) {} }";
    let folder = Folder::new().with("endless.c", endless);
    for option in ["", "--sample 50"] {
        let report = folder.run(&format!("check --format json --timeout 1 {option} endless.c"));
        assert_eq!(report.json(3)["executions"], 0, "{option}");
    }
}

#[test]
fn a_token_replays_the_bug_that_a_sample_found() {
    let found = check("examples/too_large.c --sample 100000 --jobs 1 -- -DSTALE", 1);
    assert_eq!(found["findings"][0]["kind"], "assertion");
    assert_eq!(check("examples/too_large.c --sample 100000 --jobs 3 -- -DSTALE", 1), found);
    let token = found["replay"].as_str().unwrap();
    let replayed = check(&format!("examples/too_large.c --replay {token} -- -DSTALE"), 1);
    assert_eq!(replayed["findings"], found["findings"]);
    check(&format!("examples/too_large.c --replay {token}"), 3);
    Outcome::of(&mut fenceline(&testdata(), "examples/too_large.c --replay 7"))
        .refuses_with(&["token"]);
}

#[test]
fn the_report_does_not_depend_on_the_number_of_jobs() {
    for workload in ["ticket_lock.c", "stack.c", "sc_ring.c"] {
        let report = |jobs| check(&format!("workloads/{workload} --jobs {jobs} -- -DN=4"), 0);
        assert_eq!(report(1), report(4), "{workload}");
    }
}

#[test]
fn each_reduction_leaves_out_what_it_should() {
    for (workload, reduction, reduced, whole) in [
        ("twins.c", "symmetry", 15, 90),
        ("cas_retry.c", "retries", 6, 48),
        ("last_writer.c", "writes", 3, 6),
        ("counter.c", "commuting", 1, 90),
    ] {
        let run = |option: &str| check(&format!("workloads/{workload} {option} -- -DN=3"), 0);
        assert_eq!(run("--jobs 1")["executions"], reduced, "{workload}");
        assert_eq!(run(&format!("--no-reduce {reduction}"))["executions"], whole, "{workload}");
    }
}

#[test]
fn locks_and_retries_block_no_execution() {
    for workload in ["mutex_table.c", "queue_lock.c", "stack.c", "ticket_lock.c", "twins.c"] {
        assert_eq!(check(&format!("workloads/{workload} -- -DN=3"), 0)["blocked"], 0, "{workload}");
    }
}
