//! Spin loops. A quiet iteration, one that changes nothing, blocks its thread.
//!
//! **Premise.** The thread's state and all that others can read are as before the iteration; `change`
//! compares them each time. Take any execution in which the thread goes on, and delete the iteration.
//! Every other event has the same value to read, and fewer events before it, so that is an execution
//! too, which the search finds when a later write revisits the loop's reads. It lacks only the
//! iteration's own races, which `footprint` watches for, and the time that it took; see `sleeps`.
//!
//! If no write ever ends the loop, `ending` sees a hang. `vain` has the loops that wait by writing.

mod change;
mod deletion;
mod ending;
mod evidence;
mod footprint;
mod mark;
mod plan;
mod standstill;
mod uses;
mod vain;

pub use ending::{Ending, ending, has_news, is_standstill};
pub use footprint::{Footprint, Retention};
pub use mark::{Mark, Quiet};
pub use plan::{Consult, Counting, Iteration, LoopId, Plan, Probe};
pub use vain::Spare;

use std::ops::{Deref, DerefMut};

use self::change::Effect;
use super::counts::Ahead;
use super::pruned::Monitor;
use crate::explore::ids::Position;
use crate::explore::vm::code::Reg;
use crate::explore::vm::stop::{Outcome, Stop};
use crate::explore::vm::thread::{Runner, Spin};

/// A thread at a probe of one of its loops.
pub struct LoopCheck<'r, 'm, 'a, 'p> {
    pub runner: &'r mut Runner<'m, 'a>,
    pub monitor: &'r mut Monitor<'p>,
}

impl<'m, 'a> Deref for LoopCheck<'_, 'm, 'a, '_> {
    type Target = Runner<'m, 'a>;

    fn deref(&self) -> &Self::Target {
        self.runner
    }
}

impl DerefMut for LoopCheck<'_, '_, '_, '_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        self.runner
    }
}

impl LoopCheck<'_, '_, '_, '_> {
    pub fn run(&mut self, probe: &Probe, resumes: bool) -> Outcome<Option<Spin>> {
        match *probe {
            Probe::Enter(id, mark) => self.enter_loop(id, mark),
            Probe::Consult(ref consult) => self.consult(consult),
            Probe::Repeat(Iteration { mark, .. }) if resumes => {
                // After an expiry no thread can see the spare iterations before it.
                let (old, expires) = (self.mark(mark), self.monitor.policy.lets_waits_expire);
                let spares = if expires { 0 } else { old.spares };
                self.set_mark(mark, Mark { quiet: Quiet::default(), spares, ..old })
            }
            Probe::Repeat(ref iteration) => return self.end_iteration(iteration),
        }
        Ok(None)
    }

    fn enter_loop(&mut self, id: LoopId, register: Reg) {
        self.doubt_time(self.frame.code.first_origin + id);
        if self.thread.state.looping_depth == 0 {
            self.thread.state.looping_depth = self.thread.state.depth;
            self.memory.journal.set_open(true);
        }
        self.set_mark(register, Mark { busy: self.who.point.epoch, ..Mark::default() });
    }

    fn end_iteration(&mut self, iteration: &Iteration) -> Outcome<Option<Spin>> {
        let (mut mark, graph) = (self.mark(iteration.mark), self.who.graph);
        let (spin, counting) = (self.frame.code.first_origin + iteration.id, &iteration.counting);
        let events = &graph.events_of(self.id())[mark.events as usize..];
        let mut effect = self.effect(spin, iteration, mark, events);
        if effect == Effect::Progress || self.takes_time(spin, iteration, &mut mark)? {
            (effect, mark.busy, mark.spares) = (Effect::Progress, self.who.point.epoch, 0);
        }
        let is_quiet = effect == Effect::Quiet && !self.has_let_in(events);
        let counts = counting.as_ref().is_some_and(|it| self.has_counted(it));
        self.thread.state.behind.take_if(|behind| *behind == spin);
        if self.thread.state.consulting == Some(spin) {
            self.monitor.end_consultation(&mut self.runner.thread.state, !is_quiet || !counts);
        }
        if is_quiet {
            let mut quiet = mark.quiet;
            let (ahead, start) = match counting {
                Some(counting) => self.look_ahead(spin, counting, &mut quiet, mark.events),
                None => {
                    quiet.enter(1, 0, mark.events);
                    (Ahead::Nothing, quiet.starts[0])
                }
            };
            if ahead != Ahead::Unknown
                && let Some(harmless) = self.may_skip(spin, mark, iteration, events)?
            {
                // A loop that is counted exactly skips only counts that nothing can tell apart.
                let skips = counts && !self.monitor.policy.counted_exactly.contains(&spin);
                self.monitor.footprint.counts_skipped.extend(skips.then_some(spin));
                match (ahead, counting) {
                    (Ahead::Count(count, iterations), Some(counting)) => {
                        self.jump(spin, counting, count, iterations)
                    }
                    _ => return Ok(Some(Spin { start, busy: mark.busy, harmless, writes: false })),
                }
            }
            mark.quiet = quiet;
            mark.quiet.latest = mark.events;
        } else if effect == Effect::Vain && !self.spend_spare(spin, &mut mark) {
            let (start, busy) = (mark.events, mark.busy);
            return Ok(Some(Spin { start, busy, harmless: false, writes: true }));
        } else {
            (mark.quiet, mark.carried) =
                (Quiet::default(), counting.as_ref().is_some_and(|it| !self.resets(it)));
        }
        let depends = |&event: &Position| {
            graph[event].variant != 0 || graph[event].reads() && self.has_company()
        };
        mark.count += u32::from(!iteration.is_counted && events.iter().any(depends));
        if mark.count > self.monitor.policy.unroll {
            let reason = format!(
                "a loop that depends on other threads is cut after {} iterations",
                self.monitor.policy.unroll
            );
            return Err(Stop::unknown(
                reason,
                "bound the loop in the harness, or raise --unroll if it does end",
            ));
        }
        self.set_mark(iteration.mark, mark);
        Ok(None)
    }
}
