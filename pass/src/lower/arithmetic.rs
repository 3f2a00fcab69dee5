//! Pure instructions and constant expressions, and the integer intrinsics.

use fenceline_analysis::core::{
    Atom, BinaryOp, CompareOp, FloatOp, Op, OverflowOp, UnaryOp, Width,
};
use llvm_sys::LLVMIntPredicate::*;
use llvm_sys::LLVMOpcode::{self, *};

use super::{Atoms, Lowered, Lowering, OrUnsupported, Unsupported};
use crate::ir::Value;
use crate::program::Step;

fn binary_op(opcode: LLVMOpcode) -> Option<BinaryOp> {
    Some(match opcode {
        LLVMAdd => BinaryOp::Add,
        LLVMSub => BinaryOp::Sub,
        LLVMMul => BinaryOp::Mul,
        LLVMUDiv => BinaryOp::UDiv,
        LLVMSDiv => BinaryOp::SDiv,
        LLVMURem => BinaryOp::URem,
        LLVMSRem => BinaryOp::SRem,
        LLVMAnd => BinaryOp::And,
        LLVMOr => BinaryOp::Or,
        LLVMXor => BinaryOp::Xor,
        LLVMShl => BinaryOp::Shl,
        LLVMLShr => BinaryOp::LShr,
        LLVMAShr => BinaryOp::AShr,
        _ => return None,
    })
}

/// The operator that an intrinsic or a reduction has in its name.
pub fn named_op(name: &str) -> Option<BinaryOp> {
    Some(match name {
        "add" => BinaryOp::Add,
        "sub" => BinaryOp::Sub,
        "mul" => BinaryOp::Mul,
        "and" => BinaryOp::And,
        "or" => BinaryOp::Or,
        "xor" => BinaryOp::Xor,
        "umin" => BinaryOp::UMin,
        "umax" => BinaryOp::UMax,
        "smin" => BinaryOp::SMin,
        "smax" => BinaryOp::SMax,
        _ => return None,
    })
}

fn checked_op(name: &str) -> Option<(OverflowOp, BinaryOp)> {
    Some(match name {
        "uadd" => (OverflowOp::UAdd, BinaryOp::Add),
        "sadd" => (OverflowOp::SAdd, BinaryOp::Add),
        "usub" => (OverflowOp::USub, BinaryOp::Sub),
        "ssub" => (OverflowOp::SSub, BinaryOp::Sub),
        "umul" => (OverflowOp::UMul, BinaryOp::Mul),
        "smul" => (OverflowOp::SMul, BinaryOp::Mul),
        _ => return None,
    })
}

