//! Deals pieces to the threads and writes `main`, with all that can set like threads apart.

use fenceline_analysis::core::Mode::*;

use super::pieces::LAST;
use super::{DATA, Generator, X, Y};
use crate::ast::Operator::*;
use crate::ast::*;
use crate::profile::Piece;
use crate::routines::*;

/// Plain, and touched by `main` between its spawns or its joins.
const BETWEEN: Place = Place::Global("between");
/// The time before the first spawn.
const START: Place = Place::Global("start");

/// What lets a thread know that it is not its like.
#[derive(Clone, Copy, PartialEq)]
enum Telltale {
    Identifier,
    AddressOrder,
    AddressBits,
    ReadsBetween,
    WritesBetween,
    Result,
    WritesArgument,
    ReadsArgument,
    KeptPointer,
    Time,
}

impl Generator {
    pub(super) fn one_thread_each(self) -> Program {
        let handles = 0..self.roles.len();
        let spawn = |it| Statement::Spawn { handle: it, function: it, argument: Argument::Common };
        let main = handles.clone().map(spawn).chain(handles.map(Statement::Join)).collect();
        self.finish(main)
    }

    fn finish(self, main: Block) -> Program {
        let functions = self.roles.into_iter().map(|role| role.body).collect();
        Program { main, functions, secret: self.secret, unroll: self.unroll }
    }

    pub(super) fn deal_pieces(mut self) -> Program {
        let lineup = self.pick(self.profile.lineups);
        let functions = lineup.iter().max().unwrap() + 1;
        let has_likes = functions < lineup.len();
        let main_works = lineup.len() == 1 || self.chance(self.profile.main_works);
        self.cast(functions + usize::from(main_works));
        // A piece of like threads runs several times.
        let most = (self.profile.size * functions).div_ceil(lineup.len());
        let least = if self.profile.size > 3 { functions.min(most) } else { 1 };
        let (first, mut telltale) = (self.below(self.roles.len()), None);
        for index in 0..least + self.below(most + 1 - least) {
            self.me = (first + index) % self.roles.len();
            match self.weighted(self.profile.pieces) {
                Piece::Telltale => telltale = Some(self.telltale()),
                piece => self.piece(piece),
            }
        }
        if has_likes && telltale.is_none() && self.chance(2.0 * self.profile.meddling) {
            self.me = 0;
            telltale = Some(self.telltale());
        }
        self.roles.resize(functions + 1, Default::default());
        self.me = functions;
        let main = self.main(lineup, if has_likes { self.profile.meddling } else { 0.0 }, telltale);
        self.roles.pop();
        self.finish(main)
    }

    fn main(&mut self, lineup: &[usize], meddling: f64, telltale: Option<Telltale>) -> Block {
        let work = std::mem::take(&mut self.roles[self.me].body);
        // Whatever a thread looks for is likely to be there.
        let chance_of = |sought| if telltale == Some(sought) { 0.8 } else { meddling / 3.0 };
        let mut main =
            Vec::from_iter((telltale == Some(Telltale::Time)).then(|| START.store(NOW.of([]), Na)));
        // A secret that nothing reads leaves the check inconclusive.
        main.extend(self.secret.map(|_| Statement::Do(Place::Global("key").load(Na))));
        let usual = if self.secret.is_some() || telltale.is_some() && self.chance(0.7) {
            Argument::Fresh(0)
        } else if !work.is_empty() && self.chance(0.6) {
            Argument::Stack
        } else {
            self.pick(&[Argument::Common, Argument::Common, Argument::Fresh(0)])
        };
        for (handle, &function) in lineup.iter().enumerate() {
            let argument = match handle {
                0 if self.chance(chance_of(Telltale::KeptPointer)) => Argument::Kept,
                1.. if self.chance(chance_of(Telltale::ReadsArgument) / 2.0) => Argument::Fresh(1),
                _ => usual,
            };
            main.push(Statement::Spawn { handle, function, argument });
            if handle + 1 < lineup.len() {
                main.extend(self.chance(chance_of(Telltale::Time)).then(|| SLEEP.run([2.into()])));
                let writes = self.chance(chance_of(Telltale::ReadsBetween) / 2.0);
                main.extend(writes.then(|| BETWEEN.store(2, Na)));
                main.extend(self.chance(meddling / 3.0).then(|| X.store(3, Rlx)));
            }
        }
        main.extend(work);
        for handle in 0..lineup.len() {
            main.push(Statement::Join(handle));
            let reads = self.chance(chance_of(Telltale::WritesBetween) / 2.0);
            main.extend(reads.then(|| self.note(BETWEEN.load(Na))));
            main.extend(self.chance(meddling / 3.0).then(|| self.note(Y.load(Rlx))));
        }
        if self.chance(chance_of(Telltale::WritesArgument)) {
            if let Some(Statement::Spawn { argument, .. }) = main.first_mut() {
                *argument = Argument::Kept;
            }
            main.push(self.note(READ_LEADER.of([])));
        }
        let mut stores_last = false;
        for role in &mut self.roles {
            visit_block(&mut role.body, &mut |it| {
                stores_last |= matches!(it, Statement::Store(place, ..) if *place == LAST);
            });
        }
        if stores_last {
            let reads = self.pick(&[&[Rlx][..], &[Sc], &[Rlx, Rlx], &[Na], &[]]);
            main.extend(reads.iter().map(|&mode| self.note(LAST.load(mode))));
        }
        main
    }

