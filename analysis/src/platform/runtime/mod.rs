//! What the explorer recognises in the compiled code of standard libraries.

pub mod rust;
