//! Spellings. In a source, `§` stands where the compiler puts each edit's position.

use std::path::Path;

use fenceline_analysis::core::Mode::{self, *};
use fenceline_analysis::core::Site;
use fenceline_analysis::model::Processor;
use fenceline_analysis::report::Operand::{self, *};
use fenceline_analysis::report::{Action, Edit, Side};

use super::Placement;
use super::code::Code;
use super::spell::{Speller, language};

fn change(operand: Operand, from: Mode, to: Mode) -> Edit {
    let action = if to < from { Action::Weaken } else { Action::Strengthen };
    Edit::new(action, Site::default(), operand, from, to)
}

fn both(success: (Mode, Mode), failure: (Mode, Mode)) -> Edit {
    match success.0 == success.1 {
        true => Edit { other: Some(success), ..change(CasFailure, failure.0, failure.1) },
        false => Edit { other: Some(failure), ..change(CasSuccess, success.0, success.1) },
    }
}

fn before(operand: Operand) -> Edit {
    Edit { action: Action::InsertFence(Side::Before), ..change(operand, Rlx, Rel) }
}

fn after(operand: Operand) -> Edit {
    Edit { action: Action::InsertFence(Side::After), ..change(operand, Rlx, Acq) }
}

/// The patched text, and why each edit that it lacks is left.
fn patch(name: &str, marked: &str, edits: &[Edit]) -> (String, Vec<String>) {
    placed_patch(name, marked, edits, Placement::Readable)
}

fn placed_patch(
    name: &str,
    marked: &str,
    edits: &[Edit],
    placement: Placement,
) -> (String, Vec<String>) {
    let (text, path) = (marked.replace('§', ""), Path::new(name));
    let code = Code::new(&text, language(path, &text));
    let speller = Speller { code, path, processor: Some(Processor::Aarch64), placement };
    let bytes = marked.match_indices('§').zip(0..).map(|((at, mark), seen)| at - seen * mark.len());
    let placed: Vec<_> = edits.iter().zip(bytes.map(|it| speller.code.token_from(it))).collect();
    assert_eq!(placed.len(), edits.len());
    let (text, obstacles) = speller.apply(&placed);
    let reasons = obstacles.into_iter().flatten().map(|it| match it.definition {
        Some(definition) => format!("{} on line {}", it.reason, definition.line),
        None => it.reason,
    });
    (text, reasons.collect())
}

#[track_caller]
fn gives(name: &str, marked: &str, edits: &[Edit], expected: &str) {
    assert_eq!(patch(name, marked, edits), (expected.to_owned(), vec![]));
}

/// For the body of a function, with `$` for the start of an ordering's name.
#[track_caller]
fn body_gives(name: &str, marked: &str, edits: &[Edit], expected: &str) {
    let (head, prefix) = match name {
        "a.c" => ("#include <stdatomic.h>\nint f(int e, T *p) { ", "memory_order_"),
        "a.cpp" => ("#include <atomic>\nint f(int e, T *p) { ", "std::memory_order_"),
        _ => ("use std::sync::atomic::*;\nfn f() { ", "Ordering::"),
    };
    let whole = |body: &str| format!("{head}{} }}", body.replace('$', prefix));
    gives(name, &whole(marked), edits, &whole(expected));
}

#[track_caller]
fn leaves(name: &str, marked: &str, edit: Edit, reason: &str) {
    assert_eq!(patch(name, marked, &[edit]), (marked.replace('§', ""), vec![reason.to_owned()]));
}

