//! Finds the program's functions, globals, types and fields by the names that its source gives them.

use std::ops::Range;

use super::Checked;
use super::syntax::Name;
use crate::core::{
    Declarations, Definition, FunctionId, GlobalId, Member, Program, Signature, Site, SourceType,
    TypeId, TypeShape,
};
use crate::names::demangle;
use crate::platform::rust_std;

/// Bounds each walk down a type, which in bad input may contain itself.
const MOST_MEMBERS: usize = 4096;

pub struct Source {
    declarations: Declarations,
    globals: Vec<(String, GlobalId)>,
    /// The functions that the user has written, each with its demangled name.
    pub functions: Vec<(String, FunctionId)>,
}

impl Source {
    pub fn of(program: &Program) -> Self {
        let frontend = program.frontend.as_deref();
        let declarations = frontend.map(|it| it.declarations()).unwrap_or_default();
        let ids = (0..program.functions.len()).map(FunctionId::new);
        let is_users = |&id: &FunctionId| {
            !matches!(program.function(id).definition, Definition::External)
                && frontend.is_none_or(|it| it.has_user_code(id))
        };
        let mut functions: Vec<_> =
            ids.filter(is_users).map(|id| (demangle(&program.function(id).name), id)).collect();
        // Some of Rust's library code has lines that lie in no file.
        functions.retain(|(name, id)| {
            declarations.signatures.iter().any(|it| it.function == *id)
                || !rust_std::is_standard_path(name)
        });
        let variables = frontend.map(|it| it.variables()).unwrap_or_default();
        let whole = variables.into_iter().filter(|it| !it.is_split && it.globals.len() == 1);
        let mut globals: Vec<_> = whole.map(|it| (it.name, it.globals[0])).collect();
        if frontend.is_none() {
            globals.extend(
                program.globals.iter().zip(0..).map(|(it, id)| (it.name.clone(), GlobalId(id))),
            );
        }
        Self { declarations, globals, functions }
    }

    pub fn signature(&self, function: FunctionId) -> Option<&Signature> {
        self.declarations.signatures.iter().find(|it| it.function == function)
    }

    pub fn site(&self, function: FunctionId) -> Site {
        self.signature(function).map(|it| it.site.clone()).unwrap_or_default()
    }

    /// By its symbol, or by its own name after any of the names around it.
    pub(super) fn function(&self, program: &Program, name: &Name) -> Checked<FunctionId> {
        if let Some(function) = program.function_named(&name.text) {
            return Ok(function);
        }
        let (scopes, own) = name.text.rsplit_once("::").unwrap_or(("", &name.text));
        let is_named = |(full, id): &&(String, FunctionId)| {
            let mut words = full.split(|it: char| !it.is_alphanumeric() && it != '_');
            let is_within =
                scopes.split_terminator("::").all(|scope| words.any(|word| word == scope));
            *full == name.text || is_within && self.own_name(full, *id) == own
        };
        match &Vec::from_iter(self.functions.iter().filter(is_named))[..] {
            [(_, function)] => Ok(*function),
            [] => {
                let names = self.functions.iter().map(|(full, id)| self.own_name(full, *id));
                let error = name.span.error(format!("the program has no function `{}`", name.text));
                Err(error.with_nearest(own, names))
            }
            several => {
                let symbol = |(full, id): &&(String, FunctionId)| {
                    format!("`\"{}\"` for {full}", program.function(*id).name)
                };
                let symbols: Vec<_> = several.iter().map(symbol).collect();
                let error =
                    name.span.error(format!("several functions are called `{}`", name.text));
                Err(error.with_help(format!(
                    "add its type or namespace, or write {}",
                    symbols.join(", or ")
                )))
            }
        }
    }

    fn own_name<'a>(&'a self, full: &'a str, function: FunctionId) -> &'a str {
        match self.signature(function) {
            Some(signature) => without_arguments(&signature.name),
            None => {
                full.split('(').next().and_then(|path| path.rsplit("::").next()).unwrap_or(full)
            }
        }
    }

