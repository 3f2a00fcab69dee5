//! Symbolic values, each stored once. A term stands for a natural number, so widening with zeros is
//! no operation. The constructors normalise just enough for `++x` to equal its spelling as a call.

use rustc_hash::FxHashMap;

use super::Pair;
use crate::core::eval::{self, mask};
use crate::core::{BinaryOp, CompareOp, FloatFormat, FloatOp, OverflowOp, UnaryOp, Width};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Term(u32);

/// Each program has its own things of these names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Name<'a> {
    Symbol(&'a str),
    /// By its place among the function's stack slots.
    Slot(usize),
}

/// A width here is that of the operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Truncate,
    Unary(UnaryOp, Width),
    Binary(BinaryOp),
    Compare(CompareOp, Width),
    Overflows(OverflowOp, Width),
    Float(FloatOp, FloatFormat),
    Select,
    /// Of an address, and of the state of memory.
    Load,
    ThreadLocal,
    TypeId,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node<'a> {
    Int(u64),
    Undef,
    Unknown(u32),
    Address(Name<'a>),
    Apply(Operator, Vec<Term>),
}

#[derive(Default)]
pub struct Terms<'a> {
    /// Each with a number of bits that holds it.
    nodes: Vec<(Node<'a>, Width)>,
    known: FxHashMap<(Node<'a>, Width), Term>,
    truncated: FxHashMap<(Term, Width), Term>,
}

/// Plotkin's least general generalisation, of the values that meet at one point.
#[derive(Default)]
pub struct Generalisation<'a> {
    done: FxHashMap<Pair<Term>, Term>,
    /// What each old unknown stands for among the new values.
    instances: FxHashMap<Term, Term>,
    /// Whether the new values are no instance of the old.
    pub has_grown: bool,
    /// The names that an unknown has taken the place of.
    pub hidden: Vec<Name<'a>>,
}

impl<'a> Terms<'a> {
    pub fn make(&mut self, node: Node<'a>, width: Width) -> Term {
        *self.known.entry((node, width)).or_insert_with_key(|key| {
            self.nodes.push(key.clone());
            Term(self.nodes.len() as u32 - 1)
        })
    }

