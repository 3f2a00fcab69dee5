//! Expressions that stand for a number, a pointer or a truth value.

use super::places::Layout;
use super::scope::{Definition, Scope, Type, Value};
use super::syntax::{Expression, Form, Name};
use super::{Checked, Span};
use crate::prove::term::Term;

fn truth(term: Term) -> Value {
    Value { term, ty: Type::Bool }
}

impl Scope<'_> {
    pub fn value_as(&mut self, expression: &Expression, wanted: Type) -> Checked<Term> {
        let Value { term, ty } = self.value(expression)?;
        let suits = match (ty, wanted) {
            (Type::Pointer(Some(_), 0), Type::Pointer(Some(_), 0)) => {
                self.describe(ty) == self.describe(wanted)
            }
            (Type::Int, Type::Frac) => true,
            _ => ty.sort() == wanted.sort(),
        };
        if !suits {
            let message =
                format!("expected {}, found {}", self.describe(wanted), self.describe(ty));
            return Err(expression.span.error(message));
        }
        Ok(term)
    }

    /// As in C, an integer or a pointer is true unless it is 0.
    pub fn condition(&mut self, expression: &Expression) -> Checked<Term> {
        let Value { term, ty } = self.value(expression)?;
        Ok(if ty == Type::Bool { term } else { term.is_nonzero() })
    }

    fn number(&mut self, expression: &Expression) -> Checked<Value> {
        let Value { term, ty } = self.value(expression)?;
        match ty {
            Type::Bool => Err(expression.span.error("expected a number, found a truth value")),
            Type::Frac => Ok(Value { term, ty }),
            _ => Ok(Value { term, ty: Type::Int }),
        }
    }

    /// With the type that holds both.
    fn numbers(&mut self, [a, b]: [&Expression; 2]) -> Checked<(Term, Term, Type)> {
        let (a, b) = (self.number(a)?, self.number(b)?);
        Ok((a.term, b.term, if a.ty == Type::Frac { a.ty } else { b.ty }))
    }

    pub fn value(&mut self, expression: &Expression) -> Checked<Value> {
        let span = expression.span;
        Ok(match &expression.form {
            Form::Number(number) => Value {
                term: Term::number(number.clone()),
                ty: if number.is_integer() { Type::Int } else { Type::Frac },
            },
            Form::Name(text) => self.named_value(&Name { text: text.clone(), span }, expression)?,
            Form::Prefix("!", operand) => truth(self.condition(operand)?.negated()),
            Form::Prefix("-", operand) => {
                let Value { term, ty } = self.number(operand)?;
                Value { term: Term::int(0).minus(&term), ty }
            }
            Form::Prefix("&", operand) => {
                let memory = self.memory(operand)?;
                let ty = match memory.layout {
                    Layout::Source(ty) => Type::Pointer(Some(ty), 0),
                    Layout::Scalar(Type::Pointer(pointee, more), _) => {
                        Type::Pointer(pointee, more + 1)
                    }
                    Layout::Scalar(..) => Type::Pointer(None, 0),
                };
                Value { term: memory.address, ty }
            }
            Form::Prefix(..) | Form::Field(..) | Form::Index(..) => {
                return self.refuse_memory(expression);
            }
            Form::Infix(sign, operands) => self.infix(sign, operands, span)?,
            Form::If(parts) => {
                let (condition, then) = (self.condition(&parts[0])?, self.value(&parts[1])?);
                let (otherwise, ty) = match then.ty {
                    Type::Int | Type::Frac => {
                        let otherwise = self.number(&parts[2])?;
                        (otherwise.term, if then.ty == Type::Frac { then.ty } else { otherwise.ty })
                    }
                    ty => (self.value_as(&parts[2], ty)?, ty),
                };
                Value { term: condition.choose(&then.term, &otherwise), ty }
            }
            Form::Call { name, indices, arguments } if indices.is_empty() => {
                match (name.text.as_str(), &arguments[..]) {
                    ("low", [operand]) => {
                        self.spec.has_secrets = true;
                        truth(self.value(operand)?.term.low())
                    }
                    ("old", [Expression { form: Form::Name(text), span }]) => {
                        self.old(text, *span)?
                    }
                    ("mul" | "min" | "max", [a, b]) => {
                        let (a, b, ty) = self.numbers([a, b])?;
                        let term = match name.text.as_str() {
                            "mul" => a.times(&b),
                            "min" => a.smaller(&b),
                            _ => a.larger(&b),
                        };
                        self.limited(Value { term, ty }, span)?
                    }
                    ("div", [a, b]) => Value {
                        term: self.value_as(a, Type::Int)?.quotient(&self.value_as(b, Type::Int)?),
                        ty: Type::Int,
                    },
                    ("low" | "old", _) => {
                        return Err(span.error(format!("`{}` takes one variable", name.text)));
                    }
                    ("mul" | "min" | "max" | "div", _) => {
                        return Err(span.error(format!("`{}` takes two numbers", name.text)));
                    }
                    _ => self.pure(expression)?,
                }
            }
            Form::For(..) => return Err(span.error("a set of values belongs in `Acq`")),
            Form::Call { .. } | Form::PointsTo { .. } | Form::Exists(..) => {
                self.pure(expression)?
            }
        })
    }

    /// An assertion that stands where a value should.
    fn pure(&mut self, expression: &Expression) -> Checked<Value> {
        let term = self.assertion(expression)?.as_term();
        term.map(truth).ok_or_else(|| {
            expression
                .span
                .error("expected a value, found an assertion that owns memory or has `exists`")
        })
    }

    fn refuse_memory(&mut self, expression: &Expression) -> Checked<Value> {
        let label = self.memory(expression)?.label;
        Err((expression.span.error(format!("`{label}` is memory, not a value"))).with_help(
            format!("name what it holds with `exists x. {label} |-> x`; its address is `&{label}`"),
        ))
    }

    fn named_value(&mut self, name: &Name, expression: &Expression) -> Checked<Value> {
        if let Some(variable) = self.variable(&name.text).filter(|_| !self.means_local(&name.text))
        {
            return Ok(variable.clone());
        }
        match (name.text.as_str(), self.definitions.get(&name.text)) {
            ("true" | "emp", _) => return Ok(truth(Term::truth(true))),
            ("false", _) => return Ok(truth(Term::truth(false))),
            (_, Some(Definition::Constant(value))) => return Ok(value.clone()),
            (_, Some(_)) => return self.pure(expression),
            _ => {}
        }
        let scalar = self.local(name)?.and_then(|(local, ty)| {
            Some(Value { term: self.within.locals[local].value.clone()?.0, ty: self.scalar(ty)?.0 })
        });
        scalar.map_or_else(|| self.refuse_memory(expression), Ok)
    }

    /// A parameter's first value, or what an existential variable stood for when it was last opened.
    fn old(&mut self, name: &str, span: Span) -> Checked<Value> {
        if !self.within.is_in_code {
            return Err(span.error("`old` belongs in a step or a loop invariant"));
        } else if let Some(parameter) =
            self.within.parameters.iter().find(|it| *it.term.name() == *name)
        {
            return Ok(parameter.clone());
        }
        let value = Value::named(name, self.existential(name, span)?);
        self.within.olds.push(value.term.clone());
        Ok(value)
    }

    pub fn existential(&self, name: &str, span: Span) -> Checked<Type> {
        self.existentials.get(name).copied().ok_or_else(|| {
            (span.error(format!("no `exists`, `for` or protocol above binds `{name}`")))
                .with_nearest(name, self.existentials.keys().map(String::as_str))
        })
    }

    fn infix(&mut self, sign: &str, [a, b]: &[Expression; 2], span: Span) -> Checked<Value> {
        Ok(match sign {
            "==>" => truth(self.condition(a)?.implies(&self.condition(b)?)),
            "||" => truth(self.condition(a)?.or(&self.condition(b)?)),
            "&&" => truth(self.condition(a)?.and(&self.condition(b)?)),
            "*" => {
                let (a, b) = (self.value(a)?, self.value(b)?);
                if a.ty != Type::Bool || b.ty != Type::Bool {
                    return Err(span
                        .error("`*` is the separating conjunction")
                        .with_help("a product is `mul(a, b)`"));
                }
                truth(a.term.and(&b.term))
            }
            "==" | "!=" => {
                let left = self.value(a)?;
                let right = if left.ty == Type::Bool {
                    self.value_as(b, Type::Bool)?
                } else {
                    self.number(b)?.term
                };
                truth(if sign == "==" {
                    left.term.equals(&right)
                } else {
                    left.term.differs_from(&right)
                })
            }
            "%" => Value {
                term: self.value_as(a, Type::Int)?.remainder(&self.value_as(b, Type::Int)?),
                ty: Type::Int,
            },
            _ => {
                let (a, b, ty) = self.numbers([a, b])?;
                match sign {
                    "<" => truth(a.below(&b)),
                    "<=" => truth(a.at_most(&b)),
                    ">" => truth(b.below(&a)),
                    ">=" => truth(b.at_most(&a)),
                    "+" => Value { term: a.plus(&b), ty },
                    "-" => Value { term: a.minus(&b), ty },
                    _ => Value { term: a.over(&b), ty: Type::Frac },
                }
            }
        })
    }

    pub fn limited(&self, value: Value, span: Span) -> Checked<Value> {
        super::assertions::demand_small([&value.term], 0, span)?;
        Ok(value)
    }
}
