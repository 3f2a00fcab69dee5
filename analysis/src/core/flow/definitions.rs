//! Where each variable is bound.

use crate::core::{BlockId, Body, Op, Var};

pub struct Definitions<'a> {
    block: Vec<BlockId>,
    op: Vec<Option<&'a Op>>,
}

impl<'a> Definitions<'a> {
    pub fn new(body: &'a Body) -> Self {
        let count = body.widths.len();
        let mut found = Self { block: vec![Body::ENTRY; count], op: vec![None; count] };
        for id in body.block_ids() {
            let block = body.block(id);
            block.params.iter().for_each(|param| found.block[param.index()] = id);
            for statement in &block.statements {
                for result in &statement.results {
                    found.block[result.index()] = id;
                    found.op[result.index()] = Some(&statement.op);
                }
            }
        }
        found
    }

    pub fn block(&self, var: Var) -> BlockId {
        self.block[var.index()]
    }

    /// `None` for a block's parameter.
    pub fn op(&self, var: Var) -> Option<&'a Op> {
        self.op[var.index()]
    }
}
