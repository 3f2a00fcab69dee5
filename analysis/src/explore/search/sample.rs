//! Random executions, for a program that has too many to visit. A seed decides one whole, and
//! every consistent execution has a seed. Most bugs need few preemptions and a stale read or two,
//! so each execution draws how often it will make either.

use index_vec::{IndexVec, index_vec};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::buffering::Watch;
use super::{Caveats, patience};
use crate::explore::graph::EventKind;
use crate::explore::ids::{EventId, MAIN, ThreadId};
use crate::explore::prune::{Ending, Pruned, Step, ending, has_news};
use crate::explore::vm::access::{Access, Target};
use crate::explore::vm::log::Observations;
use crate::explore::vm::memory::Located;
use crate::explore::vm::stop::{Fault, Outcome};
use crate::explore::vm::thread::{Request, Status};

const PREEMPTION_RATES: [f64; 6] = [0.5, 0.2, 0.08, 0.03, 0.005, 0.0005];
const STALENESS_RATES: [f64; 4] = [0.02, 0.2, 0.5, 0.9];
/// Of a spurious failure or wake-up, or a time-out.
const ODDITY_RATES: [f64; 3] = [0.0, 0.02, 0.3];
/// How many accesses see the latest write once a thread has spun, so that it does get on.
const FRESH_ACCESSES: u8 = 8;
const POLL_INTERVAL: usize = 256;

pub struct Sampler<'a> {
    pub machine: Pruned<'a>,
    pub trace: Vec<Step>,
    pub observed: Observations,
    pub caveats: Caveats,
    runnable: Vec<ThreadId>,
    fresh: IndexVec<ThreadId, u8>,
    watch: Watch<'a>,
}

struct Dice {
    rng: Xoshiro256PlusPlus,
    preemption: f64,
    staleness: f64,
    oddity: f64,
}

impl Dice {
    fn new(seed: u64) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let [preemption, staleness, oddity] =
            [&PREEMPTION_RATES[..], &STALENESS_RATES, &ODDITY_RATES]
                .map(|rates| rates[rng.random_range(0..rates.len())]);
        Self { rng, preemption, staleness, oddity }
    }

    fn variant(&mut self, count: u8, rate: f64) -> u8 {
        if count > 1 && self.rng.random_bool(rate) { self.rng.random_range(1..count) } else { 0 }
    }
}

impl<'a> Sampler<'a> {
    pub fn new(mut machine: Pruned<'a>) -> Outcome<Self> {
        machine.start()?;
        Ok(Self {
            fresh: index_vec![0; machine.graph().width],
            machine,
            trace: Vec::new(),
            observed: Observations::new(),
            caveats: Caveats::default(),
            runnable: Vec::new(),
            watch: Watch::default(),
        })
    }

    pub fn run(&mut self, seed: u64) -> Outcome<()> {
        self.machine.rewind(0);
        self.trace.clear();
        self.fresh.raw.fill(0);
        let (mut dice, mut current) = (Dice::new(seed), MAIN);
        loop {
            if self.trace.len().is_multiple_of(POLL_INTERVAL) {
                self.machine.watchdog().look()?;
            }
            if !self.can_run(current) || dice.rng.random_bool(dice.preemption) {
                let mut runnable = std::mem::take(&mut self.runnable);
                runnable.clear();
                runnable
                    .extend(self.machine.order().iter().filter(|&&thread| self.can_run(thread)));
                let next = runnable.choose(&mut dice.rng).copied();
                self.runnable = runnable;
                match next {
                    Some(next) => current = next,
                    None if ending(&mut self.machine)? == Ending::Waiting => {
                        let steps = patience::expiries(&self.machine)?;
                        self.take(steps[dice.rng.random_range(0..steps.len())])?;
                        continue;
                    }
                    None => return self.finish(),
                }
            }
            current = self.step(current, &mut dice)?;
        }
    }

    fn finish(&mut self) -> Outcome<()> {
        match ending(&mut self.machine)? {
            Ending::Complete => {
                self.machine.log().add_observations(&mut self.observed);
                self.caveats.note(&self.machine, &self.trace)?;
            }
            Ending::Blocked | Ending::Waiting => {}
            Ending::Stuck => return Err(Fault::Stuck.into()),
        }
        self.watch.inspect(&mut self.machine, &self.trace)
    }

    fn can_run(&self, thread: ThreadId) -> bool {
        match *self.machine.status(thread) {
            Status::Ready(Request::Join(other)) => self.machine.may_join(other),
            Status::Ready(_) => true,
            Status::Spinning(_) => has_news(&self.machine, thread),
            _ => false,
        }
    }

    /// Gives the thread to go on with.
    fn step(&mut self, thread: ThreadId, dice: &mut Dice) -> Outcome<ThreadId> {
        let number = self.machine.graph().events_of(thread).len() as u32 + 1;
        let mut step = Step { event: EventId { thread, number }, ..Step::default() };
        let status = *self.machine.status(thread);
        match status {
            Status::Ready(Request::Access(access)) => {
                return self.access(step, &access, dice).map(|()| thread);
            }
            Status::Ready(request) => step.variant = dice.variant(request.variants(), dice.oddity),
            Status::Spinning(_) => self.fresh[thread] = FRESH_ACCESSES,
            _ => {}
        }
        self.take(step)?;
        // A new thread often runs before its parent goes on, at no cost in preemptions.
        Ok(match self.machine.graph()[self.machine.graph().last()].kind {
            EventKind::Spawn(child) if dice.rng.random_bool(0.25) => child,
            _ => thread,
        })
    }

    fn take(&mut self, step: Step) -> Outcome<bool> {
        self.trace.push(step);
        let consistent = self.machine.apply(step)?;
        if !consistent {
            self.trace.pop();
            self.machine.rewind(self.trace.len());
        }
        Ok(consistent)
    }

    fn access(&mut self, step: Step, access: &Access, dice: &mut Dice) -> Outcome<()> {
        let thread = step.event.thread;
        let Some(Located { location, offset }) =
            self.machine.locate(thread, access).inspect_err(|_| self.trace.push(step))?
        else {
            return Ok(());
        };
        let (graph, previous, target) = (
            self.machine.graph(),
            self.machine.last_of(thread),
            Target { access, location, offset },
        );
        let writes = &graph.location(location).writes;
        let (floor, last) = (self.machine.floor(thread, location), writes.len() as u32 - 1);
        let fresh = &mut self.fresh[thread];
        let may_be_stale = std::mem::replace(fresh, fresh.saturating_sub(1)) == 0 && floor < last;
        let place = match may_be_stale && dice.rng.random_bool(dice.staleness) {
            false => last,
            true => {
                [floor, last - 1, dice.rng.random_range(floor..last)][dice.rng.random_range(0..3)]
            }
        };
        let (source, latest) =
            (writes[place as usize], Step { source: graph[writes[last as usize]].id, ..step });
        let rate = if access.hidden { 0.5 } else { dice.oddity };
        let variant = dice.variant(target.variants(graph, source), rate);
        let splits_update = target.effect(graph, previous, source, variant).is_some()
            && graph.update_after(location, place).is_some();
        if splits_update || !self.take(Step { source: graph[source].id, variant, ..step })? {
            self.take(latest)?;
        }
        Ok(())
    }
}
