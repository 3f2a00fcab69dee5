//! The shapes with no loop, which a brute force can check.

use fenceline_analysis::core::Mode::{self, *};

use super::Generator;
use crate::ast::Operator::*;
use crate::ast::*;
use crate::routines::DEPEND;

/// Every value of a ring is below this.
pub const RING_VALUES: u32 = 3;
const MOST_RING_READS: usize = 5;

fn place(location: usize) -> Place {
    Place::Global(SHARED[location])
}

impl Generator {
    fn cast_two_to_four(&mut self) -> usize {
        let threads = self.pick(&[2, 2, 3, 3, 3, 4]);
        self.cast(threads);
        threads
    }

    /// Any statements, on one to three locations.
    pub(super) fn scatter(&mut self, plain: f64) {
        let threads = self.cast_two_to_four();
        self.plain = plain;
        self.written = vec![0; self.pick(&[1, 2, 2, 2, 3])];
        let most = if self.written.len() == 1 { 6 } else { 8 };
        for index in 0..threads + 2 + self.below(most - threads - 1) {
            self.me = if index < threads { index } else { self.below(threads) };
            let statements = self.any_statement(true);
            self.add(statements);
        }
    }

    /// Each thread starts at the location where the one before it ends. This gives store
    /// buffering, IRIW, 2+2W and their kin, on which seq_cst accesses and fences decide.
    pub(super) fn cycle(&mut self) {
        let threads = self.cast_two_to_four();
        self.seq_cst = self.pick(&[0.3, 0.7, 0.9, 1.0]);
        let locations = 2 + self.below(threads - 1);
        self.written = vec![0; locations];
        let fences = self.pick(&[0.0, 0.3, 0.9]);
        let (mut location, mut moves) = (0, locations);
        let mut ended_reading = true;
        for thread in 0..threads {
            self.me = thread;
            let moves_on = self.below(threads - thread) < moves;
            // Two reads in a row would be no edge of the cycle.
            let mut reads = !ended_reading && self.chance(0.6);
            let mut body = self.read_or_write(location, reads);
            if moves_on {
                (location, moves) = ((location + 1) % locations, moves - 1);
                if self.chance(fences) {
                    body.push(self.fence());
                } else if self.chance(0.15) {
                    body.extend(self.any_statement(false));
                }
                reads = self.chance(0.6);
                body.extend(self.read_or_write(location, reads));
            }
            ended_reading = reads;
            self.add(body);
        }
    }

    /// Location 0 goes from thread to thread under flags, so the modes decide whether it races.
    pub(super) fn hand_over(&mut self) {
        let threads = self.cast_two_to_four();
        self.seq_cst = self.seq_cst.min(0.2);
        self.written = vec![0; threads];
        let mut flag = 0;
        for thread in 0..threads {
            self.me = thread;
            let is_last = thread + 1 == threads;
            if thread > 0 && !is_last && self.chance(0.5) {
                // A bystander, which continues the release sequence or breaks it.
                let bystander =
                    if self.chance(0.8) { self.update(flag) } else { vec![self.write(flag, Rlx)] };
                self.add(bystander);
                continue;
            }
            let mut owned = Vec::new();
            let guard = (thread > 0).then(|| self.take_over(flag, &mut owned));
            for _ in 0..self.pick(&[1, 1, 2]) {
                let mode = self.pick(&[Na, Na, Na, Rlx]);
                let reads = self.chance(if thread == 0 { 0.2 } else { 0.6 });
                owned.push(if reads {
                    self.note(place(0).load(mode))
                } else {
                    self.write(0, mode)
                });
            }
            if !is_last {
                flag += 1;
                self.pass_on(flag, &mut owned);
            }
            match guard {
                Some(guard) => self.add([when(guard, owned)]),
                None => self.add(owned),
            }
        }
    }

    /// Reads the flag, and gives the test under which the thread runs `owned`.
    fn take_over(&mut self, flag: usize, owned: &mut Block) -> Expr {
        let by_fence = self.chance(0.35);
        let mode = if by_fence { Rlx } else { self.pick(&[Acq, Acq, Acq, Acq, Sc, Rlx]) };
        let read = if self.chance(0.25) {
            self.update(flag)
        } else {
            vec![self.note(place(flag).load(mode))]
        };
        self.add(read);
        owned.extend(by_fence.then(|| Statement::Fence(self.pick(&[Acq, Acq, AcqRel, Sc, Rel]))));
        let (op, value) = self.pick(&[(Ne, 0), (Eq, 1), (Eq, 2)]);
        op.of(Local::Register(self.roles[self.me].registers - 1), value)
    }

    fn pass_on(&mut self, flag: usize, owned: &mut Block) {
        let by_fence = self.chance(0.35);
        owned.extend(by_fence.then(|| Statement::Fence(self.pick(&[Rel, Rel, AcqRel, Sc, Acq]))));
        let mode = if by_fence { Rlx } else { self.pick(&[Rel, Rel, Rel, Rel, Sc, Rlx]) };
        owned.extend(if self.chance(0.15) {
            self.update(flag)
        } else {
            vec![self.write(flag, mode)]
        });
        // This is where rc11 and rc20 differ.
        owned.extend(self.chance(0.3).then(|| self.write(flag, Rlx)));
    }

