//! The net under every finding: its execution is made again on the code as written.
//!
//! The search may have dropped an attempt, rewritten a retry, or let a count jump. So each thread
//! makes the events that it made in the search, and between them it *stutters*: it makes whatever
//! other reads the code asks for, and finds nothing new, until it stands where it stood in the search.
//! That is only a guide. The finding counts if what comes of it fails too, and the axioms allow it.

use std::mem::discriminant;

use super::axioms;
use crate::core::Site;
use crate::core::eval::mask;
use crate::explore::graph::Graph;
use crate::explore::ids::{INITIAL, MAIN, Position, ThreadId};
use crate::explore::prune::{Ending, Pruned, Setting, Step, ending, has_news};
use crate::explore::search::caveats::caveats;
use crate::explore::vm::access::{Access, Action, Target};
use crate::explore::vm::code::Code;
use crate::explore::vm::memory::{Located, Pages};
use crate::explore::vm::stop::{Fault, Outcome, Stop};
use crate::explore::vm::thread::{Request, Status};

/// The most events of one stretch of stuttering.
const LONGEST_STUTTER: usize = 100_000;
/// The most times that a blocked thread tries again in one.
const MOST_TRIES: usize = 64;

/// A step of the search, with what its thread stood at before it, and after it unless it failed.
pub struct Guide<'a> {
    pub step: Step,
    pub place: (&'a Code, &'a Site),
    pub before: Status,
    pub after: Option<Status>,
}

struct Replay<'a> {
    machine: Pruned<'a>,
    /// The updates that were made only in stuttering.
    stutters: Vec<Position>,
}

/// `setting` has the code as written, and `searched` is the graph that `guides` lead to.
pub fn confirm(setting: Setting, searched: &Graph, guides: &[Guide], fault: &Fault) -> Outcome<()> {
    let mut policy = setting.policy.clone();
    let why = loop {
        let mut replay = Replay {
            machine: Pruned::new(Setting { policy: &policy, ..setting }),
            stutters: Vec::new(),
        };
        let fails = match replay.follow(searched, guides).map_err(|stop| *stop) {
            // A function that is compiled afresh has to show again what it needs.
            Err(Stop::Restart(restart)) => {
                drop(replay);
                policy.learn(restart);
                continue;
            }
            // The destructors of a `main` that has panicked need not end where they did.
            Ok(_) if replay.machine.thread(MAIN).state.fatal_panic != 0 => true,
            // The code as written may block before the last event of a rewritten loop.
            Ok(_) if *fault == Fault::Stuck => replay.is_stuck()?,
            Ok(true) if let Fault::Denied(kind) = *fault => {
                caveats(&replay.machine).any(|caveat| caveat.kind() == kind)
            }
            Ok(is_whole) => is_whole && matches!(fault, Fault::Cycle(_)),
            Err(stop) => matches!(stop, Stop::Bug(_)),
        };
        match axioms::judge(replay.machine.graph(), policy.model) {
            Ok(()) if fails => return Ok(()),
            Ok(()) => break "does not fail on the code as written".into(),
            Err(axiom) => break format!("breaks the model's rule of {axiom}"),
        }
    };
    Err(Stop::unknown(
        format!("an execution that seemed to fail {why}"),
        "check it with --plain, and report this as a bug in fenceline",
    ))
}

