//! Debug information. Where the C API has no getter, operands are read by their place in
//! LLVM 22's `DebugInfoMetadata.h`.

use std::ptr::null_mut;

use llvm_sys::LLVMDbgRecordKind;
use llvm_sys::core::*;
use llvm_sys::debuginfo::LLVMMetadataKind::*;
use llvm_sys::debuginfo::*;
use llvm_sys::prelude::{LLVMContextRef, LLVMDbgRecordRef, LLVMMetadataRef, LLVMValueRef};

use super::{Module, Value, bytes, list};

// Members of `llvm::DbgVariableRecord` that the C API lacks.
unsafe extern "C" {
    #[link_name = "_ZNK4llvm17DbgVariableRecord10getAddressEv"]
    fn record_address(record: LLVMDbgRecordRef) -> LLVMValueRef;
    #[link_name = "_ZNK4llvm17DbgVariableRecord25getNumVariableLocationOpsEv"]
    fn record_value_count(record: LLVMDbgRecordRef) -> u32;
}

/// DWARF's tags for types.
pub mod tag {
    pub const ARRAY: u16 = 0x01;
    pub const CLASS: u16 = 0x02;
    pub const ENUMERATION: u16 = 0x04;
    pub const MEMBER: u16 = 0x0d;
    pub const POINTER: u16 = 0x0f;
    pub const REFERENCE: u16 = 0x10;
    pub const STRUCT: u16 = 0x13;
    pub const TYPEDEF: u16 = 0x16;
    pub const UNION: u16 = 0x17;
    pub const INHERITANCE: u16 = 0x1c;
    pub const BASE: u16 = 0x24;
    pub const CONST: u16 = 0x26;
    pub const VARIANT_PART: u16 = 0x33;
    pub const VOLATILE: u16 = 0x35;
    pub const RESTRICT: u16 = 0x37;
    pub const RVALUE_REFERENCE: u16 = 0x42;
    pub const ATOMIC: u16 = 0x47;
}

/// Bounds each walk along a chain of nodes, which in bad input may be a cycle.
const LONGEST_CHAIN: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Metadata {
    node: LLVMMetadataRef,
    context: LLVMContextRef,
}

/// Says where a source variable is, from the next instruction on.
#[derive(Clone, Copy)]
pub struct DebugRecord {
    pub variable: Metadata,
    pub location: Metadata,
    expression: Metadata,
    /// The variable's address.
    pub address: Option<Value>,
    /// The variable's value.
    pub value: Option<Value>,
}

fn short_string(get: impl FnOnce(*mut u32) -> *const std::ffi::c_char) -> String {
    let mut length = 0;
    let start = get(&mut length);
    String::from_utf8_lossy(unsafe { bytes(start, length as usize) }).into_owned()
}

impl Value {
    fn metadata(self, node: LLVMMetadataRef) -> Option<Metadata> {
        (!node.is_null())
            .then(|| Metadata { node, context: unsafe { LLVMGetValueContext(self.0) } })
    }

    fn metadata_kind(self, name: &str) -> u32 {
        let length = name.len() as u32;
        unsafe {
            LLVMGetMDKindIDInContext(LLVMGetValueContext(self.0), name.as_ptr().cast(), length)
        }
    }

    /// Of an instruction.
    pub fn has_metadata(self, name: &str) -> bool {
        !unsafe { LLVMGetMetadata(self.0, self.metadata_kind(name)) }.is_null()
    }

    /// Of an instruction.
    pub fn location(self) -> Option<Metadata> {
        self.metadata(unsafe { LLVMInstructionGetDebugLoc(self.0) })
    }

    /// Of a function.
    pub fn subprogram(self) -> Option<Metadata> {
        self.metadata(unsafe { LLVMGetSubprogram(self.0) })
    }

    /// Of a global: each source variable that it holds, with the expression that says how.
    fn descriptions(self) -> Vec<(Metadata, Option<Metadata>)> {
        let (mut count, kind) = (0, self.metadata_kind("dbg"));
        unsafe {
            let entries = LLVMGlobalCopyAllMetadata(self.0, &mut count);
            let found = (0..count as u32)
                .filter(|&index| LLVMValueMetadataEntriesGetKind(entries, index) == kind)
                .filter_map(|index| {
                    self.metadata(LLVMValueMetadataEntriesGetMetadata(entries, index))
                })
                .filter_map(|pair| Some((pair.operand(0)?, pair.operand(1))))
                .collect();
            LLVMDisposeValueMetadataEntries(entries);
            found
        }
    }

    /// The source variable of a global, and the byte offset in it at which the global starts.
    pub fn global_variable(self) -> Option<(Metadata, u64)> {
        let &(variable, expression) = self.descriptions().first()?;
        Some((variable, expression.and_then(Metadata::fragment_offset).unwrap_or(0)))
    }

