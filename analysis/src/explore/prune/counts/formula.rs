//! Values in and after a loop, as functions of its counter's value in the latest iteration.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::core::{Atom, BlockId, Exit, Jump, Op, Var, Width};
use crate::explore::prune::loops::LoopView;
use crate::explore::prune::symbolic::Term;

/// The most formulas that one value may have, and the most variables that are looked at.
const MOST_FORMULAS: usize = 8;
const MOST_VARIABLES: usize = 200;
const LARGEST: u32 = 200;

/// The formulas that a value may have; which one holds depends on what the iteration reads.
pub type Candidates = Vec<Arc<Term>>;

pub struct Formulas<'a> {
    view: &'a LoopView<'a>,
    counter: Var,
    pub invariants: Vec<Var>,
    known: FxHashMap<Var, Option<Candidates>>,
}

impl<'a> Formulas<'a> {
    pub fn new(view: &'a LoopView<'a>, counter: Var) -> Self {
        Self { view, counter, invariants: Vec::new(), known: FxHashMap::default() }
    }

    pub fn of(&mut self, atom: Atom) -> Option<Candidates> {
        let var = match atom {
            Atom::Int(value) => return Some(vec![Term::known(Atom::Int(value))]),
            Atom::Var(var) if self.view.body.width(var) <= 64 => var,
            _ => return None,
        };
        if let Some(known) = self.known.get(&var) {
            return known.clone();
        } else if self.known.len() > MOST_VARIABLES {
            return None;
        }
        // A variable that depends on itself belongs to an inner loop.
        self.known.insert(var, None);
        let small = |found: &Candidates| {
            found.len() <= MOST_FORMULAS && found.iter().all(|formula| formula.size() <= LARGEST)
        };
        let found = self.derive(var).filter(small);
        self.known.insert(var, found.clone());
        found
    }

    fn derive(&mut self, var: Var) -> Option<Candidates> {
        let (view, width) = (self.view, self.view.body.width(var));
        let block = view.definitions.block(var);
        if var == self.counter {
            return Some(vec![Term::known(var)]);
        } else if !view.flow.dominates(view.header(), block) {
            // What is bound on some other path has no value while the loop runs.
            view.flow.dominates(block, view.header()).then(|| self.invariants.push(var))?;
            return Some(vec![Term::known(var)]);
        }
        match view.definitions.op(var) {
            None if view.flow.loops.iter().any(|found| found.header == block) => None,
            None => self.incoming(var, view.flow.predecessors(block).iter().copied()),
            Some(
                op @ (Op::Unary { width: ..=64, .. }
                | Op::Compare { width: ..=64, .. }
                | Op::Overflows { width: ..=64, .. }
                | Op::Binary { .. }
                | Op::Select { .. }),
            ) => {
                let mut operands = Vec::new();
                op.atoms(|&atom| operands.push(self.of(atom)));
                let operands: Option<Vec<_>> = operands.into_iter().collect();
                Some(product(&operands?, |chosen| Term::apply(op, width, chosen)))
            }
            _ => None,
        }
    }

    /// `value` where every test on the way from the header to `block` leads there, else `otherwise`.
    pub fn guarded(
        &mut self,
        block: BlockId,
        width: Width,
        mut value: Arc<Term>,
        otherwise: &Arc<Term>,
    ) -> Arc<Term> {
        let (view, flow) = (self.view, self.view.flow);
        let above = std::iter::successors(Some(block), |&below| flow.immediate_dominator(below));
        for arm in above.take_while(|&arm| arm != view.header()) {
            if let &[fork] = flow.predecessors(arm)
                && let Exit::Branch { condition, then, otherwise: other } =
                    &view.body.block(fork).exit
                && then.to != other.to
                && let Some([test]) = self.of(*condition).as_deref()
            {
                let mut operands = vec![Arc::clone(test), value, Arc::clone(otherwise)];
                operands[1..].rotate_left(usize::from(then.to != arm));
                value = Term::select(width, operands);
            }
        }
        value
    }

    /// The value that a parameter gets from these predecessors of its block.
    pub fn incoming(
        &mut self,
        param: Var,
        from: impl Iterator<Item = BlockId>,
    ) -> Option<Candidates> {
        let body = self.view.body;
        let block = self.view.definitions.block(param);
        let position = body.block(block).params.iter().position(|&other| other == param)?;
        let mut edges: Vec<(BlockId, &Jump)> = Vec::new();
        for source in from {
            let jumps = body.block(source).exit.jumps().into_iter().filter(|jump| jump.to == block);
            let fresh = edges.iter().all(|&(known, _)| known != source);
            edges.extend(jumps.filter(|_| fresh).map(|jump| (source, jump)));
        }
        self.gate(&edges, position)
    }

    /// Turns a choice among edges into a `Select` where the counter makes it, and into several
    /// candidates where other data does.
    fn gate(&mut self, edges: &[(BlockId, &Jump)], position: usize) -> Option<Candidates> {
        let (&(mut fork, first), flow) = (edges.first()?, self.view.flow);
        if edges.iter().all(|(_, jump)| jump.args[position] == first.args[position]) {
            return self.of(first.args[position]);
        }
        while !edges.iter().all(|&(source, _)| flow.dominates(fork, source)) {
            fork = flow.immediate_dominator(fork)?;
        }
        let exit = &self.view.body.block(fork).exit;
        let takes = |arm: &Jump, &(source, jump): &(BlockId, &Jump)| match source == fork {
            true => std::ptr::eq(arm, jump),
            false => {
                flow.dominates(arm.to, source)
                    && flow.dominates(fork, arm.to)
                    && flow
                        .predecessors(arm.to)
                        .iter()
                        .all(|&other| other == fork || flow.dominates(arm.to, other))
            }
        };
        if let Exit::Branch { condition, then, otherwise } = exit
            && let Some(condition) = self.of(*condition)
        {
            let (yes, no): (Vec<_>, Vec<_>) = edges.iter().partition(|edge| takes(then, edge));
            (!yes.is_empty() && !no.is_empty() && no.iter().all(|edge| takes(otherwise, edge)))
                .then_some(())?;
            let operands = [condition, self.gate(&yes, position)?, self.gate(&no, position)?];
            let width = self.view.body.width(self.view.body.block(first.to).params[position]);
            return Some(product(&operands, |chosen| Term::select(width, chosen)));
        }
        // Edges that share an arm may still be told apart by the counter.
        let mut groups: Vec<Vec<(BlockId, &Jump)>> = exit
            .jumps()
            .into_iter()
            .map(|arm| edges.iter().copied().filter(|edge| takes(arm, edge)).collect())
            .collect();
        groups.extend(
            edges
                .iter()
                .filter(|edge| !exit.jumps().iter().any(|arm| takes(arm, edge)))
                .map(|&edge| vec![edge]),
        );
        let mut found = Candidates::new();
        for group in groups.iter().filter(|group| !group.is_empty()) {
            (group.len() < edges.len()).then_some(())?;
            for formula in self.gate(group, position)? {
                if !found.contains(&formula) {
                    found.push(formula);
                }
            }
        }
        Some(found)
    }
}

fn product(operands: &[Candidates], build: impl Fn(Vec<Arc<Term>>) -> Arc<Term>) -> Candidates {
    let formula = |mut number: usize| {
        let choose = |choices: &Candidates| {
            let chosen = Arc::clone(&choices[number % choices.len()]);
            number /= choices.len();
            chosen
        };
        build(operands.iter().map(choose).collect())
    };
    (0..operands.iter().map(Vec::len).product()).map(formula).collect()
}
