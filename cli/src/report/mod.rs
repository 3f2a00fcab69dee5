//! Prints a `Report`, for people and for programs.

mod advice;
mod execution;
pub mod human;
pub mod json;
mod place;
mod source;
mod span;

pub use place::Places;

use fenceline_analysis::report::StepId;

/// Such as `1.2`, the second step of thread 1.
fn step_name(step: StepId) -> String {
    format!("{}.{}", step.thread, u64::from(step.index) + 1)
}
