//! Looks at each finished execution for load buffering, on a second machine that has a tracer and
//! goes back only as far as two executions differ.

use crate::explore::observe::dependencies;
use crate::explore::prune::{Pruned, Step};
use crate::explore::vm::access::Access;
use crate::explore::vm::stop::{Fault, Outcome};
use crate::model::Processor;

#[derive(Default)]
pub struct Watch<'a> {
    machine: Option<Box<Pruned<'a>>>,
    steps: Vec<Step>,
    /// What was asked for at each step.
    accesses: Vec<Option<Access>>,
}

impl<'a> Watch<'a> {
    /// Fails if a cycle can close in the execution that the machine has made by these steps.
    #[inline]
    pub fn inspect(&mut self, machine: &Pruned<'a>, trace: &[Step]) -> Outcome<()> {
        machine.policy().target.map_or(Ok(()), |target| self.find_cycle(target, machine, trace))
    }

    #[inline(never)]
    fn find_cycle(&mut self, on: Processor, original: &Pruned<'a>, trace: &[Step]) -> Outcome<()> {
        let reads = dependencies::suspects(original.graph());
        if reads.is_empty() {
            return Ok(());
        }
        let machine = match &mut self.machine {
            Some(machine) => machine,
            none => {
                let mut machine = Box::new(Pruned::new(original.setting()));
                machine.tracer();
                machine.start()?;
                none.insert(machine)
            }
        };
        let agreed = self.steps.iter().zip(trace).take_while(|(a, b)| a == b).count();
        self.steps.truncate(agreed);
        self.accesses.truncate(agreed);
        machine.rewind(agreed);
        machine.tracer().rewind(agreed);
        for &step in &trace[agreed..] {
            let access = machine.requested(step.event.thread);
            machine.tracer().begin_step();
            machine.apply(step)?;
            self.steps.push(step);
            self.accesses.push(access);
        }
        let Some(tracer) = &machine.observers().tracer else { return Ok(()) };
        let execution = dependencies::Execution::new(on, machine.graph(), &self.accesses, tracer);
        let silenced = &machine.memory().allowed.pairs;
        let found =
            reads.into_iter().find_map(|read| dependencies::through(&execution, read, silenced));
        found.map_or(Ok(()), |cycle| Err(Fault::Cycle(Box::new(cycle)).into()))
    }
}
