//! SecRSL's policy as a check on executions. docs/secrets.md has the design.
//!
//! A value that depends on a secret carries a `Label` in the top bits of its `taint`, and a cell
//! of memory has one in `Shadow`. A program with no secret never makes one, and so takes none of
//! the paths here.

mod bytes;
mod chance;
mod classification;
mod flow;
mod markers;
mod residue;
mod shadow;
mod values;

pub use classification::Classification;
pub use flow::{Bits, of_instruction};
pub use shadow::{Cell, Hop, Label, Move, Shadow};

use crate::core::Atom;
use crate::explore::vm::memory::{Layout, Memory};

pub struct Secrets<'a> {
    pub classification: &'a Classification,
    pub shadow: Shadow,
    /// Whether times or random values take the place of secrets, to see if one decides anything.
    pub follows_chance: bool,
}

impl<'a> Secrets<'a> {
    /// As the program starts.
    pub fn new(classification: &'a Classification, layout: &Layout, memory: &Memory) -> Self {
        let mut secrets = Self { classification, shadow: Shadow::default(), follows_chance: false };
        for &global in classification.secret.union(&classification.public) {
            if let Some(block) = memory.block_at(layout.constant(Atom::Global(global, 0))) {
                secrets.classify(global, block.range());
            }
        }
        secrets
    }
}
