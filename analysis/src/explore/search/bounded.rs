//! Visits every execution that has at most so many deviations from the plain schedule of `walker`.
//!
//! A *run* makes one deviation and follows the plain schedule to the end. Each later step of it at
//! which another deviation is possible is a *point*, and starts runs of its own. Results are joined
//! in the order of a single worker, so they do not depend on `jobs`.
//!
//! **If the bound cuts nothing, the search is whole.** Order the events of any consistent execution
//! along `po ∪ rf`, with each that is no access as early as its thread's turn allows. Delays give
//! the turn to any thread that stands at an access, and `alternatives` has each source and variant,
//! so that order is a path of this tree. A run is dropped only where the exhaustive search drops it
//! too: when its deviation has merely sent a spin loop round again, with the same watch on that.
//!
//! # The shortcut `deviations`, for delays
//!
//! Let a thread make two accesses in a row, `a` and `b`. The *window* of a delay is what the other
//! threads do until the delayed one moves again.
//!
//! **Premise.** In no execution with a delay before `b` does the window touch the location of `a`,
//! unless both only read; and no spinning thread waits on it. This is watched: those executions are
//! all made first. Then the delay before `a` is left out.
//!
//! Take an execution that has it. If nothing in its window conflicts with `a`, then `a` can go before
//! the window with the same source, no thread's turn changes, and that is the same graph with a delay
//! before `b`, at the same cost. If something does, the same holds up to the first such access, which
//! the watch would have seen. Plain accesses that move with `a` commute too, or race either way. The
//! thread might not come to `b` if `a` deviates as well, so the delay stays if that can be paid for.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use smallvec::SmallVec;

use super::walker::{Deviation, Walker};
use super::{Failure, Sharing, Summary, workers};
use crate::explore::graph::{EventKind, Location};
use crate::explore::ids::{MAIN, ThreadId};
use crate::explore::prune::{Footprint, Reduction, Setting, Step};
use crate::explore::vm::access::Action;
use crate::explore::vm::stop::Outcome;
use crate::explore::vm::thread::Status;

/// Points that wait for each other's windows are one worker's, so no more do than this.
const LONGEST_CHAIN: usize = 64;
/// Only these, which are nearly all the work, leave out reads. So a large bound still cuts nothing.
const LAST_DEVIATIONS: u32 = 2;
const BUCKETS_LOG: u32 = 10;

/// An access, by the hash of its address. A collision only keeps a delay.
#[derive(Clone, Copy)]
struct Touch {
    bucket: usize,
    may_write: bool,
}

impl Touch {
    fn new(location: &Location, may_write: bool) -> Self {
        let hash = location.address.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        Self { bucket: (hash >> (64 - BUCKETS_LOG)) as usize, may_write }
    }
}

/// The buckets that are touched in a thread's windows, and those that may be written.
#[derive(Clone, Copy, Default)]
struct Window([[u64; 1 << (BUCKETS_LOG - 6)]; 2]);

impl Window {
    fn add(&mut self, Touch { bucket, may_write }: Touch) {
        self.0[0][bucket / 64] |= 1 << (bucket % 64);
        self.0[1][bucket / 64] |= u64::from(may_write) << (bucket % 64);
    }

    fn conflicts_with(&self, Touch { bucket, may_write }: Touch) -> bool {
        self.0[usize::from(!may_write)][bucket / 64] >> (bucket % 64) & 1 != 0
    }

    fn merge(&mut self, other: &Self) {
        let words = self.0.as_flattened_mut().iter_mut().zip(other.0.as_flattened());
        words.for_each(|(mine, theirs)| *mine |= theirs);
    }
}

/// What some runs have shown.
#[derive(Default)]
struct Found {
    summary: Summary,
    /// Of the threads that were delayed when they began.
    windows: Vec<(ThreadId, Window)>,
}

impl Found {
    fn then(mut self, later: Self) -> Self {
        self.summary.add(later.summary);
        for (thread, window) in later.windows {
            match self.windows.iter_mut().find(|(known, _)| *known == thread) {
                Some((_, known)) => known.merge(&window),
                None => self.windows.push((thread, window)),
            }
        }
        self
    }

    fn has_failed(&self) -> bool {
        self.summary.failure.is_some()
    }
}

