//! The one place that decodes the user's text, and that makes it safe to print.

const UTF8_MARK: &[u8] = b"\xEF\xBB\xBF";

/// Any text as a string: see `normalize` and `from_utf8_or_latin1`.
pub fn decode(bytes: &[u8]) -> String {
    from_utf8_or_latin1(&normalize(bytes))
}

/// Turns UTF-16 into UTF-8, drops a byte-order mark, and turns line ends into LF. Other bytes stay
/// as they are, since clang counts columns in bytes and LLVM takes string constants byte by byte.
pub fn normalize(bytes: &[u8]) -> Vec<u8> {
    let transcoded = from_utf16(bytes);
    let bytes = transcoded.as_ref().map_or(bytes, |text| text.as_bytes());
    let bytes = &bytes[mark_length(bytes)..];
    if !bytes.contains(&b'\n') {
        // Its lines end in CR alone. Read as one line, its first comment would hide the rest.
        return bytes.iter().map(|&byte| if byte == b'\r' { b'\n' } else { byte }).collect();
    }
    let ends_line = |index: usize| bytes[index..].starts_with(b"\r\n");
    (0..bytes.len()).filter(|&index| !ends_line(index)).map(|index| bytes[index]).collect()
}

/// The length of the UTF-8 byte-order mark, if there is one.
pub fn mark_length(bytes: &[u8]) -> usize {
    if bytes.starts_with(UTF8_MARK) { UTF8_MARK.len() } else { 0 }
}

/// The text, if it is UTF-16: it has that byte-order mark, or begins with two ASCII characters.
pub fn from_utf16(bytes: &[u8]) -> Option<String> {
    let (unit, bytes): (fn([u8; 2]) -> u16, _) = match bytes {
        [0xFF, 0xFE, rest @ ..] => (u16::from_le_bytes, rest),
        [0xFE, 0xFF, rest @ ..] => (u16::from_be_bytes, rest),
        [1..=127, 0, 1..=127, 0, ..] => (u16::from_le_bytes, bytes),
        [0, 1..=127, 0, 1..=127, ..] => (u16::from_be_bytes, bytes),
        _ => return None,
    };
    let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
    Some(String::from_utf16_lossy(&units))
}

/// Reads each byte that is no part of a UTF-8 character as Latin-1.
pub fn from_utf8_or_latin1(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().copied().map(char::from));
    }
    text
}

/// Spells out every character that a terminal would obey rather than show.
pub fn escape(text: &str) -> String {
    escape_all_but(text, &[])
}

/// Like `escape`, but keeps line ends and tabs.
pub fn escape_lines(text: &str) -> String {
    escape_all_but(text, &['\n', '\t'])
}

fn escape_all_but(text: &str, kept: &[char]) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        let moves_text = matches!(character, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
        if (character.is_control() || moves_text) && !kept.contains(&character) {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
            text.encode_utf16().flat_map(bytes).collect()
        };
        for bytes in [
            "; café\nx\n".into(),
            "\u{FEFF}; café\r\nx\r\n".into(),
            b"; caf\xE9\nx\n".to_vec(),
            utf16("\u{FEFF}; café\r\nx\r\n", u16::to_le_bytes),
            utf16("\u{FEFF}; café\nx\n", u16::to_be_bytes),
            utf16("; café\nx\n", u16::to_le_bytes),
            utf16("; café\nx\n", u16::to_be_bytes),
        ] {
            assert_eq!(decode(&bytes), "; café\nx\n", "{bytes:?}");
        }
    }

    #[test]
    fn normalizing_keeps_bytes_that_are_not_utf8() {
        assert_eq!(normalize(b"c\"\xE9\"\r\n"), b"c\"\xE9\"\n");
    }

    #[test]
    fn control_characters_are_spelt_out() {
        assert_eq!(escape("é\x1b[2J\n\u{9b}\u{202e}"), r"é\u{1b}[2J\n\u{9b}\u{202e}");
        assert_eq!(escape_lines("a\tb\r\n"), "a\tb\\r\n");
    }
}
