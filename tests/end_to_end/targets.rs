//! `--target`, beyond the verdicts that `testdata/cases/targets` expects.

use crate::support::{Folder, testdata};

const SOURCE: &str = "load_buffering.c";

fn folder(edit: impl Fn(String) -> String) -> Folder {
    let read = |path: &str| std::fs::read_to_string(testdata().join("cases").join(path)).unwrap();
    let source = read("targets/load_buffering.c").replace("../orders.h", "orders.h");
    Folder::new().with("orders.h", read("orders.h")).with(SOURCE, edit(source))
}

fn compiled_for(triple: &str) -> Folder {
    let flags = "-ffreestanding -O2 -g -S -emit-llvm -o a.ll";
    folder(|source| source).clang(&format!("--target={triple} {flags} {SOURCE}"))
}

#[test]
fn a_finding_names_each_unordered_pair() {
    let folder = folder(|source| source);
    for command in ["check", "lint"] {
        let report = folder.run(&format!("{command} {SOURCE} --target aarch64")).exits(1);
        insta::assert_snapshot!(command, report);
    }
}

#[test]
fn the_option_is_mentioned_only_where_it_is_missing() {
    let (power, x86) = (compiled_for("powerpc64le-linux-gnu"), compiled_for("x86_64-linux-gnu"));
    for command in ["check", "lint", "fix"] {
        let mentions = |folder: &Folder, option: &str| {
            folder.run(&format!("{command} a.ll {option}")).stderr.contains("add --target power")
        };
        assert!(mentions(&power, ""), "{command}");
        assert!(!mentions(&power, "--target power") && !mentions(&x86, ""), "{command}");
    }
}

#[test]
fn a_module_for_another_processor_gets_no_assembly() {
    let folder = compiled_for("powerpc64le-linux-gnu");
    let outcome = folder.run("fix a.ll --target aarch64 -o fixed.ll");
    outcome.refuses_with(&["inline assembly for aarch64", "powerpc64le"]);
    assert!(!folder.path().join("fixed.ll").exists());
}

#[test]
fn a_comment_silences_a_cycle() {
    let folder = folder(|it| it.replace("LOAD);", "LOAD); // fenceline: allow(load-buffering)"));
    for command in ["check", "lint"] {
        let report = folder.run(&format!("{command} {SOURCE} --target arm --format json")).json(0);
        assert_eq!((&report["verdict"], &report["silenced"]), (&"clean".into(), &2.into()));
    }
}
