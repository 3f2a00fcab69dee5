//! Names memory as the source does, for reports.

mod address;
mod declarations;
mod fields;
mod globals;
mod place;
mod variables;

use fenceline_analysis::core::Memory;

use crate::ir::Value;
use crate::program::{Source, stack_variables};
pub use declarations::declarations;
pub use fields::{FieldCache, fields_at};
pub use globals::variables;
use place::{Path, Place};

pub fn name_of(source: &Source, memory: Memory<'_>) -> Option<String> {
    let (whole, offset, size) = match memory {
        Memory::AccessedAt(site) => return address::accessed_at(source, site),
        Memory::Global { global, offset, size } => {
            let (whole, start) = global_place(*source.globals.get(global.index())?);
            (whole, offset.saturating_add(start), size)
        }
        Memory::Local { allocation, offset, size } => {
            let slot = source.instruction(allocation)?;
            let record = *stack_variables(slot.function()).get(&slot)?;
            let start = record.offset().unwrap_or(0);
            (Place::variable(record.variable)?, offset.saturating_add(start), size)
        }
    };
    Some(whole.part(source, Path { offset, indices: Vec::new() }, size).text())
}

/// A global's variable, and the offset in it at which the global starts.
fn global_place(global: Value) -> (Place, u64) {
    let described = global.global_variable();
    let described =
        described.and_then(|(variable, start)| Some((Place::variable(variable)?, start)));
    described.unwrap_or_else(|| (Place::untyped(demangle(&global.name())), 0))
}

fn demangle(symbol: &str) -> String {
    if let Ok(rust) = rustc_demangle::try_demangle(symbol) {
        return format!("{rust:#}");
    }
    let cpp = || cpp_demangle::Symbol::new(symbol).ok()?.demangle().ok();
    symbol.starts_with("_Z").then(cpp).flatten().unwrap_or_else(|| symbol.to_owned())
}

/// The instruction on one line, without its metadata attachments.
pub fn instruction_text(instruction: Value) -> String {
    let text = instruction.text();
    let mut text = text.lines().map(str::trim).collect::<Vec<_>>().join(" ");
    while let Some((rest, attachment)) = text.rsplit_once(", !")
        && attachment.split_once(" !").is_some_and(|(_, node)| node.parse::<u64>().is_ok())
    {
        text.truncate(rest.len());
    }
    text
}
