//! `fenceline lower`.

use std::sync::Arc;

use fenceline_analysis::core::simplify::Simplified;
use fenceline_analysis::core::{self, Definition, FunctionId, Program};
use serde_json::json;

use crate::args::{Format, Lower};
use crate::error::Error;
use crate::output::Exit;
use crate::report::format::print_listing;
use crate::report::json::VERSION;
use crate::{input, text};

pub fn run(arguments: &Lower, format: Format) -> Result<Exit, Error> {
    let program = input::load(&arguments.inputs, input::Purpose::Run)?;
    let listing =
        core::text::print(&if arguments.simplified { simplify(program) } else { program });
    print_listing(
        format,
        &text::escape_lines(&listing),
        json!({ "version": VERSION, "core": listing }),
    )?;
    Ok(Exit::Success)
}

fn simplify(mut program: Program) -> Program {
    let simplified = Simplified::new(Arc::new(program.clone()));
    for (index, function) in program.functions.iter_mut().enumerate() {
        if let Some(body) = simplified.body(FunctionId::new(index)) {
            function.definition = Definition::Given(body);
        }
    }
    program
}
