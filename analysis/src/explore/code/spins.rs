//! The instructions that watch a loop for iterations that change nothing.

use std::cell::LazyCell;

use super::compile::Compiler;
use super::counter::Roles;
use super::idle::Idling;
use super::loops::LoopView;
use super::{Consult, Counting, Instr, Iteration, LoopId, MARK_REGISTERS, Reg};
use crate::core::flow::Definitions;
use crate::core::{Atom, BlockId, Exit, FunctionId, Op, Var};

#[derive(Clone)]
pub struct SpinLoop {
    pub mark: Reg,
    is_counted: bool,
    overwritten: Vec<(Atom, u8)>,
    roles: Roles,
}

impl SpinLoop {
    /// What the end of an iteration looks at, beside the header's parameters.
    pub fn needs(&self) -> impl Iterator<Item = Var> {
        let invariants =
            self.roles.counter.iter().flat_map(|counter| counter.invariants.iter().copied());
        self.overwritten.iter().filter_map(|(address, _)| address.var()).chain(invariants)
    }
}

/// Whether the loop can read what another thread writes.
fn communicates(view: &LoopView) -> bool {
    view.flow.loops[view.index].blocks.iter().map(|&id| view.body.block(id)).any(|block| {
        matches!(block.exit, Exit::Invoke { .. })
            || block.statements.iter().any(|statement| match statement.op {
                Op::Load { mode, .. } => mode.is_atomic(),
                ref op => matches!(op, Op::Rmw { .. } | Op::Cas { .. } | Op::Call(_)),
            })
    })
}

impl Compiler<'_> {
    pub(super) fn plan_loops(&mut self, is_idle_function: &dyn Fn(FunctionId) -> bool) {
        let (body, flow) = (self.body, self.flow);
        let definitions = LazyCell::new(|| Definitions::new(body));
        let idling = LazyCell::new(|| Idling::new(body, flow, &definitions, is_idle_function));
        for index in 0..flow.loops.len() {
            let view = LoopView { body, flow, definitions: &definitions, index };
            let roles =
                if communicates(&view) { Roles::new(&view, &idling) } else { Roles::default() };
            let is_counted = view.is_counted();
            let may_spin = !is_counted || roles.counter.is_some();
            let spin = may_spin.then(|| SpinLoop {
                mark: self.reserve(MARK_REGISTERS),
                is_counted,
                overwritten: view.overwritten(),
                roles,
            });
            self.spins.push(spin);
        }
    }

    pub(super) fn consult(&mut self, block: BlockId) {
        for index in 0..self.spins.len() {
            if let Some(SpinLoop { mark, roles: Roles { counter: Some(counter), .. }, .. }) =
                &self.spins[index]
                && counter.consulted_in.contains(&block)
            {
                let (mark, counter) = (*mark, counter.clone());
                let count = self.register(counter.param);
                let invariants = counter.invariants.iter().map(|&var| self.register(var)).collect();
                let counting = Counting { counter, count, next: count, invariants };
                self.emit(Instr::Consult(Box::new(Consult {
                    id: index as LoopId,
                    mark,
                    counting,
                })));
            }
        }
    }

    /// For an edge to `to`, which is about to make these moves to its parameters.
    pub(super) fn enter_or_repeat(&mut self, from: BlockId, to: BlockId, moves: &mut [(Reg, Reg)]) {
        let Some(&index) = self.loop_of_header.get(&to) else { return };
        let Some(SpinLoop { mark, is_counted, overwritten, roles }) = self.spins[index].clone()
        else {
            return;
        };
        if !self.flow.loop_contains(index, from) {
            return self.emit(Instr::EnterLoop { mark });
        }
        let unwatched = roles
            .ignored
            .iter()
            .copied()
            .chain(roles.counter.as_ref().map(|counter| counter.param));
        let unwatched: Vec<Reg> = unwatched
            .flat_map(|param| self.register(param).parts(self.body.width(param)))
            .collect();
        let (unwatched, state) =
            moves.iter().copied().partition(|(param, _)| unwatched.contains(param));
        let counting = roles.counter.map(|counter| {
            let count = self.register(counter.param);
            let next =
                moves.iter_mut().find(|(param, _)| *param == count).map_or(count, |(_, source)| {
                    let next = self.reserve(1);
                    self.emit(Instr::Move { to: next, from: std::mem::replace(source, next) });
                    next
                });
            Counting {
                invariants: counter.invariants.iter().map(|&var| self.register(var)).collect(),
                counter,
                count,
                next,
            }
        });
        let overwritten =
            overwritten.into_iter().map(|(address, size)| (self.pointer(address), size)).collect();
        self.emit(Instr::EndIteration(Box::new(Iteration {
            id: index as LoopId,
            is_counted,
            counting,
            mark,
            state,
            unwatched,
            overwritten,
        })));
    }
}
