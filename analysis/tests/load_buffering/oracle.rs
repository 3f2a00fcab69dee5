//! Guesses every value that is read, every source and every coherence order, and looks for an
//! execution that is coherent, has a cycle in `po ∪ rf`, and has none in `ordered ∪ rf`.

use fenceline_analysis::core::Mode;
use fenceline_analysis::model::Processor;

use crate::instructions::{Action, Instruction, Test, VALUES, Value};

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Read,
    Write,
    Fence,
}

/// An update is a read, and a write straight after it.
#[derive(Clone, Copy)]
struct Event {
    kind: Kind,
    location: usize,
    value: u8,
    mode: Mode,
    is_update: bool,
    /// The earlier events of its thread that it depends on, as bits by their index there.
    depends_on: u32,
}

/// Row `a` has bit `b` if `a` is related to `b`.
#[derive(Clone)]
struct Relation(Vec<u32>);

impl Relation {
    fn of(size: usize, holds: impl Fn(usize, usize) -> bool) -> Self {
        Self((0..size).map(|a| (0..size).map(|b| u32::from(holds(a, b)) << b).sum()).collect())
    }

    fn has(&self, a: usize, b: usize) -> bool {
        self.0[a] >> b & 1 != 0
    }

    fn or(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(a, b)| a | b).collect())
    }

    fn then(&self, other: &Self) -> Self {
        let all = 0..self.0.len();
        let row = |a| all.clone().filter(|&b| self.has(a, b)).fold(0, |row, b| row | other.0[b]);
        Self(all.clone().map(row).collect())
    }

    fn closure(&self) -> Self {
        let next = self.or(&self.then(self));
        if next.0 == self.0 { next } else { next.closure() }
    }

    fn is_irreflexive(&self) -> bool {
        (0..self.0.len()).all(|a| !self.has(a, a))
    }
}

/// Every way to take one item from each list.
fn product<T: Clone>(lists: impl IntoIterator<Item = Vec<T>>) -> Vec<Vec<T>> {
    lists.into_iter().fold(vec![Vec::new()], |choices, list| {
        let longer = |choice: &Vec<T>| {
            list.iter()
                .map(|item| [&choice[..], std::slice::from_ref(item)].concat())
                .collect::<Vec<_>>()
        };
        choices.iter().flat_map(longer).collect()
    })
}

fn permutations(items: &[usize]) -> Vec<Vec<usize>> {
    let Some((&first, rest)) = items.split_first() else { return vec![Vec::new()] };
    let with_first = |order: Vec<usize>| {
        (0..=order.len()).map(move |at| [&order[..at], &[first], &order[at..]].concat())
    };
    permutations(rest).into_iter().flat_map(with_first).collect()
}

/// The thread's events, if each instruction that reads finds its guess.
fn run(body: &[Instruction], guesses: &[u8]) -> Vec<Event> {
    let (mut events, mut registers, mut control) = (Vec::new(), vec![(0, 0); body.len()], 0);
    for (own, it) in body.iter().enumerate() {
        control |= it.guard.map_or(0, |(register, _)| registers[register].1);
        if it.guard.is_some_and(|(register, value)| registers[register].0 != value) {
            continue;
        }
        let is_fence = matches!(it.action, Action::Fence);
        control |= it.index.filter(|_| !is_fence).map_or(0, |register| registers[register].1);
        let (mode, written) = match it.action {
            Action::Load | Action::Fence => (it.mode, None),
            Action::Store(value) | Action::Exchange(value) => (it.mode, Some(value)),
            Action::Cas { expected, failure, .. } if expected != guesses[own] => (failure, None),
            Action::Cas { new, .. } => (it.mode, Some(Value::Constant(new))),
        };
        let is_update = matches!(it.action, Action::Exchange(_) | Action::Cas { .. });
        let (location, value) = (it.location, guesses[own]);
        let event =
            Event { kind: Kind::Fence, location, value, mode, is_update, depends_on: control };
        events.extend(is_fence.then_some(event));
        if it.reads() {
            registers[own] = (value, 1 << events.len());
            events.push(Event { kind: Kind::Read, ..event });
        }
        if let Some(written) = written {
            let (value, data) = match written {
                Value::Constant(value) => (value, 0),
                Value::Register(register) => registers[register],
            };
            events.push(Event { kind: Kind::Write, value, depends_on: control | data, ..event });
        }
        control |= if it.branches { registers[own].1 } else { 0 };
    }
    events
}

