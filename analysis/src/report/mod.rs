//! What every engine gives back, and every output format prints.

mod edit;
mod execution;
mod part;
mod schedule;
#[cfg(test)]
mod tests;
mod warning;

use std::borrow::Cow;
use std::collections::BTreeSet;

pub use edit::{Action, Change, Edit, Operand, Side};
pub use execution::{Edge, Relation, Saw, StepId, ThreadTrace, TraceStep};
pub use part::{Division, Evidence, Part, Shard};
pub(crate) use schedule::Departure;
pub use schedule::Schedule;
pub use warning::{Warning, WarningKind};

use crate::core::{Program, Site};

#[derive(Clone, Debug, Default)]
pub struct Report {
    /// Complete executions that were explored.
    pub executions: u64,
    /// Executions dropped because a waiting thread had not read the latest write.
    pub blocked: u64,
    /// Random executions that were tried, beside `executions`.
    pub sampled: u64,
    /// Roughly how many executions the program has, if they were not all visited.
    pub estimate: Option<f64>,
    /// The lines that multiply such a search most, the largest share first.
    pub multipliers: Vec<Multiplier>,
    /// The seed of the random execution that the report is about.
    pub replay: Option<u64>,
    /// The same for an execution that has no seed.
    pub schedule: Option<Schedule>,
    /// If not all executions were covered, those with up to so many deviations were.
    pub bound: Option<u32>,
    /// Whether the search has ended at the user's bound, and that has cut something.
    pub is_bounded: bool,
    pub findings: Vec<Finding>,
    /// Findings that the user has allowed, and that are not among `findings`.
    pub silenced: usize,
    /// The functions that no proof has covered.
    pub unspecified: usize,
    /// An engine's word that there is no bug, but for what `findings`, `gaps`, `silenced`,
    /// `is_bounded` and `unspecified` tell of. No report verifies without it.
    pub is_proved: bool,
    /// Whether the lint made the report. It proves nothing, and so never verifies.
    pub is_lint: bool,
    /// The places in the source with an atomic access that the lint has looked at.
    pub atomic_sites: usize,
    pub invariants: Vec<Invariant>,
    pub assumptions: Vec<Assumption>,
    /// Why the search was not whole; empty if it was.
    pub gaps: Vec<Gap>,
    /// `warn` adds one.
    pub warnings: Vec<Warning>,
    /// The statuses with which complete executions have ended the process.
    pub exit_statuses: BTreeSet<i64>,
    /// Present if the report is of one shard, which never verifies.
    pub part: Option<Part>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Verified,
    Clean,
    /// A shard has covered its part, and found nothing.
    Partial,
    Findings,
    Inconclusive,
    /// No execution within the user's bound has a bug.
    Bounded,
}

impl Report {
    pub fn verdict(&self) -> Verdict {
        if !self.findings.is_empty() {
            Verdict::Findings
        } else if !self.gaps.is_empty() {
            Verdict::Inconclusive
        } else if self.part.is_some() {
            Verdict::Partial
        } else if self.is_lint {
            Verdict::Clean
        } else if !self.is_proved {
            Verdict::Inconclusive
        } else if self.is_bounded {
            Verdict::Bounded
        } else if self.silenced > 0 || self.unspecified > 0 {
            Verdict::Clean
        } else {
            Verdict::Verified
        }
    }

    /// Whether no part of the program's behaviour was left out, by a gap or by a bound.
    pub fn is_whole(&self) -> bool {
        self.gaps.is_empty() && !self.is_bounded
    }

    /// The gaps, of which an inconclusive report has at least one.
    pub fn reasons(&self) -> Cow<'_, [Gap]> {
        if !self.gaps.is_empty() || self.verdict() != Verdict::Inconclusive {
            return Cow::Borrowed(&self.gaps);
        }
        let reason = "no search or proof came to its end".into();
        Cow::Owned(vec![Gap { reason, advice: String::new(), site: None }])
    }

    /// Adds a warning, unless the report has it already for that place.
    pub fn warn(&mut self, warning: Warning) {
        if !self.warnings.iter().any(|known| known.repeats(&warning)) {
            self.warnings.push(warning);
        }
    }

    /// For a whole search that has come to its end. If no execution did, it has shown nothing.
    pub(crate) fn conclude_search(&mut self) {
        // A silenced fault ends its execution, and leaves the verdict `clean` at best.
        self.is_proved = self.executions > 0 || self.silenced > 0;
        if !self.is_proved && self.gaps.is_empty() && self.findings.is_empty() {
            self.gaps.push(Gap {
                reason: "no execution ran to its end".into(),
                advice: "look for a wait that never ends".into(),
                site: None,
            });
        }
    }
}

