//! The rules of lowering, on small modules.

mod common;

use common::*;
use fenceline_analysis::core::{Atom, LoadKind, Mode, Op, Program};
use fenceline_analysis::explore::{Options, check};
use fenceline_analysis::report::Verdict;

fn ops_of(program: &Program, function: &str) -> Vec<Op> {
    let body = program.body(program.function_named(function).unwrap()).unwrap();
    body.blocks.iter().flat_map(|block| &block.statements).map(|s| s.op.clone()).collect()
}

fn module(instructions: &str) -> String {
    format!(
        "@g = global [9 x i32] zeroinitializer\ndefine void @f(ptr %p) {{\n{instructions}\nret void\n}}"
    )
}

fn ops(instructions: &str) -> Vec<Op> {
    ops_of(&assert_lowers_wholly(text_input("test.ll", &module(instructions))), "f")
}

fn unsupported(text: &str) -> Vec<String> {
    lower_all(&try_load(text).unwrap(), text)
}

fn load_kinds(ops: &[Op]) -> Vec<LoadKind> {
    ops.iter()
        .filter_map(|op| if let Op::Load { kind, .. } = op { Some(*kind) } else { None })
        .collect()
}

#[test]
fn operations_compute_what_llvm_says() {
    let text = std::fs::read_to_string(sample("operations.ll")).unwrap();
    assert_runs(text_input("operations.ll", &text));
    let wrong = try_load(&text.replace("i64 %either, i64 7", "i64 %either, i64 8")).unwrap();
    assert_eq!(check(wrong, &Options::default()).unwrap().verdict(), Verdict::Findings);
}

#[test]
fn only_plain_loads_of_optimised_code_are_speculable() {
    use LoadKind::*;
    let loads =
        "load i8, ptr %p\nload volatile i8, ptr %p\nload atomic i8, ptr %p unordered, align 1
        load i8, ptr %p, !noundef !{}\nload <1 x i8>, ptr %p, !noundef !{}";
    assert_eq!(load_kinds(&ops(loads)), [Speculable, Certain, Certain, Initialised, Certain]);
    for (flags, kind) in [
        ("-O0", Certain),
        ("-O0 -g -Xclang -disable-O0-optnone", Certain),
        ("-O2 -g", Speculable),
        ("-O2", Speculable),
    ] {
        let program = load(clang("clang-22", &sample("names.cpp"), flags));
        let kinds: Vec<_> =
            bodies(&program).flat_map(|(name, _)| load_kinds(&ops_of(&program, name))).collect();
        assert!(
            kinds.contains(&kind) && kinds.contains(&Speculable) == (kind == Speculable),
            "{flags}"
        );
    }
}

