//! Loops that wait. Each is put together from a way out, a count, and what a failed iteration does
//! besides. Most of the last leave no trace, and the others leave one that is easy to overlook.

use fenceline_analysis::core::Mode::*;

use super::{DATA, Generator, X, Y};
use crate::ast::Operator::*;
use crate::ast::*;
use crate::routines::*;

/// A loop in the making.
#[derive(Default)]
struct Parts {
    before: Block,
    body: Block,
    after: Block,
    /// What another thread does once it has ended the wait.
    sequel: Block,
}

impl Parts {
    fn assemble(self) -> Block {
        [self.before, vec![Statement::Loop(self.body)], self.after].concat()
    }
}

/// What a failed iteration does.
#[derive(Clone, Copy)]
enum Extra {
    Pause,
    BackOff,
    Budget,
    Sleep,
    Fence,
    Load,
    PlainRead,
    CountsHits,
    FollowsValue,
    ThreadLocal,
    RestoresPlain,
    RestoresAtomic,
    WritesBack,
    Store,
}

const EXTRAS: &[(Extra, u32)] = &[
    (Extra::Pause, 2),
    (Extra::BackOff, 4),
    (Extra::Budget, 2),
    (Extra::Sleep, 3),
    (Extra::Fence, 2),
    (Extra::Load, 2),
    (Extra::PlainRead, 2),
    (Extra::CountsHits, 2),
    (Extra::FollowsValue, 1),
    (Extra::ThreadLocal, 3),
    (Extra::RestoresPlain, 4),
    (Extra::RestoresAtomic, 1),
    (Extra::WritesBack, 3),
    (Extra::Store, 1),
];

impl Generator {
    pub(super) fn wait(&mut self, is_bounded: bool) -> Block {
        let (flag, mut parts) = (self.location(), Parts::default());
        let count = (is_bounded || self.chance(0.25)).then(|| self.count());
        let mut is_set = None;
        for _ in 0..if is_bounded { self.pick(&[1, 1, 2]) } else { 1 } {
            let place = if is_set.is_none() { flag.clone() } else { self.location() };
            let reason = *is_set.get_or_insert_with(|| self.register());
            parts.body.extend(self.way_out(&place, count, reason));
        }
        for _ in 0..self.pick(if is_bounded { &[0, 0, 1] } else { &[0, 1, 1, 1, 1, 2] }) {
            let extra = self.weighted(EXTRAS);
            self.extra(extra, &flag, &mut parts);
        }
        if let Some(count) = count {
            self.run_count(count, is_bounded, &mut parts);
        }
        let hands_over = self.chance(0.12);
        if hands_over {
            parts.after.extend([Statement::Fence(Acq), self.note(DATA.load(Na))]);
        }
        let sequel = std::mem::take(&mut parts.sequel);
        self.partner(|it| {
            let data = hands_over.then(|| vec![DATA.store(1, Na), Statement::Fence(Rel)]);
            [data.unwrap_or_default(), it.end_wait(&flag), sequel].concat()
        });
        parts.assemble()
    }

    /// The writes that end a wait, if any do.
    pub(super) fn end_wait(&mut self, flag: &Place) -> Block {
        let values =
            self.weighted(&[(&[1][..], 14), (&[2, 1], 3), (&[1, 2], 1), (&[1, 0], 1), (&[], 1)]);
        let mut writes: Block =
            values.iter().map(|&it| flag.store(it, self.store_mode())).collect();
        if self.chance(0.2) {
            let other = self.location().store(self.pick(&[1, 2]), self.store_mode());
            writes.insert(self.below(writes.len() + 1), other);
        }
        writes
    }

    fn way_out(&mut self, flag: &Place, count: Option<Local>, reason: Local) -> Block {
        let seen = flag.load(self.load_mode());
        let leave = [reason.set(self.pick(&[1, 2, 3])), Statement::Break];
        vec![match (self.below(14), count) {
            // Coherence may forbid what the phases would have to read.
            (0 | 1, Some(count)) => {
                let [odd, even] =
                    [0, 1].map(|it| vec![when(Eq.of(seen.clone(), it), leave.clone())]);
                Statement::If(And.of(count, 1), odd, even)
            }
            (2, Some(count)) => when(Gt.of(count, 1), [when(seen, leave)]),
            (3, Some(count)) => when(seen, [when(Lt.of(count, 3), leave)]),
            (4, Some(count)) => when(seen, [reason.set(Add.of(count, 10)), Statement::Break]),
            (5, _) => {
                let (old, won) = (self.temporary(), self.temporary());
                let cas = Statement::Cas(self.cas(flag, old, 2, won));
                return vec![old.set(1), cas, when(won, leave)];
            }
            (6..9, _) => when(Eq.of(seen, 1), leave),
            _ => when(seen, leave),
        }]
    }

