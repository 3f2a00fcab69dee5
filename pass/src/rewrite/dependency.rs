//! False dependencies (FSL++ §5.1): a conditional branch on a loaded value, which no later store
//! can overtake. An optimiser removes any such branch in the IR, so it is inline assembly.

use fenceline_analysis::model::Processor;
use fenceline_analysis::report::Side;
use llvm_sys::LLVMAttributeFunctionIndex;
use llvm_sys::LLVMInlineAsmDialect::LLVMInlineAsmDialectATT;
use llvm_sys::LLVMOpcode::{LLVMFence, LLVMStore};
use llvm_sys::LLVMTypeKind::*;
use llvm_sys::core::*;
use llvm_sys::prelude::LLVMValueRef;
use llvm_sys::target::LLVMSizeOfTypeInBits;

use super::RewriteError;
use super::insert::Builder;
use super::ordering::external_callee;
use crate::ir::{Module, Value, attribute_kind};

pub struct Branch {
    module: Module,
    text: String,
    constraints: String,
}

impl Branch {
    /// For the module's own processor, which `asked` must not contradict.
    pub fn of(module: Module, asked: Option<Processor>) -> Result<Self, RewriteError> {
        let own = Processor::of(module.target().map_err(RewriteError)?.architecture);
        let triple = module.triple();
        let Some(processor) = own.filter(|&own| asked.is_none_or(|asked| asked == own)) else {
            let wanted = asked.map_or("aarch64, arm or power", Processor::name);
            let has = match triple.is_empty() {
                true => "names no target".into(),
                false => format!("is for `{triple}`"),
            };
            return Err(RewriteError(format!(
                "a false dependency is inline assembly for {wanted}, but the module {has}; \
                 compile it for {wanted}"
            )));
        };
        // The memory clobber keeps the compiler from moving a later store above the branch.
        let flags = processor.flags_of_dependency().map(|flags| format!("~{{{flags}}},"));
        let constraints = format!("r,{}~{{memory}}", flags.unwrap_or_default());
        // To Apple's assembler a semicolon starts a comment.
        let then = if triple.contains("apple") { "\n" } else { "; " };
        let text = format!("{}{then}1:", processor.false_dependency("$0", "${0:w}", 1).join(then));
        Ok(Self { module, text, constraints })
    }

    pub fn insert_after(&self, access: Value) -> Result<(), RewriteError> {
        let builder = Builder::beside(access, Side::After)?;
        let word = loaded_value(&builder, access)
            .and_then(|value| self.low_word(&builder, value))
            .ok_or_else(|| RewriteError::at(access, "it gives no value to branch on"))?;
        unsafe {
            let context = LLVMGetValueContext(word);
            let ty = LLVMFunctionType(LLVMVoidTypeInContext(context), &mut LLVMTypeOf(word), 1, 0);
            let (has_side_effects, aligns_stack, throws) = (1, 0, 0);
            let assembly = LLVMGetInlineAsm(
                ty,
                self.text.as_ptr().cast(),
                self.text.len(),
                self.constraints.as_ptr().cast(),
                self.constraints.len(),
                has_side_effects,
                aligns_stack,
                LLVMInlineAsmDialectATT,
                throws,
            );
            let call =
                LLVMBuildCall2(builder.0, ty, assembly, [word].as_mut_ptr(), 1, c"".as_ptr());
            let nounwind = LLVMCreateEnumAttribute(context, attribute_kind("nounwind"), 0);
            LLVMAddCallSiteAttribute(call, LLVMAttributeFunctionIndex, nounwind);
        }
        Ok(())
    }

    /// Any part of a value depends on the load that gave it, so 32 bits do for every type.
    fn low_word(&self, builder: &Builder, mut value: LLVMValueRef) -> Option<LLVMValueRef> {
        let (builder, name) = (builder.0, c"".as_ptr());
        unsafe {
            let context = LLVMGetValueContext(value);
            let word = LLVMInt32TypeInContext(context);
            loop {
                let ty = LLVMTypeOf(value);
                value = match LLVMGetTypeKind(ty) {
                    LLVMIntegerTypeKind => {
                        return Some(LLVMBuildIntCast2(builder, value, word, 0, name));
                    }
                    LLVMPointerTypeKind => LLVMBuildPtrToInt(builder, value, word, name),
                    LLVMStructTypeKind | LLVMArrayTypeKind if LLVMGetNumContainedTypes(ty) > 0 => {
                        LLVMBuildExtractValue(builder, value, 0, name)
                    }
                    LLVMVectorTypeKind => {
                        LLVMBuildExtractElement(builder, value, LLVMConstNull(word), name)
                    }
                    LLVMHalfTypeKind
                    | LLVMBFloatTypeKind
                    | LLVMFloatTypeKind
                    | LLVMDoubleTypeKind
                    | LLVMFP128TypeKind
                    | LLVMPPC_FP128TypeKind => {
                        let bits = LLVMSizeOfTypeInBits(self.module.data_layout().0, ty);
                        let int = LLVMIntTypeInContext(context, bits as u32);
                        LLVMBuildBitCast(builder, value, int, name)
                    }
                    _ => return None,
                };
            }
        }
    }
}

fn loaded_value(builder: &Builder, access: Value) -> Option<LLVMValueRef> {
    if access.is(LLVMStore) || access.is(LLVMFence) {
        return None;
    }
    // These two leave the value in a buffer, which is their last argument but the ordering.
    if !matches!(external_callee(access).as_deref(), Some("__atomic_load" | "__atomic_exchange")) {
        return Some(access.0);
    }
    let buffer = access.args().into_iter().nth_back(1)?;
    unsafe {
        let byte = LLVMInt8TypeInContext(LLVMGetValueContext(access.0));
        Some(LLVMBuildLoad2(builder.0, byte, buffer.0, c"".as_ptr()))
    }
}