impl Verdict {
    pub fn name(self) -> &'static str {
        match self {
            Self::Verified => "verified",
            Self::Clean => "clean",
            Self::Partial => "partial",
            Self::Findings => "findings",
            Self::Inconclusive => "inconclusive",
            Self::Bounded => "bounded",
        }
    }
}

/// A line of the source at which a search branches.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Multiplier {
    pub site: Site,
    /// The library function, called there, that has most of the branches.
    pub inside: Option<String>,
    /// Of the logarithm of the search's size: without a line that has 0.5, its square root is left.
    pub share: f64,
}

/// A part of the program's behaviour that was not covered.
#[derive(Clone, Debug, PartialEq)]
pub struct Gap {
    pub reason: String,
    /// What the user can do about it.
    pub advice: String,
    pub site: Option<Site>,
}

impl Gap {
    pub fn interrupted() -> Self {
        let (reason, advice) =
            ("the search was interrupted".into(), "let it run to its end".into());
        Self { reason, advice, site: None }
    }

    /// For any engine that follows secrets, since the core has no operation for a prefetch.
    pub(crate) fn of_prefetch(program: &Program) -> Option<Self> {
        program.frontend.as_ref()?.has_prefetch().then(|| Self {
            reason: "the program has a prefetch, whose address may depend on a secret".into(),
            advice: "check a build that loads from that address instead, or has no prefetch".into(),
            site: None,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    DataRace,
    Assertion,
    UseAfterFree,
    DoubleFree,
    UninitRead,
    InvalidAccess,
    Deadlock,
    Hang,
    LoadBuffering,
    SecretLeak,
    MissingAcquire,
    MissingRelease,
    Unproved,
    /// A warning that the user wants as a finding.
    Denied(WarningKind),
}

impl Kind {
    /// Those that are findings whether or not anything is denied.
    pub const ALL: [Self; 13] = [
        Self::DataRace,
        Self::Assertion,
        Self::UseAfterFree,
        Self::DoubleFree,
        Self::UninitRead,
        Self::InvalidAccess,
        Self::Deadlock,
        Self::Hang,
        Self::LoadBuffering,
        Self::SecretLeak,
        Self::MissingAcquire,
        Self::MissingRelease,
        Self::Unproved,
    ];

    pub fn every() -> impl Iterator<Item = Self> {
        Self::ALL.into_iter().chain(WarningKind::ALL.iter().copied().map(Self::Denied))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::DataRace => "data-race",
            Self::Assertion => "assertion",
            Self::UseAfterFree => "use-after-free",
            Self::DoubleFree => "double-free",
            Self::UninitRead => "uninit-read",
            Self::InvalidAccess => "invalid-access",
            Self::Deadlock => "deadlock",
            Self::Hang => "hang",
            Self::LoadBuffering => "load-buffering",
            Self::SecretLeak => "secret-leak",
            Self::MissingAcquire => "missing-acquire",
            Self::MissingRelease => "missing-release",
            Self::Unproved => "unproved",
            Self::Denied(kind) => kind.name(),
        }
    }
}

/// Texts may quote the checked program, so they can hold any character.
#[derive(Clone, Debug)]
pub struct Finding {
    pub kind: Kind,
    pub message: String,
    /// Where it goes wrong.
    pub primary: Label,
    /// What leads there, in the order in which it happens.
    pub related: Vec<Label>,
    pub notes: Vec<String>,
    /// What would repair it.
    pub edits: Vec<Edit>,
    /// Advice that is no `Edit`.
    pub help: Option<String>,
    /// The execution that fails, thread by thread; empty if no execution was needed.
    pub execution: Vec<ThreadTrace>,
    /// Between steps of different threads.
    pub edges: Vec<Edge>,
}

impl Finding {
    pub fn new(kind: Kind, message: String, primary: Label) -> Self {
        let (related, notes, edits, help, execution, edges) = Default::default();
        Self { kind, message, primary, related, notes, edits, help, execution, edges }
    }
}

/// What changes owner through an atomic location.
#[derive(Clone, Debug)]
pub struct Invariant {
    pub location: String,
    /// One of its accesses.
    pub site: Site,
    /// `Q(v)`, in RSL's notation.
    pub formula: String,
}

/// What the lint could not see and assumed the best of, or what a proof takes on trust.
#[derive(Clone, Debug)]
pub struct Assumption {
    pub site: Site,
    pub text: String,
}

#[derive(Clone, Debug)]
pub struct Label {
    pub site: Site,
    pub text: String,
}
