//! Marks memory for fenceline's check of secrets. Without `--cfg fenceline`, which `fenceline` and
//! `cargo fenceline` give, every function is empty.
//!
//! ```
//! let mut key = [7_u8; 16];
//! fenceline_secrets::secret(&mut key);
//! let mut is_zero = key.iter().fold(0, |all, byte| all | byte) == 0;
//! fenceline_secrets::declassify(&mut is_zero);
//! assert!(!is_zero);
//! ```
#![no_std]

/// What `value` now holds is secret. That is its own bytes: for a `Vec`, pass the slice.
#[inline(always)]
pub fn secret<T: ?Sized>(value: &mut T) {
    mark(marker::fenceline_secret, value);
}

/// The attacker sees the bytes of `value`, now and from now on.
#[inline(always)]
pub fn public<T: ?Sized>(value: &mut T) {
    mark(marker::fenceline_public, value);
}

/// What `value` now holds may be known.
#[inline(always)]
pub fn declassify<T: ?Sized>(value: &mut T) {
    mark(marker::fenceline_declassify, value);
}

type Marker = extern "C" fn(*mut u8, usize);

#[inline(always)]
fn mark<T: ?Sized>(marker: Marker, value: &mut T) {
    if cfg!(fenceline) {
        let size = core::mem::size_of_val(value);
        // Hidden from the optimiser, which would otherwise inline the marker or change its arguments.
        core::hint::black_box(marker)((value as *mut T).cast(), size);
    }
}

mod marker {
    macro_rules! markers {
        ($($name:ident = $number:literal),*) => {$(
            /// The bodies differ so that they are not merged.
            #[cfg_attr(fenceline, no_mangle)]
            pub extern "C" fn $name(data: *mut u8, size: usize) {
                core::hint::black_box((data, size, $number));
            }
        )*};
    }

    markers!(fenceline_secret = 1, fenceline_public = 2, fenceline_declassify = 3);
}
