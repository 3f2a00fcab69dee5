//! Makes unoptimised code look lightly optimised, without deleting, adding, merging or moving an
//! access to memory that could be shared. `docs/simplify.md` has the design.

mod bits;
mod blocks;
mod callee;
mod certain;
mod cold;
mod entries;
mod expand;
mod fold;
mod inline;
mod job;
mod lifetime;
mod params;
mod promote;
mod requirements;
mod slots;
mod ssa;
#[cfg(test)]
mod tests;
mod thread;
mod values;

use std::fmt;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rustc_hash::FxHashSet;

use super::{Body, Function, FunctionId, Program};
pub(crate) use blocks::compact;
use callee::{Callee, Callees};
pub(crate) use entries::with_single_entries;
pub(crate) use expand::expand;
pub(crate) use fold::evaluate;
pub(crate) use inline::inline;
use job::Job;

/// How often one clean-up may promote slots or thread jumps.
const MAX_SWEEPS: usize = 32;

/// A program's bodies, each simplified when it is first asked for. The bodies of the program must
/// pass `check_body`, and then so do these.
pub struct Simplified {
    program: Arc<Program>,
    opaque: Vec<bool>,
    bodies: Vec<OnceLock<Arc<Body>>>,
    /// Held while any function is simplified.
    callees: Mutex<Callees>,
}

impl Simplified {
    pub fn new(program: Arc<Program>) -> Self {
        Self::with_opaque(program, |_| false)
    }

    /// Calls to the functions that `is_opaque` names stay calls.
    pub fn with_opaque(program: Arc<Program>, is_opaque: impl Fn(&Function) -> bool) -> Self {
        Self {
            opaque: program.functions.iter().map(is_opaque).collect(),
            bodies: vec![OnceLock::new(); program.functions.len()],
            callees: Mutex::default(),
            program,
        }
    }

    pub fn program(&self) -> &Arc<Program> {
        &self.program
    }

    /// `None` for an external function. The result does not depend on what was asked for before.
    pub fn body(&self, id: FunctionId) -> Option<Arc<Body>> {
        let done = &self.bodies[id.index()];
        if done.get().is_none() {
            let mut callees = self.callees.lock().unwrap_or_else(PoisonError::into_inner);
            if done.get().is_none() {
                self.simplify(Job::new(&self.program, id, self.program.body(id)?), &mut callees);
            }
        }
        done.get().cloned()
    }

    /// Runs a job, and first those of the callees that it waits for.
    ///
    /// A job waits for one callee at a time, and which one depends only on the answers that it has
    /// had. So a cycle of waiting jobs is the same cycle wherever it is entered, and declaring all
    /// its members unfit for inlining gives the same result for every order of requests.
    fn simplify(&self, root: Job, callees: &mut Callees) {
        let mut started = FxHashSet::from_iter([root.function]);
        let mut jobs = vec![root];
        while let Some(job) = jobs.last_mut() {
            let Some(awaited) = job.awaited(callees) else {
                if !job.inline_round(&self.program, callees) {
                    self.finish(jobs.pop().expect("the job just ran"), callees);
                }
                continue;
            };
            match self.candidate(awaited) {
                None => callees.settle(awaited, None),
                Some(body) if started.insert(awaited) => {
                    jobs.push(Job::new(&self.program, awaited, body));
                }
                Some(_) => {
                    let cycle = jobs.iter().rposition(|job| job.function == awaited).unwrap_or(0);
                    jobs[cycle..].iter().for_each(|job| callees.settle(job.function, None));
                    jobs.truncate(cycle.max(1));
                }
            }
        }
    }

    /// The original body of a function that may be worth inlining once it is simplified.
    fn candidate(&self, id: FunctionId) -> Option<&Arc<Body>> {
        let body = if self.opaque[id.index()] { None } else { self.program.body(id) };
        body.filter(|body| Callee::is_candidate(body))
    }

    fn finish(&self, job: Job, callees: &mut Callees) {
        let id = job.function;
        let callee = job.finish(callees);
        self.bodies[id.index()].get_or_init(|| callee.body.clone());
        let fit = self.candidate(id).is_some() && callee.can_be_inlined(&self.program, id);
        callees.settle(id, fit.then_some(callee));
    }
}

impl fmt::Debug for Simplified {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let done = self.bodies.iter().filter(|body| body.get().is_some()).count();
        f.debug_struct("Simplified").field("done", &done).finish_non_exhaustive()
    }
}

/// Everything but inlining, until nothing changes.
fn clean_up(program: &Program, function: FunctionId, body: &mut Body) {
    for sweep in 1..=MAX_SWEEPS {
        step("folding", body, |body| fold::fold(program, body));
        step("removing requirements", body, |body| {
            requirements::remove_met(program, function, body)
        });
        step("removing dead code", body, params::remove_dead);
        let merged = step("merging parameters", body, params::remove_redundant);
        if merged {
            step("removing merged parameters", body, params::remove_dead);
        }
        step("merging blocks", body, blocks::straighten);
        let again = sweep < MAX_SWEEPS
            && (step("promotion", body, |body| promote::promote(program, function, body))
                || merged
                || step("threading", body, thread::thread_jumps));
        if !again {
            break;
        }
    }
    step("renumbering", body, values::renumber);
}

/// After a change to the control flow: drops the blocks and parameters that it has left needless.
pub(crate) fn tidy(body: &mut Body) {
    blocks::compact(body);
    params::remove_dead(body);
    if params::remove_redundant(body) {
        params::remove_dead(body);
    }
    blocks::straighten(body);
    debug_assert_eq!(super::check_body(body).map_err(|error| error.to_string()), Ok(()));
}

fn step<T>(name: &str, body: &mut Body, pass: impl FnOnce(&mut Body) -> T) -> T {
    let result = pass(body);
    if cfg!(test)
        && let Err(error) = super::check_body(body)
    {
        panic!("after {name}: {error}");
    }
    result
}
