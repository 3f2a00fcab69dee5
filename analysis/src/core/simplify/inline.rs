//! Puts a copy of a callee in the place of one call.

use std::mem::{replace, take};

use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::blocks;
use super::values::{self, define, effect};
use crate::core::{
    Atom, Block, BlockId, Body, Exit, Jump, Op, Region, Site, Statement, Target, Var,
};

/// Inlines the call at a statement's index, or the `Invoke` at the index after the last. Gives up,
/// changing nothing, where it cannot tell what the caller's handler would be given.
pub fn inline(target: Target, body: &mut Body, at: BlockId, index: usize, callee: &Body) -> bool {
    let mut callee = callee.clone();
    let block = body.block(at);
    let mut selectors = Selectors::default();
    let (call, site, after, handler) = match (block.statements.get(index).cloned(), &block.exit) {
        (Some(Statement { op: Op::Call(call), results, site }), _) => {
            let after = split(body, at, index, results.to_vec());
            (call, site, after, None)
        }
        (None, Exit::Invoke { call, normal, unwind }) => {
            let mut constant_clauses = true;
            body.block(unwind.to).statements[0]
                .op
                .atoms(|atom| constant_clauses &= atom.var().is_none());
            if !constant_clauses || selectors.trace(&mut callee).is_none() {
                return false;
            }
            let (call, site, normal, unwind) =
                (call.clone(), block.exit_site.clone(), *normal, unwind.clone());
            (call, site, normal, Some(Handler::new(body, unwind)))
        }
        _ => return false,
    };

    let first_var = body.widths.len() as u32;
    let first_block = BlockId::new(body.blocks.len());
    let new_name = |var: Var| Var(first_var + var.0);
    body.widths.extend(&callee.widths);
    // Freeing this empty block frees all the callee's slots. Promotion then passes that duty to
    // the first of them that survives.
    let has_slots = values::statements(&callee)
        .any(|s| matches!(s.op, Op::Alloc { region: Region::Stack, .. }));
    let frame = has_slots.then(|| body.new_var(target.pointer_width));
    let leave = |site: &Site| {
        frame.map(|frame| effect(Op::Free { region: Region::Stack, address: frame.into() }, site))
    };

    let block = body.block_mut(at);
    let enter = Op::Alloc { region: Region::Stack, size: Atom::Int(0), align: 1 };
    block.statements.extend(frame.map(|frame| define(frame, enter, &site)));
    block.exit =
        Exit::Jump(Jump { to: first_block, args: call.args.iter().map(|arg| arg.0).collect() });
    block.exit_site = site.clone();

    for mut block in callee.blocks {
        let selector = match block.exit {
            Exit::Resume(exception) => selectors.of(exception),
            _ => None,
        };
        values::rename(&mut block, new_name);
        blocks::retarget(&mut block.exit, |id| BlockId(first_block.0 + id.0));
        block
            .statements
            .iter_mut()
            .for_each(|statement| statement.site = statement.site.called_from(&site));
        block.exit_site = block.exit_site.called_from(&site);
        let onward = match (&block.exit, &handler) {
            (Exit::Return(values), _) => {
                Some(Jump { to: after, args: values.iter().map(|value| value.0).collect() })
            }
            (Exit::Resume(exception), Some(handler)) => Some(
                handler.jump(*exception, selector.map_or(Atom::Undef, |var| new_name(var).into())),
            ),
            _ => None,
        };
        if let Some(jump) = onward {
            block.statements.extend(leave(&block.exit_site));
            block.exit = Exit::Jump(jump);
        }
        body.blocks.push(block);
    }
    if let Some(handler) = handler {
        handler.cover(body, first_block, leave(&site));
    }
    true
}

/// Drops the statement at `index`, and moves all that follows it to a new block.
fn split(body: &mut Body, at: BlockId, index: usize, params: Vec<Var>) -> BlockId {
    let block = body.block_mut(at);
    let statements = block.statements.drain(index..).skip(1).collect();
    let (exit, exit_site) =
        (replace(&mut block.exit, Exit::Unreachable), take(&mut block.exit_site));
    body.blocks.push(Block { params, statements, exit, exit_site });
    BlockId::new(body.blocks.len() - 1)
}

/// What the caller does when the call unwinds.
struct Handler {
    landing: Statement,
    /// Enters the code after the landing, once the exception and the selector are added.
    entry: Jump,
}

