//! The shortcut `sleeps`: the time that a quiet iteration takes is no change. It takes time if it
//! sleeps, if a wait in it times out, or if it polls the clock in vain, for as long as it likes.
//! Reading from a thread that has slept moves the clock on as well, and an update, such as the
//! taking of a mutex, moves on the clock of whoever comes next.
//!
//! **Premise.** No time that is read after such an iteration decides anything. That is watched in
//! steps, each of which costs a restart, so that a program that never reads the clock pays nothing.
//! If the premise fails, the loop's iterations are made one by one. A vain poll then takes longer
//! each time. That tries only some times, so it can show a bug, and never gives `verified`.
//!
//! A library's wait for a duration reads the clock only to compare it with its own deadline. No
//! loop outside that call matters to it, and a loop inside needs only one long tick.

use super::pruned::Monitor;
use super::spin::{Iteration, LoopCheck, Mark};
use crate::explore::ids::{Origin, Point, Position};
use crate::explore::observe::secrecy::{Bits, Label};
use crate::explore::vm::log::Time;
use crate::explore::vm::stop::{Outcome, Restart};
use crate::explore::vm::thread::Runner;
use crate::explore::vm::value::Value;
use crate::platform::durations;
use crate::report::{Gap, WarningKind};

/// In nanoseconds. Each tick is four times the one before.
const FIRST_TICK: u64 = 1 << 10;
const LONG_TICK: u64 = 1 << 50;

/// What is made of the time that a loop's quiet iterations take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Timing {
    #[default]
    Dropped,
    /// It is dropped, and every time that is read after the loop has begun is labelled and followed.
    Followed,
    /// The same, but it is kept, since the loop is in a wait for a duration.
    Waited,
    Kept,
}

impl Timing {
    pub const LEVELS: [Self; 4] = [Self::Dropped, Self::Followed, Self::Waited, Self::Kept];

    pub fn is_followed(self) -> bool {
        matches!(self, Self::Followed | Self::Waited)
    }
}

/// The start of a loop after which the clock may be behind.
pub struct Doubt {
    /// The graph's latest event.
    pub position: Position,
    point: Point,
    spin: Origin,
    is_in_wait: bool,
}

impl LoopCheck<'_, '_, '_, '_> {
    #[inline]
    pub fn doubt_time(&mut self, spin: Origin) {
        if self.monitor.policy.timing(spin).is_followed() {
            let (position, point) = (self.who.graph.last(), self.who.point);
            let is_in_wait = self.positions().any(durations::waits_for_one);
            self.monitor.doubts.push(Doubt { position, point, spin, is_in_wait });
        }
    }

    /// Whether the events since this one have made another thread's sleep a cause of this thread.
    fn has_learnt_time(&self, begun: u32) -> bool {
        let (graph, id) = (self.who.graph, self.id());
        graph.events_of(id).get(begun as usize).is_some_and(|&first| {
            let before = graph.causes(graph[first].previous);
            self.log.times.iter().any(
                |&Time { point: point @ Point { thread, epoch, .. }, .. }| {
                    thread != id && epoch >= before[thread.index()] && self.who.is_caused_by(point)
                },
            )
        })
    }

    /// Whether an update since this event has passed on a sleep that its source had not heard of.
    fn has_told_time(&self, begun: u32) -> bool {
        let graph = self.who.graph;
        let events = graph.events_of(self.id())[begun as usize..].iter().map(|&it| &graph[it]);
        !self.log.times.is_empty()
            && events.filter(|event| event.reads() && event.writes()).any(|update| {
                let known = graph.causes(update.source);
                self.log.times.iter().any(|&Time { point, .. }| {
                    point.epoch >= known[point.thread.index()] && self.who.is_caused_by(point)
                })
            })
    }

    /// Whether an iteration that is otherwise quiet has changed the time.
    pub fn takes_time(
        &mut self,
        spin: Origin,
        iteration: &Iteration,
        mark: &mut Mark,
    ) -> Outcome<bool> {
        let state = &self.thread.state;
        let (slept, polled) = (state.sleeps != mark.sleeps, state.clock_reads != mark.clock_reads);
        let may_sleep = slept
            || self.has_learnt_time(mark.events)
            || self.has_told_time(mark.events)
            || iteration.varies_sleep && !self.keeps(&iteration.unwatched);
        // Sleeps that are counted add up to a time, which may overtake a long wait.
        if may_sleep && self.monitor.policy.has_patience && iteration.counting.is_some() {
            return Ok(true);
        }
        let first_tick = match self.monitor.policy.timing(spin) {
            // The loop may be waiting for a deadline, and would seem to hang.
            Timing::Dropped if polled => {
                return Err(Restart::Time(spin, Timing::Followed as u8).into());
            }
            Timing::Dropped => {
                self.monitor.footprint.sleeps_skipped.extend(may_sleep.then_some(spin));
                return Ok(false);
            }
            Timing::Followed => return Ok(false),
            _ if slept || !polled => return Ok(may_sleep),
            Timing::Waited => LONG_TICK,
            Timing::Kept => FIRST_TICK,
        };
        if first_tick == FIRST_TICK && self.monitor.gap.is_none() {
            let site = Some(self.site());
            self.monitor.gap = Some(Gap {
                reason: "a loop polls the clock, and only some times were tried".into(),
                advice: "give the harness a clock of its own, or count the tries".into(),
                site,
            });
        }
        let tick = first_tick.saturating_mul(4_u64.saturating_pow(mark.ticks.into()));
        mark.ticks = mark.ticks.saturating_add(1);
        Ok(self.pass_time(tick) || may_sleep)
    }
}

impl Monitor<'_> {
    /// Labels a time that may be behind.
    pub fn read_clock(&mut self, runner: &mut Runner, time: &mut Value) -> Outcome<()> {
        self.footprint.reads_clock = true;
        // A symmetric thread counts the one before it among its causes, and could get its time.
        if self.policy.symmetric != 0 && runner.has_time_by_hearsay() {
            return Err(Restart::Asymmetric.into());
        } else if self.policy.follows == Some(WarningKind::FixedClock)
            && !runner.waits_for_duration()
        {
            return self.observers.secrets.label_chance(runner, time);
        }
        if let Some(&spin) = self.footprint.sleeps_skipped.iter().min() {
            return Err(Restart::Time(spin, Timing::Followed as u8).into());
        }
        let mut doubts =
            self.doubts.iter().filter(|it| runner.who.is_caused_by(it.point)).peekable();
        if doubts.peek().is_none() {
            return Ok(());
        } else if runner.waits_for_duration() {
            let waiting =
                doubts.find(|it| it.is_in_wait && self.policy.timing(it.spin) < Timing::Waited);
            return waiting
                .map_or(Ok(()), |it| Err(Restart::Time(it.spin, Timing::Waited as u8).into()));
        } else if self.policy.has_secrets {
            return Err(Restart::TimeDecides.into());
        }
        let bits = Bits { varying: u64::MAX, secret: 0 };
        self.observers.secrets.shadow.label(time, Label { bits, hop: 0 })
    }
}
