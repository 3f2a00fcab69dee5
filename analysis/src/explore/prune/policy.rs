//! Which shortcuts a search takes: the user's switches, those that exclude each other, and what
//! each restart withdraws. Only programs that need the slow way pay for it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::sleeps::Timing;
use super::spin::Retention;
use super::{Reduction, Reductions};
use crate::explore::ids::{Origin, ThreadSet};
use crate::explore::vm::limits;
use crate::explore::vm::precision::{Field, Precision};
use crate::explore::vm::stop::Restart;
use crate::model::{Model, Processor};
use crate::platform::rust_std::contracts::Premise;
use crate::report::WarningKind;

/// Each field that is tried as unordered can cost two restarts.
const MOST_UNORDERED: usize = 8;
/// Each spare iteration of a loop costs one.
const MOST_SPARES: u8 = 5;
const MOST_COMMUTING: usize = 64;

#[derive(Clone, Debug, Default)]
pub struct Policy {
    pub model: Model,
    pub target: Option<Processor>,
    pub unroll: u32,
    pub has_secrets: bool,
    pub denied: Vec<WarningKind>,
    /// `FixedClock` or `FixedRandom`, in a search that only asks whether such a value decides anything.
    pub follows: Option<WarningKind>,
    pub has_patience: bool,
    /// Whether some execution has had to wait beyond the user's patience.
    pub lets_waits_expire: bool,
    /// Whether the program can tell that a mutex is held without waiting for it.
    pub may_try_locks: bool,
    pub reductions: Reductions,
    pub precision: Precision,
    pub notes_reads: bool,
    /// Whether a finding is being confirmed, and so short jumps of a count are not taken.
    pub replays: bool,
    /// All that it has learnt, for the token of a finding.
    pub lessons: Vec<Restart>,
    pub counted_exactly: FxHashSet<Origin>,
    /// The threads that may be symmetric, and those of them that are alike only in an argument block.
    pub symmetric: ThreadSet,
    pub by_block: ThreadSet,
    /// The fields that have been left unordered, whether or not they still are.
    tried_unordered: FxHashSet<Field>,
    tried_commuting: FxHashSet<Field>,
    unchained: FxHashSet<Origin>,
    retention: FxHashMap<Origin, Retention>,
    timing: FxHashMap<Origin, Timing>,
    spares: FxHashMap<Origin, u8>,
}

impl Policy {
    /// Whether the shortcut is switched on, and nothing rules it out.
    #[inline]
    pub fn takes(&self, reduction: Reduction) -> bool {
        let is_excluded = match reduction {
            // Load buffering is looked for along the very dependencies that these change.
            _ if self.target.is_some() && Reduction::ACROSS_THREADS.contains(&reduction) => true,
            // An expiry ends an iteration, which the code as written would not have ended there.
            Reduction::Rotation if self.has_patience => true,
            // Equal values can differ in their secrecy, and a dropped branch may be on a secret.
            Reduction::Symmetry
            | Reduction::Attempts
            | Reduction::Rotation
            | Reduction::Commuting => self.has_secrets,
            // Which store comes last decides what is still reachable.
            Reduction::Writes => {
                self.model == Model::Sc || self.denied.contains(&WarningKind::Leak)
            }
            _ => false,
        };
        self.reductions.has(reduction) && !is_excluded
    }

    /// For one execution at a time, to which the reductions of a search mean nothing.
    pub fn unreduced(&self) -> Self {
        let (unordered, commuting) = Default::default();
        let precision = Precision { unordered, commuting, ..self.precision.clone() };
        let across = Reduction::ACROSS_THREADS.iter().copied();
        let reductions = across.fold(self.reductions, Reductions::without);
        Self { reductions, precision, symmetric: 0, ..self.clone() }
    }

    pub fn with_unroll(self, unroll: u32) -> Self {
        Self { unroll, ..self }
    }

    /// For the same executions, in which values of this kind are followed.
    pub fn following(&self, kind: WarningKind) -> Self {
        let mut policy = Self { follows: Some(kind), denied: Vec::new(), ..self.clone() };
        policy.learn(Restart::Asymmetric);
        policy
    }

    /// For the code as written, whose loops may take more iterations than the search has made.
    pub fn for_replay(&self) -> Self {
        let unreduced = self.unreduced();
        let reductions =
            unreduced.reductions.without(Reduction::Attempts).without(Reduction::Rotation);
        Self { reductions, unroll: u32::MAX, replays: true, ..unreduced }
    }

