//! Calls to libatomic (`__atomic_*`) and to the `__sync_*` functions, as atomic operations.

use fenceline_analysis::core::{
    Atom, BinaryOp, CompareOp, LoadKind, Mode, Op, RmwOp, UnaryOp, Width,
};

use super::{Atoms, Lowered, Lowering, arithmetic, one};
use crate::ir::Value;

type Scalar = (Atom, Width);

/// The mode for each of C's orderings: relaxed, consume, acquire, release, acq_rel and seq_cst.
/// An ordering that an operation cannot have loses the half that makes no sense.
type Modes = [Mode; 6];
const ANY: Modes = [Mode::Rlx, Mode::Acq, Mode::Acq, Mode::Rel, Mode::AcqRel, Mode::Sc];
const READING: Modes = [Mode::Rlx, Mode::Acq, Mode::Acq, Mode::Rlx, Mode::Acq, Mode::Sc];
const WRITING: Modes = [Mode::Rlx, Mode::Rlx, Mode::Rlx, Mode::Rel, Mode::Rel, Mode::Sc];

const ACQUIRE: Scalar = (Atom::Int(2), 32);
const RELEASE: Scalar = (Atom::Int(3), 32);
const SEQ_CST: Scalar = (Atom::Int(5), 32);

fn rmw_op(name: &str) -> Option<RmwOp> {
    Some(match name {
        "nand" => RmwOp::Nand,
        "min" => RmwOp::Binary(BinaryOp::SMin),
        "max" => RmwOp::Binary(BinaryOp::SMax),
        _ => RmwOp::Binary(arithmetic::named_op(name).filter(|&op| op != BinaryOp::Mul)?),
    })
}

/// The operator in a name such as `fetch_add`, and whether the new value is wanted.
fn fetch_op(name: &str, infix: &str) -> Option<(RmwOp, bool)> {
    match name.strip_prefix("fetch").and_then(|rest| rest.strip_prefix(infix)) {
        Some(op) => Some((rmw_op(op)?, false)),
        None => Some((rmw_op(name.strip_suffix("fetch")?.strip_suffix(infix)?)?, true)),
    }
}

fn bits_in(bytes: u64) -> Option<Width> {
    matches!(bytes, 1 | 2 | 4 | 8 | 16).then(|| bytes as Width * 8)
}

/// The memory that an operation is on.
#[derive(Clone, Copy)]
struct Cell {
    address: Atom,
    width: Width,
}

