//! The source types of the user's functions and globals, for specs to name fields by.

use fenceline_analysis::core::{
    Declarations, FunctionId, GlobalId, Handle, LocalVariable, Member, Origin, Signature, Site,
    SourceType, TypeId, TypeShape,
};
use fenceline_analysis::platform::rust_std;
use rustc_hash::FxHashMap;

use super::place::{DEEPEST, plain, size_in_memory};
use crate::ir::{Metadata, Value, tag};
use crate::program::{Source, stack_variables};

struct Reader<'a> {
    source: &'a Source,
    declarations: Declarations,
    ids: FxHashMap<Metadata, TypeId>,
    /// The types that have a number and no shape yet.
    pending: Vec<Metadata>,
}

pub fn declarations(source: &Source) -> Declarations {
    let (declarations, ids, pending) = Default::default();
    let mut reader = Reader { source, declarations, ids, pending };
    for (index, &function) in source.functions.iter().enumerate() {
        let signature = reader.signature(FunctionId::new(index), function);
        reader.declarations.signatures.extend(signature);
    }
    for (index, global) in source.globals.iter().enumerate() {
        let whole = global.global_variables().into_iter().find(|(_, is_fragment)| !is_fragment);
        let own =
            whole.filter(|(variable, _)| !source.sites.file(variable.variable_file()).is_library);
        let ty = own.and_then(|(variable, _)| reader.id(variable.variable_type()?));
        reader.declarations.global_types.extend(ty.map(|ty| (GlobalId::new(index), ty)));
    }
    while let Some(ty) = reader.pending.pop() {
        let shape = reader.shape(ty);
        reader.declarations.types[reader.ids[&ty].index()].shape = shape;
    }
    reader.declarations
}

impl Reader<'_> {
    fn signature(&mut self, id: FunctionId, function: Value) -> Option<Signature> {
        let subprogram = (function.is_function() && !function.is_declaration())
            .then(|| function.subprogram())??;
        let position = self.source.sites.position(subprogram, subprogram.subprogram_line(), 0);
        if position.file.is_library {
            return None;
        }
        let (slots, mut locals) = (stack_variables(function), Vec::new());
        for (instruction, number) in function.instructions().zip(0..) {
            // A type that only an optimised variable has can be named too.
            instruction
                .debug_records()
                .filter_map(|it| it.variable.variable_type())
                .for_each(|ty| _ = self.id(ty));
            if let Some(record) = slots.get(&instruction).filter(|it| it.offset() == Some(0))
                && let Some(name) = record.variable.variable_name()
                && let Some(ty) = record.variable.variable_type().and_then(|ty| self.id(ty))
            {
                locals.push(LocalVariable {
                    name,
                    allocation: Handle { function: id, instruction: number },
                    ty,
                });
            }
        }
        Some(Signature {
            function: id,
            name: position.function.to_string(),
            site: Site::new(Origin { handle: None, positions: [position].into() }),
            parameters: subprogram.parameter_types().into_iter().map(|ty| self.id(ty?)).collect(),
            result: subprogram.result_type().and_then(|ty| self.id(ty)),
            locals,
        })
    }

    fn size(&self, ty: Metadata) -> u64 {
        size_in_memory(self.source, ty)
    }

    /// What a library's record wraps, if it has one member and that fills it.
    fn wrapped(&self, record: Metadata) -> Option<Metadata> {
        let is_library = self.source.sites.file(record.file()).is_library
            || record.root_namespace().is_some_and(|root| rust_std::is_standard_crate(&root));
        let members = if record.is_record() && is_library { record.members() } else { Vec::new() };
        let types = members.into_iter().filter_map(|member| plain(member.base_type()?));
        let mut types =
            types.filter(|&ty| self.size(ty) > 0 && !(ty.is_record() && ty.members().is_empty()));
        types.next().filter(|&only| types.next().is_none() && self.size(only) == self.size(record))
    }

    fn id(&mut self, named: Metadata) -> Option<TypeId> {
        let outer = plain(named)?;
        let ty = std::iter::successors(Some(outer), |&ty| self.wrapped(ty)).take(DEEPEST).last()?;
        let qualifiers =
            std::iter::successors(Some(named), |ty| ty.base_type()).take_while(|&it| it != outer);
        let names: Vec<_> = qualifiers.chain([outer]).filter_map(Metadata::type_name).collect();
        let new = TypeId::new(self.declarations.types.len());
        let id = *self.ids.entry(ty).or_insert(new);
        if id == new {
            let name = ty.type_name().or(names.last().cloned()).unwrap_or_else(|| "_".into());
            self.declarations.types.push(SourceType {
                name,
                size: self.size(ty),
                shape: TypeShape::Opaque,
            });
            self.pending.push(ty);
        }
        let known = &mut self.declarations.type_names;
        for name in names.into_iter().filter(|_| ty.size_in_bits() > 0) {
            if !known.iter().any(|(known, _)| *known == name) {
                known.push((name, id));
            }
        }
        Some(id)
    }

    fn shape(&mut self, ty: Metadata) -> TypeShape {
        match ty.tag() {
            _ if ty.is_pointer() => TypeShape::Pointer(ty.base_type().and_then(|ty| self.id(ty))),
            _ if ty.is_record() && ty.variants().is_empty() => TypeShape::Record(
                ty.members().into_iter().filter_map(|it| self.member(it)).collect(),
            ),
            tag::ARRAY if ty.dimensions().len() == 1 => ty
                .base_type()
                .and_then(|ty| self.id(ty))
                .map_or(TypeShape::Opaque, TypeShape::Array),
            tag::BASE => TypeShape::Integer { is_signed: ty.is_signed() },
            tag::ENUMERATION => TypeShape::Integer {
                is_signed: ty.base_type().and_then(plain).is_some_and(Metadata::is_signed),
            },
            _ => TypeShape::Opaque,
        }
    }

    fn member(&mut self, member: Metadata) -> Option<Member> {
        let ty = self.id(member.base_type()?)?;
        let (bits, start) =
            (self.declarations.types[ty.index()].size.saturating_mul(8), member.offset_in_bits());
        let is_bit_field = ![0, bits].contains(&member.size_in_bits()) || !start.is_multiple_of(8);
        // rustc calls a tuple's first field `__0`.
        let name = member.type_name().map(|name| match name.strip_prefix("__") {
            Some(number) if number.parse::<u32>().is_ok() => number.to_owned(),
            _ => name,
        });
        (!is_bit_field).then_some(Member { name, offset: start / 8, ty })
    }
}
