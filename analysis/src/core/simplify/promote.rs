//! Scalar replacement: each piece of a promotable slot becomes a cell, and then variables.

use std::ops::Range;

use smallvec::SmallVec;

use super::lifetime::{self, Frees};
use super::slots::{Place, Slots, bytes};
use super::ssa::{self, Access};
use super::values::{define, effect, speculative};
use crate::core::flow::Flow;
use crate::core::{
    Atom, BinaryOp, BlockId, Body, FunctionId, LoadKind, Mode, Op, Program, Rule, Site, Statement,
    UnaryOp, Var, Width,
};

/// Says whether any slot was promoted.
pub fn promote(program: &Program, function: FunctionId, body: &mut Body) -> bool {
    let mut slots = Slots::locate(body);
    if !slots.any_promotable() {
        return false;
    }
    slots.find_escapes(body, &speculative(program, function, body));
    if !slots.any_promotable() {
        return false;
    }
    let frees = lifetime::analyse(body, &mut slots);
    if !slots.any_promotable() {
        return false;
    }
    let cells = Cells::new(slots.cuts(program.target, body));
    let mut accesses = Vec::with_capacity(body.blocks.len());
    for id in body.block_ids() {
        let statements = std::mem::take(&mut body.block_mut(id).statements);
        let mut rewriter = Rewriter {
            body,
            pointer_width: program.target.pointer_width,
            slots: &slots,
            cells: &cells,
            frees: &frees,
            site: Site::default(),
            statements: Vec::new(),
            accesses: Vec::new(),
        };
        statements.into_iter().enumerate().for_each(|(index, s)| rewriter.rewrite((id, index), s));
        accesses.push(rewriter.accesses);
        body.block_mut(id).statements = rewriter.statements;
    }
    ssa::build(body, &Flow::new(body), &cells.widths, &accesses);
    true
}

/// The pieces of all slots, numbered in order.
struct Cells {
    cuts: Vec<Vec<u64>>,
    of_slot: Vec<Range<usize>>,
    widths: Vec<Width>,
}

/// A cell, and where it lies in an access.
#[derive(Clone, Copy)]
struct Piece {
    cell: usize,
    offset: u64,
    width: Width,
}

impl Cells {
    fn new(cuts: Vec<Vec<u64>>) -> Self {
        let mut widths = Vec::new();
        let of_slot = cuts.iter().map(|cuts| {
            let first = widths.len();
            // Only a gap between accesses, which nothing reads, can be too wide to count.
            widths
                .extend(cuts.windows(2).map(|ends| ((ends[1] - ends[0]) as Width).wrapping_mul(8)));
            first..widths.len()
        });
        Self { of_slot: of_slot.collect(), cuts, widths }
    }

    fn pieces(&self, place: Place, length: u64) -> impl Iterator<Item = Piece> + '_ {
        let cuts = &self.cuts[place.slot];
        let index = |offset| cuts.partition_point(|&cut| cut < offset);
        (index(place.offset)..index(place.offset + length)).map(move |index| {
            let cell = self.of_slot[place.slot].start + index;
            Piece { cell, offset: cuts[index] - place.offset, width: self.widths[cell] }
        })
    }
}

/// Rewrites one block.
struct Rewriter<'a> {
    body: &'a mut Body,
    pointer_width: Width,
    slots: &'a Slots,
    cells: &'a Cells,
    frees: &'a Frees,
    site: Site,
    statements: Vec<Statement>,
    accesses: Vec<Access>,
}

