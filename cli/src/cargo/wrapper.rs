//! The `RUSTC_WRAPPER`: amends each compiler command that cargo gives. Unlike `RUSTFLAGS`, this
//! leaves the user's own flags in force, and can tell an executable from a library.

use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::process::{Command, ExitCode};

use crate::error::Error;
use crate::input::rustc::{CFG, DEBUG_INFORMATION, WHOLE_PROGRAM};
use crate::output;

/// The variable that holds the path of the harness, and makes `cargo-fenceline` a wrapper.
pub const HARNESS: &str = "FENCELINE_HARNESS";

/// For each crate that goes into a checked program.
pub const EVERY_CRATE: [&str; 3] = [DEBUG_INFORMATION, "-Cembed-bitcode=yes", "-Ccodegen-units=1"];

/// What a profile may say about linking, which we decide.
const OVERRULED: [&str; 3] = ["lto", "linker-plugin-lto", "embed-bitcode"];

pub fn run(rustc: &OsStr, flags: &[OsString], harness: &Path) -> ExitCode {
    match Command::new(rustc).args(amend(flags, harness)).status() {
        Ok(status) => ExitCode::from(status.code().and_then(|it| it.try_into().ok()).unwrap_or(1)),
        Err(error) => {
            let error =
                Error::new(format!("cannot run the compiler `{}`: {error}", rustc.display()));
            ExitCode::from(output::complain(&error) as u8)
        }
    }
}

fn amend(flags: &[OsString], harness: &Path) -> Vec<OsString> {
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
    amended.extend(EVERY_CRATE.map(OsString::from));
    // A test with `harness = false` has no crate type.
    if has_pair("--crate-type", "bin") || !has("--crate-type") {
        amended.extend(WHOLE_PROGRAM.map(OsString::from));
    }
    if flags.iter().any(|flag| flag == "--test") {
        let mut library = OsString::from("--extern=test=");
        library.push(harness);
        amended.push(library);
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
        amend(&flags, Path::new("h.rlib")).join(OsStr::new(" ")).into_string().unwrap()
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
