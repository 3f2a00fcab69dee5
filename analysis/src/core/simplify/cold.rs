//! Tells the code that a correct run executes from the code that reports errors and unwinds.

use crate::core::{Body, Exit};

pub fn returns(body: &Body) -> bool {
    body.blocks.iter().any(|block| matches!(block.exit, Exit::Return(_)))
}

/// Marks the blocks of a compact body that are reached without unwinding and that can go on to
/// return or to loop. In a function that never returns, stopping the program is the normal course.
pub fn warm_blocks(body: &Body) -> Vec<bool> {
    let onward = |exit: &Exit| match exit {
        Exit::Invoke { normal, .. } => [*normal][..].into(),
        exit => exit.successors(),
    };
    let mut doomed = vec![false; body.blocks.len()];
    if returns(body) {
        for (index, block) in body.blocks.iter().enumerate().rev() {
            doomed[index] = !matches!(block.exit, Exit::Return(_))
                && onward(&block.exit).iter().all(|next| doomed[next.index()]);
        }
    }
    let mut warm = vec![false; body.blocks.len()];
    let mut pending = vec![Body::ENTRY];
    while let Some(id) = pending.pop() {
        if !doomed[id.index()] && !std::mem::replace(&mut warm[id.index()], true) {
            pending.extend(onward(&body.block(id).exit));
        }
    }
    warm
}
