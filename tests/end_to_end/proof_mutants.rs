//! Holds `prove` against `check`, which shares none of its logic, on damaged examples.

use rayon::prelude::*;
use serde_json::Value;

use crate::proofs::Example;

/// Each ordering, in C and in Rust, with those that are one step weaker.
const WEAKER: [(&str, &[&str]); 6] = [
    ("memory_order_acq_rel", &["memory_order_acquire", "memory_order_release"]),
    ("memory_order_acquire", &["memory_order_relaxed"]),
    ("memory_order_release", &["memory_order_relaxed"]),
    ("Ordering::AcqRel", &["Ordering::Acquire", "Ordering::Release"]),
    ("Ordering::Acquire", &["Ordering::Relaxed"]),
    ("Ordering::Release", &["Ordering::Relaxed"]),
];

impl Example {
    /// The lines before the harness, which has no spec.
    fn proved_lines(&self) -> usize {
        self.source
            .lines()
            .take_while(|line| !line.starts_with('#') || !line.contains("HARNESS"))
            .count()
    }

    fn editing_lines(&self, edit: impl FnOnce(&mut Vec<String>)) -> Self {
        let mut lines = self.source.lines().map(str::to_owned).collect();
        edit(&mut lines);
        self.with_source(lines.join("\n"))
    }

    /// What `check` finds in the harness, but for a hang, of which a proof says nothing.
    fn bug(&self) -> Option<String> {
        let header = self.source.lines().find_map(|line| line.strip_prefix("//@ ")).unwrap();
        let command = header.trim_start_matches("[HARNESS] ").split(" -> ").next().unwrap();
        let flag = if self.file.ends_with(".rs") { "--cfg=HARNESS" } else { "-DHARNESS" };
        let outcome = self
            .folder()
            .run(&format!("{command} {} --jobs 1 --timeout 5 --format json -- {flag}", self.file));
        let report: Value = serde_json::from_str(&outcome.stdout).unwrap();
        report["findings"][0]["kind"]
            .as_str()
            .filter(|kind| !["hang", "deadlock"].contains(kind))
            .map(Into::into)
    }

    fn weakened(&self) -> Vec<(usize, Self)> {
        let mut mutants = Vec::new();
        for (number, line) in self.source.lines().enumerate().take(self.proved_lines()) {
            for (ordering, weaker) in WEAKER {
                for ((at, _), to) in line
                    .match_indices(ordering)
                    .flat_map(|it| weaker.iter().map(move |to| (it, to)))
                {
                    let new = format!("{}{to}{}", &line[..at], &line[at + ordering.len()..]);
                    let new = if line.contains("fence(") { String::new() } else { new };
                    mutants.push((number + 1, self.editing_lines(|lines| lines[number] = new)));
                }
            }
        }
        mutants
    }

    /// The lines that are a whole statement in a function.
    fn statements(&self) -> Vec<usize> {
        let lines = self.source.lines().enumerate().take(self.proved_lines());
        let mut is_in_function = false;
        let statements = lines.filter(|(_, line)| {
            is_in_function = if line.starts_with(' ') || line.is_empty() {
                is_in_function
            } else {
                line.ends_with(") {")
            };
            let text = line.split(" //").next().unwrap().trim();
            is_in_function
                && line.starts_with(' ')
                && text.ends_with(';')
                && !text.starts_with(['}', 'w'])
        });
        statements.map(|(number, _)| number).collect()
    }
}

fn in_c() -> Vec<Example> {
    Example::all().into_iter().filter(|example| example.file.ends_with(".c")).collect()
}

#[test]
fn a_weakened_ordering_that_has_a_bug_is_rejected() {
    let mutants: Vec<_> = Example::all().iter().flat_map(Example::weakened).collect();
    let judged = mutants.par_iter().map(|(line, mutant)| {
        let (report, bug) = (mutant.run("--format json"), mutant.bug());
        let exit = report.exit.unwrap();
        assert!(
            exit == 1 || exit == 0 && bug.is_none(),
            "{}:{line} has {bug:?}: {report:?}",
            mutant.file
        );
        let is_advised = !report.json(exit)["edits"][0].is_null();
        assert!(exit == 0 || is_advised, "{}:{line} gets no advice", mutant.file);
        (bug.is_some(), exit == 1)
    });
    let judged: Vec<_> = judged.collect();
    let (buggy, rejected) =
        (judged.iter().filter(|it| it.0).count(), judged.iter().filter(|it| it.1).count());
    println!("{} mutants, {buggy} with a bug, {rejected} rejected", judged.len());
    assert!(buggy >= 30);
}

/// A proof that contradicted itself would miss the trap.
#[test]
fn every_statement_is_reached_by_the_proof() {
    for example in in_c() {
        example.statements().into_par_iter().for_each(|number| {
            let mutant = example.editing_lines(|lines| {
                lines[number] = format!("if (1) __builtin_trap(); else {{}} {}", lines[number])
            });
            let previous = example.source.lines().nth(number - 1).unwrap().trim_end();
            // The body of an `if` with no braces is one statement.
            let mutant = match previous.ends_with(')') {
                true => example.editing_lines(|lines| lines[number] = "__builtin_trap();".into()),
                false => mutant,
            };
            let printed = mutant.run("--format short").exits(1);
            assert!(printed.contains(&format!("{}:{}:", example.file, number + 1)), "{printed}");
        });
    }
}

#[test]
fn a_damaged_program_that_is_proved_has_no_bug() {
    let (examples, seeds) =
        (in_c(), std::env::var("FENCELINE_SEEDS").map_or(100, |count| count.parse().unwrap()));
    let proved = (0..seeds).into_par_iter().filter(|&seed: &u64| {
        let mut state = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1;
        let mut below = |bound: usize| {
            state = state
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1_442_695_040_888_963_407);
            (state >> 33) as usize % bound
        };
        let example = &examples[below(examples.len())];
        let statements = example.statements();
        let mutant = example.editing_lines(|lines| {
            for _ in 0..=below(2) {
                let (at, other) =
                    (statements[below(statements.len())], statements[below(statements.len())]);
                let (old, new) = [
                    ("0", "1"),
                    ("1", "0"),
                    ("1", "2"),
                    ("==", "!="),
                    ("!=", "=="),
                    ("acquire", "seq_cst"),
                    ("release", "relaxed"),
                ][below(7)];
                match below(6) {
                    0 => lines[at] = ";".into(),
                    1 => lines[at] = lines[at].repeat(2),
                    2 => lines.swap(at, at + 1),
                    3 => lines[at] = format!("{} {}", lines[at], lines[other]),
                    4 => {
                        lines[at] = format!(
                            "atomic_thread_fence(memory_order_acq_rel); {}",
                            lines[at].replace("order_release", "order_relaxed")
                        )
                    }
                    _ => lines[at] = lines[at].replacen(old, new, 1),
                }
            }
        });
        let outcome = mutant.run("-- -w");
        assert!(matches!(outcome.exit, Some(0..=3)), "seed {seed}: {outcome:?}");
        let is_proved = outcome.exit == Some(0) && mutant.source.trim() != example.source.trim();
        assert_eq!(
            is_proved.then(|| mutant.bug()).flatten(),
            None,
            "seed {seed}:\n{}",
            mutant.source
        );
        is_proved
    });
    let proved = proved.count();
    println!("{proved} of {seeds} mutants are proved");
    assert!(proved as u64 >= seeds / 20);
}
