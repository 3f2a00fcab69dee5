//! Points-to over bytes. The papers have one value in a location; compiled code reads a struct by
//! its fields and a word by its halves, so cells are cut and joined to fit each access.

use std::collections::BTreeSet;

use super::fractions::{self, fraction_join, fraction_split, fraction_zero};
use crate::prove::objects::MOST_BYTES;
use crate::prove::resource::{Cell, Class, Level, Resource};
use crate::prove::state::{Reach, State};
use crate::prove::stop::Outcome;
use crate::prove::term::{Fit, Term, power_of_two};

/// Bytes that each of the holders has exactly.
struct Segment {
    offset: u64,
    size: u64,
    holders: Vec<usize>,
}

fn cell(state: &State, index: usize) -> Option<&Cell> {
    match &state.heap[index].resource {
        Resource::Cell(cell) => Some(cell),
        _ => None,
    }
}

/// The cells that overlap these bytes, with where they start and end.
fn overlapping(state: &State, address: &Term, size: u64) -> Vec<(usize, i128, i128)> {
    let base = address.base();
    let placed = (0..state.heap.len()).filter_map(|index| {
        let cell = cell(state, index).filter(|cell| cell.address.base() == base)?;
        let start = i128::try_from(cell.address.minus(address).as_int()?).ok()?;
        Some((index, start, start.checked_add(cell.size.into())?))
    });
    placed.filter(|&(_, start, end)| start < size.into() && end > 0).collect()
}

/// The cell's bytes from `start`, in little-endian order.
pub fn part(cell: &Cell, start: u64, size: u64) -> Cell {
    let shifted = |content: &Term| match start {
        0 => content.clone(),
        _ => content
            .wrapped(Fit::of_bytes(cell.size, false))
            .quotient(&Term::int(power_of_two(8 * start))),
    };
    let content =
        cell.content.as_ref().map(|it| shifted(it).loosened(Fit::of_bytes(size, false).width));
    Cell { address: cell.address.offset(start), size, content, label: None, ..cell.clone() }
}

fn segments(state: &mut State, address: &Term, size: u64) -> Vec<Segment> {
    let found = overlapping(state, address, size);
    let inside = |at: i128| at.clamp(0, size.into());
    let ends = found.iter().flat_map(|&(_, start, end)| [inside(start), inside(end)]);
    let cuts: BTreeSet<i128> = ends.chain([0, size.into()]).collect();
    for (index, start, end) in found {
        let mut cuts: Vec<_> = cuts.range(start + 1..end).map(|at| (at - start) as u64).collect();
        let Some(whole) = cell(state, index).filter(|_| !cuts.is_empty()).cloned() else {
            continue;
        };
        state.heap[index].resource = Resource::Cell(part(&whole, 0, cuts[0]));
        cuts.push(whole.size);
        for pair in cuts.windows(2) {
            state.push(
                Resource::Cell(part(&whole, pair[0], pair[1] - pair[0])),
                state.heap[index].level,
            );
        }
    }
    let (found, cuts) = (overlapping(state, address, size), Vec::from_iter(cuts));
    let segment = |pair: &[i128]| Segment {
        offset: pair[0] as u64,
        size: (pair[1] - pair[0]) as u64,
        holders: found.iter().filter(|it| it.1 == pair[0]).map(|it| it.0).collect(),
    };
    cuts.windows(2).map(segment).collect()
}

/// Cuts the cells that overlap these bytes at their ends.
pub fn cut(state: &mut State, address: &Term, size: u64) {
    segments(state, address, size);
}

/// Spells in terms of `address` the cells that the facts put beside it.
fn rebase(state: &mut State, address: &Term) -> Outcome<()> {
    let base = address.base();
    let mut seen = vec![base.clone()];
    for index in 0..state.heap.len() {
        let Some(other) = cell(state, index).map(|cell| cell.address.clone()) else { continue };
        let is_new = !seen.contains(&other.base());
        let (from, to) = if is_new && state.is_same(&other.base(), &base)? {
            (other.base(), base.clone())
        } else if other.base() != base && state.is_same(&other, address)? {
            (other.clone(), address.clone())
        } else {
            seen.push(other.base());
            continue;
        };
        for chunk in &mut state.heap {
            match &mut chunk.resource {
                Resource::Cell(cell) if cell.address.base() == from.base() => {
                    cell.address = cell.address.minus(&from).plus(&to);
                }
                _ => {}
            }
        }
    }
    Ok(())
}

