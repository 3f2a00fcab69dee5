//! The spelling of operators, shared by the printer and the parsers.

use super::{Parsed, Spot};
pub(super) use crate::core::check::float_signature;
use crate::core::{
    Architecture, BinaryOp, CompareOp, FloatFormat, FloatOp, LoadKind, MAX_WIDTH, Mode, OverflowOp,
    Region, RmwOp, UnaryOp, Width,
};

pub trait Spelled: Sized {
    fn spelling(self) -> &'static str;
    fn spelled(text: &str) -> Option<Self>;
}

macro_rules! spellings {
    ($type:ident: $($variant:ident $text:literal),*) => {
        impl Spelled for $type {
            fn spelling(self) -> &'static str {
                match self { $(Self::$variant => $text),* }
            }

            fn spelled(text: &str) -> Option<Self> {
                match text { $($text => Some(Self::$variant),)* _ => None }
            }
        }
    };
}

spellings!(Architecture: X86 "x86", X86_64 "x86_64", Arm "arm", Aarch64 "aarch64", Power "power",
    Other "other");
spellings!(BinaryOp: Add "add", Sub "sub", Mul "mul", UDiv "udiv", SDiv "sdiv", URem "urem",
    SRem "srem", And "and", Or "or", Xor "xor", Shl "shl", LShr "lshr", AShr "ashr", UMin "umin",
    UMax "umax", SMin "smin", SMax "smax");
spellings!(CompareOp: Eq "eq", Ne "ne", ULt "ult", ULe "ule", SLt "slt", SLe "sle");
spellings!(OverflowOp: UAdd "uadd_overflows", SAdd "sadd_overflows", USub "usub_overflows",
    SSub "ssub_overflows", UMul "umul_overflows", SMul "smul_overflows");
spellings!(UnaryOp: Resize "resize", SignExtend "sign_extend", Freeze "freeze",
    CountOnes "count_ones", LeadingZeros "leading_zeros", TrailingZeros "trailing_zeros",
    SwapBytes "swap_bytes", ReverseBits "reverse_bits");
spellings!(FloatFormat: Half "f16", BFloat "bf16", Single "f32", Double "f64", X87 "f80",
    Quad "f128");
spellings!(LoadKind: Certain "load", Initialised "load.initialised", Speculable "load.speculable");
spellings!(Region: Stack "stack", Heap "heap");

macro_rules! float_spellings {
    ($($variant:ident $text:literal),*) => {
        /// Such as `f64.add`, `f32.cmp5` or `f64.from_u32`.
        pub fn float_spelling(op: FloatOp, format: FloatFormat) -> String {
            let format = format.spelling();
            match op {
                $(FloatOp::$variant => format!("{format}.{}", $text),)*
                FloatOp::Compare(mask) => format!("{format}.cmp{mask}"),
                FloatOp::Convert(to) => format!("{format}.to_{}", to.spelling()),
                FloatOp::ToInt { signed: true } => format!("{format}.to_signed"),
                FloatOp::ToInt { signed: false } => format!("{format}.to_unsigned"),
                FloatOp::FromInt { signed: true, width } => format!("{format}.from_s{width}"),
                FloatOp::FromInt { signed: false, width } => format!("{format}.from_u{width}"),
            }
        }

        pub fn float_spelled(text: &str) -> Option<(FloatOp, FloatFormat)> {
            let (format, op) = text.split_once('.')?;
            let format = FloatFormat::spelled(format)?;
            let op = match op {
                $($text => FloatOp::$variant,)*
                _ => float_with_parameter(op)?,
            };
            Some((op, format))
        }
    };
}

float_spellings!(Add "add", Sub "sub", Mul "mul", Div "div", Rem "rem", MulAdd "mul_add",
    MinNum "min_num", MaxNum "max_num", Minimum "minimum", Maximum "maximum", Sqrt "sqrt",
    Floor "floor", Ceil "ceil", Trunc "trunc", Round "round", RoundEven "round_even", Pow "pow",
    Exp "exp", Exp2 "exp2", Log "log", Log2 "log2", Log10 "log10", Sin "sin", Cos "cos", Tan "tan");