    /// Every source variable of a global, with whether the global holds it only in part or in code.
    pub fn global_variables(self) -> Vec<(Metadata, bool)> {
        let is_whole = |expression: Metadata| expression.as_value().text().ends_with("()");
        self.descriptions()
            .into_iter()
            .map(|(variable, it)| (variable, !it.is_none_or(is_whole)))
            .collect()
    }

    /// The records of variables that stand before an instruction.
    pub fn debug_records(self) -> impl Iterator<Item = DebugRecord> {
        use LLVMDbgRecordKind::*;
        let records = list(unsafe { LLVMGetFirstDbgRecord(self.0) }, LLVMGetNextDbgRecord);
        records.filter_map(move |record| unsafe {
            let value = || {
                (record_value_count(record) == 1)
                    .then(|| Value::new(LLVMDbgVariableRecordGetValue(record, 0)))?
            };
            let (address, value) = match LLVMDbgRecordGetKind(record) {
                LLVMDbgRecordLabel => return None,
                LLVMDbgRecordDeclare => (value(), None),
                LLVMDbgRecordValue => (None, value()),
                LLVMDbgRecordAssign => (Value::new(record_address(record)), value()),
            };
            Some(DebugRecord {
                variable: self.metadata(LLVMDbgVariableRecordGetVariable(record))?,
                location: self.metadata(LLVMDbgRecordGetDebugLoc(record))?,
                expression: self.metadata(LLVMDbgVariableRecordGetExpression(record))?,
                address,
                value,
            })
        })
    }
}

impl Module {
    /// The global variables that the compile units list, whether or not they are still there.
    pub fn described_globals(self) -> Vec<Metadata> {
        const GLOBALS: usize = 6;
        let (name, context) = (c"llvm.dbg.cu".as_ptr(), unsafe { LLVMGetModuleContext(self.0) });
        let mut units =
            vec![null_mut(); unsafe { LLVMGetNamedMetadataNumOperands(self.0, name) } as usize];
        unsafe { LLVMGetNamedMetadataOperands(self.0, name, units.as_mut_ptr()) };
        let units = units
            .into_iter()
            .map(|unit| Metadata { node: unsafe { LLVMValueAsMetadata(unit) }, context });
        let lists = units.filter_map(|unit| unit.operand(GLOBALS));
        let pairs = lists
            .flat_map(|list| list.raw_operands().into_iter().filter_map(move |it| list.wrap(it)));
        pairs.filter_map(|pair| pair.operand(0)).collect()
    }
}

impl DebugRecord {
    /// The byte offset in the variable of the part that is described; `None` if that part has to
    /// be computed from the operand.
    pub fn offset(&self) -> Option<u64> {
        self.expression.fragment_offset()
    }

    /// The operations and operands that give the variable from the record's operand.
    pub fn operations(&self) -> Vec<String> {
        let text = self.expression.as_value().text();
        let list = text.split_once("!DIExpression(").map_or("", |(_, rest)| rest);
        list.split([',', ' ', ')']).filter(|word| !word.is_empty()).map(str::to_owned).collect()
    }

    /// Whether `value` is really the variable's address.
    pub fn is_indirect(&self) -> bool {
        self.expression.as_value().text().ends_with("(DW_OP_deref)")
    }
}

impl Metadata {
    fn related(self, node: LLVMMetadataRef) -> Option<Self> {
        (!node.is_null()).then_some(Self { node, ..self })
    }

    fn kind(self) -> LLVMMetadataKind {
        unsafe { LLVMGetMetadataKind(self.node) }
    }

    fn as_value(self) -> Value {
        Value(unsafe { LLVMMetadataAsValue(self.context, self.node) })
    }

    fn raw_operands(self) -> Vec<LLVMValueRef> {
        if matches!(self.kind(), LLVMMDStringMetadataKind | LLVMConstantAsMetadataMetadataKind) {
            return Vec::new();
        }
        let node = self.as_value().0;
        let mut operands = vec![null_mut(); unsafe { LLVMGetMDNodeNumOperands(node) } as usize];
        unsafe { LLVMGetMDNodeOperands(node, operands.as_mut_ptr()) };
        operands
    }

    fn wrap(self, operand: LLVMValueRef) -> Option<Self> {
        self.related(unsafe { LLVMValueAsMetadata(Value::new(operand)?.0) })
    }

    fn operand(self, index: usize) -> Option<Self> {
        self.wrap(*self.raw_operands().get(index)?)
    }

