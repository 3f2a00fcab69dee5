//! The names that a part of a spec can use, and their types.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::syntax::{Binder, Name};
use super::{Checked, Contract, Local, Source, Span, Spec, SpecError};
use crate::core::{Program, Signature, TypeId, TypeShape};
use crate::prove::formula::Formula;
use crate::prove::objects::Objects;
use crate::prove::resource::{Invariant, Monoid};
use crate::prove::term::{Fit, Kind, Sort, Term};

pub const BUILT_IN: [&str; 23] = [
    "emp", "true", "false", "Uninit", "Block", "Token", "Init", "Rel", "Acq", "RMWAcq", "U", "WP",
    "RP", "until", "up", "down", "high", "low", "old", "mul", "div", "min", "max",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Type {
    Bool,
    Int,
    Frac,
    /// To a source type, through this many further pointers.
    Pointer(Option<TypeId>, usize),
}

#[derive(Clone)]
pub struct Value {
    pub term: Term,
    pub ty: Type,
}

#[derive(Clone)]
pub enum Definition {
    Constant(Value),
    /// With no body, it is abstract.
    Predicate(Vec<Value>, Option<Rc<Formula>>),
    Invariant(Vec<Value>, Rc<Invariant>),
    Monoid(Rc<Monoid>),
    Lemma(Vec<Value>, Rc<Contract>),
}

/// What the spec of one function gathers as it is read.
#[derive(Default)]
pub struct Within<'a> {
    /// Present in a loop invariant or a step, where the program's variables can be named.
    pub signature: Option<&'a Signature>,
    pub is_in_code: bool,
    /// Whether a parameter's name means what the variable holds now.
    pub is_in_loop: bool,
    pub parameters: Vec<Value>,
    pub locals: Vec<Local>,
    pub olds: Vec<Term>,
    pub later: Vec<Term>,
}

pub struct Scope<'a> {
    pub text: &'a str,
    pub program: &'a Program,
    pub source: &'a Source,
    pub objects: &'a Objects,
    pub spec: Spec,
    pub definitions: FxHashMap<String, Definition>,
    /// Innermost last.
    pub variables: Vec<Value>,
    /// The variables that `with` and `old` can name.
    pub existentials: FxHashMap<String, Type>,
    pub within: Within<'a>,
}

impl Type {
    pub fn sort(self) -> Sort {
        match self {
            Self::Bool => Sort::Bool,
            Self::Frac => Sort::Real,
            Self::Int | Self::Pointer(..) => Sort::Int,
        }
    }
}

impl Value {
    pub fn named(name: &str, ty: Type) -> Self {
        Self { term: Term::fresh(name, ty.sort(), Kind::Name), ty }
    }
}

pub fn terms(values: &[Value]) -> Vec<Term> {
    values.iter().map(|value| value.term.clone()).collect()
}

impl<'a> Scope<'a> {
    pub fn new(
        text: &'a str,
        program: &'a Program,
        source: &'a Source,
        objects: &'a Objects,
    ) -> Self {
        let (spec, definitions, variables, existentials, within) = Default::default();
        Self { text, program, source, objects, spec, definitions, variables, existentials, within }
    }

    pub fn define(&mut self, name: &Name, definition: Definition) -> Checked<()> {
        if BUILT_IN.contains(&name.text.as_str()) {
            return Err(name.span.error(format!("`{}` is built in", name.text)));
        }
        match self.definitions.insert(name.text.clone(), definition) {
            Some(_) => Err(name.span.error(format!("`{}` is declared twice", name.text))),
            None => Ok(()),
        }
    }

    pub fn variable(&self, name: &str) -> Option<&Value> {
        self.variables.iter().rfind(|variable| *variable.term.name() == *name)
    }

    /// Brings it into scope. It has the type that it states, or else this one.
    pub fn bind(&mut self, binder: &Binder, otherwise: Type) -> Checked<Value> {
        let ty = match &binder.ty {
            None => otherwise,
            Some((name, 0)) => {
                match name.text.as_str() {
                    "int" => Type::Int,
                    "frac" => Type::Frac,
                    "bool" => Type::Bool,
                    _ => return Err(name.span.error(
                        "a variable is an `int`, a `frac`, a `bool`, or a pointer such as `node*`",
                    )),
                }
            }
            Some((name, stars)) if name.text == "void" => Type::Pointer(None, stars - 1),
            Some((name, stars)) => Type::Pointer(Some(self.source.type_named(name)?), stars - 1),
        };
        self.variables.push(Value::named(&binder.name.text, ty));
        Ok(self.variables[self.variables.len() - 1].clone())
    }

    pub fn bind_all<'b>(
        &mut self,
        binders: impl IntoIterator<Item = &'b Binder>,
    ) -> Checked<Vec<Value>> {
        let mut values: Vec<Value> = Vec::new();
        for binder in binders {
            if values.iter().any(|value| *value.term.name() == binder.name.text) {
                return Err(binder
                    .name
                    .span
                    .error(format!("`{}` is named twice", binder.name.text)));
            }
            values.push(self.bind(binder, Type::Int)?);
        }
        Ok(values)
    }

    pub fn offer_as_existential(&mut self, values: &[Value]) {
        self.existentials
            .extend(values.iter().map(|value| (value.term.name().to_string(), value.ty)));
    }

    /// What is bound in there goes out of scope again.
    pub fn enclosing<T>(&mut self, read: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        let outer = self.variables.len();
        let result = read(self);
        self.variables.truncate(outer);
        result
    }

    /// How a source type's bits are read, if it is one integer or pointer.
    pub fn scalar(&self, ty: TypeId) -> Option<(Type, Fit)> {
        let ty = self.source.ty(self.source.scalar(ty)?);
        let (own, is_signed) = match ty.shape {
            TypeShape::Pointer(pointee) => (Type::Pointer(pointee, 0), false),
            TypeShape::Integer { is_signed } => (Type::Int, is_signed),
            _ => return None,
        };
        (ty.size <= 16).then(|| (own, Fit::of_bytes(ty.size, is_signed)))
    }

    pub fn describe(&self, ty: Type) -> String {
        match ty {
            Type::Bool => "a truth value".into(),
            Type::Int => "an integer".into(),
            Type::Frac => "a fraction".into(),
            Type::Pointer(pointee, more) => {
                let name = pointee.map_or("void", |pointee| &self.source.ty(pointee).name);
                format!("a pointer `{name}{}`", "*".repeat(more + 1))
            }
        }
    }

    pub fn quote(&self, span: Span) -> &'a str {
        &self.text[span.start..span.end]
    }

    pub fn unknown_name(&self, name: &str, span: Span) -> SpecError {
        let variables: Vec<_> = self.variables.iter().map(|it| it.term.name()).collect();
        let locals =
            self.within.signature.into_iter().flat_map(|it| &it.locals).map(|it| it.name.as_str());
        let declared = self.definitions.keys().map(String::as_str).chain(BUILT_IN);
        let names = variables
            .iter()
            .map(|it| &**it)
            .chain(locals)
            .chain(declared)
            .chain(self.source.global_names());
        let error = span.error(format!("nothing is called `{name}` here"));
        match name {
            "result" => error.with_help(
                "`ensures` and `at return` have it, if the function gives one integer or pointer",
            ),
            _ => error.with_nearest(name, names),
        }
    }
}
