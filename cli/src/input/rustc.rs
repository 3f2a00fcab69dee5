//! Compiles a Rust file to one module: a program with the standard library in it, or a library.

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use fenceline_analysis::core::{Definition, Program};
use fenceline_analysis::platform::rust_std;

use super::clang::as_operand;
use super::file::File;
use super::{Purpose, scopes};
use crate::error::Error;
use crate::scratch;

/// Lets a program shrink itself.
pub const CFG: &str = "--cfg=fenceline";
/// Full debug information names fields and variables.
pub const DEBUG_INFORMATION: &str = "-Cdebuginfo=2";
/// Only link-time optimisation puts the standard library into the module, and only with `link`.
pub const WHOLE_PROGRAM: [&str; 3] = ["-Clto=fat", "-Ccodegen-units=1", "--emit=llvm-bc,link"];

/// One module, with no other crate's code in it.
pub const ONE_CRATE: [&str; 2] = ["-Ccodegen-units=1", "--emit=llvm-bc"];
/// Compiles also the functions that are `#[inline]`, or that nothing calls.
pub const EVERY_FUNCTION: &str = "-Clink-dead-code";
/// rustc's error for a program that has no `main`.
const NO_MAIN: &str = "E0601";

/// The compiler that cargo would use.
pub struct Rustc {
    program: OsString,
    /// What `rustc -vV` prints.
    pub version: String,
}

impl Rustc {
    /// Refuses a compiler whose modules cannot be read.
    pub fn find() -> Result<Self, Error> {
        Self::at(std::env::var_os("RUSTC").filter(|program| !program.is_empty()))
    }

    /// The same for a compiler that the user has chosen, if any.
    pub(crate) fn at(chosen: Option<OsString>) -> Result<Self, Error> {
        let mut rustc = Self { program: chosen.unwrap_or("rustc".into()), version: String::new() };
        let output = rustc.command().arg("-vV").output().map_err(|it| rustc.cannot_run(it))?;
        if !output.status.success() {
            return Err(rustc.cannot_run(String::from_utf8_lossy(&output.stderr).trim()));
        }
        rustc.version = String::from_utf8_lossy(&output.stdout).into_owned();
        let (theirs, ours) = (rustc.field("LLVM version"), fenceline_pass::llvm_version());
        let major = |version: &str| version.split('.').next()?.parse::<u32>().ok();
        if major(theirs) > major(&ours) {
            let release = rustc.field("release");
            return Err(Error::new(format!(
                "rustc {release} uses LLVM {theirs}, which is newer than fenceline's LLVM {ours}"
            ))
            .with_help(format!(
                "use an older toolchain: `rustup toolchain install {0}`, then set RUSTUP_TOOLCHAIN={0}",
                env!("CARGO_PKG_RUST_VERSION")
            )));
        }
        Ok(rustc)
    }

    /// A line of `rustc -vV`, such as `host`; empty if there is none.
    pub fn field(&self, name: &str) -> &str {
        let mut lines = self.version.lines();
        lines.find_map(|line| line.strip_prefix(name)?.strip_prefix(": ")).unwrap_or_default()
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.program);
        command.stdin(Stdio::null());
        command
    }

    /// Whether it succeeds. Its own messages go straight to standard error.
    pub fn run(&self, command: &mut Command) -> Result<bool, Error> {
        let status = command.stdout(io::stderr()).status().map_err(|it| self.cannot_run(it))?;
        Ok(status.success())
    }

    fn cannot_run(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(format!("cannot run the compiler `{}`: {cause}", self.program.display()))
            .with_help("install Rust with rustup, or set RUSTC to a rustc")
    }
}

