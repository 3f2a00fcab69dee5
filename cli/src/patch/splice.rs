//! A change to a file, as the pieces of text to replace.

use similar::{Algorithm, DiffTag};

/// Positions are a line and a column in characters, both from 1. The end is not included.
#[derive(Debug, PartialEq, Eq)]
pub struct Splice {
    pub start: (u32, u32),
    pub end: (u32, u32),
    pub text: String,
}

pub fn between(old: &str, new: &str) -> Vec<Splice> {
    let [old, new]: [Vec<&str>; 2] =
        [old, new].map(|text| text.trim_start_matches('\u{FEFF}').split_inclusive('\n').collect());
    let steps = similar::capture_diff_slices(Algorithm::Myers, &old, &new);
    let changes = steps.iter().map(|step| step.as_tag_tuple()).filter(|it| it.0 != DiffTag::Equal);
    let splice = |(_, gone, come): (_, std::ops::Range<usize>, std::ops::Range<usize>)| {
        let first = gone.start as u32 + 1;
        let [gone, come]: [Vec<char>; 2] =
            [&old[gone], &new[come]].map(|it| it.concat().chars().collect());
        let head = gone.iter().zip(&come).take_while(|(a, b)| a == b).count();
        let tail = gone[head..]
            .iter()
            .rev()
            .zip(come[head..].iter().rev())
            .take_while(|(a, b)| a == b)
            .count();
        let after = |text: &[char]| {
            text.iter().fold((first, 1), |(line, column), &it| {
                if it == '\n' { (line + 1, 1) } else { (line, column + 1) }
            })
        };
        let text = come[head..come.len() - tail].iter().collect();
        Splice { start: after(&gone[..head]), end: after(&gone[..gone.len() - tail]), text }
    };
    changes.map(splice).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_differs_is_replaced() {
        let splice = |start, end, text: &str| Splice { start, end, text: text.into() };
        assert_eq!(
            between("\u{FEFF}é(old);\r\nb\r\nc", "\u{FEFF}é(new);\r\nb\r\nfence\r\nc"),
            [splice((1, 3), (1, 6), "new"), splice((3, 1), (3, 1), "fence\r\n")]
        );
    }
}
