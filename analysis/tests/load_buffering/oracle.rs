//! Guesses every value that is read, every source and every coherence order, and looks for an
//! execution with a cycle in `po ∪ rf` that the machine's axioms allow.
//!
//! It uses nothing of `model::InstructionSet`. The axioms are those of herdtools7's `aarch64.cat`,
//! `arm.cat` and `ppc.cat`, for whole words and the instructions of `machine`.

use fenceline_analysis::model::Processor;

use crate::instructions::{LOCATIONS, Test, VALUES};
use crate::machine::{self, Barrier, Event, Machine};
use crate::relation::Relation;

/// Every way to take one item from each list.
fn product<T: Clone>(lists: impl IntoIterator<Item = Vec<T>>) -> Vec<Vec<T>> {
    lists.into_iter().fold(vec![Vec::new()], |choices, list| {
        let longer = |choice: &Vec<T>| {
            list.iter()
                .map(|item| [&choice[..], std::slice::from_ref(item)].concat())
                .collect::<Vec<_>>()
        };
        choices.iter().flat_map(longer).collect()
    })
}

/// Every total order of the items that extends `before`.
fn orders(items: &[usize], before: &Relation) -> Vec<Vec<usize>> {
    if items.is_empty() {
        return vec![Vec::new()];
    }
    let firsts = items.iter().filter(|&&first| items.iter().all(|&it| !before.has(it, first)));
    let from = |&first: &usize| {
        let rest: Vec<_> = items.iter().copied().filter(|&it| it != first).collect();
        orders(&rest, before).into_iter().map(move |order| [vec![first], order].concat())
    };
    firsts.flat_map(from).collect()
}

#[derive(Clone, Copy, PartialEq)]
pub enum Axioms {
    All,
    /// Only coherence, atomicity, and that `rf` and the order that each thread keeps form no cycle.
    /// That leaves out what a barrier does for other threads, which `check` leaves to the language.
    Local,
}

pub fn has_cycle(test: &Test, processor: Processor, axioms: Axioms) -> bool {
    let machines: &[Machine] = match processor {
        Processor::Aarch64 => &[Machine::Aarch64],
        Processor::Arm => &[Machine::Aarch32, Machine::Armv7],
        Processor::Power => &[Machine::Power],
    };
    machines.iter().any(|&machine| {
        let runs = test.threads.iter().map(|body| {
            let guesses = body.iter().map(|it| (0..if it.reads() { VALUES } else { 1 }).collect());
            product(guesses).iter().map(|guesses| machine::run(machine, body, guesses)).collect()
        });
        product(runs).iter().any(|threads| Run::new(threads).closes(machine, axioms))
    })
}

/// The events of all threads.
struct Run {
    events: Vec<Event>,
    /// For each, its thread and its index there.
    ids: Vec<(usize, usize)>,
}

/// What an execution adds to its events.
struct Communication {
    rf: Relation,
    co: Relation,
    fr: Relation,
}

impl Run {
    fn new(threads: &[Vec<Event>]) -> Self {
        let ids = threads.iter().enumerate();
        let ids = ids.flat_map(|(thread, it)| (0..it.len()).map(move |index| (thread, index)));
        Self { events: threads.concat(), ids: ids.collect() }
    }

    fn relation(&self, holds: impl Fn(usize, usize) -> bool) -> Relation {
        Relation::of(self.events.len(), holds)
    }

    /// The pairs of program order for which this holds.
    fn po(&self, holds: impl Fn(&Event, &Event) -> bool) -> Relation {
        self.relation(|a, b| {
            self.ids[a].0 == self.ids[b].0 && a < b && holds(&self.events[a], &self.events[b])
        })
    }

    fn dependency(&self, reads: impl Fn(&Event) -> u64) -> Relation {
        self.relation(|a, b| {
            self.ids[a].0 == self.ids[b].0 && reads(&self.events[b]) >> self.ids[a].1 & 1 != 0
        })
    }

