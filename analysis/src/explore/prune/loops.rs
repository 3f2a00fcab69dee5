//! Tells the loops that end by their own count from those that may wait for another thread.

use crate::core::eval::mask;
use crate::core::flow::{Definitions, Flow};
use crate::core::{Atom, BinaryOp, BlockId, Body, CompareOp, Exit, Mode, Op, UnaryOp, Var};
use crate::platform::models;

/// A constant bound beyond this is an overflow check, not the end of the loop.
const LARGEST_BOUND: u64 = 1 << 30;
const FEW_ROUNDS: u64 = 16;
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

    /// The addresses and sizes of the stores that every iteration makes to the same bytes before it
    /// can read them or leave, as a push does to its node. If they make no event, what the bytes held is dead.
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
                    Op::Store { address, width: width @ ..=64, .. }
                        if self.is_invariant(address, DEPTH) =>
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

    fn is_invariant(&self, atom: Atom, depth: u32) -> bool {
        let inside = atom.var().filter(|&var| self.contains(self.definitions.block(var)));
        inside.is_none_or(|var| {
            let op = self.definitions.op(var).filter(|op| depth > 0 && op.is_pure());
            let mut holds = op.is_some();
            op.inspect(|op| op.atoms(|&operand| holds &= self.is_invariant(operand, depth - 1)));
            holds
        })
    }

    /// Whether every iteration seems to test a counter against a bound, and to leave the loop on it.
    /// This only spares the loop its probes: one that goes on after all meets the limit on steps.
    pub fn is_counted(&self) -> bool {
        self.leaves_on(&|test, _| self.varies(test, DEPTH) == Varies::WithCount)
    }

    /// Whether it is proved to end: it leaves when a counter equals a bound that it cannot step over.
    pub fn must_end(&self) -> bool {
        self.leaves_on(&|test, leaves| {
            let Some(&Op::Compare { op, width, left, right }) = self.op(test) else { return false };
            // `i <= 9` is `i < 10`.
            let is_open = matches!((op, right), (CompareOp::ULe | CompareOp::SLe, Atom::Int(bound)) if bound < mask(width - 1));
            let holds_if_equal = matches!(op, CompareOp::Eq | CompareOp::ULe | CompareOp::SLe);
// `i < 1 << n` becomes `i >> n == 0`. A shift by the whole width is poison.
if let Some(&Op::Binary { op: BinaryOp::LShr, left: count, right: by }) = self.op(left)
    && right == Atom::Int(0) && op == if leaves { CompareOp::Ne } else { CompareOp::Eq }
{
    return self.is_invariant(by, DEPTH) && self.meets(count, Atom::Int(1));
}
            holds_if_equal == leaves && (self.meets(left, right) || self.meets(right, left))
                || is_open && !leaves && self.meets(left, Atom::Int(1))
        })
    }

    /// Whether it makes a few rounds, all of them, and an atomic store in each. Such a loop waits
    /// for nothing, and to watch its count would only cost time.
    pub fn stores_in_few_rounds(&self) -> bool {
        let blocks = &self.flow.loops[self.index].blocks;
        let returns = |&to: &BlockId| {
            !self.contains(to)
                && !matches!(self.body.block(to).exit, Exit::Unreachable | Exit::Trap)
        };
        let exits =
            blocks.iter().filter(|&&it| self.body.block(it).exit.successors().iter().any(returns));
        let is_few = |test: Atom, _| {
            matches!(self.op(test), Some(&Op::Compare { left: Atom::Var(count), right: Atom::Int(..=FEW_ROUNDS), .. })
                if self.counts_up_from_few(count))
        };
        let always =
            blocks.iter().filter(|&&it| self.latches().all(|to| self.flow.dominates(it, to)));
        let stores = always.flat_map(|&it| &self.body.block(it).statements).any(|statement| {
            matches!(statement.op, Op::Store { mode, .. } if mode.is_atomic())
                && !models::is_mutex_access(&statement.site)
        });
        stores && exits.count() == 1 && self.leaves_on(&is_few) && self.is_counted()
    }

    /// Whether the variable starts at a small number, and every iteration adds one.
    pub fn counts_up_from_few(&self, var: Var) -> bool {
        self.stride(var) == Some(1)
            && self.arguments(var, false).all(|it| matches!(it, Atom::Int(..65536)))
    }

    fn op(&self, atom: Atom) -> Option<&Op> {
        self.definitions.op(atom.var()?)
    }

    /// Whether every iteration has a way out on a test for which `ends(test, its result)` holds.
    fn leaves_on(&self, ends: &dyn Fn(Atom, bool) -> bool) -> bool {
        self.flow.loops[self.index].blocks.iter().any(|&block| {
            let Exit::Branch { condition, then, otherwise } = &self.body.block(block).exit else {
                return false;
            };
            self.contains(then.to) != self.contains(otherwise.to)
                && self.latches().all(|latch| self.flow.dominates(block, latch))
                && self.is_forced(*condition, self.contains(otherwise.to), ends, DEPTH)
        })
    }

    /// Whether one such test alone can give `condition` the value `leaves`.
    fn is_forced(
        &self,
        condition: Atom,
        leaves: bool,
        ends: &dyn Fn(Atom, bool) -> bool,
        depth: u32,
    ) -> bool {
        let by =
            |part: Atom, leaves: bool| depth > 0 && self.is_forced(part, leaves, ends, depth - 1);
        match (self.op(condition), leaves) {
            (Some(&Op::Binary { op: BinaryOp::Xor, left, right: Atom::Int(1) }), _) => {
                by(left, !leaves)
            }
            (
                Some(
                    &(Op::Binary { op: BinaryOp::Or, left, right }
                    | Op::Select { condition: left, then: Atom::Int(1), otherwise: right }),
                ),
                true,
            )
            | (
                Some(
                    &(Op::Binary { op: BinaryOp::And, left, right }
                    | Op::Select { condition: left, then: right, otherwise: Atom::Int(0) }),
                ),
                false,
            ) => by(left, leaves) || by(right, leaves),
            _ => ends(condition, leaves),
        }
    }

    /// Whether `count` comes to equal `bound`. An odd stride passes every value.
    fn meets(&self, count: Atom, bound: Atom) -> bool {
        let (count, offset) = self.step(count).unwrap_or((count, 0));
        let Some((var, stride)) = count.var().and_then(|var| Some((var, self.stride(var)?))) else {
            return false;
        };
        let is_multiple = |atom: Atom| match (atom, self.op(atom)) {
            (Atom::Int(bits), _)
            | (_, Some(&Op::Binary { op: BinaryOp::And, right: Atom::Int(bits), .. })) => {
                bits.trailing_zeros() >= stride.trailing_zeros()
            }
            _ => stride % 2 == 1,
        };
        self.is_invariant(bound, DEPTH)
            && self.arguments(var, false).chain([bound, Atom::Int(offset)]).all(is_multiple)
    }

    fn varies(&self, atom: Atom, depth: u32) -> Varies {
        let Some(var) = atom.var().filter(|var| self.contains(self.definitions.block(*var))) else {
            return Varies::Never;
        };
        let of = |atom: Atom| {
            depth.checked_sub(1).map_or(Varies::Otherwise, |depth| self.varies(atom, depth))
        };
        match self.definitions.op(var) {
            None if self.stride(var).is_some() => Varies::WithCount,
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

    /// What a parameter of the header gets from within the loop, or from before it.
    fn arguments(&self, var: Var, from_within: bool) -> impl Iterator<Item = Atom> {
        let (header, params) = (self.header(), &self.body.block(self.header()).params);
        let position = params.iter().position(|&param| param == var);
        let sources = self
            .flow
            .predecessors(header)
            .iter()
            .filter(move |&&it| self.contains(it) == from_within);
        let jumps = sources.flat_map(|&source| self.body.block(source).exit.jumps());
        jumps
            .filter(move |jump| jump.to == header)
            .filter_map(move |jump| Some(jump.args[position?]))
    }

    /// The value as another one plus a constant.
    fn step(&self, value: Atom) -> Option<(Atom, u64)> {
        match *self.op(value)? {
            Op::Binary { op: BinaryOp::Add, left, right: Atom::Int(by) }
            | Op::Binary { op: BinaryOp::Add, left: Atom::Int(by), right: left } => {
                Some((left, by))
            }
            Op::Binary { op: BinaryOp::Sub, left, right: Atom::Int(by) } => {
                Some((left, by.wrapping_neg()))
            }
            Op::Offset { base, index: Atom::Int(0), offset, .. } => Some((base, offset as u64)),
            _ => None,
        }
    }

    /// What every iteration adds to this parameter of the header.
    fn stride(&self, var: Var) -> Option<u64> {
        let mut steps = self.arguments(var, true).map(|next| self.step(next));
        let (from, stride) = steps.next()??;
        (from == var.into() && stride != 0 && steps.all(|step| step == Some((from, stride))))
            .then_some(stride)
    }
}
