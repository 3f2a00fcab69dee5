//! Follows one read along every path, until something keeps all later stores behind it.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Access;
use super::carriers::{self, Carriers, Returned, bind, carries, pass, places};
use super::shape::{Calling, Root, Shape};
use crate::core::simplify::Simplified;
use crate::core::{Atom, BlockId, Body, Exit, FunctionId, Jump};
use crate::lint::place_of;
use crate::model::InstructionSet;
use crate::platform::functions::{Effect, effect};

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
    rules: InstructionSet,
    shapes: FxHashMap<FunctionId, Option<Rc<Shape>>>,
    /// `None` while the call is being walked.
    calls: FxHashMap<(FunctionId, Carriers), Option<Rc<Reach>>>,
    depth: usize,
}

impl<'a> Walker<'a> {
    pub fn new(
        simplified: &'a Simplified,
        synchronises: &'a [bool],
        rules: InstructionSet,
    ) -> Self {
        let (shapes, calls) = Default::default();
        Self { simplified, synchronises, rules, shapes, calls, depth: 0 }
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
                let step = carriers::step(shape, statement, self.rules, &mut carriers);
                if step.overtakes && !shape.is_chosen(point.block) {
                    reach.writes.extend(Access::of(statement));
                }
                if step.holds_writes {
                    return Vec::new();
                }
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
                let new = Returned::new(shape, &carriers, values.iter().map(|&(value, _)| value));
                reach.returned = Some(match &reach.returned {
                    Some(known) => new.shared_with(known),
                    None => new,
                });
                Vec::new()
            }
            ref exit => exit.jumps().into_iter().map(follow).collect(),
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
        Some(carriers::after(shape, calling, inner.returned.as_ref()?, carriers))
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
            carries(carriers, arg) || places(carriers).any(|(place, _)| Some(place.root) == root)
        };
        if self.depth == DEEPEST || !self.synchronises[callee.index()] && !args.iter().any(is_given)
        {
            return None;
        }
        let inner = self.shape(callee)?;
        let globals = places(carriers).filter(|(place, _)| matches!(place.root, Root::Global(_)));
        let mut entry: Carriers = globals.map(carriers::memory).collect();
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
}
