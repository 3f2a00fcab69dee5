//! Entailment (CONSEQ, EX and DISJ): adding an assertion to a state, and taking one out of it.

mod consume;
mod produce;
mod unknowns;

pub use consume::{Goal, consume, take};
pub use produce::{gain, produce};
pub use unknowns::Unknowns;
