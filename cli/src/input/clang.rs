//! Compiles a C or C++ file to bitcode.

use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};

use super::file::{File, Language};
use crate::error::Error;
use crate::text;

const OVERRIDE: &str = "FENCELINE_CLANG";
const COMPILERS: [&str; 2] = ["clang-22", "clang"];

/// The compiler's own messages go straight to standard error.
pub fn compile(
    path: &Path,
    file: &File,
    language: Language,
    flags: &[OsString],
) -> Result<Vec<u8>, Error> {
    let no_room = |error| Error::new(format!("cannot write to a temporary folder: {error}"));
    let folder = tempfile::Builder::new().prefix("fenceline").tempdir().map_err(no_room)?;
    let module = folder.path().join("module.bc");

    // The user's flags come after our defaults, so that they win.
    let mut arguments: Vec<OsString> = vec!["-g".into(), "-Qunused-arguments".into()];
    if language == Language::Cpp {
        arguments.extend(["--driver-mode=g++".into(), "-std=c++20".into()]);
    }
    arguments.extend_from_slice(flags);
    arguments.extend(["-c".into(), "-emit-llvm".into(), "-o".into(), module.clone().into()]);

    let path = as_operand(path);
    if let Some(source) = text::from_utf16(&file.bytes) {
        // clang refuses UTF-16, so it gets a copy that goes by the name of the original.
        let copy =
            folder.path().join("source").with_extension(path.extension().unwrap_or_default());
        let name = file.name.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n");
        std::fs::write(&copy, format!("#line 1 \"{name}\"\n{source}")).map_err(no_room)?;
        let includes = Path::new(".").join(&path).with_file_name("");
        arguments.extend(["-iquote".into(), includes.into(), copy.into()]);
    } else {
        arguments.push(path.into());
    }

    if !run_compiler(&arguments)?.success() {
        return Err(Error::in_file(&file.name, "does not compile"));
    }
    std::fs::read(&module).map_err(|_| {
        Error::in_file(&file.name, "the compiler wrote no module")
            .with_help("leave out flags that stop it early, such as -fsyntax-only")
    })
}

/// To a compiler, `-name` is an option and `@name` is a file of options.
pub(super) fn as_operand(path: &Path) -> PathBuf {
    match path.as_os_str().as_encoded_bytes() {
        [b'-' | b'@', ..] => Path::new(".").join(path),
        _ => path.to_owned(),
    }
}

fn run_compiler(arguments: &[OsString]) -> Result<ExitStatus, Error> {
    let chosen = std::env::var_os(OVERRIDE).filter(|compiler| !compiler.is_empty());
    let is_chosen = chosen.is_some();
    let install =
        format!("install clang-22 (`apt install clang-22`), or set {OVERRIDE} to a clang");
    for compiler in chosen.map_or_else(|| COMPILERS.map(OsString::from).to_vec(), |one| vec![one]) {
        let mut command = Command::new(&compiler);
        match command.args(arguments).stdin(Stdio::null()).stdout(io::stderr()).status() {
            Ok(status) => return Ok(status),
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
