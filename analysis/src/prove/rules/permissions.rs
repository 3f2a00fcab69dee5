//! How the permissions for an atomic location are shared out.
//!
//! All of them keep their modality. A location is set up by plain writes, so a permission may
//! reach another thread only by synchronisation.

use super::protocols;
use crate::prove::entail::Unknowns;
use crate::prove::resource::{Applied, Chunk, Level, Place, Resource, Right};
use crate::prove::state::{Reach, State};
use crate::prove::stop::Outcome;
use crate::prove::term::Term;

pub fn at(state: &State, index: usize) -> Option<(&Place, &Right)> {
    match &state.heap[index].resource {
        Resource::Atomic(place, right) => Some((place, right)),
        _ => None,
    }
}

fn on_address(state: &State, place: &Place) -> Outcome<Vec<usize>> {
    state.positions(|held| match held {
        Resource::Atomic(held, _) if held.fit == place.fit => {
            state.is_same(&held.address, &place.address)
        }
        _ => Ok(false),
    })
}

/// The rights over this place that can be used now, and where they are in the heap.
pub fn usable(state: &State, place: &Place) -> Outcome<Vec<(usize, Right)>> {
    let mut rights = Vec::new();
    for index in on_address(state, place)? {
        if let Some((held, right)) =
            at(state, index).filter(|_| state.heap[index].level <= Level::Now)
            && state.are_same(held.token.as_ref(), place.token.as_ref())?
        {
            rights.push((index, right.clone()));
        }
    }
    Ok(rights)
}

/// REL-SPLIT, RMW-SPLIT and INIT-SPLIT, and the same for RP: `P ⟺ P * P`.
pub fn is_duplicable(right: &Right) -> bool {
    match right {
        Right::Init | Right::Rel(_) | Right::RmwAcq(_) | Right::Read(..) => true,
        Right::Acq { unread, .. } => unread.as_truth() == Some(false),
        Right::Write(..) | Right::Unlock(_) => false,
    }
}

pub fn add(state: &mut State, place: Place, right: Right, level: Level) -> Outcome<()> {
    if right.state().is_some() {
        for (_, held) in usable(state, &place)?.into_iter().filter(|_| level <= Level::Now) {
            protocols::permissions_agree(state, &held, &right);
        }
    }
    if let Right::Write(protocol, last) = &right {
        add(state, place.clone(), Right::Read(protocol.clone(), last.clone()), level)?;
    }
    let is_duplicable = is_duplicable(&right);
    let resource = Resource::Atomic(place, right);
    let serves = |held: &Chunk| held.level <= level && held.resource == resource;
    if !(is_duplicable && level != Level::Transit && state.heap.iter().any(serves)) {
        state.push(resource, level);
    }
    Ok(())
}

/// R-SPLIT: `Acq(ℓ, λv. Q1(v) * Q2(v)) ⟺ Acq(ℓ, Q1) * Acq(ℓ, Q2)`, as far as it goes.
pub fn r_split(invariant: &Applied) -> Vec<Applied> {
    if invariant.definition.parts.is_empty() {
        return vec![invariant.clone()];
    }
    let bindings = invariant.bindings();
    let applied = invariant.definition.parts.iter().map(|part| Applied {
        definition: part.definition.clone(),
        arguments: part.arguments.iter().map(|it| it.substitute(&bindings)).collect(),
    });
    applied.flat_map(|part| r_split(&part)).collect()
}

/// R-SPLIT again, by values: the holder keeps those that are not wanted. Gives what is still wanted.
pub fn r_split_values(state: &mut State, holder: usize, wanted: &Term) -> Outcome<Term> {
    let Some((place, Right::Acq { invariant, unread })) = at(state, holder) else {
        return Ok(wanted.clone());
    };
    let without = |a: &Term, b: &Term| {
        let rest = a.and(&b.negated());
        Ok(if state.proves(&rest.negated())? { Term::truth(false) } else { rest })
    };
    let (kept, lacking) = (without(unread, wanted)?, without(wanted, unread)?);
    state.heap[holder].resource =
        place.with(Right::Acq { invariant: invariant.clone(), unread: kept });
    Ok(lacking)
}

pub fn take(
    state: &mut State,
    (place, right): (&Place, &Right),
    reach: &Reach,
    unknowns: &mut Unknowns,
) -> Outcome<bool> {
    let mut right = right.clone();
    // The latest protocol state comes first.
    let holders: Vec<_> = on_address(state, place)?.into_iter().rev().collect();
    for index in reach.select(state, &holders) {
        let mut trial = unknowns.clone();
        if !at(state, index)
            .map_or(Ok(false), |held| serves(state, held, (place, &right), &mut trial))?
        {
            continue;
        }
        *unknowns = trial;
        if let Right::Acq { unread, .. } = &mut right {
            *unread = r_split_values(state, index, &unknowns.resolve(unread))?;
            if unread.as_truth() != Some(false) {
                continue;
            }
        } else if !is_duplicable(&right) {
            state.heap.remove(index);
        }
        return Ok(true);
    }
    Ok(false)
}

fn serves(
    state: &State,
    (held_place, held): (&Place, &Right),
    (place, wanted): (&Place, &Right),
    unknowns: &mut Unknowns,
) -> Outcome<bool> {
    let is_same_kind = match (held, wanted) {
        (Right::Unlock(_), _) => held == wanted,
        _ => std::mem::discriminant(held) == std::mem::discriminant(wanted),
    };
    let name = |right: &Right| right.invariant().map(|it| it.definition.name.clone());
    if !is_same_kind
        || name(held) != name(wanted)
        || held_place.token.is_some() != place.token.is_some()
    {
        return Ok(false);
    }
    let terms = |place: &Place, right: &Right| -> Vec<Term> {
        let arguments = right.invariant().into_iter().flat_map(|it| &it.arguments);
        place.token.iter().chain(arguments).cloned().collect()
    };
    if !unknowns.unify_all(state, &terms(place, wanted), &terms(held_place, held))? {
        return Ok(false);
    }
    match (wanted, held.invariant().zip(held.state())) {
        (Right::Read(_, earlier), Some((protocol, seen))) => {
            unknowns.solve(earlier, seen);
            state.proves(&protocol.may_follow(&unknowns.resolve(earlier), seen))
        }
        (Right::Write(_, wanted), Some((_, last))) => unknowns.unify(state, wanted, last),
        _ => Ok(true),
    }
}
