//! Finds the stack slots that only plain accesses at constant offsets touch, and where to cut them
//! so that each access covers whole pieces.

use std::collections::BTreeSet;

use super::{fold, values};
use crate::core::{Atom, Body, Mode, Op, Region, Target, Var};

/// The longest `Copy` or `Fill` that is taken apart, in bytes.
const MAX_BULK: u64 = 256;

pub struct Slot {
    pub address: Var,
    /// `None` if it is computed.
    pub size: Option<u64>,
    pub promotable: bool,
    /// Whether a `Scope` brings it into scope. If so, it starts outside.
    pub scoped: bool,
}

#[derive(Clone, Copy)]
pub struct Place {
    pub slot: usize,
    pub offset: u64,
}

pub struct Slots {
    /// Every stack block of a compact body, in the order of the allocations.
    pub slots: Vec<Slot>,
    places: Vec<Option<Place>>,
}

impl Slots {
    /// Every slot, with none yet ruled out but those of computed size.
    pub fn locate(body: &Body) -> Self {
        let mut this = Self { slots: Vec::new(), places: vec![None; body.widths.len()] };
        for statement in values::statements(body) {
            let place = match statement.op {
                Op::Alloc { region: Region::Stack, size, .. } => {
                    let size = fold::int(size);
                    this.slots.push(Slot {
                        address: statement.results[0],
                        size,
                        promotable: size.is_some(),
                        scoped: false,
                    });
                    Place { slot: this.slots.len() - 1, offset: 0 }
                }
                Op::Offset { base, index: Atom::Int(0), offset, .. }
                    if let Some(base) = this.place(base) =>
                {
                    Place { offset: base.offset.wrapping_add_signed(offset), ..base }
                }
                Op::Scope { address, live: true } if let Some(place) = this.place(address) => {
                    this.slots[place.slot].scoped = true;
                    continue;
                }
                _ => continue,
            };
            this.places[statement.results[0].index()] = Some(place);
        }
        this
    }

    pub fn place(&self, address: Atom) -> Option<Place> {
        *self.places.get(address.var()?.index())?
    }

    pub fn promoted_place(&self, address: Atom) -> Option<Place> {
        self.place(address).filter(|place| self.slots[place.slot].promotable)
    }

    pub fn any_promotable(&self) -> bool {
        self.slots.iter().any(|slot| slot.promotable)
    }

    pub fn keep_in_memory(&mut self, address: Atom) {
        if let Some(place) = self.place(address) {
            self.slots[place.slot].promotable = false;
        }
    }

    /// Rules out each slot whose address is put to any other use.
    pub fn find_escapes(&mut self, body: &Body, speculative: &[bool]) {
        let is_speculative = |atom| values::is_marked(speculative, atom);
        for statement in values::statements(body) {
            match statement.op {
                Op::Offset { index: Atom::Int(0), .. } => {}
                Op::Load { address, mode: Mode::Na, .. } => {
                    self.access(address, bytes(body.width(statement.results[0])));
                }
                Op::Store { address, value, width, mode: Mode::Na } if !is_speculative(value) => {
                    self.access(address, bytes(width));
                    self.keep_in_memory(value);
                }
                // A `memcpy` that overlaps is a fault, which only memory can report.
                Op::Copy { to, from, length: Atom::Int(length @ 1..=MAX_BULK), may_overlap }
                    if may_overlap || !self.overlap(to, from, length) =>
                {
                    self.access(to, length);
                    self.access(from, length);
                }
                Op::Fill { to, byte, length: Atom::Int(length @ 1..=MAX_BULK) }
                    if !is_speculative(byte) =>
                {
                    self.access(to, length);
                }
                Op::Scope { address, .. } | Op::Free { region: Region::Stack, address }
                    if self.place(address).is_none_or(|place| place.offset == 0) => {}
                ref op => op.atoms(|&atom| self.keep_in_memory(atom)),
            }
        }
        body.blocks.iter().for_each(|block| block.exit.atoms(|&atom| self.keep_in_memory(atom)));
    }

    fn overlap(&self, a: Atom, b: Atom, length: u64) -> bool {
        let places = self.place(a).zip(self.place(b));
        places.is_some_and(|(a, b)| {
            a.slot == b.slot && (1..length).contains(&a.offset.abs_diff(b.offset))
        })
    }

    fn access(&mut self, address: Atom, length: u64) {
        if let Some(Place { slot, offset }) = self.place(address) {
            let slot = &mut self.slots[slot];
            slot.promotable &= offset.checked_add(length).is_some_and(|end| Some(end) <= slot.size);
        }
    }

    /// The offsets at which each promotable slot is cut. A copy between two of them has the same
    /// cuts on both sides, and a copy or fill has no piece wider than a pointer.
    pub fn cuts(&self, target: Target, body: &Body) -> Vec<Vec<u64>> {
        let mut pending = Vec::new();
        let mut copies = vec![Vec::new(); self.slots.len()];
        let mut cut = |address, length: u64, in_words: bool| {
            let Some(Place { slot, offset }) = self.promoted_place(address) else { return };
            let inner = offset..if in_words { offset + length } else { offset };
            let words = inner.filter(|at| at % target.pointer_bytes() == 0);
            pending.extend(
                words.chain([offset, offset + length]).map(|offset| Place { slot, offset }),
            );
        };
        for statement in values::statements(body) {
            match statement.op {
                Op::Load { address, .. } => {
                    cut(address, bytes(body.width(statement.results[0])), false)
                }
                Op::Store { address, width, .. } => cut(address, bytes(width), false),
                Op::Fill { to, length: Atom::Int(length), .. } => cut(to, length, true),
                Op::Copy { to, from, length: Atom::Int(length), .. } => {
                    cut(to, length, true);
                    cut(from, length, true);
                    if let (Some(to), Some(from)) =
                        (self.promoted_place(to), self.promoted_place(from))
                    {
                        copies[to.slot].push((to.offset..to.offset + length, from));
                        copies[from.slot].push((from.offset..from.offset + length, to));
                    }
                }
                _ => {}
            }
        }
        let mut cuts = vec![BTreeSet::new(); self.slots.len()];
        while let Some(Place { slot, offset }) = pending.pop() {
            if cuts[slot].insert(offset) {
                for (range, other) in
                    copies[slot].iter().filter(|(range, _)| range.contains(&offset))
                {
                    pending.push(Place { offset: other.offset + (offset - range.start), ..*other });
                }
            }
        }
        cuts.into_iter().map(Vec::from_iter).collect()
    }
}

pub fn bytes(width: u32) -> u64 {
    width.div_ceil(8).into()
}
