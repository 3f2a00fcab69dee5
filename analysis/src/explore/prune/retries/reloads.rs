//! Makes the usual compare-exchange loop, which goes on from the value that a failure has read,
//! load afresh instead:
//!
//! ```text
//! old = load(x); while !cas(x, &old, f(old)) {}     becomes     do old = load(x) while !cas(x, old, f(old))
//! ```
//!
//! A failed iteration then changes nothing, and is a spin. This holds if the code goes on alike from
//! the load and from the failure, and the load is no stronger than the failure: whatever the failure
//! has read, the load could have read at first. An attempt may store plainly, or to a new node; see `links`.

use std::borrow::Cow;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::core::flow::{Definitions, Flow, Liveness};
use crate::core::{BlockId, Body, Exit, Jump, Mode, Op, Statement, Var};
use crate::explore::prune::symbolic::{Arrival, Run, Term};

/// The most blocks that are looked at for one attempt, and the most copies of its compare-exchange.
const BUDGET: u32 = 24;
const MOST_COPIES: usize = 4;

/// A block, and a statement's index in it.
type At = (BlockId, usize);

/// What the code does with a value that it has read, up to the compare-exchange that expects it.
#[derive(Debug, PartialEq)]
enum Attempt {
    Access(Arc<Term>, Box<Self>),
    Fork(Arc<Term>, Box<[Self; 2]>),
    /// With where its success leads.
    Cas(Arc<Term>, Arrival),
    GivesUp(Arrival),
}

struct Matcher<'a> {
    body: &'a Body,
    start: Run<'a>,
    load: At,
    address: Arc<Term>,
    mode: Mode,
    budget: u32,
    copies: Vec<At>,
    passed: FxHashSet<BlockId>,
}

pub fn reload(mut body: Cow<'_, Body>) -> Cow<'_, Body> {
    while let Some((load, copies)) = find(&body) {
        redirect(body.to_mut(), load, copies);
    }
    body
}

fn statements(body: &Body) -> impl Iterator<Item = (At, &Statement)> {
    body.block_ids().flat_map(|id| {
        body.block(id).statements.iter().enumerate().map(move |(index, it)| ((id, index), it))
    })
}

fn has_cas(body: &Body) -> bool {
    statements(body).any(|(_, statement)| matches!(statement.op, Op::Cas { .. }))
}

/// A load, and the compare-exchanges whose failures may go back to it.
fn find(body: &Body) -> Option<(At, Vec<At>)> {
    has_cas(body).then_some(())?;
    let (flow, definitions) = (Flow::new(body), Definitions::new(body));
    let liveness = Liveness::new(body, &flow);
    statements(body).find_map(|(load, statement)| {
        let Op::Load { address, mode, .. } = statement.op else { return None };
        (mode.is_atomic() && flow.is_reachable(load.0)).then_some(())?;
        let start = Run::new(body, &definitions, &liveness);
        let (address, (copies, passed)) = (start.term(address), Default::default());
        let matcher = Matcher { body, start, load, address, mode, budget: 0, copies, passed };
        Some((load, matcher.copies(statement.results[0], &flow)?))
    })
}

impl<'a> Matcher<'a> {
    fn copies(mut self, loaded: Var, flow: &Flow) -> Option<Vec<At>> {
        let mut run = self.start.clone();
        run.bind(loaded, Arc::new(Term::Read));
        let first = self.attempt_after(run, self.load)?;
        // The optimiser may have peeled the loop, and then the failure of one copy leads to the next.
        for index in 0.. {
            let Some(&copy) = self.copies.get(index) else { break };
            let run =
                self.start.clone().after_cas(&self.body.block(copy.0).statements[copy.1], false);
            (index < MOST_COPIES && self.attempt_after(run, copy)? == first).then_some(())?;
        }
        let is_inside = |block: &BlockId| *block == self.load.0 || self.passed.contains(block);
        let has_no_other_entry = |&block: &BlockId| {
            block == self.load.0 || flow.predecessors(block).iter().all(is_inside)
        };
        self.passed.iter().all(has_no_other_entry).then_some(self.copies)
    }

    fn attempt_after(&mut self, run: Run<'a>, (block, index): At) -> Option<Attempt> {
        self.budget = BUDGET;
        self.attempt(run, (block, index + 1), [0, 0])
    }

    /// `None` if no path from here comes to the compare-exchange. `accesses` counts the loads and
    /// the stores so far: with both, an attempt could learn what an earlier one has read.
    fn attempt(
        &mut self,
        mut run: Run<'a>,
        (id, from): At,
        accesses: [usize; 2],
    ) -> Option<Attempt> {
        self.budget = self.budget.checked_sub(1)?;
        let (block, [loads, stores]) = (self.body.block(id), accesses);
        run.passed.push(id);
        for (index, statement) in block.statements.iter().enumerate().skip(from) {
            let (access, accesses) = match statement.op {
                Op::Cas { address, expected, failure, .. } => {
                    let confirms =
                        run.term(address) == self.address && *run.term(expected) == Term::Read;
                    (confirms && self.mode <= failure && statement.results.len() == 2)
                        .then_some(())?;
                    return self.cas(run, (id, index));
                }
                Op::Load { .. } if stores == 0 && (id, index) != self.load => {
                    let access = run.apply(statement);
                    run.bind(statement.results[0], Arc::new(Term::Loaded(loads)));
                    (access, [loads + 1, 0])
                }
                Op::Store { mode, address, .. }
                    if loads == 0 && (mode == Mode::Na || run.is_allocated_here(address)) =>
                {
                    (run.apply(statement), [0, stores + 1])
                }
                _ if run.compute(statement) => continue,
                _ => return None,
            };
            return Some(Attempt::Access(
                access,
                Box::new(self.attempt(run, (id, index + 1), accesses)?),
            ));
        }
        let mut follow = |jump: &'a Jump| {
            let mut run = run.clone();
            run.enter(jump);
            (jump.to != self.load.0).then(|| self.attempt(run, (jump.to, 0), accesses))?
        };
        if let Some(jump) = run.decided(&block.exit) {
            return follow(jump);
        }
        let Exit::Branch { condition, then, otherwise } = &block.exit else { return None };
        let arms = [then, otherwise].map(|jump| (jump, follow(jump)));
        arms.iter().any(|(_, arm)| arm.is_some()).then_some(())?;
        let arms = arms
            .map(|(jump, arm)| arm.unwrap_or_else(|| Attempt::GivesUp(run.clone().settle(jump))));
        Some(Attempt::Fork(run.term(*condition), Box::new(arms)))
    }

    fn cas(&mut self, run: Run<'a>, at: At) -> Option<Attempt> {
        let statement = &self.body.block(at.0).statements[at.1];
        let (access, mut run) = (run.apply(statement), run.after_cas(statement, true));
        self.passed.extend(&run.passed);
        let jump = run.finish(at.0, at.1 + 1)?;
        let success = run.settle(jump);
        if !self.copies.contains(&at) {
            self.copies.push(at);
        }
        Some(Attempt::Cas(access, success))
    }
}

