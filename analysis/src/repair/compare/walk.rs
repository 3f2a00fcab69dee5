//! Runs two functions side by side, and demands the same effects of them.
//!
//! This is an abstract interpretation of their product. A point is a pair of effects, one in each,
//! so the blocks between may have any shape. Where paths meet, the values of both functions are
//! generalised together, which keeps the equalities that hold on every path; a point is run again
//! until its values no longer grow.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::intent::{Insertions, Intent, modes};
use super::run::{Effect, Runner, State};
use super::symbols::Symbols;
use super::term::{Generalisation, Name, Operator, Term, Terms};
use super::{Difference, Pair};
use crate::core::{Atom, BinaryOp, Body, Exit, LoadKind, Mode, Op, RmwOp, Site, Statement, Var};

const OTHER_EFFECT: &str = "does something else";
const OTHER_VALUE: &str = "computes another value";

type Point = Pair<(usize, bool, usize)>;
type Outcome<T = ()> = Result<T, &'static str>;

struct Walk<'w, 'a, 'p> {
    runners: Pair<Runner<'a>>,
    terms: Terms<'a>,
    symbols: &'w mut Symbols<'p>,
    intent: &'w mut Intent<'p>,
    insertions: Insertions,
    /// For each side, the counterparts of its slots.
    slots: Pair<FxHashMap<usize, usize>>,
    /// What holds on all the paths so far, at points where paths meet.
    met: BTreeMap<Point, Pair<State>>,
    /// Those of them that have to be run again.
    grown: BTreeSet<Point>,
    /// States that have just had an effect.
    running: Vec<Pair<State>>,
    /// The last in the original that has a position.
    site: Site,
}

pub fn compare<'p>(
    bodies: Pair<&Body>,
    symbols: &mut Symbols<'p>,
    intent: &mut Intent<'p>,
) -> Result<(), Difference> {
    let mut walk = Walk {
        runners: [0, 1].map(|side| Runner::new(symbols.programs[side], bodies[side])),
        terms: Terms::default(),
        symbols,
        insertions: intent.insertions(bodies[0]),
        intent,
        slots: Default::default(),
        met: BTreeMap::new(),
        grown: BTreeSet::new(),
        running: Vec::new(),
        site: Site::default(),
    };
    match walk.run() {
        Ok(()) => walk.intent.demand_inserted(walk.insertions),
        Err(what) => Err(Difference { what, site: walk.site }),
    }
}

fn demand(holds: bool, otherwise: &'static str) -> Outcome {
    holds.then_some(()).ok_or(otherwise)
}

impl<'a> Walk<'_, 'a, '_> {
    fn run(&mut self) -> Outcome {
        let arguments = self.unknowns([0, 1].map(|side| self.runners[side].body.params()))?;
        let start = [0, 1].map(|side| self.runners[side].start(&arguments, &mut self.terms));
        self.running.push(start);
        loop {
            if let Some(mut states) = self.running.pop() {
                self.advance(&mut states)?;
                match states.iter().any(|state| state.has_joined) {
                    true => self.meet(states)?,
                    false => self.step(states)?,
                }
            } else if let Some(point) = self.grown.pop_first() {
                self.step(self.met[&point].clone())?;
            } else {
                return Ok(());
            }
        }
    }

    /// One value for each pair of variables.
    fn unknowns(&mut self, vars: Pair<&[Var]>) -> Outcome<Vec<Term>> {
        let widths = |side: usize| vars[side].iter().map(move |&it| (side, it));
        let width = |(side, var): (usize, Var)| self.runners[side].body.width(var);
        let [old, new]: Pair<Vec<_>> = [0, 1].map(|side| widths(side).map(width).collect());
        demand(old == new, OTHER_VALUE)?;
        Ok(old.into_iter().map(|width| self.terms.unknown(width)).collect())
    }

