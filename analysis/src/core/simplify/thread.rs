//! Jump threading: an edge whose constant arguments decide the branch at its target gets its own
//! copy of that block, without the branch. Loop headers are never copied, so loops keep one entry.

use rustc_hash::FxHashMap;

use super::ssa::{self, Access};
use super::{blocks, fold};
use crate::core::flow::Flow;
use crate::core::{Atom, Block, BlockId, Body, Exit, Jump, Op, Region, Var, Width};

const MAX_COPIED_STATEMENTS: usize = 12;

pub fn thread_jumps(body: &mut Body) -> bool {
    let headers = blocks::headers(body);
    let may_copy: Vec<bool> = body
        .blocks
        .iter()
        .zip(headers)
        .map(|(block, header)| !header && is_small_test(block))
        .collect();
    let mut cells: FxHashMap<Var, usize> = FxHashMap::default();
    let mut widths = Vec::new();
    for from in body.block_ids() {
        let jumps = body.block(from).exit.jumps();
        let edges = jumps.into_iter().enumerate().filter(|(_, jump)| may_copy[jump.to.index()]);
        let copies: Vec<_> =
            edges.filter_map(|(edge, jump)| Some((edge, decided_copy(body, jump)?))).collect();
        let mut targets = Vec::new();
        for (edge, copy) in copies {
            for &var in copy.params.iter().chain(copy.statements.iter().flat_map(|s| &s.results)) {
                cells.entry(var).or_insert_with(|| {
                    widths.push(body.width(var));
                    widths.len() - 1
                });
            }
            targets.push((edge, BlockId::new(body.blocks.len())));
            body.blocks.push(copy);
        }
        let mut jumps = body.block_mut(from).exit.jumps_mut();
        targets.into_iter().for_each(|(edge, copy)| jumps[edge].to = copy);
    }
    if !cells.is_empty() {
        restore_single_assignment(body, &cells, &widths);
    }
    !cells.is_empty()
}

fn is_small_test(block: &Block) -> bool {
    let may_repeat = |op: &Op| {
        op.is_pure()
            || matches!(
                op,
                Op::Depend(_)
                    | Op::Require(..)
                    | Op::Scope { .. }
                    | Op::Free { region: Region::Stack, .. }
            )
    };
    matches!(block.exit, Exit::Branch { .. } | Exit::Switch { .. })
        && block.statements.len() <= MAX_COPIED_STATEMENTS
        && block.statements.iter().all(|statement| may_repeat(&statement.op))
}

/// The target of a jump, with the same variables, if the jump decides where it goes next.
fn decided_copy(body: &Body, jump: &Jump) -> Option<Block> {
    let block = body.block(jump.to);
    let given = block.params.iter().zip(&jump.args);
    let mut known: FxHashMap<Atom, u64> =
        given.filter_map(|(&param, &arg)| Some((param.into(), fold::int(arg)?))).collect();
    if known.is_empty() {
        return None;
    }
    for statement in block.statements.iter().filter(|statement| statement.op.is_pure()) {
        let result = statement.results[0];
        let lookup = |atom| fold::int(atom).or_else(|| known.get(&atom).copied());
        if let Some(value) = fold::evaluate(&statement.op, body.width(result), lookup) {
            known.insert(result.into(), value);
        }
    }
    let onward = fold::taken(&block.exit, *known.get(&fold::tested(&block.exit)?)?)?;
    Some(Block {
        params: block.params.clone(),
        statements: block.statements.clone(),
        exit: Exit::Jump(onward.clone()),
        exit_site: block.exit_site.clone(),
    })
}

/// Treats each variable that is now bound in several blocks as a cell.
pub fn restore_single_assignment(body: &mut Body, cells: &FxHashMap<Var, usize>, widths: &[Width]) {
    let mut blocks = std::mem::take(&mut body.blocks);
    let mut accesses = vec![Vec::new(); blocks.len()];
    for (block, accesses) in blocks.iter_mut().zip(&mut accesses) {
        let mut rename = |var: &mut Var, binds: bool| {
            if let Some(&cell) = cells.get(var) {
                *var = body.new_var(widths[cell]);
                accesses.push(if binds {
                    Access::Set(cell, (*var).into())
                } else {
                    Access::Get(cell, *var)
                });
            }
        };
        block.params.iter_mut().for_each(|param| rename(param, true));
        for statement in &mut block.statements {
            statement.op.atoms_mut(|atom| {
                if let Atom::Var(var) = atom {
                    rename(var, false);
                }
            });
            statement.results.iter_mut().for_each(|result| rename(result, true));
        }
        block.exit.atoms_mut(|atom| {
            if let Atom::Var(var) = atom {
                rename(var, false);
            }
        });
    }
    body.blocks = blocks;
    ssa::build(body, &Flow::new(body), widths, &accesses);
}
