//! The x86 intrinsics that compilers and standard libraries use without being asked.

use fenceline_analysis::core::{Atom, BinaryOp, CompareOp, Mode, Op, Width};
use smallvec::smallvec;

use super::{Atoms, Lowered, Lowering, OrUnsupported, Unsupported, one};
use crate::ir::Value;

impl Lowering<'_> {
    /// `name` is what follows `llvm.x86.`, such as `sse2.pmovmskb.128`.
    pub(super) fn x86_intrinsic(&mut self, name: &str, call: Value, args: &[Value]) -> Lowered {
        let parts: Vec<&str> = name.split('.').collect();
        let operation = match parts[..] {
            ["sse2", "pause"] => return Ok(self.effect(Op::Pause)),
            ["sse2", "mfence"] => return Ok(self.effect(Op::Fence(Mode::Sc))),
            ["sse", "sfence"] => return Ok(self.store_fence()),
            ["avx", "vzeroupper"] => return Ok(Atoms::new()),
            ["addcarry", _] => return self.with_carry(BinaryOp::Add, args),
            ["subborrow", _] => return self.with_carry(BinaryOp::Sub, args),
            ["sse" | "sse2" | "ssse3" | "sse41" | "avx" | "avx2", operation, ..] => operation,
            _ => return Err(Unsupported::Instruction),
        };
        let first = *args.first().or_unsupported()?;
        let (from, to) = (self.lane_width(first)?, self.lane_width(call)?);
        let lanes = self.operand(first)?;
        // The MMX forms take one 64-bit lane.
        if lanes.len() < 2 {
            return Err(Unsupported::Instruction);
        }
        match operation {
            "pmovmskb" | "movmsk" => {
                let signs: Atoms = lanes.iter().map(|&lane| self.is_negative(from, lane)).collect();
                let count = signs.len() as Width;
                let mask = self.regroup(&signs, &vec![1; signs.len()], &[count])[0];
                Ok(one(self.resize(mask, count, to)))
            }
            "pshuf" if from == 8 => {
                let picks = self.operand(args[1])?;
                let pick = |(lane, &pick): (usize, &Atom)| {
                    let index = self.resize(pick, 8, 4);
                    let picked = self.lane_at(&lanes[lane / 16 * 16..][..16], 8, (index, 4));
                    let cleared = self.is_negative(8, pick);
                    self.select(8, cleared, Atom::Int(0), picked)
                };
                Ok(picks.iter().enumerate().map(pick).collect())
            }
            "pslli" | "psrli" | "psrai" => {
                let op = match operation {
                    "pslli" => BinaryOp::Shl,
                    "psrli" => BinaryOp::LShr,
                    _ => BinaryOp::AShr,
                };
                let by = self.scalar(args[1])?;
                let by = self.binary(BinaryOp::UMin, 32, by, Atom::Int(from.into()));
                let by = self.resize(by, 32, from);
                Ok(lanes.iter().map(|&lane| self.binary(op, from, lane, by)).collect())
            }
            "pavg" => self.lanewise(args, |this, [a, b]| {
                let [a, b] = [a, b].map(|lane| this.resize(lane, from, 32));
                let sum = this.binary(BinaryOp::Add, 32, a, b);
                let sum = this.binary(BinaryOp::Add, 32, sum, Atom::Int(1));
                let half = this.shift(BinaryOp::LShr, 32, sum, 1);
                this.resize(half, 32, to)
            }),
            "psad" => {
                let distances = self.lanewise(args, |this, [a, b]| {
                    let high = this.binary(BinaryOp::UMax, 8, a, b);
                    let low = this.binary(BinaryOp::UMin, 8, a, b);
                    let distance = this.binary(BinaryOp::Sub, 8, high, low);
                    this.resize(distance, 8, to)
                })?;
                Ok(self.sums(&distances, 8, to))
            }
            "pmadd" if from == 16 => {
                let products = self.lanewise(args, |this, [a, b]| {
                    let [a, b] = [a, b].map(|lane| this.resize_signed(lane, from, to));
                    this.binary(BinaryOp::Mul, to, a, b)
                })?;
                Ok(self.sums(&products, 2, to))
            }
            "packsswb" | "packssdw" | "packuswb" | "packusdw" => {
                let (least, greatest) = match operation.starts_with("packss") {
                    true => (-1 << (to - 1), (1 << (to - 1)) - 1),
                    false => (0, (1 << to) - 1),
                };
                let (least, greatest) = (self.signed(least, from), self.signed(greatest, from));
                let (others, group) = (self.operand(args[1])?, (128 / from) as usize);
                let order = lanes.chunks(group).zip(others.chunks(group));
                let narrow = |&lane: &Atom| {
                    let lane = self.binary(BinaryOp::SMax, from, lane, least);
                    let lane = self.binary(BinaryOp::SMin, from, lane, greatest);
                    self.resize(lane, from, to)
                };
                Ok(order.flat_map(|(a, b)| a.iter().chain(b)).map(narrow).collect())
            }
            _ => Err(Unsupported::Instruction),
        }
    }

    /// `sfence`. Since x86 keeps other accesses ahead of later stores anyway, it is a release fence.
    pub(super) fn store_fence(&mut self) -> Atoms {
        self.effect(Op::Streaming(false));
        self.effect(Op::Fence(Mode::Rel))
    }

    /// The sum of each `group` neighbouring lanes.
    fn sums(&mut self, lanes: &[Atom], group: usize, width: Width) -> Atoms {
        let sum = |lanes: &[Atom]| {
            lanes.iter().copied().reduce(|a, b| self.binary(BinaryOp::Add, width, a, b))
        };
        lanes.chunks(group).filter_map(sum).collect()
    }

    /// Takes a carry byte and two numbers; gives the new carry byte and the result.
    fn with_carry(&mut self, op: BinaryOp, args: &[Value]) -> Lowered {
        let [(carry, 8), (a, width), (b, _)] = self.flatten(args)?[..] else {
            return Err(Unsupported::Instruction);
        };
        let wide = width + 1;
        let carry = self.compare(CompareOp::Ne, 8, carry, Atom::Int(0));
        let [a, b, carry] =
            [(a, width), (b, width), (carry, 1)].map(|(x, w)| self.resize(x, w, wide));
        let total = self.binary(op, wide, a, b);
        let total = self.binary(op, wide, total, carry);
        let parts = self.regroup(&[total], &[wide], &[width, 1]);
        Ok(smallvec![self.resize(parts[1], 1, 8), parts[0]])
    }
}
