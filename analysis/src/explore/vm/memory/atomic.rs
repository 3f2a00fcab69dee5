//! Where atomic accesses meet plain memory. Bytes become a location of the graph at their first
//! atomic access, with what they held as its initial value, and stay one until a plain write.

use rustc_hash::FxHashSet;

use super::shadow::{Kind, Record, check_birth};
use super::{Accessor, Block, Memory, Storage, is_piece, lanes, pieces};
use crate::explore::graph::{Event, Graph, Word};
use crate::explore::ids::{LocationId, Point, Range};
use crate::explore::vm::image::Image;
use crate::explore::vm::precision::{Field, Precision};
use crate::explore::vm::stop::{Fault, Outcome, Restart, Stop, Touch};
use crate::platform::rust_std;

/// The widest location, in bytes.
const WIDEST: u64 = 16;

#[derive(Clone, Copy, Debug)]
pub struct Located {
    pub location: LocationId,
    /// Of the accessed bytes in the location.
    pub offset: u8,
}

impl Memory {
    /// The location that holds the bytes, if there is one already.
    #[inline(always)]
    pub fn find_location(
        &self,
        who: &Accessor,
        range: Range,
        touch: Touch,
    ) -> Outcome<Option<Located>> {
        let block = self.resolve(who, range, touch)?;
        let found = match is_piece(range) {
            true => self.location_in(block, range),
            false => pieces(range).find_map(|piece| self.location_in(block, piece)),
        };
        let Some(id) = found else { return Ok(None) };
        let location = who.graph.location(id);
        let whole = location.range();
        let inside = whole.address <= range.address
            && range.address + range.size <= whole.address + whole.size;
        if whole != range && !(location.mixed && inside) {
            return Err(widen(block, whole, range));
        }
        // A plain write may have ended the location in just one of its cells.
        let intact = whole.address % 8 + whole.size <= 8 || self.is_whole_in(block, whole, id);
        Ok(intact
            .then_some(Located { location: id, offset: (range.address - whole.address) as u8 }))
    }

    #[cold]
    fn is_whole_in(&self, block: &Block, whole: Range, id: LocationId) -> bool {
        pieces(whole).all(|piece| self.location_in(block, piece) == Some(id))
    }

    #[inline(always)]
    pub(super) fn location_in(&self, block: &Block, piece: Range) -> Option<LocationId> {
        let mut at = self.cells[block.cell(piece.address)].records;
        while at != 0 {
            let record = &self.records[at as usize];
            match record.kind {
                Kind::Location(id) if record.lanes & lanes(piece) != 0 => return Some(id),
                _ => at = record.next,
            }
        }
        None
    }

    /// Makes a location for bytes that `find_location` has accepted.
    pub fn new_location(
        &mut self,
        graph: &mut Graph,
        precision: &Precision,
        range: Range,
    ) -> Located {
        let block = self.blocks[self.page(range.address) as usize];
        let widened = [16, 8, 4, 2].into_iter().filter(|_| !precision.widened.is_empty()).find_map(
            |size: u64| {
                let whole = Range { address: range.address & !(size - 1), size };
                let fits = range.address + range.size <= whole.address + size;
                (fits
                    && precision.widened.get(&field(&block, whole.address)) == Some(&(size as u8)))
                .then_some(whole)
            },
        );
        let whole = widened.unwrap_or(range);
        let (mut initial, mut predecessor) = (Word::default(), None);
        for piece in pieces(whole) {
            let cell = block.cell(piece.address);
            let earlier = |record: &Record| match record.kind {
                Kind::Location(id) | Kind::Retired(id) if record.lanes & lanes(piece) != 0 => {
                    Some(id)
                }
                _ => None,
            };
            if let Some(id) = self.location_in(&block, piece) {
                self.store_location(graph, &block, id);
            }
            let found = self.records_of(cell).find_map(earlier);
            if let Some(id) = found {
                predecessor =
                    predecessor.or((graph.location(id).address == whole.address).then_some(id));
                self.rebuild(cell, |record| earlier(&record).is_none().then_some(record));
            }
            let bytes = Word::from_halves(self.get(cell, piece), Default::default());
            initial =
                initial.splice((piece.address - whole.address) as u8, piece.size as u8, bytes);
        }
        let (id, location) = graph.new_location(whole, initial);
        (location.mixed, location.predecessor) = (widened.is_some(), predecessor);
        let is_among = |fields: &FxHashSet<Field>| {
            !fields.is_empty()
                && widened.is_none()
                && fields.contains(&field(&block, whole.address))
        };
        (location.is_unordered, location.commutes) =
            (is_among(&precision.unordered), is_among(&precision.commuting));
        for piece in pieces(whole) {
            self.push(
                block.cell(piece.address),
                Record::new(Kind::Location(id), lanes(piece), Point::default()),
            );
        }
        Located { location: id, offset: (range.address - whole.address) as u8 }
    }

