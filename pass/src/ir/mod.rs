//! Read-only handles to LLVM's objects. inkwell's typed values panic on some valid IR, and reach
//! neither constant expressions nor debug records.
//!
//! A handle is valid while its module lives, and none leaves this crate. A method that names a
//! kind of object must only be called on one: LLVM does not check.

mod metadata;
mod module;
mod ty;
mod value;

use std::ffi::{CStr, c_char};

pub use metadata::{DebugRecord, Metadata, tag};
pub use module::Module;
pub use ty::{DataLayout, Type, TypeKind};
pub use value::{BasicBlock, Value, attribute_kind};

/// # Safety
/// `start` is null, or points to `length` bytes that outlive `'a`.
pub unsafe fn bytes<'a>(start: *const c_char, length: usize) -> &'a [u8] {
    if start.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(start.cast(), length) } }
}

/// Copies the string that `get` returns, whose length it writes to its argument.
fn counted_string(get: impl FnOnce(*mut usize) -> *const c_char) -> String {
    let mut length = 0;
    let start = get(&mut length);
    String::from_utf8_lossy(unsafe { bytes(start, length) }).into_owned()
}

/// # Safety
/// `text` is null or a C string.
pub unsafe fn borrowed_string(text: *const c_char) -> String {
    if text.is_null() {
        return String::new();
    }
    unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned()
}

/// Copies and frees a message.
///
/// # Safety
/// `message` is null, or a C string that LLVM allocated for the caller.
pub unsafe fn take_message(message: *mut c_char) -> String {
    unsafe {
        let text = borrowed_string(message);
        llvm_sys::core::LLVMDisposeMessage(message);
        text
    }
}

/// Walks one of LLVM's null-terminated lists.
fn list<T>(
    first: *mut T,
    next: unsafe extern "C" fn(*mut T) -> *mut T,
) -> impl Iterator<Item = *mut T> {
    let present = |item: *mut T| (!item.is_null()).then_some(item);
    std::iter::successors(present(first), move |&item| present(unsafe { next(item) }))
}
