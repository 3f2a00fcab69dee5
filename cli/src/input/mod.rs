//! From the files on the command line to one program.

pub mod clang;
mod file;

pub use file::{Content, File, Language, name_of};
