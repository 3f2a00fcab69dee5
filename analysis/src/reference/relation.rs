//! Binary relations over the events of one execution, with the operators of herd7's cat language.

use std::ops::{BitAnd, BitOr, Sub};

use super::MAX_EVENTS;

/// A set of events `S` is held as the relation `[S]`, which relates each of them to itself.
#[derive(Clone, Copy)]
pub struct Relation {
    size: usize,
    rows: [u64; MAX_EVENTS],
}

pub fn members(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let member = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(member)
    })
}

impl Relation {
    fn from_rows(size: usize, row: impl Fn(usize) -> u64) -> Self {
        let mut rows = [0; MAX_EVENTS];
        (0..size).for_each(|a| rows[a] = row(a));
        Self { size, rows }
    }

    pub fn of(size: usize, related: impl Fn(usize, usize) -> bool) -> Self {
        Self::from_rows(size, |a| (0..size).map(|b| u64::from(related(a, b)) << b).sum())
    }

    /// `[S]`
    pub fn set(size: usize, member: impl Fn(usize) -> bool) -> Self {
        Self::from_rows(size, |a| u64::from(member(a)) << a)
    }

    pub fn has(&self, a: usize, b: usize) -> bool {
        self.rows[a] >> b & 1 != 0
    }

    /// What `a` is related to.
    pub fn image(&self, a: usize) -> u64 {
        self.rows[a]
    }

    /// `self ; next`
    pub fn then(&self, next: Self) -> Self {
        Self::from_rows(self.size, |a| members(self.rows[a]).fold(0, |row, b| row | next.rows[b]))
    }

    /// `self⁻¹`
    pub fn inverse(&self) -> Self {
        Self::of(self.size, |a, b| self.has(b, a))
    }

    /// `self?`
    pub fn optional(&self) -> Self {
        Self::from_rows(self.size, |a| self.rows[a] | 1 << a)
    }

    /// `self⁺`
    pub fn plus(mut self) -> Self {
        for via in 0..self.size {
            for a in 0..self.size {
                if self.has(a, via) {
                    self.rows[a] |= self.rows[via];
                }
            }
        }
        self
    }

    /// `self*`
    pub fn star(self) -> Self {
        self.plus().optional()
    }

    pub fn is_empty(&self) -> bool {
        self.rows[..self.size].iter().all(|&row| row == 0)
    }

    pub fn is_irreflexive(&self) -> bool {
        (0..self.size).all(|a| !self.has(a, a))
    }

    pub fn is_acyclic(self) -> bool {
        self.plus().is_irreflexive()
    }
}

impl BitOr for Relation {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self::from_rows(self.size, |a| self.rows[a] | other.rows[a])
    }
}

impl BitAnd for Relation {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self::from_rows(self.size, |a| self.rows[a] & other.rows[a])
    }
}

/// cat's `\`.
impl Sub for Relation {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::from_rows(self.size, |a| self.rows[a] & !other.rows[a])
    }
}
