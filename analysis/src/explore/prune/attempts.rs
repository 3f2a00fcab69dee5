//! Undoes the unrolling and peeling of spin loops. An *attempt* is an atomic load or compare-exchange
//! and a branch on its result. If it fails into the same attempt again, and both go on alike when
//! they succeed, the first is dropped: the pair can do just what the second can do alone.
//!
//! A counted loop that only loads until it likes the value, and goes on alike if it never does, can
//! do just what one load can.

use std::borrow::Cow;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::loops::LoopView;
use crate::core::flow::{Definitions, Flow};
use crate::core::{
    Atom, BinaryOp, BlockId, Body, Exit, FunctionId, Jump, Op, Statement, Var, Width,
};

/// The most blocks between two attempts, and the most statements in one of them.
const LONGEST_PATH: usize = 4;
const LARGEST_BLOCK: usize = 16;

/// A value, in terms of the attempt's results and of what was known before.
#[derive(Debug, PartialEq)]
enum Term {
    Known(Atom),
    Result(usize),
    /// The operation's own operands are blanked.
    Apply(Op, Width, Vec<Rc<Term>>),
}

type Terms = FxHashMap<Var, Rc<Term>>;

/// A block, with its arguments.
type Destination = (BlockId, Vec<Rc<Term>>);

#[derive(PartialEq)]
struct Attempt {
    access: Rc<Term>,
    condition: Rc<Term>,
    success: Destination,
}

struct Retries<'a> {
    body: &'a Body,
    is_idle_function: &'a dyn Fn(FunctionId) -> bool,
    keeps_branches: bool,
}

/// With `keeps_branches`, an attempt stays if the one after it has no branch to order later stores.
pub fn merge<'b>(
    body: &'b Body,
    is_idle_function: &dyn Fn(FunctionId) -> bool,
    keeps_branches: bool,
) -> Cow<'b, Body> {
    let mut body = Cow::Borrowed(body);
    for (id, exit) in polling_loops(&body) {
        let block = body.to_mut().block_mut(id);
        // The branch that goes has kept later stores behind the load.
        if let Exit::Branch { condition, .. } = std::mem::replace(&mut block.exit, Exit::Jump(exit))
        {
            let (results, site) = (Default::default(), block.exit_site.clone());
            block.statements.push(Statement { results, op: Op::Depend(condition), site });
        }
    }
    for id in body.block_ids() {
        let retries = Retries { body: &body, is_idle_function, keeps_branches };
        if let Some((position, failure)) = retries.redundant(id) {
            let block = body.to_mut().block_mut(id);
            block.statements.truncate(position);
            block.exit = Exit::Jump(failure);
        }
    }
    body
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
                LoopView { body, flow: &flow, definitions: &definitions, index }.is_counted()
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

fn term(atom: Atom, terms: &Terms) -> Rc<Term> {
    atom.var()
        .and_then(|var| terms.get(&var).cloned())
        .unwrap_or_else(|| Rc::new(Term::Known(atom)))
}

