//! The functions that run before and after the entry point.

use fenceline_analysis::core::{Atom, FunctionId};

use super::Source;
use crate::ir::{TypeKind, Value};

const DEFAULT_PRIORITY: u64 = 65535;

impl Source {
    /// Each in running order: constructors by rising priority, and destructors in reverse.
    pub(super) fn constructors_and_destructors(&self) -> (Vec<FunctionId>, Vec<FunctionId>) {
        let (mut constructors, mut destructors) = (Vec::new(), Vec::new());
        for global in self.module.globals() {
            let Some(value) = global.initializer() else { continue };
            match global.name().as_str() {
                "llvm.global_ctors" => constructors.extend(self.listed(value)),
                "llvm.global_dtors" => destructors.extend(self.listed(value)),
                _ => {}
            }
            let section = global.section();
            let (kind, number) = match section.rsplit_once('.').map(|(kind, n)| (kind, n.parse())) {
                Some((kind, Ok(number))) => (kind, Some(DEFAULT_PRIORITY.min(number))),
                _ => (section.as_str(), None),
            };
            // The older sections count their priorities down, and run backwards.
            let (list, older) = match kind {
                ".init_array" => (&mut constructors, false),
                ".fini_array" => (&mut destructors, false),
                ".ctors" => (&mut constructors, true),
                ".dtors" => (&mut destructors, true),
                _ => continue,
            };
            let mut functions = self.pointed_to(value);
            let mut priority = number.unwrap_or(DEFAULT_PRIORITY);
            if older {
                functions.reverse();
                priority = DEFAULT_PRIORITY - number.unwrap_or(0);
            }
            list.extend(functions.into_iter().map(|function| (priority, function)));
        }
        let ordered = |mut list: Vec<(u64, FunctionId)>| {
            list.sort_by_key(|&(priority, _)| priority);
            list.into_iter().map(|(_, function)| function)
        };
        (ordered(constructors).collect(), ordered(destructors).rev().collect())
    }

    /// The entries of an array of `{ priority, function, data }`.
    fn listed(&self, array: Value) -> Vec<(u64, FunctionId)> {
        let length = match array.ty().kind() {
            TypeKind::Array(_, length) if !array.is_null() && !array.is_undefined() => length,
            _ => 0,
        };
        let entry = |index| {
            let entry = array.element(index)?;
            Some((entry.element(0)?.small_int()?, self.function_at(entry.element(1)?)?))
        };
        (0..length).filter_map(entry).collect()
    }

    fn pointed_to(&self, value: Value) -> Vec<FunctionId> {
        let addresses = self.initial(value).unwrap_or_default().addresses;
        let function = |target| if let Atom::Function(id) = target { Some(id) } else { None };
        addresses.into_iter().filter_map(|address| function(address.target)).collect()
    }
}
