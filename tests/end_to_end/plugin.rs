//! The plugin, in `opt` and in `clang`.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::{Folder, Outcome, example, testdata};

const BINARY: &str = env!("CARGO_BIN_EXE_fenceline");
const MISSING_ACQUIRE: &str =
    "missing-acquire: `slot` changes owner through `full`, and nothing acquires it";

/// The one that the build leaves beside the binary.
fn plugin() -> PathBuf {
    Path::new(BINARY).with_file_name("libfenceline.so")
}

/// Holds the files of testdata/plugin/, and the plugin as `plugin.so`.
pub fn samples() -> Folder {
    let folder = Folder::new();
    for entry in testdata().join("plugin").read_dir().unwrap().map(Result::unwrap) {
        std::fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
    }
    std::os::unix::fs::symlink(plugin(), folder.path().join("plugin.so")).unwrap();
    folder
}

/// `line` is a program and its arguments, separated by spaces.
fn command(folder: &Folder, line: &str) -> Command {
    let mut words = line.split_whitespace();
    let mut command = Command::new(words.next().unwrap());
    command.current_dir(folder.path()).args(words);
    command.env_remove("FENCELINE_BINARY").env_remove("FENCELINE_PASS_TIMEOUT");
    command
}

pub fn run(folder: &Folder, line: &str) -> Outcome {
    Outcome::of(&mut command(folder, line))
}

pub fn clang(folder: &Folder, arguments: &str) -> Outcome {
    run(folder, &format!("clang-22 -fpass-plugin=./plugin.so {arguments}"))
}

pub fn opt(folder: &Folder, passes: &str, rest: &str) -> Outcome {
    run(folder, &format!("opt-22 -load-pass-plugin=./plugin.so -passes={passes} {rest}"))
}

/// Standard error, given that the exit status is this one.
#[track_caller]
fn said(outcome: Outcome, exit: i32) -> String {
    let text = outcome.stderr.clone();
    outcome.exits(exit);
    text
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "no `{part}` in:\n{text}");
}

/// Without the line that names the file which the module was read from.
fn body(module: &str) -> &str {
    module.split_once('\n').unwrap().1
}

#[test]
fn a_finding_is_an_ordinary_warning() {
    let folder = samples();
    insta::assert_snapshot!(said(clang(&folder, "-O2 -g -c queue.c"), 0));
}

#[test]
fn clang_warns_at_the_source_and_writes_the_same_object() {
    let folder = samples();
    for (arguments, position) in [
        ("-O2 -g queue.c", "queue.c:14:13"),
        ("-O0 -g queue.c", "queue.c:14:13"),
        ("-O2 -g -flto=thin queue.c", "queue.c:14:13"),
        ("-O2 -g -fprofile-instr-generate -fcoverage-mapping queue.c", "queue.c:14:13"),
        ("-O2 -Rpass=fenceline queue.c", "queue.c:14:13"),
        ("-O2 -g queue.cpp", "queue.cpp:16:22"),
        // With no lines, the place is the name of the user's function.
        ("-O2 queue.c", "queue.c:13:5"),
        ("-O0 queue.cpp", "queue.cpp:15:9"),
    ] {
        let text = said(clang(&folder, &format!("{arguments} -c -o with.o")), 0);
        assert_has(&text, &format!("{position}: warning: missing-acquire: "));
        assert_has(&text, "1 warning generated.");
        run(&folder, &format!("clang-22 {arguments} -c -o without.o")).exits(0);
        assert!(folder.read("with.o") == folder.read("without.o"), "{arguments}");
    }
}

#[test]
fn the_warning_flags_apply() {
    let folder = samples();
    let text = said(clang(&folder, "-g -Werror -c queue.c"), 1);
    assert_has(&text, &format!("queue.c:14:13: error: {MISSING_ACQUIRE}"));
    assert!(!folder.path().join("queue.o").exists());
    for flags in ["-w", "-Wno-pass-failed", "-mllvm -fenceline=none"] {
        assert_eq!(said(clang(&folder, &format!("-g -Werror {flags} -c queue.c")), 0), "");
    }
}

#[test]
fn correct_code_and_allowed_findings_get_no_warning() {
    let queue = String::from_utf8(samples().read("queue.c")).unwrap();
    let folder = samples()
        .with("fixed.c", example("message_passing_fixed.c"))
        .with("allowed.c", queue.replace("{}", "{} // fenceline: allow(missing-acquire)"))
        .with("empty.c", "");
    assert_eq!(said(clang(&folder, "-O2 -g -Werror -c fixed.c allowed.c empty.c"), 0), "");
}

