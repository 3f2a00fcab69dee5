//! Which of the user's variables each value and stack slot of a function is.

use llvm_sys::LLVMOpcode::{LLVMAlloca, LLVMGetElementPtr, LLVMStore};
use rustc_hash::FxHashMap;

use crate::ir::{DebugRecord, Metadata, Value};
use crate::program::{Source, Step};

/// A variable, from a byte offset on.
#[derive(Clone, Copy)]
pub struct Binding {
    pub variable: Metadata,
    pub offset: u64,
    /// The call that the variable's function was inlined at.
    pub inlined_at: Option<Metadata>,
}

#[derive(Default)]
pub struct Variables {
    /// The variables that have a value.
    pub holding: FxHashMap<Value, Vec<Binding>>,
    /// The variables that lie at an address.
    pub lying_at: FxHashMap<Value, Vec<Binding>>,
    /// What is stored at each offset of each stack slot.
    pub stored: FxHashMap<(Value, u64), Vec<Value>>,
}

/// Splits an address into a base and a constant offset.
pub fn constant_offset(source: &Source, address: Value) -> (Value, u64) {
    let add = |sum: u64, step| match step {
        Step::Field { offset } => Some(sum.wrapping_add(offset)),
        Step::Element { index, stride } => {
            Some(sum.wrapping_add(index.small_int()?.wrapping_mul(stride)))
        }
    };
    let offset = || source.layouts.steps(address)?.into_iter().try_fold(0, add);
    match address.is(LLVMGetElementPtr).then(offset).flatten() {
        Some(offset) => (address.operand(0), offset),
        None => (address, 0),
    }
}

fn is_only_written(slot: Value) -> bool {
    let writes = |user: Value, address| user.is(LLVMStore) && user.operand(0) != address;
    slot.users().all(|user| {
        writes(user, slot)
            || user.is(LLVMGetElementPtr) && user.users().all(|store| writes(store, user))
    })
}

impl Variables {
    pub fn of(source: &Source, function: Value) -> Self {
        let mut this = Self::default();
        let is_users = |record: &DebugRecord| {
            !source.sites.file(record.location.scope().and_then(Metadata::file)).is_library
        };
        for record in function.instructions().flat_map(Value::debug_records).filter(is_users) {
            let (offset, address, value) = match record.offset() {
                Some(offset) => (offset, record.address, record.value),
                None if record.is_indirect() => (0, record.value, None),
                None => continue,
            };
            let inlined_at = record.location.inline_chain().nth(1);
            let binding = Binding { variable: record.variable, offset, inlined_at };
            for (map, key) in [(&mut this.lying_at, address), (&mut this.holding, value)] {
                if let Some(key) = key {
                    map.entry(key).or_default().push(binding);
                }
            }
        }
        for store in function.instructions().filter(|store| store.is(LLVMStore)) {
            let (value, (slot, offset)) =
                (store.operand(0), constant_offset(source, store.operand(1)));
            if !slot.is(LLVMAlloca) {
                continue;
            }
            this.stored.entry((slot, offset)).or_default().push(value);
            // Unoptimised Rust computes with values, and spills copies for the debugger.
            if let Some(bindings) = this.lying_at.get(&slot).filter(|_| is_only_written(slot)) {
                let moved = |b: &Binding| Binding { offset: b.offset.wrapping_add(offset), ..*b };
                this.holding.entry(value).or_default().extend(bindings.iter().map(moved));
            }
        }
        this
    }
}
