//! The syntax tree of a `.core` file.

use std::borrow::Cow;

use super::Spot;
use super::lexer::{Cursor, Token};
use super::names::Type;
use crate::core::{BinaryOp, CompareOp, Mode, SourceFile, Target};

#[derive(Default)]
pub struct File<'s> {
    pub target: Option<(Spot, Target)>,
    pub constants: Vec<(Name<'s>, Expr<'s>)>,
    pub globals: Vec<GlobalItem<'s>>,
    pub functions: Vec<FunctionItem<'s>>,
    pub constructors: Vec<Name<'s>>,
    pub destructors: Vec<Name<'s>>,
    pub scopes: Vec<ScopeItem>,
}

pub struct Name<'s> {
    pub at: Spot,
    pub text: Cow<'s, str>,
}

/// A source function that positions refer to by number.
pub struct ScopeItem {
    pub at: Spot,
    pub number: u32,
    pub function: String,
    pub file: SourceFile,
}

#[derive(Clone, Copy, Default)]
pub struct Qualifiers {
    pub external: bool,
    pub weak: bool,
    pub thread_local: bool,
    pub constant: bool,
}

pub struct GlobalItem<'s> {
    pub name: Name<'s>,
    pub qualifiers: Qualifiers,
    pub size: Option<Expr<'s>>,
    pub element: Type,
    pub align: Option<Expr<'s>>,
    pub data: Vec<Datum<'s>>,
    pub relocations: Vec<RelocationItem<'s>>,
}

pub enum Datum<'s> {
    Bytes(Vec<u8>),
    Value(Expr<'s>),
}

pub struct RelocationItem<'s> {
    pub offset: u64,
    pub ty: Type,
    pub target: Expr<'s>,
    pub base: Option<Expr<'s>>,
}

pub struct FunctionItem<'s> {
    /// At least one.
    pub names: Vec<Name<'s>>,
    pub weak: bool,
    pub signature: Option<Signature<'s>>,
    pub body: FunctionBody<'s>,
}

pub struct Signature<'s> {
    pub params: Vec<Binding<'s>>,
    pub results: Vec<Type>,
}

pub enum FunctionBody<'s> {
    External,
    /// A `def`, from its parameters on. It is read once every symbol is known.
    Plain(Cursor<'s>),
    Block(Expr<'s>),
    /// `fn f(x) = E`, as in the papers: it always gives a word.
    Equation(Expr<'s>),
}

pub struct Binding<'s> {
    pub name: &'s str,
    pub ty: Option<Type>,
    pub mutable: bool,
}

pub struct Expr<'s> {
    pub at: Spot,
    pub form: Form<'s>,
}

type Child<'s> = Box<Expr<'s>>;

pub enum Form<'s> {
    Number(i128),
    String(Vec<u8>),
    Name(&'s str),
    /// `@name`: never a local, a constant or a built-in.
    Symbol(Cow<'s, str>),
    Prefix(Prefix, Child<'s>),
    Infix(Infix, Child<'s>, Child<'s>),
    Cast {
        value: Child<'s>,
        ty: Type,
        signed: bool,
    },
    Memory {
        ty: Type,
        address: Child<'s>,
        mode: Mode,
    },
    Assign {
        place: Child<'s>,
        op: Option<BinaryOp>,
        value: Child<'s>,
    },
    Call {
        callee: Child<'s>,
        args: Vec<Expr<'s>>,
        results: Option<Vec<Type>>,
    },
    /// The paper's `CAS`, on a word; it gives the old value alone.
    PaperCas {
        success: Mode,
        failure: Mode,
        args: Vec<Expr<'s>>,
    },
    Spawn(Child<'s>),
    Tuple(Vec<Expr<'s>>),
    /// Binds until the end of the sequence that it is in.
    Let {
        bindings: Vec<Binding<'s>>,
        value: Option<Child<'s>>,
    },
    Sequence {
        statements: Vec<Expr<'s>>,
        value: Option<Child<'s>>,
    },
    If {
        condition: Child<'s>,
        then: Child<'s>,
        otherwise: Option<Child<'s>>,
    },
    Loop {
        condition: Option<Child<'s>>,
        body: Child<'s>,
    },
    Repeat(Child<'s>),
    Break,
    Continue,
    Return(Option<Child<'s>>),
    /// Each branch with its tokens, which say what it may capture.
    Parallel(Vec<(Expr<'s>, &'s [Token<'s>])>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Prefix {
    Negate,
    Complement,
    Not,
    AddressOf,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Infix {
    Binary(BinaryOp),
    Compare { op: CompareOp, swapped: bool },
    And,
    Or,
}
