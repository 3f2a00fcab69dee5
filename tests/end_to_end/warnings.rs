//! Warnings reach every format, and `--deny` makes findings of them.

use crate::support::Folder;

const FAILS: &str = "#include <stdlib.h>\nint main(void) {\n    exit(3);\n}\n";
const MESSAGE: &str = "the process exits with status 3";

#[test]
fn a_warning_is_in_every_format_and_leaves_the_exit_status() {
    let folder = Folder::new().with("a.c", FAILS);
    for format in ["human", "short", "json", "sarif"] {
        let text = folder.run(&format!("check a.c --format {format} --html a.html")).exits(0);
        assert!(text.contains(MESSAGE) && text.contains("exit-status"), "{format}: {text}");
    }
    assert!(folder.text("a.html").contains(MESSAGE));
    let report = folder.run("check a.c --format json").json(0);
    assert_eq!(report["verdict"], "verified");
    assert_eq!(report["warnings"][0]["site"]["line"], 3);
}

#[test]
fn a_denied_warning_is_a_finding_that_a_baseline_can_hold() {
    let folder =
        Folder::new().with("a.c", FAILS).with("fenceline.toml", "deny = [\"exit-status\"]");
    let report = folder.run("check a.c --format json").json(1);
    assert_eq!(report["findings"][0]["kind"], "exit-status");
    assert_eq!(report["warnings"], serde_json::json!([]));
    folder.run("check a.c --write-baseline known").exits(0);
    assert_eq!(folder.run("check a.c --baseline known --format json").json(0)["verdict"], "clean");
}

#[test]
fn shards_keep_their_warnings_and_agree_on_what_is_denied() {
    let folder = Folder::new().with("a.c", FAILS);
    let shard = |number, options| {
        let command = format!("check a.c --shard {number}/2 --format json {options}");
        folder.run(&command).exits(0)
    };
    let reports = [shard(1, ""), shard(2, ""), shard(2, "--deny leak")];
    let [one, two, other] = reports;
    let folder = folder.with("1.json", one).with("2.json", two).with("other.json", other);
    assert_eq!(folder.run("merge 1.json 2.json").exits(0).matches(MESSAGE).count(), 1);
    folder.run("merge 1.json other.json").refuses_with(&["--deny"]);
}

#[test]
fn an_unknown_kind_lists_the_valid_ones() {
    let folder = Folder::new().with("a.c", FAILS);
    folder.run("check a.c --deny leaks").refuses_with(&["exit-status", "fixed-clock", "all"]);
}

#[test]
fn a_finding_that_needs_a_long_wait_names_the_option() {
    let folder = Folder::copy_of("cases/platform");
    let notes = |options: &str| {
        let report = folder.run(&format!("check patience.c --format json {options}")).json(1);
        report["findings"][0]["notes"].to_string()
    };
    for flags in ["-- -DCONDITION", "-- -DWATCHDOG"] {
        let notes = notes(flags);
        assert!(notes.contains("60s") && notes.contains("pass --patience"), "{notes}");
    }
    assert!(notes("--patience 10 -- -DCONDITION -DLOST").contains("no other thread can move"));
}

#[test]
fn a_time_that_cannot_be_followed_is_never_passed_in_silence() {
    let source =
        "#include <time.h>\nlong key, start;\nint main(void) { key = 0; start = time(0); }\n";
    let folder = Folder::new().with("a.c", source);
    assert!(!folder.run("check a.c").exits(0).contains("fixed-clock"));
    assert!(folder.run("check a.c --secret key").exits(0).contains("a time may decide"));
    folder.run("check a.c --secret key --deny fixed-clock").exits(3);
}
