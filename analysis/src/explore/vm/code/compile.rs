//! Turns a body into the register form.

use std::any::Any;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::resume::live_at_suspensions;
use super::{
    Atomic, AtomicOp, Call, Clause, Code, Instr, Landing, Pc, Reg, Switch, Wide, type_selector,
};
use crate::core;
use crate::core::eval::mask;
use crate::core::flow::{Flow, Liveness};
use crate::core::{
    Atom, BinaryOp, BlockId, Body, Exit, FloatOp, Jump, Mode, Op, Site, Statement, Var, Width,
};
use crate::explore::vm::memory::Layout;
use crate::explore::vm::value::Value;
use crate::platform::models;

/// Puts probes into a function as it is compiled.
pub trait Instrumentation {
    /// How many registers the probes of this loop need, and which variables they look at.
    fn needs(&self, index: usize) -> Option<(u32, Vec<Var>)>;
    fn enter_block(&self, compiler: &mut Compiler, block: BlockId);
    /// For an edge to the header of this loop, before these moves to its parameters.
    fn enter_header(
        &self,
        compiler: &mut Compiler,
        from: BlockId,
        index: usize,
        moves: &mut [(Reg, Reg)],
    );
    /// See `Access::forgets_failure`.
    fn forgets_failure(&self, statement: &Statement) -> bool;
    /// See `Atomic::may_be_private`.
    fn may_be_private(&self, statement: &Statement) -> bool;
    /// See `Atomic::uses`.
    fn uses(&self, statement: &Statement) -> Option<Arc<dyn Any + Send + Sync>>;
    /// See `Atomic::told`.
    fn told(
        &self,
        compiler: &mut Compiler,
        access: &Statement,
    ) -> Option<Box<dyn Any + Send + Sync>>;
    /// See `Action::CountHandle`.
    fn counts_handle(&self, site: &Site) -> bool;
}

/// The code's `first_origin` is left at zero.
pub fn compile(
    body: &Body,
    flow: &Flow,
    liveness: &Liveness,
    layout: &Layout,
    probes: &dyn Instrumentation,
) -> Code {
    let mut compiler = Compiler::new(body, flow, layout, probes);
    for (position, &id) in flow.order.iter().enumerate() {
        compiler.labels[id.index()] = compiler.pc();
        probes.enter_block(&mut compiler, id);
        let block = body.block(id);
        let mut live = live_at_suspensions(body, liveness, id).into_iter();
        for (statement, live) in block.statements.iter().zip(&mut live) {
            compiler.site = statement.site.clone();
            compiler.statement(statement);
            compiler.keep_live(id, live);
        }
        compiler.site = block.exit_site.clone();
        compiler.exit(id, live.next().flatten(), flow.order.get(position + 1).copied());
    }
    let mut code = compiler.finish();
    // A thread that is blocked at a probe can be made to go on, and then be taken back.
    for (instr, live) in code.instrs.iter().zip(&mut code.live) {
        if matches!(instr, Instr::Probe(_)) {
            *live = (0..code.frame_size).collect();
        }
    }
    code
}

pub struct Compiler<'a> {
    pub body: &'a Body,
    pub flow: &'a Flow,
    layout: &'a Layout,
    code: Code,
    site: Site,
    registers: Vec<Option<Reg>>,
    constants: FxHashMap<(Atom, Width), Reg>,
    /// Targets name a label until `finish`. The first labels are the blocks'.
    labels: Vec<Pc>,
    probes: &'a dyn Instrumentation,
    /// For each loop that has probes, the first of their registers.
    pub probe_registers: Vec<Reg>,
    loop_of_header: FxHashMap<BlockId, usize>,
    /// Stack blocks that are out of scope until a `Scope` says otherwise.
    scoped: FxHashSet<Var>,
}

/// The width of each register that a value takes.
fn part_widths(width: Width) -> impl Iterator<Item = Width> {
    (0..width).step_by(64).map(move |low| (width - low).min(64))
}

