//! Branches on a frozen value that a speculable load gave. An optimiser that unswitches a loop makes
//! one where the source may never have looked at the value, and then both arms do the same. So the
//! branch is a use only if its arms differ. The same goes for frozen bits that were never
//! initialised: they may hold anything, so unless the arms agree the outcome is unknown.
//!
//! Copies of the thread try each arm up to its next event, on memory that is then restored. If the
//! copies ask for the same event and have done the same, but stand in different states, they go on
//! beside the thread, with the replies that it gets.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rustc_hash::FxHashSet;

use super::effects::{Backlog, Difference, Effects, End, Recorder};
use super::fingerprints::with_fingerprint;
use super::{Frame, Reply, Runner, Status, Thread};
use crate::core::Site;
use crate::explore::ids::Origin;
use crate::explore::vm::code::{Instr, Pc};
use crate::explore::vm::log::Log;
use crate::explore::vm::memory::{Block, Loads, Usage};
use crate::explore::vm::stop::{Outcome, Stop};
use crate::explore::vm::value::{FROZEN, Value};
use crate::explore::vm::watchdog::Watchdog;

/// The most arms of one branch, nested ones included, and the most trials that a thread has open.
const MOST_ARMS: usize = 64;
const MOST_TRIALS: u32 = 16;
/// An arm is given up after this many looks at the clock, which is about a million steps.
const MOST_POLLS: u32 = 16;

/// The arms of one branch, for as long as they have neither met again nor differed.
#[derive(Clone)]
pub struct Trial<'a> {
    loads: Loads,
    /// The stack above this belongs to the function that has the branch.
    stack: u64,
    taken: Thread<'a>,
    others: Vec<(Thread<'a>, Backlog)>,
}

/// Which way a copy goes at the further frozen branches that it meets.
#[derive(Default)]
struct Route {
    /// Branches that go by their value: the thread itself will try them, or the copy has.
    met: FxHashSet<Origin>,
    /// The targets of the first others.
    targets: Vec<Pc>,
    /// The lists of targets that are left to try.
    untried: Vec<Vec<Pc>>,
}

