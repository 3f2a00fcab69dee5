//! Which of Rust's panics are findings, and which panic a finding tells of.

use std::process::Command;

use crate::support::{Folder, Outcome, testdata};

const FLAGS: &str = "--edition=2021 -Awarnings -Ccodegen-units=1 -Clto=fat -Clinker=true \
    -Cdebug-assertions -Cdebuginfo=line-tables-only --emit=llvm-bc,link panics.rs";

/// Checks each marked scenario, and gives the folder.
fn check_scenarios(flags: &str, scenarios: impl IntoIterator<Item = u32>) -> Folder {
    let source = std::fs::read_to_string(testdata().join("rust/panics.rs")).unwrap();
    let folder =
        Folder::new().with("panics.rs", &source).with("n.c", "int scenario(void) { return N; }");
    let arguments = FLAGS.split(' ').chain(flags.split(' '));
    Outcome::of(Command::new("rustc").current_dir(folder.path()).args(arguments)).exits(0);
    for scenario in scenarios {
        let marked = source.lines().zip(1..).find_map(|(text, line)| {
            let (numbers, message) = text.split_once(" // ")?.1.split_once(": ")?;
            numbers.split(' ').any(|it| it == scenario.to_string()).then_some((line, message))
        });
        let (line, message) = marked.unwrap();
        let report = folder.run(&format!("panics.bc n.c --format json -- -DN={scenario}")).json(1);
        let finding = &report["findings"][0];
        assert_eq!(finding["kind"], "assertion", "{scenario}: {finding}");
        assert!(finding["message"].as_str().unwrap().starts_with(message), "{scenario}: {finding}");
        assert_eq!(finding["sites"][0]["line"], line, "{scenario}: {finding}");
    }
    folder
}

#[test]
fn a_finding_tells_of_the_panic_that_began_it() {
    for level in ["-Copt-level=0", "-Copt-level=2"] {
        let folder = check_scenarios(level, 1..=13);
        let passed_on = folder.run("panics.bc n.c -- -DN=2").exits(1);
        assert!(passed_on.contains("the main thread passes the panic on"), "{passed_on}");
        assert!(!passed_on.contains("std::"), "{passed_on}");
        let returned = folder.run("panics.bc n.c -- -DN=0").exits(0);
        assert!(returned.contains("status 101") && returned.contains("\nverified"), "{returned}");
    }
}

#[test]
fn a_panic_that_aborts_is_a_finding_in_any_thread() {
    check_scenarios("-Cpanic=abort", [1, 2, 9]);
}
