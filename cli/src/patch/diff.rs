//! Writes a unified diff. It works on bytes, since a patch has to match the file's own encoding.

use std::ops::Range;
use std::path::Path;

use similar::{Algorithm, DiffTag};

use super::file::SourceText;

const CONTEXT_LINES: usize = 3;

/// With no `diff --git` line, so that `git apply` takes the path from the current folder.
pub fn unified(path: &Path, old: &[u8], new: &[u8]) -> Vec<u8> {
    let [old, new]: [Vec<&[u8]>; 2] =
        [old, new].map(|bytes| bytes.split_inclusive(|&byte| byte == b'\n').collect());
    let mut diff = format!("--- {}\n+++ {}\n", name("a", path), name("b", path)).into_bytes();
    let steps = similar::capture_diff_slices(Algorithm::Myers, &old, &new);
    for hunk in similar::group_diff_ops(steps, CONTEXT_LINES) {
        let (Some(first), Some(last)) = (hunk.first(), hunk.last()) else { continue };
        let before = lines(first.old_range().start..last.old_range().end);
        let after = lines(first.new_range().start..last.new_range().end);
        diff.extend(format!("@@ -{before} +{after} @@\n").bytes());
        for (tag, gone, come) in hunk.iter().map(|step| step.as_tag_tuple()) {
            let parts: &[(u8, &[&[u8]])] = match tag {
                DiffTag::Equal => &[(b' ', &old[gone])],
                _ => &[(b'-', &old[gone]), (b'+', &new[come])],
            };
            for (sign, line) in parts.iter().flat_map(|(sign, it)| it.iter().map(|it| (*sign, it)))
            {
                diff.push(sign);
                diff.extend(*line);
                if !line.ends_with(b"\n") {
                    diff.extend(b"\n\\ No newline at end of file\n");
                }
            }
        }
    }
    diff
}

/// The old and the new number of each line that has moved. A line that has changed may have become
/// any of those that replace it.
pub fn moved_lines(old: &[u8], new: &[u8]) -> Vec<(u64, u64)> {
    let [old, new] = [old, new].map(|bytes| SourceText::new(bytes.into()).text);
    let [old, new]: [Vec<&str>; 2] = [&old, &new].map(|text| text.lines().collect());
    let mut pairs = Vec::new();
    for step in similar::capture_diff_slices(Algorithm::Myers, &old, &new) {
        match step.as_tag_tuple() {
            (DiffTag::Equal, gone, come) => pairs.extend(gone.zip(come).filter(|it| it.0 != it.1)),
            (_, gone, come) => {
                pairs.extend(gone.flat_map(|it| come.clone().map(move |to| (it, to))))
            }
        }
    }
    pairs.into_iter().map(|(old, new)| (old as u64 + 1, new as u64 + 1)).collect()
}

fn lines(range: Range<usize>) -> String {
    format!("{},{}", range.start + usize::from(!range.is_empty()), range.len())
}

/// Quoted as git quotes it.
fn name(side: &str, path: &Path) -> String {
    let escape = |&byte: &u8| match byte {
        b'"' | b'\\' => format!("\\{}", char::from(byte)),
        b' '..=b'~' => char::from(byte).into(),
        _ => format!("\\{byte:03o}"),
    };
    let path: String = path.as_os_str().as_encoded_bytes().iter().map(escape).collect();
    match (path.contains('\\'), path.contains(' ')) {
        (true, _) => format!("\"{side}/{path}\""),
        (_, true) => format!("{side}/{path}\t"),
        _ => format!("{side}/{path}"),
    }
}
