//! Bad input gets one clear message and exit 2.

use crate::support::{Folder, Outcome, example, fenceline};

const MAIN: &str = "int main(void) {}\n";

#[test]
fn files_that_cannot_be_read() {
    let folder = Folder::new().with("empty.ll", "").with("blank.c", "\u{FEFF}\r\n");
    std::fs::create_dir(folder.path().join("folder.c")).unwrap();
    std::os::unix::fs::symlink("loop.ll", folder.path().join("loop.ll")).unwrap();
    for command in ["", "check", "lower", "litmus"] {
        for (name, cause) in [
            ("missing.ll", "no such file"),
            ("missing.c", "no such file"),
            ("empty.ll", "is empty"),
            ("blank.c", "is empty"),
            ("folder.c", "is a directory"),
            ("loop.ll", "cannot be read"),
        ] {
            let outcome = folder.run(&format!("{command} {name}"));
            assert_eq!(outcome.stderr.lines().count(), 1, "{outcome:?}");
            outcome.refuses_with(&[&format!("error: {name}: {cause}")]);
        }
    }
    folder.run_on("-", "").refuses_with(&["<stdin>: is empty"]);
}

#[test]
fn files_that_are_no_programs() {
    let folder = Folder::new()
        .with("a.out", b"\x7fELF\x02\x01\x01\0\xff")
        .with("prose.ll", "\nDear reader,\n")
        .with("prose.bc", "Dear reader,\n")
        .with("prose.core", "\n\n)\n")
        .with("prose.litmus", "Dear reader,\n")
        .with("a.h", "// One.\n/* Two. */\n#include <stdio.h>\n");
    folder.run("a.h").refuses_with(&["a.h: is not LLVM IR", "ends in .c"]);
    folder.run("a.out").refuses_with(&["a.out: is not LLVM IR"]);
    folder.run("prose.ll").refuses_with(&["prose.ll:2"]);
    folder.run("prose.bc").refuses_with(&["prose.bc"]);
    folder.run("prose.core").refuses_with(&["prose.core:3"]);
    folder.run("litmus prose.litmus").refuses_with(&["prose.litmus:1"]);
    folder.run("prose.litmus").refuses_with(&["`fenceline litmus`"]);
}

#[test]
fn a_huge_file_is_refused() {
    let folder = Folder::new();
    std::fs::File::create(folder.path().join("a.ll")).unwrap().set_len((1 << 30) + 1).unwrap();
    folder.run("a.ll").refuses_with(&["a.ll: is larger than the limit of 1 GiB"]);
}

#[test]
fn truncated_modules() {
    let mut folder = Folder::new()
        .with("mp.c", example("message_passing.c"))
        .clang("-g -c -emit-llvm mp.c")
        .clang("-g -S -emit-llvm mp.c");
    for (whole, cut) in [("mp.bc", "cut.bc"), ("mp.ll", "cut.ll")] {
        let bytes = folder.read(whole);
        for eighths in 1..6 {
            folder = folder.with(cut, &bytes[..bytes.len() * eighths / 8]);
            folder.run(cut).refuses_with(&[cut]);
        }
    }
}

/// Mutants from `make mutate`.
#[test]
fn bitcode_that_brings_llvm_down() {
    let folder = Folder::copy_of("damaged");
    for name in ["node_for_a_name.bc", "reader_traps.bc", "huge_attribute_index.bc"] {
        folder.run(&format!("lint {name}")).refuses_with(&[name, "damaged"]);
    }
}

#[test]
fn modules_that_llvm_rejects() {
    let folder = Folder::new()
        .with("newer.ll", "define i32 @main() {\n  %x = teleport i32 1\n  ret i32 %x\n}\n")
        .with("invalid.ll", "define i32 @main() {\n  %x = add i32 %x, 1\n  ret i32 %x\n}\n");
    folder.run("newer.ll").refuses_with(&["newer.ll:2"]);
    folder.run("invalid.ll").refuses_with(&["invalid.ll"]);
}

#[test]
fn files_that_do_not_link() {
    let folder = Folder::new().with("a.c", MAIN).with("b.c", MAIN).with("c.core", "// none\n");
    folder.run("a.c b.c").refuses_with(&["b.c", "main"]);
    folder.run("a.c c.core").refuses_with(&["c.core", "cannot be linked"]);
}

#[test]
fn no_entry_point() {
    let folder = Folder::new().with("main.c", MAIN).with("library.c", "void f(void) {}\n");
    folder.run("main.c --entry nowhere").refuses_with(&["main.c", "nowhere"]);
    folder.run("library.c --entry main").refuses_with(&["library.c", "main"]);
}

#[test]
fn a_compile_error_is_passed_through() {
    let folder = Folder::new().with("a.c", "int main(void) {\n    return nothing;\n}\n");
    folder.run("a.c").refuses_with(&["a.c:2:12", "undeclared identifier", "does not compile"]);
}

#[test]
fn a_missing_compiler_says_what_to_install() {
    let folder = Folder::new().with("a.c", MAIN);
    let command = || fenceline(folder.path(), "a.c");
    Outcome::of(command().env("PATH", folder.path()).env_remove("FENCELINE_CLANG"))
        .refuses_with(&["apt install clang-22"]);
    Outcome::of(command().env("FENCELINE_CLANG", "./my-clang")).refuses_with(&["./my-clang"]);
}

#[test]
fn wrong_usage() {
    let folder = Folder::new().with("a.ll", "; none\n");
    folder.run("").refuses_with(&["Usage"]);
    folder.run("a.ll --model c11").refuses_with(&["c11", "rc20"]);
    folder.run("a.ll -- -O2").refuses_with(&["no file is source"]);
    folder.run("- -").refuses_with(&["only once"]);
}

#[test]
fn a_file_name_stays_text() {
    Folder::new().run("\x1b[2J\n.ll").refuses_with(&[r"error: \u{1b}[2J\n.ll: no such file"]);
}