    /// Brings both to their next effect, past the fences that are meant to go or to come.
    fn advance(&mut self, states: &mut Pair<State>) -> Outcome {
        let memory = self.terms.unknown(0);
        let (kept, site) = loop {
            self.runners[0].advance(&mut states[0], memory, &mut self.terms);
            break match self.runners[0].effect(&states[0]) {
                (Effect::Statement(Statement { op: op @ Op::Fence(_), .. }), site) => {
                    match self.intent.range(site, op).0.0 {
                        Mode::Rlx => {
                            self.runners[0].pass(&mut states[0], &[]);
                            continue;
                        }
                        mode => (Some(Op::Fence(mode)), site),
                    }
                }
                (Effect::Statement(it), site) => (Some(shape(&it.op)), site),
                (_, site) => (None, site),
            };
        };
        if site.user_position().is_some() {
            self.site = site.clone();
        }
        loop {
            self.runners[1].advance(&mut states[1], memory, &mut self.terms);
            let (Effect::Statement(Statement { op, .. }), _) = self.runners[1].effect(&states[1])
            else {
                break;
            };
            let is_kept = kept
                .as_ref()
                .is_some_and(|it| *it == *op || matches!((it, op), (Op::Depend(_), Op::Depend(_))));
            let is_new = !is_kept && self.intent.admits(&mut self.insertions, op);
            if !is_new && *op != Op::Fence(Mode::Rlx) {
                break;
            }
            self.runners[1].pass(&mut states[1], &[]);
        }
        self.same_loads(states.each_mut().map(|state| std::mem::take(&mut state.loads)))
    }

    fn same_loads(&mut self, [old, mut new]: Pair<Vec<Term>>) -> Outcome {
        const OTHER_READ: &str = "reads other memory, or at another time";
        demand(old.len() == new.len(), OTHER_READ)?;
        for load in old {
            let is_alike = |&other: &Term| self.terms.equate([load, other]).is_some();
            let index =
                new.iter().position(|&it| it == load).or_else(|| new.iter().position(is_alike));
            self.same([load, new.remove(index.ok_or(OTHER_READ)?)]).or(Err(OTHER_READ))?;
        }
        Ok(())
    }

    fn meet(&mut self, mut states: Pair<State>) -> Outcome {
        for (runner, state) in self.runners.iter().zip(&mut states) {
            runner.forget(state);
            state.has_joined = false;
        }
        let point = [0, 1].map(|side| self.runners[side].point(&states[side]));
        let Some(known) = self.met.get_mut(&point) else {
            self.met.insert(point, states);
            self.grown.insert(point);
            return Ok(());
        };
        let mut all = Generalisation::default();
        for (known, state) in known.iter_mut().zip(&states) {
            let values = known.values.iter_mut().map(|(var, old)| (old, state.values[var]));
            for (old, new) in values.chain(known.scopes.iter_mut().zip(state.scopes.clone())) {
                *old = self.terms.generalise([*old, new], &mut all);
            }
        }
        self.grown.extend(all.has_grown.then_some(point));
        // An unknown that both sides share says that a name means the same to both.
        all.hidden.into_iter().try_for_each(|name| match self.is_on_both_sides(name) {
            true => self.pair([name, name]),
            false => Ok(()),
        })
    }

    fn step(&mut self, mut states: Pair<State>) -> Outcome {
        let [(old, site), (new, _)] = [0, 1].map(|side| self.runners[side].effect(&states[side]));
        if site.user_position().is_some() {
            self.site = site.clone();
        }
        if !matches!(old, Effect::Exit(Exit::Return(_) | Exit::Resume(_))) {
            self.demand_scopes(&states)?;
        }
        let results = match (old, new) {
            (Effect::Loop, Effect::Loop) => Vec::new(),
            (Effect::Statement(old), Effect::Statement(new)) => {
                self.same_operation([old, new], &states)?;
                self.unknowns([&old.results, &new.results])?
            }
            (Effect::Exit(old), Effect::Exit(new)) => return self.leave([old, new], states),
            _ => return Err(OTHER_EFFECT),
        };
        self.runners.iter().zip(&mut states).for_each(|(it, state)| it.pass(state, &results));
        self.running.push(states);
        Ok(())
    }

    /// A patch may lengthen the life of a temporary, and must not shorten it.
    fn demand_scopes(&self, states: &Pair<State>) -> Outcome {
        let lasts = |(&old, &new): (&usize, &usize)| {
            let (old, new) = (states[0].scopes[old], states[1].scopes[new]);
            old == new || self.terms.value(old) == Some(0) || self.terms.value(new) == Some(1)
        };
        demand(self.slots[0].iter().all(lasts), "ends the life of a temporary sooner")
    }

    fn same_operation(&mut self, [old, new]: Pair<&Statement>, states: &Pair<State>) -> Outcome {
        demand(shape(&old.op) == shape(&new.op), OTHER_EFFECT)?;
        let ((least, most), given) = (self.intent.range(&old.site, &old.op), modes(&new.op));
        let is_meant =
            (least.0..=most.0).contains(&given.0) && (least.1..=most.1).contains(&given.1);
        demand(is_meant, "has another ordering than is meant")?;
        let operands = [(0, old), (1, new)].map(|(side, Statement { op, results, .. })| {
            let (runner, mut terms) = (&self.runners[side], Vec::new());
            op.atoms(|&atom| terms.push(runner.term(&states[side], atom, &mut self.terms)));
            if let Op::Rmw { op: RmwOp::Binary(BinaryOp::Sub), .. } = op {
                let (minus, zero) = (Operator::Binary(BinaryOp::Sub), self.terms.int(0));
                terms[1] =
                    self.terms.apply(minus, &[zero, terms[1]], runner.body.width(results[0]));
            }
            terms
        });
        self.all_same(operands)
    }

