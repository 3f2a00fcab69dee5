//! Shares the search among workers. Each task has a key that gives its place in the order of a
//! single worker, and results are put together in that order, so they do not depend on `jobs`.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::{Search, Tally, Task};
use crate::explore::graph::Step;
use crate::explore::image::Image;
use crate::explore::lessons::{Lesson, Lessons};
use crate::explore::machine::{Machine, Rules};
use crate::explore::memory::Memory;
use crate::explore::stop::{Outcome, Stop};
use crate::report::Gap;

/// Items done by one worker first. Most lessons, and most bugs, show within them.
const OPENING: u64 = 2048;

/// Why the search ended early, and the steps that led there.
#[derive(Debug)]
pub struct Failure {
    pub stop: Box<Stop>,
    pub trace: Vec<Step>,
}

#[derive(Debug, Default)]
pub struct Summary {
    pub tally: Tally,
    pub gaps: Vec<Gap>,
    pub failure: Option<Failure>,
    /// If there are any, the search has to start again with them.
    pub doubts: Vec<Lesson>,
}

type Key = Vec<u32>;

struct Team<'a> {
    image: &'a Image,
    lessons: &'a Lessons,
    rules: &'a Rules<'a>,
    memory: &'a Memory,
    jobs: usize,
    /// Tasks that are queued or running.
    tasks: AtomicUsize,
    idle: Mutex<Vec<Search<'a>>>,
    results: Mutex<Vec<(Key, Summary)>>,
    /// The first task that failed; those after it are needless.
    cutoff: Mutex<Option<Key>>,
    has_cutoff: AtomicBool,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// `memory` is the program's as it starts.
pub fn explore(
    image: &Image,
    lessons: &Lessons,
    rules: &Rules,
    memory: &Memory,
    jobs: usize,
) -> Summary {
    let (idle, results, cutoff, has_cutoff) = Default::default();
    let tasks = AtomicUsize::new(1);
    let team =
        Team { image, lessons, rules, memory, jobs, tasks, idle, results, cutoff, has_cutoff };
    let mut search = Search::new(Machine::new(image, lessons, rules, memory.clone()));
    search.is_opening = true;
    let opening = search.machine.start().and_then(|()| search.complete()).and_then(|()| {
        (0..OPENING).try_fold(true, |more, _| if more { search.advance() } else { Ok(false) })
    });
    search.is_opening = false;
    let doubts = search.machine.memory.footprint.doubts(lessons);
    match opening {
        Ok(true) if doubts.is_empty() => {}
        Ok(_) => return Summary { doubts, ..search.summarise(Ok(())) },
        Err(stop) => return search.summarise(Err(stop)),
    }
    match crate::explore::workers::pool(jobs) {
        Some(pool) => pool.scope(|scope| team.work(Some(scope), Vec::new(), search)),
        None => team.work(None, Vec::new(), search),
    }
    team.conclude()
}

impl Search<'_> {
    fn summarise(&mut self, end: Outcome<()>) -> Summary {
        let failure = end.err().map(|stop| Failure { stop, trace: self.trace.clone() });
        let (tally, gaps) =
            (std::mem::take(&mut self.tally), std::mem::take(&mut self.machine.gaps));
        Summary { tally, gaps, failure, doubts: Vec::new() }
    }
}

impl<'a> Team<'a> {
    fn is_needless(&self, key: &Key) -> bool {
        self.has_cutoff.load(Relaxed)
            && lock(&self.cutoff).as_ref().is_some_and(|cutoff| cutoff < key)
    }

    fn work<'s>(&'s self, scope: Option<&rayon::Scope<'s>>, key: Key, mut search: Search<'a>) {
        let mut rank = u32::MAX;
        let end = loop {
            match search.advance() {
                Ok(true) if !self.is_needless(&key) => {}
                end => break end.map(drop),
            }
            if let Some(scope) =
                scope.filter(|_| self.tasks.load(Relaxed) < self.jobs && search.stack.len() > 1)
                && let Some(task) = search.split()
            {
                rank -= 1;
                let key = [&key[..], &[rank]].concat();
                self.tasks.fetch_add(1, Relaxed);
                scope.spawn(move |scope| self.begin(scope, key, task));
            }
        };
        let summary = search.summarise(end);
        if summary.failure.is_some() {
            let mut cutoff = lock(&self.cutoff);
            *cutoff = cutoff.take().into_iter().chain([key.clone()]).min();
            self.has_cutoff.store(true, Relaxed);
        } else {
            lock(&self.idle).push(search);
        }
        lock(&self.results).push((key, summary));
        self.tasks.fetch_sub(1, Relaxed);
    }

    fn begin<'s>(&'s self, scope: &rayon::Scope<'s>, key: Key, task: Task) {
        let spare = lock(&self.idle).pop();
        let mut search = match spare {
            Some(search) => search,
            None => {
                let mut search = Search::new(Machine::new(
                    self.image,
                    self.lessons,
                    self.rules,
                    self.memory.clone(),
                ));
                if let Err(stop) = search.machine.start() {
                    return lock(&self.results).push((key, search.summarise(Err(stop))));
                }
                search
            }
        };
        search.adopt(task);
        self.work(Some(scope), key, search);
    }

    fn conclude(self) -> Summary {
        let mut results = std::mem::take(&mut *lock(&self.results));
        results.sort_by(|a, b| a.0.cmp(&b.0));
        let mut whole = Summary::default();
        for (_, part) in results {
            let is_final = |failure: &Failure| !matches!(*failure.stop, Stop::Cancelled);
            if whole.failure.as_ref().is_some_and(is_final) {
                break;
            }
            whole.tally.executions += part.tally.executions;
            whole.tally.blocked += part.tally.blocked;
            whole.tally.observed.extend(part.tally.observed);
            whole.gaps.extend(part.gaps);
            whole.failure = part.failure.or(whole.failure);
        }
        let mut footprint = self.memory.footprint.clone();
        lock(&self.idle)
            .iter()
            .for_each(|search| footprint.merge(&search.machine.memory.footprint));
        whole.doubts =
            if whole.failure.is_none() { footprint.doubts(self.lessons) } else { Vec::new() };
        whole
    }
}
