//! Compiles the C++ that does what LLVM's C API cannot.

use std::process::Command;

fn main() {
    let source = "src/rewrite/native.cpp";
    println!("cargo::rerun-if-changed={source}");
    compiler().file(source).compile("fenceline_native");
}

/// Set up for the LLVM that llvm-sys has found.
fn compiler() -> cc::Build {
    let mut build = cc::Build::new();
    // Little time is spent in this code, and optimising it would slow every cold build.
    build.cpp(true).opt_level(0).debug(false).warnings(false);
    build.flags(llvm_config("--cxxflags").split_whitespace());
    build
}

fn llvm_config(question: &str) -> String {
    let path = std::env::var_os("DEP_LLVM_22_CONFIG_PATH").expect("llvm-sys names llvm-config");
    let output = Command::new(path).arg(question).output().expect("llvm-config runs");
    assert!(output.status.success(), "llvm-config {question} failed");
    String::from_utf8(output.stdout).expect("llvm-config prints text")
}
