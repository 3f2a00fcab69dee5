//! Follows jumps. A loop is a region of its own, which `loops` runs as a whole.

use std::sync::Arc;

use super::{Evaluated, Search, memory, with_results};
use crate::core::flow::Flow;
use crate::core::{Atom, BlockId, Body, Exit, FunctionId, Jump, Op, Site, Var};
use crate::prove::arithmetic::is_set;
use crate::prove::rules::secrecy;
use crate::prove::state::State;
use crate::prove::stop::{Outcome, Stop, each};
use crate::prove::term::{Kind, Term};

/// Of calls to functions that have no spec.
const MOST_DEPTH: usize = 40;
/// Paths are never merged.
const MOST_PATHS: usize = 10_000;
/// A larger value is given a name, so that no term grows without bound.
const LARGEST_TERM: usize = 64;

/// One call of a function.
pub struct Frame {
    pub body: Arc<Body>,
    pub flow: Flow,
    /// The call that it is run for, unless it is the function being proved.
    call: Option<Site>,
    pub depth: usize,
    /// The slots that come into scope later than they are allocated.
    pub scoped: Vec<Var>,
}

#[derive(Clone)]
pub struct Path {
    pub state: State,
    pub vars: Vec<Option<Term>>,
}

/// The ways out of a region.
#[derive(Default)]
pub struct Ends {
    /// To the loop's header.
    pub again: Vec<Path>,
    pub exits: Vec<(Path, BlockId)>,
    pub returns: Vec<(State, Vec<Term>, Site)>,
}

impl Frame {
    fn new(body: Arc<Body>, call: Option<Site>, depth: usize) -> Self {
        let operations = body.blocks.iter().flat_map(|block| &block.statements).map(|it| &it.op);
        let scoped = operations.filter_map(|op| match op {
            Op::Scope { address, live: true } => address.var(),
            _ => None,
        });
        Self { scoped: scoped.collect(), flow: Flow::new(&body), body, call, depth }
    }

    pub fn site(&self, own: &Site) -> Site {
        self.call.as_ref().map_or_else(|| own.clone(), |call| own.called_from(call))
    }
}

impl Path {
    pub fn value(&self, atom: Atom) -> Term {
        match atom {
            Atom::Var(var) => self.vars[var.index()].clone().unwrap_or_else(Term::undefined),
            _ => self.state.world.objects.value(atom),
        }
    }

    /// A variable that is given no value is undefined.
    pub fn bind(&mut self, vars: &[Var], values: Vec<Term>) {
        let mut values = values.into_iter();
        for var in vars {
            self.vars[var.index()] = values.next().map(|value| self.abbreviated(value));
        }
    }

    fn abbreviated(&mut self, value: Term) -> Term {
        if value.size() <= LARGEST_TERM {
            return value;
        } else if value.has_kind(Kind::Undefined) {
            return Term::undefined();
        }
        let kind = if value.has_kind(Kind::Secret) { Kind::Secret } else { Kind::Public };
        let name = Term::fresh("computed", value.sort(), kind);
        self.state.assume(name.equals(&value));
        name
    }

    fn with(&self, state: State) -> Self {
        Self { state, vars: self.vars.clone() }
    }

    fn jump(mut self, frame: &Frame, jump: &Jump) -> (Self, BlockId) {
        let values = jump.args.iter().map(|&atom| self.value(atom)).collect();
        self.bind(&frame.body.block(jump.to).params, values);
        (self, jump.to)
    }
}

