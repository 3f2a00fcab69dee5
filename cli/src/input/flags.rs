//! Turns a project's command, which may be meant for gcc, into flags for our clang.
//!
//! Only flags that can change what the source means are kept. So nothing is written where the
//! build writes, and no plugin of the build's is loaded.

use std::path::Path;

/// Each may have its value in the same word or in the next.
const WITH_VALUE: [&str; 16] = [
    "-D",
    "-U",
    "-I",
    "-isystem",
    "-iquote",
    "-idirafter",
    "-imacros",
    "-isysroot",
    "--sysroot",
    "-iprefix",
    "-iwithprefixbefore",
    "-iwithprefix",
    "-target",
    "--target",
    "--std",
    "--gcc-toolchain",
];
const DROPPED_WITH_VALUE: [&str; 12] = [
    "-o",
    "-MF",
    "-MT",
    "-MQ",
    "-MJ",
    "-mllvm",
    "-Xlinker",
    "-Xassembler",
    "-include-pch",
    "--param",
    "-load",
    "-plugin",
];
const KEPT: [&str; 9] =
    ["-std=", "-stdlib=", "-nostdinc", "-pthread", "-ansi", "-undef", "-O", "-f", "-m"];
/// They instrument the code, hide its paths, load code, or make other output.
const DROPPED: [&str; 26] = [
    "-fsanitize",
    "-flto",
    "-ffat-lto",
    "-fprofile",
    "-fcoverage",
    "-ftest-coverage",
    "-fauto-profile",
    "-finstrument",
    "-fplugin",
    "-fpass-plugin",
    "-fdebug-",
    "-ffile-",
    "-fmodule",
    "-fdeps",
    "-fdiagnostics",
    "-fcolor",
    "-fsyntax-only",
    "-ftime-",
    "-fdump",
    "-fstack-",
    "-fsave-",
    "-foptimization-record",
    "-fproc-stat",
    "-fcrash-",
    "-fwhole-program",
    "-fembed-",
];
const CPP_ENDINGS: [&str; 7] = ["cc", "cpp", "cxx", "c++", "cp", "C", "CPP"];

/// `None` if the command compiles something other than C or C++.
pub fn for_clang(command: &[String], file: &Path) -> Option<Vec<String>> {
    let is_cpp_driver = command.iter().take_while(|word| !word.starts_with('-')).any(|it| {
        Path::new(it).file_name().is_some_and(|name| name.to_string_lossy().contains("++"))
    });
    let mut language = match file.extension().and_then(|it| it.to_str()) {
        Some("c") if !is_cpp_driver => "c",
        Some(ending) if ending == "c" || CPP_ENDINGS.contains(&ending) => "c++",
        _ => "",
    };
    let words = command.iter().flat_map(|word| match word.strip_prefix("-Wp,") {
        Some(list) => list.split(',').collect(),
        None => vec![word.as_str()],
    });
    let mut words = words.filter(|&word| word != "-Xclang" && word != "-Xpreprocessor");
    let mut flags = Vec::new();
    while let Some(word) = words.next() {
        let begins = |prefixes: &[&str]| prefixes.iter().any(|prefix| word.starts_with(prefix));
        if DROPPED_WITH_VALUE.contains(&word) {
            words.next();
        } else if word == "-include" {
            // Past the driver, which would take gcc's precompiled header for one of its own.
            flags.extend(["-Xclang", word, "-Xclang", words.next()?]);
        } else if let Some(joined) = word.strip_prefix("-x") {
            language = if joined.is_empty() { words.next()? } else { joined };
        } else if WITH_VALUE.contains(&word) {
            flags.extend([word].into_iter().chain(words.next()));
        } else if begins(&WITH_VALUE) || begins(&KEPT) && !begins(&DROPPED) {
            flags.push(word);
        }
    }
    flags.extend(["-x", language]);
    ["c", "c++"].contains(&language).then(|| flags.into_iter().map(String::from).collect())
}

/// Without what tells a shared library's build from a static one's.
pub fn essential(flags: &[String]) -> Vec<String> {
    let is_incidental = |flag: &&String| {
        ["-fpic", "-fpie"].contains(&&*flag.to_lowercase()) || flag.ends_with("_EXPORTS")
    };
    flags.iter().filter(|flag| !is_incidental(flag)).cloned().collect()
}

/// The flags that clang's driver has complained of.
pub fn refused<'f>(flags: &'f [String], complaints: &str) -> Vec<&'f String> {
    const CAUSES: [&str; 5] = ["unknown", "unsupported", "invalid", "not supported", "not allowed"];
    let is_about_flags = |line: &&str| {
        let (place, cause) = line.split_once("error: ").unwrap_or((":0:", ""));
        place.matches(':').count() <= 1 && CAUSES.iter().any(|it| cause.contains(it))
    };
    // What follows a semicolon is a suggestion.
    let lines = complaints.lines().filter(is_about_flags).filter_map(|line| line.split(';').next());
    let quoted: Vec<&str> = lines.flat_map(|line| line.split('\'').skip(1).step_by(2)).collect();
    let is_named = |flag: &&String| {
        let (name, value) = flag.split_at(flag.find('=').map_or(flag.len(), |at| at + 1));
        quoted.iter().any(|it| [flag.as_str(), name, value].contains(it))
    };
    flags
        .iter()
        .filter(|flag| ["-f", "-m", "-O"].iter().any(|it| flag.starts_with(it)))
        .filter(is_named)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(text: &str) -> Vec<String> {
        text.split(' ').map(String::from).collect()
    }

    fn kept(command: &str, file: &str) -> Option<String> {
        for_clang(&split(command), Path::new(file)).map(|flags| flags.join(" "))
    }

    #[test]
    fn only_what_shapes_the_source_is_kept() {
        let command = "ccache gcc -D A -Iinc -Wall -Werror -MD -MF -fa.d -o -ma.o -O2 -fplugin=x.so \
                       -Wp,-DB,-MD,b.d -fsanitize=thread -fwrapv -include p.h -c a.c";
        let expected = "-D A -Iinc -O2 -DB -fwrapv -Xclang -include -Xclang p.h -x c";
        assert_eq!(kept(command, "a.c").unwrap(), expected);
        assert_eq!(kept("cc -Xclang -load -Xclang -fx.so a.c", "a.c").unwrap(), "-x c");
    }

    #[test]
    fn the_language_is_the_drivers_or_the_files() {
        assert_eq!(kept("/usr/bin/g++-12 a.c", "a.c").unwrap(), "-x c++");
        assert_eq!(kept("/c++/cc a.c", "a.c").unwrap(), "-x c");
        assert_eq!(kept("cc -xc a.inc", "a.inc").unwrap(), "-x c");
        assert_eq!(kept("cc a.S", "a.S").or(kept("c++ -x c++-header p.cxx", "p.cxx")), None);
    }

    #[test]
    fn refused_flags_are_picked_out() {
        let flags = split("-fno-gnu-unique -fwrapv -march=odd -mtune=x -fgood -DX");
        let complaints = "clang-22: error: unknown argument '-fno-gnu-unique'; did you mean '-fgood'?\n\
                          error: unknown target CPU 'odd'\na.c:1:2: error: unknown type name 'x'\n";
        assert_eq!(refused(&flags, complaints), ["-fno-gnu-unique", "-march=odd"]);
    }
}
