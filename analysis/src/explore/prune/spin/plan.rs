//! The instructions that watch a loop for iterations that change nothing.

use std::any::Any;
use std::cell::LazyCell;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::mark::MARK_REGISTERS;
use super::uses::Uses;
use crate::core::flow::{Definitions, Flow, Liveness};
use crate::core::{Atom, BlockId, Body, Exit, Op, Site, Statement, Var};
use crate::explore::prune::backoff::Pauses;
use crate::explore::prune::commuting::Told;
use crate::explore::prune::counts::{Counter, Formulas};
use crate::explore::prune::loops::LoopView;
use crate::explore::prune::retries::{forgetful, links};
use crate::explore::prune::{Policy, Reduction};
use crate::explore::vm::code::{Compiler, Instr, Instrumentation, Reg};
use crate::explore::vm::image::Image;
use crate::platform::rust_std::threads;

#[derive(Debug)]
pub enum Probe {
    /// Enters a loop that may spin. Its `Mark` is kept in the registers from this one on.
    Enter(LoopId, Reg),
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
    /// Each parameter of the loop's header that has no role, with its next value.
    pub state: Vec<(Reg, Reg)>,
    /// The same for the counter and the back-off variables.
    pub unwatched: Vec<(Reg, Reg)>,
    /// Whether one of those can decide how long the thread sleeps.
    pub varies_sleep: bool,
    /// Addresses and sizes of bytes that every iteration writes before it reads them.
    pub overwritten: Vec<(Reg, u8)>,
}

impl Iteration {
    pub fn moves(&self) -> impl Iterator<Item = &(Reg, Reg)> {
        self.state.iter().chain(&self.unwatched)
    }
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
    /// Those of `Counter::variables`.
    pub variables: Vec<Reg>,
    /// Holds the next count, and may be changed.
    pub next: Reg,
}

struct SpinLoop {
    params: Vec<Var>,
    is_counted: bool,
    overwritten: Vec<(Atom, u8)>,
    roles: Roles,
}

/// How the parameters of a loop's header bear on what an iteration does.
#[derive(Default)]
struct Roles {
    /// Those that only decide how the thread pauses.
    ignored: Vec<Var>,
    counter: Option<Arc<Counter>>,
    varies_sleep: bool,
}

impl Roles {
    fn new(policy: &Policy, view: &LoopView, pauses: &Pauses) -> Self {
        let mut roles = Self::default();
        for &param in &view.body.block(view.header()).params {
            let mut formulas = Formulas::new(view, param);
            let is_formula = |var: Var| formulas.of(var.into()).is_some();
            let Some(influence) =
                pauses.influence(param, is_formula, policy.takes(Reduction::Backoff))
            else {
                continue;
            };
            let sleeps = influence.sleeps;
            let cannot_fail =
                influence.hazards.iter().all(|it| it.is_step && view.counts_up_from_few(param));
            if influence.decisions.is_empty() && cannot_fail && policy.takes(Reduction::Backoff) {
                roles.ignored.push(param);
            } else if policy.takes(Reduction::Counts)
                && roles.counter.is_none()
                && view.body.width(param) > 1
                && let Some(counter) = Counter::new(view, param, formulas, &influence)
            {
                roles.counter = Some(Arc::new(counter));
            } else {
                continue;
            }
            roles.varies_sleep |= sleeps;
        }
        roles
    }
}

pub struct Plan {
    /// For each loop, unless it cannot spin.
    spins: Vec<Option<SpinLoop>>,
    forgetful: FxHashSet<Var>,
    uses: FxHashMap<Var, Arc<Uses>>,
    links: FxHashSet<Atom>,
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
        image: &Image,
    ) -> Self {
        let definitions = LazyCell::new(|| Definitions::new(body));
        let pauses = LazyCell::new(|| Pauses::new(body, flow, &definitions, image));
        let plan = |index: usize| {
            let view = LoopView { body, flow, definitions: &definitions, index };
            let roles = if communicates(&view)
                && !view.stores_in_few_rounds()
                && !pauses.is_pause_loop(index)
            {
                Roles::new(policy, &view, &pauses)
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
            links: if policy.takes(Reduction::Polling) && policy.target.is_none() {
                links(body, flow)
            } else {
                FxHashSet::default()
            },
            uses: Uses::of_each(body, flow),
        }
    }
}

fn counting(compiler: &mut Compiler, counter: &Arc<Counter>) -> Counting {
    let variables: Vec<Reg> = counter.variables.iter().map(|&var| compiler.register(var)).collect();
    Counting { counter: Arc::clone(counter), next: variables[0], variables }
}

impl Instrumentation for Plan {
    fn needs(&self, index: usize) -> Option<(u32, Vec<Var>)> {
        let SpinLoop { params, overwritten, roles, .. } = self.spins[index].as_ref()?;
        let invariants = roles.counter.iter().flat_map(|counter| &counter.variables);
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
            return compiler.emit(Instr::Probe(Box::new(Probe::Enter(index as LoopId, mark))));
        }
        let unwatched =
            roles.ignored.iter().copied().chain(roles.counter.as_ref().map(|it| it.variables[0]));
        let unwatched: Vec<Reg> = unwatched
            .flat_map(|param| compiler.register(param).parts(compiler.body.width(param)))
            .collect();
        let (unwatched, state) =
            moves.iter().copied().partition(|(param, _)| unwatched.contains(param));
        let counting = roles.counter.as_ref().map(|counter| {
            let mut counting = counting(compiler, counter);
            if let Some((_, source)) = moves.iter_mut().find(|(param, _)| *param == counting.next) {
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
        let iteration = Iteration {
            id,
            is_counted,
            counting,
            mark,
            state,
            unwatched,
            varies_sleep: roles.varies_sleep,
            overwritten,
        };
        compiler.emit(Instr::Probe(Box::new(Probe::Repeat(iteration))));
    }

    fn forgets_failure(&self, statement: &Statement) -> bool {
        statement.results.first().is_some_and(|old| self.forgetful.contains(old))
    }

    fn may_be_private(&self, statement: &Statement) -> bool {
        matches!(statement.op, Op::Store { address, width: ..=64, .. } if self.links.contains(&address))
    }

    fn uses(&self, statement: &Statement) -> Option<Arc<dyn Any + Send + Sync>> {
        Some(self.uses.get(statement.results.first()?)?.clone())
    }

    fn told(
        &self,
        compiler: &mut Compiler,
        access: &Statement,
    ) -> Option<Box<dyn Any + Send + Sync>> {
        Some(Box::new(Told::of(compiler, access)?))
    }

    fn counts_handle(&self, site: &Site) -> bool {
        self.leaks_handles && threads::counts_handle(site)
    }
}
