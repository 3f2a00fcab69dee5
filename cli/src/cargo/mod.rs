//! `cargo fenceline`: builds a crate with its dependencies, and checks or lints it.

mod args;
mod build;
mod harness;
mod lint;
mod module;
mod settings;
mod summary;
mod test;
mod wrapper;

use std::ffi::OsString;
use std::process::ExitCode;

use crate::args::Format;
use crate::commands::check;
use crate::error::Error;
use crate::input::Purpose;
use crate::output::{self, Exit};
use crate::picture;
use args::Command;
pub use args::command;
use build::Workspace;

/// Runs `cargo-fenceline` with these arguments, the first being the program's name.
pub fn main(mut arguments: Vec<OsString>) -> ExitCode {
    // Cargo passes a subcommand its own name, and a wrapper the compiler's.
    if arguments.get(1).is_some_and(|first| first == "fenceline") {
        arguments.remove(1);
    } else if let (Some(role), [_, rustc, flags @ ..]) = (wrapper::Role::given(), &arguments[..]) {
        return wrapper::run(rustc, flags, &role);
    }
    crate::finish(args::parse(arguments).map(|arguments| match &arguments.command {
        Command::Check(check) => check_binary(check, arguments.common.format),
        Command::Lint(lint) => lint::run(lint, arguments.common.format),
        Command::Test(test) => test::run(test, arguments.common.format),
    }))
}

fn check_binary(arguments: &args::Check, format: Format) -> Result<Exit, Error> {
    picture::demand_names(&arguments.reporting.pictures)?;
    let workspace = Workspace::open(&arguments.cargo, Purpose::Run)?;
    let mut executables = workspace.build(&["build"], &arguments.targets())?;
    if executables.iter().any(|executable| executable.is_default_run) {
        executables.retain(|executable| executable.is_default_run);
    }
    let executable = match &executables[..] {
        [executable] => executable,
        [] => {
            return Err(Error::new("there is no binary to check")
                .with_help("name an example with --example, or run `cargo fenceline test`"));
        }
        several => {
            let names: Vec<&str> = several.iter().map(|it| it.name.as_str()).collect();
            return Err(Error::new(format!("there are several binaries: {}", names.join(", ")))
                .with_help("choose one with --bin or -p"));
        }
    };
    output::status(&format!("    Checking {}\n", executable.title));
    let options = check::options(&arguments.search);
    check::check_and_print(
        &executable.title,
        executable.load()?,
        options,
        &arguments.reporting,
        format,
    )
}
