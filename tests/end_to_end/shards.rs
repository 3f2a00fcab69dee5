//! `check --shard` and `merge`.

use serde_json::Value;

use crate::support::{Folder, example, testdata};

fn with_workload(name: &str) -> Folder {
    Folder::new().with(name, std::fs::read(testdata().join("workloads").join(name)).unwrap())
}

/// Leaves the reports in `1.json`, `2.json` and so on, and gives the exit statuses.
fn run_shards(folder: &Folder, count: u32, arguments: &str) -> Vec<i32> {
    let run = |number| {
        let outcome =
            folder.run(&format!("check --format json --shard {number}/{count} {arguments}"));
        std::fs::write(folder.path().join(format!("{number}.json")), outcome.stdout).unwrap();
        outcome.exit.unwrap()
    };
    (1..=count).map(run).collect()
}

fn saved(folder: &Folder, name: &str) -> Value {
    serde_json::from_slice(&folder.read(name)).unwrap()
}

fn two_shards() -> Folder {
    let folder = with_workload("counter.c");
    assert_eq!(run_shards(&folder, 2, "counter.c -- -DN=3"), [0, 0]);
    folder
}

#[test]
fn merged_shards_give_the_counts_of_one_run() {
    let folder = with_workload("counter.c");
    let whole = folder.run("check --format json --no-reduce commuting counter.c -- -DN=5").json(0);
    assert_eq!(run_shards(&folder, 3, "--no-reduce commuting counter.c -- -DN=5"), [0; 3]);
    for name in ["1.json", "2.json", "3.json"] {
        let shard = saved(&folder, name);
        assert_eq!(shard["verdict"], "partial");
        let share = shard["executions"].as_f64().unwrap() / whole["executions"].as_f64().unwrap();
        assert!((0.2..0.5).contains(&share), "{name} has {share}");
    }
    let mut merged = folder.run("merge --format json 3.json 1.json 2.json").json(0);
    assert_eq!(merged.as_object_mut().unwrap().remove("shards").unwrap()["merged"], 3);
    assert_eq!(merged, whole);

    let text = folder.run("merge 1.json 2.json 3.json").exits(0);
    assert!(text.starts_with("verified: ") && text.ends_with("from 3 of 3 shards\n"), "{text}");
    assert!(folder.run("merge 1.json").exits(3).contains("shards 2-3 of 3 have no report"));
    assert!(folder.run("merge 1.json 3.json").exits(3).contains("shard 2 of 3 has no report"));
}

#[test]
fn even_the_only_shard_does_not_verify() {
    let text = with_workload("counter.c").run("counter.c --shard 1/1 -- -DN=2").exits(0);
    assert!(text.starts_with("partial: ") && text.ends_with("in shard 1/1\n"), "{text}");
}

#[test]
fn a_finding_in_any_shard_is_a_finding() {
    let folder = Folder::new().with("race.c", example("message_passing.c"));
    assert_eq!(run_shards(&folder, 2, "race.c"), [1, 1]);
    let whole = folder.run("check --format json race.c").json(1);
    std::fs::remove_file(folder.path().join("race.c")).unwrap();
    let merged = folder.run("merge --format json 1.json 2.json").json(1);
    assert_eq!((&merged["findings"], &merged["edits"]), (&whole["findings"], &whole["edits"]));
    let text = folder.run("merge 2.json").exits(1);
    for part in ["error[data-race]", "message = 42;", "found by shard 2/2", "findings: 1 bug"] {
        assert!(text.contains(part), "no `{part}` in {text}");
    }
}

#[test]
fn a_shard_that_is_cut_short_is_inconclusive() {
    let folder = Folder::new().with("large.c", example("too_large.c"));
    assert_eq!(run_shards(&folder, 2, "--timeout 0.2 large.c"), [3, 3]);
    let text = folder.run("merge 1.json 2.json").exits(3);
    assert!(text.contains("shard 2/2 did not end within 0.2 s"), "{text}");
}

#[test]
fn paths_jobs_and_time_limits_may_differ() {
    let (folder, elsewhere) = (two_shards(), with_workload("counter.c"));
    let source = elsewhere.path().join("counter.c");
    let line = format!("--format json --shard 2/2 -j 3 --timeout 0 {} -- -DN=3", source.display());
    let report = elsewhere.run(&line).exits(0);
    assert!(folder.run_on("merge 1.json -", report).exits(0).starts_with("verified"));
}

#[test]
fn reports_of_other_searches_are_refused() {
    let folder = two_shards();
    for (arguments, cause) in [
        ("--shard 2/2 counter.c -- -DN=2", "another program"),
        ("--shard 2/2 --model sc counter.c -- -DN=3", "its --model is sc, not rc20"),
        ("--shard 2/2 --unroll 9 counter.c -- -DN=3", "its --unroll is 9, not 128"),
        ("--shard 2/2 --target arm counter.c -- -DN=3", "its --target is arm, not none"),
        (
            "--shard 2/2 --no-reduce waits counter.c -- -DN=3",
            "its --no-reduce is [\"waits\"], not []",
        ),
        ("--shard 2/3 counter.c -- -DN=3", "one of 3 shards, not of 2"),
        ("--shard 1/2 counter.c -- -DN=3", "is shard 1/2, and so is 1.json"),
        ("counter.c -- -DN=3", "not the report of a shard"),
    ] {
        let report = folder.run(&format!("check --format json {arguments}")).exits(0);
        folder.run_on("merge 1.json -", report).refuses_with(&["<stdin>", cause]);
    }
    let mut older = saved(&folder, "2.json");
    older["shard"]["subject"]["fenceline"] = "0.0.1".into();
    folder.run_on("merge 1.json -", older.to_string()).refuses_with(&["its fenceline is 0.0.1"]);
}