#[test]
fn c_orderings() {
    let c = |marked, edits: &[Edit], expected| body_gives("a.c", marked, edits, expected);
    c(
        "§atomic_store_explicit(&a, §atomic_load_explicit(&b, $relaxed), /* , */\n$relaxed);",
        &[change(Store, Rlx, Rel), change(Load, Rlx, Acq)],
        "atomic_store_explicit(&a, atomic_load_explicit(&b, $acquire), /* , */\n$release);",
    );
    c(
        "§atomic_compare_exchange_weak(&a, &e, §atomic_load(&b));",
        &[both((Sc, Rel), (Sc, Rlx)), change(Load, Sc, Rlx)],
        "atomic_compare_exchange_weak_explicit(&a, &e, atomic_load_explicit(&b, $relaxed), $release, $relaxed);",
    );
    c(
        "§atomic_compare_exchange_weak_explicit(&a, &e, 1, $relaxed, $relaxed);",
        &[both((Rlx, Rlx), (Rlx, Acq))],
        "atomic_compare_exchange_weak_explicit(&a, &e, 1, $acquire, $acquire);",
    );
    c(
        "§atomic_flag_clear(&a);",
        &[change(Store, Sc, Rel)],
        "atomic_flag_clear_explicit(&a, $release);",
    );
    c(
        "§assert(atomic_load_explicit(&a, $consume));",
        &[change(Load, Acq, Rlx)],
        "assert(atomic_load_explicit(&a, $relaxed));",
    );
}

#[test]
fn gnu_builtins() {
    let c = |marked, edit, expected| body_gives("a.c", marked, &[edit], expected);
    c(
        "§__atomic_compare_exchange_n(&a, &e, 1, 0, __ATOMIC_RELAXED, __ATOMIC_RELAXED);",
        both((Rlx, AcqRel), (Rlx, Acq)),
        "__atomic_compare_exchange_n(&a, &e, 1, 0, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE);",
    );
    c(
        "§__sync_and_and_fetch(p, 1);",
        change(Rmw, Sc, Rlx),
        "__atomic_and_fetch(p, 1, __ATOMIC_RELAXED);",
    );
    c(
        "§__sync_fetch_and_add(p, 1);",
        change(Rmw, Sc, Rel),
        "__atomic_fetch_add(p, 1, __ATOMIC_RELEASE);",
    );
    c("§__sync_synchronize();", change(Fence, Sc, Acq), "__atomic_thread_fence(__ATOMIC_ACQUIRE);");
    c(
        "§__atomic_store_n(p, 1, 0);",
        before(Store),
        "__atomic_thread_fence(__ATOMIC_RELEASE); __atomic_store_n(p, 1, 0);",
    );
}

#[test]
fn plain_operators() {
    let (load, store, rmw) = (change(Load, Sc, Acq), change(Store, Sc, Rel), change(Rmw, Sc, Rlx));
    let c = |marked, edits: &[Edit], expected| body_gives("a.c", marked, edits, expected);
    c(
        "if (e) p[0].a §= p->§b + 1;",
        &[store.clone(), load.clone()],
        "if (e) atomic_store_explicit(&p[0].a, atomic_load_explicit(&p->b, $acquire) + 1, $release);",
    );
    c("e = (int)§*p;", &[change(Load, Sc, Acq)], "e = (int)atomic_load_explicit(p, $acquire);");
    c(
        "return §g.§next->a[e];",
        &[load.clone(), load.clone()],
        "return atomic_load_explicit(&atomic_load_explicit(&g.next, $acquire)->a[e], $acquire);",
    );
    c(
        "_Atomic(T *) a; return §a->b[0];",
        &[change(Load, Sc, Acq)],
        "_Atomic(T *) a; return atomic_load_explicit(&a, $acquire)->b[0];",
    );
    c("return §a->b;", &[change(Load, Sc, Acq)], "return atomic_load_explicit(&a, $acquire)->b;");
    c(
        "a§++; if (§--p->n == 0) b §|= 4;",
        &[rmw.clone(), rmw.clone(), rmw.clone()],
        "atomic_fetch_add_explicit(&a, 1, $relaxed); if (atomic_fetch_sub_explicit(&p->n, 1, $relaxed) == 1) atomic_fetch_or_explicit(&b, 4, $relaxed);",
    );
    body_gives(
        "a.cpp",
        "a §= §p->b[e]; §p->n++; *p §+= 2;",
        &[store.clone(), load, rmw.clone(), rmw],
        "a.store(p->b[e].load($acquire), $release); p->n.fetch_add(1, $relaxed); (*p).fetch_add(2, $relaxed);",
    );
    gives(
        "a.c",
        "_Atomic int a;\nvoid f() { a §= 1; }",
        &[change(Store, Sc, Rlx)],
        "#include <stdatomic.h>\n_Atomic int a;\nvoid f() { atomic_store_explicit(&a, 1, memory_order_relaxed); }",
    );
    let used = "the value of the assignment is used, and no call gives that";
    leaves("a.c", "int f() { return a §= 1; }", store, used);
}