    pub fn learn(&mut self, restart: Restart) {
        tracing::debug!(?restart);
        self.lessons.push(restart);
        let Precision { clock_width, tracked, widened, unordered, commuting, .. } =
            &mut self.precision;
        match restart {
            Restart::MoreThreads => {
                *clock_width *= 2;
                if *clock_width > limits::NARROW_CLOCK {
                    self.learn(Restart::Asymmetric);
                }
            }
            Restart::Track(load) => _ = tracked.insert(load),
            Restart::Widen(field, size) => _ = widened.insert(field, size),
            Restart::CountExactly(spin) => _ = self.counted_exactly.insert(spin),
            Restart::Symmetric([threads, by_block]) => {
                (self.symmetric, self.by_block) =
                    (self.symmetric | threads, self.by_block | by_block)
            }
            Restart::Asymmetric => {
                (self.symmetric, self.reductions) =
                    (0, self.reductions.without(Reduction::Symmetry))
            }
            Restart::Unchained(write) => _ = self.unchained.insert(write),
            Restart::Unordered(field, is_unordered) => {
                self.tried_unordered.insert(field);
                _ = if is_unordered { unordered.insert(field) } else { unordered.remove(&field) };
            }
            Restart::Refuted(premise) => {
                self.precision.premises.remove(premise);
                self.may_try_locks |= premise == Premise::NoTries;
            }
            Restart::Spare(spin, count) => _ = self.spares.insert(spin, count),
            Restart::Commute(Some(field), commutes) => {
                self.tried_commuting.insert(field);
                _ = if commutes { commuting.insert(field) } else { commuting.remove(&field) };
            }
            Restart::Commute(None, _) => {
                commuting.clear();
                self.reductions = self.reductions.without(Reduction::Commuting);
            }
            Restart::NoteReads => self.notes_reads = true,
            Restart::Time(spin, level) => {
                let known = self.timing.entry(spin).or_default();
                *known = Timing::LEVELS[usize::from(level)].max(*known);
                self.learn(Restart::Asymmetric);
                self.learn(Restart::Commute(None, false));
            }
            Restart::TimeDecides => self.timing.values_mut().for_each(|it| *it = Timing::Kept),
            // Each of the reductions reorders events, which none may be across an expiry.
            Restart::Expires => *self = Self { lets_waits_expire: true, ..self.unreduced() },
            Restart::Retain(spin, level) => {
                let known = self.retention.entry(spin).or_default();
                *known = Retention::LEVELS[usize::from(level)].max(*known);
            }
        }
    }

    /// Whether the write may confirm or displace.
    #[inline]
    pub fn is_chained(&self, write: Origin) -> bool {
        self.unchained.is_empty() || !self.unchained.contains(&write)
    }

    pub fn may_leave_unordered(&self, field: Field) -> bool {
        self.takes(Reduction::Writes)
            && self.tried_unordered.len() < MOST_UNORDERED
            && !self.tried_unordered.contains(&field)
            && !self.precision.commuting.contains(&field)
    }

    pub fn may_commute(&self, field: Field) -> bool {
        self.takes(Reduction::Commuting)
            && self.tried_commuting.len() < MOST_COMMUTING
            && !self.tried_commuting.contains(&field)
            && !self.precision.unordered.contains(&field)
    }

    /// Orders the stores to every field. False if they were already.
    pub fn order_all_stores(&mut self) -> bool {
        !std::mem::take(&mut self.precision.unordered).is_empty()
    }

    pub fn has_labels(&self) -> bool {
        self.has_secrets
            || self.follows.is_some()
            || self.timing.values().any(|it| it.is_followed())
    }

    #[inline]
    pub fn timing(&self, spin: Origin) -> Timing {
        match self.takes(Reduction::Sleeps) {
            true => self.timing.get(&spin).copied().unwrap_or_default(),
            false => Timing::Kept,
        }
    }

    /// How many vain iterations in a row a thread goes on from; `None` for all.
    pub fn spares(&self, spin: Origin) -> Option<u8> {
        let count = self.spares.get(&spin).copied().unwrap_or(1);
        (self.takes(Reduction::Polling) && count <= MOST_SPARES).then_some(count)
    }

    pub fn retention(&self, spin: Origin) -> Retention {
        match self.takes(Reduction::Failures) {
            true => self.retention.get(&spin).copied().unwrap_or_default(),
            false => Retention::Unroll,
        }
    }
}
