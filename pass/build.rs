//! Finds and links LLVM, and compiles the C++: what the rewriter needs beyond LLVM's C API, and the plugin.

use std::path::{Path, PathBuf};
use std::process::Command;

const NATIVE: &str = "src/rewrite/native.cpp";
const PLUGIN: &str = "libfenceline.so";
const COMPONENTS: [&str; 7] =
    ["analysis", "bitwriter", "executionengine", "irreader", "linker", "target", "transformutils"];
/// The variable that llvm-sys goes by.
const PREFIX: &str = "LLVM_SYS_221_PREFIX";

fn main() {
    println!("cargo::rerun-if-changed={NATIVE}");
    println!("cargo::rerun-if-changed=plugin");
    println!("cargo::rerun-if-env-changed={PREFIX}");
    let Some(llvm) = Llvm::find() else {
        println!(
            "cargo::error=fenceline needs LLVM 22 with its headers, and found no llvm-config of that version"
        );
        println!(
            "cargo::error=install it (`apt install llvm-22-dev clang-22`; see apt.llvm.org), or set {PREFIX} to its folder"
        );
        return;
    };
    llvm.compiler().file(NATIVE).compile("fenceline_native");
    llvm.link();
    build_plugin(&llvm);
}

/// LLVM's symbols are left undefined, for the program that loads the plugin to provide.
fn build_plugin(llvm: &Llvm) {
    let folder = PathBuf::from(std::env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    let mut command = llvm.compiler().pic(true).get_compiler().to_command();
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

/// The path of an `llvm-config`.
struct Llvm(PathBuf);

impl Llvm {
    fn find() -> Option<Self> {
        let candidates = match std::env::var_os(PREFIX).filter(|prefix| !prefix.is_empty()) {
            Some(prefix) => vec![Path::new(&prefix).join("bin/llvm-config")],
            None => ["llvm-config-22", "llvm-config22", "llvm-config"].map(PathBuf::from).into(),
        };
        let is_22 = |llvm: &Self| llvm.ask(&["--version"]).is_some_and(|it| it.starts_with("22."));
        candidates.into_iter().map(Self).find(is_22)
    }

    fn ask(&self, question: &[&str]) -> Option<String> {
        let output = Command::new(&self.0).args(question).output().ok()?;
        String::from_utf8(output.stdout).ok().filter(|_| output.status.success())
    }

    fn compiler(&self) -> cc::Build {
        let mut build = cc::Build::new();
        // Little time is spent in this code, and optimising it would slow every cold build.
        build.cpp(true).opt_level(0).debug(false).warnings(false).define("NDEBUG", None);
        build.flags(self.ask(&["--cxxflags"]).expect("llvm-config has flags").split_whitespace());
        build
    }

    /// Statically if it can be: loading the shared library, with every back end, takes 45 MB.
    fn link(&self) {
        let flags = |kind| {
            self.ask(&[&[kind, "--ldflags", "--system-libs", "--libs"], &COMPONENTS[..]].concat())
        };
        let flags = flags("--link-static").or_else(|| flags("--link-shared"));
        for flag in flags.expect("llvm-config names its libraries").split_whitespace() {
            if let Some(folder) = flag.strip_prefix("-L") {
                println!("cargo::rustc-link-search=native={folder}");
            } else if let Some(library) = flag.strip_prefix("-l") {
                println!("cargo::rustc-link-lib={library}");
            } else if let Some((folder, file)) = flag.rsplit_once('/') {
                println!("cargo::rustc-link-search=native={folder}");
                println!("cargo::rustc-link-lib=dylib:+verbatim={file}");
            }
        }
    }
}
