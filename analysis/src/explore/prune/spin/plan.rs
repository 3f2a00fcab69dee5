//! The instructions that watch a loop for iterations that change nothing.

use std::cell::LazyCell;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::core::flow::{Definitions, Flow, Liveness};
use crate::core::{Atom, BlockId, Body, Exit, FunctionId, Op, Site, Statement, Var};
use crate::explore::prune::backoff::Idling;
use crate::explore::prune::counts::{Counter, Roles};
use crate::explore::prune::loops::LoopView;
use crate::explore::prune::retries::forgetful;
use crate::explore::prune::{Policy, Reduction};
use crate::explore::vm::code::{Compiler, Instr, Instrumentation, Reg};
use crate::platform::runtime::rust;

#[derive(Debug)]
pub enum Probe {
    /// Enters a loop that may spin. Its `Mark` is kept in the registers from this one on.
    Enter(Reg),
    /// Precedes a use of a test of such a loop's counter.
    Consult(Consult),
    /// Ends an iteration of such a loop, before its parameters take their next values.
    Repeat(Iteration),
}

#[derive(Debug)]
pub struct Iteration {
    pub id: LoopId,
    /// Whether the loop ends by its own count, and so is never cut.
    pub is_counted: bool,
    pub counting: Option<Counting>,
    pub mark: Reg,
    /// Each parameter of the loop's header that is no spin counter, with its next value.
    pub state: Vec<(Reg, Reg)>,
    /// The same for the other parameters, of which only the secrecy matters.
    pub unwatched: Vec<(Reg, Reg)>,
    /// Addresses and sizes of bytes that every iteration writes before it reads them.
    pub overwritten: Vec<(Reg, u8)>,
}

#[derive(Debug)]
pub struct Consult {
    pub id: LoopId,
    pub mark: Reg,
    /// Its `next` is the count itself.
    pub counting: Counting,
}

/// A loop's number in its function; `Code::first_origin` makes it unique.
pub type LoopId = u32;

#[derive(Debug)]
pub struct Counting {
    pub counter: Arc<Counter>,
    pub count: Reg,
    /// Holds the next count, and may be changed.
    pub next: Reg,
    pub invariants: Vec<Reg>,
}

/// The registers that a loop's `Mark` takes.
pub const MARK_REGISTERS: u32 = 3;

struct SpinLoop {
    params: Vec<Var>,
    is_counted: bool,
    overwritten: Vec<(Atom, u8)>,
    roles: Roles,
}

pub struct Plan {
    /// For each loop, unless it cannot spin.
    spins: Vec<Option<SpinLoop>>,
    forgetful: FxHashSet<Var>,
    leaks_handles: bool,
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

impl Plan {
    pub fn new(
        policy: &Policy,
        body: &Body,
        flow: &Flow,
        liveness: &Liveness,
        is_idle_function: &dyn Fn(FunctionId) -> bool,
    ) -> Self {
        let definitions = LazyCell::new(|| Definitions::new(body));
        let idling = LazyCell::new(|| Idling::new(body, flow, &definitions, is_idle_function));
        let plan = |index: usize| {
            let view = LoopView { body, flow, definitions: &definitions, index };
            let roles = if communicates(&view) {
                Roles::new(policy, &view, &idling)
            } else {
                Roles::default()
            };
            let (is_counted, params) =
                (view.is_counted(), body.block(view.header()).params.clone());
            let may_spin = !is_counted || roles.counter.is_some();
            may_spin.then(|| SpinLoop {
                params,
                is_counted,
                overwritten: if policy.takes(Reduction::Polling) {
                    view.overwritten()
                } else {
                    Vec::new()
                },
                roles,
            })
        };
        Self {
            spins: (0..flow.loops.len()).map(plan).collect(),
            leaks_handles: policy.takes(Reduction::Runtime),
            forgetful: forgetful(body, flow, liveness),
        }
    }
}

fn counting(compiler: &mut Compiler, counter: &Arc<Counter>) -> Counting {
    let count = compiler.register(counter.param);
    let invariants = counter.invariants.iter().map(|&var| compiler.register(var)).collect();
    Counting { counter: Arc::clone(counter), count, next: count, invariants }
}

impl Instrumentation for Plan {
    fn needs(&self, index: usize) -> Option<(u32, Vec<Var>)> {
        let SpinLoop { params, overwritten, roles, .. } = self.spins[index].as_ref()?;
        let invariants = roles.counter.iter().flat_map(|counter| &counter.invariants);
        let addresses = overwritten.iter().filter_map(|(address, _)| address.var());
        Some((MARK_REGISTERS, params.iter().chain(invariants).copied().chain(addresses).collect()))
    }

    fn enter_block(&self, compiler: &mut Compiler, block: BlockId) {
        for (id, spin) in (0..).zip(&self.spins) {
            if let Some(SpinLoop { roles: Roles { counter: Some(counter), .. }, .. }) = spin
                && counter.consulted_in.contains(&block)
            {
                let (mark, counting) =
                    (compiler.probe_registers[id as usize], counting(compiler, counter));
                compiler.emit(Instr::Probe(Box::new(Probe::Consult(Consult {
                    id,
                    mark,
                    counting,
                }))));
            }
        }
    }

    fn enter_header(
        &self,
        compiler: &mut Compiler,
        from: BlockId,
        index: usize,
        moves: &mut [(Reg, Reg)],
    ) {
        let Some(SpinLoop { is_counted, overwritten, roles, .. }) = &self.spins[index] else {
            return;
        };
        let mark = compiler.probe_registers[index];
        if !compiler.flow.loop_contains(index, from) {
            return compiler.emit(Instr::Probe(Box::new(Probe::Enter(mark))));
        }
        let unwatched =
            roles.ignored.iter().copied().chain(roles.counter.as_ref().map(|it| it.param));
        let unwatched: Vec<Reg> = unwatched
            .flat_map(|param| compiler.register(param).parts(compiler.body.width(param)))
            .collect();
        let (unwatched, state) =
            moves.iter().copied().partition(|(param, _)| unwatched.contains(param));
        let counting = roles.counter.as_ref().map(|counter| {
            let mut counting = counting(compiler, counter);
            if let Some((_, source)) = moves.iter_mut().find(|(param, _)| *param == counting.count)
            {
                counting.next = compiler.reserve(1);
                compiler.emit(Instr::Move {
                    to: counting.next,
                    from: std::mem::replace(source, counting.next),
                });
            }
            counting
        });
        let overwritten =
            overwritten.iter().map(|&(address, size)| (compiler.pointer(address), size)).collect();
        let (id, is_counted) = (index as LoopId, *is_counted);
        let iteration = Iteration { id, is_counted, counting, mark, state, unwatched, overwritten };
        compiler.emit(Instr::Probe(Box::new(Probe::Repeat(iteration))));
    }

    fn forgets_failure(&self, statement: &Statement) -> bool {
        statement.results.first().is_some_and(|old| self.forgetful.contains(old))
    }

    fn counts_handle(&self, site: &Site) -> bool {
        self.leaks_handles && rust::counts_handle(site)
    }
}
