//! Symmetric threads allocate at different addresses. A program that only passes those around,
//! moves within them, tags them and tests them for equality cannot tell the threads apart. One that
//! orders or hashes them can, and so can one that has kept the old address of an argument block.

use crate::core::{BinaryOp, CompareOp, RmwOp, UnaryOp, eval};
use crate::explore::ids::{Range, ThreadId, ThreadSet, has};
use crate::explore::vm::code::{Instr, Reg};
use crate::explore::vm::memory::Memory;
use crate::explore::vm::value::Value;

/// The byte of an address that numbers its region. Those above it are free for tags.
const REGION_BYTE: u64 = 5;
const UNTAGGED: u64 = (1 << 48) - 1;
/// Blocks lie alike in their pages, so these bits of an address are the same in every region.
const PAGE_BITS: u8 = 12;

#[derive(Clone, Copy)]
pub struct Addresses<'m> {
    pub memory: &'m Memory,
    pub members: ThreadSet,
}

fn region(value: u64) -> u8 {
    (value >> (8 * REGION_BYTE)) as u8
}

/// Whether it is a number or a mask, with the same effect on any region.
fn is_neutral(value: u64) -> bool {
    matches!(region(value), 0 | u8::MAX)
}

impl Addresses<'_> {
    /// The symmetric thread that the value is an address of.
    #[inline]
    fn owner(self, value: u64) -> Option<ThreadId> {
        let thread = ThreadId::new(region(value).checked_sub(1).filter(|&slot| slot < 127)?.into());
        (has(self.members, thread) && value & UNTAGGED < self.memory.frontier(thread))
            .then_some(thread)
    }

    /// Whether it is the address that an argument block had before it moved.
    #[inline]
    pub fn is_stale(self, value: u64) -> bool {
        !is_neutral(value) && self.memory.is_vacated(value & UNTAGGED)
    }

    /// Whether the two could be equal if no argument block had moved, although they differ.
    #[inline]
    fn may_alias(self, left: u64, right: u64) -> bool {
        region(left) != region(right)
            && !is_neutral(left)
            && !is_neutral(right)
            && (self.is_stale(left) || self.is_stale(right))
    }

    #[inline]
    pub fn is_owned(self, value: u64) -> bool {
        self.owner(value).is_some()
    }

    /// Whether what the instruction is about to do could tell symmetric threads apart.
    #[inline]
    pub fn are_told_apart(self, instr: &Instr, get: impl Fn(Reg) -> Value) -> bool {
        let is_owned = |register: Reg| self.is_owned(get(register).bits);
        match *instr {
            Instr::Binary { op, left, right, .. } => {
                self.shows_in(op, get(left).bits, get(right).bits)
            }
            Instr::Compare { op: CompareOp::Eq | CompareOp::Ne, left, right, .. } => {
                self.may_alias(get(left).bits, get(right).bits)
            }
            Instr::Compare { left, right, .. } => {
                let (left, right) = (get(left).bits, get(right).bits);
                self.owner(left) != self.owner(right) && !is_neutral(left) && !is_neutral(right)
            }
            Instr::Unary { op: UnaryOp::Freeze, .. } => false,
            Instr::Unary { op: UnaryOp::Resize, width: 64 | ..=PAGE_BITS, .. } => false,
            Instr::Unary { value, .. } | Instr::Offset { index: value, .. } => is_owned(value),
            Instr::Overflows { left, right, .. } => is_owned(left) || is_owned(right),
            Instr::Wide(ref wide) => {
                wide.operands.iter().any(|&(first, width)| first.parts(width).any(is_owned))
            }
            Instr::Load { width, address, offset, .. } => {
                let address = get(address).bits.wrapping_add(offset.into());
                (width < 64 || address % 8 != 0)
                    && self.holds_any(address, width.div_ceil(8).into())
            }
            Instr::Copy { to, from, length, .. } => {
                let (to, from, length) = (get(to).bits, get(from).bits, get(length).bits);
                (to | from | length) % 8 != 0 && self.holds_any(from, length)
            }
            _ => false,
        }
    }

    pub fn shows_in_update(self, op: RmwOp, old: u64, operand: u64) -> bool {
        match op {
            RmwOp::Exchange => false,
            RmwOp::Binary(op) => self.shows_in(op, old, operand),
            _ => self.is_owned(old) || self.is_owned(operand),
        }
    }

    /// Whether any word that these bytes touch is a symmetric thread's address.
    fn holds_any(self, address: u64, size: u64) -> bool {
        let cells = (address / 8..address.saturating_add(size).div_ceil(8))
            .map(|cell| Range { address: 8 * cell, size: 8 });
        cells.map_while(|cell| self.memory.peek(cell)).any(|word| self.is_owned(word.bits))
    }

    #[inline]
    fn shows_in(self, op: BinaryOp, left: u64, right: u64) -> bool {
        use BinaryOp::{Add, And, LShr, Or, Sub, Xor};
        let (owner, other) = match (self.owner(left), self.owner(right)) {
            (None, None) => return false,
            (Some(a), Some(b)) => return a != b || !matches!(op, Sub | Xor),
            (Some(owner), None) => (owner, right),
            (None, Some(_)) if !matches!(op, Add | And | Or | Xor) => return true,
            (None, Some(owner)) => (owner, left),
        };
        let stays =
            || eval::binary(op, 64, left, right).and_then(|it| self.owner(it)) == Some(owner);
        match op {
            And if other & UNTAGGED < 1 << PAGE_BITS => false,
            LShr => other < 48,
            Add | Sub | And | Or | Xor => !is_neutral(other) || !stays(),
            _ => true,
        }
    }
}
