//! Takes an assertion out of a state. An unknown fraction takes all there is, and any other
//! unknown the first value that matches; there is no going back on either.

use std::mem::discriminant;

use super::Unknowns;
use crate::prove::formula::Formula;
use crate::prove::resource::{Cell, Chunk, Class, Level, Resource, Right};
use crate::prove::rules::{cells, fractions, ghosts, permissions, secrecy};
use crate::prove::state::{Reach, State, Witnesses};
use crate::prove::stop::{Outcome, Stop};
use crate::prove::term::{Kind, Operator, Term};

pub struct Goal<'a> {
    pub formula: Formula,
    /// Beside those that the formula binds.
    pub unknowns: Vec<Term>,
    /// For what has no modality of its own.
    pub reach: Reach,
    pub witnesses: &'a Witnesses,
}

#[derive(Clone)]
pub struct Given {
    pub state: State,
    pub unknowns: Unknowns,
    pub resources: Vec<Resource>,
}

/// Gives a path for each way that the assertion's conditions can go.
pub fn consume(state: State, goal: Goal) -> Outcome<Vec<Given>> {
    let mut first = Given { state, unknowns: Unknowns::default(), resources: Vec::new() };
    goal.unknowns.iter().for_each(|unknown| first.introduce(unknown, goal.witnesses));
    let before = first.state.heap.clone();
    let (mut paths, mut done) = (vec![(first, vec![goal.formula.clone()])], Vec::new());
    while let Some((mut given, mut pending)) = paths.pop() {
        let urgency = |index: &usize| given.urgency(&pending[*index]);
        let Some(index) = (0..pending.len()).min_by_key(urgency) else {
            done.push(given);
            continue;
        };
        match pending.remove(index) {
            Formula::All(parts) => drop(pending.splice(index..index, parts)),
            Formula::Exists(name, body) => {
                let unknown = name.renewed(Kind::Secret);
                given.introduce(&unknown, goal.witnesses);
                pending.insert(index, body.replace(&name, &unknown));
            }
            Formula::Pure(fact, span) => {
                if let Err(stop) = given.prove(&fact) {
                    given.state.heap = before;
                    return Err(given.prove(&fact).err().unwrap_or(stop).instance_of(span));
                }
            }
            Formula::Own(chunk, span) => {
                given.give(*chunk, &goal.reach).map_err(|it| it.asked_at(span))?
            }
            Formula::If(condition, arms, span) => {
                let condition = given.unknowns.resolve(&condition);
                if condition.mentions(&given.unknowns.open) {
                    let stop = given.state.lacks(format!("to know whether `{condition}`"));
                    return Err(given.explain(stop, &condition).asked_at(span));
                }
                let states = secrecy::if_low(given.state.clone(), &condition);
                for (state, holds) in states.map_err(|stop| stop.asked_at(span))? {
                    let mut pending = pending.clone();
                    pending.insert(index, arms[usize::from(!holds)].clone());
                    paths.push((Given { state, ..given.clone() }, pending));
                }
                continue;
            }
        }
        paths.push((given, pending));
    }
    Ok(done)
}

impl Given {
    fn introduce(&mut self, unknown: &Term, witnesses: &Witnesses) {
        match witnesses.get(&unknown.name()).filter(|witness| witness.fits(unknown.sort())) {
            Some(witness) => drop(self.unknowns.solved.insert(unknown.clone(), witness.clone())),
            None => self.unknowns.open.push(unknown.clone()),
        }
    }

    /// What fixes an unknown goes before what would have to guess it.
    fn urgency(&self, part: &Formula) -> u8 {
        let is_open = |term: &Term| self.unknowns.are_in(term);
        match part {
            Formula::All(_) | Formula::Exists(..) => 0,
            Formula::Pure(fact, _) => match fact.operands(Operator::Equal) {
                Some([left, right]) if self.unknowns.clone().solve(left, right) => 1,
                _ if is_open(fact) => 6,
                _ => 3,
            },
            Formula::If(condition, ..) => {
                if is_open(condition) {
                    5
                } else {
                    2
                }
            }
            Formula::Own(chunk, _) => match &chunk.resource {
                Resource::Atomic(_, Right::Acq { unread, .. }) if is_open(unread) => 4,
                resource if resource.key().is_some_and(is_open) => 4,
                _ => 2,
            },
        }
    }

    fn prove(&mut self, fact: &Term) -> Outcome<()> {
        if let Some([left, right]) = fact.operands(Operator::Equal) {
            self.unknowns.solve(left, right);
        }
        let fact = self.unknowns.resolve(fact);
        self.state.demand(&fact).map_err(|stop| self.explain(stop, &fact))
    }

