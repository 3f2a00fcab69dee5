//! The variables that a suspended frame still needs, which are all that a snapshot saves.

use rustc_hash::FxHashSet;

use crate::core::flow::Liveness;
use crate::core::{Atom, BlockId, Body, Exit, Op, Var};

/// Whether other threads, or a callee, can run while the frame stands at this operation.
fn suspends(op: &Op) -> bool {
    match op {
        Op::Load { mode, .. } | Op::Store { mode, .. } => mode.is_atomic(),
        Op::Rmw { .. }
        | Op::Cas { .. }
        | Op::Fence(_)
        | Op::Call(_)
        | Op::Spawn(_)
        | Op::Join(_) => true,
        _ => false,
    }
}

/// For each statement of the block and then its exit, the live variables if it suspends.
pub fn live_at_suspensions(body: &Body, liveness: &Liveness, id: BlockId) -> Vec<Option<Vec<Var>>> {
    let block = body.block(id);
    let invokes = matches!(block.exit, Exit::Invoke { .. });
    let mut found = vec![None; block.statements.len() + 1];
    if !invokes && !block.statements.iter().any(|statement| suspends(&statement.op)) {
        return found;
    }
    let mut live: FxHashSet<Var> = liveness.live_out(id).collect();
    block.exit.atoms(|atom: &Atom| live.extend(atom.var()));
    found[block.statements.len()] = invokes.then(|| live.iter().copied().collect());
    for (position, statement) in block.statements.iter().enumerate().rev() {
        for result in &statement.results {
            live.remove(result);
        }
        // Other operands have been read by the time that the frame is suspended.
        if suspends(&statement.op) && !matches!(statement.op, Op::Spawn(_)) {
            found[position] = Some(live.iter().copied().collect());
        }
        statement.op.atoms(|atom| live.extend(atom.var()));
        if matches!(statement.op, Op::Spawn(_)) {
            found[position] = Some(live.iter().copied().collect());
        }
    }
    found
}
