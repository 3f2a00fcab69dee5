//! The litmus parser, and the reference models against herd7's recorded results.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use fenceline_analysis::core::{FunctionId, check_body};
use fenceline_analysis::litmus::LitmusModel::{self, C11, Rc11, Rc20, Sc};
use fenceline_analysis::litmus::{Test, parse, run, to_program};
use fenceline_analysis::reference::{Refusal, enumerate};
use fenceline_generator::generate;
use fenceline_generator::print::to_litmus;
use fenceline_generator::profile::LITMUS;
use serde_json::Value;

fn testdata() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../testdata/litmus")
}

fn parsed(source: &str) -> Test {
    parse("t.litmus", source).unwrap_or_else(|error| panic!("{error}\n{source}"))
}

fn read(path: &Path) -> Test {
    parsed(&std::fs::read_to_string(path).unwrap())
}

fn states<'a>(outcomes: impl Iterator<Item = &'a str>) -> BTreeSet<BTreeSet<String>> {
    let equation = |text: &str| text.replace(['[', ']', ' '], "");
    outcomes.map(|outcome| outcome.split(';').map(equation).collect()).collect()
}

/// `LITMUS_FOLDER` names another folder with an `expected.json`.
#[test]
fn results_are_herd7s() {
    let folder =
        std::env::var_os("LITMUS_FOLDER").map_or(testdata().join("generated"), PathBuf::from);
    let expected: Value =
        serde_json::from_slice(&std::fs::read(folder.join("expected.json")).unwrap()).unwrap();
    let mut compared = 0;
    for (file, models) in expected.as_object().unwrap() {
        let test = read(&folder.join(file));
        for model in LitmusModel::ALL {
            let Some(herd) = models.get(model.name()) else { continue };
            let (ours, reference) = (run(&test, model).unwrap(), enumerate(&test, model).unwrap());
            assert_eq!(ours.racy, herd["racy"], "{file} {model}");
            assert_eq!(
                (reference.racy, reference.executions),
                (ours.racy, ours.executions),
                "{file} {model}"
            );
            compared += 1;
            if !ours.racy {
                let theirs =
                    herd["outcomes"].as_array().unwrap().iter().map(|o| o.as_str().unwrap());
                assert_eq!(
                    states(ours.outcomes.iter().map(|o| &**o)),
                    states(theirs),
                    "{file} {model}"
                );
                assert_eq!(reference.outcomes.len(), ours.outcomes.len(), "{file} {model}");
                assert_eq!(ours.condition, herd["condition"], "{file} {model}");
            }
        }
    }
    assert!(compared > 200);
}

#[test]
fn only_c11_allows_the_papers_cycles() {
    for figure in [11, 13, 14] {
        let test = read(&testdata().join(format!("rsl-fig{figure}.litmus")));
        for model in LitmusModel::ALL {
            assert_eq!(
                run(&test, model).unwrap().condition,
                model == C11,
                "Fig. {figure}, {model}"
            );
        }
    }
}

/// A test over `x` and `y`, in which `rlx` and its like stand for the orderings.
fn test_of(threads: &[&str], condition: &str) -> Test {
    let mut source = "C t\n{}\n".to_owned();
    for (number, code) in threads.iter().enumerate() {
        source += &format!("P{number}(atomic_int* x, atomic_int* y) {{ {code} }}\n");
    }
    for (short, long) in [("RLX", "relaxed"), ("ACQ", "acquire"), ("REL", "release")] {
        source = source.replace(short, &format!("memory_order_{long}"));
    }
    parsed(&(source + condition))
}

#[test]
fn c11_has_its_own_axioms() {
    let allows =
        |threads: &[&str], condition| run(&test_of(threads, condition), C11).unwrap().condition;
    let buffering =
        ["atomic_store(x, 1); r = atomic_load(y);", "atomic_store(y, 1); r = atomic_load(x);"];
    assert!(!allows(&buffering, "exists (0:r=0 /\\ 1:r=0)"));
    assert!(allows(&buffering, "exists (0:r=0 /\\ 1:r=1)"));
    let weaker = [buffering[0], "atomic_store(y, 1); r = atomic_load_explicit(x, ACQ);"];
    assert!(allows(&weaker, "exists (0:r=0 /\\ 1:r=0)"));

    // ConsistentRFna: a plain read sees only what happens before it.
    let racy = run(&test_of(&["*x = 1;", "r = *x;"], "exists (1:r=1)"), C11).unwrap();
    assert!(racy.racy && !racy.condition);

    // Another thread's store breaks a release sequence in C11, and does not in RC11.
    let writer = "*x = 1; atomic_store_explicit(y, 1, REL); atomic_store_explicit(y, 3, RLX);";
    let reader = "if (atomic_load_explicit(y, ACQ) == 3) r = *x;";
    let races =
        |threads: &[&str]| [C11, Rc11, Rc20].map(|m| run(&test_of(threads, ""), m).unwrap().racy);
    assert_eq!(races(&[writer, reader]), [false, false, true]);
    assert_eq!(races(&[writer, reader, "atomic_store_explicit(y, 2, RLX);"]), [true, false, true]);

    assert_eq!(run(&test_of(&["atomic_thread_fence(ACQ);"], ""), C11), Err(Refusal::Fence));
}

