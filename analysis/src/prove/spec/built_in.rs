//! The assertions that are built in: permissions, tokens and modalities.

use super::assertions::is_function;
use super::places::Memory;
use super::scope::{Scope, Type, Value};
use super::syntax::{Expression, Form, Name};
use super::{Checked, Span};
use crate::prove::formula::Formula;
use crate::prove::resource::{Applied, Cell, Class, Level, Resource, Right, index};
use crate::prove::rules::{conditions, permissions};
use crate::prove::term::Term;

impl Scope<'_> {
    pub fn built_in(
        &mut self,
        name: &Name,
        indices: &[Expression],
        arguments: &[Expression],
        span: Span,
    ) -> Checked<Formula> {
        let own = |resource: Resource| Formula::own(resource, span);
        let shared = |cells: Vec<Cell>, share: &Term| {
            Vec::from_iter(
                cells
                    .into_iter()
                    .map(|cell| own(Resource::Cell(Cell { share: share.clone(), ..cell }))),
            )
        };
        Ok(match (name.text.as_str(), indices, arguments) {
            ("Uninit", [] | [_], [place]) => {
                let (memory, share) = (self.memory(place)?, self.share(indices.first())?);
                let [data, _] = self.data_and_padding(&memory);
                Formula::All(shared(data, &share))
            }
            ("Block", [] | [_], [pointer]) => {
                let ((address, layout), share) =
                    (self.pointee(pointer)?, self.share(indices.first())?);
                let memory = Memory { address: address.clone(), layout, label: "".into(), span };
                let [_, padding] = self.data_and_padding(&memory);
                let block =
                    own(Resource::Block { address, size: self.size(layout), share: share.clone() });
                Formula::All([vec![block], shared(padding, &share)].concat())
            }
            ("Token", [] | [_], [name]) => own(Resource::Token {
                name: self.value_as(name, Type::Int)?,
                share: self.share(indices.first())?,
            }),
            ("Init", [], [place]) => own(self.atomic(place)?.with(Right::Init)),
            ("Rel" | "RMWAcq" | "U" | "Acq", [], [place, invariant, last @ ..])
            | ("WP" | "RP", [], [place, invariant, last @ ..]) => {
                let place = self.atomic(place)?;
                let rights = self.rights(name, invariant, last)?;
                Formula::All(rights.into_iter().map(|right| own(place.with(right))).collect())
            }
            ("until", [], [token, inner]) => {
                let (token, mut inner) = (self.value_as(token, Type::Int)?, self.assertion(inner)?);
                inner.change_chunks(&mut |chunk| {
                    if let Resource::Atomic(place, _) = &mut chunk.resource {
                        place.token.get_or_insert_with(|| token.clone());
                    }
                });
                inner
            }
            ("high", [], [inner]) => {
                self.spec.has_secrets = true;
                let mut inner = self.assertion(inner)?;
                inner.change_chunks(&mut |chunk| {
                    if let Resource::Cell(cell) = &mut chunk.resource {
                        cell.class = Class::High;
                    }
                });
                inner
            }
            (modality @ ("up" | "down"), [], [inner]) => {
                let mut inner = self.assertion(inner)?;
                conditions::normalizable(&inner)
                    .map_err(|span| span.error("modalities cannot be nested"))?;
                inner.change_chunks(&mut |chunk| {
                    chunk.level = if modality == "up" { Level::Up } else { Level::Down }
                });
                inner
            }
            (name, ..) => return Err(span.error(format!("this is written `{}`", usage(name)))),
        })
    }

    fn rights(
        &mut self,
        name: &Name,
        invariant: &Expression,
        last: &[Expression],
    ) -> Checked<Vec<Right>> {
        let (span, invariant) = (invariant.span, self.applied(invariant)?);
        Ok(match (name.text.as_str(), invariant.is_protocol(), last) {
            ("Rel", false, []) => vec![Right::Rel(invariant)],
            ("RMWAcq", _, []) => vec![Right::RmwAcq(invariant)],
            ("U", false, []) => {
                vec![Right::RmwAcq(invariant.clone()), Right::Rel(invariant), Right::Init]
            }
            ("WP", true, [state]) => {
                vec![Right::Write(invariant, self.value_as(state, Type::Int)?)]
            }
            ("RP", true, [state]) => vec![Right::Read(invariant, self.value_as(state, Type::Int)?)],
            ("Acq", _, [] | [_]) => {
                let unread =
                    last.first().map_or(Ok(Term::truth(true)), |values| self.set(values))?;
                demand_readable(&invariant, span)?;
                let acquire = |invariant| Right::Acq { invariant, unread: unread.clone() };
                permissions::r_split(&invariant).into_iter().map(acquire).collect()
            }
            ("Rel" | "U", true, _) => {
                return Err(span.error("a protocol takes `WP`, or `RMWAcq` with `RP`"));
            }
            ("WP" | "RP", false, _) => return Err(span.error("this is no protocol")),
            (text, ..) => {
                return Err(name.span.error(format!("this is written `{}`", usage(text))));
            }
        })
    }

    fn set(&mut self, values: &Expression) -> Checked<Term> {
        let Form::For(name, condition) = &values.form else {
            return Err(values.span.error("expected a set of values, such as `for v. v > 0`"));
        };
        self.enclosing(|scope| {
            let variable = Value::named(&name.text, Type::Int);
            scope.variables.push(variable.clone());
            Ok(scope.condition(condition)?.replace(&variable.term, &index()))
        })
    }
}

/// The side conditions of R-ACQ.
pub fn demand_readable(invariant: &Applied, span: Span) -> Checked<()> {
    for part in permissions::r_split(invariant).iter().chain([invariant]) {
        let definition = &part.definition;
        if definition.is_bounded || definition.locked_at.is_some() {
            return Err(span.error(format!(
                "`{}` is `bounded` or `locked`, so it is for `U` and not for `Acq`",
                definition.name
            )));
        }
        conditions::precise(&definition.body).map_err(|(name, span)| {
            (span.error(format!(
                "`Acq` needs `{}` to be precise, and nothing fixes `{name}` here",
                definition.name
            )))
            .with_help("an equation fixes a variable, and so does memory that holds it")
        })?;
    }
    Ok(())
}

fn usage(name: &str) -> String {
    match name {
        "Uninit" => "Uninit[fraction](memory)".into(),
        "Block" => "Block[fraction](pointer)".into(),
        "Token" => "Token[fraction](name)".into(),
        "Init" => "Init(location)".into(),
        "Rel" | "RMWAcq" | "U" => format!("{name}(location, invariant)"),
        "Acq" => "Acq(location, invariant)` or `Acq(location, invariant, for v. condition)".into(),
        "WP" | "RP" => format!("{name}(location, protocol, state)"),
        "until" => "until(name, assertion)".into(),
        "high" | "up" | "down" => format!("{name}(assertion)"),
        _ if is_function(name) => format!("{name}(...)"),
        _ => name.into(),
    }
}
