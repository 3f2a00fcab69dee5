//! Makes a test of each `//@` expectation in testdata/. docs/testing.md describes them.

mod cache;
mod case;
mod compile;
mod counts;
mod expectation;
mod judge;
mod report;
mod runner_tests;
#[path = "../tools.rs"]
mod tools;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use libtest_mimic::{Arguments, Completion, Failed, Trial};
use walkdir::WalkDir;

use crate::case::Run;

fn main() -> ExitCode {
    let mut trials = vec![Trial::test("pinned_counts", counts::are_as_pinned)];
    trials.extend(runner_tests::trials());
    trials.extend(files_in(&testdata()).flat_map(|file| trials_of(&file)));
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn trials_of(file: &Path) -> Vec<Trial> {
    let name = file.strip_prefix(testdata()).unwrap().display().to_string();
    let trial = |run: Run| {
        let command = run.expectation.command.join(" ");
        Trial::ignorable_test(format!("{name}{} {command}", run.build), move || attempt(&run))
    };
    match case::runs(file) {
        Ok(runs) => runs.into_iter().map(trial).collect(),
        Err(why) => vec![Trial::test(name, || Err(why.into()))],
    }
}

fn attempt(run: &Run) -> Result<Completion, Failed> {
    if run.build.is_32_bit() && !cfg!(target_arch = "x86_64") {
        return Ok(Completion::ignored_with("-m32 is for x86-64 machines"));
    }
    if !run.build.probes().all(|probe| tools::can_run(&probe)) {
        return Ok(Completion::ignored_with("a tool is not installed"));
    }
    judge::attempt(run).map(|()| Completion::Completed)
}

fn testdata() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("testdata")
}

/// At any depth, but for what cargo has built.
fn files_in(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let entries = WalkDir::new(folder).sort_by_file_name().into_iter();
    let entries = entries.filter_entry(|entry| entry.file_name() != "target");
    entries.map(|entry| entry.unwrap().into_path()).filter(|path| path.is_file())
}
