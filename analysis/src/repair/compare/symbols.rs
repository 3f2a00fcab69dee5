//! Pairs the functions and the globals of two programs, and compares the contents of the globals.

use std::collections::HashSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Pair;
use crate::core::{Atom, FunctionId, Global, GlobalId, Initial, Program};
use crate::platform::cpp_std;

pub struct Symbols<'a> {
    pub programs: Pair<&'a Program>,
    by_name: Pair<FxHashMap<&'a str, Atom>>,
    functions: FxHashSet<Pair<FunctionId>>,
    pending: Vec<Pair<FunctionId>>,
    globals: FxHashSet<Pair<GlobalId>>,
    /// A variable has one counterpart. Equal constants may be shared or not.
    variables: Pair<FxHashSet<GlobalId>>,
    lines: &'a HashSet<(u64, u64)>,
    /// The sizes of quotations of the source, before and after the patch.
    quotations: FxHashSet<Pair<u64>>,
}

impl<'a> Symbols<'a> {
    pub fn new(programs: Pair<&'a Program>, lines: &'a HashSet<(u64, u64)>) -> Self {
        let by_name = programs.map(|program| {
            let functions = (program.functions.iter().enumerate())
                .map(|(index, it)| (&*it.name, Atom::Function(FunctionId::new(index))));
            let globals = (program.globals.iter().enumerate())
                .map(|(index, it)| (&*it.name, Atom::Global(GlobalId::new(index), 0)));
            functions.chain(globals).collect()
        });
        Self {
            programs,
            by_name,
            functions: FxHashSet::default(),
            pending: Vec::new(),
            globals: FxHashSet::default(),
            variables: Default::default(),
            lines,
            quotations: FxHashSet::default(),
        }
    }

    pub fn named(&self, side: usize, name: &str) -> Option<Atom> {
        self.by_name[side].get(name).copied()
    }

    pub fn function_named(&self, side: usize, name: &str) -> Option<FunctionId> {
        match self.named(side, name)? {
            Atom::Function(id) => Some(id),
            _ => None,
        }
    }

    pub fn pair_functions(&mut self, functions: Pair<FunctionId>) {
        if self.functions.insert(functions) {
            self.pending.push(functions);
        }
    }

    /// Two that have yet to be compared.
    pub fn next_functions(&mut self) -> Option<Pair<FunctionId>> {
        self.pending.pop()
    }

    /// Whether the numbers are equal, or both tell of the same piece of source.
    pub fn numbers_agree(&self, [old, new]: Pair<u64>) -> bool {
        old == new || self.lines.contains(&(old, new)) || self.quotations.contains(&[old, new])
    }

    /// Whether two constants agree, given that the functions in them do.
    pub fn pair(&mut self, atoms: Pair<Atom>) -> bool {
        let (mut atoms, mut globals) = (vec![atoms], Vec::new());
        while let Some(pair) = atoms.pop() {
            match pair {
                [Atom::Function(old), Atom::Function(new)] => self.pair_functions([old, new]),
                [Atom::Global(old, at), Atom::Global(new, same)] if at == same => {
                    if self.globals.insert([old, new]) {
                        globals.push([old, new]);
                        let [old, new] = self.both([old, new]).map(addresses);
                        atoms.extend(old.into_iter().zip(new).map(Pair::from));
                    }
                }
                [old, new] if old == new => {}
                _ => return false,
            }
        }
        // The last first, since a quotation's size stands beside the pointer to it.
        globals.into_iter().rev().all(|ids| self.globals_agree(ids))
    }

    fn both(&self, ids: Pair<GlobalId>) -> Pair<&'a Global> {
        [0, 1].map(|side| self.programs[side].global(ids[side]))
    }

    /// In all but the addresses that they hold.
    fn globals_agree(&mut self, ids: Pair<GlobalId>) -> bool {
        let globals @ [old, new] = self.both(ids);
        let kind = |it: &Global| (it.constant, it.thread_local, it.weak, it.align);
        let (Some(before), Some(after)) = (&old.initial, &new.initial) else {
            return old == new;
        };
        // A static inside a closure has the closure's number in its name.
        let [old_stem, new_stem] = globals.map(|it| it.name.replace(char::is_numeric, ""));
        let is_same_variable = old.constant
            || old_stem == new_stem && (0..2).all(|side| self.variables[side].insert(ids[side]));
        let layout =
            |it: &Initial| Vec::from_iter(it.addresses.iter().map(|a| (a.offset, a.width)));
        if kind(old) != kind(new) || !is_same_variable || layout(before) != layout(after) {
            return false;
        } else if old.size == new.size && self.bytes_agree([before, after]) {
            return true;
        }
        // A patch adds no literal, so text with a call in it changes only by quoting the source.
        // The name of a closure's type has its number.
        let is_text = |it: &Initial| it.addresses.is_empty() && str::from_utf8(&it.bytes).is_ok();
        let has_call = before.bytes.contains(&b'(') || after.bytes.contains(&b'(');
        let is_about_source = has_call || cpp_std::names_closure(&old.name);
        let is_quotation = old.constant && is_text(before) && is_text(after) && is_about_source;
        self.quotations.extend(is_quotation.then_some([old.size, new.size]));
        is_quotation
    }

    fn bytes_agree(&self, contents: Pair<&Initial>) -> bool {
        let words = |index: usize| {
            let byte = |it: &Initial, at| it.bytes.get(4 * index + at).copied().unwrap_or(0);
            contents.map(|it| u32::from_le_bytes([0, 1, 2, 3].map(|at| byte(it, at))).into())
        };
        // A source location is a file, and then a line and a column.
        let is_column = |index: usize| {
            !contents[0].addresses.is_empty()
                && index.checked_sub(1).is_some_and(|line| self.lines.contains(&words(line).into()))
        };
        let count = contents[0].bytes.len().max(contents[1].bytes.len()).div_ceil(4);
        (0..count).all(|index| self.numbers_agree(words(index)) || is_column(index))
    }
}

fn addresses(global: &Global) -> Vec<Atom> {
    let relocations = global.initial.iter().flat_map(|initial| &initial.addresses);
    relocations.flat_map(|it| [it.target, it.base]).collect()
}
