//! The rules that make a body safe to interpret.

use rustc_hash::FxHashSet;

use super::flow::Flow;
use super::*;

/// The widest integer that LLVM has.
pub const MAX_WIDTH: Width = 1 << 23;
pub const MAX_ATOMIC_WIDTH: Width = 128;

type Checked = Result<(), String>;

macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        if !$condition {
            return Err(format!($($message)+));
        }
    };
}

/// Says which rule a body breaks, and where. A body does not know its program, so whether its
/// globals and functions exist is not checked, and its pointers need only have one width, 32 or 64.
pub fn check_body(body: &Body) -> Result<(), String> {
    require!(!body.blocks.is_empty(), "the body has no block");
    let homes = find_definitions(body)?;
    check_edges(body)?;
    let mut checker =
        Checker { body, flow: Flow::new(body), homes, at: (Body::ENTRY, 0), pointer_width: None };
    for id in body.block_ids() {
        let block = body.block(id);
        for (index, statement) in block.statements.iter().enumerate() {
            checker.at = (id, index + 1);
            let checked = checker.statement(statement);
            checked.map_err(|error| format!("block {}, statement {index}: {error}", id.0))?;
        }
        checker.at = (id, block.statements.len() + 1);
        checker.exit(&block.exit).map_err(|error| format!("exit of block {}: {error}", id.0))?;
    }
    Ok(())
}

/// A block and a step in it: 0 for its parameters, then one for each statement, then its exit.
type Point = (BlockId, usize);

fn find_definitions(body: &Body) -> Result<Vec<Option<Point>>, String> {
    body.widths.iter().try_for_each(|&width| check_width(width))?;
    let mut homes = vec![None; body.widths.len()];
    for id in body.block_ids() {
        let block = body.block(id);
        let results = block.statements.iter().map(|statement| &statement.results[..]);
        for (step, vars) in [&block.params[..]].into_iter().chain(results).enumerate() {
            for var in vars {
                require!(var.index() < homes.len(), "variable {} has no width", var.0);
                let earlier = homes[var.index()].replace((id, step));
                require!(earlier.is_none(), "variable {} is bound twice", var.0);
            }
        }
    }
    Ok(homes)
}

fn check_width(width: Width) -> Checked {
    require!((1..=MAX_WIDTH).contains(&width), "a width of {width} is not from 1 to {MAX_WIDTH}");
    Ok(())
}

fn check_edges(body: &Body) -> Checked {
    let lands = |id| {
        matches!(body.block(id).statements.first(), Some(Statement { op: Op::Landing { .. }, .. }))
    };
    require!(!lands(Body::ENTRY), "the entry opens with a landing");
    let mut edges_into = vec![0u32; body.blocks.len()];
    for (from, block) in body.blocks.iter().enumerate() {
        for (index, to) in block.exit.successors().into_iter().enumerate() {
            require!(to.index() < body.blocks.len(), "block {from} jumps to no block");
            require!(to != Body::ENTRY, "block {from} jumps to the entry");
            if matches!(block.exit, Exit::Invoke { .. }) && index == 1 {
                require!(lands(to), "block {from} unwinds to a block with no landing");
            } else {
                require!(!lands(to), "block {from} enters a landing without unwinding");
            }
            edges_into[to.index()] += 1;
        }
    }
    for block in &body.blocks {
        if let Exit::Invoke { normal, .. } = block.exit {
            let alone = edges_into[normal.index()] == 1;
            require!(
                alone,
                "an invoke returns to block {}, which has another predecessor",
                normal.0
            );
        }
    }
    Ok(())
}

fn check_mode(what: &str, mode: Mode, legal: &[Mode], width: Width) -> Checked {
    require!(legal.contains(&mode), "{what} cannot be {mode}");
    let fits = !mode.is_atomic() || width <= MAX_ATOMIC_WIDTH;
    require!(fits, "an atomic access has {width} bits, more than {MAX_ATOMIC_WIDTH}");
    Ok(())
}

