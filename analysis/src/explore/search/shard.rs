//! Divides a search among shards that cannot talk to each other: each makes the same division, on
//! one thread and from one seed, and keeps its own tasks. docs/shards.md has the design.
//!
//! The task that seems largest is replaced by its branches, again and again. Sizes are estimated by
//! random probes, which also meet most of the restarts that the search would make later.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rustc_hash::FxHasher;

use super::{Item, Search, Task};
use crate::explore::prune::Step;
use crate::explore::vm::stop::Outcome;
use crate::report::Shard;

/// The branches that a probe follows abreast.
const BEAM: usize = 8;
/// Dividing ends when no task seems more than this fraction of a shard,
const GRAIN: u64 = 256;
/// or when it has cost this many times the largest task, and so more than it could still save,
const PATIENCE: u64 = 16;
/// or when the tasks take this much memory.
const MOST_BYTES: usize = 64 << 20;
/// Keeps the sum of all sizes within a `u128`.
const LARGEST_SIZE: f64 = 1e30;

/// A task that shares its trace with its siblings.
#[derive(Clone)]
pub struct Piece {
    trace: Arc<[Step]>,
    item: Item,
    clock: Vec<u32>,
}

impl Piece {
    pub(super) fn task(&self) -> Task {
        Task { trace: self.trace.to_vec(), item: self.item, clock: self.clock.clone() }
    }
}

pub struct Share {
    /// The largest first.
    pub pieces: Vec<Piece>,
    pub plan: u64,
    /// The branches that the probes followed.
    pub probed: u64,
}

struct Divider<'s, 'a> {
    search: &'s mut Search<'a>,
    probes: bool,
    rng: Xoshiro256PlusPlus,
    pieces: Vec<Option<Piece>>,
    /// The size and the index of each piece that is left.
    sizes: BinaryHeap<(u128, usize)>,
    total: u128,
    bytes: usize,
    probed: u64,
    /// The steps of the longest execution so far.
    longest: usize,
    hasher: FxHasher,
}

/// Divides what is on the search's stack. What goes to no shard is done, and is in the search's tally.
/// Unless it `probes`, the branches are dealt out as they are.
pub(super) fn divide(search: &mut Search, shard: Shard, probes: bool) -> Outcome<Share> {
    let (pieces, sizes, total, bytes, probed, hasher) = Default::default();
    let (rng, longest) = (Xoshiro256PlusPlus::seed_from_u64(0), search.trace.len());
    let mut divider =
        Divider { search, probes, rng, pieces, sizes, total, bytes, probed, longest, hasher };
    let left = divider.branches()?;
    divider.add(left)?;
    while let Some(piece) = divider.take_too_large(shard.count) {
        let branches = divider.branches_of(&piece)?;
        divider.add(branches)?;
    }
    Ok(divider.deal(shard))
}

impl Divider<'_, '_> {
    /// Makes a piece of each item on the stack.
    fn branches(&mut self) -> Outcome<Vec<Piece>> {
        let (mut shared, mut pieces) = (Arc::<[Step]>::from([]), Vec::new());
        while let Some(Task { trace, item, clock }) = self.search.split() {
            self.search.machine.watchdog().spend(size_of_val(&*trace) + self.search.stack.len())?;
            if *shared != *trace {
                shared = trace.into();
            }
            pieces.push(Piece { trace: Arc::clone(&shared), item, clock });
        }
        Ok(pieces)
    }

    fn branches_of(&mut self, piece: &Piece) -> Outcome<Vec<Piece>> {
        self.search.adopt(piece.task());
        self.search.follow_branch()?;
        self.longest = self.longest.max(self.search.trace.len());
        self.branches()
    }

    fn add(&mut self, pieces: Vec<Piece>) -> Outcome<()> {
        for siblings in pieces.chunk_by(|a, b| Arc::ptr_eq(&a.trace, &b.trace)) {
            self.bytes += size_of_val(&*siblings[0].trace);
            self.search.machine.watchdog().spend(siblings[0].trace.len())?;
            for Step { event, source, variant, .. } in &*siblings[0].trace {
                (event.thread, event.number, source.thread, source.number, variant)
                    .hash(&mut self.hasher);
            }
        }
        for piece in pieces {
            self.bytes += size_of::<Piece>() + size_of_val(&*piece.clock);
            format!("{:?}", piece.item).hash(&mut self.hasher);
            let tally = std::mem::take(&mut self.search.tally);
            let size = if self.probes { self.probe(&piece) } else { Ok(1.0) };
            self.probed += std::mem::replace(&mut self.search.tally, tally).branches;
            let size = size?.min(LARGEST_SIZE) as u128;
            self.total += size;
            self.sizes.push((size, self.pieces.len()));
            self.pieces.push(Some(piece));
        }
        Ok(())
    }

    /// Roughly how many branches the piece has. Most branches are dead ends, so a single random path
    /// would seldom get deep: a few are followed abreast, each standing for `weight` of its level.
    fn probe(&mut self, piece: &Piece) -> Outcome<f64> {
        let (mut size, mut level) = (0.0, vec![(piece.clone(), 1.0)]);
        while !level.is_empty() {
            let mut next = Vec::new();
            for (piece, weight) in level {
                size += weight;
                for branch in self.branches_of(&piece)? {
                    let promise = self.promise(&branch) * self.promise(&branch);
                    let priority = weight * promise / (1.0 - self.rng.random::<f64>());
                    next.push((priority, promise, branch, weight));
                }
            }
            // Priority sampling, which keeps the sum of the weights unbiased.
            next.sort_by(|a, b| b.0.total_cmp(&a.0));
            let threshold = next.get(BEAM).map_or(0.0, |first_dropped| first_dropped.0);
            let kept = next.into_iter().take(BEAM);
            level = kept
                .map(|(_, promise, branch, weight)| (branch, f64::max(weight, threshold / promise)))
                .collect();
        }
        Ok(size)
    }

    /// An earlier choice has more beneath it.
    fn promise(&self, piece: &Piece) -> f64 {
        piece
            .item
            .depth()
            .map_or(1.0, |from| (self.longest as f64 + 2.0 - f64::from(from)).max(1.0))
    }

    fn take_too_large(&mut self, shards: u32) -> Option<Piece> {
        let &(size, index) = self.sizes.peek()?;
        let is_fine = size <= self.total / u128::from(u64::from(shards) * GRAIN)
            || size <= u128::from(self.probed / PATIENCE).max(1);
        if is_fine || shards == 1 || self.bytes > MOST_BYTES {
            return None;
        }
        self.sizes.pop();
        self.total -= size;
        self.pieces[index].take()
    }

    /// Gives each piece, from the largest down, to the shard that has least.
    fn deal(mut self, shard: Shard) -> Share {
        let mut loads: BinaryHeap<_> =
            (1..=shard.count).map(|number| Reverse((0, number))).collect();
        let mut pieces = Vec::new();
        while let (Some((size, index)), Some(mut lightest)) = (self.sizes.pop(), loads.peek_mut()) {
            let Reverse((load, number)) = &mut *lightest;
            *load += size;
            (index as u64, *number).hash(&mut self.hasher);
            if *number == shard.number {
                pieces.extend(self.pieces[index].take());
            }
        }
        (self.search.tally.executions, self.probed).hash(&mut self.hasher);
        Share { pieces, plan: self.hasher.finish(), probed: self.probed }
    }
}
