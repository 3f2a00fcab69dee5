//! Values and assertions, which share one grammar.

use super::{Parser, ROUND, SQUARE};
use crate::prove::spec::lexer::Token;
use crate::prove::spec::syntax::{Expression, Form, Name};
use crate::prove::spec::{Checked, Span};

/// The loosest first. `*` is the separating conjunction, and never a product.
const OPERATORS: [&[&str]; 7] = [
    &["==>"],
    &["||"],
    &["*", "&&"],
    &["|->"],
    &["==", "!=", "<=", ">=", "<", ">"],
    &["+", "-"],
    &["/", "%"],
];
const IMPLICATION: usize = 0;
const POINTS_TO: usize = 3;
const COMPARISON: usize = 4;

impl Parser {
    pub fn expression(&mut self) -> Checked<Expression> {
        self.nested(|parser| parser.infix(IMPLICATION))
    }

    fn finish(&self, form: Form, start: Span) -> Expression {
        Expression { form, span: start.to(self.last()) }
    }

    /// Takes the operators that bind at least as tightly as those of `loosest`.
    fn infix(&mut self, loosest: usize) -> Checked<Expression> {
        let start = self.span();
        let mut left = self.prefix()?;
        let mut has_compared = false;
        while let Some((level, sign)) = (loosest..OPERATORS.len())
            .find_map(|level| Some((level, self.eat_any(OPERATORS[level])?)))
        {
            if level == COMPARISON && has_compared {
                return Err(self
                    .last()
                    .error("comparisons cannot be chained")
                    .with_help("join them with `&&`"));
            }
            has_compared = level == COMPARISON;
            self.deeper()?;
            let share = (level == POINTS_TO && self.eat("[")).then(|| {
                let share = self.expression()?;
                self.expect("]").map(|()| Box::new(share))
            });
            let share = share.transpose()?;
            let right =
                self.nested(|it| it.infix(if level == IMPLICATION { level } else { level + 1 }))?;
            let form = match level {
                POINTS_TO => {
                    Form::PointsTo { place: Box::new(left), share, value: Box::new(right) }
                }
                _ => Form::Infix(sign, Box::new([left, right])),
            };
            left = self.finish(form, start);
        }
        Ok(left)
    }

    fn prefix(&mut self) -> Checked<Expression> {
        let start = self.span();
        let form = if let Some(sign) = self.eat_any(&["!", "-", "*", "&"]) {
            Form::Prefix(sign, Box::new(self.nested(Self::prefix)?))
        } else if self.eat("if") {
            let condition = self.expression()?;
            let then = self.expect("then").and_then(|()| self.expression())?;
            let otherwise = self.expect("else").and_then(|()| self.expression())?;
            Form::If(Box::new([condition, then, otherwise]))
        } else if self.eat("exists") {
            let binders = self.several(Self::binder)?;
            binders.iter().try_for_each(|_| self.deeper())?;
            Form::Exists(binders, Box::new(self.expect(".").and_then(|()| self.expression())?))
        } else if self.eat("for") {
            let name = self.name()?;
            Form::For(name, Box::new(self.expect(".").and_then(|()| self.expression())?))
        } else {
            return self.postfix();
        };
        Ok(self.finish(form, start))
    }

    fn postfix(&mut self) -> Checked<Expression> {
        let start = self.span();
        let mut base = self.primary()?;
        loop {
            let form = if self.is_at("[") {
                Form::Index(Box::new(base), self.enclosed(SQUARE, Self::expression)?)
            } else if self.eat(".") {
                Form::Field(Box::new(base), self.field()?)
            } else if self.eat("->") {
                let pointee =
                    Expression { span: base.span, form: Form::Prefix("*", Box::new(base)) };
                Form::Field(Box::new(pointee), self.field()?)
            } else {
                return Ok(base);
            };
            self.deeper()?;
            base = self.finish(form, start);
        }
    }

    /// A field of a Rust tuple is a number.
    fn field(&mut self) -> Checked<Name> {
        match self.peek() {
            Token::Number(_) => {
                Ok(Name { text: self.whole_number()?.to_string(), span: self.last() })
            }
            _ => self.name(),
        }
    }

    fn primary(&mut self) -> Checked<Expression> {
        let start = self.span();
        let form = match self.peek().clone() {
            Token::Number(number) => {
                self.next += 1;
                Form::Number(number)
            }
            Token::Sign("(") => {
                let inner = self.expect("(").and_then(|()| self.expression())?;
                self.expect(")").map(|()| inner.form)?
            }
            Token::Word(_) | Token::Quoted(_) => {
                let name = self.name()?;
                let (is_indexed, indices) =
                    (self.is_at("["), self.enclosed(SQUARE, Self::expression)?);
                if self.is_at("(") {
                    Form::Call { name, indices, arguments: self.enclosed(ROUND, Self::expression)? }
                } else if is_indexed {
                    Form::Index(
                        Box::new(Expression { form: Form::Name(name.text), span: name.span }),
                        indices,
                    )
                } else {
                    Form::Name(name.text)
                }
            }
            _ => return Err(self.expected("a value or an assertion")),
        };
        Ok(self.finish(form, start))
    }
}
