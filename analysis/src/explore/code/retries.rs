//! Undoes the unrolling and peeling of spin loops. An *attempt* is an atomic load or compare-exchange
//! and a branch on its result. If it fails into the same attempt again, and both go on alike when
//! they succeed, the first is dropped: the pair can do just what the second can do alone.

use std::borrow::Cow;
use std::rc::Rc;

use rustc_hash::FxHashMap;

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

#[derive(PartialEq)]
struct Attempt {
    access: Rc<Term>,
    condition: Rc<Term>,
    /// Where success leads, with its arguments.
    success: (BlockId, Vec<Rc<Term>>),
}

struct Retries<'a> {
    body: &'a Body,
    is_idle_function: &'a dyn Fn(FunctionId) -> bool,
}

pub fn merge<'b>(body: &'b Body, is_idle_function: &dyn Fn(FunctionId) -> bool) -> Cow<'b, Body> {
    let mut body = Cow::Borrowed(body);
    for id in body.block_ids() {
        let retries = Retries { body: &body, is_idle_function };
        if let Some((position, failure)) = retries.redundant(id) {
            let block = body.to_mut().block_mut(id);
            block.statements.truncate(position);
            block.exit = Exit::Jump(failure);
        }
    }
    body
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
                Op::Pause => {}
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
    fn follow(&self, jump: &Jump, terms: &mut Terms, may_idle: bool) -> (BlockId, Vec<Rc<Term>>) {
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
            let is_same = self.attempt(next, second, fails_if, terms)?.0 == first;
            (is_same && !self.is_needed(id, position, failure)).then(|| (position, failure.clone()))
        })
    }

    /// Whether anything that would still run uses what the attempt binds.
    fn is_needed(&self, id: BlockId, position: usize, failure: &Jump) -> bool {
        let bound: Vec<Var> = self.body.block(id).statements[position..]
            .iter()
            .flat_map(|statement| statement.results.clone())
            .collect();
        let mut needed = false;
        let mut note = |atom: &Atom| needed |= atom.var().is_some_and(|var| bound.contains(&var));
        failure.args.iter().for_each(&mut note);
        let mut seen = vec![false; self.body.blocks.len()];
        seen[id.index()] = true;
        let mut pending = vec![failure.to];
        while let Some(next) = pending.pop() {
            if !std::mem::replace(&mut seen[next.index()], true) {
                let block = self.body.block(next);
                block.statements.iter().for_each(|statement| statement.op.atoms(&mut note));
                block.exit.atoms(&mut note);
                pending.extend(block.exit.successors());
            }
        }
        needed
    }
}
