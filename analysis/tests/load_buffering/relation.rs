//! Binary relations on up to 64 events, with the operators of the cat language.

use std::ops::{BitAnd, BitOr};

/// Row `a` has bit `b` if `a` is related to `b`.
#[derive(Clone, PartialEq)]
pub struct Relation(Vec<u64>);

impl Relation {
    pub fn of(size: usize, holds: impl Fn(usize, usize) -> bool) -> Self {
        Self((0..size).map(|a| (0..size).map(|b| u64::from(holds(a, b)) << b).sum()).collect())
    }

    pub fn has(&self, a: usize, b: usize) -> bool {
        self.0[a] >> b & 1 != 0
    }

    pub fn then(&self, other: &Self) -> Self {
        let all = 0..self.0.len();
        let row = |a| all.clone().filter(|&b| self.has(a, b)).fold(0, |row, b| row | other.0[b]);
        Self(all.clone().map(row).collect())
    }

    pub fn optional(&self) -> Self {
        Self((0..).zip(&self.0).map(|(a, row)| row | 1 << a).collect())
    }

    pub fn plus(&self) -> Self {
        let mut rows = self.0.clone();
        for middle in 0..rows.len() {
            let onward = rows[middle];
            rows.iter_mut().filter(|row| **row >> middle & 1 != 0).for_each(|row| *row |= onward);
        }
        Self(rows)
    }

    pub fn star(&self) -> Self {
        self.plus().optional()
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|&row| row == 0)
    }

    pub fn is_irreflexive(&self) -> bool {
        (0..self.0.len()).all(|a| !self.has(a, a))
    }

    pub fn is_acyclic(&self) -> bool {
        self.plus().is_irreflexive()
    }
}

impl BitOr<&Relation> for Relation {
    type Output = Self;

    fn bitor(mut self, other: &Self) -> Self {
        self.0.iter_mut().zip(&other.0).for_each(|(row, other)| *row |= other);
        self
    }
}

impl BitAnd<&Relation> for Relation {
    type Output = Self;

    fn bitand(mut self, other: &Self) -> Self {
        self.0.iter_mut().zip(&other.0).for_each(|(row, other)| *row &= other);
        self
    }
}
