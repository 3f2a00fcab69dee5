//! Reduces a function to its steps.

mod atomic;
mod call;

use rustc_hash::FxHashMap;

use super::edges;
use super::path::{Path, Root};
use super::steps::{
    Access, CALLERS_READS, Edge, Held, Read, Reads, Step, Summary, Taken, Use, Value, Write,
};
use super::values::Values;
use crate::core::flow::{Definitions, Flow};
use crate::core::{
    Atom, BlockId, Body, Exit, FunctionId, Mode, Op, Program, Region, Site, Statement, Var,
};

const MOST_PASSES: usize = 8;
/// The size of an access that takes in all of its object.
pub const WHOLE: u32 = 1 << 20;

pub struct Translated {
    pub flow: Flow,
    /// By block.
    pub steps: Vec<Vec<Step>>,
    pub edges: Vec<Vec<(BlockId, Edge)>>,
    pub results: Vec<Option<Vec<Value>>>,
    /// The first stands for the caller's reads.
    pub reads: Vec<Option<Read>>,
    pub writes: Vec<Write>,
    /// The loads whose value the function computes a store to the same location from.
    pub rewritten: Reads,
    /// What it calls and cannot see into.
    pub unseen: Vec<(Site, Option<FunctionId>)>,
}

pub struct Translator<'a> {
    pub program: &'a Program,
    pub body: &'a Body,
    pub flow: &'a Flow,
    pub definitions: Definitions<'a>,
    pub values: Values<'a>,
    summary_of: &'a dyn Fn(FunctionId) -> Option<&'a Summary>,
    pub reads: Vec<Option<Read>>,
    /// The block of each read, and the first read that each result variable is of.
    pub block_of_read: Vec<BlockId>,
    pub read_of: FxHashMap<Var, usize>,
    pub steps: Vec<Vec<Step>>,
    writes: Vec<Write>,
    unseen: Vec<(Site, Option<FunctionId>)>,
    rewritten: Reads,
    block: BlockId,
}

pub fn translate<'a>(
    program: &'a Program,
    body: &'a Body,
    summary_of: &'a dyn Fn(FunctionId) -> Option<&'a Summary>,
) -> Translated {
    let flow = Flow::new(body);
    let (reads, block_of_read, read_of, steps, writes, unseen) = Default::default();
    let (definitions, values) =
        (Definitions::new(body), Values::new(body, program.target.pointer_width));
    let summary_of = &|function| summary_of(function);
    let mut translator = Translator {
        program,
        body,
        flow: &flow,
        definitions,
        values,
        summary_of,
        reads,
        block_of_read,
        read_of,
        steps,
        writes,
        unseen,
        rewritten: 0,
        block: Body::ENTRY,
    };
    // Each pass numbers the reads alike, and knows more of the values that go round loops.
    for pass in 0..MOST_PASSES {
        translator.pass();
        if !std::mem::take(&mut translator.values.changed) || pass == 0 && flow.loops.is_empty() {
            break;
        }
    }
    let edges = body.block_ids().map(|id| edges::of(&translator, id)).collect();
    let results = body.blocks.iter().map(|block| match &block.exit {
        Exit::Return(results) => {
            Some(results.iter().map(|&(result, _)| translator.values.get(result)).collect())
        }
        _ => None,
    });
    let results = results.collect();
    let Translator { steps, reads, writes, rewritten, unseen, .. } = translator;
    Translated { flow, steps, edges, results, reads, writes, rewritten, unseen }
}