fn float_with_parameter(text: &str) -> Option<FloatOp> {
    if let Some(mask) = text.strip_prefix("cmp") {
        return mask.parse().ok().filter(|&mask| mask < 16).map(FloatOp::Compare);
    }
    match text.split_once('_')? {
        ("to", "signed") => Some(FloatOp::ToInt { signed: true }),
        ("to", "unsigned") => Some(FloatOp::ToInt { signed: false }),
        ("to", format) => FloatFormat::spelled(format).map(FloatOp::Convert),
        ("from", integer) => {
            let width = width_spelled(integer.strip_prefix(['s', 'u'])?)?;
            Some(FloatOp::FromInt { signed: integer.starts_with('s'), width })
        }
        _ => None,
    }
}

pub fn rmw_spelling(op: RmwOp) -> String {
    match op {
        RmwOp::Exchange => "exchange",
        RmwOp::Binary(op) => op.spelling(),
        RmwOp::Nand => "nand",
        RmwOp::IncrementWrap => "increment_wrap",
        RmwOp::DecrementWrap => "decrement_wrap",
        RmwOp::SubIfFits => "sub_if_fits",
        RmwOp::SubSaturating => "sub_saturating",
        RmwOp::Float(op, format) => return float_spelling(op, format),
    }
    .to_owned()
}

pub fn rmw_spelled(text: &str) -> Option<RmwOp> {
    Some(match text {
        "exchange" => RmwOp::Exchange,
        "nand" => RmwOp::Nand,
        "increment_wrap" => RmwOp::IncrementWrap,
        "decrement_wrap" => RmwOp::DecrementWrap,
        "sub_if_fits" => RmwOp::SubIfFits,
        "sub_saturating" => RmwOp::SubSaturating,
        "shl" | "lshr" | "ashr" => return None,
        _ => match float_spelled(text) {
            Some((op, format)) => {
                let float = format.width();
                let is_binary = float_signature(op, format) == (2, float, Some(float));
                is_binary.then_some(RmwOp::Float(op, format))?
            }
            None => RmwOp::Binary(BinaryOp::spelled(text).filter(|op| !op.divides())?),
        },
    })
}

fn width_spelled(digits: &str) -> Option<Width> {
    digits.parse().ok().filter(|width| (1..=MAX_WIDTH).contains(width))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Word,
    Bits(Width),
}

impl Type {
    pub fn spelled(text: &str) -> Option<Self> {
        match text {
            "word" => Some(Self::Word),
            _ => width_spelled(text.strip_prefix('i')?).map(Self::Bits),
        }
    }

    pub fn width(self, word: Width) -> Width {
        match self {
            Self::Word => word,
            Self::Bits(width) => width,
        }
    }
}

pub fn mode_spelled(text: &str) -> Option<Mode> {
    let text = if text == "rel_acq" { "acq_rel" } else { text };
    Mode::ALL.into_iter().find(|mode| mode.short_name() == text)
}

/// What a mode is attached to.
#[derive(Clone, Copy)]
pub enum Access {
    Load,
    Store,
    Rmw,
    FailedCas,
    Fence,
}

impl Access {
    pub fn check(self, mode: Mode, at: Spot) -> Parsed<Mode> {
        use Mode::*;
        let (what, allowed) = match self {
            Self::Load => ("a load", !matches!(mode, Rel | AcqRel)),
            Self::Store => ("a store", !matches!(mode, Acq | AcqRel)),
            Self::Rmw => ("a read-modify-write", mode != Na),
            Self::FailedCas => ("a failed compare-and-swap", matches!(mode, Rlx | Acq | Sc)),
            Self::Fence => ("a fence", !matches!(mode, Na | Rlx)),
        };
        if allowed {
            Ok(mode)
        } else {
            at.fail(format!("{what} cannot be `{}`", mode.short_name()))
        }
    }
}
