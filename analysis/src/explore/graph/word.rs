//! What an atomic location holds.

/// The contents of an atomic location.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Word {
    pub bits: u128,
    pub undef: u128,
}

impl Word {
    pub fn new(bits: u128) -> Self {
        Self { bits, undef: 0 }
    }

    /// The `size` bytes at `offset`.
    pub fn slice(self, offset: u8, size: u8) -> Self {
        let cut = |bits: u128| bits >> (8 * offset) & byte_mask(size);
        Self { bits: cut(self.bits), undef: cut(self.undef) }
    }

    /// This word, with `part` in place of the `size` bytes at `offset`.
    pub fn splice(self, offset: u8, size: u8, part: Self) -> Self {
        let keep = !(byte_mask(size) << (8 * offset));
        let put = |whole: u128, part: u128| whole & keep | part << (8 * offset);
        Self { bits: put(self.bits, part.bits), undef: put(self.undef, part.undef) }
    }
}

pub fn byte_mask(size: u8) -> u128 {
    u128::MAX >> (128 - 8 * u32::from(size))
}
