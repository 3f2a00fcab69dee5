//! Loops that wait by writing, with threads that may see their failed iterations, and rotated loops.

use fenceline_analysis::core::Mode::*;

use super::{DATA, Generator};
use crate::ast::Operator::*;
use crate::ast::*;
use crate::routines::*;

/// A store to it ends a wait by writing, and nothing else does.
pub const POSTED: Place = Place::Global("posted");
/// What the failed iterations write.
const WORD: Place = Place::Global("z");
const LEFT: Place = Place::Global("w");

impl Generator {
    pub(super) fn writing_wait(&mut self) -> Block {
        let kind = self.below(7);
        let mut statements = vec![self.waiter(kind)];
        let (waits_for_exit, waits_too) = (self.chance(0.2), self.chance(0.5));
        statements.extend(waits_for_exit.then(|| LEFT.store(1, Rlx)));
        self.partner(|it| {
            let looks: Block = (0..it.below(5)).flat_map(|_| it.look(kind)).collect();
            let post = vec![POSTED.store(1, it.store_mode())];
            let post = if kind < 2 { it.under_lock(post) } else { post };
            match waits_for_exit {
                true => [post, vec![when(LEFT.load(Rlx), looks)]].concat(),
                false => [looks, post].concat(),
            }
        });
        if waits_too && self.roles.len() > 2 {
            let me = self.me;
            let is_idle = |&it: &usize| it != me && self.roles[it].body.is_empty();
            self.me = (0..self.roles.len()).find(is_idle).unwrap_or(me);
            let second = self.waiter(kind);
            self.add([second]);
            self.me = me;
        }
        statements
    }

    fn waiter(&mut self, kind: usize) -> Statement {
        let (seen, update) = (self.temporary(), self.update_mode());
        let poll = seen.set(POSTED.load(self.load_mode()));
        let change = |op, by: u32| Statement::Do(WORD.update(Some(op), by, update));
        let mut body = match kind {
            0 => self.under_lock(vec![poll]),
            // Plain data that is restored only in a second critical section.
            1 => {
                let step = |op: Operator| DATA.store(op.of(DATA.load(Na), 1), Na);
                [self.under_lock(vec![step(Add), poll]), self.under_lock(vec![step(Sub)])].concat()
            }
            2 => vec![change(Add, 2), poll, change(Sub, 2)],
            3 => vec![change(Or, 2), poll, break_if(seen), change(And, !2)],
            4 => vec![WORD.store(1, self.store_mode()), poll, WORD.store(0, self.store_mode())],
            5 => vec![poll, break_if(seen), WORD.store(self.pick(&[0, 1]), self.store_mode())],
            _ => {
                let (old, won) = (self.temporary(), self.temporary());
                let cas = Statement::Cas(self.cas(&POSTED, old, 1, won));
                let (set, clear) = (WORD.store(1, self.store_mode()), WORD.store(0, Rlx));
                vec![set, old.set(1), cas, clear, seen.set(won)]
            }
        };
        if self.chance(0.15) {
            body.insert(self.below(body.len() + 1), self.fence());
        }
        Statement::Loop([body, vec![break_if(seen)]].concat())
    }

    fn under_lock(&mut self, inside: Block) -> Block {
        let (take, release) = if self.chance(0.95) { (Acq, Rel) } else { (Rlx, Rlx) };
        let lock = until(Eq.of(WORD.update(None, 1, take), 0), []);
        [vec![lock], inside, vec![WORD.store(0, release)]].concat()
    }

    /// What may tell that there has been a failed iteration, or only seems to.
    fn look(&mut self, kind: usize) -> Block {
        let (load, update) = (WORD.load(self.load_mode()), self.update_mode());
        let (small, large) = (self.pick(&[1, 2, 3]), self.pick(&[0, 1, 4]));
        vec![match self.below(if kind < 2 { 4 } else { 11 }) {
            0 | 1 if kind < 2 => {
                let inside = vec![self.note(DATA.load(Na))];
                return self.under_lock(inside);
            }
            0..3 => self.note(load),
            3 => self.note(Ge.of(load, small)),
            4 => self.note(WORD.update(None, large, update)),
            5 => Statement::Do(WORD.update(Some(self.pick(&[Add, Or, Xor, And])), 1, update)),
            6 => self.note(Ge.of(WORD.update(Some(Add), 4, update), 2 * small)),
            7 => WORD.store(large, self.store_mode()),
            8 => return vec![DATA.store(1, Na), WORD.store(1, Rel)],
            9 => {
                let (old, won) = (self.temporary(), self.register());
                let expect = old.set(self.pick(&[0, 1, 2]));
                return vec![expect, Statement::Cas(self.cas(&WORD, old, 4, won))];
            }
            _ => self.fence(),
        }]
    }

    /// A loop that ends with what comes before it, or with nearly that.
    pub(super) fn rotated_wait(&mut self) -> Block {
        let (flag, other) = (self.location(), self.location());
        let (seen, second, count) = (self.register(), self.register(), self.register());
        let (kind, mode) = (self.below(6), self.load_mode());
        let attempt = |flag: &Place, mode, wanted: u32| match kind {
            0 => vec![seen.set(flag.update(Some(Or), 0, mode))],
            1 => vec![seen.set(flag.load(mode)), second.set(other.load(mode))],
            2 => {
                vec![seen.set(flag.load(mode)), when(Eq.of(seen, wanted + 1), [Statement::Return])]
            }
            3 => vec![WORD.store(wanted, Rlx), seen.set(flag.load(mode))],
            _ => vec![seen.set(flag.load(mode))],
        };
        let mut before = attempt(&flag, mode, 1);
        let again = match self.below(8) {
            0 => attempt(&flag, self.load_mode(), 1),
            1 => attempt(&self.location(), mode, 1),
            2 => attempt(&flag, mode, 0),
            _ => before.clone(),
        };
        let mut body = Vec::new();
        match self.below(8) {
            0 => before.push(self.note(seen)),
            1 => body.push(self.note(seen)),
            2 | 3 => body.extend([count.set(Add.of(count, 1)), break_if(Eq.of(count, 3))]),
            4 => body.push(self.fence()),
            _ => {}
        }
        self.partner(|it| it.end_wait(&flag));
        before.push(until(Eq.of(seen, 1), [body, again].concat()));
        before
    }

    /// Pushes of nodes with an atomic link, which another thread may know of too soon.
    pub(super) fn linked_push(&mut self) -> Block {
        let announces = u32::from(self.chance(0.3));
        self.partner(|it| match it.chance(0.5) {
            true => vec![
                LINKED_PUSH.run([0.into()]),
                it.note(IS_LINKED.of([])),
                it.note(IS_LINKED.of([])),
            ],
            false => vec![
                it.note(IS_LINKED.of([])),
                LINKED_PUSH.run([0.into()]),
                it.note(IS_LINKED.of([])),
            ],
        });
        vec![LINKED_PUSH.run([announces.into()])]
    }
}
