//! The shortcut `deviations`, for reads: of the stale writes that hold one value, only the oldest is
//! read. A flag or a lock word has few values and many writes.
//!
//! **Premise.** The older write has the same value, and all that it tells an acquiring reader the
//! newer tells too. The read is not seq_cst, no seq_cst fence happens before it, and it is in no loop
//! that may spin. No time has passed, and no secret or dependency is followed. All this is seen in
//! the graph.
//!
//! Take an execution in which the read has the newer write, and give it the older. Every thread gets
//! the same values, at the same cost. Less happens before each later event, so coherence allows all
//! that it did, and every race remains. The new edges from the read are in no seq_cst order.
//!
//! A library model may ask what happens before, and choose differently. So a search that has left
//! out a read counts as cut, and `verified` never rests on this.

use rustc_hash::FxHashMap;

use super::walker::Walker;
use crate::core::Mode;
use crate::explore::ids::{INITIAL, ThreadId};
use crate::explore::prune::{Reduction, Step};
use crate::explore::vm::stop::Outcome;
use crate::model::Model;

impl Walker<'_> {
    /// Takes the needless reads from the thread's `alternatives`. Gives whether there were any.
    pub fn drop_like_reads(
        &mut self,
        thread: ThreadId,
        steps: &mut Vec<(Step, u32)>,
    ) -> Outcome<bool> {
        let access = self.machine().requested(thread);
        let Some(access) = access.filter(|it| !it.hidden && it.failure != Mode::Sc) else {
            return Ok(false);
        };
        let Some(target) = self.locate(thread, &access)? else { return Ok(false) };
        let (machine, graph) = (self.machine(), self.machine().graph());
        let (policy, previous) = (machine.policy(), machine.last_of(thread));
        let follows_fence = graph.threads().zip(graph.view(previous)).any(|(other, &covered)| {
            let events = graph.events_of(other);
            let seen = &events[..events.len().min(covered as usize)];
            seen.last().is_some_and(|&it| graph[it].sc_fence != INITIAL)
        });
        if !policy.takes(Reduction::Deviations)
            || policy.model == Model::Sc
            || policy.target.is_some()
            || policy.has_labels()
            || follows_fence
            || graph.location(target.location).mixed
            || machine.thread(thread).state.may_be_in_loop()
            || !machine.log().times.is_empty()
        {
            return Ok(false);
        }
        let (count, mut oldest) = (steps.len(), FxHashMap::default());
        steps.reverse();
        steps.retain(|&(step, _)| {
            let source = graph.position(step.source);
            if step.variant != 0 || target.effect(graph, previous, source, 0).is_some() {
                return true;
            }
            let value = target.found(graph, source);
            let older = *oldest.entry((value.bits, value.undef)).or_insert(source);
            older == source
                || graph.message(older).iter().zip(graph.message(source)).any(|(a, b)| a > b)
        });
        steps.reverse();
        Ok(steps.len() < count)
    }
}
