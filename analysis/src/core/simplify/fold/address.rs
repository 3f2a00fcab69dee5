//! Folds address arithmetic, loads of constants, and the null and alignment checks that would
//! otherwise make a stack slot's address look used.

use rustc_hash::FxHashMap;

use crate::core::eval::{self, mask, sign_extend};
use crate::core::{Atom, BinaryOp, CompareOp, GlobalId, Mode, Op, Program, Region, Var, Width};

pub struct Addresses<'a> {
    program: &'a Program,
    /// The variables that are a constant number of bytes from another address.
    offsets: FxHashMap<Var, (Atom, i64)>,
    /// The size and alignment of stack slots.
    slots: FxHashMap<Var, (u64, u64)>,
}

/// An address inside an object that is known to exist, or just past it.
#[derive(Clone, Copy)]
struct Inside {
    object: Atom,
    offset: u64,
    align: u64,
}

impl<'a> Addresses<'a> {
    pub fn new(program: &'a Program) -> Self {
        Self { program, offsets: FxHashMap::default(), slots: FxHashMap::default() }
    }

    /// Gives an atom to use in place of `result`, or else may simplify `op`.
    pub fn fold(&mut self, result: Var, width: Width, op: &mut Op) -> Option<Atom> {
        match *op {
            Op::Alloc { region: Region::Stack, size: Atom::Int(size), align } => {
                self.slots.insert(result, (size, align));
                None
            }
            Op::Offset { ref mut base, ref mut index, ref mut scale, ref mut offset } => {
                let (root, earlier) = self.split(*base);
                (*base, *offset) = (root, offset.wrapping_add(earlier));
                let Atom::Int(count) = *index else { return None };
                let total = offset.wrapping_add(scale.wrapping_mul(count as i64));
                (*index, *scale, *offset) = (Atom::Int(0), 0, sign_extend(total as u64, width));
                self.offsets.insert(result, (*base, *offset));
                self.displaced(*base, *offset, width)
            }
            Op::Load { address: Atom::Global(global, offset), mode: Mode::Na, .. }
                if width <= 64 =>
            {
                self.constant(global, offset.try_into().ok()?, width)
            }
            Op::Compare { op, left, right, .. } => {
                self.compare(op, left, right).map(|holds| Atom::Int(holds.into()))
            }
            Op::Binary { op: BinaryOp::And, left, right: Atom::Int(bits) } => {
                let address = self.inside(left)?;
                (bits < address.align).then_some(Atom::Int(address.offset & bits))
            }
            Op::Binary { op: BinaryOp::Sub, left, right } => {
                let (a, b) = (self.inside(left)?, self.inside(right)?);
                (a.object == b.object)
                    .then(|| Atom::Int(a.offset.wrapping_sub(b.offset) & mask(width)))
            }
            _ => None,
        }
    }

    fn split(&self, address: Atom) -> (Atom, i64) {
        address.var().and_then(|var| self.offsets.get(&var).copied()).unwrap_or((address, 0))
    }

    fn displaced(&self, base: Atom, by: i64, width: Width) -> Option<Atom> {
        match base {
            _ if by == 0 => Some(base),
            Atom::Int(address) => Some(Atom::Int(address.wrapping_add_signed(by) & mask(width))),
            Atom::Global(global, offset) => Some(Atom::Global(global, offset.checked_add(by)?))
                .filter(|&atom| self.inside(atom).is_some()),
            _ => None,
        }
    }

    fn inside(&self, address: Atom) -> Option<Inside> {
        let (object, offset, (size, align)) = match self.split(address) {
            (Atom::Var(slot), offset) => (slot.into(), offset, *self.slots.get(&slot)?),
            (Atom::Global(id, offset), 0) => {
                let global = Some(self.program.global(id)).filter(|global| !global.weak)?;
                (Atom::Global(id, 0), offset, (global.size, global.align))
            }
            (Atom::Function(id), 0) if !self.program.function(id).weak => {
                (Atom::Function(id), 0, (0, 1))
            }
            _ => return None,
        };
        let offset = u64::try_from(offset).ok().filter(|&offset| offset <= size)?;
        Some(Inside { object, offset, align })
    }

    fn compare(&self, op: CompareOp, left: Atom, right: Atom) -> Option<bool> {
        let (a, b) = match (self.inside(left), self.inside(right)) {
            _ if matches!(op, CompareOp::SLt | CompareOp::SLe) => return None,
            (Some(a), Some(b)) if a.object == b.object => (a.offset, b.offset),
            (Some(_), None) if right == Atom::Int(0) => (1, 0),
            (None, Some(_)) if left == Atom::Int(0) => (0, 1),
            _ => return None,
        };
        Some(eval::compare(op, 64, a, b))
    }

    fn constant(&self, id: GlobalId, start: u64, width: Width) -> Option<Atom> {
        let global = self.program.global(id);
        let end = start + u64::from(width.div_ceil(8));
        let initial = global.initial.as_ref().filter(|_| global.constant && end <= global.size)?;
        let mut addresses = initial.addresses.iter();
        if let Some(found) = addresses
            .rfind(|at| at.offset < end && start < at.offset + u64::from(at.width.div_ceil(8)))
        {
            let whole = (found.offset, found.width, found.base) == (start, width, Atom::Int(0));
            return (whole && width == self.program.target.pointer_width).then_some(found.target);
        }
        let byte = |at: u64| initial.bytes.get(at as usize).copied().map_or(0, u64::from);
        Some(Atom::Int((start..end).rfold(0, |value, at| value << 8 | byte(at)) & mask(width)))
    }
}
