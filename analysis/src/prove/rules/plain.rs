//! Non-atomic memory (RSL §4), and deallocation (the appendix's Fig. 29).

use super::{cells, fractions, secrecy};
use crate::prove::describe;
use crate::prove::objects::new_address;
use crate::prove::resource::{Cell, Class, Level, Resource};
use crate::prove::state::{Reach, State};
use crate::prove::stop::{Outcome, Stop};
use crate::prove::term::{Kind, Term};

/// A-NA: `{emp} alloc() {ℓ. Uninit(ℓ)}`. The heap's blocks come with the right to free them.
pub fn a_na(state: &mut State, size: u64, kind: Kind) -> Outcome<Term> {
    let is_heap = kind == Kind::Object;
    let address =
        new_address(if is_heap { "new" } else { "local" }, kind, size, state.pointer_width())
            .ok_or_else(|| Stop::outside_the_logic("an allocation larger than memory"))?;
    if is_heap {
        let share = Term::int(1);
        state.push(Resource::Block { address: address.clone(), size, share }, Level::Now);
    }
    uninitialised(state, &address, size, if is_heap { Class::New } else { Class::High });
    Ok(address)
}

/// For memory that has just come into being.
pub fn uninitialised(state: &mut State, address: &Term, size: u64, class: Class) {
    if size > 0 {
        state.push(Resource::Cell(Cell::whole(address.clone(), size, None, class)), Level::Now);
    }
}

/// R-NA: `{ℓ ↦k v} [ℓ] {x. x = v * ℓ ↦k v}`. Constants need no permission.
pub fn r_na(state: &mut State, wanted: &Cell) -> Outcome<Vec<Cell>> {
    let Cell { address, size, label, .. } = wanted;
    let (program, objects) = (&state.world.program, &state.world.objects);
    let found = match objects.global_at(address).filter(|it| program.global(it.0).constant) {
        Some((global, _)) => {
            let mut constant = State::new(state.world.clone());
            for cell in objects.initial_cells(program, global) {
                constant.push(Resource::Cell(cell), Level::Now);
            }
            cells::touch(&mut constant, address, *size)?
        }
        None => cells::touch(state, address, *size)?,
    };
    found.ok_or_else(|| {
        let name = describe::location(state, address, *size, label.as_deref());
        state.lacks(format!("`{name} |->[q] _` for some `q > 0`"))
    })
}

/// W-NA: `{ℓ ↦ _ ∨ Uninit(ℓ)} [ℓ] := v {ℓ ↦ v}`
pub fn w_na(state: &mut State, written: Cell) -> Outcome<()> {
    let old = own_wholly(state, &written)?;
    let class = secrecy::na_w(state, old.class, &written)?;
    let label = old.label.or(written.label.clone());
    state.push(Resource::Cell(Cell { class, label, ..written }), Level::Now);
    Ok(())
}

/// DEALLOC: `{ℓ ↦ _} free(ℓ) {emp}`, for a whole block of the heap.
pub fn dealloc(state: &mut State, address: &Term) -> Outcome<()> {
    let blocks = state.positions(|held| match held {
        Resource::Block { address: own, .. } => state.is_same(own, address),
        _ => Ok(false),
    })?;
    let size = match blocks.first().map(|&index| &state.heap[index].resource) {
        Some(Resource::Block { size, .. }) => *size,
        _ => 0,
    };
    let (block, before) =
        (Resource::Block { address: address.clone(), size, share: Term::int(1) }, state.clone());
    if !fractions::take(state, &block, &Reach::NOW)? {
        return Err(before.lacks_resource(&block, Level::Now));
    }
    let cell = Cell::whole(address.clone(), size, None, Class::Seen);
    match cells::take(state, &cell, &Reach::NOW)? {
        Some(_) => Ok(()),
        None => Err(before.lacks(format!("the whole of all {size} bytes at `{address}`"))),
    }
}

/// Takes the full permission for these bytes, whatever they hold.
pub fn own_wholly(state: &mut State, bytes: &Cell) -> Outcome<Cell> {
    cells::take(state, bytes, &Reach::NOW)?.ok_or_else(|| {
        let name = describe::location(state, &bytes.address, bytes.size, bytes.label.as_deref());
        state.lacks(format!("`{name} |-> _`"))
    })
}
