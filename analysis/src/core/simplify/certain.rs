//! Marks the loads whose value is sure to be used. Inlining can make a use vanish, as when the
//! callee ignores its argument, and the load would then pass for one that an optimiser made up.

use rustc_hash::FxHashSet;

use super::values;
use crate::core::{
    Atom, BinaryOp, Body, Call, Exit, FunctionId, LoadKind, Op, Program, UnaryOp, Var,
};

pub(super) fn mark_used_loads(program: &Program, function: FunctionId, body: &mut Body) {
    if !values::statements(body).any(values::is_speculable) {
        return;
    }
    // What an indirect call uses is only known once it is made.
    let used_by = |call: &Call| match call.callee {
        Atom::Function(_) => values::used_arguments(program, call).filter_map(Atom::var).collect(),
        callee => Vec::from_iter(callee.var()),
    };
    let mut used: FxHashSet<Var> = FxHashSet::default();
    for block in &mut body.blocks {
        used.clear();
        match &block.exit {
            Exit::Return(_) if program.may_be_undefined(function).results => {}
            Exit::Invoke { call, .. } => used.extend(used_by(call)),
            exit => exit.own_atoms(|atom| used.extend(atom.var())),
        }
        for statement in block.statements.iter_mut().rev() {
            let is_used = statement.results.iter().any(|result| used.contains(result));
            if is_used && let Op::Load { kind: kind @ LoadKind::Speculable, .. } = &mut statement.op
            {
                *kind = LoadKind::Certain;
            }
            match statement.op {
                ref op if op.is_pure() && !is_used => {}
                Op::Depend(_) | Op::Require(..) => {}
                // An optimiser freezes a value to branch on it where the source does not.
                Op::Unary { op: UnaryOp::Freeze, .. } => {}
                Op::Call(ref call) => used.extend(used_by(call)),
                Op::Select { condition, .. } => used.extend(condition.var()),
                // The other operand may decide the result alone.
                Op::Binary {
                    op: BinaryOp::And | BinaryOp::Or | BinaryOp::Mul,
                    left: Atom::Var(_),
                    right: Atom::Var(_),
                } => {}
                ref op => op.atoms(|atom| used.extend(atom.var())),
            }
        }
    }
}
