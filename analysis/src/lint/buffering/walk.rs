//! Follows one read along every path, until something keeps all later stores behind it.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Access;
use super::shape::{Calling, Place, Root, Shape};
use crate::core::simplify::Simplified;
use crate::core::{Atom, BlockId, Body, Exit, FunctionId, Jump, Mode, Op, Statement, Var};
use crate::lint::place_of;
use crate::model::Processor;
use crate::platform::functions::{Effect, effect};
use crate::report::Operand;

/// Calls further in than this are taken to order nothing.
const DEEPEST: usize = 12;

/// Before a statement or, after the last, before the exit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Point {
    pub block: BlockId,
    pub index: usize,
}

impl Point {
    pub fn start_of(block: BlockId) -> Self {
        Self { block, index: 0 }
    }

    pub fn next(self) -> Self {
        Self { index: self.index + 1, ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Carrier {
    /// It is computed from what was read.
    Value(Var),
    /// An access to it comes after the read.
    Memory(Place),
}

/// Those that there are on every path.
pub type Carriers = BTreeSet<Carrier>;

/// The carriers that a function hands back.
#[derive(Clone, Default, PartialEq)]
pub struct Returned {
    results: BTreeSet<usize>,
    /// Each is in a global, or else is relative to the argument of this index.
    memory: BTreeSet<(Option<usize>, Place)>,
}

#[derive(Default)]
pub struct Reach {
    /// Those that can overtake the read.
    pub writes: Vec<Access>,
    /// `None` if the read is ordered on every path to a return.
    pub returned: Option<Returned>,
}

pub struct Walker<'a> {
    simplified: &'a Simplified,
    /// For each function, whether it or a callee has an atomic operation.
    synchronises: &'a [bool],
    processor: Processor,
    shapes: FxHashMap<FunctionId, Option<Rc<Shape>>>,
    /// `None` while the call is being walked.
    calls: FxHashMap<(FunctionId, Carriers), Option<Rc<Reach>>>,
    depth: usize,
}

/// Whether every later store waits for the read that the operation makes.
pub fn holds_stores(op: &Op, processor: Processor) -> bool {
    match *op {
        Op::Load { mode, .. } => mode.acquires(),
        Op::Rmw { mode, .. } => mode.acquires() || processor.branches_after_update(),
        Op::Cas { success, failure, .. } => {
            success.acquires() && failure.acquires() || processor.branches_after_update()
        }
        _ => false,
    }
}

fn carries(carriers: &Carriers, atom: Atom) -> bool {
    atom.var().is_some_and(|var| carriers.contains(&Carrier::Value(var)))
}

fn mark(carriers: &mut Carriers, carrier: Carrier, is_one: bool) {
    if is_one {
        carriers.insert(carrier);
    } else {
        carriers.remove(&carrier);
    }
}

/// A variable that a loop binds again may point elsewhere.
fn bind(carriers: &mut Carriers, var: Var, is_carrier: bool) {
    carriers.retain(|it| !matches!(it, Carrier::Memory(place) if place.root == Root::Var(var)));
    mark(carriers, Carrier::Value(var), is_carrier);
}

fn places(carriers: &Carriers) -> impl Iterator<Item = Place> {
    carriers.iter().filter_map(|carrier| match carrier {
        Carrier::Memory(place) => Some(*place),
        Carrier::Value(_) => None,
    })
}

/// The carriers in the object that `from` points into, as `to` sees them if it points there too.
fn moved(carriers: &Carriers, from: Option<Place>, to: Place) -> impl Iterator<Item = Place> {
    places(carriers).filter_map(move |place| {
        from.filter(|from| from.root == place.root)
            .map(|from| to.moved(place.offset.wrapping_sub(from.offset)))
    })
}

/// Hands `args` to `params`, which lose what they had.
fn pass(shape: &Shape, from: &Carriers, args: &[Atom], params: &[Var], into: &mut Carriers) {
    for (&param, &arg) in params.iter().zip(args) {
        bind(into, param, carries(from, arg));
        let to = Place { root: Root::Var(param), offset: 0 };
        into.extend(moved(from, shape.place(arg), to).map(Carrier::Memory));
    }
}

impl<'a> Walker<'a> {
    pub fn new(simplified: &'a Simplified, synchronises: &'a [bool], processor: Processor) -> Self {
        let (shapes, calls) = Default::default();
        Self { simplified, synchronises, processor, shapes, calls, depth: 0 }
    }

    pub fn shape(&mut self, function: FunctionId) -> Option<Rc<Shape>> {
        let make = || self.simplified.body(function).map(|body| Rc::new(Shape::new(body)));
        self.shapes.entry(function).or_insert_with(make).clone()
    }

    pub fn walk(&mut self, shape: &Shape, start: Point, carriers: Carriers) -> Reach {
        let mut reach = Reach::default();
        let mut states = BTreeMap::from([(start, carriers)]);
        let mut pending = BTreeSet::from([start]);
        while let Some(point) = pending.pop_first() {
            for (next, carriers) in self.run(shape, point, states[&point].clone(), &mut reach) {
                let known = states.get(&next);
                if !known.is_some_and(|known| known.is_subset(&carriers)) {
                    states.insert(next, known.map_or(carriers.clone(), |known| known & &carriers));
                    pending.insert(next);
                }
            }
        }
        let mut seen = FxHashSet::default();
        let is_first: Vec<bool> =
            reach.writes.iter().map(|it| seen.insert(place_of(&it.site))).collect();
        let firsts = reach.writes.into_iter().zip(is_first).filter(|&(_, is_first)| is_first);
        reach.writes = firsts.map(|(write, _)| write).collect();
        reach
    }

    /// Runs to the end of the block, and gives the ways on.
    fn run(
        &mut self,
        shape: &Shape,
        mut point: Point,
        mut carriers: Carriers,
        reach: &mut Reach,
    ) -> Vec<(Point, Carriers)> {
        let block = shape.body.block(point.block);
        loop {
            if let Some(call) = shape.call_at(point) {
                let Some(after) = self.call(shape, &call, carriers, reach) else {
                    return Vec::new();
                };
                if point.index == block.statements.len() {
                    return vec![(call.next, after)];
                }
                carriers = after;
            } else if let Some(statement) = block.statements.get(point.index) {
                if self.is_barrier(shape, statement, &carriers) {
                    return Vec::new();
                }
                let write = step(shape, statement, &mut carriers);
                reach.writes.extend(write.filter(|_| !shape.is_chosen(point.block)));
            } else {
                break;
            }
            point = point.next();
        }
        let follow = |jump: &Jump| {
            let mut after = carriers.clone();
            pass(shape, &carriers, &jump.args, &shape.body.block(jump.to).params, &mut after);
            (Point::start_of(jump.to), after)
        };
        match block.exit {
            Exit::Branch { condition: value, .. } | Exit::Switch { value, .. }
                if carries(&carriers, value) =>
            {
                Vec::new()
            }
            Exit::Return(ref values) => {
                let mut new = returned(shape, &carriers, values.iter().map(|&(value, _)| value));
                if let Some(known) = &reach.returned {
                    new = Returned {
                        results: &new.results & &known.results,
                        memory: &new.memory & &known.memory,
                    };
                }
                reach.returned = Some(new);
                Vec::new()
            }
            ref exit => exit.jumps().into_iter().map(follow).collect(),
        }
    }

    /// Whether no later store can overtake the read.
    fn is_barrier(&self, shape: &Shape, statement: &Statement, carriers: &Carriers) -> bool {
        let decides = |atom: Atom| carries(carriers, atom);
        match statement.op {
            Op::Fence(mode) => mode != Mode::Rlx,
            Op::Spawn(_) => true,
            Op::Depend(value) | Op::Free { address: value, .. } => decides(value),
            Op::Copy { to, from, length, .. } => [to, from, length].into_iter().any(decides),
            Op::Fill { to, length, .. } => decides(to) || decides(length),
            Op::Load { address, mode, .. }
            | Op::Store { address, mode, .. }
            | Op::Rmw { address, mode, .. }
            | Op::Cas { address, failure: mode, .. } => {
                decides(address)
                    || self.processor.has_barrier_before(mode)
                    || is_behind(shape, carriers, address)
                        && holds_stores(&statement.op, self.processor)
            }
            _ => false,
        }
    }

    /// `None` if the call orders the read.
    fn call(
        &mut self,
        shape: &Shape,
        calling: &Calling,
        mut carriers: Carriers,
        reach: &mut Reach,
    ) -> Option<Carriers> {
        let name = calling.callee().map(|it| &*self.simplified.program().function(it).name);
        if carries(&carriers, calling.call.callee)
            || matches!(
                name.and_then(effect),
                Some(Effect::SpawnsPthread | Effect::SpawnsC11Thread)
            )
        {
            return None;
        }
        let args: Vec<Atom> = calling.call.args.iter().map(|&(arg, _)| arg).collect();
        let Some(inner) = calling.callee().and_then(|it| self.enter(shape, it, &args, &carriers))
        else {
            let is_given = args.iter().any(|&arg| carries(&carriers, arg));
            calling.results.iter().for_each(|&result| bind(&mut carriers, result, is_given));
            return Some(carriers);
        };
        reach.writes.extend(inner.writes.iter().map(|write| write.called_from(calling.site)));
        Some(Self::after(shape, calling, inner.returned.as_ref()?, carriers))
    }

    /// `None` if the callee cannot be seen, or can neither write atomically nor order the read.
    fn enter(
        &mut self,
        shape: &Shape,
        callee: FunctionId,
        args: &[Atom],
        carriers: &Carriers,
    ) -> Option<Rc<Reach>> {
        let is_given = |&arg: &Atom| {
            let root = shape.place(arg).map(|place| place.root);
            carries(carriers, arg) || places(carriers).any(|place| Some(place.root) == root)
        };
        if self.depth == DEEPEST || !self.synchronises[callee.index()] && !args.iter().any(is_given)
        {
            return None;
        }
        let inner = self.shape(callee)?;
        let globals = places(carriers).filter(|place| matches!(place.root, Root::Global(_)));
        let mut entry: Carriers = globals.map(Carrier::Memory).collect();
        pass(shape, carriers, args, inner.body.params(), &mut entry);
        let key = (callee, entry.clone());
        if let Some(known) = self.calls.get(&key) {
            return known.clone();
        }
        self.calls.insert(key.clone(), None);
        self.depth += 1;
        let reach = Rc::new(self.walk(&inner, Point::start_of(Body::ENTRY), entry));
        self.depth -= 1;
        self.calls.insert(key, Some(Rc::clone(&reach)));
        Some(reach)
    }

    /// The caller's carriers once the call has returned.
    pub fn after(
        shape: &Shape,
        calling: &Calling,
        returned: &Returned,
        mut carriers: Carriers,
    ) -> Carriers {
        for (index, &result) in calling.results.iter().enumerate() {
            bind(&mut carriers, result, returned.results.contains(&index));
        }
        let outside = |&(arg, place): &(Option<usize>, Place)| match arg {
            None => Some(place),
            Some(index) => Some(shape.place(calling.call.args.get(index)?.0)?.moved(place.offset)),
        };
        carriers.extend(returned.memory.iter().filter_map(outside).map(Carrier::Memory));
        carriers
    }
}

fn is_behind(shape: &Shape, carriers: &Carriers, address: Atom) -> bool {
    shape.place(address).is_some_and(|place| carriers.contains(&Carrier::Memory(place)))
}

/// Gives the statement's write, if that can overtake the read.
fn step(shape: &Shape, statement: &Statement, carriers: &mut Carriers) -> Option<Access> {
    let mut is_computed = false;
    statement.op.atoms(|&atom| is_computed |= carries(carriers, atom));
    let (mut overtakes, mut results) = (None, [is_computed; 2]);
    match statement.op {
        // A processor need not wait for the arm that is not chosen.
        Op::Select { condition, then, otherwise } => {
            results[0] = carries(carriers, condition)
                || carries(carriers, then) && carries(carriers, otherwise);
        }
        Op::Store { address, mode: Mode::Na, .. } | Op::Fill { to: address, .. } => {
            shape
                .place(address)
                .into_iter()
                .for_each(|it| mark(carriers, Carrier::Memory(it), is_computed));
        }
        Op::Copy { to, from, length: Atom::Int(length), .. } => {
            if let Some(to) = shape.place(to) {
                let is_inside = |it: &Place| {
                    it.root == to.root && (it.offset.wrapping_sub(to.offset) as u64) < length
                };
                let copied: Vec<_> =
                    moved(carriers, shape.place(from), to).filter(is_inside).collect();
                carriers.retain(|it| !matches!(it, Carrier::Memory(place) if is_inside(place)));
                carriers.extend(copied.into_iter().map(Carrier::Memory));
            }
        }
        Op::Load { address, .. }
        | Op::Store { address, .. }
        | Op::Rmw { address, .. }
        | Op::Cas { address, .. } => {
            let follows = is_behind(shape, carriers, address);
            let is_compared =
                matches!(statement.op, Op::Cas { expected, .. } if carries(carriers, expected));
            results = [follows, follows || is_compared];
            match Access::of(statement).filter(|access| access.operand != Operand::Load) {
                Some(write) if !(follows || is_computed || write.mode.releases()) => {
                    overtakes = Some(write)
                }
                // One that fails releases nothing.
                Some(write) if write.operand == Operand::CasSuccess && !is_computed => {}
                Some(_) => carriers.extend(shape.place(address).map(Carrier::Memory)),
                None => {}
            }
        }
        _ => {}
    }
    statement
        .results
        .iter()
        .zip(results)
        .for_each(|(&var, is_carrier)| bind(carriers, var, is_carrier));
    overtakes
}

fn returned(shape: &Shape, carriers: &Carriers, values: impl Iterator<Item = Atom>) -> Returned {
    let results = values.enumerate().filter(|&(_, value)| carries(carriers, value));
    let memory = places(carriers).filter_map(|place| match place.root {
        Root::Global(_) => Some((None, place)),
        Root::Var(var) => {
            Some((Some(shape.body.params().iter().position(|&it| it == var)?), place))
        }
    });
    Returned { results: results.map(|(index, _)| index).collect(), memory: memory.collect() }
}
