//! The pieces made of atomics alone: accesses, spin locks and retries.

use fenceline_analysis::core::Mode::*;

use super::{DATA, Generator, X, Y};
use crate::ast::Operator::*;
use crate::ast::*;
use crate::profile::Piece;
use crate::routines::{POP, PUSH, SLEEP};

pub(super) const LAST: Place = Place::Global("last");
const LOCK_WORD: Place = Place::Global("lock");

impl Generator {
    pub(super) fn piece(&mut self, piece: Piece) {
        let statements = match piece {
            Piece::Access => self.access(),
            Piece::Data if self.chance(0.5) => vec![DATA.store(1, Na)],
            Piece::Data => vec![self.note(DATA.load(Na))],
            Piece::LastStore => self.last_stores(),
            Piece::BareWait => self.bare_wait(),
            Piece::BareLock => self.spin_lock(true),
            Piece::SpinLock => self.spin_lock(false),
            Piece::FastLock => self.fast_lock(),
            Piece::Barrier => {
                self.partner(Self::barrier);
                self.barrier()
            }
            Piece::Count => self.shared_count(),
            Piece::Retry => self.retry(),
            Piece::Stack if self.chance(0.5) => vec![PUSH.run([Add.of(self.small_value(), 1)])],
            Piece::Stack => vec![self.note(POP.of([]))],
            Piece::Wait => self.wait(false),
            Piece::CountedWait => self.wait(true),
            Piece::WritingWait => self.writing_wait(),
            Piece::RotatedWait => self.rotated_wait(),
            Piece::LinkedPush => self.linked_push(),
            Piece::FencedWait => self.fenced_wait(),
            Piece::Deadline => self.deadline(),
            Piece::Attempts => self.attempts(),
            Piece::GuardedRead => self.guarded_read(),
            Piece::Mutex => self.mutex(),
            Piece::TwoMutexes => {
                self.partner(Self::two_mutexes);
                self.two_mutexes()
            }
            Piece::PollUnderLock => self.poll_under_lock(),
            Piece::Condvar => self.condvar(),
            Piece::Futex => self.futex(),
            Piece::Sleep => self.timed(|it| vec![SLEEP.run([it.pick(&[1, 2]).into()])]),
            Piece::Secret => self.secret(),
            Piece::Telltale => unreachable!("`main` has a part in it"),
        };
        self.add(statements);
    }

    pub(super) fn location(&mut self) -> Place {
        self.pick(&[X, X, Y])
    }

    fn small_value(&mut self) -> Expr {
        match self.noted().filter(|_| self.chance(0.2)) {
            Some(register) => And.of(register, 3),
            None => self.pick(&[0, 1, 1, 2, 2]).into(),
        }
    }

    pub(super) fn access(&mut self) -> Block {
        let (place, value) = (self.location(), self.small_value());
        let (load, store, update) = (self.load_mode(), self.store_mode(), self.update_mode());
        vec![match self.below(10) {
            0 | 1 => self.note(place.load(load)),
            2..5 => place.store(value, store),
            5 => self.note(place.update(Some(Add), 1, update)),
            6 => self.note(place.update(None, value, update)),
            7 => {
                let (won, old) = (self.register(), self.register());
                let expect = old.set(self.pick(&[0, 0, 1, 2]));
                return vec![expect, Statement::Cas(self.cas(&place, old, value, won))];
            }
            8 => when(place.load(load), [self.location().store(value, store)]),
            _ => self.fence(),
        }]
    }

    fn last_stores(&mut self) -> Block {
        let count = self.pick(&[1, 1, 2]);
        let store = |_| {
            let mode = if self.chance(0.5) { Rlx } else { self.store_mode() };
            LAST.store(self.small_value(), mode)
        };
        (0..count).map(store).collect()
    }

    /// A loop that begins with `attempt`, which sets `seen`.
    fn attempt_until(&mut self, mut attempt: Block, done: Expr) -> Statement {
        attempt.push(break_if(done));
        attempt.extend(self.chance(0.2).then(|| Statement::Do(DATA.load(Na))));
        Statement::Loop(attempt)
    }

    fn bare_wait(&mut self) -> Block {
        let seen = self.register();
        let (op, value) = self.pick(&[(Ne, 0), (Ne, 0), (Ne, 1), (Ge, 2)]);
        let attempt = seen.set(self.location().load(self.load_mode()));
        vec![self.attempt_until(vec![attempt], op.of(seen, value))]
    }

