//! One small program for each promise that the property test cannot see kept.

use std::fmt::Write;
use std::sync::atomic::{AtomicU32, Ordering};

use insta::assert_snapshot;

use super::*;
use crate::core::{Definition, Frontend, Handle, Memory, Op};

fn parse(source: &str) -> Arc<Program> {
    Arc::new(text::parse("test.core", source).unwrap())
}

fn main_of(simplified: &Simplified) -> Arc<Body> {
    simplified.body(simplified.program().function_named("main").unwrap()).unwrap()
}

/// The simplified `main`, without source positions.
fn simplify(source: &str) -> String {
    let simplified = Simplified::new(parse(source));
    let text = text::print_body(simplified.program(), &main_of(&simplified));
    let lines = text.lines().take_while(|line| *line != "}");
    lines.map(|line| line.split("  at ").next().unwrap()).collect::<Vec<_>>().join("\n")
}

const WRAPPER: &str = "
    global flag;
    fn atomic_load(p, order) -> word {
        var result;
        if order == 0 { result = [p]_rlx; } else if order == 2 { result = [p]_acq; } else { trap(); }
        result
    }";

#[test]
fn a_spin_loop_keeps_only_its_changing_state() {
    let source = "
        fn snooze(backoff) { pause(); if i32[backoff] < 6 { i32[backoff] += 1; } }
        fn main(order) {
            var backoff: i32 = 0;
            var address = flag;
            var dead = 0;
            while !atomic_load(address, 2) { snooze(&backoff); dead += 1; address = address; }
        }";
    assert_snapshot!(simplify(&format!("{WRAPPER}{source}")));
}

#[test]
fn an_inlined_access_knows_its_caller() {
    let simplified =
        Simplified::new(parse(&format!("{WRAPPER}\nfn main() {{ atomic_load(flag, 0); }}")));
    let body = main_of(&simplified);
    let [load] = &body.blocks[0].statements[..] else { panic!("{body:?}") };
    let chain: Vec<_> = load.site.positions().map(|at| (&*at.function, at.line)).collect();
    assert_eq!(chain, [("atomic_load", 5), ("main", 8)]);
}

#[test]
fn opaque_functions_stay_calls() {
    let program = parse(&format!("{WRAPPER} fn main() {{ atomic_load(flag, 0); }}"));
    let body =
        main_of(&Simplified::with_opaque(program, |function| function.name == "atomic_load"));
    assert!(matches!(body.blocks[0].statements[0].op, Op::Call(_)));
}

#[test]
fn a_result_is_threaded_into_its_test() {
    assert_snapshot!(simplify(
        "global lock: i8;
         fn try_lock(result) {
             let (old, ok) = cas(i8[lock], 0, 1, acq, rlx);
             if ok { i8[result] = 0; } else { i8[result] = 1; }
             i8[offset(result, 1)] = old;
         }
         fn main() { var result: i16; loop { try_lock(&result); if i8[&result] == 0 { break; } pause(); } }"
    ));
}

#[test]
fn uninitialised_bits_and_idle_accesses_survive() {
    assert_snapshot!(simplify(
        "global g;
         fn main(c: i1) -> word { var x; if c { x = 1; } [g]; [g]; [g] = 1; [g] = 1; if x { } x }"
    ));
}

#[test]
fn an_escaping_slot_is_freed_where_its_function_returned() {
    assert_snapshot!(simplify(
        "global g;
         fn publish() { var gone = 1; var kept = gone; [g]_rel = &kept; }
         fn main() { publish(); pause(); }"
    ));
}

#[test]
fn a_dangling_slot_stays_in_memory() {
    assert_snapshot!(simplify(
        "fn leak() -> word { var x = 1; &x } fn main() -> word { [leak()] }"
    ));
}

