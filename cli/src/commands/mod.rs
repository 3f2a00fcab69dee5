//! One file for each subcommand.

pub mod check;
pub(crate) mod edited;
mod explain;
pub(crate) mod fix;
pub mod lint;
mod litmus;
mod lower;
mod manual;
mod merge;
mod patched;
mod prove;
mod relax;

use crate::args::{Arguments, Command};
use crate::error::Error;
use crate::output::Exit;
use crate::plugin;

pub fn run(arguments: &Arguments) -> Result<Exit, Error> {
    let format = arguments.common.format;
    match &arguments.command {
        Command::Check(it) => check::run(it, format),
        Command::Merge(merge) => merge::run(merge, format),
        Command::Lint(lint) => lint::run(lint, format),
        Command::Fix(fix) => fix::run(fix, format),
        Command::Relax(relax) => relax::run(relax, format),
        Command::Prove(prove) => prove::run(prove, format),
        Command::Lower(lower) => lower::run(lower, format),
        Command::Litmus(litmus) => litmus::run(litmus, format),
        Command::Explain { kind } => explain::run(*kind, format),
        Command::Completions { shell } => manual::completions(*shell),
        Command::Man { into } => manual::man(into.as_deref()),
        Command::PluginPath => plugin::unpack::print_path(),
        Command::Pass(pass) => plugin::passes::run(pass),
    }
}