    fn fence(&self, barrier: Barrier) -> Relation {
        self.po(|a, b| a.barriers[barrier as usize] < b.barriers[barrier as usize])
    }

    fn external(&self, relation: &Relation) -> Relation {
        self.relation(|a, b| self.ids[a].0 != self.ids[b].0) & relation
    }

    fn rmw(&self) -> Relation {
        self.relation(|a, b| b == a + 1 && self.events[b].is_paired)
    }

    fn closes(&self, machine: Machine, axioms: Axioms) -> bool {
        let (events, po) = (&self.events, self.po(|_, _| true));
        let may_read = self.relation(|a, b| {
            let (write, read) = (events[a], events[b]);
            write.is_write
                && !read.is_write
                && (write.location, write.value) == (read.location, read.value)
        });
        let has_source = |read: usize| (0..events.len()).any(|write| may_read.has(write, read));
        if !(0..events.len())
            .all(|it| events[it].is_write || events[it].value == 0 || has_source(it))
            || (po.clone() | &may_read).is_acyclic()
        {
            return false;
        }
        let histories: Vec<_> =
            (0..LOCATIONS).map(|location| self.histories(location, &may_read)).collect();
        product(histories.iter().map(|it| it.iter().collect())).iter().any(|parts| {
            let union = |part: fn(&Communication) -> &Relation| {
                parts.iter().fold(self.relation(|_, _| false), |all, it| all | part(it))
            };
            let rf = union(|it| &it.rf);
            if (po.clone() | &rf).is_acyclic() {
                return false;
            }
            let whole = Communication { rf, co: union(|it| &it.co), fr: union(|it| &it.fr) };
            match machine {
                Machine::Aarch64 | Machine::Aarch32 => self.armv8_allows(&whole, axioms),
                Machine::Armv7 | Machine::Power => self.power_allows(&whole, machine, axioms),
            }
        })
    }

    /// Every coherent choice of sources and of coherence order, for one location.
    fn histories(&self, location: usize, may_read: &Relation) -> Vec<Communication> {
        let (events, all) = (&self.events, 0..self.events.len());
        let here = all.filter(|&it| events[it].location == location);
        let (writes, reads): (Vec<_>, Vec<_>) = here.partition(|&it| events[it].is_write);
        let (po, mut histories) = (self.po(|_, _| true), Vec::new());
        for order in orders(&writes, &po) {
            // The initial zero is `None`, and so comes first.
            let rank = |write: usize| order.iter().position(|&it| it == write);
            // Only for speed: no read takes a later write of its thread, or one that it has overwritten.
            let is_visible = |read: usize, source: Option<usize>| {
                writes.iter().all(|&it| {
                    !(po.has(it, read) && source < rank(it)
                        || po.has(read, it) && source >= rank(it))
                })
            };
            let sources = reads.iter().map(|&read| {
                let sources =
                    writes.iter().filter(|&&write| may_read.has(write, read)).map(|&it| rank(it));
                sources
                    .chain((events[read].value == 0).then_some(None))
                    .filter(|&it| is_visible(read, it))
                    .collect()
            });
            for sources in product(sources) {
                let source = |read: usize| Some(sources[reads.iter().position(|&it| it == read)?]);
                let history = Communication {
                    rf: self.relation(|a, b| rank(a).is_some() && source(b) == Some(rank(a))),
                    co: self.relation(|a, b| rank(a).is_some() && rank(a) < rank(b)),
                    fr: self.relation(|a, b| source(a).is_some_and(|source| source < rank(b))),
                };
                histories.extend(self.is_coherent(&history, location).then_some(history));
            }
        }
        histories
    }

    /// Sequential consistency for each location, and atomicity.
    fn is_coherent(&self, Communication { rf, co, fr }: &Communication, location: usize) -> bool {
        let po_loc = self.po(|a, b| a.location == location && b.location == location);
        (po_loc | rf | co | fr).is_acyclic()
            && (self.external(fr).then(&self.external(co)) & &self.rmw()).is_empty()
    }

