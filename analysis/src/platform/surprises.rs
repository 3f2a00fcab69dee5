//! The ways in which a standard library can differ from what the recognisers expect. Each is found
//! by other evidence than the name that its recogniser goes by, and is a `platform` warning.

use crate::core::{Body, Definition, Function, Program, Statement};
use crate::report::{Warning, WarningKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Surprise {
    NoDebugInformation,
    UnknownThreadHandle,
    UnknownScopeHandle,
    UnknownFutexWait,
    UnknownPrimitive,
    UnknownChannelWait,
    RenamedWaiters,
    UnknownWaiters,
}

impl From<Surprise> for Warning {
    fn from(surprise: Surprise) -> Self {
        let message = match surprise {
            Surprise::NoDebugInformation => {
                "without debug information Rust's thread handles are not recognised, so the search may be far larger"
            }
            Surprise::UnknownThreadHandle => {
                "the handle of Rust's threads is not recognised, so the search may be far larger"
            }
            Surprise::UnknownScopeHandle => {
                "the handle of Rust's thread scopes is not recognised, so the search may be far larger"
            }
            Surprise::UnknownFutexWait => {
                "a futex wait of Rust's `std` is not recognised, so the search may be larger"
            }
            Surprise::UnknownPrimitive => {
                "a lock or a wait of Rust's `std` is not as its contract expects, so all run as compiled and the search may be far larger"
            }
            Surprise::UnknownChannelWait => {
                "the wait of a channel of Rust's `std` is not recognised, so the search may be far larger"
            }
            Surprise::RenamedWaiters => {
                "libstdc++'s waiter pool has an unknown name, and was recognised by its shape alone"
            }
            Surprise::UnknownWaiters => {
                "libstdc++'s waiter pool is not recognised, so a deadlock in `atomic::wait` may be false"
            }
        };
        Self { kind: WarningKind::Platform, message: message.into(), site: None }
    }
}

/// The functions of the input that have been needed so far.
pub(super) fn lowered(program: &Program) -> impl Iterator<Item = (&Function, &Body)> {
    program.functions.iter().filter_map(|function| match &function.definition {
        Definition::Deferred(body) => Some((function, &**body.get()?)),
        _ => None,
    })
}

pub(super) fn statements(body: &Body) -> impl Iterator<Item = &Statement> {
    body.blocks.iter().flat_map(|block| &block.statements)
}
