//! Takes each operation to the rule that is for it.

use super::atomics::{Access, Exchange};
use super::control::{Frame, Path};
use super::{Evaluated, Search, memory, without_results};
use crate::core::{Atom, LoadKind, Op, Region, Rule, Site, Statement};
use crate::prove::arithmetic;
use crate::prove::rules::secrecy;
use crate::prove::stop::{Outcome, Stop};
use crate::prove::term::{Fit, Term};

impl Search<'_> {
    pub(super) fn execute(
        &self,
        frame: &Frame,
        path: &Path,
        statement: &Statement,
    ) -> Outcome<Vec<Evaluated>> {
        let site = frame.site(&statement.site);
        self.evaluate(frame, path, statement, &site)
            .map_err(|stop| stop.during(&site, || doing(&statement.op)))
    }

    fn evaluate(
        &self,
        frame: &Frame,
        path: &Path,
        statement: &Statement,
        site: &Site,
    ) -> Outcome<Vec<Evaluated>> {
        let (state, value) = (path.state.clone(), |atom: Atom| path.value(atom));
        let width = statement.results.first().map_or(0, |&var| frame.body.width(var));
        let access = |address: Atom, width| Access::new(&path.state, &value(address), width, site);
        let pure = match statement.op {
            Op::Unary { op, width: from, value: operand } => {
                arithmetic::unary(&state, op, from, width, &value(operand))?
            }
            Op::Binary { op, left, right } => {
                arithmetic::binary(&state, op, width, &value(left), &value(right))?
            }
            Op::Compare { op, width, left, right } => {
                arithmetic::compare(&state, op, width, &value(left), &value(right))?.as_bit()
            }
            Op::Overflows { op, width, left, right } => {
                arithmetic::overflows(&state, op, width, &value(left), &value(right))?.as_bit()
            }
            Op::Select { condition, then, otherwise } => {
                arithmetic::is_set(&value(condition)).choose(&value(then), &value(otherwise))
            }
            Op::Offset { base, index, scale, offset } => {
                let index = state.read_as(&value(index), Fit::signed(width))?;
                value(base).plus(&index.times(&Term::int(scale))).offset(offset)
            }

            Op::Load { address, mode, .. } if mode.is_atomic() => {
                return self.load(state, &access(address, width)?, mode);
            }
            Op::Load { address, kind, .. } => {
                return memory::load(
                    state,
                    &access(address, width)?,
                    kind == LoadKind::Initialised,
                );
            }
            Op::Store { address, value: stored, width, mode } => {
                let (access, stored) = (access(address, width)?, value(stored));
                let states = if mode.is_atomic() {
                    self.store(state, &access, &stored, mode)
                } else {
                    memory::store(state, &access, &stored)
                };
                return states.map(without_results);
            }
            Op::Rmw { op, address, operand, mode } => {
                return self.rmw(state, &access(address, width)?, op, &value(operand), mode);
            }
            Op::Cas { address, expected, new, success, failure, weak } => {
                let exchange = Exchange {
                    expected: value(expected),
                    new: value(new),
                    success,
                    failure,
                    is_weak: weak,
                };
                return self.cas(state, &access(address, width)?, &exchange);
            }
            Op::Fence(mode) => return Ok(without_results(vec![self.fence(state, mode, site)])),
            Op::Copy { to, from, length, .. } => {
                return memory::copy(state, &value(to), &value(from), &value(length))
                    .map(without_results);
            }
            Op::Fill { to, byte, length } => {
                return memory::fill(state, &value(to), &value(byte), &value(length))
                    .map(without_results);
            }
            Op::Alloc { region: Region::Heap, size, .. } => {
                return memory::allocate(state, &value(size)).map(|it| vec![it]);
            }
            Op::Alloc { region: Region::Stack, size, .. } => {
                let is_live = !statement.results.iter().any(|var| frame.scoped.contains(var));
                return memory::push_slot(state, &value(size), is_live, &statement.site)
                    .map(|it| vec![it]);
            }
            Op::Free { region: Region::Heap, address } => {
                return memory::free(state, &value(address)).map(without_results);
            }
            Op::Free { region: Region::Stack, address } => {
                return memory::free_slot(state, &value(address)).map(without_results);
            }
            Op::Scope { address, live } => {
                return memory::scope(state, &value(address), live).map(without_results);
            }

            Op::Call(ref call) => return self.call(frame, path, call, site),
            Op::Spawn(ref call) => {
                let arguments: Vec<_> =
                    call.args.iter().map(|&(atom, width)| (value(atom), width)).collect();
                return self.spawn(state, &value(call.callee), &arguments);
            }
            Op::Join(thread) => return self.join(state, &value(thread)),
            Op::Depend(operand) => {
                return secrecy::demand_low(&state, &value(operand))
                    .map(|()| without_results(vec![state]));
            }
            Op::Require(Rule::Initialised, operand) => {
                return state
                    .demand_defined(&value(operand))
                    .map(|()| without_results(vec![state]));
            }
            Op::Require(_, condition) => {
                let holds = arithmetic::is_set(&value(condition));
                return state.demand(&holds).map(|()| without_results(vec![state]));
            }
            Op::Pause | Op::Streaming(false) => return Ok(without_results(vec![state])),
            Op::Streaming(true) => return Err(Stop::outside_the_logic("a streaming store")),
            Op::Float { .. } => return Err(Stop::outside_the_logic("floating-point arithmetic")),
            Op::ThreadLocal(_) => return Err(Stop::outside_the_logic("a thread-local variable")),
            Op::Landing { .. } | Op::TypeId(_) => {
                return Err(Stop::outside_the_logic("an exception"));
            }
        };
        Ok(vec![(state, vec![pure])])
    }
}

fn doing(op: &Op) -> String {
    match op {
        Op::Load { mode, .. } if mode.is_atomic() => format!("this {mode} load"),
        Op::Store { mode, .. } if mode.is_atomic() => format!("this {mode} store"),
        Op::Rmw { mode, .. } => format!("this {mode} read-modify-write"),
        Op::Cas { success, .. } => format!("this {success} compare-exchange"),
        Op::Load { .. } => "this read".into(),
        Op::Store { .. } | Op::Fill { .. } => "this write".into(),
        Op::Copy { .. } => "this copy".into(),
        Op::Free { region: Region::Heap, .. } => "freeing this".into(),
        Op::Free { .. } | Op::Scope { .. } => "the end of a variable's life".into(),
        Op::Spawn(_) => "starting this thread".into(),
        Op::Join(_) => "this join".into(),
        _ => "this operation".into(),
    }
}
