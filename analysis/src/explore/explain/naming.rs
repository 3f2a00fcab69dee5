//! Memory and values, as the source would name them.

use super::Scene;
use crate::core::{GlobalId, Memory, Site};
use crate::explore::graph::{Word, byte_mask};
use crate::explore::ids::Range;
use crate::explore::vm::memory::{Block, Storage};
use crate::names::demangle;

impl Scene<'_, '_> {
    /// The variable or expression for the bytes, which are accessed at one of `sites`.
    pub(super) fn source_name(&self, range: Range, sites: &[&Site]) -> Option<String> {
        let image = self.machine.image();
        let ask = |memory: Memory| image.program.frontend.as_ref()?.name_of(memory);
        let block = self.machine.memory().block_at(range.address);
        let (offset, size) = (range.address - block.map_or(0, |block| block.base), range.size);
        let declared = block.and_then(|block| match block.storage {
            Storage::Global(global)
            | Storage::Constant(global)
            | Storage::Undefined(global)
            | Storage::ThreadLocal(global) => ask(Memory::Global { global, offset, size })
                .or_else(|| Some(self.symbol(global, offset))),
            Storage::Stack => {
                let allocation = image.site_of(block.allocation)?.origins().next()?.handle?;
                ask(Memory::Local { allocation, offset, size })
            }
            Storage::Heap => None,
        });
        declared.or_else(|| sites.iter().find_map(|site| ask(Memory::AccessedAt(site))))
    }

    fn symbol(&self, global: GlobalId, offset: u64) -> String {
        let name = demangle(&self.machine.image().program.global(global).name);
        if offset == 0 { name } else { format!("{name}+{offset}") }
    }

    /// For a step of the execution: a name, or else a block's number.
    pub(super) fn place(&self, range: Range, site: &Site) -> String {
        self.source_name(range, &[site]).unwrap_or_else(|| self.numbered(range.address))
    }

    /// For a sentence.
    pub(super) fn subject(&self, range: Range, sites: &[&Site]) -> String {
        self.source_name(range, sites).map(|name| format!("`{name}`")).unwrap_or_else(|| match self
            .machine
            .memory()
            .block_at(range.address)
            .map(|block| block.storage)
        {
            Some(Storage::Heap) => "heap memory".into(),
            Some(Storage::Stack) => "a stack variable".into(),
            _ => "memory".into(),
        })
    }

    /// Such as `heap#2+8`, with blocks numbered in the order of their allocation.
    fn numbered(&self, address: u64) -> String {
        let Some(block) = self.machine.memory().block_at(address) else {
            return format!("{address:#x}");
        };
        let is_earlier = |other: &&Block| other.base != block.base;
        let number = self
            .machine
            .memory()
            .blocks()
            .filter(|other| other.storage == block.storage)
            .take_while(is_earlier)
            .count()
            + 1;
        let region = if block.storage == Storage::Heap { "heap" } else { "stack" };
        match address - block.base {
            0 => format!("{region}#{number}"),
            offset => format!("{region}#{number}+{offset}"),
        }
    }

    pub(super) fn value(&self, word: Word, size: u8) -> String {
        let (address, image) = (word.bits as u64, self.machine.image());
        let is_wide_enough = u64::from(size) == image.program.target.pointer_bytes();
        let points = self
            .machine
            .memory()
            .block_at(address)
            .is_some_and(|block| address - block.base <= block.size);
        let negated = word.bits.wrapping_neg() & byte_mask(size);
        if word.undef == byte_mask(size) {
            "uninitialised".into()
        } else if is_wide_enough && points {
            let name = self.source_name(Range { address, size: 0 }, &[]);
            name.map_or_else(|| self.numbered(address), |name| format!("&{name}"))
        } else if size > 1 && (1..1 << 12).contains(&negated) {
            format!("-{negated}")
        } else if word.bits >> 20 != 0 {
            format!("{:#x}", word.bits)
        } else {
            word.bits.to_string()
        }
    }
}
