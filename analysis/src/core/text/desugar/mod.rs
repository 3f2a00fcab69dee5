//! Turns a structured function into A-normal form, checking widths on the way.

mod builtin;
mod control;
mod value;

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::link::Linker;
use super::names::Type;
use super::syntax::{Binding, Expr, Name, Signature};
use super::{Parsed, Spot};
use crate::core::{
    Atom, BlockId, Body, Exit, Jump, Mode, Op, Region, Statement, UnaryOp, Var, Width,
};

#[derive(Clone, Copy)]
enum Value {
    /// A number that will take the width of the place where it is used.
    Number(i128),
    Undef,
    Sized(Atom, Width),
}

impl Value {
    fn width(self) -> Option<Width> {
        match self {
            Self::Sized(_, width) => Some(width),
            _ => None,
        }
    }
}

type Values = SmallVec<[Value; 2]>;

/// `None` if the values are thrown away; otherwise the widths that the context would like,
/// as far as it knows them.
type Wanted<'w> = Option<&'w [Width]>;

#[derive(Clone, Copy)]
struct Local {
    /// The value, or for a `var` the address of its slot.
    atom: Atom,
    width: Width,
    mutable: bool,
}

/// A join point. It gets a block when something first jumps to it, so no block is unreachable.
#[derive(Clone, Copy)]
struct Label(usize);

struct Builder<'l, 's> {
    linker: &'l mut Linker<'s>,
    word: Width,
    function: Arc<str>,
    results: Vec<Width>,
    body: Body,
    /// `None` in unreachable code, which is checked and then dropped.
    current: Option<BlockId>,
    labels: Vec<Option<BlockId>>,
    /// Allocations that go first in the entry block.
    slots: Vec<Statement>,
    locals: FxHashMap<&'s str, Local>,
    /// Each binding in scope, with the one that it hides.
    hidden: Vec<(&'s str, Option<Local>)>,
    /// Where `continue` and `break` go.
    loops: Vec<(Label, Label)>,
}

pub fn function<'s>(
    linker: &mut Linker<'s>,
    name: &Name<'_>,
    signature: &Signature<'s>,
    body: &Expr<'s>,
    is_equation: bool,
) -> Parsed<Body> {
    let results = linker.widths(&signature.results);
    let mut builder = Builder::new(linker, (*name.text).into(), results.clone());
    for param in &signature.params {
        let width = param.ty.unwrap_or(Type::Word).width(builder.word);
        let atom = builder.new_param(width);
        builder.bind(param, Some(Value::Sized(atom, width)), name.at)?;
    }
    let mut values = builder.values(body, (!results.is_empty()).then_some(&results))?;
    if is_equation && values.is_empty() {
        values.push(Value::Number(0));
    }
    builder.return_values(if results.is_empty() { &[] } else { &values }, name.at)?;
    Ok(builder.finish())
}

impl<'l, 's> Builder<'l, 's> {
    fn new(linker: &'l mut Linker<'s>, function: Arc<str>, results: Vec<Width>) -> Self {
        let mut body = Body::default();
        Self {
            word: linker.word,
            linker,
            function,
            results,
            current: Some(body.new_block(Vec::new())),
            body,
            labels: Vec::new(),
            slots: Vec::new(),
            locals: FxHashMap::default(),
            hidden: Vec::new(),
            loops: Vec::new(),
        }
    }

    fn finish(mut self) -> Body {
        self.body.block_mut(Body::ENTRY).statements.splice(0..0, self.slots);
        self.body
    }

    fn new_param(&mut self, width: Width) -> Atom {
        let var = self.body.new_var(width);
        self.body.block_mut(Body::ENTRY).params.push(var);
        var.into()
    }

    fn emit(&mut self, op: Op, widths: &[Width], at: Spot) -> Values {
        let Some(block) = self.current else {
            return widths.iter().map(|&width| Value::Sized(Atom::Undef, width)).collect();
        };
        let results: SmallVec<[Var; 2]> = widths.iter().map(|&w| self.body.new_var(w)).collect();
        let values =
            results.iter().zip(widths).map(|(&var, &w)| Value::Sized(var.into(), w)).collect();
        let site = self.linker.site(&self.function, at);
        self.body.block_mut(block).statements.push(Statement { results, op, site });
        values
    }

