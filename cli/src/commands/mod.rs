//! One file for each subcommand.

pub mod check;
mod edited;
mod fix;
pub mod lint;
mod litmus;
mod lower;
mod relax;

use crate::args::{Arguments, Command};
use crate::error::Error;
use crate::output::Exit;

pub fn run(arguments: &Arguments) -> Result<Exit, Error> {
    match &arguments.command {
        Command::Check(check) => check::run(check, arguments.format),
        Command::Lint(lint) => lint::run(lint, arguments.format),
        Command::Fix(fix) => fix::run(fix, arguments.format),
        Command::Relax(relax) => relax::run(relax, arguments.format),
        Command::Lower(lower) => lower::run(lower, arguments.format),
        Command::Litmus(litmus) => litmus::run(litmus, arguments.format),
    }
}
