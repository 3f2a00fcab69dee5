//! `--diff` and `--write`.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::{Folder, Outcome, fenceline};

const C: &str = r#"#include <pthread.h>
#include <stdatomic.h>
int data; atomic_int ready;
void *send(void *unused) {
    data = 1;
    /* café */ atomic_store_explicit(&ready, 1, memory_order_relaxed);
    return 0;
}
int main(void) {
    pthread_t thread;
    pthread_create(&thread, 0, send, 0);
    while (!atomic_load_explicit(&ready,
                                 memory_order_relaxed)) {}
    data++;
    return pthread_join(thread, 0);
}"#;

const CPP: &str = r#"#include <atomic>
#include <thread>
int data;
std::atomic<bool> held;
void work() {
    bool seen = false;
    while (!held.compare_exchange_strong(seen, true, std::memory_order::relaxed)) seen = false;
    data++;
    std::atomic_store_explicit(&held, false, std::memory_order_relaxed);
}
int main() {
    std::thread thread(work);
    work();
    thread.join();
}
"#;

const RUST: &str = r#"#![deny(warnings)]
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
static READY: AtomicBool = AtomicBool::new(false);
static mut DATA: u32 = 0;
fn main() {
    let thread = std::thread::spawn(|| {
        unsafe { DATA = 1 };
        /* café */ READY.store(true, Relaxed)
    });
    if READY.load(Relaxed) {
        unsafe { DATA = 2 };
    }
    thread.join().unwrap();
}
"#;

fn repaired_c() -> String {
    C.replacen("relaxed", "release", 1).replacen("relaxed", "acquire", 1)
}

fn text(folder: &Folder, name: &str) -> String {
    String::from_utf8(folder.read(name)).unwrap()
}

/// Pipes the patch of a command into `git apply`, and gives the command's report.
#[track_caller]
fn apply(folder: &Folder, arguments: &str, exit: i32) -> String {
    let output = fenceline(folder.path(), arguments).output().unwrap();
    let report = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(exit), "{report}");
    fs::write(folder.path().join("patch"), output.stdout).unwrap();
    Outcome::of(Command::new("git").current_dir(folder.path()).args(["apply", "patch"])).exits(0);
    report
}

#[test]
fn an_applied_patch_verifies() {
    for (name, source) in [("a.c", C), ("a.cpp", CPP), ("a.rs", RUST)] {
        for option in ["", "--fences"] {
            let folder = Folder::new().with(name, source);
            let report = apply(&folder, &format!("fix --diff {option} {name}"), 0);
            assert!(report.contains("verified: 2 edits"), "{report}");
            folder.run(&format!("check {name}")).exits(0);
            assert_eq!(text(&folder, name).contains("fence("), !option.is_empty());
        }
    }
}

#[test]
fn relax_spells_out_what_was_implicit() {
    let implicit = C
        .replace("atomic_store_explicit(&ready, 1, memory_order_relaxed)", "ready = 1")
        .replace("    data++;", "    atomic_thread_fence(memory_order_seq_cst);\n    data++;")
        .replace(
            "load_explicit(&ready,\n                                 memory_order_relaxed",
            "load(&ready",
        );
    let folder = Folder::new().with("a.c", implicit);
    apply(&folder, "relax --diff a.c", 0);
    assert_eq!(
        text(&folder, "a.c"),
        repaired_c().replace(",\n                                 ", ", ")
    );
}

#[test]
fn encodings_line_ends_and_permissions_are_kept() {
    let encodings: [fn(&str) -> Vec<u8>; 5] = [
        |text| text.into(),
        |text| format!("\u{FEFF}{}", text.replace('\n', "\r\n")).into(),
        |text| text.chars().map(|character| character as u8).collect(),
        |text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.replace('\n', "\r\n").encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for encode in encodings {
        let folder = Folder::new().with("a.c", encode(C)).with("é.c", encode(C));
        let path = folder.path().join("a.c");
        fs::set_permissions(&path, Permissions::from_mode(0o640)).unwrap();
        assert!(folder.run("fix --write a.c").exits(0).contains("written: a.c"));
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o640);
        assert_eq!(folder.read("a.c"), encode(&repaired_c()));
        apply(&folder, "fix --diff é.c", 0);
        assert_eq!(folder.read("é.c"), folder.read("a.c"));
    }
}

