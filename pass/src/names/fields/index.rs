//! The types that a function's debug records, the library's too, give to its values.

use llvm_sys::LLVMOpcode::{LLVMAlloca, LLVMLoad, LLVMStore};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{DebugRecord, Metadata, TypeKind, Value, tag};
use crate::names::place::size_of;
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

/// How a record gets from its operand to its variable, tags aside.
struct Route {
    /// The offset at which each pointer on the way is loaded.
    loads: Vec<u64>,
    displacement: u64,
    part: u64,
}

fn route(record: &DebugRecord) -> Option<Route> {
    let mut route = Route { loads: Vec::new(), displacement: 0, part: 0 };
    let words = record.operations();
    let words: Vec<&str> = words.iter().map(|word| word.trim_start_matches("DW_OP_")).collect();
    let mut rest = &words[..];
    loop {
        let (added, tail) = match rest {
            [] => return Some(route),
            ["LLVM_fragment", bits, _] => {
                return Some(Route { part: bits.parse::<u64>().ok()? / 8, ..route });
            }
            ["deref", tail @ ..] => {
                route.loads.push(std::mem::take(&mut route.displacement));
                (0, tail)
            }
            ["plus_uconst", n, tail @ ..] => (n.parse().ok()?, tail),
            ["constu", n, "minus", tail @ ..] => (n.parse::<u64>().ok()?.wrapping_neg(), tail),
            ["constu", _, "and" | "or", tail @ ..] | ["stack_value", tail @ ..] => (0, tail),
            _ => return None,
        };
        (route.displacement, rest) = (route.displacement.wrapping_add(added), tail);
    }
}

/// The values that are loaded from each address, or stored there if it is on the stack.
struct Contents(FxHashMap<(Value, u64), Vec<Value>>);

impl Contents {
    const MOST_VALUES: usize = 64;

    fn of(source: &Source, instructions: &[Value]) -> Self {
        let mut contents = FxHashMap::<_, Vec<_>>::default();
        for &access in instructions {
            let (value, at) = match access.opcode() {
                Some(LLVMLoad) => (access, base_of(source, access.operand(0))),
                Some(LLVMStore) => (access.operand(0), base_of(source, access.operand(1))),
                _ => continue,
            };
            if value == access || at.0.is(LLVMAlloca) {
                contents.entry(at).or_default().push(value);
            }
        }
        Self(contents)
    }

    /// Where a chain of loads leads, as to a variable that a Rust closure has captured.
    fn follow(&self, source: &Source, start: Value, loads: &[u64]) -> Vec<(Value, u64)> {
        loads.iter().fold(vec![base_of(source, start)], |addresses, &added| {
            let at = |(base, offset): (Value, u64)| self.0.get(&(base, offset.wrapping_add(added)));
            let values = addresses.into_iter().filter_map(at).flatten().take(Self::MOST_VALUES);
            values.map(|&value| base_of(source, value)).collect()
        })
    }
}

/// The parameter that points to a Rust closure's captures, whose records optimisation drops.
fn closure_environment(function: Value) -> Option<(Value, Typing)> {
    let subprogram = function.subprogram()?;
    subprogram.function_name().filter(|name| name.starts_with("{closure#"))?;
    let ty = subprogram.first_parameter_type().filter(|ty| ty.tag() == tag::POINTER)?;
    // A result that is returned in memory takes the first parameter.
    let result = subprogram.result_type().map_or(0, size_of);
    let is_in_memory = result > 0 && function.value_type().result().kind() == TypeKind::Void;
    let parameter = function.params().nth(is_in_memory.into())?;
    Some((parameter, Typing { ty, part: 0, displacement: 0, is_address: false }))
}

impl FunctionIndex {
    pub fn of(source: &Source, function: Value) -> Self {
        let instructions: Vec<Value> = function.instructions().collect();
        let contents = Contents::of(source, &instructions);
        let (mut this, mut seen) = (Self::default(), FxHashSet::default());
        for record in instructions.iter().flat_map(|instruction| instruction.debug_records()) {
            let Some(ty) = record.variable.variable_type() else { continue };
            let Some(Route { loads, displacement, part }) = route(&record) else { continue };
            let inlined_at = record.location.inline_chain().nth(1);
            let of_value = match loads.split_last() {
                Some((&last, before)) if displacement == 0 => (record.value, before, last, true),
                _ => (record.value, &loads[..], displacement, false),
            };
            let of_address = (record.address, &loads[..], displacement, true);
            for (start, loads, displacement, is_address) in [of_address, of_value] {
                let Some(start) = start else { continue };
                for (base, offset) in contents.follow(source, start, loads) {
                    let displacement = displacement.wrapping_add(offset);
                    let typing = Typing { ty, part, displacement, is_address };
                    this.stated_in.insert((base, typing, inlined_at));
                    if seen.insert((base, typing)) {
                        this.typings.entry(base).or_default().push(typing);
                    }
                }
            }
        }
        if let Some((parameter, typing)) = closure_environment(function) {
            this.typings.entry(parameter).or_default().push(typing);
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
            if let Some(&Typing { ty, part, displacement: start, .. }) = variable {
                let part = part.wrapping_add(offset).wrapping_sub(start);
                let typing = Typing { ty, part, displacement, is_address: false };
                if seen.insert((base, typing)) {
                    this.typings.entry(base).or_default().push(typing);
                }
            }
        }
        Self { instructions, ..this }
    }
}
