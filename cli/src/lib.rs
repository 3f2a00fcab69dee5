//! The command line: arguments, compiler drivers and reports.

pub mod error;
pub mod input;
pub mod output;
pub mod report;
pub mod text;