impl Lowering<'_> {
    pub(super) fn expression(&mut self, value: Value) -> Lowered {
        let opcode = value.opcode().or_unsupported()?;
        let operands: Vec<Value> = value.operands().collect();
        let operands = &operands[..];
        match opcode {
            LLVMExtractValue | LLVMInsertValue => return self.aggregate_part(value),
            LLVMSelect | LLVMFreeze => return self.any_type(value, operands),
            _ => {}
        }
        let width = self.lane_width(value)?;
        let from = self.lane_width(*operands.first().or_unsupported()?)?;
        if let Some(op) = binary_op(opcode) {
            return self.lanewise(operands, |this, [a, b]| {
                if matches!(op, BinaryOp::SDiv | BinaryOp::SRem) {
                    this.require_quotient_fits(width, a, b);
                }
                this.binary(op, width, a, b)
            });
        }
        match opcode {
            LLVMTrunc | LLVMZExt | LLVMPtrToInt | LLVMPtrToAddr | LLVMIntToPtr
            | LLVMAddrSpaceCast => self.lanewise(operands, |this, [a]| this.resize(a, from, width)),
            LLVMSExt => self.lanewise(operands, |this, [a]| this.resize_signed(a, from, width)),
            LLVMBitCast => {
                let (from, to) = (self.shape(operands[0].ty())?, self.shape(value.ty())?);
                let atoms = self.operand(operands[0])?;
                Ok(self.regroup(&atoms, &from.widths, &to.widths))
            }
            LLVMICmp => self.int_comparison(value, operands, from),
            LLVMGetElementPtr if width == self.pointer_width => self.element_address(value),
            LLVMExtractElement => self.extract_element(operands, width),
            LLVMInsertElement => self.insert_element(operands, width),
            LLVMShuffleVector => self.shuffle(value),
            LLVMFNeg => self.float_sign(BinaryOp::Xor, operands),
            LLVMFAdd => self.float_lanes::<2>(FloatOp::Add, operands, width),
            LLVMFSub => self.float_lanes::<2>(FloatOp::Sub, operands, width),
            LLVMFMul => self.float_lanes::<2>(FloatOp::Mul, operands, width),
            LLVMFDiv => self.float_lanes::<2>(FloatOp::Div, operands, width),
            LLVMFRem => self.float_lanes::<2>(FloatOp::Rem, operands, width),
            LLVMFCmp => {
                self.float_lanes::<2>(FloatOp::Compare(value.float_predicate()), operands, 1)
            }
            LLVMFPTrunc | LLVMFPExt => {
                let to = value.ty().float_format().or_unsupported()?;
                self.float_lanes::<1>(FloatOp::Convert(to), operands, width)
            }
            LLVMFPToUI | LLVMFPToSI => self.float_lanes::<1>(
                FloatOp::ToInt { signed: opcode == LLVMFPToSI },
                operands,
                width,
            ),
            LLVMUIToFP | LLVMSIToFP => {
                let format = value.ty().float_format().or_unsupported()?;
                let op = FloatOp::FromInt { signed: opcode == LLVMSIToFP, width: from };
                self.lanewise(operands, |this, [a]| this.float(op, format, &[a]))
            }
            _ => Err(Unsupported::Instruction),
        }
    }

    /// `select` and `freeze`, whose scalars may differ in width.
    fn any_type(&mut self, value: Value, operands: &[Value]) -> Lowered {
        let shape = self.shape(value.ty())?;
        let mut widths = shape.widths.iter().copied();
        let mut next_width = || widths.next().unwrap_or(1);
        if value.is(LLVMSelect) {
            self.lanewise(operands, |this, [test, a, b]| this.select(next_width(), test, a, b))
        } else {
            self.lanewise(operands, |this, [a]| this.unary(UnaryOp::Freeze, next_width(), a))
        }
    }

    fn aggregate_part(&mut self, value: Value) -> Lowered {
        let aggregate = value.operand(0);
        let (start, _) =
            self.source.layouts.part(aggregate.ty(), &value.indices()).or_unsupported()?;
        let mut atoms = self.operand(aggregate)?;
        if value.is(LLVMExtractValue) {
            return Ok(atoms[start..][..self.shape(value.ty())?.widths.len()].into());
        }
        let part = self.operand(value.operand(1))?;
        atoms[start..][..part.len()].copy_from_slice(&part);
        Ok(atoms)
    }

    fn int_comparison(&mut self, value: Value, operands: &[Value], width: Width) -> Lowered {
        let (op, swapped) = match value.int_predicate() {
            LLVMIntEQ => (CompareOp::Eq, false),
            LLVMIntNE => (CompareOp::Ne, false),
            LLVMIntULT => (CompareOp::ULt, false),
            LLVMIntULE => (CompareOp::ULe, false),
            LLVMIntSLT => (CompareOp::SLt, false),
            LLVMIntSLE => (CompareOp::SLe, false),
            LLVMIntUGT => (CompareOp::ULt, true),
            LLVMIntUGE => (CompareOp::ULe, true),
            LLVMIntSGT => (CompareOp::SLt, true),
            LLVMIntSGE => (CompareOp::SLe, true),
        };
        self.lanewise(operands, |this, [a, b]| match swapped {
            false => this.compare(op, width, a, b),
            true => this.compare(op, width, b, a),
        })
    }

    fn element_address(&mut self, gep: Value) -> Lowered {
        let bases = self.operand(gep.operand(0))?;
        let (mut fields, mut terms) = (0_u64, Vec::new());
        for step in self.source.layouts.steps(gep).or_unsupported()? {
            match step {
                Step::Field { offset } => fields = fields.wrapping_add(offset),
                Step::Element { stride: 0, .. } => {}
                Step::Element { index, stride } => {
                    let (from, to) = (self.lane_width(index)?, self.pointer_width);
                    let lanes =
                        self.lanewise(&[index], |this, [i]| this.resize_signed(i, from, to))?;
                    terms.push((lanes, stride));
                }
            }
        }
        let lanes = self.shape(gep.ty())?.widths.len();
        let address = |lane: usize| {
            let (mut base, mut bytes, mut last) = (bases[lane % bases.len()], fields, None);
            for (indices, stride) in &terms {
                match indices[lane % indices.len()] {
                    Atom::Int(index) => bytes = bytes.wrapping_add(index.wrapping_mul(*stride)),
                    index => {
                        if let Some((index, stride)) = last.replace((index, *stride)) {
                            base = self.indexed(base, index, stride, 0);
                        }
                    }
                }
            }
            match last {
                Some((index, stride)) => self.indexed(base, index, stride, bytes),
                None => self.offset(base, bytes),
            }
        };
        Ok((0..lanes).map(address).collect())
    }

    pub(super) fn integer_intrinsic(&mut self, name: &str, call: Value, args: &[Value]) -> Lowered {
        let width = self.lane_width(*args.first().or_unsupported()?)?;
        if let Some(op) = named_op(name) {
            return self.lanewise(args, |this, [a, b]| this.binary(op, width, a, b));
        }
        if let Some((check, op)) = name.strip_suffix(".with.overflow").and_then(checked_op) {
            let mut results: Atoms =
                self.lanewise(args, |this, [a, b]| this.binary(op, width, a, b))?;
            results.extend(self.lanewise(args, |this, [a, b]| this.overflows(check, width, a, b))?);
            return Ok(results);
        }
        if let Some((check, op)) = name.strip_suffix(".sat").and_then(checked_op) {
            return self.lanewise(args, |this, [a, b]| {
                let (exact, overflows) =
                    (this.binary(op, width, a, b), this.overflows(check, width, a, b));
                let limit = match check {
                    OverflowOp::UAdd => this.signed(-1, width),
                    OverflowOp::USub => Atom::Int(0),
                    _ => this.signed_limit(width, a),
                };
                this.select(width, overflows, limit, exact)
            });
        }
        let mut unary = |op| self.lanewise(args, |this, [a]| this.unary(op, width, a));
        match name {
            "ctpop" => unary(UnaryOp::CountOnes),
            "ctlz" => unary(UnaryOp::LeadingZeros),
            "cttz" => unary(UnaryOp::TrailingZeros),
            "bswap" => unary(UnaryOp::SwapBytes),
            "bitreverse" => unary(UnaryOp::ReverseBits),
            "abs" => self.lanewise(args, |this, [a]| {
                let negated = this.binary(BinaryOp::Sub, width, Atom::Int(0), a);
                this.binary(BinaryOp::SMax, width, a, negated)
            }),
            "fshl" | "fshr" => self.lanewise(args, |this, operands| {
                this.funnel_shift(name == "fshl", width, operands)
            }),
            "ushl.sat" | "sshl.sat" => self.lanewise(args, |this, [a, by]| {
                let (back, limit) = match name {
                    "ushl.sat" => (BinaryOp::LShr, this.signed(-1, width)),
                    _ => (BinaryOp::AShr, this.signed_limit(width, a)),
                };
                let shifted = this.binary(BinaryOp::Shl, width, a, by);
                let restored = this.binary(back, width, shifted, by);
                let fits = this.compare(CompareOp::Eq, width, restored, a);
                this.select(width, fits, shifted, limit)
            }),
            "ucmp" | "scmp" => {
                let op = if name == "ucmp" { CompareOp::ULt } else { CompareOp::SLt };
                let result = self.lane_width(call)?;
                self.lanewise(args, |this, [a, b]| {
                    let [greater, less] = [(b, a), (a, b)].map(|(low, high)| {
                        let holds = this.compare(op, width, low, high);
                        this.resize(holds, 1, result)
                    });
                    this.binary(BinaryOp::Sub, result, greater, less)
                })
            }
            "ptrmask" if self.lane_width(args[1])? == width => {
                self.lanewise(args, |this, [a, mask]| this.binary(BinaryOp::And, width, a, mask))
            }
            _ => Err(Unsupported::Instruction),
        }
    }

    fn overflows(&mut self, op: OverflowOp, width: Width, left: Atom, right: Atom) -> Atom {
        self.emit(Op::Overflows { op, width, left, right }, 1)
    }

    /// The least signed number if `value` is negative, and else the greatest.
    fn signed_limit(&mut self, width: Width, value: Atom) -> Atom {
        let sign = self.shift(BinaryOp::AShr, width, value, width - 1);
        let greatest = self.low_bits(width - 1, width);
        self.binary(BinaryOp::Xor, width, sign, greatest)
    }

    /// Relies on a shift by the whole width giving zero.
    fn funnel_shift(&mut self, left: bool, width: Width, [high, low, by]: [Atom; 3]) -> Atom {
        let bits = u64::from(width);
        let (by, rest) = match by {
            Atom::Int(by) => (Atom::Int(by % bits), Atom::Int(bits - by % bits)),
            _ => {
                let by = self.binary(BinaryOp::URem, width, by, Atom::Int(bits));
                (by, self.binary(BinaryOp::Sub, width, Atom::Int(bits), by))
            }
        };
        let (up, down) = if left { (by, rest) } else { (rest, by) };
        let high = self.binary(BinaryOp::Shl, width, high, up);
        let low = self.binary(BinaryOp::LShr, width, low, down);
        self.binary(BinaryOp::Or, width, high, low)
    }
}
