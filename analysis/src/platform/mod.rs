//! All that is known of libc, Linux, Rust's std and the C++ libraries, for every engine.
//!
//! Only this folder names their symbols, types and paths. It imports no engine.

pub mod cpp_std;
pub(crate) mod durations;
pub mod functions;
pub mod instrumentation;
pub(crate) mod models;
pub mod paths;
pub mod rust_std;
pub(crate) mod surprises;
