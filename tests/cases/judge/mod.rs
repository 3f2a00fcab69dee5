//! Makes a run, and says where it falls short of its expectation.

pub mod answer;
mod edits;
pub mod native;
mod patch;

use std::path::Path;

use libtest_mimic::Failed;
use tempfile::TempDir;

use crate::case::Run;
use crate::compile::Build;
use crate::expectation::Expected;
use crate::report::Report;

pub fn attempt(run: &Run) -> Result<(), Failed> {
    let scratch = TempDir::new()?;
    let scratch = scratch.path();
    match &run.expectation.expected {
        Expected::Answer(expected) => answer::judge(run, expected, &report(run, scratch, &[])?),
        Expected::Edits(count) => edits::judge(run, *count, scratch),
        Expected::Native(expected) => native::judge(&run.build, *expected, scratch),
        Expected::Refusal => edits::judge_refusal(run, scratch),
        Expected::Patch(expected) => patch::judge(run, expected, scratch),
    }
}

/// Of the run's command, with these options as well.
fn report(run: &Run, scratch: &Path, options: &[String]) -> Result<Report, Failed> {
    let command = [&run.expectation.command, options].concat();
    match run.from_source {
        true => Report::of(folder_of(&run.build), &command, &source_input(&run.build)),
        false => Report::of(scratch, &command, &[run.build.module()?.display().to_string()]),
    }
}

fn folder_of(build: &Build) -> &Path {
    build.source.parent().unwrap()
}

/// The arguments with which fenceline compiles the source, in that file's folder.
fn source_input(build: &Build) -> Vec<String> {
    let name = build.source.file_name().unwrap().display().to_string();
    [vec![name, "--".into()], build.program_flags()].concat()
}
