//! A value as a row of slices of other values. Resizes, constant shifts, low masks and disjoint
//! `or`s only move bits about, so what this sees through is exact on uninitialised bits too.

use smallvec::SmallVec;

use crate::core::eval::mask;
use crate::core::{Atom, Width};

const MAX_RUNS: usize = 8;

/// `length` bits of `source`, starting at `from`. For a constant or `Undef`, `from` is zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Run {
    pub source: Atom,
    pub from: Width,
    pub length: Width,
}

impl Run {
    pub fn is_zero(self) -> bool {
        self.source == Atom::Int(0)
    }

    fn slice(self, from: Width, length: Width) -> Self {
        match self.source {
            Atom::Int(value) => {
                let source = Atom::Int(value.unbounded_shr(from) & mask(length.min(64)));
                Self { source, from: 0, length }
            }
            Atom::Undef => Self { length, ..self },
            source => Self { source, from: self.from + from, length },
        }
    }

    /// One run for `self` with `next` above it.
    fn joined(self, next: Self) -> Option<Self> {
        let source = match (self.source, next.source) {
            (Atom::Int(_), Atom::Int(0)) | (Atom::Undef, Atom::Undef) => self.source,
            (Atom::Int(low), Atom::Int(high)) if high.leading_zeros() >= self.length => {
                Atom::Int(low | high << self.length)
            }
            (low, high) if low == high && next.from == self.from + self.length => low,
            _ => return None,
        };
        Some(Self { source, from: self.from, length: self.length + next.length })
    }
}

/// Lowest bits first.
#[derive(Clone, Debug, Default)]
pub struct Bits(SmallVec<[Run; 2]>);

impl Bits {
    pub fn of(source: Atom, width: Width) -> Self {
        Self::default().then([Run { source, from: 0, length: width }])
    }

    pub fn runs(&self) -> &[Run] {
        &self.0
    }

    /// Whether this is still worth remembering.
    pub fn is_short(&self) -> bool {
        self.0.len() <= MAX_RUNS
    }

    fn then(mut self, runs: impl IntoIterator<Item = Run>) -> Self {
        for run in runs.into_iter().filter(|run| run.length > 0) {
            match self.0.last_mut() {
                Some(last) if let Some(joined) = last.joined(run) => *last = joined,
                _ => self.0.push(run),
            }
        }
        self
    }

    fn width(&self) -> Width {
        self.0.iter().map(|run| run.length).sum()
    }

    /// `length` bits starting at `from`, with zeros past the end.
    pub fn slice(&self, from: Width, length: Width) -> Self {
        let mut end = 0;
        let slice = Self::default().then(self.0.iter().filter_map(|run| {
            let start = end;
            end += run.length;
            let (low, high) = (start.max(from), end.min(from + length));
            (low < high).then(|| run.slice(low - start, high - low))
        }));
        let zeros = Run { source: Atom::Int(0), from: 0, length: length - slice.width() };
        slice.then([zeros])
    }

    /// `by` is at most the width.
    pub fn shift_left(&self, by: Width) -> Self {
        Self::of(Atom::Int(0), by).then(self.slice(0, self.width() - by).0)
    }

    /// `None` unless each bit is known to be zero on one side.
    pub fn or(&self, other: &Self) -> Option<Self> {
        let mut result = Self::default();
        for &run in &self.0 {
            let beside = other.slice(result.width(), run.length);
            if run.is_zero() {
                result = result.then(beside.0);
            } else if beside.0.iter().all(|run| run.is_zero()) {
                result = result.then([run]);
            } else {
                return None;
            }
        }
        Some(result)
    }
}
