//! Folds a scalar constant to what a linker can write: `symbol - symbol + number`.

use fenceline_analysis::core::{Atom, FunctionId, GlobalId, Width};
use llvm_sys::LLVMOpcode::*;
use llvm_sys::LLVMValueKind::*;

use super::{Source, Step};
use crate::ir::Value;

/// Bounds the time and the stack that one constant takes.
const MOST_NODES: u32 = 256;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Symbol {
    Function(FunctionId),
    Global(GlobalId),
    ThreadLocal(GlobalId),
}

impl Symbol {
    /// The atom for an address this far from the symbol, if there is one.
    pub fn atom(self, offset: i64) -> Option<Atom> {
        match self {
            Self::Global(global) => Some(Atom::Global(global, offset)),
            Self::Function(function) if offset == 0 => Some(Atom::Function(function)),
            _ => None,
        }
    }
}

/// The low bits of `plus - minus + number`, as many as the constant's type has.
#[derive(Clone, Copy, Default)]
pub struct Folded {
    pub plus: Option<Symbol>,
    pub minus: Option<Symbol>,
    /// Sign-extended.
    pub number: i64,
}

impl Folded {
    fn from_number(number: u64) -> Self {
        Self { number: number as i64, ..Self::default() }
    }

    /// The value at this width, if no symbol is part of it.
    pub fn unsigned(self, width: Width) -> Option<u64> {
        (self.plus.is_none() && self.minus.is_none())
            .then(|| self.number as u64 & (u64::MAX >> (64 - width)))
    }

    fn add(self, other: Self) -> Option<Self> {
        let either = |a: Option<Symbol>, b| if a.and(b).is_some() { None } else { Some(a.or(b)) };
        let (plus, minus) = (either(self.plus, other.plus)?, either(self.minus, other.minus)?);
        let number = self.number.wrapping_add(other.number);
        Some(if plus == minus {
            Self::from_number(number as u64)
        } else {
            Self { plus, minus, number }
        })
    }

    fn negated(self) -> Self {
        Self { plus: self.minus, minus: self.plus, number: self.number.wrapping_neg() }
    }
}

impl Source {
    /// Gives `None` for a constant that is wider than 64 bits or has another form.
    pub fn fold(&self, constant: Value) -> Option<Folded> {
        self.fold_within(constant, &mut { MOST_NODES })
    }

    /// The function that a constant names, through any aliases.
    pub fn function_at(&self, value: Value) -> Option<FunctionId> {
        match self.fold(Some(value).filter(|value| value.is_constant())?)? {
            Folded { plus: Some(Symbol::Function(id)), minus: None, number: 0 } => Some(id),
            _ => None,
        }
    }

    fn small_width(&self, value: Value) -> Option<Width> {
        let width = value.ty().is_scalar().then(|| self.layouts.data.width(value.ty()));
        width.filter(|&width| width <= 64)
    }

    fn fold_within(&self, value: Value, budget: &mut u32) -> Option<Folded> {
        *budget = budget.checked_sub(1)?;
        let width = self.small_width(value)?;
        let folded = match value.kind() {
            LLVMConstantIntValueKind => Folded::from_number(value.small_int()?),
            LLVMConstantFPValueKind => Folded::from_number(value.bits()?.try_into().ok()?),
            LLVMConstantPointerNullValueKind => Folded::default(),
            LLVMBlockAddressValueKind => Folded::from_number(value.addressed_block().address()),
            LLVMFunctionValueKind | LLVMGlobalVariableValueKind | LLVMGlobalIFuncValueKind => {
                Folded { plus: Some(*self.symbols.get(&value)?), ..Folded::default() }
            }
            LLVMConstantExprValueKind => self.fold_expression(value, width, budget)?,
            // The C API takes `dso_local_equivalent` and `no_cfi` for instructions.
            LLVMGlobalAliasValueKind | LLVMConstantPtrAuthValueKind | LLVMInstructionValueKind => {
                self.fold_within(value.operand(0), budget)?
            }
            _ => return None,
        };
        Some(Folded { number: folded.number << (64 - width) >> (64 - width), ..folded })
    }

    fn fold_expression(&self, value: Value, width: Width, budget: &mut u32) -> Option<Folded> {
        let mut fold = |operand| self.fold_within(operand, budget);
        let first = fold(value.operand(0))?;
        match value.opcode()? {
            LLVMTrunc | LLVMPtrToInt | LLVMPtrToAddr | LLVMIntToPtr | LLVMBitCast
            | LLVMAddrSpaceCast => match self.small_width(value.operand(0))? {
                from if from < width => first.unsigned(from).map(Folded::from_number),
                _ => Some(first),
            },
            LLVMAdd => first.add(fold(value.operand(1))?),
            LLVMSub => first.add(fold(value.operand(1))?.negated()),
            LLVMXor => {
                let second = fold(value.operand(1))?;
                Some(Folded::from_number(first.unsigned(width)? ^ second.unsigned(width)?))
            }
            LLVMGetElementPtr => {
                self.layouts.steps(value)?.into_iter().try_fold(first, |sum, step| {
                    sum.add(match step {
                        Step::Field { offset } => Folded::from_number(offset),
                        Step::Element { index, stride } => {
                            Folded::from_number(fold(index)?.unsigned(64)?.wrapping_mul(stride))
                        }
                    })
                })
            }
            _ => None,
        }
    }
}