#[test]
fn json_holds_the_patch_and_nothing_is_written() {
    let folder = Folder::new().with("a.c", C);
    let report = folder.run("fix --diff --format json a.c").json(0);
    assert_eq!(report["diff"], folder.run("fix --diff a.c").exits(0));
    assert!(report["diff"].as_str().unwrap().starts_with("--- a/a.c\n+++ b/a.c\n@@ -3,"));
    assert_eq!(text(&folder, "a.c"), C);
    assert_eq!(folder.with("a.c", repaired_c()).run("fix --diff a.c").exits(0), "");
}

#[test]
fn a_shared_ordering_is_named_and_left() {
    let source =
        C.replacen("memory_order_relaxed", "ORDER", 1).replace("<stdatomic.h>", "\"order.h\"");
    let header = "#include <stdatomic.h>\n#define ORDER memory_order_relaxed\n";
    let folder = Folder::new().with("a.c", &source).with("order.h", header);
    let place = "the macro `ORDER`, defined at order.h:2";
    assert!(folder.run("check a.c").exits(1).contains(place));
    let report = folder.run("fix --write a.c").exits(3);
    assert!(report.contains(place) && !report.contains("verified"), "{report}");
    assert!(report.ends_with("inconclusive: the patch lacks 1 of 2 edits\n"), "{report}");
    assert_eq!(text(&folder, "a.c"), source.replace("relaxed", "acquire"));
    assert_eq!(text(&folder, "order.h"), header);
}

#[test]
fn a_source_that_has_changed_or_gone_is_refused() {
    for debug in ["-g", "-gdwarf-4"] {
        let folder = Folder::new().with("a.c", C).clang(&format!("{debug} -S -emit-llvm a.c"));
        let changed = format!("{C}\n");
        let folder = folder.with("a.c", &changed);
        for option in ["--write", "--diff"] {
            folder.run(&format!("fix {option} a.ll")).refuses_with(&["a.c: has changed"]);
        }
        assert_eq!(text(&folder, "a.c"), changed);
        fs::remove_file(folder.path().join("a.c")).unwrap();
        folder.run("fix --write a.ll").refuses_with(&["a.c: no such file"]);
    }
    let folder = Folder::new().with("a.c", C).clang("-S -emit-llvm a.c");
    folder.run("fix --diff a.ll").refuses_with(&["no source position", "-g"]);
}

/// `send` is in a header in `folder`, and `main` in a.c.
fn in_two_files(folder: &str) -> (Folder, String) {
    let (header, main) = C.split_at(C.find("int main").unwrap());
    let (all, main) = (Folder::new(), format!("#include <send.h>\n{main}"));
    fs::create_dir_all(all.path().join(folder)).unwrap();
    (all.with(&format!("{folder}/send.h"), header).with("a.c", &main), main)
}

#[test]
fn all_files_are_written_or_none() {
    let (folder, main) = in_two_files("include");
    let header = folder.path().join("include/send.h");
    fs::set_permissions(&header, Permissions::from_mode(0o444)).unwrap();
    folder.run("fix --write a.c -- -Iinclude").refuses_with(&["send.h", "read-only"]);
    assert_eq!(text(&folder, "a.c"), main);
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);

    fs::set_permissions(&header, Permissions::from_mode(0o644)).unwrap();
    folder.run("fix --write a.c -- -Iinclude").exits(0);
    folder.run("check a.c -- -Iinclude").exits(0);
}

