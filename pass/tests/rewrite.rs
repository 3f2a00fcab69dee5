//! The rewriter: every kind of change, judged by loading the result again.

mod common;

use std::io::Write;
use std::process::Command;
use std::sync::Arc;

use common::{clang, load, rustc, sample, text_input};
use fenceline_analysis::core::flow::Flow;
use fenceline_analysis::core::simplify::Simplified;
use fenceline_analysis::core::{Handle, Mode, Op, Program, Site};
use fenceline_analysis::model::Processor;
use fenceline_analysis::report::{Action, Change, Operand, Side};
use fenceline_pass::{Input, OwnedModule};

const UNCHANGED: &str = "load rlx, store rlx, rmw rlx, fence acq, cas rlx rlx";
const AFTER: Action = Action::InsertFence(Side::After);
const BEFORE: Action = Action::InsertFence(Side::Before);

/// The atomic operations of a function, with its wrappers inlined, in the order of execution.
fn operations(program: &Program, function: &str) -> Vec<(String, Site)> {
    let id = program.function_named(function).unwrap();
    let body = Simplified::new(Arc::new(program.clone())).body(id).unwrap();
    let flow = Flow::new(&body);
    let statements = flow.order.iter().flat_map(|&block| &body.block(block).statements);
    let describe = |op: &Op| match *op {
        Op::Load { mode, .. } if mode.is_atomic() => Some(format!("load {}", mode.short_name())),
        Op::Store { mode, .. } if mode.is_atomic() => Some(format!("store {}", mode.short_name())),
        Op::Rmw { mode, .. } => Some(format!("rmw {}", mode.short_name())),
        Op::Fence(mode) => Some(format!("fence {}", mode.short_name())),
        Op::Cas { success, failure, .. } => {
            Some(format!("cas {} {}", success.short_name(), failure.short_name()))
        }
        _ => None,
    };
    statements.filter_map(|it| Some((describe(&it.op)?, it.site.clone()))).collect()
}

fn summary(program: &Program, function: &str) -> String {
    let texts: Vec<_> = operations(program, function).into_iter().map(|it| it.0).collect();
    texts.join(", ")
}

fn path(site: &Site) -> Vec<Handle> {
    let mut path: Vec<_> = site.origins().filter_map(|origin| origin.handle).collect();
    path.reverse();
    path
}

fn rewritten(input: &Input, changes: &[Change]) -> Result<OwnedModule, String> {
    let mut module = OwnedModule::link(std::slice::from_ref(input)).unwrap();
    module.rewrite(changes, None).map_err(|error| error.to_string())?;
    Ok(module)
}

/// Each edit names an operation of `first` by its index. Gives the input that results.
fn edit_first(input: &Input, edits: &[(usize, Action, Operand, Mode)], expected: &str) -> Input {
    let before = load(input.clone());
    let sites = operations(&before, "first");
    let change = |&(index, action, operand, to): &(usize, _, _, _)| Change {
        path: path(&sites[index].1),
        action,
        operand,
        to,
    };
    let module = rewritten(input, &edits.iter().map(change).collect::<Vec<_>>()).unwrap();
    let output = Input { name: input.name.clone(), bytes: module.to_bitcode() };
    for after in [load(output.clone()), load(text_input("edited.ll", &module.to_text()))] {
        assert_eq!(summary(&after, "first"), expected, "{}", input.name);
        assert_eq!(summary(&after, "second"), UNCHANGED, "{}", input.name);
        let place = |site: &Site| site.user_position().map(|it| (it.line, it.column)).unwrap();
        for (_, site) in operations(&after, "first") {
            assert!(sites.iter().any(|old| place(&old.1) == place(&site)), "{}", input.name);
        }
        let users = |program: &Program| {
            let frontend = program.frontend.as_ref().unwrap();
            let ids = program.functions.iter().filter_map(|it| program.function_named(&it.name));
            ids.filter(|&id| frontend.has_user_code(id)).count()
        };
        assert_eq!(users(&after), users(&before), "{}", input.name);
    }
    output
}

fn assert_takes_every_change(input: Input) {
    use {Action::*, Mode::*};
    let strong = edit_first(
        &input,
        &[
            (0, Strengthen, Operand::Load, Acq),
            (1, Strengthen, Operand::Store, Rel),
            (2, Strengthen, Operand::Rmw, AcqRel),
            (3, Strengthen, Operand::Fence, Sc),
            (4, Strengthen, Operand::CasSuccess, Sc),
            (4, Strengthen, Operand::CasFailure, Acq),
        ],
        "load acq, store rel, rmw acq_rel, fence sc, cas sc acq",
    );
    edit_first(
        &strong,
        &[
            (0, Weaken, Operand::Load, Rlx),
            (2, Weaken, Operand::Rmw, Rel),
            (3, Weaken, Operand::Fence, Rlx),
            (3, AFTER, Operand::Fence, Rel),
            (4, Weaken, Operand::CasFailure, Rlx),
        ],
        "load rlx, store rel, rmw rel, fence rel, cas sc rlx",
    );
    edit_first(
        &input,
        &[
            (0, AFTER, Operand::Load, Acq),
            (0, AFTER, Operand::Load, Acq),
            (2, BEFORE, Operand::Rmw, Rel),
            (3, Weaken, Operand::Fence, Rlx),
            (4, AFTER, Operand::CasSuccess, Sc),
        ],
        "load rlx, fence acq, store rlx, fence rel, rmw rlx, cas rlx rlx, fence sc",
    );
}