impl Translator<'_> {
    fn pass(&mut self) {
        (self.reads, self.block_of_read, self.steps) =
            (vec![None], vec![Body::ENTRY], vec![Vec::new(); self.body.blocks.len()]);
        debug_assert_eq!(CALLERS_READS, 0);
        self.writes.clear();
        self.unseen.clear();
        for &id in &self.flow.order {
            self.block = id;
            self.parameters(id);
            self.body.block(id).statements.iter().for_each(|statement| self.statement(statement));
            if let Exit::Unsupported(_) = self.body.block(id).exit {
                self.unseen.push((self.body.block(id).exit_site.clone(), None));
            }
        }
    }

    fn parameters(&mut self, id: BlockId) {
        let params = &self.body.block(id).params;
        if id == Body::ENTRY || params.is_empty() {
            return;
        }
        let mut sources = self.flow.predecessors(id).to_vec();
        sources.dedup();
        let jumps = sources
            .iter()
            .flat_map(|&source| self.body.block(source).exit.jumps())
            .filter(|jump| jump.to == id);
        let jumps: Vec<_> = jumps.collect();
        // A flag or a tag that is set on the arms of a branch tells which was taken.
        let mut tested = 0;
        let forks = sources
            .iter()
            .flat_map(|&source| [Some(source), self.flow.immediate_dominator(source)]);
        for fork in forks.flatten().filter(|&fork| {
            self.flow.immediate_dominator(id).is_some_and(|top| self.flow.dominates(top, fork))
        }) {
            self.body.block(fork).exit.own_atoms(|&atom| tested |= self.values.get(atom).depends);
        }
        let is_header = sources.iter().any(|&source| self.flow.is_retreating(source, id));
        for (position, &param) in params.iter().enumerate() {
            let args = jumps.iter().map(|jump| jump.args[position]);
            let tells = !is_header && args.clone().any(|arg| matches!(arg, Atom::Int(_)));
            self.values.join(param, args, if tells { tested } else { 0 });
        }
    }

    fn push(&mut self, step: Step) {
        self.steps[self.block.index()].push(step);
    }

    fn access(&mut self, site: &Site, address: Value, size: u32, usage: Use) {
        let access = Access { site: site.clone(), address, size, usage };
        self.push(Step::Need { access: access.clone(), chosen_by: 0 });
        if usage != Use::Atomic {
            self.push(Step::Hold(access, Held::Owned));
        }
    }

    fn length(&self, length: Atom) -> u32 {
        self.values.get(length).constant.map_or(WHOLE, |length| length.min(WHOLE.into()) as u32)
    }

    fn statement(&mut self, statement: &Statement) {
        let (site, result) = (&statement.site, statement.results.first().copied());
        let width = result.map_or(0, |var| self.body.width(var));
        let value = match statement.op {
            Op::Load { address, mode: Mode::Na, .. } => {
                let address = self.values.get(address);
                let loaded = address.path.as_ref().map(|path| self.values.load(path));
                self.access(site, address, width.div_ceil(8), Use::Read);
                loaded
            }
            Op::Store { address, value, width, mode: Mode::Na } => {
                let (address, value) = (self.values.get(address), self.values.get(value));
                self.values.store(&address, value);
                return self.access(site, address, width.div_ceil(8), Use::Write);
            }
            Op::Load { .. } | Op::Store { .. } | Op::Rmw { .. } | Op::Cas { .. } => {
                return self.atomic(statement);
            }
            Op::Fence(mode) => {
                let steps = [
                    mode.acquires().then_some(Step::Take(Taken::Acquired)),
                    mode.releases().then_some(Step::Give(Held::Prepared)),
                ];
                return steps.into_iter().flatten().for_each(|step| self.push(step));
            }
            Op::Copy { to, from, length, .. } => {
                return self.copy(
                    site,
                    self.values.get(to),
                    self.values.get(from),
                    self.length(length),
                );
            }
            Op::Fill { to, length, .. } => {
                return self.access(site, self.values.get(to), self.length(length), Use::Write);
            }
            Op::Alloc { region, .. } => result.map(|var| self.allocate(site, var, region)),
            Op::Free { region: Region::Heap, address } => {
                return self.access(site, self.values.get(address), WHOLE, Use::Free);
            }
            Op::Call(ref call) => return self.call(statement, call),
            Op::Spawn(_) => {
                self.push(Step::Give(Held::GivenUp));
                None
            }
            Op::Join(_) => {
                [Step::Take(Taken::Excused), Step::Lock(true)]
                    .into_iter()
                    .for_each(|step| self.push(step));
                None
            }
            ref op => {
                if let Op::Select { condition, then, otherwise } = *op {
                    [then, otherwise].into_iter().for_each(|arm| self.choose(condition, arm));
                }
                result.map(|var| self.values.pure(op, var))
            }
        };
        if let Some(var) = result {
            self.values.set(var, value.unwrap_or_else(|| Values::opaque(var)));
        }
    }

    /// An optimiser turns a guarded load into a load and a `select`.
    fn choose(&mut self, condition: Atom, mut arm: Atom) {
        while let Some(&Op::Unary { value, .. }) =
            arm.var().and_then(|var| self.definitions.op(var))
        {
            arm = value;
        }
        let statements = &self.body.block(self.block).statements;
        let load = statements
            .iter()
            .rev()
            .take(16)
            .find(|statement| statement.results.first().is_some_and(|&var| arm == var.into()));
        if let Some(Statement { op: Op::Load { address, mode: Mode::Na, .. }, site, results }) =
            load
        {
            let access = Access {
                site: site.clone(),
                address: self.values.get(*address),
                size: self.body.width(results[0]).div_ceil(8),
                usage: Use::Read,
            };
            self.push(Step::Need { access, chosen_by: self.values.get(condition).depends });
        }
    }

    fn copy(&mut self, site: &Site, to: Value, from: Value, length: u32) {
        self.values.copy(&to, &from, length.into());
        self.access(site, from, length, Use::Read);
        self.access(site, to, length, Use::Write);
    }

    fn allocate(&mut self, site: &Site, var: Var, region: Region) -> Value {
        let address = Value {
            path: Some(Path::at(if region == Region::Heap {
                Root::Heap(var)
            } else {
                Root::Stack(var)
            })),
            ..Value::default()
        };
        if region == Region::Heap {
            self.push(Step::Hold(
                Access {
                    site: site.clone(),
                    address: address.clone(),
                    size: WHOLE,
                    usage: Use::Write,
                },
                Held::Owned,
            ));
        }
        address
    }
}
