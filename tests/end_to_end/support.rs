//! Runs fenceline in a folder, and keeps what it printed.

use std::io::{Seek, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

pub fn testdata() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("testdata")
}

pub fn example(name: &str) -> String {
    std::fs::read_to_string(testdata().join("examples").join(name)).unwrap()
}

/// `arguments` are separated by spaces.
pub fn fenceline(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_fenceline"));
    command.current_dir(folder).args(arguments.split(' ').filter(|word| !word.is_empty()));
    command
}

#[derive(Debug)]
pub struct Outcome {
    /// `None` after a signal.
    pub exit: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        Self {
            exit: output.status.code(),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }

    /// Standard output, given that the exit status is this one.
    #[track_caller]
    pub fn exits(self, exit: i32) -> String {
        assert_eq!(self.exit, Some(exit), "{}{}", self.stdout, self.stderr);
        self.stdout
    }

    #[track_caller]
    pub fn json(self, exit: i32) -> Value {
        serde_json::from_str(&self.exits(exit)).unwrap()
    }

    /// Demands exit 2, no result, and a message that holds each of `parts`.
    #[track_caller]
    pub fn refuses_with(self, parts: &[&str]) {
        for part in parts {
            assert!(self.stderr.contains(part), "no `{part}` in {self:?}");
        }
        assert_eq!(self.exits(2), "");
    }
}

/// A temporary folder to run in.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        std::fs::write(self.path().join(name), contents).unwrap();
        self
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path().join(name)).unwrap()
    }

    pub fn clang(self, arguments: &str) -> Self {
        let mut command = Command::new("clang-22");
        Outcome::of(command.current_dir(self.path()).args(arguments.split(' '))).exits(0);
        self
    }

    pub fn run(&self, arguments: &str) -> Outcome {
        Outcome::of(&mut fenceline(self.path(), arguments))
    }

    pub fn run_on(&self, arguments: &str, input: impl AsRef<[u8]>) -> Outcome {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(input.as_ref()).unwrap();
        file.rewind().unwrap();
        Outcome::of(fenceline(self.path(), arguments).stdin(file))
    }
}