    fn string_operand(self, index: usize) -> Option<String> {
        let operand = Value::new(*self.raw_operands().get(index)?)?;
        Some(short_string(|length| unsafe { LLVMGetMDString(operand.0, length) }))
            .filter(|text| !text.is_empty())
    }

    /// Of an expression: 0 if it is empty, the offset if it only picks a fragment.
    fn fragment_offset(self) -> Option<u64> {
        let text = self.as_value().text();
        match text.split_once("!DIExpression(")?.1 {
            ")" => Some(0),
            rest => {
                let (bits, _) = rest.strip_prefix("DW_OP_LLVM_fragment, ")?.split_once(',')?;
                Some(bits.parse::<u64>().ok()? / 8)
            }
        }
    }

    /// Of a location: itself, then the call that it was inlined at, and so on.
    pub fn inline_chain(self) -> impl Iterator<Item = Self> {
        let outer = |inner: &Self| inner.related(unsafe { LLVMDILocationGetInlinedAt(inner.node) });
        std::iter::successors(Some(self), outer).take(LONGEST_CHAIN)
    }

    /// Of a location.
    pub fn line_and_column(self) -> (u32, u32) {
        unsafe { (LLVMDILocationGetLine(self.node), LLVMDILocationGetColumn(self.node)) }
    }

    /// Of a location.
    pub fn scope(self) -> Option<Self> {
        self.related(unsafe { LLVMDILocationGetScope(self.node) })
    }

    /// Of a scope or a type.
    pub fn file(self) -> Option<Self> {
        self.related(unsafe { LLVMDIScopeGetFile(self.node) })
            .filter(|file| matches!(file.kind(), LLVMDIFileMetadataKind))
    }

    /// Of a file.
    pub fn directory_and_path(self) -> (String, String) {
        (
            short_string(|length| unsafe { LLVMDIFileGetDirectory(self.node, length) }),
            short_string(|length| unsafe { LLVMDIFileGetFilename(self.node, length) }),
        )
    }

    /// Of a file.
    pub fn checksum(self) -> Option<String> {
        self.string_operand(2)
    }

    /// Of a scope in a function: that function's name in the source, or else its symbol.
    pub fn function_name(self) -> Option<String> {
        let subprogram = std::iter::successors(Some(self), |scope| scope.operand(1))
            .take(LONGEST_CHAIN)
            .find(|scope| matches!(scope.kind(), LLVMDISubprogramMetadataKind))?;
        subprogram.string_operand(2).or_else(|| subprogram.string_operand(3))
    }

    /// Of a subprogram. The C API gives its flags only as text.
    pub fn is_optimised(self) -> bool {
        let text = self.as_value().text();
        text.rsplit_once("spFlags: ").is_some_and(|(_, flags)| flags.contains("DISPFlagOptimized"))
    }

    /// Of a subprogram that is a definition.
    pub fn compile_unit(self) -> Option<Self> {
        self.operand(5)
    }

    /// Of a local variable: whether it is declared in its function's outermost block.
    pub fn is_outermost_variable(self) -> bool {
        self.operand(0).is_some_and(|scope| matches!(scope.kind(), LLVMDISubprogramMetadataKind))
    }

    /// Of a global variable: its name, after those of its namespaces.
    pub fn global_variable_name(self) -> Option<String> {
        let scopes =
            std::iter::successors(self.operand(0), |scope| scope.operand(1)).take(LONGEST_CHAIN);
        let namespaces =
            scopes.take_while(|scope| matches!(scope.kind(), LLVMDINamespaceMetadataKind));
        let names = namespaces.filter_map(|namespace| namespace.string_operand(2));
        Some(names.fold(self.variable_name()?, |inner, outer| format!("{outer}::{inner}")))
    }

    /// Of a variable.
    pub fn variable_file(self) -> Option<Self> {
        self.operand(2).filter(|file| matches!(file.kind(), LLVMDIFileMetadataKind))
    }

    /// Of a variable.
    pub fn variable_name(self) -> Option<String> {
        self.string_operand(1)
    }

    /// Of a variable.
    pub fn variable_line(self) -> u32 {
        unsafe { LLVMDIVariableGetLine(self.node) }
    }

    /// Of a variable.
    pub fn variable_type(self) -> Option<Self> {
        self.operand(3).filter(|ty| ty.is_type())
    }

    fn is_type(self) -> bool {
        matches!(
            self.kind(),
            LLVMDIBasicTypeMetadataKind
                | LLVMDIDerivedTypeMetadataKind
                | LLVMDICompositeTypeMetadataKind
        )
    }

    /// Of a type.
    pub fn tag(self) -> u16 {
        unsafe { LLVMGetDINodeTag(self.node) }
    }

    /// Of a type. A reference counts as one.
    pub fn is_pointer(self) -> bool {
        matches!(self.tag(), tag::POINTER | tag::REFERENCE | tag::RVALUE_REFERENCE)
    }

