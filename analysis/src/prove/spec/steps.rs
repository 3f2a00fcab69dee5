//! The steps of a proof. A step only chooses among the rules, so a wrong one can lose a proof but
//! never give one.

use super::built_in::demand_readable;
use super::scope::{Definition, Scope, Type, Value};
use super::syntax::{self, Access, Expression, Form, Phase};
use super::{Anchor, Checked, Event, Span, Step};
use crate::prove::formula::Formula;
use crate::prove::resource::{Level, Resource, Right};

impl Scope<'_> {
    /// What a `let` or a `new` names stays in scope for the anchors below.
    pub fn anchor(&mut self, anchor: &syntax::Anchor, result: Option<&Value>) -> Checked<Anchor> {
        let mut value = Value::named("value", Type::Int);
        let event = match &anchor.event {
            syntax::Event::Entry => Event::Entry,
            syntax::Event::Return => Event::Return,
            syntax::Event::Call(name) => Event::Call(self.source.function(self.program, name)?),
            syntax::Event::Access(access, place) => {
                let memory = self.memory(place)?;
                value.ty = self.content_type(&memory)?.0;
                Event::Access(*access, memory.address)
            }
        };
        let (given, during) = match (&event, anchor.phase) {
            (Event::Return, _) => (result.cloned(), None),
            (Event::Access(access, _), Phase::At) => (Some(value.clone()), Some(*access)),
            (_, Phase::After) => (Some(value.clone()), None),
            _ => (None, None),
        };
        let position = self.variables.len();
        self.variables.extend(given.clone());
        self.within.later.push(value.term.clone());
        let steps = self.steps(&anchor.steps, during)?;
        self.variables.drain(position..position + usize::from(given.is_some()));
        let syntax::Anchor { phase, is_first_only, is_relaxed_only, .. } = *anchor;
        Ok(Anchor { phase, event, is_first_only, is_relaxed_only, value: value.term, steps })
    }

    fn steps(
        &mut self,
        steps: &[(syntax::Step, Span)],
        during: Option<Access>,
    ) -> Checked<Vec<(Step, Span)>> {
        let mut checked = Vec::new();
        for (step, span) in steps {
            let step = self.step(step, during)?;
            match step {
                Step::TakeIf(_) | Step::CancelIf(_) if during != Some(Access::Load) => {
                    return Err(span.error("this step belongs in `at load`"));
                }
                // These would let what is in transit shed its modality.
                Step::Cancel(_) | Step::Make { .. } | Step::Hide(_) | Step::Use(..)
                    if during.is_some() =>
                {
                    return Err(span
                        .error("this step cannot be taken during an access")
                        .with_help("use `before` or `after`"));
                }
                _ => checked.push((step, *span)),
            }
        }
        Ok(checked)
    }

    fn step(&mut self, step: &syntax::Step, during: Option<Access>) -> Checked<Step> {
        Ok(match step {
            syntax::Step::Let(binder, value) => {
                let Value { term, ty } = self.value(value)?;
                let name = self.bind(binder, ty)?;
                if !term.fits(name.ty.sort()) {
                    return Err(value.span.error(format!(
                        "expected {}, found {}",
                        self.describe(name.ty),
                        self.describe(ty)
                    )));
                }
                self.within.later.push(name.term.clone());
                Step::Let(name.term, term)
            }
            syntax::Step::New(name, owned) => {
                let name = Value::named(&name.text, Type::Int);
                self.variables.push(name.clone());
                self.within.later.push(name.term.clone());
                match self.only_resource(owned)? {
                    Some(it @ (Resource::Token { .. } | Resource::Ghost(_)))
                        if it.key() == Some(&name.term) =>
                    {
                        Step::New(name.term, it)
                    }
                    _ => {
                        return Err(owned.span.error(format!(
                            "expected one token or ghost that is named `{}`",
                            name.term
                        )));
                    }
                }
            }
            syntax::Step::With(name, value) => {
                self.existential(&name.text, name.span)?;
                Step::With(name.text.as_str().into(), self.value(value)?.term)
            }
            syntax::Step::TakeIf(condition) => Step::TakeIf(self.condition(condition)?),
            syntax::Step::CancelIf(condition) => Step::CancelIf(self.condition(condition)?),
            syntax::Step::Cancel(name) => Step::Cancel(self.value_as(name, Type::Int)?),
            syntax::Step::Make(permission) => self.make(permission)?,
            syntax::Step::Hide(place) => {
                let memory = self.memory(place)?;
                self.spec.has_secrets = true;
                Step::Hide(self.bytes(&memory))
            }
            syntax::Step::Update(from, to) => {
                match (self.only_resource(from)?, self.only_resource(to)?) {
                    (Some(Resource::Ghost(from)), Some(Resource::Ghost(to)))
                        if (&from.monoid, &from.name, &from.home)
                            == (&to.monoid, &to.name, &to.home) =>
                    {
                        Step::Update(from, to.element)
                    }
                    _ => {
                        return Err(from
                            .span
                            .to(to.span)
                            .error("expected two elements of the same ghost"));
                    }
                }
            }
            syntax::Step::Use(name, arguments) => match self.definitions.get(&name.text).cloned() {
                Some(Definition::Lemma(parameters, lemma)) => {
                    Step::Use(lemma, self.arguments(&name.text, &parameters, arguments, name.span)?)
                }
                Some(_) => return Err(name.span.error(format!("`{}` is no lemma", name.text))),
                None => return Err(self.unknown_name(&name.text, name.span)),
            },
            syntax::Step::Assert(assertion) => Step::Assert(self.assertion(assertion)?),
            syntax::Step::If(condition, [then, otherwise]) => Step::If(
                self.condition(condition)?,
                [self.steps(then, during)?, self.steps(otherwise, during)?],
            ),
        })
    }

    fn only_resource(&mut self, expression: &Expression) -> Checked<Option<Resource>> {
        Ok(match self.assertion(expression)? {
            Formula::Own(chunk, _) if chunk.level == Level::Now => Some(chunk.resource),
            _ => None,
        })
    }

    /// `make` names one of the permissions that the location is to have.
    fn make(&mut self, permission: &Expression) -> Checked<Step> {
        let refusal = || {
            permission.span.error("expected `Acq`, `U`, `RMWAcq` or `WP`, perhaps within `until`")
        };
        let Form::Call { name, arguments, .. } = &permission.form else { return Err(refusal()) };
        let formula = self.assertion(permission)?;
        let first = formula.parts().into_iter().find_map(|part| match part {
            Formula::Own(chunk, _) => Some(chunk.resource.clone()),
            _ => None,
        });
        match (name.text.as_str(), &arguments[..], first) {
            ("until", [_, inner], Some(Resource::Atomic(place, _))) => match self.make(inner)? {
                Step::Make { invariant, is_for_updates, first, .. } => {
                    Ok(Step::Make { place, invariant, is_for_updates, first })
                }
                _ => Err(refusal()),
            },
            (
                "Acq" | "U" | "RMWAcq" | "WP",
                [_, applied, ..],
                Some(Resource::Atomic(place, right)),
            ) => {
                let (invariant, is_for_updates) =
                    (self.applied(applied)?, matches!(right, Right::RmwAcq(_)));
                if name.text == "Acq" {
                    demand_readable(&invariant, applied.span)?;
                }
                Ok(Step::Make { place, invariant, is_for_updates, first: right.state().cloned() })
            }
            _ => Err(refusal()),
        }
    }
}