#[test]
fn the_value_of_an_update_keeps_its_type_and_reads_its_operand_once() {
    let rmw = [change(Rmw, Sc, Rlx)];
    body_gives(
        "a.c",
        "return e + §--*p == 0;",
        &rmw,
        "return e + (__typeof__(atomic_load(p)))(atomic_fetch_sub_explicit(p, 1, $relaxed) - 1ull) == 0;",
    );
    body_gives(
        "a.cpp",
        "return a §|= 0xF;",
        &rmw,
        "return static_cast<decltype(a.load())>(a.fetch_or(0xF, $relaxed) | 0xFull);",
    );
    body_gives(
        "a.cpp",
        "return a §-= STEP;",
        &rmw,
        "return [&] { auto operand = +(STEP); auto result = a.fetch_sub(operand, $relaxed); \
         __builtin_sub_overflow(result, operand, &result); return result; }();",
    );
}

#[test]
fn a_failure_ordering_is_never_above_its_success() {
    let cpp = |marked, edit, expected| body_gives("a.cpp", marked, &[edit], expected);
    let raised = || both((Rlx, Rlx), (Rlx, Acq));
    cpp(
        "a.§compare_exchange_weak(e, 1, $relaxed);",
        raised(),
        "a.compare_exchange_weak(e, 1, $acquire);",
    );
    cpp(
        "a.§compare_exchange_weak(e, 1, $relaxed, $relaxed);",
        raised(),
        "a.compare_exchange_weak(e, 1, $acquire, $acquire);",
    );
    cpp(
        "a.§compare_exchange_weak(e, 1);",
        both((Sc, Rlx), (Sc, Acq)),
        "a.compare_exchange_weak(e, 1, $acquire);",
    );
}

#[test]
fn cpp_orderings() {
    let cpp = |marked, edit, expected| body_gives("a.cpp", marked, &[edit], expected);
    cpp("p->a\n.§load();", change(Load, Sc, Acq), "p->a\n.load($acquire);");
    cpp("a.§store(g<A, B>(e));", change(Store, Sc, Rel), "a.store(g<A, B>(e), $release);");
    cpp(
        "a.§exchange(1, std::memory_order::relaxed);",
        change(Rmw, Rlx, AcqRel),
        "a.exchange(1, std::memory_order::acq_rel);",
    );
    cpp(
        "§std::atomic_load(&a);",
        change(Load, Sc, Rlx),
        "std::atomic_load_explicit(&a, $relaxed);",
    );
    let weak = "a.§compare_exchange_weak(e, 1, $relaxed);";
    cpp(weak, both((Rlx, Rel), (Rlx, Rlx)), "a.compare_exchange_weak(e, 1, $release);");
    cpp(weak, both((Rlx, Rel), (Rlx, Acq)), "a.compare_exchange_weak(e, 1, $release, $acquire);");
    let plain = "a.§compare_exchange_weak(e, 1);";
    cpp(plain, both((Sc, AcqRel), (Sc, Acq)), "a.compare_exchange_weak(e, 1, $acq_rel);");
    cpp(plain, both((Sc, Acq), (Sc, Rlx)), "a.compare_exchange_weak(e, 1, $acquire, $relaxed);");
    cpp(plain, both((Sc, Sc), (Sc, Rlx)), "a.compare_exchange_weak(e, 1, $seq_cst, $relaxed);");
}

