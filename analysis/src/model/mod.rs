//! The memory models, and the processors that are weaker than they are.

mod processor;

use std::fmt;

pub use processor::{InstructionSet, Operation, OwnWrite, Processor};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Model {
    /// RC11 with C++20's release sequences, which only read-modify-writes continue.
    #[default]
    Rc20,
    /// Lahav et al., PLDI 2017.
    Rc11,
    /// Interleavings only. Orderings still decide what happens before what, and so what races.
    Sc,
}

impl Model {
    pub const ALL: [Self; 3] = [Self::Rc20, Self::Rc11, Self::Sc];

    pub fn name(self) -> &'static str {
        match self {
            Self::Rc20 => "rc20",
            Self::Rc11 => "rc11",
            Self::Sc => "sc",
        }
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
