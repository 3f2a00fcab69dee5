//! Holds the blocking of spin loops against programs that have no loop. Each generated program is
//! written twice: with loops, and with a bounded number of tries after which a thread gives up.
//! The executions in which none gives up are those of the loops, and the explorer finds them by the
//! plain search that `explorer.rs` holds against the reference.

mod common;

use std::collections::BTreeSet;

use fenceline_analysis::core::text;
use fenceline_analysis::explore::{self, Options, Outcomes};
use fenceline_analysis::model::Model;
use fenceline_analysis::report::Kind;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

const LOCATIONS: [&str; 3] = ["x", "y", "lock"];
/// Keys of observations, beside those of a statement's result.
const FINAL: u64 = 1000;
const GAVE_UP: u64 = 2000;

enum Statement {
    Straight(String),
    /// Tries `attempt`, which binds `seen`, until `done`, and runs `between` after each failure.
    Wait {
        attempt: String,
        done: String,
        between: &'static str,
        location: u64,
        key: u64,
    },
}

fn generate(seed: u64) -> Vec<Vec<Statement>> {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let (mut key, plain) = (0, rng.random_bool(0.4));
    let thread = |_| {
        let mut body = Vec::new();
        for _ in 0..rng.random_range(1..=3) {
            key += 1;
            let location = rng.random_range(0..2);
            let (name, value) = (LOCATIONS[location as usize], rng.random_range(1..=2));
            let [load, store] = [["rlx", "acq", "sc"], ["rlx", "rel", "sc"]]
                .map(|modes| *modes.choose(rng).unwrap());
            let between = if plain && rng.random_bool(0.5) { "[data];" } else { "" };
            let simple = match rng.random_range(0..8) {
                0..3 => format!("[{name}]_{store} = {value};"),
                3 => format!("fenceline.observe({key}, fetch_add([{name}], 1, {load}));"),
                4 => format!("fence({});", ["acq", "rel", "sc"].choose(rng).unwrap()),
                5 if plain => "[data] = 1;".into(),
                _ => format!("fenceline.observe({key}, [{name}]_{load});"),
            };
            match rng.random_range(0..10) {
                0 | 1 => {
                    let done = ["seen != 0", "seen != 0", "seen != 1", "seen >= 2"]
                        .choose(rng)
                        .unwrap()
                        .to_string();
                    body.push(Statement::Wait {
                        attempt: format!("let seen = [{name}]_{load};"),
                        done,
                        between,
                        location,
                        key,
                    });
                }
                2..5 => {
                    let attempt = match rng.random_range(0..3) {
                        0 => format!("let seen = exchange([lock], 1, {load});"),
                        _ => format!("let (seen, _) = cas([lock], 0, 1, {load}, rlx);"),
                    };
                    body.push(Statement::Wait {
                        attempt,
                        done: "seen == 0".into(),
                        between,
                        location: 2,
                        key: key + 100,
                    });
                    body.push(Statement::Straight(simple));
                    if rng.random_bool(0.95) {
                        body.push(Statement::Straight(format!("[lock]_{store} = 0;")));
                    }
                }
                _ => body.push(Statement::Straight(simple)),
            }
        }
        body
    };
    (0..[2, 3, 3][seed as usize % 3]).map(thread).collect()
}

/// With no `tries`, each wait is a loop.
fn source(threads: &[Vec<Statement>], tries: Option<usize>) -> String {
    let statement = |statement: &Statement| match statement {
        Statement::Straight(text) => text.clone(),
        Statement::Wait { attempt, done, between, location, key } => {
            let once = format!(
                "{attempt} if {done} {{ fenceline.observe({key}, seen); break; }} {between}"
            );
            let give_up = format!("fenceline.observe({}, seen); return;", GAVE_UP + location);
            format!(
                "loop {{ {} }}",
                tries.map_or(once.clone(), |tries| once.repeat(tries) + &give_up)
            )
        }
    };
    let mut text = String::from(
        "global x; global y; global lock; global data; extern fn fenceline.observe(key, value);\n",
    );
    for (number, thread) in threads.iter().enumerate() {
        text += &format!(
            "fn t{number}() {{\n{}\n}}\n",
            thread.iter().map(statement).collect::<Vec<_>>().join("\n")
        );
    }
    let calls: Vec<_> = (0..threads.len()).map(|number| format!("t{number}()")).collect();
    let finals: String = (FINAL..)
        .zip(LOCATIONS)
        .map(|(key, name)| format!("fenceline.observe({key}, [{name}]);"))
        .collect();
    text + &format!("fn main() {{ ({}); {finals} }}", calls.join(" ||| "))
}

fn explore(source: &str, model: Model) -> Outcomes {
    let program =
        text::parse("generated.core", source).unwrap_or_else(|error| panic!("{error}\n{source}"));
    explore::outcomes(program, &Options { model, ..Options::default() }).unwrap()
}

