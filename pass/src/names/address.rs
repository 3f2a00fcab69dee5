//! Walks an address back to the user's variables: through offsets and loads, through the
//! temporaries of unoptimised code, and in and out of library functions.

use std::rc::Rc;

use fenceline_analysis::core::Site;
use fenceline_analysis::platform::functions;
use llvm_sys::LLVMOpcode::*;
use llvm_sys::LLVMValueKind::{LLVMArgumentValueKind, LLVMGlobalVariableValueKind};
use rustc_hash::FxHashMap;

use super::global_place;
use super::place::{Index, Path, Place};
use super::variables::{Binding, Variables, constant_offset};
use crate::ir::{Metadata, TypeKind, Value};
use crate::program::{Source, Step};

/// Bounds the walk, which can go round a loop.
const MOST_STEPS: u32 = 200;

/// The size of an access that takes in the whole object.
const WHOLE: u64 = u64::MAX;

pub fn accessed_at(source: &Source, site: &Site) -> Option<String> {
    let handles = site.origins().filter_map(|origin| origin.handle);
    let chain: Vec<Value> = handles.map_while(|handle| source.instruction(handle)).collect();
    let (&access, calls) = chain.split_first()?;
    let (address, size) = address_of(source, access)?;
    let locations = chain.iter().filter_map(|instruction| instruction.location());
    let inlined_at = locations.flat_map(|at| at.inline_chain().skip(1).map(Some).chain([None]));
    let (inlined_at, variables) = (inlined_at.collect(), FxHashMap::default());
    let mut walk = Walk { source, inlined_at, variables, steps_left: MOST_STEPS };
    Some(walk.place(address, calls, Path::default(), size)?.text())
}

/// The address that an instruction touches, and the number of bytes.
pub fn address_of(source: &Source, access: Value) -> Option<(Value, u64)> {
    let bytes = |value: Value| match value.ty().is_scalar() {
        true => Some(source.layouts.data.width(value.ty()).div_ceil(8).into()),
        false => source.layouts.size(value.ty()),
    };
    match access.opcode()? {
        LLVMLoad => Some((access.operand(0), bytes(access)?)),
        LLVMStore => Some((access.operand(1), bytes(access.operand(0))?)),
        LLVMAtomicRMW | LLVMAtomicCmpXchg => Some((access.operand(0), bytes(access.operand(1))?)),
        LLVMCall | LLVMInvoke => {
            let (callee, args) = (access.callee().name(), access.args());
            let mut pointers =
                args.iter().copied().filter(|arg| arg.ty().kind() == TypeKind::Pointer);
            if callee.starts_with("llvm.mem") {
                // A site does not say which end of a copy is meant, unless one is private.
                let is_local = |end: &Value| constant_offset(source, *end).0.is(LLVMAlloca);
                let shared: Vec<Value> = pointers.clone().filter(|end| !is_local(end)).collect();
                let size = args.get(2)?.small_int().unwrap_or(WHOLE);
                return match shared[..] {
                    [only] => Some((only, size)),
                    _ => pointers
                        .next()
                        .filter(|_| pointers.next().is_none())
                        .map(|only| (only, size)),
                };
            }
            if functions::works_on_first_pointer(&callee) {
                return Some((pointers.next()?, 1));
            }
            Some((pointers.next().filter(|_| pointers.next().is_none())?, WHOLE))
        }
        _ => None,
    }
}

/// Each method takes the calls that led to the value's function, innermost first.
struct Walk<'a> {
    source: &'a Source,
    /// The inlined calls around the access, innermost first, whose variables are preferred.
    inlined_at: Vec<Option<Metadata>>,
    variables: FxHashMap<Value, Rc<Variables>>,
    steps_left: u32,
}

