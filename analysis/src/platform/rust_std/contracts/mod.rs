//! The shortcut `contracts`: the primitives of Rust's `std` do what their documentation promises,
//! in place of every path through their code.
//!
//! An optimised module has no function left to replace: a lock's fast path is inlined, and the slow
//! one may have lost arguments. What stays in every build is each atomic operation, with its place
//! in `std`'s source. So a contract stands in for single operations. The one that tries to take a
//! lock waits until it can, and the slow path behind it never runs. Guards, poisoning and the tries
//! that may fail run as compiled, on the same word.
//!
//! **Premise.** To fail, sleep and then succeed does nothing that coming later does not. That holds
//! for the operations in `operations`, each of which must have the function, the orderings and the
//! constants that are listed there; `models/rust_std.core` keeps what else a caller can see of a
//! wait. A contract orders no more than the fast path does. The rest is watched, as a `Premise`.
//! Up to the step that refutes one, contract and compiled code are alike, so the search comes to
//! that step if any execution does. It then starts again, without what rested on the premise.

mod channels;
mod operations;

pub use channels::{is_in_channel, polls};
pub use operations::has_writer;

use std::sync::Arc;

use super::is_rust_program;
use crate::core::simplify::{Simplified, compact, inline};
use crate::core::{
    Atom, BlockId, Body, Call, Exit, Function, FunctionId, Jump, Op, Position, Program, Site,
    Statement, Var,
};
use crate::platform::models::{CheckError, is_model, link_rust_contracts};
use operations::Treatment;

/// `rust_std.core` knows these by their numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Premise {
    /// No operation of a primitive runs but those that are listed, and `std` waits on no futex.
    /// Whatever was not recognised leads to one of the two before it can miss a wake-up. Every
    /// contract rests on this.
    Recognised,
    /// Only channels park. Scopes and channels share the thread's token with its other users: they
    /// can take one, or leave one behind. Their contracts wait without it.
    NoParking,
    /// No thread tries a lock, and so none can tell that it is held without waiting for it.
    NoTries,
    /// No writer becomes a reader. If it has slept it keeps other readers out all the same, which
    /// only the compiled code knows. Every contract rests on this.
    NoDowngrade,
}

impl Premise {
    pub const ALL: [Self; 4] =
        [Self::Recognised, Self::NoParking, Self::NoTries, Self::NoDowngrade];
}

/// The premises that a search still relies on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Premises([bool; Premise::ALL.len()]);

impl Premises {
    pub const ALL: Self = Self([true; Premise::ALL.len()]);

    #[inline]
    pub fn has(self, premise: Premise) -> bool {
        self.0[premise as usize]
    }

    pub fn remove(&mut self, premise: Premise) {
        match premise {
            Premise::Recognised | Premise::NoDowngrade => *self = Self::default(),
            _ => self.0[premise as usize] = false,
        }
    }
}

/// The contracts of one program.
#[derive(Clone, Copy)]
pub struct Contracts {
    /// Where the functions of the models begin.
    first_model: usize,
    holds: FunctionId,
    refute: FunctionId,
    polls_channel: FunctionId,
}

impl Contracts {
    /// For a program that has its other models. `None` if it has no `std`.
    pub fn link(program: &mut Program) -> Result<Option<Self>, CheckError> {
        let has_models = program.global_named("futex.stand_in").is_some();
        let takes_names = program.functions.iter().any(|it| it.name.starts_with("rust."));
        if !is_rust_program(program) || !has_models || takes_names {
            return Ok(None);
        }
        let first_model = program.functions.len();
        link_rust_contracts(program)?;
        let native = |name| program.function_named(name).expect("the contracts declare it");
        Ok(Some(Self {
            first_model,
            holds: native("fenceline.holds"),
            refute: native("fenceline.refute"),
            polls_channel: native("fenceline.polls_channel"),
        }))
    }

    /// Whether calls of the function must stay calls, for `apply` to see them.
    pub fn needs_calls_of(function: &Function) -> bool {
        channels::is_sleep(&function.name)
    }

    /// A simplified body with the contracts in it; `None` if it has no use for any.
    pub fn apply(&self, simplified: &Simplified, given: &Body) -> Option<Body> {
        let program = simplified.program();
        if let Some((_, model)) =
            operations::replacement(given).and_then(|it| self.model(simplified, it))
            && signature(&model) == signature(given)
        {
            return Some(Body::clone(&model));
        }
        let polling = channels::poll(program, given, self.polls_channel);
        let source = polling.as_ref().unwrap_or(given);
        let mut found = Vec::new();
        for id in source.block_ids() {
            let statements = source.block(id).statements.iter().enumerate();
            found.extend(statements.filter_map(|(index, statement)| {
                Some((id, index, operations::treatment(program.target, source, statement)?))
            }));
        }
        if found.is_empty() && polling.is_none() {
            return None;
        }
        let mut body = polling.unwrap_or_else(|| given.clone());
        // Last first, because each moves the statements after it.
        for (id, index, treatment) in found.into_iter().rev() {
            let statements = &mut body.block_mut(id).statements;
            match treatment {
                Treatment::NeverFailsSpuriously => {
                    if let Op::Cas { weak, .. } = &mut statements[index].op {
                        *weak = false;
                    }
                }
                Treatment::Refutes(premise) => {
                    let premise = number(program, premise);
                    let refute = call(self.refute, premise, &[], &statements[index].site);
                    statements.insert(index, refute);
                }
                Treatment::Model(name, premise) => {
                    self.stand_in(simplified, &mut body, (id, index), name, premise)
                }
            }
        }
        compact(&mut body);
        Some(body)
    }

