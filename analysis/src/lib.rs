//! The core language, the memory models and the engines that work on them. No LLVM and no I/O.

pub mod core;
pub mod explore;
pub mod lint;
pub mod litmus;
pub mod model;
pub mod names;
pub mod platform;
pub mod prove;
pub mod reference;
pub mod repair;
pub mod report;
