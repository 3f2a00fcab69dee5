//! Why a command gave no result.

use std::fmt::Display;
use std::io;

use crate::text::escape;

/// Bad input or usage: one message, and perhaps what to do about it.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    pub message: String,
    pub help: Option<String>,
}

impl Error {
    pub fn new(message: impl Display) -> Self {
        Self { message: message.to_string(), help: None }
    }

    pub fn in_file(name: &str, cause: impl Display) -> Self {
        Self::new(format!("{}: {cause}", escape(name)))
    }

    pub fn io(name: &str, error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::NotFound => Self::in_file(name, "no such file"),
            io::ErrorKind::IsADirectory => Self::in_file(name, "is a directory, not a file"),
            _ => Self::in_file(name, format_args!("cannot be read: {error}")),
        }
    }

    pub fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }
}
