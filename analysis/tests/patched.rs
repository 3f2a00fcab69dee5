//! The comparison of a patched program with its original, on pairs that just agree or just differ.

use std::collections::HashSet;

use fenceline_analysis::core::Mode::{self, *};
use fenceline_analysis::core::{Op, Program, text};
use fenceline_analysis::repair::Patched;
use fenceline_analysis::report::{Action, Edit, Operand, Side};

const HEAD: &str = "global x: i8; global y: i8; global z: i8; extern fn f(n: i32) -> i32;";

fn program(body: &str) -> Program {
    text::parse("a.core", &format!("{HEAD}\nfn main(n: i32) {{ {body} }}")).unwrap()
}

/// How the second differs from the first, which is to have this edit at its first atomic operation.
fn edited(bodies: [&str; 2], edit: Option<(Action, Operand, Mode, Mode)>) -> Option<&'static str> {
    let [original, patched] = &bodies.map(program);
    let main = original.body(original.function_named("main").unwrap()).unwrap();
    let mut statements = main.blocks.iter().flat_map(|block| &block.statements);
    let atomic = statements.find(|it| match it.op {
        Op::Load { mode, .. } | Op::Store { mode, .. } | Op::Fence(mode) => mode.is_atomic(),
        _ => false,
    });
    let edit = edit.map(|(action, operand, from, to)| {
        Edit::new(action, atomic.unwrap().site.clone(), operand, from, to)
    });
    let (edits, lines) = (&Vec::from_iter(&edit), &HashSet::from([(70, 71)]));
    let patched = Patched { original, patched, edits, real_path: &|it| it.into(), lines };
    patched.compare().err().map(|difference| difference.what)
}

#[track_caller]
fn agree(old: &str, new: &str) {
    assert_eq!(edited([old, new], None), None);
}

#[track_caller]
fn differ(old: &str, new: &str) {
    agree(old, old);
    agree(new, new);
    assert!(edited([old, new], None).is_some() && edited([new, old], None).is_some());
}

#[test]
fn a_value_keeps_its_width_and_its_operands() {
    let narrow = "f((i8[x]_sc + 1) as i32);";
    agree(narrow, "f(((i8[x]_sc as i32) + 1) as i8 as i32);");
    differ(narrow, "f((i8[x]_sc as i32) + 1);");
    agree("f((n - 1 == 0) as i32);", "f((n == 1) as i32);");
    differ("f((n - 1 == 0) as i32);", "f((n == 2) as i32);");
    differ("f(n - (1 << 2));", "f((n - 1) << 2);");
    differ("i8[x] = 1;", "i8[y] = 1;");
    agree("f(70);", "f(71);");
    differ("f(71);", "f(72);");
}

#[test]
fn effects_keep_their_number_and_their_order() {
    differ("f(1); f(2);", "f(2); f(1);");
    differ("i8[x] = i8[y];", "i8[y]; i8[x] = i8[y];");
    agree("let a = i8[x]; i8[z] = a - i8[y];", "let b = i8[y]; i8[z] = i8[x] - b;");
    differ("let a = i8[x]; f(0); i8[z] = a;", "f(0); i8[z] = i8[x];");
    differ("if n == 0 { f(1); }", "if n != 0 { f(1); }");
}

#[test]
fn a_difference_that_only_a_later_iteration_shows_is_found() {
    let counting = |step: &str| {
        format!("var a: i32 = 0; var b: i32 = 0; while f(a) != 0 {{ a = a + b; b = {step}; }}")
    };
    agree(&counting("b + 2"), &counting("b + 1 + 1"));
    differ(&counting("b + 1"), &counting("b * 2 + 1"));
    let choosing = |it: &str| format!("var a: i32 = 1; if f(0) != 0 {{ f(1); a = {it}; }} f(a);");
    differ(&choosing("2"), &choosing("3"));
}

#[test]
fn only_the_intended_ordering_changes() {
    let weaken = Some((Action::Weaken, Operand::Store, Sc, Rel));
    let after = |new| edited(["i8[x]_sc = 1; i8[y]_sc = 1;", new], weaken);
    assert_eq!(after("i8[x]_rel = 1; i8[y]_sc = 1;"), None);
    for wrong in [
        "i8[x]_sc = 1; i8[y]_sc = 1;",
        "i8[x]_rlx = 1; i8[y]_sc = 1;",
        "i8[x]_rel = 1; i8[y]_rel = 1;",
    ] {
        assert_eq!(after(wrong), Some("has another ordering than is meant"));
    }
    differ("i8[x]_rlx = 1;", "i8[x] = 1;");
}

#[test]
fn only_the_intended_fences_come_and_go() {
    let insert = Some((Action::InsertFence(Side::After), Operand::Load, Rlx, Acq));
    let after = |new| edited(["while i8[x]_rlx == 0 {} f(0);", new], insert);
    assert_eq!(after("while i8[x]_rlx == 0 {} fence(acq); f(0);"), None);
    assert_eq!(after("while i8[x]_rlx == 0 {} f(0);"), Some("does not show the edit"));
    assert!(after("while i8[x]_rlx == 0 {} fence(rel); f(0);").is_some());

    let drop = Some((Action::Weaken, Operand::Fence, Sc, Rlx));
    let after = |new| edited(["fence(sc); f(0); fence(sc);", new], drop);
    assert_eq!(after("f(0); fence(sc);"), None);
    assert!(after("fence(sc); f(0);").is_some() && after("f(0);").is_some());
    differ("f(0);", "fence(acq); f(0);");
}
