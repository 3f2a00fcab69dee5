//! Rust source files, and modules that rustc made.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::{Folder, Outcome, fenceline};

const MESSAGE_PASSING: &str = "\
use std::sync::atomic::{AtomicBool, Ordering::*};
static READY: AtomicBool = AtomicBool::new(false);
static mut MESSAGE: u32 = 0;
fn main() {
    const _: () = assert!(cfg!(fenceline));
    let writer = std::thread::spawn(|| {
        unsafe { MESSAGE = 42 };
        READY.store(true, Release);
    });
    if READY.load(if cfg!(weak) { Relaxed } else { Acquire }) {
        assert!(unsafe { MESSAGE } == 42);
    }
    writer.join().unwrap();
}
";

#[test]
fn a_source_file_is_compiled_with_the_users_flags() {
    let folder = Folder::new().with("m.p.rs", MESSAGE_PASSING);
    assert!(folder.run("m.p.rs").exits(0).starts_with("verified"));
    let report =
        folder.run("m.p.rs --format json -- --cfg weak --edition 2024 -Copt-level=2").json(1);
    let finding = &report["findings"][0];
    assert_eq!(finding["kind"], "data-race");
    assert_eq!(report["edits"][0]["file"], "m.p.rs");
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1, "files were left behind");
}

#[test]
fn an_unknown_external_is_named_with_its_calling_line() {
    let source = "extern \"C\" {\n    #[link_name = \"_ZN3geo4areaEi\"]\n    fn area(side: i32);\n}\n\
        fn main() {\n    unsafe { area(1) }\n}\n";
    let report = Folder::new().with("a.rs", source).run("a.rs --format json").json(3);
    let reason = &report["reasons"][0];
    assert!(reason["reason"].as_str().unwrap().contains("geo::area"), "{reason}");
    assert_eq!(reason["site"]["line"], 6);
}

#[test]
fn a_writer_that_waits_is_not_said_to_hold_the_lock() {
    let source = "\
static LOCK: std::sync::RwLock<()> = std::sync::RwLock::new(());
fn main() {
    let _held = LOCK.read();
    std::thread::spawn(|| drop(LOCK.write())).join().unwrap();
}
";
    let folder = Folder::new().with("a.rs", source);
    assert!(folder.run("a.rs").exits(1).contains("waits in `write`: a reader holds"));
}

#[test]
fn a_compile_error_is_passed_through() {
    let folder = Folder::new().with("a.rs", "fn main() {\n    nothing();\n}\n");
    folder.run("a.rs").refuses_with(&["a.rs:2:5", "E0425", "does not compile"]);
}

#[test]
fn a_module_without_the_standard_library_gets_the_flags() {
    let folder = Folder::new().with("a.rs", "fn main() {}\n");
    Outcome::of(Command::new("rustc").current_dir(folder.path()).args(["--emit=llvm-bc", "a.rs"]))
        .exits(0);
    folder.run("a.bc").refuses_with(&["a.bc", "std::rt::lang_start_internal", "-C lto=fat"]);
}

#[test]
fn a_compiler_that_cannot_be_used() {
    let newer = "#!/bin/sh\necho 'release: 2.0.0'\necho 'LLVM version: 100.1.0'\n";
    let folder = Folder::new().with("a.rs", "fn main() {}\n").with("newer", newer);
    let executable = std::fs::Permissions::from_mode(0o755);
    std::fs::set_permissions(folder.path().join("newer"), executable).unwrap();
    let with = |rustc: &str| Outcome::of(fenceline(folder.path(), "a.rs").env("RUSTC", rustc));
    with("./newer").refuses_with(&["rustc 2.0.0 uses LLVM 100.1.0, which is newer"]);
    with("./absent").refuses_with(&["./absent", "rustup"]);
}

#[test]
fn sources_that_cannot_go_together() {
    let folder = Folder::new().with("a.rs", "fn main() {}\n").with("b.c", "void f(void) {}\n");
    folder.run("a.rs a.rs").refuses_with(&["one root file"]);
    folder.run("a.rs b.c -- -O").refuses_with(&["both rustc and clang"]);
}

#[test]
#[cfg(target_arch = "x86_64")]
fn the_processor_has_no_optional_features() {
    let source = "fn main() {\n    assert!(!is_x86_feature_detected!(\"avx2\"));\n}\n";
    Folder::new().with("a.rs", source).run("a.rs").exits(0);
}

#[test]
fn two_kinds_of_back_off_in_one_loop_multiply_nothing() {
    let source = "\
use std::sync::atomic::{AtomicU32, Ordering::*};
static LOCK: AtomicU32 = AtomicU32::new(0);
fn main() {
    let mut step = 0u32;
    while let Err(seen) = LOCK.compare_exchange_weak(0, 1, Acquire, Relaxed) {
        for _ in 0..1 << step { std::hint::spin_loop() }
        if seen == 0 {
            if step <= 6 { step += 1 }
        } else if step <= 10 {
            step += 1;
        }
    }
}
";
    let report = Folder::new().with("a.rs", source).run("a.rs --format json").json(0);
    assert_eq!(report["executions"], 1);
}
