//! Marks the loads whose value is sure to be used. Inlining can make a use vanish, as when the
//! callee ignores its argument, and the load would then pass for one that an optimiser made up.

use rustc_hash::FxHashSet;

use crate::core::{Atom, BinaryOp, Body, LoadKind, Op, Var};

pub(super) fn mark_used_loads(body: &mut Body) {
    let mut used: FxHashSet<Var> = FxHashSet::default();
    for block in &mut body.blocks {
        used.clear();
        block.exit.own_atoms(|atom| used.extend(atom.var()));
        for statement in block.statements.iter_mut().rev() {
            let is_used = statement.results.iter().any(|result| used.contains(result));
            if is_used && let Op::Load { kind: kind @ LoadKind::Speculable, .. } = &mut statement.op
            {
                *kind = LoadKind::Certain;
            }
            match statement.op {
                ref op if op.is_pure() && !is_used => {}
                Op::Depend(_) => {}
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
