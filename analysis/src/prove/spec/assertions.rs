//! Expressions that stand for an assertion.

use super::scope::{BUILT_IN, Definition, Scope, Type, Value, terms};
use super::syntax::{Expression, Form, Name};
use super::{Checked, Span};
use crate::prove::formula::Formula;
use crate::prove::resource::{Applied, Cell, Ghost, Monoid, Resource};
use crate::prove::term::Term;

/// Of an assertion once its predicates are unfolded, and of a number in bits.
const MOST_PARTS: usize = 4000;

pub fn demand_small<'t>(
    terms: impl IntoIterator<Item = &'t Term>,
    parts: usize,
    span: Span,
) -> Checked<()> {
    let size = |term: &Term| {
        let (constant, parts) = term.linear();
        let numbers = parts.into_iter().map(|(_, by)| by).chain([constant]);
        term.size()
            + numbers.map(|it| (it.numer().bits() + it.denom().bits()) as usize / 64).sum::<usize>()
    };
    match parts + terms.into_iter().map(size).sum::<usize>() {
        ..=MOST_PARTS => Ok(()),
        _ => Err(span.error(format!("unfolded, this has more than {MOST_PARTS} parts"))),
    }
}

impl Scope<'_> {
    pub fn assertion(&mut self, expression: &Expression) -> Checked<Formula> {
        let span = expression.span;
        let is_predicate = |scope: &Self, name: &str| {
            scope.variable(name).is_none()
                && !matches!(scope.definitions.get(name), None | Some(Definition::Constant(_)))
        };
        let formula = match &expression.form {
            Form::Infix("*", parts) => {
                Formula::All(vec![self.assertion(&parts[0])?, self.assertion(&parts[1])?])
            }
            Form::Infix(sign @ ("&&" | "||" | "==>"), operands) => {
                self.connective(sign, operands, span)?
            }
            Form::If(parts) => {
                let condition = self.condition(&parts[0])?;
                Formula::If(
                    condition,
                    Box::new([self.assertion(&parts[1])?, self.assertion(&parts[2])?]),
                    span,
                )
            }
            Form::Exists(binders, body) => self.enclosing(|scope| {
                let names = scope.bind_all(binders)?;
                scope.offer_as_existential(&names);
                let bind = |body, name: Value| Formula::Exists(name.term, Box::new(body));
                Ok(names.into_iter().rfold(scope.assertion(body)?, bind))
            })?,
            Form::PointsTo { place, share, value } => {
                self.points_to(place, share.as_deref(), value, span)?
            }
            Form::Name(text) if is_predicate(self, text) => {
                self.declared(&Name { text: text.clone(), span }, &[], &[], span)?
            }
            Form::Call { name, indices, arguments }
                if !is_function(&name.text) || !indices.is_empty() =>
            {
                match BUILT_IN.contains(&name.text.as_str()) {
                    true => self.built_in(name, indices, arguments, span)?,
                    false => self.declared(name, indices, arguments, span)?,
                }
            }
            _ => {
                let Value { term, ty } = self.value(expression)?;
                if ty != Type::Bool {
                    return Err((span
                        .error(format!("expected an assertion, found {}", self.describe(ty))))
                    .with_help("`*` is the separating conjunction; a product is `mul(a, b)`"));
                }
                Formula::Pure(term, span)
            }
        };
        demand_small(formula.terms().iter().map(|(term, _)| term), formula.parts().len(), span)?;
        Ok(formula)
    }

    /// An assertion, or an integer that stands for its being other than 0.
    fn operand(&mut self, expression: &Expression) -> Checked<Formula> {
        match &expression.form {
            Form::Name(name) if self.variable(name).is_some() => {
                Ok(Formula::Pure(self.condition(expression)?, expression.span))
            }
            _ => self.assertion(expression),
        }
    }

    fn connective(&mut self, sign: &str, [a, b]: &[Expression; 2], span: Span) -> Checked<Formula> {
        let (left, right) = (self.operand(a)?, self.operand(b)?);
        let choose =
            |condition: Term, arms: [Formula; 2]| Formula::If(condition, Box::new(arms), span);
        Ok(match (sign, left.as_term(), right.as_term()) {
            ("&&", Some(_), _) | ("&&", _, Some(_)) => Formula::All(vec![left, right]),
            ("||", Some(a), Some(b)) => Formula::Pure(a.or(&b), span),
            ("||", Some(pure), None) => choose(pure, [Formula::EMP, right]),
            ("||", None, Some(pure)) => choose(pure, [Formula::EMP, left]),
            ("==>", Some(a), Some(b)) => Formula::Pure(a.implies(&b), span),
            ("==>", Some(condition), None) => choose(condition, [right, Formula::EMP]),
            ("==>", ..) => return Err(a.span.error("the left of `==>` cannot own anything")),
            _ => {
                let help = if sign == "&&" {
                    "join the two with `*`"
                } else {
                    "write `if condition then A else B`"
                };
                return Err(span
                    .error(format!("one side of `{sign}` must own nothing"))
                    .with_help(help));
            }
        })
    }

    pub fn share(&mut self, share: Option<&Expression>) -> Checked<Term> {
        share.map_or(Ok(Term::int(1)), |share| self.value_as(share, Type::Frac))
    }

    fn points_to(
        &mut self,
        place: &Expression,
        share: Option<&Expression>,
        value: &Expression,
        span: Span,
    ) -> Checked<Formula> {
        let memory = self.memory(place)?;
        let (ty, fit) = self.content_type(&memory)?;
        let any = matches!(&value.form, Form::Name(name) if name == "_")
            .then(|| Value::named("_", ty).term);
        let content = any.clone().map_or_else(|| self.value_as(value, ty), Ok)?;
        let cell = Cell {
            share: self.share(share)?,
            content: Some(content),
            is_signed: fit.is_signed,
            ..self.bytes(&memory)
        };
        let formula = Formula::own(Resource::Cell(cell), span);
        Ok(any.into_iter().fold(formula, |body, name| Formula::Exists(name, Box::new(body))))
    }

    /// An invariant with all its arguments but the value, and a protocol's state.
    pub fn applied(&mut self, expression: &Expression) -> Checked<Applied> {
        let (name, arguments) = match &expression.form {
            Form::Name(text) => (text, &[][..]),
            Form::Call { name, indices, arguments } if indices.is_empty() => {
                (&name.text, &arguments[..])
            }
            _ => return Err(expression.span.error("expected an invariant or a protocol")),
        };
        match self.definitions.get(name).cloned() {
            Some(Definition::Invariant(parameters, definition)) => {
                let arguments = self.arguments(
                    name,
                    &parameters[..definition.parameters.len()],
                    arguments,
                    expression.span,
                )?;
                Ok(Applied { definition, arguments })
            }
            Some(_) => Err(expression.span.error(format!("`{name}` is no invariant or protocol"))),
            None => Err(self.unknown_name(name, expression.span)),
        }
    }

    pub fn arguments(
        &mut self,
        name: &str,
        parameters: &[Value],
        arguments: &[Expression],
        span: Span,
    ) -> Checked<Vec<Term>> {
        if parameters.len() != arguments.len() {
            let names: Vec<_> = parameters.iter().map(|it| it.term.to_string()).collect();
            let message = format!(
                "`{name}` takes {} here, not {}: `{name}({})`",
                names.len(),
                arguments.len(),
                names.join(", ")
            );
            return Err(span.error(message));
        }
        parameters
            .iter()
            .zip(arguments)
            .map(|(parameter, it)| self.value_as(it, parameter.ty))
            .collect()
    }

    fn declared(
        &mut self,
        name: &Name,
        indices: &[Expression],
        arguments: &[Expression],
        span: Span,
    ) -> Checked<Formula> {
        let definition = self.definitions.get(&name.text).cloned();
        let (parameters, body) =
            match definition.ok_or_else(|| self.unknown_name(&name.text, name.span))? {
                Definition::Monoid(monoid) => return self.ghost(monoid, indices, arguments, span),
                Definition::Predicate(parameters, body) if indices.is_empty() => (parameters, body),
                Definition::Invariant(parameters, it) if indices.is_empty() => {
                    (parameters, Some(it.body.clone().into()))
                }
                _ => return Err(span.error(format!("`{}` cannot be used in this way", name.text))),
            };
        let arguments = self.arguments(&name.text, &parameters, arguments, span)?;
        demand_small(&arguments, 0, span)?;
        Ok(match body {
            Some(body) => body.substitute(&terms(&parameters).into_iter().zip(arguments).collect()),
            None => Formula::own(
                Resource::Abstract { name: name.text.as_str().into(), arguments },
                span,
            ),
        })
    }

    fn ghost(
        &mut self,
        monoid: std::rc::Rc<Monoid>,
        indices: &[Expression],
        element: &[Expression],
        span: Span,
    ) -> Checked<Formula> {
        let (name, home) = match (indices, monoid.is_synchronised) {
            ([name], false) => (name, None),
            ([name, home], true) => (name, Some(self.atomic(home)?.address)),
            (_, false) => {
                return Err(span.error(format!("this is written `{}[name](...)`", monoid.name)));
            }
            (_, true) => {
                return Err(
                    span.error(format!("this is written `{}[name, location](...)`", monoid.name))
                );
            }
        };
        let typed = |(term, _): &(Term, bool)| Value {
            term: term.clone(),
            ty: if term.fits(Type::Int.sort()) { Type::Int } else { Type::Frac },
        };
        let element = self.arguments(
            &monoid.name,
            &Vec::from_iter(monoid.components.iter().map(typed)),
            element,
            span,
        )?;
        Ok(Formula::own(
            Resource::Ghost(Ghost { name: self.value_as(name, Type::Int)?, monoid, home, element }),
            span,
        ))
    }
}

pub fn is_function(name: &str) -> bool {
    matches!(name, "low" | "old" | "mul" | "div" | "min" | "max")
}
