//! The source's global variables, also those that the optimiser has taken apart or removed.

use fenceline_analysis::core::{GlobalId, Variable};
use rustc_hash::FxHashMap;

use super::demangle;
use crate::ir::{Metadata, Value};
use crate::program::Source;

pub fn variables(source: &Source) -> Vec<Variable> {
    let mut variables: Vec<Variable> = Vec::new();
    let mut by_description: FxHashMap<Metadata, usize> = FxHashMap::default();
    let described = |description: Metadata| Variable {
        name: description.global_variable_name().unwrap_or_default(),
        is_library: source.sites.file(description.variable_file()).is_library,
        ..Variable::default()
    };
    for (index, &global) in source.globals.iter().enumerate() {
        let descriptions = global.global_variables();
        if descriptions.is_empty() {
            variables.push(Variable { name: demangle(&global.name()), ..Variable::default() });
            let last = variables.len() - 1;
            add(source, &mut variables[last], GlobalId::new(index));
        }
        for (description, is_fragment) in descriptions {
            let at = *by_description.entry(description).or_insert_with(|| {
                variables.push(described(description));
                variables.len() - 1
            });
            variables[at].is_split |= is_fragment;
            add(source, &mut variables[at], GlobalId::new(index));
        }
    }
    let gone =
        source.module.described_globals().into_iter().filter(|it| !by_description.contains_key(it));
    variables.extend(gone.map(described));
    variables.retain(|variable| !variable.name.is_empty());
    variables
}

fn add(source: &Source, variable: &mut Variable, id: GlobalId) {
    let global = source.globals[id.index()];
    variable.globals.push(id);
    let users = users_of(global);
    variable.is_used |= !users.is_empty();
    // clang folds a constant even at -O0, and rustc only when it optimises.
    let is_unoptimised_rust = |user: &Value| {
        let positions = source.sites.positions(user.location());
        positions.first().is_some_and(|it| it.file.path.ends_with(".rs"))
            && !user.function().is_optimised_function()
    };
    let mut instructions = users.iter().filter(|user| user.is_instruction()).peekable();
    variable.may_be_copied |=
        instructions.peek().is_none() || !instructions.all(is_unoptimised_rust);
}

/// The instructions and the globals that refer to a global, through any constants.
fn users_of(global: Value) -> Vec<Value> {
    let (mut found, mut pending) = (Vec::new(), vec![global]);
    while let Some(value) = pending.pop() {
        for user in value.users() {
            match user.is_instruction() || user.is_global_value() {
                true => found.extend(Some(user).filter(|it| !it.name().starts_with("llvm."))),
                false => pending.push(user),
            }
        }
    }
    found
}
