//! Generated programs in C, which go through clang, so that the lowering and the shapes that the
//! optimiser gives to loops are covered too.
//!
//! `FENCELINE` names another binary to judge, and `FENCELINE_Reductions::PLAIN` the one that runs `--plain`.

use std::collections::BTreeMap;
use std::io::Write;
use std::process::{Command, Output, Stdio};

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

/// One compiled program, and how to search it.
struct Trial {
    bitcode: Vec<u8>,
    seed: u64,
    unroll: u32,
}

impl Trial {
    fn new(program: &Program, seed: u64, level: u64) -> Self {
        Self { bitcode: compile(program, level), seed, unroll: program.unroll }
    }

    fn search(&self, reductions: Reductions) -> Answer {
        let input = Input { name: "generated.bc".into(), bytes: self.bitcode.clone() };
        let program = fenceline_pass::load(&[input]).unwrap();
        Answer::of(&program, &options(self.seed, self.unroll, reductions))
    }

    /// With outcomes, unless another binary is being judged.
    fn assert_agrees_with(&self, plain: &Answer, how: &str) {
        match std::env::var_os("FENCELINE") {
            None => self.search(Reductions::default()).assert_agrees_with(plain, how),
            Some(_) => {
                let verdict = Answer { outcomes: Observations::new(), ..plain.clone() };
                self.run(false, None).assert_agrees_with(&verdict, how);
            }
        }
    }

    fn run(&self, is_plain: bool, forbidden: Option<(u64, u64)>) -> Answer {
        let binary = std::env::var(if is_plain { "FENCELINE_PLAIN" } else { "FENCELINE" });
        let mut command = Command::new(binary.unwrap_or(env!("CARGO_BIN_EXE_fenceline").into()));
        command.args("check --no-config --format json --jobs 1 --timeout 1".split(' '));
        command.arg(format!("--model={}", model_of(self.seed)));
        command.arg(format!("--unroll={}", self.unroll)).args(is_plain.then_some("--plain"));
        let folder = tempfile::tempdir().unwrap();
        let trap = forbidden.map(|it| ("forbidden.ll", forbidding(it).into_bytes()));
        for (name, bytes) in [("generated.bc", self.bitcode.clone())].into_iter().chain(trap) {
            std::fs::write(folder.path().join(name), bytes).unwrap();
            command.arg(folder.path().join(name));
        }
        answer_in(&command.output().unwrap())
    }
}

fn answer_in(output: &Output) -> Answer {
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
        let level = seed % 4;
        let trial = Trial::new(program, seed, level);
        let plain = trial.search(Reductions::PLAIN);
        trial.assert_agrees_with(&plain, &format!("at -O{level}"));

        let forbidden = rarest(&plain.outcomes).filter(|_| !(seed / 4).is_multiple_of(4));
        let [usual, plain] = [false, true].map(|is_plain| trial.run(is_plain, forbidden));
        let how = format!("on the command line at -O{level}, forbidding {forbidden:?}");
        usual.assert_agrees_with(&plain, &how);
        (plain.is_finished(), usual.is_finished())
    });
    assert_share(&verdicts, "plain finishes", 70..100, |it| it.0);
    assert_share(&verdicts, "the default is inconclusive", 0..30, |it| !it.1);
}

/// Holds the other levels against the plain search at -O0, if `is_binding` accepts that answer.
fn compare_levels(program: &Program, seed: u64, is_binding: fn(&Answer) -> bool) -> Answer {
    let source = Trial::new(program, seed, 0).search(Reductions::PLAIN);
    for level in (1..=3).filter(|_| is_binding(&source)) {
        Trial::new(program, seed, level).assert_agrees_with(&source, &format!("at -O{level}"));
    }
    source
}

/// The optimiser may remove a race, with a read whose value is not used.
#[test]
fn a_correct_program_has_the_same_outcomes_at_every_level() {
    let is_correct = |answer: &Answer| answer.verdict == Verdict::Verified;
    let answers = check(&MIXED_IN_C, 40, |program, seed| compare_levels(program, seed, is_correct));
    assert_share(&answers, "correct programs", 30..100, is_correct);
}

/// These programs use all that they read, though a shrunk one may not.
#[test]
fn a_race_on_a_value_that_is_used_shows_at_every_level_or_at_none() {
    let reads = Profile::of_pieces(&[&[0, 1]], &[(Piece::GuardedRead, 1)]);
    let profile = Profile { size: 1, print: print::to_c, ..reads };
    let answers = check(&profile, 40, |program, seed| compare_levels(program, seed, |_| true));
    assert_share(&answers, "racy programs", 15..85, |it| it.verdict == Verdict::Findings);
}
