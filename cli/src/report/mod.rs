//! Prints a `Report`, for people and for programs.

pub(crate) mod advice;
pub mod checked;
mod execution;
pub mod format;
pub mod human;
pub(crate) mod identity;
pub mod json;
pub mod lint;
pub(crate) mod merged;
pub mod place;
pub(crate) mod proof;
pub mod repair;
pub mod sarif;
pub(crate) mod shard;
mod short;
pub(crate) mod source;
mod span;

pub use place::Places;

use fenceline_analysis::core::Site;
use fenceline_analysis::report::{Finding, StepId};

/// Where it goes wrong, then what leads there.
pub fn sites(finding: &Finding) -> impl Iterator<Item = &Site> {
    std::iter::once(&finding.primary).chain(&finding.related).map(|label| &label.site)
}

/// Such as `1.2`, the second step of thread 1.
pub(crate) fn step_name(step: StepId) -> String {
    format!("{}.{}", step.thread, u64::from(step.index) + 1)
}
