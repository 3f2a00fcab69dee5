//! Prints programs in plain A-normal form.

use std::fmt::{self, Display, Write};

use rustc_hash::FxHashMap;

use super::FORMAT_VERSION;
use super::lexer::is_name_byte;
use super::names::{Spelled, float_spelling, rmw_spelling};
use crate::core::{
    Atom, Body, Call, Clause, Exit, FunctionId, Global, Jump, Op, Program, Rule, Site, SourceFile,
    Var, Width,
};

/// The whole program, with source positions. This lowers every deferred function.
pub fn print(program: &Program) -> String {
    let mut text = String::new();
    // Writing to a string cannot fail.
    let _ = write_program(&mut text, program);
    text
}

/// One body, from its parameters on, without source positions. `program` names its symbols.
pub fn print_body(program: &Program, body: &Body) -> String {
    let mut text = String::new();
    let _ = Printer::new(program, body).body(&mut text, body, None);
    text
}

fn write_program(out: &mut String, program: &Program) -> fmt::Result {
    let target = program.target;
    writeln!(out, "core {FORMAT_VERSION}")?;
    writeln!(out, "target {} {}\n", target.architecture.spelling(), target.pointer_width)?;
    let outside = Printer::new(program, &Body::default());
    for global in &program.globals {
        outside.global(out, global)?;
    }
    for (keyword, list) in
        [("constructor", &program.constructors), ("destructor", &program.destructors)]
    {
        for &function in list {
            writeln!(out, "{keyword} {}", outside.atom(Atom::Function(function)))?;
        }
    }
    let mut scopes = Scopes::default();
    for (index, function) in program.functions.iter().enumerate() {
        let name = symbol(&function.name);
        let Some(body) = program.body(FunctionId::new(index)) else {
            writeln!(out, "extern {}fn {name}", flag(function.weak, "weak "))?;
            continue;
        };
        if !out.ends_with("\n\n") {
            out.push('\n');
        }
        write!(out, "def {name}")?;
        Printer::new(program, body).body(out, body, Some(&mut scopes))?;
        out.push('\n');
    }
    for (number, (function, file)) in scopes.in_order.iter().enumerate() {
        write!(out, "scope {number} {} in {}", quoted_text(function), quoted_text(&file.path))?;
        if !file.directory.is_empty() {
            write!(out, " directory {}", quoted_text(&file.directory))?;
        }
        writeln!(out, "{}", flag(file.is_library, " library"))?;
    }
    out.truncate(out.trim_end().len());
    writeln!(out)
}

fn flag(set: bool, text: &str) -> &str {
    if set { text } else { "" }
}

fn quoted(bytes: &[u8]) -> impl Display {
    fmt::from_fn(move |f| {
        f.write_char('"')?;
        for &byte in bytes {
            match byte {
                0 => f.write_str("\\0")?,
                b'\n' => f.write_str("\\n")?,
                b'"' | b'\\' => write!(f, "\\{}", char::from(byte))?,
                b' '..=b'~' => f.write_char(char::from(byte))?,
                _ => write!(f, "\\x{byte:02x}")?,
            }
        }
        f.write_char('"')
    })
}

fn quoted_text(text: &str) -> impl Display {
    quoted(text.as_bytes())
}

fn symbol(name: &str) -> impl Display {
    fmt::from_fn(move |f| {
        if !name.is_empty() && name.bytes().all(is_name_byte) {
            write!(f, "@{name}")
        } else {
            write!(f, "@{}", quoted_text(name))
        }
    })
}

fn commas(items: impl IntoIterator<Item = impl Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

/// The source functions that positions refer to by number.
#[derive(Default)]
struct Scopes<'p> {
    numbers: FxHashMap<(&'p str, &'p SourceFile), usize>,
    in_order: Vec<(&'p str, &'p SourceFile)>,
}

impl<'p> Scopes<'p> {
    fn write_site(&mut self, out: &mut String, site: &'p Site) -> fmt::Result {
        for (depth, position) in site.positions().enumerate() {
            let scope = (&*position.function, &*position.file);
            let number = *self.numbers.entry(scope).or_insert_with(|| {
                self.in_order.push(scope);
                self.in_order.len() - 1
            });
            let lead = if depth == 0 { "  at" } else { " <" };
            write!(out, "{lead} {number}:{}:{}", position.line, position.column)?;
        }
        Ok(())
    }
}

struct Printer<'p> {
    program: &'p Program,
    /// Variables are numbered in the order of their bindings, as the parser numbers them.
    numbers: FxHashMap<Var, usize>,
}

