//! Reads one input, and tells what it holds.

use std::io::{self, Read};
use std::path::Path;

use crate::error::Error;
use crate::text;

const MAX_BYTES: u64 = 1 << 30;

/// The words with which a `.core` file can begin.
const CORE_KEYWORDS: &str = "core target const constructor destructor scope def fn global extern weak thread_local constant";

#[derive(Debug)]
pub struct File {
    /// What messages call it.
    pub name: String,
    pub bytes: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Bitcode,
    /// ELF, which may carry bitcode.
    Object,
    Archive,
    TextualIr,
    Core,
    Source(Language),
    Litmus,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    C,
    Cpp,
    Rust,
}

pub fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// That of a source file, by its name.
pub fn language_of(path: &Path) -> Option<Language> {
    match Content::by_extension(&path.to_string_lossy())? {
        Content::Source(language) => Some(language),
        _ => None,
    }
}

pub fn name_of(path: &Path) -> String {
    if is_standard_input(path) { "<stdin>".to_owned() } else { path.display().to_string() }
}

pub fn read_bytes(path: &Path) -> Result<Vec<u8>, Error> {
    let name = name_of(path);
    let too_large = || Error::in_file(&name, "is larger than the limit of 1 GiB");
    let bytes = match is_standard_input(path) {
        true => read_bounded(io::stdin()),
        false if path.metadata().is_ok_and(|it| it.len() > MAX_BYTES) => return Err(too_large()),
        false => std::fs::File::open(path).and_then(read_bounded),
    };
    let bytes = bytes.map_err(|error| Error::io(&name, &error))?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(too_large());
    }
    Ok(bytes)
}

impl File {
    pub fn read(path: &Path) -> Result<Self, Error> {
        let name = name_of(path);
        let bytes = read_bytes(path)?;
        if !is_bitcode(&bytes) && text::normalize(&bytes).trim_ascii().is_empty() {
            return Err(Error::in_file(&name, "is empty"));
        }
        Ok(Self { name, bytes })
    }

    /// By the extension where it is a known one, or else by how the file begins.
    pub fn content(&self) -> Option<Content> {
        if is_bitcode(&self.bytes) {
            return Some(Content::Bitcode);
        } else if self.bytes.starts_with(b"\x7fELF") {
            return Some(Content::Object);
        } else if self.bytes.starts_with(b"!<arch>\n") || self.bytes.starts_with(b"!<thin>\n") {
            return Some(Content::Archive);
        }
        Content::by_extension(&self.name).or_else(|| Content::by_text(&text::decode(&self.bytes)))
    }
}

impl Content {
    pub fn by_extension(name: &str) -> Option<Self> {
        Some(match Path::new(name).extension()?.to_str()? {
            "bc" => Self::Bitcode,
            "ll" => Self::TextualIr,
            "core" => Self::Core,
            "c" => Self::Source(Language::C),
            "cpp" | "cc" | "cxx" | "c++" | "cp" | "C" | "CPP" | "CC" | "CXX" | "C++" => {
                Self::Source(Language::Cpp)
            }
            "rs" => Self::Source(Language::Rust),
            "litmus" => Self::Litmus,
            _ => return None,
        })
    }

    fn by_text(text: &str) -> Option<Self> {
        let mut words = after_comments(text).split_whitespace();
        let first = words.next()?;
        match (first, words.next()) {
            ("target", Some("triple" | "datalayout"))
            | ("source_filename" | "define" | "declare" | "attributes" | "module", _) => {
                Some(Self::TextualIr)
            }
            _ if first.starts_with([';', '@', '%', '!', '$']) => Some(Self::TextualIr),
            _ if CORE_KEYWORDS.split(' ').any(|keyword| keyword == first) => Some(Self::Core),
            _ => None,
        }
    }
}

/// A comment does not tell the core language from a C header.
fn after_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        let end = match text.get(..2) {
            Some("//") => "\n",
            Some("/*") => "*/",
            _ => return text,
        };
        text = text[2..].split_once(end).map_or("", |(_, rest)| rest);
    }
}

fn read_bounded(reader: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Bare, or in the wrapper that Apple's targets use.
pub fn is_bitcode(bytes: &[u8]) -> bool {
    bytes.starts_with(b"BC\xC0\xDE") || bytes.starts_with(b"\xDE\xC0\x17\x0B")
}
