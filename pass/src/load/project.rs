//! Linking that is no plain union of modules: archives, and the units of a whole project.

use std::collections::HashSet;
use std::mem::ManuallyDrop;

use inkwell::context::Context;
use inkwell::module::Module;
use llvm_sys::LLVMLinkage::{self, *};
use llvm_sys::core::{LLVMGetLinkage, LLVMIsDeclaration, LLVMSetValueName2};

use super::guard::{self, Diagnostics};
use super::{Input, LoadError, OwnedModule, link_into, read};
use crate::ir;

fn symbols(module: &Module<'_>) -> impl Iterator<Item = (ir::Value, LLVMLinkage, bool)> {
    let module = ir::Module(module.as_mut_ptr());
    let all = module.functions().chain(module.globals()).chain(module.aliases());
    // SAFETY: each is a global value of a live module.
    all.map(|it| unsafe { (it, LLVMGetLinkage(it.0), LLVMIsDeclaration(it.0) == 0) })
}

/// The names that a module offers to others, and those that it cannot do without.
struct Interface {
    defined: HashSet<String>,
    needed: HashSet<String>,
}

impl Interface {
    fn of(module: &Module<'_>) -> Self {
        let (mut defined, mut needed) = (HashSet::new(), HashSet::new());
        for (symbol, linkage, is_defined) in symbols(module) {
            match linkage {
                LLVMInternalLinkage | LLVMPrivateLinkage | LLVMExternalWeakLinkage => false,
                LLVMAvailableExternallyLinkage => needed.insert(symbol.name()),
                _ if is_defined => defined.insert(symbol.name()),
                _ => needed.insert(symbol.name()),
            };
        }
        Self { defined, needed }
    }
}

/// The members of archives that a linker would take: those that define what the objects, or the
/// members taken so far, leave undefined. `entry` counts as undefined from the start.
pub fn needed_members(
    objects: &[Input],
    members: Vec<Input>,
    entry: &str,
) -> Result<Vec<Input>, LoadError> {
    let interfaces = guard::guarded(|| {
        let interface = |input| {
            let context = Context::create();
            let diagnostics = Diagnostics::of(&context);
            read(&context, input, &diagnostics).map(|module| Interface::of(&module))
        };
        objects.iter().chain(&members).map(interface).collect::<Result<Vec<_>, _>>()
    })?;
    let (given, offered) = interfaces.split_at(objects.len());
    let mut defined: HashSet<&str> =
        given.iter().flat_map(|it| &it.defined).map(|it| &**it).collect();
    let mut needed: HashSet<&str> =
        given.iter().flat_map(|it| &it.needed).map(|it| &**it).collect();
    needed.insert(entry);
    let mut is_taken = vec![false; offered.len()];
    while let Some(index) = offered.iter().position(|member| {
        member.defined.iter().any(|name| needed.contains(&**name) && !defined.contains(&**name))
    }) {
        is_taken[index] = true;
        defined.extend(offered[index].defined.iter().map(|it| &**it));
        needed.extend(offered[index].needed.iter().map(|it| &**it));
    }
    Ok(members
        .into_iter()
        .zip(is_taken)
        .filter_map(|(it, is_taken)| is_taken.then_some(it))
        .collect())
}

impl OwnedModule {
    /// Links units that may belong to several programs. Where two define one name, as with `main`,
    /// the later keeps its definition to itself. A unit that cannot be read or linked is left out,
    /// and has its error in the list.
    pub fn link_units(units: &[Input], name: &str) -> (Option<Self>, Vec<LoadError>) {
        guard::guarded(|| {
            let context = Context::create();
            let (module, errors) = link_apart(&context, units);
            let module = module.map(|module| ManuallyDrop::new(module).as_mut_ptr());
            (module.map(|module| Self { module, name: name.to_owned(), _context: context }), errors)
        })
    }
}

fn link_apart<'c>(context: &'c Context, units: &[Input]) -> (Option<Module<'c>>, Vec<LoadError>) {
    let diagnostics = Diagnostics::of(context);
    let (mut linked, mut errors) = (None::<(Module, &Input)>, Vec::new());
    let mut taken = HashSet::new();
    for (index, unit) in units.iter().enumerate() {
        let outcome = read(context, unit, &diagnostics).and_then(|module| {
            for (symbol, linkage, is_defined) in symbols(&module) {
                if is_defined && linkage == LLVMExternalLinkage && !taken.insert(symbol.name()) {
                    // An internal symbol that nothing uses would be dropped, and so not linted.
                    let own = format!("{}.unit{index}", symbol.name());
                    // SAFETY: LLVM copies the name.
                    unsafe { LLVMSetValueName2(symbol.0, own.as_ptr().cast(), own.len()) };
                }
            }
            match &linked {
                Some((whole, first)) => link_into(whole, &first.name, module, unit, &diagnostics)?,
                None => linked = Some((module, unit)),
            }
            Ok(())
        });
        errors.extend(outcome.err());
    }
    (linked.map(|(module, _)| module), errors)
}
