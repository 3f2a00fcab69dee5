//! Turns the `//@` lines and the marks of a program into runs.

use std::path::Path;

use crate::compile::{Build, Language, words};
use crate::expectation::{Expectation, Expected};
use crate::judge::native;

/// One expectation, with one way of compiling the program.
pub struct Run {
    pub expectation: Expectation,
    pub build: Build,
    /// fenceline compiles the program itself.
    pub from_source: bool,
    /// Those with a `//~` mark for a name that is set.
    pub faulty_lines: Vec<u64>,
    /// Those with a `//^` mark.
    pub lines_to_name: Vec<u64>,
}

struct Settings {
    levels: Vec<u8>,
    flags: Vec<String>,
    from_source: bool,
    /// Further compilers and flags, each for runs of its own.
    also: Vec<String>,
}

/// Fails if any `//@` line is of no known form.
pub fn runs(source: &Path) -> Result<Vec<Run>, String> {
    let bytes = std::fs::read(source).map_err(|error| error.to_string())?;
    let text = String::from_utf8_lossy(&bytes);
    // In a `.ll` file they stand behind LLVM's own comment sign.
    let lines = text.lines().map(|line| line.trim_start_matches([';', ' ', '\t', '\u{FEFF}']));
    let headers: Vec<&str> = lines.filter_map(|it| it.strip_prefix("//@")).map(str::trim).collect();
    if headers.is_empty() {
        return Ok(Vec::new());
    }
    let language = Language::of(source).ok_or("a file of this kind cannot be a case")?;
    let mut settings = Settings::usual();
    let mut expectations = Vec::new();
    for header in headers {
        let outcome = match header.split_once(':').filter(|(name, _)| !name.contains(' ')) {
            Some((name, value)) => settings.set(language, name, value.trim()),
            None => Expectation::parse(header).map(|it| expectations.push(it)),
        };
        outcome.map_err(|why| format!("`//@ {header}`: {why}"))?;
    }
    if expectations.is_empty() {
        return Err("there are settings, and no expectation".into());
    }
    native::complete(source, &mut expectations)?;

    let mut runs = Vec::new();
    for expectation in expectations {
        let is_set = |name: &String| expectation.names.contains(name);
        let faulty_lines = marked_lines(&text, "//~", |names| words(names).iter().any(is_set));
        for build in settings.builds(source, language, &expectation)? {
            runs.push(Run {
                expectation: expectation.clone(),
                build,
                from_source: settings.from_source,
                faulty_lines: faulty_lines.clone(),
                lines_to_name: marked_lines(&text, "//^", |_| true),
            });
        }
    }
    Ok(runs)
}

/// `applies` is given what follows the mark.
fn marked_lines(text: &str, mark: &str, applies: impl Fn(&str) -> bool) -> Vec<u64> {
    let is_marked = |line: &str| line.split_once(mark).is_some_and(|(_, rest)| applies(rest));
    text.lines().zip(1..).filter(|(line, _)| is_marked(line)).map(|(_, number)| number).collect()
}

impl Settings {
    fn usual() -> Self {
        Self { levels: vec![0, 2], flags: Vec::new(), from_source: false, also: Vec::new() }
    }

    fn set(&mut self, language: Language, name: &str, value: &str) -> Result<(), String> {
        let values = words(value);
        let is_level = |word: &String| matches!(word.as_str(), "0" | "1" | "2" | "3");
        let is_for_clang = |word: &String| word.starts_with('-') || word.starts_with("clang-");
        match name {
            _ if !language.is_compiled() => return Err("this file is not compiled".into()),
            _ if values.is_empty() => return Err("the value is missing".into()),
            "levels" if values.iter().all(is_level) => {
                self.levels = values.iter().flat_map(|level| level.parse()).collect();
            }
            "flags" => self.flags.extend(values),
            "input" if value == "source" => self.from_source = true,
            "also" if language != Language::Rust && values.iter().all(is_for_clang) => {
                self.also.extend(values);
            }
            _ => return Err("there is no such setting, or no such value".into()),
        }
        match self.from_source && self.also.iter().any(|word| !word.starts_with('-')) {
            true => Err("with `input: source`, fenceline chooses the compiler".into()),
            false => Ok(()),
        }
    }

    fn builds(
        &self,
        source: &Path,
        language: Language,
        expectation: &Expectation,
    ) -> Result<Vec<Build>, String> {
        let usual = Build {
            flags: self.flags.clone(),
            triple: expectation.triple()?,
            ..Build::new(source.into(), language, 0, expectation.names.clone())
        };
        if !language.is_compiled() || matches!(expectation.expected, Expected::Native(_)) {
            return Ok(vec![usual]);
        }
        let mut builds = vec![usual.clone()];
        for word in &self.also {
            let mut build = usual.clone();
            match word.starts_with('-') {
                true => build.flags.push(word.clone()),
                false => build.compiler = Some(word.clone()),
            }
            builds.push(build);
        }
        let at_each_level =
            |build: Build| self.levels.iter().map(move |&level| Build { level, ..build.clone() });
        Ok(builds.into_iter().flat_map(at_each_level).collect())
    }
}
