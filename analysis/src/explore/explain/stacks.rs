//! The call stacks of a replayed execution, and what a site says of the user's code.

use crate::core::{Handle, Position, Site};
use crate::explore::code::{Code, Instr, Pc};
use crate::explore::library;
use crate::explore::stop::Origin;
use crate::names::demangle;

/// Calls further out than this are left out of a site.
const DEEPEST: usize = 256;

/// Each `Origin` is an index into this: an instruction, and the call that made its frame.
#[derive(Default)]
pub struct Stacks<'a>(Vec<(&'a Code, Pc, Option<Origin>)>);

impl<'a> Stacks<'a> {
    pub fn push(&mut self, code: &'a Code, pc: Pc, caller: Option<Origin>) -> Origin {
        self.0.push((code, pc, caller));
        self.0.len() as Origin - 1
    }

    pub fn instr(&self, origin: Origin) -> &'a Instr {
        let (code, pc, _) = self.0[origin as usize];
        &code.instrs[pc as usize]
    }

    /// The instruction's site, without the calls that led to its frame.
    pub fn own_site(&self, origin: Origin) -> &'a Site {
        let (code, pc, _) = self.0[origin as usize];
        &code.sites[pc as usize]
    }

    pub fn site(&self, origin: Origin) -> Site {
        let frames = std::iter::successors(self.0.get(origin as usize), |(_, _, caller)| {
            self.0.get((*caller)? as usize)
        });
        let sites = frames.take(DEEPEST).map(|(code, pc, _)| code.sites[*pc as usize].clone());
        sites.reduce(|inner, call| inner.called_from(&call)).unwrap_or_default()
    }
}

/// The user's own instruction that an operation is made by or for.
#[derive(Clone, Debug, PartialEq)]
pub struct UserFrame {
    pub position: Option<Position>,
    /// Only where there is no position.
    pub handle: Option<Handle>,
    /// The library function that it calls, unless that is only a spelling of an atomic operation.
    pub callee: Option<String>,
}

pub fn user_frame(site: &Site) -> Option<UserFrame> {
    let has_source = site.user_position().is_some();
    let mut callee: Option<&Position> = None;
    let found = |position: Option<&Position>, handle: Option<Handle>, callee: Option<&Position>| {
        let callee = callee
            .filter(|callee| !spells_atomic(callee))
            .map(|callee| short_name(&callee.function));
        Some(UserFrame {
            handle: handle.filter(|_| position.is_none()),
            position: position.cloned(),
            callee,
        })
    };
    for origin in site.origins() {
        if !has_source && origin.positions.is_empty() && origin.handle.is_some() {
            // The `main` that rustc writes has no source, and is not the user's.
            let is_runtime = callee.is_some_and(|callee| callee.function.starts_with("lang_start"));
            return found(None, origin.handle, callee).filter(|_| !is_runtime);
        }
        for position in origin.positions.iter() {
            if position.file.is_library {
                callee = Some(position);
            } else if position.line != 0 {
                return found(Some(position), None, callee);
            }
        }
    }
    None
}

pub fn is_model(position: &Position) -> bool {
    position.file.path.starts_with(library::FOLDER)
}

/// Whether `std::thread` makes the operation for its own ends, which parking is not.
pub fn keeps_rust_threads(site: &Site) -> bool {
    let called = || site.positions().take_while(|position| position.file.is_library);
    called()
        .any(|at| at.file.path.contains("std/src/thread/") || at.function.contains("std::thread::"))
        && !called().any(|at| at.file.path.contains("thread_parking"))
}

fn spells_atomic(callee: &Position) -> bool {
    !is_model(callee) && callee.spells_atomic()
}

/// Leaves out generic arguments. The C++ models go by their symbols, and drop glue by its type.
pub fn short_name(function: &str) -> String {
    let written = function.starts_with("_Z").then(|| demangle(function));
    let function = written.as_deref().and_then(|it| it.split('(').next()).unwrap_or(function);
    if let Some(dropped) = function.strip_prefix("drop_in_place<") {
        let path = dropped.split(['<', '>']).next().unwrap_or_default();
        let is_path = path.chars().all(|c| c.is_alphanumeric() || c == '_' || c == ':');
        let name = path.rsplit(':').next().filter(|_| is_path);
        return name.map_or("drop".into(), |name| format!("{name}::drop"));
    }
    let end = function.find('<').filter(|&end| end > 0 && !function.starts_with("operator"));
    function[..end.unwrap_or(function.len())].into()
}
