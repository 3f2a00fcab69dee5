//! The operations that are written as calls.

use smallvec::smallvec;

use super::value::Place;
use super::{Builder, Value, Values, Wanted};
use crate::core::text::constant::{alignment, bits};
use crate::core::text::names::{
    Access, Spelled, float_signature, float_spelled, mode_spelled, rmw_spelled,
};
use crate::core::text::syntax::{Expr, Form, Infix};
use crate::core::text::{Parsed, Spot};
use crate::core::{
    Atom, BinaryOp, CompareOp, Exit, Mode, Op, OverflowOp, Region, RmwOp, UnaryOp, Width,
};

/// What `malloc` promises, and enough for any buffer.
const DEFAULT_ALIGN: u64 = 16;

fn exactly<'a, 's, const N: usize>(args: &'a [Expr<'s>], at: Spot) -> Parsed<&'a [Expr<'s>; N]> {
    args.try_into().or_else(|_| at.fail(format!("expected {N} arguments, found {}", args.len())))
}

fn mode(expr: &Expr<'_>, access: Access) -> Parsed<Mode> {
    match expr.form {
        Form::Name(name) if let Some(mode) = mode_spelled(name) => access.check(mode, expr.at),
        _ => expr.at.fail("expected a mode such as `rlx` or `acq`"),
    }
}

