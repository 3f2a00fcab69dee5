//! What is true of a run, and a reader of `verified` would want to know.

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
    Platform,
    NoScopes,
}

impl WarningKind {
    pub const ALL: &[Self] = &[Self::Platform, Self::NoScopes];

    pub fn name(self) -> &'static str {
        match self {
            Self::Platform => "platform",
            Self::NoScopes => "no-scopes",
        }
    }

    pub fn summary(self) -> &'static str {
        match self {
            Self::Platform => {
                "A standard library is not as fenceline expects, so the search may be larger or \
                 the report worse"
            }
            Self::NoScopes => "The IR does not mark where the scopes of its variables end",
        }
    }
}
