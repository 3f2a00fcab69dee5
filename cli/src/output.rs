//! Standard output, standard error and the exit status.

use std::io::{self, IsTerminal, Write};
use std::sync::OnceLock;

use clap::ColorChoice;
use fenceline_analysis::report::Verdict;

use crate::error::Error;
use crate::text::escape_lines;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Success = 0,
    Findings = 1,
    BadInput = 2,
    Inconclusive = 3,
}

impl From<Verdict> for Exit {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Verified | Verdict::Bounded | Verdict::Clean | Verdict::Partial => {
                Self::Success
            }
            Verdict::Findings => Self::Findings,
            Verdict::Inconclusive => Self::Inconclusive,
        }
    }
}

static COLOUR: OnceLock<ColorChoice> = OnceLock::new();

pub fn choose_colour(choice: ColorChoice) {
    COLOUR.get_or_init(|| choice);
}

pub fn wants_colour() -> bool {
    match COLOUR.get().copied().unwrap_or_default() {
        ColorChoice::Always => true,
        ColorChoice::Never => false,
        ColorChoice::Auto => {
            io::stdout().is_terminal()
                && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
                && !is_dumb_terminal()
        }
    }
}

pub fn is_dumb_terminal() -> bool {
    std::env::var_os("TERM").is_some_and(|terminal| terminal == "dumb")
}

/// A reader that has gone away is no failure: the exit status still gives the verdict.
pub fn print(text: &str) -> Result<(), Error> {
    print_bytes(text.as_bytes())
}

pub fn print_bytes(bytes: &[u8]) -> Result<(), Error> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Prints one object on one line.
pub fn print_json(value: &serde_json::Value) -> Result<(), Error> {
    print(&format!("{value}\n"))
}

/// Progress, which is no part of the result.
pub fn status(text: &str) {
    // With nowhere to print there is nowhere to say so.
    let _ = io::stderr().write_all(escape_lines(text).as_bytes());
}

pub fn complain(error: &Error) -> Exit {
    let mut text = format!("error: {}\n", error.message.trim_end());
    if let Some(help) = &error.help {
        text += &format!("help: {help}\n");
    }
    status(&text);
    Exit::BadInput
}