/// A file that has no `main` is compiled for the lint, whatever the purpose.
pub fn compile(
    path: &Path,
    file: &File,
    flags: &[OsString],
    purpose: Purpose,
) -> Result<Vec<u8>, Error> {
    let rustc = Rustc::find()?;
    let no_room = |error| Error::new(format!("cannot write to a temporary folder: {error}"));
    let folder = scratch::Folder::new().map_err(no_room)?;

    let mut command = rustc.command();
    let name = crate_name(path);
    let mut defaults = vec![("--edition", "2021"), ("--crate-name", &name)];
    let is_given =
        |option: &str| flags.iter().any(|it| it.as_encoded_bytes().starts_with(option.as_bytes()));
    if io::stderr().is_terminal()
        && std::env::var_os("NO_COLOR").is_none()
        && !is_given("--error-format")
    {
        defaults.push(("--color", "always"));
    }
    match purpose {
        Purpose::Run => command.args(WHOLE_PROGRAM),
        Purpose::Lint | Purpose::Prove => {
            // In a library `main` is one more function that nothing calls.
            defaults.push(("--crate-type", "lib"));
            command.args(ONE_CRATE).args([EVERY_FUNCTION, "-Adead_code"])
        }
    };
    if purpose == Purpose::Prove {
        command.args(["-Cdebug-assertions=off", "-Coverflow-checks=on"]);
    }
    // Nothing runs the executable, and another input may define what it lacks.
    command.args([CFG, DEBUG_INFORMATION, "-Clinker=true"]);
    // Of two `-C` flags the later wins, but these may be given only once.
    for (option, default) in defaults.into_iter().filter(|(option, _)| !is_given(option)) {
        command.args([option, default]);
    }
    if purpose == Purpose::Run && scopes::is_unoptimised(flags) {
        scopes::add_rustc_flags(command.args(scopes::NO_MACHINE_CODE), flags);
    } else {
        command.args(flags);
    }
    command.arg("--out-dir").arg(folder.path()).arg(as_operand(path));
    let output = command.stdout(io::stderr()).output().map_err(|it| rustc.cannot_run(it))?;
    // Only the compiler can tell: `main` may come from a macro, or stand under a `cfg`.
    let lacks_main =
        !output.status.success() && String::from_utf8_lossy(&output.stderr).contains(NO_MAIN);
    if lacks_main && purpose == Purpose::Run {
        return compile(path, file, flags, Purpose::Lint);
    }
    // With nowhere to print there is nowhere to say so.
    let _ = io::stderr().write_all(&output.stderr);
    if !output.status.success() {
        return Err(Error::in_file(&file.name, "does not compile"));
    }
    let mut outputs = std::fs::read_dir(folder.path()).into_iter().flatten().flatten();
    let module = outputs.find(|entry| entry.path().extension().is_some_and(|it| it == "bc"));
    module.and_then(|module| std::fs::read(module.path()).ok()).ok_or_else(|| {
        Error::in_file(&file.name, "the compiler wrote no module")
            .with_help("leave out flags that stop it early or move its output, such as -o")
    })
}

/// rustc's own choice is an error for a name such as `a.b.rs`.
fn crate_name(path: &Path) -> String {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    stem.replace(|character: char| !character.is_ascii_alphanumeric(), "_")
}

/// Refuses a Rust module that only declares the standard library's functions.
pub fn demand_standard_library(name: &str, program: &Program) -> Result<(), Error> {
    let externals =
        program.functions.iter().filter(|it| matches!(it.definition, Definition::External));
    let missing = externals
        .filter_map(|function| rustc_demangle::try_demangle(&function.name).ok())
        .map(|path| format!("{path:#}"))
        .find(|path| rust_std::is_standard_path(path.trim_start_matches('<')));
    let Some(missing) = missing else { return Ok(()) };
    let cause =
        format!("was compiled without Rust's standard library in it: `{missing}` has no body");
    Err(Error::in_file(name, cause).with_help(
        "compile with `rustc -C lto=fat -C codegen-units=1 -C debuginfo=2 --emit=llvm-bc,link`, \
         or give the .rs file itself, or run `cargo fenceline check`",
    ))
}
