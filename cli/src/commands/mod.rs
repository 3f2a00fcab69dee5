//! One file for each subcommand.

pub mod check;
pub(crate) mod edited;
pub(crate) mod fix;
pub mod lint;
mod litmus;
mod lower;
mod merge;
mod patched;
mod relax;

use crate::args::{Arguments, Command};
use crate::error::Error;
use crate::output::Exit;
use crate::plugin;

pub fn run(arguments: &Arguments) -> Result<Exit, Error> {
    match &arguments.command {
        Command::Check(it) => check::run(&it.check, it.shard, arguments.format),
        Command::Merge(merge) => merge::run(merge, arguments.format),
        Command::Lint(lint) => lint::run(lint, arguments.format),
        Command::Fix(fix) => fix::run(fix, arguments.format),
        Command::Relax(relax) => relax::run(relax, arguments.format),
        Command::Lower(lower) => lower::run(lower, arguments.format),
        Command::Litmus(litmus) => litmus::run(litmus, arguments.format),
        Command::PluginPath => plugin::unpack::print_path(),
        Command::Pass(pass) => plugin::passes::run(pass),
    }
}