#[test]
fn c_takes_every_change() {
    // The wide type goes through libatomic.
    for flags in ["-O0 -DTYPE=int", "-O2 -DTYPE=int", "-O0 -DTYPE=__int128", "-O2 -DTYPE=__int128"]
    {
        assert_takes_every_change(clang("clang-22", &sample("twins.c"), &format!("-g {flags}")));
    }
}

#[test]
fn cpp_takes_every_change() {
    for level in ["-O0", "-O2"] {
        let flags = format!("-g -std=c++20 {level}");
        assert_takes_every_change(clang("clang-22", &sample("twins.cpp"), &flags));
    }
}

#[test]
fn rust_takes_every_change() {
    for level in [0, 2] {
        let flags = format!("--crate-type=lib -g -Copt-level={level}");
        assert_takes_every_change(rustc(&sample("twins.rs"), &flags));
    }
}

/// A function's name, and the index of one of its instructions.
type Step<'a> = (&'a str, u32);

fn edit_text(text: &str, edits: &[(&[Step], Action, Operand, Mode)]) -> Result<String, String> {
    let input = text_input("test.ll", text);
    let program = load(input.clone());
    let handle = |&(name, instruction): &Step| Handle {
        function: program.function_named(name).unwrap(),
        instruction,
    };
    let changes = edits.iter().map(|&(path, action, operand, to)| Change {
        path: path.iter().map(handle).collect(),
        action,
        operand,
        to,
    });
    Ok(rewritten(&input, &changes.collect::<Vec<_>>())?.to_text())
}

const CALLS: &str = r#"
$wrapper = comdat any
define linkonce_odr i32 @wrapper(ptr %p) nosync memory(argmem: readwrite) comdat {
  %v = load atomic i32, ptr %p monotonic, align 4
  store atomic i32 1, ptr %p monotonic, align 4
  ret i32 %v
}
define i32 @tail(ptr %p) nosync memory(argmem: readwrite) {
  %v = musttail call i32 @wrapper(ptr %p)
  ret i32 %v
}
define i32 @invokes(ptr %p, i1 %c) personality ptr @personality {
entry:
  br i1 %c, label %try, label %done
try:
  %v = invoke i32 @tail(ptr %p) to label %done unwind label %pad
done:
  %r = phi i32 [ 0, %entry ], [ %v, %try ]
  ret i32 %r
pad:
  %e = landingpad { ptr, i32 } cleanup
  resume { ptr, i32 } %e
}
define void @library(ptr %p) {
  %a = call i32 @__atomic_load_4(ptr %p, i32 0)
  %b = call i32 @__sync_fetch_and_add_4(ptr %p, i32 1)
  call void asm sideeffect "mfence", "~{memory}"()
  ret void
}
declare i32 @personality(...)
declare i32 @__atomic_load_4(ptr, i32)
declare i32 @__sync_fetch_and_add_4(ptr, i32)
"#;

#[test]
fn a_fence_after_an_invoke_is_on_its_normal_edge() {
    let text = edit_text(CALLS, &[(&[("invokes", 1)], AFTER, Operand::Call, Mode::Acq)]).unwrap();
    assert!(text.contains("; preds = %try\n  fence acquire\n  br label %done"), "{text}");
}

#[test]
fn a_copy_is_shared_by_its_changes_and_has_those_of_its_original() {
    let strengthen = Action::Strengthen;
    let text = edit_text(
        CALLS,
        &[
            (&[("tail", 0), ("wrapper", 0)], strengthen, Operand::Load, Mode::Acq),
            (&[("tail", 0), ("wrapper", 0)], BEFORE, Operand::Load, Mode::Sc),
            (&[("wrapper", 1)], strengthen, Operand::Store, Mode::Rel),
        ],
    )
    .unwrap();
    let counts = ["define internal", " acquire,", " release,", "fence seq_cst", "comdat {"];
    assert_eq!(counts.map(|part| text.matches(part).count()), [1, 1, 2, 1, 1], "{text}");
    assert!(!text.contains("nosync") && !text.contains("argmem"), "{text}");
}

