//! Finds the values that only decide how a thread idles: how long it pauses, or whether it yields.
//! A back-off count is one. Iterations that differ only in such a value do the same.

use std::cell::RefCell;
use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::core::flow::{Definitions, Flow};
use crate::core::{Atom, BlockId, Body, Call, Exit, FunctionId, Op, OverflowOp, Site, Var};
use crate::explore::vm::image::Image;
use crate::explore::vm::natives::PASS_TIME;

/// The most blocks between a branch and its join that are looked at.
const LARGEST_REGION: usize = 64;

const IDLE_DEPTH: u32 = 3;
/// In blocks, before it is simplified.
const LARGEST_IDLE_BODY: usize = 100;

#[derive(Clone, Copy)]
enum Use {
    Statement(BlockId, usize),
    Exit(BlockId),
    /// The argument for this parameter.
    Argument(Var),
}

/// What depends on one variable.
#[derive(Default)]
pub struct Influence {
    pub values: FxHashSet<Var>,
    /// The one-bit values through which it reaches more than idling, each with the block of a use.
    pub decisions: Vec<(Var, BlockId)>,
}

pub struct Idling<'a> {
    pub body: &'a Body,
    pub flow: &'a Flow,
    pub definitions: &'a Definitions<'a>,
    is_idle_function: &'a dyn Fn(FunctionId) -> bool,
    doomed: Vec<bool>,
    rank: Vec<usize>,
    uses: Vec<Vec<Use>>,
    /// For each branch looked at, the parameters that it chooses if it is idle.
    regions: RefCell<FxHashMap<BlockId, Option<Vec<Var>>>>,
}

fn is_in_library(site: &Site) -> bool {
    site.positions().next().is_some_and(|position| position.file.is_library)
}

fn is_idle_call(call: &Call, is_idle_function: &dyn Fn(FunctionId) -> bool) -> bool {
    matches!(call.callee, Atom::Function(function) if is_idle_function(function))
}

fn is_idle_op(op: &Op, is_idle_function: &dyn Fn(FunctionId) -> bool) -> bool {
    op.is_pure()
        || op.is_hint()
        || matches!(op, Op::Call(call) if is_idle_call(call, is_idle_function))
}

fn is_idle_block(body: &Body, id: BlockId, is_idle_function: &dyn Fn(FunctionId) -> bool) -> bool {
    let block = body.block(id);
    block.statements.iter().all(|statement| is_idle_op(&statement.op, is_idle_function))
        && match &block.exit {
            Exit::Invoke { call, .. } => is_idle_call(call, is_idle_function),
            exit => !matches!(exit, Exit::Unsupported(_)),
        }
}

/// Whether a call only computes or waits.
pub fn is_idle(image: &Image, function: FunctionId) -> bool {
    is_idle_within(image, function, IDLE_DEPTH)
}

fn is_idle_within(image: &Image, function: FunctionId, depth: u32) -> bool {
    let Some(body) = image.program.body(function) else {
        return image.program.function(function).name == PASS_TIME;
    };
    let is_idle =
        |body: &Body| is_idle_body(body, &|callee| is_idle_within(image, callee, depth - 1));
    depth > 0
        && body.blocks.len() <= LARGEST_IDLE_BODY
        && image.simplified.body(function).is_some_and(|body| is_idle(&body))
}

/// Whether a function only computes and pauses. It may fail a library's check of its arithmetic.
fn is_idle_body(body: &Body, is_idle_function: &dyn Fn(FunctionId) -> bool) -> bool {
    if body.blocks.len() > LARGEST_REGION {
        return false;
    }
    let flow = Flow::new(body);
    let doomed = flow.doomed_blocks(body);
    let mut living = flow.order.iter().filter(|id| !doomed[id.index()]);
    !doomed[Body::ENTRY.index()]
        && living.all(|&id| {
            let block = body.block(id);
            let may_fail = block.exit.normal_successors().iter().any(|next| doomed[next.index()]);
            is_idle_block(body, id, is_idle_function)
                && (!may_fail || is_in_library(&block.exit_site))
        })
}

impl<'a> Idling<'a> {
    pub fn new(
        body: &'a Body,
        flow: &'a Flow,
        definitions: &'a Definitions<'a>,
        is_idle_function: &'a dyn Fn(FunctionId) -> bool,
    ) -> Self {
        let (mut uses, mut rank) =
            (vec![Vec::new(); body.widths.len()], vec![0; body.blocks.len()]);
        for (position, &id) in flow.order.iter().enumerate() {
            rank[id.index()] = position;
            let mut note = |atom: &Atom, found: Use| {
                atom.var().into_iter().for_each(|var| uses[var.index()].push(found))
            };
            let block = body.block(id);
            for (index, statement) in block.statements.iter().enumerate() {
                statement.op.atoms(|atom| note(atom, Use::Statement(id, index)));
            }
            block.exit.own_atoms(|atom| note(atom, Use::Exit(id)));
            for jump in block.exit.jumps() {
                jump.args
                    .iter()
                    .zip(&body.block(jump.to).params)
                    .for_each(|(arg, &param)| note(arg, Use::Argument(param)));
            }
        }
        Self {
            body,
            flow,
            definitions,
            is_idle_function,
            doomed: flow.doomed_blocks(body),
            rank,
            uses,
            regions: RefCell::default(),
        }
    }

    pub fn is_idle_loop(&self, index: usize) -> bool {
        let blocks = &self.flow.loops[index].blocks;
        blocks.len() <= LARGEST_REGION
            && blocks.iter().all(|&id| is_idle_block(self.body, id, self.is_idle_function))
    }

