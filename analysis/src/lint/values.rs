//! Works out, for each variable, the address that it holds and the atomic reads that it comes from.

use rustc_hash::FxHashMap;

use super::path::{Path, Root};
use super::steps::Value;
use crate::core::{Atom, BinaryOp, Body, Op, UnaryOp, Var, Width};

/// A constant below this that is added to a pointer is an offset; a mask below it makes a number.
const SMALL: u64 = 1 << 16;

pub struct Values<'a> {
    body: &'a Body,
    pointer_width: Width,
    known: Vec<Option<Value>>,
    /// What is stored in the stack slots that simplification had to leave.
    slots: FxHashMap<(Var, i32), Value>,
    pub changed: bool,
}

/// Either of two values. Different objects become the object of `var`.
fn merge(a: &Value, b: &Value, var: Var) -> Value {
    let path = match (&a.path, &b.path) {
        (Some(a), Some(b)) if a.is_same_object(b) => Some(Path {
            offset: a.offset.min(b.offset).max(a.offset.min(0)),
            indexed: a.indexed || b.indexed || a.offset != b.offset,
            ..a.clone()
        }),
        (path, None) | (None, path) => path.clone(),
        _ => Some(Path::at(Root::Value(var))),
    };
    Value {
        path,
        constant: a.constant.filter(|_| a.constant == b.constant),
        points: a.points | b.points,
        depends: a.depends | b.depends,
    }
}

impl<'a> Values<'a> {
    pub fn new(body: &'a Body, pointer_width: Width) -> Self {
        let mut values = Self {
            body,
            pointer_width,
            known: vec![None; body.widths.len()],
            slots: FxHashMap::default(),
            changed: false,
        };
        for (number, &param) in (0..).zip(body.params()) {
            values.set(
                param,
                Value { path: Some(Path::at(Root::Parameter(number))), ..Value::default() },
            );
        }
        values
    }

    pub fn get(&self, atom: Atom) -> Value {
        match atom {
            Atom::Var(var) => self.known[var.index()].clone().unwrap_or_default(),
            Atom::Int(constant) => Value { constant: Some(constant), ..Value::default() },
            Atom::Global(global, offset) => Value {
                path: Some(Path::at(Root::Global(global)).moved(offset, false)),
                ..Value::default()
            },
            Atom::Function(_) | Atom::Undef => Value::default(),
        }
    }

    pub fn set(&mut self, var: Var, mut value: Value) {
        if self.body.width(var) < self.pointer_width {
            (value.path, value.points) = (None, 0);
        }
        let known = &mut self.known[var.index()];
        self.changed |= known.as_ref() != Some(&value);
        *known = Some(value);
    }

    /// A value of which only its origin in reads is known.
    pub fn opaque(var: Var) -> Value {
        Value { path: Some(Path::at(Root::Value(var))), ..Value::default() }
    }

    /// Sets a block's parameter from those of its arguments that have a value yet.
    pub fn join(&mut self, param: Var, args: impl Iterator<Item = Atom>, decided_by: u128) {
        let has_value = |arg: &Atom| {
            *arg != Atom::Undef && arg.var().is_none_or(|var| self.known[var.index()].is_some())
        };
        let mut joined = args
            .filter(has_value)
            .map(|arg| self.get(arg))
            .reduce(|a, b| merge(&a, &b, param))
            .unwrap_or_default();
        // A parameter that has become an object of its own stays one, so that the passes end.
        if self.get(param.into()).path.is_some_and(|path| path.root == Root::Value(param)) {
            joined.path = Some(Path::at(Root::Value(param)));
        }
        joined.depends |= decided_by;
        self.set(param, joined);
    }

    fn slot(address: &Path) -> Option<(Var, i32)> {
        match address.root {
            Root::Stack(slot) if address.through.is_empty() => Some((slot, address.offset)),
            _ => None,
        }
    }

    /// What a plain load from the address gives.
    pub fn load(&self, address: &Path) -> Value {
        let stored = Self::slot(address).and_then(|slot| self.slots.get(&slot));
        stored.map_or_else(
            || Value { path: Some(address.followed()), ..Value::default() },
            |stored| Value { constant: None, ..stored.clone() },
        )
    }

