//! Which functions are analysed, and in what order: callees before their callers.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::{Direction, visit::EdgeRef};

use crate::core::flow::Flow;
use crate::core::{Atom, Body, FunctionId, Op, Program};

/// How many calls above an atomic operation, and below such a function, the lint looks.
const CALLERS: usize = 8;
const CALLEES: usize = 4;

pub struct CallOrder {
    /// No function calls one of its own level or a later one, except in a recursion.
    pub levels: Vec<Vec<FunctionId>>,
    pub has_callers: Vec<bool>,
    /// Whether the function, or one that it calls, has an atomic operation.
    pub synchronises: Vec<bool>,
}

fn scan(body: &Body) -> (bool, Vec<FunctionId>) {
    let (mut is_atomic, mut callees) = (false, Vec::new());
    for statement in Flow::new(body).order.iter().flat_map(|&id| &body.block(id).statements) {
        match &statement.op {
            Op::Load { mode, .. } | Op::Store { mode, .. } => is_atomic |= mode.is_atomic(),
            Op::Rmw { .. } | Op::Cas { .. } | Op::Fence(_) => is_atomic = true,
            Op::Call(call) if let Atom::Function(callee) = call.callee => callees.push(callee),
            _ => {}
        }
    }
    callees.sort_unstable();
    callees.dedup();
    (is_atomic, callees)
}

/// Marks what lies within `steps` edges of a marked node.
fn spread(graph: &DiGraph<(), ()>, marked: &mut [bool], direction: Direction, steps: usize) {
    let mut frontier: Vec<NodeIndex> =
        graph.node_indices().filter(|node| marked[node.index()]).collect();
    for _ in 0..steps {
        let next = frontier.iter().flat_map(|&node| graph.neighbors_directed(node, direction));
        frontier =
            next.filter(|node| !std::mem::replace(&mut marked[node.index()], true)).collect();
    }
}

impl CallOrder {
    pub fn new(program: &Program) -> Self {
        let count = program.functions.len();
        let scans: Vec<_> = (0..count)
            .map(|index| {
                program.body(FunctionId::new(index)).map(|body| scan(body)).unwrap_or_default()
            })
            .collect();
        let mut graph = DiGraph::with_capacity(count, count);
        scans.iter().for_each(|_| _ = graph.add_node(()));
        for (caller, (_, callees)) in scans.iter().enumerate() {
            graph.extend_with_edges(
                callees
                    .iter()
                    .filter(|callee| callee.index() != caller)
                    .map(|callee| (caller as u32, callee.0)),
            );
        }
        let mut synchronises: Vec<bool> = scans.iter().map(|&(is_atomic, _)| is_atomic).collect();
        spread(&graph, &mut synchronises, Direction::Incoming, CALLERS);
        let mut needed = synchronises.clone();
        spread(&graph, &mut needed, Direction::Outgoing, CALLEES);

        let (mut level_of, mut levels) = (vec![0; count], Vec::<Vec<FunctionId>>::new());
        for component in kosaraju_scc(&graph) {
            let callees = component.iter().flat_map(|&node| graph.edges(node));
            let level = callees.map(|edge| level_of[edge.target().index()]).max().unwrap_or(0);
            for node in component.into_iter().filter(|node| needed[node.index()]) {
                level_of[node.index()] = level + 1;
                levels.resize(levels.len().max(level + 1), Vec::new());
                levels[level].push(FunctionId::new(node.index()));
            }
        }
        let has_callers = graph
            .node_indices()
            .map(|node| graph.neighbors_directed(node, Direction::Incoming).next().is_some());
        Self { levels, has_callers: has_callers.collect(), synchronises }
    }
}
