//! Reads one line of the form `[NAMES] COMMAND -> EXPECTED`.

use crate::compile::words;

#[derive(Clone)]
pub struct Expectation {
    pub names: Vec<String>,
    /// The subcommand, then its options.
    pub command: Vec<String>,
    pub expected: Expected,
}

#[derive(Clone)]
pub enum Expected {
    Answer(Answer),
    Edits(usize),
    /// A finding, and no edit.
    Refusal,
    Patch(Patch),
    Native(Ending),
}

/// How the program ends when it is compiled and run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    Passes,
    Fails,
    Hangs,
    /// That depends on the machine or on chance, so it is not run.
    Varies,
}

/// `a|warns b in 200`
#[derive(Clone)]
pub struct Answer {
    /// Verdicts, kinds of finding, and kinds of warning behind `warns `.
    pub any_of: Vec<String>,
    pub most_executions: Option<u64>,
}

/// `passes|refused with NAMES`
#[derive(Clone)]
pub struct Patch {
    pub any_of: Vec<String>,
    /// Set as well when the patched source is checked.
    pub later_names: Vec<String>,
}

impl Expectation {
    pub fn parse(line: &str) -> Result<Self, String> {
        let (names, rest) = match line.strip_prefix('[') {
            Some(rest) => rest.split_once(']').ok_or("the `[` is not closed")?,
            None => ("", line),
        };
        let (command, expected) = rest.split_once(" -> ").ok_or("no setting, and no ` -> `")?;
        let command = shlex::split(command).ok_or("a quotation is not closed")?;
        let writes = command.iter().any(|word| word == "--write");
        let expected = expected.trim();
        let expected = match command.first().map(String::as_str) {
            Some("check" | "lint" | "prove") => parse_answer(expected),
            Some("fix" | "relax") if writes => parse_patch(expected),
            Some("fix" | "relax") => parse_edits(expected),
            Some("native") if command.len() == 1 => parse_ending(expected),
            _ => {
                return Err(
                    "the command is none of check, lint, prove, fix, relax and native".into()
                );
            }
        };
        let expected = expected.ok_or("this command has no such outcome")?;
        Ok(Self { names: words(names), command, expected })
    }

    pub fn has(&self, word: &str) -> bool {
        self.command.iter().any(|it| it == word)
    }

    /// The triple to compile C for.
    pub fn triple(&self) -> Result<Option<&'static str>, String> {
        let target = self.command.iter().skip_while(|word| *word != "--target").nth(1);
        match target.map(String::as_str) {
            None => Ok(None),
            Some("aarch64") => Ok(Some("aarch64-linux-gnu")),
            Some("arm") => Ok(Some("armv7a-linux-gnueabihf")),
            Some("power") => Ok(Some("powerpc64le-linux-gnu")),
            Some(other) => Err(format!("what is the target `{other}`?")),
        }
    }
}

fn parse_answer(text: &str) -> Option<Expected> {
    let (choices, most_executions) = match text.split_once(" in ") {
        Some((choices, most)) => (choices, Some(most.parse().ok()?)),
        None => (text, None),
    };
    let any_of = alternatives(choices, |choice| {
        let name = choice.strip_prefix("warns ").unwrap_or(choice);
        !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'-')
    })?;
    Some(Expected::Answer(Answer { any_of, most_executions }))
}

fn parse_ending(text: &str) -> Option<Expected> {
    Some(Expected::Native(match text {
        "passes" => Ending::Passes,
        "fails" => Ending::Fails,
        "hangs" => Ending::Hangs,
        "varies" => Ending::Varies,
        _ => return None,
    }))
}

fn parse_edits(text: &str) -> Option<Expected> {
    match text.split_once(' ') {
        Some((count, "edit" | "edits")) => count.parse().ok().map(Expected::Edits),
        _ => (text == "refused").then_some(Expected::Refusal),
    }
}

fn parse_patch(text: &str) -> Option<Expected> {
    let (choices, later) = text.split_once(" with ").unwrap_or((text, ""));
    let any_of = alternatives(choices, |choice| matches!(choice, "passes" | "refused"))?;
    Some(Expected::Patch(Patch { any_of, later_names: words(later) }))
}

fn alternatives(text: &str, is_valid: impl Fn(&str) -> bool) -> Option<Vec<String>> {
    text.split('|').map(|choice| is_valid(choice).then(|| choice.into())).collect()
}
