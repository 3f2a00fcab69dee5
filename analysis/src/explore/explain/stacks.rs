//! What a site says of the user's code.

use crate::core::{Handle, Position, Site};
use crate::names::demangle;
use crate::platform::models::is_model;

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
