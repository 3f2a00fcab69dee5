//! The user's functions and globals with their types in the source, as debug information has them.

use super::{FunctionId, GlobalId, Handle, Site, index_type};

index_type!(TypeId);

#[derive(Clone, Debug, Default)]
pub struct Declarations {
    pub types: Vec<SourceType>,
    /// The names of records and typedefs.
    pub type_names: Vec<(String, TypeId)>,
    pub signatures: Vec<Signature>,
    pub global_types: Vec<(GlobalId, TypeId)>,
}

/// A library's wrapper of one value, such as `std::atomic` or `UnsafeCell`, is that value.
#[derive(Clone, Debug)]
pub struct SourceType {
    pub name: String,
    pub size: u64,
    pub shape: TypeShape,
}

#[derive(Clone, Debug)]
pub enum TypeShape {
    /// Also a `bool`, an enumeration, or the bits of a float.
    Integer {
        is_signed: bool,
    },
    Pointer(Option<TypeId>),
    /// Without its bit-fields.
    Record(Vec<Member>),
    Array(TypeId),
    Opaque,
}

#[derive(Clone, Debug)]
pub struct Member {
    /// Absent for a base class, and for an anonymous struct or union.
    pub name: Option<String>,
    pub offset: u64,
    pub ty: TypeId,
}

#[derive(Clone, Debug)]
pub struct Signature {
    pub function: FunctionId,
    /// With no namespace.
    pub name: String,
    pub site: Site,
    pub parameters: Vec<Option<TypeId>>,
    pub result: Option<TypeId>,
    pub locals: Vec<LocalVariable>,
}

/// A variable that has a stack slot, as all have in unoptimised C.
#[derive(Clone, Debug)]
pub struct LocalVariable {
    pub name: String,
    pub allocation: Handle,
    pub ty: TypeId,
}
