//! Holds the contracts of Rust's `std` against its compiled code, on generated programs.

use std::ops::Range;
use std::process::Command;
use std::time::Duration;

use fenceline_analysis::core::Program;
use fenceline_analysis::explore::{self, Options, Reduction, Reductions};
use fenceline_analysis::report::{Verdict, WarningKind};
use fenceline_generator::compare::{Answer, options};
use fenceline_generator::{assert_share, rust, seeds};
use fenceline_pass::Input;
use rayon::prelude::*;

const SEEDS_PER_CRATE: u64 = 110;
const TIME_LIMIT: Duration = Duration::from_secs(1);

fn compile(seeds: Range<u64>, level: u8) -> Program {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("generated.rs"), rust::source(seeds)).unwrap();
    let flags = "generated.rs --edition=2021 -Clto=fat -Ccodegen-units=1 -Clinker=true \
                 -Cdebuginfo=line-tables-only --emit=llvm-bc,link";
    let mut rustc = Command::new("rustc");
    rustc.args(flags.split(' ')).arg(format!("-Copt-level={level}")).current_dir(&folder);
    let output = rustc.output().expect("rustc");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let bytes = std::fs::read(folder.path().join("generated.bc")).unwrap();
    fenceline_pass::load(&[Input { name: "generated.bc".into(), bytes }]).unwrap()
}

/// The answers with contracts and without.
fn compare(program: &Program, seed: u64) -> [Answer; 2] {
    let options = |reductions| Options {
        entry: Some(rust::entry(seed)),
        timeout: Some(TIME_LIMIT),
        ..options(seed, Options::default().unroll, reductions)
    };
    let how = format!("seed {seed}\n{}", rust::scenario(seed));
    let outcomes = explore::outcomes(program.clone(), &options(Reductions::default())).unwrap();
    let surprise = outcomes.report.warnings.iter().find(|it| it.kind == WarningKind::Platform);
    assert!(surprise.is_none(), "{surprise:?}\n{how}");
    let contract = Answer::from(outcomes);
    let compiled =
        Answer::of(program, &options(Reductions::default().without(Reduction::Contracts)));
    contract.assert_agrees_with(&compiled, &how);
    [contract, compiled]
}

fn compare_all(level: u8) {
    let (seeds, mut answers) = (seeds(44), Vec::new());
    for first in seeds.clone().step_by(SEEDS_PER_CRATE as usize) {
        let seeds = first..seeds.end.min(first + SEEDS_PER_CRATE);
        let program = compile(seeds.clone(), level);
        answers.par_extend(seeds.into_par_iter().map(|seed| compare(&program, seed)));
    }
    assert_share(&answers, "the contracts finish", 80..100, |[it, _]| it.is_finished());
    assert_share(&answers, "the compiled code finishes", 25..100, |[_, it]| it.is_finished());
    assert_share(&answers, "have a bug", 2..50, |[it, _]| it.verdict == Verdict::Findings);
    assert_share(
        &answers,
        "the contracts take fewer executions",
        40..100,
        |[contract, compiled]| contract.executions < compiled.executions,
    );
}

#[test]
fn the_contracts_agree_with_a_debug_build() {
    compare_all(0);
}

#[test]
fn the_contracts_agree_with_a_release_build() {
    compare_all(3);
}
