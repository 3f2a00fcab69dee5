//! The syntax tree of a litmus test. Every value is a 32-bit `int`, and arithmetic wraps.

use crate::core::Mode;

/// An index into `Test::locations`.
pub type LocationId = usize;
/// An index into `Thread::registers`.
pub type Register = usize;

/// `Display` prints it as a `.litmus` file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Test {
    pub name: String,
    pub locations: Vec<Location>,
    pub threads: Vec<Thread>,
    /// The `locations` clause: what outcomes show besides what the proposition names.
    pub listed: Vec<Observable>,
    /// Executions whose outcome fails this are left out.
    pub filter: Option<Proposition>,
    pub quantifier: Quantifier,
    pub proposition: Proposition,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Location {
    pub name: String,
    pub initial: i32,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Thread {
    /// Their names. Each starts at zero.
    pub registers: Vec<String>,
    pub body: Vec<Statement>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Statement {
    Assign(Register, Expr),
    Discard(Expr),
    Store { location: LocationId, value: Expr, mode: Mode },
    Fence(Mode),
    If { condition: Expr, then: Vec<Statement>, otherwise: Vec<Statement> },
}

/// Operands are evaluated from left to right.
#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Constant(i32),
    Register(Register),
    Binary(Operator, Box<Expr>, Box<Expr>),
    /// `condition ? then : otherwise`
    Conditional(Box<[Expr; 3]>),
    Load {
        location: LocationId,
        mode: Mode,
    },
    /// Gives the old value. With no operator it is an exchange.
    Rmw {
        location: LocationId,
        op: Option<Operator>,
        operand: Box<Expr>,
        mode: Mode,
    },
    /// As in C: gives whether it wrote, and if not, puts the value that it read in `expected`.
    Cas {
        location: LocationId,
        expected: Expected,
        new: Box<Expr>,
        success: Mode,
        failure: Mode,
        weak: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Expected {
    Register(Register),
    /// Read and written with plain accesses.
    Location(LocationId),
}

/// Comparisons are signed, and give 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Sub,
    Mul,
    And,
    Or,
    Xor,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl Operator {
    /// Each with its spelling and C's precedence: a larger number binds tighter.
    pub(super) const INFIX: [(Self, &str, u8); 12] = [
        (Self::Add, "+", 8),
        (Self::Sub, "-", 8),
        (Self::Mul, "*", 9),
        (Self::And, "&", 5),
        (Self::Or, "|", 3),
        (Self::Xor, "^", 4),
        (Self::Eq, "==", 6),
        (Self::Ne, "!=", 6),
        (Self::Lt, "<", 7),
        (Self::Le, "<=", 7),
        (Self::Gt, ">", 7),
        (Self::Ge, ">=", 7),
    ];

    /// Those that a read-modify-write can have, with what follows `atomic_fetch_`.
    pub const FETCH: [(Self, &str); 5] = [
        (Self::Add, "add"),
        (Self::Sub, "sub"),
        (Self::And, "and"),
        (Self::Or, "or"),
        (Self::Xor, "xor"),
    ];
}

impl Expr {
    pub fn binary(op: Operator, left: Self, right: Self) -> Self {
        Self::Binary(op, Box::new(left), Box::new(right))
    }
}

/// Something whose final value an outcome can give.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Observable {
    Register { thread: usize, register: Register },
    Location(LocationId),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Quantifier {
    Exists,
    NotExists,
    #[default]
    Forall,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Proposition {
    #[default]
    True,
    Equals(Observable, i32),
    Not(Box<Proposition>),
    All(Vec<Proposition>),
    Any(Vec<Proposition>),
}

impl Proposition {
    /// `outcome` gives the values of `observables`, which include all that this names.
    pub fn holds(&self, observables: &[Observable], outcome: &[i32]) -> bool {
        let holds = |part: &Self| part.holds(observables, outcome);
        match self {
            Self::True => true,
            Self::Equals(what, value) => {
                observables.iter().zip(outcome).any(|pair| pair == (what, value))
            }
            Self::Not(part) => !holds(part),
            Self::All(parts) => parts.iter().all(holds),
            Self::Any(parts) => parts.iter().any(holds),
        }
    }

    pub fn equations(&self) -> Vec<(Observable, i32)> {
        match self {
            Self::True => Vec::new(),
            Self::Equals(what, value) => vec![(*what, *value)],
            Self::Not(part) => part.equations(),
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::equations).collect(),
        }
    }
}

impl Test {
    /// What is printed of an outcome, in herd7's order: registers by thread, then locations.
    pub fn shown(&self) -> Vec<Observable> {
        let named = self.proposition.equations().into_iter().map(|(what, _)| what);
        let mut shown: Vec<Observable> = named.chain(self.listed.iter().copied()).collect();
        shown.sort_by_key(|&what| match what {
            Observable::Register { thread, register } => {
                (thread, &self.threads[thread].registers[register])
            }
            Observable::Location(location) => (usize::MAX, &self.locations[location].name),
        });
        shown.dedup();
        shown
    }

    /// What an outcome gives the values of: `shown`, then what only the filter names.
    pub fn observables(&self) -> Vec<Observable> {
        let mut observables = self.shown();
        for (what, _) in self.filter.iter().flat_map(Proposition::equations) {
            if !observables.contains(&what) {
                observables.push(what);
            }
        }
        observables
    }

    /// Such as `0:r0` or `x`.
    pub fn name_of(&self, what: Observable) -> String {
        match what {
            Observable::Register { thread, register } => {
                format!("{thread}:{}", self.threads[thread].registers[register])
            }
            Observable::Location(location) => self.locations[location].name.clone(),
        }
    }
}
