//! Part of the shortcut `attempts`: the fast path of a lock never fails for no reason.
//!
//! ```text
//! if !cas_weak(word, FREE, HELD) { slow_path(word) }
//! fn slow_path(word) { seen = load(word); loop { if seen == FREE { seen = cas_weak(word, FREE, HELD) or return } ... } }
//! ```
//!
//! **Premise**, proved by running the code from the failure, into the functions that it calls. What
//! it has read is not used, and the next shared access is a relaxed load of the word. If that finds the expected value, the next is
//! the same compare-exchange. Its success leads where the first one's does, and its failure leads
//! where the load does with the value that the failure has read.
//!
//! Take an execution in which the first fails spuriously. If the second succeeds, let the first
//! succeed in its place. If the load or the second finds another value, let the first and the load
//! both read that write. Only relaxed reads of the one word are lost, so no bug is.

use std::borrow::Cow;
use std::cell::Cell;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::core::flow::{Definitions, Flow, Liveness};
use crate::core::simplify::evaluate;
use crate::core::{Atom, BlockId, Body, Call, Exit, FunctionId, Jump, Mode, Op, Region, Rule, Var};

/// The most blocks of one run, and the most calls that it enters.
const LONGEST_RUN: usize = 48;
const DEEPEST_CALL: usize = 3;

/// Gives a function's simplified body.
pub type Bodies<'b> = &'b dyn Fn(FunctionId) -> Option<Arc<Body>>;

#[derive(Clone, Copy, PartialEq)]
enum Base {
    Zero,
    /// A constant, or a variable as it was at the first compare-exchange.
    Given(Atom),
    /// The value that a failure has read.
    Found,
    /// A stack slot of a function that has been entered.
    Slot(u32),
    Unknown(u32),
}

/// A base and an offset from it.
type Value = (Base, u64);

#[derive(Clone)]
struct Frame {
    body: Arc<Body>,
    block: BlockId,
    index: usize,
    values: FxHashMap<Var, Value>,
}

#[derive(Clone)]
struct Run<'r> {
    frames: Vec<Frame>,
    /// Of the outermost frame.
    definitions: &'r Definitions<'r>,
    bodies: Bodies<'r>,
    /// The last name that any run has given to a slot or an unknown value.
    names: &'r Cell<u32>,
    /// The state at the start of each block that it has entered.
    entries: Vec<(usize, Frame)>,
}

pub fn strengthen(body: &mut Cow<'_, Body>, bodies: Bodies) {
    let is_candidate = |op: &Op| {
        matches!(
            op,
            Op::Cas {
                weak: true,
                failure: Mode::Rlx,
                expected: Atom::Int(_),
                new: Atom::Int(_),
                ..
            }
        )
    };
    let of_block = |id: BlockId| {
        let statements = body.block(id).statements.iter().enumerate();
        statements.filter(|(_, it)| is_candidate(&it.op)).map(move |(index, _)| (id, index))
    };
    let candidates: Vec<_> = body.block_ids().flat_map(of_block).collect();
    for (block, index) in candidates {
        let given = Arc::new(Body::clone(body));
        let (definitions, names) = (&Definitions::new(&given), &Cell::new(0));
        let frame = Frame { body: Arc::clone(&given), block, index, values: FxHashMap::default() };
        let start = Run { frames: vec![frame], definitions, bodies, names, entries: Vec::new() };
        if !is_used(&given, given.block(block).statements[index].results[0])
            && only_tries_again(&start).is_some()
            && let Op::Cas { weak, .. } = &mut body.to_mut().block_mut(block).statements[index].op
        {
            *weak = false;
        }
    }
}

fn is_used(body: &Body, var: Var) -> bool {
    let mut is_used = false;
    let mut note = |atom: &Atom| is_used |= atom.var() == Some(var);
    for block in &body.blocks {
        let statements = block.statements.iter().filter(|it| !it.op.is_hint());
        statements.for_each(|statement| statement.op.atoms(&mut note));
        block.exit.atoms(&mut note);
    }
    is_used
}

