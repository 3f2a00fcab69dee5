//! Fractional permissions (FSL++ §3.2), for points-to, blocks and tokens alike:
//! `ℓ ↦p v * ℓ ↦q v ⟺ ℓ ↦(p+q) v` if `p + q ≤ 1`, and `ℓ ↦0 v ⟺ emp`.

use crate::prove::resource::{Level, Resource};
use crate::prove::state::{Reach, State};
use crate::prove::stop::Outcome;
use crate::prove::term::Term;

pub fn total(state: &State, holders: &[usize]) -> Term {
    Term::total(holders.iter().filter_map(|&index| state.heap[index].resource.share().cloned()))
}

/// Left to right: what is held of one thing is at most the whole, under whichever modalities.
pub fn fraction_join(state: &mut State, holders: &[usize]) {
    state.assume(total(state, holders).at_most(&Term::int(1)));
}

/// Right to left: takes `wanted` from the holders in turn, and gives the pieces. It leaves empty
/// holders where they are, for `fraction_zero`.
pub fn fraction_split(
    state: &mut State,
    holders: &[usize],
    wanted: &Term,
) -> Outcome<Option<Vec<Resource>>> {
    if !state.proves(&wanted.between(&Term::int(0), &total(state, holders)))? {
        return Ok(None);
    }
    let (mut rest, mut pieces) = (wanted.clone(), Vec::new());
    for &index in holders {
        if rest.is_zero() {
            break;
        }
        let held = total(state, &[index]);
        let taken = if state.proves(&rest.at_most(&held))? {
            rest.clone()
        } else if state.proves(&held.at_most(&rest))? {
            held.clone()
        } else {
            rest.smaller(&held)
        };
        rest = rest.minus(&taken);
        let mut piece = state.heap[index].resource.clone();
        state.heap[index].resource.set_share(held.minus(&taken));
        piece.set_share(taken);
        pieces.push(piece);
    }
    Ok(Some(pieces))
}

/// Forgets those of the holders that have nothing left.
pub fn fraction_zero(state: &mut State, mut holders: Vec<usize>) -> Outcome<()> {
    holders.sort_unstable();
    for index in holders.into_iter().rev() {
        if is_nothing(state, &total(state, &[index]))? {
            state.heap.remove(index);
        }
    }
    Ok(())
}

pub fn is_nothing(state: &State, share: &Term) -> Outcome<bool> {
    Ok(share.is_zero()
        || share.as_number().is_none() && state.proves(&share.at_most(&Term::int(0)))?)
}

/// The first of the holders that surely has some.
pub fn some_holder(state: &State, holders: &[usize]) -> Outcome<Option<usize>> {
    for &index in holders {
        if state.proves(&total(state, &[index]).is_positive())? {
            return Ok(Some(index));
        }
    }
    Ok(None)
}

/// Of a block or a token.
pub fn holders(state: &State, of: &Resource) -> Outcome<Vec<usize>> {
    state.positions(|held| match (held, of) {
        (Resource::Token { name: a, .. }, Resource::Token { name: b, .. }) => state.is_same(a, b),
        (
            Resource::Block { address: a, size: m, .. },
            Resource::Block { address: b, size: n, .. },
        ) => Ok(m == n && state.is_same(a, b)?),
        _ => Ok(false),
    })
}

/// Of a block or a token.
pub fn add(state: &mut State, resource: Resource, level: Level) -> Outcome<()> {
    if !resource.share().map_or(Ok(true), |share| is_nothing(state, share))? {
        state.push(resource.clone(), level);
        let holders = holders(state, &resource)?;
        fraction_join(state, &holders);
    }
    Ok(())
}

/// Of a block or a token.
pub fn take(state: &mut State, resource: &Resource, reach: &Reach) -> Outcome<bool> {
    let holders = reach.select(state, &holders(state, resource)?);
    let Some(share) = resource.share() else { return Ok(false) };
    let is_taken = fraction_split(state, &holders, share)?.is_some();
    fraction_zero(state, holders)?;
    Ok(is_taken)
}
