//! Source expressions for memory, built by walking down debug types.

use fenceline_analysis::platform::{cpp_std, rust_std};

use crate::ir::{Metadata, tag};
use crate::program::Source;

/// Bounds each walk down a type, which in bad input may contain itself.
pub const DEEPEST: usize = 64;

/// The way from an address to a byte: a constant, plus indices known only at run time.
#[derive(Clone, Default)]
pub struct Path {
    pub offset: u64,
    pub indices: Vec<Index>,
}

#[derive(Clone)]
pub struct Index {
    pub stride: u64,
    pub name: Option<String>,
}

impl Path {
    /// Takes out of the path the subscript of an array with elements of this size.
    fn subscript(&mut self, stride: u64) -> String {
        let constant = self.offset / stride;
        self.offset %= stride;
        let taken: Vec<_> =
            self.indices.extract_if(.., |index| index.stride % stride == 0).collect();
        match &taken[..] {
            [] => format!("[{constant}]"),
            [Index { name: Some(name), stride: own }] if *own == stride => match constant {
                0 => format!("[{name}]"),
                _ => format!("[{name} + {constant}]"),
            },
            _ => "[_]".into(),
        }
    }
}

/// How an expression reaches through a pointer that it has yet to spell.
#[derive(Clone, Copy, PartialEq)]
enum Through {
    Nothing,
    /// `*p` and `p->field`
    Pointer,
    /// `*p` and `p.field`
    RustPointer,
}

#[derive(Clone)]
pub struct Place {
    text: String,
    through: Through,
    ty: Option<Metadata>,
}

/// The type without typedefs and qualifiers.
pub fn plain(ty: Metadata) -> Option<Metadata> {
    use tag::{ATOMIC, CONST, RESTRICT, TYPEDEF, VOLATILE};
    std::iter::successors(Some(ty), |ty| ty.base_type())
        .take(DEEPEST)
        .find(|ty| !matches!(ty.tag(), TYPEDEF | CONST | VOLATILE | RESTRICT | ATOMIC))
}

pub fn size_of(ty: Metadata) -> u64 {
    plain(ty).map_or(0, |ty| ty.size_in_bits() / 8)
}

/// Of a plain type. Debug information need not give a pointer a size.
pub fn size_in_memory(source: &Source, ty: Metadata) -> u64 {
    if ty.is_pointer() { source.target.pointer_bytes() } else { size_of(ty) }
}

impl Place {
    pub fn variable(variable: Metadata) -> Option<Self> {
        let ty = variable.variable_type().and_then(plain);
        Some(Self { ty, ..Self::untyped(variable.variable_name()?) })
    }

    pub fn untyped(text: String) -> Self {
        Self { text, through: Through::Nothing, ty: None }
    }

    pub fn is_typed(&self) -> bool {
        self.ty.is_some()
    }

    pub fn text(&self) -> String {
        match self.through {
            Through::Nothing => self.text.clone(),
            _ => format!("*{}", self.text),
        }
    }

    /// The text, fit to take a postfix operator.
    fn operand(&self) -> String {
        match self.through {
            Through::Nothing | Through::RustPointer => self.text.clone(),
            Through::Pointer => format!("(*{})", self.text),
        }
    }

    fn append(&mut self, text: String) {
        (self.text, self.through) = (text, Through::Nothing);
    }

    /// What this place points to.
    pub fn pointee(&self) -> Self {
        let pointer = self.ty.filter(|ty| ty.is_pointer());
        let through = match pointer {
            Some(pointer) if pointer.tag() != tag::POINTER => Through::Nothing,
            // Only rustc names its pointer types.
            Some(pointer) if pointer.type_name().is_some() => Through::RustPointer,
            _ => Through::Pointer,
        };
        let ty = pointer.and_then(Metadata::base_type).and_then(plain);
        Self { text: self.operand(), through, ty }
    }

    /// The `size` bytes along a path from this place, which may be one of an array that a
    /// pointer points into. Gives `None` if the path leads where the type says nothing.
    pub fn reach(mut self, source: &Source, mut path: Path, size: u64) -> Option<Self> {
        let stride = self.ty.map_or(0, size_of);
        let at_start = path.offset == 0 && path.indices.is_empty();
        if self.through == Through::Nothing || at_start {
            return ((path.offset as i64) >= 0).then(|| self.part(source, path, size));
        }
        if (path.offset as i64) < 0 || stride == 0 {
            return None;
        }
        // A pointer to bytes often stands for one to something else, as in Rust's `Vec`.
        if stride == 1 && size > 1 {
            return Some(Self::untyped(format!("{}[_]", self.text)));
        }
        let beyond = path.offset >= stride || path.indices.iter().any(|i| i.stride % stride == 0);
        if beyond && !self.ends_in_open_array() {
            self.append(format!("{}{}", self.text, path.subscript(stride)));
        }
        Some(self.part(source, path, size))
    }

