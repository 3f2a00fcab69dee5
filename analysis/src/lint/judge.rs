//! Infers each location's invariant, and finds the accesses that break it.
//!
//! Memory is in the invariant of a location if one thread uses it before a write of the location,
//! another uses it because of a read, one of the two uses writes, and the value fits. A write
//! breaks the invariant if that memory is owned and it does not release; a read does if the memory
//! is used while still pending.
//!
//! `Resource::Callers` is memory that the module does not show. It counts only where the program
//! itself says that something is handed over: by an ordering on the other side, or by a free.

use rustc_hash::FxHashSet;

use super::facts::{Give, Take};
use super::path::Resource;
use super::place_of;
use super::steps::{Atomic, Form, Held, Taken, Use};
use crate::core::Mode;

/// Of each kind, for one location; more are ignored, which can only lose findings.
const MOST_FACTS: usize = 512;

/// All that is known of one location.
#[derive(Default)]
pub struct Evidence<'a> {
    pub gives: Vec<&'a Give>,
    pub takes: Vec<&'a Take>,
    pub accesses: Vec<&'a (Atomic, bool)>,
}

/// Memory that changes owner through a location. A free shows that with no give.
#[derive(Clone, Copy)]
pub struct Transfer<'a> {
    pub give: Option<&'a Give>,
    pub take: &'a Take,
}

#[derive(Default)]
pub struct Judgement<'a> {
    pub invariant: Vec<Transfer<'a>>,
    pub missing_releases: Vec<Transfer<'a>>,
    pub missing_acquires: Vec<Transfer<'a>>,
}

fn releases(give: &Give) -> bool {
    give.write.mode.is_none_or(Mode::releases) || give.held == Held::Prepared
}

/// A pointer has to be released at each location that it is written to.
fn is_unreleased(give: &Give) -> bool {
    let most = if give.touch.resource == Resource::Pointee { Held::Released } else { Held::Owned };
    give.held <= most && !releases(give)
}

/// seq_cst is the default, and so says nothing of what its author meant.
fn means_to_release(give: &Give) -> bool {
    matches!(give.write.mode, Some(Mode::Rel | Mode::AcqRel)) || give.held == Held::Prepared
}

fn means_to_acquire(take: &Take) -> bool {
    let takes_flag =
        take.read.form.is_update() && take.token.guard.is_some_and(|guard| guard.equal);
    take.token.taken == Taken::Acquired && (take.read.mode != Some(Mode::Sc) || takes_flag)
}

fn frees(take: &Take) -> bool {
    take.touch.resource == Resource::Callers && take.touch.usage == Use::Free
}

fn fits(give: &Give, take: &Take) -> bool {
    let value_fits =
        give.value.zip(take.token.guard).is_none_or(|(value, guard)| guard.admits(value));
    give.touch.resource.overlaps(take.touch.resource)
        && (give.touch.usage.max(take.touch.usage) >= Use::Write
            || give.touch.resource == Resource::Callers)
        && value_fits
}

pub fn same_place(a: &Atomic, b: &Atomic) -> bool {
    a.form == b.form && place_of(&a.site) == place_of(&b.site)
}

impl<'a> Evidence<'a> {
    /// Keeps one of each fact that inlining has copied, so that judging stays cheap.
    pub fn drop_copies(&mut self) {
        let mut seen = FxHashSet::default();
        self.gives.retain(|&give| {
            let flags =
                (give.is_link, give.is_tested, give.is_last_word, give.touch.site.is_some());
            seen.insert((
                place_of(&give.write.site),
                give.touch.resource,
                give.touch.usage as u8,
                give.held as u8,
                give.value,
                flags,
            ))
        });
        let mut seen = FxHashSet::default();
        self.takes.retain(|&take| {
            seen.insert((
                place_of(&take.read.site),
                take.read.form as u8,
                take.touch.resource,
                take.touch.usage as u8,
                take.token.taken as u8,
                take.token.guard,
            ))
        });
        let mut seen = FxHashSet::default();
        self.accesses.retain(|&(atomic, may_acquire)| {
            seen.insert((place_of(&atomic.site), atomic.form as u8, atomic.mode, *may_acquire))
        });
        self.gives.truncate(MOST_FACTS);
        self.takes.truncate(MOST_FACTS);
    }

