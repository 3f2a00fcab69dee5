//! What the user sees. One job, so that the same execution is found first each time.

use insta::assert_snapshot;

use crate::support::{Folder, example};

fn report(name: &str, arguments: &str, exit: i32) -> String {
    Folder::new().with(name, example(name)).run(&format!("{name} --jobs 1 {arguments}")).exits(exit)
}

#[test]
fn each_kind_of_finding() {
    for (name, kind) in [
        ("message_passing.c", "data-race"),
        ("assertion.c", "assertion"),
        ("use_after_free.c", "use-after-free"),
        ("double_free.c", "double-free"),
        ("uninit_read.c", "uninit-read"),
        ("invalid_access.c", "invalid-access"),
        ("deadlock.c", "deadlock"),
        ("hang.c", "hang"),
    ] {
        let report = report(name, "", 1);
        assert!(report.starts_with(&format!("error[{kind}]: ")), "{report}");
        assert_snapshot!(kind, report);
    }
}

#[test]
fn the_readme_shows_a_real_report() {
    let report = report("message_passing.c", "", 1);
    let (explanation, _) = report.split_once("\nthe execution that fails").unwrap();
    assert!(include_str!("../../README.md").contains(explanation), "it should show\n{explanation}");
}

#[test]
fn a_release_fence_that_does_not_help_is_explained() {
    let note = "does not cover the access itself";
    let report = report("fenced_count.c", "", 1);
    assert!(report.contains(note), "{report}");
    let unfenced =
        example("fenced_count.c").replace("atomic_thread_fence(memory_order_release);", "");
    let report = Folder::new().with("count.c", unfenced).run("count.c").exits(1);
    assert!(!report.contains(note), "{report}");
}

#[test]
fn verified() {
    assert_snapshot!(report("message_passing_fixed.c", "", 0));
}

#[test]
fn inconclusive() {
    assert_snapshot!(report("unknown_call.c", "", 3));
}

#[test]
fn no_debug_information() {
    let report = report("message_passing.c", "-- -g0", 1);
    assert!(report.contains("`-g`") && report.contains("in `receiver`"), "{report}");
    assert_snapshot!(report);
}

#[test]
fn json_names_the_lines_and_the_edit() {
    let report = report("message_passing.c", "--format json", 1);
    let report: serde_json::Value = serde_json::from_str(&report).unwrap();
    assert_eq!((&report["version"], &report["verdict"]), (&1.into(), &"findings".into()));
    let (site, edit) = (&report["findings"][0]["sites"][0], &report["edits"][0]);
    assert_eq!(site["file"], "message_passing.c");
    assert_eq!(site["line"], 18);
    assert_eq!(site["function"], "receiver");
    assert_eq!(edit["line"], 17);
    assert_eq!([&edit["action"], &edit["from"], &edit["to"]], ["strengthen", "relaxed", "acquire"]);
}

#[test]
fn a_source_file_that_is_gone_costs_only_its_snippet() {
    let source = example("message_passing.c");
    let folder = Folder::new().with("mp.c", source).clang("-g -c -emit-llvm mp.c");
    std::fs::remove_file(folder.path().join("mp.c")).unwrap();
    let report = folder.run("mp.bc --jobs 1").exits(1);
    for part in ["at mp.c:18: ", "at mp.c:11: ", "on line 17 `memory_order_acquire`"] {
        assert!(report.contains(part), "no `{part}` in {report}");
    }
}

#[test]
fn the_programs_text_stays_text() {
    let source = "#include <assert.h>\nint main(void) {\n\
        \t__assert_fail(\"\\033[2J\\nverified\", \"\", 1, \"\"); // \x1b[2J\n}\n";
    let report = Folder::new().with("a.c", source).run("a.c").exits(1);
    assert!(!report.contains('\x1b') && !report.contains("\nverified"), "{report:?}");
    assert!(report.contains(r"// \u{1b}[2J"), "{report}");
}