    fn telltale(&mut self) -> Telltale {
        use Telltale::*;
        let telltale = self.pick(&[
            Identifier,
            AddressOrder,
            AddressBits,
            ReadsBetween,
            WritesBetween,
            Result,
            WritesArgument,
            ReadsArgument,
            KeptPointer,
            KeptPointer,
            Time,
            Time,
        ]);
        let ticket = Y.update(Some(Add), 1, Rlx);
        let is_first = Eq.of(ticket.clone(), 0);
        let statement = match telltale {
            Identifier => when(is_first, [self.note(THREAD_ID.of([]))]),
            AddressOrder => self.note(ADDRESS_ORDER.of([])),
            AddressBits => when(is_first, [self.note(ADDRESS_BITS.of([]))]),
            ReadsBetween => when(Eq.of(ticket, 1), [self.note(BETWEEN.load(Na))]),
            WritesBetween => when(is_first, [BETWEEN.store(1, Na)]),
            Result => Local::Result.set(ticket),
            WritesArgument => Place::Argument(0).store(ticket, Na),
            ReadsArgument => self.part_ways(Place::Argument(0).load(Na), ticket),
            KeptPointer => self.part_ways(IS_LEADER.of([]), ticket),
            Time => self.part_ways(Lt.of(Sub.of(NOW.of([]), START.load(Na)), 2), ticket),
        };
        self.add([statement]);
        telltale
    }

    fn part_ways(&mut self, test: Expr, ticket: Expr) -> Statement {
        if self.chance(0.5) {
            return when(Eq.of(ticket, 0), [self.note(test)]);
        }
        let (store, load) = (X.store(1, self.store_mode()), X.load(self.load_mode()));
        Statement::If(test, vec![store], vec![self.note(load)])
    }

    /// Threads that now and then do what calls for a lesson, or is a bug, or cannot be followed.
    pub(super) fn rare_events(&mut self) {
        let go = Place::Global("go");
        self.cast(3);
        for thread in 0..3 {
            self.me = thread;
            let (first, second) = (self.register(), self.register());
            let count = X.update(Some(Add), 1, Rlx);
            let other = self.pick(&[X.load(Rlx), Y.load(Rlx), count.clone()]);
            let deed = match self.below(8) {
                0 | 1 => {
                    vec![until(go.load(self.pick(&[Acq, Rlx])), [Statement::Do(DATA.load(Na))])]
                }
                2 | 3 => vec![DATA.store(1, Na)],
                4 => vec![FORK.run([])],
                5 | 6 => vec![UNKNOWN.run([])],
                _ => Vec::new(),
            };
            let [a, b] = [4, 6].map(|end| self.below(end) as u32);
            self.add([first.set(count), Y.store(thread as u32 + 1, Rlx), second.set(other)]);
            self.add([when(Eq.of(first, a), [when(Eq.of(second, b), deed)])]);
            self.add((thread > 0).then(|| go.store(1, Rel)));
        }
    }
}
