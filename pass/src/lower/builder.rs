//! Appends statements and blocks to the body.

use fenceline_analysis::core::{
    Atom, BinaryOp, BlockId, CompareOp, Exit, Jump, Op, Region, Statement, UnaryOp, Var, Width,
};
use num_bigint::BigUint;

use super::{Atoms, Lowering, atoms};

/// The low `width` bits of a number.
pub fn truncated(number: u64, width: Width) -> u64 {
    number & (u64::MAX >> 64_u32.saturating_sub(width))
}

fn sign_extended(number: u64, width: Width) -> i64 {
    let unused = 64_u32.saturating_sub(width);
    (number << unused) as i64 >> unused
}

pub fn goto(to: BlockId) -> Jump {
    Jump { to, args: Vec::new() }
}

impl Lowering<'_> {
    pub(super) fn fresh(&mut self, widths: &[Width]) -> Vec<Var> {
        widths.iter().map(|&width| self.body.new_var(width)).collect()
    }

    pub(super) fn emit_many(&mut self, op: Op, widths: &[Width]) -> Atoms {
        let results = widths.iter().map(|&width| self.body.new_var(width)).collect();
        let statement = Statement { results, op, site: self.site.clone() };
        let results = atoms(&statement.results);
        self.body.block_mut(self.current).statements.push(statement);
        results
    }

    pub(super) fn emit(&mut self, op: Op, width: Width) -> Atom {
        self.emit_many(op, &[width])[0]
    }

    /// Emits an operation with no result.
    pub(super) fn effect(&mut self, op: Op) -> Atoms {
        self.emit_many(op, &[])
    }

    pub(super) fn exit(&mut self, exit: Exit) {
        let block = self.body.block_mut(self.current);
        (block.exit, block.exit_site) = (exit, self.site.clone());
    }

    /// A stack slot that is allocated once, on entry to the function.
    pub(super) fn slot(&mut self, size: u64, align: u64) -> Atom {
        let address = self.body.new_var(self.pointer_width);
        let op = Op::Alloc { region: Region::Stack, size: Atom::Int(size), align };
        let results = smallvec::smallvec![address];
        self.prologue.push(Statement { results, op, site: self.site.clone() });
        address.into()
    }

    /// Runs `arm(i)` where `value` is among `cases[i]`, and `arm(cases.len())` elsewhere. Gives
    /// what the arm gives.
    pub(super) fn choose(
        &mut self,
        (value, width): (Atom, Width),
        cases: &[&[u64]],
        results: &[Width],
        mut arm: impl FnMut(&mut Self, usize) -> Atoms,
    ) -> Atoms {
        if let Atom::Int(known) = value {
            let taken = cases.iter().position(|case| case.contains(&known));
            return arm(self, taken.unwrap_or(cases.len()));
        }
        let arms: Vec<_> = (0..=cases.len()).map(|_| self.body.new_block(Vec::new())).collect();
        let otherwise = goto(arms[cases.len()]);
        self.exit(match cases {
            [[1]] if width == 1 => {
                Exit::Branch { condition: value, then: goto(arms[0]), otherwise }
            }
            _ => {
                let cases = (cases.iter().zip(&arms))
                    .flat_map(|(case, &to)| case.iter().map(move |&number| (number, goto(to))));
                Exit::Switch { value, width, cases: cases.collect(), otherwise }
            }
        });
        let params = self.fresh(results);
        let joined = atoms(&params);
        let join = self.body.new_block(params);
        for (index, block) in arms.into_iter().enumerate() {
            self.current = block;
            let args = arm(self, index).into_vec();
            self.exit(Exit::Jump(Jump { to: join, args }));
        }
        self.current = join;
        joined
    }

    /// Runs `arm` with the value of a one-bit condition.
    pub(super) fn branch(
        &mut self,
        condition: Atom,
        results: &[Width],
        mut arm: impl FnMut(&mut Self, bool) -> Atoms,
    ) -> Atoms {
        self.choose((condition, 1), &[&[1]], results, |this, index| arm(this, index == 0))
    }

    pub(super) fn unary(&mut self, op: UnaryOp, width: Width, value: Atom) -> Atom {
        self.emit(Op::Unary { op, width, value }, width)
    }

    pub(super) fn binary(&mut self, op: BinaryOp, width: Width, left: Atom, right: Atom) -> Atom {
        self.emit(Op::Binary { op, left, right }, width)
    }

    pub(super) fn shift(&mut self, op: BinaryOp, width: Width, value: Atom, by: Width) -> Atom {
        if by == 0 { value } else { self.binary(op, width, value, Atom::Int(by.into())) }
    }

    pub(super) fn compare(&mut self, op: CompareOp, width: Width, left: Atom, right: Atom) -> Atom {
        self.emit(Op::Compare { op, width, left, right }, 1)
    }

    pub(super) fn is_negative(&mut self, width: Width, value: Atom) -> Atom {
        self.compare(CompareOp::SLt, width, value, Atom::Int(0))
    }

    pub(super) fn select(
        &mut self,
        width: Width,
        condition: Atom,
        then: Atom,
        otherwise: Atom,
    ) -> Atom {
        self.emit(Op::Select { condition, then, otherwise }, width)
    }

    /// Truncates or zero-extends.
    pub(super) fn resize(&mut self, value: Atom, from: Width, to: Width) -> Atom {
        match value {
            _ if from == to => value,
            Atom::Int(number) => Atom::Int(truncated(number, to)),
            _ => self.emit(Op::Unary { op: UnaryOp::Resize, width: from, value }, to),
        }
    }

    /// Truncates or sign-extends.
    pub(super) fn resize_signed(&mut self, value: Atom, from: Width, to: Width) -> Atom {
        match value {
            _ if from >= to => self.resize(value, from, to),
            Atom::Int(number) if to <= 64 => {
                Atom::Int(truncated(sign_extended(number, from) as u64, to))
            }
            _ => self.emit(Op::Unary { op: UnaryOp::SignExtend, width: from, value }, to),
        }
    }

    pub(super) fn signed(&mut self, number: i64, width: Width) -> Atom {
        match number {
            0.. => Atom::Int(truncated(number as u64, width)),
            _ => self.resize_signed(Atom::Int(number as u64), 64, width),
        }
    }

    /// A constant of any width.
    pub(super) fn number(&mut self, bits: &BigUint, width: Width) -> Atom {
        let mut words = bits.iter_u64_digits();
        let mut sum = Atom::Int(words.next().unwrap_or(0));
        for (index, word) in (1..).zip(words).filter(|&(_, word)| word != 0) {
            let part = self.shift(BinaryOp::Shl, width, Atom::Int(word), index * 64);
            sum = if sum == Atom::Int(0) {
                part
            } else {
                self.binary(BinaryOp::Or, width, sum, part)
            };
        }
        sum
    }

    pub(super) fn power_of_two(&mut self, exponent: Width, width: Width) -> Atom {
        self.number(&(BigUint::from(1_u8) << exponent), width)
    }

    /// The number whose low `count` bits are set.
    pub(super) fn low_bits(&mut self, count: Width, width: Width) -> Atom {
        if count <= 64 {
            return Atom::Int(u64::MAX.unbounded_shr(64 - count));
        }
        let ones = self.signed(-1, width);
        self.shift(BinaryOp::LShr, width, ones, width - count)
    }

    pub(super) fn not(&mut self, width: Width, value: Atom) -> Atom {
        let ones = self.signed(-1, width);
        self.binary(BinaryOp::Xor, width, value, ones)
    }

    /// Reads the same bits as scalars of other widths; the first scalar holds the lowest bits.
    /// The two lists of widths have one sum.
    pub(super) fn regroup(&mut self, values: &[Atom], from: &[Width], to: &[Width]) -> Atoms {
        let mut sources = values.iter().copied().zip(from.iter().copied()).peekable();
        let mut used = 0;
        let mut gather = |width: Width| {
            let (mut sum, mut filled) = (None, 0);
            while filled < width
                && let Some(&(value, source_width)) = sources.peek()
            {
                let part = self.shift(BinaryOp::LShr, source_width, value, used);
                let part = self.resize(part, source_width, width);
                let part = self.shift(BinaryOp::Shl, width, part, filled);
                sum = Some(sum.map_or(part, |sum| self.binary(BinaryOp::Or, width, sum, part)));
                let taken = (source_width - used).min(width - filled);
                (used, filled) = (used + taken, filled + taken);
                if used == source_width {
                    used = 0;
                    sources.next();
                }
            }
            sum.unwrap_or(Atom::Undef)
        };
        to.iter().map(|&width| gather(width)).collect()
    }

    /// The address this many bytes further on.
    pub(super) fn offset(&mut self, base: Atom, bytes: u64) -> Atom {
        let width = self.pointer_width;
        let wrapped = |bytes: u64| sign_extended(bytes, width);
        match base {
            _ if wrapped(bytes) == 0 => base,
            Atom::Global(id, start) => Atom::Global(id, wrapped(bytes.wrapping_add(start as u64))),
            Atom::Int(start) => Atom::Int(truncated(start.wrapping_add(bytes), width)),
            _ => self.emit(
                Op::Offset { base, index: Atom::Int(0), scale: 0, offset: wrapped(bytes) },
                width,
            ),
        }
    }

    /// `base + index * scale + bytes`, for an index as wide as a pointer.
    pub(super) fn indexed(&mut self, base: Atom, index: Atom, scale: u64, bytes: u64) -> Atom {
        let width = self.pointer_width;
        let (scale, offset) = (sign_extended(scale, width), sign_extended(bytes, width));
        self.emit(Op::Offset { base, index, scale, offset }, width)
    }
}
