//! Seeded litmus tests, small enough for the reference model.

use fenceline_analysis::core::Mode::{self, *};
use fenceline_analysis::litmus::*;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// A test of two to four threads whose outcomes show every register and every location.
pub fn generate(seed: u64) -> Test {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let threads = *[2, 2, 3, 3, 3, 4].choose(&mut rng).unwrap();
    let seq_cst = *[0.0, 0.2, 0.5, 0.8].choose(&mut rng).unwrap();
    let threads = vec![Thread::default(); threads];
    let mut generator = Generator { rng, threads, written: Vec::new(), seq_cst, plain: 0.0 };
    match generator.rng.random_range(0..20) {
        0..5 => generator.scatter(0.0),
        5..7 => generator.scatter(0.2),
        7..14 => generator.cycle(),
        _ => generator.hand_over(),
    }
    let Generator { threads, written, .. } = generator;
    let names = ["x", "y", "z", "w", "v"].into_iter().take(written.len());
    let registers = threads.iter().enumerate().flat_map(|(thread, code)| {
        (0..code.registers.len()).map(move |register| Observable::Register { thread, register })
    });
    Test {
        name: format!("seed-{seed}"),
        locations: names.map(|name| Location { name: name.into(), initial: 0 }).collect(),
        listed: registers.chain((0..written.len()).map(Observable::Location)).collect(),
        threads,
        ..Test::default()
    }
}

struct Generator {
    rng: Xoshiro256PlusPlus,
    threads: Vec<Thread>,
    /// For each location, the last constant written; constants differ, to tell writes apart.
    written: Vec<i32>,
    /// The chances that a mode is seq_cst, and that a load or a store is plain.
    seq_cst: f64,
    plain: f64,
}

impl Generator {
    /// Any statements, on one to three locations.
    fn scatter(&mut self, plain: f64) {
        self.plain = plain;
        self.written = vec![0; self.pick(&[1, 2, 2, 2, 3])];
        let threads = self.threads.len();
        let most = if self.written.len() == 1 { 6 } else { 8 };
        for index in 0..self.rng.random_range(threads + 2..=most) {
            let thread = if index < threads { index } else { self.rng.random_range(0..threads) };
            let statement = self.statement(thread, true);
            self.threads[thread].body.push(statement);
        }
    }

    /// Each thread starts at the location where the one before it ends. This gives store
    /// buffering, IRIW, 2+2W and their kin, on which seq_cst accesses and fences decide.
    fn cycle(&mut self) {
        self.seq_cst = self.pick(&[0.3, 0.7, 0.9, 1.0]);
        let threads = self.threads.len();
        let locations = self.rng.random_range(2..=threads);
        self.written = vec![0; locations];
        let fences = self.pick(&[0.0, 0.3, 0.9]);
        let (mut location, mut moves) = (0, locations);
        let mut ended_reading = true;
        for thread in 0..threads {
            let moves_on = self.rng.random_range(0..threads - thread) < moves;
            // Two reads in a row would be no edge of the cycle.
            let mut reads = !ended_reading && self.chance(0.6);
            let mut body = vec![self.access(thread, location, reads)];
            if moves_on {
                (location, moves) = ((location + 1) % locations, moves - 1);
                if self.chance(fences) {
                    body.push(self.fence());
                } else if self.chance(0.15) {
                    body.push(self.statement(thread, false));
                }
                reads = self.chance(0.6);
                body.push(self.access(thread, location, reads));
            }
            ended_reading = reads;
            self.threads[thread].body = body;
        }
    }

    /// Location 0 goes from thread to thread under flags, so the modes decide whether it races.
    fn hand_over(&mut self) {
        self.seq_cst = self.seq_cst.min(0.2);
        let threads = self.threads.len();
        self.written = vec![0; threads];
        let mut flag = 0;
        for thread in 0..threads {
            if thread > 0 && thread + 1 < threads && self.chance(0.5) {
                // A bystander, which continues the release sequence or breaks it.
                let bystander = if self.chance(0.8) {
                    self.update(thread, flag)
                } else {
                    self.store(thread, flag, Rlx)
                };
                self.threads[thread].body.push(bystander);
                continue;
            }
            let (mut body, mut owned) = (Vec::new(), Vec::new());
            let mut guard = None;
            if thread > 0 {
                let by_fence = self.chance(0.35);
                let mode = if by_fence { Rlx } else { self.pick(&[Acq, Acq, Acq, Acq, Sc, Rlx]) };
                body.push(if self.chance(0.25) {
                    self.update(thread, flag)
                } else {
                    self.load(thread, flag, mode)
                });
                owned.extend(
                    by_fence.then(|| Statement::Fence(self.pick(&[Acq, Acq, AcqRel, Sc, Rel]))),
                );
                let seen = Expr::Register(self.threads[thread].registers.len() - 1);
                let (op, value) =
                    self.pick(&[(Operator::Ne, 0), (Operator::Eq, 1), (Operator::Eq, 2)]);
                guard = Some(Expr::binary(op, seen, Expr::Constant(value)));
            }
            for _ in 0..self.pick(&[1, 1, 2]) {
                let mode = self.pick(&[Na, Na, Na, Rlx]);
                let reads = self.chance(if thread == 0 { 0.2 } else { 0.6 });
                owned.push(if reads {
                    self.load(thread, 0, mode)
                } else {
                    self.store(thread, 0, mode)
                });
            }
            if thread + 1 < threads {
                flag += 1;
                let by_fence = self.chance(0.35);
                owned.extend(
                    by_fence.then(|| Statement::Fence(self.pick(&[Rel, Rel, AcqRel, Sc, Acq]))),
                );
                let mode = if by_fence { Rlx } else { self.pick(&[Rel, Rel, Rel, Rel, Sc, Rlx]) };
                owned.push(if self.chance(0.15) {
                    self.update(thread, flag)
                } else {
                    self.store(thread, flag, mode)
                });
                // This is where rc11 and rc20 differ.
                owned.extend(self.chance(0.3).then(|| self.store(thread, flag, Rlx)));
            }
            match guard {
                Some(condition) => {
                    body.push(Statement::If { condition, then: owned, otherwise: Vec::new() })
                }
                None => body = owned,
            }
            self.threads[thread].body = body;
        }
        self.written.truncate(flag + 1);
    }

