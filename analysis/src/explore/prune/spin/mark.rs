//! What a loop that may spin remembers from one iteration to the next. It is kept in the frame's
//! registers, so that it is saved and restored with them.

use super::LoopCheck;
use crate::explore::prune::counts::Phase;
use crate::explore::vm::code::Reg;
use crate::explore::vm::value::Value;

pub const MARK_REGISTERS: u32 = 5;

#[derive(Clone, Copy, Default)]
pub struct Mark {
    // How things stood when the iteration began.
    pub events: u32,
    pub journal: u32,
    pub effects: u32,
    pub frontier: u64,
    pub clock_reads: u32,
    pub sleeps: u32,

    /// See `Spin::busy`.
    pub busy: u32,
    /// Iterations so far that count towards `--unroll`.
    pub count: u32,
    /// Iterations so far that have polled the clock in vain.
    pub ticks: u8,
    /// Whether an iteration has changed something and kept the spin counter's value.
    pub carried: bool,
    /// Vain iterations since the last that has made progress.
    pub spares: u8,
    pub quiet: Quiet,
}

/// The iterations since the last that changed something.
#[derive(Clone, Copy, Default)]
pub struct Quiet {
    /// Their distinct phases, the latest first, and then zeros. A loop with no counter has one.
    pub phases: [Phase; 4],
    /// `Mark::events` where each of those last began, and of the latest iteration.
    pub starts: [u32; 4],
    pub latest: u32,
    /// The update that they all make to the counter.
    update: u8,
    /// How many in a row have done just what the one before did.
    pub alike: u8,
}

impl Quiet {
    /// Adds an iteration that began at this event.
    pub fn enter(&mut self, phase: Phase, update: u8, begun: u32) {
        if std::mem::replace(&mut self.update, update) != update || phase == 0 {
            self.phases = [0; 4];
        }
        if self.phases[0] != phase || phase == 0 {
            let place = self.phases[..3].iter().take_while(|&&seen| seen != phase).count();
            self.phases[..=place].rotate_right(1);
            self.starts[..=place].rotate_right(1);
            (self.phases[0], self.starts[0]) = (phase, begun);
        }
    }
}

fn pair(low: u32, high: u32) -> u64 {
    u64::from(low) | u64::from(high) << 32
}

fn halves(pair: u64) -> [u32; 2] {
    [pair as u32, (pair >> 32) as u32]
}

fn pack(quarters: [u16; 4]) -> u64 {
    quarters.iter().rev().fold(0, |high, &quarter| high << 16 | u64::from(quarter))
}

fn quarters(packed: u64) -> [u16; 4] {
    [0, 16, 32, 48].map(|shift| (packed >> shift) as u16)
}

impl LoopCheck<'_, '_, '_, '_> {
    pub fn effects(&mut self) -> u32 {
        self.runner.thread.state.effects += u32::from(self.runner.memory.journal.take_overflow());
        self.thread.state.effects
    }

    /// Begins an iteration. Of `mark`, only what outlasts an iteration is used.
    pub fn set_mark(
        &mut self,
        register: Reg,
        Mark { busy, count, ticks, carried, spares, quiet, .. }: Mark,
    ) {
        let (effects, state, [a, b, c, d]) = (self.effects(), &self.thread.state, quiet.starts);
        let pairs: [(u64, u64); MARK_REGISTERS as usize] = [
            (
                pair(self.who.point.epoch, self.memory.journal.entries.len() as u32),
                pair(effects, count),
            ),
            (self.memory.frontier(self.id()), pair(state.clock_reads, state.sleeps)),
            (
                pair(
                    quiet.latest,
                    u32::from_le_bytes([quiet.update, quiet.alike, ticks, carried.into()]),
                ),
                pack(quiet.phases),
            ),
            (pair(a, b), pair(c, d)),
            (busy.into(), spares.into()),
        ];
        (0..)
            .zip(pairs)
            .for_each(|(part, (a, b))| self.set(register.part(part), Value::partial(a, b)));
    }

    #[inline]
    pub fn mark(&self, register: Reg) -> Mark {
        let [a, b, c, d, last] = [0, 1, 2, 3, 4].map(|part| self.get(register.part(part)));
        let [[events, journal], [effects, count], [latest, rest], [e, f], [g, h]] =
            [a.bits, a.undef, c.bits, d.bits, d.undef].map(halves);
        let ([clock_reads, sleeps], [update, alike, ticks, carried]) =
            (halves(b.undef), rest.to_le_bytes());
        let quiet =
            Quiet { phases: quarters(c.undef), starts: [e, f, g, h], latest, update, alike };
        let (frontier, carried, busy, spares) =
            (b.bits, carried != 0, last.bits as u32, last.undef as u8);
        Mark {
            busy,
            events,
            journal,
            effects,
            frontier,
            clock_reads,
            sleeps,
            count,
            ticks,
            carried,
            spares,
            quiet,
        }
    }
}
