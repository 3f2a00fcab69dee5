//! The text form of the core language: round trips, the meaning of its sugar, linking, and errors.

use std::path::Path;

use fenceline_analysis::core::text::{MAX_NESTING, extend, parse, print, print_body};
use fenceline_analysis::core::*;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Every operation, exit and kind of item, as the printer writes them.
const EVERYTHING: &str = include_str!("text/everything.core");

const STRUCTURED: &str = r#"
const SLOT = 2 * WORD; /* a comment */
global count: i32 = -2;
global name: i8 = "hi";
global table = twice, count + 1, "text", 'a' as i8;
thread_local global errno: i32;
extern fn write(fd: i32, data, length) -> word;

fn twice, double(var n: i32) -> i32 { n += n; n }
fn split(x) -> (i8, word) { if x > 255 { return (x as i8, x >> 8); } (x as i8, 0) }
fn main() -> i32 {
    let buffer = stack(SLOT);
    let (low, high) = split(0x1234);
    fill(buffer, low, SLOT);
    copy(alloc(SLOT, 64), buffer, high);
    let (old, ok) = cas_weak(i32[count], 0, [table](1 as i32) -> i32, acq, rlx);
    while !ok && fetch_add(i32[count], 1, rel) != old { pause(); continue; }
    i32[errno] = f64.to_signed(f64.sqrt(0));
    let thread = spawn write(1, "out\n", 4);
    fence(sc);
    var total = join(thread);
    ([&total]_rel = exchange([buffer], 1, sc) ||| dealloc(0));
    assert(total || ARCH == ARCH_ARM);
    slt(old, -1)
}
"#;

fn parsed(source: &str) -> Program {
    parse("t.core", source).unwrap_or_else(|error| panic!("{error}\n{source}"))
}

fn body<'p>(program: &'p Program, name: &str) -> &'p Body {
    program.body(program.function_named(name).unwrap()).unwrap()
}

fn assert_round_trip(program: &Program) {
    let text = print(program);
    assert_eq!(print(&parsed(&text)), text);
}

#[test]
fn the_printed_form_reads_back_exactly() {
    assert_eq!(print(&parsed(EVERYTHING)), EVERYTHING);
    assert_eq!(
        print(&parsed(&format!("\u{feff}{}", EVERYTHING.replace('\n', "\r\n")))),
        EVERYTHING
    );
    assert_round_trip(&parsed(STRUCTURED));
    assert_round_trip(&parsed(&format!("target x86 32 {STRUCTURED}")));
}

#[test]
fn the_papers_programs_parse() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../testdata/core");
    let files: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(files.len() >= 14);
    for file in files {
        let program = parsed(&std::fs::read_to_string(file).unwrap());
        assert!(program.function_named("main").is_some());
        assert_round_trip(&program);
    }
}

