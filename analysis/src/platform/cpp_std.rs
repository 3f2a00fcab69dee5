//! Recognises the functions and types of libstdc++, libc++ and the C headers beneath them.

/// Whether it is in `std`, or in libstdc++'s `__gnu_cxx`.
pub fn is_standard_symbol(symbol: &str) -> bool {
    let starts = ["_ZSt", "_ZNSt", "_ZNKSt", "_ZNVSt", "_ZNVKSt", "_ZN9__gnu_cxx"];
    starts.iter().any(|start| symbol.starts_with(start))
}

/// A name of libc++'s, as libstdc++ and the source spell it.
pub fn without_inline_namespace(name: &str) -> String {
    name.replace("std::__1::", "std::")
}

/// Boost's count too.
pub fn is_atomic_type(record: &str) -> bool {
    let starts = [
        "std::atomic",
        "std::__atomic",
        "std::__cxx_atomic",
        "boost::atomics::",
        "atomic_flag",
        "__atomic_flag_base",
    ];
    starts.iter().any(|start| record.starts_with(start))
}

/// Whether a record that is no atomic only wraps a value.
pub fn is_wrapper_type(record: &str) -> bool {
    record.starts_with("std::array") || record.starts_with("std::_Head_base")
}

/// Whether a member of a system header's record is the library's own business, as `_M_i` is.
pub fn is_reserved_member(name: &str) -> bool {
    name.starts_with('_')
}
