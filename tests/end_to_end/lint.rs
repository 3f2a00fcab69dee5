//! `fenceline lint`, and `check` on a module that has no entry point.

use std::process::Command;

use insta::assert_snapshot;

use crate::support::{Folder, Outcome};

/// Correct, unless `GIVE` or `TAKE` is defined otherwise.
const MAILBOX: &str = "\
#include <stdatomic.h>
#ifndef GIVE
#define GIVE memory_order_release
#endif
#ifndef TAKE
#define TAKE memory_order_acquire
#endif
int message;
atomic_int ready, calls;
void notify(void);

void give(int value) {
    message = value;
    atomic_store_explicit(&ready, 1, GIVE);
    notify();
}

int take(void) {
    atomic_fetch_add_explicit(&calls, 1, memory_order_relaxed);
    while (!atomic_load_explicit(&ready, TAKE)) {}
    return message;
}
";
const WEAK_GIVE: &str = "-DGIVE=memory_order_relaxed";
const WEAK_TAKE: &str = "-DTAKE=memory_order_relaxed";

const RUST_MAILBOX: &str = "\
use std::sync::atomic::{AtomicBool, Ordering::*};
static READY: AtomicBool = AtomicBool::new(false);
static mut MESSAGE: u32 = 0;
pub fn give(value: u32) {
    unsafe { MESSAGE = value };
    READY.store(true, Release);
}
// Private, and with no `fn main` to call it.
fn take() -> u32 {
    while !READY.load(if cfg!(weak) { Relaxed } else { Acquire }) {}
    unsafe { MESSAGE }
}
";

fn mailbox() -> Folder {
    Folder::new().with("mailbox.c", MAILBOX)
}

#[test]
fn each_kind_of_finding() {
    for (flag, kind) in [(WEAK_GIVE, "missing-release"), (WEAK_TAKE, "missing-acquire")] {
        let report = mailbox().run(&format!("lint mailbox.c -- {flag}")).exits(1);
        assert!(report.starts_with(&format!("error[{kind}]: ")), "{report}");
        assert_snapshot!(kind, report);
    }
}

#[test]
fn explain() {
    assert_snapshot!(mailbox().run("lint mailbox.c --explain").exits(0));
}

#[test]
fn json_has_the_edit_and_on_request_the_invariants() {
    let report = mailbox().run(&format!("lint mailbox.c --format json -- {WEAK_TAKE}")).json(1);
    assert_eq!((&report["atomic_sites"], &report["silenced"]), (&3.into(), &0.into()));
    let edit = &report["edits"][0];
    assert_eq!((&edit["line"], &edit["to"]), (&20.into(), &"acquire".into()));
    assert!(report.get("invariants").is_none());

    let report = mailbox().run("lint mailbox.c --format json --explain").json(0);
    assert_eq!(report["verdict"], "clean");
    let invariants = report["invariants"].as_array().unwrap();
    let ready = invariants.iter().find(|it| it["location"] == "ready").unwrap();
    assert!(ready["formula"].as_str().unwrap().contains("message"), "{ready}");
    assert!(report["assumptions"].is_array());
}

#[test]
fn a_finding_wholly_in_a_system_header_is_left_out() {
    let folder =
        Folder::new().with("a.c", format!("#line 1 \"/usr/include/mailbox.h\"\n{MAILBOX}"));
    let report = folder.run(&format!("lint a.c --explain -- {WEAK_TAKE}")).exits(0);
    for part in ["1 in library code left out", " only in library code"] {
        assert!(report.contains(part) && !report.contains("Q(ready)"), "{report}");
    }
    let report = folder.run(&format!("lint a.c --explain --libraries -- {WEAK_TAKE}")).exits(1);
    assert!(report.contains("Q(ready)") && !report.contains("library code"), "{report}");
}

#[test]
fn a_finding_without_debug_information_is_shown() {
    let report = mailbox().run(&format!("lint mailbox.c -- -g0 {WEAK_TAKE}")).exits(1);
    assert!(report.contains("`-g`") && report.contains("in `take`"), "{report}");
}

#[test]
fn check_lints_a_module_that_has_no_main() {
    for (flag, exit) in [("-O0", 0), (WEAK_TAKE, 1)] {
        let run = |command: &str| mailbox().run(&format!("{command} mailbox.c -- {flag}"));
        let checked = run("check");
        assert!(checked.stderr.contains("mailbox.c has no `main`"), "{checked:?}");
        assert_eq!(checked.exits(exit), run("lint").exits(exit));
    }
}

#[test]
fn a_rust_file_is_linted_with_its_private_functions() {
    let folder = Folder::new()
        .with("lib.rs", RUST_MAILBOX)
        .with("main.rs", format!("{RUST_MAILBOX}fn main() {{}}\n"));
    for line in ["lint lib.rs", "check lib.rs", "lint main.rs"] {
        let outcome = folder.run(line);
        assert!(
            !outcome.stderr.contains("error") && !outcome.stderr.contains("warning"),
            "{outcome:?}"
        );
        assert!(outcome.exits(0).starts_with("clean"));
        let report = folder.run(&format!("{line} --format json -- --cfg weak")).json(1);
        assert_eq!(report["edits"][0]["line"], 10, "{line}");
    }
}

#[test]
fn check_lints_a_rust_library_that_lacks_the_standard_library() {
    let folder = Folder::new().with("lib.rs", RUST_MAILBOX.replace("fn take", "pub fn take"));
    let flags = "--crate-type=lib -g --emit=llvm-bc --cfg weak lib.rs".split(' ');
    Outcome::of(Command::new("rustc").current_dir(folder.path()).args(flags)).exits(0);
    assert!(folder.run("check lib.bc").exits(1).starts_with("error[missing-acquire]"));
}

#[test]
fn members_are_named_where_another_unit_has_the_constructor() {
    let source = "#include <atomic>
        struct Box { Box(); int message; std::atomic<bool> ready; };
        void give(Box &box) { box.message = 1; box.ready.store(true, std::memory_order_release); }
        int take(Box &box) { return box.ready.load(std::memory_order_relaxed) ? box.message : 0; }";
    let report = Folder::new().with("box.cpp", source).run("lint box.cpp").exits(1);
    assert!(report.contains("`box.message` changes owner through `box.ready`"), "{report}");
}
