//! `fenceline check`.

use fenceline_analysis::explore::{self, Options, Strategy};

use crate::args::{Check, Format};
use crate::error::Error;
use crate::input;
use crate::output::{self, Exit};
use crate::report::human::Palette;
use crate::report::{Places, human, json};

pub fn run(arguments: &Check, format: Format) -> Result<Exit, Error> {
    let program = input::load(&arguments.inputs)?;
    let places = Places::of(&program);
    let report = explore::check(program, &options(arguments)).map_err(|error| {
        let names: Vec<_> = arguments.inputs.files.iter().map(|it| input::name_of(it)).collect();
        Error::in_file(&names.join(", "), error)
    })?;
    match format {
        Format::Human => {
            let palette = Palette { colour: output::wants_colour() };
            output::print(&human::render(&report, arguments.model, &places, palette))?;
        }
        Format::Json => output::print_json(&json::render(&report, arguments.model, &places))?,
    }
    Ok(report.verdict().into())
}

fn options(arguments: &Check) -> Options {
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    Options {
        model: arguments.model,
        entry: arguments.entry.clone(),
        arguments: Vec::new(),
        strategy: arguments
            .replay
            .map(Strategy::Replay)
            .or(arguments.sample.map(Strategy::Sample))
            .unwrap_or_default(),
        unroll: arguments.unroll,
        jobs: arguments.jobs.map_or_else(cores, usize::from),
        timeout: Some(arguments.timeout).filter(|timeout| !timeout.is_zero()),
    }
}