#[test]
fn rust_orderings() {
    let rust = |marked, edits: &[Edit], expected| body_gives("a.rs", marked, edits, expected);
    rust(
        "a.§compare_exchange(\n0,\n1,\n$Relaxed,\n$Relaxed,\n);",
        &[both((Rlx, Rel), (Rlx, Acq))],
        "a.compare_exchange(\n0,\n1,\n$Release,\n$Acquire,\n);",
    );
    rust(
        "§AtomicPtr::<T>::load(&a, $SeqCst)",
        &[change(Load, Sc, Acq)],
        "AtomicPtr::<T>::load(&a, $Acquire)",
    );
    rust(
        "a.§fetch_update($Relaxed, $Relaxed, |it| Some(it));",
        &[change(Load, Rlx, Acq)],
        "a.fetch_update($Relaxed, $Acquire, |it| Some(it));",
    );
}

#[test]
fn rust_imports_follow_the_edits() {
    let (load, store) = (change(Load, Rlx, Acq), change(Store, Rlx, Rel));
    gives(
        "a.rs",
        "use std::sync::atomic::{AtomicU8, Ordering::Relaxed};\nfn f() { a.§load(Relaxed); a.§store(1, Relaxed) }",
        &[load, store],
        "use std::sync::atomic::{AtomicU8, Ordering::{Acquire, Release}};\nfn f() { a.load(Acquire); a.store(1, Release) }",
    );
    gives(
        "a.rs",
        "use std::sync::atomic::Ordering::Relaxed;\nfn f() { a.§compare_exchange(0, 1, Relaxed, Relaxed) }",
        &[both((Rlx, Rel), (Rlx, Acq))],
        "use std::sync::atomic::Ordering::{Acquire, Release};\nfn f() { a.compare_exchange(0, 1, Release, Acquire) }",
    );
    gives(
        "a.rs",
        "use core::sync::atomic::Ordering::*;\nstruct Acquire;\nfn f() { a.§load(Relaxed) }",
        &[change(Load, Rlx, Acq)],
        "use core::sync::atomic::Ordering::*;\nstruct Acquire;\nfn f() { a.load(core::sync::atomic::Ordering::Acquire) }",
    );
    gives(
        "a.rs",
        "use std::sync::atomic::{AtomicU8, Ordering, fence};\nfn f() {\n    §fence(Ordering::SeqCst);\n}",
        &[change(Fence, Sc, Rlx)],
        "use std::sync::atomic::AtomicU8;\nfn f() {\n}",
    );
}

#[test]
fn a_shared_ordering_is_left() {
    let load = || change(Load, Rlx, Acq);
    leaves(
        "a.c",
        "\n#define O memory_order_relaxed\nint f() { §atomic_load_explicit(&a, O); g(O); }",
        load(),
        "its ordering comes from the macro `O` on line 2",
    );
    leaves(
        "a.c",
        "#define GET(p) atomic_load_explicit(p, memory_order_relaxed)\nint f() { §GET(&a); }",
        load(),
        "it comes from the macro `GET` on line 1",
    );
    leaves(
        "a.cpp",
        "int get(std::memory_order o = std::memory_order_relaxed) {\nreturn a.§load(o); }",
        load(),
        "its ordering comes from the parameter `o` on line 1",
    );
    leaves(
        "a.rs",
        "fn f() { a.§load(O) }\npub const O: Ordering = Ordering::Relaxed;",
        load(),
        "its ordering comes from the constant `O` on line 2",
    );
    let stale = "the source has release where the module has seq_cst";
    leaves("a.rs", "fn f() { a.§store(1, Release) }", change(Store, Sc, Rlx), stale);
}

#[test]
fn an_ordering_that_only_one_site_has_is_edited_wherever_it_stands() {
    gives(
        "a.cpp",
        "constexpr auto o = std::memory_order_relaxed;\nint f() { return a.§load(o); }",
        &[change(Load, Rlx, Acq)],
        "constexpr auto o = std::memory_order_acquire;\nint f() { return a.load(o); }",
    );
    gives(
        "a.c",
        "#define GET(o, p) __atomic_load_n(p, (o))\nint f() { §GET(__ATOMIC_RELAXED, &a); }",
        &[change(Load, Rlx, Acq)],
        "#define GET(o, p) __atomic_load_n(p, (o))\nint f() { GET(__ATOMIC_ACQUIRE, &a); }",
    );
}

