//! Variadic calls. The caller lays out the unnamed arguments as the target passes them on the
//! stack, and `va_start` says that the registers are used up. The code that clang inlines for
//! `va_arg` then finds every argument in that area.

use fenceline_analysis::core::{Architecture, Atom, BinaryOp, LoadKind, Op};

use super::{Atoms, Lowered, Lowering, OrUnsupported};
use crate::ir::{Type, TypeKind, Value};

/// The layout of the target's `va_list`, in bytes.
struct List {
    size: u64,
    /// The pointer to the next argument on the stack.
    next: u64,
    /// The offsets and values of the 32-bit fields that count the registers used.
    counters: &'static [(u64, u64)],
}

impl Lowering<'_> {
    fn list(&self) -> List {
        let (target, triple) = (self.source.target, self.source.module.triple());
        let word = target.pointer_bytes();
        match target.architecture {
            Architecture::X86_64 if !triple.contains("windows") => {
                List { size: 8 + 2 * word, next: 8, counters: &[(0, 48), (4, 176)] }
            }
            Architecture::Aarch64 if !triple.contains("windows") && !triple.contains("apple") => {
                List { size: 3 * word + 8, next: 0, counters: &[] }
            }
            _ => List { size: word, next: 0, counters: &[] },
        }
    }

    fn slot_size(&self) -> u64 {
        match self.source.target.architecture {
            Architecture::X86_64 => 8,
            _ => self.source.target.pointer_bytes(),
        }
    }

    /// The alignment of an argument on the stack.
    fn stack_align(&self, ty: Type) -> Lowered<u64> {
        let (natural, slot) = (self.source.layouts.align(ty).or_unsupported()?, self.slot_size());
        let most = match (self.source.target.architecture, ty.kind()) {
            (Architecture::X86_64, _) | (Architecture::X86, TypeKind::Vector(..)) => natural,
            (Architecture::X86, _) => slot,
            (Architecture::Power, TypeKind::Integer(_) | TypeKind::DoubleDouble) => slot,
            _ => 2 * slot,
        };
        Ok(natural.min(most).max(slot))
    }

    /// Stores the arguments from `first` on in a stack slot, and gives its address.
    pub(super) fn pack_unnamed(
        &mut self,
        call: Value,
        args: &[Value],
        first: usize,
    ) -> Lowered<Atom> {
        let slot = self.slot_size();
        let (mut end, mut area_align, mut places) = (0_u64, 16, Vec::new());
        for (index, &arg) in args.iter().enumerate().skip(first) {
            let by_value = call.by_value(index);
            let (ty, stated) = by_value.unwrap_or((arg.ty(), None));
            let align = match stated {
                Some(align) => align.max(slot),
                None => self.stack_align(ty)?,
            };
            let (offset, size) = (end.next_multiple_of(align), self.object_size(ty)?);
            end = offset + size.next_multiple_of(slot);
            (end <= u32::MAX.into()).then_some(()).or_unsupported()?;
            area_align = align.max(area_align);
            places.push((arg, offset, by_value.map(|_| size)));
        }
        let area = self.slot(end.max(slot), area_align);
        for (arg, offset, by_value) in places {
            let to = self.offset(area, offset);
            match (by_value, arg.ty().kind()) {
                (Some(size), _) => {
                    let from = self.word(arg)?;
                    self.effect(Op::Copy { to, from, length: Atom::Int(size), may_overlap: true });
                }
                // A narrow integer fills its slot, as it would a register.
                (None, TypeKind::Integer(width)) if u64::from(width) < slot * 8 => {
                    let value = self.scalar(arg)?;
                    let value = self.resize(value, width, slot as u32 * 8);
                    self.store(to, value, slot as u32 * 8);
                }
                (None, _) => {
                    let atoms = self.operand(arg)?;
                    self.store_value(to, &*self.shape(arg.ty())?, &atoms);
                }
            }
        }
        Ok(area)
    }

    pub(super) fn va_start(&mut self, list: Value) -> Lowered {
        let (area, layout) = (self.unnamed_args.or_unsupported()?, self.list());
        let list = self.word(list)?;
        // AArch64's counters say "used up" with zero.
        self.effect(Op::Fill { to: list, byte: Atom::Int(0), length: Atom::Int(layout.size) });
        for &(offset, used) in layout.counters {
            let counter = self.offset(list, offset);
            self.store(counter, Atom::Int(used), 32);
        }
        let next = self.offset(list, layout.next);
        Ok(self.store(next, area, self.pointer_width))
    }

    pub(super) fn va_copy(&mut self, to: Value, from: Value) -> Lowered {
        let (to, from) = (self.word(to)?, self.word(from)?);
        Ok(self.effect(Op::Copy {
            to,
            from,
            length: Atom::Int(self.list().size),
            may_overlap: true,
        }))
    }

    pub(super) fn va_arg(&mut self, instruction: Value) -> Lowered<Atoms> {
        let (ty, width, slot) = (instruction.ty(), self.pointer_width, self.slot_size());
        let (shape, size, align) = (self.shape(ty)?, self.object_size(ty)?, self.stack_align(ty)?);
        let list = self.word(instruction.operand(0))?;
        let next = self.offset(list, self.list().next);
        let mut address = self.load(next, width);
        if align > slot {
            let negated = self.binary(BinaryOp::Sub, width, Atom::Int(0), address);
            let padding = self.binary(BinaryOp::And, width, negated, Atom::Int(align - 1));
            address = self.indexed(address, padding, 1, 0);
        }
        let following = self.offset(address, size.next_multiple_of(slot));
        self.store(next, following, width);
        Ok(self.load_value(address, &shape, LoadKind::Certain))
    }
}
