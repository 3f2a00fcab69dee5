//! Constant expressions, and the contents of globals.

use super::link::{Linker, Symbol};
use super::names::Type;
use super::syntax::{Datum, Expr, Form, GlobalItem, Infix, Prefix};
use super::{Parsed, Spot};
use crate::core::{Atom, BinaryOp, CompareOp, Global, Initial, Relocation, Width};

/// Exact arithmetic on numbers that have no width yet; `None` where the width would matter.
pub fn fold(op: Infix, left: i128, right: i128) -> Option<i128> {
    use BinaryOp::*;
    let unsigned = left >= 0 && right >= 0;
    match op {
        Infix::And => Some((left != 0 && right != 0).into()),
        Infix::Or => Some((left != 0 || right != 0).into()),
        Infix::Binary(Add) => left.checked_add(right),
        Infix::Binary(Sub) => left.checked_sub(right),
        Infix::Binary(Mul) => left.checked_mul(right),
        Infix::Binary(And) => Some(left & right),
        Infix::Binary(Or) => Some(left | right),
        Infix::Binary(Xor) => Some(left ^ right),
        Infix::Binary(Shl) if (0..=64).contains(&right) => left.checked_mul(1 << right),
        Infix::Binary(LShr) if unsigned => Some(left >> right.min(127)),
        Infix::Binary(UDiv) if unsigned => left.checked_div(right),
        Infix::Binary(URem) if unsigned => left.checked_rem(right),
        Infix::Compare { op, swapped } if (left < 0) == (right < 0) => {
            let (left, right) = if swapped { (right, left) } else { (left, right) };
            Some(i128::from(match op {
                CompareOp::Eq => left == right,
                CompareOp::Ne => left != right,
                CompareOp::ULt | CompareOp::SLt if unsigned => left < right,
                CompareOp::ULe | CompareOp::SLe if unsigned => left <= right,
                _ => return None,
            }))
        }
        _ => None,
    }
}

/// The bits of a number that fits `width`, signed or unsigned. At most 64 are given.
pub fn bits(value: i128, width: Width, at: Spot) -> Parsed<u64> {
    let limit = 1i128 << width.min(64);
    if !(-limit / 2..limit).contains(&value) {
        return at.fail(format!("{value} does not fit in {} bits", width.min(64)));
    }
    Ok((value & (limit - 1)) as u64)
}

/// The same, for a place where no instruction can extend the sign.
pub fn immediate(value: i128, width: Width, at: Spot) -> Parsed<u64> {
    if value < 0 && width > 64 {
        return at.fail("a constant of more than 64 bits cannot be negative");
    }
    bits(value, width, at)
}

/// `address` moved by a constant, if it is that of a global.
pub fn displaced(address: Atom, op: Infix, distance: i128) -> Option<Atom> {
    let (Atom::Global(id, offset), Infix::Binary(BinaryOp::Add | BinaryOp::Sub)) = (address, op)
    else {
        return None;
    };
    Some(Atom::Global(id, fold(op, offset.into(), distance)?.try_into().ok()?))
}

pub fn alignment(align: i128, at: Spot) -> Parsed<u64> {
    let align = u64::try_from(align).ok().filter(|align| align.is_power_of_two());
    align.ok_or_else(|| at.error("an alignment is a power of two"))
}

enum Constant {
    Number(i128),
    Address(Atom),
}

