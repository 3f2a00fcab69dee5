//! Litmus tests in herd7's C dialect; `docs/litmus.md` is the manual.

mod lexer;
mod parse;
mod print;
mod program;
mod run;
mod test;
mod thread;

pub use parse::parse;
pub use program::{OBSERVE, outcome_of, to_program};
pub use run::{LitmusModel, Observation, run};
pub use test::*;

pub use crate::core::text::ParseError;

/// The longest test, in bytes.
pub const MAX_SOURCE: usize = 1 << 16;

/// How deep statements, expressions and propositions may nest.
pub const MAX_NESTING: u32 = 200;