    fn leave(&mut self, exits: Pair<&'a Exit>, states: Pair<State>) -> Outcome {
        demand(exit_shape(exits[0]) == exit_shape(exits[1]), OTHER_EFFECT)?;
        let operands = [0, 1].map(|side| {
            let (runner, mut terms) = (&self.runners[side], Vec::new());
            exits[side]
                .own_atoms(|&it| terms.push(runner.term(&states[side], it, &mut self.terms)));
            terms
        });
        self.all_same(operands)?;
        for jumps in exits[0].jumps().into_iter().zip(exits[1].jumps()) {
            let mut states = states.clone();
            for (side, jump) in Pair::from(jumps).into_iter().enumerate() {
                self.runners[side].jump(&mut states[side], jump, &mut self.terms);
            }
            self.running.push(states);
        }
        if let [&Exit::Invoke { normal: old, .. }, &Exit::Invoke { normal: new, .. }] = exits {
            let (blocks, mut states) = ([old, new], states);
            let params = [0, 1].map(|side| &self.runners[side].body.block(blocks[side]).params[..]);
            let results = self.unknowns(params)?;
            (0..2).for_each(|it| self.runners[it].enter(&mut states[it], blocks[it], &results));
            self.running.push(states);
        }
        Ok(())
    }

    fn all_same(&mut self, [old, new]: Pair<Vec<Term>>) -> Outcome {
        old.into_iter().zip(new).try_for_each(|terms| self.same(terms.into()))
    }

    fn same(&mut self, terms: Pair<Term>) -> Outcome {
        if let [Some(old), Some(new)] = terms.map(|term| self.terms.value(term)) {
            return demand(self.symbols.numbers_agree([old, new]), OTHER_VALUE);
        }
        self.terms.equate(terms).ok_or(OTHER_VALUE)?.into_iter().try_for_each(|it| self.pair(it))
    }

    fn is_on_both_sides(&self, name: Name) -> bool {
        (0..2).all(|side| match name {
            Name::Symbol(symbol) => self.symbols.named(side, symbol).is_some(),
            Name::Slot(slot) => slot < self.runners[side].slots.len(),
        })
    }

    fn pair(&mut self, names: Pair<Name>) -> Outcome {
        let agree = match names {
            [Name::Slot(old), Name::Slot(new)] => {
                *self.slots[0].entry(old).or_insert(new) == new
                    && *self.slots[1].entry(new).or_insert(old) == old
                    && self.runners[0].slots[old] == self.runners[1].slots[new]
            }
            [Name::Symbol(old), Name::Symbol(new)] => {
                let atoms = self.symbols.named(0, old).zip(self.symbols.named(1, new));
                atoms.is_some_and(|atoms| self.symbols.pair(atoms.into()))
            }
            _ => false,
        };
        demand(agree, "uses other data")
    }
}

/// The operation without its operands and its orderings. A subtraction counts as an addition.
fn shape(op: &Op) -> Op {
    let mut shape = op.clone();
    shape.atoms_mut(|atom| *atom = Atom::Undef);
    match &mut shape {
        Op::Load { mode, kind, .. } => (*mode, *kind) = (Mode::Rlx, LoadKind::Certain),
        Op::Rmw { op: op @ RmwOp::Binary(BinaryOp::Sub), mode, .. } => {
            (*op, *mode) = (RmwOp::Binary(BinaryOp::Add), Mode::Rlx);
        }
        Op::Store { mode, .. } | Op::Rmw { mode, .. } | Op::Fence(mode) => *mode = Mode::Rlx,
        Op::Cas { success, failure, .. } => (*success, *failure) = (Mode::Rlx, Mode::Rlx),
        _ => {}
    }
    shape
}

/// The exit without its operands and its targets.
fn exit_shape(exit: &Exit) -> Exit {
    let mut shape = exit.clone();
    shape.own_atoms_mut(|atom| *atom = Atom::Undef);
    for jump in shape.jumps_mut() {
        (jump.to, jump.args) = (Body::ENTRY, Vec::new());
    }
    if let Exit::Invoke { normal, .. } = &mut shape {
        *normal = Body::ENTRY;
    }
    shape
}