/// Owners of the same bytes agree on them.
pub fn add(state: &mut State, new: Cell, level: Level) -> Outcome<()> {
    if new.size == 0 || fractions::is_nothing(state, &new.share)? {
        return Ok(());
    }
    rebase(state, &new.address)?;
    state.push(Resource::Cell(new.clone()), level);
    for Segment { holders, size, .. } in segments(state, &new.address, new.size) {
        fraction_join(state, &holders);
        let known = holders.iter().filter_map(|&index| cell(state, index));
        let known: Vec<_> =
            known.filter_map(|it| Some((it.share.clone(), it.content.clone()?))).collect();
        for (index, (p, a)) in known.iter().enumerate() {
            for (q, b) in &known[..index] {
                let agree = state.same_bits(a, b, Fit::of_bytes(size, false).width)?;
                state.assume(p.is_positive().and(&q.is_positive()).implies(&agree));
            }
        }
    }
    Ok(())
}

/// How much of the first byte is within reach.
pub fn available(state: &mut State, address: &Term, reach: &Reach) -> Outcome<Term> {
    rebase(state, address)?;
    let holders: Vec<_> = overlapping(state, address, 1).iter().map(|it| it.0).collect();
    Ok(fractions::total(state, &reach.select(state, &holders)))
}

/// Tries as the addresses are spelt, which is cheap, and then with the facts.
fn somehow<T>(
    state: &mut State,
    address: &Term,
    attempt: impl Fn(&mut State) -> Outcome<Option<T>>,
) -> Outcome<Option<T>> {
    let heap = state.heap.clone();
    for is_second in [false, true] {
        if is_second {
            rebase(state, address)?;
        }
        if let Some(result) = attempt(state)? {
            return Ok(Some(result));
        }
        state.heap.clone_from(&heap);
    }
    Ok(None)
}

/// Takes `wanted.share` of the bytes, and gives what they hold.
pub fn take(state: &mut State, wanted: &Cell, reach: &Reach) -> Outcome<Option<Cell>> {
    somehow(state, &wanted.address, |state| {
        let (mut parts, mut touched) = (Vec::new(), Vec::new());
        for Segment { offset, size, holders } in segments(state, &wanted.address, wanted.size) {
            let holders = reach.select(state, &holders);
            let Some(pieces) = fraction_split(state, &holders, &wanted.share)? else {
                return Ok(None);
            };
            let empty =
                Cell::whole(wanted.address.offset(offset), size, Some(Term::int(0)), Class::High);
            parts.push(merge(state, empty, pieces)?);
            touched.extend(holders);
        }
        fraction_zero(state, touched)?;
        Ok(Some(Cell { share: wanted.share.clone(), ..join(&wanted.address, &parts) }))
    })
}

/// Pieces of the same bytes. One that may be empty says nothing of them.
fn merge(state: &State, mut merged: Cell, pieces: Vec<Resource>) -> Outcome<Cell> {
    for (index, piece) in pieces.into_iter().enumerate() {
        let Resource::Cell(piece) = piece else { continue };
        let counts = piece.share.is_positive();
        merged.content = match index == 0 || state.proves(&counts)? {
            true => piece.content,
            false => {
                piece.content.zip(merged.content).map(|(own, rest)| counts.choose(&own, &rest))
            }
        };
        (merged.class, merged.label) = (merged.class.min(piece.class), piece.label);
    }
    Ok(merged)
}

/// Cells that cover the bytes, in order, each with some share. They are no longer under △.
pub fn touch(state: &mut State, address: &Term, size: u64) -> Outcome<Option<Vec<Cell>>> {
    somehow(state, address, |state| {
        let mut parts = Vec::new();
        for segment in segments(state, address, size) {
            let holders = Reach::NOW.select(state, &segment.holders);
            let Some(index) = fractions::some_holder(state, &holders)? else { return Ok(None) };
            state.heap[index].level = Level::Now;
            parts.extend(cell(state, index).cloned());
        }
        Ok(Some(parts))
    })
}

/// One cell for neighbours.
pub fn join(address: &Term, parts: &[Cell]) -> Cell {
    if let [only] = parts {
        return only.clone();
    }
    let (mut size, mut content) = (0, Some(Term::int(0)));
    for part in parts {
        let placed = part.content.as_ref().filter(|_| size + part.size <= MOST_BYTES).map(|own| {
            own.wrapped(Fit::of_bytes(part.size, false)).times(&Term::int(power_of_two(8 * size)))
        });
        content = content.zip(placed).map(|(lower, upper)| lower.plus(&upper));
        size += part.size;
    }
    let class = parts.iter().map(|part| part.class).min().unwrap_or(Class::Seen);
    Cell::whole(address.clone(), size, content, class)
}
