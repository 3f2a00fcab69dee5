//! Values in and after a loop, as functions of its counter's value in the latest iteration.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::core::{
    Atom, BinaryOp, BlockId, CompareOp, Exit, Jump, Op, OverflowOp, UnaryOp, Var, Width, eval,
};
use crate::explore::prune::loops::LoopView;

/// The most formulas that one value may have, and the most variables that are looked at.
const MOST_FORMULAS: usize = 8;
const MOST_VARIABLES: usize = 200;
const LARGEST: u32 = 200;

#[derive(Debug, PartialEq)]
pub enum Formula {
    Counter,
    Constant(u64),
    /// An index into `Formulas::invariants`.
    Invariant(usize),
    Unary(UnaryOp, Width, Width, Arc<Formula>),
    Binary(BinaryOp, Width, [Arc<Formula>; 2]),
    Compare(CompareOp, Width, [Arc<Formula>; 2]),
    Overflows(OverflowOp, Width, [Arc<Formula>; 2]),
    Select([Arc<Formula>; 3]),
}

impl Formula {
    pub fn evaluate(&self, counter: u64, invariants: &[u64]) -> u64 {
        let of = |formula: &Formula| formula.evaluate(counter, invariants);
        match self {
            Self::Counter => counter,
            Self::Constant(value) => *value,
            Self::Invariant(index) => invariants[*index],
            Self::Unary(op, from, to, a) => eval::unary(*op, *from, *to, of(a)),
            Self::Binary(op, width, [a, b]) => eval::binary(*op, *width, of(a), of(b)).unwrap_or(0),
            Self::Compare(op, width, [a, b]) => eval::compare(*op, *width, of(a), of(b)).into(),
            Self::Overflows(op, width, [a, b]) => eval::overflows(*op, *width, of(a), of(b)).into(),
            Self::Select([condition, then, otherwise]) => {
                of(if of(condition) != 0 { then } else { otherwise })
            }
        }
    }

    fn operands(&self) -> &[Arc<Formula>] {
        match self {
            Self::Counter | Self::Constant(_) | Self::Invariant(_) => &[],
            Self::Unary(.., operand) => std::slice::from_ref(operand),
            Self::Binary(.., operands)
            | Self::Compare(.., operands)
            | Self::Overflows(.., operands) => operands,
            Self::Select(operands) => operands,
        }
    }

    fn size(&self) -> u32 {
        1 + self.operands().iter().map(|operand| operand.size()).sum::<u32>()
    }

    /// The constants and invariants in the formula.
    pub fn landmarks(&self, invariants: &[u64], found: &mut smallvec::SmallVec<[u64; 8]>) {
        match self {
            Self::Constant(_) | Self::Invariant(_) => found.push(self.evaluate(0, invariants)),
            _ => self.operands().iter().for_each(|operand| operand.landmarks(invariants, found)),
        }
    }
}

/// The formulas that a value may have; which one holds depends on what the iteration reads.
pub type Candidates = Vec<Arc<Formula>>;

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
            Atom::Int(value) => return Some(vec![Arc::new(Formula::Constant(value))]),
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
            return Some(vec![Arc::new(Formula::Counter)]);
        } else if !view.flow.dominates(view.header(), block) {
            // What is bound on some other path has no value while the loop runs.
            view.flow.dominates(block, view.header()).then(|| self.invariants.push(var))?;
            return Some(vec![Arc::new(Formula::Invariant(self.invariants.len() - 1))]);
        }
        match view.definitions.op(var) {
            None if view.flow.loops.iter().any(|found| found.header == block) => None,
            None => self.incoming(var, view.flow.predecessors(block).iter().copied()),
            Some(&Op::Unary { op, width: from @ ..=64, value }) => {
                self.combine([value], |[a]| Formula::Unary(op, from, width, a))
            }
            Some(&Op::Binary { op, left, right }) => {
                self.combine([left, right], |both| Formula::Binary(op, width, both))
            }
            Some(&Op::Compare { op, width: width @ ..=64, left, right }) => {
                self.combine([left, right], |both| Formula::Compare(op, width, both))
            }
            Some(&Op::Overflows { op, width: width @ ..=64, left, right }) => {
                self.combine([left, right], |both| Formula::Overflows(op, width, both))
            }
            Some(&Op::Select { condition, then, otherwise }) => {
                self.combine([condition, then, otherwise], Formula::Select)
            }
            _ => None,
        }
    }

    fn combine<const N: usize>(
        &mut self,
        atoms: [Atom; N],
        build: impl Fn([Arc<Formula>; N]) -> Formula,
    ) -> Option<Candidates> {
        let operands: Option<Vec<Candidates>> =
            atoms.into_iter().map(|atom| self.of(atom)).collect();
        Some(product(&operands?, build))
    }

    /// Those of `tests` that every way from the header to `block` passes, with their results.
    pub fn guards(&mut self, block: BlockId, tests: &[Arc<Formula>]) -> Vec<(Arc<Formula>, bool)> {
        let (view, flow) = (self.view, self.view.flow);
        let above = std::iter::successors(Some(block), |&below| flow.immediate_dominator(below));
        let guard = |arm: BlockId| {
            let &[fork] = flow.predecessors(arm) else { return None };
            let Exit::Branch { condition, then, .. } = &view.body.block(fork).exit else {
                return None;
            };
            let [test] = <[_; 1]>::try_from(self.of(*condition)?).ok()?;
            tests.contains(&test).then_some((test, then.to == arm))
        };
        above.take_while(|&arm| arm != view.header()).filter_map(guard).collect()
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
            return Some(product(&operands, Formula::Select));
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

fn product<const N: usize>(
    operands: &[Candidates],
    build: impl Fn([Arc<Formula>; N]) -> Formula,
) -> Candidates {
    let formula = |mut number: usize| {
        Arc::new(build(std::array::from_fn(|index| {
            let choices = &operands[index];
            let chosen = Arc::clone(&choices[number % choices.len()]);
            number /= choices.len();
            chosen
        })))
    };
    (0..operands.iter().map(Vec::len).product()).map(formula).collect()
}
