//! The members that enclose atomic accesses. A `!` marks a record's sole member.

mod common;

use std::collections::BTreeMap;

use common::*;
use fenceline_analysis::core::{Atom, Body, Field, Op, Program, Site};
use fenceline_pass::Input;

/// Describes each atomic write by the line of the outermost call that leads to it.
fn describe(program: &Program, body: &Body, caller: &Site, found: &mut BTreeMap<u32, String>) {
    for statement in body.blocks.iter().flat_map(|block| &block.statements) {
        let site = statement.site.called_from(caller);
        match &statement.op {
            Op::Call(call) if site.origins().count() < 4 => {
                if let Atom::Function(id) = call.callee
                    && let Some(callee) = program.body(id)
                {
                    describe(program, callee, &site, found);
                }
                continue;
            }
            Op::Store { mode, .. } if mode.is_atomic() => {}
            Op::Rmw { .. } => {}
            _ => continue,
        }
        let Some(position) = site.positions().last().filter(|p| !p.file.is_library) else {
            continue;
        };
        let fields = program.frontend.as_ref().unwrap().fields_at(&site).unwrap_or_default();
        let text =
            |f: &Field| format!("{}.{}{}", f.record, f.member, if f.is_sole { "!" } else { "" });
        found.insert(position.line, fields.iter().map(text).collect::<Vec<_>>().join(" "));
    }
}

fn described(input: Input) -> BTreeMap<u32, String> {
    let (program, mut found) = (load(input), BTreeMap::new());
    bodies(&program).for_each(|(_, body)| describe(&program, body, &Site::default(), &mut found));
    found
}

fn assert_as_commented(file: &str, input: Input) {
    let (label, found) = (input.name.clone(), described(input));
    let source = std::fs::read_to_string(sample(file)).unwrap();
    let commented =
        (1..).zip(source.lines()).filter_map(|(n, line)| Some((n, line.split_once(" // ")?.1)));
    let (expected, found): (Vec<_>, Vec<_>) =
        commented.map(|(n, text)| (text, found.get(&n).map_or("<none>", String::as_str))).unzip();
    assert!(!expected.is_empty());
    assert_eq!(found, expected, "{label}");
}

#[test]
fn c_fields() {
    for flags in ["-g -O0", "-g -O2"] {
        assert_as_commented("fields.c", clang("clang-22", &sample("fields.c"), flags));
    }
}

#[test]
fn cpp_fields() {
    for flags in ["-g -O0", "-g -O2"] {
        assert_as_commented("fields.cpp", clang("clang-22", &sample("fields.cpp"), flags));
    }
}

#[test]
fn rust_fields() {
    for flags in ["--crate-type=lib -g", "--crate-type=lib -g -O"] {
        assert_as_commented("fields.rs", rustc(&sample("fields.rs"), flags));
    }
}

#[test]
fn without_variables_members_are_named_by_offset() {
    let found = described(clang("clang-22", &sample("fields.c"), "-gline-tables-only -O0"));
    assert_eq!(found[&10], "padded.+0 queue.+8");
    assert_eq!(found[&16], "node.+16");
}
