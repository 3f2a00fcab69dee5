//! Stack slots, loads, stores and atomic instructions.

use fenceline_analysis::core::{
    Architecture, Atom, BinaryOp, FloatOp, LoadKind, Mode, Op, Region, RmwOp, Width,
};
use llvm_sys::LLVMAtomicOrdering::{self, *};
use llvm_sys::LLVMAtomicRMWBinOp::*;
use llvm_sys::LLVMOpcode::{LLVMExtractValue, LLVMLoad, LLVMStore};

use super::builder::truncated;
use super::{Atoms, Lowered, Lowering, OrUnsupported, Unsupported, one};
use crate::ir::Value;
use crate::program::Shape;

fn mode(ordering: LLVMAtomicOrdering) -> Mode {
    match ordering {
        // See `Frontend::is_unordered`.
        LLVMAtomicOrderingNotAtomic | LLVMAtomicOrderingUnordered => Mode::Na,
        LLVMAtomicOrderingMonotonic => Mode::Rlx,
        LLVMAtomicOrderingAcquire => Mode::Acq,
        LLVMAtomicOrderingRelease => Mode::Rel,
        LLVMAtomicOrderingAcquireRelease => Mode::AcqRel,
        LLVMAtomicOrderingSequentiallyConsistent => Mode::Sc,
    }
}

/// An access that is ordered only against its own thread synchronises with no other.
fn access_mode(access: Value, ordering: LLVMAtomicOrdering) -> Mode {
    let mode = mode(ordering);
    if mode.is_atomic() && access.is_single_thread() { Mode::Rlx } else { mode }
}

