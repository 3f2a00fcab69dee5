//! What the source has at the position of an edit.

use std::path::Path;

use fenceline_analysis::report::Operand;

use super::Obstacle;
use super::call::{Atomic, Call, Family};
use super::code::{Code, Span};
use super::definition::{self, Definition, Kind};
use super::operator::Operator;

pub enum Access {
    Atomic(Atomic),
    Operator(Operator),
    /// A call into a library, or a macro that is one atomic call and fixes its ordering.
    Opaque(Call, Obstacle),
}

impl Access {
    pub fn at(code: &Code, at: usize, operand: Operand, path: &Path) -> Result<Self, Obstacle> {
        let unknown = || Obstacle::new(format!("no {} is written there", operand.noun()));
        if operand == Operand::Call {
            let in_library = Obstacle::new("its ordering is in a library");
            return Call::at(code, at).map(|it| Self::Opaque(it, in_library)).ok_or_else(unknown);
        } else if let Some(atomic) = Atomic::making(code, at, operand) {
            return Ok(Self::Atomic(atomic));
        }
        let definition = code.is_name(at).then(|| definition::find(code, at, path)).flatten();
        match (definition.filter(|it| it.kind == Kind::Macro), Call::at(code, at)) {
            (Some(definition), call) => {
                let obstacle = Obstacle::defined("it", code.word(at), &definition);
                let access = call.and_then(|it| through(code, it, &definition, operand, &obstacle));
                access.ok_or(obstacle)
            }
            (None, Some(call)) if !matches!(code.word(call.span.end), "." | "->") => {
                Err(Obstacle::new(format!(
                    "it is inside `{}`, a macro or a wrapper",
                    code.word(call.name)
                )))
            }
            _ => Operator::at(code, at, operand).map(Self::Operator).ok_or_else(unknown),
        }
    }

    pub fn span(&self) -> Span {
        match self {
            Self::Atomic(Atomic { call, .. }) | Self::Opaque(call, _) => call.span.clone(),
            Self::Operator(operator) => operator.span.clone(),
        }
    }

    pub fn atomic(&self) -> Option<&Atomic> {
        match self {
            Self::Atomic(atomic) => Some(atomic),
            _ => None,
        }
    }
}

/// Sees through a macro that is one atomic call. If it passes its orderings on, they can be edited.
fn through(
    code: &Code,
    call: Call,
    definition: &Definition,
    operand: Operand,
    obstacle: &Obstacle,
) -> Option<Access> {
    let body = Code::new(&definition.value, code.language);
    let has_parameters = definition.value.starts_with('(');
    let parameters = body.arguments(0).filter(|_| has_parameters)?;
    let rest = body.partner(0)? + 1..body.all().end;
    let inner = Atomic::only_in(&body, rest.clone(), operand)?;
    let mut outside = rest.clone().filter(|index| !inner.call.span.contains(index));
    if !outside.all(|index| matches!(body.word(index), "(" | ")")) {
        return None;
    }
    let passed = |ordering: &Span| {
        let mut words = body.words(ordering.clone()).filter(|it| !matches!(*it, "(" | ")"));
        let name = words.next().filter(|_| words.next().is_none())?;
        let is_single = body.words(rest.clone()).filter(|word| *word == name).count() == 1;
        let index = parameters.iter().position(|it| body.source(it) == name)?;
        call.arguments.get(index).filter(|_| is_single).cloned()
    };
    let orderings: Option<Vec<Span>> = inner.orderings.iter().map(passed).collect();
    let is_whole = inner.orderings.len() == 1 + usize::from(inner.operand == Operand::CasSuccess);
    Some(match orderings.filter(|_| is_whole) {
        Some(orderings) => {
            let family = if inner.family == Family::Gnu { Family::Gnu } else { Family::Explicit };
            Access::Atomic(Atomic { call, family, operand: inner.operand, orderings })
        }
        None => Access::Opaque(call, obstacle.clone()),
    })
}