impl<'p> Printer<'p> {
    fn new(program: &'p Program, body: &Body) -> Self {
        let bound = body.blocks.iter().flat_map(|block| {
            block.params.iter().chain(block.statements.iter().flat_map(|s| &s.results))
        });
        Self { program, numbers: bound.copied().zip(0..).collect() }
    }

    fn global(&self, out: &mut String, global: &Global) -> fmt::Result {
        out.push_str(flag(global.initial.is_none(), "extern "));
        out.push_str(flag(global.weak, "weak "));
        out.push_str(flag(global.thread_local, "thread_local "));
        out.push_str(flag(global.constant, "constant "));
        write!(out, "global {}[{}] align {}", symbol(&global.name), global.size, global.align)?;
        if let Some(initial) = &global.initial {
            if !initial.bytes.is_empty() {
                write!(out, " = bytes {}", quoted(&initial.bytes))?;
            }
            for relocation in &initial.addresses {
                let target = self.atom(relocation.target);
                write!(out, "\n  relocate {} i{} {target}", relocation.offset, relocation.width)?;
                if relocation.base != Atom::Int(0) {
                    write!(out, " from {}", self.atom(relocation.base))?;
                }
            }
        }
        writeln!(out)
    }

    /// Takes broken bodies too, so that it can show what is wrong with them.
    fn atom(&self, atom: Atom) -> impl Display {
        fmt::from_fn(move |f| match atom {
            Atom::Var(var) => match self.numbers.get(&var) {
                Some(number) => write!(f, "v{number}"),
                None => write!(f, "unbound{}", var.0),
            },
            Atom::Int(value) => write!(f, "{value}"),
            Atom::Global(id, offset) => {
                match self.program.globals.get(id.index()) {
                    Some(global) => symbol(&global.name).fmt(f)?,
                    None => write!(f, "@global{}", id.0)?,
                }
                if offset == 0 { Ok(()) } else { write!(f, "{offset:+}") }
            }
            Atom::Function(id) => match self.program.functions.get(id.index()) {
                Some(function) => symbol(&function.name).fmt(f),
                None => write!(f, "@function{}", id.0),
            },
            Atom::Undef => f.write_str("undef"),
        })
    }

    fn atoms(&self, atoms: &[Atom]) -> String {
        commas(atoms.iter().map(|&atom| self.atom(atom)))
    }

    fn typed_atoms(&self, atoms: &[(Atom, Width)]) -> String {
        commas(atoms.iter().map(|&(atom, width)| format!("i{width} {}", self.atom(atom))))
    }

    fn call(&self, call: &Call) -> String {
        format!("{}({})", self.atom(call.callee), self.typed_atoms(&call.args))
    }

    fn jump(&self, jump: &Jump) -> String {
        if jump.args.is_empty() {
            return format!("b{}", jump.to.0);
        }
        format!("b{}({})", jump.to.0, self.atoms(&jump.args))
    }

