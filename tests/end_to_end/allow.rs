//! The comment `fenceline: allow(KIND)`.

use crate::support::{Folder, example};

const READ: &str = "    printf(\"%d\\n\", message);";
const WRITE: &str = "    message = 42;";

/// Message passing that lacks its acquire, with one line rewritten; `@` stands for the line.
fn with(line: &str, rewritten: &str) -> Folder {
    let source = example("message_passing.c");
    assert!(source.contains(line));
    Folder::new().with("a.c", source.replace(line, &rewritten.replace('@', line)))
}

#[test]
fn a_comment_on_or_above_any_site_silences() {
    for (line, rewritten) in [
        (READ, "@ // fenceline: allow(data-race, missing-acquire)"),
        (WRITE, "/* fenceline: allow(unheard-of, missing-acquire, data-race) */\n@"),
    ] {
        for command in ["check", "lint"] {
            let report = with(line, rewritten).run(&format!("{command} a.c --format json")).json(0);
            let got = (&report["verdict"], &report["silenced"]);
            assert_eq!(got, (&"clean".into(), &1.into()), "{command} {rewritten}");
            assert!(report["edits"].as_array().unwrap().is_empty());
        }
    }
}

#[test]
fn the_closing_line_counts_what_is_silenced() {
    let folder = with(READ, "@ // fenceline: allow(data-race, missing-acquire)");
    for (command, end) in [("check", "; 1 finding silenced\n"), ("lint", "; 1 silenced\n")] {
        let report = folder.run(&format!("{command} a.c")).exits(0);
        assert!(report.starts_with("clean: ") && report.ends_with(end), "{report}");
    }
}

#[test]
fn anything_else_silences_nothing() {
    for rewritten in [
        "@ // fenceline: allow(hang, missing-release)",
        "@ // fenceline: allow(race, all, *)",
        "// fenceline: allow(data-race, missing-acquire)\n\n@",
        "(void)0; // fenceline: allow(data-race, missing-acquire)\n@",
        "@ (void)\"// fenceline: allow(data-race, missing-acquire)\";",
    ] {
        for command in ["check", "lint"] {
            let report = with(READ, rewritten).run(&format!("{command} a.c --format json")).json(1);
            assert_eq!(report["silenced"], 0, "{command} {rewritten}");
        }
    }
}

#[test]
fn a_bug_behind_a_silenced_race_is_found() {
    let folder = with(READ, "@ // fenceline: allow(data-race)\n    __builtin_abort();");
    let report = folder.run("check a.c --format json").json(1);
    assert_eq!(report["findings"][0]["kind"], "assertion");
}

#[test]
fn a_silenced_abort_is_counted_once() {
    let folder = with(READ, "    __builtin_abort(); // fenceline: allow(assertion)");
    let report = folder.run("check a.c --format json").json(0);
    assert_eq!((&report["verdict"], &report["silenced"]), (&"clean".into(), &1.into()));
}

#[test]
fn a_comment_that_silences_nothing_leaves_a_program_verified() {
    let folder = Folder::new().with("a.c", "int main(void) {} // fenceline: allow(data-race)\n");
    assert!(folder.run("a.c").exits(0).starts_with("verified"));
}
