//! Draws a program. A shape lays out all its threads; the usual one deals them pieces at random, so
//! that features meet. A piece that waits also gives another thread the write that it waits for,
//! though not always, and not always with orderings that suffice.

mod blocking;
mod counts;
mod hoisting;
mod loops;
mod pieces;
mod secrets;
mod straight;
mod threads;
mod writing;

use fenceline_analysis::core::Mode::{self, *};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub use self::straight::RING_VALUES;
pub use self::writing::POSTED;
use crate::ast::*;
use crate::profile::{Profile, Shape};

/// Small, since the plain search has every iteration up to it.
const UNROLL: u32 = 5;

const X: Place = Place::Global("x");
const Y: Place = Place::Global("y");
const DATA: Place = Place::Global("data");

pub fn generate(profile: &Profile, seed: u64) -> Program {
    let mut generator = Generator {
        rng: Xoshiro256PlusPlus::seed_from_u64(seed),
        profile: *profile,
        roles: Vec::new(),
        me: 0,
        unroll: UNROLL,
        secret: None,
        written: Vec::new(),
        seq_cst: 0.0,
        plain: 0.0,
    };
    generator.seq_cst = generator.pick(&[0.0, 0.2, 0.5, 0.8]);
    match generator.weighted(profile.shapes) {
        Shape::Scatter => generator.scatter(0.0),
        Shape::RacyScatter => generator.scatter(0.2),
        Shape::Cycle => generator.cycle(),
        Shape::HandOver => generator.hand_over(),
        Shape::Ring => generator.ring(),
        Shape::RareEvents => generator.rare_events(),
        Shape::LongCount => generator.long_count(),
        Shape::Pieces => return generator.deal_pieces(),
    }
    generator.one_thread_each()
}

struct Generator {
    rng: Xoshiro256PlusPlus,
    profile: Profile,
    roles: Vec<Role>,
    /// The role whose statements are being drawn.
    me: usize,
    unroll: u32,
    secret: Option<u32>,
    /// For each of `SHARED` that a straight-line program has, the last constant written. Constants
    /// differ, to tell writes apart.
    written: Vec<u32>,
    /// The chances that a mode is seq_cst, and that a load or a store is plain.
    seq_cst: f64,
    plain: f64,
}

/// A function in the making.
#[derive(Clone, Default)]
struct Role {
    body: Block,
    registers: usize,
    temporaries: usize,
}

impl Generator {
    fn cast(&mut self, roles: usize) {
        self.roles = vec![Role::default(); roles];
    }

    fn add(&mut self, statements: impl IntoIterator<Item = Statement>) {
        self.roles[self.me].body.extend(statements);
    }

    /// Adds statements to another role, if there is one.
    fn partner(&mut self, draw: impl FnOnce(&mut Self) -> Block) {
        let (me, count) = (self.me, self.roles.len());
        self.me = (me + 1 + self.below((count - 1).max(1))) % count;
        let statements = draw(self);
        self.add(statements);
        self.me = me;
    }

    /// For a statement that must not come after any wait.
    fn open_another_role_with(&mut self, statement: Statement) {
        let other = (self.me + 1) % self.roles.len();
        self.roles[other].body.insert(0, statement);
    }

    fn register(&mut self) -> Local {
        self.roles[self.me].registers += 1;
        Local::Register(self.roles[self.me].registers - 1)
    }

    fn temporary(&mut self) -> Local {
        self.roles[self.me].temporaries += 1;
        Local::Temporary(self.roles[self.me].temporaries - 1)
    }

    fn byte(&mut self) -> Local {
        self.roles[self.me].temporaries += 1;
        Local::Byte(self.roles[self.me].temporaries - 1)
    }

    /// Makes a value a part of the outcome.
    fn note(&mut self, value: impl Into<Expr>) -> Statement {
        self.register().set(value)
    }

    /// One of the role's registers so far.
    fn noted(&mut self) -> Option<Local> {
        let count = self.roles[self.me].registers;
        (count > 0).then(|| Local::Register(self.below(count)))
    }

    fn mode(&mut self, weaker: &[Mode]) -> Mode {
        if self.chance(self.seq_cst) { Sc } else { self.pick(weaker) }
    }

    fn load_mode(&mut self) -> Mode {
        self.mode(&[Rlx, Acq])
    }

    fn store_mode(&mut self) -> Mode {
        self.mode(&[Rlx, Rel])
    }

    fn update_mode(&mut self) -> Mode {
        self.mode(&[Rlx, Acq, Rel, AcqRel])
    }

    fn fence(&mut self) -> Statement {
        Statement::Fence(self.mode(&[Acq, Rel, AcqRel, Sc]))
    }

    /// With any orderings, strong or weak.
    fn cas(&mut self, place: &Place, expected: Local, new: impl Into<Expr>, won: Local) -> Cas {
        let (success, failure, weak) = (self.update_mode(), self.load_mode(), self.chance(0.4));
        Cas { place: place.clone(), expected, new: new.into(), won, success, failure, weak }
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.rng.random_bool(probability)
    }

    fn below(&mut self, end: usize) -> usize {
        self.rng.random_range(0..end)
    }

    fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options.choose(&mut self.rng).unwrap().clone()
    }

    fn weighted<T: Copy>(&mut self, options: &[(T, u32)]) -> T {
        let mut left = self.rng.random_range(0..options.iter().map(|it| it.1).sum::<u32>());
        let is_hit = |it: &&(T, u32)| left.checked_sub(it.1).map(|rest| left = rest).is_none();
        options.iter().find(is_hit).unwrap().0
    }
}