impl Walk<'_> {
    /// Of the function that an instruction or a parameter is in.
    fn variables(&mut self, value: Value) -> Rc<Variables> {
        let (source, function) = (self.source, value.function());
        let entry = self.variables.entry(function);
        entry.or_insert_with(|| Rc::new(Variables::of(source, function))).clone()
    }

    fn nearest_first(&self, bindings: Option<&Vec<Binding>>) -> Vec<Binding> {
        let mut bindings = bindings.cloned().unwrap_or_default();
        let distance =
            |binding: &Binding| self.inlined_at.iter().position(|&at| at == binding.inlined_at);
        bindings.sort_by_key(|binding| distance(binding).unwrap_or(usize::MAX));
        bindings
    }

    /// The variables, or parts of them, whose value this is.
    fn holders(&mut self, value: Value, size: u64) -> Vec<Place> {
        let variables = self.variables(value);
        let place = |Binding { variable, offset, .. }| {
            Some(Place::variable(variable)?.part(
                self.source,
                Path { offset, ..Path::default() },
                size,
            ))
        };
        self.nearest_first(variables.holding.get(&value)).into_iter().filter_map(place).collect()
    }

    /// The `size` bytes along `path` from `address`.
    fn place(
        &mut self,
        address: Value,
        calls: &[Value],
        mut path: Path,
        size: u64,
    ) -> Option<Place> {
        self.steps_left = self.steps_left.checked_sub(1)?;
        if address.kind() == LLVMGlobalVariableValueKind {
            let (whole, start) = global_place(address);
            path.offset = path.offset.wrapping_add(start);
            return whole.reach(self.source, path, size);
        }
        if address.is_constant() {
            return self.computed(address, calls, path, size);
        }
        if !address.is_instruction() && address.kind() != LLVMArgumentValueKind {
            return None;
        }
        let variables = self.variables(address);
        if let Some(binding) = self.nearest_first(variables.lying_at.get(&address)).first() {
            path.offset = path.offset.wrapping_add(binding.offset);
            return Place::variable(binding.variable)?.reach(self.source, path, size);
        }
        let holders = self.holders(address, self.source.target.pointer_bytes());
        let pointees: Vec<Place> = holders.iter().map(Place::pointee).collect();
        let source = self.source;
        let reach = |pointee: &Place| pointee.clone().reach(source, path.clone(), size);
        (pointees.iter().filter(|pointee| pointee.is_typed()).find_map(reach))
            .or_else(|| self.computed(address, calls, path.clone(), size))
            .or_else(|| pointees.iter().find_map(reach))
    }

    /// The same, by how the address was computed.
    fn computed(
        &mut self,
        address: Value,
        calls: &[Value],
        mut path: Path,
        size: u64,
    ) -> Option<Place> {
        if address.kind() == LLVMArgumentValueKind {
            let (&call, outer) = calls.split_first()?;
            let function = address.function();
            let direct = call.is_call().then(|| self.source.function_at(call.callee()))?;
            if direct.is_some_and(|id| self.source.functions[id.index()] != function) {
                return None;
            }
            let number = function.params().position(|param| param == address)?;
            return self.place(*call.args().get(number)?, outer, path, size);
        }
        match address.opcode()? {
            LLVMGetElementPtr => {
                for step in self.source.layouts.steps(address)? {
                    let bytes = match step {
                        Step::Field { offset } => offset,
                        Step::Element { index, stride } => match self.constant(index) {
                            Some(index) => index.wrapping_mul(stride),
                            None => {
                                path.indices
                                    .push(Index { stride, name: self.index_name(index, calls) });
                                0
                            }
                        },
                    };
                    path.offset = path.offset.wrapping_add(bytes);
                }
                self.place(address.operand(0), calls, path, size)
            }
            LLVMBitCast | LLVMAddrSpaceCast | LLVMIntToPtr | LLVMPtrToInt | LLVMFreeze => {
                self.place(address.operand(0), calls, path, size)
            }
            LLVMLoad => {
                if let Some(value) = self.temporary(address) {
                    return self.place(value, calls, path, size);
                }
                let word = self.source.target.pointer_bytes();
                let pointer = self.place(address.operand(0), calls, Path::default(), word)?;
                pointer.pointee().reach(self.source, path, size)
            }
            LLVMCall | LLVMInvoke => {
                let callee = Some(address.callee()).filter(|callee| callee.is_function())?;
                if callee.intrinsic_name().is_some_and(|name| name == "threadlocal.address") {
                    return self.place(address.operand(0), calls, path, size);
                }
                // An accessor, such as `operator->` or `deref`.
                let file = callee.subprogram()?.file();
                let mut returns = callee.instructions().filter(|last| last.is(LLVMRet));
                let only = returns.next().filter(|_| returns.next().is_none())?;
                let result =
                    only.operands().next().filter(|_| self.source.sites.file(file).is_library)?;
                self.place(result, &[&[address], calls].concat(), path, size)
            }
            _ => None,
        }
    }

    fn constant(&self, index: Value) -> Option<u64> {
        self.source.fold(Some(index).filter(|index| index.is_constant())?)?.unsigned(64)
    }

    /// The one value stored in the stack slot that a load reads, if that is no user's variable.
    fn temporary(&mut self, load: Value) -> Option<Value> {
        let (slot, offset) = constant_offset(self.source, load.operand(0));
        let variables = self.variables(load);
        match variables.stored.get(&(slot, offset))?[..] {
            [value] if !variables.lying_at.contains_key(&slot) => Some(value),
            _ => None,
        }
    }

    fn index_name(&mut self, index: Value, calls: &[Value]) -> Option<String> {
        self.steps_left = self.steps_left.checked_sub(1)?;
        if index.is_constant() {
            return None;
        }
        let size = self.source.layouts.size(index.ty())?;
        if let Some(holder) = self.holders(index, size).first() {
            return Some(holder.text());
        }
        match index.opcode()? {
            LLVMSExt | LLVMZExt => self.index_name(index.operand(0), calls),
            LLVMLoad => Some(self.place(index.operand(0), calls, Path::default(), size)?.text()),
            _ => None,
        }
    }
}
