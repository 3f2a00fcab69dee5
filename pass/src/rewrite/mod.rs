//! Applies changes to a module.

mod copies;
mod dependency;
mod insert;
mod ordering;

use fenceline_analysis::core::Handle;
use fenceline_analysis::model::Processor;
use fenceline_analysis::report::{Action, Change};
use llvm_sys::core::LLVMInstructionEraseFromParent;
use rustc_hash::FxHashSet;

use crate::ir::{Module, Value};
use crate::names::instruction_text;
use crate::program::numbered_functions;
pub use ordering::can_reorder;

/// Why a module cannot be changed as asked.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct RewriteError(pub(crate) String);

impl RewriteError {
    fn at(instruction: Value, why: &str) -> Self {
        let (text, function) = (instruction_text(instruction), instruction.function().name());
        Self(format!("cannot change `{text}` in `{function}`: {why}"))
    }
}

pub fn apply(
    module: Module,
    changes: &[Change],
    processor: Option<Processor>,
) -> Result<(), RewriteError> {
    let mut seen = FxHashSet::default();
    let changes: Vec<Change> =
        changes.iter().filter(|&change| seen.insert(change)).cloned().collect();
    let needs_branch = changes.iter().any(|change| change.action == Action::InsertDependency);
    let branch = needs_branch.then(|| dependency::Branch::of(module, processor)).transpose()?;

    // Copying keeps every instruction's index, so handles hold until the first edit.
    let targets = copies::targets(&numbered_functions(module), &changes)?;

    let mut dropped = FxHashSet::default();
    for &(instruction, change) in &targets {
        match (change.action, &branch) {
            (Action::InsertFence(side), _) => insert::fence(instruction, side, change.to)?,
            (Action::InsertDependency, Some(branch)) => branch.insert_after(instruction)?,
            _ if ordering::erases(instruction, change) => drop(dropped.insert(instruction)),
            _ => {
                ordering::set(instruction, change.operand, change.to)?;
                dropped.remove(&instruction);
            }
        }
    }
    let ordered = targets.iter().filter(|(_, change)| change.action != Action::Weaken);
    insert::forget_inferred_effects(ordered.map(|(instruction, _)| instruction.function()));
    for fence in dropped {
        unsafe { LLVMInstructionEraseFromParent(fence.0) };
    }
    Ok(())
}

fn no_such(handle: Handle) -> RewriteError {
    let (function, instruction) = (handle.function.index(), handle.instruction);
    RewriteError(format!("the module has no instruction {instruction} in function {function}"))
}
