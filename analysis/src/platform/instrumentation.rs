//! What compilers add to a program for coverage, profiles and sanitizers.

use crate::core::{Definition, Program};
use crate::report::{Gap, Warning, WarningKind};

/// The prefix of each runtime's symbols, and its name.
const SANITIZERS: [(&str, &str); 11] = [
    ("__asan_", "AddressSanitizer"),
    ("__hwasan_", "HWAddressSanitizer"),
    ("__tsan_", "ThreadSanitizer"),
    ("__msan_", "MemorySanitizer"),
    ("__ubsan_", "UndefinedBehaviorSanitizer"),
    ("__dfsan_", "DataFlowSanitizer"),
    ("__nsan_", "NumericalStabilitySanitizer"),
    ("__rtsan_", "RealtimeSanitizer"),
    ("__tysan_", "TypeSanitizer"),
    ("__sanitizer_cov_", "SanitizerCoverage"),
    ("__sancov_", "SanitizerCoverage"),
];

/// For a symbol with no definition, if it is of a sanitizer's runtime.
pub fn sanitizer_gap(symbol: &str) -> Option<Gap> {
    let (_, name) = SANITIZERS.iter().find(|(prefix, _)| symbol.starts_with(prefix))?;
    Some(Gap {
        reason: format!(
            "the module was built with a sanitizer, {name}, whose runtime has no model"
        ),
        advice: "build it without the sanitizer: leave out `-fsanitize` or `-Zsanitizer`".into(),
        site: None,
    })
}

/// For an engine that goes on past calls that it cannot see into. A sanitizer's calls may stand for
/// the program's own accesses.
pub(crate) fn sanitizer_warning(program: &Program) -> Option<Warning> {
    let externals =
        program.functions.iter().filter(|it| matches!(it.definition, Definition::External));
    let mut starts = externals.filter(|it| it.name.ends_with("_init"));
    let Gap { reason, advice, site } = starts.find_map(|it| sanitizer_gap(&it.name))?;
    Some(Warning { kind: WarningKind::Platform, message: format!("{reason}; {advice}"), site })
}

/// Whether the global holds counters for coverage or a profile. Threads update them with no
/// synchronisation, and the program itself never reads them.
pub fn holds_counters(symbol: &str) -> bool {
    ["__profc_", "__profbm_", "__llvm_gcov_ctr"].iter().any(|prefix| symbol.starts_with(prefix))
}

/// Whether a call only tells the profile's runtime something, and gives no result.
pub fn only_profiles(symbol: &str) -> bool {
    symbol == "llvm_gcov_init"
        || ["__llvm_profile_instrument_", "__llvm_profile_register_"]
            .iter()
            .any(|prefix| symbol.starts_with(prefix))
}
