//! Back-off variables: those that only decide how long a thread pauses, or whether it yields.
//! Iterations that differ only in such a value do the same, so it is no part of the thread's state.
//!
//! **Premise.** All the code that depends on the value is a *pause*: it touches no memory, it ends,
//! and it does not fail. That is proved from the code. A pause loop needs `LoopView::must_end`. A
//! check that may fail is a `Hazard`, which `counts` rules out count by count; if it is no formula
//! of the variable, the variable is state like any other. A pause may sleep; see `sleeps`.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::loops::LoopView;
use crate::core::flow::{Definitions, Flow};
use crate::core::{
    Atom, BinaryOp, BlockId, Body, Call, CompareOp, Exit, Op, OverflowOp, Site, Statement, Var,
};
use crate::explore::vm::image::Image;
use crate::explore::vm::natives::PASS_TIME;
use crate::platform::functions::{self, Effect};
use crate::platform::rust_std;

/// The most blocks between a branch and its join, or in a function, that are looked at.
const LARGEST_REGION: usize = 64;
const DEEPEST_CALL: u32 = 3;

#[derive(Clone, Copy)]
enum Use {
    Statement(BlockId, usize),
    Exit(BlockId),
    /// The argument for this parameter.
    Argument(Var),
}

/// A branch by which a pause may fail.
pub struct Hazard {
    pub block: BlockId,
    pub condition: Atom,
    pub fails_if: bool,
    /// Whether it only checks the step of a wide count for overflow.
    pub is_step: bool,
}

/// What depends on one variable.
#[derive(Default)]
pub struct Influence {
    /// The one-bit values through which it reaches more than pauses, each with the block of a use.
    pub decisions: Vec<(Var, BlockId)>,
    pub hazards: Vec<Hazard>,
    /// Whether one of the pauses may sleep.
    pub sleeps: bool,
}

pub struct Pauses<'a> {
    body: &'a Body,
    flow: &'a Flow,
    definitions: &'a Definitions<'a>,
    image: &'a Image,
    doomed: Vec<bool>,
    uses: Vec<Vec<Use>>,
}

