//! Enumerates candidate executions: paths, then `mo` and `rf` one location at a time.
//!
//! It leaves out only what every model forbids: an `mo` or an `rf` that goes against one thread's
//! own order at one location, and a read-modify-write that does not read the write just before it.

use std::collections::BTreeSet;

use super::execution::Execution;
use super::path::{Term, paths};
use super::relation::Relation;
use super::values::{Skeleton, Valuation};
use super::{MAX_EVENTS, MAX_STEPS, Refusal};
use crate::litmus::{LocationId, Observable, Test};

/// Takes a candidate and its outcome.
type Visit<'v> = dyn FnMut(&Execution<'_>, Vec<i32>) + 'v;
type Searched = Result<(), Refusal>;

/// A value that depends on itself through `rf` is tried at each of `guesses`.
pub fn candidates(test: &Test, guesses: &[i32], visit: &mut Visit<'_>) -> Searched {
    let threads = test.threads.iter().enumerate();
    let paths =
        threads.map(|(number, thread)| paths(number, thread)).collect::<Result<Vec<_>, _>>()?;
    let observables = test.observables();
    let mut chosen = vec![0; paths.len()];
    let mut steps = 0;
    loop {
        let skeleton =
            Skeleton::new(test, paths.iter().zip(&chosen).map(|(paths, &index)| &paths[index]));
        let events = &skeleton.events;
        if events.len() > MAX_EVENTS {
            return Err(Refusal::TooManyEvents);
        }
        let accesses = |location| {
            (location + 1..events.len()).filter(|&e| events[e].location == Some(location)).collect()
        };
        let mut search = Search {
            skeleton: &skeleton,
            accesses: &(0..test.locations.len()).map(accesses).collect::<Vec<_>>(),
            observables: &observables,
            guesses,
            execution: Execution::new(events),
            mo: (0..test.locations.len()).map(|initial| vec![initial]).collect(),
            rank: vec![0; events.len()],
            source: vec![None; events.len()],
            steps: &mut steps,
            visit,
        };
        search.location(0, &vec![None; skeleton.terms.len()])?;
        let Some(thread) =
            (0..paths.len()).find(|&thread| chosen[thread] + 1 < paths[thread].len())
        else {
            return Ok(());
        };
        chosen[..thread].fill(0);
        chosen[thread] += 1;
    }
}

struct Search<'s, 'v> {
    skeleton: &'s Skeleton,
    /// For each location, the threads' accesses to it, thread by thread in program order.
    accesses: &'s [Vec<usize>],
    observables: &'s [Observable],
    guesses: &'s [i32],
    execution: Execution<'s>,
    /// For each location, the writes ordered so far.
    mo: Vec<Vec<usize>>,
    /// Each write's index in `mo`.
    rank: Vec<usize>,
    /// The write that each read reads from.
    source: Vec<Option<usize>>,
    steps: &'s mut u64,
    visit: &'s mut Visit<'v>,
}

impl Search<'_, '_> {
    /// Steps are weighed so that each takes about as long, whatever the size of the test.
    fn spend(&mut self, steps: usize) -> Searched {
        *self.steps += steps as u64;
        if *self.steps > MAX_STEPS { Err(Refusal::TooManySteps) } else { Ok(()) }
    }

    fn propagated(&mut self, mut values: Valuation) -> Result<Option<Valuation>, Refusal> {
        self.spend(1 + values.len() / 16)?;
        Ok(self.skeleton.propagate(&self.source, &mut values).then_some(values))
    }

    /// Goes on with `location`, every earlier one having its `mo` and `rf`.
    fn location(&mut self, location: LocationId, values: &Valuation) -> Searched {
        let Some(values) = self.propagated(values.clone())? else { return Ok(()) };
        if location < self.mo.len() {
            return self.order_writes(location, &values);
        }
        let mut solutions = BTreeSet::new();
        self.guess(values, 0, &mut solutions)?;
        solutions.iter().try_for_each(|values| self.candidate(values))
    }

    fn order_writes(&mut self, location: LocationId, values: &Valuation) -> Searched {
        self.spend(1)?;
        let events = &self.skeleton.events;
        let mut last_thread = None;
        for &write in &self.accesses[location] {
            // Only a thread's first unordered write can come next.
            let event = events[write];
            if !event.writes || self.mo[location].contains(&write) || event.thread == last_thread {
                continue;
            }
            last_thread = event.thread;
            self.rank[write] = self.mo[location].len();
            self.mo[location].push(write);
            self.order_writes(location, values)?;
            self.mo[location].pop();
        }
        if last_thread.is_none() { self.choose_sources(location, 0, 0, values) } else { Ok(()) }
    }

    /// Goes on with the location's access `index`. The one before it read or wrote at rank `seen`.
    fn choose_sources(
        &mut self,
        location: LocationId,
        index: usize,
        seen: usize,
        values: &Valuation,
    ) -> Searched {
        let (accesses, events) = (&self.accesses[location], &self.skeleton.events);
        let Some(&access) = accesses.get(index) else { return self.location(location + 1, values) };
        let event = events[access];
        let seen =
            if index > 0 && events[accesses[index - 1]].thread == event.thread { seen } else { 0 };
        if event.writes {
            let rank = self.rank[access];
            if rank > seen {
                self.source[access] = event.reads.then(|| self.mo[location][rank - 1]);
                self.choose_sources(location, index + 1, rank, values)?;
            }
        } else {
            for rank in seen..self.mo[location].len() {
                self.spend(1)?;
                self.source[access] = Some(self.mo[location][rank]);
                self.choose_sources(location, index + 1, rank, values)?;
            }
        }
        self.source[access] = None;
        Ok(())
    }

    /// Completes `values` in every way that guessing reads from the term `from` on can.
    fn guess(
        &mut self,
        values: Valuation,
        from: usize,
        solutions: &mut BTreeSet<Vec<i32>>,
    ) -> Searched {
        solutions.extend(values.iter().copied().collect::<Option<Vec<i32>>>());
        for term in from..values.len() {
            if values[term].is_some() || !matches!(self.skeleton.terms[term], Term::Read(_)) {
                continue;
            }
            for &guess in self.guesses {
                let mut guessed = values.clone();
                guessed[term] = Some(guess);
                if let Some(guessed) = self.propagated(guessed)? {
                    self.guess(guessed, term + 1, solutions)?;
                }
            }
        }
        Ok(())
    }

    fn candidate(&mut self, values: &[i32]) -> Searched {
        let Skeleton { events, written, registers, .. } = self.skeleton;
        self.spend(1 + events.len() / 4)?;
        self.execution.rf =
            Relation::of(events.len(), |write, read| self.source[read] == Some(write));
        self.execution.mo = self.execution.loc
            & Relation::of(events.len(), |a, b| {
                events[a].writes && events[b].writes && self.rank[a] < self.rank[b]
            });
        let outcome = self.observables.iter().filter_map(|&what| match what {
            Observable::Register { thread, register } => Some(registers[thread][register]),
            Observable::Location(location) => written[*self.mo[location].last()?],
        });
        (self.visit)(&self.execution, outcome.map(|term| values[term]).collect());
        Ok(())
    }
}