impl<'s> Builder<'_, 's> {
    pub fn builtin(
        &mut self,
        name: &str,
        args: &[Expr<'s>],
        wanted: Wanted<'_>,
        at: Spot,
    ) -> Parsed<Values> {
        let word = self.word;
        let (op, gives): (Op, &[Width]) = match name {
            "assert" | "trap" | "unreachable" | "unsupported" | "resume" => {
                self.stop(name, args, at)?;
                return Ok(Values::new());
            }
            "cas" | "cas_weak" => {
                let [place, expected, new, success, failure] = exactly(args, at)?;
                let Place { address, width, .. } = self.atomic_place(place)?;
                let (expected, new) = (self.operand(expected, width)?, self.operand(new, width)?);
                let (success, failure) =
                    (mode(success, Access::Rmw)?, mode(failure, Access::FailedCas)?);
                let weak = name == "cas_weak";
                (Op::Cas { address, expected, new, success, failure, weak }, &[width, 1])
            }
            _ if let Some(op) = name
                .strip_prefix("fetch_")
                .or((name == "exchange").then_some(name))
                .and_then(rmw_spelled) =>
            {
                let [place, operand, order] = exactly(args, at)?;
                let Place { address, width, .. } = self.atomic_place(place)?;
                if matches!(op, RmwOp::Float(_, format) if format.width() != width) {
                    return place.at.fail("this memory is not as wide as the float");
                }
                let (operand, mode) = (self.operand(operand, width)?, mode(order, Access::Rmw)?);
                (Op::Rmw { op, address, operand, mode }, &[width])
            }
            "fence" => (Op::Fence(mode(&exactly::<1>(args, at)?[0], Access::Fence)?), &[]),
            "pause" => (exactly::<0>(args, at).map(|_| Op::Pause)?, &[]),
            "depend" => (Op::Depend(self.sized(&exactly::<1>(args, at)?[0], None)?.0), &[]),
            "copy" | "copy_apart" => {
                let [to, from, length] = self.operands(args, [word; 3], at)?;
                (Op::Copy { to, from, length, may_overlap: name == "copy" }, &[])
            }
            "fill" => {
                let [to, byte, length] = self.operands(args, [word, 8, word], at)?;
                (Op::Fill { to, byte, length }, &[])
            }
            "alloc" => return self.allocate(Region::Heap, args, at),
            "stack" => return self.allocate(Region::Stack, args, at),
            "dealloc" => {
                let [address] = self.operands(args, [word], at)?;
                (Op::Free { region: Region::Heap, address }, &[])
            }
            "offset" => {
                let [base, index] = self.operands(args, [word; 2], at)?;
                (Op::Offset { base, index, scale: 1, offset: 0 }, &[word])
            }
            "join" => {
                let [thread] = self.operands(args, [word], at)?;
                (Op::Join(thread), if wanted.is_some() { &[word] } else { &[] })
            }
            _ => {
                let hint = wanted.and_then(|widths| widths.first().copied());
                return Ok(smallvec![self.pure_builtin(name, args, hint, at)?]);
            }
        };
        Ok(self.emit(op, gives, at))
    }

    fn pure_builtin(
        &mut self,
        name: &str,
        args: &[Expr<'s>],
        hint: Option<Width>,
        at: Spot,
    ) -> Parsed<Value> {
        let infix = match name {
            "sgt" => Some(Infix::Compare { op: CompareOp::SLt, swapped: true }),
            "sge" => Some(Infix::Compare { op: CompareOp::SLe, swapped: true }),
            _ => CompareOp::spelled(name).map(|op| Infix::Compare { op, swapped: false }),
        };
        let (op, width) = if let Some(op) = infix.or(BinaryOp::spelled(name).map(Infix::Binary)) {
            let [left, right] = exactly(args, at)?;
            return self.infix(op, left, right, hint, at);
        } else if let Some(op) = OverflowOp::spelled(name) {
            let [left, right] = exactly(args, at)?;
            let pair = self.pair(left, right, None)?;
            let (left, right, width) = self.unify(pair, None, at)?;
            (Op::Overflows { op, width, left, right }, 1)
        } else if let Some(op) = UnaryOp::spelled(name)
            && !matches!(op, UnaryOp::Resize | UnaryOp::SignExtend)
        {
            let (value, width) = self.sized(&exactly::<1>(args, at)?[0], hint)?;
            (Op::Unary { op, width, value }, width)
        } else if let Some((op, format)) = float_spelled(name) {
            let (count, width, gives) = float_signature(op, format);
            if args.len() != count {
                return at.fail(format!("expected {count} arguments, found {}", args.len()));
            }
            let operands =
                args.iter().map(|arg| self.operand(arg, width)).collect::<Parsed<_>>()?;
            (Op::Float { op, format, operands }, gives.or(hint).unwrap_or(self.word))
        } else if name == "select" {
            let [condition, then, otherwise] = exactly(args, at)?;
            let condition = self.value(condition, None)?;
            let condition = self.is_not_zero(condition, at)?;
            let pair = self.pair(then, otherwise, hint)?;
            let (then, otherwise, width) = self.unify(pair, hint, at)?;
            (Op::Select { condition, then, otherwise }, width)
        } else {
            return at.fail(format!("`{name}` is not declared"));
        };
        Ok(Value::Sized(self.compute(op, width, at), width))
    }

    fn stop(&mut self, name: &str, args: &[Expr<'s>], at: Spot) -> Parsed<()> {
        let exit = match name {
            "assert" => {
                let (holds, fails) = (self.new_label(), self.new_label());
                self.test(&exactly::<1>(args, at)?[0], holds, fails)?;
                self.enter(fails);
                self.exit(Exit::Trap, at);
                self.enter(holds);
                return Ok(());
            }
            "unsupported" => match &exactly::<1>(args, at)?[0].form {
                Form::String(text) => Exit::Unsupported(String::from_utf8_lossy(text).into_owned()),
                _ => return at.fail("`unsupported` takes a string"),
            },
            "resume" => Exit::Resume(self.operands(args, [self.word], at)?[0]),
            "trap" => exactly::<0>(args, at).map(|_| Exit::Trap)?,
            _ => exactly::<0>(args, at).map(|_| Exit::Unreachable)?,
        };
        self.exit(exit, at);
        Ok(())
    }

    fn operands<const N: usize>(
        &mut self,
        args: &[Expr<'s>],
        widths: [Width; N],
        at: Spot,
    ) -> Parsed<[Atom; N]> {
        let mut atoms = [Atom::Undef; N];
        for (index, arg) in exactly::<N>(args, at)?.iter().enumerate() {
            atoms[index] = self.operand(arg, widths[index])?;
        }
        Ok(atoms)
    }

    fn atomic_place(&mut self, expr: &Expr<'s>) -> Parsed<Place> {
        match expr.form {
            Form::Memory { mode: Mode::Na, .. } => self.place(expr),
            _ => expr.at.fail("expected memory with no mode, such as `[p]` or `i32[p]`"),
        }
    }

    fn allocate(&mut self, region: Region, args: &[Expr<'s>], at: Spot) -> Parsed<Values> {
        let word = self.word;
        let (size, align) = match args {
            [] => (Value::Number((word / 8).into()), DEFAULT_ALIGN),
            [size] => (self.value(size, Some(word))?, DEFAULT_ALIGN),
            [size, align] => {
                (self.value(size, Some(word))?, alignment(self.linker.number(align)?, align.at)?)
            }
            _ => return at.fail("expected at most a size and an alignment"),
        };
        if let (Region::Stack, Value::Number(size)) = (region, size) {
            return Ok(smallvec![Value::Sized(self.slot(bits(size, word, at)?, align, at), word)]);
        }
        let size = self.fit(size, word, at)?;
        Ok(self.emit(Op::Alloc { region, size, align }, &[word], at))
    }

    pub fn paper_cas(
        &mut self,
        success: Mode,
        failure: Mode,
        args: &[Expr<'s>],
        at: Spot,
    ) -> Parsed<Value> {
        let [address, expected, new] = self.operands(args, [self.word; 3], at)?;
        let op = Op::Cas { address, expected, new, success, failure, weak: false };
        Ok(self.emit(op, &[self.word, 1], at)[0])
    }
}
