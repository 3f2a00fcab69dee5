//! The atoms of an operand. A constant that is no atom is computed where it is used.

use std::rc::Rc;

use fenceline_analysis::core::{Atom, Op, Width};
use llvm_sys::LLVMValueKind;

use super::{Atoms, Lowered, Lowering, OrUnsupported, Unsupported, one};
use crate::ir::{Type, TypeKind, Value};
use crate::program::{Folded, Shape, Symbol};

/// Bounds the time and the stack that the constant expressions of one instruction take.
const MOST_EXPRESSION_NODES: u32 = 256;

impl Lowering<'_> {
    pub(super) fn shape(&self, ty: Type) -> Lowered<Rc<Shape>> {
        self.source.layouts.shape(ty).or_unsupported()
    }

    /// The width of a scalar, or of a vector's lanes.
    pub(super) fn lane_width(&self, value: Value) -> Lowered<Width> {
        self.shape(value.ty())?.widths.first().copied().or_unsupported()
    }

    pub(super) fn operand(&mut self, value: Value) -> Lowered {
        match self.values.get(&value) {
            Some(atoms) => Ok(atoms.clone()),
            None if value.is_constant() => self.constant(value),
            None => Err(Unsupported::Instruction),
        }
    }

    pub(super) fn scalar(&mut self, value: Value) -> Lowered<Atom> {
        match self.operand(value)?[..] {
            [atom] => Ok(atom),
            _ => Err(Unsupported::Instruction),
        }
    }

    /// An address or a length, at the width of a pointer.
    pub(super) fn word(&mut self, value: Value) -> Lowered<Atom> {
        let atom = self.scalar(value)?;
        Ok(self.resize(atom, self.lane_width(value)?, self.pointer_width))
    }

    /// Every scalar of these values, with its width.
    pub(super) fn flatten(&mut self, values: &[Value]) -> Lowered<Vec<(Atom, Width)>> {
        let mut scalars = Vec::new();
        for &value in values {
            let shape = self.shape(value.ty())?;
            scalars.extend(self.operand(value)?.into_iter().zip(shape.widths.iter().copied()));
        }
        Ok(scalars)
    }

    /// Applies `lane` to the operands' first lanes, then to their second, and so on. A scalar
    /// operand goes to every lane.
    pub(super) fn lanewise<const N: usize>(
        &mut self,
        operands: &[Value],
        mut lane: impl FnMut(&mut Self, [Atom; N]) -> Atom,
    ) -> Lowered {
        let operands = operands.get(..N).or_unsupported()?;
        let operands = operands.iter().map(|&value| self.operand(value));
        let operands = operands.collect::<Lowered<Vec<_>>>()?;
        let lanes = operands.iter().map(Atoms::len).max().unwrap_or(0);
        if lanes > 0 && operands.iter().any(|atoms| atoms.is_empty()) {
            return Ok(Atoms::new());
        }
        let at = |index| std::array::from_fn(|n| operands[n][index % operands[n].len()]);
        Ok((0..lanes).map(|index| lane(self, at(index))).collect())
    }

    fn constant(&mut self, value: Value) -> Lowered {
        let ty = value.ty();
        let shape = self.shape(ty)?;
        if value.is_undefined() || value.is_null() || shape.widths.is_empty() {
            let atom = if value.is_undefined() { Atom::Undef } else { Atom::Int(0) };
            return Ok(Atoms::from_elem(atom, shape.widths.len()));
        }
        if let Some(number) = value.small_int() {
            return Ok(one(Atom::Int(number)));
        }
        if let Some(atom) = self.source.fold(value).and_then(|f| self.folded(f, shape.widths[0])) {
            return Ok(one(atom));
        }
        if value.kind() == LLVMValueKind::LLVMConstantExprValueKind {
            self.expression_nodes += 1;
            if self.expression_nodes > MOST_EXPRESSION_NODES {
                return Err(Unsupported::Described("a constant expression this large".into()));
            }
            return self.expression(value);
        }
        let length = match ty.kind() {
            TypeKind::Vector(_, length) | TypeKind::Array(_, length) => length,
            TypeKind::Struct => ty.fields().count() as u64,
            _ => return Ok(one(self.number(&value.bits().or_unsupported()?, shape.widths[0]))),
        };
        let mut atoms = Atoms::new();
        for index in 0..length {
            atoms.extend(self.constant(value.element(index).or_unsupported()?)?);
        }
        Ok(atoms)
    }

    fn folded(&mut self, folded: Folded, width: Width) -> Option<Atom> {
        if let Some(number) = folded.unsigned(width) {
            return Some(Atom::Int(number));
        }
        if folded.minus.is_some() || width != self.pointer_width {
            return None;
        }
        let base = match folded.plus? {
            Symbol::ThreadLocal(global) => self.emit(Op::ThreadLocal(global), width),
            symbol => symbol.atom(0)?,
        };
        Some(self.offset(base, folded.number as u64))
    }
}
