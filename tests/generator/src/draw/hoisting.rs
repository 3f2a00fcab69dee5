//! Plain reads in and around loops. In optimised code a race on one counts only if its value is
//! used. Each of these is used, in a way that is easy to miss, but only under a guard.

use fenceline_analysis::core::Mode::*;

use super::Generator;
use crate::ast::Operator::*;
use crate::ast::*;

const FLAG: Place = Place::Global("v");
const GUARDED: Place = Place::Global("guarded");

impl Generator {
    pub(super) fn guarded_read(&mut self) -> Block {
        match self.below(5) {
            0 => self.read_while_waiting(),
            1 => self.read_then_poll(),
            _ => self.read_in_some_iterations(),
        }
    }

    /// The optimiser may hoist the read above its guard, and unswitch the loop on it.
    fn read_in_some_iterations(&mut self) -> Block {
        let (ready, count, sum) = (self.temporary(), self.temporary(), self.register());
        let (store, load) = self.pick(&[(Rel, Acq), (Rel, Acq), (Sc, Sc), (Rlx, Rlx)]);
        self.partner(|_| vec![GUARDED.store(1, Na), FLAG.store(2, store)]);
        let (value, step) = (GUARDED.load(Na), count.set(Add.of(count, 1)));
        let uses = match self.below(3) {
            0 => sum.set(Add.of(sum, value)),
            1 => when(Eq.of(count, value), [sum.set(1), Statement::Break]),
            _ => {
                let divide = sum.set(Div.of(Add.of(sum, 9), Add.of(count, 1)));
                Statement::If(value, vec![divide], vec![sum.set(Rem.of(7, Or.of(sum, 2)))])
            }
        };
        // The optimiser knows neither the bound nor which iterations read.
        let bound = Add.of(Place::Global("zero").load(Na), 3);
        let guarded = when(And.of(Shr.of(ready, count), 1), [uses]);
        vec![ready.set(FLAG.load(load)), until(Ge.of(count, bound), [guarded, step])]
    }

    /// A failed iteration reads the value that its variable already has.
    fn read_while_waiting(&mut self) -> Block {
        let (last, done) = (self.register(), Place::Global("w"));
        self.partner(|it| {
            let mut writes = vec![FLAG.store(1, Sc), done.store(1, Sc)];
            writes.insert(it.pick(&[1, 1, 2]), GUARDED.store(1, Na));
            writes
        });
        let (leave, read) = (break_if(done.load(Sc)), last.set(GUARDED.load(Na)));
        vec![Statement::Loop(vec![Statement::If(FLAG.load(Sc), vec![leave], vec![read])])]
    }

    /// The value only decides when a counted loop stops polling.
    fn read_then_poll(&mut self) -> Block {
        let (wanted, count) = (self.temporary(), self.byte());
        let (store, load) = self.pick(&[(Rel, Acq), (Rlx, Rlx)]);
        self.partner(|_| vec![GUARDED.store(1, Na), FLAG.store(2, store)]);
        let is_wanted = Eq.of(Place::Global("polled").load(Sc), wanted);
        let poll = until(Ge.of(count, 200), [break_if(is_wanted), count.set(Add.of(count, 1))]);
        vec![when(FLAG.load(load), [wanted.set(GUARDED.load(Na)), poll])]
    }
}
