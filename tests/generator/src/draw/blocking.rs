//! The pieces that use mutexes, condition variables and futexes.

use fenceline_analysis::core::Mode::*;

use super::Generator;
use crate::ast::Operator::*;
use crate::ast::*;
use crate::routines::*;

/// Written under mutex 0.
const READY: Place = Place::Global("ready");
const FUTEX: Place = Place::Global("futex");

fn locked(mutex: u32, inside: impl Into<Block>) -> Block {
    [vec![LOCK.run([mutex.into()])], inside.into(), vec![UNLOCK.run([mutex.into()])]].concat()
}

impl Generator {
    pub(super) fn mutex(&mut self) -> Block {
        locked(0, self.critical_section(Place::Global("locked")))
    }

    pub(super) fn two_mutexes(&mut self) -> Block {
        let first = u32::from(self.chance(0.3));
        locked(first, locked(1 - first, []))
    }

    pub(super) fn poll_under_lock(&mut self) -> Block {
        self.partner(|it| {
            let mut statements = Vec::new();
            // Only a thread that tries the lock can see a failed iteration hold it.
            if it.chance(0.25) {
                let is_busy = vec![it.note(1)];
                statements.push(Statement::If(
                    TRY_LOCK.of([0.into()]),
                    is_busy,
                    vec![UNLOCK.run([0.into()])],
                ));
            }
            statements
                .extend(locked(0, Vec::from_iter(it.chance(0.9).then(|| READY.store(1, Na)))));
            statements
        });
        let seen = self.temporary();
        let mut inside = vec![seen.set(READY.load(Na))];
        inside.extend(self.chance(0.2).then(|| Place::Global("locked").store(1, Na)));
        if self.chance(0.3) {
            let let_go = [UNLOCK.run([0.into()]), LOCK.run([0.into()])];
            return locked(0, [until(READY.load(Na), let_go)]);
        }
        vec![Statement::Loop([locked(0, inside), vec![break_if(seen)]].concat())]
    }

    pub(super) fn condvar(&mut self) -> Block {
        let set = READY.store(1, Rlx);
        self.partner(|it| [it.trouble(), locked(0, it.signal(set, &BROADCAST))].concat());
        let wait = self.pick(&[&WAIT, &WAIT_UNTIL, &WAIT_UNTIL, &WAIT_A_SECOND]).of([]);
        locked(0, [self.wait_until(READY.load(Rlx), wait)])
    }

    pub(super) fn futex(&mut self) -> Block {
        let set = FUTEX.store(1, self.store_mode());
        self.partner(|it| [it.trouble(), it.signal(set, &FUTEX_WAKE)].concat());
        let wait = self.pick(&[&FUTEX_WAIT, &FUTEX_WAIT_A_SECOND, &FUTEX_WAIT_A_SECOND]);
        let done = FUTEX.load(self.load_mode());
        vec![self.wait_until(done, wait.of([0.into()]))]
    }

    /// Sets a flag and wakes those who wait for it, or forgets one of the two, or does so only if
    /// it wins a race.
    fn signal(&mut self, set: Statement, wake: &'static Routine) -> Block {
        match self.below(12) {
            0 => vec![set],
            1 => vec![wake.run([])],
            2 | 3 => vec![when(self.is_lucky(), [set, wake.run([])])],
            _ => vec![set, wake.run([])],
        }
    }

    /// Now and then, a way to get stuck in some executions, while another thread waits.
    fn trouble(&mut self) -> Block {
        let stuck = match self.below(8) {
            0 => vec![until(Place::Global("never").load(Rlx), [])],
            1 => locked(1, locked(1, [])),
            _ => return Vec::new(),
        };
        vec![when(Eq.of(self.is_lucky(), 0), stuck)]
    }

    /// True in some executions.
    fn is_lucky(&mut self) -> Expr {
        let coin = Place::Global("coin");
        self.open_another_role_with(coin.store(1, Rlx));
        coin.load(Rlx)
    }

    fn wait_until(&mut self, done: Expr, wait: Expr) -> Statement {
        match self.below(8) {
            0 => when(Eq.of(done, 0), [self.note(Ne.of(wait, 0))]),
            1 => until(done, [when(wait, [self.note(1), Statement::Break])]),
            2 => {
                let count = self.register();
                let step = count.set(Add.of(count, 1));
                until(done, [break_if(Ge.of(count, 2)), Statement::Do(wait), step])
            }
            3 => when(1, self.timed(|_| vec![until(done, [Statement::Do(wait)])])),
            _ => until(done, [Statement::Do(wait)]),
        }
    }
}