#[test]
fn executions_differ_in_rf_mo_and_spurious_failure() {
    let count = |threads: &[&str]| enumerate(&test_of(threads, ""), Rc20).unwrap().executions;
    assert_eq!(count(&["atomic_store(x, 1);"; 3]), 6);
    assert_eq!(count(&["atomic_fetch_add(x, 1);"; 4]), 24);
    assert_eq!(count(&["atomic_store(x, 0);", "atomic_load(x); atomic_load(x);"]), 3);
    assert_eq!(count(&["int e; atomic_compare_exchange_strong(x, &e, 1);"]), 1);
    assert_eq!(count(&["int e; atomic_compare_exchange_weak(x, &e, 1);"]), 2);
    assert_eq!(count(&["int e = 5; atomic_compare_exchange_weak(x, &e, 1);"]), 1);
}

const WIDE_DIALECT: &str = r#"C wide+dialect
"A description {with braces}"
Generator=diy7 (version 7.57)
(* a comment *)
{ int x = 12; atomic_int y = ATOMIC_VAR_INIT(-1); [e] = 3; 0:seed = 2 }
void P0(_Atomic(int) *x, volatile atomic_int* y, int *e) {
  (* between statements *) // and C's
  int a = atomic_fetch_sub(x, seed), b; /* 10 */
  b = atomic_fetch_and_explicit(x, 6, memory_order_acq_rel);
  atomic_fetch_or(x, 0x10); atomic_fetch_xor(x, 1);
  bool ok = atomic_compare_exchange_strong(y, e, 7);
  if (ok || !(*e < 0)) a = 100; else if (*e == -1 && b > 9) { a = a * 2 - ~0; }
  atomic_thread_fence(memory_order_relaxed);
}
P1(atomic_int* x) { int r = atomic_load_explicit(x, memory_order_consume); }
locations [e; 0:b]
filter (1:r=12 \/ 1:r=2)
~exists (0:a=25 /\ ~([x]=19 => y!=-1) \/ false)
"#;

