//! The program as the lint reads it: without unwinding and failed checks, and simplified. What
//! runs only on the way to a panic hands nothing over, and would keep guards in memory.

use std::sync::Arc;

use crate::core::flow::Flow;
use crate::core::simplify::Simplified;
use crate::core::{
    Body, Definition, Exit, Field, Frontend, FunctionId, Handle, Jump, Memory, Op, Program, Site,
    Statement,
};

#[derive(Debug)]
struct Pruning(Arc<Program>);

impl Frontend for Pruning {
    fn lower(&self, function: FunctionId) -> Body {
        self.0.body(function).map(|body| prune(body)).unwrap_or_default()
    }

    fn name_of(&self, memory: Memory<'_>) -> Option<String> {
        self.0.frontend.as_ref()?.name_of(memory)
    }

    fn fields_at(&self, site: &Site) -> Option<Vec<Field>> {
        self.0.frontend.as_ref()?.fields_at(site)
    }

    fn instruction_text(&self, handle: Handle) -> String {
        self.0
            .frontend
            .as_ref()
            .map(|frontend| frontend.instruction_text(handle))
            .unwrap_or_default()
    }

    fn can_reorder(&self, handle: Handle) -> bool {
        self.0.frontend.as_ref().is_none_or(|frontend| frontend.can_reorder(handle))
    }

    fn has_user_code(&self, function: FunctionId) -> bool {
        self.0.frontend.as_ref().is_none_or(|frontend| frontend.has_user_code(function))
    }
}

pub fn simplified(original: Program) -> Simplified {
    let mut program = original.clone();
    for function in &mut program.functions {
        if !matches!(function.definition, Definition::External) {
            function.definition = Definition::Deferred(Arc::default());
        }
    }
    program.frontend = Some(Arc::new(Pruning(Arc::new(original))));
    Simplified::with_opaque(Arc::new(program), |function| {
        super::calls::known(&function.name).is_some()
    })
}

fn prune(original: &Body) -> Body {
    let mut body = original.clone();
    for id in body.block_ids() {
        if let Exit::Invoke { call, normal, .. } = body.block(id).exit.clone() {
            let results = std::mem::take(&mut body.block_mut(normal).params).into();
            let block = body.block_mut(id);
            block.statements.push(Statement {
                results,
                op: Op::Call(call),
                site: block.exit_site.clone(),
            });
            block.exit = Exit::Jump(Jump { to: normal, args: Vec::new() });
        }
    }
    let flow = Flow::new(&body);
    let doomed = flow.doomed_blocks(&body);
    for id in body.block_ids() {
        let block = body.block_mut(id);
        if !flow.is_reachable(id) {
            (block.statements, block.exit) = (Vec::new(), Exit::Unreachable);
        } else if !doomed[id.index()] {
            let lives = |jump: &Jump| !doomed[jump.to.index()];
            match &mut block.exit {
                Exit::Branch { then, otherwise, .. } if lives(then) != lives(otherwise) => {
                    block.exit = Exit::Jump(if lives(then) { then } else { otherwise }.clone());
                }
                Exit::Switch { cases, otherwise, .. } => {
                    cases.retain(|(_, jump)| lives(jump));
                    if !lives(otherwise)
                        && let Some((_, last)) = cases.pop()
                    {
                        *otherwise = last;
                    }
                }
                _ => {}
            }
        }
    }
    body
}
