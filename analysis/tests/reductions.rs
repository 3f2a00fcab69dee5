//! Holds each reduction, and all together, against the search with none: on generated programs they
//! must find a bug just when it does, and otherwise the same outcomes.

mod common;

use fenceline_analysis::core::text;
use fenceline_analysis::explore::{self, Options, Outcomes, Reduction, Reductions};
use fenceline_analysis::model::Model;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

/// Pieces of a thread. `SEE(v)` folds a value into what the thread observes at its end.
const ACCESSES: &[&str] = &[
    "SEE([AT]_LOAD);",
    "[AT]_STORE = VALUE;",
    "[AT]_STORE = seen & 3;",
    "SEE(fetch_add([AT], 1, UPDATE));",
    "SEE(exchange([AT], VALUE, UPDATE));",
    "let (old, _) = cas([AT], VALUE, VALUE, UPDATE, LOAD); SEE(old);",
    "let (_, won) = cas_weak([AT], 0, VALUE, UPDATE, rlx); SEE(won as word);",
    "if [AT]_LOAD { [AT]_STORE = VALUE; }",
    "fence(FENCE);",
];
const WAITS: &[&str] = &[
    "loop { let (_, won) = cas([lock], 0, 1, acq, rlx); if won { break; } } INSIDE [lock]_rel = 0;",
    "loop { let (_, won) = cas_weak([lock], 0, 1, UPDATE, rlx); if won { break; } } INSIDE [lock]_STORE = 0;",
    "while exchange([lock], 1, acq) {} INSIDE [lock]_rel = 0;",
    "loop { while [lock]_rlx {} let (_, won) = cas([lock], 0, 1, acq, rlx); if won { break; } } INSIDE [lock]_rel = 0;",
    "[x]_STORE = 1; while [x]_LOAD == 0 {}",
    "SEE(fetch_add([y], 1, UPDATE)); while [y]_LOAD < 2 {}",
];
const RETRIES: &[&str] = &[
    "loop { let old = [AT]_LOAD; let (_, won) = cas([AT], old, NEXT, UPDATE, rlx); if won { SEE(old); break; } }",
    "loop { let old = [AT]_LOAD; if old == VALUE { break; } let (_, won) = cas_weak([AT], old, NEXT, UPDATE, LOAD); if won { SEE(old); break; } }",
    "var old = [x]_LOAD; loop { let (now, won) = cas_weak([x], old, NEXT, UPDATE, LOAD); if won { break; } old = now; } SEE(old);",
    "var old = [x]_rlx; while old != VALUE { let (now, won) = cas([x], old, NEXT, UPDATE, LOAD); if won { break; } old = now; } SEE(old);",
    "var old = [x]_rlx; loop { let other = [y]_LOAD; let (now, won) = cas([x], old, NEXT, UPDATE, rlx); if won { SEE(other); break; } old = now; }",
    "var old = [x]_rlx; loop { let (now, won) = cas([x], old, old + 1, UPDATE, rlx); if won { break; } SEE(1); old = now; }",
    "let node = alloc(16); [node + 8] = seen; var old = [top]_rlx; loop { [node] = old; let (now, won) = cas_weak([top], old, node, rel, rlx); if won { break; } old = now; }",
    "loop { let old = [top]_acq; if !old { break; } let next = [old]; let (_, won) = cas([top], old, next, rlx, rlx); if won { SEE([old + 8]); break; } }",
];
const STORES: &[&str] = &[
    "[last]_STORE = VALUE;",
    "[last]_rlx = VALUE;",
    "[last]_rlx = seen & 3; [last]_STORE = VALUE;",
];
/// Each lets the program tell twins apart.
const TELLTALES: &[&str] = &[
    "if fetch_add([y], 1, rlx) == 0 { SEE(fenceline.thread_id()); }",
    "let mine = alloc(8); let other = exchange([owner], mine, rlx); if other { SEE((other < mine) as word); }",
    "if fetch_add([y], 1, rlx) == 0 { SEE(alloc(8) >> 40); }",
    "if fetch_add([y], 1, rlx) == 1 { SEE([between]); }",
    "if fetch_add([y], 1, rlx) == 0 { [between] = 1; }",
    "result = fetch_add([y], 1, rlx);",
    "[argument] = fetch_add([y], 1, rlx);",
];