#[test]
fn the_papers_syntax_becomes_join_points_and_threads() {
    let program = parsed("fn f(x, unused) = (repeat CAS_acq,rlx(x, 1, 0) end ‖ [x]_rel := 1)");
    let bodies = ["f", "f.1", "f.2"].map(|name| print_body(&program, body(&program, name)));
    insta::assert_snapshot!(bodies.concat(), @r"
    (v0: i64, v1: i64) {
      let v2: i64 = spawn @f.1(i64 v0)
      let v3: i64 = spawn @f.2(i64 v0)
      join v2
      join v3
      return (i64 0)
    }
    (v0: i64) {
      jump b1
    block b1:
      let v1: i64, v2: i1 = cas acq rlx v0, 1, 0
      let v3: i1 = ne i64 v1, 0
      branch v3 then b2 else b1
    block b2:
      return ()
    }
    (v0: i64) {
      store rel i64 v0, 1
      return ()
    }
    ");
}

#[test]
fn an_operation_has_its_given_position_or_its_own() {
    let place = |site: &Site| -> Vec<_> {
        site.positions()
            .map(|p| (p.file.path.clone(), p.line, p.column, p.file.is_library))
            .collect()
    };
    let program = parsed(
        "def f() {\n pause at 7:3:4\n  trap }\nfn g(p) {\n   [p] = 1 }\nscope 7 \"f\" in \"f.h\" library",
    );
    let [f, g] = ["f", "g"].map(|name| body(&program, name).block(Body::ENTRY));
    assert_eq!(place(&f.statements[0].site), [("f.h".into(), 3, 4, true)]);
    assert_eq!(place(&f.exit_site), [("t.core".into(), 3, 3, false)]);
    assert_eq!(place(&g.statements[0].site), [("t.core".into(), 5, 4, false)]);
}

#[test]
fn globals_are_laid_out_for_the_target() {
    let program = parsed(&format!("target x86 32 {STRUCTURED}"));
    let initial =
        |name| program.global(program.global_named(name).unwrap()).initial.clone().unwrap();
    assert_eq!(initial("count").bytes, (-2i32).to_le_bytes());
    assert_eq!(initial("name").bytes, b"hi\0");
    assert_eq!(initial("table").bytes, b"\0\0\0\0\0\0\0\0\0\0\0\0a");
    let targets: Vec<_> = initial("table").addresses.iter().map(|r| (r.offset, r.target)).collect();
    let (twice, text) = (Atom::Function(program.function_named("twice").unwrap()), GlobalId(4));
    assert_eq!(
        targets,
        [(0, twice), (4, Atom::Global(GlobalId(0), 1)), (8, Atom::Global(text, 0))]
    );
    assert_eq!(program.global(text).initial.as_ref().unwrap().bytes, b"text\0");
}

/// Runs a body that only computes and uses `var`s. `None` is a trap.
fn evaluate(body: &Body, argument: u64) -> Option<u64> {
    let (mut values, mut slots) = (vec![0; body.widths.len()], Vec::new());
    let (mut block, mut args) = (body.block(Body::ENTRY), vec![argument]);
    let signed = |value: u64, width: Width| (value << (64 - width)) as i64 >> (64 - width);
    let get = |values: &[u64], atom| match atom {
        Atom::Var(var) => values[var.index()],
        Atom::Int(value) => value,
        _ => panic!("{atom:?}"),
    };
    loop {
        block.params.iter().zip(args).for_each(|(param, arg)| values[param.index()] = arg);
        for Statement { results, op, .. } in &block.statements {
            let mut x = Vec::new();
            op.atoms(|&atom| x.push(get(&values, atom)));
            let value = match *op {
                Op::Alloc { .. } => {
                    slots.push(0);
                    slots.len() as u64 - 1
                }
                Op::Store { .. } => std::mem::replace(&mut slots[x[0] as usize], x[1]),
                Op::Load { .. } => slots[x[0] as usize],
                Op::Unary { op: UnaryOp::Resize, .. } => x[0],
                Op::Unary { op: UnaryOp::SignExtend, width, .. } => signed(x[0], width) as u64,
                Op::Binary { op: BinaryOp::Add, .. } => x[0].wrapping_add(x[1]),
                Op::Binary { op: BinaryOp::Sub, .. } => x[0].wrapping_sub(x[1]),
                Op::Binary { op: BinaryOp::Mul, .. } => x[0].wrapping_mul(x[1]),
                Op::Binary { op: BinaryOp::UDiv, .. } => x[0] / x[1],
                Op::Binary { op: BinaryOp::Xor, .. } => x[0] ^ x[1],
                Op::Compare { op: CompareOp::Eq, .. } => (x[0] == x[1]).into(),
                Op::Compare { op: CompareOp::Ne, .. } => (x[0] != x[1]).into(),
                Op::Compare { op: CompareOp::ULt, .. } => (x[0] < x[1]).into(),
                Op::Compare { op: CompareOp::SLt, width, .. } => {
                    (signed(x[0], width) < signed(x[1], width)).into()
                }
                _ => panic!("{op:?}"),
            };
            results
                .iter()
                .for_each(|&var| values[var.index()] = value & u64::MAX >> (64 - body.width(var)));
        }
        let jump = match &block.exit {
            Exit::Jump(jump) => jump,
            Exit::Branch { condition, then, .. } if get(&values, *condition) != 0 => then,
            Exit::Branch { otherwise, .. } => otherwise,
            Exit::Return(results) => return Some(get(&values, results[0].0)),
            _ => return None,
        };
        (block, args) =
            (body.block(jump.to), jump.args.iter().map(|&arg| get(&values, arg)).collect());
    }
}

#[test]
fn sugar_means_what_it_does_in_c() {
    let cases = [
        ("1 + x * 2 - 3 - 1", 5, Some(7)),
        ("(1 << 4 | 1) + 'a' % 10 + ~0 + -x", 3, Some(20)),
        ("x > -1", 3, Some(0)),
        ("sgt(x, -1)", 3, Some(1)),
        ("(x > 1) + (x > 2) + !x", 3, Some(2)),
        ("(x > 1) * 10", 3, Some(10)),
        ("(x as i8 + 1) as word", 255, Some(0)),
        ("x as i8 as signed word", 255, Some(u64::MAX)),
        ("(~(x as i8)) as word", 1, Some(254)),
        ("-8 / 2", 0, Some(u64::MAX / 2 - 3)),
        ("x && 6 / x == 2", 0, Some(0)),
        ("!x || 6 / x == 2", 3, Some(1)),
        ("if x == 1 { 10 } else if x == 2 { 20 } else { return 30; }", 2, Some(20)),
        ("if x == 1 { x == 1 } else { 7 }", 2, Some(7)),
        ("let (a, b) = if x { (1, x) } else { (x, 2) }; a * 10 + b", 5, Some(15)),
        ("let y = 1; { let y = 2; } let x = x + y; x", 1, Some(2)),
        (
            "var s = 0; var i = 0; while i < x { i += 1; if i == 2 { continue; } s += i; } s",
            4,
            Some(8),
        ),
        ("var i = x; loop { loop { break; } i *= 2; if i > 9 { break; } } i", 3, Some(12)),
        ("var i = x; loop { if i > 9 { return i; } i += 4; }", 3, Some(11)),
        ("var i = 0; repeat i += 1; i / x end + i", 3, Some(4)),
        ("let y = x + 1 in if y then y * 2 else 0", 1, Some(4)),
        ("if WORD == 4 { x as i32 + x } else { x }", 9, Some(9)),
        ("assert(x > 1 && x < 4); x", 3, Some(3)),
        ("assert(x > 1 && x < 4); x", 4, None),
    ];
    for (code, argument, result) in cases {
        let program = parsed(&format!("fn f(x) -> word {{ {code} }}"));
        assert_eq!(evaluate(body(&program, "f"), argument), result, "{code}");
    }
}

#[test]
fn a_library_fills_in_what_the_program_only_declares() {
    let mut program = parsed(
        "target x86 32 extern weak fn a; fn b() {} extern fn native; global time = 5;
         extern weak global wanted; global own = 1;",
    );
    let own_b = body(&program, "b").clone();
    let library = "extern fn native(); global wanted[2 * WORD]; global own = 2; fn time() {}
                   fn a, alias() { b(); native(); time(); [own] = [wanted]; } fn b() { trap(); }";
    extend(&mut program, "one.core", library).unwrap();
    extend(&mut program, "two.core", "extern fn alias(); fn c() { alias(); }").unwrap();

    let names: Vec<_> = program.functions.iter().map(|function| &*function.name).collect();
    assert_eq!(names, ["a", "b", "native", "time.1", "alias", "c"]);
    assert!(!program.functions[0].weak && program.body(FunctionId(2)).is_none());
    assert_eq!((body(&program, "b"), body(&program, "a")), (&own_b, body(&program, "alias")));
    let [_, wanted, own] = &program.globals[..] else { panic!("{:?}", program.globals) };
    assert!(
        wanted.name == "wanted" && wanted.size == 8 && !wanted.weak && wanted.initial.is_some()
    );
    assert_eq!(own.initial.as_ref().unwrap().bytes, [1, 0, 0, 0]);
    assert!(body(&program, "a").blocks[0].exit_site.positions().next().unwrap().file.is_library);
    insta::assert_snapshot!(print_body(&program, body(&program, "a")), @r"
    () {
      call @b()
      call @native()
      call @time.1()
      let v0: i32 = load na @wanted
      store na i32 @own, v0
      return ()
    }
    ");

    let before = print(&program);
    let error = extend(&mut program, "bad.core", "global g; fn native() { c(); }").unwrap_err();
    assert_eq!(error.to_string(), "bad.core:1:25: `c` is not declared");
    assert_eq!(print(&program), before);
}

#[test]
fn malformed_input_is_refused_with_its_line() {
    let cases = [
        ("core 2", 1, "format `core 2`"),
        ("target mips 32", 1, "an architecture"),
        ("\nfn f() {", 2, "end of the file"),
        ("fn f() {}\nfn f() {}", 2, "defined twice"),
        ("extern fn f(a);\nfn f() {}", 2, "two different ways"),
        ("\n/* open", 2, "never ends"),
        ("global s = \"open\n", 1, "never ends"),
        ("global g[1] = 1;", 1, "do not fit"),
        ("global g align 3;", 1, "power of two"),
        ("const A = 1 / 0;", 1, "no constant value"),
        ("fn f(p) {\n i8[p] = 256; }", 2, "does not fit"),
        ("fn f(p) {\n i8[p] = p; }", 2, "expected i8, found i64"),
        ("fn f(p) {\n p = 1; }", 2, "expected a `var`"),
        ("fn f(p) {\n [p]_acq = 1; }", 2, "a store cannot be `acq`"),
        ("fn f(p) {\n [p]_rlx += 1; }", 2, "two atomic accesses"),
        ("fn f(p) {\n f(); }", 2, "expected 1 arguments"),
        ("fn f(p) {\n break; }", 2, "not inside"),
        ("fn f(p) { if p { let x = 1; }\n x; }", 2, "`x` is not declared"),
        ("fn f(p) -> i32 { if p { return 1; } }", 1, "expected 1 values"),
        ("def f() {\n jump nowhere }", 2, "a block of this function"),
        ("def f(a: i8) {\n return (i32 a) }", 2, "`a` is i8"),
        ("def f(a: i8) {\n let a: i8 = add 1, 1 trap }", 2, "bound twice"),
        ("def f() {\n let a: i8 = pause trap }", 2, "gives ()"),
        ("def f() {\n pause\n}", 3, "an operation or an exit"),
        ("def f() {\n trap at 1:2:3 }", 2, "scope 1"),
        (
            "def f(c: i1) { branch c then a else b block a: let x: i8 = add 1, 1 jump b block b: return (i8 x) }",
            1,
            "may not be bound",
        ),
    ];
    for (source, line, message) in cases {
        let error = parse("t.core", source).unwrap_err();
        assert!(error.line == line && error.message.contains(message), "{error}; wanted {message}");
    }
}

#[test]
fn nesting_is_limited_and_fits_the_stack() {
    let shapes = [
        ("(", ")"),
        ("{", "}"),
        ("!", ""),
        ("[", "]"),
        ("x+", ""),
        ("x&&", ""),
        ("", "(x)"),
        ("", " as word"),
        ("f(", ")"),
        ("smin(1,", ")"),
        ("if x {1} else {", "}"),
        ("if x then 1 else ", ""),
        ("(x ||| ", ")"),
        ("repeat ", " end"),
        ("return ", ""),
    ];
    for (open, close) in shapes {
        let nest = |depth| {
            parse("t.core", &format!("fn f(x) = {}x{}", open.repeat(depth), close.repeat(depth)))
        };
        assert!(nest(20_000).unwrap_err().message.contains("nests"), "{open}{close}");
        let deepest = (0..=MAX_NESTING as usize).rev().find(|&depth| nest(depth).is_ok());
        assert!(deepest >= Some(MAX_NESTING as usize / 3), "{open}{close}: {deepest:?}");
    }
}

#[test]
fn damaged_files_are_refused_or_round_trip() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut accepted = 0;
    for source in [EVERYTHING, STRUCTURED] {
        let pieces: Vec<&str> = source.split_inclusive([' ', '(', ')', '\n']).collect();
        for _ in 0..5000 {
            let mut damaged = pieces.clone();
            let [at, from] = [(); 2].map(|()| rng.random_range(0..pieces.len()));
            match rng.random_range(0..8) {
                0 => damaged.truncate(at),
                1 => damaged[at] = "",
                2 => damaged.insert(at, pieces[from]),
                _ => damaged[at] = pieces[from],
            }
            if let Ok(program) = parse("t.core", &damaged.concat()) {
                assert_round_trip(&program);
                accepted += 1;
            }
        }
    }
    assert!(accepted > 100);
}
