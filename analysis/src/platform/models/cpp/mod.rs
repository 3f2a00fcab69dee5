//! The models of what lives in libstdc++.so. `docs/cpp.md` says what they cover.

mod descriptors;
pub(crate) mod shared_ptr;
pub mod waiters;

pub use descriptors::Kind;

use crate::core::{Definition, Program, text};
use crate::platform::models::CheckError;

const MODELS: &[(&str, &str)] = &models![
    "runtime.core",
    "exceptions.core",
    "errors.core",
    "concurrency.core",
    "containers.core",
    "string.core",
    "string_queries.core"
];

/// These have a constructor, which only a program with streams should have to run.
const STREAMS: &[(&str, &str)] = &models!["streams.core", "string_streams.core"];

/// What a symbol may abbreviate. With several spellings, it stands for a list of symbols.
const ABBREVIATIONS: [(&str, &[&str]); 7] = [
    ("$string", &["St7__cxx1112basic_stringIcSt11char_traitsIcESaIcEE"]),
    ("$ostringstream", &["St7__cxx1119basic_ostringstreamIcSt11char_traitsIcESaIcEE"]),
    ("$iostringstream", &["St7__cxx1118basic_stringstreamIcSt11char_traitsIcESaIcEE"]),
    ("$traits", &["St11char_traitsIcE"]),
    // For a complete object and for a base, which are alike without virtual bases.
    ("$new", &["C1", "C2"]),
    ("$drop", &["D1", "D2"]),
    ("$const", &["", "K"]),
];

/// Call it after the C models are in, so that a program that needs no more pays nothing.
pub fn link(program: &mut Program) -> Result<(), CheckError> {
    if !lacks(program, &["_Z", "__cxa_", "__dynamic_cast"]) {
        return Ok(());
    }
    extend(program, MODELS)?;
    extend(program, &[("<fenceline>/descriptors", &descriptors::source())])?;
    if lacks(program, &["_Z"]) { extend(program, STREAMS) } else { Ok(()) }
}

/// Whether a symbol with one of these prefixes has no definition.
fn lacks(program: &Program, prefixes: &[&str]) -> bool {
    let functions =
        program.functions.iter().filter(|it| matches!(it.definition, Definition::External));
    let globals = program.globals.iter().filter(|global| global.initial.is_none() && !global.weak);
    let mut missing = functions.map(|it| &it.name).chain(globals.map(|it| &it.name));
    missing.any(|name| prefixes.iter().any(|prefix| name.starts_with(prefix)))
}

pub(super) fn extend(program: &mut Program, models: &[(&str, &str)]) -> Result<(), CheckError> {
    let mut add = |&(name, source): &(&str, &str)| text::extend(program, name, &expand(source));
    models.iter().try_for_each(&mut add).map_err(|error| CheckError::Model(error.to_string()))
}

fn expand(source: &str) -> String {
    let ends_name = |c: char| !c.is_ascii_alphanumeric() && !matches!(c, '_' | '$');
    let mut expanded = String::new();
    for piece in source.split_inclusive(ends_name) {
        if !piece.contains('$') {
            expanded += piece;
            continue;
        }
        let name = piece.trim_end_matches(ends_name);
        let mut names = vec![name.to_owned()];
        for (short, spellings) in ABBREVIATIONS.iter().filter(|it| name.contains(it.0)) {
            let spell = |long| names.iter().map(move |name| name.replace(short, long));
            names = spellings.iter().copied().flat_map(spell).collect();
        }
        expanded += &names.join(", ");
        expanded += &piece[name.len()..];
    }
    expanded
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_abbreviation_may_stand_for_several_symbols() {
        assert_eq!(expand("fn _ZN1A$newEv(a) {}"), "fn _ZN1AC1Ev, _ZN1AC2Ev(a) {}");
    }

    #[test]
    fn only_a_program_that_lacks_a_cpp_symbol_gets_the_models() {
        for target in ["x86_64 64", "x86 32", "aarch64 64"] {
            for (symbol, is_cpp) in [("__cxa_atexit", false), ("_ZNSo5flushEv", true)] {
                let source = format!("target {target}\nextern fn {symbol}();\nfn main() {{}}");
                let mut program = text::parse("main.core", &source).unwrap();
                super::super::link(&mut program, None, &[]).unwrap();
                assert_eq!(program.function_named("__cxa_throw").is_some(), is_cpp);
            }
        }
    }
}
