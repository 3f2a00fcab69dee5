//! A source file as text that can be turned back into the same bytes.

use std::io;
use std::path::Path;
use std::time::SystemTime;

use fenceline_analysis::core::Position;
use sha2::Digest;

use crate::input::Language;
use crate::text;

const MAX_BYTES: u64 = 64 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Encoding {
    Utf8,
    /// Any other in which ASCII is ASCII: each byte is read as one character.
    Bytes,
    Utf16 {
        is_big_endian: bool,
    },
}

pub struct SourceText {
    pub bytes: Vec<u8>,
    /// With its byte-order mark and its line ends.
    pub text: String,
    encoding: Encoding,
    modified: Option<SystemTime>,
}

impl SourceText {
    /// The path comes from debug information, so it may name anything, even a device.
    pub fn read(path: &Path) -> io::Result<Self> {
        let metadata = path.metadata()?;
        if !metadata.is_file() || metadata.len() > MAX_BYTES {
            return Err(io::Error::other("it is no source file"));
        }
        let source = Self { modified: metadata.modified().ok(), ..Self::new(std::fs::read(path)?) };
        match source.encode(&source.text) == source.bytes {
            true => Ok(source),
            false => Err(io::Error::other("it is not valid UTF-16")),
        }
    }

    pub fn new(bytes: Vec<u8>) -> Self {
        let (text, encoding) = match (text::from_utf16(&bytes), str::from_utf8(&bytes)) {
            (Some(text), _) => {
                let mark = if bytes[0] >= 0xFE { "\u{FEFF}" } else { "" };
                let is_big_endian = matches!(bytes[0], 0 | 0xFE);
                (format!("{mark}{text}"), Encoding::Utf16 { is_big_endian })
            }
            (_, Ok(text)) => (text.to_owned(), Encoding::Utf8),
            _ => (bytes.iter().copied().map(char::from).collect(), Encoding::Bytes),
        };
        Self { bytes, text, encoding, modified: None }
    }

    /// An edit adds only ASCII, and text that the file has.
    pub fn encode(&self, text: &str) -> Vec<u8> {
        match self.encoding {
            Encoding::Utf8 => text.into(),
            Encoding::Bytes => text.chars().map(|character| character as u8).collect(),
            Encoding::Utf16 { is_big_endian } => {
                let bytes = if is_big_endian { u16::to_be_bytes } else { u16::to_le_bytes };
                text.encode_utf16().flat_map(bytes).collect()
            }
        }
    }

    /// `None` if the checksum is of a kind that is not known.
    pub fn matches(&self, checksum: &str) -> Option<bool> {
        let digest = match checksum.len() {
            32 => md5::Md5::digest(&self.bytes).to_vec(),
            40 => sha1::Sha1::digest(&self.bytes).to_vec(),
            64 => sha2::Sha256::digest(&self.bytes).to_vec(),
            _ => return None,
        };
        let digest: String = digest.iter().map(|byte| format!("{byte:02x}")).collect();
        Some(digest.eq_ignore_ascii_case(checksum))
    }

    pub fn is_newer_than(&self, time: SystemTime) -> bool {
        self.modified.is_some_and(|modified| modified > time)
    }

    /// Where a position's line starts in the text, and where its column is, if it has one.
    pub fn locate(
        &self,
        position: &Position,
        language: Language,
    ) -> Option<(usize, Option<usize>)> {
        let mut starts = [0].into_iter().chain(self.text.match_indices('\n').map(|it| it.0 + 1));
        let mut start = starts.nth((position.line as usize).checked_sub(1)?)?;
        // Only clang counts the byte-order mark, and it never sees that of UTF-16.
        if language == Language::Rust || self.encoding != Encoding::Utf8 {
            start = self.text.len() - self.text[start..].trim_start_matches('\u{FEFF}').len();
        }
        let Some(before) = (position.column as usize).checked_sub(1) else {
            return Some((start, None));
        };
        let line = self.text[start..].lines().next()?;
        let column = match self.encoding == Encoding::Bytes {
            true => line.char_indices().nth(before)?.0,
            false => line.is_char_boundary(before).then_some(before)?,
        };
        Some((start, Some(start + column)))
    }
}
