//! The text form of the core language; `docs/core.md` is its manual.
//!
//! The printer writes plain A-normal form (`def`). The parser also takes structured functions
//! (`fn`), in which the papers' programs and the library models are written.

mod constant;
mod desugar;
mod expression;
mod items;
mod lexer;
mod link;
mod names;
mod plain;
mod print;
mod syntax;

pub use print::{print, print_body};

use super::Program;

/// The version that `print` writes, and the newest that `parse` reads.
pub const FORMAT_VERSION: u64 = 1;

/// How deep expressions and blocks may nest.
pub const MAX_NESTING: u32 = 200;

/// Lines and columns count from 1.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{file}:{line}:{column}: {message}")]
pub struct ParseError {
    pub file: String,
    pub line: u32,
    pub column: u32,
    pub message: String,
}

/// Reads a whole program. `name` is the file's, for errors and source positions.
pub fn parse(name: &str, source: &str) -> Result<Program, ParseError> {
    let mut program = Program::default();
    read_into(&mut program, name, source, false).map_err(|error| error.in_file(name))?;
    Ok(program)
}

/// Links a library into `program`, whose own definitions win. An error leaves it unchanged.
pub fn extend(program: &mut Program, name: &str, source: &str) -> Result<(), ParseError> {
    read_into(program, name, source, true).map_err(|error| error.in_file(name))
}

fn read_into(program: &mut Program, name: &str, source: &str, is_library: bool) -> Parsed<()> {
    let tokens = lexer::tokenize(source)?;
    let file = items::parse_file(&tokens)?;
    match file.target {
        Some((at, _)) if is_library => return at.fail("a library takes its program's target"),
        Some((_, target)) => program.target = target,
        None => {}
    }
    link::link(program, &file, name, is_library)?.apply(program);
    Ok(())
}

#[derive(Clone, Copy, Debug)]
struct Spot {
    line: u32,
    column: u32,
}

#[derive(Debug)]
struct Error {
    at: Spot,
    message: Box<str>,
}

type Parsed<T> = Result<T, Error>;

impl Spot {
    fn error(self, message: impl Into<String>) -> Error {
        Error { at: self, message: message.into().into() }
    }

    fn fail<T>(self, message: impl Into<String>) -> Parsed<T> {
        Err(self.error(message))
    }
}

impl Error {
    fn in_file(self, file: &str) -> ParseError {
        let Spot { line, column } = self.at;
        ParseError { file: file.to_owned(), line, column, message: self.message.into() }
    }
}