    pub fn store(&mut self, address: &Value, value: Value) {
        if let Some(slot @ (var, _)) = address.path.as_ref().and_then(Self::slot) {
            let merged = self.slots.get(&slot).map_or(value.clone(), |old| merge(old, &value, var));
            self.changed |= self.slots.insert(slot, merged.clone()) != Some(merged);
        }
    }

    pub fn copy(&mut self, to: &Value, from: &Value, length: u64) {
        let (Some(target), Some(source)) = (&to.path, &from.path) else { return };
        for offset in (0..length.min(64) as i64)
            .step_by(self.pointer_width as usize / 8)
            .filter(|_| Self::slot(target).is_some())
        {
            let value = self.load(&source.moved(offset, false));
            self.store(
                &Value { path: Some(target.moved(offset, false)), ..Value::default() },
                value,
            );
        }
    }

    pub fn pure(&self, op: &Op, result: Var) -> Value {
        let mut depends = 0;
        op.atoms(|&atom| depends |= self.get(atom).depends);
        let moved = |base: Atom, by: i64, indexed: bool| {
            let base = self.get(base);
            Value {
                path: base.path.map(|path| path.moved(by, indexed)),
                constant: None,
                points: base.points,
                depends,
            }
        };
        let signed = |constant: u64| {
            crate::core::eval::sign_extend(constant, self.body.width(result).min(64))
        };
        match *op {
            Op::Offset { base, index, offset, .. } => moved(base, offset, index != Atom::Int(0)),
            Op::Unary { op: UnaryOp::Resize | UnaryOp::Freeze, value, .. } => {
                moved(value, 0, false)
            }
            Op::Binary { op, left, right: Atom::Int(constant) } => match op {
                BinaryOp::Add => moved(left, signed(constant), false),
                BinaryOp::Sub => moved(left, signed(constant).wrapping_neg(), false),
                BinaryOp::And if constant < SMALL => Value { depends, ..Value::default() },
                BinaryOp::And | BinaryOp::Or | BinaryOp::Xor => moved(left, 0, false),
                // The high half of a double word.
                BinaryOp::LShr if constant == self.pointer_width.into() => moved(left, 0, false),
                _ => Value { depends, ..Value::default() },
            },
            Op::Binary { op: BinaryOp::Or | BinaryOp::And, left, right }
                if self.get(right).path.is_none() =>
            {
                moved(left, 0, false)
            }
            Op::Binary { op: BinaryOp::Or, left, right } if self.get(left).path.is_none() => {
                moved(right, 0, false)
            }
            Op::Select { then, otherwise, .. } => {
                Value { depends, ..merge(&self.get(then), &self.get(otherwise), result) }
            }
            Op::ThreadLocal(_) => {
                Value { path: Some(Path::at(Root::Stack(result))), ..Value::default() }
            }
            _ => Value { depends, ..Value::default() },
        }
    }

    /// A callee's value, as its caller sees it. What the callee made is the object of `made`.
    pub fn substitute(&self, value: &Value, args: &[Value], made: Option<Var>) -> Value {
        let Some(path) = &value.path else {
            return Value { constant: value.constant, ..Value::default() };
        };
        let mut base = match path.root {
            Root::Global(_) => return Value { path: Some(path.clone()), ..Value::default() },
            Root::Parameter(number) => args.get(number as usize).cloned().unwrap_or_default(),
            Root::Heap(_) => {
                Value { path: made.map(|var| Path::at(Root::Heap(var))), ..Value::default() }
            }
            Root::Stack(_) | Root::Value(_) => made.map(Self::opaque).unwrap_or_default(),
        };
        for &pointer in &path.through {
            base =
                base.path.map(|at| self.load(&at.moved(pointer.into(), false))).unwrap_or_default();
        }
        let is_whole = path.offset == 0 && !path.indexed;
        Value {
            path: base.path.map(|at| at.moved(path.offset.into(), path.indexed)),
            constant: base.constant.filter(|_| is_whole),
            ..base
        }
    }
}
