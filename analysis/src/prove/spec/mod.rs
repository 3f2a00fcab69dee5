//! The spec language: text, to syntax, to formulas over the program's own addresses.
//! `docs/specs.md` describes it.

mod assertions;
mod built_in;
mod contracts;
mod declarations;
mod lexer;
mod parser;
mod places;
mod scope;
mod source;
mod steps;
mod syntax;
mod values;

use std::rc::Rc;

use super::formula::Formula;
use super::objects::Objects;
use super::resource::{Applied, Cell, Ghost, Place, Resource};
use super::term::{Fit, Term};
use crate::core::{FunctionId, Handle, Program};
pub use source::Source;
pub use syntax::{Access, Phase};

pub const VERSION: u64 = 1;

/// Bytes of the spec's text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: usize,
    pub end: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct SpecError {
    pub span: Span,
    pub message: String,
    pub help: Option<String>,
}

type Checked<T> = Result<T, SpecError>;

impl Span {
    fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
    }

    pub(super) fn error(self, message: impl Into<String>) -> SpecError {
        SpecError { span: self, message: message.into(), help: None }
    }
}

impl SpecError {
    fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    fn with_nearest<'a>(self, wanted: &str, names: impl IntoIterator<Item = &'a str>) -> Self {
        match &crate::names::nearest(wanted, names, 3)[..] {
            [] => self,
            nearest => self.with_help(format!("the nearest names are `{}`", nearest.join("`, `"))),
        }
    }
}

#[derive(Default)]
pub struct Spec {
    /// Functions and lemmas, in the order of the text.
    pub contracts: Vec<Rc<Contract>>,
    /// What the solver must confirm of the declarations, each with the error if it does not.
    pub laws: Vec<(Term, SpecError)>,
    /// The global memory that the attacker does not see.
    pub high: Vec<Cell>,
    pub has_secrets: bool,
    /// What the proofs take on trust, beyond the logic.
    pub assumptions: Vec<(String, Span)>,
}

pub struct Contract {
    pub name: String,
    pub span: Span,
    /// Absent for a lemma.
    pub function: Option<FunctionId>,
    /// Each with how its bits are read. A lemma's are numbers already.
    pub parameters: Vec<(Term, Option<Fit>)>,
    pub logicals: Vec<Term>,
    pub result: Option<(Term, Fit)>,
    pub requires: Formula,
    pub ensures: Formula,
    /// Each with its loop's number in the order of the source, from 1.
    pub loops: Vec<(usize, Formula)>,
    pub anchors: Vec<Anchor>,
    pub locals: Vec<Local>,
    /// Names that stand for `old(name)`.
    pub olds: Vec<Term>,
    /// Names that only a step binds.
    pub later: Vec<Term>,
}

/// A variable of the program that the spec mentions.
pub struct Local {
    pub allocation: Handle,
    pub address: Term,
    pub value: Option<(Term, Fit)>,
}

/// Steps, and when to take them.
pub struct Anchor {
    pub phase: Phase,
    pub event: Event,
    pub is_first_only: bool,
    pub is_relaxed_only: bool,
    /// Stands for the value that is read, written or returned.
    pub value: Term,
    pub steps: Vec<(Step, Span)>,
}

pub enum Event {
    Entry,
    Return,
    Call(FunctionId),
    Access(Access, Term),
}

pub enum Step {
    Let(Term, Term),
    /// A token or a ghost, under this new name.
    New(Term, Resource),
    With(Rc<str>, Term),
    TakeIf(Term),
    CancelIf(Term),
    Cancel(Term),
    Make {
        place: Place,
        invariant: Applied,
        is_for_updates: bool,
        first: Option<Term>,
    },
    Hide(Cell),
    Update(Ghost, Vec<Term>),
    Use(Rc<Contract>, Vec<Term>),
    Assert(Formula),
    If(Term, [Vec<(Step, Span)>; 2]),
}

pub fn read(text: &str, program: &Program, source: &Source, objects: &Objects) -> Checked<Spec> {
    let items = parser::parse(text)?;
    let mut scope = scope::Scope::new(text, program, source, objects);
    items.iter().try_for_each(|item| scope.declare(item))?;
    if scope.spec.contracts.is_empty() {
        let end = Span { start: text.trim_end().len(), end: text.trim_end().len() };
        return Err(end
            .error("there is nothing to prove")
            .with_help("give a function a spec, with `fn`"));
    }
    Ok(scope.spec)
}