/// Moves the statements from `at` on into a new block, and jumps there.
fn split(body: &mut Body, (id, index): At) -> Jump {
    let jump = Jump { to: body.new_block(Vec::new()), args: Vec::new() };
    let block = body.block_mut(id);
    let statements = block.statements.split_off(index);
    let (exit, site) =
        (std::mem::replace(&mut block.exit, Exit::Jump(jump.clone())), block.exit_site.clone());
    let rest = body.block_mut(jump.to);
    (rest.statements, rest.exit, rest.exit_site) = (statements, exit, site);
    jump
}

fn redirect(body: &mut Body, load: At, copies: Vec<At>) {
    let again = split(body, load);
    for (id, index) in copies {
        let (id, index) = if id == load.0 { (again.to, index - load.1) } else { (id, index) };
        let then = split(body, (id, index + 1));
        let block = body.block_mut(id);
        let condition = block.statements[index].results[1].into();
        block.exit = Exit::Branch { condition, then, otherwise: again.clone() };
    }
}

/// The first result of each compare-exchange in a loop that goes on alike whatever its failure has read.
pub fn forgetful(body: &Body, flow: &Flow, liveness: &Liveness) -> FxHashSet<Var> {
    if !has_cas(body) {
        return FxHashSet::default();
    }
    let definitions = Definitions::new(body);
    let forgets = |((id, index), statement): (At, &Statement)| {
        (matches!(statement.op, Op::Cas { .. }) && flow.is_reachable(id)).then_some(())?;
        flow.innermost_loop(id)?;
        let mut run = Run::new(body, &definitions, liveness).after_cas(statement, false);
        let jump = run.finish(id, index + 1)?;
        let is_forgotten =
            !run.settle(jump).values.iter().any(|value| value.any(&|it| *it == Term::Read));
        is_forgotten.then(|| statement.results.first().copied())?
    };
    statements(body).filter_map(forgets).collect()
}