    fn count(&mut self) -> Local {
        if self.chance(0.25) { self.byte() } else { self.temporary() }
    }

    /// Steps the count, and tests it inside the loop or after it.
    fn run_count(&mut self, count: Local, is_bounded: bool, parts: &mut Parts) {
        let tries = self.pick(&[2, 3, 4, 4, 5]);
        let most = if matches!(count, Local::Byte(_)) { u8::MAX.into() } else { u32::MAX };
        let up = Add.of(count, 1);
        let (start, next, is_spent) = match self.below(12) {
            0 => (0, Add.of(count, 2), Ge.of(count, tries + 2)),
            1 => (0, Add.of(Mul.of(count, 2), 1), Ge.of(count, 5)),
            2 => (tries, Sub.of(count, 1), Eq.of(count, 0)),
            3 => (0, up, Ge.of(Div.of(count, 2), 2)),
            4 => (0, up, And.of(count, 4)),
            5 => (0, up, Eq.of(Rem.of(count, 5), 4)),
            // These end only because the count wraps.
            6 => (most - 1, up, Eq.of(count, tries - 2)),
            7 => (most / 16 + 1, Shl.of(count, 1), Eq.of(count, 0)),
            8 if most == u32::MAX => (most / 2 - 2, up, SIGNED_LESS.of([count.into(), 0.into()])),
            _ => (0, up, Ge.of(count, tries)),
        };
        parts.before.push(count.set(start));
        if is_bounded {
            parts.body.insert(self.pick(&[0, 0, parts.body.len()]), break_if(is_spent.clone()));
        }
        let in_a_phase = match self.below(if is_bounded { 10 } else { 5 }) {
            0 => Some(when(And.of(count, 1), [PAUSE.run([])])),
            1 => Some(when(Eq.of(count, start.wrapping_add(2)), [Y.store(3, self.store_mode())])),
            2 => Some(when(is_spent.clone(), [YIELD.run([]), count.set(start)])),
            3 => Some(when(is_spent.clone(), [self.note(1)])),
            _ => None,
        };
        parts.body.extend(in_a_phase);
        parts.body.push(count.set(next));
        let used = self.pick(&[
            None,
            None,
            None,
            Some(is_spent),
            Some(Eq.of(count, 2)),
            Some(count.into()),
        ]);
        parts.after.extend(used.map(|value| self.note_or_assert(value)));
    }

    /// An assertion shows as a verdict, where a note shows only in the outcomes.
    fn note_or_assert(&mut self, value: Expr) -> Statement {
        if self.chance(0.15) { ASSERT.run([Ne.of(value, 1)]) } else { self.note(value) }
    }

    fn extra(&mut self, extra: Extra, flag: &Place, parts: &mut Parts) {
        let other = self.location();
        let statements = match extra {
            Extra::Pause => vec![self.pick(&[&PAUSE, &PAUSE, &YIELD]).run([])],
            Extra::BackOff => self.back_off(parts),
            Extra::Budget => {
                let left = self.temporary();
                parts.before.push(left.set(self.pick(&[4, 10])));
                let spend = match self.below(3) {
                    0 => vec![left.set(Sub.of(left, 2)), self.pauses(Div.of(4, left), false)],
                    _ => {
                        let cost = self.temporary();
                        vec![
                            cost.set(Add.of(cost, 2)),
                            left.set(SPEND.of([left.into(), cost.into()])),
                        ]
                    }
                };
                [vec![PAUSE.run([])], spend].concat()
            }
            Extra::Sleep => {
                if self.chance(0.7) {
                    self.time(parts);
                }
                vec![SLEEP.run([1.into()])]
            }
            Extra::Fence => vec![self.fence()],
            Extra::Load => {
                let into = if self.chance(0.5) { self.register() } else { self.temporary() };
                vec![into.set(other.load(self.load_mode()))]
            }
            Extra::PlainRead => {
                parts.sequel.extend(self.chance(0.5).then(|| DATA.store(self.pick(&[0, 1]), Na)));
                let read = DATA.load(Na);
                vec![if self.chance(0.5) { self.note(read) } else { Statement::Do(read) }]
            }
            Extra::CountsHits => {
                let hits = self.register();
                vec![when(Eq.of(other.load(self.load_mode()), 2), [hits.set(Add.of(hits, 1))])]
            }
            Extra::FollowsValue => {
                let (last, seen) = (self.register(), self.temporary());
                let is_steady = break_if(Eq.of(seen, 2));
                let follow =
                    Statement::If(Ne.of(seen, last), vec![last.set(seen)], vec![is_steady]);
                vec![seen.set(other.load(self.load_mode())), follow]
            }
            Extra::ThreadLocal => self.thread_local(parts),
            Extra::RestoresPlain => {
                let place = self.pick(&[DATA, Place::Argument(4), Place::Argument(4)]);
                self.read_when_left(&place, parts);
                let step = |op: Operator| place.store(op.of(place.load(Na), 1), Na);
                vec![step(Add), PAUSE.run([]), step(Sub)]
            }
            Extra::RestoresAtomic => {
                let place = Place::Global("z");
                parts.sequel.push(Local::Result.set(place.load(Rlx)));
                match self.chance(0.5) {
                    true => vec![place.store(1, Rlx), place.store(0, Rlx)],
                    false => {
                        [Add, Sub].map(|op| Statement::Do(place.update(Some(op), 1, Rlx))).into()
                    }
                }
            }
            Extra::WritesBack => {
                let place = self.pick(&[flag.clone(), flag.clone(), other, DATA]);
                self.read_when_left(&place, parts);
                vec![Statement::Do(place.update(
                    Some(self.pick(&[Or, Add])),
                    0,
                    self.update_mode(),
                ))]
            }
            Extra::Store => vec![Place::Global("z").store(1, self.store_mode())],
        };
        parts.body.extend(statements);
    }