#[test]
fn a_downloaded_crate_is_never_touched() {
    let crate_folder = ".cargo/registry/src/index/queue-1.0.0";
    let (folder, _) = in_two_files(crate_folder);
    let report = folder.run(&format!("fix --write a.c -- -I{crate_folder}")).exits(3);
    assert!(report.contains("downloaded crate"), "{report}");
    assert!(!text(&folder, &format!("{crate_folder}/send.h")).contains("release"));
}

#[test]
fn unconfirmed_weakenings_are_never_written() {
    // Dropping the fence moves the lines below it.
    let strong = C.replace("relaxed", "seq_cst").replace(
        "data++;",
        "atomic_thread_fence(memory_order_seq_cst);\nif (__LINE__ != 15) __builtin_trap();",
    );
    let folder = Folder::new().with("a.c", &strong);
    folder.run("relax --write --sample 5 a.c").exits(3);
    let report = folder.run("relax --write a.c").exits(3);
    assert!(report.contains("unconfirmed edit: drop the fence"), "{report}");
    assert_eq!(text(&folder, "a.c"), strong);
}

#[test]
fn a_patched_source_that_fails_is_neither_printed_nor_written() {
    // A new fence moves the lines below it.
    let check = "_Static_assert(__LINE__ == 17, \"\");";
    for (last, failure) in [(check, "does not compile"), ("int line = __LINE__;", "fails")] {
        let source =
            C.replace("data++;", "extern int line; data++; if (line != 17) __builtin_trap();");
        let source = format!("{}\n{last}\n", if last == check { C } else { &source });
        let folder = Folder::new().with("a.c", &source);
        assert_eq!(folder.run("fix --diff --fences a.c").exits(3), "");
        assert!(!folder.run("fix --diff --fences --format sarif a.c").exits(3).contains("fixes"));
        let report = folder.run("fix --write --fences a.c").exits(3);
        assert!(report.contains(&format!("the patched source {failure}")), "{report}");
        assert_eq!(text(&folder, "a.c"), source);
    }
}

#[test]
fn a_patch_for_a_module_is_not_called_verified() {
    let folder = Folder::new().with("a.c", C).clang("-g -S -emit-llvm a.c");
    let report = folder.run("fix --diff --format json a.ll").json(3);
    assert_eq!((&report["verdict"], &report["confirmed"]), (&"inconclusive".into(), &true.into()));
    assert!(folder.run("--format sarif a.ll").exits(1).contains("has not been compiled"));
    assert!(!folder.run("--format sarif a.c").exits(1).contains("has not been compiled"));
    let report = apply(&folder, "fix --diff a.ll", 3);
    assert!(report.contains("has not been compiled") && !report.contains("verified"), "{report}");
    assert_eq!(text(&folder, "a.c"), repaired_c());
}

#[test]
fn a_source_is_compiled_beside_a_module() {
    let folder = Folder::new().with("a.c", C).with("b.c", "int b;").clang("-g -c -emit-llvm b.c");
    folder.run("fix --write a.c b.bc").exits(0);
    assert_eq!(text(&folder, "a.c"), repaired_c());
}

#[test]
fn an_edit_that_would_change_the_meaning_is_in_no_format() {
    // As a call, the assignment would evaluate its left side first.
    let source = "#include <stdatomic.h>\natomic_int slots[2], done;\nint next;\n\
                  int take(void) { return next++; }\n\
                  int main(void) {\n    slots[take()] = take();\n    done = 1;\n}\n";
    let folder = Folder::new().with("a.c", source);
    let log = folder.run("relax --format sarif a.c").json(0);
    let has_fix = |index: usize| log["runs"][0]["results"][index].get("fixes").is_some();
    assert_eq!([0, 1].map(has_fix), [false, true]);
    let outcome = folder.run("relax --diff --write a.c");
    assert!(outcome.stderr.contains("computes another value on line 6 of a.c"), "{outcome:?}");
    assert_eq!((outcome.exits(3), text(&folder, "a.c")), (String::new(), source.into()));
}