#[test]
fn clang_repairs_when_asked() {
    let folder = samples();
    let compile =
        |flags| clang(&folder, &format!("-O2 -Werror -S -emit-llvm -o - queue.c {flags}"));
    assert_has(&compile("-mllvm -fenceline=fix,lint").exits(0), "ptr @full acquire");
    assert_has(&compile("-mllvm -fenceline=fix<fences>").exits(0), "fence acquire");
    let text = said(compile("-mllvm -fenceline=fix -Rpass=fenceline"), 0);
    assert_has(
        &text,
        "queue.c:14:13: remark: edit: make the load on line 14 `memory_order_acquire`",
    );
    assert_has(&said(compile("-mllvm -fenceline=fox"), 1), "fenceline-fox: there is no such pass");
}

#[test]
fn a_repaired_module_keeps_all_else() {
    let folder = samples().with("main.cpp", "void print_all(); int main() { print_all(); }");
    let flags = "-O2 -g -Werror -mllvm -fenceline=fix<lint>,lint --driver-mode=g++";
    clang(&folder, &format!("{flags} symbols.cpp main.cpp -o all")).exits(0);
    let printed = Outcome::of(&mut Command::new(folder.path().join("all"))).exits(0);
    assert_eq!(printed, "1 2 3 4 4 5 6 7 8 9 10\n");

    let folder = folder.clang("-g -c -emit-llvm symbols.cpp");
    folder.run("fix symbols.bc -o fixed.bc").exits(0);
    let by_command = run(&folder, "opt-22 -S fixed.bc").exits(0);
    let by_pass = opt(&folder, "fenceline-fix", "-S symbols.bc").exits(0);
    assert!(body(&by_pass) == body(&by_command));
}

#[test]
fn opt_lints_and_changes_nothing() {
    let folder = samples().clang("-g -S -emit-llvm queue.c");
    let linted = opt(&folder, "fenceline-lint", "-S queue.ll");
    assert_has(&linted.stderr, &format!("warning: queue.c:14:13: {MISSING_ACQUIRE}"));
    assert_eq!(linted.exits(0), run(&folder, "opt-22 -S queue.ll").exits(0));
}

#[test]
fn opt_repairs_a_program_and_a_library() {
    let folder = samples().clang("-O1 -g -S -emit-llvm queue.c two_bugs.c");
    for (file, verdict) in [("two_bugs.ll", "verified"), ("queue.ll", "clean")] {
        for (pass, has_fence) in [("fenceline-fix", false), ("fenceline-fix<fences>", true)] {
            // The passes around it hold analyses of the functions that it replaces.
            let passes = format!("function(instcombine),{pass},function(instcombine)");
            let fixed = opt(&folder, &passes, &format!("-S {file}")).exits(0);
            assert_eq!(fixed.contains("fence acquire"), has_fence, "{fixed}");
            assert_eq!(folder.run_on("check - --format json", &fixed).json(0)["verdict"], verdict);
        }
    }
}

#[test]
fn what_no_ordering_cures_is_a_warning() {
    let folder = samples().with("a.c", example("deadlock.c")).clang("-g -S -emit-llvm a.c");
    let outcome = opt(&folder, "fenceline-fix", "-S a.ll");
    assert_has(&outcome.stderr, "warning: a.c:");
    assert_has(&outcome.stderr, "deadlock: ");
    assert_eq!(outcome.exits(0), run(&folder, "opt-22 -S a.ll").exits(0));
}

#[test]
fn one_file_of_a_program_is_repaired_by_the_lint() {
    let queue = String::from_utf8(samples().read("queue.c")).unwrap();
    let main = "void elsewhere(void); int main(void) { elsewhere(); }";
    let folder = samples().with("a.c", queue + main).clang("-g -S -emit-llvm a.c");
    let text = said(opt(&folder, "fenceline-fix", "-disable-output a.ll"), 0);
    assert_has(&text, "not covered: `elsewhere` has no body");
    assert_has(&text, "use `fix<lint>`");
    let outcome = opt(&folder, "fenceline-fix<lint>", "-S a.ll");
    assert_eq!(outcome.stderr, "");
    assert_has(&outcome.exits(0), "ptr @full acquire");
}

#[test]
fn the_edits_of_a_search_that_is_cut_short_are_unconfirmed() {
    let program = String::from_utf8(samples().read("two_bugs.c")).unwrap();
    let program = program.replace("return 0;", "int elsewhere(void); return elsewhere();");
    let folder = samples().with("a.c", program);
    let text = said(clang(&folder, "-g -mllvm -fenceline=fix -c a.c"), 0);
    assert_has(&text, "warning: unconfirmed edit: make the load on line 21");
    assert_has(&text, "warning: not covered: ");
}

