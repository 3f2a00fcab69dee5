//! What this machine's C library exports. Every program is linked with it, so it decides which
//! weak references are null.

use std::ffi::CString;

use crate::ir::Value;

pub fn leaves_null(symbol: Value) -> bool {
    symbol.is_weak_declaration() && !defines(&symbol.name())
}

pub fn defines(symbol: &str) -> bool {
    let Ok(symbol) = CString::new(symbol) else { return false };
    // SAFETY: both strings end in a zero. Nothing new is loaded, and the address is not used.
    unsafe {
        let library = libc::dlopen(c"libc.so.6".as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD);
        if library.is_null() {
            return false;
        }
        let is_defined = !libc::dlsym(library, symbol.as_ptr()).is_null();
        libc::dlclose(library);
        is_defined
    }
}
