//! The addresses of a program's globals and functions, and what the globals hold at first.

use num_bigint::{BigInt, Sign};
use rustc_hash::FxHashMap;

use super::resource::{Cell, Class};
use super::term::{Kind, Term, power_of_two};
use crate::core::{Atom, FunctionId, GlobalId, Program, Width};

/// No object lies in the first page.
pub const LOWEST_ADDRESS: u64 = 4096;
/// The contents of larger memory are not followed.
pub const MOST_BYTES: u64 = 1 << 16;

pub struct Objects {
    globals: Vec<Term>,
    functions: Vec<Term>,
    atoms: FxHashMap<Term, Atom>,
}

pub fn new_address(name: &str, kind: Kind, size: u64, width: Width) -> Option<Term> {
    let (least, most) = (BigInt::from(LOWEST_ADDRESS), power_of_two(width) - 1 - size);
    (least <= most).then(|| Term::fresh_within(name, kind, (least, most)))
}

impl Objects {
    pub fn of(program: &Program) -> Self {
        let address = |name: &str, size: u64, may_be_null: bool| {
            let name = format!("&{}", crate::names::demangle(name));
            let width = program.target.pointer_width;
            let anywhere =
                || Term::fresh_within(&name, Kind::Object, (0.into(), power_of_two(width) - 1));
            new_address(&name, Kind::Object, size, width)
                .filter(|_| !may_be_null)
                .unwrap_or_else(anywhere)
        };
        let globals: Vec<_> =
            program.globals.iter().map(|it| address(&it.name, it.size, it.weak)).collect();
        let functions: Vec<_> =
            program.functions.iter().map(|it| address(&it.name, 1, it.weak)).collect();
        let mut atoms = FxHashMap::default();
        atoms.extend(globals.iter().cloned().zip((0..).map(|id| Atom::Global(GlobalId(id), 0))));
        atoms.extend(functions.iter().cloned().zip((0..).map(|id| Atom::Function(FunctionId(id)))));
        Self { globals, functions, atoms }
    }

    /// Of an operand that is no variable.
    pub fn value(&self, atom: Atom) -> Term {
        match atom {
            Atom::Int(value) => Term::int(value),
            Atom::Global(global, offset) => self.globals[global.index()].offset(offset),
            Atom::Function(function) => self.functions[function.index()].clone(),
            Atom::Var(_) | Atom::Undef => Term::undefined(),
        }
    }

    pub fn function_at(&self, address: &Term) -> Option<FunctionId> {
        match self.atoms.get(address)? {
            Atom::Function(function) => Some(*function),
            _ => None,
        }
    }

    /// The global that the address lies in, and the offset there.
    pub fn global_at(&self, address: &Term) -> Option<(GlobalId, u64)> {
        let base = address.base();
        match self.atoms.get(&base)? {
            Atom::Global(global, _) => Some((*global, address.minus(&base).as_u64()?)),
            _ => None,
        }
    }

    pub fn initial_cells(&self, program: &Program, id: GlobalId) -> Vec<Cell> {
        let global = program.global(id);
        let Some(initial) = &global.initial else { return Vec::new() };
        let mut cells = Vec::new();
        let mut add = |start: u64, end: u64, content: Option<Term>| {
            let address = self.globals[id.index()].offset(start);
            cells.extend(
                (start < end).then(|| Cell::whole(address, end - start, content, Class::Seen)),
            );
        };
        let bytes = |start: u64, end: u64| {
            let stored = |at: u64| initial.bytes.len().min(at as usize);
            let bytes = initial.bytes.get(stored(start)..stored(end))?;
            (global.size <= MOST_BYTES).then(|| Term::int(BigInt::from_bytes_le(Sign::Plus, bytes)))
        };
        let mut relocations = initial.addresses.clone();
        relocations.sort_by_key(|relocation| relocation.offset);
        let mut done = 0;
        for relocation in relocations {
            let (start, end) =
                (relocation.offset, relocation.offset + u64::from(relocation.width / 8));
            if start < done {
                return Vec::new();
            }
            add(done, start, bytes(done, start));
            add(
                start,
                end,
                Some(self.value(relocation.target).minus(&self.value(relocation.base))),
            );
            done = end;
        }
        add(done, global.size, bytes(done, global.size));
        cells
    }
}
