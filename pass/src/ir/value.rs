//! Values: constants, globals, functions and instructions.

use std::ffi::c_char;

use llvm_sys::core::*;
use llvm_sys::prelude::{LLVMBasicBlockRef, LLVMValueRef};
use llvm_sys::{
    LLVMAtomicOrdering, LLVMAtomicRMWBinOp, LLVMAttributeFunctionIndex, LLVMIntPredicate,
    LLVMLinkage, LLVMOpcode, LLVMTailCallKind, LLVMValueKind,
};
use num_bigint::{BigInt, BigUint};

use super::{Metadata, Type, TypeKind, borrowed_string, bytes, counted_string, list, take_message};

unsafe extern "C" {
    // llvm-sys declares the size as passed by value.
    #[link_name = "LLVMGetRawDataValues"]
    fn raw_data_values(constant: LLVMValueRef, size: *mut usize) -> *const c_char;
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Value(pub LLVMValueRef);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct BasicBlock(LLVMBasicBlockRef);

/// Wraps getters of the C API that take only the value.
macro_rules! getters {
    ($($name:ident -> $result:ty = $function:ident $(=> $wrap:expr)?;)*) => {
        $(pub fn $name(self) -> $result {
            let result = unsafe { $function(self.0) };
            $(let result = $wrap(result);)?
            result
        })*
    };
}

fn truth(value: i32) -> bool {
    value != 0
}

fn present(value: LLVMValueRef) -> bool {
    !value.is_null()
}

pub fn attribute_kind(name: &str) -> u32 {
    unsafe { LLVMGetEnumAttributeKindForName(name.as_ptr().cast(), name.len()) }
}

/// Any value.
impl Value {
    getters! {
        kind -> LLVMValueKind = LLVMGetValueKind;
        ty -> Type = LLVMTypeOf => Type;
        is_constant -> bool = LLVMIsConstant => truth;
        is_null -> bool = LLVMIsNull => truth;
        is_undefined -> bool = LLVMIsUndef => truth;
        is_instruction -> bool = LLVMIsAInstruction => present;
        is_function -> bool = LLVMIsAFunction => present;
    }

    pub(super) fn new(value: LLVMValueRef) -> Option<Self> {
        present(value).then_some(Self(value))
    }

    pub fn name(self) -> String {
        counted_string(|length| unsafe { LLVMGetValueName2(self.0, length) })
    }

    /// Takes time in proportion to the module for an instruction or a global.
    pub fn text(self) -> String {
        unsafe { take_message(LLVMPrintValueToString(self.0)) }
    }

    /// Of an instruction or a constant expression; `None` for any other value.
    pub fn opcode(self) -> Option<LLVMOpcode> {
        if self.is_instruction() {
            Some(unsafe { LLVMGetInstructionOpcode(self.0) })
        } else if self.kind() == LLVMValueKind::LLVMConstantExprValueKind {
            Some(unsafe { LLVMGetConstOpcode(self.0) })
        } else {
            None
        }
    }

    pub fn is(self, opcode: LLVMOpcode) -> bool {
        self.opcode() == Some(opcode)
    }

    /// Of an instruction, an argument or a function.
    pub fn users(self) -> impl Iterator<Item = Value> {
        list(unsafe { LLVMGetFirstUse(self.0) }, LLVMGetNextUse)
            .map(|usage| Value(unsafe { LLVMGetUser(usage) }))
    }

    /// The value of a scalar integer constant of at most 64 bits.
    pub fn small_int(self) -> Option<u64> {
        let small = self.kind() == LLVMValueKind::LLVMConstantIntValueKind
            && matches!(self.ty().kind(), TypeKind::Integer(..=64));
        small.then(|| unsafe { LLVMConstIntGetZExtValue(self.0) })
    }

    /// The bits of a scalar integer or float constant.
    pub fn bits(self) -> Option<BigUint> {
        use LLVMValueKind::{LLVMConstantFPValueKind, LLVMConstantIntValueKind};
        let float_as_int = |width| unsafe {
            let int = LLVMIntTypeInContext(LLVMGetValueContext(self.0), width);
            Value(LLVMConstBitCast(self.0, int))
        };
        match (self.kind(), self.ty().kind()) {
            (LLVMConstantIntValueKind, TypeKind::Integer(..=64)) => {
                self.small_int().map(Into::into)
            }
            // The C API gives a wider integer only as text, such as `i128 -5`.
            (LLVMConstantIntValueKind, TypeKind::Integer(width)) => {
                let signed: BigInt = self.text().rsplit(' ').next()?.parse().ok()?;
                (signed & ((BigInt::from(1) << width) - 1u8)).to_biguint()
            }
            (LLVMConstantFPValueKind, TypeKind::Float(format)) => {
                float_as_int(format.width()).bits()
            }
            (LLVMConstantFPValueKind, TypeKind::DoubleDouble) => {
                let text = self.text();
                let (first, second) = text.rsplit_once("0xM")?.1.split_at_checked(16)?;
                Some(u128::from_str_radix(&format!("{second}{first}"), 16).ok()?.into())
            }
            _ => None,
        }
    }

    /// The bytes of a constant array or vector of plain numbers.
    pub fn with_raw_data<T>(self, read: impl FnOnce(&[u8]) -> T) -> Option<T> {
        Value::new(unsafe { LLVMIsAConstantDataSequential(self.0) })?;
        let mut size = 0;
        let start = unsafe { raw_data_values(self.0, &mut size) };
        Some(read(unsafe { bytes(start, size) }))
    }
}

/// Instructions and constants.
impl Value {
    getters! {
        operand_count -> u32 = LLVMGetNumOperands => |count| count as u32;
        gep_source_type -> Type = LLVMGetGEPSourceElementType => Type;
    }

    pub fn operand(self, index: u32) -> Value {
        assert!(index < self.operand_count());
        Value(unsafe { LLVMGetOperand(self.0, index) })
    }

    pub fn operands(self) -> impl Iterator<Item = Value> {
        (0..self.operand_count()).map(move |index| self.operand(index))
    }

    /// Of a constant aggregate or vector.
    pub fn element(self, index: u64) -> Option<Value> {
        Value::new(unsafe { LLVMGetAggregateElement(self.0, index.try_into().ok()?) })
    }

    /// The block of a `blockaddress`.
    pub fn addressed_block(self) -> BasicBlock {
        BasicBlock(unsafe { LLVMGetBlockAddressBasicBlock(self.0) })
    }
}

/// Global variables and functions.
impl Value {
    getters! {
        value_type -> Type = LLVMGlobalGetValueType => Type;
        is_declaration -> bool = LLVMIsDeclaration => truth;
        is_weak_declaration -> bool = LLVMGetLinkage
            => |linkage| linkage == LLVMLinkage::LLVMExternalWeakLinkage;
        is_thread_local -> bool = LLVMIsThreadLocal => truth;
        is_read_only -> bool = LLVMIsGlobalConstant => truth;
        initializer -> Option<Value> = LLVMGetInitializer => Value::new;
        alignment -> u64 = LLVMGetAlignment => u64::from;
    }

    pub fn section(self) -> String {
        unsafe { borrowed_string(LLVMGetSection(self.0)) }
    }

    pub fn params(self) -> impl Iterator<Item = Value> {
        list(unsafe { LLVMGetFirstParam(self.0) }, LLVMGetNextParam).map(Value)
    }

    pub fn blocks(self) -> impl Iterator<Item = BasicBlock> {
        list(unsafe { LLVMGetFirstBasicBlock(self.0) }, LLVMGetNextBasicBlock).map(BasicBlock)
    }

    /// In the order that a `Handle` counts them.
    pub fn instructions(self) -> impl Iterator<Item = Value> {
        self.blocks().flat_map(BasicBlock::instructions)
    }

    /// `optnone` or the debug information may show that a function is as it was written.
    pub fn is_optimised_function(self) -> bool {
        // The subprogram comes first, so that a damaged one is refused at every level.
        self.subprogram().is_none_or(Metadata::is_optimised)
            && !self.has_function_attribute("optnone")
    }

    /// Of a function's result at index 0, and of its parameters from 1 on.
    pub fn is_noundef_at(self, index: u32) -> bool {
        !unsafe { LLVMGetEnumAttributeAtIndex(self.0, index, attribute_kind("noundef")) }.is_null()
    }

    pub fn has_function_attribute(self, name: &str) -> bool {
        let kind = attribute_kind(name);
        !unsafe { LLVMGetEnumAttributeAtIndex(self.0, LLVMAttributeFunctionIndex, kind) }.is_null()
    }

    /// An intrinsic's name without `llvm.` and the type suffixes, if LLVM knows it: the verifier
    /// has then checked its signature.
    pub fn intrinsic_name(self) -> Option<String> {
        let id = unsafe { LLVMGetIntrinsicID(self.0) };
        if id == 0 {
            return None;
        }
        let name = self.name();
        let mut ends = name.match_indices('.').map(|(end, _)| end).skip(1).chain([name.len()]);
        let end =
            ends.find(|&end| unsafe { LLVMLookupIntrinsicID(name.as_ptr().cast(), end) } == id)?;
        name[..end].strip_prefix("llvm.").map(str::to_owned)
    }
}

/// Instructions of particular kinds.
impl Value {
    getters! {
        allocated_type -> Type = LLVMGetAllocatedType => Type;
        is_global_value -> bool = LLVMIsAGlobalValue => present;
        is_volatile -> bool = LLVMGetVolatile => truth;
        is_weak -> bool = LLVMGetWeak => truth;
        is_single_thread -> bool = LLVMIsAtomicSingleThread => truth;
        is_cleanup -> bool = LLVMIsCleanup => truth;
        ordering -> LLVMAtomicOrdering = LLVMGetOrdering;
        success_ordering -> LLVMAtomicOrdering = LLVMGetCmpXchgSuccessOrdering;
        failure_ordering -> LLVMAtomicOrdering = LLVMGetCmpXchgFailureOrdering;
        rmw_op -> LLVMAtomicRMWBinOp = LLVMGetAtomicRMWBinOp;
        int_predicate -> LLVMIntPredicate = LLVMGetICmpPredicate;
        float_predicate -> u8 = LLVMGetFCmpPredicate => |predicate| predicate as u8;
        callee -> Value = LLVMGetCalledValue => Value;
        called_type -> Type = LLVMGetCalledFunctionType => Type;
        successor_count -> u32 = LLVMGetNumSuccessors;
        condition -> Value = LLVMGetCondition => Value;
    }

    /// The function that an instruction or a parameter belongs to.
    pub fn function(self) -> Value {
        Value(unsafe {
            match self.is_instruction() {
                true => LLVMGetBasicBlockParent(LLVMGetInstructionParent(self.0)),
                false => LLVMGetParamParent(self.0),
            }
        })
    }

    pub fn is_call(self) -> bool {
        self.is(LLVMOpcode::LLVMCall) || self.is(LLVMOpcode::LLVMInvoke)
    }

    /// Whether this is a load, a store or an update that has an ordering.
    pub fn is_atomic_access(self) -> bool {
        use LLVMOpcode::*;
        match self.opcode() {
            Some(LLVMLoad | LLVMStore) => {
                self.ordering() != LLVMAtomicOrdering::LLVMAtomicOrderingNotAtomic
            }
            opcode => matches!(opcode, Some(LLVMAtomicRMW | LLVMAtomicCmpXchg)),
        }
    }

    pub fn is_unordered_access(self) -> bool {
        (self.is(LLVMOpcode::LLVMLoad) || self.is(LLVMOpcode::LLVMStore))
            && self.ordering() == LLVMAtomicOrdering::LLVMAtomicOrderingUnordered
    }

    pub fn is_must_tail_call(self) -> bool {
        self.is(LLVMOpcode::LLVMCall)
            && unsafe { LLVMGetTailCallKind(self.0) } == LLVMTailCallKind::LLVMTailCallKindMustTail
    }

    pub fn args(self) -> Vec<Value> {
        self.operands().take(unsafe { LLVMGetNumArgOperands(self.0) } as usize).collect()
    }

    /// The type and the stated alignment of an argument that is passed by value in memory.
    pub fn by_value(self, arg: usize) -> Option<(Type, Option<u64>)> {
        let attribute = |name| unsafe {
            let (index, kind) = (arg as u32 + 1, attribute_kind(name));
            let mut found = LLVMGetCallSiteEnumAttribute(self.0, index, kind);
            if found.is_null() && self.callee().is_function() {
                found = LLVMGetEnumAttributeAtIndex(self.callee().0, index, kind);
            }
            (!found.is_null()).then_some(found)
        };
        let ty = Type(unsafe { LLVMGetTypeAttributeValue(attribute("byval")?) });
        Some((ty, attribute("align").map(|align| unsafe { LLVMGetEnumAttributeValue(align) })))
    }

    /// Whether the call itself marks this argument `noundef`.
    pub fn passes_noundef(self, arg: usize) -> bool {
        let kind = attribute_kind("noundef");
        !unsafe { LLVMGetCallSiteEnumAttribute(self.0, arg as u32 + 1, kind) }.is_null()
    }

    /// The tag and the operands of each of a call's operand bundles.
    pub fn bundles(self) -> impl Iterator<Item = (String, Vec<Value>)> {
        (0..unsafe { LLVMGetNumOperandBundles(self.0) }).map(move |index| unsafe {
            let bundle = LLVMGetOperandBundleAtIndex(self.0, index);
            let tag = counted_string(|length| LLVMGetOperandBundleTag(bundle, length));
            let operands = (0..LLVMGetNumOperandBundleArgs(bundle))
                .map(|index| Value(LLVMGetOperandBundleArgAtIndex(bundle, index)))
                .collect();
            LLVMDisposeOperandBundle(bundle);
            (tag, operands)
        })
    }

    /// The text and the constraints of inline assembly.
    pub fn assembly(self) -> (String, String) {
        (
            counted_string(|length| unsafe { LLVMGetInlineAsmAsmString(self.0, length) }),
            counted_string(|length| unsafe { LLVMGetInlineAsmConstraintString(self.0, length) }),
        )
    }

    pub fn successor(self, index: u32) -> BasicBlock {
        BasicBlock(unsafe { LLVMGetSuccessor(self.0, index) })
    }

    /// The value for which a switch takes this successor, which is not the first.
    pub fn case_value(self, successor: u32) -> Value {
        Value(unsafe { LLVMGetSwitchCaseValue(self.0, successor) })
    }

    /// The value that a φ node takes on an edge.
    pub fn incoming(self, from: BasicBlock) -> Option<Value> {
        (0..self.operand_count())
            .find(|&index| unsafe { LLVMGetIncomingBlock(self.0, index) } == from.0)
            .map(|index| self.operand(index))
    }

    /// Of `extractvalue` and `insertvalue`.
    pub fn indices(self) -> Vec<u32> {
        unsafe {
            std::slice::from_raw_parts(LLVMGetIndices(self.0), LLVMGetNumIndices(self.0) as usize)
                .to_vec()
        }
    }

    /// The source of each lane of a shuffle; `None` for poison.
    pub fn shuffle_mask(self) -> impl Iterator<Item = Option<usize>> {
        (0..unsafe { LLVMGetNumMaskElements(self.0) })
            .map(move |lane| unsafe { LLVMGetMaskValue(self.0, lane) }.try_into().ok())
    }
}

impl BasicBlock {
    pub fn instructions(self) -> impl Iterator<Item = Value> {
        list(unsafe { LLVMGetFirstInstruction(self.0) }, LLVMGetNextInstruction).map(Value)
    }

    pub fn phis(self) -> impl Iterator<Item = Value> {
        self.instructions().take_while(|instruction| instruction.is(LLVMOpcode::LLVMPHI))
    }

    /// The small integer that stands for this block's address.
    pub fn address(self) -> u64 {
        list(self.0, LLVMGetPreviousBasicBlock).count() as u64
    }
}
