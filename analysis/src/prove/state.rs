//! One path of a proof: what is known, and what is owned.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::describe;
use super::objects::Objects;
use super::resource::{Chunk, Level, Resource};
use super::search::Progress;
use super::solver::Solver;
use super::stop::{Failure, Outcome, Stop};
use super::term::{Fit, Kind, Node, Operator, Term};
use crate::core::{Program, Width};

/// Values for existential variables, by name.
pub type Witnesses = FxHashMap<Rc<str>, Term>;

/// How many of a path's conditions a failure shows.
const SHOWN_CONDITIONS: usize = 6;

/// What all paths share.
pub struct World {
    pub solver: RefCell<Solver>,
    pub program: Arc<Program>,
    pub objects: Objects,
    /// Whether the proof is in SecRSL.
    pub has_secrets: bool,
}

#[derive(Clone)]
pub struct State {
    pub world: Rc<World>,
    facts: Vec<Term>,
    /// The facts that the user would recognise.
    conditions: Vec<Term>,
    pub heap: Vec<Chunk>,
    /// What each existential variable stood for when it was last opened.
    pub witnesses: Witnesses,
    /// No rule looks at this.
    pub progress: Progress,
}

impl State {
    pub fn new(world: Rc<World>) -> Self {
        let (facts, conditions, heap, witnesses, progress) = Default::default();
        Self { world, facts, conditions, heap, witnesses, progress }
    }

    /// The kind of a value about which nothing is known.
    pub fn arbitrary(&self) -> Kind {
        if self.world.has_secrets { Kind::Secret } else { Kind::Public }
    }

    pub fn pointer_width(&self) -> Width {
        self.world.program.target.pointer_width
    }

    pub fn assume(&mut self, fact: Term) {
        if fact.as_truth() != Some(true) && !self.facts.contains(&fact) {
            self.facts.push(fact);
        }
    }

    /// Assumes it, and shows it if the proof fails.
    pub fn learn(&mut self, condition: Term) {
        if condition.as_truth().is_none() && !self.conditions.contains(&condition) {
            self.conditions.push(condition.clone());
        }
        self.assume(condition);
    }

    pub fn proves(&self, goal: &Term) -> Outcome<bool> {
        if goal.as_truth() == Some(true) || self.facts.contains(goal) {
            return Ok(true);
        }
        Ok(!self.world.solver.borrow_mut().is_satisfiable(&self.facts, &goal.negated())?)
    }

    /// Nothing, if the facts contradict each other.
    pub fn if_possible(self) -> Outcome<Vec<Self>> {
        Ok(if self.proves(&Term::truth(false))? { Vec::new() } else { vec![self] })
    }

    /// Errs towards no: two objects are taken to differ without asking.
    pub fn is_same(&self, a: &Term, b: &Term) -> Outcome<bool> {
        let is_object = |term: &Term| {
            term.base().as_symbol().is_some_and(|it| matches!(it.kind, Kind::Object | Kind::Stack))
        };
        let equality = a.equals(b);
        match equality.as_truth() {
            Some(answer) => Ok(answer),
            None => Ok(!(is_object(a) && is_object(b)) && self.proves(&equality)?),
        }
    }

    pub fn are_same(&self, a: Option<&Term>, b: Option<&Term>) -> Outcome<bool> {
        a.zip(b).map_or(Ok(a == b), |(a, b)| self.is_same(a, b))
    }

    /// The paths on which the condition holds and fails, as far as they are possible. The
    /// condition must be low.
    pub fn split(self, condition: &Term) -> Outcome<Vec<(Self, bool)>> {
        if let Some(holds) = condition.as_truth() {
            return Ok(vec![(self, holds)]);
        }
        for holds in [true, false] {
            if self.proves(&if holds { condition.clone() } else { condition.negated() })? {
                return Ok(vec![(self, holds)]);
            }
        }
        let (mut then, mut otherwise) = (self.clone(), self);
        then.learn(condition.clone());
        otherwise.learn(condition.negated());
        Ok(vec![(then, true), (otherwise, false)])
    }

