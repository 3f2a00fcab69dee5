//! What compilers emit lowers wholly, to well-formed bodies; the C programs also pass their own
//! assertions in the explorer.

mod common;

use std::path::{Path, PathBuf};

use common::*;
use fenceline_analysis::core::{Architecture, Target};

fn c_programs() -> Vec<PathBuf> {
    let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join("../testdata/c/lowering");
    let programs: Vec<_> = directory.read_dir().unwrap().map(|file| file.unwrap().path()).collect();
    assert!(!programs.is_empty());
    programs
}

#[test]
fn c_at_every_level() {
    for file in c_programs() {
        for flags in ["-O0 -g", "-O1 -S", "-O2 -g -S -fno-math-errno", "-O3 -fPIC"] {
            assert_runs(clang("clang-22", &file, flags));
        }
    }
}

#[test]
fn c_from_older_compilers() {
    for compiler in ["clang-14", "clang-19"] {
        if !is_installed(compiler) {
            continue;
        }
        assert_lowers_wholly(clang(compiler, &sample("library.cpp"), "-std=c++20 -S"));
        for file in c_programs() {
            for flags in ["-O0 -g -S", "-O2 -g", "-O3 -S"] {
                assert_runs(clang(compiler, &file, flags));
            }
        }
    }
}

#[test]
fn c_for_other_targets() {
    for (triple, architecture, pointer_width) in [
        ("i386-linux-gnu", Architecture::X86, 32),
        ("armv7-linux-gnueabihf", Architecture::Arm, 32),
        ("aarch64-linux-gnu", Architecture::Aarch64, 64),
        ("powerpc64le-linux-gnu -mabi=ieeelongdouble -mcpu=power9", Architecture::Power, 64),
    ] {
        let headers = sample("freestanding");
        // Only this one needs more of the target's C library than `assert`.
        for file in c_programs().iter().filter(|file| !file.ends_with("floats.c")) {
            for level in ["-O0", "-O2"] {
                let flags =
                    format!("--target={triple} {level} -nostdlibinc -I{}", headers.display());
                let target = assert_runs(clang("clang-22", file, &flags));
                assert_eq!(target, Target { architecture, pointer_width });
            }
        }
    }
}

#[test]
fn cpp_with_its_standard_library() {
    for flags in ["-std=c++20 -O0 -g", "-std=c++20 -O3"] {
        assert_lowers_wholly(clang("clang-22", &sample("library.cpp"), flags));
    }
}

#[test]
fn rust_with_its_standard_library() {
    for flags in ["-Cpanic=abort -Cdebuginfo=line-tables-only", "-Copt-level=3"] {
        let program = load(rustc(&sample("library.rs"), &format!("-Clto=fat {flags}")));
        // What the processor supports is no property of the program, so asking stays unsupported.
        let mut unsupported = lower_all(&program, flags);
        unsupported.retain(|what| !what.contains("cpuid") && !what.contains("xgetbv"));
        assert_eq!(unsupported, [""; 0], "{flags}");
        assert!(bodies(&program).count() > 200);
        assert!(!program.constructors.is_empty(), "std reads its arguments from `.init_array`");
    }
}
