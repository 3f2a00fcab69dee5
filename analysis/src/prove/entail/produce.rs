//! Adds an assertion to a state. Resources are only ever appended to the heap.

use std::collections::VecDeque;

use crate::prove::formula::Formula;
use crate::prove::objects::LOWEST_ADDRESS;
use crate::prove::resource::{Chunk, Level, Resource};
use crate::prove::rules::{cells, fractions, ghosts, permissions, secrecy};
use crate::prove::state::{Reach, State};
use crate::prove::stop::Outcome;
use crate::prove::term::{Term, power_of_two};

/// Gives a path for each way that the assertion's conditions can go. What has no modality of its
/// own comes under that of `reach`.
pub fn produce(state: State, formula: &Formula, reach: &Reach) -> Outcome<Vec<State>> {
    let (mut paths, mut done) =
        (vec![(state, VecDeque::from([formula.clone()]), Vec::new())], Vec::new());
    'paths: while let Some((mut state, mut pending, mut owned)) = paths.pop() {
        while let Some(part) = pending.pop_front() {
            match part {
                Formula::Pure(fact, _) => state.learn(fact),
                Formula::Own(chunk, _) => owned.push(*chunk),
                Formula::All(parts) => {
                    parts.into_iter().rev().for_each(|it| pending.push_front(it))
                }
                Formula::Exists(name, body) => {
                    let witness = name.renewed(state.arbitrary());
                    pending.push_front(body.replace(&name, &witness));
                    state.witnesses.insert(name.name(), witness);
                }
                Formula::If(condition, arms, _) => {
                    secrecy::assume_low(&mut state, &condition);
                    for (state, holds) in state.split(&condition)? {
                        let mut pending = pending.clone();
                        pending.push_front(arms[usize::from(!holds)].clone());
                        paths.push((state, pending, owned.clone()));
                    }
                    continue 'paths;
                }
            }
        }
        // The facts come first, so that resources are compared in their light.
        owned.iter().for_each(|chunk| assume_well_formed(&mut state, &chunk.resource));
        for Chunk { resource, level } in owned {
            let level = if level == Level::Now { reach.level } else { level };
            gain(&mut state, resource, &Reach { level, home: reach.home.clone() })?;
        }
        done.extend(state.if_possible()?);
    }
    Ok(done)
}

/// What a resource of a spec says of its own terms. `consume` proves the same.
fn assume_well_formed(state: &mut State, resource: &Resource) {
    resource.footprint().into_iter().for_each(|term| secrecy::assume_low(state, term));
    let share = resource.share().cloned().unwrap_or(Term::int(1));
    state.assume(share.between(&Term::int(0), &Term::int(1)));
    let (address, size) = match resource {
        Resource::Cell(cell) => {
            cell.content.iter().for_each(|content| state.assume(cell.fit().holds(content)));
            (&cell.address, cell.size)
        }
        Resource::Block { address, size, .. } => (address, *size),
        Resource::Atomic(place, _) => (&place.address, place.size()),
        _ => return,
    };
    let last = Term::int(power_of_two(state.pointer_width()) - 1 - size);
    state.assume(share.is_positive().implies(&address.between(&Term::int(LOWEST_ADDRESS), &last)));
}

pub fn gain(state: &mut State, resource: Resource, reach: &Reach) -> Outcome<()> {
    match resource {
        Resource::Cell(cell) => cells::add(state, cell, reach.level),
        Resource::Block { .. } | Resource::Token { .. } => {
            fractions::add(state, resource, reach.level)
        }
        Resource::Atomic(place, right) => permissions::add(state, place, right, reach.level),
        Resource::Ghost(ghost) => {
            let level =
                if ghosts::is_at_home(state, &ghost, reach)? { Level::Now } else { reach.level };
            ghosts::ghost_join(state, ghost, level)
        }
        Resource::Abstract { .. } | Resource::Thread { .. } => {
            state.push(resource, reach.level);
            Ok(())
        }
    }
}
