//! Reads the text of a pass, such as `fenceline-fix<fences;timeout=10>`.

use clap::Parser;

use crate::args::Fix;
use crate::error::Error;
use crate::text::escape;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    Lint,
    Fix,
    Deps,
}

const PASSES: [(&str, Pass, &[&str]); 3] = [
    ("fenceline-lint", Pass::Lint, &["target", "libraries"]),
    (
        "fenceline-fix",
        Pass::Fix,
        &[
            "fences", "lint", "target", "entry", "model", "unroll", "jobs", "timeout", "patience",
            "deny", "bound", "budget",
        ],
    ),
    ("fenceline-deps", Pass::Deps, &["target", "libraries"]),
];

/// Each is the command-line option of the same name. The input is standard input.
#[derive(Debug, Parser)]
#[command(no_binary_name = true)]
pub struct Parameters {
    #[command(flatten)]
    pub fix: Fix,
    #[arg(long)]
    pub libraries: bool,
    /// Not an option: makes `fix` treat a module with `main` as a library.
    #[arg(long, conflicts_with = "entry")]
    pub lint: bool,
}

pub fn parse(text: &str) -> Result<(Pass, Parameters), Error> {
    let (name, list) = text.split_once('<').unwrap_or((text, ">"));
    let Some(&(_, pass, known)) = PASSES.iter().find(|pass| pass.0 == name) else {
        let names = PASSES.map(|pass| pass.0).join(", ");
        return Err(Error::new(format!("there is no such pass; there are {names}")));
    };
    let list =
        list.strip_suffix('>').ok_or_else(|| Error::new("the parameters must end in `>`"))?;
    let mut options = vec!["-".to_owned()];
    for parameter in list.split(';').filter(|parameter| !parameter.is_empty()) {
        let key = parameter.split_once('=').map_or(parameter, |(key, _)| key);
        if !known.contains(&key) {
            let (key, known) = (escape(key), known.join(", "));
            return Err(Error::new(format!("unknown parameter `{key}`; this pass takes {known}")));
        }
        options.push(format!("--{parameter}"));
    }
    let parameters = Parameters::try_parse_from(options).map_err(|error| {
        let report = error.to_string().replace("'--", "'");
        let cause: Vec<_> =
            report.lines().take_while(|line| !line.is_empty()).map(str::trim).collect();
        Error::new(cause.join(" ").trim_start_matches("error: "))
    })?;
    Ok((pass, parameters))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parameters_are_options() {
        let (pass, parameters) = parse("fenceline-fix<fences;unroll=3;entry=go>").unwrap();
        let check = parameters.fix.editing.check;
        assert_eq!((pass, parameters.fix.fences, check.search.unroll), (Pass::Fix, true, 3));
        assert_eq!(check.entry.as_deref(), Some("go"));
        assert_eq!(parse("fenceline-deps<>").unwrap().0, Pass::Deps);
    }

    #[test]
    fn a_mistake_is_named() {
        for (text, cause) in [
            ("fenceline-fox", "no such pass"),
            ("fenceline-fix<fences", "must end in `>`"),
            ("fenceline-lint<fences>", "unknown parameter `fences`"),
            ("fenceline-fix<target=z80>", "possible values: aarch64, arm, power"),
            ("fenceline-fix<unroll>", "a value is required for 'unroll"),
        ] {
            let error = parse(text).unwrap_err();
            assert!(error.message.contains(cause), "{error}");
        }
    }
}