#[test]
fn dropping_fences() {
    let drop = || [change(Fence, Acq, Rlx)];
    let c = |marked, expected| body_gives("a.c", marked, &drop(), expected);
    c("g();\r\n\t§atomic_thread_fence($acquire);\r\n\th();", "g();\r\n\th();");
    c("\n\t§atomic_thread_fence($acquire); // why\n", "\n\t// why\n");
    c("if (e) §atomic_thread_fence($acquire); else g();", "if (e) {} else g();");
    c("for (;; §atomic_thread_fence($acquire)) g();", "for (;; (void)0) g();");
    body_gives(
        "a.rs",
        "match e { 1 => §fence($Acquire), _ => g() }",
        &drop(),
        "match e { 1 => (), _ => g() }",
    );
    body_gives("a.rs", "g(); §fence($Acquire)", &drop(), "g();");
}

#[test]
fn fences_in_c_and_cpp() {
    let with = |name,
                (load, store, fence): (&str, &str, &str),
                marked: &str,
                edits: &[Edit],
                expected: &str| {
        let fill = |text: &str| {
            let text = text.replace("§LOAD", load).replace("LOAD", &load.replace('§', ""));
            let text = text.replace("§STORE", store).replace("STORE", &store.replace('§', ""));
            text.replace("ACQ", &format!("{fence}($acquire)"))
                .replace("REL", &format!("{fence}($release)"))
        };
        body_gives(name, &fill(marked), edits, &fill(expected));
    };
    let c = (
        "§atomic_load_explicit(&p->a, $relaxed)",
        "§atomic_store_explicit(&p->a, e, $relaxed)",
        "atomic_thread_fence",
    );
    let cpp = ("p->a.§load($relaxed)", "p->a.§store(e, $relaxed)", "std::atomic_thread_fence");
    for (marked, edit, expected) in [
        ("\r\n\t§STORE;\r\n", before(Store), "\r\n\tREL;\r\n\tSTORE;\r\n"),
        ("\n  int v = §LOAD; // why\n", after(Load), "\n  int v = LOAD; // why\n  ACQ;\n"),
        ("if (e) §STORE; else g();", before(Store), "if (e) { REL; STORE; } else g();"),
        ("if (e) g(); else e = §LOAD;", after(Load), "if (e) g(); else { e = LOAD; ACQ; }"),
        ("while (!§LOAD) sched_yield();", after(Load), "while (!LOAD) sched_yield(); ACQ;"),
        ("while (§LOAD != e) {}", after(Load), "while (LOAD != e) {} ACQ;"),
        ("switch (e) { case 1: §STORE; }", before(Store), "switch (e) { case 1: (REL, STORE); }"),
    ] {
        with("a.c", c, marked, std::slice::from_ref(&edit), expected);
        with("a.cpp", cpp, marked, &[edit], expected);
    }
    let load = [after(Load)];
    with("a.c", c, "if (§LOAD) g();", &load, "__auto_type seen = LOAD; ACQ; if (seen) g();");
    with("a.c", c, "shared = §LOAD;", &load, "shared = ({ __auto_type seen = LOAD; ACQ; seen; });");
    with(
        "a.c",
        c,
        "do g(); while (§LOAD);",
        &load,
        "do g(); while (({ __auto_type seen = LOAD; ACQ; seen; }));",
    );
    with(
        "a.cpp",
        cpp,
        "if (e) return §LOAD;",
        &load,
        "if (e) { auto seen = LOAD; ACQ; return seen; }",
    );
    with(
        "a.cpp",
        cpp,
        "while (§LOAD) g();",
        &load,
        "while ([&] { auto seen = LOAD; ACQ; return seen; }()) g();",
    );
    with(
        "a.cpp",
        cpp,
        "a.§store(p->next);",
        &[before(Store)],
        "auto operand = p->next; REL; a.store(operand);",
    );
}

