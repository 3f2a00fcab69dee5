//! `cargo fenceline`, on the crates in `testdata/crates/`.

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::support::{Folder, Outcome, testdata};

const BINARY: &str = env!("CARGO_BIN_EXE_cargo-fenceline");

/// A PATH on which cargo finds our subcommand.
fn path() -> OsString {
    let inherited = std::env::var_os("PATH").unwrap_or_default();
    let ours = Path::new(BINARY).with_file_name("");
    // Unless its own folder is on the PATH, cargo looks there first, for an installed copy.
    let cargo_home = Path::new(env!("CARGO_HOME")).join("bin");
    let path = [ours].into_iter().chain(std::env::split_paths(&inherited)).chain([cargo_home]);
    std::env::join_paths(path).unwrap()
}

/// Through cargo, as a user would. `arguments` are separated by spaces.
fn cargo_fenceline(folder: &Path, target: &Path, arguments: &str) -> Outcome {
    let mut command = Command::new(env!("CARGO"));
    command.current_dir(folder).arg("fenceline").args(arguments.split_whitespace());
    command.env("PATH", path()).env("CARGO_TARGET_DIR", target);
    Outcome::of(command.env_remove("RUSTFLAGS").env("CARGO_TERM_COLOR", "never"))
}

/// Tests that run at once need a target folder each, since they build with different features.
fn demo(target: &str, arguments: &str) -> Outcome {
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).join(target);
    cargo_fenceline(&testdata().join("crates/demo"), &target, arguments)
}

