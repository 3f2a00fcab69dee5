//! Terms over booleans, unbounded integers and fractions. Sums are kept in a normal form, so that
//! most addresses can be compared without the solver.

mod integer;
mod logic;
mod print;

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::atomic::{AtomicU64, Ordering};

use num_bigint::BigInt;
use num_traits::{One, Zero};
use rustc_hash::FxHashMap;

use crate::core::Width;
pub use integer::{Fit, power_of_two};

pub type Number = num_rational::BigRational;
pub type Substitution = FxHashMap<Term, Term>;

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term(Rc<Node>);

#[derive(Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Node {
    Truth(bool),
    Symbol(Symbol),
    /// A constant plus multiples of terms that are no sums.
    Sum(Number, Vec<(Term, Number)>),
    Apply(Operator, Vec<Term>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Sort {
    Bool,
    Int,
    Real,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    /// The same in the two runs that SecRSL compares.
    Public,
    Secret,
    /// Uninitialised bits.
    Undefined,
    /// The address of a global, a function or a new heap block.
    Object,
    Stack,
    /// A name of the spec, to be substituted.
    Name,
}

#[derive(Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Symbol {
    pub id: u64,
    pub name: Rc<str>,
    pub sort: Sort,
    pub kind: Kind,
    /// The least and the greatest value.
    pub range: Option<(BigInt, BigInt)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Operator {
    Not,
    And,
    Or,
    Ite,
    Equal,
    AtMost,
    Below,
    Times,
    /// Exact division.
    Over,
    /// Euclidean, as is `Mod`.
    Div,
    Mod,
    /// The number in this range that is congruent to the operand.
    Wrap(Fit),
    /// An SMT-LIB operator on bit vectors; the result is unsigned.
    Bits(&'static str, Width),
    /// Whether the operand is equal in both runs.
    Low,
}

impl Symbol {
    pub fn may_be_secret(&self) -> bool {
        matches!(self.kind, Kind::Secret | Kind::Undefined | Kind::Name)
    }
}

impl Term {
    fn new(node: Node) -> Self {
        Self(Rc::new(node))
    }

    pub fn node(&self) -> &Node {
        &self.0
    }

    pub fn fresh(name: &str, sort: Sort, kind: Kind) -> Self {
        Self::symbol(name, sort, kind, None)
    }

    pub fn fresh_within(name: &str, kind: Kind, range: (BigInt, BigInt)) -> Self {
        Self::symbol(name, Sort::Int, kind, Some(range))
    }

    pub fn undefined() -> Self {
        Self::fresh("undefined", Sort::Int, Kind::Undefined)
    }

    fn symbol(name: &str, sort: Sort, kind: Kind, range: Option<(BigInt, BigInt)>) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let id = NEXT.fetch_add(1, Ordering::Relaxed);
        Self::new(Node::Symbol(Symbol { id, name: name.into(), sort, kind, range }))
    }

    /// A new symbol with this one's name and sort.
    pub fn renewed(&self, kind: Kind) -> Self {
        Self::fresh(&self.name(), self.sort(), kind)
    }

    pub fn name(&self) -> Rc<str> {
        self.as_symbol().map_or_else(|| self.to_string().into(), |symbol| symbol.name.clone())
    }

    pub fn number(value: Number) -> Self {
        Self::new(Node::Sum(value, Vec::new()))
    }

    pub fn int(value: impl Into<BigInt>) -> Self {
        Self::number(Number::from(value.into()))
    }

    pub fn as_symbol(&self) -> Option<&Symbol> {
        match self.node() {
            Node::Symbol(symbol) => Some(symbol),
            _ => None,
        }
    }

    pub fn as_number(&self) -> Option<&Number> {
        match self.node() {
            Node::Sum(value, parts) if parts.is_empty() => Some(value),
            _ => None,
        }
    }

    pub fn as_int(&self) -> Option<BigInt> {
        self.as_number().filter(|it| it.is_integer()).map(Number::to_integer)
    }

    pub fn as_u64(&self) -> Option<u64> {
        self.as_int()?.try_into().ok()
    }

    pub fn is_zero(&self) -> bool {
        self.as_number().is_some_and(Zero::is_zero)
    }

    pub fn sort(&self) -> Sort {
        use Operator::*;
        match self.node() {
            Node::Truth(_) => Sort::Bool,
            Node::Symbol(symbol) => symbol.sort,
            Node::Sum(constant, parts) => {
                let is_whole = |(term, by): &(Term, Number)| by.is_integer() && term.is_int();
                let is_int = constant.is_integer() && parts.iter().all(is_whole);
                if is_int { Sort::Int } else { Sort::Real }
            }
            Node::Apply(Not | And | Or | Equal | AtMost | Below | Low, _) => Sort::Bool,
            Node::Apply(Ite, operands) => operands[1].sort().max(operands[2].sort()),
            Node::Apply(Times, operands) => operands[0].sort().max(operands[1].sort()),
            Node::Apply(Over, _) => Sort::Real,
            Node::Apply(Div | Mod | Wrap(_) | Bits(..), _) => Sort::Int,
        }
    }

    fn is_int(&self) -> bool {
        self.sort() == Sort::Int
    }

    /// Whether this may stand for a symbol of that sort.
    pub fn fits(&self, sort: Sort) -> bool {
        self.sort() == sort || self.is_int() && sort == Sort::Real
    }

    fn children(&self) -> impl Iterator<Item = &Self> {
        let (parts, operands) = match self.node() {
            Node::Sum(_, parts) => (&parts[..], &[][..]),
            Node::Apply(_, operands) => (&[][..], &operands[..]),
            _ => (&[][..], &[][..]),
        };
        parts.iter().map(|(term, _)| term).chain(operands)
    }

    pub fn size(&self) -> usize {
        1 + self.children().map(Self::size).sum::<usize>()
    }

    /// The first symbol in it that passes the test.
    pub fn find(&self, is_wanted: &impl Fn(&Self) -> bool) -> Option<&Self> {
        match self.node() {
            Node::Symbol(_) => is_wanted(self).then_some(self),
            _ => self.children().find_map(|child| child.find(is_wanted)),
        }
    }

    pub fn has(&self, is_wanted: impl Fn(&Symbol) -> bool) -> bool {
        self.find(&|term| term.as_symbol().is_some_and(&is_wanted)).is_some()
    }

    pub fn has_kind(&self, kind: Kind) -> bool {
        self.has(|symbol| symbol.kind == kind)
    }

    pub fn mentions(&self, symbols: &[Self]) -> bool {
        self.find(&|term| symbols.contains(term)).is_some()
    }

    pub fn substitute(&self, values: &Substitution) -> Self {
        match self.node() {
            Node::Truth(_) => self.clone(),
            Node::Symbol(_) => values.get(self).unwrap_or(self).clone(),
            Node::Sum(constant, parts) => Self::sum(
                constant.clone(),
                parts.iter().map(|(term, by)| (term.substitute(values), by.clone())),
            ),
            Node::Apply(operator, operands) => {
                let operands: Vec<_> = operands.iter().map(|it| it.substitute(values)).collect();
                Self::rebuild(*operator, &operands)
            }
        }
    }

    pub fn replace(&self, symbol: &Self, value: &Self) -> Self {
        self.substitute(&Substitution::from_iter([(symbol.clone(), value.clone())]))
    }

    fn rebuild(operator: Operator, operands: &[Self]) -> Self {
        let first = &operands[0];
        match operator {
            Operator::Not => first.negated(),
            Operator::And => first.and(&operands[1]),
            Operator::Or => first.or(&operands[1]),
            Operator::Ite => first.choose(&operands[1], &operands[2]),
            Operator::Equal => first.equals(&operands[1]),
            Operator::AtMost => first.at_most(&operands[1]),
            Operator::Below => first.below(&operands[1]),
            Operator::Times => first.times(&operands[1]),
            Operator::Over => first.over(&operands[1]),
            Operator::Div => first.quotient(&operands[1]),
            Operator::Mod => first.remainder(&operands[1]),
            Operator::Wrap(fit) => first.wrapped(fit),
            Operator::Low => first.low(),
            Operator::Bits(..) => Self::new(Node::Apply(operator, operands.to_vec())),
        }
    }

    pub fn apply<const N: usize>(operator: Operator, operands: [&Self; N]) -> Self {
        Self::new(Node::Apply(operator, operands.map(Self::clone).to_vec()))
    }

    /// The constant and the other parts.
    pub fn linear(&self) -> (Number, Vec<(Self, Number)>) {
        match self.node() {
            Node::Sum(constant, parts) => (constant.clone(), parts.clone()),
            _ => (Number::zero(), vec![(self.clone(), Number::one())]),
        }
    }

    pub fn sum(mut constant: Number, parts: impl IntoIterator<Item = (Self, Number)>) -> Self {
        let mut merged: BTreeMap<Self, Number> = BTreeMap::new();
        for (term, by) in parts {
            let (own, inner) = term.linear();
            constant += own * &by;
            for (term, factor) in inner {
                *merged.entry(term).or_insert_with(Number::zero) += factor * &by;
            }
        }
        let parts: Vec<_> = merged.into_iter().filter(|(_, by)| !by.is_zero()).collect();
        match &parts[..] {
            [(term, by)] if by.is_one() && constant.is_zero() => term.clone(),
            _ => Self::new(Node::Sum(constant, parts)),
        }
    }

    pub fn total(terms: impl IntoIterator<Item = Self>) -> Self {
        Self::sum(Number::zero(), terms.into_iter().map(|term| (term, Number::one())))
    }

    pub fn plus(&self, other: &Self) -> Self {
        Self::total([self.clone(), other.clone()])
    }

    pub fn offset(&self, bytes: impl Into<BigInt>) -> Self {
        self.plus(&Self::int(bytes))
    }

    pub fn minus(&self, other: &Self) -> Self {
        Self::sum(Number::zero(), [(self.clone(), Number::one()), (other.clone(), -Number::one())])
    }

    pub fn times(&self, other: &Self) -> Self {
        match (self.as_number(), other.as_number()) {
            (Some(by), _) => Self::sum(Number::zero(), [(other.clone(), by.clone())]),
            (_, Some(_)) => other.times(self),
            _ => Self::apply(Operator::Times, [self.min(other), self.max(other)]),
        }
    }

    pub fn over(&self, other: &Self) -> Self {
        match other.as_number().filter(|by| !by.is_zero()) {
            Some(by) => self.times(&Self::number(by.recip())),
            None => Self::apply(Operator::Over, [self, other]),
        }
    }

    /// An address without its constant offset.
    pub fn base(&self) -> Self {
        Self::sum(Number::zero(), self.linear().1)
    }

    /// The value of the one unknown in `self == other` that makes it true.
    pub fn solve(&self, other: &Self, unknowns: &[Self]) -> Option<(Self, Self)> {
        let (unknown, value) = if self.sort() == Sort::Bool {
            let (left, right) = if unknowns.contains(self) { (self, other) } else { (other, self) };
            (unknowns.contains(left).then(|| left.clone())?, right.clone())
        } else {
            let difference = self.minus(other);
            let mut parts = difference.linear().1.into_iter();
            let (unknown, by) = parts.find(|(term, _)| unknowns.contains(term))?;
            let value = unknown.minus(&difference.over(&Self::number(by)));
            (unknown, value)
        };
        (!value.mentions(unknowns) && value.fits(unknown.sort())).then_some((unknown, value))
    }
}
