//! Compiles a C or C++ file to bitcode.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use super::file::{File, Language};
use super::{Purpose, scopes};
use crate::error::Error;
use crate::{output, scratch, text};

/// Left to itself, clang describes a class's members only in the unit that has its constructor.
const DEFAULT_FLAGS: [&str; 3] = ["-g", "-fstandalone-debug", "-Qunused-arguments"];

const OVERRIDE: &str = "FENCELINE_CLANG";
const COMPILERS: [&str; 2] = ["clang-22", "clang"];

/// The compiler's own messages go to standard error.
pub fn compile(
    path: &Path,
    file: &File,
    language: Language,
    flags: &[OsString],
    purpose: Purpose,
) -> Result<Vec<u8>, Error> {
    let defaults: &[&str] =
        if language == Language::Cpp { &["--driver-mode=g++", "-std=c++20"] } else { &[] };
    let markers: &[&str] = if purpose == Purpose::Run { &scopes::CLANG } else { &[] };
    let flags: Vec<OsString> =
        defaults.iter().chain(markers).map(OsString::from).chain(flags.iter().cloned()).collect();
    match (Compilation { path, flags: &flags, directory: None }).run() {
        Ok((module, warnings)) => {
            output::status(&warnings);
            Ok(module)
        }
        Err(Failure::Source(messages)) => {
            output::status(&messages);
            Err(Error::in_file(&file.name, "does not compile"))
        }
        Err(Failure::Machine(error)) => Err(error),
    }
}

pub struct Compilation<'a> {
    pub path: &'a Path,
    pub flags: &'a [OsString],
    /// Where to run the compiler, if not here.
    pub directory: Option<&'a Path>,
}

pub enum Failure {
    /// With the compiler's messages.
    Source(String),
    /// No other file would fare better.
    Machine(Error),
}

impl Compilation<'_> {
    /// Gives the module and the compiler's messages.
    pub fn run(&self) -> Result<(Vec<u8>, String), Failure> {
        let no_room = |error| {
            Failure::Machine(Error::new(format!("cannot write to a temporary folder: {error}")))
        };
        let folder = scratch::Folder::new().map_err(no_room)?;
        let module = folder.path().join("module.bc");

        // The user's flags come after our defaults, so that they win.
        let mut arguments = Vec::from(DEFAULT_FLAGS.map(OsString::from));
        arguments.extend_from_slice(self.flags);
        arguments.extend(["-c".into(), "-emit-llvm".into(), "-o".into(), module.clone().into()]);

        let (path, name) = (as_operand(self.path), self.path.to_string_lossy());
        let bytes = path.is_file().then(|| std::fs::read(&path).ok()).flatten();
        if let Some(source) = bytes.and_then(|bytes| text::from_utf16(&bytes)) {
            // clang refuses UTF-16, so it gets a copy that goes by the name of the original.
            let copy =
                folder.path().join("source").with_extension(path.extension().unwrap_or_default());
            let name = name.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n");
            std::fs::write(&copy, format!("#line 1 \"{name}\"\n{source}")).map_err(no_room)?;
            let includes = Path::new(".").join(&path).with_file_name("");
            arguments.extend(["-iquote".into(), includes.into(), copy.into()]);
        } else {
            arguments.push(path.into());
        }

        let output = run_compiler(&arguments, self.directory).map_err(Failure::Machine)?;
        let messages = text::from_utf8_or_latin1(&[output.stdout, output.stderr].concat());
        if !output.status.success() {
            return Err(Failure::Source(messages));
        }
        let module = std::fs::read(&module).map_err(|_| {
            let error = Error::in_file(&name, "the compiler wrote no module");
            Failure::Machine(
                error.with_help("leave out flags that stop it early, such as -fsyntax-only"),
            )
        })?;
        Ok((module, messages))
    }
}

/// To a compiler, `-name` is an option and `@name` is a file of options.
pub(super) fn as_operand(path: &Path) -> PathBuf {
    match path.as_os_str().as_encoded_bytes() {
        [b'-' | b'@', ..] => Path::new(".").join(path),
        _ => path.to_owned(),
    }
}

fn run_compiler(arguments: &[OsString], directory: Option<&Path>) -> Result<Output, Error> {
    let chosen = std::env::var_os(OVERRIDE).filter(|compiler| !compiler.is_empty());
    let is_chosen = chosen.is_some();
    let install =
        format!("install clang-22 (`apt install clang-22`), or set {OVERRIDE} to a clang");
    for compiler in chosen.map_or_else(|| COMPILERS.map(OsString::from).to_vec(), |one| vec![one]) {
        // A relative path is from here, wherever the compiler is to run.
        let has_folder = Path::new(&compiler).components().count() > 1;
        let program = std::path::absolute(&compiler).ok().filter(|_| has_folder);
        let mut command = Command::new(program.map_or(compiler.clone(), OsString::from));
        command.current_dir(directory.unwrap_or(Path::new(".")));
        match command.args(arguments).stdin(Stdio::null()).output() {
            Ok(output) => return Ok(output),
            Err(error) if error.kind() == io::ErrorKind::NotFound && !is_chosen => {}
            Err(error) => {
                let message = format!("cannot run the compiler `{}`: {error}", compiler.display());
                return Err(Error::new(message).with_help(install));
            }
        }
    }
    Err(Error::new("a source file needs a compiler, and neither clang-22 nor clang is on the PATH")
        .with_help(install))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_name_is_never_an_option() {
        for (name, operand) in [("-o.c", "./-o.c"), ("@a.c", "./@a.c"), ("a/-b.c", "a/-b.c")] {
            assert_eq!(as_operand(Path::new(name)).as_os_str(), operand);
        }
    }
}