impl<'a> Compiler<'a> {
    fn new(
        body: &'a Body,
        flow: &'a Flow,
        layout: &'a Layout,
        probes: &'a dyn Instrumentation,
    ) -> Self {
        let param_masks = body
            .params()
            .iter()
            .flat_map(|&param| part_widths(body.width(param)))
            .map(mask)
            .collect();
        let (instrs, sites, constants, live) = Default::default();
        let statements = body.blocks.iter().flat_map(|block| &block.statements);
        let scoped = statements.filter_map(|statement| match statement.op {
            Op::Scope { address, live: true } => address.var(),
            _ => None,
        });
        let mut compiler = Self {
            body,
            flow,
            layout,
            code: Code {
                first_origin: 0,
                is_rewritten: false,
                dropped: Vec::new(),
                instrs,
                sites,
                constants,
                frame_size: 0,
                param_masks,
                undefined: Default::default(),
                live,
            },
            site: Site::default(),
            registers: vec![None; body.widths.len()],
            constants: FxHashMap::default(),
            labels: vec![0; body.blocks.len()],
            probes,
            probe_registers: Vec::new(),
            loop_of_header: flow
                .loops
                .iter()
                .enumerate()
                .map(|(index, found)| (found.header, index))
                .collect(),
            scoped: scoped.collect(),
        };
        for &param in body.params() {
            compiler.register(param);
        }
        for index in 0..flow.loops.len() {
            let first = compiler.reserve(probes.needs(index).map_or(0, |(count, _)| count));
            compiler.probe_registers.push(first);
        }
        compiler
    }

    fn pc(&self) -> Pc {
        self.code.instrs.len() as Pc
    }

    pub fn emit(&mut self, instr: Instr) {
        self.code.instrs.push(instr);
        self.code.sites.push(self.site.clone());
        self.code.live.push(Box::default());
    }

    pub fn reserve(&mut self, count: u32) -> Reg {
        self.code.frame_size += count;
        Reg(self.code.frame_size - count)
    }

    pub fn register(&mut self, var: Var) -> Reg {
        if let Some(register) = self.registers[var.index()] {
            return register;
        }
        let register = self.reserve(self.body.width(var).div_ceil(64));
        *self.registers[var.index()].insert(register)
    }

    fn operand(&mut self, atom: Atom, width: Width) -> Reg {
        if let Atom::Var(var) = atom {
            return self.register(var);
        }
        *self.constants.entry((atom, width)).or_insert_with(|| {
            let first = Reg(Reg::CONSTANT | self.code.constants.len() as u32);
            let mut bits = self.layout.constant(atom);
            for part in part_widths(width) {
                let value = if atom == Atom::Undef {
                    Value::UNDEF
                } else {
                    Value::new(std::mem::take(&mut bits))
                };
                self.code.constants.push(value.masked(mask(part)));
            }
            first
        })
    }

    pub fn pointer(&mut self, atom: Atom) -> Reg {
        self.operand(atom, self.layout.pointer_width)
    }

    fn operands(&mut self, atoms: &[(Atom, Width)]) -> Vec<Reg> {
        atoms.iter().flat_map(|&(atom, width)| self.operand(atom, width).parts(width)).collect()
    }

    /// Notes what the last instruction's frame needs: `live`, and the state of the loops around.
    fn keep_live(&mut self, block: BlockId, live: Option<Vec<Var>>) {
        let Some(mut vars) = live else { return };
        let mut registers = Vec::new();
        let mut around = self.flow.innermost_loop(block);
        while let Some(index) = around {
            let found = &self.flow.loops[index];
            if let Some((count, needed)) = self.probes.needs(index) {
                registers.extend((self.probe_registers[index].0..).take(count as usize));
                vars.extend(needed);
            }
            around = found.parent;
        }
        for var in vars {
            registers
                .extend(self.register(var).parts(self.body.width(var)).map(|register| register.0));
        }
        registers.sort_unstable();
        registers.dedup();
        self.code.live[self.code.instrs.len() - 1] = registers.into();
    }

