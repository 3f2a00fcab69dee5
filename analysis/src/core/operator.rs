//! Pure operators. A value is a string of bits; an operator says how to read it.

/// A number of bits, at least one. Pointers are integers of the target's pointer width.
pub type Width = u32;

/// Both operands and the result have one width. Arithmetic wraps, and a shift by the width or
/// more shifts every bit out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    UDiv,
    SDiv,
    URem,
    SRem,
    And,
    Or,
    Xor,
    Shl,
    LShr,
    AShr,
    UMin,
    UMax,
    SMin,
    SMax,
}

impl BinaryOp {
    /// Whether a zero on the right traps.
    pub fn divides(self) -> bool {
        matches!(self, Self::UDiv | Self::SDiv | Self::URem | Self::SRem)
    }
}

/// Gives one bit. "Greater" is "less" with the operands swapped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CompareOp {
    Eq,
    Ne,
    ULt,
    ULe,
    SLt,
    SLe,
}

/// Gives one bit: whether the exact result does not fit the operands' width.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum OverflowOp {
    UAdd,
    SAdd,
    USub,
    SSub,
    UMul,
    SMul,
}

/// The result has the operand's width, but for the two resizing operators.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    /// Truncates, copies or zero-extends to the result's width.
    Resize,
    SignExtend,
    /// The operand, with any uninitialised bits fixed at some value that is not known.
    Freeze,
    CountOnes,
    LeadingZeros,
    TrailingZeros,
    SwapBytes,
    ReverseBits,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatFormat {
    Half,
    BFloat,
    Single,
    Double,
    X87,
    Quad,
}

impl FloatFormat {
    pub fn width(self) -> Width {
        match self {
            Self::Half | Self::BFloat => 16,
            Self::Single => 32,
            Self::Double => 64,
            Self::X87 => 80,
            Self::Quad => 128,
        }
    }
}

/// Operands and result are floats of one format unless said otherwise. Negation, `fabs` and
/// `copysign` are integer operations on the sign bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    MulAdd,
    /// `fmin` and `fmax`: a NaN loses to a number.
    MinNum,
    MaxNum,
    /// IEEE 754-2019 `minimum` and `maximum`: a NaN wins.
    Minimum,
    Maximum,
    Sqrt,
    Floor,
    Ceil,
    Trunc,
    Round,
    RoundEven,
    Pow,
    Exp,
    Exp2,
    Log,
    Log2,
    Log10,
    Sin,
    Cos,
    Tan,
    /// Gives one bit. The mask holds the outcomes that count as true: 1 equal, 2 greater,
    /// 4 less, 8 unordered.
    Compare(u8),
    /// Converts to another format.
    Convert(FloatFormat),
    /// Converts to an integer of the result's width, saturating; NaN gives zero.
    ToInt {
        signed: bool,
    },
    /// Converts from an integer of the given width.
    FromInt {
        signed: bool,
        width: Width,
    },
}

/// What a read-modify-write stores, given the old value and its operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RmwOp {
    Exchange,
    /// `old op operand`; never a division or a shift.
    Binary(BinaryOp),
    Nand,
    /// `old >= operand ? 0 : old + 1`
    IncrementWrap,
    /// `old == 0 || old > operand ? operand : old - 1`
    DecrementWrap,
    /// `old >= operand ? old - operand : old`
    SubIfFits,
    SubSaturating,
    /// `old op operand`, for a `FloatOp` with two operands.
    Float(FloatOp, FloatFormat),
}
