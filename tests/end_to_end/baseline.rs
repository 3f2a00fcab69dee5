//! `--baseline` and `--write-baseline`.

use crate::support::{Folder, encodings, example, testdata};

fn adopted(command: &str) -> Folder {
    let folder = Folder::new().with("mp.c", example("message_passing.c"));
    assert!(
        folder
            .run(&format!("{command} mp.c --write-baseline known.json"))
            .exits(0)
            .starts_with("clean")
    );
    folder
}

#[test]
fn an_entry_survives_edits_that_move_its_line() {
    for command in ["check", "lint"] {
        let folder = adopted(command)
            .replacing("mp.c", "void *sender", "\n\nint unrelated;\n\nvoid *sender")
            .replacing("mp.c", "    while (!", "\t\twhile ( !")
            .replacing("mp.c", ")) {}", ")) {} // waits");
        let report =
            folder.run(&format!("{command} mp.c --baseline known.json --format json")).json(0);
        assert_eq!((&report["verdict"], &report["silenced"]), (&"clean".into(), &1.into()));
        folder.run(&format!("{command} mp.c")).exits(1);
    }
}

#[test]
fn a_new_finding_fails_even_on_a_line_that_reads_the_same() {
    let wait = "    while (!atomic_load_explicit(&ready, memory_order_relaxed)) {}\n";
    let folder = adopted("lint").replacing(
        "mp.c",
        wait,
        &format!("{wait}    if (arg) return (void *)(long)message;\n{wait}"),
    );
    assert!(folder.run("lint mp.c --baseline known.json").exits(1).contains("1 finding in"));
    let folder = adopted("check").replacing("mp.c", "    message = 42;", "    message = 43;");
    folder.run("check mp.c --baseline known.json").exits(1);
}

#[test]
fn a_program_that_has_been_repaired_verifies() {
    let folder = adopted("check").with("mp.c", example("message_passing_fixed.c"));
    let outcome = folder.run("mp.c --baseline known.json");
    assert!(outcome.stderr.contains("lists 1 that this run did not meet"), "{outcome:?}");
    assert!(outcome.exits(0).starts_with("verified"));
}

#[test]
fn version_1_is_read_as_it_is_saved_and_each_engine_keeps_the_others_entries() {
    let stored = std::fs::read_to_string(testdata().join("formats/baseline-1.json")).unwrap();
    let mut folder = adopted("lint");
    folder.run("check mp.c --write-baseline known.json").exits(0);
    assert_eq!(folder.text("known.json"), stored);
    for bytes in encodings(&stored) {
        folder = folder.with("a b/é.json", bytes);
        folder.shell("fenceline mp.c --baseline 'a b/é.json' && fenceline lint mp.c --baseline 'a b/é.json'").exits(0);
    }
}

#[test]
fn what_is_no_baseline_is_refused_and_left() {
    let folder = adopted("lint").replacing("known.json", "\"version\": 1", "\"version\": 2");
    folder.run("lint mp.c --baseline known.json").refuses_with(&["version 2", "newer fenceline"]);
    folder
        .run("lint mp.c --baseline gone.json")
        .refuses_with(&["gone.json: no such file", "--write-baseline"]);
    folder.run("lint mp.c --write-baseline mp.c").refuses_with(&["mp.c: is not a baseline"]);
    assert_eq!(folder.text("mp.c"), example("message_passing.c"));
}
