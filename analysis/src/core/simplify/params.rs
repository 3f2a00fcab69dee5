//! Keeps block parameters minimal: a loop's state is to be no more than what really changes in it.

use petgraph::algo::dominators;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::values::{self, Substitution};
use crate::core::{Atom, Body, Exit, Var};

/// Replaces each parameter that can hold only one value, or that always equals an earlier one of
/// its block, and leaves it dead. `Undef` counts as a value like any other.
pub fn remove_redundant(body: &mut Body) -> bool {
    let mut inputs: FxHashMap<Var, Vec<Atom>> = FxHashMap::default();
    values::arguments(body).for_each(|(param, arg)| inputs.entry(param).or_default().push(arg));
    if inputs.is_empty() {
        return false;
    }
    let mut replacements = single_valued(body, &inputs);
    if replacements.is_empty() {
        replacements = duplicates(body, &inputs);
    }
    if !replacements.is_empty() {
        let mut substitution = Substitution::new(body);
        replacements.iter().for_each(|&(param, atom)| substitution.set(param, atom));
        substitution.apply(body);
    }
    !replacements.is_empty()
}

/// In the graph of values flowing into parameters, a parameter equals any value that dominates
/// it. This sees through cycles of parameters that only pass one value around.
fn single_valued(body: &Body, inputs: &FxHashMap<Var, Vec<Atom>>) -> Vec<(Var, Atom)> {
    let mut graph = DiGraph::<Atom, ()>::new();
    let root = graph.add_node(Atom::Undef);
    let mut nodes: FxHashMap<Atom, NodeIndex> = FxHashMap::default();
    for (param, arg) in values::arguments(body) {
        let [from, to] = [arg, param.into()].map(|atom| {
            *nodes.entry(atom).or_insert_with(|| {
                let node = graph.add_node(atom);
                if !atom.var().is_some_and(|var| inputs.contains_key(&var)) {
                    graph.add_edge(root, node, ());
                }
                node
            })
        });
        graph.add_edge(from, to, ());
    }
    let dominators = dominators::simple_fast(&graph, root);
    // A dominating parameter belongs to an earlier block, so it is replaced first.
    let params = body.blocks.iter().flat_map(|block| &block.params);
    let replacements = params.filter_map(|&param| {
        let dominator = dominators.immediate_dominator(*nodes.get(&param.into())?)?;
        (dominator != root).then(|| (param, graph[dominator]))
    });
    replacements.collect()
}

fn duplicates(body: &Body, inputs: &FxHashMap<Var, Vec<Atom>>) -> Vec<(Var, Atom)> {
    let mut replacements = Vec::new();
    for block in body.blocks.iter().filter(|block| block.params.len() > 1) {
        let mut seen = FxHashMap::default();
        for &param in &block.params {
            let Some(args) = inputs.get(&param) else { continue };
            let first = *seen.entry((body.width(param), args)).or_insert(param);
            if first != param {
                replacements.push((param, first.into()));
            }
        }
    }
    replacements
}

/// Removes the pure operations and the parameters that no effect and no exit depends on.
pub fn remove_dead(body: &mut Body) {
    let mut roots = body.params().to_vec();
    for block in &body.blocks {
        for statement in block.statements.iter().filter(|statement| !statement.op.is_pure()) {
            statement.op.atoms(|atom| roots.extend(atom.var()));
        }
        block.exit.own_atoms(|atom| roots.extend(atom.var()));
        if let Exit::Invoke { normal, .. } = block.exit {
            roots.extend(&body.block(normal).params);
        }
    }
    let live = values::sources(body, roots);
    for id in body.block_ids() {
        let mut exit = std::mem::replace(&mut body.block_mut(id).exit, Exit::Unreachable);
        for jump in exit.jumps_mut() {
            let mut params = body.block(jump.to).params.iter();
            jump.args.retain(|_| params.next().is_some_and(|param| live[param.index()]));
        }
        body.block_mut(id).exit = exit;
    }
    for block in &mut body.blocks {
        block.params.retain(|param| live[param.index()]);
        block
            .statements
            .retain(|statement| !statement.op.is_pure() || live[statement.results[0].index()]);
    }
}