impl Lowering<'_> {
    /// Gives `None` for any other function, and for a signature that is not the library's.
    pub(super) fn atomic_call(
        &mut self,
        symbol: &str,
        call: Value,
        args: &[Value],
    ) -> Lowered<Option<Atoms>> {
        let known =
            ["__atomic_", "__sync_", "atomic_"].iter().any(|start| symbol.starts_with(start));
        if !known {
            return Ok(None);
        }
        let (args, results) = (self.flatten(args)?, self.shape(call.ty())?);
        let (results, word) = (&results.widths[..], self.pointer_width);
        let sized =
            symbol.rsplit_once('_').and_then(|(name, n)| Some((name, bits_in(n.parse().ok()?)?)));
        Ok(match (symbol, &args[..], results) {
            ("__sync_synchronize", _, []) => Some(self.effect(Op::Fence(Mode::Sc))),
            ("atomic_signal_fence", [_], []) => Some(Atoms::new()),
            ("atomic_thread_fence", &[order @ (_, 32)], []) => {
                Some(self.with_mode(order, ANY, &[], |this, mode| match mode {
                    Mode::Rlx => Atoms::new(),
                    _ => this.effect(Op::Fence(mode)),
                }))
            }
            ("__atomic_is_lock_free", &[(size, width), _], &[result]) if width == word => {
                let ones = self.unary(UnaryOp::CountOnes, word, size);
                let is_power = self.compare(CompareOp::Eq, word, ones, Atom::Int(1));
                let is_small = self.compare(CompareOp::ULe, word, size, Atom::Int(8));
                let both = self.binary(BinaryOp::And, 1, is_power, is_small);
                Some(one(self.resize(both, 1, result)))
            }
            (_, &[(address, pointer), ref rest @ ..], _) if pointer == word && sized.is_some() => {
                sized.and_then(|(name, width)| {
                    let cell = Cell { address, width };
                    match name.strip_prefix("__sync_") {
                        Some(name) => self.sync_call(name, cell, rest, results),
                        None => {
                            self.sized_call(name.strip_prefix("__atomic_")?, cell, rest, results)
                        }
                    }
                })
            }
            (_, &[(Atom::Int(size), _), (address, pointer), ref rest @ ..], _)
                if pointer == word =>
            {
                bits_in(size).and_then(|width| {
                    self.generic_call(symbol, Cell { address, width }, rest, results)
                })
            }
            _ => None,
        })
    }

    /// `__atomic_NAME_N`, which takes and gives values. The ABI may have split them in two.
    fn sized_call(
        &mut self,
        name: &str,
        cell: Cell,
        args: &[Scalar],
        results: &[Width],
    ) -> Option<Atoms> {
        let gives_value = results.iter().sum::<Width>() == cell.width;
        let value = match (name, args, results) {
            ("load", &[order @ (_, 32)], _) if gives_value => self.atomic_load(cell, order),
            ("store", &[ref value @ .., order @ (_, 32)], []) => {
                let value = self.joined(value, cell.width)?;
                return Some(self.atomic_store(cell, value, order));
            }
            ("test_and_set", &[order @ (_, 32)], &[result]) => {
                let old = self.atomic_rmw(
                    Cell { width: 8, ..cell },
                    RmwOp::Exchange,
                    Atom::Int(1),
                    order,
                );
                let was_set = self.compare(CompareOp::Ne, 8, old, Atom::Int(0));
                return Some(one(self.resize(was_set, 1, result)));
            }
            (
                "compare_exchange",
                &[(expected, pointer), ref new @ .., success @ (_, 32), failure @ (_, 32)],
                &[result],
            ) if pointer == self.pointer_width => {
                let new = self.joined(new, cell.width)?;
                return Some(self.compare_exchange(
                    cell,
                    expected,
                    new,
                    [success, failure],
                    result,
                ));
            }
            (_, &[ref operand @ .., order @ (_, 32)], _) if gives_value => {
                let op = if name == "exchange" {
                    (RmwOp::Exchange, false)
                } else {
                    fetch_op(name, "_")?
                };
                self.fetch(cell, op, operand, order)?
            }
            _ => return None,
        };
        Some(self.regroup(&[value], &[cell.width], results))
    }

    /// `__sync_NAME_N`, which has no ordering among its arguments.
    fn sync_call(
        &mut self,
        name: &str,
        cell: Cell,
        args: &[Scalar],
        results: &[Width],
    ) -> Option<Atoms> {
        let gives_value = results.iter().sum::<Width>() == cell.width;
        let swap = |this: &mut Self| {
            let (expected, new) = args.split_at(args.len() / 2);
            let (expected, new) =
                (this.joined(expected, cell.width)?, this.joined(new, cell.width)?);
            Some(this.atomic_cas(cell, expected, new, [SEQ_CST; 2]))
        };
        let value = match (name, results) {
            ("lock_release", []) => return Some(self.atomic_store(cell, Atom::Int(0), RELEASE)),
            ("bool_compare_and_swap", &[result]) => {
                let wrote = swap(self)?[1];
                return Some(one(self.resize(wrote, 1, result)));
            }
            _ if !gives_value => return None,
            ("val_compare_and_swap", _) => swap(self)?[0],
            ("lock_test_and_set", _) => {
                self.fetch(cell, (RmwOp::Exchange, false), args, ACQUIRE)?
            }
            _ => self.fetch(cell, fetch_op(name, "_and_")?, args, SEQ_CST)?,
        };
        Some(self.regroup(&[value], &[cell.width], results))
    }

    /// The forms that take a size, and pass every value through memory.
    fn generic_call(
        &mut self,
        symbol: &str,
        cell: Cell,
        args: &[Scalar],
        results: &[Width],
    ) -> Option<Atoms> {
        let orders = if symbol == "__atomic_compare_exchange" { 2 } else { 1 };
        let (pointers, orders) = args.split_at(args.len().checked_sub(orders)?);
        let all_have = |scalars: &[Scalar], width| scalars.iter().all(|scalar| scalar.1 == width);
        if !all_have(pointers, self.pointer_width) || !all_have(orders, 32) {
            return None;
        }
        Some(match (symbol, pointers, results) {
            ("__atomic_load", &[(out, _)], []) => {
                let value = self.atomic_load(cell, orders[0]);
                self.store(out, value, cell.width)
            }
            ("__atomic_store", &[(new, _)], []) => {
                let new = self.load(new, cell.width);
                self.atomic_store(cell, new, orders[0])
            }
            ("__atomic_exchange", &[(new, _), (out, _)], []) => {
                let new = self.load(new, cell.width);
                let old = self.atomic_rmw(cell, RmwOp::Exchange, new, orders[0]);
                self.store(out, old, cell.width)
            }
            ("__atomic_compare_exchange", &[(expected, _), (new, _)], &[result]) => {
                let new = self.load(new, cell.width);
                self.compare_exchange(cell, expected, new, [orders[0], orders[1]], result)
            }
            _ => return None,
        })
    }

    /// The value that these arguments pass, if it has this width.
    fn joined(&mut self, parts: &[Scalar], width: Width) -> Option<Atom> {
        let (atoms, widths): (Vec<Atom>, Vec<Width>) = parts.iter().copied().unzip();
        let total = widths.iter().map(|&width| u64::from(width)).sum::<u64>();
        (total == width.into()).then(|| self.regroup(&atoms, &widths, &[width])[0])
    }

    /// Runs `operation` with the mode that an ordering stands for, switching on it if need be.
    fn with_mode(
        &mut self,
        order: Scalar,
        modes: Modes,
        results: &[Width],
        mut operation: impl FnMut(&mut Self, Mode) -> Atoms,
    ) -> Atoms {
        let weaker = |mode: &Mode| *mode != Mode::Sc && modes.contains(mode);
        let arms: Vec<Mode> = Mode::ALL.into_iter().filter(weaker).collect();
        let orders_for = |&mode: &Mode| (0..6).filter(|&n| modes[n as usize] == mode).collect();
        let cases: Vec<Vec<u64>> = arms.iter().map(orders_for).collect();
        let cases: Vec<&[u64]> = cases.iter().map(Vec::as_slice).collect();
        self.choose(order, &cases, results, |this, arm| {
            operation(this, arms.get(arm).copied().unwrap_or(Mode::Sc))
        })
    }

    fn atomic_load(&mut self, Cell { address, width }: Cell, order: Scalar) -> Atom {
        self.with_mode(order, READING, &[width], |this, mode| {
            one(this.emit(Op::Load { address, mode, kind: LoadKind::Certain }, width))
        })[0]
    }

    fn atomic_store(&mut self, Cell { address, width }: Cell, value: Atom, order: Scalar) -> Atoms {
        self.with_mode(order, WRITING, &[], |this, mode| {
            this.effect(Op::Store { address, value, width, mode })
        })
    }

    fn atomic_rmw(
        &mut self,
        Cell { address, width }: Cell,
        op: RmwOp,
        operand: Atom,
        order: Scalar,
    ) -> Atom {
        self.with_mode(order, ANY, &[width], |this, mode| {
            one(this.emit(Op::Rmw { op, address, operand, mode }, width))
        })[0]
    }

    fn atomic_cas(&mut self, cell: Cell, expected: Atom, new: Atom, orders: [Scalar; 2]) -> Atoms {
        let (address, results) = (cell.address, [cell.width, 1]);
        self.with_mode(orders[0], ANY, &results, |this, success| {
            this.with_mode(orders[1], READING, &results, |this, failure| {
                let op = Op::Cas { address, expected, new, success, failure, weak: false };
                this.emit_many(op, &results)
            })
        })
    }

    fn fetch(
        &mut self,
        cell: Cell,
        (op, wants_new): (RmwOp, bool),
        operand: &[Scalar],
        order: Scalar,
    ) -> Option<Atom> {
        let operand = self.joined(operand, cell.width)?;
        let old = self.atomic_rmw(cell, op, operand, order);
        Some(match op {
            RmwOp::Binary(op) if wants_new => self.binary(op, cell.width, old, operand),
            RmwOp::Nand if wants_new => {
                let both = self.binary(BinaryOp::And, cell.width, old, operand);
                self.not(cell.width, both)
            }
            _ => old,
        })
    }

    /// C's form, which writes the old value to `expected_at` only when it fails.
    fn compare_exchange(
        &mut self,
        cell: Cell,
        expected_at: Atom,
        new: Atom,
        orders: [Scalar; 2],
        result: Width,
    ) -> Atoms {
        let expected = self.load(expected_at, cell.width);
        let outcome = self.atomic_cas(cell, expected, new, orders);
        self.branch(outcome[1], &[], |this, wrote| match wrote {
            true => Atoms::new(),
            false => this.store(expected_at, outcome[0], cell.width),
        });
        one(self.resize(outcome[1], 1, result))
    }
}
