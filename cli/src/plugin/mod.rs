//! The binary's side of the plugin for `opt` and `clang`. docs/plugin.md has the design.

mod diagnostics;
mod parameters;
pub mod passes;
pub mod unpack;
