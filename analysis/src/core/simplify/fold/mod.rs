//! Constant folding and propagation, in one pass along the edges that can still be taken. Every
//! rule leaves exactly the same bits uninitialised, and only a branch on a constant is removed.

mod address;
mod constant;

pub use constant::{evaluate, int, taken, tested};

use super::bits::{Bits, Run};
use super::blocks;
use super::values::Substitution;
use crate::core::flow::Flow;
use crate::core::{Atom, BinaryOp, Body, Exit, Op, Program, Statement, UnaryOp, Var, Width};
use address::Addresses;
use rustc_hash::FxHashMap;

pub fn fold(program: &Program, body: &mut Body) {
    let flow = Flow::new(body);
    let mut folder = Folder {
        widths: &body.widths,
        pointer_width: program.target.pointer_width,
        substitution: Substitution::new(body),
        addresses: Addresses::new(program),
        bits: FxHashMap::default(),
        choices: FxHashMap::default(),
    };
    // For each block that is reached, the arguments on which all its edges so far agree.
    let mut incoming: Vec<Option<Vec<Option<Atom>>>> = vec![None; body.blocks.len()];
    incoming[Body::ENTRY.index()] = Some(Vec::new());
    for &id in &flow.order {
        let block = &mut body.blocks[id.index()];
        let later = || flow.predecessors(id).iter().filter(|&&from| flow.is_retreating(from, id));
        match incoming[id.index()].take() {
            None if later().all(|&from| flow.dominates(id, from)) => continue,
            Some(agreed) if later().next().is_none() => {
                let known =
                    block.params.iter().zip(agreed).filter_map(|(&param, arg)| Some((param, arg?)));
                known.for_each(|(param, arg)| folder.substitution.set(param, arg));
            }
            _ => {}
        }
        block.statements.retain_mut(|statement| folder.keeps(statement));
        folder.exit(&mut block.exit);
        if let Exit::Invoke { normal, .. } = block.exit {
            incoming[normal.index()] = Some(Vec::new());
        }
        for jump in block.exit.jumps() {
            let agreed = incoming[jump.to.index()]
                .get_or_insert_with(|| jump.args.iter().copied().map(Some).collect());
            for (agreed, arg) in agreed.iter_mut().zip(&jump.args) {
                agreed.take_if(|agreed| agreed != arg);
            }
        }
    }
    blocks::compact(body);
}

/// One of two different constants, as a bit is clear or set.
#[derive(Clone, Copy)]
struct Choice {
    bit: Var,
    values: [u64; 2],
}

struct Folder<'a> {
    widths: &'a [Width],
    pointer_width: Width,
    substitution: Substitution,
    addresses: Addresses<'a>,
    bits: FxHashMap<Var, Bits>,
    choices: FxHashMap<Var, Choice>,
}

