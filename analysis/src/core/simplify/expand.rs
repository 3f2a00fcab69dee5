//! Simplifies one function with no cost model: the caller says which calls to inline.

use std::sync::Arc;

use super::callee::{Callee, size};
use super::{blocks, clean_up, inline, step};
use crate::core::{Atom, Body, Exit, FunctionId, LoadKind, Op, Program};

/// These end the expansion of a recursion.
const MAX_ROUNDS: usize = 12;
const MAX_SIZE: usize = 200_000;

/// Inlines, in cold code too, each direct call for which `body_of` gives a body. Every load is taken
/// as certain, so the result tells what the function computes, and is not for finding races.
pub fn expand(
    program: &Program,
    function: FunctionId,
    mut body: Body,
    mut body_of: impl FnMut(FunctionId) -> Option<Arc<Body>>,
) -> Body {
    for round in 0.. {
        for statement in body.blocks.iter_mut().flat_map(|block| &mut block.statements) {
            if let Op::Load { kind, .. } = &mut statement.op {
                *kind = LoadKind::Certain;
            }
        }
        clean_up(program, function, &mut body);
        if round == MAX_ROUNDS || size(&body) > MAX_SIZE {
            break;
        }
        let mut chosen = Vec::new();
        for id in body.block_ids() {
            let block = body.block(id);
            let calls = block.statements.iter().map(|statement| match &statement.op {
                Op::Call(call) => Some((call, &statement.results[..])),
                _ => None,
            });
            let invoke = match &block.exit {
                Exit::Invoke { call, normal, .. } => Some((call, &body.block(*normal).params[..])),
                _ => None,
            };
            for (index, call) in calls.chain([invoke]).enumerate() {
                if let Some((call, results)) = call
                    && let Atom::Function(callee) = call.callee
                    && let Some(callee) = body_of(callee)
                {
                    let widths: Vec<_> = results.iter().map(|&it| body.width(it)).collect();
                    if Callee::new(callee.clone(), 0, &[]).fits(call, &widths) {
                        chosen.push((id, index, callee));
                    }
                }
            }
        }
        // Last first, because inlining moves the statements after the call.
        chosen.reverse();
        chosen.retain(|(id, index, it)| inline::inline(program.target, &mut body, *id, *index, it));
        if chosen.is_empty() {
            break;
        }
        step("inlining", &mut body, blocks::compact);
    }
    body
}
