//! Expressions that compute, read, write and call.

use smallvec::smallvec;

use super::{Builder, Value, Values, Wanted};
use crate::core::text::constant::{displaced, fold};
use crate::core::text::link::Symbol;
use crate::core::text::names::{Access, Type};
use crate::core::text::syntax::{Expr, Form, Infix, Prefix};
use crate::core::text::{Parsed, Spot};
use crate::core::{Atom, BinaryOp, Call, CompareOp, LoadKind, Mode, Op, UnaryOp, Width};

/// Something that can be read and assigned.
#[derive(Clone, Copy)]
pub struct Place {
    pub address: Atom,
    pub width: Width,
    pub mode: Mode,
}

impl<'s> Builder<'_, 's> {
    pub fn values(&mut self, expr: &Expr<'s>, wanted: Wanted<'_>) -> Parsed<Values> {
        let (at, hint) = (expr.at, wanted.and_then(|widths| widths.first().copied()));
        let value = match &expr.form {
            Form::Number(number) => Value::Number(*number),
            Form::String(text) => {
                Value::Sized(Atom::Global(self.linker.string(text), 0), self.word)
            }
            Form::Name("undef") => Value::Undef,
            Form::Name(name) => match self.locals.get(name) {
                Some(local) if local.mutable => self.read(expr)?,
                Some(local) => Value::Sized(local.atom, local.width),
                None => self.symbol(name, at)?,
            },
            Form::Symbol(name) => self.symbol(name, at)?,
            Form::Memory { .. } => self.read(expr)?,
            Form::Prefix(op, operand) => self.prefix(*op, operand, hint, at)?,
            Form::Infix(Infix::And | Infix::Or, ..) => self.truth_value(expr)?,
            Form::Infix(op, left, right) => self.infix(*op, left, right, hint, at)?,
            Form::Cast { value, ty, signed } => {
                self.cast(value, ty.width(self.word), *signed, at)?
            }
            Form::Assign { place, op, value } => return self.assign(place, *op, value),
            Form::Call { callee, args, results } => {
                return self.call(callee, args, results.as_deref(), wanted);
            }
            Form::PaperCas { success, failure, args } => {
                self.paper_cas(*success, *failure, args, at)?
            }
            Form::Spawn(call) => self.spawn(call, at)?,
            Form::Tuple(elements) => {
                let hint = |index| wanted.and_then(|widths| widths.get(index).copied());
                return elements.iter().enumerate().map(|(i, e)| self.value(e, hint(i))).collect();
            }
            Form::Let { bindings, value } => return self.declare(bindings, value.as_deref(), at),
            Form::Sequence { statements, value } => {
                return self.sequence(statements, value.as_deref(), wanted);
            }
            Form::If { condition, then, otherwise } => {
                return self.conditional(condition, then, otherwise.as_deref(), wanted, at);
            }
            Form::Loop { condition, body } => return self.iterate(condition.as_deref(), body, at),
            Form::Repeat(body) => self.repeat(body, at)?,
            Form::Break => return self.leave_iteration(true, at),
            Form::Continue => return self.leave_iteration(false, at),
            Form::Return(value) => return self.leave_function(value.as_deref(), at),
            Form::Parallel(branches) => return self.parallel(branches, at),
        };
        Ok(smallvec![value])
    }

    pub fn value(&mut self, expr: &Expr<'s>, hint: Option<Width>) -> Parsed<Value> {
        match self.values(expr, Some(hint.as_slice()))?[..] {
            [value] => Ok(value),
            [] if self.current.is_none() => Ok(Value::Undef),
            ref values => expr.at.fail(format!("expected one value, found {}", values.len())),
        }
    }

    pub fn operand(&mut self, expr: &Expr<'s>, width: Width) -> Parsed<Atom> {
        let value = self.value(expr, Some(width))?;
        self.fit(value, width, expr.at)
    }

    /// An operand at its own width.
    pub fn sized(&mut self, expr: &Expr<'s>, hint: Option<Width>) -> Parsed<(Atom, Width)> {
        let value = self.value(expr, hint)?;
        let width = value.width().or(hint).unwrap_or(self.word);
        Ok((self.fit(value, width, expr.at)?, width))
    }

    pub fn pair(
        &mut self,
        left: &Expr<'s>,
        right: &Expr<'s>,
        hint: Option<Width>,
    ) -> Parsed<[Value; 2]> {
        let left = self.value(left, hint)?;
        Ok([left, self.value(right, left.width().filter(|&width| width > 1).or(hint))?])
    }

    /// Two operands at one width.
    pub fn unify(
        &mut self,
        pair: [Value; 2],
        hint: Option<Width>,
        at: Spot,
    ) -> Parsed<(Atom, Atom, Width)> {
        let width = pair[0].width().max(pair[1].width()).or(hint).unwrap_or(self.word);
        Ok((self.fit(pair[0], width, at)?, self.fit(pair[1], width, at)?, width))
    }

    fn symbol(&mut self, name: &str, at: Spot) -> Parsed<Value> {
        let address = match *self.linker.symbol(name, at)? {
            Symbol::Constant(number) => return Ok(Value::Number(number)),
            Symbol::Function { id, .. } => Atom::Function(id),
            Symbol::Global { id, thread_local: false } => Atom::Global(id, 0),
            Symbol::Global { id, .. } => self.compute(Op::ThreadLocal(id), self.word, at),
        };
        Ok(Value::Sized(address, self.word))
    }

    pub fn place(&mut self, expr: &Expr<'s>) -> Parsed<Place> {
        match &expr.form {
            Form::Memory { ty, address, mode } => {
                let address = self.operand(address, self.word)?;
                Ok(Place { address, width: ty.width(self.word), mode: *mode })
            }
            Form::Name(name)
                if let Some(local) = self.locals.get(name)
                    && local.mutable =>
            {
                Ok(Place { address: local.atom, width: local.width, mode: Mode::Na })
            }
            _ => expr.at.fail("expected a `var`, or memory such as `[p]` or `i32[p]`"),
        }
    }

    fn load(&mut self, place: Place, at: Spot) -> Parsed<Value> {
        let mode = Access::Load.check(place.mode, at)?;
        let op = Op::Load { address: place.address, mode, kind: LoadKind::Certain };
        Ok(Value::Sized(self.compute(op, place.width, at), place.width))
    }

    fn read(&mut self, expr: &Expr<'s>) -> Parsed<Value> {
        let place = self.place(expr)?;
        self.load(place, expr.at)
    }

    fn assign(
        &mut self,
        target: &Expr<'s>,
        op: Option<BinaryOp>,
        source: &Expr<'s>,
    ) -> Parsed<Values> {
        let (at, place) = (target.at, self.place(target)?);
        let Place { address, width, mode } = place;
        let mut value = self.value(source, Some(width))?;
        if let Some(op) = op {
            if mode.is_atomic() {
                return at.fail("this would be two atomic accesses; use `fetch_add` or its like");
            }
            let old = self.load(place, at)?;
            value = self.binary(op, [old, value], Some(width), source.at)?;
        }
        let (value, mode) = (self.fit(value, width, source.at)?, Access::Store.check(mode, at)?);
        Ok(self.emit(Op::Store { address, value, width, mode }, &[], at))
    }

    fn prefix(
        &mut self,
        op: Prefix,
        operand: &Expr<'s>,
        hint: Option<Width>,
        at: Spot,
    ) -> Parsed<Value> {
        let (op, left) = match op {
            Prefix::AddressOf => return Ok(Value::Sized(self.place(operand)?.address, self.word)),
            Prefix::Not => {
                let value = self.value(operand, None)?;
                return match value {
                    Value::Number(number) => Ok(Value::Number((number == 0).into())),
                    _ => self.compare(CompareOp::Eq, [value, Value::Number(0)], at),
                };
            }
            Prefix::Negate => (BinaryOp::Sub, 0),
            Prefix::Complement => (BinaryOp::Xor, -1),
        };
        let value = self.value(operand, hint)?;
        self.binary(op, [Value::Number(left), value], hint, at)
    }

    pub fn infix(
        &mut self,
        op: Infix,
        left: &Expr<'s>,
        right: &Expr<'s>,
        hint: Option<Width>,
        at: Spot,
    ) -> Parsed<Value> {
        let Infix::Compare { op, swapped } = op else {
            let pair = self.pair(left, right, hint)?;
            return match op {
                Infix::Binary(op) => self.binary(op, pair, hint, at),
                _ => at.fail("expected an arithmetic operator"),
            };
        };
        let [left, right] = self.pair(left, right, None)?;
        self.compare(op, if swapped { [right, left] } else { [left, right] }, at)
    }

    pub fn binary(
        &mut self,
        op: BinaryOp,
        mut pair: [Value; 2],
        hint: Option<Width>,
        at: Spot,
    ) -> Parsed<Value> {
        let folded = match pair {
            [Value::Number(a), Value::Number(b)] => {
                fold(Infix::Binary(op), a, b).map(Value::Number)
            }
            [Value::Sized(address, width), Value::Number(distance)] => {
                displaced(address, Infix::Binary(op), distance)
                    .map(|atom| Value::Sized(atom, width))
            }
            _ => None,
        };
        if let Some(value) = folded {
            return Ok(value);
        }
        // As in C, arithmetic on truth values is not done in one bit.
        let is_logical = pair.iter().all(|value| value.width() == Some(1))
            && matches!(op, BinaryOp::And | BinaryOp::Or | BinaryOp::Xor);
        if pair[0].width().max(pair[1].width()) == Some(1) && !is_logical {
            let width = hint.unwrap_or(self.word);
            pair[0] = Value::Sized(self.fit(pair[0], width, at)?, width);
        }
        let (left, right, width) = self.unify(pair, hint, at)?;
        Ok(Value::Sized(self.compute(Op::Binary { op, left, right }, width, at), width))
    }

    pub fn compare(&mut self, op: CompareOp, pair: [Value; 2], at: Spot) -> Parsed<Value> {
        if let [Value::Number(left), Value::Number(right)] = pair
            && let Some(truth) = fold(Infix::Compare { op, swapped: false }, left, right)
        {
            return Ok(Value::Number(truth));
        }
        let (left, right, width) = self.unify(pair, None, at)?;
        Ok(Value::Sized(self.compute(Op::Compare { op, width, left, right }, 1, at), 1))
    }

    fn cast(&mut self, expr: &Expr<'s>, to: Width, signed: bool, at: Spot) -> Parsed<Value> {
        let atom = match self.value(expr, None)? {
            Value::Sized(value, width) if width != to => {
                let op = if signed && width < to { UnaryOp::SignExtend } else { UnaryOp::Resize };
                self.compute(Op::Unary { op, width, value }, to, at)
            }
            Value::Number(number) if to <= 64 => Atom::Int((number & ((1 << to) - 1)) as u64),
            value => self.fit(value, to, at)?,
        };
        Ok(Value::Sized(atom, to))
    }

    /// The call, and its results' widths if the callee has a signature.
    fn prepare_call(
        &mut self,
        callee: &Expr<'s>,
        args: &[Expr<'s>],
    ) -> Parsed<(Call, Option<Vec<Width>>)> {
        let symbol = match &callee.form {
            Form::Name(name) if !self.locals.contains_key(name) => self.linker.find(name),
            Form::Symbol(name) => self.linker.find(name),
            _ => None,
        };
        let signature = match symbol {
            Some(Symbol::Function { signature, .. }) => signature.clone(),
            Some(_) => return callee.at.fail("this is no function"),
            None => None,
        };
        let mut call = Call { callee: self.operand(callee, self.word)?, args: Vec::new() };
        let Some(signature) = signature else {
            call.args = args.iter().map(|arg| self.sized(arg, None)).collect::<Parsed<_>>()?;
            return Ok((call, None));
        };
        if args.len() != signature.params.len() {
            let (takes, given) = (signature.params.len(), args.len());
            return callee.at.fail(format!("expected {takes} arguments, found {given}"));
        }
        for (arg, &width) in args.iter().zip(&signature.params) {
            call.args.push((self.operand(arg, width)?, width));
        }
        Ok((call, Some(signature.results.clone())))
    }

    fn call(
        &mut self,
        callee: &Expr<'s>,
        args: &[Expr<'s>],
        results: Option<&[Type]>,
        wanted: Wanted<'_>,
    ) -> Parsed<Values> {
        let at = callee.at;
        let stated = results.map(|types| self.linker.widths(types));
        if let Form::Name(name) = callee.form
            && !self.locals.contains_key(name)
            && self.linker.find(name).is_none()
        {
            return self.builtin(name, args, stated.as_deref().or(wanted), at);
        }
        let (call, declared) = self.prepare_call(callee, args)?;
        let widths = match (declared, stated) {
            (Some(declared), Some(stated)) if declared != stated => {
                return at.fail("this function is declared with other results");
            }
            (Some(widths), _) | (_, Some(widths)) => widths,
            (None, None) => wanted.map(|_| self.word).into_iter().collect(),
        };
        Ok(self.emit(Op::Call(call), &widths, at))
    }

    fn spawn(&mut self, call: &Expr<'s>, at: Spot) -> Parsed<Value> {
        let Form::Call { callee, args, .. } = &call.form else {
            return call.at.fail("`spawn` takes a call");
        };
        let (call, _) = self.prepare_call(callee, args)?;
        Ok(Value::Sized(self.compute(Op::Spawn(call), self.word, at), self.word))
    }
}
