//! Secrets that stay behind in memory that is used again.
//!
//! A new block has fresh addresses here, and uninitialised bytes. On a real machine those bytes are
//! whatever was there: a dead variable, a spilled register, a freed block. Which, only the compiler
//! and the allocator know. So when the attacker sees an uninitialised bit, the verdict is
//! `inconclusive` unless no secret can have been in its place.
//!
//! A thread *stains* the stack when it first handles a secret, and the heap when it first frees
//! one. A bit that is still where it was born holds no secret if its block's birth happens before
//! every stain of its region. Any other bit is *adrift*, and holds none only if no stain of either
//! region can come before it is seen. Stains and sightings are both kept, so that the answer is the
//! same whichever of two concurrent ones the search runs first.

use super::{Cell, Secrets};
use crate::core::{Region, Site};
use crate::explore::ids::{Point, Range, ThreadId};
use crate::explore::vm::memory::{Block, Life, Memory, Storage, pieces, words};
use crate::explore::vm::thread::Runner;
use crate::report::Gap;

#[derive(Clone, Debug)]
pub enum Trace {
    Stain(Stain),
    Sighting(Sighting),
}

#[derive(Clone, Debug)]
pub struct Stain {
    region: Region,
    thread: ThreadId,
    /// The variable that was marked secret in place. It leaves nothing behind while it lives.
    holder: Option<u64>,
    /// The thread's `Memory::frontier`, and what happens before the stain.
    frontier: u64,
    view: Vec<u32>,
}

/// The attacker has seen an uninitialised bit.
#[derive(Clone, Debug)]
pub struct Sighting {
    /// `None` if it is adrift.
    region: Option<Region>,
    /// The birth of its block or, if it is adrift, the sighting itself.
    since: Point,
    usage: &'static str,
    site: Site,
}

impl Stain {
    fn is_left(&self, memory: &Memory) -> bool {
        self.holder.and_then(|base| memory.block_at(base)).is_none_or(|it| it.life != Life::Live)
    }

    fn is_after(&self, block: &Block, memory: &Memory) -> bool {
        match block.born.thread == self.thread {
            true => !memory.is_newer(block.base, self.frontier),
            false => block.born.epoch < self.view[usize::from(block.born.thread)],
        }
    }
}

fn region_of(block: &Block) -> Option<Region> {
    match block.storage {
        Storage::Stack => Some(Region::Stack),
        Storage::Heap => Some(Region::Heap),
        _ => None,
    }
}

