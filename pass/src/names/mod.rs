//! Names memory as the source does, for reports.

use fenceline_analysis::core::Memory;

use crate::ir::Value;
use crate::program::Source;

pub fn name_of(source: &Source, memory: Memory<'_>) -> Option<String> {
    match memory {
        Memory::Global { global, .. } => {
            Some(demangle(&source.globals.get(global.index())?.name()))
        }
        _ => None,
    }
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