#[test]
fn a_slot_that_is_used_before_its_scope_stays_in_memory() {
    let main = |first: &str, second: &str| {
        simplify(&format!(
            "def @main() {{\n let x: i64 = alloc stack 8 align 8\n {first}\n {second}\n return ()\n }}"
        ))
    };
    assert!(main("store na i64 x, 1", "scope.enter x").contains("store"));
    assert!(!main("scope.enter x", "store na i64 x, 1").contains("store"));
}

#[test]
fn an_inlined_invoke_keeps_its_selector() {
    assert_snapshot!(simplify(
        "extern fn work(p);
         def @guarded() {
           let slot: i64 = alloc stack 8 align 8
           call @work(i64 slot)
           invoke @work(i64 0) to done unwind pad
         block done:
           return ()
         block pad:
           let e: i64, s: i32 = landing cleanup ()
           pause
           resume e
         }
         def @main() {
           invoke @guarded() to done unwind pad
         block done:
           return (i32 0)
         block pad:
           let e: i64, s: i32 = landing (catch 0)
           return (i32 s)
         }"
    ));
}

#[test]
fn the_uses_that_make_a_speculable_load_count_survive() {
    assert_snapshot!(simplify(
        "global g;
         fn ignore(x) { }
         def @get(c: i1) {
           let v: i64 = load.speculable na @g
           branch c then used else unused
         block used:
           return (i64 v)
         block unused:
           return (i64 0)
         }
         def @main(c: i1) {
           let slot: i64 = alloc stack 8 align 8
           let sure: i64 = load.speculable na @g
           call @ignore(i64 sure)
           let stored: i64 = load.speculable na @g
           let passed: i64 = load.speculable na @g
           branch c then used else done
         block used:
           store na i64 slot, stored
           call @ignore(i64 passed)
           let returned: i64 = call @get(i1 c)
           jump done
         block done:
           return ()
         }"
    ));
}

#[test]
fn checks_on_a_slots_address_and_loads_of_constants_fold() {
    assert_snapshot!(simplify(
        "fn seven() -> word { 7 }
         constant global table = 5, seven;
         fn main() -> word {
             var x = [table];
             let p = &x;
             assert(p != 0 && (p & 7) == 0);
             [p] * [offset(table, 8)]()
         }"
    ));
}

/// Counts what it lowers.
#[derive(Debug)]
struct Lazy(Arc<Program>, AtomicU32);

impl Frontend for Lazy {
    fn lower(&self, function: FunctionId) -> Body {
        self.1.fetch_add(1, Ordering::Relaxed);
        Body::clone(self.0.body(function).unwrap())
    }

    fn name_of(&self, _: Memory<'_>) -> Option<String> {
        None
    }

    fn instruction_text(&self, _: Handle) -> String {
        String::new()
    }
}

#[test]
fn callees_on_doomed_paths_are_not_lowered() {
    let given = parse(
        "fn format() { } fn warm() { } fn main(bad) { if bad { format(); trap(); } warm(); }",
    );
    let frontend = Arc::new(Lazy(given.clone(), AtomicU32::new(0)));
    let mut program = Program { frontend: Some(frontend.clone()), ..Program::clone(&given) };
    program.functions.iter_mut().for_each(|f| f.definition = Definition::Deferred(Arc::default()));
    main_of(&Simplified::new(Arc::new(program)));
    assert_eq!(frontend.1.load(Ordering::Relaxed), 2);
}

#[test]
fn deep_and_doubling_call_chains_stay_small() {
    for (depth, calls) in [(5000, 1), (60, 2)] {
        let mut source = format!("fn f0() {{ pause(); }} fn main() {{ f{depth}(); }}");
        for level in 0..depth {
            writeln!(source, "fn f{}() {{ {} }}", level + 1, format!("f{level}();").repeat(calls))
                .unwrap();
        }
        let body = main_of(&Simplified::new(parse(&source)));
        assert!((2..100).contains(&callee::size(&body)));
        assert!(values::statements(&body).all(|statement| statement.site.origins().count() <= 101));
    }
}
