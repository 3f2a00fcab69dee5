//! What an atomic read is the reason for.

use super::Analysis;
use crate::lint::facts::{Take, Touch};
use crate::lint::path::Resource;
use crate::lint::state::State;
use crate::lint::steps::{
    Access, CALLERS_READS, Form, Read, Reads, Taken, Token, Use, Value, Write,
};
use crate::lint::summary;

impl Analysis<'_> {
    fn note_take(&mut self, index: usize, token: Token, touch: Touch) {
        if let Some(read) = self.read(index).filter(|_| {
            token.taken != Taken::Excused
                && (!token.sheltered
                    || token.awaited
                    || touch.usage == Use::Free && touch.resource == Resource::Callers)
        }) && self.noted.insert((index, touch.resource, touch.usage, token.taken as u8))
        {
            self.takes.push((index, Take { read: read.atomic.clone(), touch, token }));
        }
    }

    /// Notes each token that is the reason for an access.
    pub(super) fn need(&mut self, state: &State, access: &Access, chosen_by: Reads) {
        if state.token(CALLERS_READS).is_some_and(|token| token.taken == Taken::Pending) {
            summary::note_need(&mut self.summary, access);
        }
        let reads = &self.function.reads;
        let decides = |&(read, token): &(usize, Token)| {
            token.is_decided() || (chosen_by | access.address.depends) >> read & 1 != 0
        };
        for entry @ &(index, token) in &state.tokens {
            let Some(read) = self.read(index) else { continue };
            let touch = |resource: Resource| Touch {
                resource,
                site: Some(access.site.clone()),
                usage: access.usage,
            };
            let others = state.tokens.iter().filter(|&&(other, token)| {
                other != index
                    && Some(other) != read.twin
                    && token.taken != Taken::Pending
                    && !token.answered
            });
            let mut others = others
                .filter(|other| decides(other))
                .filter_map(|&(other, token)| Some((reads.get(other)?.as_ref()?, token, other)));
            if access.usage == Use::Dispatch {
                let is_own_object = access
                    .address
                    .path
                    .as_ref()
                    .is_some_and(|path| path.is_same_object(&read.atomic.path));
                if is_own_object
                    && read.atomic.form.counts_down()
                    && token.guard.is_some_and(|guard| guard.equal)
                {
                    self.note_take(
                        index,
                        token,
                        Touch { usage: Use::Free, ..touch(Resource::Callers) },
                    );
                }
                continue;
            }
            if access.address.points >> index & 1 != 0 {
                if token.taken != Taken::Pending
                    || !others.any(|(other, ..)| other.atomic.form.is_update())
                {
                    self.note_take(index, token, touch(Resource::Pointee));
                }
                continue;
            }
            let Some(memory) =
                access.address.path.as_ref().filter(|path| {
                    !path.is_private() && access.usage != Use::Atomic && decides(entry)
                })
            else {
                continue;
            };
            let (form, location) = (read.atomic.form, &read.atomic.path);
            // The last owner of an object may have reached it through any pointer.
            if access.usage == Use::Free
                && memory.is_same_object(location)
                && token.is_decided()
                && form.counts_down()
            {
                self.note_take(index, token, touch(Resource::Callers));
                continue;
            }
            if access.usage == Use::Free && token.awaited && is_lock_like(read, token) {
                self.note_take(
                    index,
                    token,
                    Touch { usage: Use::Write, ..touch(Resource::Callers) },
                );
            }
            let is_claimed = form.counts_up() && memory.indexed;
            let is_elsewhere = |(other, _, number): (&Read, Token, usize)| {
                // The pointer to an object tells nothing of what a flag inside it hands over.
                other.atomic.path != *location
                    && self.own_loads >> number & 1 == 0
                    && !(access.address.points >> number & 1 != 0
                        && memory.is_same_object(location))
            };
            if is_claimed
                || token.answered && form.is_update()
                || access.address.points != 0 && !memory.is_same_object(location)
                || others.any(is_elsewhere)
            {
                continue;
            }
            if let Some(resource) = Resource::of(memory, access.size, location) {
                self.note_take(index, token, touch(resource));
            }
            if access.usage == Use::Write && is_lock_like(read, token) {
                self.note_take(index, token, touch(Resource::Callers));
            }
        }
    }

    /// With no caller in the module, a read that a function returns on is the reason for what
    /// its caller does next.
    pub(super) fn leave_to_caller(&mut self, results: &[Value], state: &State) {
        let returned = |set: fn(&Value) -> Reads, read: usize| {
            results.iter().any(|result| set(result) >> read & 1 != 0)
        };
        for &(index, token) in &state.tokens {
            let Some(read) = self.read(index) else { continue };
            let touch = |resource: Resource| Touch { resource, site: None, usage: Use::Write };
            // A number drawn from a counter tells nothing, but a guard for the object does.
            let is_guard = |result: &Value| {
                result.depends >> index & 1 != 0
                    && result
                        .path
                        .as_ref()
                        .is_some_and(|path| !path.indexed && path.is_same_object(&read.atomic.path))
            };
            let is_told = returned(|result| result.depends, index)
                && !returned(|result| result.points, index)
                && (!read.atomic.form.counts_up()
                    || read.atomic.form == Form::Increment && results.iter().any(is_guard));
            let token = Token { decisions: token.decisions | u64::from(is_told), ..token };
            if returned(|result| result.points, index) {
                self.note_take(index, token, touch(Resource::Pointee));
            }
            let is_inside = |result: &Value| {
                result.path.as_ref().is_some_and(|path| {
                    path.is_same_object(&read.atomic.path) && *path != read.atomic.path
                })
            };
            // Paths share a return, so what a success lends seems to depend on the failures before.
            let only_retries = read.atomic.form == Form::CasFailure
                && !token.guard.is_some_and(|guard| guard.equal);
            let lends = is_told
                && !only_retries
                && results
                    .iter()
                    .any(|result| is_inside(result) && result.depends >> index & 1 != 0);
            // A compare-exchange that returns alike whether or not it succeeds has won nothing.
            let is_moot = !is_told
                && read
                    .twin
                    .and_then(|twin| state.token(twin))
                    .is_some_and(|failure| !failure.overtaken);
            if (lends || is_lock_like(read, token))
                && !is_moot
                && !(token.overtaken && token.taken == Taken::Pending)
            {
                self.note_take(index, token, touch(Resource::Callers));
            }
        }
    }

    /// A release hands on what the thread has taken, and so needs it.
    pub(super) fn hand_on(&mut self, state: &State, write: &Write) {
        for &(index, token) in state.tokens.iter().filter(|(index, _)| Some(*index) != write.read) {
            let Some(read) = self.read(index) else { continue };
            let touch = |resource: Resource| Touch { resource, site: None, usage: Use::Write };
            if read.atomic.path == write.atomic.path {
                // A store ends the release sequence, so a thread that awaits its turn relays.
                let awaits_turn =
                    read.atomic.form == Form::Load && token.awaited && token.guard.is_none();
                if awaits_turn && write.atomic.form == Form::Store && !token.answered {
                    self.note_take(index, token, touch(Resource::Callers));
                }
                continue;
            }
            let counts = read.atomic.form.counts_up() || read.atomic.form.counts_down();
            if write.value.points >> index & 1 != 0 && write.atomic.form == Form::CasSuccess {
                self.note_take(index, token, touch(Resource::Pointee));
            } else if counts
                && token.is_decided()
                && write.atomic.form != Form::CasSuccess
                && read.twin.is_none()
            {
                self.note_take(index, token, touch(Resource::Callers));
            }
        }
    }
}

/// Whether the thread has won something by the read, or waited for it, and not yet given it back.
fn is_lock_like(read: &Read, token: Token) -> bool {
    token.is_decided() && !token.answered && (read.atomic.form.is_update() || token.awaited)
}
