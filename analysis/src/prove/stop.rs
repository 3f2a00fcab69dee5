//! Why a proof does not go on.

use super::spec::Span;
use crate::core::Site;
use crate::report::Gap;

pub type Outcome<T> = Result<T, Stop>;

#[derive(Debug)]
pub enum Stop {
    Unproved(Box<Failure>),
    /// Neither a proof nor a missing permission.
    Unknown(Box<Gap>),
}

#[derive(Debug, Default)]
pub struct Failure {
    /// Completes "… needs".
    pub missing: String,
    /// The part of the spec that asks for it.
    pub asked_at: Option<Span>,
    /// Whether what is missing is that part itself, with values for its names.
    pub is_instance: bool,
    pub held: Vec<String>,
    pub known: Vec<String>,
    pub help: Option<String>,
    /// Where in the program, and what it does there.
    pub place: Option<(Site, String)>,
}

impl Stop {
    pub fn unknown(reason: impl Into<String>, advice: impl Into<String>) -> Self {
        Self::Unknown(Box::new(Gap { reason: reason.into(), advice: advice.into(), site: None }))
    }

    pub fn outside_the_logic(what: &str) -> Self {
        Self::unknown(format!("{what} is outside the logic"), "`check` may still cover it")
    }

    /// Says where it happened, unless that is known more exactly.
    pub fn during(mut self, site: &Site, doing: impl FnOnce() -> String) -> Self {
        match &mut self {
            Self::Unproved(failure) => {
                _ = failure.place.get_or_insert_with(|| (site.clone(), doing()))
            }
            Self::Unknown(gap) => _ = gap.site.get_or_insert_with(|| site.clone()),
        }
        self
    }

    pub fn asked_at(mut self, span: Span) -> Self {
        if let Self::Unproved(failure) = &mut self {
            failure.asked_at.get_or_insert(span);
        }
        self
    }

    pub fn instance_of(mut self, span: Span) -> Self {
        if let Self::Unproved(failure) = &mut self {
            (failure.asked_at, failure.is_instance) = (Some(span), true);
        }
        self
    }

    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        if let Self::Unproved(failure) = &mut self {
            failure.help = Some(help.into());
        }
        self
    }
}

/// Takes each path on, and gathers the paths that come of them.
pub fn each<T, U>(
    paths: impl IntoIterator<Item = T>,
    mut step: impl FnMut(T) -> Outcome<Vec<U>>,
) -> Outcome<Vec<U>> {
    let mut next = Vec::new();
    for path in paths {
        next.extend(step(path)?);
    }
    Ok(next)
}
