//! The undefined behaviour that no access or branch would show: a false `llvm.assume`, a signed
//! division that overflows, and an uninitialised value that Rust takes for an initialised one.

use fenceline_analysis::core::{Atom, BinaryOp, CompareOp, Op, Rule, Width};

use super::{Atoms, Lowered, Lowering};
use crate::ir::Value;

impl Lowering<'_> {
    fn require(&mut self, rule: Rule, value: Atom) {
        if value != Atom::Int(1) {
            self.effect(Op::Require(rule, value));
        }
    }

    pub(super) fn assume(&mut self, call: Value, condition: Value) -> Lowered {
        let condition = self.scalar(condition)?;
        self.require(Rule::Assumed, condition);
        let width = self.pointer_width;
        for (tag, operands) in call.bundles() {
            let holds = match (tag.as_str(), &operands[..]) {
                ("nonnull", &[pointer]) => {
                    let address = self.word(pointer)?;
                    self.compare(CompareOp::Ne, width, address, Atom::Int(0))
                }
                ("align", &[pointer, alignment, ref offset @ ..]) => {
                    let (mut address, alignment) = (self.word(pointer)?, self.word(alignment)?);
                    if let &[offset] = offset {
                        let offset = self.word(offset)?;
                        address = self.binary(BinaryOp::Sub, width, address, offset);
                    }
                    let low_bits = self.binary(BinaryOp::Sub, width, alignment, Atom::Int(1));
                    let excess = self.binary(BinaryOp::And, width, address, low_bits);
                    self.compare(CompareOp::Eq, width, excess, Atom::Int(0))
                }
                _ => continue,
            };
            self.require(Rule::Assumed, holds);
        }
        Ok(Atoms::new())
    }

    /// The least number over minus one does not fit, and x86 traps on it as on a zero divisor.
    pub(super) fn require_quotient_fits(&mut self, width: Width, dividend: Atom, divisor: Atom) {
        let minus_one = self.signed(-1, width);
        if matches!(divisor, Atom::Int(_)) && divisor != minus_one {
            return;
        }
        let least = self.power_of_two(width - 1, width);
        let [a, b] = [(dividend, least), (divisor, minus_one)]
            .map(|(operand, fatal)| self.compare(CompareOp::Ne, width, operand, fatal));
        let fits = self.binary(BinaryOp::Or, 1, a, b);
        self.require(Rule::QuotientFits, fits);
    }

    /// For an argument or a result that is `noundef`.
    pub(super) fn require_initialised(&mut self, value: Value) -> Lowered<()> {
        if self.checks_noundef && value.ty().is_scalar() {
            let atom = self.scalar(value)?;
            if matches!(atom, Atom::Var(_) | Atom::Undef) {
                self.require(Rule::Initialised, atom);
            }
        }
        Ok(())
    }
}
