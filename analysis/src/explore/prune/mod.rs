//! Shortcuts: all that makes the search differ from running every instruction in every consistent
//! execution. Each module gives the premise of its own, and `policy` says which are taken.

mod attempts;
mod backoff;
mod commuting;
mod counts;
mod fast_paths;
mod loops;
mod policy;
mod pruned;
mod reductions;
mod retries;
mod rotation;
mod sleeps;
mod spin;
mod symbolic;
mod symmetry;
mod waits;
mod writes;

use std::borrow::Cow;

pub use commuting::in_order;
pub use policy::Policy;
pub use pruned::{Pruned, Setting, Step};
pub use reductions::{Reduction, Reductions};
pub use spin::{Ending, Footprint, ending, has_news, is_standstill};

use super::vm::code::{Code, compile};
use super::vm::image::Image;
use crate::core::Body;
use crate::core::flow::{Flow, Liveness};
use crate::core::simplify::with_single_entries;

/// Compiles a function with the shortcuts that change its code, and with probes in its loops.
/// `bodies` gives its callees as they will be compiled.
pub fn translate(policy: &Policy, image: &Image, body: &Body, bodies: fast_paths::Bodies) -> Code {
    // Only a loop with one header can have probes.
    let mut body = with_single_entries(body).map_or(Cow::Borrowed(body), Cow::Owned);
    let mut dropped = Vec::new();
    if policy.takes(Reduction::Attempts) {
        fast_paths::strengthen(&mut body, bodies);
        dropped = attempts::merge(&mut body);
    }
    if policy.takes(Reduction::Rotation) {
        rotation::undo(&mut body);
    }
    if policy.takes(Reduction::Retries) {
        body = retries::reload(body);
    }
    let flow = Flow::new(&body);
    let liveness = Liveness::new(&body, &flow);
    let plan = spin::Plan::new(policy, &body, &flow, &liveness, image);
    let is_rewritten = matches!(body, Cow::Owned(_));
    Code { is_rewritten, dropped, ..compile(&body, &flow, &liveness, &image.layout, &plan) }
}