    fn compute(&mut self, op: Op, width: Width, at: Spot) -> Atom {
        match self.emit(op, &[width], at)[..] {
            [Value::Sized(atom, _)] => atom,
            _ => Atom::Undef,
        }
    }

    fn slot(&mut self, size: u64, align: u64, at: Spot) -> Atom {
        let var = self.body.new_var(self.word);
        let op = Op::Alloc { region: Region::Stack, size: Atom::Int(size), align };
        let site = self.linker.site(&self.function, at);
        self.slots.push(Statement { results: [var].into_iter().collect(), op, site });
        var.into()
    }

    fn exit(&mut self, exit: Exit, at: Spot) {
        if let Some(block) = self.current.take() {
            let block = self.body.block_mut(block);
            block.exit = exit;
            block.exit_site = self.linker.site(&self.function, at);
        }
    }

    fn new_label(&mut self) -> Label {
        self.labels.push(None);
        Label(self.labels.len() - 1)
    }

    /// Only for reachable code.
    fn edge_to(&mut self, label: Label) -> Jump {
        let to = *self.labels[label.0].get_or_insert_with(|| self.body.new_block(Vec::new()));
        Jump { to, args: Vec::new() }
    }

    fn jump(&mut self, label: Label, at: Spot) {
        if self.current.is_some() {
            let jump = self.edge_to(label);
            self.exit(Exit::Jump(jump), at);
        }
    }

    fn enter(&mut self, label: Label) {
        self.current = self.labels[label.0];
    }

    /// `value` as an operand of `width` bits. Only a truth value widens by itself.
    fn fit(&mut self, value: Value, width: Width, at: Spot) -> Parsed<Atom> {
        match value {
            Value::Undef => Ok(Atom::Undef),
            Value::Number(number) => {
                let bits = Atom::Int(super::constant::bits(number, width, at)?);
                if number >= 0 || width <= 64 {
                    return Ok(bits);
                }
                Ok(self.compute(
                    Op::Unary { op: UnaryOp::SignExtend, width: 64, value: bits },
                    width,
                    at,
                ))
            }
            Value::Sized(atom, actual) if actual == width => Ok(atom),
            Value::Sized(value, 1) => {
                Ok(self.compute(Op::Unary { op: UnaryOp::Resize, width: 1, value }, width, at))
            }
            Value::Sized(_, actual) => {
                at.fail(format!("expected i{width}, found i{actual}; convert it with `as`"))
            }
        }
    }

    fn fit_all(
        &mut self,
        values: &[Value],
        widths: &[Width],
        at: Spot,
    ) -> Parsed<Vec<(Atom, Width)>> {
        if values.len() != widths.len() && self.current.is_some() {
            return at.fail(format!("expected {} values, found {}", widths.len(), values.len()));
        }
        values.iter().zip(widths).map(|(&value, &w)| Ok((self.fit(value, w, at)?, w))).collect()
    }

    fn return_values(&mut self, values: &[Value], at: Spot) -> Parsed<()> {
        let values = self.fit_all(values, &self.results.clone(), at)?;
        self.exit(Exit::Return(values), at);
        Ok(())
    }

    fn bind(&mut self, binding: &Binding<'s>, value: Option<Value>, at: Spot) -> Parsed<()> {
        let declared = binding.ty.map(|ty| ty.width(self.word));
        let width = declared.or(value.and_then(Value::width)).unwrap_or(self.word);
        let value = value.map(|value| self.fit(value, width, at)).transpose()?;
        let atom = if binding.mutable {
            let size = u64::from(width.div_ceil(8));
            let address = self.slot(size, size.min(16).next_power_of_two(), at);
            if let Some(value) = value {
                self.emit(Op::Store { address, value, width, mode: Mode::Na }, &[], at);
            }
            address
        } else {
            value.unwrap_or(Atom::Undef)
        };
        let local = Local { atom, width, mutable: binding.mutable };
        self.hidden.push((binding.name, self.locals.insert(binding.name, local)));
        Ok(())
    }

    /// Ends every binding but the first `count`.
    fn unbind_to(&mut self, count: usize) {
        for (name, hidden) in self.hidden.drain(count..).rev() {
            match hidden {
                Some(local) => self.locals.insert(name, local),
                None => self.locals.remove(name),
            };
        }
    }
}
