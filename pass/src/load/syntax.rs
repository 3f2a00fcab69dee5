//! What is checked before LLVM's parser runs, and how its errors are told.

use super::{Input, LoadError};

/// What LLVM calls the input in its messages.
pub const BUFFER_NAME: &str = "input";

/// LLVM's parser recurses once for each level of brackets.
const DEEPEST_NESTING: usize = 1000;

fn is_bitcode(bytes: &[u8]) -> bool {
    bytes.starts_with(b"BC\xc0\xde") || bytes.starts_with(b"\xde\xc0\x17\x0b")
}

/// Refuses what LLVM would accept as an empty module, or would overflow its stack on.
pub fn screen(input: &Input) -> Result<(), LoadError> {
    let fail = |message: &str| Err(LoadError::new(&input.name, message));
    if input.bytes.is_empty() {
        return fail("the file is empty");
    }
    if is_bitcode(&input.bytes) {
        return Ok(());
    }
    if input.bytes.contains(&0) {
        return fail("this is a binary file, but not LLVM bitcode");
    }
    let (mut depth, mut in_string, mut has_content) = (0_usize, false, false);
    for (line, text) in (1..).zip(input.bytes.split(|&byte| byte == b'\n')) {
        for (column, &byte) in (1..).zip(text) {
            match byte {
                b'"' => in_string = !in_string,
                _ if in_string => {}
                b';' => break,
                b'(' | b'[' | b'{' | b'<' => depth += 1,
                b')' | b']' | b'}' | b'>' => depth = depth.saturating_sub(1),
                _ => {}
            }
            has_content |= !byte.is_ascii_whitespace();
            if depth > DEEPEST_NESTING {
                let message = format!("brackets are nested more than {DEEPEST_NESTING} deep");
                let line_and_column = Some((line, column));
                return Err(LoadError { line_and_column, ..LoadError::new(&input.name, message) });
            }
        }
    }
    if has_content { Ok(()) } else { fail("the file is empty but for comments and white space") }
}

/// Turns the parser's `input:line:column: error: cause` into an error.
pub fn explain(input: &Input, report: &str) -> LoadError {
    let first = report.lines().next().unwrap_or_default();
    let (place, cause) = first.split_once("error: ").unwrap_or(("", first));
    let mut numbers = place.split(':').filter_map(|part| part.parse().ok());
    let line_and_column = numbers.next().zip(numbers.next());
    let ours = inkwell::support::get_llvm_version().0;
    let text = String::from_utf8_lossy(&input.bytes);
    let bitcode = is_bitcode(&input.bytes);
    let newer =
        producer_version(if bitcode { cause } else { &text }).filter(|&theirs| theirs > ours);
    let cause = shorten(cause);
    let message = match newer {
        Some(theirs) => {
            format!("this IR is from LLVM {theirs}, but fenceline reads up to LLVM {ours}: {cause}")
        }
        None if bitcode => {
            format!("the bitcode is truncated, damaged or newer than LLVM {ours}: {cause}")
        }
        None => format!("not valid LLVM {ours} IR: {cause}"),
    };
    LoadError { file: input.name.clone(), line_and_column, message }
}

fn producer_version(text: &str) -> Option<u32> {
    ["Producer: 'LLVM", "clang version "].iter().find_map(|marker| {
        text.split_once(marker)?.1.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
    })
}

/// Keeps a quoted piece of the input to one short line.
pub fn shorten(text: &str) -> String {
    const LONGEST: usize = 200;
    let mut short: String =
        text.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(LONGEST).is_some() {
        short.push_str("...");
    }
    short
}
