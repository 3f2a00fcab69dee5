//! The core language: RSL's A-normal-form language (Vafeiadis and Narayan, §2), grown until
//! compiled programs fit.

mod body;
mod check;
pub mod eval;
pub mod flow;
mod mode;
mod operator;
mod program;
pub mod simplify;
mod site;
mod source;
pub mod text;
mod visit;

pub use body::*;
pub use check::{MAX_ATOMIC_WIDTH, MAX_WIDTH, check_body};
pub use mode::*;
pub use operator::*;
pub use program::*;
pub use site::*;
pub use source::*;

/// Declares a dense index, used in place of a pointer.
macro_rules! index_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        impl $name {
            pub fn new(index: usize) -> Self {
                Self(index as u32)
            }

            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}
pub(crate) use index_type;