    /// The number that these bits stand for.
    pub fn read_as(&self, bits: &Term, fit: Fit) -> Outcome<Term> {
        let wrapped = bits.wrapped(fit);
        match wrapped.node() {
            Node::Apply(Operator::Wrap(own), inner)
                if *own == fit && self.proves(&fit.holds(&inner[0]))? =>
            {
                Ok(inner[0].clone())
            }
            _ => Ok(wrapped),
        }
    }

    pub fn same_bits(&self, a: &Term, b: &Term, width: Width) -> Outcome<Term> {
        if a == b {
            return Ok(Term::truth(true));
        }
        let read = |fit: Fit| Ok([self.read_as(a, fit)?, self.read_as(b, fit)?]);
        let size = |[a, b]: &[Term; 2]| a.size() + b.size();
        let mut sides = read(Fit::unsigned(width))?;
        if size(&sides) > a.loosened(width).size() + b.loosened(width).size() {
            sides = std::cmp::min_by_key(sides, read(Fit::signed(width))?, size);
        }
        Ok(sides[0].equals(&sides[1]))
    }

    pub fn demand(&self, goal: &Term) -> Outcome<()> {
        if self.proves(goal)? { Ok(()) } else { Err(self.lacks(format!("`{goal}`"))) }
    }

    pub fn demand_defined(&self, value: &Term) -> Outcome<()> {
        match self.proves(&value.defined())? {
            true => Ok(()),
            false => Err(self.lacks("a value that is initialised")),
        }
    }

    pub fn lacks(&self, missing: impl Into<String>) -> Stop {
        let first = self.conditions.len().saturating_sub(SHOWN_CONDITIONS);
        Stop::Unproved(Box::new(Failure {
            missing: missing.into(),
            held: describe::held(self),
            known: self.conditions[first..].iter().map(Term::to_string).collect(),
            ..Failure::default()
        }))
    }

    pub fn lacks_resource(&self, resource: &Resource, level: Level) -> Stop {
        self.lacks(format!("`{}`", describe::resource(self, resource, level)))
    }

    pub fn push(&mut self, resource: Resource, level: Level) {
        self.heap.push(Chunk { resource, level });
    }

    /// The places in the heap of the resources that pass the test.
    pub fn positions(&self, is_wanted: impl Fn(&Resource) -> Outcome<bool>) -> Outcome<Vec<usize>> {
        let mut found = Vec::new();
        for (index, chunk) in self.heap.iter().enumerate() {
            found.extend(is_wanted(&chunk.resource)?.then_some(index));
        }
        Ok(found)
    }

    pub fn relevel(&mut self, from: Level, to: Level) {
        self.heap.iter_mut().filter(|it| it.level == from).for_each(|it| it.level = to);
    }
}

/// Which of a thread's resources a step may give away.
#[derive(Clone, Debug)]
pub struct Reach {
    pub level: Level,
    /// The location that is accessed. Ghosts at home there need no modality.
    pub home: Option<Term>,
}

impl Reach {
    pub const NOW: Self = Self::of(Level::Now);

    pub const fn of(level: Level) -> Self {
        Self { level, home: None }
    }

    pub fn at(address: &Term, level: Level) -> Self {
        Self { level, home: Some(address.clone()) }
    }

    pub fn covers(&self, level: Level) -> bool {
        level <= self.level || level == Level::Transit
    }

    /// Those that are covered, the least useful first.
    pub fn select(&self, state: &State, positions: &[usize]) -> Vec<usize> {
        let mut chosen = positions.to_vec();
        chosen.retain(|&index| self.covers(state.heap[index].level));
        chosen.sort_by_key(|&index| std::cmp::Reverse(state.heap[index].level));
        chosen
    }
}
