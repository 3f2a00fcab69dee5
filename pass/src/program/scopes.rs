//! Finds the stack slots that would have lifetime markers, had the compiler been asked for them.

use std::cell::OnceCell;

use fenceline_analysis::platform::paths::is_library;
use llvm_sys::LLVMOpcode::LLVMAlloca;
use rustc_hash::{FxHashMap, FxHashSet};

use super::stack_variables;
use crate::ir::{Metadata, Module, Value};

#[derive(Default)]
pub struct Scopes {
    /// The compile units that have markers; `None` for those with no unit.
    marked: OnceCell<FxHashSet<Option<Metadata>>>,
    /// For each function asked about, its slots that lack them.
    unmarked: FxHashMap<Value, FxHashSet<Value>>,
}

fn unit(function: Value) -> Option<Metadata> {
    function.subprogram()?.compile_unit()
}

fn marked_units(module: Module) -> FxHashSet<Option<Metadata>> {
    let markers = module.functions().filter(|it| it.name().starts_with("llvm.lifetime."));
    let calls = markers.flat_map(Value::users).filter(|user| user.is_instruction());
    let functions: FxHashSet<Value> = calls.map(Value::function).collect();
    functions.into_iter().map(unit).collect()
}

/// The temporaries, and the variables of inner blocks. The others last until the return.
fn short_lived_slots(function: Value) -> FxHashSet<Value> {
    let variables = stack_variables(function);
    let lasts =
        |slot: &Value| variables.get(slot).is_some_and(|it| it.variable.is_outermost_variable());
    function.instructions().filter(|it| it.is(LLVMAlloca) && !lasts(it)).collect()
}

impl Scopes {
    /// See `Frontend::lacks_scope`.
    pub fn lacks_scope(&mut self, module: Module, slot: Value) -> bool {
        let function = slot.function();
        let unmarked = self.unmarked.entry(function).or_insert_with(|| {
            let file =
                function.subprogram().and_then(Metadata::file).map(Metadata::directory_and_path);
            let is_exempt = file.is_some_and(|(directory, path)| is_library(&directory, &path))
                || function.is_optimised_function()
                || self.marked.get_or_init(|| marked_units(module)).contains(&unit(function));
            if is_exempt { FxHashSet::default() } else { short_lived_slots(function) }
        });
        unmarked.contains(&slot)
    }
}
