//! Tells the loops that end by their own count from those that may wait for another thread.

use crate::core::flow::{Definitions, Flow};
use crate::core::{Atom, BinaryOp, BlockId, Body, Exit, Mode, Op, UnaryOp, Var};

/// A constant bound beyond this is an overflow check, not the end of the loop.
const LARGEST_BOUND: u64 = 1 << 30;
/// How many operations deep a loop's condition is followed.
const DEPTH: u32 = 8;

pub struct LoopView<'a> {
    pub body: &'a Body,
    pub flow: &'a Flow,
    pub definitions: &'a Definitions<'a>,
    pub index: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Varies {
    Never,
    WithCount,
    Otherwise,
}

impl LoopView<'_> {
    pub fn header(&self) -> BlockId {
        self.flow.loops[self.index].header
    }

    pub fn contains(&self, block: BlockId) -> bool {
        self.flow.loop_contains(self.index, block)
    }

    pub fn latches(&self) -> impl Iterator<Item = BlockId> {
        self.flow.predecessors(self.header()).iter().copied().filter(|&block| self.contains(block))
    }

    /// The addresses and sizes of the plain stores that every iteration makes to the same bytes
    /// before it can read them or leave, as a push does to its node. What the bytes held is dead.
    pub fn overwritten(&self) -> Vec<(Atom, u8)> {
        let blocks = &self.flow.loops[self.index].blocks;
        let ends_iteration = |block: BlockId| {
            self.body
                .block(block)
                .exit
                .successors()
                .iter()
                .any(|&next| next == self.header() || !self.contains(next))
        };
        let (mut found, mut id) = (Vec::new(), self.header());
        // Follows the straight line from the header.
        for _ in blocks {
            let block = self.body.block(id);
            for statement in &block.statements {
                match statement.op {
                    Op::Store { address, width: width @ ..=64, mode: Mode::Na, .. }
                        if self.is_invariant(address) =>
                    {
                        found.push((address, width.div_ceil(8) as u8));
                    }
                    Op::Load { mode, .. } if mode.is_atomic() => {}
                    ref op if op.is_pure() || op.is_hint() || matches!(op, Op::Fence(_)) => {}
                    _ => return found,
                }
            }
            match &block.exit {
                Exit::Jump(jump) if !ends_iteration(id) => id = jump.to,
                _ => break,
            }
        }
        found
    }

    fn is_invariant(&self, atom: Atom) -> bool {
        let inside = atom.var().filter(|&var| self.contains(self.definitions.block(var)));
        inside.is_none_or(|var| match self.definitions.op(var) {
            Some(&Op::Offset { base, index: Atom::Int(_), .. }) => {
                base.var().is_none_or(|base| !self.contains(self.definitions.block(base)))
            }
            _ => false,
        })
    }

    /// Whether every iteration tests a counter against a bound, and leaves the loop on it.
    pub fn is_counted(&self) -> bool {
        self.flow.loops[self.index].blocks.iter().any(|&block| {
            let Exit::Branch { condition, then, otherwise } = &self.body.block(block).exit else {
                return false;
            };
            self.contains(then.to) != self.contains(otherwise.to)
                && self.latches().all(|latch| self.flow.dominates(block, latch))
                && self.ends_by_count(*condition, self.contains(otherwise.to), DEPTH)
        })
    }

    /// Whether the count alone can give `condition` the value `leaves`.
    fn ends_by_count(&self, condition: Atom, leaves: bool, depth: u32) -> bool {
        let either = |a: Atom, b: Atom| {
            depth > 0 && [a, b].iter().any(|&c| self.ends_by_count(c, leaves, depth - 1))
        };
        match condition.var().and_then(|var| self.definitions.op(var)) {
            Some(&Op::Binary { op: BinaryOp::Or, left, right }) if leaves => either(left, right),
            Some(&Op::Binary { op: BinaryOp::And, left, right }) if !leaves => either(left, right),
            Some(&Op::Select { condition, then: Atom::Int(1), otherwise }) if leaves => {
                either(condition, otherwise)
            }
            Some(&Op::Select { condition, then, otherwise: Atom::Int(0) }) if !leaves => {
                either(condition, then)
            }
            _ => self.varies(condition, DEPTH) == Varies::WithCount,
        }
    }

    fn varies(&self, atom: Atom, depth: u32) -> Varies {
        let Some(var) = atom.var().filter(|var| self.contains(self.definitions.block(*var))) else {
            return Varies::Never;
        };
        let of = |atom: Atom| {
            depth.checked_sub(1).map_or(Varies::Otherwise, |depth| self.varies(atom, depth))
        };
        match self.definitions.op(var) {
            None if self.is_counter(var) => Varies::WithCount,
            // Unoptimised code loads its bound afresh in each iteration.
            Some(&Op::Load { address, mode: Mode::Na, .. }) if of(address) == Varies::Never => {
                Varies::Never
            }
            Some(&Op::Compare { left, right, .. }) => {
                let huge = |atom: Atom| matches!(atom, Atom::Int(LARGEST_BOUND..));
                if huge(left) || huge(right) { Varies::Otherwise } else { of(left).max(of(right)) }
            }
            Some(&Op::Unary {
                op: UnaryOp::Resize | UnaryOp::SignExtend | UnaryOp::Freeze,
                value,
                ..
            }) => of(value),
            Some(&Op::Binary { op, left, right }) => match (op, of(left).max(of(right))) {
                (BinaryOp::Add | BinaryOp::Sub | BinaryOp::Xor, varies)
                | (_, varies @ Varies::Never) => varies,
                _ => Varies::Otherwise,
            },
            Some(&Op::Offset { base, index, .. }) => of(base).max(of(index)),
            _ => Varies::Otherwise,
        }
    }

    /// Whether `var` is a parameter of the header that every iteration moves by a constant.
    fn is_counter(&self, var: Var) -> bool {
        let header = self.header();
        let Some(position) = self.body.block(header).params.iter().position(|&param| param == var)
        else {
            return false;
        };
        let steps = |next: Atom| match next.var().and_then(|next| self.definitions.op(next)) {
            Some(&Op::Binary {
                op: BinaryOp::Add | BinaryOp::Sub,
                left,
                right: Atom::Int(1..),
            }) => left == var.into(),
            Some(&Op::Binary { op: BinaryOp::Add, left: Atom::Int(1..), right }) => {
                right == var.into()
            }
            Some(&Op::Offset { base, index: Atom::Int(0), offset, .. }) => {
                base == var.into() && offset != 0
            }
            _ => false,
        };
        self.latches().all(|latch| {
            let jumps = self.body.block(latch).exit.jumps();
            jumps.iter().filter(|jump| jump.to == header).all(|jump| steps(jump.args[position]))
        })
    }
}