    /// Of a type.
    pub fn is_record(self) -> bool {
        matches!(self.tag(), tag::STRUCT | tag::CLASS | tag::UNION)
    }

    /// Of a type or a member.
    pub fn type_name(self) -> Option<String> {
        self.string_operand(2)
    }

    /// Of a type: the name of the outermost namespace around it.
    pub fn root_namespace(self) -> Option<String> {
        std::iter::successors(self.operand(1), |scope| scope.operand(1))
            .take(LONGEST_CHAIN)
            .filter(|scope| matches!(scope.kind(), LLVMDINamespaceMetadataKind))
            .last()?
            .string_operand(2)
    }

    /// Of a type: the namespaces, types and functions around it, innermost first.
    pub fn named_scopes(self) -> impl Iterator<Item = Self> {
        let outer = |scope: &Self| scope.operand(1);
        let is_named = |scope: &Self| {
            scope.is_type()
                || matches!(
                    scope.kind(),
                    LLVMDINamespaceMetadataKind | LLVMDISubprogramMetadataKind
                )
        };
        std::iter::successors(outer(&self), outer).take(LONGEST_CHAIN).filter(is_named)
    }

    /// Of a type.
    pub fn type_line(self) -> u32 {
        unsafe { LLVMDITypeGetLine(self.node) }
    }

    /// Of a subprogram.
    pub fn result_type(self) -> Option<Self> {
        self.operand(4)?.operand(5)?.operand(0).filter(|ty| ty.is_type())
    }

    /// Of a subprogram.
    pub fn subprogram_line(self) -> u32 {
        unsafe { LLVMDISubprogramGetLine(self.node) }
    }

    /// Of a subprogram.
    pub fn parameter_types(self) -> Vec<Option<Self>> {
        let types = self.operand(4).and_then(|it| it.operand(5)).map(Self::raw_operands);
        let types = types.into_iter().flatten().skip(1);
        types.map(|ty| self.wrap(ty).filter(|ty| ty.is_type())).collect()
    }

    /// Of a basic type. The C API gives its encoding only as text.
    pub fn is_signed(self) -> bool {
        let text = self.as_value().text();
        text.rsplit_once("encoding: ").is_some_and(|(_, rest)| rest.starts_with("DW_ATE_signed"))
    }

    /// Of a subprogram, unless the optimiser has changed its parameters.
    pub fn first_parameter_type(self) -> Option<Self> {
        let signature = self.operand(4)?;
        let first = signature.operand(5)?.operand(1).filter(|ty| ty.is_type())?;
        (!signature.as_value().text().contains("DW_CC_nocall")).then_some(first)
    }

    /// Of a Rust enum: a member for each variant.
    pub fn variants(self) -> Vec<Self> {
        let is_part = |part: &Self| part.is_type() && part.tag() == tag::VARIANT_PART;
        self.elements().into_iter().filter(is_part).flat_map(Self::members).collect()
    }

    /// Of a type or a member.
    pub fn size_in_bits(self) -> u64 {
        unsafe { LLVMDITypeGetSizeInBits(self.node) }
    }

    /// Of a member.
    pub fn offset_in_bits(self) -> u64 {
        unsafe { LLVMDITypeGetOffsetInBits(self.node) }
    }

    /// Of a type: what it points to, qualifies, renames or is an array of.
    pub fn base_type(self) -> Option<Self> {
        self.operand(5).filter(|ty| ty.is_type())
    }

    fn elements(self) -> Vec<Self> {
        let elements = self.operand(6).map(Self::raw_operands).unwrap_or_default();
        elements.into_iter().filter_map(|element| self.wrap(element)).collect()
    }

    /// Of a struct, class or union: whether its members are left to another unit to describe.
    pub fn is_only_declared(self) -> bool {
        self.is_type() && unsafe { LLVMDITypeGetFlags(self.node) } & LLVMDIFlagFwdDecl != 0
    }

    /// Of a struct, class or union: its fields and base classes.
    pub fn members(self) -> Vec<Self> {
        let is_member = |member: &Self| {
            member.is_type()
                && matches!(member.tag(), tag::MEMBER | tag::INHERITANCE)
                && unsafe { LLVMDITypeGetFlags(member.node) } & LLVMDIFlagStaticMember == 0
        };
        self.elements().into_iter().filter(is_member).collect()
    }

    /// Of an array: its length in each dimension, where that is a constant.
    pub fn dimensions(self) -> Vec<Option<u64>> {
        let count = |range: Self| Value::new(*range.raw_operands().first()?)?.small_int();
        self.elements().into_iter().map(count).collect()
    }
}