    fn ends_in_open_array(&self) -> bool {
        let last = self.ty.and_then(|ty| ty.members().pop()).and_then(Metadata::base_type);
        last.and_then(plain).is_some_and(is_open_array)
    }

    /// The smallest field or element that holds all the `size` bytes along a path.
    pub fn part(mut self, source: &Source, mut path: Path, size: u64) -> Self {
        for _ in 0..DEEPEST {
            let Some(ty) = self.ty else { break };
            let inner = match ty.tag() {
                tag::ARRAY => self.enter_array(ty, &mut path, size),
                _ if ty.is_record() => self.enter_record(source, ty, &mut path, size),
                _ => None,
            };
            let Some(inner) = inner else { break };
            self.ty = plain(inner);
        }
        self
    }

    fn enter_array(&mut self, array: Metadata, path: &mut Path, size: u64) -> Option<Metadata> {
        let (element, dimensions) = (array.base_type()?, array.dimensions());
        for inner in 1..=dimensions.len() {
            let mut lengths = dimensions[inner..].iter();
            let stride =
                lengths.try_fold(size_of(element), |size, &length| size.checked_mul(length?))?;
            if stride == 0 || size > stride - path.offset % stride {
                return None;
            }
            self.append(format!("{}{}", self.operand(), path.subscript(stride)));
        }
        Some(element)
    }

    fn enter_record(
        &mut self,
        source: &Source,
        record: Metadata,
        path: &mut Path,
        size: u64,
    ) -> Option<Metadata> {
        let members = record.members();
        let mut holders =
            members.iter().copied().filter(|&member| holds(member, path.offset, size));
        let member = match record.tag() {
            tag::UNION => {
                let exact = holders.clone().find(|member| member.size_in_bits() / 8 == size);
                exact.or_else(|| holders.next())?
            }
            // Bit-fields that share a byte cannot be told apart.
            _ => holders
                .next()
                .filter(|first| first.tag() != tag::MEMBER || holders.next().is_none())?,
        };
        path.offset -= member.offset_in_bits() / 8;
        if let Some(name) = shown_name(source, record, member, members.len()) {
            let dot = if self.through == Through::Pointer { "->" } else { "." };
            self.append(format!("{}{dot}{name}", self.text));
        }
        member.base_type()
    }
}

pub fn is_open_array(ty: Metadata) -> bool {
    ty.tag() == tag::ARRAY
        && ty.size_in_bits() == 0
        && matches!(ty.dimensions()[..], [None | Some(0 | u64::MAX), ..])
}

pub fn holds(member: Metadata, offset: u64, size: u64) -> bool {
    let Some(ty) = member.base_type().and_then(plain) else { return false };
    let bits = match member.size_in_bits() {
        _ if is_open_array(ty) => u64::MAX,
        0 if member.tag() == tag::INHERITANCE && ty.members().is_empty() => 0,
        0 => ty.size_in_bits(),
        bits => bits,
    };
    let start = member.offset_in_bits();
    start / 8 <= offset
        && offset.saturating_add(size.max(1)) <= start.saturating_add(bits).div_ceil(8)
}

/// Hides the fields that the source never spells: those inside a library's wrappers.
fn shown_name(
    source: &Source,
    record: Metadata,
    member: Metadata,
    members: usize,
) -> Option<String> {
    let name = member.type_name()?;
    if let Some(number) = name.strip_prefix("__").filter(|rest| rest.parse::<u32>().is_ok()) {
        return (members > 1).then(|| number.to_owned());
    }
    let file = source.sites.file(record.file());
    let hidden = if file.is_library && !file.path.ends_with(".rs") {
        cpp_std::is_reserved_member(&name)
    } else if record.root_namespace().is_some_and(|root| rust_std::is_standard_crate(&root)) {
        !rust_std::is_familiar_member(&name)
    } else {
        // The two halves of a Rust slice or trait object.
        matches!(name.as_str(), "data_ptr" | "pointer")
            && record.type_name().is_some_and(|name| name.starts_with(['&', '*']))
    };
    (!hidden).then_some(name)
}