    pub fn judge(&self) -> Judgement<'a> {
        let mut judgement = Judgement::default();
        for &take in &self.takes {
            let gives = self.gives.iter().copied().filter(|give| self.hands_over(give, take));
            let give = gives.max_by_key(|give| (releases(give), give.touch.site.is_some()));
            if give.is_none() && !(frees(take) && take.read.form.counts_down()) {
                continue;
            }
            let transfer = Transfer { give, take };
            let is_pending = take.token.taken == Taken::Pending;
            if is_pending && self.must_acquire(transfer) {
                judgement.missing_acquires.push(transfer);
            } else if is_pending {
                continue;
            }
            judgement.invariant.push(transfer);
        }
        for &give in self.gives.iter().filter(|give| is_unreleased(give)) {
            let takes = judgement
                .invariant
                .iter()
                .map(|transfer| transfer.take)
                .filter(|take| self.hands_over(give, take) && self.must_release(give, take));
            let take = takes.max_by_key(|take| (take.token.taken, take.touch.site.is_some()));
            judgement.missing_releases.extend(take.map(|take| Transfer { give: Some(give), take }));
        }
        judgement
    }

    fn has(&self, is_such: impl Fn(&Atomic) -> bool) -> bool {
        self.accesses.iter().any(|(atomic, _)| is_such(atomic))
    }

    fn hands_over(&self, give: &Give, take: &Take) -> bool {
        // Taking a share of a count, or a lock, gives nothing.
        let only_takes = give.write.mode == Some(Mode::Acq)
            && (give.write.form != Form::Exchange
                || give.value.is_some()
                || give.touch.resource == Resource::Callers)
            && self.has(|other| other.mode.is_some_and(Mode::releases))
            || give.write.form.counts_up()
                && !releases(give)
                && self.has(|other| other.form.counts_down() && other.mode != Some(Mode::Acq))
                && !self.has(|other| other.form == Form::CasDecrement);
        fits(give, take)
            && (give.touch.resource == Resource::Pointee || !only_takes)
            && (take.touch.resource != Resource::Callers
                || frees(take)
                || means_to_release(give)
                || means_to_acquire(take))
    }

    fn must_acquire(&self, Transfer { give, take }: Transfer) -> bool {
        // The one thread that replaces what others read gets back only what it wrote itself.
        let replaces = take.read.form == Form::Exchange
            && take.read.mode == Some(Mode::Rel)
            && take.touch.resource == Resource::Pointee;
        if replaces
            && self.has(|other| other.form == Form::Load && other.mode.is_none_or(Mode::acquires))
        {
            return false;
        }
        if take.touch.resource != Resource::Callers || frees(take) {
            // With no ordering on either side, only two ends that the module shows are believed.
            return give.is_none_or(|give| {
                releases(give)
                    || give.touch.site.is_some()
                        && take.touch.site.is_some()
                        && take.touch.usage != Use::Atomic
                        && give.held == Held::Owned
                        && (take.token.guard.is_some() || !take.read.path.indexed)
            });
        }
        let is_relied_on = |other: &&Take| {
            other.token.taken == Taken::Acquired && same_place(&other.read, &take.read)
        };
        let nothing_acquires = !self.accesses.iter().any(|(_, may_acquire)| *may_acquire);
        // One more share of a reference count comes from an owner, and takes nothing.
        let is_shared_out = take.read.form.counts_up()
            && self
                .takes
                .iter()
                .any(|other| other.read.form.counts_down() && other.token.taken == Taken::Acquired);
        // The function that advances an index is its only writer, whatever its callers then do.
        // One that waits for nothing but that index is not.
        let function = |atomic: &Atomic| atomic.site.user_position().map(|it| it.function.clone());
        let is_own_index = take.read.form == Form::Load
            && !take.token.awaited_alone
            && self
                .has(|other| other.form == Form::Store && function(other) == function(&take.read));
        let only_claims = take.read.mode == Some(Mode::Rlx)
            && !take.read.form.counts_down()
            && !is_shared_out
            && !is_own_index;
        let counts = take.read.form.counts_up() || take.read.form.counts_down();
        let is_peer = give.is_some_and(|give| same_place(&give.write, &take.read));
        let pushes = self.gives.iter().any(|give| {
            give.touch.resource == Resource::Pointee && same_place(&give.write, &take.read)
        });
        !self.takes.iter().any(is_relied_on)
            && !pushes
            && (nothing_acquires && (!is_peer || counts || take.token.guard.is_some())
                || only_claims && !is_peer)
    }

    fn must_release(&self, give: &Give, take: &Take) -> bool {
        let acquires = take.token.taken == Taken::Acquired;
        match give.touch.resource {
            Resource::Callers if frees(take) && give.write.form.counts_down() => true,
            Resource::Callers => {
                let nothing_releases = !self.gives.iter().any(|other| releases(other))
                    && !self.has(|other| other.mode.is_none_or(Mode::releases));
                let is_prepared_elsewhere = self.gives.iter().any(|other| {
                    other.held == Held::Prepared && same_place(&other.write, &give.write)
                });
                let frees_value =
                    give.value.is_some() && take.token.guard.is_some_and(|guard| guard.equal);
                let is_pointer =
                    self.takes.iter().any(|take| take.touch.resource == Resource::Pointee);
                let only_gives = give.write.mode == Some(Mode::Rlx)
                    && (frees_value
                        || !is_pointer && (!give.is_tested || give.write.form.counts_down()));
                let is_claim = same_place(&give.write, &take.read)
                    && !give.write.form.counts_down()
                    && !give.write.form.counts_up();
                means_to_acquire(take)
                    && give.is_last_word
                    && !is_prepared_elsewhere
                    && !is_claim
                    && (nothing_releases && give.write.mode != Some(Mode::Acq)
                        || only_gives
                        || nothing_releases
                            && self.accesses.iter().all(|(other, _)| {
                                other.form == Form::Load
                                    || other.form == Form::Store
                                    || same_place(other, &give.write)
                            }))
            }
            // A node is often linked before the release that publishes it.
            Resource::Pointee if give.is_link && !give.is_last_word => false,
            Resource::Pointee if give.touch.site.is_none() => {
                acquires
                    && (give.is_last_word || give.write.form.is_update())
                    && (give.write.mode == Some(Mode::Rlx) || give.write.form == Form::Exchange)
            }
            Resource::Pointee => acquires || take.touch.usage != Use::Atomic,
            _ => !same_place(&give.write, &take.read) || acquires,
        }
    }
}