    fn explain(&self, stop: Stop, term: &Term) -> Stop {
        match term.find(&|name| self.unknowns.open.contains(name)) {
            Some(name) => stop.with_help(format!("say what `{name}` is, by `with {name} = ...`")),
            None => stop,
        }
    }

    fn give(&mut self, Chunk { resource, level }: Chunk, reach: &Reach) -> Outcome<()> {
        let reach = if level == Level::Now { reach.clone() } else { Reach::of(level) };
        if let Some(key) = resource.key().filter(|key| self.unknowns.are_in(key)) {
            let alike = self.state.heap.iter().filter(|held| is_alike(&held.resource, &resource));
            if let Some(first) = alike.filter_map(|held| held.resource.key()).next_back() {
                self.unknowns.solve(key, first);
            }
        }
        let before = self.state.heap.clone();
        let resource = resource.substitute(&self.unknowns.solved);
        let is_taken = take(&mut self.state, &resource, &reach, &mut self.unknowns)?;
        let solved = resource.substitute(&self.unknowns.solved);
        if !is_taken {
            self.state.heap = before;
            return Err(self.state.lacks_resource(&resource, reach.level));
        }
        solved
            .footprint()
            .into_iter()
            .try_for_each(|term| secrecy::demand_low(&self.state, term))?;
        self.resources.push(solved);
        Ok(())
    }
}

fn is_alike(held: &Resource, wanted: &Resource) -> bool {
    match (held, wanted) {
        (Resource::Cell(a), Resource::Cell(b)) => {
            a.size == b.size && !a.address.has_kind(Kind::Stack)
        }
        (Resource::Ghost(a), Resource::Ghost(b)) => {
            a.monoid.name == b.monoid.name && a.home == b.home
        }
        (Resource::Atomic(_, a), Resource::Atomic(_, b)) => discriminant(a) == discriminant(b),
        _ => discriminant(held) == discriminant(wanted),
    }
}

/// If it cannot be taken, the state is of no further use.
pub fn take(
    state: &mut State,
    wanted: &Resource,
    reach: &Reach,
    unknowns: &mut Unknowns,
) -> Outcome<bool> {
    match wanted {
        Resource::Cell(cell) => take_cell(state, cell, reach, unknowns),
        Resource::Block { share, .. } | Resource::Token { share, .. } => {
            let holders = reach.select(state, &fractions::holders(state, wanted)?);
            unknowns.solve(share, &fractions::total(state, &holders));
            fractions::take(state, &wanted.substitute(&unknowns.solved), reach)
        }
        Resource::Ghost(ghost) => Ok(ghosts::ghost_split(state, ghost, reach, unknowns)?.is_some()),
        Resource::Atomic(place, right) => permissions::take(state, (place, right), reach, unknowns),
        Resource::Abstract { .. } | Resource::Thread { .. } => {
            for index in reach.select(state, &Vec::from_iter(0..state.heap.len())) {
                let mut trial = unknowns.clone();
                let serves = match (&state.heap[index].resource, wanted) {
                    (
                        Resource::Abstract { name: a, arguments: held },
                        Resource::Abstract { name: b, arguments },
                    ) => a == b && trial.unify_all(state, arguments, held)?,
                    (held, _) => held == wanted,
                };
                if serves {
                    *unknowns = trial;
                    state.heap.remove(index);
                    return Ok(true);
                }
            }
            Ok(false)
        }
    }
}

fn take_cell(
    state: &mut State,
    cell: &Cell,
    reach: &Reach,
    unknowns: &mut Unknowns,
) -> Outcome<bool> {
    if unknowns.are_in(&cell.share) {
        unknowns.solve(&cell.share, &cells::available(state, &cell.address, reach)?);
    }
    let share = unknowns.resolve(&cell.share);
    let wanted = Cell { share: share.clone(), ..cell.clone() };
    let Some(taken) = cells::take(state, &wanted, reach)? else { return Ok(false) };
    let is_classified = Term::truth(cell.class != Class::High || taken.class == Class::High);
    let Some(pattern) = &cell.content else {
        return state.proves(&share.is_positive().implies(&is_classified));
    };
    let actual = state.read_as(taken.content.as_ref().unwrap_or(&Term::int(0)), cell.fit())?;
    unknowns.solve(pattern, &actual);
    let pattern = unknowns.resolve(pattern);
    let agrees = Term::truth(taken.content.is_some()).and(&pattern.equals(&actual));
    state.proves(
        &share.is_positive().implies(&agrees.and(&is_classified)).and(&cell.fit().holds(&pattern)),
    )
}
