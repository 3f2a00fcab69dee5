//! Generated programs in C, which go through clang, so that the lowering and the shapes that the
//! optimiser gives to loops are covered too.
//!
//! `FENCELINE` names another binary to judge, and `FENCELINE_Reductions::PLAIN` the one that runs `--plain`.

use std::collections::BTreeMap;
use std::io::Write;
use std::process::{Command, Stdio};

use fenceline_analysis::core;
use fenceline_analysis::explore::{Observations, Reductions};
use fenceline_analysis::report::Verdict;
use fenceline_generator::compare::{Answer, model_of, options};
use fenceline_generator::profile::{MIXED_IN_C, Piece, Profile};
use fenceline_generator::{Program, assert_share, check, print};
use fenceline_pass::Input;
use serde_json::Value;

/// Gives bitcode.
fn compile(program: &Program, level: u64) -> Vec<u8> {
    let compiler = std::env::var("FENCELINE_CLANG").unwrap_or("clang-22".into());
    let mut clang = Command::new(compiler);
    clang.args(["-xc", "-", "-w", "-g", "-c", "-emit-llvm", "-o", "-", &format!("-O{level}")]);
    let piped = clang.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = piped.spawn().expect("clang");
    child.stdin.take().unwrap().write_all(print::to_c(program).as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

fn lower(bytes: Vec<u8>) -> core::Program {
    fenceline_pass::load(&[Input { name: "generated.bc".into(), bytes }]).unwrap()
}

/// The observation that the fewest outcomes have, and so the easiest one to lose.
fn rarest(outcomes: &Observations) -> Option<(u64, u64)> {
    let mut counts = BTreeMap::<_, usize>::new();
    outcomes.iter().flatten().for_each(|&pair| *counts.entry(pair).or_default() += 1);
    let (&pair, &count) = counts.iter().min_by_key(|it| it.1)?;
    (count < outcomes.len()).then_some(pair)
}

/// A module that makes one observation a failure, since the command line shows no outcomes.
fn forbidding((key, value): (u64, u64)) -> String {
    format!(
        "declare void @abort()
         define void @fenceline.observe(i64 %key, i64 %value) {{
           %is_key = icmp eq i64 %key, {key}
           %is_value = icmp eq i64 %value, {value}
           %is_both = and i1 %is_key, %is_value
           br i1 %is_both, label %fail, label %pass
         fail:
           call void @abort()
           unreachable
         pass:
           ret void
         }}"
    )
}

/// Runs the binary that `variable` names, or else the one that was built.
fn run(variable: &str, arguments: &[String]) -> Answer {
    let binary = std::env::var(variable).unwrap_or(env!("CARGO_BIN_EXE_fenceline").into());
    let mut command = Command::new(binary);
    command.args("check --no-config --format json --jobs 1 --timeout 1".split(' '));
    let output = command.args(arguments).output().unwrap();
    let report: Value = serde_json::from_slice(&output.stdout)
        .unwrap_or_else(|_| panic!("no report\n{}", String::from_utf8_lossy(&output.stderr)));
    let verdicts = [Verdict::Verified, Verdict::Findings, Verdict::Inconclusive];
    Answer {
        verdict: verdicts.into_iter().find(|it| report["verdict"] == it.name()).unwrap(),
        reason: report["findings"][0]["kind"].as_str().unwrap_or_default().into(),
        executions: report["executions"].as_u64().unwrap(),
        blocked: report["blocked"].as_u64().unwrap(),
        outcomes: Observations::new(),
    }
}

#[test]
fn shortcuts_lose_nothing_and_invent_nothing_in_compiled_programs() {
    let verdicts = check(&MIXED_IN_C, 100, |program, seed| {
        let (level, folder) = (seed % 4, tempfile::tempdir().unwrap());
        let bitcode = compile(program, level);
        let lowered = lower(bitcode.clone());
        let search = |reductions| Answer::of(&lowered, &options(seed, program.unroll, reductions));
        let plain = search(Reductions::PLAIN);
        if std::env::var_os("FENCELINE").is_none() {
            search(Reductions::default()).assert_agrees_with(&plain, &format!("at -O{level}"));
        }

        let file = |name: &str, bytes: &[u8]| {
            std::fs::write(folder.path().join(name), bytes).unwrap();
            folder.path().join(name).display().to_string()
        };
        let mut arguments = vec![file("generated.bc", &bitcode)];
        let forbidden = rarest(&plain.outcomes).filter(|_| seed / 4 % 2 == 0);
        arguments.extend(forbidden.map(|it| file("forbidden.ll", forbidding(it).as_bytes())));
        arguments.push(format!("--model={}", model_of(seed)));
        arguments.push(format!("--unroll={}", program.unroll));
        let usual = run("FENCELINE", &arguments);
        arguments.push("--plain".into());
        let how = format!("on the command line at -O{level}, forbidding {forbidden:?}");
        let plain = run("FENCELINE_Reductions::PLAIN", &arguments);
        usual.assert_agrees_with(&plain, &how);
        (plain.is_finished(), usual.is_finished())
    });
    assert_share(&verdicts, "plain finishes", 60..100, |it| it.0);
    assert_share(&verdicts, "the default is inconclusive", 0..30, |it| !it.1);
}

/// Holds the other levels against the plain search at -O0, if `is_binding` accepts that answer.
fn compare_levels(program: &Program, seed: u64, is_binding: fn(&Answer) -> bool) -> Answer {
    let search = |level, reductions| {
        Answer::of(&lower(compile(program, level)), &options(seed, program.unroll, reductions))
    };
    let source = search(0, Reductions::PLAIN);
    for level in (1..=3).filter(|_| is_binding(&source)) {
        search(level, Reductions::default()).assert_agrees_with(&source, &format!("at -O{level}"));
    }
    source
}

/// The optimiser may remove a race, with a read whose value is not used.
#[test]
fn a_correct_program_has_the_same_outcomes_at_every_level() {
    let is_correct = |answer: &Answer| answer.verdict == Verdict::Verified;
    let answers = check(&MIXED_IN_C, 40, |program, seed| compare_levels(program, seed, is_correct));
    assert_share(&answers, "correct programs", 40..100, is_correct);
}

/// These programs use all that they read, though a shrunk one may not.
#[test]
fn a_race_on_a_value_that_is_used_shows_at_every_level_or_at_none() {
    let reads = Profile::of_pieces(&[&[0, 1]], &[(Piece::GuardedRead, 1)]);
    let profile = Profile { size: 1, print: print::to_c, ..reads };
    let answers = check(&profile, 40, |program, seed| compare_levels(program, seed, |_| true));
    assert_share(&answers, "racy programs", 15..85, |it| it.verdict == Verdict::Findings);
}