#[test]
fn a_fence_passes_no_shared_memory() {
    let cpp = |marked, edit, expected| body_gives("a.cpp", marked, &[edit], expected);
    cpp(
        "a.§store(new T{e});",
        before(Store),
        "auto operand = new T{e}; std::atomic_thread_fence($release); a.store(operand);",
    );
    for access in ["a.§compare_exchange_weak(p, p->next)", "p->a.§compare_exchange_weak(p, 0)"] {
        let marked = format!("void f(T *p) {{ while (!{access}) {{}} }}");
        assert!(patch("a.cpp", &marked, &[after(CasSuccess)]).0.contains("while (![&] {"));
    }
    let tight = |body: &str, edit| {
        let marked = format!("use std::sync::atomic::*; fn f() {{ {body} }}");
        placed_patch("a.rs", &marked, &[edit], Placement::Tight).0
    };
    assert!(tight("a.§store(N, Relaxed);", before(Store)).contains("let operand = N; fence("));
    assert!(tight("let v = a.§load(Relaxed);", after(Load)).contains("load(Relaxed); fence("));
    assert!(tight("v = a.§load(Relaxed) + w;", after(Load)).contains("v = { let seen ="));
}

#[test]
fn fences_in_rust() {
    let rust = |marked, edit, expected| body_gives("a.rs", marked, &[edit], expected);
    rust("self.a.§store(1, $Relaxed)", before(Store), "fence($Release); self.a.store(1, $Relaxed)");
    rust("a.§store(1, $Relaxed)", after(Store), "a.store(1, $Relaxed); fence($Acquire);");
    rust(
        "a.§load($Relaxed) == 1",
        after(Load),
        "let seen = a.load($Relaxed); fence($Acquire); seen == 1",
    );
    rust(
        "while !a.§load($Relaxed) { std::hint::spin_loop(); } g()",
        after(Load),
        "while !a.load($Relaxed) { std::hint::spin_loop(); } fence($Acquire); g()",
    );
    rust(
        "S { x: unsafe { &*p }.a.§load($Relaxed) }",
        after(Load),
        "S { x: { let seen = unsafe { &*p }.a.load($Relaxed); fence($Acquire); seen } }",
    );
    rust(
        "match e { _ => a.§load($Relaxed) + 1 }",
        after(Load),
        "match e { _ => ({ let seen = a.load($Relaxed); fence($Acquire); seen }) + 1 }",
    );
    rust(
        "spawn(|| a.§store(true, $Relaxed));",
        before(Store),
        "spawn(|| { fence($Release); a.store(true, $Relaxed) });",
    );
}

#[test]
fn a_dependency_is_kept_to_its_processor() {
    body_gives(
        "a.c",
        "\n  int e = §atomic_load_explicit(&a, $relaxed);\n  g();",
        &[Edit { action: Action::InsertDependency, ..change(Load, Rlx, Rlx) }],
        "\n  int e = atomic_load_explicit(&a, $relaxed);\n#ifdef __aarch64__\n  \
         __asm__ volatile(\"cbnz %w0, 1f\\n1:\" : : \"r\"(e) : \"memory\");\n#endif\n  g();",
    );
}

#[test]
fn any_position_in_any_text_is_survived() {
    let text = "#if A\nuse a::{b, {}; if (x) } else é<(a.load(, §)[ '\n#define M(\n; do a = ; --; while \"";
    let edits = [
        change(Load, Sc, Rlx),
        change(Store, Sc, Rlx),
        change(Rmw, Sc, Rlx),
        before(Call),
        after(Load),
    ];
    let text = text.replace('§', "");
    for name in ["a.c", "a.cpp", "a.rs"] {
        for (at, _) in text.char_indices() {
            for edit in &edits {
                let marked = format!("{}§{}", &text[..at], &text[at..]);
                let (patched, left) = patch(name, &marked, std::slice::from_ref(edit));
                assert_eq!(patched == text, !left.is_empty(), "{marked}");
            }
        }
    }
}
