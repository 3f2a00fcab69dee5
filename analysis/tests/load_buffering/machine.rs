//! Compiles a thread's instructions to the events of a machine, by the usual mappings of C11.

use fenceline_analysis::core::Mode;

use crate::instructions::{Action, Instruction, Value};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Machine {
    /// With `swp`, `ldclr`, `cas` and `ldapr`.
    Aarch64,
    Aarch32,
    Armv7,
    Power,
}

#[derive(Clone, Copy)]
pub enum Barrier {
    /// `dmb` or `sync`.
    Full,
    /// `dmb ld` or `lwsync`.
    Light,
}

/// A read or a write. Dependencies are sets of its thread's events, as bits by their index.
#[derive(Clone, Copy, Default)]
pub struct Event {
    pub is_write: bool,
    pub location: usize,
    pub value: u8,
    /// ARMv8's own kinds of access.
    pub is_acquire: bool,
    pub is_release: bool,
    /// Whether it is the write of an update, whose read is the event before.
    pub is_paired: bool,
    pub addr: u64,
    pub data: u64,
    pub ctrl: u64,
    pub ctrl_isync: u64,
    /// How many of each `Barrier` come before it in its thread.
    pub barriers: [u8; 2],
}

/// The thread's events, if each instruction that reads finds its guess.
pub fn run(machine: Machine, body: &[Instruction], guesses: &[u8]) -> Vec<Event> {
    let is_armv8 = matches!(machine, Machine::Aarch64 | Machine::Aarch32);
    let has_loops = machine != Machine::Aarch64;
    let barrier = |mode: Mode| match machine {
        Machine::Power => Barrier::Light,
        _ if is_armv8 && mode == Mode::Acq => Barrier::Light,
        _ => Barrier::Full,
    } as usize;
    // `next` has what the thread's next event inherits. A register is a value and its reads.
    let (mut events, mut next) = (Vec::new(), Event::default());
    let mut registers = vec![(0, 0); body.len()];
    for (own, it) in body.iter().enumerate() {
        assert_ne!(it.mode, Mode::Sc, "seq_cst has no mapping here");
        if let Some((register, value)) = it.guard {
            next.ctrl |= registers[register].1;
            if registers[register].0 != value {
                continue;
            }
        }
        let (found, itself) = (guesses[own], 1 << events.len());
        let operand = |value: Value| match value {
            Value::Constant(value) => (value, 0),
            Value::Register(register) => registers[register],
        };
        let (mode, written) = match it.action {
            Action::Fence => {
                next.barriers[barrier(it.mode)] += 1;
                continue;
            }
            Action::Load => (it.mode, None),
            Action::Store(new) | Action::Exchange(new) => (it.mode, Some(operand(new))),
            Action::FetchAnd(mask) => {
                (it.mode, Some((found & operand(mask).0, itself | operand(mask).1)))
            }
            Action::Cas { expected, failure, .. } if expected != found => (failure, None),
            // Arm's model counts the comparison of `cas` as a dependency of its write.
            Action::Cas { new, .. } => (it.mode, Some((operand(new).0, itself | operand(new).1))),
        };
        next.barriers[barrier(Mode::Rel)] += u8::from(mode.releases() && !is_armv8);
        (next.location, next.addr) = (it.location, it.index.map_or(0, |index| registers[index].1));
        if it.reads() {
            registers[own] = (found, itself);
            events.push(Event { value: found, is_acquire: is_armv8 && mode.acquires(), ..next });
        }
        if has_loops && matches!(it.action, Action::Cas { .. }) {
            next.ctrl |= itself;
        }
        if let Some((value, data)) = written {
            let (is_release, is_paired) = (is_armv8 && mode.releases(), it.reads());
            events.push(Event { is_write: true, value, data, is_release, is_paired, ..next });
            // The loop branches on the store's status, which depends on the store's operands.
            next.ctrl |= if has_loops && is_paired { data | next.addr } else { 0 };
        }
        match machine {
            Machine::Armv7 if mode.acquires() => next.barriers[Barrier::Full as usize] += 1,
            Machine::Power if mode.acquires() => {
                next.ctrl |= itself;
                next.ctrl_isync = next.ctrl;
            }
            _ => {}
        }
        next.ctrl |= if it.branches { registers[own].1 } else { 0 };
    }
    events
}