    fn model(&self, simplified: &Simplified, name: &str) -> Option<(FunctionId, Arc<Body>)> {
        let models = &simplified.program().functions[self.first_model..];
        let nth = models.iter().position(|it| it.name == name)?;
        let function = FunctionId::new(self.first_model + nth);
        Some((function, simplified.body(function)?))
    }

    /// Makes an operation `if holds(premise) { model } else { operation }`.
    fn stand_in(
        &self,
        simplified: &Simplified,
        body: &mut Body,
        (id, index): (BlockId, usize),
        name: &str,
        premise: Premise,
    ) {
        let program = simplified.program();
        let (function, model) = self.model(simplified, name).expect("`link` has defined it");
        let after = split(body, id, index + 1);
        let statement = body.block_mut(id).statements.pop().expect("the operation is there");
        let (site, mut operands) = (statement.site.clone(), Vec::new());
        statement.op.atoms(|atom| operands.push(*atom));
        let args = operands.into_iter().zip(model.params().iter().map(|&it| model.width(it)));
        let contract = Op::Call(Call { callee: Atom::Function(function), args: args.collect() });
        let [then, otherwise] = [contract, statement.op].map(|op| {
            let results: Vec<Var> =
                statement.results.iter().map(|&it| body.new_var(body.width(it))).collect();
            let to = body.new_block(Vec::new());
            let block = body.block_mut(to);
            block.statements.push(Statement {
                results: results[..].into(),
                op,
                site: site.clone(),
            });
            block.exit = Exit::Jump(Jump { to: after, args: atoms(&results) });
            block.exit_site = site.clone();
            Jump { to, args: Vec::new() }
        });
        body.block_mut(after).params = statement.results.to_vec();

        let (holds, modelled) = (body.new_var(1), then.to);
        let block = body.block_mut(id);
        block.statements.push(call(self.holds, number(program, premise), &[holds], &site));
        block.exit = Exit::Branch { condition: holds.into(), then, otherwise };
        block.exit_site = site;
        inline(program.target, body, modelled, 0, &model);
    }
}

/// Whether the library code at the top of this stack is `Barrier::wait`, which only waits again
/// after a spurious wake-up.
pub fn is_in_barrier<'p>(stack: impl Iterator<Item = &'p Position>) -> bool {
    stack.take_while(|at| at.file.is_library).any(|at| at.file.path.ends_with("sync/barrier.rs"))
}

/// Whether a thread that spins in the loop at `spin`, and has last read at `read`, stands for one
/// that sleeps. `None` if no contract has a part in it.
pub fn is_asleep(read: &Site, spin: &Site) -> Option<bool> {
    if channels::is_wait(spin) {
        return Some(true);
    }
    innermost_contract(read)?;
    Some(innermost_contract(spin).is_some())
}

pub fn is_in_rwlock(site: &Site) -> bool {
    innermost_contract(site).is_some_and(|function| function.starts_with("rwlock."))
}

fn innermost_contract(site: &Site) -> Option<&str> {
    let at = site.positions().next()?;
    (is_model(at) && at.file.path.ends_with("rust_std.core")).then_some(&at.function)
}

/// Moves the statements from `index` on, and the exit, to a new block that nothing enters yet.
fn split(body: &mut Body, id: BlockId, index: usize) -> BlockId {
    let rest = body.new_block(Vec::new());
    let block = body.block_mut(id);
    let statements = block.statements.split_off(index);
    let (exit, site) =
        (std::mem::replace(&mut block.exit, Exit::Unreachable), block.exit_site.clone());
    let block = body.block_mut(rest);
    (block.statements, block.exit, block.exit_site) = (statements, exit, site);
    rest
}

/// The widths of the parameters, and of the results if it returns.
fn signature(body: &Body) -> (Vec<u32>, Option<Vec<u32>>) {
    let results = body.blocks.iter().find_map(|block| match &block.exit {
        Exit::Return(values) => Some(values.iter().map(|value| value.1).collect()),
        _ => None,
    });
    (body.params().iter().map(|&param| body.width(param)).collect(), results)
}

fn atoms(vars: &[Var]) -> Vec<Atom> {
    vars.iter().map(|&var| var.into()).collect()
}

fn number(program: &Program, premise: Premise) -> Vec<(Atom, u32)> {
    vec![(Atom::Int(premise as u64), program.target.pointer_width)]
}

fn call(callee: FunctionId, args: Vec<(Atom, u32)>, results: &[Var], site: &Site) -> Statement {
    let op = Op::Call(Call { callee: Atom::Function(callee), args });
    Statement { results: results.into(), op, site: site.clone() }
}

/// The name of a function of `std`, without its generic arguments.
fn name(position: &Position) -> &str {
    position.function.split('<').next().unwrap_or_default()
}

/// The path of a file of `std`, from its root.
fn file(position: &Position) -> Option<&str> {
    let path = position.file.is_library.then_some(&position.file.path)?;
    Some(path.rsplit_once("library/std/src/")?.1)
}
