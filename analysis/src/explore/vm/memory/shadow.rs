//! Finds data races. Each cell has a list of the accesses that a later one could race with, and
//! of the atomic locations that lie in it. Lists share their tails and are not changed once a
//! checkpoint holds them, so restoring a cell restores its list.

use super::{Accessor, Block, Memory, lanes};
use crate::explore::ids::{INITIAL, LocationId, MAIN, Origin, Point, Range, ThreadId};
use crate::explore::vm::stop::{Fault, Outcome, Restart, Stop, Touch};

/// The size from which the cells of a block share their records.
const LARGE_BLOCK: u64 = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Write,
    Read,
    /// A read that an optimiser may have made up; a race on it starts `speculation`.
    Speculable,
    /// Such a read, while that module follows its value.
    Speculation(u32),
    Location(LocationId),
    /// A location that a plain write has ended.
    Retired(LocationId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Record {
    pub kind: Kind,
    pub lanes: u8,
    thread: ThreadId,
    epoch: u32,
    origin: Origin,
    pub next: u32,
    /// Whether other cells may have it in their lists too.
    is_shared: bool,
}

impl Record {
    pub const NONE: Self = Self {
        kind: Kind::Read,
        lanes: 0,
        thread: MAIN,
        epoch: 0,
        origin: 0,
        next: 0,
        is_shared: false,
    };

    pub fn new(kind: Kind, lanes: u8, Point { thread, epoch, origin }: Point) -> Self {
        Self { kind, lanes, thread, epoch, origin, next: 0, is_shared: false }
    }

    fn point(&self) -> Point {
        Point { thread: self.thread, epoch: self.epoch, origin: self.origin }
    }

    fn is_plain(&self) -> bool {
        !matches!(self.kind, Kind::Location(_) | Kind::Retired(_))
    }

    /// Whether all that races with this record also races with a new access, which has no race.
    fn is_replaced_by(&self, who: &Accessor, kind: Kind, lanes: u8) -> bool {
        self.is_plain()
            && self.lanes & !lanes == 0
            && match kind {
                Kind::Write => true,
                Kind::Speculation(_) => false,
                _ => self.kind != Kind::Write && who.is_after(self.thread, self.epoch),
            }
    }
}

impl Memory {
    pub(super) fn records_of(&self, cell: usize) -> impl Iterator<Item = &Record> {
        let at = |index: u32| (index != 0).then(|| &self.records[index as usize]);
        std::iter::successors(at(self.cells[cell].records), move |record| at(record.next))
    }

    /// Checks a plain access to a piece, and remembers it.
    pub(super) fn record(
        &mut self,
        who: &Accessor,
        block: &Block,
        piece: Range,
        kind: Kind,
    ) -> Outcome<()> {
        let (cell, lanes, writes) = (block.cell(piece.address), lanes(piece), kind == Kind::Write);
        let touch = if writes { Touch::Write } else { Touch::Read };
        self.touched_shared |= !who.is_fresh(block);
        let (mut at, mut rebuilds) = (self.cells[cell].records, false);
        while at != 0 {
            let record = self.records[at as usize];
            if record.lanes & lanes != 0 {
                let is_own = record.is_plain()
                    && (record.thread, record.epoch) == (who.point.thread, who.point.epoch);
                let covers = record.kind == Kind::Write
                    || !writes && !matches!(record.kind, Kind::Speculation(_));
                if is_own && covers && lanes & !record.lanes == 0 {
                    let origin = who.point.origin;
                    let renames = writes && record.lanes == lanes && at >= self.latest.records;
                    if renames && !record.is_shared {
                        self.records[at as usize].origin = origin;
                    } else if renames && record.origin != origin {
                        self.rebuild(cell, |it| {
                            Some(if it == record { Record { origin, ..it } } else { it })
                        });
                    }
                    return Ok(());
                }
                self.check_against(who, &record, piece, touch)?;
                if let Kind::Location(location) = record.kind {
                    self.settle(who, block, location, writes)?;
                    rebuilds |= writes;
                }
                rebuilds |= record.is_replaced_by(who, kind, lanes);
            }
            at = record.next;
        }
        self.unless_allowed(check_birth(who, block, piece, touch))?;
        if !who.is_fresh(block) {
            self.conflicts.note(who, piece, touch);
        }
        if rebuilds {
            self.rebuild(cell, |record| match record.kind {
                Kind::Location(id) if writes && record.lanes & lanes != 0 => {
                    Some(Record { kind: Kind::Retired(id), ..record })
                }
                _ => (!record.is_replaced_by(who, kind, lanes)).then_some(record),
            });
        }
        let record = Record::new(kind, lanes, who.point);
        if block.size < LARGE_BLOCK {
            self.push(cell, record)
        } else {
            self.share(cell, record)
        }
        Ok(())
    }

    /// A loop over an array would make the same few records for each cell.
    fn share(&mut self, cell: usize, record: Record) {
        let record = Record { next: self.cells[cell].records, is_shared: true, ..record };
        let mut latest = (1..self.records.len()).rev().take(8);
        let index = latest.find(|&index| self.records[index] == record).unwrap_or_else(|| {
            self.records.push(record);
            self.records.len() - 1
        });
        self.cell_mut(cell).records = index as u32;
    }

    #[inline(always)]
    pub(super) fn push(&mut self, cell: usize, record: Record) {
        let index = self.records.len() as u32;
        let next = std::mem::replace(&mut self.cell_mut(cell).records, index);
        self.records.push(Record { next, is_shared: false, ..record });
    }

    /// Gives the cell a new list, of what `keep` makes of each record.
    pub(super) fn rebuild(&mut self, cell: usize, keep: impl Fn(Record) -> Option<Record>) {
        let mut at = std::mem::take(&mut self.cell_mut(cell).records);
        while at != 0 {
            let record = self.records[at as usize];
            if let Some(kept) = keep(record) {
                self.push(cell, kept);
            }
            at = record.next;
        }
    }

    /// Checks an access that leaves no record: an atomic one, or a free.
    #[inline(always)]
    pub(super) fn check(
        &mut self,
        who: &Accessor,
        cell: usize,
        piece: Range,
        touch: Touch,
    ) -> Outcome<()> {
        let mut at = self.cells[cell].records;
        while at != 0 {
            let record = self.records[at as usize];
            if record.lanes & lanes(piece) != 0 && (touch == Touch::Free || record.is_plain()) {
                self.check_against(who, &record, piece, touch)?;
            }
            at = record.next;
        }
        Ok(())
    }

    pub(super) fn check_free(&mut self, who: &Accessor, block: &Block) -> Outcome<()> {
        for (cell, offset) in block.cells().zip((0..).step_by(8)) {
            if self.cells[cell].records != 0 {
                let piece =
                    Range { address: block.base + offset, size: (block.size - offset).min(8) };
                self.check(who, cell, piece, Touch::Free)?;
            }
        }
        self.conflicts.note(who, block.range(), Touch::Free);
        self.unless_allowed(check_birth(who, block, block.range(), Touch::Free))
    }

    /// Two accesses to the same bytes race if one writes, one is plain, and neither happens before
    /// the other. The later one cannot happen before the earlier.
    #[inline(always)]
    fn check_against(
        &mut self,
        who: &Accessor,
        record: &Record,
        piece: Range,
        touch: Touch,
    ) -> Outcome<()> {
        let writes = !matches!(touch, Touch::Read | Touch::AtomicRead);
        match record.kind {
            Kind::Location(location) | Kind::Retired(location) => {
                self.unless_allowed(check_atomics(who, location, piece, touch, writes))
            }
            kind if !writes && kind != Kind::Write || who.is_after(record.thread, record.epoch) => {
                Ok(())
            }
            _ => self.race(who, record, piece, touch),
        }
    }

    #[cold]
    #[inline(never)]
    fn race(&mut self, who: &Accessor, record: &Record, piece: Range, touch: Touch) -> Outcome<()> {
        let both = record.lanes & lanes(piece);
        let range = Range {
            address: (piece.address & !7) + u64::from(both.trailing_zeros()),
            size: both.count_ones().into(),
        };
        let earlier =
            (record.point(), if record.kind == Kind::Write { Touch::Write } else { Touch::Read });
        let fault = Fault::Race { range, earlier, later: (who.point, touch) };
        match record.kind {
            Kind::Speculable => Err(Restart::Track(record.origin).into()),
            _ if fault.origins().is_some_and(|origins| self.allowed.covers(origins)) => Ok(()),
            Kind::Speculation(index) => self.speculations.doom(index, fault),
            _ => Err(fault.into()),
        }
    }

    /// Copies a location's last value into its cells, for a plain access that follows all of its
    /// atomic writes. A plain write ends the location, so it has to follow every access.
    fn settle(&mut self, who: &Accessor, block: &Block, id: LocationId, ends: bool) -> Outcome<()> {
        let location = who.graph.location(id);
        if location.is_unordered && who.graph.last_writes(id)[..] != [location.last_write()] {
            return Err(
                Restart::Unordered(super::atomic::field(block, location.address), false).into()
            );
        }
        if ends
            && location.mixed
            && check_atomics(who, id, location.range(), Touch::Write, true).is_err()
        {
            let reason = "part of a word is written plainly while another part is in atomic use at two sizes";
            return Err(Stop::unknown(reason.into(), "access the word at one size"));
        }
        self.store_location(who.graph, block, id);
        Ok(())
    }
}

/// An allocation is the first write to its block.
#[inline(always)]
pub(super) fn check_birth(
    who: &Accessor,
    block: &Block,
    range: Range,
    touch: Touch,
) -> Outcome<()> {
    if who.is_after(block.born.thread, block.born.epoch) {
        return Ok(());
    }
    Err(race_with_birth(block.born, range, (who.point, touch)))
}

#[cold]
fn race_with_birth(born: Point, range: Range, later: (Point, Touch)) -> Box<Stop> {
    Fault::Race { range, earlier: (born, Touch::Allocate), later }.into()
}

/// Checks a plain access against the atomic accesses to a location.
#[inline(never)]
fn check_atomics(
    who: &Accessor,
    id: LocationId,
    piece: Range,
    touch: Touch,
    writes: bool,
) -> Outcome<()> {
    let (graph, location) = (who.graph, who.graph.location(id));
    let start = piece.address.max(location.address);
    let end = (piece.address + piece.size).min(location.address + u64::from(location.size));
    let lanes = (u16::MAX >> (16 - (end - start))) << (start - location.address);
    for &latest in location.latest.iter().filter(|&&it| it != INITIAL) {
        let unordered = graph
            .accesses_from(latest)
            .map(|access| &graph[access])
            .take_while(|event| !event.is_in(who.view));
        if let Some(event) = unordered
            .into_iter()
            .find(|event| event.lanes & lanes != 0 && (writes || event.writes()))
        {
            let earlier = (
                event.point(),
                if event.writes() { Touch::AtomicWrite } else { Touch::AtomicRead },
            );
            let range = Range { address: start, size: end - start };
            return Err(Fault::Race { range, earlier, later: (who.point, touch) }.into());
        }
    }
    Ok(())
}