    fn statement(&mut self, statement: &Statement) {
        let result = statement.results.first().copied();
        let width = result.map_or(0, |var| self.body.width(var));
        let to = result.map_or(Reg(0), |var| self.register(var));
        if let Some(operand_widths) = wide_operands(&statement.op, width) {
            let mut operands = Vec::new();
            statement
                .op
                .atoms(|&atom| operands.push((self.operand(atom, operand_widths), operand_widths)));
            return self.emit(Instr::Wide(Box::new(Wide {
                op: statement.op.clone(),
                operands,
                to,
                width,
            })));
        }
        let narrow = width as u8;
        let instr = match statement.op {
            Op::Unary { op, width: from, value } => Instr::Unary {
                op,
                from_width: from as u8,
                width: narrow,
                to,
                value: self.operand(value, from),
            },
            Op::Binary { op, left, right } => {
                let [left, right] = [left, right].map(|atom| self.operand(atom, width));
                Instr::Binary { op, width: narrow, to, left, right }
            }
            Op::Compare { op, width, left, right } => {
                let [left, right] = [left, right].map(|atom| self.operand(atom, width));
                Instr::Compare { op, width: width as u8, to, left, right }
            }
            Op::Overflows { op, width, left, right } => {
                let [left, right] = [left, right].map(|atom| self.operand(atom, width));
                Instr::Overflows { op, width: width as u8, to, left, right }
            }
            Op::Select { condition, then, otherwise } => {
                let condition = self.operand(condition, 1);
                let arms = [then, otherwise].map(|atom| self.operand(atom, width));
                for (part, width) in (0..).zip(part_widths(width)) {
                    let [then, otherwise] = arms.map(|arm| arm.part(part));
                    self.emit(Instr::Select {
                        width: width as u8,
                        to: to.part(part),
                        condition,
                        then,
                        otherwise,
                    });
                }
                return;
            }
            Op::Offset { base, index, scale, offset } => {
                let [base, scale, offset] =
                    [base, Atom::Int(scale as u64), Atom::Int(offset as u64)]
                        .map(|atom| self.pointer(atom));
                match index {
                    Atom::Int(0) => Instr::Binary {
                        op: BinaryOp::Add,
                        width: narrow,
                        to,
                        left: base,
                        right: offset,
                    },
                    _ => Instr::Offset { to, base, index: self.pointer(index), scale, offset },
                }
            }
            Op::ThreadLocal(global) => Instr::ThreadLocal { to, global },
            Op::TypeId(descriptor) => {
                let selector = Atom::Int(type_selector(self.layout.constant(descriptor)));
                Instr::Move { to, from: self.operand(selector, 32) }
            }
            Op::Load { address, mode: Mode::Na, kind } => {
                let address = self.pointer(address);
                for (part, width) in (0..).zip(part_widths(width)) {
                    self.emit(Instr::Load {
                        width: width as u8,
                        kind,
                        to: to.part(part),
                        address,
                        offset: 8 * part,
                    });
                }
                return;
            }
            Op::Store { address, value, width, mode: Mode::Na } => {
                let (address, value) = (self.pointer(address), self.operand(value, width));
                for (part, width) in (0..).zip(part_widths(width)) {
                    self.emit(Instr::Store {
                        width: width as u8,
                        value: value.part(part),
                        address,
                        offset: 8 * part,
                    });
                }
                return;
            }
            Op::Load { address, mode, .. } => {
                self.atomic(statement, AtomicOp::Load, mode, address, width)
            }
            Op::Store { address, value, width, mode } => {
                let op = AtomicOp::Store(self.operand(value, width));
                self.atomic(statement, op, mode, address, width)
            }
            Op::Rmw { op, address, operand, mode } => {
                let update = if self.probes.counts_handle(&statement.site) {
                    AtomicOp::CountHandle
                } else {
                    AtomicOp::Rmw
                };
                let op = update(op, self.operand(operand, width));
                self.atomic(statement, op, mode, address, width)
            }
            Op::Cas { address, expected, new, success, failure, weak } => {
                let [expected, new] = [expected, new].map(|atom| self.operand(atom, width));
                self.atomic(
                    statement,
                    AtomicOp::Cas { expected, new, failure, weak },
                    success,
                    address,
                    width,
                )
            }
            Op::Fence(mode) => Instr::Fence(mode),
            Op::Copy { to, from, length, may_overlap } => {
                let [to, from, length] = [to, from, length].map(|atom| self.pointer(atom));
                Instr::Copy { may_overlap, to, from, length }
            }
            Op::Fill { to, byte, length } => Instr::Fill {
                to: self.pointer(to),
                byte: self.operand(byte, 8),
                length: self.pointer(length),
            },
            Op::Alloc { region, size, align } => {
                let in_scope = !result.is_some_and(|var| self.scoped.contains(&var));
                Instr::Alloc {
                    region,
                    in_scope,
                    align_log: align.max(1).ilog2() as u8,
                    to,
                    size: self.pointer(size),
                }
            }
            Op::Free { region, address } => Instr::Free { region, address: self.pointer(address) },
            Op::Scope { address, live } => Instr::Scope { live, address: self.pointer(address) },
            Op::Call(ref call) => Instr::Call(self.call(call, &statement.results, None)),
            Op::Spawn(ref call) => Instr::Spawn(self.call(call, &statement.results, None)),
            Op::Join(thread) => Instr::Join(self.call(
                &core::Call { callee: thread, args: Vec::new() },
                &statement.results,
                None,
            )),
            Op::Landing { cleanup, ref clauses } => {
                let clauses = clauses.iter().map(|clause| self.clause(clause)).collect();
                let selector = self.register(statement.results[1]);
                Instr::Landing(Box::new(Landing { cleanup, clauses, exception: to, selector }))
            }
            Op::Depend(Atom::Var(var)) => {
                let parts = self.register(var).parts(self.body.width(var));
                return parts.for_each(|part| self.emit(Instr::Depend(part)));
            }
            Op::Require(rule, value) => {
                let width = value.var().map_or(1, |var| self.body.width(var));
                let parts = self.operand(value, width).parts(width);
                return parts.for_each(|part| self.emit(Instr::Require(rule, part)));
            }
            Op::Streaming(begins) => Instr::Streaming(begins),
            Op::Pause | Op::Depend(_) | Op::Float { .. } => return,
        };
        self.emit(instr);
    }

