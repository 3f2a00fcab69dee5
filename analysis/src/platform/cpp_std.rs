//! Recognises the functions and types of libstdc++, libc++ and the C headers beneath them.

use crate::names::demangle;

/// The first word of a C++ exception in flight.
pub const EXCEPTION_CLASS: u64 = u64::from_be_bytes(*b"GNUCC++\0");
// As type descriptors name them.
pub const VOID_TYPE: &str = "v";
pub const NULLPTR_TYPE: &str = "Dn";

/// The name in a type descriptor, as the source spells it.
pub fn type_name(mangled: &str) -> String {
    let name = demangle(&format!("_ZTS{}", mangled.trim_start_matches('*')));
    name.trim_start_matches("typeinfo name for ").into()
}

/// Whether it is in `std`, or in libstdc++'s `__gnu_cxx`.
pub fn is_standard_symbol(symbol: &str) -> bool {
    let starts = ["_ZSt", "_ZNSt", "_ZNKSt", "_ZNVSt", "_ZNVKSt", "_ZN9__gnu_cxx"];
    starts.iter().any(|start| symbol.starts_with(start))
}

/// Whether the symbol has a lambda's number in it, as the lambda's own and its instances have.
pub fn names_closure(symbol: &str) -> bool {
    symbol.contains("$_") || symbol.contains("Ul") && demangle(symbol).contains("{lambda")
}

/// Whether it is the call operator of a lambda that has no parameters.
pub fn calls_bare_closure(symbol: &str) -> bool {
    symbol.split('.').next().is_some_and(|it| it.ends_with("clEv") && names_closure(it))
}

/// Whether it is the word by which compiled code knows that a local static is initialised.
pub fn is_static_guard(symbol: &str) -> bool {
    symbol.starts_with("_ZGV")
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