#[test]
fn the_wider_dialect_runs_and_prints_in_herd7s_layout() {
    let test = parsed(WIDE_DIALECT);
    assert_eq!(parsed(&test.to_string()), test);
    assert_eq!(parsed(&format!("\u{feff}{}", WIDE_DIALECT.replace('\n', "\r\n"))), test);
    insta::assert_snapshot!(run(&test, Rc20).unwrap().render(&test), @r"
    Test wide+dialect Forbidden
    States 1
    0:a=25; 0:b=10; e=-1; x=19; y=-1;
    No
    Witnesses
    Positive: 0 Negative: 1
    Condition ~exists ((0:a=25 /\ not (not (x=19) \/ not (y=-1))) \/ not (true))
    Observation wide+dialect Always 1 0
    ");
}

#[test]
fn a_filter_hides_outcomes_and_their_races() {
    let threads = ["*x = 1; atomic_store(y, 1);", "r = atomic_load(y); s = *x;"];
    let unfiltered = test_of(&threads, "forall (1:s=1)");
    let text = run(&unfiltered, Rc20).unwrap().render(&unfiltered);
    assert!(text.contains("\nUndef\n") && text.contains("Flag *undef*"), "{text}");
    let filtered = run(&test_of(&threads, "filter (1:r=1) forall (1:s=1)"), Rc20).unwrap();
    assert_eq!((filtered.racy, filtered.outcomes), (false, vec!["1:s=1".to_owned()]));
}

#[test]
fn bad_tests_are_refused_with_their_line() {
    let thread = |code: &str| format!("C t\n{{}}\nP0(atomic_int* x) {{\n{code}\n}}\n");
    let cases = [
        (String::new(), 1, "expected `C`"),
        ("AArch64 MP\n{}".into(), 1, "C dialect"),
        ("C t\n{ x = y; }".into(), 2, "pointer values"),
        ("C t\n{ int x[2]; }".into(), 2, "arrays"),
        ("C t\n{}\nP1() {}".into(), 3, "expected `P0`"),
        ("C t\n{}\n(* open".into(), 3, "never ends"),
        (thread("while (1) {}"), 4, "`while` is not supported"),
        (thread("WRITE_ONCE(*x, 1);"), 4, "`WRITE_ONCE` is not supported"),
        (thread("*y = 1;"), 4, "no parameter"),
        (thread("x = 1;"), 4, "write `*x`"),
        (thread("r = s;"), 4, "`s` is not declared"),
        (thread("r = 4294967296;"), 4, "32-bit"),
        (thread("atomic_load_explicit(x, memory_order_release);"), 4, "cannot be"),
        (thread("") + "exists (0:r=1)", 6, "no register `0:r`"),
        (thread("") + "exists (x=1) more", 6, "the end of the test"),
        (thread(&"(".repeat(9000)), 4, "nests"),
        (thread(&"{".repeat(9000)), 4, "nests"),
        (thread(&"1+".repeat(9000)), 4, "nests"),
        (thread("") + "exists " + &"(".repeat(9000), 6, "nests"),
        (thread(&";".repeat(70_000)), 1, "at most"),
    ];
    for (source, line, message) in cases {
        let error = parse("t.litmus", &source).unwrap_err();
        assert!(error.line == line && error.message.contains(message), "{error}; wanted {message}");
    }
    let complete = WIDE_DIALECT.find("P1").unwrap() - 2;
    for end in 0..complete {
        assert!(parse("t.litmus", &WIDE_DIALECT[..end]).is_err(), "cut at {end}");
    }
}

#[test]
fn a_test_too_large_is_refused() {
    let refusal = |threads: &[&str]| enumerate(&test_of(threads, ""), Rc20).unwrap_err();
    assert_eq!(refusal(&[&"*x = 1;".repeat(63)]), Refusal::TooManyEvents);
    assert_eq!(refusal(&[&"if (*x) {}".repeat(13)]), Refusal::TooManyPaths);
}

#[test]
fn generated_tests_print_parse_and_lower() {
    for seed in 0..500 {
        let test = to_litmus(&generate(&LITMUS, seed));
        assert_eq!(parsed(&test.to_string()), test);
        let program = to_program(&test);
        for body in (0..program.functions.len()).filter_map(|id| program.body(FunctionId::new(id)))
        {
            assert_eq!(check_body(body), Ok(()), "{test}");
        }
    }
}

/// `LITMUS_SEEDS` sets how many tests are generated.
#[test]
fn generated_tests_tell_the_models_apart() {
    let seeds = std::env::var("LITMUS_SEEDS").map_or(2000, |seeds| seeds.parse().unwrap());
    let (mut racy, mut weak, mut sequences, mut seq_cst) = (0, 0, 0, 0);
    for seed in 0..seeds {
        let test = to_litmus(&generate(&LITMUS, seed));
        let [sc, rc11, rc20] = [Sc, Rc11, Rc20].map(|model| enumerate(&test, model).unwrap());
        assert!(
            sc.outcomes.is_subset(&rc11.outcomes) && rc11.outcomes.is_subset(&rc20.outcomes),
            "{test}"
        );
        assert!(sc.executions > 0 && (rc20.racy || !(sc.racy || rc11.racy)), "{test}");
        racy += u64::from(rc20.racy);
        weak += u64::from(!rc20.racy && sc != rc20);
        sequences += u64::from(rc11 != rc20);
        seq_cst += u64::from(enumerate(&without_seq_cst(&test), Rc20).unwrap() != rc20);
    }
    let counts = format!(
        "of {seeds}: {racy} racy, {weak} weak, {sequences} rc11-only, {seq_cst} need seq_cst"
    );
    println!("{counts}");
    assert!((seeds / 20..seeds / 3).contains(&racy), "{counts}");
    assert!(weak > seeds / 10 && sequences > seeds / 100 && seq_cst > seeds / 15, "{counts}");
}

/// The same test with each seq_cst made the strongest of the other orderings.
fn without_seq_cst(test: &Test) -> Test {
    let text = test.to_string();
    let lines = text.lines().map(|line| {
        let weaker = match line {
            _ if line.contains("atomic_load") => "acquire)",
            _ if line.contains("atomic_store") => "release)",
            _ if line.contains("compare_exchange") => "acquire)",
            _ => "acq_rel)",
        };
        line.replace("seq_cst)", weaker).replace("seq_cst", "acq_rel") + "\n"
    });
    parsed(&lines.collect::<String>())
}
