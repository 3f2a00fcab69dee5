//! Builds the stand-in for libtest, and asks an executable that holds it for its tests.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use fenceline_analysis::core::Program;

use super::wrapper::EVERY_CRATE;
use crate::error::Error;
use crate::input::rustc::Rustc;

pub const SOURCE: &str = include_str!("../../harness/test.rs");
const CRATE: &str = "fenceline_harness";

pub struct Test {
    pub name: String,
    pub is_ignored: bool,
    pub should_panic: bool,
    /// Why it is ignored; may be empty.
    pub reason: String,
}

pub fn path(folder: &Path) -> PathBuf {
    folder.join(format!("lib{CRATE}.rlib"))
}

pub fn build(rustc: &Rustc, folder: &Path) -> Result<(), Error> {
    let source = folder.join("harness.rs");
    std::fs::write(&source, SOURCE).map_err(|error| super::build::cannot_write(folder, &error))?;
    // Under /rustc it counts as library code, so reports point past it to the user's.
    let mut remap = folder.as_os_str().to_owned();
    remap.push("=/rustc/fenceline");
    let mut command = rustc.command();
    command.args(["--edition=2021", "--crate-type=rlib", "--crate-name", CRATE]).args(EVERY_CRATE);
    command.arg("--remap-path-prefix").arg(remap).arg("--out-dir").arg(folder).arg(source);
    match rustc.run(&mut command)? {
        true => Ok(()),
        false => Err(Error::new("this rustc cannot compile fenceline's test harness")),
    }
}

/// False for a target with `harness = false`.
pub fn is_in(program: &Program) -> bool {
    let is_ours = |name: &str| name.contains(CRATE) && name.contains("test_main_static");
    program.functions.iter().any(|function| is_ours(&function.name))
}

/// Runs the executable natively, but none of its tests.
pub fn list(executable: &Path) -> Result<Vec<Test>, Error> {
    let fail = |cause: String| {
        Error::in_file(&executable.display().to_string(), format!("cannot list its tests: {cause}"))
    };
    let mut command = Command::new(executable);
    let output = command.arg("--list").stdin(Stdio::null()).stderr(Stdio::inherit()).output();
    let output = output.map_err(|error| fail(error.to_string()))?;
    if !output.status.success() {
        return Err(fail(output.status.to_string()));
    }
    // A constructor may print lines of its own.
    Ok(String::from_utf8_lossy(&output.stdout).lines().filter_map(parse).collect())
}

fn parse(line: &str) -> Option<Test> {
    let mut fields = line.split('\t');
    Some(Test {
        name: fields.next()?.to_owned(),
        is_ignored: fields.next()?.parse().ok()?,
        should_panic: fields.next()?.parse().ok()?,
        reason: fields.next()?.to_owned(),
    })
}
