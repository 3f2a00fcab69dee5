//! Memory, named as the source names it.

use std::rc::Rc;

use super::scope::{Scope, Type, Value};
use super::syntax::{Expression, Form, Name};
use super::{Checked, Local, Span};
use crate::core::{TypeId, TypeShape};
use crate::prove::resource::{Cell, Class, Place};
use crate::prove::term::{Fit, Kind, Sort, Term};

#[derive(Clone, Copy)]
pub enum Layout {
    Source(TypeId),
    /// A pointer that the spec's own type gives, or memory with no debug information.
    Scalar(Type, u64),
}

pub struct Memory {
    pub address: Term,
    pub layout: Layout,
    pub label: Rc<str>,
    pub span: Span,
}

impl Scope<'_> {
    pub fn memory(&mut self, expression: &Expression) -> Checked<Memory> {
        let span = expression.span;
        let (address, layout) = match &expression.form {
            Form::Name(text) => self.named_memory(&Name { text: text.clone(), span })?,
            Form::Prefix("*", pointer) => self.pointee(pointer)?,
            Form::Field(base, name) => self.field(base, name)?,
            Form::Index(base, indices) if indices.len() == 1 => {
                let (first, element) = self.elements(base)?;
                let index = self.value_as(&indices[0], Type::Int)?;
                (first.plus(&index.times(&Term::int(self.size(element)))), element)
            }
            _ => return Err(span.error("expected memory, such as `counter`, `*p` or `p->next`")),
        };
        Ok(Memory { address, layout, label: self.quote(span).into(), span })
    }

    fn named_memory(&mut self, name: &Name) -> Checked<(Term, Layout)> {
        let text = &name.text;
        if self.variable(text).is_some() && !self.means_local(text) {
            let error = name.span.error(format!("`{text}` is a value, not memory"));
            return Err(error.with_help(format!("what it points to is `*{text}`")));
        } else if let Some((local, ty)) = self.local(name)? {
            return Ok((self.within.locals[local].address.clone(), Layout::Source(ty)));
        }
        let global = self.source.global(name)?.ok_or_else(|| self.unknown_name(text, name.span))?;
        let declared = self.program.global(global);
        if declared.thread_local {
            return Err(name.span.error("a thread-local variable is outside the logic"));
        }
        let layout = self
            .source
            .global_type(global)
            .map_or(Layout::Scalar(Type::Int, declared.size), Layout::Source);
        Ok((self.objects.value(crate::core::Atom::Global(global, 0)), layout))
    }

    /// Whether the name is of a parameter, and stands for the variable rather than its first value.
    pub fn means_local(&self, name: &str) -> bool {
        let is_parameter =
            |it: &Value| self.within.parameters.iter().any(|parameter| parameter.term == it.term);
        let has_slot = self
            .within
            .signature
            .is_some_and(|it| it.locals.iter().any(|local| local.name == name));
        self.within.is_in_loop && has_slot && self.variable(name).is_some_and(is_parameter)
    }

    /// A variable of the function: its place in `within.locals`, and its type.
    pub fn local(&mut self, name: &Name) -> Checked<Option<(usize, TypeId)>> {
        let mut named = self
            .within
            .signature
            .into_iter()
            .flat_map(|it| &it.locals)
            .filter(|it| it.name == name.text);
        let Some(variable) = named.next() else { return Ok(None) };
        if named.next().is_some() {
            return Err(name
                .span
                .error(format!("the function has several variables called `{}`", name.text)));
        }
        let known =
            self.within.locals.iter().position(|local| local.allocation == variable.allocation);
        if known.is_none() {
            let value =
                self.scalar(variable.ty).map(|(ty, fit)| (Value::named(&name.text, ty).term, fit));
            let address = Term::fresh(&format!("&{}", name.text), Sort::Int, Kind::Name);
            self.within.locals.push(Local { allocation: variable.allocation, address, value });
        }
        Ok(Some((known.unwrap_or(self.within.locals.len() - 1), variable.ty)))
    }

    pub fn pointee(&mut self, pointer: &Expression) -> Checked<(Term, Layout)> {
        let Value { term, ty } = self.value(pointer)?;
        match ty {
            Type::Pointer(Some(pointee), 0) => Ok((term, Layout::Source(pointee))),
            Type::Pointer(pointee, more @ 1..) => Ok((
                term,
                Layout::Scalar(
                    Type::Pointer(pointee, more - 1),
                    self.program.target.pointer_bytes(),
                ),
            )),
            _ => Err((pointer
                .span
                .error(format!("this is {}, so what it points to is unknown", self.describe(ty))))
            .with_help("give it a type where it is bound, as in `p: node*`; types come from `-g`")),
        }
    }

    fn field(&mut self, base: &Expression, name: &Name) -> Checked<(Term, Layout)> {
        let record = self.memory(base)?;
        let Layout::Source(ty) = record.layout else {
            return Err(base.span.error("this has no fields"));
        };
        let fields = self.source.fields(ty);
        match fields.iter().find(|field| field.name.as_ref() == Some(&name.text)) {
            Some(field) => Ok((record.address.offset(field.offset), Layout::Source(field.ty))),
            None => Err((name.span.error(format!(
                "`{}` has no field `{}`",
                self.source.ty(ty).name,
                name.text
            )))
            .with_nearest(&name.text, fields.iter().filter_map(|field| field.name.as_deref()))),
        }
    }

    /// The first element of an array, or what a pointer points to.
    fn elements(&mut self, base: &Expression) -> Checked<(Term, Layout)> {
        if let Ok(Memory { address, layout: Layout::Source(ty), .. }) = self.memory(base)
            && let TypeShape::Array(element) = self.source.ty(ty).shape
        {
            return Ok((address, Layout::Source(element)));
        }
        self.pointee(base)
    }

    pub fn size(&self, layout: Layout) -> u64 {
        match layout {
            Layout::Source(ty) => self.source.ty(ty).size,
            Layout::Scalar(_, size) => size,
        }
    }

    pub fn content_type(&self, memory: &Memory) -> Checked<(Type, Fit)> {
        let found = match memory.layout {
            Layout::Source(ty) => self.scalar(ty),
            Layout::Scalar(ty, size) => {
                (1..=16).contains(&size).then(|| (ty, Fit::of_bytes(size, false)))
            }
        };
        found.ok_or_else(|| {
            (memory.span.error(format!("`{}` is not one integer or pointer", memory.label)))
                .with_help("name its fields or elements one by one")
        })
    }

    pub fn atomic(&mut self, expression: &Expression) -> Checked<Place> {
        let memory = self.memory(expression)?;
        let (_, fit) = self.content_type(&memory)?;
        Ok(Place { address: memory.address, fit, token: None, label: memory.label })
    }

    /// All its bytes, with nothing said of what they hold.
    pub fn bytes(&self, memory: &Memory) -> Cell {
        let cell = Cell::whole(memory.address.clone(), self.size(memory.layout), None, Class::Seen);
        Cell { label: Some(memory.label.clone()), ..cell }
    }

    /// The bytes of its fields, and then those of its padding.
    pub fn data_and_padding(&self, memory: &Memory) -> [Vec<Cell>; 2] {
        let whole = self.bytes(memory);
        let Layout::Source(ty) = memory.layout else { return [vec![whole], Vec::new()] };
        let (mut parts, mut done) = ([Vec::new(), Vec::new()], 0);
        for range in self.source.data(ty).into_iter().chain(std::iter::once(whole.size..whole.size))
        {
            for (cells, (start, end)) in
                parts.iter_mut().zip([(range.start, range.end), (done, range.start)])
            {
                let label = whole.label.clone().filter(|_| end - start == whole.size);
                let cell = Cell {
                    address: whole.address.offset(start),
                    size: end - start,
                    label,
                    ..whole.clone()
                };
                cells.extend((start < end).then_some(cell));
            }
            done = range.end;
        }
        parts
    }
}
