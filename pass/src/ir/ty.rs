//! Types, and their sizes on the target.

use fenceline_analysis::core::{FloatFormat, Width};
use llvm_sys::LLVMTypeKind::*;
use llvm_sys::core::*;
use llvm_sys::prelude::LLVMTypeRef;
use llvm_sys::target::*;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Type(pub(super) LLVMTypeRef);

#[derive(Clone, Copy, PartialEq)]
pub enum TypeKind {
    Void,
    Integer(Width),
    Float(FloatFormat),
    /// Power's `long double`: a pair of doubles, which can be moved but not computed with.
    DoubleDouble,
    Pointer,
    Vector(Type, u64),
    Array(Type, u64),
    Struct,
    /// Has no fixed size: opaque structs, scalable vectors, tokens and the like.
    Other,
}

impl Type {
    pub fn kind(self) -> TypeKind {
        unsafe {
            let element = || Type(LLVMGetElementType(self.0));
            match LLVMGetTypeKind(self.0) {
                LLVMVoidTypeKind => TypeKind::Void,
                LLVMIntegerTypeKind => TypeKind::Integer(LLVMGetIntTypeWidth(self.0)),
                LLVMHalfTypeKind => TypeKind::Float(FloatFormat::Half),
                LLVMBFloatTypeKind => TypeKind::Float(FloatFormat::BFloat),
                LLVMFloatTypeKind => TypeKind::Float(FloatFormat::Single),
                LLVMDoubleTypeKind => TypeKind::Float(FloatFormat::Double),
                LLVMX86_FP80TypeKind => TypeKind::Float(FloatFormat::X87),
                LLVMFP128TypeKind => TypeKind::Float(FloatFormat::Quad),
                LLVMPPC_FP128TypeKind => TypeKind::DoubleDouble,
                LLVMPointerTypeKind => TypeKind::Pointer,
                LLVMVectorTypeKind => TypeKind::Vector(element(), LLVMGetVectorSize(self.0).into()),
                LLVMArrayTypeKind => TypeKind::Array(element(), LLVMGetArrayLength2(self.0)),
                LLVMStructTypeKind if LLVMIsOpaqueStruct(self.0) == 0 => TypeKind::Struct,
                _ => TypeKind::Other,
            }
        }
    }

    pub fn is_scalar(self) -> bool {
        use TypeKind::*;
        matches!(self.kind(), Integer(_) | Float(_) | DoubleDouble | Pointer)
    }

    /// The format of a float, or of a vector's lanes.
    pub fn float_format(self) -> Option<FloatFormat> {
        match self.kind() {
            TypeKind::Float(format) => Some(format),
            TypeKind::Vector(lane, _) => lane.float_format(),
            _ => None,
        }
    }

    /// Of a struct.
    pub fn fields(self) -> impl Iterator<Item = Type> {
        (0..unsafe { LLVMCountStructElementTypes(self.0) }).map(move |index| self.field(index))
    }

    /// Of a struct.
    pub fn struct_name(self) -> Option<String> {
        let name = unsafe { LLVMGetStructName(self.0) };
        (!name.is_null())
            .then(|| unsafe { std::ffi::CStr::from_ptr(name) }.to_string_lossy().into())
    }

    pub fn field(self, index: u32) -> Type {
        Type(unsafe { LLVMStructGetTypeAtIndex(self.0, index) })
    }

    /// Of a function type.
    pub fn result(self) -> Type {
        Type(unsafe { LLVMGetReturnType(self.0) })
    }

    /// Of a function type.
    pub fn params(self) -> Vec<Type> {
        unsafe {
            let mut params = vec![std::ptr::null_mut(); LLVMCountParamTypes(self.0) as usize];
            LLVMGetParamTypes(self.0, params.as_mut_ptr());
            params.into_iter().map(Type).collect()
        }
    }

    pub fn is_function(self) -> bool {
        unsafe { LLVMGetTypeKind(self.0) == LLVMFunctionTypeKind }
    }

    /// Of a function type.
    pub fn is_variadic(self) -> bool {
        unsafe { LLVMIsFunctionVarArg(self.0) != 0 }
    }
}

/// Every type given to it must have a fixed size.
#[derive(Clone, Copy)]
pub struct DataLayout(pub LLVMTargetDataRef);

impl DataLayout {
    pub fn is_big_endian(self) -> bool {
        unsafe { LLVMByteOrder(self.0) == LLVMByteOrdering::LLVMBigEndian }
    }

    pub fn pointer_width(self) -> Width {
        unsafe { LLVMPointerSize(self.0) * 8 }
    }

    /// Of a scalar.
    pub fn width(self, ty: Type) -> Width {
        unsafe { LLVMSizeOfTypeInBits(self.0, ty.0) as Width }
    }

    /// The distance in bytes between neighbours in an array.
    pub fn size(self, ty: Type) -> u64 {
        unsafe { LLVMABISizeOfType(self.0, ty.0) }
    }

    pub fn align(self, ty: Type) -> u64 {
        unsafe { LLVMABIAlignmentOfType(self.0, ty.0).into() }
    }

    pub fn field_offset(self, ty: Type, index: u32) -> u64 {
        unsafe { LLVMOffsetOfElement(self.0, ty.0, index) }
    }
}
