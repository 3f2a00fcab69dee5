//! The simplification of one function: rounds of choosing calls, inlining them and cleaning up.

use std::sync::Arc;

use super::callee::{self, Callee, Callees};
use super::slots::Slots;
use super::{blocks, clean_up, cold, inline, step, values};
use crate::core::flow::Flow;
use crate::core::{Atom, BlockId, Body, Call, Exit, FunctionId, Op, Program, Var};

// The most that a callee may cost, by what its inlining promises.
const SMALL: usize = 30;
const IN_LOOP: usize = 80;
const HALVED_BY_CONSTANTS: usize = 80;
const GIVEN_SLOT: usize = 120;
const GIVEN_SLOT_IN_LOOP: usize = 400;
const GIVEN_ORDERING: usize = 400;

/// A caller may grow to twice its size and this much more; by small callees, to `SMALL` times that.
const GROWTH: usize = 1500;
const MAX_ROUNDS: usize = 16;

/// A direct call in warm code. An `Invoke` has the index after the block's last statement.
#[derive(Clone, Copy)]
struct CallSite {
    block: BlockId,
    index: usize,
    callee: FunctionId,
}

pub struct Job {
    pub function: FunctionId,
    body: Body,
    calls: Vec<CallSite>,
    /// How many of `calls` are known to have a settled callee.
    answered: usize,
    size_limit: usize,
    rounds: usize,
    depth: usize,
}

impl Job {
    pub fn new(program: &Program, function: FunctionId, original: &Body) -> Self {
        let mut body = original.clone();
        super::certain::mark_used_loads(program, function, &mut body);
        clean_up(program, function, &mut body);
        let size_limit = 2 * callee::size(&body) + GROWTH;
        Self {
            function,
            calls: warm_calls(&body),
            body,
            answered: 0,
            size_limit,
            rounds: 0,
            depth: 0,
        }
    }

    /// The first callee that must be settled before the next round.
    pub fn awaited(&mut self, callees: &Callees) -> Option<FunctionId> {
        while callees.is_settled(self.calls.get(self.answered)?.callee) {
            self.answered += 1;
        }
        Some(self.calls[self.answered].callee)
    }

    /// Says whether anything was inlined.
    pub fn inline_round(&mut self, program: &Program, callees: &mut Callees) -> bool {
        if self.rounds == MAX_ROUNDS
            || self.calls.iter().all(|site| callees.get(site.callee).is_none())
        {
            return false;
        }
        let mut chosen = self.choose(program, callees);
        // Last first, because inlining moves the statements after the call.
        chosen.sort_by_key(|(site, _)| std::cmp::Reverse((site.block, site.index)));
        chosen.retain(|(site, callee)| {
            inline::inline(program.target, &mut self.body, site.block, site.index, &callee.body)
        });
        let Some(deepest) = chosen.iter().map(|(_, callee)| callee.depth).max() else {
            return false;
        };
        step("inlining", &mut self.body, blocks::compact);
        clean_up(program, self.function, &mut self.body);
        self.depth = self.depth.max(deepest) + 1;
        self.rounds += 1;
        (self.calls, self.answered) = (warm_calls(&self.body), 0);
        true
    }

    pub fn finish(self, callees: &Callees) -> Callee {
        let body = Arc::new(self.body);
        let calls = self.calls.iter().filter_map(|site| {
            Some((call_at(&body, site.block, site.index)?.0, &**callees.get(site.callee)?))
        });
        Callee::new(body.clone(), self.depth, &calls.collect::<Vec<_>>())
    }

    fn choose(&self, program: &Program, callees: &mut Callees) -> Vec<(CallSite, Arc<Callee>)> {
        let body = &self.body;
        let (flow, slots, speculative) = (
            Flow::new(body),
            Slots::locate(body),
            values::speculative(program, self.function, body),
        );
        let in_loop = |site: &CallSite| flow.innermost_loop(site.block).is_some();
        let worthwhile = |site: &CallSite| {
            let (call, results) = call_at(body, site.block, site.index)?;
            let results: Vec<_> = results.iter().map(|&result| body.width(result)).collect();
            let general =
                callees.get(site.callee).filter(|callee| callee.fits(call, &results))?.clone();
            if values::used_arguments(program, call).any(|arg| values::is_marked(&speculative, arg))
            {
                return None;
            }
            let given_slot = call.args.iter().any(|arg| slots.place(arg.0).is_some());
            let mut budget = match (given_slot, in_loop(site)) {
                (true, true) => GIVEN_SLOT_IN_LOOP,
                (true, false) => GIVEN_SLOT,
                (false, true) => IN_LOOP,
                (false, false) => SMALL,
            };
            let special = callees.specialise(program, site.callee, call);
            match &special {
                Some(special) if special.has_atomics => budget = GIVEN_ORDERING,
                Some(special) if special.cost <= general.cost / 2 => {
                    budget = budget.max(HALVED_BY_CONSTANTS)
                }
                _ => {}
            }
            Some((*site, special.unwrap_or(general))).filter(|(_, callee)| callee.cost <= budget)
        };
        let mut chosen: Vec<_> = self.calls.iter().filter_map(worthwhile).collect();
        chosen.sort_by_key(|(site, callee)| (!in_loop(site), callee.cost));
        let mut size = callee::size(body);
        chosen.retain(|(_, callee)| {
            let limit = self.size_limit * if callee.cost <= SMALL { SMALL } else { 1 };
            let grown = size + callee::size(&callee.body);
            if grown <= limit {
                size = grown;
            }
            grown <= limit
        });
        chosen
    }
}

/// The call at a position, and the variables that it binds.
fn call_at(body: &Body, block: BlockId, index: usize) -> Option<(&Call, &[Var])> {
    let block = body.block(block);
    match (block.statements.get(index), &block.exit) {
        (Some(statement), _) if let Op::Call(call) = &statement.op => {
            Some((call, &statement.results))
        }
        (None, Exit::Invoke { call, normal, .. }) => Some((call, &body.block(*normal).params)),
        _ => None,
    }
}

fn warm_calls(body: &Body) -> Vec<CallSite> {
    let warm = cold::warm_blocks(body);
    let mut calls = Vec::new();
    for block in body.block_ids().filter(|block| warm[block.index()]) {
        for index in 0..=body.block(block).statements.len() {
            if let Some((&Call { callee: Atom::Function(callee), .. }, _)) =
                call_at(body, block, index)
            {
                calls.push(CallSite { block, index, callee });
            }
        }
    }
    calls
}
