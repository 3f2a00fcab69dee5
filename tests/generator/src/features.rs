//! Names what a program is made of. For a shrunk program, that is what its failure takes.

use std::collections::BTreeSet;

use fenceline_analysis::core::Mode;

use crate::ast::*;

pub fn features(program: &Program) -> BTreeSet<&'static str> {
    let mut found = BTreeSet::new();
    program.map_statements(|statement| {
        found.extend(match statement {
            Statement::Assign(Local::Byte(_), _) => Some("byte"),
            Statement::Assign(local, Expr::Binary(_, left, _)) if **left == (*local).into() => {
                Some("count")
            }
            Statement::Store(place, _, mode) => of_access(place, *mode),
            Statement::Cas(_) => Some("cas"),
            Statement::Fence(_) => Some("fence"),
            Statement::Loop(_) => Some("loop"),
            Statement::Spawn { argument: Argument::Stack, .. } => Some("shared-stack"),
            _ => None,
        });
    });
    program.map_exprs(|expr| {
        found.extend(match expr {
            Expr::Load(place, mode) => of_access(place, *mode),
            Expr::Update(place, .., mode) => of_access(place, *mode).or(Some("update")),
            Expr::Binary(Operator::Div | Operator::Rem, ..) => Some("division"),
            Expr::Call(routine, _) => Some(routine.feature),
            _ => None,
        });
    });
    let threads = program.threads();
    if BTreeSet::from_iter(&threads).len() < threads.len() {
        found.insert("like-threads");
    }
    found
}

fn of_access(place: &Place, mode: Mode) -> Option<&'static str> {
    match place {
        Place::ThreadLocal => Some("thread-local"),
        _ => (mode == Mode::Na).then_some("plain"),
    }
}