impl Rewriter<'_> {
    fn rewrite(&mut self, position: (BlockId, usize), mut statement: Statement) {
        let slots = self.slots;
        let promoted = |address| slots.promoted_place(address);
        self.site = std::mem::take(&mut statement.site);
        let keep = match statement.op {
            Op::Alloc { ref mut size, .. }
                if let Some(place) = promoted(statement.results[0].into()) =>
            {
                self.forget(place);
                *size = Atom::Int(0);
                self.frees.markers.contains(place.slot)
            }
            Op::Free { ref mut address, .. } if let Some(place) = promoted(*address) => {
                let instead = self.frees.instead.get(&position);
                *address = instead.map_or(slots.slots[place.slot].address, |&next| next).into();
                instead.is_some() || self.frees.markers.contains(place.slot)
            }
            Op::Scope { address, .. } if let Some(place) = promoted(address) => {
                return self.forget(place);
            }
            Op::Offset { base, .. } => promoted(base).is_none(),
            Op::Load { address, kind, .. } if let Some(place) = promoted(address) => {
                let result = statement.results[0];
                self.load(place, result);
                if kind == LoadKind::Initialised {
                    self.statements
                        .push(effect(Op::Require(Rule::Initialised, result.into()), &self.site));
                }
                return;
            }
            Op::Store { address, value, width, .. } if let Some(place) = promoted(address) => {
                return self.store(place, value, width);
            }
            Op::Fill { to, byte, length: Atom::Int(length) } if let Some(place) = promoted(to) => {
                return self.fill(place, byte, length);
            }
            Op::Copy { to, from, length: Atom::Int(length), .. }
                if let Some(place) = promoted(to).or(promoted(from)) =>
            {
                return self.copy(to, from, self.cells.pieces(place, length).collect(), length);
            }
            _ => true,
        };
        if keep {
            self.statements.push(Statement { site: std::mem::take(&mut self.site), ..statement });
        }
    }

    fn forget(&mut self, place: Place) {
        self.accesses.extend(
            self.cells.of_slot[place.slot].clone().map(|cell| Access::Set(cell, Atom::Undef)),
        );
    }

    fn load(&mut self, place: Place, result: Var) {
        let width = self.body.width(result);
        let pieces: SmallVec<[Piece; 2]> = self.cells.pieces(place, bytes(width)).collect();
        if pieces[0].width == width {
            return self.accesses.push(Access::Get(pieces[0].cell, result));
        }
        let parts = pieces.into_iter().map(|piece| (self.get(piece), piece.width)).collect();
        let (value, width) = self.concatenate(parts);
        self.statements.push(define(
            result,
            Op::Unary { op: UnaryOp::Resize, width, value },
            &self.site,
        ));
    }

    /// The spare bits of the last byte become zero.
    fn store(&mut self, place: Place, value: Atom, width: Width) {
        for piece in self.cells.pieces(place, bytes(width)) {
            let shifted = self.shift(BinaryOp::LShr, value, width, piece.offset * 8);
            let part = self.resize(shifted, width, piece.width);
            self.accesses.push(Access::Set(piece.cell, part));
        }
    }

    fn fill(&mut self, place: Place, byte: Atom, length: u64) {
        for piece in self.cells.pieces(place, length) {
            let (value, _) = self.concatenate(vec![(byte, 8); piece.width as usize / 8]);
            self.accesses.push(Access::Set(piece.cell, value));
        }
    }

    /// Reads every piece before it writes any, for the two sides may overlap.
    fn copy(&mut self, to: Atom, from: Atom, pieces: Vec<Piece>, length: u64) {
        let values: Vec<Atom> = match self.slots.promoted_place(from) {
            Some(place) => self.cells.pieces(place, length).map(|piece| self.get(piece)).collect(),
            None => pieces.iter().map(|&piece| self.load_memory(from, piece)).collect(),
        };
        for (piece, value) in pieces.into_iter().zip(values) {
            if self.slots.promoted_place(to).is_some() {
                self.accesses.push(Access::Set(piece.cell, value));
            } else {
                let address = self.address(to, piece);
                let store = Op::Store { address, value, width: piece.width, mode: Mode::Na };
                self.statements.push(effect(store, &self.site));
            }
        }
    }

    fn load_memory(&mut self, base: Atom, piece: Piece) -> Atom {
        let address = self.address(base, piece);
        self.compute(piece.width, Op::Load { address, mode: Mode::Na, kind: LoadKind::Certain })
    }

    fn address(&mut self, base: Atom, piece: Piece) -> Atom {
        let offset = piece.offset as i64;
        self.compute(self.pointer_width, Op::Offset { base, index: Atom::Int(0), scale: 0, offset })
    }

    fn get(&mut self, piece: Piece) -> Atom {
        let var = self.body.new_var(piece.width);
        self.accesses.push(Access::Get(piece.cell, var));
        var.into()
    }

    /// The first part is lowest.
    fn concatenate(&mut self, parts: Vec<(Atom, Width)>) -> (Atom, Width) {
        let total = parts.iter().map(|(_, width)| width).sum();
        let (mut whole, mut filled) = (Atom::Int(0), 0);
        for (part, width) in parts {
            let wide = self.resize(part, width, total);
            let right = self.shift(BinaryOp::Shl, wide, total, filled);
            whole = if filled == 0 {
                right
            } else {
                self.compute(total, Op::Binary { op: BinaryOp::Or, left: whole, right })
            };
            filled += u64::from(width);
        }
        (whole, total)
    }

    fn resize(&mut self, value: Atom, width: Width, to: Width) -> Atom {
        if width == to {
            value
        } else {
            self.compute(to, Op::Unary { op: UnaryOp::Resize, width, value })
        }
    }

    fn shift(&mut self, op: BinaryOp, left: Atom, width: Width, by: u64) -> Atom {
        if by == 0 {
            left
        } else {
            self.compute(width, Op::Binary { op, left, right: Atom::Int(by) })
        }
    }

    fn compute(&mut self, width: Width, op: Op) -> Atom {
        let result = self.body.new_var(width);
        self.statements.push(define(result, op, &self.site));
        result.into()
    }
}
