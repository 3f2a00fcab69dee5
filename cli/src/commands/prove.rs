//! `fenceline prove`.

use std::io;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use fenceline_analysis::core::SourceFile;
use fenceline_analysis::prove::{self, Options, SpecError};

use crate::args::{Format, Prove};
use crate::error::Error;
use crate::input::{self, Purpose};
use crate::output::Exit;
use crate::report::Places;
use crate::report::format::Telling;
use crate::report::proof::Proved;
use crate::text::{self, escape};

const OVERRIDE: &str = "FENCELINE_Z3";
const MOST_BYTES: usize = 1 << 20;

pub fn run(arguments: &Prove, format: Format) -> Result<Exit, Error> {
    let (name, bytes) = (input::name_of(&arguments.spec), input::read_bytes(&arguments.spec)?);
    if bytes.len() > MOST_BYTES {
        return Err(Error::in_file(&name, "is larger than the limit of 1 MiB for a spec"));
    }
    let (spec, program) = (text::decode(&bytes), input::load(&arguments.inputs, Purpose::Prove)?);
    let places = Places::of_inputs(&program, &arguments.inputs);
    let solver = std::env::var_os(OVERRIDE).filter(|it| !it.is_empty()).unwrap_or("z3".into());
    let options = Options { solver, timeout: Some(arguments.timeout).filter(|it| !it.is_zero()) };
    let directory = std::env::current_dir().unwrap_or_default().display().to_string();
    let file = SourceFile { path: name.clone(), directory, ..SourceFile::default() };
    let proof = prove::prove(program, &spec, file, &options).map_err(|error| match error {
        prove::Error::Spec(error) => quoted(&name, &spec, error),
        prove::Error::Solver(error) => without_solver(&options, &error),
    })?;
    Proved { proof: &proof, places: &places }.print(format)?;
    Ok(proof.report.verdict().into())
}

fn quoted(name: &str, spec: &str, error: SpecError) -> Error {
    // Escaping moves the text, so each part is escaped on its own.
    let [before, marked, after] = [..error.span.start, ..error.span.end, ..spec.len()]
        .map(|part| text::escape_lines(&spec[part]));
    let mark = AnnotationKind::Primary.span(before.len()..marked.len());
    let snippet = Snippet::source(after).path(escape(name)).annotation(mark);
    let title = Level::ERROR.no_name().primary_title(escape(&error.message));
    let message = Renderer::plain().render(&[Group::with_title(title).element(snippet)]);
    Error { message, help: error.help.as_deref().map(escape) }
}

fn without_solver(options: &Options, error: &io::Error) -> Error {
    let solver = escape(&options.solver.to_string_lossy());
    Error::new(match error.kind() {
        io::ErrorKind::NotFound => {
            format!("`prove` needs the Z3 solver, and `{solver}` is not installed")
        }
        _ => format!(
            "`prove` needs the Z3 solver, and cannot run `{solver}`: {}",
            escape(&error.to_string())
        ),
    })
    .with_help(format!("install it with `apt install z3`, or set {OVERRIDE} to its path"))
}
