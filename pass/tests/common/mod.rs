//! Compiles and loads the tests' inputs.
#![allow(dead_code, reason = "each test file uses a part")]

#[path = "../../../tests/tools.rs"]
mod tools;

use std::path::{Path, PathBuf};
use std::process::Command;

use fenceline_analysis::core::{Body, Exit, FunctionId, Program, Target, check_body};
use fenceline_analysis::explore::{Options, check};
use fenceline_analysis::report::Verdict;
use fenceline_pass::{Input, LoadError};

pub fn sample(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples").join(name)
}

pub fn text_input(name: &str, text: &str) -> Input {
    Input { name: name.into(), bytes: text.into() }
}

pub fn try_load(text: &str) -> Result<Program, LoadError> {
    fenceline_pass::load(&[text_input("test.ll", text)])
}

pub fn load(input: Input) -> Program {
    fenceline_pass::load(&[input]).unwrap_or_else(|error| panic!("{error}"))
}

pub fn is_installed(tool: &str) -> bool {
    tools::can_run(&format!("{tool} --version"))
}

fn run(command: &mut Command) -> Vec<u8> {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

/// Gives bitcode, or text with `-S`.
pub fn clang(compiler: &str, file: &Path, flags: &str) -> Input {
    let mut command = Command::new(compiler);
    command.args(["-c", "-emit-llvm", "-w", "-o", "-"]).args(flags.split_whitespace()).arg(file);
    Input { name: format!("{} ({compiler} {flags})", file.display()), bytes: run(&mut command) }
}

pub fn rustc(file: &Path, flags: &str) -> Input {
    let directory = tempfile::tempdir().unwrap();
    let mut command = Command::new("rustc");
    command.args(["--edition=2024", "-Ccodegen-units=1", "--emit=llvm-bc,link", "--out-dir"]);
    run(command.arg(directory.path()).args(flags.split_whitespace()).arg(file));
    let bitcode = directory.path().join(file.file_name().unwrap()).with_extension("bc");
    Input { name: format!("{} ({flags})", file.display()), bytes: std::fs::read(bitcode).unwrap() }
}

pub fn bodies(program: &Program) -> impl Iterator<Item = (&str, &Body)> {
    (0..program.functions.len())
        .map(FunctionId::new)
        .filter_map(|id| Some((program.function(id).name.as_str(), &**program.body(id)?)))
}

/// Lowers and checks every function, and gives what is unsupported.
pub fn lower_all(program: &Program, name: &str) -> Vec<String> {
    let mut unsupported = Vec::new();
    for (function, body) in bodies(program) {
        check_body(body).unwrap_or_else(|error| panic!("{name}: {function}: {error}"));
        for block in &body.blocks {
            if let Exit::Unsupported(what) = &block.exit {
                unsupported.push(what.clone());
            }
        }
    }
    unsupported
}

pub fn assert_lowers_wholly(input: Input) -> Program {
    let name = input.name.clone();
    let program = load(input);
    assert_eq!(lower_all(&program, &name), [""; 0], "{name}");
    assert!(bodies(&program).next().is_some(), "{name}");
    program
}

/// Runs a program that checks itself.
pub fn assert_runs(input: Input) -> Target {
    let name = input.name.clone();
    let program = assert_lowers_wholly(input);
    let target = program.target;
    let report = check(program, &Options::default()).unwrap();
    assert_eq!(report.verdict(), Verdict::Verified, "{name}: {report:?}");
    target
}
