//! Turns the trace of any search into a `Schedule`, and follows one. A schedule comes from the user,
//! so it is followed only as far as each of its steps is one that the model allows.

use super::walker::Walker;
use super::{Failure, Summary};
use crate::explore::graph::EventKind;
use crate::explore::ids::{MAIN, Origin, ThreadId};
use crate::explore::prune::{Policy, Setting, Step};
use crate::explore::vm::image::Image;
use crate::explore::vm::precision::Field;
use crate::explore::vm::stop::{Outcome, Restart};
use crate::explore::vm::thread::Status;
use crate::platform::rust_std::contracts::Premise;
use crate::report::{Departure, WarningKind};

/// A walker that numbers threads as reports do.
struct Guided<'a> {
    walker: Walker<'a>,
    threads: Vec<ThreadId>,
}

impl Guided<'_> {
    fn take(&mut self, step: Step) -> Outcome<bool> {
        let (is_made, graph) = (self.walker.take(step)?, self.walker.machine().graph());
        if let (true, EventKind::Spawn(child)) = (is_made, graph[graph.last()].kind) {
            self.threads.push(child);
        }
        Ok(is_made)
    }

    /// How many writes come between the sources of the two steps.
    fn staleness(&self, step: Step, plain: Step) -> u32 {
        let graph = self.walker.machine().graph();
        let place = |step: Step| graph[graph.position(step.source)].coherence;
        place(plain).saturating_sub(place(step))
    }

    fn describe(&mut self, trace: &[Step], departures: &mut Vec<Departure>) -> Outcome<()> {
        let mut after = 0;
        for &Step { event, source, variant, .. } in trace {
            let step = Step { event, source, variant, ..Step::default() };
            let is_in_turn = self.walker.turn() == Some(event.thread);
            let plain = self.walker.plain_step(event.thread);
            let staleness = match plain {
                Ok(Some(plain)) => self.staleness(step, plain),
                _ => 0,
            };
            if is_in_turn && staleness == 0 && variant == 0 {
                after += 1;
            } else {
                let thread =
                    self.threads.iter().take_while(|&&it| it != event.thread).count() as u32;
                departures.push(Departure { after, thread, staleness, variant });
                after = 0;
            }
            if plain?.is_none() || !self.take(step)? {
                break;
            }
        }
        Ok(())
    }

    /// The step that departs so, if it can be taken.
    fn step_of(&mut self, departure: Departure) -> Outcome<Option<Step>> {
        let Some(&thread) = self.threads.get(departure.thread as usize) else { return Ok(None) };
        let is_spinning = matches!(self.walker.machine().status(thread), Status::Spinning(_));
        if is_spinning && departure.variant != 0 {
            return Ok(self.walker.expiries()?.into_iter().find(|it| it.event.thread == thread));
        } else if !is_spinning && !self.walker.can_run(thread) {
            return Ok(None);
        }
        let Some(plain) = self.walker.plain_step(thread)? else { return Ok(None) };
        let others = self.walker.alternatives(plain, usize::MAX)?.into_iter().map(|(step, _)| step);
        Ok([plain].into_iter().chain(others).find(|&step| {
            (self.staleness(step, plain), step.variant) == (departure.staleness, departure.variant)
        }))
    }

    fn follow(&mut self, departures: &[Departure]) -> Outcome<()> {
        for &departure in departures {
            for _ in 0..departure.after {
                let Some(step) = self.walker.next_step()? else { return Ok(()) };
                self.take(step)?;
            }
            match self.step_of(departure)? {
                Some(step) if self.take(step)? => {}
                _ => return Ok(()),
            }
        }
        while let Some(step) = self.walker.next_step()? {
            self.take(step)?;
        }
        self.walker.finish()
    }
}

pub fn departures(setting: Setting, trace: &[Step]) -> Vec<Departure> {
    let mut departures = Vec::new();
    if let Ok(walker) = Walker::new(setting) {
        // The trace may well end in its fault.
        _ = Guided { walker, threads: vec![MAIN] }.describe(trace, &mut departures);
    }
    departures
}

/// The tally has no execution if the departures do not fit the program.
pub fn replay(setting: Setting, departures: &[Departure]) -> Summary {
    match Walker::new(setting) {
        Ok(walker) => {
            let mut guided = Guided { walker, threads: vec![MAIN] };
            let end = guided.follow(departures);
            guided.walker.search.summarise(end)
        }
        Err(stop) => {
            Summary { failure: Some(Failure { stop, trace: Vec::new() }), ..Summary::default() }
        }
    }
}

const NO_FUNCTION: u32 = u32::MAX;
const FOLLOWED: [WarningKind; 2] = [WarningKind::FixedClock, WarningKind::FixedRandom];

/// What the policy has learnt that changes the events of a thread or where it blocks, in terms that
/// hold in another process. Each lesson starts with the number of its kind.
pub fn lessons(policy: &Policy, image: &Image) -> Vec<Vec<u64>> {
    let at = |kind: u64, origin: Origin, rest: &[u64]| {
        // What no function has is the allocation of a global, which has one origin in any process.
        let name = Some(image.name_of(origin)).filter(|it| it[0] != NO_FUNCTION);
        Some([&[kind], &name.unwrap_or([NO_FUNCTION, origin]).map(u64::from)[..], rest].concat())
    };
    let lesson = |restart: &Restart| match *restart {
        Restart::Retain(spin, level) => at(1, spin, &[level.into()]),
        Restart::CountExactly(spin) => at(2, spin, &[]),
        Restart::Time(spin, level) => at(3, spin, &[level.into()]),
        Restart::TimeDecides => Some(vec![4]),
        Restart::Widen(Field { allocation, block_size, offset }, size) => {
            at(5, allocation, &[block_size, offset, size.into()])
        }
        Restart::Spare(spin, count) => at(6, spin, &[count.into()]),
        Restart::Refuted(premise) => Some(vec![7, premise as u64]),
        _ => None,
    };
    let mut lessons = Vec::from_iter(policy.lessons.iter().filter_map(lesson));
    // Only `TimeDecides` depends on what came before it.
    lessons.split_mut(|it| it[..] == [4]).for_each(<[_]>::sort);
    lessons.dedup();
    let followed = FOLLOWED.iter().position(|&kind| policy.follows == Some(kind));
    lessons.extend(followed.map(|index| vec![0, index as u64]));
    lessons
}

/// The reverse; `None` if the lesson is not of this program.
pub fn teach(policy: &mut Policy, image: &Image, lesson: &[u64]) -> Option<()> {
    let origin = || match [lesson[1].try_into().ok()?, lesson[2].try_into().ok()?] {
        [NO_FUNCTION, global] => Some(global),
        name => image.origin_named(name),
    };
    let restart = match *lesson {
        [0, index] => {
            *policy = policy.following(*FOLLOWED.get(index as usize)?);
            return Some(());
        }
        [1, _, _, level @ 0..3] => Restart::Retain(origin()?, level as u8),
        [2, _, _] => Restart::CountExactly(origin()?),
        [3, _, _, level @ 0..4] => Restart::Time(origin()?, level as u8),
        [4] => Restart::TimeDecides,
        [5, _, _, block_size, offset, size @ 0..=16] if offset.checked_add(size)? <= block_size => {
            Restart::Widen(Field { allocation: origin()?, block_size, offset }, size as u8)
        }
        [6, _, _, count @ 1..128] => Restart::Spare(origin()?, count as u8),
        [7, index] => Restart::Refuted(*Premise::ALL.get(index as usize)?),
        _ => return None,
    };
    policy.learn(restart);
    Some(())
}
