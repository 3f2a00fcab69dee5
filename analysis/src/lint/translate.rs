//! Reduces a function to its steps.

use rustc_hash::FxHashMap;

use super::calls::{self, Known};
use super::edges;
use super::path::{Path, Root};
use super::steps::{
    Access, Atomic, CALLERS_READS, Edge, Form, Guard, Held, Read, Reads, Step, Summary, Taken,
    Token, Use, Value, Write, members,
};
use super::values::Values;
use crate::core::eval::{mask, sign_extend};
use crate::core::flow::{Definitions, Flow};
use crate::core::{
    Atom, BinaryOp, BlockId, Body, Call, Exit, FunctionId, Mode, Op, Program, Region, RmwOp, Site,
    Statement, Var, Width,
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
            Op::Copy { to, from, length } => {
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

    /// Whether the block is one arm of a switch on an ordering.
    fn has_run_time_ordering(&self, address: Atom) -> bool {
        let is_same_access = |id: BlockId| {
            self.body.block(id).statements.iter().any(|statement| match statement.op {
                Op::Load { address: other, mode, .. } | Op::Store { address: other, mode, .. } => {
                    other == address && mode.is_atomic()
                }
                Op::Rmw { address: other, .. } | Op::Cas { address: other, .. } => other == address,
                _ => false,
            })
        };
        let forks = std::iter::successors(self.flow.immediate_dominator(self.block), |&fork| {
            self.flow.immediate_dominator(fork)
        });
        forks.take(2).any(|fork| {
            let exit = &self.body.block(fork).exit;
            let mut is_given = true;
            exit.own_atoms(|&atom| is_given &= self.values.get(atom).depends == 0);
            let mut arms = exit.successors();
            arms.sort_unstable();
            arms.dedup();
            matches!(exit, Exit::Switch { .. })
                && is_given
                && arms.into_iter().filter(|&arm| is_same_access(arm)).count() > 1
        })
    }

    fn add_read(&mut self, read: Read) -> Option<usize> {
        let index = self.reads.len();
        if index == Reads::BITS as usize {
            self.push(Step::Take(Taken::Excused));
            return None;
        }
        self.reads.push(Some(read));
        self.block_of_read.push(self.block);
        self.push(Step::Read(index));
        Some(index)
    }

    fn add_write(&mut self, write: Write) {
        for index in members(write.value.depends).filter(|_| write.atomic.form == Form::Store) {
            let Some(Some(read)) = self.reads.get(index) else { continue };
            let waits = self
                .flow
                .innermost_loop(self.block_of_read[index])
                .is_some_and(|around| !self.flow.loop_contains(around, self.block));
            if read.atomic.form == Form::Load && read.atomic.path == write.atomic.path && !waits {
                self.rewritten |= 1 << index;
            }
        }
        self.writes.push(write);
        self.push(Step::Write(self.writes.len() - 1));
    }

    fn cas_form(&self, expected: Atom, new: Atom, width: Width) -> Form {
        let added = match new.var().and_then(|var| self.definitions.op(var)) {
            Some(&Op::Binary { op: BinaryOp::Add, left, right: Atom::Int(step) })
                if left == expected =>
            {
                sign_extend(step, width.min(64))
            }
            Some(&Op::Binary { op: BinaryOp::Sub, left, right: Atom::Int(1..) })
                if left == expected =>
            {
                -1
            }
            _ => 0,
        };
        [Form::CasDecrement, Form::CasSuccess, Form::CasIncrement][(added.signum() + 1) as usize]
    }

    fn atomic(&mut self, statement: &Statement) {
        let result = statement.results.first().copied();
        let mut width = result.map_or(0, |var| self.body.width(var));
        let (address, mode, form, written) = match statement.op {
            Op::Load { address, mode, .. } => (address, mode, Form::Load, None),
            Op::Store { address, value, width: stored, mode } => {
                width = stored;
                (address, mode, Form::Store, Some(value))
            }
            Op::Rmw { op, address, operand, mode } => {
                let is_negative =
                    matches!(operand, Atom::Int(step) if sign_extend(step, width.min(64)) < 0);
                let form = match op {
                    RmwOp::Exchange => Form::Exchange,
                    RmwOp::Binary(op @ (BinaryOp::Add | BinaryOp::Sub))
                        if (op == BinaryOp::Add) != is_negative =>
                    {
                        Form::Increment
                    }
                    RmwOp::Binary(BinaryOp::Add | BinaryOp::Sub) => Form::Decrement,
                    _ => Form::OtherUpdate,
                };
                (
                    address,
                    mode,
                    form,
                    Some(if matches!(op, RmwOp::Exchange) { operand } else { Atom::Undef }),
                )
            }
            Op::Cas { address, expected, new, success, .. } => {
                (address, success, self.cas_form(expected, new, width), Some(new))
            }
            _ => return,
        };
        let (is_known, place) = (!self.has_run_time_ordering(address), self.values.get(address));
        self.access(&statement.site, place.clone(), width.div_ceil(8), Use::Atomic);
        let path = place
            .path
            .unwrap_or_else(|| Path::at(Root::Value(address.var().unwrap_or(Var(u32::MAX)))));
        let atomic = |form: Form, mode: Mode| Atomic {
            site: statement.site.clone(),
            path: path.clone(),
            width,
            form,
            mode: is_known.then_some(mode),
        };
        let read = |form: Form, mode: Mode, twin: Option<usize>| {
            let taken = if !is_known {
                Taken::Excused
            } else if mode.acquires() {
                Taken::Acquired
            } else {
                Taken::Pending
            };
            Read { atomic: atomic(form, mode), token: Token::new(taken), twin }
        };
        let mut own_read = None;
        if let Some(var) = result {
            let next = self.reads.len();
            let (mut reads, mut points);
            if let Op::Cas { expected, failure, .. } = statement.op {
                let expected = self.values.get(expected).constant;
                let mut success = read(form, mode, Some(next + 1));
                success.token.guard =
                    expected.map(|value| Guard { mask: mask(width.min(64)), value, equal: true });
                own_read = self.add_read(success);
                let [success, failure] =
                    [own_read, self.add_read(read(Form::CasFailure, failure, Some(next)))]
                        .map(|index| index.map_or(0, |index| 1 << index));
                // Success on a constant reads no pointer.
                (reads, points) = (
                    success | failure,
                    if expected.is_some() { failure } else { success | failure },
                );
                self.values
                    .set(statement.results[1], Value { depends: success, ..Value::default() });
            } else {
                own_read = self.add_read(read(form, mode, None));
                reads = own_read.map_or(0, |index| 1 << index);
                points = reads;
            }
            if form.counts_up() || form.counts_down() {
                points = 0;
            }
            reads |= points;
            self.read_of.extend(statement.results.iter().filter_map(|&var| Some((var, own_read?))));
            self.values.set(var, Value { points, depends: reads, ..Values::opaque(var) });
        }
        if let Some(value) = written {
            let value = self.values.get(value);
            self.add_write(Write {
                atomic: atomic(form, mode),
                value,
                after: Held::Owned,
                followed_by_release: false,
                read: own_read,
            });
        }
    }

    fn call(&mut self, statement: &Statement, call: &Call) {
        let args: Vec<Value> = call.args.iter().map(|&(arg, _)| self.values.get(arg)).collect();
        let (site, made) = (&statement.site, statement.results.first().copied());
        let callee = if let Atom::Function(callee) = call.callee { Some(callee) } else { None };
        let name = callee.map(|callee| self.program.function(callee).name.as_str());
        let arg = |number: usize| args.get(number).cloned().unwrap_or_default();
        let mut results: Vec<Value> =
            statement.results.iter().map(|&var| Values::opaque(var)).collect();
        match (name.and_then(calls::known), callee.and_then(self.summary_of)) {
            (Some(Known::Harmless), _) => {}
            (Some(Known::Allocates), _) => {
                results =
                    made.map(|var| self.allocate(site, var, Region::Heap)).into_iter().collect()
            }
            (Some(Known::Frees), _) => self.access(site, arg(0), WHOLE, Use::Free),
            (Some(Known::Copies), _) => {
                self.copy(site, arg(0), arg(1), arg(2).constant.map_or(1, |length| length as u32))
            }
            (Some(Known::Writes), _) => self.access(site, arg(0), 1, Use::Write),
            (Some(Known::Reads), _) => {
                (0..2).for_each(|number| self.access(site, arg(number), 1, Use::Read))
            }
            (Some(Known::Locks), _) => [Step::Take(Taken::Excused), Step::Lock(true)]
                .into_iter()
                .for_each(|step| self.push(step)),
            (Some(Known::Unlocks), _) => [Step::Give(Held::GivenUp), Step::Lock(false)]
                .into_iter()
                .for_each(|step| self.push(step)),
            (None, Some(summary)) => {
                self.steps[self.block.index()]
                    .extend(callee.map(|callee| Step::Call(callee, site.clone())));
                results = self.instantiate(summary, site, &args, &statement.results);
            }
            (None, None) => {
                if callee.is_none() {
                    let access = Access {
                        site: site.clone(),
                        address: arg(0),
                        size: 1,
                        usage: Use::Dispatch,
                    };
                    self.push(Step::Need { access, chosen_by: 0 });
                }
                self.unseen.push((site.clone(), callee));
                self.steps[self.block.index()]
                    .extend(callee.map(|callee| Step::Call(callee, site.clone())));
                let locks = name.is_some_and(calls::seems_to_lock).then_some(Step::Lock(true));
                [Step::Take(Taken::Excused), Step::Give(Held::GivenUp)]
                    .into_iter()
                    .chain(locks)
                    .for_each(|step| self.push(step));
            }
        }
        statement.results.iter().zip(results).for_each(|(&var, value)| self.values.set(var, value));
    }

    /// Adds the steps of a callee, and gives its results.
    fn instantiate(
        &mut self,
        summary: &Summary,
        call: &Site,
        args: &[Value],
        results: &[Var],
    ) -> Vec<Value> {
        let made = results.first().copied();
        let here = |this: &Self, access: &Access, made: Option<Var>| Access {
            site: access.site.called_from(call),
            address: this.values.substitute(&access.address, args, made),
            ..*access
        };
        let relocated = |this: &Self, atomic: &Atomic| {
            let address = this.values.substitute(
                &Value { path: Some(atomic.path.clone()), ..Value::default() },
                args,
                None,
            );
            // A location that the caller cannot name still has a type.
            let path = address.path.unwrap_or_else(|| Path {
                root: Root::Value(Var(u32::MAX)),
                ..atomic.path.clone()
            });
            Atomic { site: atomic.site.called_from(call), path, ..*atomic }
        };
        for access in &summary.needs {
            self.push(Step::Need { access: here(self, access, None), chosen_by: 0 });
        }
        for write in &summary.writes {
            let value = self.values.substitute(&write.value, args, None);
            self.add_write(Write {
                atomic: relocated(self, &write.atomic),
                value,
                read: None,
                ..*write
            });
        }
        let effects = [
            summary.takes.map(Step::Take),
            summary.gives.map(Step::Give),
            summary.locks.map(Step::Lock),
        ];
        effects.into_iter().flatten().for_each(|step| self.push(step));
        for (access, held) in &summary.holds {
            self.push(Step::Hold(here(self, access, made), *held));
        }
        let reads = summary.reads.iter().map(|read| {
            self.add_read(Read {
                atomic: relocated(self, &read.atomic),
                token: read.token,
                twin: None,
            })
        });
        let reads: Vec<Option<usize>> = reads.collect();
        let renumbered = |set: Reads| {
            members(set).filter_map(|index| reads[index]).fold(0, |set, index| set | 1 << index)
        };
        let result = |(position, &var): (usize, &Var)| {
            summary.results.get(position).map_or(Values::opaque(var), |result| {
                let value = self.values.substitute(result, args, Some(var));
                Value {
                    points: value.points | renumbered(result.points),
                    depends: value.depends | renumbered(result.depends),
                    ..value
                }
            })
        };
        results.iter().enumerate().map(result).collect()
    }
}
