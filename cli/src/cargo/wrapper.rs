//! The `RUSTC_WRAPPER`: amends each compiler command that cargo gives. Unlike `RUSTFLAGS`, this
//! leaves the user's own flags in force, and can tell an executable from a library.

use std::env;
use std::ffi::{OsStr, OsString};
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::{Command, ExitCode, ExitStatus, Stdio};

use crate::error::Error;
use crate::input::rustc::{CFG, DEBUG_INFORMATION, EVERY_FUNCTION, ONE_CRATE, WHOLE_PROGRAM};
use crate::input::scopes;
use crate::output;

/// The variable that holds the path of the harness, and makes `cargo-fenceline` a wrapper.
pub const HARNESS: &str = "FENCELINE_HARNESS";

/// The variable that lists the folders of the workspace's members, and makes it the lint's wrapper.
pub const MEMBERS: &str = "FENCELINE_MEMBERS";

/// What the crate in hand is compiled for.
pub enum Role {
    Run { harness: PathBuf },
    Lint { is_member: bool },
}

impl Role {
    pub fn given() -> Option<Self> {
        let Some(members) = env::var_os(MEMBERS) else {
            return env::var_os(HARNESS).map(|path| Self::Run { harness: path.into() });
        };
        let folder = env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default();
        Some(Self::Lint { is_member: env::split_paths(&members).any(|member| member == folder) })
    }
}

/// For each crate that goes into a checked program.
pub const EVERY_CRATE: [&str; 3] = [DEBUG_INFORMATION, "-Cembed-bitcode=yes", "-Ccodegen-units=1"];

/// What a profile may say about linking, which we decide.
const OVERRULED: [&str; 3] = ["lto", "linker-plugin-lto", "embed-bitcode"];

pub fn run(rustc: &OsStr, flags: &[OsString], role: &Role) -> ExitCode {
    match compile(rustc, &amend(flags, role), role) {
        Ok(status) => ExitCode::from(status.code().and_then(|it| it.try_into().ok()).unwrap_or(1)),
        Err(error) => {
            let error =
                Error::new(format!("cannot run the compiler `{}`: {error}", rustc.display()));
            ExitCode::from(output::complain(&error) as u8)
        }
    }
}

fn compile(rustc: &OsStr, flags: &[OsString], role: &Role) -> io::Result<ExitStatus> {
    let has_all = |ours: &[&str]| ours.iter().all(|own| flags.iter().any(|flag| flag == own));
    let command = |flags: &[OsString]| {
        let mut command = Command::new(rustc);
        scopes::add_rustc_flags(&mut command, flags);
        command
    };
    if !matches!(role, Role::Run { .. }) || !has_all(&EVERY_CRATE) || !scopes::is_unoptimised(flags)
    {
        return Command::new(rustc).args(flags).status();
    } else if !has_all(&WHOLE_PROGRAM) {
        return command(flags).status();
    }
    // The module comes from one run, and the executable, which lists the tests, from another. That
    // is faster than one run, which would make machine code of all the standard library.
    let module = command(flags).args(scopes::NO_MACHINE_CODE).stdin(Stdio::null()).output()?;
    if !module.status.success() {
        return io::stderr().write_all(&module.stderr).map(|()| module.status);
    }
    let is_ordinary = |flag: &&OsString| !WHOLE_PROGRAM.iter().any(|own| flag == own);
    Command::new(rustc).args(flags.iter().filter(is_ordinary)).status()
}

fn amend(flags: &[OsString], role: &Role) -> Vec<OsString> {
    let has =
        |prefix: &str| flags.iter().any(|it| it.as_encoded_bytes().starts_with(prefix.as_bytes()));
    let has_pair = |option: &str, value: &str| flags.windows(2).any(|pair| pair == [option, value]);
    // Cargo names no target for build scripts, procedural macros and their dependencies.
    if !has("--target") {
        return flags.to_vec();
    }
    // A question from cargo, whose answer decides `[target.'cfg(fenceline)']`, or a build script's probe.
    if has("--print") || !has("--check-cfg") {
        return [flags, &[CFG.into()]].concat();
    }
    let mut amended = without_overruled(flags);
    amended.extend([CFG, "--check-cfg=cfg(fenceline)"].map(OsString::from));
    // A test with `harness = false` has no crate type.
    let is_executable = has_pair("--crate-type", "bin") || !has("--crate-type");
    match role {
        Role::Run { harness } => {
            amended.extend(EVERY_CRATE.map(OsString::from));
            if is_executable {
                amended.extend(WHOLE_PROGRAM.map(OsString::from));
            }
            if flags.iter().any(|flag| flag == "--test") {
                let mut library = OsString::from("--extern=test=");
                library.push(harness);
                amended.push(library);
            }
        }
        Role::Lint { is_member: true } => {
            amended.push(DEBUG_INFORMATION.into());
            amended.extend(ONE_CRATE.map(OsString::from));
            // In an executable it would keep calls that the linker cannot resolve.
            amended.extend((!is_executable).then(|| EVERY_FUNCTION.into()));
        }
        Role::Lint { is_member: false } => {}
    }
    amended
}

fn without_overruled(flags: &[OsString]) -> Vec<OsString> {
    let is_overruled =
        |option: &str| OVERRULED.contains(&option.split('=').next().unwrap_or(option));
    let mut kept: Vec<OsString> = Vec::new();
    for flag in flags {
        let text = flag.to_str().unwrap_or_default();
        if kept.last().is_some_and(|last| last == "-C") && is_overruled(text) {
            kept.pop();
        } else if !text.strip_prefix("-C").is_some_and(is_overruled) {
            kept.push(flag.clone());
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    fn amended(line: &str) -> String {
        let flags: Vec<OsString> = line.split(' ').map(OsString::from).collect();
        amend(&flags, &Role::Run { harness: "h.rlib".into() })
            .join(OsStr::new(" "))
            .into_string()
            .unwrap()
    }

    #[test]
    fn a_build_script_is_untouched() {
        let line = "build.rs --crate-type bin -C embed-bitcode=no --check-cfg cfg(test)";
        assert_eq!(amended(line), line);
    }

    #[test]
    fn only_executables_are_linked_whole() {
        let unit =
            "a.rs --target t --check-cfg cfg(test) -C lto=off -Clinker-plugin-lto -C opt-level=3";
        let library = amended(&format!("{unit} --crate-type lib"));
        assert!(
            !library.contains("lto") && library.contains("cfg(test) -C opt-level=3"),
            "{library}"
        );
        for kind in ["--crate-type bin", "--test", "--cfg test"] {
            let executable = amended(&format!("{unit} {kind}"));
            assert!(executable.contains("-Clto=fat") && !executable.contains("lto=off"));
            assert_eq!(executable.contains("test=h.rlib"), kind == "--test");
        }
    }
}
