//! Proves functions against a spec, for every caller and any number of threads, in RSL, FSL++,
//! GPS's protocols and SecRSL. `docs/logic.md` has the design.

mod arithmetic;
mod describe;
mod entail;
mod formula;
mod objects;
mod resource;
mod rules;
mod search;
mod solver;
mod spec;
mod state;
mod stop;
mod tell;
mod term;
#[cfg(test)]
mod tests;

use std::cell::RefCell;
use std::ffi::OsString;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use crate::core::simplify::Simplified;
use crate::core::{Program, SourceFile};
use crate::report::{Gap, Report};
use objects::Objects;
use search::Search;
use solver::Solver;
use spec::{Event, Source, Spec};
pub use spec::{Span, SpecError};
use state::{State, World};
use stop::Stop;
use tell::Teller;

pub struct Options {
    /// The program to run as Z3.
    pub solver: OsString,
    pub timeout: Option<Duration>,
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Spec(#[from] SpecError),
    #[error(transparent)]
    Solver(#[from] std::io::Error),
}

pub struct Proof {
    pub report: Report,
    /// What has a spec, in the spec's order, and then the user's other functions.
    pub functions: Vec<(String, Status)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// Given that the functions that it calls meet their specs.
    Proved,
    Unproved,
    Inconclusive,
    /// It has no spec, and is covered only where a function with one calls it.
    Inlined,
    Unspecified,
}

impl Status {
    pub fn name(self) -> &'static str {
        ["proved", "unproved", "inconclusive", "inlined", "unspecified"][self as usize]
    }
}

/// `file` is where `text` comes from, for the report to point into.
pub fn prove(
    program: Program,
    text: &str,
    file: SourceFile,
    options: &Options,
) -> Result<Proof, Error> {
    let program = Arc::new(program);
    let (source, objects) = (Source::of(&program), Objects::of(&program));
    let spec = spec::read(text, &program, &source, &objects)?;
    let solver = RefCell::new(Solver::start(&options.solver, options.timeout)?);
    let world = &Rc::new(World { solver, program, objects, has_secrets: spec.has_secrets });
    let mut teller = Teller::new(text, file);
    let prefetch = || spec.has_secrets.then(|| Gap::of_prefetch(&world.program))?;
    if let Some(gap) = check_laws(world, &spec)?.or_else(prefetch) {
        return Ok(teller.give_up(&spec, gap));
    }
    let bodies = &simplified(&world.program, &spec);
    for contract in &spec.contracts {
        let in_source = contract.function.map(|function| source.site(function));
        let in_source = in_source.filter(|site| site.user_position().is_some());
        let site = &in_source.unwrap_or_else(|| teller.site(contract.span, &contract.name));
        let search =
            Search { world, spec: &spec, bodies, contract, site, orderings: RefCell::default() };
        teller.record(&search, search.prove());
    }
    Ok(teller.finish(&spec, &world.program, &source))
}

fn check_laws(world: &Rc<World>, spec: &Spec) -> Result<Option<Gap>, SpecError> {
    for (law, error) in &spec.laws {
        match State::new(world.clone()).proves(law) {
            Ok(true) => {}
            Err(Stop::Unknown(gap)) => return Ok(Some(*gap)),
            _ => return Err(error.clone()),
        }
    }
    Ok(None)
}

/// A call stays a call if the spec has something to say of it.
fn simplified(program: &Arc<Program>, spec: &Spec) -> Simplified {
    let anchors = spec.contracts.iter().flat_map(|contract| &contract.anchors);
    let anchored = anchors.filter_map(|anchor| match anchor.event {
        Event::Call(function) => Some(function),
        _ => None,
    });
    let named = spec.contracts.iter().filter_map(|contract| contract.function).chain(anchored);
    let named: Vec<_> = named.map(|function| &program.function(function).name).collect();
    Simplified::with_opaque(program.clone(), |it| {
        named.contains(&&it.name) || search::is_modelled(it)
    })
}
