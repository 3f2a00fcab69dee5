//! `fenceline.toml`. Each key is an option of the command line, and becomes that option's default.

use std::ffi::OsString;
use std::ops::Range;
use std::path::{Path, PathBuf};

use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Command, CommandFactory};
use fenceline_analysis::names::nearest;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::args::Arguments;
use crate::error::Error;
use crate::text::{self, escape};
use crate::{input, output, project};

const NAME: &str = "fenceline.toml";
/// No option that makes fenceline write a file is among these.
const KEYS: [&str; 22] = [
    "baseline",
    "bound",
    "budget",
    "clang-flags",
    "color",
    "deny",
    "entry",
    "fences",
    "format",
    "jobs",
    "libraries",
    "model",
    "no-reduce",
    "patience",
    "plain",
    "project",
    "public",
    "rustc-flags",
    "secret",
    "target",
    "timeout",
    "unroll",
];
/// Each table holds keys for the command of its name alone.
const TABLES: [&str; 6] = ["check", "fix", "lint", "prove", "relax", "test"];
const PATH_KEYS: [&str; 2] = ["baseline", "project"];
/// The commands that have no use for a project's options.
const UNCONFIGURED: [&str; 5] = ["completions", "explain", "man", "pass", "plugin-path"];

struct Setting {
    table: Option<String>,
    key: String,
    values: Vec<OsString>,
}

/// Parses the command line over the project's options.
pub fn matches(command: Command, arguments: &[OsString]) -> Result<ArgMatches, clap::Error> {
    let mut matches = command.clone().try_get_matches_from(arguments)?;
    if let Some(path) = find(&matches) {
        let settings = read(&path).map_err(|error| {
            let help = error.help.map(|help| format!("help: {help}\n")).unwrap_or_default();
            clap::Error::raw(ErrorKind::InvalidValue, format!("{}\n{help}", error.message))
        })?;
        matches = with_defaults(command, &matches, settings).try_get_matches_from(arguments)?;
    }
    output::choose_colour(matches.get_one("color").copied().unwrap_or_default());
    Ok(matches)
}

fn find(matches: &ArgMatches) -> Option<PathBuf> {
    if matches.get_flag("no_config") || UNCONFIGURED.contains(&matches.subcommand_name()?) {
        return None;
    }
    matches.get_one::<PathBuf>("config").cloned().or_else(|| {
        let here = std::env::current_dir().ok()?;
        let is_top = |folder: &Path| folder.join(NAME).exists() || folder.join(".git").exists();
        let path = here.ancestors().find(|folder| is_top(folder))?.join(NAME);
        path.exists().then(|| path.strip_prefix(&here).unwrap_or(&path).to_owned())
    })
}

fn with_defaults(mut command: Command, given: &ArgMatches, mut settings: Vec<Setting>) -> Command {
    let Some((name, given)) = given.subcommand() else { return command };
    let has_files = given.try_get_many::<PathBuf>("files").is_ok_and(|files| files.is_some());
    settings.retain(|it| it.table.as_ref().is_none_or(|table| table == name));
    settings.retain(|it| !(it.key == "project" && has_files));
    settings.sort_by_key(|setting| setting.table.is_some());
    for Setting { key, values, .. } in settings {
        let set = |arg: Arg| match arg.get_long() == Some(&key) {
            true => arg.default_values(values.clone()),
            false => arg,
        };
        command = command.mut_args(set).mut_subcommand(name, |it| it.mut_args(set));
    }
    command
}

fn read(path: &Path) -> Result<Vec<Setting>, Error> {
    let name = path.display().to_string();
    let text = text::decode(&input::read_bytes(path)?);
    let folder = Path::new(".").join(path).with_file_name("").canonicalize();
    let folder = folder.map_err(|error| Error::io(&name, &error))?;
    let reader = Reader { name, text: &text, folder, command: Arguments::command() };
    let table = DeTable::parse(&text)
        .map_err(|error| reader.error(error.span().unwrap_or_default(), error.message()))?;
    let settings = reader.settings(table.get_ref(), None)?;
    project::set_root(reader.folder);
    Ok(settings)
}

struct Reader<'a> {
    name: String,
    text: &'a str,
    folder: PathBuf,
    command: Command,
}