impl Replay<'_> {
    /// False if the code cannot go that way.
    fn follow(&mut self, searched: &Graph, guides: &[Guide]) -> Outcome<bool> {
        self.machine.start()?;
        // For each event of the search, the one that stands for it.
        let mut moved = vec![INITIAL];
        for &Guide { step, place: (code, goal), before, after } in guides {
            let (thread, source) =
                (step.event.thread, moved[searched.position(step.source).index()]);
            let (was_read, status) = (
                searched.events().nth(moved.len() - 1).is_some_and(|it| !it.writes()),
                *self.machine.status(thread),
            );
            // A rewritten retry loads again where the code as written goes straight on.
            let retries = matches!(status, Status::Ready(Request::Access(it)) if matches!(it.action, Action::Cas { .. }))
                && matches!(before, Status::Ready(Request::Access(it)) if it.action == Action::Load);
            let is_extra = !self.is_alike(status, before)
                && was_read
                && self.would_write(thread, Some(source), step.variant, retries)?;
            let mut passed = Vec::new();
            let mut is_due = !is_extra;
            while is_due {
                let site = self.machine.thread(thread).place().1;
                if !self.take(thread, Some(source), step.variant)? {
                    return Ok(false);
                }
                // A dropped attempt fails into the next, which then has to fail alike.
                passed.push(site);
                let next = self.machine.thread(thread).place().1;
                is_due = code.dropped.contains(site)
                    && (next == goal || code.dropped.contains(next) && !passed.contains(&next))
                    && self.is_alike(*self.machine.status(thread), before);
            }
            moved.push(self.machine.graph().last());
            if !self.catch_up(thread, after)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A loop that waits by writing may need more iterations to block than it did in the search,
    /// and those are news to the threads that have blocked before it.
    fn is_stuck(&mut self) -> Outcome<bool> {
        for round in 0..MOST_TRIES {
            for thread in self.machine.order().to_vec() {
                let looks_again = round > 0
                    && matches!(self.machine.status(thread), Status::Spinning(_))
                    && has_news(&self.machine, thread);
                if !self.run_until_blocked(thread, looks_again) {
                    return Ok(false);
                }
            }
            if ending(&mut self.machine)? == Ending::Stuck {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// False if the thread fails on the way.
    fn run_until_blocked(&mut self, thread: ThreadId, resumes: bool) -> bool {
        for step in 0..LONGEST_STUTTER {
            let is_due = step == 0 && resumes
                || matches!(
                    self.machine.status(thread),
                    Status::Ready(Request::Access(_) | Request::Fence(_))
                );
            if !is_due {
                break;
            } else if !matches!(self.machine.take_latest(thread, 0), Ok(true)) {
                return false;
            }
        }
        true
    }

    fn catch_up(&mut self, thread: ThreadId, goal: Option<Status>) -> Outcome<bool> {
        let mut tries = 0;
        for _ in 0..LONGEST_STUTTER {
            let (status, state) = (*self.machine.status(thread), self.machine.thread(thread).state);
            // It chooses as it did when it was last here.
            let mut earlier = self
                .machine
                .graph()
                .events_of(thread)
                .iter()
                .rev()
                .map(|&it| &self.machine.graph()[it]);
            let variant = earlier.find(|it| it.origin == state.origin).map_or(0, |it| it.variant);
            let has_arrived = match status {
                Status::Ready(Request::Spawn | Request::Join(_)) => true,
                _ if matches!(goal, Some(Status::Cut)) => true,
                Status::Ready(_) if state.behind.is_some() => false,
                _ if goal.is_some_and(|goal| self.is_alike(status, goal)) => true,
                Status::Ready(_) => self.would_write(thread, None, variant, false)?,
                // The search may have kept an iteration at which this machine would block.
                Status::Spinning(_) if tries < MOST_TRIES => {
                    tries += 1;
                    false
                }
                Status::Spinning(_) => return Ok(false),
                _ => true,
            };
            if has_arrived {
                return Ok(true);
            } else if !self.take(thread, None, variant)? {
                return Ok(false);
            }
            let graph = self.machine.graph();
            self.stutters.extend(graph[graph.last()].writes().then_some(graph.last()));
        }
        Ok(false)
    }

    /// A thread's blocks lie elsewhere once it has made more calls, but begin at a page as before.
    fn is_alike(&self, a: Status, b: Status) -> bool {
        let Pages { page_shift, region_shift } = self.machine.memory().pages();
        let outline = |it: Access| {
            let region = it.address >> region_shift;
            let place = if region == 0 { it.address } else { it.address & mask(page_shift) };
            (region, place, it.size, it.mode, discriminant(&it.action))
        };
        match (a, b) {
            (Status::Ready(Request::Access(a)), Status::Ready(Request::Access(b))) => {
                outline(a) == outline(b)
            }
            (Status::Ready(a), Status::Ready(b)) => discriminant(&a) == discriminant(&b),
            _ => discriminant(&a) == discriminant(&b),
        }
    }

    /// Where the access goes, and its source: the one given or else the latest that its thread has
    /// seen, moved on past the stutters that follow it. `None` if coherence forbids the one given.
    fn aim<'t>(
        &mut self,
        thread: ThreadId,
        access: &'t Access,
        source: Option<Position>,
    ) -> Outcome<Option<(Target<'t>, Position)>> {
        let Some(Located { location, offset }) = self.machine.locate(thread, access)? else {
            return Ok(None);
        };
        let (graph, floor) = (self.machine.graph(), self.machine.floor(thread, location));
        let writes = &graph.location(location).writes;
        let mut place = source.map_or(floor, |source| graph[source].coherence) as usize;
        let is_here = source.is_none_or(|source| writes.get(place) == Some(&source));
        while writes.get(place + 1).is_some_and(|next| self.stutters.binary_search(next).is_ok()) {
            place += 1;
        }
        Ok((is_here && place >= floor as usize)
            .then(|| (Target { access, location, offset }, writes[place])))
    }

    /// Whether the thread's next event would write a new value or, if `any`, any value.
    fn would_write(
        &mut self,
        thread: ThreadId,
        source: Option<Position>,
        variant: u8,
        any: bool,
    ) -> Outcome<bool> {
        let Some(access) = self.machine.requested(thread) else { return Ok(source.is_some()) };
        let Some((target, source)) = self.aim(thread, &access, source)? else { return Ok(true) };
        let graph = self.machine.graph();
        Ok(target
            .effect(graph, self.machine.last_of(thread), source, variant)
            .is_some_and(|new| any || new != target.found(graph, source)))
    }

    fn take(&mut self, thread: ThreadId, source: Option<Position>, variant: u8) -> Outcome<bool> {
        let mut step = Step { variant, ..self.machine.next_step(thread) };
        match *self.machine.status(thread) {
            Status::Ready(Request::Access(access)) => {
                let Some((_, source)) = self.aim(thread, &access, source)? else {
                    return Ok(false);
                };
                step.source = self.machine.graph()[source].id;
            }
            Status::Ready(Request::Join(other)) if !self.machine.may_join(other) => {
                return Ok(false);
            }
            Status::Ready(_) | Status::Spinning(_) => {}
            _ => return Ok(false),
        }
        let depth = self.machine.depth();
        let is_made = self.machine.apply(step)?;
        if !is_made {
            self.machine.rewind(depth);
        }
        Ok(is_made)
    }
}