    pub fn field_at(&self, address: u64) -> Option<Field> {
        self.block_at(address).map(|block| field(block, address))
    }

    /// Copies the location's last value into those cells where it is still in force.
    pub(super) fn store_location(&mut self, graph: &Graph, block: &Block, id: LocationId) {
        let location = graph.location(id);
        let value = graph.value_of(id, location.last_write());
        for piece in pieces(location.range()) {
            if self.location_in(block, piece) == Some(id) {
                let [bytes, _] = value
                    .slice((piece.address - location.address) as u8, piece.size as u8)
                    .halves();
                self.put(block.cell(piece.address), piece, bytes);
            }
        }
    }

    /// Checks an atomic access, which the graph now has, against the plain ones.
    #[inline]
    pub fn check_atomic(&mut self, who: &Accessor, range: Range, touch: Touch) -> Outcome<()> {
        let block = self.resolve(who, range, touch)?;
        let (first, is_constant) =
            (block.cell(range.address), matches!(block.storage, Storage::Constant(_)));
        let birth = if is_constant { Ok(()) } else { check_birth(who, block, range, touch) };
        if is_piece(range) {
            self.check(who, first, range, touch)?;
        } else {
            for (cell, piece) in (first..).zip(pieces(range)) {
                self.check(who, cell, piece, touch)?;
            }
        }
        self.conflicts.note(who, range, touch);
        self.unless_allowed(birth)
    }

    /// Checks the graph's latest event, at a location of mixed sizes. In Rust, two atomic accesses
    /// that overlap in part race as plain ones do. C leaves that open, and processors allow it.
    #[cold]
    pub fn check_sizes(&self, who: &Accessor, range: Range, image: &Image) -> Outcome<()> {
        let (graph, own) = (who.graph, &who.graph[who.graph.last()]);
        let is_rust = |event: &Event| {
            let [instruction, _] = self.allowed.instructions_of([event.origin; 2]);
            image.site_of(instruction).is_some_and(|site| rust_std::is_rust(&image.program, site))
        };
        let touch = |event: &Event| {
            (event.point(), if event.writes() { Touch::AtomicWrite } else { Touch::AtomicRead })
        };
        for &latest in &graph.location(own.location).latest {
            let accesses = graph.accesses_from(latest).map(|access| &graph[access]);
            for other in accesses.take_while(|event| !event.is_in(who.view)) {
                let conflicts = other.lanes != own.lanes
                    && other.lanes & own.lanes != 0
                    && (other.writes() || own.writes());
                if conflicts && is_rust(own) && is_rust(other) {
                    let race = Fault::Race { range, earlier: touch(other), later: touch(own) };
                    self.unless_allowed(Err(race.into()))?;
                }
            }
        }
        Ok(())
    }
}

pub(super) fn field(block: &Block, address: u64) -> Field {
    Field { allocation: block.allocation, block_size: block.size, offset: address - block.base }
}

/// Asks for one location that covers two overlapping ranges.
#[cold]
fn widen(block: &Block, a: Range, b: Range) -> Box<Stop> {
    let (start, end) = (a.address.min(b.address), (a.address + a.size).max(b.address + b.size));
    let mut aligned =
        (1..=WIDEST.ilog2()).map(|log| Range { address: start >> log << log, size: 1 << log });
    match aligned.find(|whole| end <= whole.address + whole.size) {
        Some(whole) if whole.address + whole.size <= block.base + block.size => {
            Restart::Widen(field(block, whole.address), whole.size as u8).into()
        }
        _ => Stop::unknown(
            "misaligned atomic accesses overlap".into(),
            "align each atomic to its size",
        ),
    }
}
