//! What a loop that may spin remembers from one iteration to the next. It is kept in the frame's
//! registers, so that it is saved and restored with them.

use super::LoopCheck;
use super::plan::MARK_REGISTERS;
use crate::explore::prune::counts::Phase;
use crate::explore::vm::code::Reg;
use crate::explore::vm::value::Value;

#[derive(Clone, Copy, Default)]
pub struct Mark {
    // How things stood when the iteration began.
    pub events: u32,
    pub journal: u32,
    pub effects: u32,
    pub frontier: u64,
    pub clock_reads: u16,
    pub sleeps: u16,

    /// Iterations so far that count towards `--unroll`.
    pub count: u32,
    /// Whether an iteration has changed something and kept the spin counter's value.
    pub carried: bool,
    /// The iterations since the last that changed something, if there are any.
    pub quiet: Option<Quiet>,
}

#[derive(Clone, Copy)]
pub struct Quiet {
    /// `events` of the first and of the latest.
    pub first: u32,
    pub latest: u32,
    /// The latest phases of the spin counter; zero where there is none.
    pub phases: [Phase; 4],
    /// Whether time has been made to pass.
    pub waited: bool,
}

fn pair(low: u32, high: u32) -> u64 {
    u64::from(low) | u64::from(high) << 32
}

fn halves(pair: u64) -> (u32, u32) {
    (pair as u32, (pair >> 32) as u32)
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
    pub fn set_mark(&mut self, register: Reg, Mark { count, carried, quiet, .. }: Mark) {
        let (effects, state) = (self.effects(), &self.thread.state);
        let quiet_flags = quiet.map_or(0, |quiet| 1 + u16::from(quiet.waited));
        let (span, phases) =
            quiet.map_or((0, 0), |quiet| (pair(quiet.first, quiet.latest), pack(quiet.phases)));
        let values: [Value; MARK_REGISTERS as usize] = [
            Value::partial(
                pair(self.who.point.epoch, self.memory.journal.entries.len() as u32),
                pair(effects, count),
            ),
            Value::partial(
                self.memory.frontier(self.id()),
                pack([state.clock_reads, state.sleeps, carried.into(), quiet_flags]),
            ),
            Value::partial(span, phases),
        ];
        (0..).zip(values).for_each(|(part, value)| self.set(register.part(part), value));
    }

    #[inline]
    pub fn mark(&self, register: Reg) -> Mark {
        let [a, b, c] = [0, 1, 2].map(|part| self.get(register.part(part)));
        let ((events, journal), (effects, count), (first, latest)) =
            (halves(a.bits), halves(a.undef), halves(c.bits));
        let [clock_reads, sleeps, carried, quiet_flags] = quarters(b.undef);
        let quiet = (quiet_flags != 0).then_some(Quiet {
            first,
            latest,
            phases: quarters(c.undef),
            waited: quiet_flags == 2,
        });
        Mark {
            events,
            journal,
            effects,
            frontier: b.bits,
            clock_reads,
            sleeps,
            count,
            carried: carried != 0,
            quiet,
        }
    }
}
