//! Walks down a type to the members that enclose some bytes.

use fenceline_analysis::core::Field;
use fenceline_analysis::platform::{cpp_std, rust_std};

use crate::ir::{Metadata, Type, TypeKind, tag};
use crate::names::place::{holds, is_open_array, plain, size_in_memory, size_of};
use crate::program::Source;

/// Bounds each walk down a type, which in bad input may contain itself.
const MOST_TYPES: u32 = 128;

/// The bytes that are asked about, from some address.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Bytes {
    pub offset: u64,
    pub size: u64,
    /// Of the subscripts that are known only at run time.
    pub strides: Vec<u64>,
    /// Whether only the type of the pointer that lies there is wanted.
    pub is_pointer: bool,
}

impl Bytes {
    pub fn moved(&self, by: u64) -> Self {
        Self { offset: self.offset.wrapping_add(by), ..self.clone() }
    }

    fn in_element(&self, stride: u64) -> Option<Self> {
        let offset = (self.offset as i64).checked_rem_euclid(stride.try_into().ok()?)? as u64;
        let strides = self.strides.iter().copied().filter(|own| own % stride != 0).collect();
        Some(Self { offset, strides, ..*self })
    }
}

#[derive(Clone, Default)]
pub struct Found {
    /// Innermost first.
    pub fields: Vec<Field>,
    /// The type of the pointer that the bytes are, if they were asked about as one.
    pub pointer: Option<Metadata>,
    /// Whether the type had to be stretched to cover the bytes.
    pub is_guess: bool,
}

/// The bytes in an object of this type.
pub fn within(source: &Source, ty: Metadata, bytes: &Bytes) -> Option<Found> {
    descend(source, ty, bytes, &mut { MOST_TYPES })
}

/// The bytes from where a pointer of this type points, which may be into an array.
pub fn behind(source: &Source, pointer: Metadata, bytes: &Bytes) -> Option<Found> {
    let ty = pointer.base_type()?;
    let mut bytes = bytes.clone();
    // A tag that was subtracted leaves the offset short of the access's alignment.
    if matches!(bytes.size, 2 | 4 | 8) {
        bytes.offset = bytes.offset.wrapping_add(bytes.size - 1) & !(bytes.size - 1);
    }
    let direct = within(source, ty, &bytes);
    let is_reference = pointer.tag() != tag::POINTER
        || pointer.type_name().is_some_and(|name| name.starts_with('&'));
    if is_reference || direct.as_ref().is_some_and(|found| !found.is_guess) {
        return direct;
    }
    let element = bytes.in_element(size_of(ty))?;
    let mut found = within(source, ty, &element)?;
    found.is_guess |= element.strides.len() == bytes.strides.len();
    Some(found)
}

fn descend(source: &Source, named: Metadata, bytes: &Bytes, left: &mut u32) -> Option<Found> {
    *left = left.checked_sub(1)?;
    let ty = plain(named)?;
    match ty.tag() {
        tag::ARRAY if bytes.offset < size_of(ty) || is_open_array(ty) => {
            let element = ty.base_type()?;
            descend(source, element, &bytes.in_element(size_of(element))?, left)
        }
        tag::ARRAY => None,
        _ if ty.is_record() => descend_record(source, named, bytes, left),
        _ => {
            let fits = bytes.offset.checked_add(bytes.size)? <= size_in_memory(source, ty);
            let pointer = Some(ty).filter(|ty| ty.is_pointer() && ty.base_type().is_some());
            let is_guess = !bytes.strides.is_empty();
            (fits && (pointer.is_some() || !bytes.is_pointer)).then_some(Found {
                fields: Vec::new(),
                pointer,
                is_guess,
            })
        }
    }
}

fn descend_record(
    source: &Source,
    named: Metadata,
    bytes: &Bytes,
    left: &mut u32,
) -> Option<Found> {
    let record = plain(named)?;
    let (members, variants) = (record.members(), record.variants());
    if (bytes.offset as i64) < 0 {
        return None;
    }
    let mut qualifiers =
        std::iter::successors(Some(named), |ty| ty.base_type()).take_while(|&ty| ty != record);
    if !bytes.is_pointer
        && bytes.offset < size_of(record)
        && qualifiers.any(|ty| ty.tag() == tag::ATOMIC)
    {
        return Some(Found::default());
    }
    if record.is_only_declared() && !bytes.is_pointer {
        let name = record_name(source, named, record);
        let fields = Vec::from_iter(field(name, format!("+{}", bytes.offset), false));
        return Some(Found { fields, ..Found::default() });
    }
    let holders = members.iter().chain(&variants).filter(|&&m| holds(m, bytes.offset, bytes.size));
    for &member in holders {
        let inner = bytes.moved((member.offset_in_bits() / 8).wrapping_neg());
        let Some(mut found) = descend(source, member.base_type()?, &inner, left) else { continue };
        if !bytes.is_pointer && member.tag() == tag::MEMBER && variants.is_empty() {
            let is_sole = members.iter().all(|&other| other == member || !is_data(other, 8));
            let name = member.type_name().map(|name| match name.strip_prefix("__") {
                Some(number) if number.parse::<u32>().is_ok() => number.to_owned(),
                _ => name,
            });
            let record = record_name(source, named, record);
            // The members of an atomic struct are not locations of their own.
            if is_atomic(&record) {
                found.fields.clear();
            }
            found.fields.extend(name.and_then(|member| field(record, member, is_sole)));
        }
        return Some(found);
    }
    // An atomic struct is accessed whole.
    let is_whole = bytes.offset == 0 && bytes.size == size_of(record) && !bytes.is_pointer;
    is_whole.then(Found::default)
}