impl Linker<'_> {
    pub fn number(&mut self, expr: &Expr<'_>) -> Parsed<i128> {
        match self.constant(expr)? {
            Constant::Number(value) => Ok(value),
            Constant::Address(_) => expr.at.fail("expected a number, found an address"),
        }
    }

    fn constant(&mut self, expr: &Expr<'_>) -> Parsed<Constant> {
        let value = match &expr.form {
            Form::Number(value) => Some(Constant::Number(*value)),
            Form::String(text) => Some(Constant::Address(Atom::Global(self.string(text), 0))),
            Form::Name("undef") => Some(Constant::Address(Atom::Undef)),
            Form::Name(name) => self.named_constant(name, expr.at)?,
            Form::Symbol(name) => self.named_constant(name, expr.at)?,
            Form::Prefix(op, operand) => match (op, self.number(operand)?) {
                (Prefix::Negate, value) => value.checked_neg().map(Constant::Number),
                (Prefix::Complement, value) => Some(Constant::Number(!value)),
                (Prefix::Not, value) => Some(Constant::Number((value == 0).into())),
                (Prefix::AddressOf, _) => None,
            },
            Form::Infix(op, left, right) => match (self.constant(left)?, self.number(right)?) {
                (Constant::Number(left), right) => fold(*op, left, right).map(Constant::Number),
                (Constant::Address(left), right) => {
                    displaced(left, *op, right).map(Constant::Address)
                }
            },
            Form::If { condition, then, otherwise: Some(otherwise) } => {
                let taken = if self.number(condition)? != 0 { then } else { otherwise };
                Some(self.constant(taken)?)
            }
            Form::Sequence { statements, value: Some(value) } if statements.is_empty() => {
                Some(self.constant(value)?)
            }
            _ => None,
        };
        value.ok_or_else(|| expr.at.error("this has no constant value"))
    }

    fn named_constant(&self, name: &str, at: Spot) -> Parsed<Option<Constant>> {
        Ok(match *self.symbol(name, at)? {
            Symbol::Constant(value) => Some(Constant::Number(value)),
            Symbol::Global { thread_local: true, .. } => None,
            Symbol::Global { id, .. } => Some(Constant::Address(Atom::Global(id, 0))),
            Symbol::Function { id, .. } => Some(Constant::Address(Atom::Function(id))),
        })
    }

    fn constant_atom(&mut self, expr: &Expr<'_>, width: Width) -> Parsed<Atom> {
        match self.constant(expr)? {
            Constant::Number(value) => immediate(value, width, expr.at).map(Atom::Int),
            Constant::Address(address) => Ok(address),
        }
    }

    /// The global that `item` describes, less its name.
    pub fn lay_out(&mut self, item: &GlobalItem<'_>) -> Parsed<Global> {
        let mut initial = Initial::default();
        for datum in &item.data {
            match datum {
                Datum::Bytes(bytes) => initial.bytes.extend(bytes),
                Datum::Value(value) => self.append(&mut initial, value, item.element)?,
            }
        }
        let element = u64::from(item.element.width(self.word).div_ceil(8));
        let size = match &item.size {
            Some(size) => {
                u64::try_from(self.number(size)?).or_else(|_| size.at.fail("this is no size"))?
            }
            None if item.data.is_empty() => element,
            None => initial.bytes.len() as u64,
        };
        for relocation in &item.relocations {
            let width = relocation.ty.width(self.word);
            let target = self.constant_atom(&relocation.target, width.max(self.word))?;
            let base =
                relocation.base.as_ref().map(|base| self.constant_atom(base, width.max(self.word)));
            let base = base.transpose()?.unwrap_or(Atom::Int(0));
            initial.addresses.push(Relocation { offset: relocation.offset, width, target, base });
        }
        let overruns = |relocation: &Relocation| {
            relocation
                .offset
                .checked_add(relocation.width.div_ceil(8).into())
                .is_none_or(|end| end > size)
        };
        if initial.bytes.len() as u64 > size || initial.addresses.iter().any(overruns) {
            return item.name.at.fail(format!("the contents do not fit in {size} bytes"));
        }
        let align = match &item.align {
            Some(align) => alignment(self.number(align)?, align.at)?,
            None => size.clamp(1, 16).next_power_of_two(),
        };
        let qualifiers = item.qualifiers;
        Ok(Global {
            name: String::new(),
            size,
            align,
            constant: qualifiers.constant,
            thread_local: qualifiers.thread_local,
            initial: (!qualifiers.external).then_some(initial),
            weak: qualifiers.weak,
        })
    }

    fn append(&mut self, initial: &mut Initial, value: &Expr<'_>, element: Type) -> Parsed<()> {
        let (value, width) = match &value.form {
            Form::String(text) if element == Type::Bits(8) => {
                initial.bytes.extend(text.iter().chain(&[0]));
                return Ok(());
            }
            Form::Cast { value, ty, .. } => (&**value, ty.width(self.word)),
            _ => (value, element.width(self.word)),
        };
        let bits = match self.constant_atom(value, width)? {
            _ if width > 64 => return value.at.fail("an element has at most 64 bits"),
            Atom::Int(bits) => bits,
            _ if width != self.word => return value.at.fail("an address takes a `word`"),
            target => {
                let offset = initial.bytes.len() as u64;
                initial.addresses.push(Relocation { offset, width, target, base: Atom::Int(0) });
                0
            }
        };
        initial.bytes.extend(&bits.to_le_bytes()[..width.div_ceil(8) as usize]);
        Ok(())
    }
}
