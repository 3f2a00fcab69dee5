//! Seeded programs around a ring of reads and writes, and their text in the core language.

use std::fmt;

use fenceline_analysis::core::Mode::{self, *};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Every value is below this.
pub const VALUES: u8 = 3;
const MOST_READS: usize = 5;
/// The line of the first instruction, counted from 1.
const FIRST_LINE: u32 = 3;

/// Instruction `n` of a thread leaves what it reads in register `n`.
pub type Register = usize;

#[derive(Clone, Copy)]
pub enum Value {
    Constant(u8),
    Register(Register),
}

#[derive(Clone, Copy)]
pub enum Action {
    Load,
    Store(Value),
    Exchange(Value),
    Cas { expected: u8, new: u8, failure: Mode },
    Fence,
}

#[derive(Clone, Copy)]
pub struct Instruction {
    pub action: Action,
    pub location: usize,
    pub mode: Mode,
    /// It runs only if the register has this value.
    pub guard: Option<(Register, u8)>,
    /// Its address is computed from this.
    pub index: Option<Register>,
    /// Whether a false dependency follows it.
    pub branches: bool,
}

impl Instruction {
    pub fn reads(&self) -> bool {
        !matches!(self.action, Action::Store(_) | Action::Fence)
    }
}

pub struct Test {
    pub threads: Vec<Vec<Instruction>>,
}

struct Generator {
    rng: Xoshiro256PlusPlus,
    /// The chances of each thing that orders, and of an update in place of a load or a store.
    order: f64,
    updates: f64,
}

impl Generator {
    fn mode(&mut self, stronger: &[Mode]) -> Mode {
        if self.rng.random_bool(self.order) {
            *stronger.choose(&mut self.rng).unwrap()
        } else {
            Rlx
        }
    }

    fn instruction(
        &mut self,
        earlier: &[Instruction],
        location: usize,
        reads: bool,
    ) -> Instruction {
        let loaded: Vec<Register> = (0..earlier.len()).filter(|&it| earlier[it].reads()).collect();
        let [data, guard, index] = [1.5, 1.5, 0.7].map(|weight| {
            loaded
                .choose(&mut self.rng)
                .copied()
                .filter(|_| self.rng.random_bool(weight * self.order))
        });
        let [constant, expected, tested] =
            [1, 0, 0].map(|least| self.rng.random_range(least..VALUES));
        let value = data.map_or(Value::Constant(constant), Value::Register);
        let (action, mode) = match (self.rng.random_bool(self.updates), reads) {
            (false, true) => (Action::Load, self.mode(&[Acq])),
            (false, false) => (Action::Store(value), self.mode(&[Rel])),
            _ if self.rng.random_bool(0.5) => {
                (Action::Exchange(value), self.mode(&[Acq, Rel, AcqRel]))
            }
            _ => {
                let failure = self.mode(&[Rlx, Acq]);
                (Action::Cas { expected, new: constant, failure }, self.mode(&[Acq, Rel, AcqRel]))
            }
        };
        let (guard, branches) =
            (guard.map(|it| (it, tested)), reads && self.rng.random_bool(self.order));
        Instruction { action, location, mode, guard, index, branches }
    }

    fn thread(&mut self, from: usize, to: usize, locations: usize) -> Vec<Instruction> {
        let mut accesses = vec![(from, true), (to, false)];
        for _ in 0..*[0, 0, 1, 1, 2].choose(&mut self.rng).unwrap() {
            let extra = (self.rng.random_range(0..locations), self.rng.random_bool(0.5));
            accesses.insert(self.rng.random_range(0..=accesses.len()), extra);
        }
        let mut body = Vec::new();
        for (location, reads) in accesses {
            let instruction = self.instruction(&body, location, reads);
            body.push(instruction);
            if self.rng.random_bool(self.order / 2.0) {
                let mode = *[Acq, Rel, AcqRel].choose(&mut self.rng).unwrap();
                body.push(Instruction {
                    action: Action::Fence,
                    mode,
                    branches: false,
                    ..instruction
                });
            }
        }
        body
    }
}

impl Test {
    pub fn new(seed: u64) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let count = *[2, 2, 3].choose(&mut rng).unwrap();
        let locations = rng.random_range(2..=3);
        let order = *[0.1, 0.2, 0.35].choose(&mut rng).unwrap();
        let updates = *[0.0, 0.2, 0.7].choose(&mut rng).unwrap();
        let mut generator = Generator { rng, order, updates };
        loop {
            let ring = |thread: usize| thread % count % locations;
            let threads: Vec<_> =
                (0..count).map(|it| generator.thread(ring(it), ring(it + 1), locations)).collect();
            if threads.iter().flatten().filter(|it| it.reads()).count() <= MOST_READS {
                return Self { threads };
            }
        }
    }

    /// Puts a false dependency after the instructions on these lines.
    pub fn branch_after(&mut self, lines: &[u32]) {
        for (instruction, line) in self.threads.iter_mut().flatten().zip(FIRST_LINE..) {
            instruction.branches |= lines.contains(&line);
        }
    }
}

/// One instruction to a line.
impl fmt::Display for Test {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "global x0; global x1; global x2; global spill0; global spill1; global spill2;"
        )?;
        let calls: Vec<_> = (0..self.threads.len()).map(|thread| format!("t{thread}()")).collect();
        writeln!(f, "fn main() {{ ({}); }}", calls.join(" ||| "))?;
        for (thread, body) in self.threads.iter().enumerate() {
            write!(f, "fn t{thread}() {{ ")?;
            for (own, it) in body.iter().enumerate() {
                write!(f, "var r{own} = 0; ")?;
                let place = match it.index {
                    Some(index) => format!("[offset(x{}, r{index} ^ r{index})]", it.location),
                    None => format!("[x{}]", it.location),
                };
                // In memory that the simplifier leaves alone.
                let value = |value: Value| match value {
                    Value::Constant(constant) => (String::new(), constant.to_string()),
                    Value::Register(from) => {
                        (format!("[spill{thread}] = r{from}; "), format!("[spill{thread}]"))
                    }
                };
                let mode = it.mode.short_name();
                let mut text = match it.action {
                    Action::Load => format!("r{own} = {place}_{mode};"),
                    Action::Store(new) => {
                        let (spill, new) = value(new);
                        format!("{spill}{place}_{mode} = {new};")
                    }
                    Action::Exchange(new) => {
                        let (spill, new) = value(new);
                        format!("{spill}r{own} = exchange({place}, {new}, {mode});")
                    }
                    Action::Cas { expected, new, failure } => format!(
                        "let (old, wrote) = cas({place}, {expected}, {new}, {mode}, {}); r{own} = old;",
                        failure.short_name()
                    ),
                    Action::Fence => format!("fence({mode});"),
                };
                if it.branches {
                    text += &format!(" depend(r{own});");
                }
                if let Some((register, value)) = it.guard {
                    text = format!("if r{register} == {value} {{ {text} }}");
                }
                writeln!(f, "{text}{}", if own + 1 == body.len() { " }" } else { "" })?;
            }
        }
        Ok(())
    }
}
