//! Progress, Ctrl-C, colour and closed pipes.

use std::process::Stdio;
use std::time::Duration;

use crate::support::{Folder, Outcome, fenceline};
use crate::tools::can_run;

/// Sends SIGINT once the search has begun: fenceline catches that signal, and compiles no more.
fn interrupted(folder: &Folder, arguments: &str) -> Outcome {
    let (mut command, scratch) = (fenceline(folder.path(), arguments), Folder::new());
    command.env("TMPDIR", scratch.path());
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let status = format!("/proc/{}/status", child.id());
    let catches = |line: &str| {
        u64::from_str_radix(line.strip_prefix("SigCgt:\t")?, 16).ok().map(|it| it & 2 != 0)
    };
    let mut ready = 0;
    while ready < 25 {
        assert!(child.try_wait().unwrap().is_none(), "it has ended already");
        let catches = std::fs::read_to_string(&status).unwrap().lines().find_map(catches);
        let is_compiling = scratch.path().read_dir().unwrap().next().is_some();
        ready = if catches == Some(false) || is_compiling { 0 } else { ready + 1 };
        std::thread::sleep(Duration::from_millis(20));
    }
    folder.shell(&format!("kill -INT {}", child.id())).exits(0);
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Outcome { exit: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

#[test]
fn ctrl_c_prints_what_is_known_and_writes_nothing() {
    let folder = Folder::copy_of("examples").with("old.ll", "old");
    for command in [
        "check",
        "check --shard 1/2",
        "check --sample 1000000000",
        "fix -o old.ll",
        "relax -o old.ll",
    ] {
        let report =
            interrupted(&folder, &format!("{command} too_large.c --timeout 0 --format json"))
                .json(3);
        assert_eq!(report["reasons"][0]["reason"], "the search was interrupted", "{command}");
    }
    assert_eq!(folder.text("old.ll"), "old");
}

#[test]
fn a_signal_during_a_compile_leaves_no_temporary_folder() {
    use std::os::unix::process::ExitStatusExt;
    // The compiler signals fenceline, and then either dies as from a terminal's Ctrl-C, or goes on.
    for (name, number, then) in
        [("INT", 2, "exit 1"), ("INT", 2, "sleep 1"), ("TERM", 15, "sleep 1")]
    {
        let compiler = format!("#!/bin/sh\nls \"$TMPDIR\" > seen\nkill -{name} $PPID\n{then}\n");
        let (folder, scratch) =
            (Folder::new().with("a.c", "int a;").with("cc", compiler), Folder::new());
        folder.shell("chmod +x cc").exits(0);
        let mut command = fenceline(folder.path(), "a.c");
        let output =
            command.env("FENCELINE_CLANG", "./cc").env("TMPDIR", scratch.path()).output().unwrap();
        assert_eq!((output.status.signal(), &output.stderr[..]), (Some(number), &b""[..]));
        assert!(folder.text("seen").starts_with("fenceline"));
        assert_eq!(scratch.path().read_dir().unwrap().count(), 0);
    }
}

#[test]
fn ctrl_c_acts_inside_one_execution() {
    let folder = Folder::copy_of("limits");
    for options in ["--jobs 1", "--jobs 2", "--shard 1/2", "--sample 1000000"] {
        let arguments = format!("check long_steps.c {options} --timeout 0 --format json");
        let report = interrupted(&folder, &arguments).json(3);
        assert_eq!(report["reasons"][0]["reason"], "the search was interrupted", "{options}");
    }
}

#[test]
fn only_a_terminal_gets_the_bar_and_the_colours() {
    let folder = Folder::copy_of("examples");
    let has_colour = |outcome: Outcome| outcome.exits(1).contains("\x1b[1m");
    assert!(!has_colour(folder.run("hang.c")) && has_colour(folder.run("--color always hang.c")));
    assert_eq!(folder.run("too_large.c --timeout 1.5").stderr, "");
    if !can_run("script -qec true /dev/null") {
        return;
    }
    let on_terminal = |line: &str| {
        folder.shell(&format!(
            "unset NO_COLOR; TERM=xterm script -qec 'stty cols 120; {line}' /dev/null"
        ))
    };
    assert!(has_colour(on_terminal("fenceline hang.c")));
    assert!(!has_colour(on_terminal("NO_COLOR=1 fenceline hang.c")));
    assert!(!has_colour(on_terminal("fenceline hang.c --color never")));
    assert!(has_colour(on_terminal("NO_COLOR=1 fenceline hang.c --color always")));
    let shown = on_terminal("fenceline too_large.c --timeout 3").exits(3);
    assert!(shown.contains("too_large.c [") && shown.contains("/s, "), "{shown}");
}

#[test]
fn a_closed_pipe_is_no_panic() {
    let folder = Folder::copy_of("examples");
    for (arguments, exit) in [
        ("hang.c", 1),
        ("lower hang.c", 0),
        ("completions bash", 0),
        ("man", 0),
        ("--help", 0),
        ("gone.c", 2),
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let status = fenceline(folder.path(), arguments)
            .stdout(writer.try_clone().unwrap())
            .stderr(writer)
            .status();
        assert_eq!(status.unwrap().code(), Some(exit), "{arguments}");
    }
}
