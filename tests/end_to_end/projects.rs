//! `lint -p`, archives, and a cargo workspace.

use serde_json::{Value, json};

use crate::support::{Folder, encodings, example};
use crate::tools::can_run;

const SOURCES: [&str; 4] = ["src/send.c", "src/receive.c", "tools/post.c", "tools/fetch.c"];
const BUGS: [&str; 2] = ["missing-acquire src/receive.c:4", "missing-release include/mailbox.h:13"];

fn bugs(report: &Value) -> Vec<String> {
    let bug = |it: &Value| {
        let site = &it["sites"][0];
        format!(
            "{} {}:{}",
            it["kind"].as_str().unwrap(),
            site["file"].as_str().unwrap(),
            site["line"]
        )
    };
    let mut bugs: Vec<String> = report["findings"].as_array().unwrap().iter().map(bug).collect();
    bugs.sort();
    bugs
}

/// With a database of `arguments`, as `bear` writes it.
fn project() -> Folder {
    let folder = Folder::copy_of("projects/cmake");
    let entry = |file| {
        let arguments = [
            "ccache",
            "gcc",
            "@flags é.rsp",
            "-fno-gnu-unique",
            "-MD",
            "-MF",
            "a.d",
            "-o",
            "a.o",
            "-c",
            file,
        ];
        json!({ "directory": folder.path(), "file": file, "arguments": arguments })
    };
    let database = format!("{:#}\n", json!(SOURCES.map(entry)));
    folder
        .with("build é/compile_commands.json", database)
        .with("flags é.rsp", "-I include\n'-DGREETING=\"hi there\"'\n")
}

fn lint(folder: &Folder, more: &str) -> crate::support::Outcome {
    folder.shell(&format!("fenceline lint --format json -p 'build é' {more}"))
}

#[test]
fn a_cmake_project_for_gcc_is_linted_across_its_units() {
    if !can_run("cmake --version") {
        return;
    }
    for kind in ["Debug", "Release"] {
        let folder = Folder::copy_of("projects/cmake");
        folder.shell(&format!("CC=gcc CXX=g++ cmake -B build -DCMAKE_BUILD_TYPE={kind}")).exits(0);
        assert_eq!(bugs(&folder.run("lint --format json -p build").json(1)), BUGS, "{kind}");
    }
}

#[test]
fn the_database_is_read_as_it_is_saved_and_nothing_is_written() {
    let mut folder = project();
    for bytes in encodings(&folder.text("build é/compile_commands.json")) {
        folder = folder.with("build é/compile_commands.json", bytes);
        let outcome = lint(&folder, "");
        assert!(outcome.stderr.contains("does not take them: -fno-gnu-unique"), "{outcome:?}");
        assert_eq!(bugs(&outcome.json(1)), BUGS);
    }
    assert!(!folder.path().join("a.d").exists() && !folder.path().join("a.o").exists());
    assert_eq!(bugs(&lint(&folder, "src/send.c").json(1)), BUGS[1..]);
    lint(&folder, "include").refuses_with(&["include: is not in the compilation database"]);
}

#[test]
fn a_unit_that_does_not_compile_is_named_and_the_rest_are_linted() {
    let folder = project().with("tools/post.c", "int main(void) { return nothing; }\n");
    let outcome = lint(&folder, "--write-baseline known.json");
    assert!(outcome.stderr.contains("tools/post.c: does not compile"), "{outcome:?}");
    assert!(outcome.stderr.contains("undeclared identifier"), "{outcome:?}");
    assert_eq!(outcome.json(2)["verdict"], "inconclusive");
    assert!(!folder.path().join("known.json").exists());
    assert_eq!(bugs(&lint(&folder, "").json(2)), BUGS);
}

