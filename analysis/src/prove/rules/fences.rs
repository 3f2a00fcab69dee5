//! FSL's fences.

use crate::prove::resource::Level;
use crate::prove::state::State;

/// F-REL: `{P} fence(rel) {△P}`. All goes under △, and each rule that uses a resource takes it
/// out again. So P is chosen afterwards, as what is not used before it is given away.
pub fn f_rel(state: &mut State) {
    state.relevel(Level::Now, Level::Up);
}

/// F-ACQ: `{∇P} fence(acq) {P}`
pub fn f_acq(state: &mut State) {
    state.relevel(Level::Down, Level::Now);
}