    /// The partner reads `place` plainly once the loop is left. Unless that hand-over synchronises,
    /// the read races with failed iterations, and with nothing else.
    fn read_when_left(&mut self, place: &Place, parts: &mut Parts) {
        if self.chance(0.75) {
            let (left, (store, load)) = (Place::Global("w"), self.pick(&[(Rlx, Rlx), (Rel, Acq)]));
            parts.after.push(left.store(1, store));
            parts.sequel.extend([until(left.load(load), []), Local::Result.set(place.load(Na))]);
        }
    }

    fn thread_local(&mut self, parts: &mut Parts) -> Block {
        let (own, mode) = (Place::ThreadLocal, self.pick(&[Na, Rlx]));
        let gives_up = [self.note(1), Statement::Break];
        match self.below(3) {
            0 => {
                parts.after.push(self.note(own.load(mode)));
                vec![own.store(1, mode)]
            }
            _ if mode == Rlx => vec![when(Eq.of(own.update(Some(Add), 1, Rlx), 2), gives_up)],
            _ => {
                vec![own.store(Add.of(own.load(Na), 1), Na), when(Eq.of(own.load(Na), 3), gives_up)]
            }
        }
    }

    fn back_off(&mut self, parts: &mut Parts) -> Block {
        if self.chance(0.3) {
            // Smaller strides make longer pauses, and the last makes an endless one.
            let (stride, done) = (self.temporary(), self.temporary());
            parts.before.push(stride.set(4));
            let pauses = until(Ge.of(done, 4), [PAUSE.run([]), done.set(Add.of(done, stride))]);
            let least = self.pick(&[0, 0, 1]);
            return vec![done.set(0), pauses, stride.set(Or.of(Shr.of(stride, 1), least))];
        }
        let (delay, is_narrow) = (self.temporary(), self.chance(0.5));
        // A count of 8 bits never reaches 256.
        parts.before.push(delay.set(if is_narrow { self.pick(&[1, 64, 128]) } else { 1 }));
        let double = delay.set(Mul.of(delay, 2));
        let cap = self.pick(&[None, Some(4), Some(if is_narrow { 128 } else { 8 })]);
        let grow = cap.map_or(double.clone(), |cap| when(Lt.of(delay, cap), [double]));
        vec![self.pauses(delay.into(), is_narrow), grow]
    }

    fn pauses(&mut self, number: Expr, is_narrow: bool) -> Statement {
        let done = if is_narrow { self.byte() } else { self.temporary() };
        let pauses = until(Ge.of(done, number), [PAUSE.run([]), done.set(Add.of(done, 1))]);
        when(1, [done.set(0), pauses])
    }

    /// Notes how long the loop takes.
    fn time(&mut self, parts: &mut Parts) {
        let (start, end) = self.stopwatch();
        parts.before.push(start);
        parts.after.push(end);
    }

