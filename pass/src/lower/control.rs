//! Terminators, φ nodes and landing pads.

use std::collections::hash_map::Entry;

use fenceline_analysis::core::{Atom, BlockId, Clause, CompareOp, Exit, Jump, Op};
use llvm_sys::LLVMOpcode::*;
use rustc_hash::FxHashMap;

use super::builder::goto;
use super::{Lowered, Lowering, OrUnsupported, Unsupported};
use crate::ir::{BasicBlock, TypeKind, Value};

impl Lowering<'_> {
    /// The block's counterpart, which is queued for lowering when it is first asked for.
    fn block_id(&mut self, block: BasicBlock) -> Lowered<BlockId> {
        if let Some(&id) = self.blocks.get(&block) {
            return Ok(id);
        }
        let params = self.bind(block.phis())?;
        let id = self.body.new_block(params);
        self.blocks.insert(block, id);
        self.pending.insert(self.starts[&block], block);
        Ok(id)
    }

    /// What an edge passes to the φ nodes at its end.
    fn edge_args(&mut self, from: BasicBlock, to: BasicBlock) -> Lowered<Vec<Atom>> {
        let mut args = Vec::new();
        for phi in to.phis() {
            args.extend(self.operand(phi.incoming(from).or_unsupported()?)?);
        }
        Ok(args)
    }

    pub(super) fn jump(&mut self, from: BasicBlock, to: BasicBlock) -> Lowered<Jump> {
        let args = self.edge_args(from, to)?;
        Ok(Jump { to: self.block_id(to)?, args })
    }

    /// A jump to each successor. None is queued unless all can be reached.
    fn jumps(&mut self, terminator: Value, from: BasicBlock) -> Lowered<Vec<Jump>> {
        let targets = (0..terminator.successor_count()).map(|index| terminator.successor(index));
        let mut args = FxHashMap::default();
        for to in targets.clone() {
            if let Entry::Vacant(entry) = args.entry(to) {
                entry.insert(self.edge_args(from, to)?);
            }
        }
        targets.map(|to| Ok(Jump { to: self.block_id(to)?, args: args[&to].clone() })).collect()
    }

    pub(super) fn terminator(&mut self, terminator: Value, block: BasicBlock) -> Lowered<Exit> {
        Ok(match terminator.opcode().or_unsupported()? {
            LLVMRet => {
                let results: Vec<_> = terminator.operands().collect();
                if self.function.is_noundef_at(0) {
                    results.iter().try_for_each(|&result| self.require_initialised(result))?;
                }
                Exit::Return(self.flatten(&results)?)
            }
            LLVMResume => match self.flatten(&[terminator.operand(0)])?[..] {
                [(exception, width), ..] if width == self.pointer_width => Exit::Resume(exception),
                _ => return Err(Unsupported::Instruction),
            },
            LLVMBr if terminator.successor_count() == 1 => {
                Exit::Jump(self.jump(block, terminator.successor(0))?)
            }
            LLVMBr => {
                let condition = self.scalar(terminator.condition())?;
                let jumps = self.jumps(terminator, block)?;
                let [then, otherwise] = jumps.try_into().ok().or_unsupported()?;
                Exit::Branch { condition, then, otherwise }
            }
            LLVMSwitch => self.switch(terminator, block)?,
            LLVMIndirectBr => {
                let value = self.word(terminator.operand(0))?;
                let addresses = (0..).map(|index| terminator.successor(index).address());
                let jumps = self.jumps(terminator, block)?.into_iter().zip(addresses);
                let mut cases: Vec<_> = jumps.map(|(jump, address)| (address, jump)).collect();
                cases.sort_by_key(|&(address, _)| address);
                cases.dedup_by_key(|&mut (address, _)| address);
                let elsewhere = self.body.new_block(Vec::new());
                self.body.block_mut(elsewhere).exit_site = self.site.clone();
                Exit::Switch { value, width: self.pointer_width, cases, otherwise: goto(elsewhere) }
            }
            _ => Exit::Unreachable,
        })
    }

    fn switch(&mut self, switch: Value, block: BasicBlock) -> Lowered<Exit> {
        let (value, width) = (self.scalar(switch.operand(0))?, self.lane_width(switch.operand(0))?);
        let mut jumps = self.jumps(switch, block)?.into_iter();
        let otherwise = jumps.next().or_unsupported()?;
        let cases = jumps.zip(1..).map(|(jump, index)| (switch.case_value(index), jump));
        if width <= 64 {
            let cases = cases.map(|(case, jump)| Some((case.small_int()?, jump)));
            let cases = cases.collect::<Option<_>>().or_unsupported()?;
            return Ok(Exit::Switch { value, width, cases, otherwise });
        }
        for (case, then) in cases {
            let case = self.scalar(case)?;
            let condition = self.compare(CompareOp::Eq, width, value, case);
            let next = self.body.new_block(Vec::new());
            self.exit(Exit::Branch { condition, then, otherwise: goto(next) });
            self.current = next;
        }
        Ok(Exit::Jump(otherwise))
    }

    /// Emits `Op::Landing` even where it then fails: the block has to open with one.
    pub(super) fn landing(&mut self, pad: Value) -> Lowered {
        let descriptor = |value: Value| {
            let folded = self.source.fold(value)?;
            match folded.plus {
                Some(symbol) if folded.minus.is_none() => symbol.atom(folded.number),
                _ => folded.unsigned(self.pointer_width).map(Atom::Int),
            }
        };
        let clause = |value: Value| match value.ty().kind() {
            TypeKind::Array(_, length) => {
                self.source.layouts.shape(value.ty())?;
                let types = (0..length).map(|index| descriptor(value.element(index)?));
                types.collect::<Option<_>>().map(Clause::Filter)
            }
            _ => descriptor(value).map(Clause::Catch),
        };
        let clauses: Option<Vec<_>> = pad.operands().map(clause).collect();
        let widths = [self.pointer_width, 32];
        let understood =
            clauses.is_some() && self.shape(pad.ty()).is_ok_and(|s| s.widths == widths);
        let op = Op::Landing {
            cleanup: pad.is_cleanup() || !understood,
            clauses: clauses.unwrap_or_default(),
        };
        let results = self.emit_many(op, &widths);
        understood.then_some(results).or_unsupported()
    }
}