    pub fn node(&self, term: Term) -> &Node<'a> {
        &self.nodes[term.0 as usize].0
    }

    fn width(&self, term: Term) -> Width {
        self.nodes[term.0 as usize].1
    }

    pub fn int(&mut self, value: u64) -> Term {
        self.make(Node::Int(value), u64::BITS - value.leading_zeros())
    }

    pub fn unknown(&mut self, width: Width) -> Term {
        self.make(Node::Unknown(self.nodes.len() as u32), width)
    }

    pub fn value(&self, term: Term) -> Option<u64> {
        match *self.node(term) {
            Node::Int(value) => Some(value),
            _ => None,
        }
    }

    /// `x` and `c`, if the term is `x op c` in so many bits.
    fn with_constant(&self, term: Term, op: BinaryOp, width: Width) -> Option<(Term, u64)> {
        match self.node(term) {
            Node::Apply(Operator::Binary(own), it) if *own == op && self.width(term) == width => {
                Some((it[0], self.value(it[1])?))
            }
            _ => None,
        }
    }

    pub fn apply(&mut self, operator: Operator, operands: &[Term], width: Width) -> Term {
        let normal = match (operator, operands) {
            (Operator::Unary(UnaryOp::Resize, _), &[x]) => Some(self.truncate(x, width)),
            (Operator::Unary(op, from @ ..=64), &[x]) if width <= 64 => {
                self.value(x).map(|x| self.int(eval::unary(op, from, width, x)))
            }
            (Operator::Binary(op), &[x, y]) if width <= 64 => self.binary(op, x, y, width),
            (Operator::Compare(op, from @ ..=64), &[x, y]) => self.compare(op, x, y, from),
            _ => None,
        };
        normal.unwrap_or_else(|| self.make(Node::Apply(operator, operands.into()), width))
    }

    /// `x op c`.
    pub fn with(&mut self, x: Term, op: BinaryOp, constant: u64, width: Width) -> Term {
        let constant = self.int(constant & mask(width.min(64)));
        self.apply(Operator::Binary(op), &[x, constant], width)
    }

    fn binary(&mut self, op: BinaryOp, x: Term, y: Term, width: Width) -> Option<Term> {
        use BinaryOp::{Add, And, Mul, Or, Sub, Xor};
        Some(match (op, self.value(x), self.value(y)) {
            (_, Some(x), Some(y)) => self.int(eval::binary(op, width, x, y)?),
            (Sub, ..) => {
                let negated = self.with(y, Mul, u64::MAX, width);
                self.apply(Operator::Binary(Add), &[x, negated], width)
            }
            (Add | Mul | And | Or | Xor, Some(x), None) => self.with(y, op, x, width),
            (Add | Or | Xor, _, Some(0)) | (Mul, _, Some(1)) => x,
            (Add | Mul, _, Some(y)) => {
                let (x, inner) = self.with_constant(x, op, width)?;
                self.with(x, op, eval::binary(op, width, inner, y)?, width)
            }
            _ => return None,
        })
    }

    fn compare(&mut self, op: CompareOp, x: Term, y: Term, from: Width) -> Option<Term> {
        let constant = self.value(y)?;
        if let Some(x) = self.value(x) {
            return Some(self.int(eval::compare(op, from, x, constant).into()));
        } else if !matches!(op, CompareOp::Eq | CompareOp::Ne) {
            return None;
        }
        // An equation is solved for its unknown, in any number of bits that holds both sides.
        let width = self.width(x).clamp(1, 64);
        let (x, constant) = match (self.node(x), self.with_constant(x, BinaryOp::Add, width)) {
            (_, Some((x, added))) if constant <= mask(width) => {
                (x, constant.wrapping_sub(added) & mask(width))
            }
            (Node::Apply(Operator::Unary(UnaryOp::SignExtend, narrow), inner), _)
                if eval::unary(UnaryOp::SignExtend, *narrow, width, constant) == constant =>
            {
                (inner[0], constant & mask(*narrow))
            }
            _ if from < 64 => (x, constant),
            _ => return None,
        };
        let constant = self.int(constant);
        Some(self.apply(Operator::Compare(op, 64), &[x, constant], 1))
    }

    fn truncate(&mut self, term: Term, width: Width) -> Term {
        use BinaryOp::{Add, And, Mul, Or, Sub, Xor};
        if self.width(term) <= width {
            return term;
        } else if let Some(&known) = self.truncated.get(&(term, width)) {
            return known;
        }
        let result = match self.node(term).clone() {
            Node::Int(value) => self.int(value & mask(width)),
            Node::Apply(op @ Operator::Binary(Add | Sub | Mul | And | Or | Xor), it) => {
                let operands = [it[0], it[1]].map(|operand| self.truncate(operand, width));
                self.apply(op, &operands, width)
            }
            Node::Apply(op @ Operator::Unary(UnaryOp::SignExtend, from), it) if from < width => {
                self.apply(op, &it, width)
            }
            Node::Apply(Operator::Truncate | Operator::Unary(UnaryOp::SignExtend, _), it) => {
                self.truncate(it[0], width)
            }
            _ => self.make(Node::Apply(Operator::Truncate, vec![term]), width),
        };
        self.truncated.insert((term, width), result);
        result
    }

    /// The names that must stand for the same thing if the two are to be equal; `None` if they
    /// differ in more than names.
    pub fn equate(&self, terms: Pair<Term>) -> Option<Vec<Pair<Name<'a>>>> {
        let (mut pending, mut names) = (vec![terms], Vec::new());
        let mut seen = rustc_hash::FxHashSet::default();
        while let Some(pair @ [old, new]) = pending.pop() {
            match (self.node(old), self.node(new)) {
                _ if !seen.insert(pair) => {}
                _ if self.width(old) != self.width(new) => return None,
                (Node::Address(old), Node::Address(new)) => names.push([*old, *new]),
                (Node::Apply(op, old), Node::Apply(same, new)) if op == same => {
                    pending.extend(old.iter().zip(new).map(|(&old, &new)| [old, new]));
                }
                _ if old == new => {}
                _ => return None,
            }
        }
        Some(names)
    }

    /// A term of which both are instances. The same two always give the same, so values that are
    /// equal on both ways to a point stay equal. It is no deeper than `old`, so loops settle.
    pub fn generalise(&mut self, [old, new]: Pair<Term>, all: &mut Generalisation<'a>) -> Term {
        if let Some(&known) = all.done.get(&[old, new]) {
            return known;
        }
        let widths = [old, new].map(|it| self.width(it));
        let result = match (self.node(old).clone(), self.node(new).clone()) {
            (Node::Apply(op, old), Node::Apply(same, new))
                if op == same && widths[0] == widths[1] =>
            {
                let operands = old.into_iter().zip(new).map(|it| self.generalise(it.into(), all));
                let node = Node::Apply(op, operands.collect());
                self.make(node, widths[0])
            }
            (Node::Unknown(_), _)
                if widths[1] <= widths[0] && *all.instances.entry(old).or_insert(new) == new =>
            {
                self.hide(new, all);
                old
            }
            (Node::Int(_) | Node::Undef | Node::Address(_), _) if old == new => old,
            _ => {
                all.has_grown = true;
                [old, new].into_iter().for_each(|term| self.hide(term, all));
                self.unknown(widths[0].max(widths[1]))
            }
        };
        all.done.insert([old, new], result);
        result
    }

    fn hide(&self, term: Term, all: &mut Generalisation<'a>) {
        all.hidden.extend(self.equate([term, term]).into_iter().flatten().map(|names| names[0]));
    }
}
