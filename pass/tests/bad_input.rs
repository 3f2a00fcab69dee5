//! Bad input gives an error that names the file and the cause.

mod common;

use std::process::Command;

use common::*;
use fenceline_pass::Input;

fn error_of(inputs: &[Input]) -> String {
    fenceline_pass::load(inputs).expect_err("the input is bad").to_string()
}

#[track_caller]
fn assert_refused(text: &str, start: &str, cause: &str) {
    let error = error_of(&[text_input("bad.ll", text)]);
    assert!(error.starts_with(start) && error.contains(cause), "{error}");
    assert!(!error.contains('\n'), "{error}");
}

#[test]
fn empty_and_foreign_files() {
    assert_refused("", "bad.ll: ", "empty");
    assert_refused("; ModuleID = 'a.c'\n\n", "bad.ll: ", "empty");
    assert_refused("\nint main(void) {}", "bad.ll:2:1: ", "not valid LLVM 22 IR");
    assert_refused("\x7fELF\0\0", "bad.ll: ", "not LLVM bitcode");
    assert!(error_of(&[]).contains("no file"));
}

#[test]
fn truncated_files() {
    assert_refused("define void @f() {\n  ret", "bad.ll:2:", "expected");
    let whole = clang("clang-22", &sample("names.c"), "-g").bytes;
    for length in [4, 41, whole.len() / 8 * 4] {
        let error = error_of(&[Input { name: "cut.bc".into(), bytes: whole[..length].into() }]);
        assert!(error.starts_with("cut.bc: the bitcode is truncated"), "{error}");
    }
}

#[test]
fn ir_from_a_newer_llvm() {
    let text = "define void @f() {\n  teleport\n}\n!0 = !{!\"clang version 99.0.0\"}";
    assert_refused(text, "bad.ll:2:3: ", "from LLVM 99");
}

const USED_BEFORE_DEFINED: &str =
    "define i32 @f() {\n  %a = add i32 %b, 1\n  %b = add i32 1, 1\n  ret i32 %a\n}\n";
const DEBUG_VERSION: &str =
    "!llvm.module.flags = !{!0}\n!0 = !{i32 2, !\"Debug Info Version\", i32 3}\n";

#[test]
fn ir_that_fails_the_verifier() {
    assert_refused(USED_BEFORE_DEFINED, "bad.ll: ", "does not dominate");
    assert_refused(
        &format!("{USED_BEFORE_DEFINED}{DEBUG_VERSION}"),
        "bad.ll: ",
        "does not dominate",
    );
}

#[test]
fn broken_debug_information_is_dropped() {
    let text =
        "define void @f() !dbg !1 {\n  ret void\n}\n!1 = distinct !DISubprogram(name: \"f\")\n";
    assert_lowers_wholly(text_input("odd.ll", &format!("{text}{DEBUG_VERSION}")));
}

#[test]
fn unsupported_targets() {
    assert_refused("target datalayout = \"E\"", "bad.ll: ", "big-endian");
    assert_refused("target datalayout = \"e-p:16:16\"", "bad.ll: ", "16-bit pointers");
    assert_refused("target datalayout = \"nonsense\"", "bad.ll:1:", "");
}

#[test]
fn deep_nesting_and_huge_contents() {
    let deep = format!("@g = external global {}i8{}", "[1 x ".repeat(100_000), "]".repeat(100_000));
    assert_refused(&deep, "bad.ll:1:", "nested more than 1000 deep");
    let array = "[1099511627776 x i8]";
    let huge = format!("@g = global {{{array}, i8}} {{{array} zeroinitializer, i8 1}}");
    assert_refused(&huge, "bad.ll: ", "`g` is longer than 1 GiB");
}

#[test]
fn modules_that_cannot_be_linked() {
    let main = "define i32 @main() {\n  ret i32 0\n}";
    let error = error_of(&[text_input("a.ll", main), text_input("b.ll", main)]);
    assert!(error.starts_with("b.ll: cannot be linked") && error.contains("main"), "{error}");

    let [a, b] = ["x86_64-linux-gnu", "aarch64-linux-gnu"]
        .map(|triple| text_input(triple, &format!("target triple = \"{triple}\"")));
    assert!(error_of(&[a, b]).starts_with("aarch64-linux-gnu: cannot be linked"));
}

#[test]
fn crlf_changes_nothing() {
    let unix = String::from_utf8(clang("clang-22", &sample("names.c"), "-g -S").bytes).unwrap();
    let [unix, windows] =
        [unix.clone(), unix.replace('\n', "\r\n")].map(|text| try_load(&text).unwrap());
    assert!(bodies(&unix).eq(bodies(&windows)));
}

/// LLVM's reader crashes on some of these, which ends the process, so children do the loading.
#[test]
fn damaged_bitcode_never_aborts() {
    const VARIABLE: &str = "FENCELINE_TEST_BITCODE";
    if let Some(path) = std::env::var_os(VARIABLE) {
        let input = Input { name: "damaged.bc".into(), bytes: std::fs::read(path).unwrap() };
        if let Ok(program) = fenceline_pass::load(&[input]) {
            lower_all(&program, "damaged.bc");
        }
        return;
    }
    let whole = clang("clang-22", &sample("names.c"), "-g -O2 -fdebug-compilation-dir=.").bytes;
    let file = tempfile::NamedTempFile::new().unwrap();
    for place in (40..whole.len()).step_by(whole.len() / 60) {
        let mut bytes = whole.clone();
        bytes[place] ^= 1 << (place % 8);
        std::fs::write(&file, bytes).unwrap();
        let mut child = Command::new(std::env::current_exe().unwrap());
        child.args(["--exact", "damaged_bitcode_never_aborts"]).env(VARIABLE, file.path());
        let output = child.output().unwrap();
        let explained = String::from_utf8_lossy(&output.stderr).contains("error: damaged.bc: ");
        let status = output.status;
        assert!(
            status.success() || status.code() == Some(2) && explained,
            "byte {place}: {output:?}"
        );
    }
}
