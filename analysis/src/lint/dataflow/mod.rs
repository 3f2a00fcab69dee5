//! Runs FSL's rules forward over a function's steps.
//!
//! | Step | Rule |
//! |---|---|
//! | Plain access | The thread holds the memory, as owned |
//! | Release fence | F-REL: owned becomes prepared |
//! | Atomic write | W-REL or W-RLX: what is held is offered; a release gives it up |
//! | Atomic read | R-ACQ or R-RLX: the thread has a token, acquired or pending |
//! | Acquire fence | F-ACQ: pending becomes acquired |
//!
//! No rule knows a location's invariant. Each offer, and each access that a token is the reason
//! for, is noted; `judge` infers the invariant from where the two meet.

mod gives;
mod takes;

use rustc_hash::FxHashSet;

use super::facts::{Facts, Give, Take};
use super::path::Resource;
use super::state::State;
use super::steps::{
    Access, CALLERS_READS, Edge, Form, Held, Read, Reads, Step, Summary, Taken, Token, Use, Value,
    Write, members,
};
use super::summary;
use super::translate::Translated;
use crate::core::{BlockId, Body};

const MOST_PASSES: usize = 12;

pub struct Analysis<'a> {
    pub function: &'a Translated,
    /// Those of the `Hold` steps, and for each block the index of its first.
    pub accesses: Vec<&'a Access>,
    first_access: Vec<usize>,
    /// Whether no function of the module calls this one.
    is_root: bool,
    /// Only the last pass notes facts.
    is_noting: bool,
    gives: Vec<(usize, Give)>,
    takes: Vec<(usize, Take)>,
    noted: FxHashSet<(usize, Resource, Use, u8)>,
    /// The loads of locations that this thread alone writes.
    own_loads: Reads,
    /// The loads of pointers that this thread, with no lock, goes on to set if they are null.
    filling_loads: Reads,
    /// The reads that some path acquires for, and those that some branch tests.
    acquired: Reads,
    tested: Reads,
    calls: Vec<(crate::core::FunctionId, crate::core::Site, bool)>,
    pub summary: Summary,
    /// For each write in the summary, its index.
    pub summarised: Vec<usize>,
}

pub fn analyse(function: &Translated, is_root: bool) -> (Summary, Facts) {
    let (mut accesses, mut first_access) = (Vec::new(), Vec::new());
    for steps in &function.steps {
        first_access.push(accesses.len());
        accesses.extend(
            steps.iter().filter_map(|step| {
                if let Step::Hold(access, _) = step { Some(access) } else { None }
            }),
        );
    }
    let (gives, takes, noted, calls, summary, summarised) = Default::default();
    let own_loads = function.rewritten;
    let mut analysis = Analysis {
        function,
        accesses,
        first_access,
        is_root,
        is_noting: false,
        gives,
        takes,
        noted,
        own_loads,
        filling_loads: 0,
        acquired: 0,
        tested: 0,
        calls,
        summary,
        summarised,
    };
    let mut exits: Vec<Option<State>> = vec![None; function.steps.len()];
    for _ in (0..MOST_PASSES).filter(|_| !function.flow.loops.is_empty()) {
        if !analysis.pass(&mut exits) {
            break;
        }
    }
    analysis.is_noting = true;
    analysis.pass(&mut exits);
    let returns = function
        .results
        .iter()
        .zip(&exits)
        .filter_map(|(results, state)| Some((results.as_deref()?, state.as_ref()?)));
    let returns: Vec<(&[Value], &State)> = returns.collect();
    returns
        .iter()
        .filter(|_| is_root)
        .for_each(|(results, state)| analysis.leave_to_caller(results, state));
    analysis.conclude(&returns)
}

