//! Undoes the unrolling and peeling of spin loops. An *attempt* is an atomic load or compare-exchange
//! and a branch on its result. If it fails into the same attempt again, the first is dropped.
//!
//! **Premise**, proved by running both on symbolic values: they make the same access and the same
//! test, go on alike when they succeed, and have only computation between them. Then the pair does
//! whatever the second can do alone, by reading one write twice; and the second does whatever the
//! pair can, by reading what the last of the two has read.
//!
//! In the same way, a loop that only loads, is proved to end, and goes on alike however it ends, can
//! do just what one load can, with or without an attempt before it.

use std::borrow::Cow;
use std::sync::Arc;

use super::loops::LoopView;
use super::symbolic::{Arrival, Run, Term};
use crate::core::flow::{Definitions, Flow, Liveness};
use crate::core::{Atom, Block, BlockId, Body, Exit, Jump, Op, Site, Var};

struct Attempt {
    access: Arc<Term>,
    condition: Arc<Term>,
    success: Arrival,
}

/// Gives the sites of the attempts that it drops.
pub fn merge(body: &mut Cow<'_, Body>) -> Vec<Site> {
    let mut dropped = Vec::new();
    for (id, exit) in polling_loops(body) {
        // The branch stays, as it uses its condition and keeps later stores behind the load.
        if let Exit::Branch { then, otherwise, .. } = &mut body.to_mut().block_mut(id).exit {
            (*then, *otherwise) = (exit.clone(), exit);
        }
    }
    while let Some((id, position, failure)) = first_redundant(body) {
        let block = body.to_mut().block_mut(id);
        dropped.push(block.statements[position].site.clone());
        block.statements.truncate(position);
        block.exit = Exit::Jump(failure);
    }
    dropped
}

/// The loops of one block that are as good as their load, each with its way out.
fn polling_loops(body: &Body) -> Vec<(BlockId, Jump)> {
    let polls = |id: BlockId| {
        let block = body.block(id);
        let Exit::Branch { then, otherwise, .. } = &block.exit else { return None };
        let exit = [(then, otherwise), (otherwise, then)]
            .into_iter()
            .find(|(back, exit)| back.to == id && exit.to != id)?
            .1;
        let mut effects = block
            .statements
            .iter()
            .filter(|statement| !statement.op.is_pure() && !statement.op.is_hint());
        let load = effects.next().filter(|_| effects.next().is_none())?;
        let Op::Load { address, .. } = load.op else { return None };
        let results = block.statements.iter().flat_map(|statement| &statement.results);
        let varying: Vec<Var> = block
            .params
            .iter()
            .chain(results)
            .copied()
            .filter(|&var| var != load.results[0])
            .collect();
        let varies = |atom: &Atom| atom.var().is_some_and(|var| varying.contains(&var));
        let is_alike =
            is_attempt(&load.op) && !varies(&address) && !is_used_after(body, id, exit, &varying);
        is_alike.then(|| (id, exit.clone()))
    };
    let mut found: Vec<_> = body.block_ids().filter_map(polls).collect();
    if !found.is_empty() {
        let (flow, definitions) = (Flow::new(body), Definitions::new(body));
        found.retain(|&(id, _)| {
            let index = flow.innermost_loop(id).filter(|&index| flow.loops[index].blocks == [id]);
            index.is_some_and(|index| {
                LoopView { body, flow: &flow, definitions: &definitions, index }.must_end()
            })
        });
    }
    found
}

/// Whether any of the variables, which block `id` binds, is used along this jump from it.
fn is_used_after(body: &Body, id: BlockId, jump: &Jump, bound: &[Var]) -> bool {
    let mut is_used = false;
    let mut note = |atom: &Atom| is_used |= atom.var().is_some_and(|var| bound.contains(&var));
    jump.args.iter().for_each(&mut note);
    let mut seen = vec![false; body.blocks.len()];
    seen[id.index()] = true;
    let mut pending = vec![jump.to];
    while let Some(next) = pending.pop() {
        if !std::mem::replace(&mut seen[next.index()], true) {
            let block = body.block(next);
            block.statements.iter().for_each(|statement| statement.op.atoms(&mut note));
            block.exit.atoms(&mut note);
            pending.extend(block.exit.successors());
        }
    }
    is_used
}

fn is_attempt(op: &Op) -> bool {
    matches!(op, Op::Cas { .. }) || matches!(op, Op::Load { mode, .. } if mode.is_atomic())
}

/// The attempt that the statement at `position` begins, taking this arm of its branch for failure.
fn attempt<'a>(
    mut run: Run<'a>,
    block: &'a Block,
    position: usize,
    fails_if: bool,
) -> Option<(Attempt, &'a Jump)> {
    let Exit::Branch { condition, then, otherwise } = &block.exit else { return None };
    let (statement, rest) = block.statements[position..].split_first()?;
    let (failure, success) = if fails_if { (then, otherwise) } else { (otherwise, then) };
    if matches!(statement.op, Op::Cas { .. }) {
        let mut wrote = run.clone().after_cas(statement, true);
        (rest.iter().all(|it| wrote.compute(it))
            && std::ptr::eq(wrote.decided(&block.exit)?, success))
        .then_some(())?;
    }
    let access = run.apply(statement);
    (0..)
        .zip(&statement.results)
        .for_each(|(nth, &var)| run.bind(var, Arc::new(Term::Loaded(nth))));
    rest.iter().all(|it| run.compute(it)).then_some(())?;
    Some((
        Attempt { access, condition: run.term(*condition), success: run.settle(success) },
        failure,
    ))
}

/// An attempt that can be dropped: its block, where it begins there, and where it fails to.
fn first_redundant(body: &Body) -> Option<(BlockId, usize, Jump)> {
    let last_attempt = |id: BlockId| {
        let block =
            Some(body.block(id)).filter(|block| matches!(block.exit, Exit::Branch { .. }))?;
        Some((id, block.statements.iter().rposition(|statement| is_attempt(&statement.op))?))
    };
    body.block_ids().filter_map(last_attempt).nth(1)?;
    let (flow, definitions) = (Flow::new(body), Definitions::new(body));
    let liveness = Liveness::new(body, &flow);
    let start = Run::new(body, &definitions, &liveness);
    let redundant = |(id, position): (BlockId, usize), fails_if: bool| {
        let (first, failure) = attempt(start.clone(), body.block(id), position, fails_if)?;
        let mut run = start.clone();
        let (next, second) =
            last_attempt(run.settle(failure).block).filter(|&(next, _)| next != id)?;
        body.block(next).statements[..second].iter().all(|it| run.compute(it)).then_some(())?;
        let results = body.block(id).statements[position..].iter().flat_map(|it| &it.results);
        let (again, _) = attempt(run, body.block(next), second, fails_if)?;
        // What is left of a polling loop goes on alike whatever it reads.
        let is_polling = matches!(&body.block(next).exit, Exit::Branch { then, otherwise, .. } if then == otherwise)
            && !first.condition.any(&|it| matches!(it, Term::Known(Atom::Var(_))));
        let is_same = (&again.access, &again.success) == (&first.access, &first.success)
            && (again.condition == first.condition || is_polling);
        (is_same && !is_used_after(body, id, failure, &results.copied().collect::<Vec<_>>()))
            .then(|| (id, position, failure.clone()))
    };
    flow.order
        .iter()
        .filter_map(|&id| last_attempt(id))
        .find_map(|at| redundant(at, true).or_else(|| redundant(at, false)))
}