impl Retries<'_> {
    fn apply(&self, statement: &Statement, terms: &Terms) -> Rc<Term> {
        let (mut op, mut operands) = (statement.op.clone(), Vec::new());
        op.atoms_mut(|atom| operands.push(term(std::mem::replace(atom, Atom::Undef), terms)));
        Rc::new(Term::Apply(
            op,
            statement.results.first().map_or(0, |&var| self.body.width(var)),
            operands,
        ))
    }

    /// `None` if a statement does more than compute or, where `may_idle`, idle.
    fn evaluate(&self, statements: &[Statement], terms: &mut Terms, may_idle: bool) -> Option<()> {
        (statements.len() <= LARGEST_BLOCK).then_some(())?;
        for statement in statements {
            match &statement.op {
                op if op.is_pure() => {
                    _ = terms.insert(statement.results[0], self.apply(statement, terms))
                }
                op if op.is_hint() => {}
                Op::Call(call)
                    if may_idle
                        && matches!(call.callee, Atom::Function(callee) if (self.is_idle_function)(callee)) =>
                    {}
                _ => return None,
            }
        }
        Some(())
    }

    /// Follows a jump through the blocks that only compute and jump on.
    fn follow(&self, jump: &Jump, terms: &mut Terms, may_idle: bool) -> Destination {
        let arguments = |jump: &Jump, terms: &Terms| {
            jump.args.iter().map(|&arg| term(arg, terms)).collect::<Vec<_>>()
        };
        let (mut id, mut args) = (jump.to, arguments(jump, terms));
        for _ in 0..LONGEST_PATH {
            let block = self.body.block(id);

            let Exit::Jump(next) = &block.exit else { break };
            // Success may go on to use the parameters of a join, so they are compared there.
            if !may_idle && !block.params.is_empty() {
                break;
            }
            terms.extend(block.params.iter().copied().zip(args.iter().cloned()));
            if self.evaluate(&block.statements, terms, may_idle).is_none() {
                break;
            }
            (id, args) = (next.to, arguments(next, terms));
        }
        (id, args)
    }

    /// The attempt that the statement at `position` begins, taking this arm of its branch for failure.
    fn attempt(
        &self,
        id: BlockId,
        position: usize,
        fails_if: bool,
        mut terms: Terms,
    ) -> Option<(Attempt, &Jump)> {
        let block = self.body.block(id);
        let Exit::Branch { condition, then, otherwise } = &block.exit else { return None };
        let statement = &block.statements[position];
        let access = self.apply(statement, &terms);
        terms.extend(
            statement
                .results
                .iter()
                .enumerate()
                .map(|(index, &var)| (var, Rc::new(Term::Result(index)))),
        );
        self.evaluate(&block.statements[position + 1..], &mut terms, false)?;
        let condition = term(*condition, &terms);
        let means_no_write = match &*condition {
            Term::Result(1) => !fails_if,
            Term::Apply(Op::Binary { op: BinaryOp::Xor, .. }, _, operands) => {
                fails_if
                    && *operands[0] == Term::Result(1)
                    && *operands[1] == Term::Known(Atom::Int(1))
            }
            _ => false,
        };
        (means_no_write || !matches!(statement.op, Op::Cas { .. })).then_some(())?;
        let (failure, success) = if fails_if { (then, otherwise) } else { (otherwise, then) };
        Some((
            Attempt { access, condition, success: self.follow(success, &mut terms, false) },
            failure,
        ))
    }

    /// Where the block's attempt begins and where it fails to, if it can be dropped.
    fn redundant(&self, id: BlockId) -> Option<(usize, Jump)> {
        let statements = &self.body.block(id).statements;
        let position = statements.iter().rposition(|statement| is_attempt(&statement.op))?;
        [true, false].into_iter().find_map(|fails_if| {
            let (first, failure) = self.attempt(id, position, fails_if, Terms::default())?;
            let mut terms = Terms::default();
            let (next, args) = self.follow(failure, &mut terms, true);
            let block = self.body.block(next);
            let second = block
                .statements
                .iter()
                .position(|statement| is_attempt(&statement.op))
                .filter(|_| next != id)?;
            terms.extend(block.params.iter().copied().zip(args));
            self.evaluate(&block.statements[..second], &mut terms, true)?;
            let is_same = match self.unconditional(next, second, terms.clone()) {
                Some((access, destination)) => {
                    !self.keeps_branches && access == first.access && destination == first.success
                }
                None => self.attempt(next, second, fails_if, terms)?.0 == first,
            };
            let bound: Vec<Var> = statements[position..]
                .iter()
                .flat_map(|statement| statement.results.clone())
                .collect();
            (is_same && !is_used_after(self.body, id, failure, &bound))
                .then(|| (position, failure.clone()))
        })
    }

    /// Where a load leads whatever it reads, if it is followed by no branch.
    fn unconditional(
        &self,
        id: BlockId,
        position: usize,
        mut terms: Terms,
    ) -> Option<(Rc<Term>, Destination)> {
        let block = self.body.block(id);
        let (Exit::Jump(jump), load @ Statement { op: Op::Load { .. }, .. }) =
            (&block.exit, &block.statements[position])
        else {
            return None;
        };
        let access = self.apply(load, &terms);
        terms.insert(load.results[0], Rc::new(Term::Result(0)));
        self.evaluate(&block.statements[position + 1..], &mut terms, false)?;
        Some((access, self.follow(jump, &mut terms, false)))
    }
}
