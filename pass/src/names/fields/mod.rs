//! Finds the members that enclose an atomic access, by walking its address back to typed values.

mod index;
mod types;

use std::rc::Rc;

use fenceline_analysis::core::{Field, Site};
use llvm_sys::LLVMOpcode::*;
use llvm_sys::LLVMValueKind::{LLVMArgumentValueKind, LLVMGlobalVariableValueKind};
use rustc_hash::FxHashMap;

use super::address::address_of;
use crate::ir::{Metadata, Value};
use crate::program::{Source, Step};
use index::{FunctionIndex, Typing, base_of};
use types::{Bytes, Found, behind, within, within_ir};

/// Bound the walk, which branches at each φ.
const MOST_STEPS: u32 = 400;
const DEEPEST: usize = 96;

#[derive(Default)]
pub struct FieldCache {
    functions: FxHashMap<Value, Rc<FunctionIndex>>,
    views: FxHashMap<(Typing, Bytes), Option<Found>>,
}

impl FieldCache {
    fn index(&mut self, source: &Source, function: Value) -> Rc<FunctionIndex> {
        let entry = self.functions.entry(function);
        entry.or_insert_with(|| Rc::new(FunctionIndex::of(source, function))).clone()
    }
}

pub fn fields_at(source: &Source, cache: &mut FieldCache, site: &Site) -> Option<Vec<Field>> {
    let handles = site.origins().filter_map(|origin| origin.handle);
    let chain = handles.map_while(|handle| {
        let function = source.functions.get(handle.function.index()).filter(|f| f.is_function())?;
        cache.index(source, *function).instructions.get(handle.instruction as usize).copied()
    });
    let chain: Vec<Value> = chain.collect();
    let (&access, calls) = chain.split_first()?;
    let (address, size) = address_of(source, access)?;
    let locations = chain.iter().filter_map(|instruction| instruction.location());
    let inlined_at = locations.flat_map(|at| at.inline_chain().skip(1).map(Some).chain([None]));
    let (inlined_at, open) = (inlined_at.collect(), Vec::new());
    let mut walk = Walk { source, cache, inlined_at, open, steps_left: MOST_STEPS };
    let size = if size == u64::MAX { 1 } else { size };
    let bytes = Bytes { offset: 0, size, strides: Vec::new(), is_pointer: false };
    Some(walk.find(address, calls, &bytes)?.fields).filter(|fields| !fields.is_empty())
}

/// Of two views of the same bytes, the nearer, unless the farther says more.
fn better(near: Option<Found>, far: Option<Found>) -> Option<Found> {
    let (Some(a), Some(b)) = (&near, &far) else { return near.or(far) };
    let rank = |found: &Found| {
        let is_named = found.fields.iter().all(|f| !f.member.starts_with('+'));
        (
            !found.is_guess,
            found.fields.iter().any(|f| !f.is_sole),
            !found.fields.is_empty(),
            is_named,
        )
    };
    let extends = b.fields.len() > a.fields.len() && b.fields.starts_with(&a.fields);
    if rank(b) > rank(a) || rank(b) == rank(a) && extends { far } else { near }
}

/// What holds whichever of two addresses is taken.
fn common(mut one: Found, other: Found) -> Found {
    if one.is_guess != other.is_guess {
        return if one.is_guess { other } else { one };
    }
    let shared = one.fields.iter().zip(&other.fields).take_while(|(a, b)| a == b).count();
    one.fields.truncate(shared);
    one
}

/// Each method takes the calls that led to the value's function, innermost first.
struct Walk<'a> {
    source: &'a Source,
    cache: &'a mut FieldCache,
    /// The inlined calls around the access, innermost first, whose variables are preferred.
    inlined_at: Vec<Option<Metadata>>,
    /// The values being followed, each with the call that it is in.
    open: Vec<(Value, Option<Value>)>,
    steps_left: u32,
}