    fn any_statement(&mut self, may_branch: bool) -> Block {
        let location = self.below(self.written.len());
        match (self.below(20), self.noted()) {
            (0..4, Some(loaded)) if may_branch => {
                let condition = self.pick(&[Eq, Ne, Lt, Ge]).of(loaded, self.pick(&[0, 1, 1, 2]));
                let then = self.any_statement(false);
                let otherwise = self.chance(0.3).then(|| self.any_statement(false));
                vec![Statement::If(condition, then, otherwise.unwrap_or_default())]
            }
            (4..7, _) if !self.roles[self.me].body.is_empty() => vec![self.fence()],
            (7..11, _) => self.update(location),
            _ => {
                let reads = self.chance(0.5);
                self.read_or_write(location, reads)
            }
        }
    }

    fn read_or_write(&mut self, location: usize, reads: bool) -> Block {
        if self.chance(0.1) {
            return self.update(location);
        }
        let mode = match reads {
            _ if self.chance(self.plain) => Na,
            true => self.load_mode(),
            false => self.store_mode(),
        };
        vec![if reads { self.note(place(location).load(mode)) } else { self.write(location, mode) }]
    }

    fn write(&mut self, location: usize, mode: Mode) -> Statement {
        place(location).store(self.value_for(location), mode)
    }

    /// A read-modify-write or a compare-exchange. The thread's newest register has what it read.
    fn update(&mut self, location: usize) -> Block {
        let operand = self.value_for(location);
        if self.chance(0.55) {
            let op = self.chance(0.65).then(|| self.pick(&Operator::FETCH));
            let update = place(location).update(op, operand, self.update_mode());
            return vec![self.note(update)];
        }
        let (won, expected) = (self.register(), self.register());
        let cas = Statement::Cas(self.cas(&place(location), expected, operand, won));
        match self.pick(&[0, 0, 1, 2]) {
            0 => vec![cas],
            value => vec![expected.set(value), cas],
        }
    }

    fn value_for(&mut self, location: usize) -> Expr {
        match (self.below(10), self.noted()) {
            (0, Some(loaded)) => loaded.into(),
            (1, Some(loaded)) => Add.of(loaded, 1),
            // A write of a value that is already there is still a write of its own.
            (2, _) => self.written[location].into(),
            _ => {
                self.written[location] += 1;
                self.written[location].into()
            }
        }
    }

    /// Each thread reads one location and writes the next, with or without what would order the two.
    pub(super) fn ring(&mut self) {
        let (threads, locations) = (self.pick(&[2, 2, 3]), self.pick(&[2, 3]));
        let (order, updates) = (self.pick(&[0.1, 0.2, 0.35]), self.pick(&[0.0, 0.2, 0.7]));
        loop {
            self.cast(threads);
            for thread in 0..threads {
                self.me = thread;
                let [from, to] = [thread, thread + 1].map(|it| it % threads % locations);
                let mut accesses = vec![(from, true), (to, false)];
                for _ in 0..self.pick(&[0, 0, 1, 1, 2]) {
                    let extra = (self.below(locations), self.chance(0.5));
                    accesses.insert(self.below(accesses.len() + 1), extra);
                }
                // A write that is read back, and then often decides the thread's last access.
                let reads_back = self.chance(0.25);
                if reads_back {
                    let (location, last) = (self.pick(&[from, from, 2]), accesses.len() - 1);
                    accesses.splice(last..last, [(location, false), (location, true)]);
                }
                let count = accesses.len();
                for (index, (location, reads)) in accesses.into_iter().enumerate() {
                    let updates = self.chance(updates);
                    let is_chained = reads_back && index + 1 == count && self.chance(0.8);
                    self.ring_access(location, reads, updates, order, is_chained);
                }
            }
            if self.roles.iter().map(|role| role.registers).sum::<usize>() <= MOST_RING_READS {
                return;
            }
        }
    }

    /// `order` is the chance of each thing that orders. What `is_chained` writes what was last read.
    fn ring_access(
        &mut self,
        location: usize,
        reads: bool,
        updates: bool,
        order: f64,
        is_chained: bool,
    ) {
        let [data, guard, index] =
            [1.5, 1.5, 0.7].map(|weight| self.noted().filter(|_| self.chance(weight * order)));
        let [constant, expected, tested] =
            [1, 0, 0].map(|least| least + self.below((RING_VALUES - least) as usize) as u32);
        let [load, store, update, failure] = [&[Acq][..], &[Rel], &[Acq, Rel, AcqRel], &[Rlx, Acq]]
            .map(|stronger| if self.chance(order) { self.pick(stronger) } else { Rlx });
        let place = index.map_or(place(location), |index| Place::Indexed(SHARED[location], index));
        let latest = self.roles[self.me].registers.checked_sub(1).map(Local::Register);
        let data = latest.filter(|_| is_chained).or(data);
        let value = data.map_or(Expr::Constant(constant), Expr::Local);
        let register = (reads || updates).then(|| self.register());
        let mut access = match register {
            None => vec![place.store(value, store)],
            Some(register) if !updates => vec![register.set(place.load(load))],
            Some(register) if self.chance(0.65) => {
                let op = self.chance(0.4).then_some(Operator::And);
                vec![register.set(place.update(op, value, update))]
            }
            Some(register) => {
                let won = self.temporary();
                let cas = self.cas(&place, register, value, won);
                let cas = Cas { success: update, failure, weak: false, ..cas };
                vec![register.set(expected), Statement::Cas(cas)]
            }
        };
        let depends = register.filter(|_| reads && self.chance(order));
        access.extend(depends.map(|register| DEPEND.run([register.into()])));
        if self.chance(order / 2.0) {
            access.push(Statement::Fence(self.pick(&[Acq, Rel, AcqRel])));
        }
        match guard {
            Some(guard) => self.add([when(Eq.of(guard, tested), access)]),
            None => self.add(access),
        }
    }
}
