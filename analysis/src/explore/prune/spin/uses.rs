//! What a thread can tell of the value that an atomic access finds. Often that is nothing, as with a
//! subtraction whose result is dropped, or only how some tests against constants come out.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::core::eval::{self, mask};
use crate::core::flow::Flow;
use crate::core::simplify::evaluate;
use crate::core::{Atom, BinaryOp, Body, Op, RmwOp, Var, Width};
use crate::explore::graph::Word;

/// The most operations that are followed from one access.
const MOST_STEPS: usize = 16;

#[derive(Debug)]
pub struct Uses {
    access: Op,
    found: Var,
    width: Width,
    /// The operations on that value and constants alone, in order.
    steps: Vec<(Var, Width, Op)>,
    /// Those of the variables that anything else uses.
    shown: Vec<Var>,
}

impl Uses {
    /// For the first result of each atomic access that does not show all of it.
    pub fn of_each(body: &Body, flow: &Flow) -> FxHashMap<Var, Arc<Self>> {
        let (mut all, mut roots) = (Vec::<Self>::new(), FxHashMap::<Var, usize>::default());
        let show = |all: &mut [Self], roots: &FxHashMap<Var, usize>, atom: &Atom| {
            if let Some((&var, &root)) = atom.var().and_then(|var| roots.get_key_value(&var)) {
                all[root].shown.push(var);
            }
        };
        for block in flow.order.iter().map(|&id| body.block(id)) {
            for statement in block.statements.iter().filter(|it| !it.op.is_hint()) {
                let (op, result) = (&statement.op, statement.results.first().copied());
                if let Some(root) = sole_root(op, &roots)
                    && let Some(result) = result.filter(|_| all[root].steps.len() < MOST_STEPS)
                {
                    all[root].steps.push((result, body.width(result), op.clone()));
                    roots.insert(result, root);
                    continue;
                }
                op.atoms(|atom| show(&mut all, &roots, atom));
                let is_atomic = matches!(op, Op::Rmw { .. } | Op::Cas { .. })
                    || matches!(op, Op::Load { mode, .. } if mode.is_atomic());
                if let Some(found) = result.filter(|&it| is_atomic && body.width(it) <= 64) {
                    let (access, width, (steps, shown)) =
                        (op.clone(), body.width(found), Default::default());
                    roots.insert(found, all.len());
                    all.push(Self { access, found, width, steps, shown });
                }
            }
            block.exit.atoms(|atom| show(&mut all, &roots, atom));
        }
        all.retain(|it| !it.shown.contains(&it.found));
        all.into_iter().map(|it| (it.found, Arc::new(it))).collect()
    }

    pub fn tells_nothing(&self) -> bool {
        self.shown.is_empty() && !matches!(self.access, Op::Cas { .. })
    }

    /// Whether the thread goes on alike from finding either.
    pub fn confuses(&self, a: Word, b: Word) -> bool {
        let succeeds_alike = match self.access {
            Op::Cas { expected: Atom::Int(bits), .. } => ![a.bits, b.bits].contains(&bits.into()),
            Op::Cas { .. } => false,
            _ => true,
        };
        succeeds_alike && self.shows(a).is_some_and(|shown| Some(shown) == self.shows(b))
    }

    fn shows(&self, found: Word) -> Option<Vec<u64>> {
        (found.undef == 0).then_some(())?;
        let mut values = FxHashMap::from_iter([(self.found, found.bits as u64 & mask(self.width))]);
        for (result, width, op) in &self.steps {
            let known = |atom| match atom {
                Atom::Int(bits) => Some(bits),
                atom => values.get(&atom.var()?).copied(),
            };
            values.insert(*result, evaluate(op, *width, known)?);
        }
        Some(self.shown.iter().map(|var| values[var]).collect())
    }

    /// What an update that has made `written` of `found` makes of `instead`.
    pub fn would_write(&self, found: Word, written: Word, instead: Word) -> Option<Word> {
        let Op::Rmw { op, operand, .. } = self.access else { return None };
        let (op, operand) = match (op, operand) {
            _ if found.undef | written.undef | instead.undef != 0 => return None,
            (RmwOp::Exchange, _) => return Some(written),
            (RmwOp::Binary(BinaryOp::Add | BinaryOp::Sub), _) => (
                RmwOp::Binary(BinaryOp::Add),
                written.bits.wrapping_sub(found.bits) & u128::from(mask(self.width)),
            ),
            (op, Atom::Int(bits)) => (op, bits.into()),
            _ => return None,
        };
        Some(Word::new(eval::rmw(op, self.width, instead.bits, operand)))
    }
}

/// The one access whose value a pure operation computes with, if its other operands are numbers.
fn sole_root(op: &Op, roots: &FxHashMap<Var, usize>) -> Option<usize> {
    let (mut root, mut is_sole) = (None, !roots.is_empty() && op.is_pure());
    op.atoms(|atom| match atom.var().and_then(|var| roots.get(&var)) {
        Some(&it) => is_sole &= *root.get_or_insert(it) == it,
        None => is_sole &= matches!(atom, Atom::Int(_)),
    });
    root.filter(|_| is_sole)
}