impl Secrets<'_> {
    /// The thread has a secret in a register, which may be spilled, or in the variable `holder`.
    pub(super) fn stain_stack(&mut self, runner: &mut Runner, holder: Option<u64>) {
        self.stain(runner, Region::Stack, holder);
    }

    pub(super) fn note_free(&mut self, runner: &mut Runner, block: Range) {
        if self.holds_secret(block) {
            self.stain(runner, Region::Heap, None);
        }
    }

    /// A variable that comes into scope is a new one, and may be given the slot of any other.
    pub(super) fn note_new_scope(&mut self, runner: &mut Runner, variable: Range) {
        if self.holds_secret(variable) {
            self.stain_stack(runner, None);
        }
        let is_reused =
            self.stains().any(|it| it.region == Region::Stack && it.is_left(runner.memory));
        let adrift = if is_reused { u64::MAX } else { 0 };
        self.change_cells(runner, variable, |_, _| Cell { adrift, ..Cell::default() });
    }

    /// For up to 8 bytes that have just been written, and do not have their new label yet.
    pub(super) fn note_moved_bits(&mut self, runner: &mut Runner, range: Range) {
        if !self.has_secrets() {
            return;
        }
        for piece in pieces(range) {
            let undef =
                runner.memory.peek(piece).unwrap_or_default().undef << (8 * (piece.address % 8));
            if undef == 0 {
                continue;
            }
            let cell = self.shadow.cell(piece.address);
            // A compiler may leave the old bits in place.
            if cell.label.bits.secret & undef != 0 {
                self.stain_stack(runner, None);
            }
            self.change_cells(runner, piece, |cell, _| Cell {
                adrift: cell.adrift | undef,
                ..cell
            });
            self.expose_piece(runner, piece, cell.public, "are stored in public memory");
        }
    }

    /// The attacker sees these bytes. `usage` completes "uninitialised bytes …".
    pub(super) fn expose(&mut self, runner: &mut Runner, range: Range, usage: &'static str) {
        if !self.has_secrets() {
            return;
        }
        for piece in pieces(range) {
            self.expose_piece(runner, piece, u64::MAX, usage);
        }
    }

    /// `seen` is a mask of the piece's cell.
    fn expose_piece(&mut self, runner: &mut Runner, piece: Range, seen: u64, usage: &'static str) {
        let undef =
            runner.memory.peek(piece).unwrap_or_default().undef << (8 * (piece.address % 8));
        let Some(&block) = runner.memory.block_at(piece.address).filter(|_| undef & seen != 0)
        else {
            return;
        };
        let is_adrift = undef & seen & self.shadow.cell(piece.address).adrift != 0;
        let region = region_of(&block).filter(|_| !is_adrift);
        let since = if region.is_some() { block.born } else { runner.here().point };
        let reaches = |stain: &&Stain| {
            stain.is_left(runner.memory)
                && region
                    .is_none_or(|it| it == stain.region && !stain.is_after(&block, runner.memory))
        };
        let stained = self.stains().find(reaches).map(|stain| stain.region);
        let is_known = self.sightings().any(|it| {
            (it.region, it.since.thread, it.since.epoch) == (region, since.thread, since.epoch)
        });
        if stained.is_none() && is_known {
            return;
        }
        let sighting = Sighting { region, since, usage, site: runner.site() };
        match stained {
            Some(stained) => self.doubt(&sighting, stained),
            None => self.shadow.leave(Trace::Sighting(sighting)),
        }
    }

    fn stain(&mut self, runner: &mut Runner, region: Region, holder: Option<u64>) {
        let (who, thread) = (runner.here(), runner.id());
        let covers = |it: &Stain| {
            (it.region, it.thread) == (region, thread)
                && (it.holder.is_none() || it.holder == holder)
        };
        if !self.has_secrets() || self.stains().any(covers) {
            return;
        }
        let is_reached = |it: &&Sighting| {
            it.region.is_none_or(|it| it == region)
                && !who.is_after(it.since.thread, it.since.epoch)
        };
        self.sightings().filter(is_reached).for_each(|sighting| self.doubt(sighting, region));
        let (frontier, view) = (runner.memory.frontier(thread), who.view.to_vec());
        // The iteration that first stains a region has changed something, and is no spin.
        if !self.stains().any(|it| {
            (it.region, it.thread) == (region, thread) && it.holder.is_some() == holder.is_some()
        }) {
            runner.note_effect();
        }
        self.shadow.leave(Trace::Stain(Stain { region, thread, holder, frontier, view }));
    }

    fn doubt(&self, sighting: &Sighting, stained: Region) {
        let place = if stained == Region::Heap { "in freed memory" } else { "on the stack" };
        self.classification.note_gap(Gap {
            reason: format!(
                "uninitialised bytes {}, and may hold a secret that was left {place}",
                sighting.usage
            ),
            advice: "set every byte first, padding included, as `memset` and `calloc` do".into(),
            site: Some(sighting.site.clone()),
        });
    }

    /// Times and random values are labelled too, and leave nothing to hide.
    fn has_secrets(&self) -> bool {
        self.classification.is_on && !self.follows_chance
    }

    fn holds_secret(&self, range: Range) -> bool {
        self.has_secrets() && words(range).any(|word| self.label_at(word).bits.secret != 0)
    }

    fn stains(&self) -> impl Iterator<Item = &Stain> {
        self.shadow.traces().iter().filter_map(|trace| match trace {
            Trace::Stain(stain) => Some(stain),
            Trace::Sighting(_) => None,
        })
    }

    fn sightings(&self) -> impl Iterator<Item = &Sighting> {
        self.shadow.traces().iter().filter_map(|trace| match trace {
            Trace::Sighting(sighting) => Some(sighting),
            Trace::Stain(_) => None,
        })
    }
}
