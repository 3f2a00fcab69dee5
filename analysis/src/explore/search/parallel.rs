//! Shares the search among workers. Each task has a key that gives its place in the order of a
//! single worker, and results are put together in that order, so they do not depend on `jobs`.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::shard::{Piece, Share};
use super::{Budget, Item, Progress, Search, Tally, Task, shard, workers};
use crate::explore::machine::MOST_GAPS;
use crate::explore::prune::{Footprint, Pruned, Setting, Step};
use crate::explore::vm::stop::{Outcome, Restart, Stop};
use crate::report::{Division, Evidence, Gap, Part, Shard};

/// Executions are added to the progress in batches, as all workers share its counter.
const SHOWN_AT_ONCE: u64 = 64;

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
    pub doubts: Vec<Restart>,
    /// Whether a shard has to start again although no shortcut is withdrawn.
    pub is_void: bool,
}

impl Summary {
    /// Takes in the part that a single worker would search next.
    pub(super) fn add(&mut self, later: Self) {
        let is_final = |failure: &Failure| !matches!(*failure.stop, Stop::Cancelled);
        if self.failure.as_ref().is_some_and(is_final) {
            return;
        }
        self.tally.executions += later.tally.executions;
        self.tally.blocked += later.tally.blocked;
        self.tally.observed.extend(later.tally.observed);
        self.tally.caveats.add(later.tally.caveats);
        self.tally.branches += later.tally.branches;
        // Those that a single worker would have kept.
        for gap in later.gaps {
            if self.gaps.len() < MOST_GAPS && self.gaps.iter().all(|it| it.reason != gap.reason) {
                self.gaps.push(gap);
            }
        }
        self.failure = later.failure.or(self.failure.take());
    }
}

/// How a search is shared, and where it shows how far it is.
#[derive(Clone, Copy)]
pub struct Sharing<'a> {
    pub jobs: usize,
    /// The branches that one worker follows first.
    pub opening: u64,
    pub progress: &'a Progress,
    pub budget: &'a Budget,
}

type Key = Vec<u32>;

struct Team<'a> {
    setting: Setting<'a>,
    jobs: usize,
    progress: &'a Progress,
    budget: &'a Budget,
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

/// With a `part`, only its shard's share is searched, and
/// the part is brought up to date.
pub fn explore(setting: Setting, options: Sharing, mut part: Option<&mut Part>) -> Summary {
    // A shard that starts again after the division no longer has the tree that the others have.
    if let Some(part) = &mut part {
        part.is_whole = part.division.is_some();
    }
    let (jobs, part) = (options.jobs, part.filter(|part| !part.is_whole));
    let (idle, results, cutoff, has_cutoff) = Default::default();
    let tasks = AtomicUsize::new(1);
    let Sharing { progress, budget, .. } = options;
    progress.start_again();
    let team = Team { setting, jobs, progress, budget, tasks, idle, results, cutoff, has_cutoff };
    let mut search = Search::new(Pruned::new(setting));
    search.is_opening = true;
    let opening = search.machine.start().and_then(|()| search.complete()).and_then(|()| {
        search.tally.charge(budget, [0; 2])?;
        (0..options.opening)
            .try_fold(true, |more, _| if more { search.follow_within(budget) } else { Ok(false) })
    });
    search.is_opening = false;
    let doubts = search.machine.footprint().doubts(setting.policy);
    match opening {
        Ok(more) if doubts.is_empty() && (more || part.is_some()) => {}
        Ok(_) => return Summary { doubts, ..search.summarise(Ok(())) },
        Err(stop) => return search.summarise(Err(stop)),
    }
    if let Some(part) = part {
        let (summary, division) = team.search_shard(search, part.shard, options.opening > 0);
        part.division = division;
        return summary;
    }
    match workers::pool(jobs) {
        Some(pool) => pool.scope(|scope| team.work(Some(scope), Vec::new(), search)),
        None => team.work(None, Vec::new(), search),
    }
    team.conclude().0
}

fn is_branch(item: &Item) -> bool {
    !matches!(item, Item::Restore { .. } | Item::Taken)
}

impl Search<'_> {
    /// `advance`, counted.
    #[inline]
    pub(super) fn follow_branch(&mut self) -> Outcome<bool> {
        self.tally.branches += u64::from(self.stack.last().is_some_and(is_branch));
        self.advance()
    }

    #[inline]
    fn follow_within(&mut self, budget: &Budget) -> Outcome<bool> {
        let before = [self.tally.executions, self.tally.blocked];
        let more = self.follow_branch()?;
        self.tally.charge(budget, before).map(|()| more)
    }

    /// To give away the only branch would just move the work to a colder machine.
    fn can_spare_a_branch(&self) -> bool {
        self.stack.iter().filter(|item| is_branch(item)).nth(1).is_some()
    }

    pub(super) fn summarise(&mut self, end: Outcome<()>) -> Summary {
        let failure = end.err().map(|stop| Failure { stop, trace: self.trace.clone() });
        let (tally, gaps) = (std::mem::take(&mut self.tally), self.machine.take_gaps());
        Summary { tally, gaps, failure, ..Summary::default() }
    }
}

