//! Everything that touches LLVM.
//!
//! [`load`] parses, verifies and links its inputs into an [`OwnedModule`], and makes a
//! [`Program`] of that. [`program_of`] does the last step alone, for a module that someone else
//! owns. Neither the program nor its lazy lowering changes the module; [`OwnedModule::rewrite`]
//! does.

mod ir;
mod load;
mod lower;
mod names;
mod plugin;
mod program;
mod rewrite;

use fenceline_analysis::core::Program;

pub use load::{Input, LoadError, OwnedModule, needed_members};
pub use plugin::plugin_for;
pub use program::{ModuleError, program_of};
pub use rewrite::RewriteError;

/// Loads `.ll` and `.bc` files, told apart by their content, as one linked program.
pub fn load(inputs: &[Input]) -> Result<Program, LoadError> {
    OwnedModule::link(inputs)?.into_program()
}

/// The version of the LLVM library in use, such as `22.1.2`.
pub fn llvm_version() -> String {
    let (major, minor, patch) = inkwell::support::get_llvm_version();
    format!("{major}.{minor}.{patch}")
}