    fn statement(&mut self, thread: usize, may_branch: bool) -> Statement {
        let location = self.rng.random_range(0..self.written.len());
        match (self.rng.random_range(0..20), self.loaded(thread)) {
            (0..4, Some(loaded)) if may_branch => {
                let op = self.pick(&[Operator::Eq, Operator::Ne, Operator::Lt, Operator::Ge]);
                let condition = Expr::binary(op, loaded, Expr::Constant(self.pick(&[0, 1, 1, 2])));
                let then = vec![self.statement(thread, false)];
                let otherwise = self.chance(0.3).then(|| self.statement(thread, false));
                Statement::If { condition, then, otherwise: otherwise.into_iter().collect() }
            }
            (4..7, _) if !self.threads[thread].body.is_empty() => self.fence(),
            (7..11, _) => self.update(thread, location),
            _ => {
                let reads = self.chance(0.5);
                self.access(thread, location, reads)
            }
        }
    }

    fn access(&mut self, thread: usize, location: LocationId, reads: bool) -> Statement {
        if self.chance(0.1) {
            return self.update(thread, location);
        }
        let mode = if self.chance(self.plain) {
            Na
        } else {
            self.mode(&[Rlx, if reads { Acq } else { Rel }])
        };
        if reads { self.load(thread, location, mode) } else { self.store(thread, location, mode) }
    }

    fn fence(&mut self) -> Statement {
        Statement::Fence(self.mode(&[Acq, Rel, AcqRel, Sc]))
    }

    fn load(&mut self, thread: usize, location: LocationId, mode: Mode) -> Statement {
        Statement::Assign(self.register(thread), Expr::Load { location, mode })
    }

    fn store(&mut self, thread: usize, location: LocationId, mode: Mode) -> Statement {
        Statement::Store { location, value: self.value(thread, location), mode }
    }

    /// A read-modify-write or a compare-and-swap. The thread's newest register has what it read.
    fn update(&mut self, thread: usize, location: LocationId) -> Statement {
        let mode = self.mode(&[Rlx, Acq, Rel, AcqRel]);
        let operand = Box::new(self.value(thread, location));
        if self.chance(0.55) {
            let op = self.chance(0.65).then(|| self.pick(&Operator::FETCH).0);
            return Statement::Assign(
                self.register(thread),
                Expr::Rmw { location, op, operand, mode },
            );
        }
        let (failure, weak) = (self.mode(&[Rlx, Acq]), self.chance(0.4));
        let (wrote, register) = (self.register(thread), self.register(thread));
        let expected = Expected::Register(register);
        let cas = Statement::Assign(
            wrote,
            Expr::Cas { location, expected, new: operand, success: mode, failure, weak },
        );
        match self.pick(&[0, 0, 1, 2]) {
            0 => cas,
            value => Statement::If {
                condition: Expr::Constant(1),
                then: vec![Statement::Assign(register, Expr::Constant(value)), cas],
                otherwise: Vec::new(),
            },
        }
    }

    fn value(&mut self, thread: usize, location: LocationId) -> Expr {
        match (self.rng.random_range(0..10), self.loaded(thread)) {
            (0, Some(loaded)) => loaded,
            (1, Some(loaded)) => Expr::binary(Operator::Add, loaded, Expr::Constant(1)),
            // A write of a value that is already there is still a write of its own.
            (2, _) => Expr::Constant(self.written[location]),
            _ => {
                self.written[location] += 1;
                Expr::Constant(self.written[location])
            }
        }
    }

    fn loaded(&mut self, thread: usize) -> Option<Expr> {
        let count = self.threads[thread].registers.len();
        (count > 0).then(|| Expr::Register(self.rng.random_range(0..count)))
    }

    fn register(&mut self, thread: usize) -> Register {
        let registers = &mut self.threads[thread].registers;
        registers.push(format!("r{}", registers.len()));
        registers.len() - 1
    }

    fn mode(&mut self, weaker: &[Mode]) -> Mode {
        if self.chance(self.seq_cst) { Sc } else { self.pick(weaker) }
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.rng.random_bool(probability)
    }

    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        *options.choose(&mut self.rng).unwrap()
    }
}
