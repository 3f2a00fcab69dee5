//! Has a compiler mark where each variable's scope ends, as it otherwise does only to optimise.

use std::ffi::OsString;
use std::process::Command;

/// On its own, this adds the markers and no sanitizer.
pub const CLANG: [&str; 2] = ["-Xclang", "-fsanitize-address-use-after-scope"];

/// What `opt-level=0` implies, and the user's flags may overrule. Unoptimised MIR keeps every read
/// and every marker.
const RUSTC_DEFAULTS: [&str; 2] = ["-Cdebug-assertions=on", "-Zmir-opt-level=0"];

/// rustc emits markers and `noundef` only if it is to optimise, so it is told to, with none of
/// LLVM's passes. Its debug information then calls each function optimised, and `optnone` says
/// that it is not. LLVM allows that attribute only with `noinline`, and with none of three others.
const RUSTC: [&str; 4] = [
    "-Copt-level=1",
    "-Cno-prepopulate-passes",
    "-Cpasses=always-inline forceattrs",
    "-Cllvm-args=-force-attribute=optnone -force-attribute=noinline \
     -force-remove-attribute=alwaysinline -force-remove-attribute=optsize -force-remove-attribute=minsize",
];

/// Tells one version of these flags from another.
pub const RECIPE: [&[&str]; 2] = [&RUSTC_DEFAULTS, &RUSTC];

/// Leaves out the machine code of a whole program, which takes long at `opt-level=1`.
pub const NO_MACHINE_CODE: [&str; 2] = ["-Clinker-plugin-lto", "-Clinker=true"];

/// Gives rustc these flags, which ask for no optimisation, among those for the markers.
pub fn add_rustc_flags(command: &mut Command, flags: &[OsString]) {
    // A stable compiler takes `-Z` only with this variable.
    command.env("RUSTC_BOOTSTRAP", "1").args(RUSTC_DEFAULTS).args(flags).args(RUSTC);
}

/// The last of rustc's flags that sets a level decides. A file of flags may set any.
pub fn is_unoptimised(flags: &[OsString]) -> bool {
    let mut flags = flags.iter().map(|flag| flag.to_str().unwrap_or_default());
    let mut is_unoptimised = true;
    while let Some(flag) = flags.next() {
        let option = match flag {
            "-C" | "--codegen" => flags.next(),
            _ => flag.strip_prefix("-C").or(flag.strip_prefix("--codegen=")),
        };
        match option.and_then(|option| option.split_once('=')) {
            Some(("opt-level" | "opt_level", level)) => is_unoptimised = level == "0",
            _ => is_unoptimised &= flag != "-O" && !flag.starts_with('@'),
        }
    }
    is_unoptimised
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_level_decides() {
        for (line, expected) in [
            ("--cfg a -C debuginfo=2", true),
            ("-O", false),
            ("-C opt-level=s", false),
            ("--codegen opt_level=1", false),
            ("--codegen=opt-level=3", false),
            ("-O -Copt-level=0", true),
            ("-Copt-level=0 @flags", false),
        ] {
            let flags: Vec<OsString> = line.split(' ').map(OsString::from).collect();
            assert_eq!(is_unoptimised(&flags), expected, "{line}");
        }
    }
}