impl<'a> Analysis<'a> {
    pub fn read(&self, index: usize) -> Option<&'a Read> {
        self.function.reads.get(index)?.as_ref()
    }

    /// Gives whether any block's exit state has changed.
    fn pass(&mut self, exits: &mut [Option<State>]) -> bool {
        let (function, mut changed) = (self.function, false);
        for &id in &function.flow.order {
            let mut state = (id == Body::ENTRY).then(State::entry);
            for &from in function.flow.predecessors(id) {
                for (position, (_, edge)) in
                    function.edges[from.index()].iter().enumerate().filter(|(_, (to, _))| *to == id)
                {
                    let Some(mut arriving) = exits[from.index()].clone() else { continue };
                    self.cross(&mut arriving, edge, 1 << ((2 * from.index() + position) % 64));
                    match &mut state {
                        Some(state) => state.join(&arriving),
                        None => state = Some(arriving),
                    }
                }
            }
            let Some(mut state) = state else { continue };
            self.run(id, &mut state);
            changed |= exits[id.index()].as_ref() != Some(&state);
            exits[id.index()] = Some(state);
        }
        changed
    }

    fn cross(&mut self, state: &mut State, edge: &Edge, decision: u64) {
        self.tested |= edge.decides;
        state.tokens.retain(|&(read, _)| edge.rules_out >> read & 1 == 0);
        for (read, token) in
            state.tokens.iter_mut().filter(|(read, _)| edge.decides >> read & 1 != 0)
        {
            token.decisions |= decision;
            let is_awaited = edge.awaits >> *read & 1 != 0;
            let path = |read| self.read(read).map(|it| &it.atomic.path);
            token.awaited |= is_awaited;
            token.awaited_alone |=
                is_awaited && members(edge.awaits).all(|other| path(other) == path(*read));
            let learnt =
                edge.guards.iter().find(|(known, _)| known == read).map(|&(_, guard)| guard);
            token.guard = token.guard.filter(|guard| guard.equal).or(learnt).or(token.guard);
        }
        // Once a compare-exchange is known to have succeeded, it is the read that counts.
        let succeeded = super::steps::members(edge.rules_out).filter_map(|failure| {
            self.read(failure).filter(|read| read.atomic.form == Form::CasFailure)?.twin
        });
        succeeded.for_each(|success| self.supersede(state, success));
    }

    /// A later read of a location sees all that an earlier one did.
    fn supersede(&self, state: &mut State, later: usize) {
        let (Some(read), Some(newer)) = (self.read(later), state.token(later)) else { return };
        for (index, token) in state
            .tokens
            .iter_mut()
            .filter(|(index, _)| *index != later && Some(*index) != read.twin)
        {
            if self.read(*index).is_some_and(|earlier| earlier.atomic.path == read.atomic.path) {
                token.taken = token.taken.max(newer.taken);
                token.decisions = if read.atomic.form.is_update() { 0 } else { token.decisions };
            }
        }
    }

    fn run(&mut self, id: BlockId, state: &mut State) {
        let mut next_access = self.first_access[id.index()];
        for step in &self.function.steps[id.index()] {
            match *step {
                Step::Need { ref access, chosen_by } if self.is_noting => {
                    self.need(state, access, chosen_by)
                }
                Step::Need { .. } => {}
                Step::Hold(ref access, held) => {
                    if access.address.path.is_some() {
                        state.hold(next_access, held, &self.accesses);
                    }
                    if access.usage != Use::Read
                        && access.address.path.as_ref().is_none_or(|path| !path.is_private())
                    {
                        state.tokens.iter_mut().for_each(|(_, token)| token.worked = true);
                    }
                    next_access += 1;
                }
                Step::Read(index) => self.take_token(state, index),
                Step::Write(index) => self.offer(state, index),
                Step::Take(taken) => {
                    self.acquired |= state.tokens.iter().fold(0, |set, &(read, _)| set | 1 << read);
                    state.take(taken);
                }
                Step::Give(held) => {
                    state.give(held);
                    state.last_words &= if held == Held::Prepared { u64::MAX } else { 0 };
                }
                Step::Lock(locked) => state.locked = Some(locked),
                Step::Call(callee, ref site) if self.is_noting => {
                    self.calls.push((callee, site.clone(), self.holds_lock(state)))
                }
                Step::Call(..) => {}
            }
        }
    }

    /// A library's lock, or one made of an update that acquired and has not been answered.
    fn holds_lock(&self, state: &State) -> bool {
        let is_lock = |&(read, token): &(usize, Token)| {
            let is_claim =
                self.read(read).is_some_and(|read| read.atomic.form.is_update() || token.awaited);
            is_claim && token.taken != Taken::Pending && token.is_decided() && !token.answered
        };
        state.locked == Some(true) || state.tokens.iter().any(is_lock)
    }

    fn take_token(&mut self, state: &mut State, index: usize) {
        let Some(read) = self.read(index) else { return };
        state.tokens.retain(|&(known, _)| known != index);
        let is_beside = |&(other, token): &(usize, Token)| {
            let same = self.read(other).is_some_and(|other| other.atomic.path == read.atomic.path);
            same && Some(other) != read.twin && token.taken != Taken::Pending && !token.answered
        };
        let is_update = read.atomic.form.is_update();
        let sheltered = read.token.sheltered
            || self.holds_lock(state)
            || is_update
                && read.token.taken == Taken::Pending
                && state.tokens.iter().any(is_beside);
        state.set_token(index, Token { sheltered, ..read.token });
        if read.token.taken != Taken::Pending {
            self.acquired |= 1 << index;
            state.unseen = Held::Owned;
            state
                .tokens
                .iter_mut()
                .filter(|(other, _)| {
                    *other != index
                        && Some(*other) != read.twin
                        && read.atomic.form != Form::CasFailure
                })
                .for_each(|(_, token)| token.overtaken = true);
            state
                .tokens
                .iter_mut()
                .take(1)
                .filter(|(read, token)| *read == CALLERS_READS && token.taken == Taken::Pending)
                .for_each(|(_, token)| token.taken = Taken::Excused);
        }
        // A compare-exchange supersedes on the edge of its success, unless nothing tests that.
        if read.twin.is_none()
            || read.atomic.form == Form::CasFailure && read.token.taken != Taken::Pending
        {
            self.supersede(state, index);
        }
    }

    fn conclude(mut self, returns: &[(&[Value], &State)]) -> (Summary, Facts) {
        let function = self.function;
        let last_words = returns
            .iter()
            .map(|(_, state)| state.last_words)
            .reduce(|a, b| a | b)
            .unwrap_or(u64::MAX);
        let returned = returns
            .iter()
            .flat_map(|(results, _)| *results)
            .fold(0, |set, result| set | result.depends);
        summary::finish(&mut self, returns, last_words);
        let is_own = |read: usize| self.own_loads >> read & 1 != 0;
        // The one writer of an index usually owns the object's other single-writer fields too.
        let owns_object = |take: &Take| {
            take.touch.resource == Resource::Pointee
                && take.read.form == Form::Load
                && take.token.taken == Taken::Pending
                && super::steps::members(function.rewritten)
                    .filter_map(|own| self.read(own))
                    .any(|own| own.atomic.path.is_same_object(&take.read.path))
        };
        let owns_pointee = |read: usize, take: &Take| {
            take.touch.resource == Resource::Pointee
                && take.token.taken == Taken::Pending
                && self.filling_loads >> read & 1 != 0
        };
        let takes = self
            .takes
            .iter()
            .filter(|(read, take)| {
                !is_own(*read) && !owns_object(take) && !owns_pointee(*read, take)
            })
            .map(|(_, take)| take.clone())
            .collect();
        // A thread that sets a bit and then watches the word is asking, and not giving.
        let is_request = |write: &Write| {
            write.atomic.form == Form::OtherUpdate
                && write.read.is_some_and(|own| {
                    function.reads.iter().skip(own).flatten().any(|later| {
                        later.atomic.form == Form::Load && later.atomic.path == write.atomic.path
                    })
                })
        };
        let gives = self.gives.iter().map(|(index, give)| Give {
            is_tested: function.writes[*index]
                .read
                .is_some_and(|read| (self.tested | returned) >> read & 1 != 0),
            is_last_word: last_words >> (index % 64) & 1 != 0
                && !is_request(&function.writes[*index]),
            is_link: function.writes.iter().any(|other| {
                other
                    .value
                    .path
                    .as_ref()
                    .is_some_and(|published| give.write.path.is_below(published))
            }),
            ..give.clone()
        });
        let reads = function.reads.iter().enumerate().filter_map(|(index, read)| {
            Some((read.as_ref()?.atomic.clone(), self.acquired >> index & 1 != 0))
        });
        let stores = function
            .writes
            .iter()
            .filter(|write| write.atomic.form == Form::Store)
            .map(|write| (write.atomic.clone(), false));
        let facts = Facts {
            gives: gives.collect(),
            takes,
            accesses: reads.chain(stores).collect(),
            calls: self.calls,
            unseen: function.unseen.clone(),
        };
        (self.summary, facts)
    }
}
