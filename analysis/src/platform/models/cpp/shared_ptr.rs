//! The contract of libstdc++'s `shared_ptr`.
//!
//! Before it counts an owner out, `_M_release` loads both its counts as one word, and skips the
//! subtractions if each is one. That only saves time: the long way destroys the same objects, and
//! acquires as much. But the load tells every drop how far the others have got, so it is left out.

use crate::core::{Atom, Body, Mode, Op, Statement, UnaryOp};
use crate::platform::surprises::statements;

const BOTH_ARE_ONE: Atom = Atom::Int(1 << 32 | 1);

fn loads_both_counts(body: &Body, load: &Statement) -> bool {
    let (Op::Load { mode: Mode::Acq, .. }, &[counts]) = (&load.op, &load.results[..]) else {
        return false;
    };
    let compares = |it: &Statement| matches!(it.op, Op::Compare { left, right, .. } if (left, right) == (counts.into(), BOTH_ARE_ONE));
    let is_in_release = load.site.positions().next().is_some_and(|at| {
        at.file.path.ends_with("bits/shared_ptr_base.h") && at.function.ends_with("_M_release")
    });
    is_in_release && statements(body).any(compares)
}

/// The function with each such load giving zero; `None` if it has none.
pub fn always_subtract(body: &Body) -> Option<Body> {
    statements(body).any(|it| loads_both_counts(body, it)).then_some(())?;
    let mut rewritten = body.clone();
    for statement in rewritten.blocks.iter_mut().flat_map(|block| &mut block.statements) {
        if loads_both_counts(body, statement) {
            statement.op = Op::Unary { op: UnaryOp::Resize, width: 64, value: Atom::Int(0) };
        }
    }
    Some(rewritten)
}