#[test]
fn an_impossible_change_is_an_error() {
    let (strengthen, depend) = (Action::Strengthen, Action::InsertDependency);
    for (path, action, operand, to, why) in [
        (&[("tail", 0)][..], AFTER, Operand::Call, Mode::Acq, "`musttail`"),
        (&[("wrapper", 0)], strengthen, Operand::Load, Mode::Rel, "a load cannot be release"),
        (&[("wrapper", 0)], strengthen, Operand::Store, Mode::Rel, "no ordering of a store"),
        (&[("wrapper", 0)], AFTER, Operand::Load, Mode::Rlx, "cannot be relaxed"),
        (&[("wrapper", 2)], AFTER, Operand::Load, Mode::Acq, "neither an access nor a call"),
        (&[("wrapper", 9)], AFTER, Operand::Load, Mode::Acq, "no instruction 9"),
        (&[("invokes", 1), ("wrapper", 0)], AFTER, Operand::Load, Mode::Acq, "no direct call"),
        (&[("library", 1)], strengthen, Operand::Rmw, Mode::Sc, "no ordering"),
        (&[("wrapper", 0)], depend, Operand::Load, Mode::Rlx, "names no target"),
        (&[], AFTER, Operand::Load, Mode::Acq, "names no instruction"),
    ] {
        let error = edit_text(CALLS, &[(path, action, operand, to)]).unwrap_err();
        assert!(error.contains(why), "{error}");
    }
}

#[test]
fn only_an_ordering_that_is_spelt_out_can_change() {
    let program = load(text_input("test.ll", CALLS));
    let (function, frontend) = (program.function_named("library").unwrap(), program.frontend);
    let can =
        |instruction| frontend.as_ref().unwrap().can_reorder(Handle { function, instruction });
    assert_eq!([0, 1, 2, 3, 4].map(can), [true, false, false, false, false]);
}

/// Each is an instruction of its own that reads a value.
const READS: [&str; 9] = [
    "load atomic i8, ptr %p monotonic, align 1",
    "load atomic i64, ptr %p monotonic, align 8",
    "load atomic i128, ptr %p monotonic, align 16",
    "load atomic ptr, ptr %p monotonic, align 8",
    "load atomic double, ptr %p monotonic, align 8",
    "atomicrmw add ptr %p, i32 1 monotonic",
    "cmpxchg ptr %p, i16 0, i16 1 monotonic monotonic",
    "call [2 x i64] @__atomic_load_16(ptr %p, i32 0)",
    "call void @__atomic_load(i64 16, ptr %p, ptr %buffer, i32 0)",
];

fn reads_then_store(triple: &str) -> String {
    format!(
        "target triple = \"{triple}\"
         define void @f(ptr %p, ptr %buffer, ptr %q) {{
           {}
           store atomic i32 1, ptr %q monotonic, align 4
           ret void
         }}
         declare [2 x i64] @__atomic_load_16(ptr, i32)
         declare void @__atomic_load(i64, ptr, ptr, i32)",
        READS.join("\n")
    )
}

fn filter(command: &str, input: &str) -> String {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(input.as_bytes()).unwrap();
    let mut words = command.split(' ');
    let output = Command::new(words.next().unwrap()).args(words).arg(file.path()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).into_owned()
}

#[test]
fn a_dependency_survives_optimisation_and_costs_no_barrier() {
    let paths: Vec<_> = (0..READS.len() as u32).map(|index| [("f", index)]).collect();
    let depend = Action::InsertDependency;
    let edits: Vec<_> =
        paths.iter().map(|it| (&it[..], depend, Operand::Load, Mode::Rlx)).collect();
    for (triple, branch, barriers) in [
        ("aarch64-linux-gnu", "\tcbnz\t", &["dmb", "isb", "ldar", "stlr"][..]),
        ("arm64-apple-macosx", "\tcbnz\t", &["dmb", "isb", "ldar", "stlr"]),
        ("armv7-linux-gnueabihf", "\tbne\t", &["dmb", "isb"]),
        ("thumbv7-linux-gnueabihf", "\tbne\t", &["dmb", "isb"]),
        ("powerpc64le-linux-gnu", "\tbne-\t", &["sync"]),
    ] {
        let before = reads_then_store(triple);
        let after = edit_text(&before, &edits).unwrap();
        filter("llc-22 -O2 -filetype=obj -o -", &after);
        let [before, after] =
            [before, after].map(|text| filter("llc-22 -O2 -o -", &filter("opt-22 -O2 -S", &text)));
        let gained = |part: &str| after.matches(part).count() - before.matches(part).count();
        assert_eq!(gained(branch), READS.len(), "{after}");
        assert!(barriers.iter().all(|barrier| gained(barrier) == 0), "{after}");
    }
}

#[test]
fn a_dependency_is_for_the_processor_of_the_module() {
    for triple in ["x86_64-linux-gnu", "aarch64-linux-gnu"] {
        let input = text_input("test.ll", &reads_then_store(triple));
        let function = load(input.clone()).function_named("f").unwrap();
        let (action, operand, to) = (Action::InsertDependency, Operand::Load, Mode::Rlx);
        let change =
            Change { path: vec![Handle { function, instruction: 0 }], action, operand, to };
        let mut module = OwnedModule::link(&[input]).unwrap();
        let error = module.rewrite(&[change], Some(Processor::Power)).unwrap_err().to_string();
        assert!(error.contains("assembly for power") && error.contains(triple), "{error}");
    }
}
