//! Operations across the lanes of a vector.

use fenceline_analysis::core::{Atom, BinaryOp, CompareOp, FloatOp, Mode, Op, Width};

use super::builder::truncated;
use super::{Atoms, Lowered, Lowering, OrUnsupported, Unsupported, arithmetic, float, one};
use crate::ir::Value;

impl Lowering<'_> {
    /// Whether an index names this lane.
    fn names_lane(&mut self, (index, width): (Atom, Width), lane: usize) -> Atom {
        let lane = lane as u64;
        match index {
            _ if truncated(lane, width) != lane => Atom::Int(0),
            Atom::Int(index) => Atom::Int((index == lane).into()),
            _ => self.compare(CompareOp::Eq, width, index, Atom::Int(lane)),
        }
    }

    fn pick(&mut self, width: Width, condition: Atom, then: Atom, otherwise: Atom) -> Atom {
        match condition {
            Atom::Int(0) => otherwise,
            Atom::Int(_) => then,
            _ => self.select(width, condition, then, otherwise),
        }
    }

    /// The lane at an index, or undefined bits if there is none.
    pub(super) fn lane_at(&mut self, lanes: &[Atom], width: Width, index: (Atom, Width)) -> Atom {
        lanes.iter().enumerate().fold(Atom::Undef, |others, (lane, &value)| {
            let named = self.names_lane(index, lane);
            self.pick(width, named, value, others)
        })
    }

    pub(super) fn extract_element(&mut self, operands: &[Value], width: Width) -> Lowered {
        let lanes = self.operand(operands[0])?;
        let index = (self.scalar(operands[1])?, self.lane_width(operands[1])?);
        Ok(one(self.lane_at(&lanes, width, index)))
    }

    pub(super) fn insert_element(&mut self, operands: &[Value], width: Width) -> Lowered {
        let (lanes, new) = (self.operand(operands[0])?, self.scalar(operands[1])?);
        let index = (self.scalar(operands[2])?, self.lane_width(operands[2])?);
        let replace = |(lane, old)| {
            let named = self.names_lane(index, lane);
            self.pick(width, named, new, old)
        };
        Ok(lanes.into_iter().enumerate().map(replace).collect())
    }

    pub(super) fn shuffle(&mut self, shuffle: Value) -> Lowered {
        let mut lanes = self.operand(shuffle.operand(0))?;
        lanes.extend(self.operand(shuffle.operand(1))?);
        Ok(shuffle
            .shuffle_mask()
            .map(|lane| lane.map_or(Atom::Undef, |lane| lanes[lane]))
            .collect())
    }

    /// `name` is what follows `llvm.vector.`.
    pub(super) fn vector_intrinsic(&mut self, name: &str, call: Value, args: &[Value]) -> Lowered {
        let width = self.lane_width(call)?;
        let mut lanes: Atoms = self.flatten(args)?.into_iter().map(|(atom, _)| atom).collect();
        if name == "reverse" {
            lanes.reverse();
            return Ok(lanes);
        }
        // The start value of a float sum or product is simply the first of `lanes`.
        let name = name.strip_prefix("reduce.").or_unsupported()?;
        let lanes = lanes.into_iter();
        let total = if let Some(op) = arithmetic::named_op(name) {
            lanes.reduce(|a, b| self.binary(op, width, a, b))
        } else {
            let format = call.ty().float_format().or_unsupported()?;
            let op = match name {
                "fadd" => FloatOp::Add,
                "fmul" => FloatOp::Mul,
                _ => float::named_op(name).or_unsupported()?.0,
            };
            lanes.reduce(|a, b| self.float(op, format, &[a, b]))
        };
        total.map(one).or_unsupported()
    }

    /// `name` is what follows `llvm.masked.`. A lane that is masked out touches no memory.
    pub(super) fn masked_access(&mut self, name: &str, call: Value, args: &[Value]) -> Lowered {
        let (loads, addresses, mask, values) = match (name, args) {
            ("load" | "gather" | "expandload", &[from, mask, others]) => (true, from, mask, others),
            ("store" | "scatter" | "compressstore", &[values, to, mask]) => {
                (false, to, mask, values)
            }
            _ => return Err(Unsupported::Instruction),
        };
        let width = self.lane_width(values)?;
        if width % 8 != 0 || self.lane_width(addresses)? != self.pointer_width {
            return Err(Unsupported::Instruction);
        }
        let (stride, kind) = (u64::from(width / 8), self.load_kind(call, Mode::Na, false));
        let (addresses, mask, values) =
            (self.operand(addresses)?, self.operand(mask)?, self.operand(values)?);
        let (mut results, mut active) = (Atoms::new(), Atom::Int(0));
        for (lane, (on, value)) in mask.into_iter().zip(values).enumerate() {
            let address = match name {
                "gather" | "scatter" => addresses[lane],
                "load" | "store" => self.offset(addresses[0], lane as u64 * stride),
                _ => {
                    let address = self.indexed(addresses[0], active, stride, 0);
                    let step = self.resize(on, 1, self.pointer_width);
                    active = self.binary(BinaryOp::Add, self.pointer_width, active, step);
                    address
                }
            };
            let widths: &[Width] = if loads { &[width] } else { &[] };
            results.extend(self.branch(on, widths, |this, on| match (loads, on) {
                (true, true) => one(this.emit(Op::Load { address, mode: Mode::Na, kind }, width)),
                (true, false) => one(value),
                (false, true) => this.store(address, value, width),
                (false, false) => Atoms::new(),
            }));
        }
        Ok(results)
    }
}
