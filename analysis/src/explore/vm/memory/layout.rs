//! The address space. Region 0 holds functions and globals, and each thread allocates from a
//! region of its own, so that an address never depends on how the threads interleave. No address
//! is used twice, and an empty page follows every block. A block is aligned as it asks and no
//! further, up to a page, so that a program that counts on more is caught.

use crate::core::eval::mask;
use crate::core::{Atom, Definition, FunctionId, Program, Width};

const FIRST_FUNCTION: u64 = 0x1_0000;
const FUNCTION_SPACING: u64 = 16;
/// What `malloc` promises, and the widest atomic needs.
const LEAST_ALIGNMENT: u64 = 16;
/// The size given to a global that is only declared, perhaps with no size.
const DECLARED_SIZE: u64 = 64;

#[derive(Clone, Debug)]
pub struct Layout {
    pub pointer_width: Width,
    pub pages: Pages,
    /// Null for a weak declaration.
    functions: Vec<u64>,
    globals: Vec<u64>,
    /// The end of the last global.
    pub end: u64,
}

#[derive(Clone, Copy, Debug)]
pub struct Pages {
    pub page_shift: u32,
    pub region_shift: u32,
}

impl Pages {
    /// The base of a block placed at or after `from`, and the address where the next may go.
    pub fn place(self, from: u64, size: u64, align: u64) -> (u64, u64) {
        let (page, align) = (1 << self.page_shift, align.max(LEAST_ALIGNMENT).next_power_of_two());
        let base = from.next_multiple_of(align.max(page)) + self.offset_in_page(align);
        (base, (base + size.max(1)).next_multiple_of(page) + page)
    }

    pub fn offset_in_page(self, address: u64) -> u64 {
        address & mask(self.page_shift)
    }
}

impl Layout {
    pub fn new(program: &Program) -> Self {
        let pointer_width = program.target.pointer_width;
        let pages = match pointer_width {
            32 => Pages { page_shift: 5, region_shift: 25 },
            _ => Pages { page_shift: 12, region_shift: 40 },
        };
        let functions =
            (0..).zip(&program.functions).map(|(index, function)| match function.definition {
                Definition::External if function.weak => 0,
                _ => FIRST_FUNCTION + FUNCTION_SPACING * index,
            });
        let mut end = FIRST_FUNCTION + FUNCTION_SPACING * (program.functions.len() as u64 + 1);
        let globals = program.globals.iter().map(|global| {
            if global.thread_local || global.weak && global.initial.is_none() {
                return 0;
            }
            let base;
            (base, end) =
                pages.place(end, Self::size_of(global).min(1 << 40), global.align.min(1 << 32));
            base
        });
        let globals = globals.collect();
        Self { pointer_width, pages, functions: functions.collect(), globals, end }
    }

    pub fn size_of(global: &crate::core::Global) -> u64 {
        if global.initial.is_some() { global.size } else { global.size.max(DECLARED_SIZE) }
    }

    /// The value of an atom that is no variable.
    pub fn constant(&self, atom: Atom) -> u64 {
        match atom {
            Atom::Int(value) => value,
            Atom::Global(global, offset) => {
                self.globals[global.index()].wrapping_add_signed(offset) & mask(self.pointer_width)
            }
            Atom::Function(function) => self.functions[function.index()],
            Atom::Var(_) | Atom::Undef => 0,
        }
    }

    #[inline]
    pub fn function_at(&self, address: u64) -> Option<FunctionId> {
        let index = (address.checked_sub(FIRST_FUNCTION)? / FUNCTION_SPACING) as usize;
        (self.functions.get(index) == Some(&address)).then(|| FunctionId::new(index))
    }
}
