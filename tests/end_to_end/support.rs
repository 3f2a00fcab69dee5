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

/// The text as editors and shells save it. It must be Latin-1.
pub fn encodings(text: &str) -> Vec<Vec<u8>> {
    let windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    let utf16 = |bytes: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(bytes).collect();
    let latin1 = text.chars().map(|it| u8::try_from(it).unwrap()).collect();
    vec![
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        latin1,
        text.trim_end().into(),
        windows.into(),
    ]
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
        let path = self.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, contents).unwrap();
        self
    }

    /// A copy of a folder of `testdata`.
    pub fn copy_of(name: &str) -> Self {
        let source = testdata().join(name);
        let files =
            walkdir::WalkDir::new(&source).into_iter().flatten().filter(|it| it.path().is_file());
        files.fold(Self::new(), |folder, file| {
            let name = file.path().strip_prefix(&source).unwrap().to_str().unwrap();
            folder.with(name, std::fs::read(file.path()).unwrap())
        })
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    pub fn replacing(self, name: &str, old: &str, new: &str) -> Self {
        let text = self.text(name);
        assert!(text.contains(old), "no `{old}` in {text}");
        self.with(name, text.replace(old, new))
    }

    /// Runs a shell command, with the binaries under test on the PATH.
    pub fn shell(&self, line: &str) -> Outcome {
        let binaries = Path::new(env!("CARGO_BIN_EXE_fenceline")).parent().unwrap();
        let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
        Outcome::of(
            Command::new("sh").args(["-c", line]).env("PATH", path).current_dir(self.path()),
        )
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
