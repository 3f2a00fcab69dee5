//! Shapes of the LB family, with the outcomes that others have recorded for them.

use fenceline_analysis::core::Mode;
use fenceline_analysis::model::Processor;
use fenceline_analysis::report::{Kind, Verdict};
use fenceline_analysis::{explore, lint};

use crate::instructions::{Action, Instruction, Test, Value};
use crate::oracle::{self, Axioms};
use crate::{options, program};

/// The first lines explain the notation, and credit the sources.
const SHAPES: &str = include_str!("shapes.txt");

fn thread(text: &str) -> Vec<Instruction> {
    let (mut body, mut data, mut index) = (Vec::<Instruction>::new(), None, None);
    for word in text.split_whitespace() {
        let latest = body.iter().rposition(Instruction::reads);
        let (name, mode) = word.split_once('.').unwrap_or((word, "rlx"));
        let mode = *Mode::ALL.iter().find(|it| it.short_name() == mode).expect(word);
        match name {
            "data" => data = latest,
            "addr" => index = latest,
            "ctrl" => body[latest.expect(text)].branches = true,
            _ => {
                let value = data.take().map_or(Value::Constant(1), Value::Register);
                let action = match &name[..1] {
                    "R" => Action::Load,
                    "W" => Action::Store(value),
                    "X" => Action::Exchange(value),
                    "U" => Action::FetchAnd(value),
                    "C" => Action::Cas { expected: 1, new: value, failure: Mode::Rlx },
                    "F" => Action::Fence,
                    _ => panic!("{word}"),
                };
                let (location, index) = ("xyzw".find(&name[1..]).expect(word), index.take());
                body.push(Instruction {
                    action,
                    location,
                    mode,
                    guard: None,
                    index,
                    branches: false,
                });
            }
        }
    }
    body
}

#[test]
fn check_lint_and_the_brute_force_agree_with_every_recorded_outcome() {
    let (mut counts, mut disagreements) = ([0; 3], Vec::new());
    for line in SHAPES.lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        let [outcomes, shape, _name] = line.split(';').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let test = Test { threads: shape.split('|').map(thread).collect() };
        for (column, outcome) in outcomes.split_whitespace().enumerate().filter(|it| it.1 != "-") {
            assert!(["yes", "no"].contains(&outcome), "{line}");
            let (processor, is_allowed) = (Processor::ALL[column], outcome == "yes");
            let report = explore::check(program(&test), &options(processor)).unwrap();
            let check_agrees = match report.findings.first() {
                Some(finding) => is_allowed && finding.kind == Kind::LoadBuffering,
                None => !is_allowed && report.verdict() == Verdict::Verified,
            };
            // The lint sees no cycles, and so may report a shape that is forbidden.
            let options = lint::Options { target: Some(processor), ..lint::Options::default() };
            let findings = lint::lint(program(&test), options).findings;
            let lint_agrees =
                !is_allowed || findings.iter().any(|it| it.kind == Kind::LoadBuffering);
            let oracle_agrees = oracle::has_cycle(&test, processor, Axioms::All) == is_allowed;
            for (judge, agrees) in
                [("check", check_agrees), ("lint", lint_agrees), ("the brute force", oracle_agrees)]
            {
                disagreements
                    .extend((!agrees).then(|| format!("{judge} on {}: {line}", processor.name())));
            }
            counts[column] += 1;
        }
    }
    println!("shapes for aarch64, arm and power: {counts:?}");
    assert!(counts.iter().all(|&count| count >= 20), "{counts:?}");
    assert!(disagreements.is_empty(), "{}", disagreements.join("\n"));
}