#[test]
fn casts_and_constant_offsets_are_free_and_padding_is_untouched() {
    let found = ops("%a = ptrtoint ptr @g to i64\n%b = inttoptr i64 %a to ptr
        %c = getelementptr i32, ptr %b, i64 2\nstore {i8, i32} {i8 1, i32 undef}, ptr %c");
    let stores: Vec<_> = (found.iter())
        .map(|op| match *op {
            Op::Store { address: Atom::Global(_, offset), value, width, .. } => {
                (offset, value, width)
            }
            _ => panic!("{op:?}"),
        })
        .collect();
    assert_eq!(stores, [(8, Atom::Int(1), 8), (12, Atom::Undef, 32)]);
}

#[test]
fn fences_and_hints() {
    let found = ops(r#"fence syncscope("singlethread") seq_cst
        call void asm sideeffect "", "~{memory}"()
        fence acquire
        call void @llvm.x86.sse2.pause()
        %dummy = alloca i8
        call void asm sideeffect "lock; notb $0", "=*m"(ptr elementtype(i8) %dummy)"#);
    assert_eq!(found[1..], [Op::Fence(Mode::Acq), Op::Pause, Op::Fence(Mode::Sc)]);
}

#[test]
fn a_library_call_switches_on_an_unknown_ordering() {
    let text = "declare i8 @__atomic_load_1(ptr, i32)
        define void @f(ptr %p, i32 %order) {
          call i8 @__atomic_load_1(ptr %p, i32 1)
          call i8 @__atomic_load_1(ptr %p, i32 %order)
          ret void
        }";
    let mode = |op: &Op| if let Op::Load { mode, .. } = op { Some(*mode) } else { None };
    let modes: Vec<_> = ops_of(&try_load(text).unwrap(), "f").iter().filter_map(mode).collect();
    assert_eq!(modes, [Mode::Acq, Mode::Rlx, Mode::Acq, Mode::Sc]);
}

#[test]
fn what_cannot_be_lowered_is_quoted() {
    for (instructions, quoted) in [
        (r#"call void asm sideeffect "int $$3\0Aud2", ""()"#, "`int $3; ud2`"),
        ("call i64 @llvm.readcyclecounter()", "`llvm.readcyclecounter`"),
        (
            "%v = load <vscale x 4 x i32>, ptr %p",
            "`%v = load <vscale x 4 x i32>, ptr %p, align 16`",
        ),
        ("%v = load ppc_fp128, ptr %p\n%w = fneg ppc_fp128 %v", "fneg ppc_fp128"),
        ("%v = insertvalue [99999999999 x i8] undef, i8 1, 0", "insertvalue"),
        ("callbr void asm \"jmp ${0:l}\", \"!i\"() to label %a [label %a]\na:", "jmp"),
    ] {
        let found = unsupported(&module(instructions));
        assert!(matches!(&found[..], [only] if only.contains(quoted)), "{found:?}");
    }
    let huge_parameter = "define void @f([9999999 x i8] %a) {\nret void\n}";
    assert_eq!(unsupported(huge_parameter), ["the signature of `f`"]);
}

#[test]
fn unreachable_blocks_are_left_out() {
    assert_eq!(ops("ret void\ndead:\n%a = add i8 %a, 1\ncall i64 @llvm.readcyclecounter()"), []);
}

#[test]
fn linking_resolves_declarations_and_orders_constructors() {
    let with_hooks = |name: &str, priority: u32, rest: &str| {
        let list = format!(
            "appending global [1 x {{i32, ptr, ptr}}] [{{i32, ptr, ptr}} {{i32 {priority}, ptr @{name}, ptr null}}]"
        );
        let text = format!(
            "@llvm.global_ctors = {list}\n@llvm.global_dtors = {list}\ndefine void @{name}() {{\n{rest}"
        );
        text_input(name, &text)
    };
    let late = with_hooks("late", 900, "call void @early()\nret void\n}\ndeclare void @early()");
    let early = with_hooks("early", 200, "call void @llvm.donothing()\nret void\n}");
    let program = fenceline_pass::load(&[late, early]).unwrap();
    let [early, late] = ["early", "late"].map(|name| program.function_named(name).unwrap());
    assert_eq!(
        (bodies(&program).count(), program.functions.len(), program.globals.len()),
        (2, 2, 0)
    );
    assert_eq!((program.constructors, program.destructors), (vec![early, late], vec![late, early]));
}

#[test]
fn constant_expressions_that_llvm_has_removed_still_load() {
    let text = "@g = global [2 x i8] c\"\\01\\02\", align 2
define i32 @main() {
entry:
  br label %next
next:
  %p = phi i8* [ inttoptr (i64 or (i64 ptrtoint ([2 x i8]* @g to i64), i64 zext (i1 icmp ult (i8 1, i8 2) to i64)) to i8*), %entry ]
  %v = load i8, i8* %p
  %right = icmp eq i8 %v, select (i1 true, i8 2, i8 3)
  br i1 %right, label %good, label %bad
good:
  ret i32 0
bad:
  unreachable
}";
    assert_runs(text_input("old.ll", text));
    let error = try_load(&text.replace("ret i32 0", "ret i32 zero")).unwrap_err();
    assert_eq!(error.line_and_column, Some((11, 11)));
}