#[test]
fn a_patch_must_compile_with_the_users_own_warnings() {
    let source = "#include <stdatomic.h>\natomic_int left = 2;\nint step = 2;\n\
                  int main(void) { return left -= step; }\n";
    let folder = Folder::new().with("a.c", source);
    assert_eq!(folder.run("relax --diff a.c -- -Werror -Wgnu").exits(3), "");
    assert_ne!(folder.run("relax --diff a.c -- -Werror -Wall").exits(0), "");
}

#[test]
fn a_fence_stays_tight_where_a_readable_one_would_not_do() {
    // `DATA` looks like a constant, so a readable fence would go before the write.
    let source = C
        .replace("data = 1;", "")
        .replace("&ready, 1,", "&ready, DATA,")
        .replace("int data;", "#define DATA (data = 1)\nint data;");
    let folder =
        Folder::new().with("a.c", &source).with("b.c", &source).clang("-g -S -emit-llvm b.c");
    for (input, name, exit) in [("a.c", "a.c", 0), ("b.ll", "b.c", 3)] {
        folder.run(&format!("fix --fences --write {input}")).exits(exit);
        assert!(text(&folder, name).contains("__auto_type operand = DATA;"));
        folder.run(&format!("check {name}")).exits(0);
    }
}

#[test]
fn a_library_is_patched_and_help_is_spelt_as_the_patch_is() {
    let library = "int data, ready;\n\
                   void send(void) { data = 1; __atomic_store_n(&ready, 1, __ATOMIC_RELEASE); }\n\
                   int take(void) { return __atomic_load_n(&ready, __ATOMIC_RELAXED) ? data : 0; }\n";
    let folder = Folder::new().with("a.c", library);
    let report = folder.run("lint a.c").exits(1);
    assert!(report.contains("help: make the load on line 3 `__ATOMIC_ACQUIRE`"), "{report}");
    folder.run("fix --write a.c").exits(0);
    assert_eq!(text(&folder, "a.c"), library.replace("RELAXED", "ACQUIRE"));
}

#[test]
fn a_false_dependency_is_recognised_once_it_is_in_the_source() {
    let library = "int x, y;\nint f(void) {\n    int seen = __atomic_load_n(&x, __ATOMIC_RELAXED);\n    \
                   __atomic_store_n(&y, 1, __ATOMIC_RELAXED);\n    return seen;\n}\n";
    for (processor, triple) in [("aarch64", "aarch64"), ("arm", "armv7"), ("power", "powerpc64le")]
    {
        let folder = Folder::new().with("a.c", library);
        let arguments = format!("--target {processor} a.c -- --target={triple}-linux-gnu");
        folder.run(&format!("lint {arguments}")).exits(1);
        apply(&folder, &format!("fix --diff {arguments}"), 0);
        folder.run(&format!("lint {arguments}")).exits(0);
        folder.clang(&format!("-O2 -c --target={triple}-linux-gnu a.c")).clang("-c a.c");
    }
}

#[test]
fn a_failure_ordering_is_never_advised_or_patched_above_its_success() {
    let source = "#include <atomic>\n#include <pthread.h>\nint data; std::atomic<int> state;\n\
        void *send(void *) { data = 1; state.store(1, std::memory_order_release); return 0; }\n\
        int main() { pthread_t t; pthread_create(&t, 0, send, 0); int e = 0;\n\
        if (!state.compare_exchange_strong(e, 2, std::memory_order_relaxed, std::memory_order_relaxed)) data++;\n\
        return pthread_join(t, 0); }\n";
    let folder = Folder::new().with("a.cpp", source);
    let report = folder.run("fix --write a.cpp -- -std=c++14").exits(0);
    assert!(report.contains("and its other ordering `std::memory_order_acquire`"), "{report}");
    assert_eq!(text(&folder, "a.cpp"), source.replace("relaxed", "acquire"));
}
