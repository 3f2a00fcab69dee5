//! GPS's protocols (the overview's §8). The states of a location's writes rise with the coherence
//! order, since there is one writer, or else every write is an update.

use super::permissions;
use crate::prove::resource::{Applied, Level, Place, Right};
use crate::prove::state::State;
use crate::prove::stop::Outcome;
use crate::prove::term::{Kind, Term};

/// `WP(s1) * WP(s2) ⟹ false`, and `WP(s1) * RP(s2) ⟹ s2 ⊑ s1`.
pub fn permissions_agree(state: &mut State, a: &Right, b: &Right) {
    match (a, b) {
        (Right::Write(..), Right::Write(..)) => state.assume(Term::truth(false)),
        (Right::Write(protocol, last), Right::Read(_, seen))
        | (Right::Read(_, seen), Right::Write(protocol, last)) => {
            state.assume(protocol.may_follow(seen, last));
        }
        _ => {}
    }
}

/// The state of a write that is read: the writer's own, or else one after all that were seen.
/// Nothing, if these rights are for no protocol.
pub fn gps_read(state: &mut State, rights: &[(usize, Right)]) -> Option<(Applied, Term)> {
    let mut read: Option<(Applied, Term)> = None;
    for (_, right) in rights {
        if let Some((protocol, seen)) = right.invariant().zip(right.state()) {
            let name = &protocol.definition.protocol.as_ref()?.state;
            let (_, now) =
                read.get_or_insert_with(|| (protocol.clone(), name.renewed(Kind::Public)));
            let is_own = matches!(right, Right::Write(..));
            state.learn(if is_own { now.equals(seen) } else { protocol.may_follow(seen, now) });
        }
    }
    read
}

/// Gives `RP(ℓ, s)` for a state that has been read or written.
pub fn gps_observe(
    state: &mut State,
    place: &Place,
    protocol: &Applied,
    seen: &Term,
) -> Outcome<()> {
    permissions::add(state, place.clone(), Right::Read(protocol.clone(), seen.clone()), Level::Now)
}

/// The single writer's half of `{WP(ℓ, s)} [ℓ] := v {WP(ℓ, s')}`, which needs `s ⊑ s'`.
pub fn gps_write(
    state: &mut State,
    place: &Place,
    protocol: &Applied,
    from: &Term,
    to: &Term,
) -> Outcome<()> {
    demand_order(state, protocol, from, to)?;
    permissions::add(state, place.clone(), Right::Write(protocol.clone(), to.clone()), Level::Now)
}

pub fn demand_order(state: &State, protocol: &Applied, from: &Term, to: &Term) -> Outcome<()> {
    match state.proves(&protocol.may_follow(from, to))? {
        true => Ok(()),
        false => Err(state.lacks(format!("the protocol to allow state `{to}` after `{from}`"))),
    }
}