impl Handler {
    /// Parts the landing from the code after it, so that a plain jump can enter that.
    fn new(body: &mut Body, unwind: Jump) -> Self {
        let block = body.block(unwind.to);
        let landing = block.statements[0].clone();
        let params = [&block.params[..], &landing.results].concat();
        let fresh: Vec<Var> = params.iter().map(|&param| body.new_var(body.width(param))).collect();
        let to = split(body, unwind.to, 0, params);
        let (params, results) = fresh.split_at(unwind.args.len());
        *body.block_mut(unwind.to) = Block {
            params: params.to_vec(),
            statements: vec![Statement { results: results.into(), ..landing.clone() }],
            exit: Exit::Jump(Jump { to, args: fresh.iter().map(|&var| var.into()).collect() }),
            exit_site: landing.site.clone(),
        };
        Self { landing, entry: Jump { to, args: unwind.args } }
    }

    fn jump(&self, exception: Atom, selector: Atom) -> Jump {
        Jump { to: self.entry.to, args: [&self.entry.args[..], &[exception, selector]].concat() }
    }

    /// Makes all that unwinds in the blocks from `first` on come here.
    fn cover(&self, body: &mut Body, first: BlockId, leave: Option<Statement>) {
        let Op::Landing { cleanup: outer_cleanup, clauses: outer_clauses } = &self.landing.op
        else {
            return;
        };
        let [exception, selector] =
            [0, 1].map(|index| body.new_var(body.width(self.landing.results[index])));
        let landing = Statement { results: smallvec![exception, selector], ..self.landing.clone() };
        let pad = BlockId::new(body.blocks.len());
        body.blocks.push(Block {
            params: Vec::new(),
            statements: [landing].into_iter().chain(leave).collect(),
            exit: Exit::Jump(self.jump(exception.into(), selector.into())),
            exit_site: self.landing.site.clone(),
        });
        for id in (first.0..pad.0).map(BlockId) {
            for index in (0..body.block(id).statements.len()).rev() {
                let Statement { results, op, site } = &mut body.block_mut(id).statements[index];
                match op {
                    Op::Landing { cleanup, clauses } => {
                        *cleanup |= outer_cleanup;
                        let new: Vec<_> = outer_clauses
                            .iter()
                            .filter(|clause| !clauses.contains(clause))
                            .cloned()
                            .collect();
                        clauses.extend(new);
                    }
                    Op::Call(call) => {
                        let (call, site, results) = (call.clone(), site.clone(), results.to_vec());
                        let normal = split(body, id, index, results);
                        let block = body.block_mut(id);
                        block.exit = Exit::Invoke {
                            call,
                            normal,
                            unwind: Jump { to: pad, args: Vec::new() },
                        };
                        block.exit_site = site;
                    }
                    _ => {}
                }
            }
        }
    }
}

/// For each variable that holds an exception, the one that holds its selector.
#[derive(Default)]
struct Selectors(FxHashMap<Var, Var>);

impl Selectors {
    fn of(&self, exception: Atom) -> Option<Var> {
        self.0.get(&exception.var()?).copied()
    }

    /// Carries a selector beside each exception, from its landing to its `Resume`. Fails if an
    /// exception comes from anywhere else, such as memory.
    fn trace(&mut self, body: &mut Body) -> Option<()> {
        let resumed = body.blocks.iter().filter_map(|block| match block.exit {
            Exit::Resume(exception) => Some(exception),
            _ => None,
        });
        let mut pending: Vec<Atom> = resumed.collect();
        if pending.is_empty() {
            return Some(());
        }
        let landings = values::statements(body).filter(|s| matches!(s.op, Op::Landing { .. }));
        self.0.extend(landings.map(|landing| (landing.results[0], landing.results[1])));
        let mut inputs: FxHashMap<Var, Vec<Atom>> = FxHashMap::default();
        values::arguments(body).for_each(|(param, arg)| inputs.entry(param).or_default().push(arg));
        while let Some(exception) = pending.pop() {
            if exception != Atom::Undef && self.of(exception).is_none() {
                let param = exception.var()?;
                pending.extend(inputs.get(&param)?);
                self.0.insert(param, body.new_var(32));
            }
        }
        let params: Vec<Vec<Var>> = body.blocks.iter().map(|block| block.params.clone()).collect();
        for (block, own) in body.blocks.iter_mut().zip(&params) {
            block.params.extend(own.iter().filter_map(|&param| self.of(param.into())));
            for jump in block.exit.jumps_mut() {
                for (index, &param) in params[jump.to.index()].iter().enumerate() {
                    if self.of(param.into()).is_some() {
                        jump.args.push(self.of(jump.args[index]).map_or(Atom::Undef, Atom::Var));
                    }
                }
            }
        }
        Some(())
    }
}
