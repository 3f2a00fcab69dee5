//! What an execution leaves behind for its report.

use std::collections::BTreeSet;

use super::code::{Code, Instr, Pc};
use super::natives::Remark;
use super::thread::Trial;
use crate::core::Site;
use crate::explore::ids::{Origin, Point};

/// Calls further out than this are left out of a site.
const DEEPEST: usize = 256;

/// What an execution leaves behind, apart from its state.
#[derive(Default)]
pub struct Log<'a> {
    /// The pairs passed to `fenceline.observe`.
    pub observed: Vec<(u64, u64)>,
    pub times: Vec<Time>,
    pub remarks: Vec<Remark>,
    /// Only ever added to; a thread's state says which of them are open.
    pub trials: Vec<Trial<'a>>,
    /// Kept only while a failure is replayed for its report.
    pub stacks: Option<Stacks<'a>>,
    /// Likewise.
    pub incidents: Vec<(Point, Incident)>,
}

/// A time that a thread has waited until.
#[derive(Clone, Copy)]
pub struct Time {
    pub point: Point,
    pub time: u64,
    /// Of all so far.
    pub latest: u64,
    /// Whether this or an earlier one was reckoned from a time that does not happen before it.
    pub is_hearsay: bool,
    /// Whether a long wait has expired at this time, which has then come for every thread.
    pub is_for_all: bool,
}

/// For each complete execution, its sorted observations.
pub type Observations = BTreeSet<Vec<(u64, u64)>>;

impl Log<'_> {
    pub fn add_time(&mut self, point: Point, time: u64, is_hearsay: bool, is_for_all: bool) {
        let is_here =
            |last: &Time| (last.point.thread, last.point.epoch) == (point.thread, point.epoch);
        self.times.pop_if(|last| !is_for_all && is_here(last));
        let latest = self.times.last().map_or(time, |last| last.latest.max(time));
        self.times.push(Time { point, time, latest, is_hearsay, is_for_all });
    }

    pub fn add_observations(&self, all: &mut Observations) {
        if all.is_empty() || !self.observed.is_empty() {
            let mut observed = self.observed.clone();
            observed.sort_unstable();
            all.insert(observed);
        }
    }
}

/// What a replay notes, beside its events, to find the panics and the long waits.
pub enum Incident {
    /// Written to the standard error.
    Printed(Vec<u8>),
    /// For so many nanoseconds, in a sleep or a wait that timed out.
    Waited(u64),
    Raised,
    /// By the runtime, if none of the user's code was on the stack.
    Caught {
        by_runtime: bool,
    },
}

/// Each `Origin` is an index into this: an instruction, and the call that made its frame.
#[derive(Default)]
pub struct Stacks<'a>(Vec<(&'a Code, Pc, Option<Origin>)>);

impl<'a> Stacks<'a> {
    pub fn push(&mut self, code: &'a Code, pc: Pc, caller: Option<Origin>) -> Origin {
        self.0.push((code, pc, caller));
        self.0.len() as Origin - 1
    }

    pub fn instr(&self, origin: Origin) -> &'a Instr {
        let (code, pc, _) = self.0[origin as usize];
        &code.instrs[pc as usize]
    }

    /// The instruction's site, without the calls that led to its frame.
    pub fn own_site(&self, origin: Origin) -> &'a Site {
        let (code, pc, _) = self.0[origin as usize];
        &code.sites[pc as usize]
    }

    pub fn site(&self, origin: Origin) -> Site {
        let frames = std::iter::successors(self.0.get(origin as usize), |(_, _, caller)| {
            self.0.get((*caller)? as usize)
        });
        let sites = frames.take(DEEPEST).map(|(code, pc, _)| code.sites[*pc as usize].clone());
        sites.reduce(|inner, call| inner.called_from(&call)).unwrap_or_default()
    }
}