struct Generator(Xoshiro256PlusPlus);

impl Generator {
    fn pick(&mut self, options: &[&'static str]) -> &'static str {
        options.choose(&mut self.0).unwrap()
    }

    fn piece(&mut self, kinds: &[&[&'static str]]) -> String {
        let kind = kinds.choose(&mut self.0).unwrap();
        let mut text = self.pick(kind).to_owned();
        let at = self.pick(&["x", "x", "y"]);
        text = text.replace(
            "INSIDE",
            self.pick(&["", "[data] += 1; SEE([data]);", ACCESSES[0], ACCESSES[1]]),
        );
        text = text.replace(
            "NEXT",
            self.pick(&["old + 1", "old ^ 1", "(old + 1) & 3", "2 * old + 1", "old"]),
        );
        let blanks: [(&str, &[&'static str]); 5] = [
            ("LOAD", &["rlx", "acq", "sc"]),
            ("STORE", &["rlx", "rel", "sc"]),
            ("UPDATE", &["rlx", "acq", "rel", "acq_rel", "sc"]),
            ("FENCE", &["acq", "rel", "sc"]),
            ("VALUE", &["0", "1", "1", "2"]),
        ];
        for (blank, options) in blanks {
            while text.contains(blank) {
                text = text.replacen(blank, self.pick(options), 1);
            }
        }
        format!(
            "if true {{ {} }}\n",
            text.replace("AT", at).replace("SEE(", "seen = 7 * seen + 1 + (")
        )
    }

    fn program(&mut self, kinds: &[&[&'static str]], has_twins: bool) -> String {
        let mut text = String::from(
            "global x; global y; global lock; global data; global top; global last; global owner; global between;
             global shared; extern fn fenceline.observe(key, value); extern fn fenceline.thread_id() -> word;\n",
        );
        let threads: &[usize] = match has_twins {
            true => [&[0, 0][..], &[0, 0, 0], &[0, 0, 1], &[1, 0, 0], &[0, 1, 0, 1]]
                .choose(&mut self.0)
                .unwrap(),
            false => [&[0, 1][..], &[0, 1, 2], &[0, 1, 2]].choose(&mut self.0).unwrap(),
        };
        for code in 0..3 {
            let most = if threads.len() == 2 {
                3
            } else {
                2 - usize::from(threads.len() == 4 && code == 1)
            };
            let body: String =
                (0..self.0.random_range(1..=most)).map(|_| self.piece(kinds)).collect();
            text += &format!(
                "fn t{code}(argument) -> word {{ var seen = 0; var result = 0;\n{body} fenceline.observe({code}, seen); result }}\n"
            );
        }
        let rarely = |this: &mut Self, text: &'static str| {
            if has_twins && this.0.random_bool(0.1) { text } else { "" }
        };
        let gives = self.0.random_bool(0.3);
        text += "fn main() {\n";
        for (index, code) in threads.iter().enumerate() {
            let argument = if gives { "alloc(8)" } else { "shared" };
            text += &format!("let a{index} = {argument}; let h{index} = spawn t{code}(a{index}); ");
            text += rarely(self, "[between] = 2;");
            if self.0.random_bool(0.05) {
                text += "[x]_rlx = 3;";
            }
        }
        for index in 0..threads.len() {
            text += &format!("\nfenceline.observe({}, join(h{index})); ", 10 + index);
            text += rarely(self, "fenceline.observe(20, [between]);");
            if self.0.random_bool(0.05) {
                text += "fenceline.observe(21, [y]_rlx);";
            }
        }
        text += rarely(self, "[a0] = 0;");
        let last =
            self.pick(&["[last]_rlx", "[last]_sc", "[last]_rlx + 4 * [last]_rlx", "[last]", "0"]);
        text + &format!(
            "\nfenceline.observe(30, [x]_rlx); fenceline.observe(31, [y]_rlx); fenceline.observe(32, {last}); }}"
        )
    }
}

fn explore(source: &str, model: Model, reductions: Reductions) -> Outcomes {
    let program =
        text::parse("generated.core", source).unwrap_or_else(|error| panic!("{error}\n{source}"));
    explore::outcomes(program, &Options { model, reductions, ..Options::default() }).unwrap()
}

/// Gives the executions and the blocked ones, without and with the reductions, of each program that has no bug.
fn compare(
    reductions: Reductions,
    kinds: &[&[&'static str]],
    has_twins: bool,
) -> Vec<[(u64, u64); 2]> {
    let counts = common::seeds(500).into_par_iter().filter_map(|seed| {
        let source = Generator(Xoshiro256PlusPlus::seed_from_u64(seed)).program(kinds, has_twins);
        let model = [Model::Rc20, Model::Rc20, Model::Rc11, Model::Sc][(seed % 4) as usize];
        let [whole, reduced] = [Reductions::NONE, reductions].map(|it| explore(&source, model, it));
        let case = format!("seed {seed}, {model}\n{source}");
        assert_eq!(
            reduced.report.verdict(),
            whole.report.verdict(),
            "{case}\n{:?}",
            reduced.report.gaps
        );
        whole.report.findings.is_empty().then(|| {
            assert_eq!(reduced.observed, whole.observed, "{case}");
            assert!(reduced.executions <= whole.executions, "{case}");
            if reductions == Reductions::only(Reduction::Waits) {
                assert_eq!(reduced.executions, whole.executions, "{case}");
            }
            [whole, reduced].map(|it| (it.executions, it.report.blocked))
        })
    });
    let counts: Vec<_> = counts.collect();
    let fewer =
        |count: fn((u64, u64)) -> u64| counts.iter().filter(|[a, b]| count(*b) < count(*a)).count();
    println!(
        "{} correct programs: {} with fewer executions, {} with fewer blocked",
        counts.len(),
        fewer(|it| it.0),
        fewer(|it| it.1)
    );
    counts
}

fn assert_some_are_reduced(counts: &[[(u64, u64); 2]]) {
    let reduced =
        counts.iter().filter(|[whole, reduced]| reduced.0 + reduced.1 < whole.0 + whole.1);
    assert!(reduced.count() * 10 > counts.len());
}

#[test]
fn symmetry_loses_no_outcome_and_no_bug() {
    let kinds = [ACCESSES, ACCESSES, ACCESSES, WAITS, RETRIES];
    assert_some_are_reduced(&compare(Reductions::only(Reduction::Symmetry), &kinds, true));
}

#[test]
fn symmetry_yields_to_whatever_tells_twins_apart() {
    assert_some_are_reduced(&compare(
        Reductions::only(Reduction::Symmetry),
        &[ACCESSES, TELLTALES],
        true,
    ));
}

#[test]
fn displacing_a_waiting_thread_loses_no_execution() {
    assert_some_are_reduced(&compare(
        Reductions::only(Reduction::Waits),
        &[ACCESSES, WAITS, WAITS],
        false,
    ));
}

#[test]
fn leaving_out_retries_loses_no_outcome_and_no_bug() {
    assert_some_are_reduced(&compare(
        Reductions::only(Reduction::Retries),
        &[ACCESSES, RETRIES, RETRIES],
        false,
    ));
}

#[test]
fn leaving_stores_unordered_loses_no_outcome_and_no_bug() {
    assert_some_are_reduced(&compare(
        Reductions::only(Reduction::Writes),
        &[ACCESSES, STORES, STORES],
        false,
    ));
}

#[test]
fn all_reductions_together_lose_no_outcome_and_no_bug() {
    let kinds = [ACCESSES, WAITS, RETRIES, RETRIES, STORES];
    for has_twins in [false, true] {
        assert_some_are_reduced(&compare(Reductions::default(), &kinds, has_twins));
    }
}
