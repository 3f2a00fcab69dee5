//! `fix` and `relax`: their reports, the module that they write, and what they refuse.

use std::process::Command;

use fenceline_analysis::core::{Mode, Site};
use fenceline_analysis::repair::savings;
use fenceline_analysis::report::{Action, Edit, Operand};

use crate::support::{Folder, Outcome, example, testdata};

fn racy() -> Folder {
    Folder::new().with("race.c", example("message_passing.c"))
}

#[test]
fn the_reports_of_fix_and_relax() {
    insta::assert_snapshot!("fix", racy().run("fix race.c").exits(0));
    let strong = example("message_passing_fixed.c").replace("_release", "_seq_cst");
    insta::assert_snapshot!(
        "relax",
        racy().with("strong.c", strong).run("relax strong.c").exits(0)
    );
}

#[test]
fn the_output_may_be_the_input() {
    let folder = racy().clang("-g -c -emit-llvm race.c");
    folder.run("fix race.bc -o race.bc").exits(0);
    assert_eq!(folder.run("check race.bc --format json").json(0)["verdict"], "verified");
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[test]
fn a_module_without_debug_information_is_repaired() {
    for level in ["-O0", "-O2"] {
        let folder = racy().clang(&format!("{level} -S -emit-llvm race.c"));
        let report = folder.run("fix race.ll -o fixed.ll --format json").json(0);
        assert_eq!(report["edits"].as_array().unwrap().len(), 1);
        folder.run("check fixed.ll").exits(0);
    }
}

#[test]
fn a_failure_leaves_the_old_output_whole() {
    let folder = racy().with("broken.ll", "define").with("out.ll", "old");
    folder.run("fix broken.ll -o out.ll").refuses_with(&["broken.ll"]);
    assert_eq!(folder.read("out.ll"), b"old");
    folder.run("fix race.c -o race.c").refuses_with(&["must end in .ll or .bc"]);
    assert_eq!(folder.read("race.c"), example("message_passing.c").as_bytes());
    folder.run("fix race.c -o gone/out.ll").refuses_with(&["gone/out.ll", "folder"]);
}

#[test]
fn what_no_ordering_cures_is_left_as_it_is() {
    let folder = Folder::new().with("twice.c", example("double_free.c"));
    let report = folder.run("fix twice.c").exits(1);
    assert!(report.contains("no ordering can cure this"), "{report}");
    assert!(report.contains("nothing is changed"), "{report}");
}

#[test]
fn what_only_fences_cannot_cure_is_said_to_be_so() {
    let read = |name: &str| {
        std::fs::read_to_string(testdata().join("structures/tuning").join(name)).unwrap()
    };
    let source = read("counted_buffer.c").replace("memory_order_release", "memory_order_relaxed");
    let folder = Folder::new().with("count.c", source).with("harness.h", read("harness.h"));
    assert!(folder.run("fix --fences count.c").exits(1).contains("leave out --fences"));
    folder.run("fix count.c").exits(0);
}

#[test]
fn edits_from_a_search_that_was_cut_short_are_unconfirmed() {
    let folder = racy();
    let report = folder.run("fix race.c --sample 50 --format json").json(3);
    assert_eq!((&report["verdict"], &report["confirmed"]), (&"inconclusive".into(), &false.into()));
    assert!(folder.run("fix race.c --sample 50").exits(3).contains("1 unconfirmed edit"));
}

#[test]
fn relax_needs_a_harness_that_verifies() {
    let report = racy().run("relax race.c").exits(1);
    assert!(report.contains("the program has to verify first"), "{report}");
    let library = Folder::new().with("lib.c", "_Atomic int x; int get(void) { return x; }");
    library.run("relax lib.c").refuses_with(&["has no `main`"]);
}

#[test]
fn relax_leaves_alone_what_the_harness_never_reached() {
    let source = "_Atomic int x;\nint peek(void) { return x; }\nint main(void) { x = 1; }";
    let report = Folder::new().with("a.c", source).run("relax a.c --format json").json(0);
    let lines: Vec<_> = report["edits"].as_array().unwrap().iter().map(|it| &it["line"]).collect();
    assert_eq!(lines, [3]);
    assert!(report["notes"].to_string().contains("1 site that the harness never reached"));
}

/// At -O1, LLVM sinks the store of `next` past a relaxed compare-exchange.
#[test]
fn a_race_that_the_optimiser_made_is_cured_in_the_source() {
    let source = std::fs::read_to_string(testdata().join("structures/held_out/remote_free.c"));
    let folder = Folder::new()
        .with("stack.c", source.unwrap().replace("_release", "_relaxed"))
        .with("harness.h", std::fs::read(testdata().join("structures/held_out/harness.h")).unwrap())
        .clang("-g -O1 -c -emit-llvm stack.c");
    assert!(folder.run("fix stack.bc").exits(1).contains("`fix` on the unoptimised source"));
    let report = folder.run("fix stack.c --format json -- -O1").json(0);
    assert_eq!(report["edits"][0]["to"], "release");
}

#[test]
fn savings_are_those_of_llvms_code_generators() {
    use Mode::*;
    let operations: [(Operand, &str, &[Mode]); 4] = [
        (Operand::Load, "%v = load atomic i32, ptr %p ORDER, align 4", &[Rlx, Acq, Sc]),
        (Operand::Store, "store atomic i32 %n, ptr %p ORDER, align 4", &[Rlx, Rel, Sc]),
        (Operand::Rmw, "%v = atomicrmw add ptr %p, i32 %n ORDER", &Mode::ALL[1..]),
        (Operand::Fence, "fence ORDER", &Mode::ALL[1..]),
    ];
    let triples = ["x86_64-linux-gnu", "aarch64-linux-gnu", "powerpc64le-linux-gnu"];
    for (operand, text, modes) in operations {
        let function = |mode: &Mode| {
            let code = text.replace("ORDER", &mode.name().replace("relaxed", "monotonic"));
            let code = code.replace("fence monotonic", "");
            format!("define void @f.{mode}(ptr %p, i32 %n) {{\n{code}\nret void\n}}\n")
        };
        let folder = Folder::new().with("f.ll", modes.iter().map(function).collect::<String>());
        for (index, triple) in triples.into_iter().enumerate() {
            let mut llc = Command::new("llc-22");
            llc.current_dir(folder.path()).args(["f.ll", "-o", "-", "-mtriple", triple]);
            let assembly = Outcome::of(&mut llc).exits(0).replace('\t', " ");
            let has = |mode: Mode, instruction: &str| {
                let body = assembly.split(&format!("\nf.{mode}:")).nth(1).unwrap();
                let lines = body.lines().take_while(|line| !line.contains("func_end"));
                let is_it = |line: &&str| {
                    let line = line.split_whitespace().collect::<Vec<_>>().join(" ") + " ";
                    [" ", "l "].iter().any(|end| line.starts_with(&format!("{instruction}{end}")))
                };
                lines.filter(is_it).count()
            };
            for (&from, &to) in modes.iter().flat_map(|a| modes.iter().map(move |b| (a, b))) {
                if to < from {
                    let edit = Edit::new(Action::Weaken, Site::default(), operand, from, to);
                    let saving = &savings(&edit)[index];
                    let case = format!("{edit:?}: {saving:?}\n{assembly}");
                    assert!(saving.removed.iter().all(|it| has(from, it) > has(to, it)), "{case}");
                    assert!(saving.added.iter().all(|it| has(from, it) < has(to, it)), "{case}");
                }
            }
        }
    }
}
