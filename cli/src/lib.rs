//! The command line: arguments, compiler drivers and reports.

pub mod allow;
pub mod args;
mod baseline;
pub mod cargo;
pub mod commands;
mod config;
pub mod error;
pub mod input;
mod kinds;
pub mod output;
pub mod patch;
mod picture;
pub mod plugin;
mod project;
pub mod replace;
pub mod report;
mod scratch;
mod subject;
pub mod text;
pub mod token;
mod trace;
mod watch;

use std::ffi::OsString;
use std::process::ExitCode;

use output::Exit;

/// Runs `fenceline` with these arguments, the first being the program's name.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    trace::start();
    finish(args::parse(arguments).map(|arguments| commands::run(&arguments)))
}

fn finish(outcome: Result<Result<Exit, error::Error>, clap::Error>) -> ExitCode {
    let exit = match outcome {
        Ok(result) => result.unwrap_or_else(|error| output::complain(&error)),
        Err(usage) => {
            // With nowhere to print there is nowhere to say so.
            let _ = usage.print();
            if usage.use_stderr() { Exit::BadInput } else { Exit::Success }
        }
    };
    ExitCode::from(exit as u8)
}
