//! Inserts instructions beside an access or a call.

use fenceline_analysis::core::Mode;
use fenceline_analysis::report::Side;
use llvm_sys::LLVMAttributeFunctionIndex;
use llvm_sys::LLVMOpcode::*;
use llvm_sys::core::*;
use llvm_sys::debuginfo::LLVMInstructionGetDebugLoc;
use llvm_sys::prelude::{LLVMBuilderRef, LLVMValueRef};
use rustc_hash::FxHashSet;

use super::RewriteError;
use super::ordering::llvm_ordering;
use crate::ir::{Value, attribute_kind};

unsafe extern "C" {
    fn fenceline_split_normal_edge(invoke: LLVMValueRef) -> LLVMValueRef;
}

/// Gives what it builds the debug location of the instruction that it stands beside.
pub struct Builder(pub LLVMBuilderRef);

impl Builder {
    pub fn beside(instruction: Value, side: Side) -> Result<Self, RewriteError> {
        let accesses = [LLVMLoad, LLVMStore, LLVMAtomicRMW, LLVMAtomicCmpXchg, LLVMFence];
        if !instruction.is_call() && !accesses.into_iter().any(|opcode| instruction.is(opcode)) {
            return Err(RewriteError::at(instruction, "it is neither an access nor a call"));
        }
        if side == Side::After && instruction.is_must_tail_call() {
            return Err(RewriteError::at(instruction, "nothing may follow a `musttail` call"));
        }
        // SAFETY: of these instructions only an invoke ends its block.
        unsafe {
            let next = match side {
                Side::Before => instruction.0,
                Side::After if instruction.is(LLVMInvoke) => {
                    fenceline_split_normal_edge(instruction.0)
                }
                Side::After => LLVMGetNextInstruction(instruction.0),
            };
            let builder = LLVMCreateBuilderInContext(LLVMGetValueContext(instruction.0));
            LLVMPositionBuilderBefore(builder, next);
            LLVMSetCurrentDebugLocation2(builder, LLVMInstructionGetDebugLoc(instruction.0));
            Ok(Self(builder))
        }
    }
}

impl Drop for Builder {
    fn drop(&mut self) {
        unsafe { LLVMDisposeBuilder(self.0) };
    }
}

pub fn fence(instruction: Value, side: Side, mode: Mode) -> Result<(), RewriteError> {
    if !mode.acquires() && !mode.releases() {
        return Err(RewriteError::at(instruction, &format!("a new fence cannot be {mode}")));
    }
    let builder = Builder::beside(instruction, side)?;
    unsafe { LLVMBuildFence(builder.0, llvm_ordering(mode), 0, c"".as_ptr()) };
    Ok(())
}

/// An optimiser may have noted that these functions, and so their callers, touch only some memory
/// and synchronise with nobody. Left in place, that would let it move accesses across the repair.
pub fn forget_inferred_effects(functions: impl Iterator<Item = Value>) {
    let kinds = ["memory", "nosync"].map(attribute_kind);
    let mut pending: Vec<Value> = functions.collect();
    let mut done = FxHashSet::default();
    while let Some(function) = pending.pop() {
        if !done.insert(function) {
            continue;
        }
        for kind in kinds {
            unsafe { LLVMRemoveEnumAttributeAtIndex(function.0, LLVMAttributeFunctionIndex, kind) };
        }
        for call in function.users().filter(|user| user.is_call() && user.callee() == function) {
            for kind in kinds {
                unsafe {
                    LLVMRemoveCallSiteEnumAttribute(call.0, LLVMAttributeFunctionIndex, kind)
                };
            }
            pending.push(call.function());
        }
    }
}
