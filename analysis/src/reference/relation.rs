//! Binary relations over the events of one execution, with the operators of herd7's cat language.

use std::array;
use std::ops::{BitAnd, BitOr, Sub};

use super::MAX_EVENTS;

/// Over at most `N` events, which take `W` words. A set of events `S` is held as the relation `[S]`,
/// which relates each of them to itself.
#[derive(Clone, Copy)]
pub struct Relation<const N: usize = MAX_EVENTS, const W: usize = 1> {
    size: usize,
    rows: [[u64; W]; N],
}

pub fn members(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let member = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(member)
    })
}

fn union<const W: usize>(a: [u64; W], b: [u64; W]) -> [u64; W] {
    array::from_fn(|word| a[word] | b[word])
}

impl Relation {
    /// What `a` is related to.
    pub fn image(&self, a: usize) -> u64 {
        self.rows[a][0]
    }
}

impl<const N: usize, const W: usize> Relation<N, W> {
    fn from_rows(size: usize, row: impl Fn(usize) -> [u64; W]) -> Self {
        let mut rows = [[0; W]; N];
        (0..size).for_each(|a| rows[a] = row(a));
        Self { size, rows }
    }

    fn from_words(size: usize, word: impl Fn(usize, usize) -> u64) -> Self {
        Self::from_rows(size, |a| array::from_fn(|index| word(a, index)))
    }

    pub fn of(size: usize, related: impl Fn(usize, usize) -> bool) -> Self {
        let columns = |word: usize| 64 * word..size.min(64 * word + 64);
        Self::from_words(size, |a, word| {
            columns(word).map(|b| u64::from(related(a, b)) << (b % 64)).sum()
        })
    }

    /// `[S]`
    pub fn set(size: usize, member: impl Fn(usize) -> bool) -> Self {
        Self::from_words(size, |a, word| u64::from(word == a / 64 && member(a)) << (a % 64))
    }

    pub fn has(&self, a: usize, b: usize) -> bool {
        self.rows[a][b / 64] >> (b % 64) & 1 != 0
    }

    /// `self ; next`
    pub fn then(&self, next: Self) -> Self {
        let image = |a: usize| {
            (0..W).flat_map(move |word| members(self.rows[a][word]).map(move |b| 64 * word + b))
        };
        Self::from_rows(self.size, |a| image(a).fold([0; W], |row, b| union(row, next.rows[b])))
    }

    /// `self⁻¹`
    pub fn inverse(&self) -> Self {
        Self::of(self.size, |a, b| self.has(b, a))
    }

    /// `self?`
    pub fn optional(&self) -> Self {
        *self | Self::set(self.size, |_| true)
    }

    /// `self⁺`
    pub fn plus(mut self) -> Self {
        for via in 0..self.size {
            for a in 0..self.size {
                if self.has(a, via) {
                    self.rows[a] = union(self.rows[a], self.rows[via]);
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
        self.rows[..self.size].iter().all(|&row| row == [0; W])
    }

    pub fn is_irreflexive(&self) -> bool {
        (0..self.size).all(|a| !self.has(a, a))
    }

    pub fn is_acyclic(self) -> bool {
        self.plus().is_irreflexive()
    }
}

impl<const N: usize, const W: usize> BitOr for Relation<N, W> {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self::from_words(self.size, |a, word| self.rows[a][word] | other.rows[a][word])
    }
}

impl<const N: usize, const W: usize> BitAnd for Relation<N, W> {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self::from_words(self.size, |a, word| self.rows[a][word] & other.rows[a][word])
    }
}

/// cat's `\`.
impl<const N: usize, const W: usize> Sub for Relation<N, W> {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::from_words(self.size, |a, word| self.rows[a][word] & !other.rows[a][word])
    }
}
