//! Turns a project's command, which may be meant for gcc, into flags for our clang.
//!
//! Only flags that can change what the source means are kept. So nothing is written where the
//! build writes, and no plugin of the build's is loaded.

use std::path::Path;

use super::{Language, language_of};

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
const DROPPED_WITH_VALUE: [&str; 14] = [
    "-target-cpu",
    "-target-feature",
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
const KEPT: [&str; 10] = [
    "-std=",
    "-trigraphs",
    "-stdlib=",
    "-nostdinc",
    "-pthread",
    "-ansi",
    "-undef",
    "-O",
    "-f",
    "-m",
];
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
/// They say what to write and what to warn of, so to drop them is no news.
const INCIDENTAL: [&str; 9] =
    ["-M", "-W", "-g", "-o", "-pedantic", "-fdiagnostics", "-fcolor", "-l", "-L"];
const INCIDENTAL_WORDS: [&str; 5] = ["-c", "-S", "-w", "-pipe", "--"];
/// gcc's long names of flags. The value follows `=`, or is the next word.
const LONG_NAMES: [(&str, &str); 14] = [
    ("--define-macro", "-D"),
    ("--undefine-macro", "-U"),
    ("--include", "-include"),
    ("--imacros", "-imacros"),
    ("--include-directory", "-I"),
    ("--include-directory-after", "-idirafter"),
    ("--include-prefix", "-iprefix"),
    ("--include-with-prefix", "-iwithprefix"),
    ("--include-with-prefix-after", "-iwithprefix"),
    ("--include-with-prefix-before", "-iwithprefixbefore"),
    ("--language", "-x"),
    ("--output", "-o"),
    ("--ansi", "-ansi"),
    ("--no-standard-includes", "-nostdinc"),
];
const DRIVERS: [&str; 6] = ["gcc", "g++", "cc", "c++", "clang", "clang++"];
/// How the names of targets begin. Other prefixes are wrappers', as in `musl-gcc` and `afl-clang`.
const ARCHITECTURES: &str = "x86_64 amd64 i386 i486 i586 i686 aarch64 arm thumb powerpc ppc riscv mips \
                             s390 sparc loongarch m68k wasm avr msp430 xtensa hexagon";

pub struct Translation {
    pub kept: Vec<String>,
    /// But for those about output and warnings.
    pub dropped: Vec<String>,
}

/// `None` if the command compiles something other than C or C++.
pub fn for_clang(command: &[String], file: &Path) -> Option<Translation> {
    let programs = command.iter().take_while(|word| !word.starts_with('-'));
    let programs = programs.filter_map(|it| Path::new(it).file_name()?.to_str());
    let programs = Vec::from_iter(programs.filter(|it| language_of(it.as_ref()).is_none()));
    let mut language = match language_of(file) {
        Some(Language::C) if !programs.iter().any(|name| name.contains("++")) => "c",
        Some(Language::C | Language::Cpp) => "c++",
        _ => "",
    };
    let words = command.iter().flat_map(|word| match word.strip_prefix("-Wp,") {
        Some(list) => list.split(',').collect(),
        None => vec![word.as_str()],
    });
    let words = words.filter(|&word| word != "-Xclang" && word != "-Xpreprocessor");
    let (mut words, mut kept, mut dropped) = (words.flat_map(spelt_short), Vec::new(), Vec::new());
    // It comes first, so that a `--target` of the command's wins.
    kept.extend(
        programs.into_iter().find_map(target_of).into_iter().flat_map(|it| ["-target", it]),
    );
    while let Some(word) = words.next() {
        let begins = |prefixes: &[&str]| prefixes.iter().any(|prefix| word.starts_with(prefix));
        let is_news =
            word.starts_with('-') && !begins(&INCIDENTAL) && !INCIDENTAL_WORDS.contains(&word);
        if DROPPED_WITH_VALUE.contains(&word) {
            let value = words.next().unwrap_or_default();
            dropped.extend(is_news.then(|| format!("{word} {value}")));
        } else if let Some(joined) = word.strip_prefix("-include") {
            // Past the driver, which would take gcc's precompiled header for one of its own.
            let header = if joined.is_empty() { words.next()? } else { joined };
            kept.extend(["-Xclang", "-include", "-Xclang", header]);
        } else if let Some(joined) = word.strip_prefix("-x") {
            language = if joined.is_empty() { words.next()? } else { joined };
        } else if WITH_VALUE.contains(&word) {
            kept.extend([word].into_iter().chain(words.next()));
        } else if begins(&WITH_VALUE) || begins(&KEPT) && !begins(&DROPPED) {
            kept.push(word);
        } else if is_news {
            dropped.push(word.into());
        }
    }
    kept.extend(["-x", language]);
    let kept = kept.into_iter().map(String::from).collect();
    ["c", "c++"].contains(&language).then_some(Translation { kept, dropped })
}

fn spelt_short(word: &str) -> Vec<&str> {
    let (name, value) = word.split_once('=').map_or((word, None), |it| (it.0, Some(it.1)));
    let short = LONG_NAMES.iter().find(|(long, _)| *long == name);
    short.map_or(vec![word], |(_, short)| [*short].into_iter().chain(value).collect())
}

/// The target in a name such as `aarch64-linux-gnu-gcc-12`.
fn target_of(program: &str) -> Option<&str> {
    let is_driver =
        |rest: &str| rest.split(['-', '.']).next().is_some_and(|it| DRIVERS.contains(&it));
    let (end, _) = program.match_indices('-').find(|(at, _)| is_driver(&program[at + 1..]))?;
    match &program[..end] {
        // clang needs a width, which `-march` then overrules.
        "riscv-none-elf" | "riscv-none-embed" => Some("riscv32-none-elf"),
        target => ARCHITECTURES.split(' ').any(|it| target.starts_with(it)).then_some(target),
    }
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
        for_clang(&split(command), Path::new(file)).map(|flags| flags.kept.join(" "))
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
    fn the_target_is_in_the_compilers_name() {
        for (compiler, target) in [
            ("ccache /opt/x-y/aarch64-linux-gnu-gcc-12", "-target aarch64-linux-gnu "),
            ("arm-none-eabi-cc", "-target arm-none-eabi "),
            ("x86_64-w64-mingw32-gcc-posix", "-target x86_64-w64-mingw32 "),
            ("aarch64-none-elf-gcc.exe", "-target aarch64-none-elf "),
            ("riscv-none-elf-gcc", "-target riscv32-none-elf "),
            ("clang -Xclang -target-feature -Xclang +cx16", ""),
            ("musl-gcc", ""),
            ("/arm-linux-gcc/clang-22", ""),
        ] {
            assert_eq!(kept(&format!("{compiler} a.c"), "a.c").unwrap(), format!("{target}-x c"));
        }
    }

    #[test]
    fn long_and_joined_spellings_are_read() {
        for spelling in ["--include=p.h", "--include p.h", "-includep.h"] {
            let flags = kept(&format!("cc {spelling} a.c"), "a.c").unwrap();
            assert_eq!(flags, "-Xclang -include -Xclang p.h -x c");
        }
        let command =
            "cc --imacros=m.h --define-macro A=1 --define-macro=B=2 --include-directory=i a.c";
        assert_eq!(kept(command, "a.c").unwrap(), "-imacros m.h -D A=1 -D B=2 -I i -x c");
    }

    #[test]
    fn what_is_dropped_is_listed_unless_it_is_about_output() {
        let command = split("cc -Wall -g -MD -MF a.d -o a.o -specs=s -flto --param n=1 -c a.c");
        let dropped = for_clang(&command, Path::new("a.c")).unwrap().dropped;
        assert_eq!(dropped, ["-specs=s", "-flto", "--param n=1"]);
    }

    #[test]
    fn refused_flags_are_picked_out() {
        let flags = split("-fno-gnu-unique -fwrapv -march=odd -mtune=x -fgood -DX");
        let complaints = "clang-22: error: unknown argument '-fno-gnu-unique'; did you mean '-fgood'?\n\
                          error: unknown target CPU 'odd'\na.c:1:2: error: unknown type name 'x'\n";
        assert_eq!(refused(&flags, complaints), ["-fno-gnu-unique", "-march=odd"]);
    }
}
