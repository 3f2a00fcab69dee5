//! `prove` on the examples in testdata/proofs, and on what must not be proved.

use rayon::prelude::*;
use serde_json::Value;

use crate::support::{Folder, testdata};

/// A program, with its spec beside it.
pub struct Example {
    pub name: String,
    pub file: String,
    pub source: String,
    pub spec: String,
}

impl Example {
    pub fn named(name: &str) -> Self {
        let path = testdata().join("proofs").join(name);
        let source = ["c", "rs", "cpp"]
            .map(|it| path.with_extension(it))
            .into_iter()
            .find(|it| it.exists())
            .unwrap();
        let read = |path| std::fs::read_to_string(path).unwrap();
        let file = source.file_name().unwrap().to_str().unwrap().to_owned();
        Self {
            name: name.into(),
            file,
            source: read(source),
            spec: read(path.with_extension("spec")),
        }
    }

    pub fn all() -> Vec<Self> {
        let paths =
            std::fs::read_dir(testdata().join("proofs")).unwrap().map(|it| it.unwrap().path());
        let mut specs: Vec<_> =
            paths.filter(|path| path.extension().is_some_and(|it| it == "spec")).collect();
        specs.sort();
        assert!(specs.len() >= 12);
        specs.iter().map(|path| Self::named(path.file_stem().unwrap().to_str().unwrap())).collect()
    }

    pub fn with_source(&self, source: String) -> Self {
        Self { name: self.name.clone(), file: self.file.clone(), source, spec: self.spec.clone() }
    }

    fn replacing(&self, old: &str, new: &str) -> Self {
        assert!(self.source.contains(old), "no `{old}` in {}", self.file);
        self.with_source(self.source.replacen(old, new, 1))
    }

    pub fn folder(&self) -> Folder {
        Folder::new().with(&self.file, &self.source).with("it.spec", &self.spec)
    }

    pub fn run(&self, options: &str) -> crate::support::Outcome {
        self.folder().run(&format!("prove {} --spec it.spec {options}", self.file))
    }

    fn report(&self, exit: i32) -> Value {
        self.run("--format json").json(exit)
    }
}

fn statuses(report: &Value) -> Vec<(&str, &str)> {
    let functions = report["functions"].as_array().unwrap().iter();
    functions.map(|it| (it["name"].as_str().unwrap(), it["status"].as_str().unwrap())).collect()
}

#[test]
fn every_example_is_proved() {
    let examples =
        Example::all().into_iter().chain(["rules/sound", "rules/classes"].map(Example::named));
    examples.par_bridge().for_each(|example| {
        assert_eq!(example.report(0)["verdict"], "verified", "{}", example.name)
    });
}

#[test]
fn optimised_code_is_proved_too() {
    for name in ["message_passing", "spinlock", "reference_counter", "channel_cas", "coherence"] {
        Example::named(name).run("-- -O2").exits(0);
    }
}

#[test]
fn no_tempting_rule_is_used() {
    for name in ["tempting", "leaking"] {
        let example = Example::named(&format!("rejected/{name}"));
        assert!(statuses(&example.report(1)).iter().all(|(_, status)| *status == "unproved"));
        insta::assert_snapshot!(name, example.run("--format short").exits(1));
    }
}

#[test]
fn a_false_postcondition_is_rejected() {
    for example in Example::all() {
        let lines: Vec<_> = example.spec.lines().collect();
        let heads = (0..lines.len())
            .filter(|&it| lines[it].starts_with("fn ") || lines[it].starts_with("lemma "));
        Vec::from_iter(heads.enumerate()).into_par_iter().for_each(|(number, head)| {
            let spec =
                [&lines[..=head], &["ensures 1 == 2"], &lines[head + 1..]].concat().join("\n");
            let report = Example { spec, ..example.with_source(example.source.clone()) }.report(1);
            assert_eq!(
                statuses(&report)[number].1,
                "unproved",
                "{}: {}",
                example.name,
                lines[head]
            );
        });
    }
    let mut example = Example::named("message_passing");
    example.spec = example.spec.replace("ensures data |-> 8", "ensures data |-> 7");
    assert_eq!(
        statuses(&example.report(1))[..2],
        [("producer", "proved"), ("consumer", "unproved")]
    );
}

/// The appendix's section 6.7.
#[test]
fn get_mut_with_a_relaxed_load_is_rejected() {
    let example = Example::named("arc_weak").replacing(
        "&a->strong, memory_order_acquire) == 1",
        "&a->strong, memory_order_relaxed) == 1",
    );
    let report = example.report(1);
    let unproved: Vec<_> = statuses(&report).into_iter().filter(|it| it.1 == "unproved").collect();
    assert_eq!(unproved, [("arc_get_mut", "unproved")]);
    let edit = &report["edits"][0];
    assert!(edit["operand"] == "load" && edit["to"] == "acquire" && report["edits"][1].is_null());
}