impl Walk<'_> {
    fn find(&mut self, address: Value, calls: &[Value], bytes: &Bytes) -> Option<Found> {
        self.steps_left = self.steps_left.checked_sub(1)?;
        let (base, offset) = base_of(self.source, address);
        let bytes = &bytes.moved(offset);
        if base.kind() == LLVMGlobalVariableValueKind {
            return match base.global_variable() {
                Some((variable, start)) => {
                    within(self.source, variable.variable_type()?, &bytes.moved(start))
                }
                None => within_ir(self.source, base.value_type(), bytes),
            };
        }
        let key = (base, calls.first().copied());
        if self.open.len() == DEEPEST || self.open.contains(&key) {
            return None;
        }
        let near = self.by_variables(base, bytes).or_else(|| self.by_ir(address, bytes));
        if bytes.is_pointer && near.as_ref().is_some_and(|found| !found.is_guess) {
            return near;
        }
        self.open.push(key);
        let far = self.by_computation(base, calls, bytes);
        self.open.pop();
        better(near, far)
    }

    /// The index of the function that an instruction or a parameter is in.
    fn index(&mut self, value: Value) -> Option<Rc<FunctionIndex>> {
        let is_local = value.is_instruction() || value.kind() == LLVMArgumentValueKind;
        is_local.then(|| self.cache.index(self.source, value.function()))
    }

    fn by_variables(&mut self, base: Value, bytes: &Bytes) -> Option<Found> {
        let index = self.index(base)?;
        let mut typings = index.typings.get(&base)?.clone();
        typings.sort_by_cached_key(|&typing| {
            let is_stated = |&at| index.stated_in.contains(&(base, typing, at));
            self.inlined_at.iter().position(is_stated).unwrap_or(usize::MAX)
        });
        typings.into_iter().map(|typing| self.view(typing, bytes)).fold(None, better)
    }

    fn view(&mut self, typing: Typing, bytes: &Bytes) -> Option<Found> {
        let key = (typing, bytes.clone());
        if let Some(known) = self.cache.views.get(&key) {
            return known.clone();
        }
        let Typing { ty, part, displacement, is_address } = typing;
        let bytes = bytes.moved(displacement.wrapping_neg());
        let found = match is_address {
            true => within(self.source, ty, &bytes.moved(part)),
            false => self.through(ty, part, &bytes),
        };
        // A pointer to a neighbouring member says nothing of this one.
        let found = found.filter(|found| !found.is_guess || displacement == 0);
        self.cache.views.insert(key, found.clone());
        found
    }

    /// By the types that the offsets in an address are computed with. `bytes` are from its base.
    fn by_ir(&mut self, mut address: Value, bytes: &Bytes) -> Option<Found> {
        if !self.index(address)?.typings.is_empty() {
            return None;
        }
        let mut found = None;
        for _ in 0..DEEPEST {
            if !address.is(LLVMGetElementPtr) {
                break;
            }
            let start = base_of(self.source, address.operand(0)).1;
            let bytes = bytes.moved(start.wrapping_neg());
            found = better(found, within_ir(self.source, address.gep_source_type(), &bytes));
            if base_of(self.source, address).0 == address {
                break;
            }
            address = address.operand(0);
        }
        found
    }

    fn pointer_at(&self, offset: u64) -> Bytes {
        let size = self.source.target.pointer_bytes();
        Bytes { offset, size, strides: Vec::new(), is_pointer: true }
    }

    /// Through the pointer at an offset in a value of this type.
    fn through(&self, ty: Metadata, part: u64, bytes: &Bytes) -> Option<Found> {
        behind(self.source, within(self.source, ty, &self.pointer_at(part))?.pointer?, bytes)
    }

    fn any_of(&mut self, values: &[Value], calls: &[Value], bytes: &Bytes) -> Option<Found> {
        values.iter().filter_map(|&value| self.find(value, calls, bytes)).reduce(common)
    }

    fn by_computation(&mut self, value: Value, calls: &[Value], bytes: &Bytes) -> Option<Found> {
        if value.kind() == LLVMArgumentValueKind {
            let (&call, outer) = calls.split_first()?;
            let function = value.function();
            let direct = call.is_call().then(|| self.source.function_at(call.callee()))?;
            if direct.is_some_and(|id| self.source.functions[id.index()] != function) {
                return None;
            }
            let number = function.params().position(|param| param == value)?;
            return self.find(*call.args().get(number)?, outer, bytes);
        }
        match value.opcode()? {
            LLVMGetElementPtr => {
                let mut bytes = bytes.clone();
                for step in self.source.layouts.steps(value)? {
                    match step {
                        Step::Field { offset } => bytes = bytes.moved(offset),
                        Step::Element { index, stride } => match index.small_int() {
                            Some(index) => bytes = bytes.moved(index.wrapping_mul(stride)),
                            None => bytes.strides.push(stride),
                        },
                    }
                }
                self.find(value.operand(0), calls, &bytes)
            }
            LLVMBitCast | LLVMAddrSpaceCast | LLVMIntToPtr | LLVMPtrToInt | LLVMFreeze => {
                self.find(value.operand(0), calls, bytes)
            }
            LLVMAnd | LLVMOr | LLVMXor => (self.find(value.operand(0), calls, bytes))
                .or_else(|| self.find(value.operand(1), calls, bytes)),
            opcode @ (LLVMAdd | LLVMSub) => {
                let added = value.operand(1).small_int()?;
                let added = if opcode == LLVMSub { added.wrapping_neg() } else { added };
                // Less than the access's alignment can only be a tag.
                let added = if added < bytes.size.min(8) { 0 } else { added };
                self.find(value.operand(0), calls, &bytes.moved(added))
            }
            LLVMPHI => self.any_of(&value.operands().collect::<Vec<_>>(), calls, bytes),
            LLVMSelect => self.any_of(&[value.operand(1), value.operand(2)], calls, bytes),
            LLVMLoad | LLVMAtomicRMW => self.loaded(value, calls, bytes),
            LLVMExtractValue => {
                let whole = value.operand(0);
                if whole.is(LLVMAtomicCmpXchg) {
                    return self.loaded(whole, calls, bytes);
                }
                let (_, part) = self.source.layouts.part(whole.ty(), &value.indices())?;
                let callee = whole.is_call().then(|| whole.callee()).filter(|f| f.is_function())?;
                self.through(callee.subprogram()?.result_type()?, part, bytes)
            }
            LLVMCall | LLVMInvoke => self.returned(value, calls, bytes),
            _ => None,
        }
    }

    fn loaded(&mut self, load: Value, calls: &[Value], bytes: &Bytes) -> Option<Found> {
        let holder = self.find(load.operand(0), calls, &self.pointer_at(0));
        let near = holder.and_then(|holder| behind(self.source, holder.pointer?, bytes));
        if bytes.is_pointer && near.as_ref().is_some_and(|found| !found.is_guess) {
            return near;
        }
        let index = self.index(load)?;
        let stored = index.stored.get(&base_of(self.source, load.operand(0)));
        better(near, stored.and_then(|values| self.any_of(values, calls, bytes)))
    }

    fn returned(&mut self, call: Value, calls: &[Value], bytes: &Bytes) -> Option<Found> {
        let callee = Some(call.callee()).filter(|callee| callee.is_function())?;
        if let Some(name) = callee.intrinsic_name() {
            let keeps = ["threadlocal.address", "ptrmask", "launder.invariant.group"];
            return keeps.contains(&&*name).then(|| self.find(call.operand(0), calls, bytes))?;
        }
        let result = callee.subprogram().and_then(Metadata::result_type);
        let near = result.and_then(|ty| self.through(ty, 0, bytes));
        if bytes.is_pointer && near.as_ref().is_some_and(|found| !found.is_guess) {
            return near;
        }
        let returns = callee.blocks().filter_map(|block| block.instructions().last());
        let results = returns.filter(|last| last.is(LLVMRet)).flat_map(Value::operands);
        let results: Vec<Value> = results.collect();
        better(near, self.any_of(&results, &[&[call], calls].concat(), bytes))
    }
}
