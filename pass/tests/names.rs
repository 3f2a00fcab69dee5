//! Source positions, and the names of memory.

mod common;

use std::collections::BTreeMap;

use common::*;
use fenceline_analysis::core::{Atom, Body, Memory, Op, Program, Site};

/// Names each write by its line in the user's code, going into calls as the explorer would.
fn name_writes(program: &Program, body: &Body, caller: &Site, names: &mut BTreeMap<u32, String>) {
    for statement in body.blocks.iter().flat_map(|block| &block.statements) {
        let site = statement.site.called_from(caller);
        let in_library = statement.site.user_position().is_none();
        let Some(position) = site.user_position() else { continue };
        let writes = match &statement.op {
            Op::Store { mode, .. } => mode.is_atomic() || !in_library,
            Op::Call(call) if site.origins().count() < 4 => {
                if let Atom::Function(id) = call.callee
                    && let Some(callee) = program.body(id)
                {
                    name_writes(program, callee, &site, names);
                }
                false
            }
            op => matches!(op, Op::Rmw { .. }),
        };
        if writes {
            let name = program.frontend.as_ref().unwrap().name_of(Memory::AccessedAt(&site));
            names.extend(name.map(|name| (position.line, name)));
        }
    }
}

fn assert_named_as_commented(file: &str, input: fenceline_pass::Input) {
    let (label, mut names) = (input.name.clone(), BTreeMap::new());
    let program = load(input);
    bodies(&program)
        .for_each(|(_, body)| name_writes(&program, body, &Site::default(), &mut names));
    let source = std::fs::read_to_string(sample(file)).unwrap();
    let commented =
        (1..).zip(source.lines()).filter_map(|(n, line)| Some((n, line.split_once(" // ")?.1)));
    let (expected, found): (Vec<_>, Vec<_>) = commented
        .map(|(line, name)| (name, names.get(&line).map_or("<no name>", String::as_str)))
        .unzip();
    assert!(!expected.is_empty());
    assert_eq!(found, expected, "{label}");
}

#[test]
fn c_accesses() {
    for compiler in
        ["clang-22", "clang-14"].into_iter().filter(|c| *c == "clang-22" || is_installed(c))
    {
        for flags in ["-g -O0", "-g -O2"] {
            assert_named_as_commented("names.c", clang(compiler, &sample("names.c"), flags));
        }
    }
}

#[test]
fn cpp_accesses() {
    for flags in ["-g -O0", "-g -O2"] {
        assert_named_as_commented("names.cpp", clang("clang-22", &sample("names.cpp"), flags));
    }
}

#[test]
fn rust_accesses() {
    for flags in ["--crate-type=lib -g", "--crate-type=lib -g -O"] {
        assert_named_as_commented("names.rs", rustc(&sample("names.rs"), flags));
    }
}

fn global_name(program: &Program, symbol: &str, offset: u64, size: u64) -> String {
    let global = program.global_named(symbol).unwrap();
    program.frontend.as_ref().unwrap().name_of(Memory::Global { global, offset, size }).unwrap()
}

#[test]
fn globals_by_the_smallest_part_that_holds_the_bytes() {
    let program = load(clang("clang-22", &sample("names.c"), "-g"));
    assert_eq!(global_name(&program, "queue", 0, 4), "queue.head");
    assert_eq!(global_name(&program, "queue", 16, 8), "queue.slots[1]");
    assert_eq!(global_name(&program, "queue", 8, 16), "queue.slots");
    assert_eq!(global_name(&program, "queue", 46, 6), "queue.pairs[1]");
    assert_eq!(global_name(&program, "queue", 0, 16), "queue");
}

#[test]
fn globals_without_debug_information_by_their_symbol() {
    let program = load(clang("clang-22", &sample("names.cpp"), ""));
    assert_eq!(global_name(&program, "_ZN3app5readyE", 0, 1), "app::ready");
}

#[test]
fn locals_have_their_name_and_the_line_of_their_declaration() {
    let source = std::fs::read_to_string(sample("names.c")).unwrap();
    let line = source.lines().position(|line| line.contains("struct node local;")).unwrap() + 1;
    for flags in ["-g -O0", "-g -O2"] {
        let program = load(clang("clang-22", &sample("names.c"), flags));
        let body = program.body(program.function_named("locals").unwrap()).unwrap();
        let site = &body.blocks[0].statements[0].site;
        let position = site.user_position().unwrap();
        assert_eq!((position.line as usize, &*position.function), (line, "locals"));

        let allocation = site.origins().next().unwrap().handle.unwrap();
        let frontend = program.frontend.as_ref().unwrap();
        let name = frontend.name_of(Memory::Local { allocation, offset: 8, size: 8 });
        assert_eq!(name.as_deref(), Some("local.next"));
        assert_eq!(frontend.instruction_text(allocation), "%1 = alloca %struct.node, align 8");
    }
}

#[test]
fn inline_chains_lead_from_the_library_to_the_user() {
    let program = load(clang("clang-22", &sample("names.cpp"), "-g -O2"));
    let body = program.body(program.function_named("_ZN5Stack4growEv").unwrap()).unwrap();
    let rmw = body.blocks[0].statements.iter().find(|s| matches!(s.op, Op::Rmw { .. })).unwrap();
    let chain: Vec<_> = rmw.site.positions().map(|p| (&*p.function, p.file.is_library)).collect();
    assert_eq!(chain, [("fetch_add", true), ("grow", false)]);
}
