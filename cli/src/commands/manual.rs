//! `fenceline completions` and `fenceline man`.

use std::path::Path;

use clap_complete::Shell;
use clap_mangen::Man;

use crate::error::Error;
use crate::output::{self, Exit};
use crate::{args, cargo, replace};

pub fn completions(shell: Shell) -> Result<Exit, Error> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut args::command(), "fenceline", &mut script);
    output::print_bytes(&script).map(|()| Exit::Success)
}

/// Prints the main page, or writes every command's page into `folder`.
pub fn man(folder: Option<&Path>) -> Result<Exit, Error> {
    let page = |command: &clap::Command| {
        let (man, mut text) = (
            Man::new(command.clone()).source(format!("fenceline {}", env!("CARGO_PKG_VERSION"))),
            Vec::new(),
        );
        man.render(&mut text).map(|()| (man.get_filename(), text)).map_err(Error::new)
    };
    let mut roots = [args::command(), cargo::command()].map(|it| it.disable_help_subcommand(true));
    roots.iter_mut().for_each(clap::Command::build);
    let Some(folder) = folder else {
        return output::print_bytes(&page(&roots[0])?.1).map(|()| Exit::Success);
    };
    let commands = roots.iter().flat_map(|root| root.get_subcommands().chain([root]));
    for command in commands.filter(|command| !command.is_hide_set()) {
        let (name, text) = page(command)?;
        replace::file(&folder.join(name), &text)?;
    }
    Ok(Exit::Success)
}