/// How many operands a float operator takes, their width, and the result's if that is fixed.
pub(super) fn float_signature(op: FloatOp, format: FloatFormat) -> (usize, Width, Option<Width>) {
    use FloatOp::*;
    let width = format.width();
    match op {
        MulAdd => (3, width, Some(width)),
        Add | Sub | Mul | Div | Rem | MinNum | MaxNum | Minimum | Maximum | Pow => {
            (2, width, Some(width))
        }
        Sqrt | Floor | Ceil | Trunc | Round | RoundEven | Exp | Exp2 | Log | Log2 | Log10 | Sin
        | Cos | Tan => (1, width, Some(width)),
        Compare(_) => (2, width, Some(1)),
        Convert(to) => (1, width, Some(to.width())),
        ToInt { .. } => (1, width, None),
        FromInt { width: from, .. } => (1, from, Some(width)),
    }
}

fn check_rmw(op: RmwOp, width: Width) -> Checked {
    let legal = match op {
        RmwOp::Binary(op) => {
            !op.divides() && !matches!(op, BinaryOp::Shl | BinaryOp::LShr | BinaryOp::AShr)
        }
        RmwOp::Float(op, format) => float_signature(op, format) == (2, width, Some(width)),
        _ => true,
    };
    require!(legal, "{op:?} is no read-modify-write of {width} bits");
    Ok(())
}

struct Checker<'a> {
    body: &'a Body,
    flow: Flow,
    homes: Vec<Option<Point>>,
    at: Point,
    pointer_width: Option<Width>,
}