fn only_tries_again(first: &Run) -> Option<()> {
    let (word, expected, ..) = first.cas()?;
    let [lost, won] = [0, 1].map(|it| (Base::Zero, it));
    let found = (Base::Found, 0);
    let load = first.after(&[expected, lost], true);
    let Op::Load { address, mode: Mode::Rlx, .. } = *load.op()? else { return None };
    let second = load.after(&[expected], false);
    let is_again = load.value(address) == word
        && load.width() == first.width()
        && second.cas() == first.cas()
        && second.width() == first.width()
        // A loop that comes back to the first has no other to stand in for it.
        && (second.frames.len(), second.top().block) != (1, first.top().block);
    let holds = is_again
        && first.after(&[expected, won], false).meets(&second.after(&[expected, won], false), 1)
        && load
            .after(&[found], false)
            .meets(&second.after(&[found, lost], false), load.frames.len())
        && load.frames.len() == second.frames.len()
        && Arc::ptr_eq(&load.top().body, &second.top().body);
    holds.then_some(())
}

impl Run<'_> {
    fn top(&self) -> &Frame {
        &self.frames[self.frames.len() - 1]
    }

    fn top_mut(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("the outermost frame never returns")
    }

    fn op(&self) -> Option<&Op> {
        let Frame { body, block, index, .. } = self.top();
        Some(&body.block(*block).statements.get(*index)?.op)
    }

    fn width(&self) -> Option<u32> {
        let Frame { body, block, index, .. } = self.top();
        Some(body.width(*body.block(*block).statements.get(*index)?.results.first()?))
    }

    fn cas(&self) -> Option<(Value, Value, Value, Mode)> {
        let Op::Cas { address, expected, new, success, .. } = *self.op()? else { return None };
        Some((self.value(address), self.value(expected), self.value(new), success))
    }

    fn value(&self, atom: Atom) -> Value {
        self.value_in(self.top(), atom)
    }

    fn value_in(&self, frame: &Frame, atom: Atom) -> Value {
        atom.var()
            .and_then(|var| frame.values.get(&var).copied())
            .unwrap_or_else(|| self.given(atom))
    }

    /// Only the outermost frame has variables that the run has not bound.
    fn given(&self, atom: Atom) -> Value {
        match (atom, atom.var().and_then(|var| self.definitions.op(var))) {
            (Atom::Int(value), _) => (Base::Zero, value),
            (Atom::Global(id, offset), _) => (Base::Given(Atom::Global(id, 0)), offset as u64),
            (_, Some(&Op::Offset { base, index: Atom::Int(0), offset, .. })) => {
                let (base, at) = self.given(base);
                (base, at.wrapping_add_signed(offset))
            }
            _ => (Base::Given(atom), 0),
        }
    }

    fn number(&self, atom: Atom) -> Option<u64> {
        let (base, value) = self.value(atom);
        (base == Base::Zero).then_some(value)
    }

    fn name(&self) -> u32 {
        self.names.update(|last| last + 1);
        self.names.get()
    }

    /// Gives the access these results, and runs on for as long as nothing else could tell. If it
    /// `prepares`, a function that it enters may fill its stack slots.
    fn after(&self, results: &[Value], prepares: bool) -> Self {
        let mut run = Self { entries: Vec::new(), ..self.clone() };
        run.bind(results);
        while run.entries.len() < LONGEST_RUN && run.step(prepares).is_some() {}
        run
    }

    /// Finishes the statement that the run stands at.
    fn bind(&mut self, results: &[Value]) {
        let Frame { body, block, index, values } = self.top_mut();
        let vars = &body.block(*block).statements[*index].results;
        values.extend(vars.iter().copied().zip(results.iter().copied()));
        *index += 1;
    }

    fn step(&mut self, prepares: bool) -> Option<()> {
        let (body, is_callee) = (Arc::clone(&self.top().body), self.frames.len() > 1);
        let block = body.block(self.top().block);
        let Some(statement) = block.statements.get(self.top().index) else {
            return self.leave(&block.exit, prepares);
        };
        let is_slot = |address: Atom| matches!(self.value(address).0, Base::Slot(_));
        let value = match statement.op {
            Op::Call(ref call) if prepares => return self.call(call),
            Op::Alloc { region: Region::Stack, .. } if prepares && is_callee => {
                (Base::Slot(self.name()), 0)
            }
            Op::Store { address, mode: Mode::Na, .. } | Op::Scope { address, live: true }
                if prepares && is_slot(address) =>
            {
                (Base::Zero, 0)
            }
            Op::Free { region: Region::Stack, address } | Op::Scope { address, live: false }
                if is_slot(address) && self.ends_call() =>
            {
                (Base::Zero, 0)
            }
            Op::Offset { base, index: Atom::Int(0), offset, .. } if self.number(base).is_none() => {
                let (base, at) = self.value(base);
                (base, at.wrapping_add_signed(offset))
            }
            Op::Require(Rule::Assumed, bit) => {
                (Base::Zero, self.number(bit).filter(|&it| it == 1)?)
            }
            ref op if op.is_hint() => (Base::Zero, 0),
            ref op if op.is_pure() => {
                let known = evaluate(op, body.width(statement.results[0]), |it| self.number(it));
                known.map_or_else(|| (Base::Unknown(self.name()), 0), |it| (Base::Zero, it))
            }
            _ => return None,
        };
        self.bind(&[value]);
        Some(())
    }

    /// Whether the block goes on to return, so that its slots are of no more interest.
    fn ends_call(&self) -> bool {
        matches!(self.top().body.block(self.top().block).exit, Exit::Return(_))
    }

    fn call(&mut self, call: &Call) -> Option<()> {
        let Atom::Function(callee) = call.callee else { return None };
        let body = (self.bodies)(callee).filter(|_| self.frames.len() <= DEEPEST_CALL)?;
        let widths = body.params().iter().map(|&param| body.width(param));
        widths.eq(call.args.iter().map(|arg| arg.1)).then_some(())?;
        let args = call.args.iter().map(|arg| self.value(arg.0));
        let values = body.params().iter().copied().zip(args).collect();
        self.frames.push(Frame { body, block: Body::ENTRY, index: 0, values });
        Some(())
    }

    fn leave(&mut self, exit: &Exit, prepares: bool) -> Option<()> {
        match exit {
            Exit::Jump(jump) => self.jump(jump),
            Exit::Branch { condition, then, otherwise } => {
                self.jump(if self.number(*condition)? != 0 { then } else { otherwise })
            }
            Exit::Invoke { call, .. } if prepares => self.call(call)?,
            Exit::Return(results) if self.frames.len() > 1 => {
                let results: Vec<Value> = results.iter().map(|it| self.value(it.0)).collect();
                self.frames.pop();
                let Frame { body, block, index, .. } = self.top();
                match body.block(*block) {
                    block if *index < block.statements.len() => self.bind(&results),
                    block => {
                        let Exit::Invoke { normal, .. } = block.exit else { return None };
                        self.enter(normal, results)
                    }
                }
            }
            _ => return None,
        }
        Some(())
    }

    fn jump(&mut self, jump: &Jump) {
        self.enter(jump.to, jump.args.iter().map(|&arg| self.value(arg)).collect());
    }

    fn enter(&mut self, to: BlockId, args: Vec<Value>) {
        let frame = self.top_mut();
        frame.values.extend(frame.body.block(to).params.iter().copied().zip(args));
        (frame.block, frame.index) = (to, 0);
        self.entries.push((self.frames.len(), self.top().clone()));
    }

    /// Whether both runs enter some block of the frame at this depth with the same live values.
    fn meets(&self, other: &Self, depth: usize) -> bool {
        let here = |run: &Self| {
            let entries = run.entries.iter().filter(|entry| entry.0 == depth);
            entries.map(|entry| entry.1.clone()).collect::<Vec<_>>()
        };
        let (ours, theirs) = (here(self), here(other));
        let Some(Frame { body, .. }) = ours.first() else { return false };
        let liveness = Liveness::new(body, &Flow::new(body));
        ours.iter().any(|a| {
            theirs.iter().filter(|b| a.block == b.block).any(|b| {
                let params = body.block(a.block).params.iter().copied();
                let mut live = params.chain(liveness.live_in(a.block));
                live.all(|var| self.value_in(a, var.into()) == other.value_in(b, var.into()))
            })
        })
    }
}