    fn clause(&mut self, clause: &core::Clause) -> Clause {
        match clause {
            core::Clause::Catch(descriptor) => Clause::Catch(self.pointer(*descriptor)),
            core::Clause::Filter(allowed) => {
                Clause::Filter(allowed.iter().map(|&atom| self.pointer(atom)).collect())
            }
        }
    }

    fn atomic(
        &mut self,
        statement: &Statement,
        op: AtomicOp,
        mode: Mode,
        address: Atom,
        width: Width,
    ) -> Instr {
        let [old, wrote] =
            [0, 1].map(|position| statement.results.get(position).map(|&var| self.register(var)));
        let probes = self.probes;
        Instr::Atomic(Box::new(Atomic {
            op,
            told: probes.told(self, statement),
            is_lock: models::is_mutex_access(&statement.site),
            forgets_failure: self.probes.forgets_failure(statement),
            may_be_private: self.probes.may_be_private(statement),
            uses: self.probes.uses(statement),
            mode,
            width,
            address: self.pointer(address),
            old,
            wrote,
        }))
    }

    fn call(&mut self, call: &core::Call, results: &[Var], unwind: Option<Pc>) -> Box<Call> {
        let results = results.iter().flat_map(|&var| {
            let width = self.body.width(var);
            self.register(var).parts(width).zip(part_widths(width).map(mask))
        });
        let results = results.collect();
        Box::new(Call {
            callee: self.pointer(call.callee),
            function: self.layout.function_at(self.layout.constant(call.callee)),
            args: self.operands(&call.args),
            results,
            unwind,
        })
    }

