//! Looks at each finished execution for load buffering, on a second machine that has a tracer and
//! goes back only as far as two executions differ.

use crate::explore::observe::dependencies::{self, Execution};
use crate::explore::prune::{Pruned, Step};
use crate::explore::vm::access::Access;
use crate::explore::vm::stop::{Fault, Outcome};
use crate::model::Processor;
use crate::report::Gap;

#[derive(Default)]
pub struct Watch<'a> {
    machine: Option<Box<Pruned<'a>>>,
    steps: Vec<Step>,
    /// What was asked for at each step.
    accesses: Vec<Option<Access>>,
}

impl<'a> Watch<'a> {
    /// Fails if a cycle can close in the execution that the machine has made by these steps.
    /// Gives the machine a gap if that cannot be told.
    #[inline]
    pub fn inspect(&mut self, machine: &mut Pruned<'a>, trace: &[Step]) -> Outcome<()> {
        let Some(target) = machine.policy().target else { return Ok(()) };
        self.find_cycle(target, machine, trace)
    }

    #[inline(never)]
    fn find_cycle(
        &mut self,
        on: Processor,
        original: &mut Pruned<'a>,
        trace: &[Step],
    ) -> Outcome<()> {
        let reads = dependencies::suspects(original.graph(), on);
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
        let (graph, silenced) = (machine.graph(), &machine.memory().allowed.pairs);
        let first_cycle = |execution: &Execution| {
            let cycles = reads.iter().map(|&read| {
                machine.watchdog().spend(trace.len())?;
                Ok(dependencies::through(execution, read, silenced))
            });
            cycles.filter_map(Outcome::transpose).next().transpose()
        };
        for &rules in on.instruction_sets() {
            let mut execution = Execution::new(rules, graph, &self.accesses, tracer);
            if let Some(cycle) = first_cycle(&execution)? {
                return Err(Fault::Cycle(Box::new(cycle)).into());
            }
            execution.supposes_success = false;
            if execution.has_supposition()
                && let Some(cycle) = first_cycle(&execution)?
            {
                original.note_gap(Gap {
                    reason: "load buffering can close a cycle through this read, unless the value \
                             that it then gives makes a later compare-exchange succeed"
                        .into(),
                    advice: "branch on the value of the read, as `lint --target` suggests".into(),
                    site: machine.image().site_of(cycle.ends[0]).cloned(),
                });
            }
        }
        Ok(())
    }
}
