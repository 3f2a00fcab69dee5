//! Truth values and comparisons.

use num_traits::Signed;

use super::{Kind, Node, Operator, Sort, Symbol, Term};

impl Term {
    pub fn truth(value: bool) -> Self {
        Self::new(Node::Truth(value))
    }

    pub fn as_truth(&self) -> Option<bool> {
        match self.node() {
            Node::Truth(value) => Some(*value),
            _ => None,
        }
    }

    pub fn operands(&self, wanted: Operator) -> Option<&[Self]> {
        match self.node() {
            Node::Apply(operator, operands) if *operator == wanted => Some(operands),
            _ => None,
        }
    }

    pub fn negated(&self) -> Self {
        match self.node() {
            Node::Truth(value) => Self::truth(!value),
            Node::Apply(Operator::Not, operands) => operands[0].clone(),
            Node::Apply(Operator::AtMost, operands) => operands[1].below(&operands[0]),
            Node::Apply(Operator::Below, operands) => operands[1].at_most(&operands[0]),
            _ => Self::apply(Operator::Not, [self]),
        }
    }

    pub fn and(&self, other: &Self) -> Self {
        self.connect(Operator::And, other, false)
    }

    pub fn or(&self, other: &Self) -> Self {
        self.connect(Operator::Or, other, true)
    }

    fn connect(&self, operator: Operator, other: &Self, decisive: bool) -> Self {
        match (self.as_truth(), other.as_truth()) {
            (Some(value), _) => if value == decisive { self } else { other }.clone(),
            (_, Some(_)) => other.connect(operator, self, decisive),
            _ if self == other => self.clone(),
            _ => Self::apply(operator, [self, other]),
        }
    }

    pub fn all(terms: impl IntoIterator<Item = Self>) -> Self {
        terms.into_iter().fold(Self::truth(true), |all, term| all.and(&term))
    }

    pub fn implies(&self, other: &Self) -> Self {
        self.negated().or(other)
    }

    pub fn choose(&self, then: &Self, otherwise: &Self) -> Self {
        match (self.as_truth(), then.as_truth(), otherwise.as_truth()) {
            (Some(value), ..) => if value { then } else { otherwise }.clone(),
            _ if then == otherwise => then.clone(),
            (_, Some(true), _) => self.or(otherwise),
            (_, Some(false), _) => self.negated().and(otherwise),
            (_, _, Some(true)) => self.implies(then),
            (_, _, Some(false)) => self.and(then),
            _ => Self::apply(Operator::Ite, [self, then, otherwise]),
        }
    }

    /// 1 or 0.
    pub fn as_bit(&self) -> Self {
        self.choose(&Self::int(1), &Self::int(0))
    }

    pub fn equals(&self, other: &Self) -> Self {
        if self == other {
            return Self::truth(true);
        }
        if self.sort() != Sort::Bool {
            let bounds = self.minus(other).bounds();
            if bounds.is_some_and(|(least, most)| least.is_positive() || most.is_negative()) {
                return Self::truth(false);
            }
            if let (Some([condition, then, otherwise]), Some(_)) =
                (self.operands(Operator::Ite), other.as_number())
            {
                return condition.choose(&then.equals(other), &otherwise.equals(other));
            }
        }
        Self::apply(Operator::Equal, [self, other])
    }

    pub fn differs_from(&self, other: &Self) -> Self {
        self.equals(other).negated()
    }

    pub fn is_nonzero(&self) -> Self {
        self.differs_from(&Self::int(0))
    }

    pub fn is_positive(&self) -> Self {
        Self::int(0).below(self)
    }

    pub fn at_most(&self, other: &Self) -> Self {
        match self.minus(other).bounds() {
            Some((_, most)) if !most.is_positive() => Self::truth(true),
            Some((least, _)) if least.is_positive() => Self::truth(false),
            _ => Self::apply(Operator::AtMost, [self, other]),
        }
    }

    pub fn below(&self, other: &Self) -> Self {
        match other.at_most(self).as_truth() {
            Some(value) => Self::truth(!value),
            None => Self::apply(Operator::Below, [self, other]),
        }
    }

    pub fn between(&self, least: &Self, most: &Self) -> Self {
        least.at_most(self).and(&self.at_most(most))
    }

    pub fn smaller(&self, other: &Self) -> Self {
        self.at_most(other).choose(self, other)
    }

    pub fn larger(&self, other: &Self) -> Self {
        self.at_most(other).choose(other, self)
    }

    pub fn low(&self) -> Self {
        match self.has(Symbol::may_be_secret) {
            true => Self::apply(Operator::Low, [self]),
            false => Self::truth(true),
        }
    }

    /// The condition under which no uninitialised bit goes into the value.
    pub fn defined(&self) -> Self {
        match self.operands(Operator::Ite) {
            Some([condition, then, otherwise]) if !condition.has_kind(Kind::Undefined) => {
                condition.choose(&then.defined(), &otherwise.defined())
            }
            _ => Self::truth(!self.has_kind(Kind::Undefined)),
        }
    }
}
