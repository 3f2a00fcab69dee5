//! Tests of the runner itself: it must fail a case that does not hold, and use no stale module.

use std::fs;
use std::path::Path;

use libtest_mimic::{Failed, Trial};
use serde_json::json;
use tempfile::TempDir;

use crate::case::{self, Run};
use crate::compile::{Build, Language};
use crate::expectation::Expected;
use crate::{cache, judge};

/// Lacks an acquire on line 6, unless `ALONE` is set. With `WRONG`, no ordering cures it.
const PROGRAM: &str = "#include <assert.h>
#include <pthread.h>
int data, flag;
void *send(void *none) { data = 1; __atomic_store_n(&flag, 1, __ATOMIC_RELEASE); return none; }
void receive(void) {
    if (__atomic_load_n(&flag, __ATOMIC_RELAXED)) //~ AT_LOAD
        assert(data == 1); //~ AT_USE
}
int main(void) {
    pthread_t sender;
    pthread_create(&sender, 0, send, 0);
#ifdef WRONG
    assert(0); //~ WRONG
#endif
#ifndef ALONE
    receive();
#endif
    return pthread_join(sender, 0);
}
";

/// Lines to add to the program, and a part of the failure that they must give.
const JUDGED: &[(&str, Option<&str>)] = &[
    ("//@ check -> hang|data-race", None),
    ("//@ check -> hang|verified", Some("expected hang|verified")),
    ("//@ [ALONE] check --model sc -> verified in 1", None),
    ("//@ [ALONE] check -> verified in 0", Some("at most 0 executions")),
    ("//@ [AT_LOAD] check -> data-race", None),
    ("//@ [AT_USE] check -> data-race", Some("edits within lines [7]")),
    ("//@ [WRONG] check -> assertion", Some("edits within lines [13]")),
    ("//@ check -> data-race\n//^", Some("names lines [21]")),
    ("//@ [AT_LOAD] fix -> 1 edit", None),
    ("//@ [AT_LOAD ALONE] fix -> 0 edits", Some("edits within lines [6]")),
    ("//@ fix -> 2 edits", Some("expected 2 edits")),
    ("//@ [WRONG] fix -> refused", None),
    ("//@ fix -> refused", Some("findings and no edit")),
    ("//@ fix --write -> passes with ALONE", None),
    ("//@ fix --write -> passes with WRONG", Some("the patched source to verify")),
    ("//@ fix --write -> refused", Some("expected refused")),
    ("//@ [WRONG] fix --write -> passes|refused", None),
    ("//@ check -> verified\n//@ flags: -DALONE", None),
    ("//@ [AT_LOAD] check -> data-race\n//@ input: source", None),
    ("//@ [AT_LOAD] fix -> 1 edit\n//@ input: source", None),
    ("//@ [ALONE] native -> passes", None),
    ("//@ [WRONG] native -> fails", None),
    ("//@ [WRONG] native -> passes", Some("expected Passes, got [Fails]")),
    ("//@ [ALONE] native -> hangs", Some("expected Hangs, got [Passes, Passes")),
];

const MALFORMED: &[&str] = &[
    "check verified",
    "[A check -> verified",
    "explore -> verified",
    "check -> verified in many",
    "check -> verified at once",
    "check -> verified|",
    "check -> 1 edit",
    "check --target vax -> verified",
    "fix -> verified",
    "fix -> 1 change",
    "fix --write -> 1 edit",
    "native -> verified",
    // It contradicts `check`.
    "native -> fails",
    "level: 0",
    "levels: 4",
    "levels:",
    "input: module",
    "also: gcc",
];

pub fn trials() -> Vec<Trial> {
    let judged = JUDGED.iter().map(|&(lines, failure)| {
        let name = format!("runner::judges {}", lines.replace("//@ ", "").replace('\n', ", "));
        Trial::test(name, move || judges(lines, failure))
    });
    let others = [
        Trial::test("runner::refuses_unknown_forms", refuses_unknown_forms),
        Trial::test("runner::a_warning_counts_only_alone", a_warning_counts_only_alone),
        Trial::test("runner::compiles_again_after_a_change", compiles_again_after_a_change),
    ];
    judged.chain(others).collect()
}

fn runs(folder: &Path, lines: &str) -> Result<Vec<Run>, String> {
    let source = folder.join("case.c");
    fs::write(&source, format!("{PROGRAM}{lines}\n//@ levels: 0\n")).unwrap();
    case::runs(&source)
}

fn judges(lines: &str, failure: Option<&str>) -> Result<(), Failed> {
    // A fixed place, or each run would leave more entries in the cache.
    let name: String = lines.chars().filter(char::is_ascii_alphanumeric).collect();
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("runner").join(name);
    fs::create_dir_all(&folder)?;
    let outcome = judge::attempt(&runs(&folder, lines)?[0]);
    let Some(part) = failure else { return outcome };
    let why = outcome.err().ok_or("the case holds")?;
    if why.message().is_some_and(|message| message.contains(part)) { Ok(()) } else { Err(why) }
}

fn refuses_unknown_forms() -> Result<(), Failed> {
    let folder = TempDir::new()?;
    let folder = folder.path();
    assert_eq!(runs(folder, "//@ check -> verified\n//@ also: -m32 clang-14")?.len(), 3);
    for line in MALFORMED {
        assert!(runs(folder, &format!("//@ check -> verified\n//@ {line}")).is_err(), "{line}");
    }
    assert!(runs(folder, "").is_err(), "settings alone");
    Ok(())
}

fn a_warning_counts_only_alone() -> Result<(), Failed> {
    let run = &runs(TempDir::new()?.path(), "//@ check -> warns leak")?[0];
    let Expected::Answer(expected) = &run.expectation.expected else { panic!("no answer") };
    let holds = |warning, findings| {
        let report = json!({
            "verdict": "verified", "warnings": [{ "kind": warning }], "findings": findings, "edits": []
        });
        judge::answer::judge(run, expected, &serde_json::from_value(report).unwrap()).is_ok()
    };
    let hang = json!({ "kind": "hang", "message": "", "sites": [{ "file": "case.c", "line": 6 }] });
    assert!(holds("leak", json!([])));
    assert!(!holds("platform", json!([])));
    assert!(!holds("leak", json!([hang])));
    Ok(())
}

fn compiles_again_after_a_change() -> Result<(), Failed> {
    for (language, name, text, declaration) in [
        (Language::C, "a.c", "#include \"a part\"\n", "int NAME;"),
        (Language::Rust, "a.rs", "include!(\"a part\");", "pub static NAME: u8 = 0;"),
    ] {
        let folder = TempDir::new()?;
        let [source, part, cache] = [name, "a part", "cache"].map(|it| folder.path().join(it));
        fs::write(&source, text)?;
        fs::write(&part, declaration.replace("NAME", "first"))?;
        let build = Build::new(source, language, 0, vec!["LIB".into()]);
        let module = cache::module_in(&cache, &build.recipe())?;
        fs::write(&module, "kept")?;
        let is_kept = |build: &Build| {
            fs::read(cache::module_in(&cache, &build.recipe()).unwrap()).unwrap() == b"kept"
        };
        assert!(is_kept(&build), "{name}");
        assert!(!is_kept(&Build { level: 1, ..build.clone() }), "{name}");
        fs::write(&part, declaration.replace("NAME", "other"))?;
        assert!(!is_kept(&build), "{name}");
    }
    Ok(())
}
