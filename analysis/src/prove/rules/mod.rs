//! The proof rules, each named as in its paper. A rule takes what it needs from a state, or stops.
//! None of them guesses: `search` chooses the rules, and the witnesses that they are given.
//! `docs/logic.md` has the table, and the argument for each rule that no paper has.

pub mod calls;
pub mod cancel;
pub mod cells;
pub mod conditions;
pub mod fences;
pub mod fractions;
pub mod ghosts;
pub mod locations;
pub mod permissions;
pub mod plain;
pub mod protocols;
pub mod reads;
pub mod secrecy;
pub mod updates;
pub mod writes;