#[derive(Clone, Copy)]
enum Start {
    /// The turn has come to this thread.
    Turn(ThreadId),
    Step(Step),
}

struct Point {
    depth: usize,
    has_alternatives: bool,
    can_delay: bool,
    /// If the step is an access on which no spinning thread waits.
    touch: Option<Touch>,
    /// Whether the point before is the thread's previous access, with only fences between.
    is_linked: bool,
}

#[derive(Default)]
struct Run {
    /// Empty if nothing starts from it.
    trace: Vec<Step>,
    points: Vec<Point>,
    /// The threads that were delayed when it began, each with the depth of its next step.
    delayed: SmallVec<[(ThreadId, usize); 4]>,
    /// The depth of a time-out that is free, as the execution cannot end without it.
    endless_wait: Option<usize>,
}

impl Run {
    fn delayed_at(&self, depth: usize) -> SmallVec<[ThreadId; 4]> {
        self.delayed.iter().filter(|(_, until)| depth <= *until).map(|&(it, _)| it).collect()
    }
}

/// A place among siblings, of which those after the first that fails are needless.
struct Rank<'r> {
    index: usize,
    first_failure: &'r AtomicUsize,
    parent: Option<&'r Rank<'r>>,
}

fn is_needless(rank: Option<&Rank>) -> bool {
    std::iter::successors(rank, |it| it.parent).any(|it| it.first_failure.load(Relaxed) < it.index)
}

struct Tree<'a> {
    setting: Setting<'a>,
    sharing: Sharing<'a>,
    /// One for each worker.
    walkers: Vec<Mutex<Option<Walker<'a>>>>,
    is_cut: AtomicBool,
}

/// Also gives whether the bound has cut anything.
pub fn explore_within(bound: u32, setting: Setting, sharing: Sharing) -> (Summary, bool) {
    sharing.progress.start_again();
    let pool = workers::pool(if bound == 0 { 1 } else { sharing.jobs });
    let workers = pool.as_ref().map_or(1, rayon::ThreadPool::current_num_threads);
    let walkers = (0..workers).map(|_| Mutex::new(None)).collect();
    let tree = Tree { setting, sharing, walkers, is_cut: AtomicBool::new(false) };
    let whole = || tree.explore(&[], Start::Turn(MAIN), bound, &[], None).summary;
    let mut summary = pool.map_or_else(whole, |pool| pool.install(whole));
    if summary.failure.is_none() {
        let mut footprint = Footprint::default();
        let walkers = tree.walkers.into_iter().filter_map(|it| it.into_inner().ok()?);
        walkers.for_each(|walker| footprint.merge(&walker.machine().footprint()));
        summary.doubts = footprint.doubts(setting.policy);
    }
    (summary, tree.is_cut.into_inner())
}

