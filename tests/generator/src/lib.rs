//! The one generator of programs for the explorer's property tests.
//!
//! A seed and a `profile` give a `Program` (`draw`), which `print` writes in the core language, in
//! C or as a litmus test. `check` tries a property on many seeds, and `shrink`s a program that
//! fails it. `rust` draws programs of its own, for the contracts of `std`. docs/testing.md lists the variables that steer it.

pub mod ast;
pub mod compare;
mod draw;
mod features;
pub mod print;
pub mod profile;
pub mod routines;
mod run;
pub mod rust;
pub mod shrink;

pub use ast::Program;
pub use draw::{POSTED, RING_VALUES, generate};
pub use features::features;
pub use run::{assert_share, check, seeds};
