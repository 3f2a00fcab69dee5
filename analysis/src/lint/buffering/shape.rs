//! What the walk needs to know of a function's body, whichever read it follows.

use std::mem::discriminant;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Access;
use super::walk::Point;
use crate::core::flow::reverse_post_order;
use crate::core::{
    Atom, BlockId, Body, Call, Exit, FunctionId, GlobalId, Mode, Op, Site, Statement, Var,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Root {
    Var(Var),
    Global(GlobalId),
}

/// An address, such that two that are written alike are equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Place {
    pub root: Root,
    pub offset: i64,
}

impl Place {
    pub fn moved(self, by: i64) -> Self {
        Self { offset: self.offset.wrapping_add(by), ..self }
    }
}

/// A call, whether or not it can unwind.
pub struct Calling<'a> {
    pub call: &'a Call,
    pub results: &'a [Var],
    pub site: &'a Site,
    /// Where it returns to.
    pub next: Point,
}

impl Calling<'_> {
    pub fn callee(&self) -> Option<FunctionId> {
        match self.call.callee {
            Atom::Function(callee) => Some(callee),
            _ => None,
        }
    }
}

pub struct Shape {
    pub body: Arc<Body>,
    /// For the variables that are an earlier one, or a fixed distance from it.
    places: FxHashMap<Var, Place>,
    chosen: FxHashSet<BlockId>,
}

impl Shape {
    pub fn new(body: Arc<Body>) -> Self {
        let mut shape = Self {
            chosen: arms_of_orderings(&body),
            places: FxHashMap::default(),
            body: body.clone(),
        };
        // Unoptimised code works an address out anew, from loads of its own, at each use.
        let mut earlier: FxHashMap<_, Vec<(Op, Var)>> = FxHashMap::default();
        for statement in
            reverse_post_order(&body).into_iter().flat_map(|id| &body.block(id).statements)
        {
            let [result] = statement.results[..] else { continue };
            if let Op::Offset { base, index: Atom::Int(index), scale, offset } = statement.op {
                let distance = (index as i64).wrapping_mul(scale).wrapping_add(offset);
                let place = shape.place(base).map(|place| (result, place.moved(distance)));
                shape.places.extend(place);
            } else if statement.op.is_pure()
                || matches!(statement.op, Op::Load { mode: Mode::Na, .. })
            {
                let (mut op, mut operands) = (statement.op.clone(), Vec::new());
                op.atoms_mut(|atom| {
                    if atom.var().is_some() {
                        operands.push(shape.place(std::mem::replace(atom, Atom::Undef)));
                    }
                });
                let alike = earlier.entry((discriminant(&op), operands)).or_default();
                match alike.iter().find(|(known, _)| *known == op) {
                    Some(&(_, var)) => {
                        _ = shape.places.insert(result, Place { root: Root::Var(var), offset: 0 })
                    }
                    None => alike.push((op, result)),
                }
            }
        }
        shape
    }

    pub fn place(&self, address: Atom) -> Option<Place> {
        match address {
            Atom::Var(var) => Some(
                self.places.get(&var).copied().unwrap_or(Place { root: Root::Var(var), offset: 0 }),
            ),
            Atom::Global(global, offset) => Some(Place { root: Root::Global(global), offset }),
            _ => None,
        }
    }

    /// Whether the block is for one value of an ordering that is only known at run time.
    pub fn is_chosen(&self, block: BlockId) -> bool {
        self.chosen.contains(&block)
    }

    pub fn statements(&self) -> impl Iterator<Item = (Point, &Statement)> {
        self.body.block_ids().flat_map(|block| {
            let statements = self.body.block(block).statements.iter().enumerate();
            statements.map(move |(index, statement)| (Point { block, index }, statement))
        })
    }

    pub fn call_at(&self, point: Point) -> Option<Calling<'_>> {
        let block = self.body.block(point.block);
        match (block.statements.get(point.index), &block.exit) {
            (Some(Statement { op: Op::Call(call), results, site }), _) => {
                Some(Calling { call, results, site, next: point.next() })
            }
            (None, Exit::Invoke { call, normal, .. }) => Some(Calling {
                call,
                results: &self.body.block(*normal).params,
                site: &block.exit_site,
                next: Point::start_of(*normal),
            }),
            _ => None,
        }
    }

    pub fn calls(&self) -> impl Iterator<Item = Calling<'_>> {
        let points = self.body.block_ids().flat_map(|block| {
            (0..=self.body.block(block).statements.len()).map(move |index| Point { block, index })
        });
        points.filter_map(|point| self.call_at(point))
    }
}

/// The arms of each switch that picks among copies of one access with different orderings.
fn arms_of_orderings(body: &Body) -> FxHashSet<BlockId> {
    let mut chosen = FxHashSet::default();
    for block in body.blocks.iter().filter(|block| matches!(block.exit, Exit::Switch { .. })) {
        let access =
            |arm: BlockId| Some((arm, body.block(arm).statements.iter().find_map(Access::of)?));
        let arms: Vec<_> = block.exit.successors().into_iter().filter_map(access).collect();
        for (arm, it) in &arms {
            let is_copy = |(_, other): &(BlockId, Access)| {
                (other.address, other.operand) == (it.address, it.operand) && other.mode != it.mode
            };
            chosen.extend(arms.iter().any(is_copy).then_some(*arm));
        }
    }
    chosen
}
