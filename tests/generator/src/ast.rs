//! A generated program. Every value is an unsigned number of 32 bits, and starts at zero.

use fenceline_analysis::core::Mode;

use crate::routines::Routine;

/// The globals whose last values `main` observes, each under the key `FINAL` plus its index here.
pub const SHARED: [&str; 7] = ["x", "y", "z", "w", "v", "lock", "futex"];
pub const FINAL: u32 = 1000;
/// The key of a thread's result is this plus its handle.
pub const JOINED: u32 = 900;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Program {
    pub main: Block,
    /// What threads run. Several may run the same one.
    pub functions: Vec<Block>,
    /// The first value of the global `key`, in a program about secrets. That also has `shown`.
    pub secret: Option<u32>,
    /// The `--unroll` that is enough to show what the program is about.
    pub unroll: u32,
}

pub type Block = Vec<Statement>;

#[derive(Clone, Debug, PartialEq)]
pub enum Statement {
    Assign(Local, Expr),
    Do(Expr),
    Store(Place, Expr, Mode),
    Cas(Cas),
    Fence(Mode),
    If(Expr, Block, Block),
    Loop(Block),
    Break,
    /// Leaves the function without observing its registers.
    Return,
    Spawn {
        handle: usize,
        function: usize,
        argument: Argument,
    },
    Join(usize),
}

/// As in C, `expected` then has the value that was read.
#[derive(Clone, Debug, PartialEq)]
pub struct Cas {
    pub place: Place,
    pub expected: Local,
    pub new: Expr,
    pub won: Local,
    pub success: Mode,
    pub failure: Mode,
    pub weak: bool,
}

/// The 16 bytes that a thread is given.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Argument {
    /// The same global for every thread.
    Common,
    /// A new heap block that begins with this value.
    Fresh(u32),
    /// A new heap block, whose address `main` keeps in `leader`.
    Kept,
    /// A part of `main`'s stack, which `main` knows as its own argument.
    Stack,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Place {
    Global(&'static str),
    /// A global, by an address that is computed from the local.
    Indexed(&'static str, Local),
    ThreadLocal,
    /// At this offset in the thread's argument.
    Argument(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Local {
    /// Observed when its function ends.
    Register(usize),
    Temporary(usize),
    /// A temporary of 8 bits.
    Byte(usize),
    /// What the function returns.
    Result,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Constant(u32),
    Local(Local),
    Load(Place, Mode),
    /// Gives the old value. With no operator it is an exchange.
    Update(Place, Option<Operator>, Box<Expr>, Mode),
    Binary(Operator, Box<Expr>, Box<Expr>),
    Call(&'static Routine, Vec<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    And,
    Or,
    Xor,
    Shl,
    Shr,
    Eq,
    Ne,
    Lt,
    Gt,
    Ge,
}

impl Operator {
    /// Those that an update can have.
    pub const FETCH: [Self; 5] = [Self::Add, Self::Sub, Self::And, Self::Or, Self::Xor];

    pub fn of(self, left: impl Into<Expr>, right: impl Into<Expr>) -> Expr {
        Expr::Binary(self, Box::new(left.into()), Box::new(right.into()))
    }

    pub fn compares(self) -> bool {
        matches!(self, Self::Eq | Self::Ne | Self::Lt | Self::Gt | Self::Ge)
    }
}

impl From<u32> for Expr {
    fn from(value: u32) -> Self {
        Self::Constant(value)
    }
}

impl From<Local> for Expr {
    fn from(local: Local) -> Self {
        Self::Local(local)
    }
}

impl Place {
    pub fn load(&self, mode: Mode) -> Expr {
        Expr::Load(self.clone(), mode)
    }

    pub fn store(&self, value: impl Into<Expr>, mode: Mode) -> Statement {
        Statement::Store(self.clone(), value.into(), mode)
    }

    pub fn update(&self, op: Option<Operator>, operand: impl Into<Expr>, mode: Mode) -> Expr {
        Expr::Update(self.clone(), op, Box::new(operand.into()), mode)
    }
}

impl Local {
    pub fn set(self, value: impl Into<Expr>) -> Statement {
        Statement::Assign(self, value.into())
    }
}

pub fn when(condition: impl Into<Expr>, then: impl Into<Block>) -> Statement {
    Statement::If(condition.into(), then.into(), Vec::new())
}

pub fn break_if(condition: impl Into<Expr>) -> Statement {
    when(condition, [Statement::Break])
}

/// A loop that runs `body` for as long as `done` is zero.
pub fn until(done: Expr, body: impl IntoIterator<Item = Statement>) -> Statement {
    Statement::Loop([break_if(done)].into_iter().chain(body).collect())
}

impl Statement {
    pub fn blocks_mut(&mut self) -> Vec<&mut Block> {
        match self {
            Self::If(_, then, otherwise) => vec![then, otherwise],
            Self::Loop(body) => vec![body],
            _ => Vec::new(),
        }
    }

    pub fn expr_mut(&mut self) -> Option<&mut Expr> {
        match self {
            Self::Assign(_, expr)
            | Self::Do(expr)
            | Self::Store(_, expr, _)
            | Self::If(expr, ..)
            | Self::Cas(Cas { new: expr, .. }) => Some(expr),
            _ => None,
        }
    }
}

impl Expr {
    pub fn operands_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            Self::Constant(_) | Self::Local(_) | Self::Load(..) => Vec::new(),
            Self::Update(_, _, operand, _) => vec![operand],
            Self::Binary(_, left, right) => vec![left, right],
            Self::Call(_, arguments) => arguments.iter_mut().collect(),
        }
    }

    fn visit(&mut self, visit: &mut impl FnMut(&mut Expr)) {
        self.operands_mut().into_iter().for_each(|operand| operand.visit(visit));
        visit(self);
    }
}

/// Visits every statement, the inner ones first.
pub fn visit_block(block: &mut Block, visit: &mut impl FnMut(&mut Statement)) {
    for statement in block {
        statement.blocks_mut().into_iter().for_each(|inner| visit_block(inner, visit));
        visit(statement);
    }
}

impl Program {
    pub fn bodies_mut(&mut self) -> impl Iterator<Item = &mut Block> {
        self.functions.iter_mut().chain([&mut self.main])
    }

    /// A copy in which `change` has had each statement, the inner ones first.
    pub fn map_statements(&self, mut change: impl FnMut(&mut Statement)) -> Self {
        let mut copy = self.clone();
        copy.bodies_mut().for_each(|body| visit_block(body, &mut change));
        copy
    }

    pub fn map_exprs(&self, mut change: impl FnMut(&mut Expr)) -> Self {
        self.map_statements(|it| it.expr_mut().into_iter().for_each(|it| it.visit(&mut change)))
    }

    /// The function of each thread, in the order of their spawns.
    pub fn threads(&self) -> Vec<usize> {
        let function = |statement: &Statement| match *statement {
            Statement::Spawn { function, .. } => Some(function),
            _ => None,
        };
        self.main.iter().filter_map(function).collect()
    }
}