    fn exit(&mut self, id: BlockId, live: Option<Vec<Var>>, next: Option<BlockId>) {
        let mut stubs = Vec::new();
        let instr = match &self.body.block(id).exit {
            Exit::Jump(jump) => return self.edge(id, jump, next),
            Exit::Branch { condition, then, otherwise } => {
                let [then, otherwise] =
                    [then, otherwise].map(|jump| self.target(jump, id, &mut stubs));
                Instr::Branch { condition: self.operand(*condition, 1), then, otherwise }
            }
            Exit::Switch { value, width, cases, otherwise } => {
                let mut cases: Vec<_> = cases
                    .iter()
                    .map(|(case, jump)| (*case, self.target(jump, id, &mut stubs)))
                    .collect();
                cases.sort_by_key(|&(case, _)| case);
                let otherwise = self.target(otherwise, id, &mut stubs);
                Instr::Switch(Box::new(Switch {
                    value: self.operand(*value, *width),
                    cases,
                    otherwise,
                }))
            }
            Exit::Invoke { call, normal, unwind } => {
                let unwind = self.target(unwind, id, &mut stubs);
                let call = self.call(call, &self.body.block(*normal).params, Some(unwind));
                self.emit(Instr::Call(call));
                self.keep_live(id, live);
                Instr::Jump(normal.0)
            }
            Exit::Return(values) => Instr::Return(self.operands(values).into()),
            Exit::Resume(exception) => Instr::Resume(self.pointer(*exception)),
            Exit::Unreachable => Instr::Unreachable,
            Exit::Trap => Instr::Trap,
            Exit::Unsupported(what) => Instr::Unsupported(what.as_str().into()),
        };
        self.emit(instr);
        for (label, jump) in stubs {
            self.labels[label] = self.pc();
            self.edge(id, jump, None);
        }
    }

    /// The label to go to for `jump`: its block's, or that of a stub which does the edge's work.
    fn target(&mut self, jump: &'a Jump, from: BlockId, stubs: &mut Vec<(usize, &'a Jump)>) -> Pc {
        if jump.args.is_empty()
            && !self.loop_of_header.contains_key(&jump.to)
            && !self.flow.is_retreating(from, jump.to)
        {
            return jump.to.0;
        }
        stubs.push((self.labels.len(), jump));
        self.labels.push(0);
        self.labels.len() as Pc - 1
    }

    fn edge(&mut self, from: BlockId, jump: &Jump, next: Option<BlockId>) {
        let mut moves = Vec::new();
        for (&param, &arg) in self.body.block(jump.to).params.iter().zip(&jump.args) {
            let width = self.body.width(param);
            moves.extend(
                self.register(param).parts(width).zip(self.operand(arg, width).parts(width)),
            );
        }
        moves.retain(|(to, from)| to != from);
        let repeats = self.flow.is_retreating(from, jump.to);
        if let Some(&index) = self.loop_of_header.get(&jump.to) {
            self.probes.enter_header(self, from, index, &mut moves);
        }
        // The moves happen at once, so a source that an earlier move overwrites is set aside.
        for position in 0..moves.len() {
            let from = moves[position].1;
            if moves[..position].iter().any(|&(to, _)| to == from) {
                let to = self.reserve(1);
                self.emit(Instr::Move { to, from });
                moves[position].1 = to;
            }
        }
        moves.into_iter().for_each(|(to, from)| self.emit(Instr::Move { to, from }));
        if repeats {
            self.emit(Instr::Repeat(jump.to.0));
        } else if next != Some(jump.to) {
            self.emit(Instr::Jump(jump.to.0));
        }
    }

    fn finish(mut self) -> Code {
        let resolve = |target: &mut Pc| *target = self.labels[*target as usize];
        for instr in &mut self.code.instrs {
            match instr {
                Instr::Jump(target) | Instr::Repeat(target) => resolve(target),
                Instr::Branch { then, otherwise, .. } => {
                    [then, otherwise].into_iter().for_each(resolve)
                }
                Instr::Switch(switch) => {
                    switch.cases.iter_mut().for_each(|(_, target)| resolve(target));
                    resolve(&mut switch.otherwise);
                }
                Instr::Call(call) => call.unwind.iter_mut().for_each(resolve),
                _ => {}
            }
        }
        self.code
    }
}

/// The width of the operands, if the operation needs `Instr::Wide`.
fn wide_operands(op: &Op, result: Width) -> Option<Width> {
    match *op {
        Op::Float { op: FloatOp::FromInt { width, .. }, .. } => Some(width),
        Op::Float { format, .. } => Some(format.width()),
        Op::Binary { .. } => (result > 64).then_some(result),
        Op::Unary { width, .. } | Op::Compare { width, .. } | Op::Overflows { width, .. } => {
            (width.max(result) > 64).then_some(width)
        }
        _ => None,
    }
}