    fn spin_lock(&mut self, is_bare: bool) -> Block {
        let (seen, won) = (self.temporary(), self.temporary());
        let is_sound = !is_bare && self.chance(0.8);
        let (take, release) =
            if is_sound { (Acq, Rel) } else { (self.update_mode(), self.store_mode()) };
        let weak = !is_bare && self.chance(0.3);
        let cas = Cas { success: take, failure: Rlx, weak, ..self.cas(&LOCK_WORD, seen, 1, won) };
        let (mut attempt, done) = match self.chance(0.35) {
            true => (vec![seen.set(LOCK_WORD.update(None, 1, take))], Eq.of(seen, 0)),
            false => (vec![seen.set(0), Statement::Cas(cas)], won.into()),
        };
        if !is_bare && self.chance(0.25) {
            attempt.insert(0, until(Eq.of(LOCK_WORD.load(Rlx), 0), []));
        }
        let mut statements = vec![match is_bare {
            true => self.attempt_until(attempt, done),
            false => Statement::Loop([attempt, vec![break_if(done)]].concat()),
        }];
        statements.extend(self.critical_section(Place::Global("spun")));
        statements.extend(self.chance(0.96).then(|| LOCK_WORD.store(0, release)));
        statements
    }

    fn fast_lock(&mut self) -> Block {
        let [first, seen, won] = [(); 3].map(|()| self.temporary());
        let try_lock = |it: &mut Self, expected: Local| {
            let success = if it.chance(0.9) { Acq } else { it.update_mode() };
            let cas = it.cas(&LOCK_WORD, expected, 1, won);
            Cas { success, failure: Rlx, weak: true, ..cas }
        };
        let (fast, mut slow) = (try_lock(self, first), try_lock(self, seen));
        let look = seen.set(LOCK_WORD.load(if self.chance(0.9) { Rlx } else { Acq }));
        let (mut before, mut on_failure, mut after) = (Vec::new(), Vec::new(), Vec::new());
        match self.below(12) {
            0 => before.push(self.note(1)),
            1 => before.push(self.note(Add.of(first, 1))),
            2 => on_failure.push(self.note(1)),
            3 => after.push(self.note(1)),
            4 => after.push(Y.store(2, Rlx)),
            5 => slow.new = 2.into(),
            _ => {}
        }
        let attempt = [vec![Statement::Cas(slow), break_if(won)], on_failure].concat();
        let wait =
            Statement::Loop(vec![Statement::If(Eq.of(seen, 0), attempt, vec![look.clone()])]);
        let slow_path = [before, vec![look, wait], after].concat();
        let mut statements =
            vec![first.set(0), Statement::Cas(fast), when(Eq.of(won, 0), slow_path)];
        statements.extend(self.critical_section(Place::Global("spun")));
        statements.push(LOCK_WORD.store(0, Rel));
        statements
    }

    pub(super) fn critical_section(&mut self, guarded: Place) -> Block {
        match self.below(4) {
            0 => Vec::new(),
            1 => vec![guarded.store(Add.of(guarded.load(Na), 1), Na), self.note(guarded.load(Na))],
            _ => self.access(),
        }
    }

    fn barrier(&mut self) -> Block {
        let (arrive, count) =
            (Y.update(Some(Add), 1, self.update_mode()), Y.load(self.load_mode()));
        vec![self.note(arrive), until(Ge.of(count, 2), [])]
    }

    fn retry(&mut self) -> Block {
        let (place, old, won) = (self.location(), self.temporary(), self.temporary());
        let (next, double) = (Add.of(old, 1), Add.of(Mul.of(old, 2), 1));
        let new = self.pick(&[next.clone(), Xor.of(old, 1), And.of(next, 3), double, old.into()]);
        let mut body = Vec::new();
        if self.chance(0.3) {
            body.push(break_if(Eq.of(old, self.pick(&[0, 1, 2]))));
        }
        if self.chance(0.15) {
            let other = Y.load(self.load_mode());
            body.push(self.note(other));
        }
        // A failure's ordering that is below the load's forbids loading afresh.
        body.extend([Statement::Cas(self.cas(&place, old, new, won)), break_if(won)]);
        match self.below(10) {
            0 => {
                let failures = self.register();
                body.push(failures.set(Add.of(failures, 1)));
            }
            1 => body.push(self.note(1)),
            2 => body.push(self.fence()),
            _ => {}
        }
        let load = old.set(place.load(self.pick(&[Rlx, Rlx, Acq, Sc])));
        let mut statements = match self.chance(0.4) {
            true => vec![Statement::Loop([vec![load], body].concat())],
            false => vec![load, Statement::Loop(body)],
        };
        statements.push(self.note(old));
        statements
    }
}
