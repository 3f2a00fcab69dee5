//! Constants, predicates, invariants, protocols and monoids. Each may use only those before it, so
//! none is recursive.

use std::rc::Rc;

use super::Checked;
use super::scope::{Definition, Scope, Type, Value, Within, terms};
use super::syntax::{self, Expression, Form, Item, Name};
use crate::prove::resource::{Applied, Invariant, Monoid, Protocol};
use crate::prove::rules::conditions;
use crate::prove::term::{Kind, Term};

impl Scope<'_> {
    pub fn declare(&mut self, item: &Item) -> Checked<()> {
        (self.variables, self.within) = (Vec::new(), Within::default());
        match item {
            Item::Const(name, value) => {
                let value = self.value(value).and_then(|value| self.limited(value, name.span))?;
                self.define(name, Definition::Constant(value))
            }
            Item::High(places) => places.iter().try_for_each(|place| self.high(place)),
            Item::Predicate(name, parameters, body) => {
                let parameters = self.bind_all(parameters)?;
                let body =
                    body.as_ref().map(|body| self.assertion(body).map(Rc::new)).transpose()?;
                if body.is_none() {
                    let text = format!(
                        "`{}` stands for any assertion that is precise and has no modality",
                        name.text
                    );
                    self.spec.assumptions.push((text, name.span));
                }
                self.define(name, Definition::Predicate(parameters, body))
            }
            Item::Invariant(invariant) => self.invariant(invariant),
            Item::Monoid(monoid) => self.monoid(monoid),
            Item::Contract(contract) => self.contract(contract),
        }
    }

    fn high(&mut self, place: &Expression) -> Checked<()> {
        let memory = self.memory(place)?;
        let global = self.objects.global_at(&memory.address);
        if global.is_none_or(|(global, _)| self.program.global(global).constant) {
            return Err((place
                .span
                .error("only a global that is not constant can be declared high"))
            .with_help("the compiler may copy a constant into the code"));
        }
        self.spec.has_secrets = true;
        self.spec.high.push(self.bytes(&memory));
        Ok(())
    }

    fn invariant(&mut self, declared: &syntax::Invariant) -> Checked<()> {
        let name = &declared.name;
        let all = self.bind_all(&declared.parameters)?;
        let count = all.len().checked_sub(1 + usize::from(declared.order.is_some()));
        let is_integer = |value: &Value| value.ty.sort() == Type::Int.sort();
        let Some(count) = count.filter(|&count| all[count..].iter().all(is_integer)) else {
            let last = if declared.order.is_some() {
                "two parameters are the state and the value"
            } else {
                "parameter is the value"
            };
            return Err(name.span.error(format!("the last {last}, as an integer or a pointer")));
        };
        let (value, body) = (all[all.len() - 1].term.clone(), self.assertion(&declared.body)?);
        conditions::normalizable(&body).map_err(|span| {
            span.error("an invariant must be normalizable, so it cannot have `up` or `down`")
                .with_help("a modality speaks of the fences of one thread")
        })?;
        self.variables.truncate(count);
        let parts =
            self.conjuncts(&declared.body, &value.name()).filter(|_| declared.order.is_none());
        let locked_at =
            declared.locked_at.as_ref().map(|it| self.value_as(it, Type::Int)).transpose()?;
        let protocol =
            declared.order.as_ref().map(|order| self.protocol(&all[count], order)).transpose()?;
        if let Some(span) = declared.bounded {
            let text = format!(
                "no run is long enough to count a location with `{}` up to 2^62",
                name.text
            );
            self.spec.assumptions.push((text, span));
        }
        let definition = Rc::new(Invariant {
            name: name.text.as_str().into(),
            parameters: terms(&all[..count]),
            value,
            body,
            parts: parts.unwrap_or_default(),
            protocol,
            is_bounded: declared.bounded.is_some(),
            locked_at,
        });
        let arguments = definition.parameters.iter().map(|it| it.renewed(Kind::Public)).collect();
        self.owe(
            name,
            conditions::order_laws(&Applied { definition: definition.clone(), arguments }),
        );
        self.define(name, Definition::Invariant(all, definition))
    }

    fn protocol(
        &mut self,
        state: &Value,
        (binders, order): &(Vec<syntax::Binder>, Expression),
    ) -> Checked<Protocol> {
        self.offer_as_existential(std::slice::from_ref(state));
        let names = self.bind_all(binders)?;
        match &names[..] {
            [from, to] if from.ty == Type::Int && to.ty == Type::Int => {
                let order = ([from.term.clone(), to.term.clone()], self.condition(order)?);
                Ok(Protocol { state: state.term.clone(), order })
            }
            _ => Err(order
                .span
                .error("an order is written `order(s, t) := condition`, over integers")),
        }
    }

    /// If it is `Q1(.., value) * Q2(.., value)`, those invariants. `value` must be out of scope, so
    /// that no other argument can mention it.
    fn conjuncts(&mut self, body: &Expression, value: &str) -> Option<Vec<Applied>> {
        match &body.form {
            Form::Infix("*", sides) => Some(
                [self.conjuncts(&sides[0], value)?, self.conjuncts(&sides[1], value)?].concat(),
            ),
            Form::Call { name, arguments, .. } => {
                let Some(Definition::Invariant(parameters, definition)) =
                    self.definitions.get(&name.text).cloned()
                else {
                    return None;
                };
                let (last, others) =
                    arguments.split_last().filter(|_| definition.protocol.is_none())?;
                // Out of scope, the name could still mean a constant or a global.
                let is_shadowing = self.definitions.contains_key(value)
                    || self.source.global(&Name { text: value.into(), span: name.span })
                        != Ok(None);
                if is_shadowing || !matches!(&last.form, Form::Name(text) if text == value) {
                    return None;
                }
                let arguments = self
                    .arguments(&name.text, &parameters[..others.len()], others, body.span)
                    .ok()?;
                Some(vec![Applied { definition, arguments }])
            }
            _ => None,
        }
    }

    fn monoid(&mut self, declared: &syntax::Monoid) -> Checked<()> {
        let (name, components) = (&declared.name, &declared.components);
        let values = self.bind_all(components.iter().map(|(binder, _)| binder))?;
        if values.is_empty()
            || values.iter().any(|value| !matches!(value.ty, Type::Int | Type::Frac))
        {
            return Err(name
                .span
                .error("a monoid has one or more components, each an `int` or a `frac`"));
        }
        let monoid = Rc::new(Monoid {
            name: name.text.as_str().into(),
            components: terms(&values)
                .into_iter()
                .zip(components.iter().map(|(_, is_max)| *is_max))
                .collect(),
            validity: self.condition(&declared.validity)?,
            is_synchronised: declared.is_synchronised,
        });
        self.owe(name, conditions::monoid_laws(&monoid));
        self.define(name, Definition::Monoid(monoid))
    }

    fn owe(&mut self, name: &Name, laws: [(Term, &str); 2]) {
        let error = |why: &str| name.span.error(format!("`{}` cannot be used: {why}", name.text));
        self.spec.laws.extend(laws.map(|(law, why)| (law, error(why))));
    }
}