fn objects(lines: &str) -> Vec<Value> {
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn tests_are_printed_as_cargo_test_prints_them() {
    let outcome = demo("printed", "test --locked");
    assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
    let printed = outcome.exits(1);
    let lines =
        printed.lines().filter(|line| line.starts_with("test ") || line.starts_with("running"));
    let lines: Vec<&str> = lines.map(|line| line.split("; finished in").next().unwrap()).collect();
    insta::assert_snapshot!(lines.join("\n"));
    let (_, failures) = printed.split_once("\nfailures:\n").unwrap();
    for part in [
        "---- failing::race ----\nerror[data-race]",
        "bad sum",
        "did not panic as expected",
        r#"panicked with "that", not "this""#,
        "the test returned an error\n  --> src/lib.rs:84:8",
    ] {
        assert!(failures.contains(part), "no `{part}` in {failures}");
    }
    let again = demo("printed", "test --locked passing");
    assert!(!again.stderr.contains("Compiling"), "{}", again.stderr);
    again.exits(0);
    let bounded = demo("printed", "test --locked --lib passing --bound 0").exits(0);
    assert!(bounded.contains("passing::message ... ok, within --bound 0\n"), "{bounded}");
    assert!(
        bounded.contains("passing::result ... ok\n") && bounded.contains("; 1 bounded;"),
        "{bounded}"
    );
    demo("printed", "test --lib --skip failing").exits(3);
}

#[test]
fn tests_are_selected() {
    let listed = |arguments: &str| {
        let tests = objects(
            &demo("selected", &format!("test --format json --lib --list {arguments}")).exits(0),
        );
        tests.iter().map(|test| test["test"].as_str().unwrap()).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(listed("result"), "failing::result passing::result");
    assert_eq!(listed("result -- race --skip passing"), "failing::race failing::result");
    assert_eq!(listed("--exact result passing::message"), "passing::message");
    assert_eq!(listed("-- --ignored"), "passing::ignored");
    for (flag, exit, verdict) in [
        ("--lib", 0, "ignored"),
        ("--lib --ignored", 1, "findings"),
        ("--lib -- --include-ignored", 1, "findings"),
    ] {
        let report = demo("selected", &format!("test --format json ignored {flag}")).json(exit);
        assert_eq!((&report["verdict"], &report["package"]), (&verdict.into(), &"demo".into()));
    }
}

#[test]
fn binaries_follow_their_features() {
    demo("binaries", "check").exits(0);
    let report = demo("binaries", "check --bin demo --features relaxed --format json").json(1);
    let edit = &report["edits"][0];
    assert_eq!((&edit["file"], &edit["to"]), (&"flag/src/lib.rs".into(), &"acquire".into()));
    // Both builds now lie side by side, and the newer is not the one wanted.
    demo("binaries", "check").exits(0);
    assert!(
        demo("binaries", "check --release --example racy-reader").exits(1).contains("data-race")
    );
}

fn handover(target: &str, arguments: &str) -> Outcome {
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).join(target);
    cargo_fenceline(&testdata().join("crates/handover"), &target, arguments)
}

fn edited_places(report: &Value) -> Vec<String> {
    let edits = report["edits"].as_array().unwrap().iter();
    edits.map(|edit| format!("{}:{}", edit["file"].as_str().unwrap(), edit["line"])).collect()
}

#[test]
fn a_library_is_linted_as_far_as_its_tests_and_examples_instantiate_it() {
    let lint = |flags: &str| handover("lint", &format!("lint --locked --format json {flags}"));
    let report = lint("--explain").json(0);
    assert_eq!(report["verdict"], "clean");
    assert!(report["invariants"].as_array().unwrap().iter().any(|it| it["file"] == "src/lib.rs"));

    // Both a test and an example instantiate `take`, whose other end only the library holds.
    let report = lint("--features weak-take").json(1);
    assert_eq!(edited_places(&report), ["src/lib.rs:21"]);
    assert_eq!(report["findings"][0]["kind"], "missing-acquire");
    lint("--features weak-take --example take").exits(1);
    lint("--features weak-take --lib").exits(0);

    assert_eq!(edited_places(&lint("--features weak-peek --lib").json(1)), ["src/lib.rs:26"]);
    assert_eq!(lint("--features allowed").json(0)["silenced"], 1);
    let again = lint("");
    assert!(!again.stderr.contains("Compiling") && !again.stderr.contains("warning"), "{again:?}");
    again.exits(0);
}

#[test]
fn a_finding_in_a_dependency_is_left_out() {
    let lint = |flags: &str| {
        handover("outside", &format!("lint --locked --format json -F outside {flags}"))
    };
    assert_eq!(lint("").json(0)["left_out"], 1);
    assert_eq!(edited_places(&lint("--libraries").json(1)), ["outside/src/lib.rs:16"]);
}

#[test]
fn a_test_with_a_silenced_finding_is_clean() {
    let printed = handover("silenced", "test --locked --features allowed --test take").exits(0);
    assert!(
        printed.contains("test glimpses ... clean; 1 silenced\ntest takes ... ok\n"),
        "{printed}"
    );
    assert!(printed.contains("test result: clean. 2 passed;"), "{printed}");
}

#[test]
fn crates_that_cannot_be_checked() {
    let run = |folder: &Folder, line: &str| {
        cargo_fenceline(folder.path(), &folder.path().join("target"), line)
    };
    let folder = Folder::new();
    run(&folder, "test").refuses_with(&["Cargo.toml"]);
    run(&folder, "test -- --bogus").refuses_with(&["--bogus"]);
    let manifest = "[package]\nname = \"a\"\nedition = \"2021\"\n[lib]\npath = \"a.rs\"\n";
    let folder = folder.with("Cargo.toml", manifest).with("a.rs", "fn f() {\n    nothing();\n}\n");
    run(&folder, "test").refuses_with(&["a.rs:2:5", "E0425"]);
    let folder = folder.with("a.rs", "\n");
    run(&folder, "check").refuses_with(&["no binary", "cargo fenceline test"]);
    run(&folder, "check --bin b").refuses_with(&["no bin target named `b`"]);
}

#[test]
fn a_weakened_copy_of_a_published_crate_is_caught() {
    let mut command = Command::new(testdata().with_file_name("scripts").join("weaken-crates.sh"));
    let table = Outcome::of(command.arg("spin").env("PATH", path())).exits(0);
    assert!(table.contains("`Release` at `src/mutex/spin.rs:398` | `data-race` |"), "{table}");
}

#[test]
fn a_scope_ends_in_the_default_profile() {
    let manifest = "[package]\nname = 'scopes'\nedition = '2021'\n[[bin]]\nname = 'waiter'\npath = 'main.rs'\n[workspace]";
    let source =
        std::fs::read_to_string(testdata().join("cases/platform/use_after_scope.rs")).unwrap();
    let folder = Folder::new().with("Cargo.toml", manifest).with("main.rs", source);
    let printed = cargo_fenceline(folder.path(), &folder.path().join("target"), "check").exits(1);
    assert!(printed.contains("after its scope has ended"), "{printed}");
}

#[test]
fn the_configured_target_and_compiler_are_honoured_or_refused() {
    let manifest = "[package]\nname = \"a\"\nedition = \"2021\"\n[lib]\npath = \"a.rs\"\n";
    let run = |settings: &str, line: &str| {
        let folder =
            Folder::new().with("Cargo.toml", manifest).with(".cargo/config.toml", settings);
        let folder = folder.with("a.rs", "#[cfg(not(chosen))] compile_error!(\"another rustc\");");
        let script = "#!/bin/sh\ncase \"$*\" in *a.rs*) echo \"$*\" >&2;; esac\nexec rustc --cfg chosen \"$@\"\n";
        let folder = folder.with("tools/rustc", script);
        folder.shell("chmod +x tools/rustc").exits(0);
        cargo_fenceline(folder.path(), &folder.path().join("target"), line)
    };
    let chosen = "build.rustc = 'tools/rustc'\n";
    run(&format!("{chosen}build.target = 'host-tuple'"), "lint --lib").exits(0);
    run("build.rustc = '/bin/false'", "test").refuses_with(&["/bin/false"]);

    let other = format!("{chosen}build.target = 'riscv32i-unknown-none-elf'");
    run(&other, "test")
        .refuses_with(&["config.toml: sets `build.target` to riscv32i", "CARGO_BUILD_TARGET="]);
    // That target has no `std`, so the build fails, but it is for that target.
    run(&other, "lint --lib").refuses_with(&["--target riscv32i-unknown-none-elf"]);
    run("build.target = ['a-b-c', 'd-e-f']", "lint").refuses_with(&["a-b-c and d-e-f"]);
}
