//! Every way of giving a program leads to the same verdict.

use crate::support::{Folder, Outcome, example, fenceline};

fn racy_program() -> Folder {
    Folder::new().with("mp.c", example("message_passing.c"))
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[track_caller]
fn assert_race(outcome: Outcome) {
    let report = outcome.exits(1);
    assert!(report.starts_with("error[data-race]"), "{report}");
}

#[test]
fn each_form_from_a_file_and_from_standard_input() {
    let folder = racy_program().clang("-g -c -emit-llvm mp.c").clang("-g -S -emit-llvm mp.c");
    let core = folder.run("lower mp.c").exits(0);
    assert_eq!(folder.run("lower mp.c --format json").json(0)["core"], core);
    let folder = folder.with("mp.core", core);
    for name in ["mp.ll", "mp.bc", "mp.core"] {
        assert_race(folder.run(name));
        assert_race(folder.run_on("check -", folder.read(name)));
    }
}

#[test]
fn the_encoding_changes_nothing() {
    let mut folder = racy_program().clang("-g -S -emit-llvm mp.c");
    let core = folder.run("lower mp.c").exits(0);
    folder = folder.with("mp.core", core);
    for (name, comment) in [("mp.ll", ";"), ("mp.core", "//"), ("mp.c", "//")] {
        let arguments = format!("{name} --jobs 1");
        let expected = folder.run(&arguments).exits(1);
        let text = String::from_utf8(folder.read(name)).unwrap();
        let windows = text.replace('\n', "\r\n");
        let latin1 = [text.as_bytes(), comment.as_bytes(), b" caf\xE9\n"].concat();
        let (marked, returns) = (format!("\u{FEFF}{windows}"), text.replace('\n', "\r"));
        for bytes in [marked.into_bytes(), utf16(&windows), latin1, returns.into_bytes()] {
            folder = folder.with(name, bytes);
            assert_eq!(folder.run(&arguments).exits(1), expected, "{name}");
        }
    }
}

#[test]
fn several_files_are_linked() {
    let folder = Folder::new()
        .with(
            "main.c",
            "#include <assert.h>\nint get(void);\nint main(void) { assert(get() == N); }",
        )
        .with(
            "get.cc",
            "consteval int two() { return 2; }\nextern \"C\" int get() { return two(); }",
        );
    folder.run("main.c get.cc -- -DN=2").exits(0);
    folder.run("main.c get.cc -- -DN=3").exits(1);
    folder.run("main.c -- -DN=2").exits(3);
}

#[test]
fn a_file_name_may_look_like_an_option() {
    assert_race(Folder::new().with("-o.c", example("message_passing.c")).run("./-o.c"));
}

#[test]
fn the_entry_point_can_be_chosen() {
    let source = "#include <assert.h>\nvoid fails(void) { assert(0); }\nint main(void) {}\n";
    let folder = Folder::new().with("a.c", source);
    folder.run("a.c --timeout 0").exits(0);
    folder.run("a.c --entry fails").exits(1);
}

#[test]
fn a_closed_pipe_keeps_the_exit_status() {
    let folder = racy_program();
    for (arguments, exit) in [("mp.c", 1), ("mp.c --format json", 1), ("lower mp.c", 0), ("-h", 0)]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let outcome = Outcome::of(fenceline(folder.path(), arguments).stdout(writer));
        assert_eq!((outcome.exit, outcome.stderr.as_str()), (Some(exit), ""), "{arguments}");
    }
}

#[test]
fn the_simplified_program_is_shorter_and_has_the_same_race() {
    let folder = racy_program();
    let simplified = folder.run("lower --simplified mp.c").exits(0);
    assert!(simplified.lines().count() < folder.run("lower mp.c").exits(0).lines().count());
    assert_race(folder.run_on("-", simplified));
}

#[test]
fn an_ending_in_capitals_is_cpp() {
    for name in ["a.C", "a.CPP", "a.c++"] {
        let folder =
            Folder::new().with(name, "template <int N> int n = N;\nint main() { return n<0>; }");
        assert!(folder.run(name).exits(0).contains("verified"));
    }
}