#[test]
fn broken_reports_are_refused() {
    let folder = two_shards();
    let report = String::from_utf8(folder.read("2.json")).unwrap();
    for (text, cause) in [
        ("", "is empty"),
        (&report[..report.len() / 2], "is cut short"),
        (&report.repeat(2), "more than one"),
        ("partial: no bug", "is not JSON"),
        ("[1, 2]", "is not a report"),
        (&report.replace("\"version\":1", "\"version\":2"), "another version"),
        (&report.replace("\"number\":2", "\"number\":3"), "`number` is missing or wrong"),
        (&report.replace("\"skipped\"", "\"other\""), "`skipped` is missing or wrong"),
        (&report.replace("\"partial\"", "\"findings\""), "`verdict` is missing or wrong"),
    ] {
        folder.run_on("merge 1.json -", text).refuses_with(&["<stdin>", cause]);
    }
    folder.run("merge 1.json 3.json").refuses_with(&["3.json", "no such file"]);
}

#[test]
fn reports_are_read_as_shells_and_editors_save_them() {
    let folder = two_shards();
    let text = format!("\u{FEFF}{:#}\n", saved(&folder, "2.json")).replace('\n', "\r\n");
    let utf16 = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    for bytes in [text.clone().into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)] {
        assert!(folder.run_on("merge 1.json -", bytes).exits(0).starts_with("verified"));
    }
}

#[test]
fn senseless_shards_are_refused() {
    let folder = Folder::new().with("library.c", "int f(void) { return 0; }");
    for shard in ["0/4", "5/4", "1/0", "1", "a/b", "1/5000"] {
        folder.run(&format!("library.c --shard {shard}")).refuses_with(&["K from 1 to N"]);
    }
    folder.run("library.c --shard 1/2 --sample 5").refuses_with(&["--sample"]);
    folder.run("library.c --shard 1/2").refuses_with(&["no `main`", "--entry"]);
    folder.run("fix library.c --shard 1/2").refuses_with(&["--shard"]);
}

fn rewrite(folder: Folder, name: &str, change: impl FnOnce(&mut Value)) -> Folder {
    let mut report = saved(&folder, name);
    change(&mut report);
    folder.with(name, report.to_string())
}

#[test]
fn merge_keeps_each_warning_once_in_every_format() {
    let site = serde_json::json!({ "file": "counter.c", "line": 7, "column": 3, "function": "f" });
    let placed = serde_json::json!({ "kind": "platform", "message": "a path", "site": site });
    let both =
        serde_json::json!([placed, { "kind": "platform", "message": "a type", "site": null }]);
    let folder = rewrite(two_shards(), "1.json", |it| it["warnings"] = vec![placed].into());
    let folder = rewrite(folder, "2.json", |it| it["warnings"] = both.clone());
    let merge = |format| folder.run(&format!("merge --format {format} 1.json 2.json"));

    assert_eq!(merge("json").json(0)["warnings"], both);
    let text = merge("human").exits(0);
    let lines = "warning[platform]: a path, at counter.c:7\nwarning[platform]: a type\n";
    assert!(text.starts_with(&format!("{lines}\nverified: ")), "{text}");
    assert_eq!(
        merge("short").exits(0),
        "counter.c:7:3: warning: a path [platform]\nfenceline: warning: a type [platform]\n"
    );
    let run = &merge("sarif").json(0)["runs"][0];
    let rule = run["results"][0]["ruleIndex"].as_u64().unwrap() as usize;
    assert_eq!(run["tool"]["driver"]["rules"][rule]["id"], "platform");
    assert_eq!(run["results"][1]["level"], "warning");
}

#[test]
fn a_report_may_lack_its_warnings() {
    let forget = |it: &mut Value| assert!(it.as_object_mut().unwrap().remove("warnings").is_some());
    let folder = rewrite(two_shards(), "1.json", forget);
    let merged = folder.run("merge --format json 1.json 2.json").json(0);
    assert_eq!(merged["warnings"], serde_json::json!([]));
}

#[test]
fn shards_need_one_complete_execution_among_them() {
    let folder = rewrite(two_shards(), "2.json", |it| it["executions"] = 0.into());
    assert!(folder.run("merge 1.json 2.json").exits(0).starts_with("verified: "));
    let folder = rewrite(folder, "1.json", |it| it["executions"] = 0.into());
    assert!(folder.run("merge 1.json 2.json").exits(3).contains("no execution ran to its end"));
}
