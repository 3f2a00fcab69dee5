//! Changes the ordering of an atomic instruction, or of a call to libatomic.

use fenceline_analysis::core::Mode;
use fenceline_analysis::platform::cpp_std;
use fenceline_analysis::report::{Change, Operand};
use llvm_sys::LLVMAtomicOrdering::{self, *};
use llvm_sys::LLVMOpcode::*;
use llvm_sys::core::*;

use super::RewriteError;
use crate::ir::{TypeKind, Value};

pub fn llvm_ordering(mode: Mode) -> LLVMAtomicOrdering {
    match mode {
        Mode::Na => LLVMAtomicOrderingNotAtomic,
        Mode::Rlx => LLVMAtomicOrderingMonotonic,
        Mode::Acq => LLVMAtomicOrderingAcquire,
        Mode::Rel => LLVMAtomicOrderingRelease,
        Mode::AcqRel => LLVMAtomicOrderingAcquireRelease,
        Mode::Sc => LLVMAtomicOrderingSequentiallyConsistent,
    }
}

/// The value of C's `memory_order`.
fn c_ordering(mode: Mode) -> u64 {
    match mode {
        Mode::Na | Mode::Rlx => 0,
        Mode::Acq => 2,
        Mode::Rel => 3,
        Mode::AcqRel => 4,
        Mode::Sc => 5,
    }
}

/// The symbol of the external function that an instruction calls.
pub fn external_callee(instruction: Value) -> Option<String> {
    let callee = instruction.is_call().then(|| instruction.callee())?;
    (callee.is_function() && callee.is_declaration()).then(|| callee.name())
}

/// The orderings that an instruction has. A call's are its last arguments.
fn operands(instruction: Value) -> &'static [Operand] {
    const CAS: &[Operand] = &[Operand::CasSuccess, Operand::CasFailure];
    match instruction.opcode() {
        Some(LLVMLoad) => return &[Operand::Load],
        Some(LLVMStore) => return &[Operand::Store],
        Some(LLVMAtomicRMW) => return &[Operand::Rmw],
        Some(LLVMAtomicCmpXchg) => return CAS,
        Some(LLVMFence) => return &[Operand::Fence],
        _ => {}
    }
    let Some(symbol) = external_callee(instruction) else { return &[] };
    let operands: &[Operand] = match symbol.strip_prefix("__atomic_") {
        Some(name) if name.starts_with("load") => &[Operand::Load],
        Some(name) if name.starts_with("store") => &[Operand::Store],
        Some(name) if name.starts_with("compare_exchange") => CAS,
        Some(name) if ["exchange", "fetch", "test_and_set"].iter().any(|&n| name.contains(n)) => {
            &[Operand::Rmw]
        }
        None if symbol == "atomic_thread_fence" => &[Operand::Fence],
        _ => &[],
    };
    let is_int = |arg: &&Value| matches!(arg.ty().kind(), TypeKind::Integer(32));
    let ints = instruction.args().iter().rev().take_while(is_int).count();
    if ints >= operands.len() { operands } else { &[] }
}

pub fn can_reorder(instruction: Value) -> bool {
    // These two are lowered the same whatever their ordering.
    let is_fixed = instruction.is_unordered_access()
        || instruction.is_atomic_access() && instruction.is_single_thread();
    // The load of a local static's guard is the compiler's own, and the source does not spell it.
    let is_guard = |it: Value| it.is_global_value() && cpp_std::is_static_guard(&it.name());
    !is_fixed && !operands(instruction).is_empty() && !instruction.operands().any(is_guard)
}

/// Whether the change leaves a fence instruction that orders nothing, which LLVM does not allow.
pub fn erases(instruction: Value, change: &Change) -> bool {
    instruction.is(LLVMFence) && change.operand == Operand::Fence && change.to == Mode::Rlx
}

pub fn set(instruction: Value, operand: Operand, to: Mode) -> Result<(), RewriteError> {
    let (operands, noun) = (operands(instruction), operand.noun());
    let Some(from_end) = operands.iter().rev().position(|&own| own == operand) else {
        return Err(RewriteError::at(instruction, &format!("it has no ordering of a {noun}")));
    };
    let allowed = match operand {
        Operand::Load | Operand::CasFailure => matches!(to, Mode::Rlx | Mode::Acq | Mode::Sc),
        Operand::Store => matches!(to, Mode::Rlx | Mode::Rel | Mode::Sc),
        _ => to.is_atomic(),
    };
    if !allowed {
        return Err(RewriteError::at(instruction, &format!("a {noun} cannot be {to}")));
    }
    // SAFETY: `operands` has checked the kind of the instruction, and a call's arguments.
    unsafe {
        match operand {
            _ if instruction.is_call() => {
                let index = (instruction.args().len() - 1 - from_end) as u32;
                let ty = LLVMTypeOf(instruction.operand(index).0);
                LLVMSetOperand(instruction.0, index, LLVMConstInt(ty, c_ordering(to), 0));
            }
            Operand::CasSuccess => LLVMSetCmpXchgSuccessOrdering(instruction.0, llvm_ordering(to)),
            Operand::CasFailure => LLVMSetCmpXchgFailureOrdering(instruction.0, llvm_ordering(to)),
            _ => LLVMSetOrdering(instruction.0, llvm_ordering(to)),
        }
    }
    Ok(())
}