    pub(super) fn timed(&mut self, draw: impl FnOnce(&mut Self) -> Block) -> Block {
        let (start, end) = self.stopwatch();
        [vec![start], draw(self), vec![end]].concat()
    }

    fn stopwatch(&mut self) -> (Statement, Statement) {
        let start = self.temporary();
        let (op, seconds) = self.pick(&[(Ge, 1), (Ge, 1), (Eq, 1), (Eq, 2), (Ge, 3)]);
        (start.set(NOW.of([])), self.note_or_assert(op.of(Sub.of(NOW.of([]), start), seconds)))
    }

    /// The seq_cst axiom lets the first iteration read the old value, and no later one.
    pub(super) fn fenced_wait(&mut self) -> Block {
        let [mine, theirs] = [Place::Global("z"), Place::Global("v")];
        let fence = Statement::Fence(self.pick(&[Sc, Sc, Sc, AcqRel]));
        self.partner(|it| vec![theirs.store(1, Rlx), fence.clone(), it.note(mine.load(Rlx))]);
        let (count, saw) = (self.count(), self.register());
        let mut parts = Parts { before: vec![mine.store(1, Rlx)], ..Parts::default() };
        parts.body.push(when(theirs.load(Rlx), [saw.set(1), Statement::Break]));
        parts.body.push(if self.chance(0.8) { fence } else { Statement::Do(X.load(Sc)) });
        self.run_count(count, true, &mut parts);
        parts.assemble()
    }

    /// Gives up at a deadline, and may do something in a window before it.
    pub(super) fn deadline(&mut self) -> Block {
        const DAYS: u32 = 86_400;
        let (flag, start, gone) = (self.location(), self.temporary(), self.temporary());
        let unit = self.pick(&[1, 1, 1, 10 * DAYS]);
        let mut body = vec![gone.set(Sub.of(NOW.of([]), start))];
        body.push(when(Gt.of(gone, 2 * unit), [self.note(1), Statement::Break]));
        if self.chance(0.6) {
            body.push(when(Ge.of(gone, unit), [self.note_or_assert(1.into())]));
        }
        body.extend(self.chance(0.7).then(|| SLEEP.run([unit.into()])));
        if self.chance(0.7) {
            self.partner(|it| it.end_wait(&flag));
        }
        vec![start.set(NOW.of([])), until(flag.load(self.load_mode()), body)]
    }

    /// Two or three attempts in a row, as an optimiser leaves of a loop.
    pub(super) fn attempts(&mut self) -> Block {
        let (flag, failed) = (self.location(), self.register());
        let attempt = Ne.of(flag.load(self.load_mode()), self.pick(&[0, 1]));
        let sleep = SLEEP.run([1.into()]);
        let between = [sleep.clone(), sleep.clone(), PAUSE.run([]), self.fence(), Y.store(2, Rlx)];
        let between = self.pick(&between);
        let mut rest = vec![match self.chance(0.3) {
            true => until(Eq.of(attempt.clone(), 0), [between.clone()]),
            false => when(attempt.clone(), [failed.set(1)]),
        }];
        for _ in 0..self.pick(&[1, 1, 2]) {
            rest = vec![when(attempt.clone(), [vec![between.clone()], rest].concat())];
        }
        if self.chance(0.6) {
            self.partner(|it| it.end_wait(&flag));
        }
        if between == sleep { self.timed(|_| rest) } else { rest }
    }

    /// The count ends the loop later than a look at its next few thousand values would show, at a
    /// number that may stand nowhere in the program.
    pub(super) fn long_count(&mut self) {
        self.cast(2);
        self.unroll = 5000;
        let (count, gave_up) = (self.temporary(), self.register());
        let (start, is_spent) = match self.below(6) {
            0 => (0, Ge.of(count, 4500)),
            1 => (0, Ge.of(Div.of(count, 900), 5)),
            2 => (0, Eq.of(Shr.of(count, 9), 9)),
            3 => (0, Eq.of(And.of(count, 0x1100), 0x1100)),
            4 => (0, Gt.of(Mul.of(count, 3), 13_000)),
            _ => (u32::MAX / 2 - 4500, SIGNED_LESS.of([count.into(), 0.into()])),
        };
        let body =
            [when(is_spent, [gave_up.set(1), Statement::Break]), count.set(Add.of(count, 1))];
        let wait = until(X.load(self.load_mode()), body);
        self.add([count.set(start), wait]);
        if self.chance(0.3) {
            self.add([ASSERT.run([Eq.of(gave_up, 0)])]);
            self.partner(|it| vec![X.store(1, it.store_mode())]);
        }
    }
}
