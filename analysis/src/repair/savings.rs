//! What an ordering costs on each processor, by the instructions that LLVM gives it.

use super::spot::Form;
use crate::core::Mode;
use crate::report::{Edit, Operand};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Saving {
    pub processor: &'static str,
    /// The instructions that go, and those that come in their place.
    pub removed: Vec<&'static str>,
    pub added: Vec<&'static str>,
}

type Mapping = fn(Form, Mode) -> Vec<&'static str>;

const MAPPINGS: [(&str, Mapping); 3] = [("x86", x86), ("aarch64", aarch64), ("power", power)];

pub fn savings(edit: &Edit) -> [Saving; 3] {
    // One instruction sequence serves both outcomes of a compare-exchange.
    let (from, to) = edit.other.unwrap_or((Mode::Rlx, Mode::Rlx));
    let is_known = edit.operand != Operand::CasFailure || edit.other.is_some();
    let (from, to) = (edit.from.join(from), if is_known { edit.to } else { edit.from }.join(to));
    MAPPINGS.map(|(processor, mapping)| {
        let form = Form::of(edit.operand);
        let (mut removed, mut added) = (mapping(form, from), mapping(form, to));
        added.retain(|new| {
            removed.iter().position(|old| old == new).map(|kept| removed.remove(kept)).is_none()
        });
        Saving { processor, removed, added }
    })
}

fn x86(form: Form, mode: Mode) -> Vec<&'static str> {
    match (form, mode) {
        (Form::Store, Mode::Sc) => vec!["xchg"],
        (Form::Store, _) => vec!["mov"],
        (Form::Fence, Mode::Sc) => vec!["lock or"],
        _ => Vec::new(),
    }
}

/// ARMv8.0. Later versions fold the pair of a read-modify-write into one instruction.
fn aarch64(form: Form, mode: Mode) -> Vec<&'static str> {
    let either = |is_ordered: bool, ordered, plain| if is_ordered { ordered } else { plain };
    match (form, mode) {
        (Form::Load, _) => vec![either(mode.acquires(), "ldar", "ldr")],
        (Form::Store, _) => vec![either(mode.releases(), "stlr", "str")],
        (Form::Rmw | Form::Cas, _) => {
            vec![either(mode.acquires(), "ldaxr", "ldxr"), either(mode.releases(), "stlxr", "stxr")]
        }
        (Form::Call, _) | (Form::Fence, Mode::Rlx) => Vec::new(),
        (Form::Fence, _) => vec![either(mode.releases(), "dmb ish", "dmb ishld")],
    }
}

fn power(form: Form, mode: Mode) -> Vec<&'static str> {
    let before = match form {
        _ if mode == Mode::Sc => Some("sync"),
        Form::Fence => (mode != Mode::Rlx).then_some("lwsync"),
        _ => mode.releases().then_some("lwsync"),
    };
    let after = match form {
        Form::Load => Some("isync"),
        Form::Rmw | Form::Cas => Some("lwsync"),
        _ => None,
    };
    before.into_iter().chain(after.filter(|_| mode.acquires())).collect()
}