/// Whether the processor keeps `a` before `b`, which is later in the thread.
fn is_ordered(events: &[Event], a: usize, b: usize, processor: Processor) -> bool {
    let (first, second) = (events[a], events[b]);
    let (reads, writes) = (first.kind == Kind::Read, second.kind == Kind::Write);
    let separates = |between: &Event| match between.kind {
        Kind::Fence => reads && between.mode.acquires() || writes && between.mode.releases(),
        _ => writes && between.mode.releases() && processor == Processor::Power,
    };
    first.kind != Kind::Fence
        && second.kind != Kind::Fence
        && (second.depends_on >> a & 1 != 0
            || first.location == second.location
            || reads && first.mode.acquires()
            || writes && second.mode.releases()
            || reads && writes && first.is_update && processor != Processor::Aarch64
            || events[a + 1..b].iter().any(separates))
}

pub fn has_cycle(test: &Test, processor: Processor) -> bool {
    let runs = test.threads.iter().map(|body| {
        let guesses = body.iter().map(|it| (0..if it.reads() { VALUES } else { 1 }).collect());
        product(guesses).iter().map(|guesses| run(body, guesses)).collect()
    });
    product(runs).iter().any(|threads| closes(threads, processor))
}

fn closes(threads: &[Vec<Event>], processor: Processor) -> bool {
    let events = threads.concat();
    let size = events.len();
    let writes_to = |location: usize| -> Vec<usize> {
        (0..size)
            .filter(|&it| events[it].kind == Kind::Write && events[it].location == location)
            .collect()
    };
    // `None` is the initial zero.
    let sources = events.iter().map(|event| match event.kind {
        Kind::Read => {
            let writes =
                writes_to(event.location).into_iter().filter(|&it| events[it].value == event.value);
            writes.map(Some).chain((event.value == 0).then_some(None)).collect()
        }
        _ => vec![None],
    });
    let ids: Vec<_> = threads
        .iter()
        .enumerate()
        .flat_map(|(thread, it)| (0..it.len()).map(move |index| (thread, index)))
        .collect();
    let po = Relation::of(size, |a, b| ids[a].0 == ids[b].0 && a < b);
    let ordered = Relation::of(size, |a, b| {
        po.has(a, b) && is_ordered(&threads[ids[a].0], ids[a].1, ids[b].1, processor)
    });
    product(sources).iter().any(|sources| {
        let rf = Relation::of(size, |a, b| sources[b] == Some(a));
        !po.or(&rf).closure().is_irreflexive()
            && ordered.or(&rf).closure().is_irreflexive()
            && product((0..3).map(|location| permutations(&writes_to(location))))
                .iter()
                .any(|orders| is_coherent(&events, &po, &rf, sources, orders))
    })
}

/// RC11's coherence and atomicity, with C++20's release sequences.
fn is_coherent(
    events: &[Event],
    po: &Relation,
    rf: &Relation,
    sources: &[Option<usize>],
    orders: &[Vec<usize>],
) -> bool {
    let (size, is) = (events.len(), |event: usize, kind| events[event].kind == kind);
    let rank = |write: Option<usize>| {
        write.map_or(0, |it| {
            1 + orders[events[it].location].iter().position(|&other| other == it).unwrap()
        })
    };
    let rmw = Relation::of(size, |a, b| b == a + 1 && is(b, Kind::Write) && events[b].is_update);
    if (1..size)
        .any(|write| rmw.has(write - 1, write) && rank(Some(write)) != rank(sources[write - 1]) + 1)
    {
        return false;
    }
    let later = Relation::of(size, |a, b| {
        let seen = if is(a, Kind::Write) { Some(a) } else { sources[a] };
        !is(a, Kind::Fence)
            && is(b, Kind::Write)
            && events[a].location == events[b].location
            && rank(seen) < rank(Some(b))
    });
    let releases = Relation::of(size, |a, b| {
        events[a].mode.releases()
            && is(b, Kind::Write)
            && (a == b || is(a, Kind::Fence) && po.has(a, b))
    });
    let acquires = Relation::of(size, |a, b| {
        events[b].mode.acquires()
            && is(a, Kind::Read)
            && (a == b || is(b, Kind::Fence) && po.has(a, b))
    });
    let sequence = rf.then(&rmw).closure().or(&Relation::of(size, |a, b| a == b));
    let hb = po.or(&releases.then(&sequence).then(rf).then(&acquires)).closure();
    hb.is_irreflexive() && hb.then(&rf.or(&later).closure()).is_irreflexive()
}
