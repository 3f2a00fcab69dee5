//! What stays behind the read that is followed, and how each statement and call changes that.

use std::collections::BTreeSet;

use super::shape::{Calling, Place, Root, Shape};
use crate::core::{Atom, Mode, Op, Statement, Var};
use crate::model::{InstructionSet, Operation, OwnWrite};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Carrier {
    /// It is computed from what was read.
    Value(Var),
    /// Such an access to it comes after the read.
    Memory(Place, Waiter),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Waiter {
    RelaxedRead,
    AcquireRead,
    Write,
}

const WAITERS: [Waiter; 3] = [Waiter::RelaxedRead, Waiter::AcquireRead, Waiter::Write];

/// Those that there are on every path.
pub type Carriers = BTreeSet<Carrier>;

pub fn memory((place, waiter): (Place, Waiter)) -> Carrier {
    Carrier::Memory(place, waiter)
}

pub fn carries(carriers: &Carriers, atom: Atom) -> bool {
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
pub fn bind(carriers: &mut Carriers, var: Var, is_carrier: bool) {
    carriers.retain(|it| !matches!(it, Carrier::Memory(place, _) if place.root == Root::Var(var)));
    mark(carriers, Carrier::Value(var), is_carrier);
}

pub fn places(carriers: &Carriers) -> impl Iterator<Item = (Place, Waiter)> {
    carriers.iter().filter_map(|carrier| match *carrier {
        Carrier::Memory(place, waiter) => Some((place, waiter)),
        Carrier::Value(_) => None,
    })
}

/// The carriers in the object that `from` points into, as `to` sees them if it points there too.
fn moved(
    carriers: &Carriers,
    from: Option<Place>,
    to: Place,
) -> impl Iterator<Item = (Place, Waiter)> {
    places(carriers).filter_map(move |(place, waiter)| {
        from.filter(|from| from.root == place.root)
            .map(|from| (to.moved(place.offset.wrapping_sub(from.offset)), waiter))
    })
}

/// Hands `args` to `params`, which lose what they had.
pub fn pass(shape: &Shape, from: &Carriers, args: &[Atom], params: &[Var], into: &mut Carriers) {
    for (&param, &arg) in params.iter().zip(args) {
        bind(into, param, carries(from, arg));
        let to = Place { root: Root::Var(param), offset: 0 };
        into.extend(moved(from, shape.place(arg), to).map(memory));
    }
}

/// The carriers that a function hands back.
#[derive(Clone, Default, PartialEq)]
pub struct Returned {
    results: BTreeSet<usize>,
    /// Each is in a global, or else is relative to the argument of this index.
    memory: BTreeSet<(Option<usize>, Place, Waiter)>,
}

impl Returned {
    pub fn new(shape: &Shape, carriers: &Carriers, values: impl Iterator<Item = Atom>) -> Self {
        let results = values.enumerate().filter(|&(_, value)| carries(carriers, value));
        let memory = places(carriers).filter_map(|(place, waiter)| match place.root {
            Root::Global(_) => Some((None, place, waiter)),
            Root::Var(var) => {
                Some((Some(shape.body.params().iter().position(|&it| it == var)?), place, waiter))
            }
        });
        Self { results: results.map(|(index, _)| index).collect(), memory: memory.collect() }
    }

    pub fn shared_with(&self, other: &Self) -> Self {
        Self { results: &self.results & &other.results, memory: &self.memory & &other.memory }
    }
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
    let outside = |&(arg, place, waiter): &(Option<usize>, Place, Waiter)| {
        let place = match arg {
            None => place,
            Some(index) => shape.place(calling.call.args.get(index)?.0)?.moved(place.offset),
        };
        Some(Carrier::Memory(place, waiter))
    };
    carriers.extend(returned.memory.iter().filter_map(outside));
    carriers
}

/// A plain or an atomic access, as the rules of a processor see it.
struct Touch {
    operation: Operation,
    address: Atom,
    /// That of its write.
    mode: Mode,
    /// What it has whether or not it writes.
    least: Mode,
}

impl Touch {
    fn of(op: &Op) -> Option<Self> {
        let (operation, address, mode, least) = match *op {
            Op::Load { address, mode, .. } => (Operation::Load, address, mode, mode),
            Op::Store { address, mode, .. } => (Operation::Store, address, mode, mode),
            Op::Fill { to, .. } => (Operation::Store, to, Mode::Na, Mode::Na),
            Op::Rmw { op, address, mode, .. } => (Operation::of(op), address, mode, mode),
            Op::Cas { address, success, failure, .. } => {
                let least = match success.partial_cmp(&failure) {
                    Some(order) if order.is_ge() => failure,
                    Some(_) if success.acquires() => Mode::Acq,
                    _ => Mode::Rlx,
                };
                (Operation::CompareExchange, address, success, least)
            }
            _ => return None,
        };
        Some(Self { operation, address, mode, least })
    }

    /// Whether such an access, straight after this one, waits. `waited` is for one before it.
    fn leaves(
        &self,
        rules: InstructionSet,
        waiter: Waiter,
        waited: bool,
        write: Option<OwnWrite>,
        reads_behind: bool,
    ) -> bool {
        let if_unwritten =
            waited || reads_behind && (waiter != Waiter::Write || rules.orders_overlapping_write());
        let if_written = write.is_some_and(|write| match waiter {
            Waiter::RelaxedRead => !rules.forwards(write, Mode::Rlx),
            Waiter::AcquireRead => !rules.forwards(write, Mode::Acq),
            Waiter::Write => rules.orders_overlapping_write(),
        });
        match self.operation {
            Operation::Load => if_unwritten,
            Operation::CompareExchange => if_unwritten && if_written,
            _ => if_written,
        }
    }
}

/// The carriers straight after the statement, if it is a read that a later write could overtake.
pub fn of_read(shape: &Shape, statement: &Statement, rules: InstructionSet) -> Option<Carriers> {
    let touch =
        Touch::of(&statement.op).filter(|it| !rules.holds_writes(it.operation, it.least))?;
    let write = OwnWrite { operation: touch.operation, has_data: false, reads_behind: true };
    let waiters =
        WAITERS.into_iter().filter(|&it| touch.leaves(rules, it, false, Some(write), true));
    let places =
        waiters.filter_map(|waiter| Some(Carrier::Memory(shape.place(touch.address)?, waiter)));
    Some(statement.results.iter().map(|&var| Carrier::Value(var)).chain(places).collect())
}

#[derive(Default)]
pub struct Step {
    /// Whether the statement's write can overtake the read.
    pub overtakes: bool,
    /// Whether no later one can.
    pub holds_writes: bool,
}

pub fn step(
    shape: &Shape,
    statement: &Statement,
    rules: InstructionSet,
    carriers: &mut Carriers,
) -> Step {
    let decides = |atom: Atom| carries(carriers, atom);
    let is_barrier = match statement.op {
        Op::Fence(mode) => mode != Mode::Rlx,
        Op::Spawn(_) => true,
        Op::Depend(value) | Op::Free { address: value, .. } => decides(value),
        Op::Copy { to, from, length, .. } => [to, from, length].into_iter().any(decides),
        Op::Fill { to, length, .. } => decides(to) || decides(length),
        ref op => Touch::of(op)
            .is_some_and(|it| decides(it.address) || rules.has_barrier_before(it.least)),
    };
    if is_barrier {
        return Step { overtakes: false, holds_writes: true };
    }
    let mut has_data = false;
    statement.op.atoms(|&atom| has_data |= decides(atom));
    let (mut step, mut results) = (Step::default(), [has_data; 2]);
    if let Some(touch) = Touch::of(&statement.op) {
        let (operation, place) = (touch.operation, shape.place(touch.address));
        let waits = |carriers: &Carriers, waiter| {
            place.is_some_and(|it| carriers.contains(&Carrier::Memory(it, waiter)))
        };
        let reader = if touch.least.acquires() { Waiter::AcquireRead } else { Waiter::RelaxedRead };
        let reads_behind = operation.reads() && waits(carriers, reader);
        // A compare-exchange that fails stores nothing, and so waits only for what it expects.
        let needs_data = match statement.op {
            Op::Cas { expected, .. } => decides(expected),
            _ => has_data,
        };
        let is_behind = reads_behind
            || has_data
            || touch.mode.releases()
            || touch.mode.is_atomic() && waits(carriers, Waiter::Write);
        results = [reads_behind, reads_behind || needs_data];
        step.overtakes = operation.may_write() && !is_behind;
        step.holds_writes = reads_behind && rules.holds_writes(operation, touch.least)
            || needs_data && rules.holds_writes_by_operand(operation)
            || operation.reads() && rules.has_barrier_after(touch.least);
        let write = is_behind.then_some(OwnWrite { operation, has_data, reads_behind });
        for (place, waiter) in place.into_iter().flat_map(|place| WAITERS.map(|it| (place, it))) {
            let waits = touch.leaves(rules, waiter, waits(carriers, waiter), write, reads_behind);
            mark(carriers, Carrier::Memory(place, waiter), waits);
        }
    } else if let Op::Select { condition, then, otherwise } = statement.op {
        // A processor need not wait for the arm that is not chosen.
        results[0] = decides(condition) || decides(then) && decides(otherwise);
    } else if let Op::Copy { to, from, length: Atom::Int(length), .. } = statement.op
        && let Some(to) = shape.place(to)
    {
        let is_inside =
            |it: &Place| it.root == to.root && (it.offset.wrapping_sub(to.offset) as u64) < length;
        let copied: Vec<_> =
            moved(carriers, shape.place(from), to).filter(|(place, _)| is_inside(place)).collect();
        carriers.retain(|it| !matches!(it, Carrier::Memory(place, _) if is_inside(place)));
        carriers.extend(copied.into_iter().map(memory));
    }
    for (&var, is_carrier) in statement.results.iter().zip(results) {
        bind(carriers, var, is_carrier);
    }
    step
}
