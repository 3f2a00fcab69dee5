//! The deviations of docs/bounds.md, counted by brute force: the cheapest way to run an execution.

use std::collections::{BTreeMap, HashMap};

use super::execution::Execution;
use super::{Refusal, judge, search};
use crate::litmus::{LitmusModel, Test};
use crate::model::Model;

/// For each outcome, the fewest deviations that give it. This is for tests with no weak
/// compare-exchange, whose threads are too short to be taken for polling.
pub fn deviations(test: &Test, model: Model) -> Result<BTreeMap<Vec<i32>, u32>, Refusal> {
    let mut fewest = BTreeMap::new();
    search::candidates(test, &[], &mut |execution, outcome| {
        if judge(execution, LitmusModel::from(model)).is_ok() {
            let cost = cheapest_run(execution, test.threads.len());
            let known = fewest.entry(outcome).or_insert(cost);
            *known = cost.min(*known);
        }
    })?;
    Ok(fewest)
}

fn cheapest_run(execution: &Execution, threads: usize) -> u32 {
    let (all, events) = (0..execution.events.len(), execution.events);
    let is_access = |&e: &usize| events[e].location.is_some() && events[e].mode.is_atomic();
    let has_run = |done: u64, e: usize| done >> e & 1 != 0;
    // The others run by themselves, in their thread's turn.
    let start = all.clone().filter(|e| events[*e].thread.is_none() || !is_access(e));
    let start = start.fold(0_u64, |done, e| done | 1 << e);
    let (mut costs, mut pending) = (HashMap::new(), vec![(start, 0, 0)]);
    let mut cheapest = u32::MAX;
    while let Some((done, turn, cost)) = pending.pop() {
        if costs.get(&(done, turn)).is_some_and(|&known| known <= cost) {
            continue;
        }
        costs.insert((done, turn), cost);
        if all.clone().all(|e| has_run(done, e)) {
            cheapest = cheapest.min(cost);
        }
        let next = all.clone().find(|&e| events[e].thread == Some(turn) && !has_run(done, e));
        pending.push((done, (turn + 1) % threads, cost + u32::from(next.is_some())));
        let Some(next) = next else { continue };
        let source = all.clone().find(|&write| execution.rf.has(write, next));
        let seen = source.unwrap_or(next);
        if source.is_none_or(|write| has_run(done, write)) {
            let is_later = |&e: &usize| is_access(&e) && execution.mo.has(seen, e);
            let is_stale = all.clone().filter(is_later).any(|e| has_run(done, e));
            pending.push((done | 1 << next, turn, cost + u32::from(is_stale)));
        }
    }
    cheapest
}
