//! How a program is compiled.

use std::fmt;
use std::path::{Path, PathBuf};

use libtest_mimic::Failed;

use crate::cache::{self, Recipe};

const CLANG: &str = "clang-22";
const C_DIALECT: &str = "-std=gnu11";
const CPP_DIALECT: &str = "--driver-mode=g++ -std=c++20";
const CLANG_EXECUTABLE: &str = "-pthread -latomic -lm -o case -MD -MF case.d";
const RUST_FLAGS: &str = "--edition=2021 -Cpanic=abort -Ccodegen-units=1 --crate-name=case";
const RUST_PROGRAM: &str = "-Clto=fat -Cdebuginfo=line-tables-only --emit=llvm-bc,link,dep-info";
const RUST_LIBRARY: &str = "--crate-type=lib -Cdebuginfo=2 --emit=llvm-bc,dep-info";

#[derive(Clone, Copy, PartialEq)]
pub enum Language {
    C,
    Cpp,
    Rust,
    Llvm,
    Core,
}

impl Language {
    pub fn of(path: &Path) -> Option<Self> {
        Some(match path.extension()?.to_str()? {
            "c" => Self::C,
            "cpp" => Self::Cpp,
            "rs" => Self::Rust,
            "ll" => Self::Llvm,
            "core" => Self::Core,
            _ => return None,
        })
    }

    pub fn is_compiled(self) -> bool {
        !matches!(self, Self::Llvm | Self::Core)
    }
}

#[derive(Clone)]
pub struct Build {
    pub source: PathBuf,
    pub language: Language,
    pub level: u8,
    /// `-D` or `--cfg` flags.
    pub names: Vec<String>,
    pub flags: Vec<String>,
    /// Another clang than the usual one.
    pub compiler: Option<String>,
    pub triple: Option<&'static str>,
}

impl Build {
    pub fn new(source: PathBuf, language: Language, level: u8, names: Vec<String>) -> Self {
        Self { source, language, level, names, flags: Vec::new(), compiler: None, triple: None }
    }

    /// The flags that belong to the program, whoever runs the compiler.
    pub fn program_flags(&self) -> Vec<String> {
        let (mut flags, define) = match self.language {
            Language::Rust => {
                (vec![format!("-Copt-level={}", self.level), "-Awarnings".into()], "--cfg=")
            }
            _ => (vec![format!("-O{}", self.level)], "-D"),
        };
        flags.extend(self.flags.iter().cloned());
        if self.is_32_bit() {
            // The kernel's headers serve both widths, but are found for only one.
            flags.extend(words("-idirafter /usr/include/x86_64-linux-gnu"));
        }
        flags.extend(self.names.iter().map(|name| format!("{define}{name}")));
        flags
    }

    pub fn is_32_bit(&self) -> bool {
        self.flags.iter().any(|flag| flag == "-m32")
    }

    /// Shell commands that fail on a machine that lacks an optional part of this build.
    pub fn probes(&self) -> impl Iterator<Item = String> {
        let compiler = self.compiler.as_ref().map(|compiler| format!("{compiler} --version"));
        let headers = format!("{CLANG} -m32 -fsyntax-only -include pthread.h -xc /dev/null");
        compiler.into_iter().chain(self.is_32_bit().then_some(headers))
    }

    pub fn module(&self) -> Result<PathBuf, Failed> {
        match self.language {
            Language::Llvm | Language::Core => Ok(self.source.clone()),
            Language::C | Language::Cpp | Language::Rust => cache::module(&self.recipe()),
        }
    }

    pub fn recipe(&self) -> Recipe {
        let (compiler, mut arguments, module) = match self.language {
            Language::Rust => ("rustc", self.rustc_flags(), "case.bc"),
            _ => (self.compiler.as_deref().unwrap_or(CLANG), self.clang_flags(), "case.ll"),
        };
        arguments.extend(self.program_flags());
        arguments.push(self.source.display().to_string());
        Recipe { compiler: compiler.into(), arguments, module, dependencies: "case.d" }
    }

    /// One that this machine can run.
    pub fn executable(&self) -> Result<PathBuf, Failed> {
        let (compiler, flags) = match self.language {
            Language::Rust => ("rustc", format!("{RUST_FLAGS} --emit=link,dep-info")),
            Language::C => (CLANG, format!("{C_DIALECT} {CLANG_EXECUTABLE}")),
            Language::Cpp => (CLANG, format!("{CPP_DIALECT} {CLANG_EXECUTABLE}")),
            Language::Llvm | Language::Core => return Err("this file is not compiled".into()),
        };
        let source = vec![self.source.display().to_string()];
        let arguments = [words(&flags), self.program_flags(), source].concat();
        let compiler = compiler.into();
        cache::module(&Recipe { compiler, arguments, module: "case", dependencies: "case.d" })
    }

    fn rustc_flags(&self) -> Vec<String> {
        let is_library = self.names.iter().any(|name| name == "LIB");
        [words(RUST_FLAGS), words(if is_library { RUST_LIBRARY } else { RUST_PROGRAM })].concat()
    }

    fn clang_flags(&self) -> Vec<String> {
        let dialect = match (self.language, self.triple) {
            // Only C can do without the target's own headers.
            (Language::C, Some(triple)) => &format!("{C_DIALECT} --target={triple} -ffreestanding"),
            (Language::C, None) => C_DIALECT,
            _ => CPP_DIALECT,
        };
        words(&format!("{dialect} -g -S -emit-llvm -o case.ll -MD -MF case.d"))
    }
}

/// What tells this build from the others of its source: ` [NAMES] -O2 clang-14`.
impl fmt::Display for Build {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.names.is_empty() {
            write!(f, " [{}]", self.names.join(" "))?;
        }
        if self.language.is_compiled() {
            write!(f, " -O{}", self.level)?;
        }
        self.compiler.iter().chain(&self.flags).try_for_each(|word| write!(f, " {word}"))
    }
}

pub fn words(text: &str) -> Vec<String> {
    text.split_whitespace().map(String::from).collect()
}