#[test]
fn a_failure_names_what_is_missing_and_the_ordering_that_supplies_it() {
    let example = Example::named("reference_counter")
        .replacing("atomic_thread_fence(memory_order_acquire);", "");
    insta::assert_snapshot!(example.run("").exits(1));
    let sarif = example.run("--format sarif").json(1);
    assert_eq!(sarif["runs"][0]["results"][0]["ruleId"], "unproved");
    let both = example.replacing("1, memory_order_release", "1, memory_order_relaxed").report(1);
    assert_eq!(both["edits"][0]["to"], "acq_rel");
}

#[test]
fn functions_with_no_spec_are_listed_and_never_verified() {
    let report = Example::named("spinlock").run("--format json -- -DHARNESS").json(0);
    assert_eq!(report["verdict"], "clean");
    assert_eq!(statuses(&report)[3..], [("worker", "unspecified"), ("main", "unspecified")]);
    assert_eq!(statuses(&Example::named("channel_cas").report(0))[3], ("claim", "inlined"));
}

#[test]
fn a_proof_says_what_it_assumes() {
    let assumes =
        |example: Example, options: &str, text: &str| example.run(options).exits(0).contains(text);
    let fenced = Example::named("mixed_mutex")
        .replacing("m->data = 0;", "m->data = 0; atomic_thread_fence(memory_order_release);");
    assert!(
        assumes(fenced, "", "conjectures")
            && !assumes(Example::named("mixed_mutex"), "", "conjectures")
    );
    let flag = Folder::new()
        .with(
            "a.c",
            "_Atomic int x; int get(void) { return __c11_atomic_load(&x, __ATOMIC_RELAXED); }",
        )
        .with(
            "a.spec",
            "spec 1 invariant Q(v) := v == 0 fn get() requires U(x, Q) ensures result == 0",
        );
    let on =
        |triple: &str| flag.run(&format!("prove a.c --spec a.spec -- --target={triple}")).exits(0);
    assert!(
        on("aarch64-linux-gnu").contains("fix --target aarch64")
            && !on("x86_64-linux-gnu").contains("assumed")
    );
}

#[test]
fn what_is_outside_the_logic_is_inconclusive() {
    for (code, spec, reason) in [
        ("int f(int n) { return n * 0.5; }", "fn f(n)", "floating-point"),
        ("void g(void); void f(void) { g(); }", "fn f()", "`g`, which has no body"),
        ("void g(void); void f(void) { g(); }", "fn g() fn f()", "`g` has no body"),
        ("void f(void (*g)(void)) { g(); }", "fn f(g)", "through a pointer"),
        ("void g(int n) { if (n) g(n - 1); } void f(int n) { g(n); }", "fn f(n)", "nest more than"),
        ("void *malloc(unsigned long); void f(int n) { malloc(n); }", "fn f(n)", "not a constant"),
        ("_Thread_local int t; void f(void) { t = 1; }", "fn f()", "thread-local"),
        (
            "char table[256]; unsigned char key; int main(void) { __builtin_prefetch(&table[key]); }",
            "high key fn main()",
            "prefetch",
        ),
        (
            "#include <pthread.h>\nvoid *g(void *a) { return a; } void f(void) { pthread_t t; pthread_create(&t, 0, g, 0); }",
            "fn f()",
            "no spec",
        ),
    ] {
        let folder = Folder::new().with("a.c", code).with("a.spec", format!("spec 1 {spec}"));
        let report = folder.run("prove a.c --spec a.spec --format json").json(3);
        assert!(report["reasons"][0]["reason"].as_str().unwrap().contains(reason), "{report}");
        assert!(statuses(&report).iter().all(|(_, status)| *status != "proved"));
    }
}

#[test]
fn a_solver_that_is_missing_or_unsure_gives_no_proof() {
    let answering = |answer: &str| {
        format!(
            "#!/bin/sh\nwhile read -r line; do case $line in *check-sat*) {answer};; *) echo success;; esac; done\n"
        )
    };
    let folder = Example::named("spinlock")
        .folder()
        .with("unsure", answering("echo unknown"))
        .with("dying", answering("exit"));
    let with = |solver: &str| {
        folder.shell(&format!(
            "chmod +x unsure dying; FENCELINE_Z3={solver} fenceline prove spinlock.c --spec it.spec"
        ))
    };
    with("no-such-z3").refuses_with(&["Z3", "apt install z3"]);
    assert!(with("./unsure").exits(3).contains("Z3 cannot decide"));
    assert!(with("./dying").exits(3).contains("Z3 gave no answer"));
    assert!(
        Example::named("arc_weak").run("--timeout 0.001").exits(3).contains("0 of 11 specs proved")
    );
    folder.shell("FENCELINE_Z3=no-such-z3 fenceline lint spinlock.c").exits(0);
}