impl Lowering<'_> {
    pub(super) fn alloca(&mut self, alloca: Value, in_entry: bool) -> Lowered {
        let each = self.source.layouts.size(alloca.allocated_type()).or_unsupported()?;
        let (align, width) = (alloca.alignment().max(1), self.pointer_width);
        let largest = truncated(u64::MAX, width);
        let address = match self.word(alloca.operand(0))? {
            Atom::Int(count) if in_entry => {
                self.slot(count.saturating_mul(each).min(largest), align)
            }
            count => {
                let size = match count {
                    Atom::Int(count) => Atom::Int(count.saturating_mul(each).min(largest)),
                    _ => {
                        // A size that would wrap stays huge.
                        let most = Atom::Int(largest / each.clamp(1, largest));
                        let count = self.binary(BinaryOp::UMin, width, count, most);
                        self.binary(BinaryOp::Mul, width, count, Atom::Int(each.min(largest)))
                    }
                };
                self.emit(Op::Alloc { region: Region::Stack, size, align }, width)
            }
        };
        Ok(one(self.resize(address, width, self.lane_width(alloca)?)))
    }

    /// No optimiser makes up a load that `is_pinned`, as a volatile one is.
    pub(super) fn load_kind(&self, load: Value, mode: Mode, is_pinned: bool) -> LoadKind {
        let defined = load.has_metadata("noundef");
        if defined && load.ty().is_scalar() {
            LoadKind::Initialised
        } else if mode == Mode::Na && !is_pinned && !defined && self.optimised {
            LoadKind::Speculable
        } else {
            LoadKind::Certain
        }
    }

    /// A plain load of the program's own making.
    pub(super) fn load(&mut self, address: Atom, width: Width) -> Atom {
        self.emit(Op::Load { address, mode: Mode::Na, kind: LoadKind::Certain }, width)
    }

    /// A plain store.
    pub(super) fn store(&mut self, address: Atom, value: Atom, width: Width) -> Atoms {
        self.effect(Op::Store { address, value, width, mode: Mode::Na })
    }

    pub(super) fn load_value(&mut self, start: Atom, shape: &Shape, kind: LoadKind) -> Atoms {
        let mut atoms = Atoms::new();
        for piece in &shape.pieces {
            let address = self.offset(start, piece.offset);
            let bits = self.emit(Op::Load { address, mode: Mode::Na, kind }, piece.width());
            let lanes = &shape.widths[atoms.len()..][..piece.lanes as usize];
            atoms.extend(self.regroup(&[bits], &[piece.width()], lanes));
        }
        atoms
    }

    pub(super) fn store_value(&mut self, start: Atom, shape: &Shape, atoms: &[Atom]) {
        let mut first = 0;
        for piece in &shape.pieces {
            let lanes = first..first + piece.lanes as usize;
            first = lanes.end;
            let bits = self.regroup(&atoms[lanes.clone()], &shape.widths[lanes], &[piece.width()]);
            let address = self.offset(start, piece.offset);
            self.store(address, bits[0], piece.width());
        }
    }

    pub(super) fn load_instruction(&mut self, load: Value) -> Lowered {
        let (address, shape) = (self.word(load.operand(0))?, self.shape(load.ty())?);
        let mode = access_mode(load, load.ordering());
        let kind = self.load_kind(load, mode, load.is_volatile() || load.is_unordered_access());
        if mode == Mode::Na {
            return Ok(self.load_value(address, &shape, kind));
        }
        // An atomic vector is one access.
        let width = shape.widths.iter().sum();
        let bits = self.emit(Op::Load { address, mode, kind }, width);
        Ok(self.regroup(&[bits], &[width], &shape.widths))
    }

    pub(super) fn store_instruction(&mut self, store: Value) -> Lowered {
        let (atoms, shape) = (self.operand(store.operand(0))?, self.shape(store.operand(0).ty())?);
        let (address, mode) = (self.word(store.operand(1))?, access_mode(store, store.ordering()));
        if mode == Mode::Na {
            self.store_value(address, &shape, &atoms);
            // Other processors order such a store as any other.
            if store.has_metadata("nontemporal")
                && matches!(
                    self.source.target.architecture,
                    Architecture::X86 | Architecture::X86_64
                )
            {
                self.effect(Op::Streaming(true));
            }
            return Ok(Atoms::new());
        }
        let width = shape.widths.iter().sum();
        let value = self.regroup(&atoms, &shape.widths, &[width])[0];
        Ok(self.effect(Op::Store { address, value, width, mode }))
    }

    pub(super) fn rmw_instruction(&mut self, rmw: Value) -> Lowered {
        let float =
            |op| rmw.ty().float_format().map(|format| RmwOp::Float(op, format)).or_unsupported();
        let op = match rmw.rmw_op() {
            LLVMAtomicRMWBinOpXchg => RmwOp::Exchange,
            LLVMAtomicRMWBinOpAdd => RmwOp::Binary(BinaryOp::Add),
            LLVMAtomicRMWBinOpSub => RmwOp::Binary(BinaryOp::Sub),
            LLVMAtomicRMWBinOpAnd => RmwOp::Binary(BinaryOp::And),
            LLVMAtomicRMWBinOpNand => RmwOp::Nand,
            LLVMAtomicRMWBinOpOr => RmwOp::Binary(BinaryOp::Or),
            LLVMAtomicRMWBinOpXor => RmwOp::Binary(BinaryOp::Xor),
            LLVMAtomicRMWBinOpMax => RmwOp::Binary(BinaryOp::SMax),
            LLVMAtomicRMWBinOpMin => RmwOp::Binary(BinaryOp::SMin),
            LLVMAtomicRMWBinOpUMax => RmwOp::Binary(BinaryOp::UMax),
            LLVMAtomicRMWBinOpUMin => RmwOp::Binary(BinaryOp::UMin),
            LLVMAtomicRMWBinOpUIncWrap => RmwOp::IncrementWrap,
            LLVMAtomicRMWBinOpUDecWrap => RmwOp::DecrementWrap,
            LLVMAtomicRMWBinOpUSubCond => RmwOp::SubIfFits,
            LLVMAtomicRMWBinOpUSubSat => RmwOp::SubSaturating,
            LLVMAtomicRMWBinOpFAdd => float(FloatOp::Add)?,
            LLVMAtomicRMWBinOpFSub => float(FloatOp::Sub)?,
            LLVMAtomicRMWBinOpFMax => float(FloatOp::MaxNum)?,
            LLVMAtomicRMWBinOpFMin => float(FloatOp::MinNum)?,
            LLVMAtomicRMWBinOpFMaximum => float(FloatOp::Maximum)?,
            LLVMAtomicRMWBinOpFMinimum => float(FloatOp::Minimum)?,
        };
        let (address, operand) = (self.word(rmw.operand(0))?, self.scalar(rmw.operand(1))?);
        let op = Op::Rmw { op, address, operand, mode: access_mode(rmw, rmw.ordering()) };
        Ok(one(self.emit(op, self.lane_width(rmw)?)))
    }

    pub(super) fn cas_instruction(&mut self, cas: Value) -> Lowered {
        let op = Op::Cas {
            address: self.word(cas.operand(0))?,
            expected: self.scalar(cas.operand(1))?,
            new: self.scalar(cas.operand(2))?,
            success: access_mode(cas, cas.success_ordering()),
            failure: access_mode(cas, cas.failure_ordering()),
            weak: cas.is_weak(),
        };
        Ok(self.emit_many(op, &[self.lane_width(cas)?, 1]))
    }

    pub(super) fn fence_instruction(&mut self, fence: Value) -> Atoms {
        if fence.is_single_thread() {
            return Atoms::new();
        }
        self.effect(Op::Fence(mode(fence.ordering())))
    }

    /// Lowers a load, store or `extractvalue` of an aggregate that is too large to split, by
    /// keeping it in a stack slot. Says whether the instruction was one.
    pub(super) fn moves_huge_value(&mut self, instruction: Value) -> Lowered<bool> {
        let layouts = &self.source.layouts;
        let moved = match instruction.opcode() {
            Some(LLVMLoad) => instruction,
            Some(LLVMStore | LLVMExtractValue) => instruction.operand(0),
            _ => return Ok(false),
        };
        if !layouts.is_huge(moved.ty()) {
            return Ok(false);
        }
        let size = layouts.data.size(moved.ty());
        if instruction.is_atomic_access() || truncated(size, self.pointer_width) != size {
            return Err(Unsupported::Instruction);
        }
        let (length, slot) = (Atom::Int(size), self.spilled.get(&moved).copied());
        if instruction.is(LLVMLoad) {
            let from = self.word(instruction.operand(0))?;
            let to = self.slot(size, layouts.data.align(moved.ty()));
            self.effect(Op::Copy { to, from, length, may_overlap: true });
            self.spilled.insert(instruction, to);
        } else if instruction.is(LLVMStore) {
            let to = self.word(instruction.operand(1))?;
            self.effect(match slot {
                Some(from) => Op::Copy { to, from, length, may_overlap: true },
                None if moved.is_null() => Op::Fill { to, byte: Atom::Int(0), length },
                None if moved.is_undefined() => Op::Fill { to, byte: Atom::Undef, length },
                None => return Err(Unsupported::Instruction),
            });
        } else {
            let (_, offset) = layouts.part(moved.ty(), &instruction.indices()).or_unsupported()?;
            let address = self.offset(slot.or_unsupported()?, offset);
            if layouts.is_huge(instruction.ty()) {
                self.spilled.insert(instruction, address);
            } else {
                let atoms =
                    self.load_value(address, &*self.shape(instruction.ty())?, LoadKind::Certain);
                self.define(instruction, atoms)?;
            }
        }
        Ok(true)
    }
}