    /// `None` if a value wider than a bit matters to more than idling. `is_formula` says whether
    /// a bit is a plain function of `source`; any other that matters gives `None` too.
    pub fn influence(
        &self,
        source: Var,
        mut is_formula: impl FnMut(Var) -> bool,
    ) -> Option<Influence> {
        let mut found = Influence { values: [source].into_iter().collect(), decisions: Vec::new() };
        let mut pending = vec![source];
        while let Some(var) = pending.pop() {
            let is_bit = self.body.width(var) == 1;
            for &usage in &self.uses[var.index()] {
                let (derived, block) = match usage {
                    Use::Argument(param) if is_bit && is_formula(var) && !is_formula(param) => {
                        (None, self.definitions.block(param))
                    }
                    Use::Argument(param) => (Some(vec![param]), Body::ENTRY),
                    Use::Statement(id, index) => {
                        let statement = &self.body.block(id).statements[index];
                        // A bit that meets other data has made its decision.
                        let mixes = is_bit
                            && is_formula(var)
                            && !statement.results.iter().all(|&result| is_formula(result));
                        let is_idle = is_idle_op(&statement.op, self.is_idle_function)
                            || self.doomed[id.index()];
                        ((is_idle && !mixes).then(|| statement.results.to_vec()), id)
                    }
                    Use::Exit(id) => (self.chosen_by_exit(id, var, is_bit && is_formula(var)), id),
                };
                match derived {
                    Some(derived) => pending
                        .extend(derived.into_iter().filter(|&next| found.values.insert(next))),
                    None if is_bit && is_formula(var) => found.decisions.push((var, block)),
                    None => return None,
                }
            }
        }
        Some(found)
    }

    /// The values that depend on the exit's use of `var`, if that is all that does.
    fn chosen_by_exit(&self, id: BlockId, var: Var, is_formula: bool) -> Option<Vec<Var>> {
        let block = self.body.block(id);
        match &block.exit {
            Exit::Invoke { .. } if self.doomed[id.index()] => Some(Vec::new()),
            Exit::Invoke { call, normal, .. } => is_idle_call(call, self.is_idle_function)
                .then(|| self.body.block(*normal).params.clone()),
            Exit::Branch { .. } | Exit::Switch { .. } => {
                let may_fail =
                    block.exit.normal_successors().iter().any(|next| self.doomed[next.index()]);
                if may_fail
                    && !self.is_beyond_reach(var)
                    && (is_formula || !is_in_library(&block.exit_site))
                {
                    return None;
                }
                self.regions.borrow_mut().entry(id).or_insert_with(|| self.idle_region(id)).clone()
            }
            _ => None,
        }
    }

    /// Whether this is the overflow of a count, which under fair scheduling no thread waits for.
    fn is_beyond_reach(&self, condition: Var) -> bool {
        let steps = |op: OverflowOp| matches!(op, OverflowOp::UAdd | OverflowOp::SAdd);
        match self.definitions.op(condition) {
            Some(&Op::Overflows { op, width: 32.., right: Atom::Int(1), .. }) => steps(op),
            // Unoptimised Rust tests `count + 1 < count`.
            Some(&Op::Compare {
                op: crate::core::CompareOp::ULt,
                width: 32..,
                left: Atom::Var(sum),
                right,
            }) => {
                matches!(self.definitions.op(sum), Some(&Op::Binary { op: crate::core::BinaryOp::Add, left, right: Atom::Int(1) }) if left == right)
            }
            _ => false,
        }
    }

    /// If all ways from the branch only idle until they meet, the parameters that tell them apart.
    fn idle_region(&self, branch: BlockId) -> Option<Vec<Var>> {
        let (mut inside, mut chosen) = (FxHashSet::default(), Vec::new());
        // In order of rank; the header of a loop around the branch comes last.
        let mut frontier: BTreeSet<(usize, BlockId)> = BTreeSet::new();
        let mut next = branch;
        loop {
            let idle_loop = std::iter::successors(self.flow.innermost_loop(next), |&index| {
                self.flow.loops[index].parent
            })
            .take_while(|&index| self.is_idle_loop(index))
            .last();
            let blocks = idle_loop
                .map_or(std::slice::from_ref(&next), |index| &self.flow.loops[index].blocks);
            inside.extend(blocks);
            let mut leaves = false;
            for &id in blocks {
                if id != branch || idle_loop.is_some() {
                    chosen.extend(&self.body.block(id).params);
                }
                for to in self
                    .body
                    .block(id)
                    .exit
                    .normal_successors()
                    .into_iter()
                    .filter(|to| !self.doomed[to.index()])
                {
                    if idle_loop.is_none_or(|index| !self.flow.loop_contains(index, to)) {
                        leaves = true;
                        frontier.insert((
                            if self.flow.is_retreating(id, to) {
                                usize::MAX
                            } else {
                                self.rank[to.index()]
                            },
                            to,
                        ));
                    }
                }
            }
            let (rank, first) =
                frontier.pop_first().filter(|_| leaves && inside.len() <= LARGEST_REGION)?;
            if frontier.is_empty() {
                let edges = inside
                    .iter()
                    .flat_map(|&id| self.body.block(id).exit.jumps())
                    .filter(|jump| jump.to == first);
                let edges: Vec<_> = edges.collect();
                let differs = |index: usize| {
                    edges.iter().any(|jump| jump.args[index] != edges[0].args[index])
                };
                chosen.extend(
                    self.body
                        .block(first)
                        .params
                        .iter()
                        .enumerate()
                        .filter(|&(index, _)| differs(index))
                        .map(|(_, param)| param),
                );
                return Some(chosen);
            } else if rank == usize::MAX || !is_idle_block(self.body, first, self.is_idle_function)
            {
                return None;
            }
            next = first;
        }
    }
}
