//! What is known of simplified functions, for deciding whether to inline them.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::values::{self, Substitution};
use super::{clean_up, cold, fold};
use crate::core::{Atom, Block, Body, Call, Exit, FunctionId, Op, Program, Region, Rule, Width};

/// A function that is bigger than this as it was given is not simplified for its callers' sake.
const MAX_ORIGINAL_SIZE: usize = 1200;
/// How many calls deep one body may be flattened, which bounds the nesting of its sites.
const MAX_DEPTH: usize = 100;

pub fn size(body: &Body) -> usize {
    body.blocks.iter().map(block_size).sum()
}

/// The statements and the exit. Marks of scopes and of `noundef` do not count, so that code is
/// inlined alike with and without them.
fn block_size(block: &Block) -> usize {
    let is_mark = |op: &Op| matches!(op, Op::Scope { .. } | Op::Require(Rule::Initialised, _));
    block.statements.iter().filter(|statement| !is_mark(&statement.op)).count() + 1
}

#[derive(Clone)]
pub struct Callee {
    pub body: Arc<Body>,
    /// The size, with cold code counted at a quarter.
    pub cost: usize,
    pub depth: usize,
    /// For each parameter, whether a branch here or in a callee depends on it.
    pub steering: Vec<bool>,
    /// Whether there is an atomic operation here or in a callee.
    pub has_atomics: bool,
}

impl Callee {
    pub fn is_candidate(original: &Body) -> bool {
        size(original) <= MAX_ORIGINAL_SIZE && cold::returns(original)
    }

    /// `calls` are those left in `body` to functions that could have been inlined.
    pub fn new(body: Arc<Body>, depth: usize, calls: &[(&Call, &Callee)]) -> Self {
        let mut tested: Vec<Atom> =
            body.blocks.iter().filter_map(|block| fold::tested(&block.exit)).collect();
        for (call, callee) in calls {
            tested.extend(
                call.args
                    .iter()
                    .zip(&callee.steering)
                    .filter(|(_, steers)| **steers)
                    .map(|(arg, _)| arg.0),
            );
        }
        let steers = values::sources(&body, tested.into_iter().filter_map(Atom::var).collect());
        Self {
            cost: cost(&body),
            depth,
            steering: body.params().iter().map(|param| steers[param.index()]).collect(),
            has_atomics: calls.iter().any(|(_, callee)| callee.has_atomics)
                || values::statements(&body).any(|statement| is_atomic(&statement.op)),
            body,
        }
    }

    pub fn can_be_inlined(&self, program: &Program, id: FunctionId) -> bool {
        let is_dynamic = |op: &Op| matches!(*op, Op::Alloc { region: Region::Stack, size, .. } if fold::int(size).is_none());
        let speculative = values::speculative(program, id, &self.body);
        self.depth < MAX_DEPTH
            && !values::statements(&self.body).any(|statement| is_dynamic(&statement.op))
            && (program.may_be_undefined(id).results
                || !self.returned().flatten().any(|it| values::is_marked(&speculative, it.0)))
    }

    /// Whether a call agrees with this function on the number and widths of arguments and results.
    pub fn fits(&self, call: &Call, results: &[Width]) -> bool {
        let params = self.body.params().iter().map(|&param| self.body.width(param));
        params.eq(call.args.iter().map(|arg| arg.1))
            && self.returned().all(|values| values.iter().map(|value| &value.1).eq(results))
    }

    fn returned(&self) -> impl Iterator<Item = &Vec<(Atom, Width)>> {
        self.body.blocks.iter().filter_map(|block| match &block.exit {
            Exit::Return(values) => Some(values),
            _ => None,
        })
    }
}

fn cost(body: &Body) -> usize {
    let blocks = body.blocks.iter().zip(cold::warm_blocks(body));
    blocks.map(|(block, warm)| block_size(block) * if warm { 4 } else { 1 }).sum::<usize>() / 4
}

fn is_atomic(op: &Op) -> bool {
    match op {
        Op::Load { mode, .. } | Op::Store { mode, .. } => mode.is_atomic(),
        op => matches!(op, Op::Rmw { .. } | Op::Cas { .. } | Op::Fence(_)),
    }
}

/// A function, with the constants that are given for its steering parameters.
type Specialisation = (FunctionId, Vec<Option<u64>>);

#[derive(Default)]
pub struct Callees {
    /// `None` for a function that is never inlined.
    settled: FxHashMap<FunctionId, Option<Arc<Callee>>>,
    specialised: FxHashMap<Specialisation, Arc<Callee>>,
}

impl Callees {
    /// The first word on a function stands.
    pub fn settle(&mut self, id: FunctionId, callee: Option<Callee>) {
        self.settled.entry(id).or_insert(callee.map(Arc::new));
    }

    pub fn is_settled(&self, id: FunctionId) -> bool {
        self.settled.contains_key(&id)
    }

    pub fn get(&self, id: FunctionId) -> Option<&Arc<Callee>> {
        self.settled.get(&id)?.as_ref()
    }

    /// The function folded for this call, if the call gives a constant to a steering parameter.
    pub fn specialise(
        &mut self,
        program: &Program,
        id: FunctionId,
        call: &Call,
    ) -> Option<Arc<Callee>> {
        let general = self.get(id)?.clone();
        let args = call.args.iter().zip(&general.steering);
        let constants: Vec<_> =
            args.map(|(arg, &steers)| fold::int(arg.0).filter(|_| steers)).collect();
        constants.iter().flatten().next()?;
        let specialised =
            self.specialised.entry((id, constants)).or_insert_with_key(|(_, constants)| {
                let mut body = Body::clone(&general.body);
                let mut substitution = Substitution::new(&body);
                for (&param, constant) in body.params().iter().zip(constants) {
                    constant.iter().for_each(|&value| substitution.set(param, Atom::Int(value)));
                }
                substitution.apply(&mut body);
                clean_up(program, id, &mut body);
                Arc::new(Callee {
                    cost: cost(&body),
                    body: Arc::new(body),
                    ..Callee::clone(&general)
                })
            });
        Some(specialised.clone())
    }
}
