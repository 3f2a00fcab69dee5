//! Ghost state (FSL++ §3.4), and its synchronised kind (the appendix's §6.6).

use crate::prove::entail::Unknowns;
use crate::prove::resource::{Ghost, Level, Monoid, Resource};
use crate::prove::state::{Reach, State};
use crate::prove::stop::Outcome;
use crate::prove::term::{Kind, Term};

pub fn is_valid(monoid: &Monoid, element: &[Term]) -> Term {
    let components = || monoid.components.iter().zip(element);
    let values = components().map(|((name, _), value)| (name.clone(), value.clone())).collect();
    let maxima = components().filter(|((_, is_max), _)| *is_max);
    Term::all(maxima.map(|(_, value)| Term::int(0).at_most(value)))
        .and(&monoid.validity.substitute(&values))
}

pub fn compose(monoid: &Monoid, a: &[Term], b: &[Term]) -> Vec<Term> {
    let pairs = monoid.components.iter().zip(a.iter().zip(b));
    pairs.map(|((_, is_max), (a, b))| if *is_max { a.larger(b) } else { a.plus(b) }).collect()
}

pub fn unit(monoid: &Monoid) -> Vec<Term> {
    vec![Term::int(0); monoid.components.len()]
}

pub fn any_element(monoid: &Monoid) -> Vec<Term> {
    monoid.components.iter().map(|(name, _)| name.renewed(Kind::Public)).collect()
}

fn holders(state: &State, ghost: &Ghost) -> Outcome<Vec<usize>> {
    state.positions(|held| match held {
        Resource::Ghost(held) if held.monoid.name == ghost.monoid.name => Ok(state
            .is_same(&held.name, &ghost.name)?
            && state.are_same(held.home.as_ref(), ghost.home.as_ref())?),
        _ => Ok(false),
    })
}

fn composition(state: &State, monoid: &Monoid, holders: &[usize]) -> Vec<Term> {
    let elements = holders.iter().filter_map(|&index| match &state.heap[index].resource {
        Resource::Ghost(ghost) => Some(ghost.element.clone()),
        _ => None,
    });
    elements.reduce(|all, one| compose(monoid, &all, &one)).unwrap_or_else(|| unit(monoid))
}

pub fn is_at_home(state: &State, ghost: &Ghost, reach: &Reach) -> Outcome<bool> {
    Ok(ghost.home.is_some() && state.are_same(ghost.home.as_ref(), reach.home.as_ref())?)
}

/// GHOST-MOD: `g ⟺ △g ⟺ ∇g`, so a ghost is kept under the strongest. A synchronised ghost
/// says that some writes of its home have been seen, and keeps its modality.
pub fn ghost_mod(ghost: &Ghost, level: Level) -> Level {
    if ghost.monoid.is_synchronised { level } else { Level::Up }
}

/// GHOST-*, left to right: what is owned of one ghost can be composed.
pub fn ghost_join(state: &mut State, ghost: Ghost, level: Level) -> Outcome<()> {
    state.assume(is_valid(&ghost.monoid, &ghost.element));
    if !ghost.element.iter().all(Term::is_zero) {
        state.push(Resource::Ghost(ghost.clone()), ghost_mod(&ghost, level));
        let whole = composition(state, &ghost.monoid, &holders(state, &ghost)?);
        state.assume(is_valid(&ghost.monoid, &whole));
    }
    Ok(())
}

/// GHOST-*, right to left. An unknown component takes all there is. Gives the modality.
pub fn ghost_split(
    state: &mut State,
    ghost: &Ghost,
    reach: &Reach,
    unknowns: &mut Unknowns,
) -> Outcome<Option<Level>> {
    let (monoid, is_at_home) = (&ghost.monoid, is_at_home(state, ghost, reach)?);
    let reach = if is_at_home { Reach::of(reach.level.max(Level::Now)) } else { reach.clone() };
    let mut holders = reach.select(state, &holders(state, ghost)?);
    let whole = composition(state, monoid, &holders);
    let (mut wanted, mut rest) = (Vec::new(), Vec::new());
    for (((_, is_max), part), whole) in monoid.components.iter().zip(&ghost.element).zip(&whole) {
        unknowns.solve(part, whole);
        wanted.push(unknowns.resolve(part));
        rest.push(if *is_max { whole.clone() } else { whole.minus(&unknowns.resolve(part)) });
    }
    let recomposed = compose(monoid, &wanted, &rest);
    let is_whole = Term::all(recomposed.iter().zip(&whole).map(|(a, b)| a.equals(b)));
    if !state.proves(&is_valid(monoid, &wanted).and(&is_valid(monoid, &rest)).and(&is_whole))? {
        return Ok(None);
    }
    let levels = holders.iter().map(|&index| state.heap[index].level);
    let level = ghost_mod(ghost, levels.max().unwrap_or(reach.level));
    holders.sort_unstable();
    holders.into_iter().rev().for_each(|index| drop(state.heap.remove(index)));
    if !state.proves(&Term::all(rest.iter().map(|it| it.equals(&Term::int(0)))))? {
        state.push(Resource::Ghost(Ghost { element: rest, ..ghost.clone() }), level);
    }
    Ok(Some(level))
}

/// GHOST-INTRO: any valid element, under a name that is new.
pub fn ghost_intro(state: &mut State, ghost: Ghost) -> Outcome<()> {
    state.demand(&is_valid(&ghost.monoid, &ghost.element))?;
    ghost_join(state, ghost, Level::Now)
}

/// CONSEQ's ghost implication: an element may become any that suits every frame that it suits.
pub fn ghost_update(state: &mut State, from: &Ghost, to: &[Term], reach: &Reach) -> Outcome<()> {
    let (monoid, frame) = (&from.monoid, any_element(&from.monoid));
    let suits = |element: &[Term]| is_valid(monoid, &compose(monoid, element, &frame));
    let keeps_frames = is_valid(monoid, &frame).and(&suits(&from.element)).implies(&suits(to));
    if !state.proves(&keeps_frames.and(&is_valid(monoid, to)))? {
        return Err(state.lacks("an update that keeps valid whatever other threads own"));
    }
    match ghost_split(state, from, reach, &mut Unknowns::default())? {
        Some(level) => ghost_join(state, Ghost { element: to.to_vec(), ..from.clone() }, level),
        None => Err(state.lacks_resource(&Resource::Ghost(from.clone()), reach.level)),
    }
}
