//! Removes each `Require` that is sure to be met. Unoptimised Rust asks that nearly every value be
//! initialised, and would otherwise keep alive what nothing else reads.

use rustc_hash::FxHashSet;

use super::values;
use crate::core::{
    Atom, Block, Body, Call, Exit, FunctionId, LoadKind, Mode, Op, Program, Rule, Var,
};

pub fn remove_met(program: &Program, function: FunctionId, body: &mut Body) {
    if !values::statements(body).any(|statement| matches!(statement.op, Op::Require(..))) {
        return;
    }
    remove_assumptions_before_pauses(program, function, body);
    let suspects = values::derived(body, sources_of_uninitialised_bits(program, function, body));
    let mut required = FxHashSet::default();
    for block in &mut body.blocks {
        required.clear();
        block.statements.retain(|statement| match statement.op {
            Op::Require(rule, value) => {
                let may_fail = match rule {
                    Rule::Initialised => {
                        value == Atom::Undef || values::is_marked(&suspects, value)
                    }
                    _ => value != Atom::Int(1),
                };
                may_fail && required.insert((rule, value))
            }
            _ => true,
        });
    }
}

/// LLVM's unroller assumes that what is left of a loop runs at least once. Before a loop of pauses,
/// that would make a back-off's count seem to matter, and its spin never end. An optimiser is free to
/// drop an assumption, and this does so in its place, in optimised code alone.
fn remove_assumptions_before_pauses(program: &Program, function: FunctionId, body: &mut Body) {
    let is_assumption = |op: &Op| matches!(op, Op::Require(Rule::Assumed, _));
    let pauses = |block: &Block| block.statements.iter().any(|it| it.op == Op::Pause);
    for id in body.block_ids() {
        let block = body.block(id);
        let ops = || block.statements.iter().map(|statement| &statement.op);
        if ops().any(is_assumption)
            && ops().all(|op| op.is_pure() || op.is_hint() || is_assumption(op))
            && (pauses(block)
                || matches!(&block.exit, Exit::Jump(jump) if pauses(body.block(jump.to))))
            && program.is_optimised(function)
        {
            body.block_mut(id).statements.retain(|statement| !is_assumption(&statement.op));
        }
    }
}

/// A `noundef` parameter or result is none, as it is for whoever gives it to check it. Nor is the
/// result of an atomic access: what waits and retries should not pay for so rare a fault, which
/// still shows once the value decides something.
fn sources_of_uninitialised_bits(program: &Program, function: FunctionId, body: &Body) -> Vec<Var> {
    let is_vouched_for = |call: &Call| match call.callee {
        Atom::Function(callee) => program.initialised(callee).results,
        _ => false,
    };
    let vouched = program.initialised(function).params;
    let params = body.params().iter().enumerate();
    let mut sources: Vec<Var> =
        params.filter(|&(index, _)| vouched.get(index) != Some(&true)).map(|(_, &it)| it).collect();
    for statement in values::statements(body) {
        let mut is_source = match &statement.op {
            Op::Load { mode: Mode::Na, kind, .. } => *kind != LoadKind::Initialised,
            Op::Call(call) => !is_vouched_for(call),
            op => matches!(op, Op::Join(_)),
        };
        statement.op.atoms(|&atom| is_source |= atom == Atom::Undef && statement.op.is_pure());
        sources.extend(statement.results.iter().filter(|_| is_source));
    }
    for block in &body.blocks {
        if let Exit::Invoke { call, normal, .. } = &block.exit
            && !is_vouched_for(call)
        {
            sources.extend(&body.block(*normal).params);
        }
    }
    let undefined = values::arguments(body).filter(|&(_, arg)| arg == Atom::Undef);
    sources.extend(undefined.map(|(param, _)| param));
    sources
}