impl Search<'_> {
    /// A spec that names variables or loops is held against the code as it was compiled.
    pub(super) fn run_outermost(
        &self,
        state: State,
        function: FunctionId,
        arguments: &[Term],
    ) -> Outcome<Vec<(State, Vec<Term>, Site)>> {
        let body = match self.contract.loops.is_empty() && self.contract.locals.is_empty() {
            true => self.bodies.body(function),
            false => self.world.program.body(function).cloned(),
        };
        let body = body.ok_or_else(|| {
            let reason =
                format!("`{}` has no body, so its spec cannot be proved", self.contract.name);
            Stop::unknown(reason, "give the file that defines it too")
        })?;
        self.run_frame(state, &Frame::new(body, None, 0), arguments)
    }

    /// Runs a function that has no spec, as a part of its caller.
    pub(super) fn run_inline(
        &self,
        state: State,
        body: Arc<Body>,
        arguments: &[Term],
        caller: (&Frame, &Site),
    ) -> Outcome<Vec<Evaluated>> {
        let (depth, slots) = (caller.0.depth + 1, state.progress.slots.len());
        if depth > MOST_DEPTH {
            return Err(Stop::unknown(
                format!("calls nest more than {MOST_DEPTH} deep"),
                "a recursive function needs a spec",
            ));
        }
        let frame = Frame::new(body, Some(caller.1.clone()), depth);
        each(self.run_frame(state, &frame, arguments)?, |(state, results, _)| {
            Ok(with_results(memory::pop_slots(state, slots)?, &results))
        })
    }

    fn run_frame(
        &self,
        state: State,
        frame: &Frame,
        arguments: &[Term],
    ) -> Outcome<Vec<(State, Vec<Term>, Site)>> {
        let mut path = Path { state, vars: vec![None; frame.body.widths.len()] };
        path.bind(frame.body.params(), arguments.to_vec());
        Ok(self.run_region(frame, path, None)?.returns)
    }

    /// Runs one iteration of a loop, or else the whole function.
    pub(super) fn run_region(
        &self,
        frame: &Frame,
        path: Path,
        within: Option<usize>,
    ) -> Outcome<Ends> {
        let (flow, mut ends) = (&frame.flow, Ends::default());
        let start = within.map_or(Body::ENTRY, |index| flow.loops[index].header);
        let mut pending = self.run_block(frame, path, start, &mut ends)?;
        while let Some((path, block)) = pending.pop() {
            self.world.solver.borrow().demand_time()?;
            if pending.len() + ends.again.len() + ends.exits.len() + ends.returns.len() > MOST_PATHS
            {
                let advice = "split the function, or give its loops invariants";
                return Err(Stop::unknown(
                    format!("there are more than {MOST_PATHS} paths"),
                    advice,
                ));
            } else if block == start {
                ends.again.push(path);
            } else if within.is_some_and(|index| !flow.loop_contains(index, block)) {
                ends.exits.push((path, block));
            } else if let Some(inner) = flow.loops.iter().position(|it| it.header == block) {
                let inner = self.run_loop(frame, path, inner)?;
                pending.extend(inner.exits);
                ends.returns.extend(inner.returns);
            } else {
                pending.extend(self.run_block(frame, path, block, &mut ends)?);
            }
        }
        Ok(ends)
    }

    fn run_block(
        &self,
        frame: &Frame,
        path: Path,
        id: BlockId,
        ends: &mut Ends,
    ) -> Outcome<Vec<(Path, BlockId)>> {
        let (block, mut paths) = (frame.body.block(id), vec![path]);
        for statement in &block.statements {
            paths = each(paths, |path| {
                let evaluated = self.execute(frame, &path, statement)?.into_iter();
                Ok(Vec::from_iter(evaluated.map(|(state, results)| {
                    let mut path = path.with(state);
                    path.bind(&statement.results, results);
                    path
                })))
            })?;
        }
        let site = frame.site(&block.exit_site);
        let next = each(paths, |path| self.leave(frame, path, &block.exit, &site, ends));
        let next = next.map_err(|stop| stop.during(&site, || "this branch".into()))?;
        match next
            .iter()
            .any(|(_, to)| frame.flow.is_retreating(id, *to) && !frame.flow.dominates(*to, id))
        {
            true => Err(Stop::outside_the_logic("a jump into the middle of a loop")
                .during(&site, String::new)),
            false => Ok(next),
        }
    }

    fn leave(
        &self,
        frame: &Frame,
        path: Path,
        exit: &Exit,
        site: &Site,
        ends: &mut Ends,
    ) -> Outcome<Vec<(Path, BlockId)>> {
        let cases: Vec<(Term, &Jump)> = match exit {
            Exit::Jump(jump) => return Ok(vec![path.jump(frame, jump)]),
            Exit::Branch { condition, then, otherwise } => {
                let condition = path.value(*condition);
                path.state.demand_defined(&condition)?;
                vec![(is_set(&condition), then), (Term::truth(true), otherwise)]
            }
            Exit::Switch { value, width, cases, otherwise } => {
                let value = path.value(*value);
                let is_it = |case: u64| path.state.same_bits(&value, &Term::int(case), *width);
                let cases = cases.iter().map(|(case, jump)| Ok((is_it(*case)?, jump)));
                cases.chain([Ok((Term::truth(true), otherwise))]).collect::<Outcome<_>>()?
            }
            Exit::Return(values) => {
                let values = values.iter().map(|&(atom, _)| path.value(atom)).collect();
                ends.returns.push((path.state, values, site.clone()));
                return Ok(Vec::new());
            }
            // Nothing unwinds, since a proof rules out every panic and every throw.
            Exit::Invoke { call, normal, .. } => {
                return each(self.call(frame, &path, call, site)?, |(state, results)| {
                    let mut path = path.with(state);
                    path.bind(&frame.body.block(*normal).params, results);
                    Ok(vec![(path, *normal)])
                });
            }
            Exit::Trap | Exit::Unreachable | Exit::Resume(_) => {
                return unreachable(&path.state, site).map(|()| Vec::new());
            }
            Exit::Unsupported(what) => return Err(Stop::outside_the_logic(what)),
        };
        let (mut undecided, mut next) = (vec![path.state.clone()], Vec::new());
        for (condition, jump) in cases {
            for (state, holds) in
                each(std::mem::take(&mut undecided), |state| secrecy::if_low(state, &condition))?
            {
                if holds {
                    next.push(path.with(state).jump(frame, jump))
                } else {
                    undecided.push(state)
                }
            }
        }
        Ok(next)
    }
}

/// For a failed assertion, a panic, or undefined behaviour.
pub fn unreachable(state: &State, site: &Site) -> Outcome<()> {
    match state.proves(&Term::truth(false))? {
        true => Ok(()),
        false => {
            Err(state.lacks("a proof that it cannot happen").during(site, || "this failure".into()))
        }
    }
}
