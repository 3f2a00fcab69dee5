//! When each stack slot exists. A slot that may be used outside its lifetime stays in memory, where
//! the use is reported. Freeing a slot frees the later ones too, which must outlast its removal.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::slots::Slots;
use super::values;
use crate::core::{Atom, BlockId, Body, Op, Region, Statement, Var};

/// What may be true of each slot at some point.
#[derive(Clone, PartialEq)]
struct State {
    allocated: FixedBitSet,
    freed: FixedBitSet,
    out_of_scope: FixedBitSet,
}

impl State {
    fn at_entry(count: usize) -> Self {
        let none = FixedBitSet::with_capacity(count);
        let mut freed = none.clone();
        freed.insert_range(..);
        Self { allocated: none.clone(), freed, out_of_scope: none }
    }

    /// Says whether anything was new.
    fn absorb(&mut self, other: &Self) -> bool {
        let pairs = [
            (&mut self.allocated, &other.allocated),
            (&mut self.freed, &other.freed),
            (&mut self.out_of_scope, &other.out_of_scope),
        ];
        pairs.into_iter().fold(false, |grew, (mine, theirs)| {
            let grew = grew || !theirs.is_subset(mine);
            mine.union_with(theirs);
            grew
        })
    }

    /// What is allocated after a slot and before its `Free` is dominated by it, so has a higher index.
    fn step(&mut self, slots: &Slots, statement: &Statement) {
        match statement.op {
            Op::Alloc { .. } if let Some(place) = slots.place(statement.results[0].into()) => {
                self.allocated.insert(place.slot);
                self.freed.remove(place.slot);
                self.out_of_scope.set(place.slot, slots.slots[place.slot].scoped);
            }
            Op::Scope { address, live } if let Some(place) = slots.place(address) => {
                self.out_of_scope.set(place.slot, !live);
            }
            Op::Free { region: Region::Stack, address } => match slots.place(address) {
                Some(place) => {
                    self.allocated.remove_range(place.slot..);
                    self.freed.insert_range(place.slot..);
                }
                // A `stackrestore`, to one of the empty blocks that stand for `stacksave`.
                None => self.freed.insert_range(
                    slots.slots.iter().position(|slot| slot.size == Some(0)).unwrap_or(0)..,
                ),
            },
            _ => {}
        }
    }
}

/// What becomes of the `Free`s of promoted slots. Those not mentioned are dropped.
#[derive(Default)]
pub struct Frees {
    /// The surviving slot that the statement at this position frees instead.
    pub instead: FxHashMap<(BlockId, usize), Var>,
    /// Slots that stay as empty blocks, because which slots their `Free` releases depends on the path.
    pub markers: FixedBitSet,
}

/// Rules out the slots that are misused, and plans the `Free`s of the rest.
pub fn analyse(body: &Body, slots: &mut Slots) -> Frees {
    let ends_a_life =
        |s: &Statement| matches!(s.op, Op::Scope { .. } | Op::Free { region: Region::Stack, .. });
    if !values::statements(body).any(ends_a_life) {
        return Frees::default();
    }
    let mut frees = Vec::new();
    // Whether the live slots are always in index order, each at most once.
    let mut nested = true;
    for (id, state) in body.block_ids().zip(states_on_entry(body, slots)) {
        let Some(mut state) = state else { continue };
        for (index, statement) in body.block(id).statements.iter().enumerate() {
            let accesses = !ends_a_life(statement);
            statement.op.atoms(|&atom| {
                let dead = |slot| state.freed[slot] || (accesses && state.out_of_scope[slot]);
                if !statement.op.is_pure()
                    && !statement.op.is_hint()
                    && slots.place(atom).is_some_and(|place| dead(place.slot))
                {
                    slots.keep_in_memory(atom);
                }
            });
            match statement.op {
                Op::Alloc { .. } if let Some(place) = slots.place(statement.results[0].into()) => {
                    nested &= !state.allocated.contains_any_in_range(place.slot..);
                }
                Op::Free { region: Region::Stack, address } => match slots.place(address) {
                    Some(place) => frees.push((place.slot, (id, index), state.clone())),
                    None => nested = false,
                },
                _ => {}
            }
            state.step(slots, statement);
        }
    }

    let mut plan =
        Frees { markers: FixedBitSet::with_capacity(slots.slots.len()), ..Frees::default() };
    frees.sort_by_key(|&(slot, ..)| std::cmp::Reverse(slot));
    for (slot, position, state) in frees {
        let survives = |other: usize| !slots.slots[other].promotable || plan.markers[other];
        match state.allocated.ones().find(|&other| other > slot && survives(other)) {
            None if nested => {}
            Some(next) if nested && !state.freed[next] => {
                plan.instead.insert(position, slots.slots[next].address);
            }
            _ => plan.markers.insert(slot),
        }
    }
    for marker in plan.markers.ones() {
        if slots.slots[marker].size == Some(0) {
            slots.keep_in_memory(Atom::Var(slots.slots[marker].address));
        }
    }
    plan
}

fn states_on_entry(body: &Body, slots: &Slots) -> Vec<Option<State>> {
    let mut states = vec![None; body.blocks.len()];
    states[Body::ENTRY.index()] = Some(State::at_entry(slots.slots.len()));
    let mut pending = std::collections::BTreeSet::from([Body::ENTRY]);
    while let Some(id) = pending.pop_first() {
        let Some(mut state) = states[id.index()].clone() else { continue };
        body.block(id).statements.iter().for_each(|statement| state.step(slots, statement));
        for next in body.block(id).exit.successors() {
            let known = &mut states[next.index()];
            if known.as_mut().is_none_or(|known| known.absorb(&state)) {
                known.get_or_insert_with(|| state.clone());
                pending.insert(next);
            }
        }
    }
    states
}
