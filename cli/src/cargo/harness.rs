//! Builds the stand-in for libtest, and asks an executable that holds it for its tests.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;

use fenceline_analysis::core::{Origin, Position, Program, Site, SourceFile};
use fenceline_analysis::report::{Finding, Kind, Label};

use super::wrapper::EVERY_CRATE;
use crate::error::Error;
use crate::input::rustc::Rustc;

pub const SOURCE: &str = include_str!("../../harness/test.rs");
const SOURCE_NAME: &str = "harness.rs";
const CRATE: &str = "fenceline_harness";

#[derive(Default)]
pub struct Test {
    pub name: String,
    pub is_ignored: bool,
    pub should_panic: bool,
    /// Why it is ignored; may be empty.
    pub reason: String,
    /// Where it is declared.
    pub site: Site,
}

impl Test {
    /// The harness fails a test once it has returned, when no line of the user's is on the stack.
    pub fn take_blame(&self, finding: &mut Finding) {
        let is_harness = |position: &Position| position.file.path.ends_with(SOURCE_NAME);
        let site = finding.primary.site.clone();
        if finding.kind == Kind::Assertion
            && site.user_position().is_none()
            && site.positions().any(is_harness)
        {
            finding.primary = Label { site: self.site.clone(), text: "in this test".into() };
            let steps = finding.execution.iter_mut().flat_map(|thread| &mut thread.steps);
            steps.filter(|step| step.at_fault).for_each(|step| step.site = self.site.clone());
        }
    }
}

pub fn path(folder: &Path) -> PathBuf {
    folder.join(format!("lib{CRATE}.rlib"))
}

pub fn build(rustc: &Rustc, folder: &Path) -> Result<(), Error> {
    let source = folder.join(SOURCE_NAME);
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

/// Runs the executable natively, but none of its tests. Sources are named from `root`.
pub fn list(executable: &Path, root: &str) -> Result<Vec<Test>, Error> {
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
    Ok(String::from_utf8_lossy(&output.stdout)
        .lines()
        .filter_map(|line| parse(line, root))
        .collect())
}

fn parse(line: &str, root: &str) -> Option<Test> {
    let fields: Vec<&str> = line.splitn(7, '\t').collect();
    let [name, is_ignored, should_panic, reason, line, column, path] = fields[..] else {
        return None;
    };
    let file =
        Arc::new(SourceFile { path: path.into(), directory: root.into(), ..SourceFile::default() });
    let position = Position {
        file,
        line: line.parse().ok()?,
        column: column.parse().ok()?,
        function: name.into(),
    };
    Some(Test {
        name: name.into(),
        is_ignored: is_ignored.parse().ok()?,
        should_panic: should_panic.parse().ok()?,
        reason: reason.into(),
        site: Site::new(Origin { handle: None, positions: [position].into() }),
    })
}
