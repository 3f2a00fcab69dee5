//! Counts that several threads add to: statistics, reference counts and barriers, with all that
//! lets a thread tell the order of the additions.

use fenceline_analysis::core::Mode::{self, *};

use super::{DATA, Generator};
use crate::ast::Operator::*;
use crate::ast::*;

impl Generator {
    /// Gives most of the threads a part. The count goes up to `goal`, so a clone subtracts.
    pub(super) fn shared_count(&mut self) -> Block {
        let (me, roles) = (self.me, self.roles.len());
        let count = Place::Global(self.pick(&["z", "z", "w"]));
        let goal = self.pick(&[roles, roles, roles, roles, roles + 1, 3, 2]) as u32;
        let (kind, mode) = (self.below(8), self.pick(&[Rel, AcqRel, AcqRel, Rlx, Sc]));
        for role in 0..roles {
            self.me = role;
            let mode = if self.chance(0.85) { mode } else { self.update_mode() };
            let mut part = if self.chance(0.3) { self.access() } else { Vec::new() };
            part.extend(self.chance(0.15).then(|| Statement::Do(DATA.load(Na))));
            part.extend(match if self.chance(0.9) { kind } else { self.below(9) } {
                0 => self.statistic(&count, mode),
                1..6 => self.last_one_out(&count, goal, mode),
                6 | 7 => self.latch(&count, goal, mode),
                _ => self.onlooker(&count, goal),
            });
            part.extend(if self.chance(0.4) { self.access() } else { Vec::new() });
            self.add(part);
        }
        self.me = me;
        Vec::new()
    }

    fn statistic(&mut self, count: &Place, mode: Mode) -> Block {
        let op = self.pick(&[Add, Add, Sub]);
        vec![Statement::Do(count.update(Some(op), self.pick(&[1, 1, 2, 0]), mode))]
    }

    fn last_one_out(&mut self, count: &Place, goal: u32, mode: Mode) -> Block {
        let mut part = Vec::new();
        let shares = if self.chance(0.2) { 2 } else { 1 };
        // A clone that comes after its thread's first drop may find the count gone.
        let clone_at = self.pick(&[0, 0, 0, 1]);
        for share in 0..shares {
            if shares == 2 && share == clone_at {
                part.push(Statement::Do(count.update(Some(Sub), 1, Rlx)));
            }
            let old = count.update(Some(Add), 1, mode);
            let is_last = match self.below(8) {
                0 => Eq.of(Add.of(old, 1), goal),
                1 => Eq.of(Rem.of(old, goal), goal - 1),
                2 if shares == 1 => Ge.of(old, goal - 1),
                _ => Eq.of(old, goal - 1),
            };
            let mut deeds = Vec::from_iter(self.chance(0.6).then_some(Statement::Fence(Acq)));
            deeds.push(self.note(1));
            match self.below(8) {
                0 | 1 => deeds.push(DATA.store(1, Na)),
                2 => deeds.push(count.store(0, self.store_mode())),
                3 => deeds.extend([Statement::Do(count.load(Acq)), DATA.store(1, Na)]),
                4 | 5 => deeds.extend(self.access()),
                _ => {}
            }
            part.push(when(is_last, deeds));
        }
        part
    }

    fn latch(&mut self, count: &Place, goal: u32, mode: Mode) -> Block {
        let mut part = Vec::new();
        for round in 1..=self.pick(&[1, 1, 1, 2]) {
            part.push(Statement::Do(count.update(Some(Add), 1, mode)));
            let (op, load) = (self.pick(&[Ge, Ge, Eq]), count.load(self.load_mode()));
            part.extend(self.chance(0.7).then(|| until(op.of(load, round * goal), [])));
        }
        part
    }

    fn onlooker(&mut self, count: &Place, goal: u32) -> Block {
        let (load, mode) = (count.load(self.load_mode()), self.update_mode());
        vec![match self.below(6) {
            0 => self.note(load),
            1 => self.note(Eq.of(load, goal)),
            2 => self.note(Eq.of(load, 100)),
            3 => self.note(Eq.of(count.update(Some(Add), 1, mode), 0)),
            4 => Statement::Do(count.update(None, 1, mode)),
            _ => count.store(1, self.store_mode()),
        }]
    }
}
