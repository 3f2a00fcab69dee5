//! A spec as it is written.

use super::Span;
use crate::prove::term::Number;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// `name`, `name: frac` or `name: node*`.
#[derive(Debug)]
pub struct Binder {
    pub name: Name,
    /// With the number of stars.
    pub ty: Option<(Name, usize)>,
}

#[derive(Debug)]
pub struct Expression {
    pub form: Form,
    pub span: Span,
}

#[derive(Debug)]
pub enum Form {
    Number(Number),
    Name(String),
    Prefix(&'static str, Box<Expression>),
    Infix(&'static str, Box<[Expression; 2]>),
    /// `base.name`; `base->name` is `(*base).name`.
    Field(Box<Expression>, Name),
    Index(Box<Expression>, Vec<Expression>),
    /// `name[indices](arguments)`
    Call {
        name: Name,
        indices: Vec<Expression>,
        arguments: Vec<Expression>,
    },
    PointsTo {
        place: Box<Expression>,
        share: Option<Box<Expression>>,
        value: Box<Expression>,
    },
    If(Box<[Expression; 3]>),
    Exists(Vec<Binder>, Box<Expression>),
    /// `for v. condition`, a set of values.
    For(Name, Box<Expression>),
}

#[derive(Debug)]
pub enum Item {
    Const(Name, Expression),
    High(Vec<Expression>),
    Predicate(Name, Vec<Binder>, Option<Expression>),
    Invariant(Box<Invariant>),
    Monoid(Monoid),
    Contract(Contract),
}

#[derive(Debug)]
pub struct Invariant {
    pub name: Name,
    pub parameters: Vec<Binder>,
    pub body: Expression,
    /// Present for a protocol.
    pub order: Option<(Vec<Binder>, Expression)>,
    pub bounded: Option<Span>,
    pub locked_at: Option<Expression>,
}

#[derive(Debug)]
pub struct Monoid {
    pub name: Name,
    /// Each with whether it is marked `max`.
    pub components: Vec<(Binder, bool)>,
    pub is_synchronised: bool,
    pub validity: Expression,
}

#[derive(Debug)]
pub struct Contract {
    pub is_lemma: bool,
    pub name: Name,
    pub parameters: Vec<Binder>,
    pub logicals: Vec<Binder>,
    pub requires: Vec<Expression>,
    pub ensures: Vec<Expression>,
    pub loops: Vec<(u64, Expression)>,
    pub anchors: Vec<Anchor>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Before,
    At,
    After,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Load,
    Store,
    Rmw,
}

#[derive(Debug)]
pub struct Anchor {
    pub phase: Phase,
    pub is_first_only: bool,
    pub is_relaxed_only: bool,
    pub event: Event,
    pub steps: Vec<(Step, Span)>,
}

#[derive(Debug)]
pub enum Event {
    Entry,
    Return,
    Call(Name),
    Access(Access, Expression),
}

#[derive(Debug)]
pub enum Step {
    Let(Binder, Expression),
    New(Name, Expression),
    With(Name, Expression),
    TakeIf(Expression),
    CancelIf(Expression),
    Cancel(Expression),
    Make(Expression),
    Hide(Expression),
    Update(Expression, Expression),
    Use(Name, Vec<Expression>),
    Assert(Expression),
    If(Expression, [Vec<(Step, Span)>; 2]),
}
