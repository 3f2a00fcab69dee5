//! Symbolic values. A `Run` takes a few blocks on them, to tell whether two places in a function go
//! on alike, and `counts` asks what they come to for one count or for many.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::core::flow::{Definitions, Liveness};
use crate::core::{Atom, BinaryOp, BlockId, Body, Exit, Jump, Op, Statement, UnaryOp, Var, Width};

/// How many definitions deep a value from before the run is followed.
const DEPTH: u32 = 4;
/// The most blocks that `settle` passes, and the most operations in one term.
const LONGEST_PATH: usize = 6;
const LARGEST_TERM: u32 = 256;

#[derive(Debug, PartialEq)]
pub enum Term {
    Known(Atom),
    /// What the atomic access at the start has read.
    Read,
    /// What the run's nth access has read.
    Loaded(usize),
    /// The operation's own operands are blanked. The number counts the operations in the term.
    Apply(Op, Width, Vec<Arc<Term>>, u32),
}

impl Term {
    pub fn known(atom: impl Into<Atom>) -> Arc<Self> {
        Arc::new(Self::Known(atom.into()))
    }

    /// Folds what compilers do to the flag of a compare-exchange.
    pub fn apply(op: &Op, width: Width, operands: Vec<Arc<Self>>) -> Arc<Self> {
        let constant = |index: usize| operands.get(index).and_then(|it| it.constant());
        match (op, constant(0), constant(1)) {
            (Op::Select { .. }, Some(flag), _) => operands[if flag == 0 { 2 } else { 1 }].clone(),
            (Op::Binary { op: BinaryOp::Xor, .. }, Some(a), Some(b)) => {
                Self::known(Atom::Int(a ^ b))
            }
            (Op::Unary { op: UnaryOp::Resize | UnaryOp::Freeze, .. }, Some(..=1), _) => {
                operands[0].clone()
            }
            _ => {
                let (mut op, size) = (op.clone(), operands.iter().map(|it| it.size()).sum::<u32>());
                op.atoms_mut(|atom| *atom = Atom::Undef);
                Arc::new(Self::Apply(op, width, operands, size + 1))
            }
        }
    }

    pub fn select(width: Width, operands: Vec<Arc<Self>>) -> Arc<Self> {
        let [condition, then, otherwise] = [Atom::Undef; 3];
        Self::apply(&Op::Select { condition, then, otherwise }, width, operands)
    }

    /// Whether the test holds of the term or of any part of it.
    pub fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self)
            || matches!(self, Self::Apply(_, _, parts, _) if parts.iter().any(|it| it.any(test)))
    }

    pub fn constant(&self) -> Option<u64> {
        if let Self::Known(Atom::Int(value)) = *self { Some(value) } else { None }
    }

    pub fn size(&self) -> u32 {
        if let Self::Apply(.., size) = *self { size } else { 1 }
    }
}

/// The start of a block, with the value of its parameters and of all else that is live there.
#[derive(Debug, PartialEq)]
pub struct Arrival {
    pub block: BlockId,
    pub values: Vec<Arc<Term>>,
}

#[derive(Clone)]
pub struct Run<'a> {
    body: &'a Body,
    definitions: &'a Definitions<'a>,
    liveness: &'a Liveness,
    terms: FxHashMap<Var, Arc<Term>>,
    /// The blocks that the run has gone through.
    pub passed: Vec<BlockId>,
}

impl<'a> Run<'a> {
    pub fn new(body: &'a Body, definitions: &'a Definitions<'a>, liveness: &'a Liveness) -> Self {
        Self { body, definitions, liveness, terms: FxHashMap::default(), passed: Vec::new() }
    }

    pub fn bind(&mut self, var: Var, term: Arc<Term>) {
        self.terms.insert(var, term);
    }

    /// Gives a compare-exchange its results.
    pub fn after_cas(mut self, cas: &Statement, wrote: bool) -> Self {
        let values = [Term::Read, Term::Known(Atom::Int(wrote.into()))];
        cas.results.iter().zip(values).for_each(|(&var, term)| self.bind(var, Arc::new(term)));
        self
    }

    pub fn term(&self, atom: Atom) -> Arc<Term> {
        self.term_within(atom, DEPTH)
    }

    fn term_within(&self, atom: Atom, depth: u32) -> Arc<Term> {
        let defined = |var: Var| {
            let op = self.definitions.op(var).filter(|op| depth > 0 && op.is_pure())?;
            Some(self.apply_within(op, self.body.width(var), depth - 1))
        };
        let found =
            atom.var().and_then(|var| self.terms.get(&var).cloned().or_else(|| defined(var)));
        found.unwrap_or_else(|| Term::known(atom))
    }

    /// Whether the address is in a block that this function allocates.
    pub fn is_allocated_here(&self, address: Atom) -> bool {
        match address.var().and_then(|var| self.definitions.op(var)) {
            Some(&Op::Offset { base, .. }) => self.is_allocated_here(base),
            op => matches!(op, Some(Op::Alloc { .. })),
        }
    }

    pub fn apply(&self, statement: &Statement) -> Arc<Term> {
        let width = statement.results.first().map_or(0, |&var| self.body.width(var));
        self.apply_within(&statement.op, width, DEPTH)
    }

    fn apply_within(&self, op: &Op, width: Width, depth: u32) -> Arc<Term> {
        let mut operands = Vec::new();
        op.atoms(|&atom| operands.push(self.term_within(atom, depth)));
        Term::apply(op, width, operands)
    }

    /// False if the statement does more than compute, or if its term grows too large.
    pub fn compute(&mut self, statement: &Statement) -> bool {
        if !statement.op.is_pure() {
            return statement.op.is_hint();
        }
        let term = self.apply(statement);
        let is_small = term.size() <= LARGEST_TERM;
        self.bind(statement.results[0], term);
        is_small
    }

    /// The way out of a block, if it is decided.
    pub fn decided(&self, exit: &'a Exit) -> Option<&'a Jump> {
        match exit {
            Exit::Jump(jump) => Some(jump),
            Exit::Branch { condition, then, otherwise } => {
                Some(if self.term(*condition).constant()? == 0 { otherwise } else { then })
            }
            _ => None,
        }
    }

    pub fn enter(&mut self, jump: &Jump) {
        let args: Vec<_> = jump.args.iter().map(|&arg| self.term(arg)).collect();
        self.terms.extend(self.body.block(jump.to).params.iter().copied().zip(args));
    }

    /// Runs the rest of a block, if that only computes, and gives its way out if that is decided.
    pub fn finish(&mut self, block: BlockId, from: usize) -> Option<&'a Jump> {
        let block = self.body.block(block);
        block.statements[from..].iter().all(|statement| self.compute(statement)).then_some(())?;
        self.decided(&block.exit)
    }

    /// Takes the jump, and goes on through the blocks that `finish` can run.
    pub fn settle(&mut self, mut jump: &'a Jump) -> Arrival {
        for passed in 0.. {
            self.enter(jump);
            let mut further = self.clone();
            let Some(next) = further.finish(jump.to, 0).filter(|_| passed < LONGEST_PATH) else {
                break;
            };
            further.passed.push(jump.to);
            (*self, jump) = (further, next);
        }
        self.arrival(jump.to)
    }

    /// For the block that the run has just entered.
    pub fn arrival(&self, block: BlockId) -> Arrival {
        let params = self.body.block(block).params.iter().copied();
        let values = params.chain(self.liveness.live_in(block)).map(|var| self.term(var.into()));
        Arrival { block, values: values.collect() }
    }
}