impl Reader<'_> {
    fn error(&self, span: Range<usize>, cause: &str) -> Error {
        let line = self.text.bytes().take(span.start).filter(|&byte| byte == b'\n').count() + 1;
        Error::in_file(&format!("{}:{line}", self.name), escape(cause))
    }

    /// The option that a key stands for, in any command or in that of `table`.
    fn option(&self, key: &str, table: Option<&str>) -> Option<&Arg> {
        // `cargo fenceline test` has the options of `check`.
        let wanted = table.map(|table| if table == "test" { "check" } else { table });
        let commands = self.command.get_subcommands();
        let commands = commands.filter(|it| wanted.is_none_or(|name| it.get_name() == name));
        let mut options = commands.chain([&self.command]).flat_map(Command::get_arguments);
        options.find(|arg| arg.get_long() == Some(key) && KEYS.contains(&key))
    }

    fn settings(&self, entries: &DeTable, table: Option<&str>) -> Result<Vec<Setting>, Error> {
        let mut settings = Vec::new();
        for (spanned, value) in entries {
            let key: &str = spanned.get_ref();
            match (value.get_ref(), self.option(key, table)) {
                (DeValue::Table(inner), _) if table.is_none() && TABLES.contains(&key) => {
                    settings.extend(self.settings(inner, Some(key))?);
                }
                (_, Some(option)) => {
                    let values = self.values(key, option, value)?;
                    settings.push(Setting {
                        table: table.map(Into::into),
                        key: key.into(),
                        values,
                    });
                }
                (value, None) => return Err(self.unknown(key, spanned.span(), value, table)),
            }
        }
        Ok(settings)
    }

    fn unknown(
        &self,
        key: &str,
        span: Range<usize>,
        value: &DeValue,
        table: Option<&str>,
    ) -> Error {
        let (noun, known): (_, Vec<&str>) = match value {
            DeValue::Table(_) if table.is_none() => ("table", TABLES.into()),
            _ => ("key", KEYS.into_iter().filter(|it| self.option(it, table).is_some()).collect()),
        };
        let within = table.map(|table| format!(" in [{table}]")).unwrap_or_default();
        let closest = nearest(key, known.iter().copied(), 1).concat();
        self.error(span, &format!("unknown {noun} `{key}`{within}"))
            .with_help(format!("the nearest is `{closest}`; there are {}", known.join(", ")))
    }

    fn values(
        &self,
        key: &str,
        option: &Arg,
        value: &Spanned<DeValue>,
    ) -> Result<Vec<OsString>, Error> {
        let items = match value.get_ref() {
            DeValue::Array(items) if matches!(option.get_action(), ArgAction::Append) => &items[..],
            _ => std::slice::from_ref(value),
        };
        let word = |item: &Spanned<DeValue>| {
            let word = match item.get_ref() {
                DeValue::String(text) => text.to_string(),
                DeValue::Integer(number) => number.to_string(),
                DeValue::Float(number) => number.to_string(),
                DeValue::Boolean(truth) => truth.to_string(),
                other => {
                    let cause = format!("`{key}` takes no {}", other.type_str());
                    return Err(self.error(item.span(), &cause));
                }
            };
            accepts(option, key, &word).map_err(|cause| self.error(item.span(), &cause))?;
            Ok(self.rooted(key, &word))
        };
        items.iter().map(word).collect()
    }

    /// A path in the file is relative to the file.
    fn rooted(&self, key: &str, word: &str) -> OsString {
        match word.strip_prefix("-I").filter(|path| key == "clang-flags" && !path.is_empty()) {
            Some(path) => {
                [OsString::from("-I"), self.folder.join(path).into()].into_iter().collect()
            }
            None if PATH_KEYS.contains(&key) => self.folder.join(word).into(),
            None => word.into(),
        }
    }
}

/// Asks the option's own parser.
fn accepts(option: &Arg, key: &str, word: &str) -> Result<(), String> {
    let alone = Arg::new("value").long("value").value_parser(option.get_value_parser().clone());
    let outcome =
        Command::new(NAME).arg(alone).try_get_matches_from([NAME, &format!("--value={word}")]);
    outcome.map(drop).map_err(|error| {
        let report = error.to_string().replace("'--value <value>'", &format!("`{key}`"));
        let cause: Vec<_> =
            report.lines().take_while(|line| !line.is_empty()).map(str::trim).collect();
        cause.join(" ").trim_start_matches("error: ").to_owned()
    })
}
