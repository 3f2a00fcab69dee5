//! Turns a failing trace into a finding. The search keeps no more than it needs to notice a fault,
//! so the trace is run once more, keeping call stacks and freed blocks. Then `confirm` makes it
//! again on the code as written.

mod axioms;
mod buffering;
mod caveats;
mod confirm;
mod edges;
mod faults;
mod handover;
mod leak;
mod listing;
mod multipliers;
mod naming;
mod panic;
mod race;
mod stacks;
mod stuck;
mod waits;
mod witness;

pub use multipliers::multipliers;
pub use stacks::{UserFrame, user_frame};
pub use witness::{Operation, Orders, Witness};

use super::graph::EventKind;
use super::ids::{MAIN, Origin, Point, ThreadId};
use super::prune::{Pruned, Setting, Step};
use super::vm::log::Stacks;
use super::vm::stop::{Fault, Stop};
use crate::core::Site;
use crate::report::{Finding, Gap, Kind, Label, Warning, WarningKind};
use confirm::{Guide, confirm};

/// A finding while it is put together.
struct Draft {
    finding: Finding,

    /// What to show in the execution beside its events, or to mark there.
    moments: Vec<Moment>,
    /// The hand-over that failed.
    links: Vec<handover::Link>,
}

struct Moment {
    point: Point,
    /// `None` for the event that follows the point.
    text: Option<String>,
}

impl Draft {
    fn new(kind: Kind, message: String, primary: Label) -> Self {
        Self {
            finding: Finding::new(kind, message, primary),
            moments: Vec::new(),
            links: Vec::new(),
        }
    }
}

/// The machine as the fault left it.
struct Scene<'s, 'a> {
    machine: &'s Pruned<'a>,
    stacks: &'s Stacks<'a>,
    /// The threads, in the order in which they began.
    threads: Vec<ThreadId>,
}

/// A finding, the pairs of instructions that would silence it, and its execution.
type Explained = (Finding, Vec<[Origin; 2]>, Witness);

/// `found` is the fault as the search saw it.
pub fn explain(
    setting: Setting,
    as_written: Setting,
    trace: &[Step],
    found: &Fault,
) -> Result<Explained, Box<Stop>> {
    let mut machine = Pruned::detailed(setting);
    let (mut accesses, mut guides) = (Vec::new(), Vec::new());
    let replay = machine.start().and_then(|()| {
        trace.iter().try_for_each(|&step| {
            accesses.push(machine.requested(step.event.thread));
            let (place, before) =
                (machine.thread(step.event.thread).place(), *machine.status(step.event.thread));
            let made = machine.apply(step);
            guides.push(Guide {
                step,
                place,
                before,
                after: made.is_ok().then(|| *machine.status(step.event.thread)),
            });
            made.map(drop)
        })
    });
    let fault = match replay.map_err(|stop| *stop) {
        Ok(()) if matches!(found, Fault::Stuck | Fault::Cycle(_) | Fault::Denied(_)) => {
            found.clone()
        }
        Err(Stop::Bug(fault)) => fault,
        Err(stop @ (Stop::Restart(_) | Stop::Limit(_))) => return Err(Box::new(stop)),
        _ => {
            return Err(Stop::unknown(
                "a failing execution did not fail when it was replayed".into(),
                "report this as a bug in fenceline",
            ));
        }
    };
    confirm(as_written, machine.graph(), &guides, &fault)?;
    let scene = Scene::of(&machine);
    if let Some(gap) = scene.gap_of_unordered(&fault) {
        return Err(Box::new(Stop::Unknown(gap)));
    }
    let Draft { mut finding, moments, links } = scene.draft(&fault);
    finding.notes.extend(scene.long_wait());
    if machine.observers().secrets.shadow.is_supposed() && finding.kind != Kind::SecretLeak {
        let reason = format!(
            "if a declassified bit has its other value, which no secret may give, {}",
            finding.message
        );
        let advice = "check it with a secret that gives that value".into();
        return Err(Box::new(Stop::Unknown(Gap {
            reason,
            advice,
            site: Some(finding.primary.site),
        })));
    }
    let mut pairs: Vec<_> = match (&fault, fault.origins()) {
        (_, Some(origins)) => vec![machine.memory().allowed.instructions_of(origins)],
        (Fault::Stuck, _) => machine.waiting_at().collect(),
        (&Fault::Denied(kind), _) => {
            scene.caveat(kind).iter().map(|it| it.pair(&machine)).collect()
        }
        (Fault::Cycle(cycle), _) => vec![cycle.ends],
        _ => machine.failed().iter().map(|&id| machine.thread(id).stack_hash()).collect(),
    };
    // The search may have seen a race with the allocation where the replay sees one with a write.
    let is_same = |origins: &[Origin; 2]| pairs.iter().any(|pair| pair[1] == origins[1]);
    let searched = found.origins().filter(is_same);
    pairs.extend(searched);
    let (execution, step_of) = scene.listing(&moments);
    let finding =
        Finding { edges: scene.edges(&execution, &step_of, &links), execution, ..finding };
    Ok((finding, pairs, Witness::new(&machine, &accesses, scene.stacks, &fault)))
}

/// The warning for a complete execution that has shown a caveat of this kind.
pub fn warn(setting: Setting, trace: &[Step], kind: WarningKind) -> Warning {
    let mut machine = Pruned::detailed(setting);
    let replay =
        machine.start().and_then(|()| trace.iter().try_for_each(|&it| machine.apply(it).map(drop)));
    match replay {
        Ok(()) => Warning::of(kind, Scene::of(&machine).denied(kind).finding),
        Err(_) => Warning { kind, message: caveats::in_general(kind), site: None },
    }
}

impl<'s, 'a> Scene<'s, 'a> {
    fn of(machine: &'s Pruned<'a>) -> Self {
        let stacks = machine.log().stacks.as_ref().expect("the machine is detailed");
        let spawned = machine.graph().events().filter_map(|event| match event.kind {
            EventKind::Spawn(child) => Some(child),
            _ => None,
        });
        Self { machine, stacks, threads: [MAIN].into_iter().chain(spawned).collect() }
    }

    /// Where the thread stands.
    fn end_of(&self, thread: ThreadId) -> Point {
        self.machine.thread(thread).state.accessor(thread, self.machine.graph()).point
    }

    fn number(&self, thread: ThreadId) -> u32 {
        self.threads.iter().take_while(|&&known| known != thread).count() as u32
    }

    fn thread(&self, thread: ThreadId) -> String {
        if thread == 0 {
            "the main thread".into()
        } else {
            format!("thread {}", self.number(thread))
        }
    }

    fn site(&self, origin: Origin) -> Site {
        self.stacks.site(origin)
    }

    fn label(&self, point: Point, text: impl Into<String>) -> Label {
        Label { site: self.site(point.origin), text: text.into() }
    }
}