    pub(super) fn global(&self, name: &Name) -> Checked<Option<GlobalId>> {
        let named = |is_it: &dyn Fn(&str) -> bool| {
            Vec::from_iter(self.globals.iter().filter(|it| is_it(&it.0)))
        };
        let mut found = named(&|full| full == name.text);
        if found.is_empty() {
            found = named(&|full| full.ends_with(&format!("::{}", name.text)));
        }
        match &found[..] {
            [] | [_] => Ok(found.first().map(|it| it.1)),
            _ => Err(name.span.error(format!("several globals are called `{}`", name.text))),
        }
    }

    pub(super) fn global_names(&self) -> impl Iterator<Item = &str> {
        self.globals
            .iter()
            .filter_map(|(name, _)| name.rsplit("::").next())
            .filter(|it| !it.contains('.'))
    }

    pub(super) fn global_type(&self, global: GlobalId) -> Option<TypeId> {
        self.declarations.global_types.iter().find(|it| it.0 == global).map(|it| it.1)
    }

    pub(super) fn ty(&self, id: TypeId) -> &SourceType {
        &self.declarations.types[id.index()]
    }

    pub(super) fn type_named(&self, name: &Name) -> Checked<TypeId> {
        let names = || self.declarations.type_names.iter();
        let exact = names().find(|(known, _)| *known == name.text);
        let found =
            exact.or_else(|| names().find(|(known, _)| without_arguments(known) == name.text));
        found.map(|it| it.1).ok_or_else(|| {
            let error = name.span.error(format!("the program has no type `{}`", name.text));
            error
                .with_help("compile with `-g`")
                .with_nearest(&name.text, names().map(|it| without_arguments(&it.0)))
        })
    }

    /// Its named members, and those of its bases and anonymous members.
    pub(super) fn fields(&self, record: TypeId) -> Vec<Member> {
        self.flatten(record, |member| member.name.is_none())
    }

    /// The integer or pointer that is all of this type.
    pub(super) fn scalar(&self, ty: TypeId) -> Option<TypeId> {
        let leaves = self.flatten(ty, |_| true);
        let mut leaves = leaves.iter().map(|leaf| leaf.ty).filter(|&leaf| self.ty(leaf).size > 0);
        let only = leaves
            .next()
            .filter(|&only| leaves.next().is_none() && self.ty(only).size == self.ty(ty).size)?;
        matches!(self.ty(only).shape, TypeShape::Integer { .. } | TypeShape::Pointer(_))
            .then_some(only)
    }

    /// The bytes that belong to some field, in order.
    pub(super) fn data(&self, ty: TypeId) -> Vec<Range<u64>> {
        let size = self.ty(ty).size;
        let leaves = self.flatten(ty, |_| true).into_iter();
        let mut ranges: Vec<_> = leaves
            .map(|it| it.offset..it.offset.saturating_add(self.ty(it.ty).size).min(size))
            .collect();
        ranges.retain(|range| !range.is_empty());
        ranges.sort_by_key(|range| range.start);
        ranges.dedup_by(|next, last| {
            let overlaps = next.start < last.end;
            last.end = if overlaps { last.end.max(next.end) } else { last.end };
            overlaps
        });
        ranges
    }

    fn flatten(&self, ty: TypeId, opens: impl Fn(&Member) -> bool) -> Vec<Member> {
        let (mut pending, mut leaves) = (vec![Member { name: None, offset: 0, ty }], Vec::new());
        for _ in 0..MOST_MEMBERS {
            let Some(member) = pending.pop() else { break };
            match &self.ty(member.ty).shape {
                TypeShape::Record(members) if opens(&member) => {
                    let placed = |inner: &Member| Member {
                        offset: member.offset.saturating_add(inner.offset),
                        ..inner.clone()
                    };
                    pending.extend(members.iter().rev().map(placed));
                }
                _ => leaves.push(member),
            }
        }
        leaves
    }
}

fn without_arguments(name: &str) -> &str {
    name.split('<').next().unwrap_or(name)
}
