//! The types that a function's debug records, the library's too, give to its values.

use llvm_sys::LLVMOpcode::{LLVMAlloca, LLVMStore};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{DebugRecord, Metadata, Value};
use crate::names::variables::constant_offset;
use crate::program::Source;

/// How a value stands to a variable of some type.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Typing {
    pub ty: Metadata,
    /// The offset in the variable of the part that is described.
    pub part: u64,
    /// What is added to the value.
    pub displacement: u64,
    /// Whether the sum is the part's address, rather than its value.
    pub is_address: bool,
}

#[derive(Default)]
pub struct FunctionIndex {
    pub instructions: Vec<Value>,
    /// By the value that is left when constant offsets are taken off.
    pub typings: FxHashMap<Value, Vec<Typing>>,
    /// The inlined calls in which each typing is stated.
    pub stated_in: FxHashSet<(Value, Typing, Option<Metadata>)>,
    /// What is stored at each offset of each stack slot.
    pub stored: FxHashMap<(Value, u64), Vec<Value>>,
}

/// Takes off all constant offsets. Unreachable code may have a cycle of them.
pub fn base_of(source: &Source, mut address: Value) -> (Value, u64) {
    let mut sum = 0_u64;
    for _ in 0..16 {
        let (base, offset) = constant_offset(source, address);
        if base == address {
            break;
        }
        (address, sum) = (base, sum.wrapping_add(offset));
    }
    (address, sum)
}

/// What a record says of its `value`, if it only adds, takes off a tag or dereferences.
fn typing(record: &DebugRecord) -> Option<Typing> {
    let ty = record.variable.variable_type()?;
    let mut typing = Typing { ty, part: 0, displacement: 0, is_address: false };
    let words = record.operations();
    let words: Vec<&str> = words.iter().map(|word| word.trim_start_matches("DW_OP_")).collect();
    let mut rest = &words[..];
    loop {
        let (added, tail) = match rest {
            [] => return Some(typing),
            ["LLVM_fragment", bits, _] => {
                return Some(Typing { part: bits.parse::<u64>().ok()? / 8, ..typing });
            }
            _ if typing.is_address => return None,
            ["deref", tail @ ..] => {
                typing.is_address = true;
                (0, tail)
            }
            ["plus_uconst", n, tail @ ..] => (n.parse().ok()?, tail),
            ["constu", n, "minus", tail @ ..] => (n.parse::<u64>().ok()?.wrapping_neg(), tail),
            ["constu", _, "and" | "or", tail @ ..] | ["stack_value", tail @ ..] => (0, tail),
            _ => return None,
        };
        (typing.displacement, rest) = (typing.displacement.wrapping_add(added), tail);
    }
}

impl FunctionIndex {
    pub fn of(source: &Source, function: Value) -> Self {
        let instructions: Vec<Value> = function.instructions().collect();
        let (mut this, mut seen) = (Self::default(), FxHashSet::default());
        for record in instructions.iter().flat_map(|instruction| instruction.debug_records()) {
            let Some(typing) = typing(&record) else { continue };
            let inlined_at = record.location.inline_chain().nth(1);
            let address = record.address.filter(|_| !typing.is_address);
            for (value, is_address) in [(address, true), (record.value, typing.is_address)] {
                let Some(value) = value else { continue };
                let (base, offset) = base_of(source, value);
                let displacement = typing.displacement.wrapping_add(offset);
                let typing = Typing { displacement, is_address, ..typing };
                this.stated_in.insert((base, typing, inlined_at));
                if seen.insert((base, typing)) {
                    this.typings.entry(base).or_default().push(typing);
                }
            }
        }
        for store in instructions.iter().filter(|store| store.is(LLVMStore)) {
            let (slot, offset) = base_of(source, store.operand(1));
            if !slot.is(LLVMAlloca) {
                continue;
            }
            this.stored.entry((slot, offset)).or_default().push(store.operand(0));
            // Unoptimised Rust computes with values, and spills copies for the debugger.
            let (base, displacement) = base_of(source, store.operand(0));
            let variable =
                this.typings.get(&slot).and_then(|all| all.iter().find(|t| t.is_address));
            if let Some(&Typing { ty, part, .. }) = variable {
                let part = part.wrapping_add(offset);
                let typing = Typing { ty, part, displacement, is_address: false };
                if seen.insert((base, typing)) {
                    this.typings.entry(base).or_default().push(typing);
                }
            }
        }
        Self { instructions, ..this }
    }
}