    fn armv8_allows(&self, Communication { rf, co, fr }: &Communication, axioms: Axioms) -> bool {
        let (addr, data) = (self.dependency(|it| it.addr), self.dependency(|it| it.data));
        let to_write = self.po(|_, b| b.is_write);
        let lws = self.po(|a, b| a.location == b.location && b.is_write);
        let later = self.po(|a, b| a.location == b.location && a.is_write && !b.is_write);
        let overwritten = lws.then(&later);
        let lrs = self.relation(|a, b| later.has(a, b) && !overwritten.has(a, b));
        let dob = (self.dependency(|it| it.ctrl) & &to_write)
            | &addr
            | &data
            | &addr.then(&to_write)
            | &(addr.clone() | &data).then(&lrs);
        let aob = self.rmw().then(&(self.po(|_, b| b.is_acquire) & &lrs)) | &self.rmw();
        let bob = self.fence(Barrier::Full)
            | &(self.fence(Barrier::Light) & &self.po(|a, _| !a.is_write))
            | &self.po(|a, b| a.is_acquire || b.is_release);
        let observed = if axioms == Axioms::All { rf.clone() | co | fr } else { rf.clone() };
        (self.external(&observed) | &lws | &dob | &aob | &bob).is_acyclic()
    }

    /// ARMv7 differs in that it leaves `po-loc` out, and has no light barrier.
    fn power_allows(
        &self,
        Communication { rf, co, fr }: &Communication,
        machine: Machine,
        axioms: Axioms,
    ) -> bool {
        let (rfe, coe, fre) = (self.external(rf), self.external(co), self.external(fr));
        let (po, po_loc) = (self.po(|_, _| true), self.po(|a, b| a.location == b.location));
        let addr = self.dependency(|it| it.addr);
        let dp = self.dependency(|it| it.data) | &addr;
        let (rdw, detour) = (fre.then(&rfe) & &po_loc, coe.then(&rfe) & &po_loc);
        // `arm.cat` leaves `rmw` out as well, but a store-exclusive cannot succeed before its load.
        let in_order = if machine == Machine::Power { po_loc } else { self.rmw() };
        let mut ii = (rf.clone() & &po) | &dp | &rdw;
        let mut ci = self.dependency(|it| it.ctrl_isync) | &detour;
        let mut cc = self.dependency(|it| it.ctrl) | &dp | &addr.then(&po) | &in_order;
        let mut ic = self.relation(|_, _| false);
        loop {
            let before = [ii.clone(), ci.clone(), cc.clone(), ic.clone()];
            ii = ic.then(&ci) | &ii.then(&ii) | &ci | &ii;
            ci = ci.then(&ii) | &cc.then(&ci) | &ci;
            cc = ci.then(&ic) | &cc.then(&cc) | &ci | &cc;
            ic = ic.then(&cc) | &ii.then(&ic) | &ii | &cc | &ic;
            if before.iter().eq([&ii, &ci, &cc, &ic]) {
                break;
            }
        }
        let ppo = (ic & &self.po(|a, b| !a.is_write && b.is_write))
            | &(ii & &self.po(|a, b| !a.is_write && !b.is_write));
        let strong = self.fence(Barrier::Full);
        let fence =
            (self.fence(Barrier::Light) & &self.po(|a, b| !a.is_write || b.is_write)) | &strong;
        let hb = ppo | &fence | &rfe;
        if axioms == Axioms::Local {
            return hb.is_acyclic();
        }
        let base = rfe.optional().then(&fence).then(&hb.star());
        let writes = self.relation(|a, b| self.events[a].is_write && self.events[b].is_write);
        let chain = (fre.clone() | &coe).optional().then(&rfe.optional());
        let prop = chain.then(&base.star()).then(&strong).then(&hb.star()) | &(base & &writes);
        hb.is_acyclic()
            && fre.then(&prop).then(&hb.star()).is_irreflexive()
            && (prop | co).is_acyclic()
    }
}