#[test]
fn blocking_a_spin_loses_no_outcome_race_or_hang() {
    let verdicts = common::seeds(1500).into_par_iter().map(|seed| {
        let (threads, model) = (generate(seed), Model::ALL[(seed / 3 % 3) as usize]);
        let looping = source(&threads, None);
        let got = explore(&looping, model);
        // A race with a failed iteration may need the thread to go on after it.
        let racy = looping.contains("[data] =") && explore(&source(&threads, Some(2)), model).racy;
        let kind = got.report.findings.first().map(|finding| finding.kind);
        let context = format!("seed {seed}, {model}\n{looping}");
        assert_eq!(got.report.gaps, [], "{context}");
        if racy {
            assert!(kind.is_some(), "a race is missed: {context}");
            return kind;
        }
        let (gave_up, finished): (BTreeSet<_>, BTreeSet<_>) =
            explore(&source(&threads, Some(1)), model)
                .observed
                .into_iter()
                .partition(|pairs| pairs.iter().any(|&(key, _)| key >= GAVE_UP));
        // A failed exchange that gives up has written the 1 that it saw, as a spinning one has.
        let saw_last = |pairs: &Vec<(u64, u64)>| {
            pairs
                .iter()
                .all(|&(key, seen)| key < GAVE_UP || pairs.contains(&(key - GAVE_UP + FINAL, seen)))
        };
        assert_eq!(kind, gave_up.iter().any(saw_last).then_some(Kind::Hang), "{context}");
        if kind.is_none() {
            assert_eq!(got.observed, finished, "{context}");
        }
        kind
    });
    let verdicts: Vec<_> = verdicts.collect();
    for kind in [None, Some(Kind::Hang), Some(Kind::DataRace)] {
        assert!(
            verdicts.iter().filter(|&&verdict| verdict == kind).count() > verdicts.len() / 50,
            "few of {kind:?}"
        );
    }
}

/// A counted loop, and the same with its count kept in memory, where no value of it is skipped.
fn counted_sources(seed: u64) -> [String; 2] {
    let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut pick = |options: &[&'static str]| *options.choose(rng).unwrap();
    let (load, store) = (pick(&["rlx", "acq", "sc"]), pick(&["rlx", "rel", "sc"]));
    let pieces = [
        "if [x]_LOAD == 1 { result = 1; break; }",
        "if [y]_LOAD == 2 { result = 2; break; }",
        "if [x]_LOAD == 2 { hits += 1; }",
        "if COUNT > 1 && [y]_LOAD { result = 3; break; }",
        "if COUNT == 2 { [y]_STORE = 3; }",
        "if [x]_LOAD && COUNT < 3 { result = 4; break; }",
        "if [y]_LOAD == 1 { result = 10 + COUNT; break; }",
        "let seen = [x]_LOAD; if seen != hits { hits = seen; } else if seen == 2 { break; }",
        "if COUNT & 1 { pause(); }",
        "let (_, won) = cas([x], 2, 0, LOAD, rlx); if won { result = 5; break; }",
    ];
    let body = [pick(&pieces), pick(&pieces), pick(&["", "", pieces[0]])].concat();
    let step = pick(&["COUNT += 1;", "COUNT += 2;", "COUNT = 2 * COUNT + 1;"]);
    let after =
        pick(&["", "", "fenceline.observe(2, COUNT >= 5);", "fenceline.observe(2, COUNT == 2);"]);
    let writes = [0; 3]
        .map(|_| {
            pick(&[
                "[x]_STORE = 1;",
                "[x]_STORE = 2;",
                "[y]_STORE = 1;",
                "[y]_STORE = 2;",
                "[x]_STORE = 0;",
            ])
        })
        .concat();
    let text = format!(
        "global x; global y; global kept; extern fn fenceline.observe(key, value);
         fn spinner() {{ var count = 0; var result = 0; var hits = 0;
             while COUNT < 5 {{ {body} {step} }}
             fenceline.observe(0, result); fenceline.observe(1, hits); {after} }}
         fn writer() {{ {writes} }}
         fn main() {{ (spinner() ||| writer()); fenceline.observe(3, [x]); fenceline.observe(4, [y]); }}"
    );
    ["count", "[kept]"]
        .map(|count| text.replace("COUNT", count).replace("LOAD", load).replace("STORE", store))
}

#[test]
fn skipping_counts_loses_no_outcome_and_adds_none() {
    let reduced = common::seeds(1000).into_par_iter().filter(|&seed| {
        let sources = counted_sources(seed);
        let [skipping, exact] =
            sources.each_ref().map(|source| explore(source, Model::ALL[(seed % 3) as usize]));
        assert_eq!(
            skipping.report.verdict(),
            exact.report.verdict(),
            "seed {seed}\n{}",
            sources[0]
        );
        assert_eq!(skipping.observed, exact.observed, "seed {seed}\n{}", sources[0]);
        skipping.executions < exact.executions
    });
    assert!(reduced.count() as u64 * 10 > common::seeds(1000).end);
}
