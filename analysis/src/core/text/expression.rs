//! Parses the bodies of structured functions.

use super::lexer::{Cursor, Kind, Reader, Token};
use super::names::{Access, Type, mode_spelled};
use super::syntax::{Binding, Expr, Form, Infix, Prefix};
use super::{MAX_NESTING, Parsed};
use crate::core::{BinaryOp, CompareOp, Mode};

pub struct Parser<'s> {
    pub cursor: Cursor<'s>,
    /// How many constructs are open.
    depth: u32,
    /// The depth of the deepest leaf of the operand in hand. A chain such as `a + b + c` pushes
    /// its leaves down without the parser recursing, and later passes do recurse.
    deepest: u32,
}

impl<'s> Reader<'s> for Parser<'s> {
    fn cursor(&mut self) -> &mut Cursor<'s> {
        &mut self.cursor
    }
}

fn is_keyword(word: &str) -> bool {
    matches!(
        word,
        "as" | "break"
            | "const"
            | "continue"
            | "def"
            | "else"
            | "end"
            | "extern"
            | "fn"
            | "global"
            | "if"
            | "in"
            | "let"
            | "loop"
            | "repeat"
            | "return"
            | "spawn"
            | "then"
            | "thread_local"
            | "var"
            | "while"
    )
}

/// With C's precedence: a larger number binds tighter.
fn infix(text: &str) -> Option<(Infix, u8)> {
    let compare = |op, swapped| Infix::Compare { op, swapped };
    Some(match text {
        "||" => (Infix::Or, 1),
        "&&" => (Infix::And, 2),
        "|" => (Infix::Binary(BinaryOp::Or), 3),
        "^" => (Infix::Binary(BinaryOp::Xor), 4),
        "&" => (Infix::Binary(BinaryOp::And), 5),
        "==" => (compare(CompareOp::Eq, false), 6),
        "!=" => (compare(CompareOp::Ne, false), 6),
        "<" => (compare(CompareOp::ULt, false), 7),
        "<=" => (compare(CompareOp::ULe, false), 7),
        ">" => (compare(CompareOp::ULt, true), 7),
        ">=" => (compare(CompareOp::ULe, true), 7),
        "<<" => (Infix::Binary(BinaryOp::Shl), 8),
        ">>" => (Infix::Binary(BinaryOp::LShr), 8),
        "+" => (Infix::Binary(BinaryOp::Add), 9),
        "-" => (Infix::Binary(BinaryOp::Sub), 9),
        "*" => (Infix::Binary(BinaryOp::Mul), 10),
        "/" => (Infix::Binary(BinaryOp::UDiv), 10),
        "%" => (Infix::Binary(BinaryOp::URem), 10),
        _ => return None,
    })
}

