//! What is true of a run, and a reader of `verified` would want to know.

use super::{Finding, Kind, Label};
use crate::core::Site;

/// It leaves the verdict and the exit status alone.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    pub kind: WarningKind,
    /// One line, with no full stop.
    pub message: String,
    pub site: Option<Site>,
}

impl Warning {
    /// What `finding` comes to if its kind is not denied.
    pub(crate) fn of(kind: WarningKind, finding: Finding) -> Self {
        let site = Some(finding.primary.site).filter(|site| site.origins().next().is_some());
        Self { kind, message: finding.message, site }
    }

    pub(crate) fn denied(self) -> Finding {
        let label = Label { site: self.site.unwrap_or_default(), text: String::new() };
        Finding::new(Kind::Denied(self.kind), self.message, label)
    }

    /// Inlining copies one place in the source to many sites.
    pub(super) fn repeats(&self, other: &Self) -> bool {
        let [here, there] = [self, other].map(|it| it.site.as_ref().and_then(Site::user_position));
        (self.kind, &self.message, here) == (other.kind, &other.message, there)
            && (here.is_some() || self.site == other.site)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    ExitStatus,
    ThreadPanic,
    StuckThread,
    Leak,
    FixedRandom,
    FixedClock,
    Platform,
    NoScopes,
}

impl WarningKind {
    pub const ALL: &[Self] = &[
        Self::ExitStatus,
        Self::ThreadPanic,
        Self::StuckThread,
        Self::Leak,
        Self::FixedRandom,
        Self::FixedClock,
        Self::Platform,
        Self::NoScopes,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::ExitStatus => "exit-status",
            Self::ThreadPanic => "thread-panic",
            Self::StuckThread => "stuck-thread",
            Self::Leak => "leak",
            Self::FixedRandom => "fixed-random",
            Self::FixedClock => "fixed-clock",
            Self::Platform => "platform",
            Self::NoScopes => "no-scopes",
        }
    }

    pub fn summary(self) -> &'static str {
        match self {
            Self::ExitStatus => "Some execution ends the process with a status other than 0",
            Self::ThreadPanic => "A Rust thread ends in a panic that no one collects",
            Self::StuckThread => "The process ends while a thread can never go on",
            Self::Leak => "A block is unreachable when the process ends",
            Self::FixedRandom => "A random value decides something, and only one was tried",
            Self::FixedClock => "A time decides something, and only some times were tried",
            Self::Platform => {
                "A standard library is not as fenceline expects, so the search may be larger or \
                 the report worse"
            }
            Self::NoScopes => "The IR does not mark where the scopes of its variables end",
        }
    }
}
