//! SecRSL's policy as a check on executions. docs/secrets.md has the design.
//!
//! A value that depends on a secret carries a `Label` in the top bits of its `taint`, and a cell
//! of memory has one in `Shadow`. A program with no secret never makes one, and so takes none of
//! the paths here.

mod flow;
mod policy;
mod shadow;

pub use flow::{Bits, of_instruction};
pub use policy::Policy;
pub use shadow::{Cell, Hop, Label, Move, Shadow};
