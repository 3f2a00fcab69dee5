//! Takes out of a function the many ways of spelling one operation: `x = 1` and `x.store(1)` call
//! different members, an ordering is an argument, and a patch may wrap an access in a closure.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::core::simplify::{Simplified, expand};
use crate::core::{Body, Definition, Exit, FunctionId, Mode, Op, Program, Rule};
use crate::platform::cpp_std;

/// In statements.
const LARGEST_ACCESSOR: usize = 40;

pub struct Speller<'a> {
    program: &'a Program,
    /// With none of the user's code inlined, so that it is the same before and after a patch.
    libraries: Simplified,
    users: FxHashSet<&'a str>,
    inlined: FxHashMap<FunctionId, Option<Arc<Body>>>,
}

impl<'a> Speller<'a> {
    pub fn new(program: &'a Program) -> Self {
        let has_user_code = |id| program.frontend.as_ref().is_none_or(|it| it.has_user_code(id));
        let users: FxHashSet<&str> = (program.functions.iter().enumerate())
            .filter(|(_, function)| !matches!(function.definition, Definition::External))
            .filter(|(index, _)| has_user_code(FunctionId::new(*index)))
            .map(|(_, function)| &*function.name)
            .collect();
        let libraries =
            Simplified::with_opaque(Arc::new(program.clone()), |it| users.contains(&*it.name));
        Self { program, libraries, users, inlined: FxHashMap::default() }
    }

    pub fn is_users(&self, id: FunctionId) -> bool {
        self.users.contains(&*self.program.function(id).name)
    }

    /// `None` for an external function.
    pub fn body(&mut self, id: FunctionId) -> Option<Arc<Body>> {
        let (program, given) = (self.program, self.program.body(id)?);
        if !self.is_users(id) {
            return Some(given.clone());
        }
        let body_of = |callee| {
            if !self.inlined.contains_key(&callee) {
                self.inlined.insert(callee, self.to_inline(callee));
            }
            self.inlined[&callee].clone()
        };
        Some(Arc::new(expand(program, id, Body::clone(given), body_of)))
    }

    fn to_inline(&self, id: FunctionId) -> Option<Arc<Body>> {
        let given = self.program.body(id)?;
        if self.is_users(id) {
            return cpp_std::calls_bare_closure(&self.program.function(id).name)
                .then(|| given.clone());
        }
        let mut own_positions = given.blocks.iter().map(|it| it.exit_site.positions().last());
        let spells_atomic = own_positions.any(|it| it.is_some_and(|it| it.spells_atomic()));
        self.libraries.body(id).filter(|body| spells_atomic || is_accessor(body))
    }
}

/// Such as a container's subscript. `v[i] = n` reads `n` before that call, and `v[i].store(n)` after.
fn is_accessor(body: &Body) -> bool {
    let [block] = &body.blocks[..] else { return false };
    let only_reads = |op: &Op| {
        op.is_pure()
            || matches!(op, Op::Load { mode: Mode::Na, .. } | Op::Require(Rule::Initialised, _))
    };
    matches!(block.exit, Exit::Return(_))
        && block.statements.len() <= LARGEST_ACCESSOR
        && block.statements.iter().all(|statement| only_reads(&statement.op))
}