impl<'a> Runner<'_, 'a> {
    /// For a branch on a frozen value: that value, and the targets, of which the first is taken.
    #[inline]
    pub(super) fn frozen_arms(&self, instr: &Instr) -> Option<(Value, Vec<Pc>)> {
        let frozen = |register| {
            Some(self.get(register)).filter(|value| {
                value.is_frozen() && (value.undef != 0 || value.speculation() != FROZEN)
            })
        };
        let (value, taken, mut targets) = match *instr {
            Instr::Branch { condition, then, otherwise } => {
                let value = frozen(condition)?;
                (value, if value.bits != 0 { then } else { otherwise }, vec![then, otherwise])
            }
            Instr::Switch(ref switch) => {
                let (value, cases) = (frozen(switch.value)?, switch.cases.iter());
                let targets = cases.map(|case| case.1).chain([switch.otherwise]).collect();
                let undef =
                    if switch.depends_on(value.bits, value.undef) { value.undef } else { 0 };
                (Value { undef, ..value }, switch.target(value.bits), targets)
            }
            _ => return None,
        };
        targets.push(taken);
        targets.sort_unstable_by_key(|&target| (target != taken, target));
        targets.dedup();
        Some((value, targets))
    }

    #[cold]
    pub(super) fn open_trial(&mut self, value: Value, targets: &[Pc]) -> Outcome<()> {
        let mut loads = self.memory.loads_of(self.id(), value.speculation());
        if value.undef != 0 {
            // First in the list is last to be used, so a racing load is named before this.
            loads.insert(0, self.memory.arbitrary_bits(self.id()));
        }
        if self.memory.are_used(&loads) {
            return Ok(());
        }
        self.store_frame();
        let copy = |&target: &Pc| {
            let mut copy = self.thread.clone();
            copy.frames[copy.state.depth as usize - 1].pc = target;
            copy.registers.iter_mut().for_each(|value| *value = with_fingerprint(*value, 0));
            copy
        };
        let others = targets[1..].iter().map(|target| (copy(target), Backlog::default())).collect();
        let taken = copy(&targets[0]);
        self.advance_trial(Trial { loads, stack: self.callers_stack(), taken, others }, None)
    }

    /// The latest stack block of a caller, even of one that this function has been inlined into.
    fn callers_stack(&self) -> u64 {
        let function = |site: &Site| Some(site.handle()?.function);
        let Frame { code, pc, stack, .. } = self.frame;
        let own = function(&code.sites[pc as usize]);
        let is_callers = |block: &&Block| {
            let site = code.sites.get(block.allocation.wrapping_sub(code.first_origin) as usize);
            site.and_then(function).zip(own).is_some_and(|(maker, own)| maker != own)
        };
        let top = self.memory.block_at(self.thread.state.stack);
        let blocks = std::iter::successors(top, |block| self.memory.block_at(block.below));
        blocks.take_while(|it| it.base > stack).find(is_callers).map_or(stack, |it| it.base)
    }

    /// Takes the open trials past the event that the thread has just made.
    #[cold]
    pub(super) fn resume_trials(&mut self, reply: Reply) -> Outcome<()> {
        let [first, count] = std::mem::take(&mut self.thread.state.trials);
        (first..first + count).try_for_each(|index| {
            self.advance_trial(self.log.trials[index as usize].clone(), Some(reply))
        })
    }

    /// A trial says nothing once a shortcut has made the thread stop elsewhere than its copy.
    #[cold]
    pub(super) fn check_trials(&mut self) -> Outcome<()> {
        let [first, count] = self.thread.state.trials;
        let open = &self.log.trials[first as usize..][..count as usize];
        if open.iter().all(|trial| trial.taken.stack_hash() == self.thread.stack_hash()) {
            return Ok(());
        }
        self.thread.state.trials = [0; 2];
        open.iter().try_for_each(|trial| self.memory.use_loads(&trial.loads, Usage::Possible))
    }

    fn advance_trial(&mut self, trial: Trial<'a>, reply: Option<Reply>) -> Outcome<()> {
        let Trial { loads, stack, taken, others } = trial;
        let mut route = Route::default();
        let frontier = self.memory.frontier(self.id());
        let recorder = |backlog: &Backlog| Recorder::new(frontier, stack, backlog.stale.clone());
        let (taken, expected) =
            self.try_arm(taken, reply, recorder(&Backlog::default()), &mut route)?;
        let mut pending: Vec<_> = others.iter().map(|arm| (arm, Vec::new())).collect();
        let (mut open, mut is_unsure) = (Vec::new(), false);
        for _ in 0..MOST_ARMS {
            let Some((arm, targets)) = pending.pop() else { break };
            let mut route = Route { met: route.met.clone(), targets, untried: Vec::new() };
            let (copy, mut backlog) = arm.clone();
            let (other, effects) = self.try_arm(copy, reply, recorder(&backlog), &mut route)?;
            pending.extend(route.untried.into_iter().map(|targets| (arm, targets)));
            match expected.difference(&effects, &mut backlog) {
                Difference::None => {}
                Difference::InState => open.push((other, backlog)),
                Difference::Unsure => is_unsure = true,
                Difference::Certain => return self.memory.use_loads(&loads, Usage::Certain),
            }
        }
        let count = self.thread.state.trials[1];
        if is_unsure || !pending.is_empty() || !open.is_empty() && count == MOST_TRIALS {
            self.memory.use_loads(&loads, Usage::Possible)?;
        } else if !open.is_empty() {
            self.thread.state.trials = [self.log.trials.len() as u32 - count, count + 1];
            self.log.trials.push(Trial { loads, stack, taken, others: open });
        }
        Ok(())
    }

    /// Runs a copy of the thread up to its next event, and takes back all that it has done.
    fn try_arm(
        &mut self,
        mut copy: Thread<'a>,
        reply: Option<Reply>,
        mut recorder: Recorder,
        route: &mut Route,
    ) -> Outcome<(Thread<'a>, Effects)> {
        (copy.state.last, copy.state.steps) = (self.thread.state.last, 0);
        copy.state.speculations = self.thread.state.speculations;
        let (polls, is_cancelled) = (AtomicU32::new(0), self.watchdog.is_cancelled);
        let gives_up = || polls.fetch_add(1, Relaxed) >= MOST_POLLS || is_cancelled();
        let watchdog = Watchdog::new(&gives_up);
        let (times, remarks) = (self.log.times.clone(), self.log.remarks.clone());
        let mut log = Log { times, remarks, ..Log::default() };
        let effects = self.memory.tentatively(|memory| {
            let mut runner = Runner {
                image: self.image,
                precision: self.precision,
                watchdog: &watchdog,
                memory,
                log: &mut log,
                frame: copy.frames[copy.state.depth as usize - 1],
                thread: &mut copy,
                observer: Some(&mut recorder),
                is_observed: true,
                has_labels: true,
                is_copy: true,
                trail: self.trail,
                who: self.who,
                saved_depth: 0,
            };
            let outcome = reply.map_or(Ok(()), |reply| runner.deliver(&reply));
            let outcome = outcome.and_then(|()| runner.follow(route));
            runner.store_frame();
            let instr = &runner.frame.code.instrs[runner.frame.pc as usize];
            let end = match outcome.map_err(|stop| *stop) {
                Ok(status) => End::Stopped(status),
                Err(Stop::Bug(_)) if matches!(instr, Instr::Unreachable | Instr::Require(..)) => {
                    End::Unreachable
                }
                Err(Stop::Bug(_)) => End::Fault,
                Err(Stop::Cancelled) if is_cancelled() => return Err(Box::new(Stop::Cancelled)),
                Err(stop @ Stop::Restart(_)) => return Err(Box::new(stop)),
                Err(_) => End::Unknown,
            };
            Ok(recorder.finish(end, self.who.point.thread, &copy, memory))
        })?;
        // The loads that the copy has made are taken back, so their bits mean nothing now.
        copy.registers.iter_mut().for_each(|value| *value = value.without_loads());
        Ok((copy, effects))
    }

    /// A copy stops at each frozen branch, to be sent on from here.
    fn follow(&mut self, route: &mut Route) -> Outcome<Status> {
        let mut passed = 0;
        loop {
            self.execute()?;
            let status = self.thread.state.status;
            let instr = &self.frame.code.instrs[self.frame.pc as usize];
            let Some((_, targets)) = self.frozen_arms(instr) else { return Ok(status) };
            if !route.met.insert(self.instruction()) {
                self.frame.pc = targets[0];
                continue;
            }
            if passed == route.targets.len() {
                let with = |target: &Pc| [&route.targets[..], &[*target]].concat();
                route.untried.extend(targets[1..].iter().map(with));
                route.targets.push(targets[0]);
            }
            self.frame.pc = route.targets[passed];
            passed += 1;
        }
    }
}