fn is_atomic(record: &str) -> bool {
    rust_std::is_atomic_type(record) || cpp_std::is_atomic_type(record)
}

fn field(record: String, member: String, is_sole: bool) -> Option<Field> {
    let is_wrapper = is_atomic(&record)
        || rust_std::is_wrapper_type(&record)
        || cpp_std::is_wrapper_type(&record);
    (!is_wrapper).then_some(Field { record, member, is_sole })
}

/// Neither empty nor padding.
fn is_data(member: Metadata, depth: u32) -> bool {
    let Some(ty) = member.base_type().and_then(plain) else { return false };
    let name = member.type_name().unwrap_or_default().to_lowercase();
    let is_filler = name.contains("pad") || name.contains("filler");
    match ty.tag() {
        tag::ARRAY if is_filler && ty.base_type().is_some_and(|byte| size_of(byte) == 1) => false,
        tag::ARRAY => is_open_array(ty) || size_of(ty) > 0,
        // C++ gives an empty class one byte.
        tag::STRUCT | tag::CLASS if size_of(ty) == 1 && ty.variants().is_empty() => {
            depth > 0 && ty.members().into_iter().take(8).any(|inner| is_data(inner, depth / 2))
        }
        _ => ty.is_pointer() || size_of(ty) > 0 || member.size_in_bits() > 0,
    }
}

fn record_name(source: &Source, named: Metadata, record: Metadata) -> String {
    let aliases = std::iter::successors(Some(named), |ty| ty.base_type());
    let aliases = aliases.take_while(|&ty| ty != record).filter(|ty| ty.tag() == tag::TYPEDEF);
    let Some(ty) = record.type_name().map(|_| record).or_else(|| aliases.last()) else {
        // The directories that lead to a header differ between translation units.
        let file = source.sites.file(record.file());
        let name = file.path.rsplit('/').next().unwrap_or_default();
        return format!("{name}:{}", record.type_line());
    };
    let scopes = [ty].into_iter().chain(ty.named_scopes());
    let mut names: Vec<String> = scopes.filter_map(Metadata::type_name).collect();
    names.reverse();
    without_arguments(&names.join("::"))
}

/// Also leaves out libc++'s inline namespace.
fn without_arguments(name: &str) -> String {
    let mut depth = 0_usize;
    let is_outside = |&letter: &char| {
        depth += usize::from(letter == '<');
        let is_outside = depth == 0;
        depth = depth.saturating_sub(usize::from(letter == '>'));
        is_outside
    };
    let name: String = name.replace("->", "").chars().filter(is_outside).collect();
    cpp_std::without_inline_namespace(&name)
}

/// The bytes in an object of an IR type, whose members are named by their offsets.
pub fn within_ir(source: &Source, mut ty: Type, bytes: &Bytes) -> Option<Found> {
    let (layouts, mut fields) = (&source.layouts, Vec::new());
    let mut offset = bytes.offset.checked_rem(layouts.size(ty)?)?;
    loop {
        match ty.kind() {
            TypeKind::Array(element, _) => {
                (ty, offset) = (element, offset.checked_rem(layouts.size(element)?)?);
            }
            TypeKind::Struct => {
                let placed =
                    (0..).zip(ty.fields()).map(|(n, f)| (layouts.data.field_offset(ty, n), f));
                let placed: Vec<_> = placed.filter(|&(_, f)| layouts.size(f) != Some(0)).collect();
                let &(start, inner) = placed.iter().rfind(|(start, _)| *start <= offset)?;
                if let Some(name) = ty.struct_name() {
                    // Such as `struct.node.12`.
                    let name = without_arguments(&name);
                    let is_kind = |part: &&str| matches!(*part, "struct" | "class" | "union");
                    let record = name.split('.').find(|part| !is_kind(part))?.to_owned();
                    fields.extend(field(record, format!("+{start}"), placed.len() == 1));
                }
                (ty, offset) = (inner, offset - start);
            }
            _ => break,
        }
    }
    fields.reverse();
    (!bytes.is_pointer && !fields.is_empty()).then_some(Found { fields, ..Found::default() })
}
