//! `--bound`, `--budget` and `--replay`, in each command and format.

use crate::support::{Folder, testdata};

/// With `MODE` for the ordering of a hand-over, beside a counter that makes the search large.
const HAND_OVER: &str = "#include <pthread.h>
#include <stdatomic.h>
atomic_int ready, total; int data;
void *count(void *name) { for (int i = 0; i < 6; i++) total = total * 3 + (long)name; return 0; }
void *give(void *name) { data = 1; ready = 1; return count(name); }
int main(void) {
    pthread_t a, b;
    pthread_create(&a, 0, give, (void *)1);
    pthread_create(&b, 0, count, (void *)2);
    int seen = atomic_load_explicit(&ready, MODE) ? data : 1;
    count(0), pthread_join(a, 0), pthread_join(b, 0);
    return !seen;
}";

fn folder() -> Folder {
    let large = std::fs::read(testdata().join("cases/scale/bounded.c")).unwrap();
    Folder::new()
        .with("large.c", large)
        .with("right.c", HAND_OVER.replace("MODE", "memory_order_seq_cst"))
        .with("wrong.c", HAND_OVER.replace("MODE", "memory_order_relaxed"))
}

#[test]
fn every_format_tells_of_the_bound() {
    let folder = folder();
    let report = folder.run("large.c --bound 1 --format json").json(0);
    assert_eq!((&report["verdict"], &report["bound"]), (&"bounded".into(), &1.into()));
    let text = folder.run("large.c --bound 1 --html page.html").exits(0);
    assert!(text.starts_with("bounded: ") && text.contains("at most 1 deviation "), "{text}");
    assert!(folder.text("page.html").contains("at most 1 deviation "));
    let run = &folder.run("large.c --bound 1 --format sarif").json(0)["runs"][0];
    assert_eq!(run["properties"]["verdict"], "bounded");
    assert_eq!(run["results"][0]["level"], "note");
    folder.run("large.c --bound 1 --shard 1/2").refuses_with(&["--shard", "--bound"]);
    folder.run("large.c --bound 1 --sample 2").refuses_with(&["--sample"]);
    let configured = folder.with("fenceline.toml", "bound = 1\nbudget = 100000");
    assert_eq!(configured.run("large.c --format json").json(0), report);
}

#[test]
fn deviations_that_others_cover_are_left_out() {
    let source = "#include <pthread.h>
        #include <stdatomic.h>
        atomic_int flag, own[2];
        void *work(void *name) {
            for (int i = 0; i < 20; i++) WORK;
            return (void *)(long)atomic_load_explicit(&flag, memory_order_relaxed);
        }
        int main(void) { pthread_t t; for (long i = 0; i < 2; i++) pthread_create(&t, 0, work, (void *)i); }";
    // The most executions with the shortcut: of accesses to a thread's own word, and of like reads.
    for (work, most) in [("own[(long)name]++", 5), ("if (!name) flag = 1", 25)] {
        let folder = Folder::new().with("a.c", source.replace("WORK", work));
        let count = |option| {
            let report = folder.run(&format!("a.c --bound 1 --format json {option}")).json(0);
            report["executions"].as_u64().unwrap()
        };
        assert!(count("") <= most && count("--no-reduce deviations") >= most + 15, "{work}");
    }
}

#[test]
fn a_bound_confirms_no_edit() {
    let folder = folder();
    let fixed = folder.run("fix wrong.c --bound 1 --format json").json(0);
    assert_eq!((&fixed["verdict"], &fixed["confirmed"]), (&"bounded".into(), &false.into()));
    assert!(folder.run("fix wrong.c --bound 1").exits(0).contains("bounded: 1 unconfirmed edit"));
    let relaxed = folder.run("relax right.c --bound 1 --write --format json").json(0);
    assert_eq!(relaxed["edits"].as_array().unwrap().len(), 0);
    assert!(folder.text("right.c").contains("memory_order_seq_cst"));
}

#[test]
fn a_budget_gives_one_report_with_any_jobs() {
    let folder = folder();
    for bound in ["", "--bound 3"] {
        let run = |jobs| {
            folder.run(&format!("large.c --budget 3000 {bound} -j {jobs} --format json")).json(3)
        };
        let report = run(1);
        assert_eq!(report["executions"], 3000);
        assert!(report["reasons"][0]["reason"].as_str().unwrap().ends_with("3000 executions"));
        assert_eq!(report["multipliers"][0]["file"], "large.c");
        assert_eq!(run(4), report);
    }
}

#[test]
fn the_token_of_any_search_replays_its_finding() {
    let folder = folder();
    for search in ["", "--bound 2", "--shard 1/1"] {
        let found = folder.run(&format!("wrong.c {search} --format json")).json(1);
        let token = found["replay"].as_str().unwrap();
        let again =
            folder.run(&format!("wrong.c --bound 0 --replay {token} --format json")).json(1);
        assert_eq!(again["findings"], found["findings"], "{search}");
        folder.run(&format!("right.c --replay {token}")).exits(3);
    }
    for foreign in ["r1-9999t1", "r1-0t77s3v9", "r1-p1.99999999.0.1", "r1-p9"] {
        assert!(folder.run(&format!("right.c --replay {foreign}")).exits(3).contains("names no"));
    }
    folder.run("right.c --replay r1-x").refuses_with(&["token"]);
}
