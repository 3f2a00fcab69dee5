//! Compiles the C++: what the rewriter needs beyond LLVM's C API, and the plugin.

use std::path::{Path, PathBuf};
use std::process::Command;

const NATIVE: &str = "src/rewrite/native.cpp";
const PLUGIN: &str = "libfenceline.so";

fn main() {
    println!("cargo::rerun-if-changed={NATIVE}");
    println!("cargo::rerun-if-changed=plugin");
    compiler().file(NATIVE).compile("fenceline_native");
    build_plugin();
}

/// LLVM's symbols are left undefined, for the program that loads the plugin to provide.
fn build_plugin() {
    let folder = PathBuf::from(std::env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    let mut command = compiler().pic(true).get_compiler().to_command();
    command.arg(format!("-DFENCELINE_VERSION=\"{}\"", env!("CARGO_PKG_VERSION")));
    command.args(["-shared", "-s", "-fvisibility-inlines-hidden", "plugin/plugin.cpp", "-ldl"]);
    let status = command.arg("-o").arg(folder.join(PLUGIN)).status();
    assert!(status.is_ok_and(|status| status.success()), "{command:?} failed");
    if let Err(error) = put_beside_binaries(&folder) {
        println!("cargo::warning=cannot copy {PLUGIN} ({error}); use `fenceline --plugin-path`");
    }
}

/// Cargo has no way to name a build script's product, so this goes by its folders:
/// `PROFILE/build/…/out`.
fn put_beside_binaries(out: &Path) -> std::io::Result<()> {
    let build = out.ancestors().find(|folder| folder.ends_with("build"));
    let Some(profile) = build.and_then(Path::parent) else { return Ok(()) };
    // A running compiler may have the old file mapped, so it is not written over.
    let copy = out.join("copy.so");
    std::fs::copy(out.join(PLUGIN), &copy)?;
    std::fs::rename(copy, profile.join(PLUGIN))
}

/// Set up for the LLVM that llvm-sys has found.
fn compiler() -> cc::Build {
    let mut build = cc::Build::new();
    // Little time is spent in this code, and optimising it would slow every cold build.
    build.cpp(true).opt_level(0).debug(false).warnings(false).define("NDEBUG", None);
    build.flags(llvm_config("--cxxflags").split_whitespace());
    build
}

fn llvm_config(question: &str) -> String {
    let path = std::env::var_os("DEP_LLVM_22_CONFIG_PATH").expect("llvm-sys names llvm-config");
    let output = Command::new(path).arg(question).output().expect("llvm-config runs");
    assert!(output.status.success(), "llvm-config {question} failed");
    String::from_utf8(output.stdout).expect("llvm-config prints text")
}
