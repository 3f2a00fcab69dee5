//! Finds the instruction that each change is about. One that lies in a shared wrapper is changed
//! in a copy of the wrapper, which only the call in question reaches.

use fenceline_analysis::core::Handle;
use fenceline_analysis::report::Change;
use llvm_sys::prelude::LLVMValueRef;
use rustc_hash::FxHashMap;

use super::{RewriteError, no_such};
use crate::ir::Value;

unsafe extern "C" {
    fn fenceline_call_copy(call: LLVMValueRef, function: LLVMValueRef) -> LLVMValueRef;
    fn fenceline_direct_callee(call: LLVMValueRef) -> LLVMValueRef;
}

/// Makes the copies. Of two changes to one instruction, the one with the longer path comes later.
pub fn targets<'c>(
    functions: &[Value],
    changes: &'c [Change],
) -> Result<Vec<(Value, &'c Change)>, RewriteError> {
    for change in changes {
        check_path(functions, &change.path)?;
    }
    let mut paths = with_inherited(changes);
    paths.sort_by_key(|(_, change)| change.path.len());
    let mut copies: FxHashMap<&[Handle], Value> = FxHashMap::default();
    let mut targets = Vec::new();
    for (path, change) in &paths {
        let mut instruction = instruction_in(functions[path[0].function.index()], path[0])?;
        for (depth, &inner) in path.iter().enumerate().skip(1) {
            let original = functions[inner.function.index()];
            let copy = copies.entry(&path[..depth]).or_insert_with(|| {
                Value(unsafe { fenceline_call_copy(instruction.0, original.0) })
            });
            instruction = instruction_in(*copy, inner)?;
        }
        targets.push((instruction, *change));
    }
    Ok(targets)
}

fn instruction_in(function: Value, handle: Handle) -> Result<Value, RewriteError> {
    function.instructions().nth(handle.instruction as usize).ok_or_else(|| no_such(handle))
}

fn check_path(functions: &[Value], path: &[Handle]) -> Result<(), RewriteError> {
    let mut call: Option<Value> = None;
    for &handle in path {
        let function = functions.get(handle.function.index()).filter(|f| f.is_function());
        let function = *function.ok_or_else(|| no_such(handle))?;
        if let Some(call) = call
            && !(call.is_call() && unsafe { fenceline_direct_callee(call.0) } == function.0)
        {
            let why = format!("it is no direct call of `{}`", function.name());
            return Err(RewriteError::at(call, &why));
        }
        call = Some(instruction_in(function, handle)?);
    }
    call.map(drop).ok_or_else(|| RewriteError("a change names no instruction".into()))
}

/// A change holds for every caller of the function that it starts in, and so for each copy of
/// that function: this adds the paths that lead through those copies.
fn with_inherited(changes: &[Change]) -> Vec<(Vec<Handle>, &Change)> {
    let mut paths: Vec<_> = changes.iter().map(|change| (change.path.clone(), change)).collect();
    let mut prefixes = rustc_hash::FxHashSet::default();
    let mut next = 0;
    while let Some((path, _)) = paths.get(next).cloned() {
        next += 1;
        for depth in 1..path.len() {
            let (prefix, copied) = (&path[..depth], path[depth].function);
            let recurses = prefix.iter().any(|call| call.function == copied);
            if !recurses && prefixes.insert(prefix.to_vec()) {
                let inside = changes.iter().filter(|change| change.path[0].function == copied);
                paths.extend(inside.map(|change| ([prefix, &change.path].concat(), change)));
            }
        }
    }
    paths
}