impl<'a> Pauses<'a> {
    pub fn new(
        body: &'a Body,
        flow: &'a Flow,
        definitions: &'a Definitions<'a>,
        image: &'a Image,
    ) -> Self {
        let mut uses = vec![Vec::new(); body.widths.len()];
        for &id in &flow.order {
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
        Self { body, flow, definitions, image, doomed: flow.doomed_blocks(body), uses }
    }

    /// Whether the call may sleep; `None` if it is no pause. It looks `depth` calls deep.
    fn pause_of(&self, call: &Call, site: &Site, depth: u32) -> Option<bool> {
        let Atom::Function(function) = call.callee else { return None };
        let Some(body) = self.image.program.body(function) else {
            return (self.image.program.function(function).name == PASS_TIME).then_some(true);
        };
        if rust_std::steps_range(site) {
            return Some(false);
        }
        (depth > 0 && body.blocks.len() <= 2 * LARGEST_REGION).then_some(())?;
        let body =
            self.image.simplified.body(function).filter(|it| it.blocks.len() <= LARGEST_REGION)?;
        let (flow, definitions) = (Flow::new(&body), Definitions::new(&body));
        let callee = Pauses::new(&body, &flow, &definitions, self.image);
        let mut living = flow.order.iter().filter(|id| !callee.doomed[id.index()]).peekable();
        (living.peek().is_some() && callee.cycles_end(&flow.order)).then_some(())?;
        living.try_fold(false, |sleeps, &id| {
            Some(sleeps | callee.pause_in(id, depth - 1).filter(|_| !callee.may_fail(id))?)
        })
    }

    fn pause_at(&self, statement: &Statement, depth: u32) -> Option<bool> {
        match &statement.op {
            Op::Call(call) => self.pause_of(call, &statement.site, depth),
            op => (op.is_pure() || op.is_hint()).then_some(false),
        }
    }

    fn pause_in(&self, id: BlockId, depth: u32) -> Option<bool> {
        let block = self.body.block(id);
        let sleeps = block
            .statements
            .iter()
            .try_fold(false, |sleeps, it| Some(sleeps | self.pause_at(it, depth)?))?;
        match &block.exit {
            Exit::Invoke { call, .. } => {
                Some(sleeps | self.pause_of(call, &block.exit_site, depth)?)
            }
            Exit::Unsupported(_) => None,
            _ => Some(sleeps),
        }
    }

    /// Some checks in debug builds of Rust's library are known to pass.
    fn may_fail(&self, id: BlockId) -> bool {
        let block = self.body.block(id);
        block.exit.normal_successors().iter().any(|next| self.doomed[next.index()])
            && !rust_std::steps_range(&block.exit_site)
            && !rust_std::backs_off(&block.exit_site)
    }

    /// Whether every edge back among these blocks is that of a loop which ends.
    fn cycles_end(&self, blocks: &[BlockId]) -> bool {
        let Self { body, flow, definitions, .. } = *self;
        let ends = |from: BlockId, to: BlockId| {
            let index = flow
                .innermost_loop(to)
                .filter(|&it| flow.loops[it].header == to && flow.loop_contains(it, from));
            let is_known = rust_std::backs_off(&body.block(from).exit_site);
            index.is_some_and(|index| {
                is_known || LoopView { body, flow, definitions, index }.must_end()
            })
        };
        blocks.iter().all(|&id| {
            let mut onward = body.block(id).exit.normal_successors().into_iter();
            onward.all(|to| !flow.is_retreating(id, to) || !blocks.contains(&to) || ends(id, to))
        })
    }

    pub fn is_pause_loop(&self, index: usize) -> bool {
        let blocks = &self.flow.loops[index].blocks;
        blocks.len() <= LARGEST_REGION
            && self.cycles_end(blocks)
            && blocks.iter().all(|&id| self.pause_in(id, DEEPEST_CALL).is_some())
    }

    /// Whether the block is in a loop that is no pause, and that the branch is outside of.
    fn enters_other_loop(&self, branch: BlockId, block: BlockId) -> bool {
        self.flow
            .innermost_loop(block)
            .is_some_and(|it| !self.flow.loop_contains(it, branch) && !self.is_pause_loop(it))
    }

    /// `None` if a value wider than a bit matters to more than pauses. `is_formula` says whether
    /// a bit is a plain function of `source`; any other that matters gives `None` too. Unless
    /// `skips_pauses`, every branch is a decision.
    pub fn influence(
        &self,
        source: Var,
        mut is_formula: impl FnMut(Var) -> bool,
        skips_pauses: bool,
    ) -> Option<Influence> {
        let (mut found, mut pending) = (Influence::default(), vec![source]);
        let mut values: FxHashSet<Var> = [source].into_iter().collect();
        while let Some(var) = pending.pop() {
            let is_test = self.body.width(var) == 1 && is_formula(var);
            for &usage in &self.uses[var.index()] {
                let (derived, block) = match usage {
                    Use::Argument(param) if is_test && !is_formula(param) => {
                        (None, self.definitions.block(param))
                    }
                    Use::Argument(param) => (Some(vec![param]), Body::ENTRY),
                    Use::Statement(id, index) => {
                        let statement = &self.body.block(id).statements[index];
                        // A bit that meets other data has made its decision.
                        let mixes =
                            is_test && !statement.results.iter().all(|&result| is_formula(result));
                        let pause = self.pause_at(statement, DEEPEST_CALL).filter(|_| !mixes);
                        found.sleeps |= pause == Some(true);
                        (pause.map(|_| statement.results.to_vec()), id)
                    }
                    Use::Exit(id) => {
                        (self.chosen_by_exit(id, &mut is_formula, &mut found, skips_pauses), id)
                    }
                };
                match derived {
                    Some(derived) => {
                        pending.extend(derived.into_iter().filter(|&next| values.insert(next)))
                    }
                    None if is_test => found.decisions.push((var, block)),
                    // The value goes only into the message of a failure.
                    None if self.doomed[block.index()] && self.only_fails(block) => {}
                    None => return None,
                }
            }
        }
        Some(found)
    }

    /// Whether the doomed block leads straight to an abort or a panic, and tells no other thread.
    fn only_fails(&self, id: BlockId) -> bool {
        let block = self.body.block(id);
        let fails = |call: &Call| {
            let Atom::Function(callee) = call.callee else { return false };
            let symbol = &self.image.program.function(callee).name;
            matches!(functions::effect(symbol), Some(Effect::Fails)) || rust_std::panics(symbol)
        };
        for statement in &block.statements {
            match &statement.op {
                Op::Call(call) if fails(call) => return true,
                Op::Store { mode, .. } if mode.is_atomic() => return false,
                Op::Rmw { .. } | Op::Cas { .. } => return false,
                _ => {}
            }
        }
        match &block.exit {
            Exit::Invoke { call, .. } if fails(call) => true,
            exit => matches!(exit.normal_successors()[..], [next] if self.only_fails(next)),
        }
    }

    /// The values that depend on the exit, if that is all that does.
    fn chosen_by_exit(
        &self,
        id: BlockId,
        is_formula: &mut impl FnMut(Var) -> bool,
        found: &mut Influence,
        skips_pauses: bool,
    ) -> Option<Vec<Var>> {
        let block = self.body.block(id);
        let (inside, chosen) = match &block.exit {
            Exit::Invoke { call, normal, .. } => {
                found.sleeps |= self.pause_of(call, &block.exit_site, DEEPEST_CALL)?;
                return Some(self.body.block(*normal).params.clone());
            }
            Exit::Branch { condition, .. } if self.may_fail(id) && self.checks_step(*condition) => {
                self.region(id)?
            }
            Exit::Branch { .. } | Exit::Switch { .. } if skips_pauses && !self.may_fail(id) => {
                self.region(id)?
            }
            _ => return None,
        };
        let hazard = |&block: &BlockId| {
            let Exit::Branch { condition, ref then, .. } = self.body.block(block).exit else {
                return None;
            };
            let (fails_if, is_step) = (self.doomed[then.to.index()], self.checks_step(condition));
            is_formula(condition.var()?).then_some(Hazard { block, condition, fails_if, is_step })
        };
        found.hazards.extend(
            inside
                .iter()
                .filter(|&&it| self.may_fail(it))
                .map(hazard)
                .collect::<Option<Vec<_>>>()?,
        );
        found.sleeps |= inside.iter().any(|&it| self.pause_in(it, DEEPEST_CALL) == Some(true));
        Some(chosen)
    }

    /// Whether this tests one more than a wide count for overflow.
    fn checks_step(&self, condition: Atom) -> bool {
        let steps = |op: OverflowOp| matches!(op, OverflowOp::UAdd | OverflowOp::SAdd);
        match condition.var().and_then(|var| self.definitions.op(var)) {
            Some(&Op::Overflows { op, width: 32.., right: Atom::Int(1), .. }) => steps(op),
            // Unoptimised Rust tests `count + 1 < count`.
            Some(&Op::Compare { op: CompareOp::ULt, width: 32.., left: Atom::Var(sum), right }) => {
                matches!(self.definitions.op(sum), Some(&Op::Binary { op: BinaryOp::Add, left, right: Atom::Int(1) }) if left == right)
            }
            _ => false,
        }
    }

    /// If all ways from the branch only pause until they meet, their blocks and the parameters that
    /// tell them apart.
    fn region(&self, branch: BlockId) -> Option<(BTreeSet<BlockId>, Vec<Var>)> {
        let (mut inside, mut chosen) = (BTreeSet::new(), Vec::new());
        // In order of rank; the header of a loop around the branch comes last.
        let mut frontier: BTreeSet<(usize, BlockId)> = BTreeSet::new();
        let mut next = branch;
        loop {
            let pause_loop = std::iter::successors(self.flow.innermost_loop(next), |&index| {
                self.flow.loops[index].parent
            })
            .take_while(|&index| self.is_pause_loop(index))
            .last();
            let blocks = pause_loop
                .map_or(std::slice::from_ref(&next), |index| &self.flow.loops[index].blocks);
            inside.extend(blocks);
            let mut leaves = false;
            for &id in blocks {
                if id != branch || pause_loop.is_some() {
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
                    if pause_loop.is_none_or(|index| !self.flow.loop_contains(index, to)) {
                        leaves = true;
                        frontier.insert((
                            if self.flow.is_retreating(id, to) {
                                usize::MAX
                            } else {
                                self.flow.position(to)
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
                return Some((inside, chosen));
            } else if rank == usize::MAX
                || self.enters_other_loop(branch, first)
                || self.pause_in(first, DEEPEST_CALL).is_none()
            {
                return None;
            }
            next = first;
        }
    }
}