impl Folder<'_> {
    /// Simplifies a statement, and says whether it is still needed.
    fn keeps(&mut self, Statement { results, op, .. }: &mut Statement) -> bool {
        op.atoms_mut(|atom| *atom = self.substitution.get(*atom));
        let [result] = results[..] else { return true };
        let width = self.widths[result.index()];
        let same = evaluate(op, width, int)
            .map(Atom::Int)
            .or_else(|| identity(op))
            .or_else(|| self.addresses.fold(result, width, op))
            .or_else(|| self.fold_bits(result, width, op))
            .or_else(|| self.fold_choice(result, width, op));
        same.inspect(|&atom| self.substitution.set(result, atom)).is_none()
    }

    fn exit(&self, exit: &mut Exit) {
        exit.atoms_mut(|atom| *atom = self.substitution.get(*atom));
        let Some(value) = tested(exit) else { return };
        if let Some(jump) = int(value).and_then(|value| taken(exit, value)) {
            *exit = Exit::Jump(jump.clone());
        } else if let Some(choice) = value.var().and_then(|var| self.choices.get(&var))
            && let [Some(otherwise), Some(then)] =
                choice.values.map(|value| taken(exit, value).cloned())
        {
            *exit = Exit::Branch { condition: choice.bit.into(), then, otherwise };
        }
    }

    fn bits_of(&self, atom: Atom, width: Width) -> Bits {
        let known = atom.var().and_then(|var| self.bits.get(&var));
        known.cloned().unwrap_or_else(|| Bits::of(atom, width))
    }

    fn moved_bits(&self, op: &Op, width: Width) -> Option<Bits> {
        let (op, left, right) = match *op {
            Op::Unary { op: UnaryOp::Resize, width: from, value } => {
                return Some(self.bits_of(value, from).slice(0, width));
            }
            Op::Binary { op, left, right } => (op, left, right),
            _ => return None,
        };
        let distance = |by: u64| by.min(width.into()) as Width;
        match (op, left, right) {
            (BinaryOp::Or, ..) => {
                let (left, right) = (self.bits_of(left, width), self.bits_of(right, width));
                left.or(&right).or_else(|| right.or(&left))
            }
            (BinaryOp::Shl, _, Atom::Int(by)) => {
                Some(self.bits_of(left, width).shift_left(distance(by)))
            }
            (BinaryOp::LShr, _, Atom::Int(by)) => {
                Some(self.bits_of(left, width).slice(distance(by), width))
            }
            (BinaryOp::And, value, Atom::Int(low @ 1..)) if low & low.wrapping_add(1) == 0 => {
                Some(self.bits_of(value, width).slice(0, low.count_ones()).slice(0, width))
            }
            _ => None,
        }
    }

    fn fold_bits(&mut self, result: Var, width: Width, op: &mut Op) -> Option<Atom> {
        let bits = self.moved_bits(op, width).filter(Bits::is_short)?;
        if let [Run { source, from: 0, length }, ref above @ ..] = *bits.runs() {
            let source_width = match source {
                Atom::Var(var) => self.widths[var.index()],
                Atom::Global(..) | Atom::Function(_) => self.pointer_width,
                Atom::Int(_) | Atom::Undef => length,
            };
            let whole = length == source_width;
            if whole && above.is_empty() {
                return Some(source);
            }
            if above.is_empty() || (whole && above.iter().all(|run| run.is_zero())) {
                *op = Op::Unary { op: UnaryOp::Resize, width: source_width, value: source };
            }
        }
        self.bits.insert(result, bits);
        None
    }

    /// Follows a flag through the conversions and comparisons that unoptimised code puts it through.
    fn fold_choice(&mut self, result: Var, width: Width, op: &mut Op) -> Option<Atom> {
        let mut operand = None;
        op.atoms(|atom| operand = atom.var().or(operand));
        let operand = operand.filter(|_| !matches!(op, Op::Unary { op: UnaryOp::Freeze, .. }))?;
        let itself =
            (self.widths[operand.index()] == 1).then_some(Choice { bit: operand, values: [0, 1] });
        let Choice { bit, values } = self.choices.get(&operand).copied().or(itself)?;
        let given = |value| {
            evaluate(op, width, |atom| if atom == operand.into() { Some(value) } else { int(atom) })
        };
        let values = [given(values[0])?, given(values[1])?];
        match (width, values) {
            (_, [clear, set]) if clear == set || !op.is_pure() => return None,
            (1, [0, 1]) => return Some(bit.into()),
            (1, _) => *op = Op::Binary { op: BinaryOp::Xor, left: bit.into(), right: Atom::Int(1) },
            _ => {}
        }
        self.choices.insert(result, Choice { bit, values });
        None
    }
}

fn identity(op: &Op) -> Option<Atom> {
    match *op {
        Op::Select { condition: Atom::Int(bit), then, otherwise } => {
            Some(if bit == 1 { then } else { otherwise })
        }
        Op::Binary { op: BinaryOp::Xor | BinaryOp::AShr, left, right: Atom::Int(0) } => Some(left),
        Op::Binary { op: BinaryOp::And | BinaryOp::Or, left, right } if left == right => Some(left),
        _ => None,
    }
}