#[test]
fn a_broken_database_is_refused() {
    let entry = |fields: &str| format!(r#"[{{"directory": ".", "file": "a.c"{fields}}}]"#);
    let folder = || Folder::new().with("a.c", "int a;").with("loop", "@loop");
    folder().run("lint -p .").refuses_with(&["compile_commands.json: no such file", "cmake -D"]);
    folder().run("lint").refuses_with(&["nothing to lint"]);
    for (text, cause) in [
        ("[\n{]".to_owned(), "line 2"),
        ("[]".into(), "lists no C or C++ file"),
        ("[".repeat(100_000), "is not a compilation database"),
        (entry(""), "neither `arguments` nor `command`"),
        (entry(r#", "command": "cc 'a.c""#), "quotation"),
        (entry(r#", "command": "cc @loop a.c""#), "name each other"),
        (entry(r#", "command": "cc @gone a.c""#), "gone: no such file"),
    ] {
        folder().with("compile_commands.json", text).run("lint -p .").refuses_with(&[cause]);
    }
}

#[test]
fn lto_objects_and_their_archives_are_input() {
    let folder = project().with("mp.c", example("message_passing.c"));
    let sources = SOURCES.join(" ");
    folder.shell(&format!("clang-22 -g -flto=thin -Iinclude -DGREETING=0 -c {sources}")).exits(0);
    folder
        .shell("ar rcS all.a send.o receive.o post.o fetch.o && ar rcST thin.a send.o receive.o")
        .exits(0);
    for inputs in ["send.o receive.o", "all.a", "thin.a"] {
        assert_eq!(
            bugs(&folder.run(&format!("lint --format json {inputs}")).json(1)),
            BUGS,
            "{inputs}"
        );
    }
    // As with a linker, the members that have a `main` of their own are not taken.
    assert!(folder.run("check post.o all.a").exits(0).starts_with("verified"));
    folder.shell("clang-22 -g -O1 -flto -ffat-lto-objects -c mp.c && fenceline mp.o").exits(1);
    folder.shell("gcc -flto -c mp.c && fenceline mp.o").refuses_with(&["GCC's own code"]);
    folder
        .shell("clang-22 -c mp.c && ar rcS native.a mp.o && fenceline native.a")
        .refuses_with(&["native.a(mp.o)", "-flto"]);
    let cut = folder.read("all.a")[..200].to_vec();
    folder.with("cut.a", cut).run("cut.a").refuses_with(&["damaged archive"]);
}

#[test]
fn a_workspace_is_linted_across_its_members_and_adopted() {
    let folder = Folder::copy_of("projects/workspace");
    let cargo =
        |line: &str| folder.shell(&format!("unset CARGO_TARGET_DIR; cargo-fenceline {line}"));
    assert_eq!(bugs(&cargo("lint --format json").json(1)), ["missing-acquire app/src/main.rs:6"]);
    cargo("lint --write-baseline known.json").exits(0);
    std::fs::write(folder.path().join("fenceline.toml"), "baseline = 'known.json'").unwrap();
    assert!(cargo("lint").exits(0).starts_with("clean"));
    assert!(cargo("lint --no-config --format short").exits(1).starts_with("app/src/main.rs:6:"));
}

#[test]
fn a_cross_compilers_target_and_long_flags_reach_clang_and_the_rest_is_listed() {
    let command = "aarch64-linux-gnu-gcc --include=a.h -includeb.h --imacros=c.h --define-macro D \
                   -specs=nano.specs -fsanitize=thread -Wall -c a.c";
    let source = "#if !(__aarch64__ && A && B && C && D)\n#error a flag is lost\n#endif\nint a;\n";
    let database = json!([{ "directory": ".", "file": "a.c", "command": command }]).to_string();
    let folder = Folder::new().with("compile_commands.json", database).with("a.c", source);
    let folder =
        folder.with("a.h", "#define A 1").with("b.h", "#define B 1").with("c.h", "#define C 1");
    let outcome = folder.run("lint -p .");
    assert!(outcome.stderr.contains("on: -fsanitize=thread -specs=nano.specs\n"), "{outcome:?}");
    outcome.exits(0);
}

#[test]
fn a_fix_is_compiled_with_its_units_flags() {
    let fix = |folder: &Folder| {
        let log = folder.shell("fenceline lint --format sarif -p 'build é'").json(1);
        let results = log["runs"][0]["results"].as_array().unwrap();
        results.iter().find(|it| it["ruleId"] == "missing-acquire").unwrap()["fixes"].clone()
    };
    let offered = fix(&project())[0]["description"]["text"].as_str().unwrap().to_owned();
    assert!(offered.contains("acquire") && !offered.contains("not been compiled"), "{offered}");
    let folder = project();
    let poisoned = folder.text("src/receive.c");
    let (includes, rest) = poisoned.split_once('\n').unwrap();
    let source = format!("{includes}\n#define memory_order_acquire nothing\n{rest}");
    assert_eq!(fix(&folder.with("src/receive.c", source)), Value::Null);
}