    fn body(
        &self,
        out: &mut String,
        body: &'p Body,
        mut scopes: Option<&mut Scopes<'p>>,
    ) -> fmt::Result {
        let bindings = |vars: &[Var]| {
            commas(
                vars.iter().map(|&var| format!("{}: i{}", self.atom(var.into()), body.width(var))),
            )
        };
        let mut sites = body.blocks.iter().flat_map(|block| {
            block.statements.iter().map(|statement| &statement.site).chain([&block.exit_site])
        });
        let unplaced = scopes.is_some() && sites.any(|site| site.positions().next().is_none());
        let mut end_line = |out: &mut String, site: &'p Site| {
            if let Some(scopes) = &mut scopes {
                scopes.write_site(out, site)?;
            }
            writeln!(out)
        };
        for (index, block) in body.blocks.iter().enumerate() {
            let params = bindings(&block.params);
            match index {
                0 => writeln!(out, "({params}) {}{{", flag(unplaced, "unplaced "))?,
                _ if params.is_empty() => writeln!(out, "block b{index}:")?,
                _ => writeln!(out, "block b{index}({params}):")?,
            }
            for statement in &block.statements {
                out.push_str("  ");
                if !statement.results.is_empty() {
                    write!(out, "let {} = ", bindings(&statement.results))?;
                }
                self.op(out, &statement.op)?;
                end_line(out, &statement.site)?;
            }
            out.push_str("  ");
            self.exit(out, &block.exit)?;
            end_line(out, &block.exit_site)?;
        }
        writeln!(out, "}}")
    }

    fn op(&self, out: &mut String, op: &Op) -> fmt::Result {
        let mut operands = Vec::new();
        op.atoms(|&atom| operands.push(atom));
        let operands = self.atoms(&operands);
        match op {
            Op::Unary { op, width, .. } => write!(out, "{} i{width} {operands}", op.spelling()),
            Op::Binary { op, .. } => write!(out, "{} {operands}", op.spelling()),
            Op::Compare { op, width, .. } => write!(out, "{} i{width} {operands}", op.spelling()),
            Op::Overflows { op, width, .. } => write!(out, "{} i{width} {operands}", op.spelling()),
            Op::Float { op, format, .. } => {
                write!(out, "{} {operands}", float_spelling(*op, *format))
            }
            Op::Select { .. } => write!(out, "select {operands}"),
            Op::Offset { scale, offset, .. } => write!(out, "offset {operands}, {scale}, {offset}"),
            Op::ThreadLocal(id) => write!(out, "thread_local {}", self.atom(Atom::Global(*id, 0))),
            Op::Load { mode, kind, .. } => {
                write!(out, "{} {} {operands}", kind.spelling(), mode.short_name())
            }
            Op::Store { width, mode, .. } => {
                write!(out, "store {} i{width} {operands}", mode.short_name())
            }
            Op::Rmw { op, mode, .. } => {
                write!(out, "rmw {} {} {operands}", rmw_spelling(*op), mode.short_name())
            }
            Op::Cas { success, failure, weak, .. } => {
                let (success, failure) = (success.short_name(), failure.short_name());
                write!(out, "cas{} {success} {failure} {operands}", flag(*weak, ".weak"))
            }
            Op::Fence(mode) => write!(out, "fence {}", mode.short_name()),
            Op::Copy { may_overlap, .. } => {
                write!(out, "copy{} {operands}", flag(!may_overlap, ".apart"))
            }
            Op::Fill { .. } => write!(out, "fill {operands}"),
            Op::Alloc { region, align, .. } => {
                write!(out, "alloc {} {operands} align {align}", region.spelling())
            }
            Op::Free { region, .. } => write!(out, "free {} {operands}", region.spelling()),
            Op::Scope { live: true, .. } => write!(out, "scope.enter {operands}"),
            Op::Scope { live: false, .. } => write!(out, "scope.leave {operands}"),
            Op::Call(call) => write!(out, "call {}", self.call(call)),
            Op::Spawn(call) => write!(out, "spawn {}", self.call(call)),
            Op::Join(_) => write!(out, "join {operands}"),
            Op::Pause => write!(out, "pause"),
            Op::Depend(_) => write!(out, "depend {operands}"),
            Op::Require(Rule::Initialised, _) => write!(out, "require.initialised {operands}"),
            Op::Require(Rule::Assumed, _) => write!(out, "require.assumed {operands}"),
            Op::Require(Rule::QuotientFits, _) => write!(out, "require.quotient_fits {operands}"),
            Op::Streaming(true) => write!(out, "streaming.begin"),
            Op::Streaming(false) => write!(out, "streaming.end"),
            Op::Landing { cleanup, clauses } => {
                let clauses = commas(clauses.iter().map(|clause| match clause {
                    Clause::Catch(descriptor) => format!("catch {}", self.atom(*descriptor)),
                    Clause::Filter(types) => format!("filter ({})", self.atoms(types)),
                }));
                write!(out, "landing {}({clauses})", flag(*cleanup, "cleanup "))
            }
            Op::TypeId(_) => write!(out, "type_id {operands}"),
        }
    }

    fn exit(&self, out: &mut String, exit: &Exit) -> fmt::Result {
        match exit {
            Exit::Jump(jump) => write!(out, "jump {}", self.jump(jump)),
            Exit::Branch { condition, then, otherwise } => {
                let (then, otherwise) = (self.jump(then), self.jump(otherwise));
                write!(out, "branch {} then {then} else {otherwise}", self.atom(*condition))
            }
            Exit::Switch { value, width, cases, otherwise } => {
                let cases =
                    cases.iter().map(|(case, jump)| format!("{case} -> {}", self.jump(jump)));
                let (value, otherwise) = (self.atom(*value), self.jump(otherwise));
                write!(out, "switch i{width} {value} ({}) else {otherwise}", commas(cases))
            }
            Exit::Return(values) => write!(out, "return ({})", self.typed_atoms(values)),
            Exit::Invoke { call, normal, unwind } => {
                write!(
                    out,
                    "invoke {} to b{} unwind {}",
                    self.call(call),
                    normal.0,
                    self.jump(unwind)
                )
            }
            Exit::Resume(exception) => write!(out, "resume {}", self.atom(*exception)),
            Exit::Unreachable => write!(out, "unreachable"),
            Exit::Trap => write!(out, "trap"),
            Exit::Unsupported(what) => write!(out, "unsupported {}", quoted_text(what)),
        }
    }
}