impl<'a> Team<'a> {
    /// Goes on from the opening. There is no division if the search stops before it is made.
    fn search_shard(
        &self,
        mut search: Search<'a>,
        shard: Shard,
        probes: bool,
    ) -> (Summary, Option<Division>) {
        let Share { pieces, plan, probed } = match shard::divide(&mut search, shard, probes) {
            Ok(share) => share,
            Err(stop) => return (search.summarise(Err(stop)), None),
        };
        let doubts = search.machine.footprint().doubts(self.setting.policy);
        if !doubts.is_empty() {
            return (Summary { doubts, ..Summary::default() }, None);
        }
        let mut opening = search.summarise(Ok(()));
        let common_executions = opening.tally.executions;
        let common_branches = std::mem::take(&mut opening.tally.branches) + probed;
        if shard.number != 1 {
            opening.tally = Tally::default();
        }
        lock(&self.results).push((Key::new(), opening));
        lock(&self.idle).push(search);

        let slots = self.setting.image.slots_given();
        self.work_through(&pieces);
        let (mut summary, footprint) = self.conclude();
        // Another shard may have given the same slot, and so the same addresses, to another thread.
        summary.is_void = summary.failure.is_none() && self.setting.image.slots_given() != slots;
        // What the other workers had seen when one stopped depends on timing, and `merge` needs none of it.
        let evidence = match summary.failure {
            Some(_) => Evidence::default(),
            None => footprint.evidence(self.setting.image, self.setting.policy),
        };
        let own_branches = summary.tally.branches;
        (
            summary,
            Some(Division { plan, common_executions, common_branches, own_branches, evidence }),
        )
    }

    fn work_through(&self, pieces: &[Piece]) {
        self.tasks.store(pieces.len(), Relaxed);
        let next = AtomicUsize::new(0);
        match workers::pool(self.jobs) {
            Some(pool) => pool.scope(|scope| {
                scope.spawn_broadcast(|scope, _| self.take_pieces(Some(scope), pieces, &next));
            }),
            None => self.take_pieces(None, pieces, &next),
        }
    }

    fn take_pieces<'s>(
        &'s self,
        scope: Option<&rayon::Scope<'s>>,
        pieces: &[Piece],
        next: &AtomicUsize,
    ) {
        loop {
            let index = next.fetch_add(1, Relaxed);
            let key = vec![index as u32];
            match pieces.get(index) {
                Some(piece) if !self.is_needless(&key) => self.begin(scope, key, piece.task()),
                _ => return,
            }
        }
    }

    /// A few tasks are kept in the queue, so that a worker that ends one need not wait for the next.
    fn wants_task(&self) -> bool {
        self.tasks.load(Relaxed) < self.jobs + self.jobs.div_ceil(4)
    }

    fn is_needless(&self, key: &Key) -> bool {
        self.has_cutoff.load(Relaxed)
            && lock(&self.cutoff).as_ref().is_some_and(|cutoff| cutoff < key)
    }

    fn work<'s>(&'s self, scope: Option<&rayon::Scope<'s>>, key: Key, mut search: Search<'a>) {
        let (mut rank, mut shown) = (u32::MAX, 0);
        let end = loop {
            if search.tally.executions - shown >= SHOWN_AT_ONCE {
                self.progress.add(search.tally.executions - shown);
                shown = search.tally.executions;
            }
            match search.follow_within(self.budget) {
                Ok(true) if !self.is_needless(&key) => {}
                end => break end.map(drop),
            }
            if let Some(scope) = scope.filter(|_| self.wants_task() && search.can_spare_a_branch())
                && let Some(task) = search.split()
            {
                rank -= 1;
                let key = [&key[..], &[rank]].concat();
                self.tasks.fetch_add(1, Relaxed);
                scope.spawn(move |scope| self.begin(Some(scope), key, task));
            }
        };
        self.progress.add(search.tally.executions - shown);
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

    fn begin<'s>(&'s self, scope: Option<&rayon::Scope<'s>>, key: Key, task: Task) {
        let spare = lock(&self.idle).pop();
        let mut search = match spare {
            Some(search) => search,
            None => {
                let mut search = Search::new(Pruned::new(self.setting));
                if let Err(stop) = search.machine.start() {
                    return lock(&self.results).push((key, search.summarise(Err(stop))));
                }
                search
            }
        };
        search.adopt(task);
        self.work(scope, key, search);
    }

    fn conclude(&self) -> (Summary, Footprint) {
        let mut results = std::mem::take(&mut *lock(&self.results));
        results.sort_by(|a, b| a.0.cmp(&b.0));
        let mut whole = Summary::default();
        results.into_iter().for_each(|(_, part)| whole.add(part));
        let mut footprint = Footprint::default();
        lock(&self.idle).iter().for_each(|search| footprint.merge(&search.machine.footprint()));
        whole.doubts = if whole.failure.is_none() {
            footprint.doubts(self.setting.policy)
        } else {
            Vec::new()
        };
        (whole, footprint)
    }
}