impl<'s> Parser<'s> {
    pub fn new(tokens: &'s [Token<'s>]) -> Self {
        Self { cursor: Cursor::new(tokens), depth: 0, deepest: 0 }
    }

    /// Parses with `parse` if `opener` comes next.
    pub fn after<T>(
        &mut self,
        opener: &str,
        parse: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<Option<T>> {
        if self.cursor.eat(opener) { parse(self).map(Some) } else { Ok(None) }
    }

    fn nested(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<Expr<'s>>) -> Parsed<Expr<'s>> {
        let outer = std::mem::replace(&mut self.deepest, self.depth);
        self.deepen()?;
        self.depth += 1;
        let expr = parse(self)?;
        self.depth -= 1;
        self.deepest = self.deepest.max(outer);
        Ok(expr)
    }

    fn deepen(&mut self) -> Parsed<()> {
        self.deepest += 1;
        if self.deepest > MAX_NESTING {
            return self.cursor.at().fail(format!("this nests more than {MAX_NESTING} deep"));
        }
        Ok(())
    }

    pub fn ty(&mut self) -> Parsed<Type> {
        self.cursor.one_of("a type such as `word` or `i32`", Type::spelled)
    }

    pub fn result_types(&mut self) -> Parsed<Vec<Type>> {
        if self.cursor.sees("(") { self.list(Self::ty) } else { Ok(vec![self.ty()?]) }
    }

    pub fn binding(&mut self, mutable: bool) -> Parsed<Binding<'s>> {
        let text = self.cursor.peek().text;
        if is_keyword(text) || Type::spelled(text).is_some() {
            return self.cursor.at().fail(format!("`{text}` is reserved, and names no variable"));
        }
        let name = self.cursor.word("a variable's name")?;
        Ok(Binding { name, ty: self.after(":", Self::ty)?, mutable })
    }

    fn sees_end_of_sequence(&self) -> bool {
        matches!(self.cursor.peek().text, "" | ")" | "}" | "," | "end" | "else" | "|||" | "‖")
            || self.sees_item()
    }

    pub fn block(&mut self) -> Parsed<Expr<'s>> {
        self.cursor.expect("{")?;
        let body = self.sequence()?;
        self.cursor.expect("}")?;
        Ok(body)
    }

    pub fn sequence(&mut self) -> Parsed<Expr<'s>> {
        let at = self.cursor.at();
        let (mut statements, mut value) = (Vec::new(), None);
        while !self.sees_end_of_sequence() {
            let (statement, is_closed) = match self.cursor.peek().text {
                "let" | "var" => (self.nested(Self::declaration)?, self.cursor.eat("in")),
                // As in Rust, a statement that ends in a brace needs no semicolon.
                "if" | "while" | "loop" | "{" => {
                    let start = self.cursor;
                    let statement = self.nested(Self::primary)?;
                    let last = self.cursor.since(start).last();
                    (statement, last.is_some_and(|token| token.text == "}"))
                }
                _ => (self.expression()?, false),
            };
            if self.cursor.eat(";") {
                statements.push(statement);
            } else if self.sees_end_of_sequence() {
                value = Some(Box::new(statement));
            } else if is_closed {
                statements.push(statement);
            } else {
                return self.cursor.expected("`;`");
            }
        }
        Ok(Expr { at, form: Form::Sequence { statements, value } })
    }

    fn declaration(&mut self) -> Parsed<Expr<'s>> {
        let keyword = self.cursor.advance();
        let mutable = keyword.text == "var";
        let bindings = match self.cursor.sees("(") {
            true => self.list(|parser| parser.binding(mutable))?,
            false => vec![self.binding(mutable)?],
        };
        let value = self.after("=", Self::expression)?.map(Box::new);
        if value.is_none() && !mutable {
            return self.cursor.expected("`=`");
        }
        Ok(Expr { at: keyword.at, form: Form::Let { bindings, value } })
    }

    pub fn expression(&mut self) -> Parsed<Expr<'s>> {
        let place = self.operation()?;
        let op = match self.cursor.peek().text {
            "=" | ":=" => None,
            text => match text.strip_suffix('=').and_then(infix) {
                Some((Infix::Binary(op), _)) => Some(op),
                _ => return Ok(place),
            },
        };
        self.cursor.advance();
        let value = Box::new(self.operation()?);
        Ok(Expr { at: place.at, form: Form::Assign { place: Box::new(place), op, value } })
    }

    /// An expression that is no assignment.
    pub fn operation(&mut self) -> Parsed<Expr<'s>> {
        self.tighter_than(0)
    }

    fn tighter_than(&mut self, floor: u8) -> Parsed<Expr<'s>> {
        self.nested(|parser| {
            let mut left = parser.prefixed()?;
            loop {
                let at = parser.cursor.at();
                let form = match infix(parser.cursor.peek().text) {
                    Some((op, precedence)) if precedence > floor => {
                        parser.cursor.advance();
                        parser.deepen()?;
                        Form::Infix(op, Box::new(left), Box::new(parser.tighter_than(precedence)?))
                    }
                    None if parser.cursor.eat("as") => {
                        parser.deepen()?;
                        let signed = parser.cursor.eat("signed");
                        Form::Cast { value: Box::new(left), ty: parser.ty()?, signed }
                    }
                    _ => return Ok(left),
                };
                left = Expr { at, form };
            }
        })
    }

    fn prefixed(&mut self) -> Parsed<Expr<'s>> {
        let at = self.cursor.at();
        let op = match self.cursor.peek().text {
            "-" => Prefix::Negate,
            "~" => Prefix::Complement,
            "!" => Prefix::Not,
            "&" => Prefix::AddressOf,
            _ => return self.calls(),
        };
        self.cursor.advance();
        Ok(Expr { at, form: Form::Prefix(op, Box::new(self.nested(Self::prefixed)?)) })
    }

    fn calls(&mut self) -> Parsed<Expr<'s>> {
        let mut callee = self.primary()?;
        while self.cursor.sees("(") {
            self.deepen()?;
            let args = self.list(Self::operation)?;
            let results = self.after("->", Self::result_types)?;
            callee = Expr {
                at: callee.at,
                form: Form::Call { callee: Box::new(callee), args, results },
            };
        }
        Ok(callee)
    }

    fn primary(&mut self) -> Parsed<Expr<'s>> {
        let token = self.cursor.peek();
        let form = match (token.kind, token.text) {
            (Kind::Number, _) => Form::Number(self.cursor.number()?),
            (Kind::Character, _) => Form::Number(self.cursor.character()?.into()),
            (Kind::String, _) => Form::String(self.cursor.bytes()?),
            (Kind::Symbol, _) => Form::Symbol(self.cursor.symbol()?),
            (_, "(") => return self.parenthesised(),
            (_, "{") => return self.block(),
            (_, "[") => self.memory(Type::Word)?,
            (Kind::Word, _) if self.cursor.ahead(1).text == "[" && !is_keyword(token.text) => {
                let ty = self.ty()?;
                self.memory(ty)?
            }
            (Kind::Word, word) if is_keyword(word) => self.control()?,
            (Kind::Word, word) => {
                self.cursor.advance();
                match word.strip_prefix("CAS_").and_then(mode_spelled) {
                    Some(success) => self.paper_cas(Access::Rmw.check(success, token.at)?)?,
                    None => Form::Name(word),
                }
            }
            _ => return self.cursor.expected("an expression"),
        };
        Ok(Expr { at: token.at, form })
    }

    fn paper_cas(&mut self, success: Mode) -> Parsed<Form<'s>> {
        self.cursor.expect(",")?;
        let at = self.cursor.at();
        let failure = Access::FailedCas.check(self.cursor.one_of("a mode", mode_spelled)?, at)?;
        Ok(Form::PaperCas { success, failure, args: self.list(Self::operation)? })
    }

    fn memory(&mut self, ty: Type) -> Parsed<Form<'s>> {
        self.cursor.expect("[")?;
        let address = Box::new(self.operation()?);
        self.cursor.expect("]")?;
        let mode = match self.cursor.peek().text.starts_with('_') {
            true => self.cursor.one_of("a mode such as `_acq`", |text| mode_spelled(&text[1..]))?,
            false => Mode::Na,
        };
        Ok(Form::Memory { ty, address, mode })
    }

    fn control(&mut self) -> Parsed<Form<'s>> {
        let start = self.cursor;
        Ok(match self.cursor.advance().text {
            "if" => self.conditional()?,
            "while" => {
                let condition = Some(Box::new(self.operation()?));
                Form::Loop { condition, body: Box::new(self.block()?) }
            }
            "loop" => Form::Loop { condition: None, body: Box::new(self.block()?) },
            "repeat" => {
                let body = Box::new(self.sequence()?);
                self.cursor.expect("end")?;
                Form::Repeat(body)
            }
            "break" => Form::Break,
            "continue" => Form::Continue,
            "return" if self.cursor.sees(";") || self.sees_end_of_sequence() => Form::Return(None),
            "return" => Form::Return(Some(Box::new(self.operation()?))),
            "spawn" => Form::Spawn(Box::new(self.nested(Self::calls)?)),
            _ => return start.expected("an expression"),
        })
    }

    fn conditional(&mut self) -> Parsed<Form<'s>> {
        let condition = Box::new(self.operation()?);
        let is_paper_style = self.cursor.eat("then");
        let arm = |parser: &mut Self| match parser.cursor.peek().text {
            "let" if is_paper_style => parser.sequence(),
            _ if is_paper_style => parser.expression(),
            "if" => parser.nested(Self::primary),
            _ => parser.block(),
        };
        let then = Box::new(if is_paper_style { arm(self)? } else { self.block()? });
        Ok(Form::If { condition, then, otherwise: self.after("else", arm)?.map(Box::new) })
    }

    /// A group, a tuple or a parallel composition.
    fn parenthesised(&mut self) -> Parsed<Expr<'s>> {
        let at = self.cursor.advance().at;
        let start = self.cursor;
        let first = self.sequence()?;
        let form = if self.cursor.sees(",") {
            let mut elements = vec![first];
            while self.cursor.eat(",") {
                elements.push(self.operation()?);
            }
            Form::Tuple(elements)
        } else if self.cursor.sees("|||") || self.cursor.sees("‖") {
            let mut branches = vec![(first, self.cursor.since(start))];
            while self.cursor.eat("|||") || self.cursor.eat("‖") {
                let start = self.cursor;
                branches.push((self.sequence()?, self.cursor.since(start)));
            }
            Form::Parallel(branches)
        } else {
            self.cursor.expect(")")?;
            return Ok(match first.form {
                Form::Sequence { statements, value: Some(value) }
                    if statements.is_empty() && !matches!(value.form, Form::Let { .. }) =>
                {
                    *value
                }
                form => Expr { at, form },
            });
        };
        self.cursor.expect(")")?;
        Ok(Expr { at, form })
    }
}
