//! Function bodies. Every operand is an atom, every variable is bound once, and every value is
//! a scalar: lowering splits vectors and aggregates into their elements.

use smallvec::SmallVec;

use super::{
    BinaryOp, CompareOp, FloatFormat, FloatOp, FunctionId, GlobalId, Mode, OverflowOp, RmwOp, Site,
    UnaryOp, Width, index_type,
};

index_type!(Var);
index_type!(
    /// A join point.
    BlockId
);

/// An operand. Its width is the one that its place asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Atom {
    Var(Var),
    /// Zero-extended, with no bit set above its width. Wider constants are computed.
    Int(u64),
    /// The address of a global that is not thread-local, plus a number of bytes.
    Global(GlobalId, i64),
    Function(FunctionId),
    /// Uninitialised bits.
    Undef,
}

impl Atom {
    pub fn var(self) -> Option<Var> {
        match self {
            Self::Var(var) => Some(var),
            _ => None,
        }
    }
}

impl From<Var> for Atom {
    fn from(var: Var) -> Self {
        Self::Var(var)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Body {
    /// The width of each variable.
    pub widths: Vec<Width>,
    /// The first is the entry: its parameters are the function's, and nothing jumps to it.
    pub blocks: Vec<Block>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    pub params: Vec<Var>,
    pub statements: Vec<Statement>,
    pub exit: Exit,
    pub exit_site: Site,
}

/// `let results = op`
#[derive(Clone, Debug, PartialEq)]
pub struct Statement {
    pub results: SmallVec<[Var; 2]>,
    pub op: Op,
    pub site: Site,
}

/// An operation binds one result unless it says otherwise. A memory access of `width` bits
/// touches `width.div_ceil(8)` bytes.
#[derive(Clone, Debug, PartialEq)]
pub enum Op {
    /// `width` is the operand's.
    Unary {
        op: UnaryOp,
        width: Width,
        value: Atom,
    },
    Binary {
        op: BinaryOp,
        left: Atom,
        right: Atom,
    },
    Compare {
        op: CompareOp,
        width: Width,
        left: Atom,
        right: Atom,
    },
    Overflows {
        op: OverflowOp,
        width: Width,
        left: Atom,
        right: Atom,
    },
    Float {
        op: FloatOp,
        format: FloatFormat,
        operands: Vec<Atom>,
    },
    Select {
        condition: Atom,
        then: Atom,
        otherwise: Atom,
    },
    /// `base + index * scale + offset`: an address in the same object as `base`. `index` has the
    /// width of a pointer.
    Offset {
        base: Atom,
        index: Atom,
        scale: i64,
        offset: i64,
    },
    /// The address of the running thread's copy of a thread-local.
    ThreadLocal(GlobalId),

    Load {
        address: Atom,
        mode: Mode,
        kind: LoadKind,
    },
    /// No result.
    Store {
        address: Atom,
        value: Atom,
        width: Width,
        mode: Mode,
    },
    /// Gives the old value.
    Rmw {
        op: RmwOp,
        address: Atom,
        operand: Atom,
        mode: Mode,
    },
    /// Gives the old value, and one bit that says whether it wrote.
    Cas {
        address: Atom,
        expected: Atom,
        new: Atom,
        success: Mode,
        failure: Mode,
        weak: bool,
    },
    /// No result. A fence that only binds the compiler has no counterpart here.
    Fence(Mode),
    /// `memmove`; no result. `length` has the width of a pointer.
    Copy {
        to: Atom,
        from: Atom,
        length: Atom,
        /// If not, it is a `memcpy`, whose two ranges must be equal or apart.
        may_overlap: bool,
    },
    /// `memset`; no result. `byte` has 8 bits.
    Fill {
        to: Atom,
        byte: Atom,
        length: Atom,
    },

    /// Uninitialised memory. A stack block lasts until it is freed or its function returns.
    Alloc {
        region: Region,
        size: Atom,
        align: u64,
    },
    /// No result. Freeing a null heap pointer does nothing. Freeing a stack block also frees
    /// every later one of this call, so an empty block serves as LLVM's `stacksave`.
    Free {
        region: Region,
        address: Atom,
    },
    /// A stack block's variable comes into scope, uninitialised, or leaves it. No result.
    Scope {
        address: Atom,
        live: bool,
    },

    /// Any number of results. A panic or an exception passes through to the caller.
    Call(Call),
    /// Runs the call in a new thread, and gives that thread's identifier as a pointer-wide value.
    Spawn(Call),
    /// Waits for a thread; gives its function's first result, if a result is bound.
    Join(Atom),
    /// A hint that the thread is waiting, such as x86's `pause`. No result.
    Pause,
    /// A conditional branch on a value of any width that goes nowhere. It keeps every later store
    /// behind the loads that the value comes from, and is no use of the value. No result.
    Depend(Atom),
    /// Breaking the rule is undefined behaviour. This stands for no machine code, so nothing
    /// depends on the value through it. No result.
    Require(Rule, Atom),
    /// With `true`, the thread has made one of x86's non-temporal stores, which a release does not
    /// order. With `false`, it waits for all of them, as `sfence` does. No result.
    Streaming(bool),

    /// Opens a block that unwinding enters. Gives the exception and a 32-bit selector: the
    /// `TypeId` of the first clause that matches, or 0.
    Landing {
        cleanup: bool,
        clauses: Vec<Clause>,
    },
    /// The 32-bit selector of a catch clause for this type descriptor.
    TypeId(Atom),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LoadKind {
    /// The source has this load, so a race on it counts.
    Certain,
    /// The same, and the value must be initialised: LLVM's `!noundef`.
    Initialised,
    /// An optimiser may have hoisted this plain load above its guard. A race on it counts only
    /// if the value is used.
    Speculable,
}

/// What `Op::Require` asks of its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rule {
    /// Every bit is initialised: LLVM's `noundef`. The value has any width.
    Initialised,
    /// The one bit is set, as the compiler was told to assume.
    Assumed,
    /// The one bit is set, which says that a signed division does not overflow.
    QuotientFits,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Region {
    Stack,
    Heap,
}

/// A call to a variadic function passes its named arguments, then the address of the others,
/// laid out as the target passes them on the stack. An argument passed by value in memory is
/// copied by the caller.
#[derive(Clone, Debug, PartialEq)]
pub struct Call {
    pub callee: Atom,
    pub args: Vec<(Atom, Width)>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Clause {
    /// Catches the type with this descriptor; null catches everything.
    Catch(Atom),
    /// Catches everything but these types.
    Filter(Vec<Atom>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Jump {
    pub to: BlockId,
    pub args: Vec<Atom>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Exit {
    Jump(Jump),
    /// `condition` has one bit.
    Branch {
        condition: Atom,
        then: Jump,
        otherwise: Jump,
    },
    /// `width` is at most 64.
    Switch {
        value: Atom,
        width: Width,
        cases: Vec<(u64, Jump)>,
        otherwise: Jump,
    },
    Return(Vec<(Atom, Width)>),
    /// A call that unwinds to `unwind`, a block that opens with `Op::Landing`. `normal` has no
    /// other predecessor, and its parameters are the call's results.
    Invoke {
        call: Call,
        normal: BlockId,
        unwind: Jump,
    },
    /// Goes on unwinding with this exception.
    Resume(Atom),
    /// Reaching this is undefined behaviour.
    Unreachable,
    /// Stops the program on purpose, as `llvm.trap` does.
    Trap,
    /// An instruction with no counterpart here. It is an error only when it is reached.
    Unsupported(String),
}

impl Body {
    pub const ENTRY: BlockId = BlockId(0);

    pub fn new_var(&mut self, width: Width) -> Var {
        self.widths.push(width);
        Var::new(self.widths.len() - 1)
    }

    /// Adds an empty block that exits with `Exit::Unreachable`.
    pub fn new_block(&mut self, params: Vec<Var>) -> BlockId {
        let exit = Exit::Unreachable;
        self.blocks.push(Block {
            params,
            statements: Vec::new(),
            exit,
            exit_site: Site::default(),
        });
        BlockId::new(self.blocks.len() - 1)
    }

    pub fn width(&self, var: Var) -> Width {
        self.widths[var.index()]
    }

    pub fn block(&self, id: BlockId) -> &Block {
        &self.blocks[id.index()]
    }

    pub fn block_mut(&mut self, id: BlockId) -> &mut Block {
        &mut self.blocks[id.index()]
    }

    pub fn block_ids(&self) -> impl DoubleEndedIterator<Item = BlockId> + use<> {
        (0..self.blocks.len()).map(BlockId::new)
    }

    pub fn params(&self) -> &[Var] {
        &self.block(Self::ENTRY).params
    }
}