impl Checker<'_> {
    fn var_width(&self, var: Var) -> Result<Width, String> {
        let Some(&Some((home, step))) = self.homes.get(var.index()) else {
            return Err(format!("variable {} is never bound", var.0));
        };
        let (block, now) = self.at;
        let bound = if home == block { step < now } else { self.flow.dominates(home, block) };
        require!(
            bound || !self.flow.is_reachable(block),
            "variable {} may not be bound yet",
            var.0
        );
        Ok(self.body.width(var))
    }

    fn pointer_wide(&mut self, width: Width) -> Checked {
        require!(matches!(width, 32 | 64), "a pointer has {width} bits");
        let usual = *self.pointer_width.get_or_insert(width);
        require!(usual == width, "a pointer has {width} bits, and another has {usual}");
        Ok(())
    }

    fn atom(&mut self, atom: Atom, width: Width) -> Checked {
        check_width(width)?;
        match atom {
            Atom::Var(var) => {
                let found = self.var_width(var)?;
                require!(found == width, "variable {} has {found} bits, not {width}", var.0);
            }
            Atom::Int(value) => {
                require!(width >= 64 || value >> width == 0, "{value} does not fit {width} bits")
            }
            Atom::Global(..) | Atom::Function(_) => self.pointer_wide(width)?,
            Atom::Undef => {}
        }
        Ok(())
    }

    fn atoms(&mut self, atoms: &[Atom], width: Width) -> Checked {
        atoms.iter().try_for_each(|&atom| self.atom(atom, width))
    }

    fn pointers(&mut self, atoms: &[Atom]) -> Checked {
        let mut vars = atoms.iter().filter_map(|atom| atom.var());
        vars.try_for_each(|var| self.pointer_wide(self.var_width(var)?))
    }

    fn call(&mut self, call: &Call) -> Checked {
        self.pointers(&[call.callee])?;
        call.args.iter().try_for_each(|&(arg, width)| self.atom(arg, width))
    }

    fn statement(&mut self, Statement { results, op, .. }: &Statement) -> Checked {
        let count = match op {
            Op::Store { .. } | Op::Fence(_) | Op::Copy { .. } | Op::Fill { .. } => 0,
            Op::Free { .. } | Op::Scope { .. } | Op::Pause | Op::Depend(_) => 0,
            Op::Require(..) | Op::Streaming(_) => 0,
            Op::Cas { .. } | Op::Landing { .. } => 2,
            Op::Call(_) => results.len(),
            Op::Join(_) => results.len().min(1),
            _ => 1,
        };
        require!(results.len() == count, "{} results are bound, not {count}", results.len());
        let [first, second] = [0, 1].map(|i| results.get(i).map_or(0, |&var| self.body.width(var)));
        self.operation(op, first, second)
    }

    fn operation(&mut self, op: &Op, result: Width, second_result: Width) -> Checked {
        use Mode::*;
        let gives = |found: Width, width: Width| {
            require!(found == width, "a result has {found} bits, not {width}");
            Ok(())
        };
        match *op {
            Op::Unary { op, width, value } => {
                if !matches!(op, UnaryOp::Resize | UnaryOp::SignExtend) {
                    gives(result, width)?;
                }
                require!(
                    op != UnaryOp::SwapBytes || width % 8 == 0,
                    "{width} bits are not whole bytes"
                );
                self.atom(value, width)
            }
            Op::Binary { left, right, .. } => self.atoms(&[left, right], result),
            Op::Compare { width, left, right, .. } | Op::Overflows { width, left, right, .. } => {
                gives(result, 1)?;
                self.atoms(&[left, right], width)
            }
            Op::Float { op, format, ref operands } => {
                let (count, width, fixed) = float_signature(op, format);
                require!(operands.len() == count, "{op:?} takes {count} operands");
                require!(
                    width.max(result) <= 128,
                    "a float converts to or from more than 128 bits"
                );
                gives(result, fixed.unwrap_or(result))?;
                self.atoms(operands, width)
            }
            Op::Select { condition, then, otherwise } => {
                self.atom(condition, 1)?;
                self.atoms(&[then, otherwise], result)
            }
            Op::Offset { base, index, .. } => {
                self.pointer_wide(result)?;
                self.atoms(&[base, index], result)
            }
            Op::ThreadLocal(_) => self.pointer_wide(result),
            Op::Load { address, mode, .. } => {
                check_mode("a load", mode, &[Na, Rlx, Acq, Sc], result)?;
                self.pointers(&[address])
            }
            Op::Store { address, value, width, mode } => {
                check_mode("a store", mode, &[Na, Rlx, Rel, Sc], width)?;
                self.pointers(&[address])?;
                self.atom(value, width)
            }
            Op::Rmw { op, address, operand, mode } => {
                check_mode("a read-modify-write", mode, &Mode::ALL[1..], result)?;
                check_rmw(op, result)?;
                self.pointers(&[address])?;
                self.atom(operand, result)
            }
            Op::Cas { address, expected, new, success, failure, .. } => {
                check_mode("a compare-and-swap", success, &Mode::ALL[1..], result)?;
                check_mode("a failed compare-and-swap", failure, &[Rlx, Acq, Sc], result)?;
                gives(second_result, 1)?;
                self.pointers(&[address])?;
                self.atoms(&[expected, new], result)
            }
            Op::Fence(mode) => check_mode("a fence", mode, &[Acq, Rel, AcqRel, Sc], 0),
            Op::Copy { to, from, length, .. } => self.pointers(&[to, from, length]),
            Op::Fill { to, byte, length } => {
                self.atom(byte, 8)?;
                self.pointers(&[to, length])
            }
            Op::Alloc { size, align, .. } => {
                require!(align.is_power_of_two(), "an alignment of {align} is no power of two");
                self.pointer_wide(result)?;
                self.pointers(&[size])
            }
            Op::Free { address, .. } | Op::Scope { address, .. } | Op::Join(address) => {
                self.pointers(&[address])
            }
            Op::Call(ref call) => self.call(call),
            Op::Spawn(ref call) => {
                self.pointer_wide(result)?;
                self.call(call)
            }
            Op::Pause | Op::Streaming(_) => Ok(()),
            Op::Depend(value) | Op::Require(super::Rule::Initialised, value) => {
                value.var().map_or(Ok(()), |var| self.var_width(var).map(drop))
            }
            Op::Require(_, condition) => self.atom(condition, 1),
            Op::Landing { ref clauses, .. } => {
                require!(self.at.1 == 1, "a landing does not open its block");
                self.pointer_wide(result)?;
                gives(second_result, 32)?;
                clauses.iter().try_for_each(|clause| match clause {
                    Clause::Catch(descriptor) => self.pointers(&[*descriptor]),
                    Clause::Filter(descriptors) => self.pointers(descriptors),
                })
            }
            Op::TypeId(descriptor) => {
                gives(result, 32)?;
                self.pointers(&[descriptor])
            }
        }
    }

    fn exit(&mut self, exit: &Exit) -> Checked {
        for Jump { to, args } in exit.jumps() {
            let params = &self.body.block(*to).params;
            let count = params.len();
            require!(
                args.len() == count,
                "block {} takes {count} arguments, not {}",
                to.0,
                args.len()
            );
            for (&arg, &param) in args.iter().zip(params) {
                self.atom(arg, self.body.width(param))?;
            }
        }
        match exit {
            Exit::Branch { condition, .. } => self.atom(*condition, 1),
            Exit::Switch { value, width, cases, .. } => {
                require!(*width <= 64, "a switch has {width} bits, more than 64");
                let mut seen = FxHashSet::default();
                for &(case, _) in cases {
                    require!(seen.insert(case), "a switch has two cases for {case}");
                    self.atom(Atom::Int(case), *width)?;
                }
                self.atom(*value, *width)
            }
            Exit::Return(values) => {
                values.iter().try_for_each(|&(value, width)| self.atom(value, width))
            }
            Exit::Invoke { call, .. } => self.call(call),
            Exit::Resume(exception) => self.pointers(&[*exception]),
            Exit::Jump(_) | Exit::Unreachable | Exit::Trap | Exit::Unsupported(_) => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `b0(p): x = load(p); jump b1(x)` and `b1(y): return y`
    fn sound() -> Body {
        let mut body = Body::default();
        let [p, x, y] = [64, 32, 32].map(|width| body.new_var(width));
        let [entry, last] = [p, y].map(|param| body.new_block(vec![param]));
        let op = Op::Load { address: p.into(), mode: Mode::Acq, kind: LoadKind::Certain };
        body.block_mut(entry).statements.push(Statement {
            results: [x][..].into(),
            op,
            site: Site::default(),
        });
        body.block_mut(entry).exit = Exit::Jump(Jump { to: last, args: vec![x.into()] });
        body.block_mut(last).exit = Exit::Return(vec![(y.into(), 32)]);
        body
    }

    #[test]
    fn each_broken_rule_is_named() {
        assert_eq!(check_body(&sound()), Ok(()));
        let refuses = |message: &str, damage: fn(&mut Body)| {
            let mut body = sound();
            damage(&mut body);
            let error = check_body(&body).unwrap_err();
            assert!(error.contains(message), "{error}");
        };
        refuses("no block", |body| body.blocks.clear());
        refuses("jumps to no block", |body| body.blocks.truncate(1));
        refuses("bound twice", |body| body.blocks[1].params[0] = Var(1));
        refuses("has no width", |body| body.widths.truncate(2));
        refuses("a pointer has 8 bits", |body| body.widths[0] = 8);
        refuses("more than 128", |body| body.widths[1] = 256);
        refuses("takes 0 arguments", |body| body.blocks[1].params.clear());
        refuses("may not be bound", |body| {
            body.blocks[0].exit.jumps_mut()[0].args[0] = Var(2).into()
        });
        refuses("does not fit", |body| body.blocks[1].exit = Exit::Return(vec![(Atom::Int(2), 1)]));
        refuses("1 results are bound, not 0", |body| body.blocks[0].statements[0].op = Op::Pause);
    }
}