#[test]
fn x86_needs_no_false_dependency() {
    let folder =
        samples().clang("--target=x86_64-linux-gnu -ffreestanding -S -emit-llvm two_bugs.c");
    let outcome = opt(&folder, "fenceline-deps", "-S two_bugs.ll");
    assert_has(&outcome.stderr, "remark: no false dependency is needed");
    assert_eq!(outcome.exits(0), run(&folder, "opt-22 -S two_bugs.ll").exits(0));
}

#[test]
fn a_mistake_in_a_pass_is_an_error() {
    let folder = samples().clang("-g -S -emit-llvm queue.c");
    for (pass, cause) in [
        ("fenceline-fix<fence>", "unknown parameter `fence`; this pass takes fences, "),
        ("fenceline-fix<unroll=many>", "invalid value 'many'"),
        ("fenceline-fix<entry=absent>", "queue.c: no function named `absent`"),
        ("fenceline-relax", "there is no such pass"),
    ] {
        let text = said(opt(&folder, pass, "queue.ll -o out.bc"), 1);
        assert_has(&text, &format!("error: {pass}: {cause}"));
    }
}

#[test]
fn a_module_that_cannot_be_read_is_named() {
    let folder = samples();
    let outcome = clang(&folder, "--target=powerpc64-linux-gnu -ffreestanding -c queue.c");
    assert_has(&said(outcome, 0), "warning: fenceline-lint: queue.c: the target ");
}

/// Each script stands in for a `fenceline` that fails.
#[test]
fn no_failure_of_the_binary_brings_the_compiler_down() {
    for (script, limit, cause) in [
        ("echo panicked >&2; exit 101", "", "failed with status 101: panicked"),
        ("kill -KILL $$", "", "was ended by a signal"),
        ("exec sleep 600", "1", "was stopped after 1 s"),
        ("echo '[{}]'", "", "does not match the plugin"),
        ("echo '[]'; echo rubbish > \"$5\"", "", "cannot read the edited module"),
    ] {
        let folder = samples().with("script", format!("#!/bin/sh\n{script}\n"));
        // A file that this process has had open for writing may be too busy to run.
        run(&folder, "install script failing").exits(0);
        std::fs::create_dir(folder.path().join("tmp")).unwrap();
        let compile = |flags| {
            let line = format!("clang-22 -fpass-plugin=./plugin.so -c queue.c {flags}");
            let mut command = command(&folder, &line);
            command.env("FENCELINE_BINARY", "./failing").env("FENCELINE_PASS_TIMEOUT", limit);
            Outcome::of(command.env("TMPDIR", folder.path().join("tmp")))
        };
        assert_has(&said(compile("-mllvm -fenceline=fix"), 1), cause);
        assert_has(&said(compile("-o with.o"), 0), cause);
        run(&folder, "clang-22 -c queue.c").exits(0);
        assert!(folder.read("with.o") == folder.read("queue.o"), "{script}");
        assert_eq!(folder.path().join("tmp").read_dir().unwrap().count(), 0);
    }
}

#[test]
fn an_installed_binary_unpacks_a_plugin_that_can_be_moved() {
    let folder = samples().clang("-g -S -emit-llvm queue.c");
    let inside = |name| folder.path().join(name);
    Outcome::of(command(&folder, "install -D").args([BINARY, "bin/fenceline"])).exits(0);
    let path_with_cache_in = |cache| {
        let mut command = Command::new(inside("bin/fenceline"));
        Outcome::of(command.arg("--plugin-path").env("XDG_CACHE_HOME", inside(cache)))
    };
    let path = path_with_cache_in("cache").exits(0);
    std::fs::write(path.trim_end(), "damaged").unwrap();
    assert_eq!(path_with_cache_in("cache").exits(0), path);
    path_with_cache_in("queue.c").refuses_with(&["XDG_CACHE_HOME"]);

    std::fs::rename(path.trim_end(), inside("plugin.so")).unwrap();
    let opt = run(&folder, "which opt-22").exits(0);
    let lint_with_path = |path| {
        let rest = "-load-pass-plugin=./plugin.so -passes=fenceline-lint -disable-output queue.ll";
        Outcome::of(command(&folder, &format!("{opt} {rest}")).env("PATH", inside(path)))
    };
    assert_has(&said(lint_with_path("nowhere"), 0), MISSING_ACQUIRE);
    std::fs::rename(inside("bin"), inside("moved")).unwrap();
    assert_has(&said(lint_with_path("nowhere"), 1), "cannot find the `fenceline` binary");
    assert_has(&said(lint_with_path("moved"), 0), MISSING_ACQUIRE);
}
