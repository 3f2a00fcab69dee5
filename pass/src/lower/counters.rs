//! Leaves out the counters of a build for coverage or a profile, which are no part of the program.

use fenceline_analysis::core::Atom;
use llvm_sys::LLVMOpcode::*;
use rustc_hash::FxHashSet;

use super::{Atoms, Lowered, Lowering};
use crate::ir::Value;

impl Lowering<'_> {
    /// Says whether the instruction is an access to a counter. One that reads finds zero.
    pub(super) fn drops_counter_access(&mut self, instruction: Value) -> Lowered<bool> {
        let address = match instruction.opcode() {
            _ if self.source.counters.is_empty() => return Ok(false),
            Some(LLVMLoad | LLVMAtomicRMW) => instruction.operand(0),
            Some(LLVMStore) => instruction.operand(1),
            _ => return Ok(false),
        };
        if !self.is_counter(address) {
            return Ok(false);
        }
        let zeros = Atoms::from_elem(Atom::Int(0), self.shape(instruction.ty())?.widths.len());
        self.define(instruction, zeros).map(|()| true)
    }

    /// An optimiser merges the updates of two arms into one, at an address that it chooses.
    fn is_counter(&self, address: Value) -> bool {
        let (mut pending, mut seen) = (vec![address], FxHashSet::default());
        while let Some(value) = pending.pop() {
            match value.opcode() {
                _ if !seen.insert(value) || self.source.counters.contains(&value) => {}
                Some(LLVMGetElementPtr | LLVMBitCast) => pending.push(value.operand(0)),
                Some(LLVMSelect) => pending.extend(value.operands().skip(1)),
                Some(LLVMPHI) => pending.extend(value.operands()),
                _ => return false,
            }
        }
        true
    }
}
