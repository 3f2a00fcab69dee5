//! The labels of values and of memory, with a trail that takes changes back.

use rustc_hash::FxHashMap;

use super::Bits;
use super::residue::Trace;
use crate::explore::ids::{Point, Range};
use crate::explore::vm::stop::{Outcome, Stop};
use crate::explore::vm::value::{SPECULATION_BITS, Value};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Label {
    pub bits: Bits,
    /// While a failure is replayed, the latest `Hop` on the way from the secret, from 1.
    pub hop: u32,
}

impl Label {
    /// For a result that has these bits from either label. The way that is kept is a secret's.
    pub fn join(self, other: Self, bits: Bits) -> Self {
        let rank = |label: Self| (label.bits.secret != 0, label.bits.varying != 0);
        Self { bits, hop: if rank(other) > rank(self) { other.hop } else { self.hop } }
    }
}

/// Of 8 aligned bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cell {
    pub label: Label,
    /// The bits that the attacker sees.
    pub public: u64,
    /// The bits of a secret global, in which whatever is stored becomes secret.
    pub source: u64,
    /// The bits that, while uninitialised, may be any that memory has held. See `residue`.
    pub adrift: u64,
}

impl Cell {
    /// All that a later step could notice.
    pub fn state(self) -> [u64; 3] {
        [self.label.bits.varying, self.label.bits.secret, self.public]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Move {
    Read,
    Write,
    Mark,
}

#[derive(Clone, Copy, Debug)]
pub struct Hop {
    pub what: Move,
    pub point: Point,
    pub range: Range,
    before: u32,
}

#[derive(Clone, Debug, Default)]
pub struct Shadow {
    /// A value's label is an index into this, from 1. None is ever taken back.
    labels: Vec<Label>,
    indices: FxHashMap<Label, u64>,
    hops: Vec<Hop>,
    cells: FxHashMap<u64, Cell>,
    traces: Vec<Trace>,
    trail: Vec<Undo>,
}

#[derive(Clone, Debug)]
enum Undo {
    Cell(u64, Cell),
    Trace,
}

/// A cell that no memory has. It is marked once an execution has supposed another secret.
const SUPPOSED: u64 = 1;

impl Shadow {
    pub fn label_of(&self, value: Value) -> Label {
        let index = (value.taint >> SPECULATION_BITS) as usize;
        index.checked_sub(1).map_or(Label::default(), |index| self.labels[index])
    }

    pub fn label(&mut self, value: &mut Value, label: Label) -> Outcome<()> {
        let mut index = 0;
        if label.bits.varying != 0 {
            index = *self.indices.entry(label).or_insert_with(|| {
                self.labels.push(label);
                self.labels.len() as u64
            });
        }
        if index >> (u64::BITS - SPECULATION_BITS) != 0 {
            return Err(Stop::limit("secrets are combined in too many ways to follow".into()));
        }
        value.taint = value.speculation() | index << SPECULATION_BITS;
        Ok(())
    }

    pub fn hop(&mut self, before: u32, what: Move, point: Point, range: Range) -> u32 {
        // A long computation would use up the labels, and its early hops tell enough.
        if self.labels.len() >> (u64::BITS - SPECULATION_BITS - 1) != 0 {
            return before;
        }
        self.hops.push(Hop { what, point, range, before });
        self.hops.len() as u32
    }

    /// From the secret on.
    pub fn way_to(&self, hop: u32) -> Vec<Hop> {
        let at = |hop: u32| hop.checked_sub(1).map(|index| self.hops[index as usize]);
        let mut way: Vec<Hop> = std::iter::successors(at(hop), |hop| at(hop.before)).collect();
        way.reverse();
        way
    }

    pub fn cell(&self, address: u64) -> Cell {
        self.cells.get(&(address & !7)).copied().unwrap_or_default()
    }

    pub fn set_cell(&mut self, address: u64, cell: Cell) {
        let old = self.replace(address & !7, cell);
        self.trail.push(Undo::Cell(address & !7, old));
    }

    fn replace(&mut self, address: u64, cell: Cell) -> Cell {
        let is_blank = cell.label.bits.varying | cell.public | cell.source | cell.adrift == 0;
        let old =
            if is_blank { self.cells.remove(&address) } else { self.cells.insert(address, cell) };
        old.unwrap_or_default()
    }

    pub fn traces(&self) -> &[Trace] {
        &self.traces
    }

    pub fn leave(&mut self, trace: Trace) {
        self.traces.push(trace);
        self.trail.push(Undo::Trace);
    }

    pub fn suppose(&mut self) {
        let old = self.replace(SUPPOSED, Cell { public: 1, ..Cell::default() });
        self.trail.push(Undo::Cell(SUPPOSED, old));
    }

    /// Whether the execution has given a declassified bit a value that this secret does not.
    pub fn is_supposed(&self) -> bool {
        self.cells.contains_key(&SUPPOSED)
    }

    #[inline]
    pub fn checkpoint(&self) -> u32 {
        self.trail.len() as u32
    }

    #[inline]
    pub fn restore(&mut self, to: u32) {
        if self.trail.len() > to as usize {
            self.undo(to as usize);
        }
    }

    #[cold]
    fn undo(&mut self, length: usize) {
        for undo in self.trail.split_off(length).into_iter().rev() {
            match undo {
                Undo::Cell(address, old) => _ = self.replace(address, old),
                Undo::Trace => _ = self.traces.pop(),
            }
        }
    }
}
