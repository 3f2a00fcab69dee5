//! All that is known of libc, Linux, Rust's `std` and the C++ libraries.

pub mod models;
pub mod runtime;