impl<'a> Tree<'a> {
    /// Lends this worker's walker, at the end of these steps.
    fn at<T: Default>(
        &self,
        steps: &[Step],
        work: impl FnOnce(&mut Walker<'a>) -> Outcome<T>,
    ) -> (T, Found) {
        let worker = rayon::current_thread_index().unwrap_or(0) % self.walkers.len();
        let mut slot = self.walkers[worker].lock().unwrap_or_else(PoisonError::into_inner);
        let walker = match &mut *slot {
            Some(walker) => walker,
            none => match Walker::new(self.setting) {
                Ok(walker) => none.insert(walker),
                Err(stop) => {
                    let failure = Some(Failure { stop, trace: Vec::new() });
                    let summary = Summary { failure, ..Summary::default() };
                    return (T::default(), Found { summary, ..Found::default() });
                }
            },
        };
        let mut result = T::default();
        let end = walker.go_to(steps).and_then(|()| work(walker)).map(|it| result = it);
        let summary = walker.search.summarise(end);
        slot.take_if(|_| summary.failure.is_some());
        (result, Found { summary, ..Found::default() })
    }

    fn each<T: Sync>(
        &self,
        items: &[T],
        parent: Option<&Rank>,
        work: impl Fn(&T, Option<&Rank>) -> Found + Sync,
    ) -> Found {
        let first_failure = AtomicUsize::new(usize::MAX);
        let one = |(index, item)| {
            let rank = Some(&Rank { index, first_failure: &first_failure, parent });
            let found = if is_needless(rank) { Found::default() } else { work(item, rank) };
            if found.has_failed() {
                first_failure.fetch_min(index, Relaxed);
            }
            found
        };
        match self.walkers.len() {
            1 => items.iter().enumerate().map(one).fold(Found::default(), Found::then),
            _ => items.par_iter().enumerate().map(one).reduce(Found::default, Found::then),
        }
    }

    /// The executions that begin so, and make deviations for at most `left` afterwards.
    fn explore(
        &self,
        steps: &[Step],
        start: Start,
        left: u32,
        delayed: &[ThreadId],
        rank: Option<&Rank>,
    ) -> Found {
        let (mut run, mut found) = self.run_and_branch(steps, start, left, delayed, rank);
        while let Some(depth) =
            run.endless_wait.filter(|_| !found.has_failed() && !is_needless(rank))
        {
            let start = Start::Step(Step { variant: 1, ..run.trace[depth] });
            let (next, later) =
                self.run_and_branch(&run.trace[..depth], start, left, &run.delayed_at(depth), rank);
            (run, found) = (next, found.then(later));
        }
        found
    }

    fn run_and_branch(
        &self,
        steps: &[Step],
        start: Start,
        left: u32,
        delayed: &[ThreadId],
        rank: Option<&Rank>,
    ) -> (Run, Found) {
        let mut windows = Vec::from_iter(delayed.iter().map(|&it| (it, Window::default())));
        let (run, found) = self.at(steps, |walker| self.run(walker, start, left, &mut windows));
        let turns = run.points.chunk_by(|_, next| next.is_linked);
        let chains = Vec::from_iter(turns.flat_map(|turn| turn.chunks(LONGEST_CHAIN)).rev());
        let later = self.each(&chains, rank, |chain, rank| self.branch(&run, chain, left, rank));
        (run, Found { windows, ..found }.then(later))
    }

    fn run(
        &self,
        walker: &mut Walker,
        start: Start,
        left: u32,
        windows: &mut [(ThreadId, Window)],
    ) -> Outcome<Run> {
        let first = walker.trace().len();
        let delayed = windows.iter().map(|&(thread, _)| (thread, usize::MAX)).collect();
        let mut run = Run { delayed, ..Run::default() };
        // Points that cannot be paid for only show that the bound cuts something.
        let wants_points = Deviation::is_any_within(left) || !self.is_cut.load(Relaxed);
        let mut next = match start {
            Start::Step(step) => Some(step),
            Start::Turn(thread) if walker.can_run(thread) => walker.plain_step(thread)?,
            Start::Turn(_) => None,
        };
        let mut linked_thread = None;
        let has_ended = loop {
            let is_given = next.is_some();
            let Some(step) = next.take().map_or_else(|| walker.next_step(), |it| Ok(Some(it)))?
            else {
                break true;
            };
            let (thread, depth) = (step.event.thread, walker.trace().len());
            let is_plain = !is_given || matches!(start, Start::Turn(_));
            let is_point = is_plain && (wants_points || walker.takes_input(thread));
            let has_alternatives = is_point && !walker.alternatives(step, 1)?.is_empty();
            let can_delay = is_point && !is_given && walker.delays(thread).next().is_some();
            let access = walker.machine().requested(thread);
            if !walker.take(step)? {
                break false;
            }
            let graph = walker.machine().graph();
            let event = &graph[graph.last()];
            let touch = access.filter(|_| event.is_access()).map(|access| {
                Touch::new(graph.location(event.location), access.action != Action::Load)
            });
            for ((delayed, until), (_, window)) in run.delayed.iter_mut().zip(&mut *windows) {
                match touch {
                    _ if *until < depth => {}
                    _ if *delayed == thread => *until = depth,
                    Some(touch) => window.add(touch),
                    None => {}
                }
            }
            let is_linked = linked_thread == Some(thread) && touch.is_some();
            if event.kind != EventKind::Fence || linked_thread != Some(thread) {
                linked_thread = (can_delay && touch.is_some()).then_some(thread);
            }
            if has_alternatives || can_delay {
                let touch = touch.filter(|it| !it.may_write || !is_awaited(walker));
                run.points.push(Point { depth, has_alternatives, can_delay, touch, is_linked });
            }
            if walker.search.spins_for_ever(thread) {
                break false;
            }
        };
        if has_ended {
            walker.finish()?;
            walker.search.tally.charge(self.sharing.budget, [0; 2])?;
            self.sharing.progress.add(walker.search.tally.executions);
            run.endless_wait = walker.endless_wait(first);
            run.points.retain(|point| Some(point.depth) != run.endless_wait);
        }
        if !run.points.is_empty() || run.endless_wait.is_some() {
            run.trace = walker.trace().to_vec();
        }
        Ok(run)
    }

    /// Makes the deviations at these points, from the last to the first.
    fn branch(&self, run: &Run, chain: &[Point], left: u32, rank: Option<&Rank>) -> Found {
        let (mut found, mut later_window) = (Found::default(), None::<Window>);
        for point in chain.iter().rev() {
            let (steps, plain) = (&run.trace[..point.depth], run.trace[point.depth]);
            let (thread, mut delayed) = (plain.event.thread, run.delayed_at(point.depth));
            if found.has_failed() || is_needless(rank) {
                break;
            } else if point.has_alternatives {
                let starts = |walker: &mut Walker| {
                    let mut all = walker.alternatives(plain, usize::MAX)?;
                    if left <= LAST_DEVIATIONS && walker.drop_like_reads(thread, &mut all)? {
                        self.is_cut.store(true, Relaxed);
                    }
                    Ok(all.into_iter().map(|(step, cost)| (Start::Step(step), cost)).collect())
                };
                found = found.then(self.deviate(steps, starts, left, &delayed, rank));
            }
            let Some(rest) = left.checked_sub(Deviation::Delay.cost()).filter(|_| point.can_delay)
            else {
                self.is_cut.fetch_or(point.can_delay, Relaxed);
                later_window = None;
                continue;
            };
            // The window of an earlier delay of this thread goes on into this one's.
            let is_delayed = delayed.contains(&thread);
            let is_covered = self.setting.policy.takes(Reduction::Deviations)
                && !is_delayed
                && !(point.has_alternatives && Deviation::is_any_within(rest))
                && later_window
                    .zip(point.touch)
                    .is_some_and(|(it, touch)| !it.conflicts_with(touch));
            if is_covered || found.has_failed() {
                self.is_cut.fetch_or(point.has_alternatives, Relaxed);
                continue;
            }
            delayed.extend((!is_delayed).then_some(thread));
            let starts = |walker: &mut Walker| {
                let turns = walker.delays(thread).zip(1..);
                Ok(turns.map(|(it, n)| (Start::Turn(it), n * Deviation::Delay.cost())).collect())
            };
            let mut later = self.deviate(steps, starts, left, &delayed, rank);
            let own = later.windows.iter().find(|(it, _)| *it == thread);
            later_window = own.map(|&(_, window)| window);
            later.windows.retain(|(it, _)| is_delayed || *it != thread);
            found = found.then(later);
        }
        found
    }

    /// Explores those of the starts, each with its cost, that can be paid for.
    fn deviate(
        &self,
        steps: &[Step],
        starts: impl FnOnce(&mut Walker<'a>) -> Outcome<Vec<(Start, u32)>>,
        left: u32,
        delayed: &[ThreadId],
        rank: Option<&Rank>,
    ) -> Found {
        let (mut starts, found) = self.at(steps, starts);
        if starts.extract_if(.., |(_, cost)| *cost > left).count() > 0 {
            self.is_cut.store(true, Relaxed);
        }
        found.then(self.each(&starts, rank, |&(start, cost), rank| {
            self.explore(steps, start, left - cost, delayed, rank)
        }))
    }
}

/// Whether another thread spins on the location of the latest event.
fn is_awaited(walker: &Walker) -> bool {
    let (machine, graph) = (walker.machine(), walker.machine().graph());
    let access = &graph[graph.last()];
    machine.order().iter().any(|&thread| match machine.status(thread) {
        Status::Spinning(spin) => {
            let latest = graph.location(access.location).latest[thread.index()];
            graph[latest].id.number > spin.start
        }
        _ => false,
    })
}
