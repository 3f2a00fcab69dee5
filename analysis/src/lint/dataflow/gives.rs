//! What an atomic write offers.

use super::Analysis;
use crate::core::Mode;
use crate::lint::facts::{Give, Touch};
use crate::lint::path::{Resource, Root};
use crate::lint::state::State;
use crate::lint::steps::{Form, Held, Reads, Taken, Token, Use, Write};
use crate::lint::summary;

impl Analysis<'_> {
    pub(super) fn offer(&mut self, state: &mut State, index: usize) {
        let write = &self.function.writes[index];
        let location = &write.atomic.path;
        let is_first = !state.tokens.iter().any(|&(read, token)| {
            Some(read) != write.read
                && self.read(read).is_some_and(|read| {
                    read.atomic.path == *location && read.atomic.form.is_update()
                })
                && token.taken == Taken::Pending
        });
        if self.is_noting {
            self.note_gives(state, index, write, is_first);
            if write.atomic.mode.is_some_and(Mode::releases) {
                self.hand_on(state, write);
            }
        }
        let twin = write.read.and_then(|read| self.read(read)?.twin);
        let is_locked = self.holds_lock(state);
        for (read, token) in state
            .tokens
            .iter_mut()
            .filter(|(read, _)| Some(*read) != write.read && Some(*read) != twin)
        {
            if let Some(earlier) =
                self.read(*read).filter(|earlier| earlier.atomic.path == *location)
            {
                // A compare-exchange that follows a load is part of the same claim.
                token.answered |= twin.is_none() || earlier.atomic.form.is_update();
                let overwrites = self.is_noting
                    && write.atomic.form == Form::Store
                    && earlier.atomic.form == Form::Load;
                self.own_loads |= Reads::from(overwrites && !token.is_decided()) << *read;
                let saw_null = token.guard.is_some_and(|guard| guard.equal && guard.value == 0);
                let fills = overwrites && saw_null && !token.awaited && !is_locked;
                self.filling_loads |= Reads::from(fills) << *read;
            }
        }
        if write.atomic.mode.is_none_or(Mode::releases) {
            state.give(if write.atomic.mode.is_some() { Held::Released } else { Held::GivenUp });
            state.last_words = 0;
        }
        if write.atomic.mode.is_some_and(Mode::acquires) && write.atomic.form.is_update() {
            state.unseen = Held::Owned;
        }
        state.last_words |= u64::from(!write.followed_by_release) << (index % 64);
    }

    fn note_gives(&mut self, state: &State, index: usize, write: &Write, is_first: bool) {
        let location = &write.atomic.path;
        summary::note_write(self, index, state.callers);
        if location.is_private() {
            return;
        }
        let mut touches = Vec::new();
        for &(access, held) in &state.held {
            let access = self.accesses[access];
            let Some(memory) = &access.address.path else { continue };
            let touch = |resource: Resource| {
                (Touch { resource, site: Some(access.site.clone()), usage: access.usage }, held)
            };
            if write.value.path.as_ref().is_some_and(|pointee| memory.is_below(pointee)) {
                touches.extend((access.usage == Use::Write).then(|| touch(Resource::Pointee)));
            } else if !memory.is_private() && access.usage != Use::Free {
                touches.extend(Resource::of(memory, access.size, location).map(touch));
                let is_shared = access.usage == Use::Write || access.address.points != 0;
                touches.extend(is_shared.then(|| touch(Resource::Callers)));
            }
        }
        let taken = state.tokens.iter().filter(|&&(read, token)| {
            write.value.points >> read & 1 != 0 && token.taken == Taken::Acquired
        });
        for &(read, token) in taken {
            if self.read(read).is_some_and(|read| read.atomic.path != *location) {
                touches.push((
                    Touch { resource: Resource::Pointee, site: None, usage: Use::Write },
                    token.held,
                ));
            }
        }
        if self.is_root && is_first {
            let unseen = |resource: Resource| {
                (
                    Touch { resource, site: None, usage: Use::Write },
                    if resource == Resource::Callers { state.unseen } else { state.callers },
                )
            };
            let is_callers = write.value.path.as_ref().is_some_and(|path| {
                matches!(path.root, Root::Parameter(_)) && path.through.is_empty()
            });
            touches.extend(
                [Some(Resource::Callers), is_callers.then_some(Resource::Pointee)]
                    .into_iter()
                    .flatten()
                    .map(unseen),
            );
        }
        // A lock that is taken and dropped with nothing done in between has nothing to hand over.
        let is_backing_out = |&(read, token): &(usize, Token)| {
            let is_claim = self
                .read(read)
                .is_some_and(|read| read.atomic.path == *location && read.atomic.form.is_update());
            is_claim
                && Some(read) != write.read
                && token.is_decided()
                && !token.worked
                && !token.answered
        };
        if state.tokens.iter().any(is_backing_out) {
            touches.retain(|(touch, _)| touch.resource != Resource::Callers);
        }
        for (touch, held) in touches.into_iter().rev() {
            let held = held.max(write.after);
            if self.noted.insert((usize::MAX - index, touch.resource, touch.usage, held as u8)) {
                self.gives.push((
                    index,
                    Give {
                        write: write.atomic.clone(),
                        touch,
                        held,
                        value: write.value.constant,
                        is_tested: false,
                        is_last_word: false,
                        is_link: false,
                    },
                ));
            }
        }
    }
}
