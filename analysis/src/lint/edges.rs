//! What taking an edge says of the reads that its branch tests.

use super::steps::{Edge, Form, Guard, Reads, Step, Use, members};
use super::translate::Translator;
use crate::core::eval::mask;
use crate::core::{Atom, BinaryOp, BlockId, CompareOp, Exit, Op, UnaryOp};

/// A wait loop has no more blocks than this.
const LARGEST_WAIT: usize = 24;

pub fn of(function: &Translator, id: BlockId) -> Vec<(BlockId, Edge)> {
    let exit = &function.body.block(id).exit;
    let mut edges: Vec<(BlockId, Edge)> =
        exit.successors().into_iter().map(|to| (to, Edge::default())).collect();
    let mut decides = 0;
    exit.own_atoms(|&atom| decides |= function.values.get(atom).depends);
    if decides == 0 || !function.flow.is_reachable(id) {
        return edges;
    }
    for (position, (to, edge)) in edges.iter_mut().enumerate() {
        edge.decides = decides;
        edge.awaits = decides & awaited(function, id, *to);
        match exit {
            Exit::Branch { condition, .. } => learn(function, *condition, position == 0, edge, 6),
            Exit::Switch { value, cases, .. } => {
                let tested = tested_bits(function, *value).zip(cases.get(position));
                edge.guards.extend(
                    tested.map(|((read, mask), &(value, _))| {
                        (read, Guard { mask, value, equal: true })
                    }),
                );
            }
            _ => {}
        }
        decide_failures(function, edge);
    }
    edges
}

/// A strong compare-exchange that is not retried has, by failing, read a value to act on.
fn decide_failures(function: &Translator, edge: &mut Edge) {
    let read = |index: usize| function.reads.get(index)?.as_ref();
    let failures = members(edge.rules_out).filter_map(|success| read(success)?.twin);
    for index in failures.filter(|&index| index < Reads::BITS as usize) {
        let tells = read(index)
            .is_some_and(|it| it.atomic.form == Form::CasFailure && it.token.guard.is_some());
        if tells && function.flow.innermost_loop(function.block_of_read[index]).is_none() {
            edge.decides |= 1 << index;
        }
    }
}

/// The reads of the loop that the edge leaves, if that loop only waits.
fn awaited(function: &Translator, from: BlockId, to: BlockId) -> Reads {
    let flow = function.flow;
    let Some(index) = flow.innermost_loop(from).filter(|&index| !flow.loop_contains(index, to))
    else {
        return 0;
    };
    let blocks = &flow.loops[index].blocks;
    let works = |step: &Step| match step {
        Step::Need { access, .. } => {
            matches!(access.usage, Use::Write | Use::Free)
                && access.address.path.as_ref().is_none_or(|path| !path.is_private())
        }
        Step::Write(_) | Step::Give(_) | Step::Call(..) => true,
        _ => false,
    };
    if blocks.len() > LARGEST_WAIT
        || blocks.iter().flat_map(|block| &function.steps[block.index()]).any(works)
    {
        return 0;
    }
    (1..function.reads.len())
        .filter(|&read| flow.loop_contains(index, function.block_of_read[read]))
        .fold(0, |set, read| set | 1 << read)
}

/// The read whose value this is, and the bits of it that are kept.
fn tested_bits(function: &Translator, atom: Atom) -> Option<(usize, u64)> {
    let var = atom.var()?;
    let all = mask(function.body.width(var).min(64));
    match *function.definitions.op(var)? {
        Op::Binary { op: BinaryOp::And, left, right: Atom::Int(kept) } => {
            tested_bits(function, left).map(|(read, bits)| (read, bits & kept))
        }
        Op::Unary { op: UnaryOp::Resize | UnaryOp::Freeze, value, .. } => {
            tested_bits(function, value).map(|(read, bits)| (read, bits & all))
        }
        // The value that a compare-exchange gives is worth testing only when it fails.
        Op::Cas { .. } => function.read_of.get(&var).map(|&read| (read + 1, all)),
        _ => function.read_of.get(&var).map(|&read| (read, all)),
    }
}

fn learn(function: &Translator, condition: Atom, holds: bool, edge: &mut Edge, depth: u32) {
    let Some((var, op)) = condition
        .var()
        .filter(|_| depth > 0)
        .and_then(|var| Some((var, function.definitions.op(var)?)))
    else {
        return;
    };
    let mut outcome = |success: usize, wrote: bool| {
        edge.rules_out |= 1_u128.checked_shl((success + usize::from(wrote)) as u32).unwrap_or(0)
    };
    match *op {
        Op::Cas { .. } => {
            function.read_of.get(&var).into_iter().for_each(|&success| outcome(success, holds))
        }
        Op::Binary { op: BinaryOp::Xor, left, right: Atom::Int(1) } => {
            learn(function, left, !holds, edge, depth - 1)
        }
        Op::Binary { op: BinaryOp::And, left: a, right: b @ Atom::Var(_) }
        | Op::Select { condition: a, then: b, otherwise: Atom::Int(0) }
            if holds =>
        {
            [a, b].into_iter().for_each(|part| learn(function, part, true, edge, depth - 1));
        }
        Op::Binary { op: BinaryOp::Or, left: a, right: b }
        | Op::Select { condition: a, then: Atom::Int(1), otherwise: b }
            if !holds =>
        {
            [a, b].into_iter().for_each(|part| learn(function, part, false, edge, depth - 1));
        }
        Op::Compare { op: op @ (CompareOp::Eq | CompareOp::Ne), left, right, .. } => {
            let equal = holds == (op == CompareOp::Eq);
            for (old, other) in [(left, right), (right, left)] {
                if let Some(old) = old.var()
                    && matches!(function.definitions.op(old), Some(&Op::Cas { expected, .. }) if expected == other && function.body.width(old) > 1)
                {
                    return function
                        .read_of
                        .get(&old)
                        .into_iter()
                        .for_each(|&success| outcome(success, equal));
                }
            }
            if let (Some((read, mask)), Atom::Int(value)) = (tested_bits(function, left), right) {
                edge.guards.push((read, Guard { mask, value, equal }));
            }
        }
        _ => edge.guards.extend(
            tested_bits(function, condition)
                .map(|(read, mask)| (read, Guard { mask, value: 0, equal: !holds })),
        ),
    }
}
